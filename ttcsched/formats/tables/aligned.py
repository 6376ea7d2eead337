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
    """Two spaces or more part the cells."""
    return _CELL.findall(line)


def aligned_rows(text: str, path: Path, layout: Layout, sites: Container[str]) -> Iterator[Row]:
    header, above, added = list[re.Match[str]](), dict[str, str](), list[str]()
    for number, line in enumerate(text.replace("\xa0", " ").expandtabs().split("\n"), 1):
        cells, times = list(_CELL.finditer(line)), len(re.findall(r"\d:\d\d", line))
        texts = [cell[0] for cell in cells]
        said = {field: found[1] for field, words in _ABOVE.items() if (found := words.fullmatch(line.strip()))}
        if not line.strip("-=_+| "):
            continue
        if layout == WINDOWS and said and times < 2:
            # gpredict writes a station's place after its name.
            above |= {k: v if k == "satellite" or v in sites else v.partition(",")[0] for k, v in said.items()}
        elif header_score(layout, texts) > 1 and not times and not any(each[0].isdigit() for each in texts):
            named = fields_named(layout, texts)
            header, added = cells, [field for field in above if field not in named]
            yield number, [*added, *texts]
        elif not header:
            yield number, texts
        elif layout != WINDOWS or ((times or re.search(r"\d{8}|\d{5}\.\d{5}", line)) and (len(cells) > 1 or times > 1)):
            yield number, [*(above[field] for field in added), *_under(header, cells, path, number)]


def _under(header: list[re.Match[str]], cells: list[re.Match[str]], path: Path, number: int) -> list[str]:
    """Where a row has empty cells, the others belong to the header that they stand under."""
    if len(cells) == len(header):
        return [cell[0] for cell in cells]
    row = [""] * len(header)
    for cell in cells:
        over = [at for at, name in enumerate(header) if name.start() < cell.end() and cell.start() < name.end()]
        if len(over) != 1 or row[over[0]]:
            raise file_error(path, f"{cell[0]!r} stands under no one header; keep two spaces between columns", number)
        row[over[0]] = cell[0]
    return row
