"""Orbit Mean-elements Messages as JSON, CSV, XML or KVN, and element lines inside them."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ttcsched.formats.elements.entry import Entry, catalogue_number, plausible, require_sgp4, stand_in_number
from ttcsched.formats.elements.tle import tle_entries
from ttcsched.formats.tables import cells, moments
from ttcsched.formats.text import file_error, parse_json
from ttcsched.formats.xml_files import parse_xml, xml_fields
from ttcsched.model.errors import InputError
from ttcsched.orbits.elements import Elements

Found = TypeVar("Found")
Message = tuple[int, dict[str, Any]]
_NUMBERS = {
    "revolutions_per_day": "MEAN_MOTION",
    "eccentricity": "ECCENTRICITY",
    "inclination_deg": "INCLINATION",
    "node_deg": "RA_OF_ASC_NODE",
    "perigee_deg": "ARG_OF_PERICENTER",
    "anomaly_deg": "MEAN_ANOMALY",
    "bstar": "BSTAR",
}
_EXPECTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "TIME_SYSTEM": ("UTC",),
    "REF_FRAME": ("TEME",),
    "CENTER_NAME": ("EARTH",),
}


def omm_entries(text: str, path: Path) -> list[Entry] | None:
    """None if the text is no OMM."""
    top = text[:20_000].lstrip()
    if re.match(r"\{|\[\s*[{\]]", top):
        messages = _json(text, path)
    elif top.startswith("<"):
        messages = ((number, xml_fields(each)) for number, each in enumerate(parse_xml(text, path).iter("segment"), 1))
    elif re.search(r"(?m)^\s*(CCSDS_OMM_VERS|MEAN_MOTION)\s*=", top):
        messages = _kvn(text)
    elif header := re.search(r"(?im)^.*MEAN[_ ]MOTION.*$", text[:20_000]):
        messages = _csv(text, header, path)
    else:
        return None
    return [_lines_entry(path, *each) or _entry(path, *each) for each in messages]


def _json(text: str, path: Path) -> Iterator[Message]:
    document = parse_json(text, path)
    if isinstance(document, dict) and len(lists := [v for v in document.values() if isinstance(v, list) and v]) == 1:
        document = lists[0] if isinstance(lists[0][0], dict) else document
    for number, message in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(message, dict):
            raise file_error(path, "is not an OMM object", number)
        yield number, message


def _kvn(text: str) -> Iterator[Message]:
    first, message = 1, dict[str, str]()
    for number, line in enumerate(text.split("\n"), 1):
        if not (pair := re.match(r"\s*(\w+)\s*=(.*)", line)) or pair[1] == "COMMENT":
            continue
        if pair[1] in message:
            yield first, message
            first, message = number, {}
        message[pair[1]] = re.sub(r"\[.*\]\s*$", "", pair[2]) if pair[1] in _NUMBERS.values() else pair[2]
    yield first, message


def _csv(text: str, header: re.Match[str], path: Path) -> Iterator[Message]:
    above = text.count("\n", 0, header.start())
    reader = csv.DictReader(io.StringIO(text[header.start() :]), delimiter=max(",;\t|", key=header[0].count))
    try:
        for row in reader:
            if any(row.get(None) or []):
                raise file_error(path, "has more cells than the header", above + reader.line_num)
            if any(isinstance(cell, str) and cell.strip() for cell in row.values()):
                yield above + reader.line_num, row
    except csv.Error as error:
        raise file_error(path, f"cannot be read as a table: {error}", above + reader.line_num) from None


def _lines_entry(path: Path, row: int, message: dict[str, Any]) -> Entry | None:
    """A record without mean elements of its own, but with the two lines, as SatNOGS gives them."""
    fields = {cells.fold(key): str(value) for key, value in message.items() if key and value}
    lines = [next((fields[k] for k in (f"tle{n}", f"tleline{n}", f"line{n}") if k in fields), "") for n in range(3)]
    text = "\n".join(lines[1:]) if all(lines[1:]) else fields.get("tle", "")
    if "meanmotion" in fields or not text:
        return None
    name = lines[0] or next((fields[key] for key in ("name", "objectname", "satname") if key in fields), "")

    def here(read: Callable[[], Found]) -> Found:
        try:
            return read()
        except InputError as error:
            raise InputError(*(replace(fault, row=row) for fault in error.faults)) from None

    if len(found := here(lambda: list(tle_entries(f"{name}\n{text}", path)))) != 1:
        raise file_error(path, "its lines are not one element set", row)
    return found[0]._replace(parse=lambda: here(found[0].parse))


def _entry(path: Path, row: int, message: dict[str, Any]) -> Entry:
    fields = {
        key.strip(' "').upper().replace(" ", "_"): str(value).strip().strip('"')
        for key, value in message.items()
        if key and value is not None
    }
    number = catalogue_number(fields.get("NORAD_CAT_ID", "").removesuffix(".0"))
    name = unicodedata.normalize("NFC", fields.get("OBJECT_NAME", "")) or (
        fields.get("OBJECT_ID") if number is None else str(number)
    )
    if not name:
        raise file_error(path, "is missing or is no catalogue number, and there is no name", row, "NORAD_CAT_ID")
    number = stand_in_number(name, fields.get("OBJECT_ID")) if number is None else number
    return Entry(name, number, partial(_parse, path, row, name, number, fields))


def _parse(path: Path, row: int, name: str, number: int, fields: dict[str, str]) -> Elements:
    key, style = "", cells.Style()
    try:
        for key, allowed in _EXPECTED.items():
            if fields.get(key) and fields[key].upper() not in allowed:
                raise ValueError(f"is {fields[key]}, but only {allowed[0]} elements can be used")
        key = "EPHEMERIS_TYPE"
        require_sgp4("4" if fields.get("BTERM") else fields.get(key, "").upper())
        values = {}
        for field, key in {"epoch": "EPOCH", **_NUMBERS}.items():
            if not fields.get(key):
                raise ValueError("is missing")
            values[field] = moments.moment(fields[key], style) if key == "EPOCH" else cells.decimal(fields[key])
        key = ""
        return plausible(Elements(name=name, number=number, **values))
    except ValueError as error:
        raise file_error(path, f"{error} ({name})", row, key) from None
