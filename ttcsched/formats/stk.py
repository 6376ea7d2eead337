"""Windows from STK access reports, as text or CSV."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

from ttcsched.formats.cells import Style, fold
from ttcsched.formats.columns import WINDOWS, match_header
from ttcsched.formats.grids import Grid, Row
from ttcsched.formats.table import Table, parse_grid
from ttcsched.model.errors import Fault, unknown

_HEADER = re.compile(r"(?i)start time \((\w+)\)")
_CLASS = re.compile(r"(?i)^(facility|place|target|satellite)[-/_ ]")
_PAIR = re.compile(r"(?i)(.+?)(?:[-_]To[-_]| to )(.+?)(?::.*| - \w+)?")
_STATISTICS = re.compile(r"(?i)(global |section )?statistics|(min|max|mean|total) duration|no access found")


def is_report(text: str) -> bool:
    """Whether this is STK's own layout, and not a plain table that borrows its headers."""
    header = re.search(r"(?im)^.*start\stime\s\((utcg|lclg)\).*$", text[:200_000])
    if header is None:
        return False
    named = {match[0].field for cell in _cells(header[0]) if (match := match_header(WINDOWS, cell))}
    return not (named & {"satellite", "request"} and re.search("[\t;,]", header[0]))


def read_report(text: str, path: Path, style: Style, sites: Iterable[str], satellites: Iterable[str]) -> Table:
    """Each block's two objects come from its From and To columns, its title, or else the file's name."""
    known = {fold(name): name for name in sites}, {fold(name): name for name in satellites}
    table, header = Table(WINDOWS), []
    pair = _PAIR.fullmatch(path.stem)
    blocks: dict[tuple[str, ...], list[Row]] = {}
    title_used = False
    for number, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        cells = _cells(line)
        if not cells or _STATISTICS.match(cells[0]) or not line.strip("- \t"):
            continue
        if _HEADER.search(line):
            header, pair = cells, None if title_used else pair
        elif "Summary Report" in line and len(cells) > 2:
            pair = None  # It lists several objects, and each block has its own title.
        elif len(cells) == 1 and len(re.findall(r"\d:\d\d:\d\d", line)) > 1:
            cause = "its columns have run together; keep the report's spacing, or export it as CSV"
            table.faults.append(Fault(cause, file=str(path), row=number))
        elif len(cells) <= 2 and (title := _PAIR.fullmatch(cells[0])):
            pair, title_used = title, False
        elif header and len(cells) > 1:
            row = {fold(re.sub(r"\(.*", "", name)): cell for name, cell in zip(header, cells, strict=False)}
            ends: tuple[str, ...] | None = (
                (row["fromobject"], row["toobject"]) if {"fromobject", "toobject"} <= set(row) else None
            )
            strand = _PAIR.fullmatch(row.get("strandname", ""))
            ends, title_used = strand.groups() if strand else ends, True
            try:
                site, satellite = _objects(ends or (pair.groups() if pair else None), *known)
            except ValueError as error:
                table.faults.append(Fault(str(error), file=str(path), row=number))
                header = header if ends else []
                continue
            names = tuple(name for name in header if re.match(r"(?i)st(art|op) time", name))
            blocks.setdefault(names, []).append(
                (number, [satellite, site, row.get("starttime", ""), row.get("stoptime", "")])
            )
    for names, rows in blocks.items():
        grid = Grid(iter([(rows[0][0] - 1, ["satellite", "station", *names]), *rows]))
        table.extend(parse_grid(grid, str(path), WINDOWS, style))
    return table


def _cells(line: str) -> list[str]:
    separator = next((sign for sign in "\t;," if sign in line), None)
    cells = next(csv.reader([line[:9999]], delimiter=separator)) if separator else re.split(r"\s{2,}", line)
    return [cell for cell in (cell.strip(' "') for cell in cells) if cell]


def _objects(ends: tuple[str, ...] | None, sites: dict[str, str], satellites: dict[str, str]) -> tuple[str, str]:
    """The site and the satellite, in the scenario's spelling. STK writes underscores for spaces."""
    if ends is None:
        raise ValueError(
            "the report does not say whose accesses these are; export it as text, add the From Object and "
            "To Object columns, or name a file of one block like Kashi-To-SAT1.csv"
        )
    forms = [[end, _CLASS.sub("", end), *reversed(re.split("[/]|-Sensor-", _CLASS.sub("", end)))] for end in ends]
    for ground, space in (forms, forms[::-1]):
        if site := next((sites[fold(form)] for form in ground if fold(form) in sites), None):
            return site, next((satellites[fold(form)] for form in space if fold(form) in satellites), space[1])
    raise ValueError(f"{unknown('station', forms[0][1], sites.values())} ({forms[1][1]!r} is none either)")
