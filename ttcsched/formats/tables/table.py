"""The one reading layer: any grid, or inline records, to parsed columns, with every fault reported at once."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, TypeVar

from ttcsched.formats.tables import cells, moments, money
from ttcsched.formats.tables.blocks import Block, find_blocks
from ttcsched.formats.tables.cells import Parser, Style
from ttcsched.formats.tables.columns import OUTAGES, TIMES, WINDOWS, Column, Layout
from ttcsched.formats.tables.dates import add_dates
from ttcsched.formats.tables.grids import Grid
from ttcsched.formats.tables.headers import Header, mapping_advice, read_header
from ttcsched.formats.tables.vocabulary import match_header
from ttcsched.formats.tables.workbook import Row, Unreadable
from ttcsched.formats.units.column_styles import column_style
from ttcsched.model.ceilings import MAX_CELLS, MAX_COLUMNS
from ttcsched.model.errors import Fault, InputError, some, warn
from ttcsched.model.times import DAY_S

Record = TypeVar("Record")
_NOT_APPLICABLE = ("n/a", "n.a.")
_NOTHING = ("na", "none", "null", "-", "--", "–", "—", "无", "不适用")
_LONGEST_PASS_S = 12 * 3600
"""A window of no more than this may be taken to run past midnight. So may an outage of up to a day."""


@dataclass
class Table:
    """The rows that could be read, where each came from, and the faults of the others."""

    layout: Layout
    columns: dict[str, list[Any]] = field(default_factory=dict)
    """Every column of the layout, with None for an empty cell."""
    files: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    wordy: list[str] = field(default_factory=list)
    """The headers that were not read, although their cells could be names."""
    headers: list[str] = field(default_factory=list)
    is_last_page: bool | None = None
    """Whether a service's list ends with this file. None if the file is no page of a list."""

    def __post_init__(self) -> None:
        for column in self.layout.columns:
            self.columns.setdefault(column.field, [None] * len(self.rows))

    def extend(self, other: "Table") -> None:
        for name, values in other.columns.items():
            self.columns[name] += values
        self.files += other.files
        self.rows += other.rows
        self.faults += other.faults
        self.wordy += other.wordy
        self.headers += other.headers

    def drop(self, indices: set[int]) -> None:
        self.repeat([index for index in range(len(self.rows)) if index not in indices])

    def repeat(self, indices: list[int]) -> None:
        """Keep these rows, each as often as it is listed."""
        for values in (*self.columns.values(), self.files, self.rows):
            values[:] = [values[index] for index in indices]

    def complain(self, index: int, field: str, cause: str) -> None:
        self.faults.append(Fault(cause, field, self.files[index], self.rows[index]))

    def build(self, make: Callable[..., Record], *quiet: str) -> list[Record]:
        """Make a record of each row's filled cells, with these ``quiet`` columns. Its complaints join the faults."""
        records = []
        fields = [*(column.field for column in self.layout.columns if not column.quiet), *quiet]
        for index, values in enumerate(zip(*(self.columns[name] for name in fields), strict=True)):
            try:
                filled = {name: value for name, value in zip(fields, values, strict=True) if value is not None}
                records.append(make(**filled))
            except InputError as error:
                for fault in error.faults:
                    self.complain(index, fault.field, fault.cause)
        return records


def inline_table(records: Iterable[dict[str, Any]], source: str, layout: Layout, style: Style) -> Table:
    """Make a table from records with named values. Rows are counted from 1."""
    numbered = list(enumerate(records, 1))
    keys = dict.fromkeys(key for _, record in numbered for key in record)
    _require_size(len(keys), len(numbered), source)
    fields = [match.column.field for key in keys if (match := match_header(layout, key))]
    # Records that spell one field in different ways cannot share a header.
    runs = groupby(numbered, lambda each: tuple(each[1]) if len(set(fields)) < len(fields) else tuple(keys))
    blocks = [
        Block(None, list(header), [(n, [_cell(record.get(key)) for key in header]) for n, record in run])
        for header, run in runs
    ]
    return _parse_blocks(blocks, source, layout, style)


def parse_grid(grid: Grid, source: str, layout: Layout, style: Style) -> Table:
    rows = list(grid.rows)
    style = replace(style, decimal_comma=grid.decimal_comma)
    for _, row in rows:
        if len(row) > MAX_COLUMNS and not any(row[MAX_COLUMNS:]):
            del row[MAX_COLUMNS:]
    _require_size(max((len(row) for _, row in rows), default=0), len(rows), source)

    def reads(block: Block) -> bool:
        with warnings.catch_warnings(action="ignore"):
            return not _parse_blocks([block], source, layout, style).faults

    blocks = find_blocks(rows, layout, source, reads)
    if blocks:
        return _parse_blocks(blocks, source, layout, style)
    if not rows:
        return Table(layout, faults=[Fault("is empty", file=source)])
    number, widest = max(rows[:5], key=lambda row: len(row[1]))
    required = layout.required
    shown = [str(cell)[:40] for cell in widest if cell != ""]
    cause = f"no row has a header that is known; {layout.name} need the columns {', '.join(required)}"
    unknown = [header for header in shown if not match_header(layout, header)]
    cause += f", and these are not known: {some(map(repr, unknown), 12)}"
    cause += mapping_advice(layout, {f"its header for {name}": name for name in required})
    return Table(layout, faults=[Fault(cause, file=source, row=number)])


def _require_size(columns: int, rows: int, source: str) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(Fault(f"has more columns than the limit of {MAX_COLUMNS:,}", file=source))
    if columns * rows > MAX_CELLS:
        cause = f"has {rows:,} rows of {columns:,} columns; the limit is {MAX_CELLS:,} cells"
        raise InputError(Fault(cause, file=source))


def _cell(value: Any) -> Any:
    return "" if value is None else value


def _parse_blocks(blocks: list[Block], source: str, layout: Layout, style: Style) -> Table:
    """Parse all blocks. What one cell shows of the order of dates, or of the decimal mark, holds for them all."""
    headers = [read_header(block, source, layout, style) for block in blocks]

    def cells_of(*parsers: Parser) -> Iterator[Any]:
        for block, header in zip(blocks, headers, strict=True):
            for at in (at for at, (column, _) in header.found.items() if column.parse in parsers):
                yield from (row[at] for _, row in block.rows if at < len(row))

    order = style.date_order or moments.date_order(cells_of(*TIMES, cells.anything))
    numbers = cells_of(cells.number, cells.length, cells.angle, money.per_minute, money.per_contact)
    comma = style.decimal_comma or any(map(cells.has_decimal_comma, numbers))
    table = Table(layout)
    for block, header in zip(blocks, headers, strict=True):
        found = {
            at: (column, replace(own, date_order=order, decimal_comma=comma))
            for at, (column, own) in header.found.items()
        }
        table.extend(_parse(block, replace(header, found=found), source, layout))
    return table


def _parse(block: Block, header: Header, source: str, layout: Layout) -> Table:
    faults = [Fault(cause, name, source, block.number) for name, cause in header.causes]
    if faults and not header.found:
        return Table(layout, faults=faults)
    rows = block.rows
    places = {column.field: at for at, (column, _) in header.found.items()}
    faults += _fit_rows(block, header, source)
    if "date" in (column.field for column in layout.columns) and {"start", "end"} <= places.keys():
        longest_s = _LONGEST_PASS_S if layout == WINDOWS else DAY_S
        _, style = header.found[places["start"]]
        add_dates(rows, places, style, longest_s, may_be_whole_days=layout == OUTAGES)
    columns = {column.field: _column(header, at, rows, source, faults) for at, (column, _) in header.found.items()}
    if "satellite" in places and cells.fold(str(block.header[places["satellite"]])) == "tle0":
        # The name line of an element set may begin with its number, 0.
        columns["satellite"] = [name and name.removeprefix("0 ") for name in columns["satellite"]]
    faults += _add_periods(columns, header, rows, source)

    wrong = {fault.row for fault in faults}
    keep = [] if header.causes else [index for index, (number, _) in enumerate(rows) if number not in wrong]
    if faults:
        columns = {name: [values[index] for index in keep] for name, values in columns.items()}
    return Table(
        layout,
        columns,
        files=[source] * len(keep),
        rows=[rows[index][0] for index in keep],
        faults=sorted(faults, key=lambda fault: fault.row or 0),
        wordy=list(header.wordy),
        headers=list(map(str, block.header)),
    )


def _fit_rows(block: Block, header: Header, source: str) -> list[Fault]:
    """Fill each row up to the header's width, with numbers in place of empty names. Return the faults of wider ones."""
    width = max((at + 1 for at, name in enumerate(block.header) if name != ""), default=0)
    faults = []
    for number, row in block.rows:
        if len(row) > width and any(cell != "" for cell in row[width:]):
            cause = f"has more cells than the header's {width}; quote a cell that holds the separator"
            faults.append(Fault(cause, file=source, row=number))
        row += [""] * (width - len(row))
        for name, stand_in in header.stand_ins.items():
            if row[name] == "":
                row[name] = row[stand_in]
    blank = (at for at in range(width) if block.header[at] == "" and at not in header.qualifiers.values())
    unnamed = [str(at + 1) for at in blank if any(row[at] != "" for _, row in block.rows)]
    if unnamed:
        warn(f"{source}: ignoring column {some(unnamed)}, which has no header")
    return faults


def _add_periods(columns: dict[str, list[Any]], header: Header, rows: list[Row], source: str) -> list[Fault]:
    """Fill in ``every_s`` from a header such as "contacts per day". Return the faults of rows that state another."""
    faults = []
    for column, style in header.found.values():
        if not style.every_s:
            continue
        periods = columns.setdefault("every_s", [None] * len(rows))
        for index, (number, _) in enumerate(rows):
            if columns[column.field][index] is None:
                continue
            if periods[index] not in (None, style.every_s):
                faults.append(Fault(f"is not the period in the header of {column.field}", "every_s", source, number))
            periods[index] = style.every_s
    return faults


def _column(header: Header, at: int, rows: list[Row], source: str, faults: list[Fault]) -> list[Any]:
    """Return the values at a position. Rows whose zone, unit or hemisphere stands in another cell are read by that."""
    column, style = header.found[at]
    if at not in header.qualifiers:
        return list(_values(column, style, at, rows, source, faults))
    values: list[Any] = []
    for stated, run in groupby(rows, lambda row: str(row[1][header.qualifiers[at]])):
        alike = list(run)
        try:
            values += _values(column, column_style(column, stated, style, None), at, alike, source, faults)
        except ValueError as error:
            faults += [Fault(str(error), column.field, source, number) for number, _ in alike]
            values += [None] * len(alike)
    return values


def _values(column: Column, style: Style, at: int, rows: list[Row], source: str, faults: list[Fault]) -> Iterator[Any]:
    if column.parse in TIMES and (times := moments.plain_times([row[at] for _, row in rows])):
        yield from times
        return
    parsed: dict[str, Any] = {}
    for number, row in rows:
        cell = row[at]
        if type(cell) is str and cell in parsed:
            yield parsed[cell]
            continue
        try:
            if isinstance(cell, Unreadable) and not column.quiet:
                raise ValueError(cell.cause)
            if cell == "" and column.required:
                raise ValueError("is empty")
            value = None if cell == "" or _says_nothing(column, cell) else column.parse(cell, style)
            if isinstance(cell, str):
                parsed[cell] = value
        except (ValueError, OverflowError) as error:
            faults.append(Fault(str(error), column.field, source, number))
            value = None
        yield value


def _says_nothing(column: Column, cell: Any) -> bool:
    """Return whether a cell is a word for an empty one. In a column of names, most such words could be a name."""
    words = _NOT_APPLICABLE if column.parse in (cells.name, cells.names) else _NOT_APPLICABLE + _NOTHING
    return not column.required and isinstance(cell, str) and cell.casefold() in words
