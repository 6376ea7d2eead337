"""What a table says of its cells elsewhere than in their own header.

A title "Beijing time" moves the times below it by eight hours, and a column "unit" makes 40 mean 40 Gbit. The rule is
the same for all of them. A title, a bracket or a column that states a zone, a unit, a hemisphere or a status holds for
the columns that state none themselves. Where it is not clear which columns those are, the table is refused.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, timedelta, timezone
from itertools import islice
from typing import Any, Literal, NamedTuple

from ttcsched.formats.tables import cells, moments, titles
from ttcsched.formats.tables.cells import Style, fold
from ttcsched.formats.tables.columns import TIMES, Column, Layout
from ttcsched.formats.tables.statuses import meaning_of
from ttcsched.formats.tables.vocabulary import LOCAL, is_switched_off, match_header, split_unit
from ttcsched.formats.tables.workbook import Row
from ttcsched.formats.units.column_styles import column_style
from ttcsched.formats.units.hemispheres import AXES, hemisphere_in

_ZONE_HEADER = re.compile(r"\w*(timezone|utcoffset|gmtoffset)|tz|tzid|zone|timesystem|timescale|时区|时间系统")
_UNIT_HEADER = re.compile(r"(\w*?)(units?|uom|单位)")
_STATUS_HEADER = re.compile(r"\w*(status|状态)|\w+state")
_VOID = ("refused", "cancelled", "failed")
_YES = {"yes", "y", "true", "1", "x", "是"}
_NO = {"no", "n", "false", "0", "否"}
_NO_FLAGS = ("pass", "prepass", "postpass", "ok", "down", "future")
_SAMPLED = 20


class Read(NamedTuple):
    """A column that is read, with the unit or zone that its own header states."""

    column: Column
    unit: str


class _Qualifier(NamedTuple):
    """A zone, a unit or a hemisphere. It is one ``value`` for all rows, or the cell ``at`` a position in each."""

    kind: Literal["zone", "unit", "hemisphere"]
    source: str
    """The title or the header that states it."""
    value: str = ""
    at: int | None = None


@dataclass
class Qualified:
    """What the qualifiers of a table come to. All keys are positions of columns."""

    units: dict[int, str] = field(default_factory=dict)
    """The zone, unit or hemisphere of a whole column."""
    beside: dict[int, int] = field(default_factory=dict)
    """The column that states it row by row."""
    status_at: int | None = None
    refusals: list[tuple[str, str]] = field(default_factory=list)
    """Each title or header that cannot be applied, with the cause."""


def is_qualifier(header: str) -> bool:
    """Return whether a header announces the zone or the unit of other cells."""
    return bool(_ZONE_HEADER.fullmatch(fold(header)) or _UNIT_HEADER.fullmatch(fold(header)))


class Qualifiers:
    """Finds the qualifiers of one table. ``unread`` has the headers of the columns that no field has claimed."""

    def __init__(
        self, layout: Layout, style: Style, rows: Sequence[Row], read: Mapping[int, Read], unread: Mapping[int, str]
    ) -> None:
        self._layout = layout
        self._style = style
        self._rows = rows
        self._read = read
        self._unread = {at: header for at, header in unread.items() if not is_switched_off(layout, header)}
        self._found = Qualified()

    def applied(self, headers: Sequence[str], above: Sequence[str]) -> Qualified:
        """Return what the columns beside the cells, the brackets in ``headers`` and the titles ``above`` them say."""
        above = [title for title in above if not is_switched_off(self._layout, title)]
        for qualifier in self._in_columns():
            self._apply(qualifier)
        stated = [*self._in_brackets(headers), *self._in_titles(above)]
        zones = [each for each in stated if each.kind == "zone"]
        if len({self._zone(each.value) for each in zones}) > 1 and self._columns_for(zones[0]):
            other = next(each for each in zones if self._zone(each.value) != self._zone(zones[0].value))
            self._refuse(
                other.source, f"states the zone {other.value}, but {zones[0].source!r} states {zones[0].value}"
            )
        for qualifier in stated:
            self._apply(qualifier)
        fields = {column.field for column in self._layout.columns}
        if "status" in fields and not any(each.column.field == "status" for each in self._read.values()):
            self._find_status(above)
        return self._found

    def _in_columns(self) -> Iterator[_Qualifier]:
        for at, header in self._unread.items():
            sample = [str(cell) for cell in self._sample(at)]
            if not sample:
                continue
            if _ZONE_HEADER.fullmatch(fold(header)) and (fold(header) != "zone" or any(map(self._is_zone, sample))):
                yield _Qualifier("zone", header, at=at)
            elif _UNIT_HEADER.fullmatch(fold(header)) and any(map(titles.is_unit, sample)):
                yield _Qualifier("unit", header, at=at)
            elif all(re.fullmatch(r"(?i)[nsew]|north|south|east|west|[北南]纬?|[东西]经?", cell) for cell in sample):
                yield _Qualifier("hemisphere", header, hemisphere_in(sample[0]), at)

    def _in_brackets(self, headers: Sequence[str]) -> Iterator[_Qualifier]:
        """Let the zone in the header of one time or date hold for the others."""
        for at, (column, unit) in self._read.items():
            if (column.parse in TIMES or column.field.endswith("date")) and self._is_zone(unit):
                yield _Qualifier("zone", headers[at], "UTC" if moments.is_utc(unit) else unit)
            elif column.field.endswith("date") and any(titles.zones_in(unit)):
                yield _Qualifier("zone", headers[at], next(titles.zones_in(unit)))

    def _in_titles(self, above: Sequence[str]) -> Iterator[_Qualifier]:
        for title in above:
            yield from (_Qualifier("zone", title, zone) for zone in titles.zones_in(title))
            yield from (_Qualifier("unit", title, unit) for unit in titles.units_in(title))
            yield from (_Qualifier("hemisphere", title, letter) for letter in titles.hemispheres_in(title))

    def _apply(self, qualifier: _Qualifier) -> None:
        columns = self._columns_for(qualifier)
        if qualifier.kind == "unit" and len(columns) > 1:
            names = " or ".join(self._read[at].column.field for at in columns)
            self._refuse(qualifier.source, f"states a unit, which could be that of {names}; put it in their headers")
            return
        for at in columns:
            if qualifier.at is not None:
                self._found.beside[at] = qualifier.at
                continue
            try:
                column_style(self._read[at].column, qualifier.value, self._style, None)
            except ValueError as error:
                self._refuse(qualifier.source, str(error))
                return
            self._found.units[at] = qualifier.value

    def _columns_for(self, qualifier: _Qualifier) -> list[int]:
        """Return the columns that a qualifier suits, and for which nothing nearer has spoken."""
        taken = {*self._found.units, *self._found.beside}
        open_columns = {at: read for at, read in self._read.items() if at not in taken}
        if qualifier.kind == "hemisphere":
            axis = AXES[qualifier.value]
            return [
                at for at, (column, unit) in open_columns.items() if column.field == axis and not hemisphere_in(unit)
            ]
        if qualifier.kind == "zone":
            unstated = ("", *LOCAL) if qualifier.value not in LOCAL else ("",)
            times = (
                at
                for at, (column, unit) in open_columns.items()
                if column.parse in TIMES and unit.casefold() in unstated
            )
            return [at for at in times if any(map(self._lacks_a_zone, self._sample(at)))]
        units = [qualifier.value] if qualifier.at is None else [str(cell) for cell in self._sample(qualifier.at)]
        bare = [at for at, read in open_columns.items() if not read.unit and any(map(_is_bare, self._sample(at)))]
        suited = [at for at in bare if any(self._takes(self._read[at].column, unit) for unit in units)]
        return [at for at in suited if self._is_named(at, qualifier)] or suited

    def _is_named(self, at: int, qualifier: _Qualifier) -> bool:
        """Return whether a header such as "size unit", or a title such as "durations in minutes", means a column."""
        column = self._read[at].column
        if qualifier.at is None:
            return any(fold(word) in fold(qualifier.source) for word in column.spellings if len(word) > 3)
        subject = re.sub(r"(?i)[\s_-]*(units?|uom|单位)$", "", split_unit(qualifier.source)[0])
        match = match_header(self._layout, subject) if subject else None
        return match is not None and match.column.field == column.field

    def _takes(self, column: Column, unit: str) -> bool:
        with suppress(ValueError):
            return (
                titles.is_unit(unit)
                and not column.quiet
                and (
                    column_style(column, unit, self._style, None) != self._style or column.field.endswith(("_s", "_m"))
                )
            )
        return False

    def _find_status(self, above: Sequence[str]) -> None:
        """Take a column as the status if its header ends with that word. Nothing else may say that a row is off."""
        named = [at for at, header in self._unread.items() if _STATUS_HEADER.fullmatch(fold(split_unit(header)[0]))]
        if len(named) == 1:
            self._found.status_at = named[0]
            return
        for at in named:
            self._refuse(self._unread[at], 'is one of several columns that could be the status; map one to "status"')
        for at, header in self._unread.items():
            words = {fold(str(cell)) for cell in {str(row[at]) for _, row in self._rows if at < len(row)}}
            # "Pass" and "OK" are words for a status in a cell, but as a header they name something else.
            meaning = None if fold(header) in _NO_FLAGS else meaning_of(header)
            is_flag_up = meaning in (*_VOID, "requested", "unavailable") and words & _YES
            is_flag_down = meaning in ("confirmed", "available") and words & _NO and words <= _YES | _NO | {""}
            if is_flag_up or is_flag_down or any(meaning_of(word) in _VOID for word in words if word.isalpha()):
                self._refuse(header, 'states a status; map it to "status", and give its words in the key statuses')
        for title in above:
            for word in titles.statuses_in(title):
                self._refuse(title, f"says that rows are {word.lower()}; give each its status in a column")

    def _sample(self, at: int) -> list[Any]:
        filled = (row[at] for _, row in self._rows if at < len(row) and row[at] != "")
        return list(islice(filled, _SAMPLED))

    def _refuse(self, source: str, cause: str) -> None:
        self._found.refusals.append((source, cause))

    def _is_zone(self, text: str) -> bool:
        return self._zone(text) is not text

    def _zone(self, text: str) -> object:
        """Return the zone that a text names, or else the text."""
        with suppress(ValueError):
            return self._style.zone if text.casefold() in LOCAL else moments.zone(text)
        return text

    def _lacks_a_zone(self, cell: Any) -> bool:
        """Return whether a cell would be another time in another zone. One that needs its date from a column would."""
        with suppress(ValueError):
            here, there = (
                replace(self._style, zone=zone, date_order="DMY") for zone in (UTC, timezone(timedelta(hours=1)))
            )
            return moments.moment(cell, here) != moments.moment(cell, there)
        return True


def _is_bare(cell: Any) -> bool:
    with suppress(ValueError):
        cells.number(cell, Style())
        return True
    return False
