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
    """A feature's properties are columns of the stations table, and its number is its row.

    Networks reuse names. So a provider goes before each name among ``several`` files, and before any that repeats.
    """
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise file_error(path, "is not a GeoJSON feature collection")
    records = []
    for number, feature in enumerate(features, 1):
        match feature:
            case {
                "geometry": {"type": "Point", "coordinates": [longitude, latitude, *up]},
                "properties": dict(known),
            }:
                record: dict[str, Any] = {**known, "longitude_deg": longitude, "latitude_deg": latitude}
                if several and known.get("provider") and known.get("name"):
                    record["name"] = f"{known['provider']} {known['name']}"
                # Mapping tools write a height of 0 for a point that has none.
                stated = [key for key in known if (m := match_header(STATIONS, key)) and m.column.field == "altitude_m"]
                if stated and any(up):
                    warn(f"{path}, row {number}: the altitude is that of the coordinates, not of the properties")
                    record = {key: value for key, value in record.items() if key not in stated}
                records.append(record | ({"altitude_m": up[0]} if any(up) else {}))
            case _:
                raise file_error(path, "is not a Point feature with coordinates and properties", number)
    keys = [
        next((k for k in r if (m := match_header(STATIONS, k)) and m.column.field == "name" and k != "id"), "")
        for r in records
    ]
    uses = Counter(str(record.get(key)) for record, key in zip(records, keys, strict=True))
    for record, key in zip(records, keys, strict=True):
        provider = next((value for name, value in record.items() if name.casefold() in _PROVIDERS and value), None)
        if key and provider and uses[str(record[key])] > 1:
            record[key] = f"{provider} {record[key]}"
    return inline_table(records, str(path), STATIONS, style)
