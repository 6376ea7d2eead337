"""Windows from STK access reports, as text or CSV."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.tables.cells import Style, fold
from ttcsched.formats.tables.columns import WINDOWS
from ttcsched.formats.tables.grids import Grid
from ttcsched.formats.tables.headers import match_header
from ttcsched.formats.tables.table import Table, parse_grid
from ttcsched.formats.tables.workbook import Row
from ttcsched.model.errors import Fault, unknown

_HEADER = re.compile(r"(?i)start time \((\w+)\)")
_CLASS = re.compile(r"(?i)^(facility|place|target|satellite)[-/_ ]")
_PAIR = re.compile(r"(?i)(.+?)(?:[-_]To[-_]| to )(.+?)(?::.*| - \w+)?")
_GROUND = re.compile(r"(?i)(facility|place|target)[-/]")
_OBJECT_COLUMNS = ("fromobject", "toobject", "strandname", "name", "object", "asset", "assetname", "target", "place")
_NUMBERING = re.compile(r"access(number)?|(from|to)?pass(number)?|strand(id|number)")
_STATISTICS = re.compile(r"(?i)(global |section )?statistics|(min|max|mean|total) duration|no access found")


def is_report(text: str) -> bool:
    """Whether this is STK's own layout, and not a plain table that borrows its headers."""
    header = re.search(r"(?im)^.*start\stime\s\((utcg|lclg)\).*$", text[:200_000])
    if header is None:
        return False
    named = {match[0].field for cell in _cells(header[0]) if (match := match_header(WINDOWS, cell))}
    return not (named & {"satellite", "request"} and re.search("[\t;,]", header[0]))


def read_report(text: str, path: Path, style: Style, sites: Iterable[str], satellites: Iterable[str]) -> Table:
    """A row's two objects come from its own columns. What those leave open comes from the title, or the file's name."""
    known = _Known({fold(name): name for name in sites}, {fold(name): name for name in satellites})
    table, header, above = Table(WINDOWS), list[str](), _pair(path.stem)
    blocks: dict[tuple[str, ...], list[Row]] = {}
    title_used = False
    for number, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        cells, times = _cells(line), len(re.findall(r"\d:\d\d:\d\d", line))
        filled = [cell for cell in cells if cell]
        if not filled or _STATISTICS.match(filled[0]) or not line.strip("- \t"):
            continue
        try:
            if _HEADER.search(line):
                header, above = cells, () if title_used else above
            elif "Summary Report" in line and len(filled) > 2:
                above = ()  # It lists several objects, and each block has its own title.
            elif len(filled) == 1 and times > 1:
                raise ValueError("its columns have run together; keep the report's spacing, or export it as CSV")
            elif times < 2 and len(filled) <= 2 and (title := _pair(filled[0]) or _single(filled[0])):
                above, title_used = title, False
            elif times > 1 and not header:
                raise ValueError("this row of times stands above the header")
            elif header and len(filled) > 1:
                title_used, (objects, rest) = True, _split_row(header, cells)
                site, satellite = known.site_and_satellite(objects, above)
                blocks.setdefault(tuple(rest), []).append((number, [satellite, site, *rest.values()]))
        except ValueError as error:
            if not table.faults or table.faults[-1].cause != str(error):
                table.faults.append(Fault(str(error), file=str(path), row=number))
    for names, rows in blocks.items():
        grid = Grid(iter([(rows[0][0] - 1, ["satellite", "station", *names]), *rows]))
        table.extend(parse_grid(grid, str(path), WINDOWS, style))
    return table


def _cells(line: str) -> list[str]:
    if separator := next((sign for sign in "\t;," if sign in line), None):
        return [cell.strip(' "') for cell in next(csv.reader([line[:9999]], delimiter=separator))]
    return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]


def _pair(text: str) -> tuple[str, ...]:
    return found.groups() if (found := _PAIR.fullmatch(text)) else ()


def _single(text: str) -> tuple[str, ...]:
    """The title of a deck access report, such as Place-Hill."""
    return (text.partition(":")[0],) if re.match(r"(Facility|Place|Target|Satellite)[-/]", text) else ()


def _split_row(header: list[str], cells: list[str]) -> tuple[list[str], dict[str, str]]:
    """The objects that a row names, and its other cells by header."""
    if any(cells[len(header) :]) or len(cells) < len([name for name in header if name]):
        raise ValueError(f"has {len(cells)} cells under a header of {len(header)}; export the report as CSV")
    row = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    objects, rest = list[str](), {}
    for name, cell in row.items():
        field = match[0].field if (match := match_header(WINDOWS, name)) else ""
        if fold(name) in _OBJECT_COLUMNS or field in ("satellite", "station"):
            if not cell:
                raise ValueError(f"{name} is empty")
            named = _pair(cell) if fold(name) == "strandname" else ()
            objects += named or [f"Facility/{cell}" if field == "station" and not _CLASS.match(cell) else cell]
        elif field != "duration_s" and not _NUMBERING.fullmatch(fold(name)):
            rest[name] = cell
    return objects, rest


class _Known(NamedTuple):
    """The scenario's names, by their folded form: STK writes underscores for spaces."""

    sites: dict[str, str]
    satellites: dict[str, str]

    def site_and_satellite(self, objects: list[str], above: tuple[str, ...]) -> tuple[str, str]:
        """The row's own objects count before those ``above`` it."""
        every = [*objects, *above]
        if len(every) < 2:
            fix = "export it as text with its titles, or add the From Object and To Object columns"
            name = "" if objects else ", or name a file of one pair like Kashi-To-SAT1.csv"
            raise ValueError(f"the report does not say whose accesses these are; {fix}{name}")
        sites = [_look_up(each, self.sites) for each in every]
        own = len(objects) if len(objects) > 1 else len(every)
        at = next((at for at, site in enumerate(sites[:own]) if site), None)
        if at is None:
            first, second = (_CLASS.sub("", each) for each in every[:2])
            raise ValueError(f"{unknown('station', first, self.sites.values())} ({second!r} is none either)")
        others = [each for nth, each in enumerate(every[:own]) if nth != at]
        space = next((each for each in others if not _look_up(each, self.sites)), others[0])
        if len(objects) == 1 and at and _GROUND.match(objects[0]):
            raise ValueError(unknown("station", _CLASS.sub("", objects[0]), self.sites.values()))
        return sites[at] or "", _look_up(space, self.satellites) or _CLASS.sub("", space)


def _look_up(name: str, known: dict[str, str]) -> str | None:
    """A name can carry its class before it, and a sensor after it."""
    bare = _CLASS.sub("", name)
    forms = [name, bare, *reversed(re.split("[/]|-Sensor-", bare))]
    return next((known[fold(form)] for form in forms if fold(form) in known), None)
