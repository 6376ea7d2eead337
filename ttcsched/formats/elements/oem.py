"""CCSDS Orbit Ephemeris Messages (502.0), as KVN or XML."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.elements.entry import Entry, catalogue_number, stand_in_number
from ttcsched.formats.elements.states import HIGHEST_DEGREE, ephemeris_of
from ttcsched.formats.tables import cells, moments
from ttcsched.formats.text import file_error
from ttcsched.formats.xml_files import parse_xml, xml_fields
from ttcsched.orbits.ephemeris import Ephemeris
from ttcsched.orbits.frames import FRAMES, TIME_SYSTEMS, frame_of
from ttcsched.orbits.segments import METHODS

_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_USUAL_DEGREE = 7


class _Block(NamedTuple):
    row: int
    meta: dict[str, str]
    states: list[tuple[int, list[str]]]
    """In XML, a row is the number of the segment."""


def is_oem(text: str) -> bool:
    return bool(re.search(r"(?m)^\s*CCSDS_OEM_VERS\s*=|<(\w+:)?oem[\s>]", text[:20_000]))


def oem_entries(text: str, path: Path) -> list[Entry]:
    """One for each segment. A catalogue joins those of one object."""
    entries = []
    for block in _xml(text, path) if text.lstrip().startswith("<") else _kvn(text, path):
        identity = block.meta.get("OBJECT_ID", "")
        if not (name := block.meta.get("OBJECT_NAME") or identity):
            raise file_error(path, "is missing", block.row, "OBJECT_NAME")
        designator = "" if identity.upper() in (name.upper(), "UNKNOWN", "N/A", "0") else identity
        number = catalogue_number(identity) or stand_in_number(name, designator)
        entries.append(Entry(name, number, partial(_parse, path, name, number, block), tabulated=True))
    return entries


def _kvn(text: str, path: Path) -> list[_Block]:
    blocks, section, created = list[_Block](), "HEADER", ""
    for row, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        if not (words := line.split()) or words[0] == "COMMENT":
            continue
        if words[0] in ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP"):
            section = words[0]
            blocks += [_Block(row, {"CREATION_DATE": created}, [])] * (section == "META_START")
        elif words[0].startswith("CCSDS_OEM_VERS"):
            section, created = "HEADER", ""
        elif section == "HEADER" and words[0].startswith("CREATION_DATE"):
            created = line.partition("=")[2].strip()
        elif section == "META_START":
            key, _, value = line.partition("=")
            blocks[-1].meta[key.strip().upper()] = value.strip()
        elif section == "META_STOP" and blocks:
            blocks[-1].states.append((row, words))
        elif section != "COVARIANCE_START" and "=" not in line:
            raise file_error(path, "this line stands outside any segment", row)
    return blocks


def _xml(text: str, path: Path) -> Iterator[_Block]:
    number, created = 0, ""
    for element in parse_xml(text, path).iter():
        if element.tag in ("oem", "CREATION_DATE"):
            created = (element.text or "").strip() if element.tag == "CREATION_DATE" else ""
        elif element.tag == "segment":
            number, meta = number + 1, next(map(xml_fields, element.iter("metadata")), {})
            vectors = map(xml_fields, element.iter("stateVector"))
            states = [(number, [each.get(key, "") for key in _STATE]) for each in vectors]
            yield _Block(number, {"CREATION_DATE": created} | meta, states)


def _parse(path: Path, name: str, number: int, block: _Block) -> Ephemeris:
    meta, row, style = {key: value.upper() for key, value in block.meta.items() if value}, block.row, cells.Style()
    meta["REF_FRAME"], key = frame_of(meta.get("REF_FRAME", "")), ""
    meta.setdefault("INTERPOLATION", "LAGRANGE")
    choices = {"CENTER_NAME": ["EARTH"], "REF_FRAME": FRAMES, "TIME_SYSTEM": TIME_SYSTEMS, "INTERPOLATION": METHODS}
    try:
        for key, known in choices.items():
            if meta.get(key) not in known:
                stated = f"is {block.meta[key]}" if block.meta.get(key) else "is missing"
                raise ValueError(f"{stated}, but only {', '.join(known)} can be used")
        key = "REF_FRAME_EPOCH"
        if key in meta and meta["REF_FRAME"] in ("TOD", "MOD", "TEME"):
            raise ValueError(f"freezes the frame, but {meta['REF_FRAME']} can be used only as of each state's own time")
        degree = cells.count(meta.get(key := "INTERPOLATION_DEGREE", _USUAL_DEGREE), style)
        if not 1 <= degree <= HIGHEST_DEGREE:
            raise ValueError(f"must be from 1 to {HIGHEST_DEGREE}, not {degree}")
        usable = [
            moments.moment(meta[key], style) if (key := f"USEABLE_{e}_TIME") in meta else None
            for e in ("START", "STOP")
        ]
        key, states = "", []
        for row, words in block.states:
            if len(words) not in (7, 10):
                raise ValueError("a state needs its time, three coordinates in km and three of velocity in km/s")
            states.append((row, [moments.moment(words[0], style), *map(cells.decimal, words[1:7])]))
    except ValueError as error:
        raise file_error(path, f"{error} ({name})", row, key) from None
    return ephemeris_of(
        path,
        name,
        number,
        states,
        row=block.row,
        frame=meta["REF_FRAME"],
        time_system=meta["TIME_SYSTEM"],
        method=meta["INTERPOLATION"],
        degree=degree,
        usable=usable,
        created=_created(meta),
    )


def _created(meta: dict[str, str]) -> float:
    """0 if the header does not say. That matters only where files disagree, which then gets a warning."""
    try:
        return moments.moment(meta.get("CREATION_DATE", ""), cells.Style())
    except ValueError:
        return 0
