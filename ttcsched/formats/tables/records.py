"""A table from a JSON list of records, as web services give them."""

import math
import re
import reprlib
from pathlib import Path
from typing import Any

from ttcsched.formats.tables.cells import Style, fold
from ttcsched.formats.tables.columns import BOOKINGS, WINDOWS, Layout
from ttcsched.formats.tables.qualifiers import is_qualifier
from ttcsched.formats.tables.table import Table, inline_table
from ttcsched.formats.tables.vocabulary import fields_named
from ttcsched.formats.text import file_error

_MORE = re.compile(r"next(page)?(token|marker|cursor|link|url)?|(has|is)(more|next(page)?|truncated)")
"""The keys, folded, by which services say that another page follows."""


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', text[:2000]))


def read_records(document: Any, path: Path, layout: Layout, style: Style) -> Table:
    """Read a list of records, which may be wrapped in an object. A record's number is its row."""
    records = document
    is_last_page = None
    if isinstance(document, dict):
        records, is_last_page = _unwrapped(document, path, layout)
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise file_error(path, "is not a record with named values", number)
    table = inline_table(map(_flat, records), str(path), layout, style)
    table.is_last_page = is_last_page
    return table


def _unwrapped(document: dict[str, Any], path: Path, layout: Layout) -> tuple[list[Any], bool | None]:
    """Return the records in an object, and whether they are a list's last page. A lone record is no page."""
    lists = {key: value for key, value in document.items() if _is_a_list_of_records(value)}
    if not lists or (layout.name not in document and _is_record(document, layout)):
        return [document], None
    filled = [key for key in lists if lists[key]]
    if layout.name in lists:
        records = lists[layout.name]
    elif len(filled) > 1:
        raise file_error(path, f"has several lists of records ({', '.join(filled)}); name one {layout.name!r}")
    else:
        records = lists[filled[0]] if filled else []
    around = {key: value for key, value in document.items() if not isinstance(value, dict | list)}
    for value in document.values():
        if isinstance(value, dict):
            around = value | around
    has_more = any(value for key, value in around.items() if _MORE.fullmatch(fold(key)))
    return _with_common_values(records, around, layout), not has_more


def _is_a_list_of_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Return a record's fields as plain cells, with those that some services put under ``properties``."""
    if isinstance(record.get("properties"), dict):
        record = {key: value for key, value in record.items() if key != "properties"} | record["properties"]
    return {key: _plain(value) for key, value in record.items()}


def _is_record(document: dict[str, Any], layout: Layout) -> bool:
    """Return whether an object is a lone record, although it has lists. A record has a column beside its name."""
    named = fields_named(layout, document)
    return len(named) > 1 and (layout != WINDOWS or {"start", "end"} <= named)


def _with_common_values(records: list[Any], around: dict[str, Any], layout: Layout) -> list[Any]:
    """Give the records a zone, a unit, a satellite or a station that is named only beside their list."""
    lacking = {"satellite", "station"} - fields_named(layout, {key for record in records for key in record})
    if layout not in (WINDOWS, BOOKINGS):
        lacking = set()
    common = {key: value for key, value in around.items() if fields_named(layout, [key]) & lacking or is_qualifier(key)}
    return [common | record for record in records] if common else records


def _plain(value: Any) -> Any:
    match value:
        case {"value": None as amount} | {"value": int() | float() | str() as amount, "unit": "DEGREE_ANGLE"}:
            return _plain(amount)
        case {"value": int() | float() as amount, "unit": str(unit)}:
            return math.degrees(amount) if unit == "RADIAN" else f"{amount} {unit}"
        case dict():
            return reprlib.repr(value)
    return value.strip() if isinstance(value, str) else value
