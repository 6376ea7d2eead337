"""A table from a JSON list of records, as web services give them."""

import json
import math
import re
from pathlib import Path
from typing import Any

from ttcsched.formats.tables.cells import Style
from ttcsched.formats.tables.columns import Layout
from ttcsched.formats.tables.headers import header_score
from ttcsched.formats.tables.table import Table, inline_table
from ttcsched.formats.text import file_error
from ttcsched.model.errors import warn

_MORE = ("nextToken", "next")
"""The keys by which AWS and SatNOGS say that another page follows."""


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', text[:2000]))


def read_records(document: Any, path: Path, layout: Layout, style: Style) -> Table:
    """The list may be wrapped in an object. A record's number is its row."""
    records = document
    if isinstance(document, dict) and layout.name not in document and _is_record(document, layout):
        records = [document]
    elif isinstance(document, dict):
        lists = {k: v for k, v in document.items() if isinstance(v, list) and all(isinstance(r, dict) for r in v)}
        filled = [key for key in lists if lists[key]]
        if layout.name not in lists and len(filled) > 1:
            raise file_error(path, f"has several lists of records ({', '.join(filled)}); name one {layout.name!r}")
        records = lists.get(layout.name, lists[filled[0]] if filled else [] if lists else [document])
        if lists and any(document.get(key) for key in _MORE):
            warn(f"{path}: this is one page of a longer list; give the other pages too")
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise file_error(path, "is not a record with named values", number)
    return inline_table(({key: _plain(value) for key, value in r.items()} for r in records), str(path), layout, style)


def _is_record(document: dict[str, Any], layout: Layout) -> bool:
    """A lone record can have lists of its own, and so look like a wrapper. It has a column beside its name."""
    return header_score(layout, list(document)) > 1


def _plain(value: Any) -> Any:
    match value:
        case {"value": None as amount} | {"value": amount, "unit": "DEGREE_ANGLE"}:
            return _plain(amount)
        case {"value": int() | float() as amount, "unit": str(unit)}:
            return math.degrees(amount) if unit == "RADIAN" else f"{amount} {unit}"
        case dict():
            return json.dumps(value)
    return value.strip() if isinstance(value, str) else value
