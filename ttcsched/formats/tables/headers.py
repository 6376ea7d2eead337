"""Which column each header names, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ttcsched.formats.tables import cells, moments
from ttcsched.formats.tables.cells import DEGREES, METRES_IN, SECONDS_IN, Style, fold
from ttcsched.formats.tables.columns import REQUESTS, STATIONS, TIMES, WINDOWS, Column, Layout
from ttcsched.model.errors import some, warn

_LOCAL, _UNIVERSAL = ("local", "lclg", "本地", "本地时间", "当地时间"), ("utc", "utcg", "gmt", "z")
_NUMBERED = re.compile(r"(?:id|number|no|编号|代号|序号|号)$")
_NUMBERS = ("groundstation", "norad", "noradid", "noradcatid")
"""Like a header that ends as a number does, these give way to a name that stands beside them."""
_CHINESE = re.compile(
    r"(?:可见|窗口|弧段|过境|跟踪|任务|测控|需求|请求|所需|所属|卫星|地面站|测站|站点|天线|设备|的)+?"
)
"""Words that may stand before a header without changing what it means."""
_UNITS = (*SECONDS_IN, *METRES_IN, *DEGREES, *_LOCAL, "utc", "utcg", "gmt", "ms", "rad", "mi", "nmi")
_BY_PERIOD = ("contacts", "ascending", "descending")
"""A header such as contacts per day gives these, and every_s too."""
_ELEVATION = ("elevation", "elev", "el", "siteelevation", "stationelevation", "groundelevation")
"""For a station, these can mean its altitude or the lowest angle that it tracks at."""


class Header(NamedTuple):
    """The column and style at each position that is read, and what is wrong: (header, cause)."""

    found: dict[int, tuple[Column, Style]]
    causes: list[tuple[str, str]]
    stand_ins: dict[int, int]
    """For some of those positions, that of a number which serves where the name is empty."""


@cache
def spellings(layout: Layout) -> dict[str, Column]:
    return {fold(spelling): column for column in layout.columns for spelling in column.spellings}


@lru_cache(maxsize=4096)
def _split(header: str) -> tuple[str, str]:
    """The name, and the unit or time zone that follows it."""
    header = unicodedata.normalize("NFKC", header).strip().replace("【", "(").replace("】", ")")
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", header):
        return bracketed[1], bracketed[2].strip()
    name, *_, unit = re.split(r"[\s_/-]+(?=[^\s_/-]+$)", header) * 2
    return (name, unit) if name != header and unit.casefold() in _UNITS else (header, "")


def _rate(header: str) -> tuple[str, str] | None:
    """What is asked and for which period, in a header such as contacts per day, passes/week or daily contacts."""
    words = re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", header).casefold()).strip()
    if found := re.fullmatch(r"(.+?) ?(?: per |/| a | each )(hour|day|week)", words):
        return found[1], found[2]
    found = re.fullmatch(r"(hourly|daily|weekly|每天|每日|每周) ?(.+)", words)
    return (found[2], found[1]) if found else None


def match_header(layout: Layout, header: str) -> tuple[Column, str] | None:
    """The column that a header names, and its unit."""
    known, (name, unit) = spellings(layout), _split(header)
    if layout is REQUESTS and (rate := _rate(header)) and getattr(known.get(fold(rate[0])), "field", "") in _BY_PERIOD:
        return known[fold(rate[0])], f"per {rate[1]}"
    if fold(header) in known and not re.search(r"[(\[（]", header):
        return known[fold(header)], ""
    if fold(name) in known:
        # SatNet, for one, means a minimum by duration_min.
        return known[fold(name)], "min?" if re.fullmatch(r"(?i)duration[\s_/-]+min", header.strip()) else unit
    if column := _without_affixes(known, fold(name)):
        return column, unit
    if layout is STATIONS and fold(name) in _ELEVATION and unit.casefold() in (*METRES_IN, *DEGREES):
        return known["altitude" if unit.casefold() in METRES_IN else "minelevation"], unit
    return None


def _without_affixes(known: Mapping[str, Column], word: str) -> Column | None:
    """Station id is a station, and 可见开始时间 a start."""
    for stem in dict.fromkeys((word, _NUMBERED.sub("", word), re.sub("名称?$", "", word))):
        cuts = (at for at in range(len(stem)) if not at or _CHINESE.fullmatch(stem[:at]))
        column = next((known[stem[at:]] for at in cuts if stem[at:] in known), None)
        # What has a prefix or a suffix names an object only if it names that very object.
        if column and (
            column.parse is not cells.name if stem == word else column.parse is cells.name and stem in known
        ):
            return column
    return None


def _is_number(header: str) -> bool:
    return bool(_NUMBERED.search(word := fold(_split(header)[0]))) or word in _NUMBERS


def header_score(layout: Layout, row: Sequence[Any]) -> int:
    """How many columns these cells name."""
    matches = (match_header(layout, cell) for cell in row if isinstance(cell, str) and 0 < len(cell) < 200)
    return len({match[0].field for match in matches if match})


def read_header(header: Sequence[Any], source: str, layout: Layout, style: Style) -> Header:
    """Warns of the columns that are not read."""
    names, read, extra, named = list(map(str, header)), Header({}, [], {}), [], dict[str, str]()
    matches = [match_header(layout, name) for name in names]
    exact = {fold(name) for name in names} & {fold(column.field) for column in layout.columns}
    times = [match for match in matches if match and match[0].parse in TIMES and match[1]]
    zoned = {column.field for column, unit in times if unit.casefold() not in _LOCAL}
    universal = {column.field for column, unit in times if unit.casefold() in _UNIVERSAL}
    worded = {
        m[0].field: at for at, m in enumerate(matches) if m and m[0].parse is cells.name and not _is_number(names[at])
    }
    for at, (name, match) in enumerate(zip(names, matches, strict=True)):
        if match and worded.get(match[0].field, at) != at and _is_number(name):
            read.stand_ins.setdefault(worded[match[0].field], at)
        # Beside a column with the proper name, a synonym is just another extra column.
        elif match is None or (fold(match[0].field) in exact and fold(name) not in exact and not match[1]):
            extra += [(at, name)] if name and fold(name) not in layout.unused.split() else []
        elif (
            match[0].field in (zoned if match[1].casefold() in _LOCAL else universal)
            and match[1].casefold() not in _UNIVERSAL
        ):
            continue  # The same time stands beside it, in a surer zone.
        elif match[0].field in named:
            read.causes.append((name, f"and {named[match[0].field]!r} both mean {match[0].field}; remove one"))
        else:
            named[match[0].field] = name
            try:
                read.found[at] = match[0], _column_style(*match, style, f"{source}, {name}")
            except ValueError as error:
                # Without a request, a window's duration only repeats its length.
                idle = (
                    layout is WINDOWS
                    and match[0].field == "duration_s"
                    and not any(m and m[0].field == "request" for m in matches)
                )
                read.causes.extend([] if idle else [(name, str(error))])
    ignored = [name for at, name in extra if not _account_for(at, name, layout, style, named, read)]
    if missing := [column.field for column in layout.columns if column.required and column.field not in named]:
        cause = "this column is missing" if len(missing) == 1 else "these columns are missing"
        unknown = f"; these headers are not known: {some(map(repr, ignored), 12)}" if ignored else ""
        read.causes.append((", ".join(missing), cause + unknown))
        read.found.clear()  # The file may be of another kind, so its cells would only add noise.
    elif ignored:
        warn(f"{source}: ignoring the extra columns {', '.join(ignored)}")
    return read


def _account_for(at: int, header: str, layout: Layout, style: Style, named: dict[str, str], read: Header) -> bool:
    """Read or refuse an unknown header that may stand for a column which the table lacks."""
    absent = {word: column for word, column in spellings(layout).items() if column.field not in named}
    name, unit = _split(header)
    if layout is STATIONS and fold(name) in _ELEVATION and ("altitude" in absent or "minelevation" in absent):
        if "minelevation" in absent:
            fix = "write 'min_elevation_deg' for an angle above the horizon, or 'altitude_m' for a height"
            read.causes.append((header, f"has two meanings; {fix}"))
        else:
            read.found[at] = absent["altitude"], style
        return True
    # A slip of the pen does not turn a minimum into a maximum, and the advice must keep the header's unit.
    alike = [word for word in absent if _extreme(word) == _extreme(fold(name))]
    for word in get_close_matches(fold(name), alike, n=1, cutoff=0.8):
        named[field := absent[word].field] = header
        advice = f"{re.sub(r'_(s|m|deg)$', '', field)} ({unit})" if unit else field
        read.causes.append((header, f"unknown column; did you mean {advice!r}? If it is an extra one, remove it"))
        return True
    return False


def _extreme(word: str) -> str:
    return next((prefix for prefix in ("min", "max", "最小", "最大") if word.startswith(prefix)), "")


def _column_style(column: Column, unit: str, style: Style, where: str) -> Style:
    """The style with the header's unit applied. Raises ValueError if the unit does not suit the column."""
    word = unit.casefold()
    if word == "min?":
        raise ValueError("could mean minutes or a minimum; write 'duration (min)' or 'min_duration_s'")
    if not word or (column.field.endswith("_deg") and word in DEGREES):
        return style
    if column.field in _BY_PERIOD and (rate := re.fullmatch(r"(?:per |/ ?|each |a )(.+)", word)):
        with suppress(ValueError):  # Per orbit, for one, is no period that a plan can use.
            return replace(style, every_s=cells.period(rate[1], style))
    if column.parse is cells.money:
        return style
    if column.parse in TIMES:
        if word in _LOCAL and not style.zone_stated:
            warn(f"{where}: local times are taken as UTC, since no time_zone is set")
        return style if word in _LOCAL else replace(style, zone=moments.zone(unit))
    if column.field.endswith(("_s", "_m", "_deg")):
        scales: Mapping[str, float] = SECONDS_IN if column.field.endswith("_s") else METRES_IN
        word = re.sub(r"\s+(a?m?sl|above .*|wgs-?84)$", "", word)
        if word not in scales or column.field.endswith("_deg"):
            raise ValueError(f"{unit!r} is not a unit of this column")
        return replace(style, scale=scales[word])
    if column.parse in (cells.count, cells.count_or_all, cells.number):
        meaning = "a total for the request" if column.field in _BY_PERIOD else "a number, the larger the more important"
        warn(f"{where}: {unit!r} is not understood; the column is read as {meaning}")
    return style
