"""Which column one header names, in which unit, and how surely.

A header is read as words. It names a column if it is one of that column's spellings, or if all its words are: some
a spelling, and the rest words that add nothing, as in "GS name", "pass start time" or 最低跟踪仰角.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from enum import IntEnum
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ttcsched.formats.tables import cells, money
from ttcsched.formats.tables.cells import DEGREES, METRES_IN, SECONDS_IN, fold
from ttcsched.formats.tables.columns import ANTENNAS, REQUESTS, STATIONS, TIMES, Column, Layout
from ttcsched.formats.units import volumes
from ttcsched.formats.units.hemispheres import AXES, DIRECTION, hemisphere_in, without_directions
from ttcsched.model.errors import warn

LOCAL = ("local", "lclg", "本地", "本地时间", "当地时间")
BY_PERIOD = ("contacts", "ascending", "descending")
"""A header such as contacts per day gives these, and every_s too."""
ELEVATION = ("elevation", "elev", "el", "siteelevation", "stationelevation", "groundelevation")
"""For a station, these can mean its altitude or the lowest angle that it tracks at."""
_UNITS = (
    *SECONDS_IN,
    *METRES_IN,
    *DEGREES,
    *LOCAL,
    "orbits",
    "revs",
    "utc",
    "utcg",
    "gmt",
    "mjd",
    "ms",
    "rad",
    "mi",
    "nmi",
    "cents",
)
_BEFORE_LAST_WORD = re.compile(r"[\s_/-]+(?=[^\s_/-]+$)|(?<=[a-z])(?=(?:[A-Z]{3,}|[A-Z][a-z]+)$)")
_NUMBERED = re.compile(r"(?:id|number|no|code|编号|代号|序号|号)$")
_CHINESE = re.compile(
    r"(?:可见|窗口|弧段|过境|跟踪|任务|测控|需求|请求|所需|所属|卫星|地面站|测站|站点|天线|设备|的)+?"
)
"""Words that may stand before any header without changing what it means."""
_OF_A_NAME = "name id number no num code identifier 名称 编号 代号"
_OF_A_TIME = "time datetime timestamp epoch at 时间 时刻"


_LIKE_A_RULE = re.compile(
    r"\b(min|max|minimum|maximum|must|only|not|never|avoid|exclu\w+|forbid\w*|allow\w*|requir\w+|prefer\w*|limit|cap"
    r"|before|within|deadline|due|hours|daylight|daytime|night\w*|sun\w*|eclipse|blackout|(un)?availab\w+|capacity"
    r"|budget|quota|polari[sz]ation|(data|bit) ?rate|volume|storage|power)\b|最|禁止|必须|限制"
)
"""Words in the header of a column whose writer may expect the plan to keep it."""


class Rank(IntEnum):
    """Where several headers name one column, the lowest rank wins."""

    MAPPED = 0
    PROPER = 1
    """Our own name for it."""
    NAMED = 2
    """That name with "name" after it."""
    SYNONYM = 3
    DERIVED = 4
    """A spelling, once the words that add nothing are left out."""


class Match(NamedTuple):
    column: Column
    unit: str
    rank: Rank


def match_header(layout: Layout, header: str) -> Match | None:
    """Return the column that a header names."""
    ours = _mapped(layout, header)
    if ours is None:
        return _match(layout, header)
    found = _match(layout, ours) if ours else None
    if found is None:
        return None
    _, stated_unit = split_unit(header)
    unit = found.unit or stated_unit
    if found.column.field in AXES.values() and not hemisphere_in(found.unit):
        unit = hemisphere_in(header) or unit
    return Match(found.column, unit, Rank.MAPPED)


def _mapped(layout: Layout, header: str) -> str | None:
    """Return our name for a header by the scenario's own mapping, which may give it with or without its unit."""
    if not layout.own:
        return None
    name, _ = split_unit(header)
    return layout.own.get(mapping_key(header), layout.own.get(mapping_key(name)))


def warn_of_extra(headers: Sequence[str], source: str, layout: Layout) -> None:
    """Warn of columns that are not read, and of any that looks like a rule.

    A list of passes or of contacts has figures, such as a greatest range, which nobody takes for rules.
    """
    they = "they have" if len(headers) > 1 else "it has"
    warn(f"{source}: ignoring the extra columns {', '.join(headers)}; {they} no effect on the plan")
    if layout not in (STATIONS, ANTENNAS, REQUESTS):
        return
    later = [word for word, column in spellings(layout).items() if column.later]
    for header in headers:
        name, _ = split_unit(header)
        near = get_close_matches(fold(name), later, n=1, cutoff=0.8)
        if near or _LIKE_A_RULE.search(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header).casefold()):
            advice = f"; did you mean {spellings(layout)[near[0]].field!r}?" if near else ""
            warn(f"{source}: {header!r} looks like a rule, but is none that is known, so plans may break it{advice}")


def mapping_key(header: str) -> str:
    return fold(header) or header.strip()


def is_switched_off(layout: Layout, header: str) -> bool:
    return _mapped(layout, header) == ""


def fields_named(layout: Layout, row: Iterable[Any]) -> set[str]:
    """Return the columns that these cells name, without the quiet ones. A start's date can stand for the start."""
    matches = (match_header(layout, cell) for cell in row if isinstance(cell, str) and 0 < len(cell) < 200)
    columns = (match.column for match in matches if match)
    return {each.field.removesuffix("_date") for each in columns if not each.quiet or each.field.endswith("_date")}


def header_score(layout: Layout, row: Iterable[Any]) -> int:
    return len(fields_named(layout, row))


def number_rank(header: str) -> int:
    """Return 0 for a header of names, 1 for one of catalogue numbers, and 2 for one of other numbers."""
    word = fold(split_unit(header)[0])
    if "norad" in word:
        return 1
    return 2 if _NUMBERED.search(word) or word == "groundstation" or "#" in header else 0


@cache
def spellings(layout: Layout) -> dict[str, Column]:
    return {fold(spelling): column for column in layout.columns for spelling in column.spellings}


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """Return the name, and the unit or time zone that follows it."""
    header = unicodedata.normalize("NFKC", header).strip().replace("【", "(").replace("】", ")")
    bracketed = re.fullmatch(r"(.+?)\s*[(\[]((?:[^()\[\]]|\([^()]*\))+)[)\]]", header)
    if bracketed:
        return bracketed[1], bracketed[2].strip()
    pieces = _BEFORE_LAST_WORD.split(header)
    name = pieces[0]
    unit = pieces[-1]
    is_unit = unit.casefold() in _UNITS or money.is_currency(unit) or volumes.is_unit(unit)
    return (name, unit) if name != header and is_unit else (header, "")


@lru_cache(maxsize=4096)
def _match(layout: Layout, header: str) -> Match | None:
    known = spellings(layout)
    name, unit = split_unit(header)
    if layout == STATIONS and (coordinate := _coordinate(known, header)):
        return coordinate
    if layout == REQUESTS and (rate := _rate(header)):
        asked, period = rate
        column = known.get(fold(asked))
        if column and column.field in BY_PERIOD:
            return Match(column, f"per {period}", Rank.SYNONYM)
    column = known.get(fold(header))
    if column and column.parse in volumes.PARSERS and (volume := re.search(r"Gb|MB\w*", header)):
        return Match(column, volume[0], Rank.PROPER)  # Folding would hide bits from bytes.
    if fold(name) == "rate" and volumes.is_unit(unit) and "ratembps" in known:
        return Match(known["ratembps"], unit, Rank.SYNONYM)
    if fold(header) in known and not re.search(r"[(\[（]", header):
        return _spelt(known[fold(header)], fold(header), "")
    if fold(name) in known:
        # SatNet, for one, means a minimum by duration_min.
        doubtful = re.fullmatch(r"(?i)duration[\s_/-]*min", header.strip())
        return _spelt(known[fold(name)], fold(header), "min?" if doubtful else unit)
    column = _without_affixes(known, fold(name))
    if column:
        return Match(column, unit, Rank.SYNONYM)
    if layout == STATIONS and fold(name) in ELEVATION and unit.casefold() in (*METRES_IN, *DEGREES):
        return Match(known["altitude" if unit.casefold() in METRES_IN else "minelevation"], unit, Rank.SYNONYM)
    column = _by_words(layout, name)
    return _tariff(known, header) or (Match(column, unit, Rank.DERIVED) if column else None)


def _coordinate(known: Mapping[str, Column], header: str) -> Match | None:
    """Match a latitude or a longitude with its direction, such as "west longitude"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    if not re.search(f"(?i){DIRECTION}", spaced):
        return None
    column = known.get(fold(without_directions(spaced)))
    return Match(column, hemisphere_in(spaced), Rank.SYNONYM) if column and column.field in AXES.values() else None


def _spelt(column: Column, word: str, unit: str) -> Match:
    ranks = {fold(column.field): Rank.PROPER, fold(f"{column.field} name"): Rank.NAMED}
    return Match(column, unit, ranks.get(word, Rank.SYNONYM))


def _rate(header: str) -> tuple[str, str] | None:
    """Return what is asked and for which period, in a header such as contacts per day or daily contacts."""
    words = re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", header).casefold()).strip()
    found = re.fullmatch(r"(.+?) ?(?: per |/| a | each )(hour|day|week)", words)
    if found:
        return found[1], found[2]
    found = re.fullmatch(r"(hourly|daily|weekly|每天|每日|每周) ?(.+)", words)
    return (found[2], found[1]) if found else None


def _tariff(known: Mapping[str, Column], header: str) -> Match | None:
    """Match a price for any time or for a contact, such as cost per hour, hourly rate or price (USD/pass)."""
    words = re.sub("(?i)hourly", "per hour", unicodedata.normalize("NFKC", header).replace("_", " "))
    rest, count = re.subn(r"(?i)\b(cost|price|rate|fee|tariff)s?\b|费用|价格", " ", words)
    if not count or "costperminute" not in known:
        return None
    for word, per_s in (("costperminute", 60), ("costpercontact", 0)):
        with suppress(ValueError):
            unit = money.unit_of(rest, per_s)
            if unit.per_s is not None and not unit.doubtful:
                return Match(known[word], rest.strip(), Rank.DERIVED)
    return None


def _without_affixes(known: Mapping[str, Column], word: str) -> Column | None:
    """Match a word without what adds nothing before or after it. Station id is a station, and 可见开始时间 a start."""
    for stem in dict.fromkeys((word, _NUMBERED.sub("", word), re.sub("名称?$", "", word))):
        cuts = (at for at in range(len(stem)) if not at or _CHINESE.fullmatch(stem[:at]))
        column = next((known[stem[at:]] for at in cuts if stem[at:] in known), None)
        if column is None:
            continue
        # A suffix such as "id" suits only a name. A prefix suits all but a name, which it would make another object's.
        is_a_name = column.parse is cells.name
        if (stem == word and not is_a_name) or (stem != word and is_a_name and stem in known):
            return column
    return None


def _by_words(layout: Layout, name: str) -> Column | None:
    known = spellings(layout)
    fillers = layout.fillers.split()
    chinese = "|".join(word for word in (*fillers, *_OF_A_NAME.split(), *_OF_A_TIME.split()) if not word.isascii())
    spaced = re.sub(rf"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|({chinese})", r" \1 ", name).casefold()
    words = [word for word in re.findall(r"[^\W_]+", spaced) if word not in ("of", "the", *fillers)]
    for column in layout.columns:
        idle = _idle_words(column)
        rest = [word for word in words if word not in idle]
        if any(known.get("".join(each)) is column for each in (words, rest)):
            return column
        may_be_said_twice = column.parse is cells.name or column.parse in TIMES
        if may_be_said_twice and rest and all(known.get(word) is column for word in rest):
            return column
    return None


def _idle_words(column: Column) -> list[str]:
    """Return the words that add nothing to a header of this column."""
    if column.parse is cells.name:
        return _OF_A_NAME.split()
    if column.parse in TIMES:
        return _OF_A_TIME.split()
    return ["angle"] if column.parse is cells.angle else []
