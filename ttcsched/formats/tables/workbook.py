"""An xlsx file to the rows of each sheet, as a person sees them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from pathlib import Path
from typing import Any

from ttcsched.formats.text import file_error
from ttcsched.model.ceilings import MAX_COLUMNS, MAX_FILE_BYTES, MAX_SHEET_ROWS
from ttcsched.model.errors import InputError

Row = tuple[int, list[Any]]
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_MOST_MERGED = 1_000_000


class Unreadable(str):
    """A cell that looks empty, and is an error in any column that is read."""

    cause: str

    def __new__(cls, cause: str) -> "Unreadable":
        cell = super().__new__(cls, "")
        cell.cause = cause
        return cell


def read_sheets(data: bytes, path: Path) -> dict[str, list[Row]]:
    """Return each sheet's numbered rows of trimmed cells, without the empty rows."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise file_error(path, f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):
            return _sheets(data, archive, path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise file_error(path, f"is not a readable xlsx workbook: {error}") from None


def _sheets(data: bytes, archive: zipfile.ZipFile, path: Path) -> dict[str, list[Row]]:
    import openpyxl

    sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True).worksheets:
        rows = _rows(sheet, path)
        # openpyxl tells of merged cells only if it holds the whole sheet in memory.
        merged = 0
        for cells_range in map(bytes.decode, _MERGED.findall(archive.read(sheet._worksheet_path))):
            merged += _spread(rows, cells_range, _MOST_MERGED - merged, path)
        sheets[sheet.title] = list(rows.items())
    return sheets


def _rows(sheet: Any, path: Path) -> dict[int, list[Any]]:
    rows: dict[int, list[Any]] = {}
    for (number, values), (_, formulas) in zip(_stored_rows(sheet, True), _stored_rows(sheet, False), strict=True):
        if number > MAX_SHEET_ROWS:
            raise file_error(path, f"has a row numbered {number:,}, past a sheet's last of {MAX_SHEET_ROWS:,}")
        for cell, formula in zip(values, formulas, strict=True):
            if cell["value"] is None and cell["data_type"] == "n" and formula["value"] is not None:
                cause = f"the formula {formula['value']} has no saved value; open and save the file"
                raise file_error(path, cause, number)
            shown = _shown(sheet, cell)
            if shown != "" or isinstance(shown, Unreadable):
                # All that lies past the limit goes to one column, for which a sheet that is read is refused.
                column = min(cell["column"], MAX_COLUMNS + 1)
                cells = rows.setdefault(number, [])
                cells += [""] * (column - len(cells))
                cells[column - 1] = shown
    return {number: cells for number, cells in sorted(rows.items()) if any(cell != "" for cell in cells)}


def _stored_rows(sheet: Any, values: bool) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """Yield only the cells that the file holds, as values or formulas. openpyxl's own rows fill in all between."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    with sheet._get_source() as source:
        formats = book._date_formats, book._timedelta_formats
        yield from WorkSheetParser(source, sheet._shared_strings, values, book.epoch, *formats).parse()


def _shown(sheet: Any, cell: dict[str, Any]) -> Any:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.styles.numbers import is_datetime

    value = cell["value"]
    if cell["data_type"] == "e":
        return Unreadable(f"is the spreadsheet error {value}")
    if isinstance(value, str):
        return value.strip().replace("_x005F_", "_")
    is_midnight = isinstance(value, datetime) and value.time() == time()
    if is_midnight and is_datetime(ReadOnlyCell(sheet, **cell).number_format) == "date":
        return value.date()
    return "" if value is None else value


def _spread(rows: dict[int, list[Any]], cells_range: str, most: int, path: Path) -> int:
    """Give a merged value to each of its rows. Over several columns, its meaning is not known.

    Return the number of cells, of which there may be ``most``.
    """
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(cells_range)
    top_row = rows.get(top, [])
    value = top_row[left - 1] if left <= len(top_row) else ""
    if value == "":
        return 0
    right = max(min(right, MAX_COLUMNS), left)
    size = (right - left + 1) * (bottom - top + 1)
    if size > most:
        raise file_error(path, f"with {cells_range}, the merged cells are above the limit of {_MOST_MERGED:,}", top)
    across = Unreadable(f"is merged with the cell on its left ({cells_range}); unmerge them and fill in each")
    for row in (rows[number] for number in range(top, bottom + 1) if number in rows):
        row += [""] * (right - len(row))
        row[left - 1 : right] = [value, *[across] * (right - left)]
    return int(size)
