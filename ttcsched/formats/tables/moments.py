"""One cell to one time. A parser raises ValueError with the cause."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from ttcsched.formats.tables.cells import Style, fold, number
from ttcsched.model import times

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(
    r"(?:(?<=\d)[T_:/-]|,?\s+(?:at )?|(?<=日))(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>[A-Z]*\s?(?:[+-]\d{1,2}(?::?\d\d)?)?)$",
    re.IGNORECASE,
)
_DIGITS = re.compile(r"(\d{4})(\d\d)(\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[/.年-](\d{1,2})[/.月-](\d{1,2})日?")
_DAY_OF_YEAR = re.compile(r"(\d{4})[/.: -]?(\d{3})")
_YEAR_LAST = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)")
_PLAIN = re.compile(r"20\d\d-\d\d-\d\dT\d\d:\d\d:\d\dZ", re.ASCII)
_COMPACT = re.compile(r"((?:19|2[01])\d{6})[ _-]?(\d{4}(?:\d\d(?:\.\d+)?)?Z?)", re.ASCII)
_SPREADSHEET_DAYS = (20_000, 80_000)
_LATEST_S = datetime(2200, 1, 1, tzinfo=UTC).timestamp()
_EXAMPLE = "such as 2025-03-12T09:19:52Z"


def is_utc(text: str) -> bool:
    """Return whether this is UTC, or a way of writing it as STK and GMAT name theirs."""
    return bool(re.fullmatch(r"(?i)z|gmt|ut|utcg?|utc[ _-]?gregorian|iso[ _-]?ym?d|unix", text)) or is_julian(text)


def is_julian(text: str) -> bool:
    return bool(re.fullmatch(r"(utc)?(mjd|modjulian|jd)", fold(text)))


def zone(text: str) -> tzinfo:
    """Read a time zone, or a header's name for a way of writing UTC."""
    return UTC if is_utc(text.strip()) else times.zone(text)


def date_order(cells: Iterable[Any]) -> str | None:
    """Return DMY or MDY, if dates such as 13/03/2025 among these cells settle it."""
    found = set()
    for cell in cells:
        if isinstance(cell, str) and (parts := _YEAR_LAST.match(cell)):
            found |= {order for order, day in (("DMY", parts[1]), ("MDY", parts[3])) if int(day) > 12}
    return found.pop() if len(found) == 1 else None


def moment(cell: Any, style: Style) -> float:
    """Return seconds since 1970, to the millisecond."""
    if style.time_zero is not None and _is_a_number(cell):
        seconds = style.time_zero + round(number(cell, style), 3)
        if not 0 <= seconds < _LATEST_S:
            raise ValueError(f"{str(cell)!r} seconds from zero is not between 1970 and 2200")
        return float(seconds)
    try:
        found = _datetime(cell, style)
        if found.tzinfo is None:
            found = found.replace(tzinfo=style.zone)
            if found.utcoffset() != found.replace(fold=1).utcoffset():
                raise ValueError(f"{str(cell)!r} falls in a change of the clocks in {style.zone}; add its offset")
        if not 1970 <= found.year < 2200:
            raise ValueError(f"{str(cell)!r} is not between 1970 and 2200")
        return round(found.timestamp(), 3)
    except OverflowError:
        raise ValueError(f"{str(cell)!r} is not a time {_EXAMPLE}") from None


def _is_a_number(cell: Any) -> bool:
    return bool(re.fullmatch(r"'?[-+−]?[\d.,' ]*\d([eE][+-]?\d+)?", unicodedata.normalize("NFKC", str(cell))))


def plain_times(cells: list[Any]) -> list[int] | None:
    """Read a whole column at once, if every time in it is spelt as this program writes them."""
    try:
        if all(map(_PLAIN.fullmatch, cells)):
            return list(np.array([cell[:-1] for cell in cells], "datetime64[s]").astype(np.int64).tolist())
    except (TypeError, ValueError):
        pass
    return None


def precise(cell: Any, style: Style) -> float:
    """Read a `moment`, as an int where it is whole."""
    seconds = moment(cell, style)
    return int(seconds) if seconds.is_integer() else seconds


def not_before(cell: Any, style: Style) -> int:
    return math.ceil(moment(cell, style))


def through(cell: Any, style: Style) -> int:
    """Read the end of a span. A date without a time of day stands for the end of that day."""
    text = unicodedata.normalize("NFKC", str(cell))
    has_a_time = isinstance(cell, datetime) or re.search(r"\d[:时点]\d|\d{8}[T _-]?\d{2}|^\d{9,}$|^\d+[.,]\d+$", text)
    if has_a_time or style.julian or (style.time_zero is not None and _is_a_number(cell)):
        return not_before(cell, style)
    return not_before(_datetime(cell, style) + timedelta(days=1), style)


def not_after(cell: Any, style: Style) -> int:
    return math.floor(moment(cell, style))


def exactly(cell: Any, style: Style) -> int:
    seconds = moment(cell, style)
    if not seconds.is_integer():
        raise ValueError(f"{str(cell)!r} is not a whole second")
    return int(seconds)


def _datetime(cell: Any, style: Style) -> datetime:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    text = str(cell)
    text = " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'").split())
    if re.fullmatch(r"\d{8}(T\d{4}.*)?", text):
        return _checked(text, datetime.fromisoformat, text)
    compact = _COMPACT.fullmatch(text)
    if compact:
        return _checked(text, datetime.fromisoformat, f"{compact[1]}T{compact[2]}")
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_julian(text) if style.julian else _from_number(text)
    text = re.sub(r"(\d+)[时点](\d\d)分(?:(\d\d)秒)?", lambda m: f"{m[1]}:{m[2]}:{m[3] or '00'}", text)
    clock = _CLOCK.search(text, 6)
    day = _day(text[: clock.start()] if clock else text, text, style)
    if not clock:
        return day
    hour = int(clock["hour"])
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"].upper() == "PM")
    elapsed = timedelta(hours=hour, minutes=int(clock["minute"]), seconds=second)
    if elapsed > timedelta(days=1) or int(clock["minute"]) > 59 or second >= 61:
        raise ValueError(f"{text!r} has no such time of day")
    return (day + elapsed).replace(tzinfo=zone(clock["zone"]) if clock["zone"] else None)


def _from_number(text: str) -> datetime:
    value = float(text.replace(",", "."))
    if _SPREADSHEET_DAYS[0] < value < _SPREADSHEET_DAYS[1]:
        return datetime(1899, 12, 30) + timedelta(seconds=round(value * 86_400))
    if 1e9 <= value < 4e9:
        return datetime.fromtimestamp(value, UTC)
    if 1e12 <= value < 2e12:  # Milliseconds. Above that, the digits could be a year and a day of the year.
        return datetime.fromtimestamp(value / 1000, UTC)
    raise ValueError(f'{text!r} is not a time {_EXAMPLE}; for seconds from zero, set times = "seconds"')


def _from_julian(text: str) -> datetime:
    """Read a Julian date, a modified one, or GMAT's own. For the years in use, their ranges lie apart."""
    value = float(text.replace(",", "."))
    if value > 2e6:
        at_1970 = 2_440_587.5
    elif value > 45_000:
        at_1970 = 40_587
    else:
        at_1970 = 10_587.5
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round((value - at_1970) * 86_400, 2))


def _day(text: str, whole: str, style: Style) -> datetime:
    """Read the date of a cell, whose ``whole`` text is for the messages."""
    parts = _DIGITS.fullmatch(text) or _YEAR_FIRST.fullmatch(text)
    if parts:
        return _checked(whole, datetime, *map(int, parts.groups()))
    parts = _DAY_OF_YEAR.fullmatch(text)
    if parts:
        year, nth = map(int, parts.groups())
        day = _checked(whole, datetime, year, 1, 1) + timedelta(days=nth - 1)
        if day.year == year:
            return day
    parts = _YEAR_LAST.fullmatch(text)
    if parts:
        return _day_with_year_last(parts, whole, style)
    return _day_with_named_month(text, whole)


def _day_with_year_last(parts: re.Match[str], whole: str, style: Style) -> datetime:
    first, separator, second, year = parts.groups()
    order = style.date_order
    if order is None and (separator == "." or int(first) == int(second)):
        order = "DMY"
    if order is None or len(year) < 4:
        fix = 'or set date_order = "DMY" or "MDY" in the scenario' if len(year) == 4 else "with a full year"
        raise ValueError(f"{whole!r} is ambiguous: the order of day and month is unknown; write YYYY-MM-DD, {fix}")
    day, month = (first, second) if order == "DMY" else (second, first)
    return _checked(whole, datetime, int(year), int(month), int(day))


def _day_with_named_month(text: str, whole: str) -> datetime:
    bare = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)\w*|(?<=\d)(st|nd|rd|th)", "", text.lower())
    words = re.findall(r"[a-z]+|\d+", bare)
    names = [word for word in words if len(word) > 2]
    months = [number for number, month in enumerate(_MONTHS.split(), 1) for name in names if month.startswith(name)]
    numbers = sorted((word for word in words if word.isdecimal()), key=len)
    if len(words) == 3 and len(months) == 1 and len(numbers) == 2 and len(numbers[1]) == 4:
        day, year = numbers
        return _checked(whole, datetime, int(year), months[0], int(day))
    raise ValueError(f"{whole!r} is not a time {_EXAMPLE}")


def _checked(text: str, build: Any, *parts: Any) -> datetime:
    try:
        found: datetime = build(*parts)
    except ValueError:
        raise ValueError(f"{text!r} is not a date that exists") from None
    return found
