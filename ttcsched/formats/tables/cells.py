"""One cell to one value: names, numbers, durations and lists. A parser raises ValueError with the cause."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, time, timedelta, tzinfo
from types import MappingProxyType
from typing import Any, NamedTuple

from ttcsched.model.errors import unknown
from ttcsched.model.times import zone

SECONDS_IN = {
    unit: seconds
    for seconds, units in {
        1: "s sec secs second seconds 秒",
        60: "m min mins minute minutes 分 分钟",
        3600: "h hr hrs hour hours 时 小时",
        86_400: "d day days 天 日",
        604_800: "w wk week weeks 周",
    }.items()
    for unit in units.split()
}
METRES_IN = {
    unit: metres
    for metres, units in {
        1.0: "m metre metres meter meters masl 米",
        1000.0: "km kilometres kilometers 千米 公里",
        0.3048: "ft foot feet",
    }.items()
    for unit in units.split()
}
ORBITS = ("orbit", "orbits", "rev", "revs", "revolution", "revolutions", "圈")
DEGREES = ("deg", "degs", "degree", "degrees", "°", "度")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?)\s*([^\W\d]+)\s*")


class Known(NamedTuple):
    """The scenario's names so far, by which a reader can tell what a column or a title holds."""

    station_of: Mapping[str, str] = MappingProxyType({})
    """For each station and antenna."""
    satellites: Collection[str] = ()


class Orbits(NamedTuple):
    """A duration in revolutions of a satellite, whose elements will turn it into seconds."""

    number: float


@dataclass(frozen=True)
class Style:
    """What the scenario, the file and the column's header say about how cells are written."""

    encoding: str | None = None
    zone: tzinfo = UTC
    zone_stated: bool = False
    date_order: str | None = None
    decimal_comma: bool = False
    scale: float = 1
    in_orbits: bool = False
    counts_time: bool = False
    """Whether the header of a column that could be a count has a unit of time."""
    every_s: int | None = None
    julian: bool = False
    """Whether a number that stands for a time is a Julian date."""
    time_zero: int | None = None
    """If a number that stands for a time is seconds, the time from which they count."""
    hemisphere: str = ""
    """The direction in which an angle without a letter of its own counts: N, S, E or W."""
    money_unit: str = ""
    data_unit: str = ""
    has_recordings: bool = False
    known: Known = field(default_factory=Known)


Parser = Callable[[Any, Style], Any]


def fold(name: str) -> str:
    """Return a name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. `name` takes it off again."""
    return "'" + text if _FORMULA.match(text) else text


def name(cell: Any, style: Style) -> str:
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        raise ValueError(f"{cell} is not a name; format the cell as text")
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if text.startswith("'") and _FORMULA.match(text):
        text = text[1:]
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))


def time_zone(cell: Any, style: Style) -> str:
    zone(str(cell))
    return str(cell)


def anything(cell: Any, style: Style) -> Any:
    return cell


def is_wordy(cell: Any) -> bool:
    """Return whether a cell could be a name: it is no number, time, or point of the compass."""
    if not isinstance(cell, str) or re.search(r"\d:\d\d", cell):
        return False
    if re.fullmatch(r"[NSEW]{1,3}|[-+\d.,eE]+ ?(°|deg|km|s)?", cell):
        return False
    return bool(re.search(r"[^\W\d_]", cell))


def as_read(text: str) -> str:
    """Return what comes back from a table into which this name was written."""
    return name(escape(text).replace("\r\n", "\n").replace("\r", "\n").strip(), Style())


def names(cell: Any, style: Style) -> tuple[str, ...]:
    """Read a list, with ; or | between its items, or commas if it has neither."""
    if not isinstance(cell, list):
        text = name(cell, style)
        cell = re.split("[;|；、\n]" if re.search("[;|；、\n]", text) else "[,，]", text)
    return tuple(filter(None, (name(item, style).strip() for item in cell)))


def name_or_names(cell: Any, style: Style) -> str | tuple[str, ...]:
    """Return a list as one. Text stays whole, since it may be one name that has a comma in it."""
    return names(cell, style) if isinstance(cell, list) else name(cell, style)


def bands(cell: Any, style: Style) -> tuple[str, ...]:
    listed = re.sub(r"(?i)[- ]?(bands?|频段|波段)", "", " ".join(names(cell, style)))
    return tuple(re.findall(r"[^\s/+]+", listed))


def decimal(cell: Any) -> float:
    text = cell if isinstance(cell, str) else str(cell)
    text = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'").replace(",", ".")
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not math.isfinite(float(text)):
        raise ValueError(f"{str(cell)!r} is not a number")
    return float(text)


def _plain(cell: Any, doubtful: str) -> float:
    """Read a number that may have thousands separators. A lone ``doubtful`` sign could be a decimal mark."""
    text = unicodedata.normalize("NFKC", cell) if isinstance(cell, str) else ""
    grouped = _GROUPED.fullmatch(text)
    if not grouped:
        return decimal(cell)
    sign = grouped[1]
    if sign in ".," and len(re.findall("[.,]", text)) == 1:
        if sign not in doubtful:
            return decimal(text)
        raise ValueError(f"{cell!r} is ambiguous; write {text.replace(sign, '')} or {decimal(text):g}")
    return decimal(text.replace(sign, ""))


def number(cell: Any, style: Style) -> float:
    doubtful = ".," if style.decimal_comma and style.scale == 1 else ","
    value = _plain(cell, doubtful) * style.scale
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else value


def length(cell: Any, style: Style) -> float:
    """Read metres, from 280, 280 m, 0.28 km or 920 ft. A unit in the cell counts before one in the header."""
    text = unicodedata.normalize("NFKC", str(cell)).casefold()
    typed = re.fullmatch(r"(.*\d)\s*([^\W\d]+)\.?(?:\s+(?:a\.?m?\.?s\.?l\.?|msl))?", text)
    if not typed:
        return number(cell, style)
    amount, unit = typed.groups()
    if unit not in METRES_IN:
        raise ValueError(f"{str(cell)!r} is not a length in m, km or ft")
    return number(amount, replace(style, scale=METRES_IN[unit]))


def has_decimal_comma(cell: Any) -> bool:
    """Return whether this is a number whose comma can only be a decimal mark."""
    return isinstance(cell, str) and "," in cell and bool(re.fullmatch(r"[+−-]?\d+,(\d\d?|\d{4,})\s*\D*", cell))


def numbers(cell: Any, style: Style) -> tuple[float, ...]:
    items = cell if isinstance(cell, list) else names(cell, style)
    return tuple(number(item, style) for item in items)


def count(cell: Any, style: Style) -> int:
    value = number(cell, style)
    if not isinstance(value, int):
        raise ValueError(f"{str(cell)!r} is not a whole number")
    return value


def count_or_all(cell: Any, style: Style) -> int | str:
    return "all" if fold(str(cell)) in ("all", "allpasses", "every", "全部", "所有") else count(cell, style)


def period(cell: Any, style: Style) -> int:
    """Read a duration, or a word such as day or daily."""
    word = re.sub(r"^(every|each|per|每)", "", fold(str(cell)))
    word = {"hourly": "hour", "daily": "day", "weekly": "week"}.get(word, word)
    return SECONDS_IN.get(word) or duration(cell, style)


def angle(cell: Any, style: Style) -> float:
    """Read degrees, such as -33.2, 33.2°S or 33°12'00"S."""
    text = re.sub(r"(?i)\s*deg(?:ree)?s?\.?", "°", str(cell).strip()).replace("’", "'").replace("''", '"')
    text = re.sub(r"\s+(?=°)", "", text.replace("”", '"'))
    parts = re.fullmatch(r"([^°º度NSEW]+)[°º度]?\s*(?:([\d.,]+)['′]\s*)?(?:([\d.,]+)[\"″]\s*)?([NSEW]?)", text)
    if not parts:
        return decimal(cell)
    degrees, arc_minutes, arc_seconds, letter = parts.groups()
    is_negative = text.lstrip("'").startswith(("-", "−"))
    is_reversed = style.hemisphere in ("S", "W") and not letter
    if is_reversed and is_negative:
        raise ValueError(f"{str(cell)!r} is negative and counts toward {style.hemisphere}; write a letter in its place")
    size = abs(decimal(degrees.strip())) + decimal(arc_minutes or 0) / 60 + decimal(arc_seconds or 0) / 3600
    if is_reversed:
        return -size if size <= 180 else 360 - size
    return -size if letter in ("S", "W") or is_negative else size


def mask(cell: Any, style: Style) -> tuple[tuple[float, float], ...]:
    """Read points of azimuth and elevation, such as ``0:5; 90:12; 180:5``."""
    points = cell if isinstance(cell, list) else [item.split(":") for item in names(cell, style)]
    if not all(isinstance(point, list) and len(point) == 2 for point in points):
        raise ValueError(f"{str(cell)!r} is not a list of azimuth:elevation, such as 0:5; 90:12; 180:5")
    return tuple((angle(azimuth, style), angle(elevation, style)) for azimuth, elevation in points)


def duration(cell: Any, style: Style) -> int:
    """Read whole seconds, from 360, 6 min, 1h30m, PT6M, 00:06:00 or a spreadsheet's time."""
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    seconds = cell.total_seconds() if isinstance(cell, timedelta) else _seconds(cell, style)
    if not math.isfinite(seconds) or abs(seconds - round(seconds)) > 2e-3:
        raise ValueError(f"{str(cell)!r} is not a whole number of seconds")
    return round(seconds)


def count_or_time(cell: Any, style: Style) -> int | str:
    """Read a number of contacts, or a time such as 3 h. A bare number is a count, unless its header has a unit."""
    is_bare = re.fullmatch(r"[-+−\d\s.,'e]+", unicodedata.normalize("NFKC", str(cell)).casefold())
    if is_bare and not style.counts_time:
        try:
            return count(cell, style)
        except ValueError as error:
            raise ValueError(f"{error}; a time needs its unit, such as 3 h") from None
    return f"{duration(cell, style)} s"


def minutes(cell: Any, style: Style) -> float:
    """Read a duration, of which a bare number is minutes."""
    seconds = duration(cell, style if style.scale != 1 else replace(style, scale=60))
    return seconds // 60 if seconds % 60 == 0 else seconds / 60


def duration_or_orbits(cell: Any, style: Style) -> int | Orbits:
    """Read a duration, which may also be one such as 1.5 orbits. A unit in the cell counts before one in the header."""
    text = unicodedata.normalize("NFKC", str(cell)).casefold()
    amount = _AMOUNT.fullmatch(text)
    if amount and amount[2] in ORBITS:
        return Orbits(_plain(amount[1], ","))
    if style.in_orbits and re.fullmatch(r"[\d.,]+", text):
        return Orbits(_plain(cell, ","))
    return duration(cell, style)


def period_or_orbits(cell: Any, style: Style) -> int | Orbits:
    word = re.sub(r"^(every|each|per|每)", "", fold(str(cell)))
    if word in ORBITS:
        return Orbits(1)
    if style.in_orbits or word.endswith(ORBITS):
        return duration_or_orbits(cell, style)
    return period(cell, style)


def _seconds(cell: Any, style: Style) -> float:
    text = unicodedata.normalize("NFKC", str(cell)).casefold()
    clock = re.fullmatch(r"(?:(\d{1,4}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", text)
    if clock:
        return int(clock[1] or 0) * 86_400 + int(clock[2]) * 3600 + int(clock[3]) * 60 + decimal(clock[4])
    if re.fullmatch(r"\d+:\d\d", text):
        raise ValueError(f"{cell!r} could be hours or minutes; write h:mm:ss, or a unit such as 6 min")
    if re.fullmatch(r"p(\d+d)?(t[\d.,hms]+)?", text):
        text = text[1:].replace("t", "")
    amounts = _AMOUNT.findall(text)
    if amounts and not _AMOUNT.sub("", text) and all(unit in SECONDS_IN for _, unit in amounts):
        return sum(_plain(amount, ",") * SECONDS_IN[unit] for amount, unit in amounts)
    if not re.fullmatch(r"[\d\s.,'e+−-]+", text):
        raise ValueError(f"{str(cell)!r} is not a duration such as 360, 6 min, 8h or 00:06:00")
    return _plain(cell, ".," if style.scale == 1 else ",") * style.scale


def choice(kind: str, spellings: Mapping[str, str]) -> Parser:
    """Return a parser of a few values, each with its other spellings."""
    meaning = {fold(word): value for value, words in spellings.items() for word in (value, *words.split())}

    def parse(cell: Any, style: Style) -> str:
        word = fold(str(cell))
        if word not in meaning:
            raise ValueError(f"{unknown(kind, str(cell), spellings)} (one of {', '.join(spellings)})")
        return meaning[word]

    return parse
