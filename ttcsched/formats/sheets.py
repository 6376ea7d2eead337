"""Writes tables as the sheets of a workbook, in which no text can become a formula."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ttcsched.formats.tables.cells import escape

TIME = "yyyy-mm-dd hh:mm:ss"
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
"""A workbook spells a character as _x0041_, so the first underscore of such a text must be spelt that way too."""
Columns = Mapping[str, Sequence[Any]]


def workbook_of(sheets: Mapping[str, Columns], formats: Mapping[str, str]) -> bytes:
    """Return a workbook with these sheets. ``formats`` has the format of numbers under some of their headers."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for column, (header, values) in enumerate(columns.items(), 1):
            top = sheet.cell(1, column, header)
            top.font = openpyxl.styles.Font(bold=True)
            widest = max([len(header) + 2, *(len(str(value)) for value in values if not isinstance(value, float))])
            sheet.column_dimensions[top.column_letter].width = min(widest, 60) + 3
            for row, value in enumerate(values, 2):
                if isinstance(value, str) and value:
                    _put_text(sheet.cell(row, column), value)
                elif value not in (None, ""):
                    sheet.cell(row, column, value).number_format = formats.get(header, "General")
        sheet.auto_filter.ref = sheet.dimensions
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _put_text(cell: Any, text: str) -> None:
    cell.value = _LIKE_AN_ESCAPE.sub("_x005F_", escape(text) if text.startswith("'") else text)
    cell.data_type = "s"
    cell.quotePrefix = escape(text) != text
