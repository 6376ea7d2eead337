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
    """Whether this is STK's own layout, and not a plain table that borrows its headers."""
    header = re.search(r"(?im)^.*start\stime\s\((utcg|lclg)\).*$", text[:200_000])
    if header is None:
        return bool(re.search(r'(?im)^[ "]*no access(es)? found', text[:2000])) and not re.search(
            r"\d:\d\d.*\d:\d\d:", text
        )
    named = fields_named(layout, _cells(header[0]))
    return not (named & {"satellite", "request"} and re.search("[\t;,]", header[0]))


def read_report(text: str, path: Path, layout: Layout, style: Style) -> Table:
    """A row's two objects come from its own columns. What those leave open comes from the title, or the file's name.

    Either speaks for one block, even if that block has no access.
    """
    names, table, header = Names.of(style.known), Table(layout), list[str]()
    above = by_name = tuple(each if names.site(each) else _REPORT_NAME.sub("", each) for each in pair(path.stem))
    blocks: dict[tuple[str, ...], list[Row]] = {}
    heading, title_used = list[str](), False
    for number, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        cells, times = _cells(line), len(re.findall(r"\d:\d\d:\d\d", line))
        filled = [cell for cell in cells if cell]
        title_used |= bool(filled and _NO_ACCESS.match(filled[0]))
        if not filled or _STATISTICS.match(filled[0]) or not line.strip("- \t"):
            continue
        try:
            if _HEADER.search(line):
                header, above, title_used = cells, () if title_used else above, True
            elif "Summary Report" in line:
                heading = [each.strip(' "') for each in re.split(r",|-To-", line.rpartition(":")[0])]
                above, title_used = tuple(heading) if len(heading) <= 2 else (), False
            elif len(filled) == 1 and times > 1:
                raise ValueError("its columns have run together; keep the report's spacing, or export it as CSV")
            elif times < 2 and len(filled) <= 2 and (title := pair(filled[0]) or _single(filled[0])):
                above, title_used = title, False
            elif times > 1 and not header:
                raise ValueError("this row of times stands above the header")
            elif header and len(filled) > 1:
                title_used, (objects, rest) = True, _split_row(header, cells, layout)
                if len(objects) < 2:
                    _refuse_unread_names(rest, layout, names, by_file_name=above is by_name or not above)
                    above = above if above is by_name else with_parents(above, heading)
                site, satellite = names.site_and_satellite(objects, above)
                blocks.setdefault(tuple(rest), []).append((number, [satellite, site, *rest.values()]))
        except ValueError as error:
            if not table.faults or table.faults[-1].cause != str(error):
                table.faults.append(Fault(str(error), file=str(path), row=number))
    for columns, rows in blocks.items():
        grid = Grid(iter([(rows[0][0] - 1, ["satellite", "station", *columns]), *rows]))
        table.extend(parse_grid(grid, str(path), layout, style))
    return table


def _refuse_unread_names(row: dict[str, str], layout: Layout, names: Names, by_file_name: bool) -> None:
    """A file's name never overrides a column that could say otherwise, nor a title one that names a known object."""
    for header, cell in row.items():
        if is_wordy(cell) and not match_header(layout, header) and not is_switched_off(layout, header):
            field = "station" if names.site(cell) else "satellite" if names.satellite(cell) else ""
            if field or by_file_name:
                advice = mapping_advice(layout, {header: field or "station"})
                raise ValueError(f'the column {header!r} may name a station or a satellite{advice}, or "" to ignore it')


def _cells(line: str) -> list[str]:
    if separator := next((sign for sign in "\t;," if sign in line), None):
        return [cell.strip(' "') for cell in next(csv.reader([line[:9999]], delimiter=separator))]
    return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]


def _single(text: str) -> tuple[str, ...]:
    """The title of a deck access report, such as Place-Hill."""
    return (text.partition(":")[0],) if re.match(r"(Facility|Place|Target|Satellite)[-/]", text) else ()


def _split_row(header: list[str], cells: list[str], layout: Layout) -> tuple[list[str], dict[str, str]]:
    """The objects that a row names, and its other cells by header."""
    if any(cells[len(header) :]) or len(cells) < len([name for name in header if name]):
        raise ValueError(f"has {len(cells)} cells under a header of {len(header)}; export the report as CSV")
    row = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    objects, rest = list[str](), {}
    named = fields_named(layout, (name for name in row if not number_rank(name)))
    for name, cell in row.items():
        field = match.column.field if (match := match_header(layout, name)) else ""
        if is_switched_off(layout, name) or (field in named and number_rank(name)):
            continue
        if (fold(name) in _OBJECT_COLUMNS and not field) or field in ("satellite", "station"):
            if not cell:
                raise ValueError(f"{name} is empty")
            both = pair(cell) if fold(name) == "strandname" else ()
            objects += both or [f"Facility/{cell}" if field == "station" and not CLASS.match(cell) else cell]
        elif field != "duration_s" and not _NUMBERING.fullmatch(fold(name)):
            rest[name] = cell
    return objects, rest
