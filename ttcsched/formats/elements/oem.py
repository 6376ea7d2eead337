"""CCSDS Orbit Ephemeris Messages (502.0), as KVN or XML."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.elements.entry import Entry, catalogue_number, stand_in_number
from ttcsched.formats.elements.states import degree_of, ephemeris_of
from ttcsched.formats.tables import cells, moments
from ttcsched.formats.text import at_place, file_error
from ttcsched.formats.xml_files import parse_xml, xml_fields
from ttcsched.orbits.ephemeris import Ephemeris
from ttcsched.orbits.frames import FRAMES, TIME_SYSTEMS, frame_of
from ttcsched.orbits.segments import METHODS

_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_USUAL_DEGREE = 7
_CHOICES = {"CENTER_NAME": ["EARTH"], "REF_FRAME": FRAMES, "TIME_SYSTEM": TIME_SYSTEMS, "INTERPOLATION": METHODS}
_STYLE = cells.Style()


class _Block(NamedTuple):
    row: int
    meta: dict[str, str]
    states: list[tuple[int, list[str]]]
    """In XML, a row is the number of the segment."""


def is_oem(text: str) -> bool:
    return bool(re.search(r"(?m)^\s*CCSDS_OEM_VERS\s*=|<(\w+:)?oem[\s>]", text[:20_000]))


def oem_entries(text: str, path: Path) -> list[Entry]:
    """Return an entry for each segment. A catalogue joins those of one object."""
    entries = []
    blocks_in = _xml if text.lstrip().startswith("<") else _kvn
    for block in blocks_in(text, path):
        identity = block.meta.get("OBJECT_ID", "")
        name = block.meta.get("OBJECT_NAME") or identity
        if not name:
            raise file_error(path, "is missing", block.row, "OBJECT_NAME")
        designator = "" if identity.upper() in (name.upper(), "UNKNOWN", "N/A", "0") else identity
        number = catalogue_number(identity) or stand_in_number(name, designator)
        entries.append(Entry(name, number, partial(_parse, path, name, number, block), tabulated=True))
    return entries


def _kvn(text: str, path: Path) -> list[_Block]:
    blocks: list[_Block] = []
    section = "HEADER"
    created = ""
    for row, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        words = line.split()
        if not words or words[0] == "COMMENT":
            continue
        if words[0] in ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP"):
            section = words[0]
            if section == "META_START":
                blocks.append(_Block(row, {"CREATION_DATE": created}, []))
        elif words[0].startswith("CCSDS_OEM_VERS"):
            section = "HEADER"
            created = ""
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
    number = 0
    created = ""
    for element in parse_xml(text, path).iter():
        if element.tag == "oem":
            created = ""
        elif element.tag == "CREATION_DATE":
            created = (element.text or "").strip()
        elif element.tag == "segment":
            number += 1
            meta = next(map(xml_fields, element.iter("metadata")), {})
            vectors = map(xml_fields, element.iter("stateVector"))
            states = [(number, [each.get(key, "") for key in _STATE]) for each in vectors]
            yield _Block(number, {"CREATION_DATE": created} | meta, states)


def _parse(path: Path, name: str, number: int, block: _Block) -> Ephemeris:
    meta = {key: value.upper() for key, value in block.meta.items() if value}
    meta["REF_FRAME"] = frame_of(meta.get("REF_FRAME", ""))
    meta.setdefault("INTERPOLATION", "LAGRANGE")
    at_key = partial(at_place, path, block.row, about=name)
    for key, known in _CHOICES.items():
        if meta.get(key) not in known:
            stated = f"is {block.meta[key]}" if block.meta.get(key) else "is missing"
            raise file_error(path, f"{stated}, but only {', '.join(known)} can be used ({name})", block.row, key)
    if "REF_FRAME_EPOCH" in meta and meta["REF_FRAME"] in ("TOD", "MOD", "TEME"):
        cause = f"freezes the frame, but {meta['REF_FRAME']} can be used only as of each state's own time"
        raise file_error(path, f"{cause} ({name})", block.row, "REF_FRAME_EPOCH")
    with at_key("INTERPOLATION_DEGREE"):
        degree = degree_of(meta.get("INTERPOLATION_DEGREE", _USUAL_DEGREE))
    usable = []
    for key in ("USEABLE_START_TIME", "USEABLE_STOP_TIME"):
        with at_key(key):
            usable.append(moments.moment(meta[key], _STYLE) if key in meta else None)
    states = []
    for row, words in block.states:
        with at_place(path, row, about=name):
            if len(words) not in (7, 10):
                raise ValueError("a state needs its time, three coordinates in km and three of velocity in km/s")
            states.append((row, [moments.moment(words[0], _STYLE), *map(cells.decimal, words[1:7])]))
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
    """Return when a message was made, or else 0. That matters only where files disagree, which gets a warning."""
    try:
        return moments.moment(meta.get("CREATION_DATE", ""), _STYLE)
    except ValueError:
        return 0
