"""Tables whose columns are aligned by spaces. In a list of passes, the lines above may say whose they are."""

import re
from collections.abc import Container, Iterator
from pathlib import Path

from ttcsched.formats.tables.columns import WINDOWS, Layout
from ttcsched.formats.tables.vocabulary import fields_named, header_score
from ttcsched.formats.tables.workbook import Row
from ttcsched.formats.text import file_error

_CELL = re.compile(r"\S+(?: \S+)*")
_ABOVE = {
    "satellite": re.compile(
        r"(?i)(?:(?:target|satellite|spacecraft|object|卫星) *[:：]|(?:upcoming )?passes (?:for|of)) *(.+)"
    ),
    "station": re.compile(r"(?i)(?:observer|(?:ground )?station|site|facility|测站|地面站) *[:：] *(.+)"),
}


def aligned_cells(line: str) -> list[str]:
    """Split a line wherever it has two spaces or more."""
    return _CELL.findall(line)


def aligned_rows(text: str, path: Path, layout: Layout, sites: Container[str]) -> Iterator[Row]:
    """Yield the rows. A satellite or a station that is named above a header becomes a column of its own."""
    header: list[re.Match[str]] = []
    above: dict[str, str] = {}
    added: list[str] = []
    for number, line in enumerate(text.replace("\xa0", " ").expandtabs().split("\n"), 1):
        if not line.strip("-=_+| "):
            continue
        cells = list(_CELL.finditer(line))
        texts = [cell[0] for cell in cells]
        times = len(re.findall(r"\d:\d\d", line))
        names = _names_in(line, sites)
        if layout == WINDOWS and names and times < 2:
            above |= names
        elif header_score(layout, texts) > 1 and not times and not any(each[0].isdigit() for each in texts):
            header = cells
            added = [field for field in above if field not in fields_named(layout, texts)]
            yield number, [*added, *texts]
        elif not header:
            yield number, texts
        elif layout != WINDOWS or _could_be_a_pass(line, len(cells), times):
            yield number, [*(above[field] for field in added), *_under(header, cells, path, number)]


def _names_in(line: str, sites: Container[str]) -> dict[str, str]:
    """Return the satellite or the station that a line such as "Observer: Hill" names."""
    found = {}
    for field, words in _ABOVE.items():
        said = words.fullmatch(line.strip())
        if said:
            found[field] = said[1]
    if "station" in found and found["station"] not in sites:  # gpredict writes a station's place after its name.
        found["station"] = found["station"].partition(",")[0]
    return found


def _could_be_a_pass(line: str, cells: int, times: int) -> bool:
    has_a_time = times or re.search(r"\d{8}|\d{5}\.\d{5}", line)
    return bool(has_a_time and (cells > 1 or times > 1))


def _under(header: list[re.Match[str]], cells: list[re.Match[str]], path: Path, number: int) -> list[str]:
    """Return a row's cells. If some are empty, the others belong to the headers that they stand under."""
    if len(cells) == len(header):
        return [cell[0] for cell in cells]
    row = [""] * len(header)
    for cell in cells:
        over = [at for at, name in enumerate(header) if name.start() < cell.end() and cell.start() < name.end()]
        if len(over) != 1 or row[over[0]]:
            raise file_error(path, f"{cell[0]!r} stands under no one header; keep two spaces between columns", number)
        row[over[0]] = cell[0]
    return row
