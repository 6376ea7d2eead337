"""Windows from STK access reports, as text or CSV."""

import csv
import re
from pathlib import Path

from ttcsched.formats.tables.cells import Style, fold, is_wordy
from ttcsched.formats.tables.columns import Layout
from ttcsched.formats.tables.grids import Grid
from ttcsched.formats.tables.headers import mapping_advice
from ttcsched.formats.tables.table import Table, parse_grid
from ttcsched.formats.tables.vocabulary import fields_named, is_switched_off, match_header, number_rank
from ttcsched.formats.tables.workbook import Row
from ttcsched.formats.windows.stk_objects import CLASS, Names, pair, with_parents
from ttcsched.model.errors import Fault

_HEADER = re.compile(r"(?i)start time \((\w+)\)")
_OBJECT_COLUMNS = ("fromobject", "toobject", "strandname", "name", "object", "asset", "assetname", "target", "place")
_NUMBERING = re.compile(r"access(number)?|(from|to)?pass(number)?|strand(id|number)")
_STATISTICS = re.compile(r"(?i)(global |section )?statistics|(min|max|mean|total) duration|no access found")
_NO_ACCESS = re.compile(r"(?i)no access(es)? found")
_REPORT_NAME = re.compile(r"(?i)[_ -]access([_ -]?(data|report|summary|times))*( ?\(\d+\))?$")
"""What STK puts after the pair in a file's name."""


def is_report(text: str, layout: Layout) -> bool:
    """Return whether this is STK's own layout, and not a plain table that borrows its headers."""
    header = re.search(r"(?im)^.*start\stime\s\((utcg|lclg)\).*$", text[:200_000])
    if header is None:
        says_no_access = re.search(r'(?im)^[ "]*no access(es)? found', text[:2000])
        return bool(says_no_access) and not re.search(r"\d:\d\d.*\d:\d\d:", text)
    named = fields_named(layout, _cells(header[0]))
    return not (named & {"satellite", "request"} and re.search("[\t;,]", header[0]))


def read_report(text: str, path: Path, layout: Layout, style: Style) -> Table:
    report = _Report(path, layout, Names.of(style.known))
    table = Table(layout)
    for number, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        try:
            report.read_line(number, line)
        except ValueError as error:
            if not table.faults or table.faults[-1].cause != str(error):
                table.faults.append(Fault(str(error), file=str(path), row=number))
    for columns, rows in report.rows_by_columns.items():
        first_number, _ = rows[0]
        grid = Grid(iter([(first_number - 1, ["satellite", "station", *columns]), *rows]))
        table.extend(parse_grid(grid, str(path), layout, style))
    return table


class _Report:
    """Goes through a report's blocks, each of which has a header, some rows, and perhaps a title above.

    A row's two objects come from its own columns. What those leave open comes from the title, or the file's name.
    Either speaks for one block, even if that block has no access.
    """

    def __init__(self, path: Path, layout: Layout, names: Names) -> None:
        self.rows_by_columns: dict[tuple[str, ...], list[Row]] = {}
        self._layout = layout
        self._names = names
        self._header: list[str] = []
        self._heading: list[str] = []
        """The objects in the heading of the whole report."""
        self._title = tuple(each if names.site(each) else _REPORT_NAME.sub("", each) for each in pair(path.stem))
        self._is_title_of_file = True
        self._is_title_used = False

    def read_line(self, number: int, line: str) -> None:
        """Take in one line, or raise ValueError."""
        cells = _cells(line)
        filled = [cell for cell in cells if cell]
        times = len(re.findall(r"\d:\d\d:\d\d", line))
        if filled and _NO_ACCESS.match(filled[0]):
            self._is_title_used = True
        if not filled or _STATISTICS.match(filled[0]) or not line.strip("- \t"):
            return
        if _HEADER.search(line):
            self._header = cells
            if self._is_title_used:
                self._set_title(())
            self._is_title_used = True
        elif "Summary Report" in line:
            self._heading = [each.strip(' "') for each in re.split(r",|-To-", line.rpartition(":")[0])]
            self._set_title(tuple(self._heading) if len(self._heading) <= 2 else ())
        elif len(filled) == 1 and times > 1:
            raise ValueError("its columns have run together; keep the report's spacing, or export it as CSV")
        elif times < 2 and len(filled) <= 2 and (title := pair(filled[0]) or _single(filled[0])):
            self._set_title(title)
        elif times > 1 and not self._header:
            raise ValueError("this row of times stands above the header")
        elif self._header and len(filled) > 1:
            self._read_row(number, cells)

    def _set_title(self, objects: tuple[str, ...]) -> None:
        self._title = objects
        self._is_title_of_file = False
        self._is_title_used = False

    def _read_row(self, number: int, cells: list[str]) -> None:
        self._is_title_used = True
        objects, rest = _split_row(self._header, cells, self._layout)
        if len(objects) < 2:
            _refuse_unread_names(rest, self._layout, self._names, self._is_title_of_file or not self._title)
            if not self._is_title_of_file:
                self._title = with_parents(self._title, self._heading)
        site, satellite = self._names.site_and_satellite(objects, self._title)
        self.rows_by_columns.setdefault(tuple(rest), []).append((number, [satellite, site, *rest.values()]))


def _refuse_unread_names(row: dict[str, str], layout: Layout, names: Names, by_file_name: bool) -> None:
    """Raise ValueError for a column that could contradict the file's name, or that names a known object."""
    for header, cell in row.items():
        if not is_wordy(cell) or match_header(layout, header) or is_switched_off(layout, header):
            continue
        if names.site(cell) or names.satellite(cell) or by_file_name:
            is_satellite = names.satellite(cell) and not names.site(cell)
            advice = mapping_advice(layout, {header: "satellite" if is_satellite else "station"})
            raise ValueError(f'the column {header!r} may name a station or a satellite{advice}, or "" to ignore it')


def _cells(line: str) -> list[str]:
    separator = next((sign for sign in "\t;," if sign in line), None)
    if separator:
        return [cell.strip(' "') for cell in next(csv.reader([line[:9999]], delimiter=separator))]
    return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]


def _single(text: str) -> tuple[str, ...]:
    """Return the object in the title of a deck access report, such as Place-Hill."""
    return (text.partition(":")[0],) if re.match(r"(Facility|Place|Target|Satellite)[-/]", text) else ()


def _split_row(header: list[str], cells: list[str], layout: Layout) -> tuple[list[str], dict[str, str]]:
    """Return the objects that a row names, and its other cells by header."""
    if any(cells[len(header) :]) or len(cells) < len([name for name in header if name]):
        raise ValueError(f"has {len(cells)} cells under a header of {len(header)}; export the report as CSV")
    row = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    objects: list[str] = []
    rest = {}
    named = fields_named(layout, (name for name in row if not number_rank(name)))
    for name, cell in row.items():
        match = match_header(layout, name)
        field = match.column.field if match else ""
        if is_switched_off(layout, name) or (field in named and number_rank(name)):
            continue
        if (fold(name) in _OBJECT_COLUMNS and not field) or field in ("satellite", "station"):
            if not cell:
                raise ValueError(f"{name} is empty")
            both = pair(cell) if fold(name) == "strandname" else ()
            if field == "station" and not CLASS.match(cell):
                cell = f"Facility/{cell}"
            objects += both or [cell]
        elif field != "duration_s" and not _NUMBERING.fullmatch(fold(name)):
            rest[name] = cell
    return objects, rest
