"""A whole header row: which of its columns are read, in which style, and what is wrong with it."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher, get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from ttcsched.formats.tables import cells, moments, money
from ttcsched.formats.tables.blocks import Block
from ttcsched.formats.tables.cells import Style, fold
from ttcsched.formats.tables.columns import LAYOUTS, LIMITS, REQUESTS, STATIONS, TIMES, WINDOWS, Column, Layout
from ttcsched.formats.tables.qualifiers import Qualifiers, Read
from ttcsched.formats.tables.vocabulary import (
    ELEVATION,
    LOCAL,
    Match,
    Rank,
    is_switched_off,
    match_header,
    number_rank,
    spellings,
    split_unit,
    warn_of_extra,
)
from ttcsched.formats.units.column_styles import column_style
from ttcsched.model.errors import some, warn

_SAMPLED = 20


@dataclass
class Header:
    """The column and style at each position that is read, and what is wrong: (header, cause)."""

    found: dict[int, tuple[Column, Style]] = field(default_factory=dict)
    causes: list[tuple[str, str]] = field(default_factory=list)
    stand_ins: dict[int, int] = field(default_factory=dict)
    """For some of those positions, that of a number which serves where the name is empty."""
    qualifiers: dict[int, int] = field(default_factory=dict)
    """For some of those positions, that of the cell which gives each row's zone, unit or hemisphere."""
    wordy: list[str] = field(default_factory=list)
    """The headers that are not read, although their cells could be names."""


class _Claim(NamedTuple):
    """A header that could be one of our columns. Several can claim the same."""

    at: int
    header: str
    match: Match

    def on(self, column: Column) -> "_Claim":
        return self._replace(match=self.match._replace(column=column))


def mapping_advice(layout: Layout, mapping: Mapping[str, str], aim: str = "map") -> str:
    """Return advice with the line of a scenario that gives these headers our names. An empty name ignores one."""
    pairs = ", ".join(" = ".join(json.dumps(text, ensure_ascii=False) for text in pair) for pair in mapping.items())
    return f"; to {aim} it, add to the scenario: columns.{layout.name} = {{ {pairs} }}" if layout in LAYOUTS else ""


def read_header(block: Block, source: str, layout: Layout, style: Style) -> Header:
    """Settle what each of a block's headers means, and warn of the columns that are not read."""
    return _HeaderReader(block, source, layout, style).read()


class _HeaderReader:
    def __init__(self, block: Block, source: str, layout: Layout, style: Style) -> None:
        self._names = list(map(str, block.header))
        self._rows = block.rows
        self._titles = block.titles
        self._source = source
        self._layout = layout
        self._style = style
        self._units = dict[int, str]()
        self._read = Header()
        self._named: set[str] = set()
        """The fields that have a column, or a header that was meant as one."""
        self._settled: set[int] = set()
        """The positions that are read, or known to be of no use."""
        self._claims = defaultdict[str, list[_Claim]](list)
        for at, name in enumerate(self._names):
            if name and (match := match_header(layout, name)):
                self._claims[match.column.field].append(_Claim(at, name, match))
            elif not name or is_switched_off(layout, name) or fold(name) in layout.unused.split():
                self._settled.add(at)

    def read(self) -> Header:
        self._let_dates_stand_alone()
        self._let_durations_be_empty()
        for claims in list(self._claims.values()):
            self._choose(self._in_the_surest_zone([claim for claim in claims if self._is_plausible(claim)]))
        if self._layout == WINDOWS:
            self._find_names_by_content()
        self._qualify()
        extra = [(at, name) for at, name in enumerate(self._names) if at not in self._settled]
        ignored = {at: name for at, name in extra if not self._account_for(at, name)}
        self._read.wordy = [name for at, name in ignored.items() if any(map(cells.is_wordy, self._sample(at)))]
        missing = [name for name in self._layout.required if name not in self._named]
        if missing:
            self._refuse_missing(missing, list(ignored.values()))
        elif ignored and self._layout == LIMITS:
            for name in ignored.values():
                cause = "a limit cannot select by this column, and would hold for more contacts without it"
                self._read.causes.append((name, cause + mapping_advice(LIMITS, {name: ""}, "ignore")))
        elif ignored:
            warn_of_extra(list(ignored.values()), self._source, self._layout)
        return self._read

    def _let_dates_stand_alone(self) -> None:
        """Take a date as the whole start or end, if no time stands beside it."""
        for edge in ("start", "end"):
            if edge not in self._claims and f"{edge}_date" in self._claims:
                column = spellings(self._layout)[edge]
                self._claims[edge] = [claim.on(column) for claim in self._claims.pop(f"{edge}_date")]

    def _let_durations_be_empty(self) -> None:
        """Require no duration in a table that may have data requests, which state none."""
        has_data = self._style.has_recordings or {"data_gb_per_day", "stored_gb"} & self._claims.keys()
        if self._layout == REQUESTS and has_data:
            self._named.add("duration_s")
            claims = self._claims.pop("duration_s", [])
            self._claims["duration_s"] = [claim.on(replace(claim.match.column, required=False)) for claim in claims]

    def _refuse_missing(self, missing: list[str], unknown: list[str]) -> None:
        cause = "this column is missing" if len(missing) == 1 else "these columns are missing"
        if unknown:
            cause += f"; these headers are not known: {some(map(repr, unknown), 12)}"
        self._refuse(", ".join(missing), cause, {f"its header for {name}": name for name in missing})
        self._read.found.clear()  # The file may be of another kind, so its cells would only add noise.

    def _qualify(self) -> None:
        """Apply what titles, brackets and other columns say of the columns that are read."""
        found = self._read.found
        read = {at: Read(column, self._units[at]) for at, (column, _) in found.items()}
        unread = {at: name for at, name in enumerate(self._names) if at not in self._settled or not name}
        qualified = Qualifiers(self._layout, self._style, self._rows, read, unread).applied(self._names, self._titles)
        for at, (column, unit) in read.items():
            if at in qualified.units:
                found[at] = column, column_style(column, qualified.units[at], found[at][1], None)
            elif column.parse in TIMES and unit.casefold() in LOCAL and at not in qualified.beside:
                self._require_local_zone(self._names[at])
        for at in (at for at, unit in qualified.units.items() if unit in LOCAL):
            self._require_local_zone(self._names[at])
        self._read.qualifiers = qualified.beside
        self._settled.update(qualified.beside.values())
        if qualified.status_at is not None:
            status = Match(spellings(self._layout)["status"], "", Rank.DERIVED)
            self._take(_Claim(qualified.status_at, self._names[qualified.status_at], status))
        for source, cause in qualified.refusals:
            self._read.causes.append((source, cause + mapping_advice(self._layout, {source: ""}, "ignore")))

    def _require_local_zone(self, header: str) -> None:
        if not self._style.zone_stated:
            cause = 'is in local time; give the scenario its zone, as time_zone = "Europe/Paris"'
            self._read.causes.append((header, cause))

    def _cells(self, at: int) -> Iterator[Any]:
        return (row[at] for _, row in self._rows if at < len(row) and row[at] != "")

    def _sample(self, at: int) -> list[Any]:
        return list(islice(self._cells(at), _SAMPLED))

    def _refuse(self, header: str, cause: str, mapping: Mapping[str, str]) -> None:
        self._read.causes.append((header, cause + mapping_advice(self._layout, mapping)))

    def _is_plausible(self, claim: _Claim) -> bool:
        """Return whether a claim stands. One that only resembles an optional column needs cells that bear it out."""
        column, unit, rank = claim.match
        if column.field == "hours" and rank != Rank.MAPPED and self._sample(claim.at):  # They may be an amount.
            return not all(re.fullmatch(r"[\d.,]+ ?h?", str(cell)) for cell in self._sample(claim.at))
        if rank < Rank.DERIVED or column.required or column.parse in (money.per_minute, money.per_contact):
            return True
        with suppress(ValueError, OverflowError):
            style = column_style(column, unit, self._style, None)
            for cell in self._sample(claim.at):
                column.parse(cell, style)
            return True
        return False

    def _in_the_surest_zone(self, claims: list[_Claim]) -> list[_Claim]:
        """Keep one zone of a time that stands in several. UTC is the first choice, and a local time the last."""
        units = [claim.match.unit.casefold() for claim in claims if claim.match.rank < Rank.DERIVED]
        if not claims or claims[0].match.column.parse not in TIMES:
            return claims
        has_a_zone = any(unit and unit not in LOCAL for unit in units)
        has_utc = any(map(moments.is_utc, units))
        for claim in claims:
            unit = claim.match.unit.casefold()
            has_better = has_a_zone if unit in LOCAL else has_utc
            if has_better and not moments.is_utc(unit) and claim.match.rank != Rank.MAPPED:
                self._settled.add(claim.at)
        return [claim for claim in claims if claim.at not in self._settled]

    def _choose(self, claims: list[_Claim]) -> None:
        """Read the one that has the best right to the column. The others stay extra columns."""
        if not claims:
            return
        column = claims[0].match.column
        best, rivals = self._best_of_names(claims) if column.parse is cells.name else _best_of_values(claims)
        rivals = [
            rival
            for rival in rivals
            if list(self._cells(rival.at)) != list(self._cells(best.at)) or rival.match.unit != best.match.unit
        ]
        if rivals and best.match.rank == Rank.DERIVED and not column.required:
            return
        if column.quiet:
            rivals = []
        for rival in rivals:
            self._settled.add(rival.at)
            self._refuse(rival.header, f"and {best.header!r} both mean {column.field}; remove one", {rival.header: ""})
        self._take(best)

    def _best_of_names(self, claims: list[_Claim]) -> tuple[_Claim, list[_Claim]]:
        """Return the best claim, and its equals. Cells that the scenario knows come first, and names before numbers."""

        def order(claim: _Claim) -> tuple[bool, bool, bool, int, int]:
            numbered = number_rank(claim.header)
            rank = claim.match.rank
            unknown = len(claims) > 1 and not self._known_among(claim.at, claim.match.column.field)
            return rank != Rank.MAPPED, unknown, rank == Rank.DERIVED and not numbered, numbered, rank

        keys = {claim: order(claim) for claim in claims}
        best, *others = sorted(claims, key=keys.__getitem__)
        numbers = [claim for claim in others if number_rank(claim.header)]
        if numbers and not number_rank(best.header):
            self._read.stand_ins[best.at] = numbers[0].at
            self._settled.update(claim.at for claim in numbers)
        return best, [claim for claim in others if keys[claim] == keys[best]]

    def _known_among(self, at: int, field: str) -> bool:
        """Return whether a column has any of the scenario's names for this field."""
        known: Collection[str] = ()
        if field == "satellite":
            known = self._style.known.satellites
        elif field in ("station", "antenna"):
            known = self._style.known.station_of
        return bool(known) and any(str(cell) in known for cell in self._cells(at))

    def _find_names_by_content(self) -> None:
        """Where no header names the station or the satellite, read a sole column that holds the scenario's names."""
        for name, other in (("station", "antenna"), ("satellite", "request")):
            free = [at for at in range(len(self._names)) if at not in self._settled]
            if not {name, other} & self._named:
                held = [at for at in free if any(map(cells.is_wordy, self._sample(at))) and self._known_among(at, name)]
                if len(held) == 1:
                    header = self._names[held[0]]
                    warn(f"{self._source}: the column {header!r} is read as the {name}, since it holds such names")
                    self._take(_Claim(held[0], header, Match(spellings(WINDOWS)[name], "", Rank.DERIVED)))

    def _take(self, claim: _Claim) -> None:
        column, unit, _ = claim.match
        self._named.add(column.field)
        self._settled.add(claim.at)
        self._units[claim.at] = unit
        try:
            style = column_style(column, unit, self._style, f"{self._source}, {claim.header}")
            self._read.found[claim.at] = column, style
        except ValueError as error:
            # Without a request, a window's duration only repeats its length.
            if not (self._layout == WINDOWS and column.field == "duration_s" and "request" not in self._claims):
                # The advice names no unit, since ours in place of the header's would change every cell.
                missing = "zone" if column.parse in TIMES else "unit"
                self._refuse(claim.header, str(error), {claim.header: f"{_bare(column.field)} (its {missing})"})

    def _account_for(self, at: int, header: str) -> bool:
        """Read or refuse an unknown header that may stand for a column which the table lacks."""
        known = spellings(self._layout)
        absent = {
            each: column for each, column in known.items() if column.field not in self._named and not column.quiet
        }
        name, unit = split_unit(header)
        word = fold(name)
        if self._layout == STATIONS and word in ELEVATION and ("altitude" in absent or "minelevation" in absent):
            if "minelevation" in absent:
                fix = "write 'min_elevation_deg' for an angle above the horizon, or 'altitude_m' for a height"
                self._refuse(header, f"has two meanings; {fix}", {header: "altitude_m"})
            else:
                self._read.found[at] = absent["altitude"], self._style
            return True
        if match_header(self._layout, header):
            return False
        near = [each for each, column in absent.items() if _could_slip(each, word) and not column.later]
        nearest = get_close_matches(word, near, n=1, cutoff=0.8)
        if not nearest:
            return False
        ours = absent[nearest[0]].field
        self._named.add(ours)
        advice = f"{_bare(ours)} ({unit})" if unit else ours  # It must keep the header's unit.
        cause = f"unknown column; did you mean {advice!r}? If it is an extra one, remove it"
        self._refuse(header, cause, {header: advice})
        return True


def _best_of_values(claims: list[_Claim]) -> tuple[_Claim, list[_Claim]]:
    """Return the best claim, and its rivals. Beside our own name, a synonym is one only if it states a unit."""
    best, *others = sorted(claims, key=lambda claim: claim.match.rank)
    proper = best.match.rank == Rank.PROPER
    return best, [
        claim
        for claim in others
        if claim.match.rank == best.match.rank or (proper and claim.match.unit and claim.match.rank < Rank.DERIVED)
    ]


def _bare(name: str) -> str:
    return re.sub(r"_(s|m|deg)$", "", name)


def _could_slip(meant: str, typed: str) -> bool:
    """Return whether one word could be a slip for another.

    A slip does not turn a minimum into a maximum, and seldom changes the first letter and more.
    """
    if any(meant.startswith(extreme) != typed.startswith(extreme) for extreme in ("min", "max", "最小", "最大")):
        return False
    return meant[:1] == typed[:1] or SequenceMatcher(None, meant, typed).ratio() > 0.85
