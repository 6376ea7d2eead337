"""Stations from GeoJSON points."""

from collections import Counter
from pathlib import Path
from typing import Any

from ttcsched.formats.tables.cells import Style
from ttcsched.formats.tables.columns import STATIONS
from ttcsched.formats.tables.table import Table, inline_table
from ttcsched.formats.tables.vocabulary import match_header
from ttcsched.formats.text import file_error
from ttcsched.model.errors import warn

_PROVIDERS = ("provider", "company", "network", "operator", "owner")


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and bool({"features", "geometry"} & document.keys())


def read_geojson(document: Any, path: Path, style: Style, several: bool) -> Table:
    """Read stations. A feature's properties are the columns, and its number is its row.

    Networks reuse names. So a provider goes before each name among ``several`` files, and before any that repeats.
    """
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise file_error(path, "is not a GeoJSON feature collection")
    records = [_record(feature, path, number) for number, feature in enumerate(features, 1)]
    for record in records:
        if several and record.get("provider") and record.get("name"):
            record["name"] = f"{record['provider']} {record['name']}"
    _tell_namesakes_apart(records)
    return inline_table(records, str(path), STATIONS, style)


def _record(feature: Any, path: Path, number: int) -> dict[str, Any]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [longitude, latitude, *height]}, "properties": dict(known)}:
            record = {**known, "longitude_deg": longitude, "latitude_deg": latitude}
        case _:
            raise file_error(path, "is not a Point feature with coordinates and properties", number)
    if not any(height):  # Mapping tools write a height of 0 for a point that has none.
        return record
    stated = _keys_for("altitude_m", known)
    if stated:
        warn(f"{path}, row {number}: the altitude is that of the coordinates, not of the properties")
    return {key: value for key, value in record.items() if key not in stated} | {"altitude_m": height[0]}


def _tell_namesakes_apart(records: list[dict[str, Any]]) -> None:
    """Put its provider before each name that repeats."""
    keys = [next((key for key in _keys_for("name", record) if key != "id"), "") for record in records]
    uses = Counter(str(record.get(key)) for record, key in zip(records, keys, strict=True))
    for record, key in zip(records, keys, strict=True):
        provider = next((value for name, value in record.items() if name.casefold() in _PROVIDERS and value), None)
        if key and provider and uses[str(record[key])] > 1:
            record[key] = f"{provider} {record[key]}"


def _keys_for(field: str, record: dict[str, Any]) -> list[str]:
    """Return the keys of a record that name this column of the stations."""
    matches = {key: match_header(STATIONS, key) for key in record}
    return [key for key, match in matches.items() if match and match.column.field == field]
