"""Orbit Mean-elements Messages as JSON, CSV, XML or KVN, and the choice between those and TLE."""

import csv
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ttcsched.formats.elements.catalogue import Entry, catalogue_number, plausible, require_sgp4
from ttcsched.formats.elements.tle import tle_entries
from ttcsched.formats.tables import cells, moments
from ttcsched.formats.text import file_error, parse_json, read_text
from ttcsched.orbits.elements import Elements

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


def read_entries(path: Path, encoding: str | None = None) -> list[Entry]:
    """The element sets of a file, whose format is told from its content."""
    text = read_text(path, encoding)
    top = text[:20_000].lstrip()
    if re.match(r"\{|\[\s*[{\]]", top):
        messages = _json(text, path)
    elif top.startswith("<"):
        messages = _xml(text, path)
    elif re.search(r"(?m)^\s*(CCSDS_OMM_VERS|MEAN_MOTION)\s*=", top):
        messages = _kvn(text)
    elif header := re.search(r"(?im)^.*MEAN[_ ]MOTION.*$", text[:20_000]):
        messages = _csv(text, header, path)
    else:
        messages = None
    entries = list(tle_entries(text, path)) if messages is None else [_entry(path, *each) for each in messages]
    if not entries:
        raise file_error(path, "holds no element set; expected TLE, or OMM as JSON, CSV, XML or KVN")
    return entries


def _json(text: str, path: Path) -> Iterator[Message]:
    document = parse_json(text, path)
    for number, message in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(message, dict):
            raise file_error(path, "is not an OMM object", number)
        yield number, message


def _xml(text: str, path: Path) -> Iterator[Message]:
    if "<!ENTITY" in text:
        raise file_error(path, "declares XML entities, which an OMM has no use for")
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text.lstrip()))
    except ElementTree.ParseError as error:
        raise file_error(path, f"is not valid XML: {error}", error.position[0]) from None
    segments = (element for element in root.iter() if element.tag.rpartition("}")[2] == "segment")
    for number, segment in enumerate(segments, 1):
        yield number, {element.tag.rpartition("}")[2]: element.text or "" for element in segment.iter()}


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
    number = -2 - zlib.crc32(f"{name} {fields.get('OBJECT_ID')}".encode(errors="replace")) if number is None else number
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
