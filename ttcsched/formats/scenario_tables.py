"""The tables that a scenario names: its own headers, names that hold for a whole file, and one currency."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ttcsched.formats.tables import cells, money
from ttcsched.formats.tables.cells import Style
from ttcsched.formats.tables.columns import LAYOUTS, WINDOWS, Layout
from ttcsched.formats.tables.files import drop_void_rows, read_table
from ttcsched.formats.tables.table import Table, inline_table
from ttcsched.formats.tables.vocabulary import fields_named, mapping_key, match_header
from ttcsched.model.errors import Fault, InputError, unknown, warn

Source = str | dict[str, Any]
_COMMON = ("satellite", "station", "antenna")
"""What an entry such as ``{ file = "passes.csv", station = "Hill" }`` can say for the rows that do not."""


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
                yield Fault(
                    f"{cause} (the {table} have {', '.join(fields)}; the table's own header goes first)", "columns"
                )


def with_mapping(layout: Layout, mapping: Mapping[str, str]) -> Layout:
    return replace(layout, own={mapping_key(theirs): ours for theirs, ours in mapping.items()})


def read_sources(sources: Sequence[Source], scenario: Path, layout: Layout, style: Style) -> Table:
    """The inline records, and then each file. Faults join the table's."""
    files = [each for each in sources if isinstance(each, str) or _names_a_file(each, layout)]
    records = [each for each in sources if isinstance(each, dict) and not _names_a_file(each, layout)]
    table = inline_table(records, f"{scenario} [{layout.name}]", layout, style)
    for source in files:
        common = {"file": source} if isinstance(source, str) else dict(source)
        path = beside(scenario, common.pop("file"))
        try:
            own = read_table(path, layout, style, several=len(sources) > 1)
            _fill(own, common, layout, scenario)
            if layout == WINDOWS:
                _give_the_only_station(own, style)
            table.extend(own)
        except InputError as error:
            table.faults += error.faults
    drop_void_rows(table)
    return table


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
            raise InputError(
                Fault(f"is in {currency}, but a price is in {other}; convert all to one currency", "budget")
            )
        table, index, field, _ = prices[position]
        table.complain(index, field, f"is in {currency}, but another price is in {other}; convert all to one currency")


def _names_a_file(record: dict[str, Any], layout: Layout) -> bool:
    named = fields_named(layout, record)
    return isinstance(record.get("file"), str) and not any(c.required and c.field in named for c in layout.columns)


def _fill(table: Table, common: dict[str, Any], layout: Layout, scenario: Path) -> None:
    allowed = [column.field for column in layout.columns if column.field in _COMMON and not column.required]
    for field, value in common.items():
        if field not in allowed or isinstance(value, bool) or not isinstance(value, str | int):
            cause = f"beside a file, only a name for {' or '.join(allowed) or 'nothing'} can be given, not {field!r}"
            raise InputError(Fault(cause, layout.name, str(scenario)))
        table.columns[field] = [each or cells.name(value, Style()) for each in table.columns[field]]


def _give_the_only_station(table: Table, style: Style) -> None:
    """A list of passes for one observer need not name it, as long as no column that was not read could."""
    stations, columns = set(style.known.station_of.values()), table.columns
    if table.rows and len(stations) == 1 and not (table.wordy or any(columns["station"]) or any(columns["antenna"])):
        warn(f"{table.files[0]}: it names no station, so its windows are taken to be those of {next(iter(stations))}")
        columns["station"] = [*stations] * len(table.rows)
