"""A text or xlsx file to a grid of cells."""

import csv
import io
import re
from collections.abc import Container, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.tables.aligned import aligned_cells, aligned_rows
from ttcsched.formats.tables.cells import fold
from ttcsched.formats.tables.columns import LAYOUTS, Layout
from ttcsched.formats.tables.vocabulary import header_score
from ttcsched.formats.tables.workbook import Row, read_sheets
from ttcsched.formats.text import file_error
from ttcsched.model.errors import warn

_XLSX = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
TITLE_ROWS = 50
"""The header is looked for in this many rows that are not empty."""


class Grid(NamedTuple):
    """Numbered rows of trimmed cells, without the empty rows. An empty cell is ""."""

    rows: Iterator[Row]
    decimal_comma: bool = False


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _OLD_EXCEL))


def workbook_grid(data: bytes, path: Path, layout: Layout) -> Grid:
    if data.startswith(_OLD_EXCEL):
        raise file_error(path, "is an old or a password-protected Excel file; save it as plain xlsx or CSV")
    return Grid(iter(_sheet_rows(read_sheets(data, path), path, layout)))


def text_grid(text: str, path: Path, layout: Layout, sites: Container[str] = ()) -> Grid:
    """Split by the separator under which the header reads best."""
    top = [line[0][:9999] for line in islice(re.finditer(r"[^\n]*\w[^\n]*", text), TITLE_ROWS)]

    def score(separator: str) -> int:
        return max((header_score(layout, line.replace('"', "").split(separator)) for line in top), default=0)

    separator = max(",;\t|，", key=score)
    aligned_score = max((header_score(layout, aligned_cells(line)) for line in top), default=0)
    if aligned_score > max(score(separator), 1):
        return Grid(aligned_rows(text, path, layout, sites))
    return Grid(_text_rows(text, path, separator), decimal_comma=separator == ";")


def _text_rows(text: str, path: Path, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and row[-1].endswith("\n") and text.count('"') % 2:
                raise file_error(path, "a quotation mark is opened and never closed", line)
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise file_error(path, f"cannot be read as a table: {error}", line) from None


def _sheet_rows(sheets: dict[str, list[Row]], path: Path, layout: Layout) -> list[Row]:
    """Return the sheet that is named after the table, or else the one whose header suits it best."""

    def score(title: str, kind: Layout) -> int:
        return max((header_score(kind, cells) for _, cells in sheets[title][:TITLE_ROWS]), default=0)

    scores = {title: score(title, layout) for title in sheets}
    best = [title for title in sheets if fold(title) == layout.name]
    best = best or [title for title in sheets if scores[title] == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise file_error(path, f"sheets {', '.join(best)} all look like {layout.name}; name one {layout.name!r}")
    tables = [each.name for each in LAYOUTS]
    others = [title for title in sheets if title != best[0] and fold(title) not in tables]
    for title in others:
        if scores[title] >= max(2, len(layout.required), *(score(title, each) for each in LAYOUTS)):
            warn(f"{path}: only the sheet {best[0]!r} is read, although {title!r} also looks like {layout.name}")
    return sheets[best[0]] if best else []
