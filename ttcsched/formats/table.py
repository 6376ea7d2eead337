"""The one reading layer: any grid, or inline records, to parsed columns, with every fault reported at once."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

from ttcsched.formats import moments
from ttcsched.formats.cells import Style, fold
from ttcsched.formats.columns import TIMES, Column, Layout, column_style, match_header, spellings
from ttcsched.formats.grids import TITLE_ROWS, Grid, Row, header_score, read_grid
from ttcsched.formats.text import read_bytes
from ttcsched.model.errors import Fault, InputError, InputWarning

Record = TypeVar("Record")


@dataclass
class Table:
    """The rows that could be read, where each came from, and the faults of the others."""

    layout: Layout
    columns: dict[str, list[Any]] = field(default_factory=dict)
    """Every column of the layout, with None for an empty cell."""
    files: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)

    def __post_init__(self) -> None:
        for column in self.layout.columns:
            self.columns.setdefault(column.field, [None] * len(self.rows))

    def extend(self, other: "Table") -> None:
        for name, values in other.columns.items():
            self.columns[name] += values
        self.files += other.files
        self.rows += other.rows
        self.faults += other.faults

    def complain(self, index: int, field: str, cause: str) -> None:
        self.faults.append(Fault(cause, field, self.files[index], self.rows[index]))

    def build(self, make: Callable[..., Record]) -> list[Record]:
        """One record for each row, made from its filled cells. A record's complaints join the faults."""
        records = []
        for index, values in enumerate(zip(*self.columns.values(), strict=True)):
            try:
                records.append(make(**{k: v for k, v in zip(self.columns, values, strict=True) if v is not None}))
            except InputError as error:
                for fault in error.faults:
                    self.complain(index, fault.field, fault.cause)
        return records


def read_table(path: Path, layout: Layout, style: Style) -> Table:
    return parse_grid(read_grid(read_bytes(path), path, layout, style.encoding), str(path), layout, style)


def inline_table(records: Iterable[dict[str, Any]], source: str, layout: Layout, style: Style) -> Table:
    """A table from records with named values. Rows are counted from 1."""
    records = list(records)
    if not records:
        return Table(layout)
    header = list(dict.fromkeys(key for record in records for key in record))
    rows = (
        (n, ["" if record.get(key) is None else record[key] for key in header]) for n, record in enumerate(records, 1)
    )
    return _parse(header, None, list(rows), source, layout, style)


def parse_grid(grid: Grid, source: str, layout: Layout, style: Style) -> Table:
    top = list(islice(grid.rows, TITLE_ROWS))
    scores = [header_score(layout, cells) for _, cells in top]
    if not any(scores):
        expected = ", ".join(column.field for column in layout.columns if column.required)
        cause = f"has no header row; {layout.name} need the columns {expected}" if top else "is empty"
        return Table(layout, faults=[Fault(cause, file=source, row=top[0][0] if top else None)])
    at = scores.index(max(scores))
    number, header = top[at]
    rows = [row for row in chain(top[at + 1 :], grid.rows) if row[1] != header and not _is_comment(row[1])]
    table = _parse(header, number, rows, source, layout, replace(style, decimal_comma=grid.decimal_comma))
    for number, cells in top[:at]:
        if scores[0] == 0 and sum(cell != "" for cell in cells) >= max(3, len(header)):
            warnings.warn(f"{source}, row {number}: taken as a title above the header", InputWarning, stacklevel=2)
    return table


def _is_comment(cells: list[Any]) -> bool:
    return str(cells[0]).startswith("# ") and not any(cells[1:])


def _parse(
    header: list[Any], header_row: int | None, rows: list[Row], source: str, layout: Layout, style: Style
) -> Table:
    found, causes = _columns(header, source, layout, style)
    faults = [Fault(cause, name, source, header_row) for name, cause in causes]
    width = max((at + 1 for at, name in enumerate(header) if name != ""), default=0)
    for number, cells in rows:
        if len(cells) > width and any(cell != "" for cell in cells[width:]):
            cause = f"has more cells than the header's {width}; quote a cell that holds the separator"
            faults.append(Fault(cause, file=source, row=number))
        cells += [""] * (width - len(cells))
    times = [at for at, (column, _) in found.items() if column.parse in TIMES]
    order = style.date_order or moments.date_order(cells[at] for _, cells in rows for at in times)
    columns = {
        column.field: list(_values(column, replace(own, date_order=order), at, rows, source, faults))
        for at, (column, own) in found.items()
    }
    wrong = {fault.row for fault in faults}
    keep = [] if causes else [index for index, (number, _) in enumerate(rows) if number not in wrong]
    columns = {name: [values[index] for index in keep] for name, values in columns.items()} if faults else columns
    faults.sort(key=lambda fault: fault.row or 0)
    return Table(layout, columns, [source] * len(keep), [rows[index][0] for index in keep], faults)


def _values(column: Column, style: Style, at: int, rows: list[Row], source: str, faults: list[Fault]) -> Iterator[Any]:
    if column.parse in TIMES and (times := moments.plain_times([cells[at] for _, cells in rows])):
        yield from times
        return
    parsed: dict[str, Any] = {}
    for number, cells in rows:
        cell = cells[at]
        if isinstance(cell, str) and cell in parsed:
            yield parsed[cell]
            continue
        try:
            if cell == "" and column.required:
                raise ValueError("is empty")
            value = None if cell == "" else column.parse(cell, style)
            if isinstance(cell, str):
                parsed[cell] = value
        except (ValueError, OverflowError) as error:
            faults.append(Fault(str(error), column.field, source, number))
            value = None
        yield value


def _columns(
    header: list[Any], source: str, layout: Layout, style: Style
) -> tuple[dict[int, tuple[Column, Style]], list[tuple[str, str]]]:
    """The column and style at each position of the header, and what is wrong with the header."""
    found: dict[int, tuple[Column, Style]] = {}
    causes, extra, named = [], [], dict[str, str]()
    exact = {fold(str(name)) for name in header} & {fold(column.field) for column in layout.columns}
    for at, name in enumerate(map(str, header)):
        match = match_header(layout, name)
        # Beside a column with the proper name, a synonym such as "id" is just another extra column.
        if match is None or (fold(match[0].field) in exact and fold(name) not in exact and not match[1]):
            extra += [name] if name and fold(name) not in layout.unused.split() else []
        elif match[0].field in named:
            causes.append((name, f"and {named[match[0].field]!r} both mean {match[0].field}; remove one"))
        else:
            named[match[0].field] = name
            try:
                found[at] = match[0], column_style(*match, style)
            except ValueError as error:
                causes.append((name, str(error)))
    absent = {word: column.field for word, column in spellings(layout).items() if column.field not in named}
    for name in list(extra):
        if near := get_close_matches(fold(name), absent, n=1, cutoff=0.8):
            named[absent[near[0]]] = name
            causes.append((name, f"unknown column; did you mean {absent[near[0]]!r}? If it is an extra one, rename it"))
            extra.remove(name)
    causes += [(c.field, "this column is missing") for c in layout.columns if c.required and c.field not in named]
    if extra:
        warnings.warn(f"{source}: ignoring the extra columns {', '.join(extra)}", InputWarning, stacklevel=2)
    return found, causes
