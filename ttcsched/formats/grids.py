"""A CSV, TSV or xlsx file to a grid of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ttcsched.formats.cells import fold
from ttcsched.formats.columns import Layout, match_header
from ttcsched.formats.text import decode, file_error
from ttcsched.model.errors import InputError
from ttcsched.model.limits import MAX_FILE_BYTES

Row = tuple[int, list[Any]]
_XLSX, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
TITLE_ROWS = 50
"""The header is looked for in this many rows that are not empty."""


class Grid(NamedTuple):
    """Numbered rows of trimmed cells, without the empty rows. An empty cell is ""."""

    rows: Iterator[Row]
    decimal_comma: bool = False


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _OLD_EXCEL))


def read_grid(data: bytes, path: Path, layout: Layout, encoding: str | None) -> Grid:
    if data.startswith(_XLSX):
        return Grid(iter(_sheet_rows(data, path, layout)))
    if data.startswith(_OLD_EXCEL):
        raise file_error(path, "is an old or a password-protected Excel file; save it as plain xlsx or CSV")
    return text_grid(decode(data, path, encoding), path, layout)


def text_grid(text: str, path: Path, layout: Layout) -> Grid:
    """Split by the separator under which the header reads best."""
    lines = list(islice(re.finditer(r"[^\n]*\w[^\n]*", text), TITLE_ROWS))

    def score(separator: str) -> int:
        return max(
            (header_score(layout, line[0][:9999].replace('"', "").split(separator)) for line in lines),
            default=0,
        )

    separator = max(",;\t|，", key=score)
    return Grid(_text_rows(text, path, separator), decimal_comma=separator == ";")


def header_score(layout: Layout, cells: list[Any]) -> int:
    matches = (match_header(layout, cell) for cell in cells if isinstance(cell, str))
    return len({match[0].field for match in matches if match})


def _text_rows(text: str, path: Path, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and row[-1].endswith("\n") and text.count('"') % 2:
                raise file_error(path, "a quotation mark is opened and never closed", line)
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise file_error(path, f"cannot be read as a table: {error}", line) from None


def _sheet_rows(data: bytes, path: Path, layout: Layout) -> list[Row]:
    """The sheet that is named after the table, or else the one whose header suits it best."""
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise file_error(path, f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB")
        sheets = _workbook(data, path)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise file_error(path, f"is not a readable xlsx workbook: {error}") from None
    for title, rows in sheets.items():
        if fold(title) == layout.name:
            return rows
    scores = {t: max((header_score(layout, r) for _, r in rows[:TITLE_ROWS]), default=0) for t, rows in sheets.items()}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise file_error(path, f"sheets {', '.join(best)} all look like {layout.name}; name one {layout.name!r}")
    return sheets[best[0]] if best else []


def _workbook(data: bytes, path: Path) -> dict[str, list[Row]]:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    with warnings.catch_warnings(action="ignore"):
        values, written = (openpyxl.load_workbook(io.BytesIO(data), True, data_only=only) for only in (True, False))
        for sheet, source in zip(values.worksheets, written.worksheets, strict=True):
            sheet.reset_dimensions()
            source.reset_dimensions()
            sheets[sheet.title] = []
            for number, (row, formulas) in enumerate(zip(sheet.iter_rows(), source.values, strict=True), 1):
                for cell, formula in zip(row, formulas, strict=False):
                    if cell.value is None and cell.data_type == "n" and formula is not None:
                        raise file_error(
                            path, f"the formula {formula} has no saved value; open and save the file", number
                        )
                cells = [
                    c.value.strip() if isinstance(c.value, str) else "" if c.value is None else c.value for c in row
                ]
                if any(cell != "" for cell in cells):
                    sheets[sheet.title].append((number, cells))
    return sheets
