"""The tables that a scenario names: its own headers, names that hold for a whole file, and one currency."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ttcsched.formats.tables import cells, money
from ttcsched.formats.tables.cells import Style
from ttcsched.formats.tables.columns import ANTENNAS, BOOKINGS, LAYOUTS, OUTAGES, RECORDINGS, STATIONS, WINDOWS, Layout
from ttcsched.formats.tables.files import read_table
from ttcsched.formats.tables.statuses import DONE, STANDING, meaning_of, unknown_status, word_of
from ttcsched.formats.tables.table import Table, inline_table
from ttcsched.formats.tables.vocabulary import fields_named, mapping_key, match_header
from ttcsched.model.errors import Fault, InputError, some, unknown, warn

Source = str | dict[str, Any]
_COMMON = ("satellite", "station", "antenna")
"""What an entry such as ``{ file = "passes.csv", station = "Hill" }`` can say for the rows that do not."""
_OF_CONTACTS = re.compile(
    r"(?i)\b(contact|pass|passage|booking|reservation|observation) ?(id|status|start|end)|\b[al]os\b"
)
_FIRMNESS = {None: 3, "confirmed": 3, DONE: 3, "requested": 2, "refused": 1, "failed": 1}
"""Of two rows for one booking in one file, that with the firmer status holds."""


def mapping_faults(columns: Mapping[str, Mapping[str, str]]) -> Iterator[Fault]:
    layouts = {layout.name: layout for layout in LAYOUTS}
    for table, mapping in columns.items():
        if table not in layouts:
            yield Fault(f"{unknown('table', table, layouts)} (one of {', '.join(layouts)})", "columns")
            continue
        fields = [column.field for column in layouts[table].columns]
        for theirs, ours in mapping.items():
            if ours and not match_header(layouts[table], ours):
                cause = f"{theirs!r} is mapped to the {unknown('column', ours, fields)}"
                hint = f"the {table} have {', '.join(fields)}; the table's own header goes first"
                yield Fault(f"{cause} ({hint})", "columns")


def with_mapping(layout: Layout, mapping: Mapping[str, str]) -> Layout:
    return replace(layout, own={mapping_key(theirs): ours for theirs, ours in mapping.items()})


def read_sources(
    sources: Sequence[Source], scenario: Path, layout: Layout, style: Style, statuses: Mapping[str, str]
) -> Table:
    """Read the inline records, and then each file. Faults join the table's.

    The column ``status`` comes back as meanings, by the scenario's own ``statuses`` and ours.
    """
    files = [each for each in sources if isinstance(each, str) or _names_a_file(each, layout)]
    records = [each for each in sources if isinstance(each, dict) and not _names_a_file(each, layout)]
    tables = [inline_table(records, f"{scenario} [{layout.name}]", layout, style)]
    pages: dict[Path, bool | None] = {}
    for source in files:
        common = {"file": source} if isinstance(source, str) else dict(source)
        path = beside(scenario, common.pop("file"))
        try:
            own = read_table(path, _without_need_of(layout, common), style, several=len(sources) > 1)
            _fill(own, common, layout, scenario)
            if layout == WINDOWS:
                _give_the_only_station(own, style)
            pages[path] = own.is_last_page
        except InputError as error:
            own = Table(layout, faults=list(error.faults))
        tables.append(own)
    whole = Table(layout)
    for own in tables:
        if layout == OUTAGES and _lists_contacts(own):
            _close_the_antennas(own)
        whole.extend(own)
    _require_a_last_page(whole, pages)
    if "status" not in whole.columns:
        return whole
    _give_meanings(whole, statuses)
    if layout == BOOKINGS or (len(files) > 1 and layout in (WINDOWS, RECORDINGS)):
        _drop_repeats(whole)
    if layout not in (STATIONS, ANTENNAS):
        _drop_void_rows(whole)
    return whole


def _without_need_of(layout: Layout, fields: Collection[str]) -> Layout:
    """Return the layout of a file whose entry gives these fields, so that it needs no column for them."""
    return replace(layout, given=frozenset(fields).intersection(_COMMON))


def _lists_contacts(table: Table) -> bool:
    """Return whether a table that is given as outages is a network's list of the contacts that it has promised."""
    words = " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header) for header in table.headers)
    statuses = {word_of(cell) for cell in table.columns["status"]}
    return bool(_OF_CONTACTS.search(words) or statuses & {"booked", "reserved", "committed", "future"})


def _close_the_antennas(table: Table) -> None:
    """Let each listed contact take its antenna from every satellite, and not only from its own."""
    rows = zip(*(table.columns[name] for name in ("satellite", "station", "antenna")), strict=True)
    table.columns["satellite"] = [None if station or antenna else satellite for satellite, station, antenna in rows]


def _require_a_last_page(table: Table, pages: Mapping[Path, bool | None]) -> None:
    """Refuse a list that lacks pages, since a plan would be made over their bookings and outages.

    Missing windows only leave less to use, so they get a warning.
    """
    partial = [path for path, is_last in pages.items() if is_last is False]
    if not partial or any(pages.values()):
        return
    cause = "this is one page of a longer list; give the other pages too, up to the last"
    if table.layout == WINDOWS:
        warn(f"{partial[-1]}: {cause}")
    else:
        table.faults.append(Fault(cause, file=str(partial[-1])))


def _give_meanings(table: Table, own: Mapping[str, str]) -> None:
    """Put its meaning in place of each status. A word that has none is a fault, at its first row."""
    statuses = table.columns["status"]
    meanings: dict[str, str | None] = {}
    for index, cell in enumerate(statuses):
        if cell is None:
            continue
        if str(cell) not in meanings:
            meanings[str(cell)] = meaning_of(cell, own)
            if meanings[str(cell)] is None:
                table.complain(index, "status", unknown_status(cell))
        statuses[index] = meanings[str(cell)]


def _drop_repeats(table: Table) -> None:
    """Drop the rows that overlapping lists repeat. The last file that has a row holds, since its status is newest.

    Within one file, a booking that stands holds against one that does not, since a pass can be booked again.
    """
    fields = table.columns.keys() & {"satellite", "station", "antenna", "request", "start", "end", "data_gb"}
    holder: dict[tuple[Any, ...], int] = {}
    statuses = table.columns["status"]
    repeats = set()
    for index, key in enumerate(zip(*(table.columns[name] for name in fields), strict=True)):
        first = holder.setdefault(key, index)
        is_later_file = table.files[first] != table.files[index]
        if first == index or not (is_later_file or table.layout == BOOKINGS):
            continue
        if is_later_file or _FIRMNESS.get(statuses[index], 0) > _FIRMNESS.get(statuses[first], 0):
            holder[key] = index
            repeats.add(first)
        else:
            repeats.add(index)
    table.drop(repeats)


def _drop_void_rows(table: Table) -> None:
    """Leave out the rows whose status takes away their effect. Name those, and the bookings that are not kept."""
    statuses = table.columns["status"]
    name = table.layout.name
    if not any(statuses):
        return
    void = {index for index, status in enumerate(statuses) if status not in (None, *STANDING[name])}
    lost = {index for index, status in enumerate(statuses) if status in ("refused", "cancelled", "failed")}
    named = sorted(void | lost if table.layout == BOOKINGS else void)
    if named:
        rows = some(f"{table.files[at]}, row {table.rows[at]} ({statuses[at]})" for at in named)
        warn(f"left out these {name} for their status: {rows}")
    if table.layout == RECORDINGS:  # Such a row stays without data, so that it corrects what a history remembers.
        table.columns["data_gb"] = [0 if at in void else size for at, size in enumerate(table.columns["data_gb"])]
    else:
        table.drop(void)


def beside(scenario: Path, name: str) -> Path:
    return scenario.parent / name.replace("\\", "/")


def settle_currency(*tables: Table, budget: str = "") -> None:
    """Turn every price into a plain amount. Prices in different currencies cannot be added, so they are faults.

    ``budget`` is the currency that the budget states.
    """
    prices = []
    for table in tables:
        for field in ("cost_per_minute", "cost_per_contact", "cost_to_use"):
            for index, price in enumerate(table.columns.get(field, ())):
                if price is not None:
                    table.columns[field][index] = price.amount
                    stated = price.currency, str(table.columns["currency"][index] or "")
                    prices += [(table, index, field, currency) for currency in stated if price.amount]
    for position, currency, other in money.clashes(enumerate([*(each[3] for each in prices), budget])):
        if position == len(prices):
            cause = f"is in {currency}, but a price is in {other}; convert all to one currency"
            raise InputError(Fault(cause, "budget"))
        table, index, field, _ = prices[position]
        table.complain(index, field, f"is in {currency}, but another price is in {other}; convert all to one currency")


def _names_a_file(record: dict[str, Any], layout: Layout) -> bool:
    named = fields_named(layout, record) - set(_COMMON if layout == BOOKINGS else ())
    return isinstance(record.get("file"), str) and not any(c.required and c.field in named for c in layout.columns)


def _fill(table: Table, common: dict[str, Any], layout: Layout, scenario: Path) -> None:
    allowed = [column.field for column in layout.columns if column.field in _COMMON]
    for field, value in common.items():
        if field not in allowed or isinstance(value, bool) or not isinstance(value, str | int):
            cause = f"beside a file, only a name for {' or '.join(allowed) or 'nothing'} can be given, not {field!r}"
            raise InputError(Fault(cause, layout.name, str(scenario)))
        table.columns[field] = [each or cells.name(value, Style()) for each in table.columns[field]]


def _give_the_only_station(table: Table, style: Style) -> None:
    """Give a list of passes the only station, if it names none and no column that was left unread could."""
    stations = set(style.known.station_of.values())
    columns = table.columns
    if table.rows and len(stations) == 1 and not (table.wordy or any(columns["station"]) or any(columns["antenna"])):
        (station,) = stations
        warn(f"{table.files[0]}: it names no station, so its windows are taken to be those of {station}")
        columns["station"] = [station] * len(table.rows)
