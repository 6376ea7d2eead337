"""An xlsx file to the rows of each sheet, as a person sees them."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from ttcsched.formats.text import file_error
from ttcsched.model.errors import InputError
from ttcsched.model.limits import MAX_FILE_BYTES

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
    """Numbered rows of trimmed cells, without the empty rows."""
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
    values, written = (openpyxl.load_workbook(io.BytesIO(data), True, data_only=only) for only in (True, False))
    for sheet, source in zip(values.worksheets, written.worksheets, strict=True):
        sheet.reset_dimensions()
        source.reset_dimensions()
        rows = {}
        for number, (row, formulas) in enumerate(zip(sheet.iter_rows(), source.values, strict=True), 1):
            for cell, formula in zip(row, formulas, strict=False):
                if cell.value is None and cell.data_type == "n" and formula is not None:
                    raise file_error(path, f"the formula {formula} has no saved value; open and save the file", number)
            cells = list(map(_shown, row))
            if any(cell != "" for cell in cells):
                rows[number] = cells
        # openpyxl tells of merged cells only if it holds the whole sheet in memory.
        for cells_range in _MERGED.findall(archive.read(sheet._worksheet_path)):
            _spread(rows, cells_range.decode(), path)
        sheets[sheet.title] = list(rows.items())
    return sheets


def _shown(cell: Any) -> Any:
    if cell.data_type == "e":
        return Unreadable(f"is the spreadsheet error {cell.value}")
    return cell.value.strip() if isinstance(cell.value, str) else "" if cell.value is None else cell.value


def _spread(rows: dict[int, list[Any]], cells_range: str, path: Path) -> None:
    """A value that is merged over several rows holds for each. Over several columns, its meaning is not known."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(cells_range)
    if (value := [*rows.get(top, [])[left - 1 : left], ""][0]) == "":
        return
    if (right - left + 1) * (bottom - top + 1) > _MOST_MERGED:
        raise file_error(path, f"the merged cells {cells_range} are above the limit of {_MOST_MERGED:,}", top)
    across = Unreadable(f"is merged with the cell on its left ({cells_range}); unmerge them and fill in each")
    for row in (rows[number] for number in range(top, bottom + 1) if number in rows):
        row += [""] * (right - len(row))
        row[left - 1 : right] = [value, *[across] * (right - left)]
