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
from ttcsched.formats.text import at_place, file_error, parse_json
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
    """Return an entry for each message, or None if the text is no OMM."""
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
    if isinstance(document, dict):  # A service may wrap its only list of messages in an object.
        lists = [value for value in document.values() if isinstance(value, list) and value]
        if len(lists) == 1 and isinstance(lists[0][0], dict):
            document = lists[0]
    for number, message in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(message, dict):
            raise file_error(path, "is not an OMM object", number)
        yield number, message


def _kvn(text: str) -> Iterator[Message]:
    first = 1
    message: dict[str, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        pair = re.match(r"\s*(\w+)\s*=(.*)", line)
        if not pair or pair[1] == "COMMENT":
            continue
        key, value = pair.groups()
        if key in message:  # The next message has begun.
            yield first, message
            first = number
            message = {}
        if key in _NUMBERS.values():
            value = re.sub(r"\[.*\]\s*$", "", value)  # That is its unit.
        message[key] = value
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
    """Read a record that has the two lines in place of mean elements, as SatNOGS gives them. Otherwise return None."""
    fields = {cells.fold(key): str(value) for key, value in message.items() if key and value}

    def first_of(*keys: str) -> str:
        return next((fields[key] for key in keys if key in fields), "")

    title, *lines = (first_of(f"tle{nth}", f"tleline{nth}", f"line{nth}") for nth in range(3))
    text = "\n".join(lines) if all(lines) else first_of("tle")
    if "meanmotion" in fields or not text:
        return None
    name = title or first_of("name", "objectname", "satname")

    def here(read: Callable[[], Found]) -> Found:
        try:
            return read()
        except InputError as error:
            raise InputError(*(replace(fault, row=row) for fault in error.faults)) from None

    found = here(lambda: list(tle_entries(f"{name}\n{text}", path)))
    if len(found) != 1:
        raise file_error(path, "its lines are not one element set", row)
    return found[0]._replace(parse=lambda: here(found[0].parse))


def _entry(path: Path, row: int, message: dict[str, Any]) -> Entry:
    fields = {
        key.strip(' "').upper().replace(" ", "_"): str(value).strip().strip('"')
        for key, value in message.items()
        if key and value is not None
    }
    number = catalogue_number(fields.get("NORAD_CAT_ID", "").removesuffix(".0"))
    other_name = fields.get("OBJECT_ID") if number is None else str(number)
    name = unicodedata.normalize("NFC", fields.get("OBJECT_NAME", "")) or other_name
    if not name:
        raise file_error(path, "is missing or is no catalogue number, and there is no name", row, "NORAD_CAT_ID")
    if number is None:
        number = stand_in_number(name, fields.get("OBJECT_ID"))
    return Entry(name, number, partial(_parse, path, row, name, number, fields))


def _parse(path: Path, row: int, name: str, number: int, fields: dict[str, str]) -> Elements:
    at_key = partial(at_place, path, row, about=name)
    for key, allowed in _EXPECTED.items():
        if fields.get(key) and fields[key].upper() not in allowed:
            raise file_error(path, f"is {fields[key]}, but only {allowed[0]} elements can be used ({name})", row, key)
    with at_key("EPHEMERIS_TYPE"):
        require_sgp4("4" if fields.get("BTERM") else fields.get("EPHEMERIS_TYPE", "").upper())
    values = {}
    for field, key in {"epoch": "EPOCH", **_NUMBERS}.items():
        with at_key(key):
            if not fields.get(key):
                raise ValueError("is missing")
            values[field] = moments.moment(fields[key], cells.Style()) if key == "EPOCH" else cells.decimal(fields[key])
    with at_key():
        return plausible(Elements(name=name, number=number, **values))
