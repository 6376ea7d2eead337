"""CCSDS Orbit Ephemeris Messages (502.0), as KVN or XML."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ttcsched.formats.elements.catalogue import Entry, catalogue_number, stand_in_number
from ttcsched.formats.elements.omm import xml_fields, xml_segments
from ttcsched.formats.tables import cells, moments
from ttcsched.formats.text import file_error
from ttcsched.orbits.elements import EARTH_RADIUS_KM
from ttcsched.orbits.ephemeris import METHODS, Ephemeris, Segment
from ttcsched.orbits.frames import FRAMES, TIME_SYSTEMS, as_utc, frame_of

_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_USUAL_DEGREE, _HIGHEST_DEGREE = 7, 25
_FARTHEST_KM = 2e6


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
        number = catalogue_number(identity) or stand_in_number(name, identity)
        entries.append(Entry(name, number, partial(_parse, path, name, number, block)))
    return entries


def _kvn(text: str, path: Path) -> list[_Block]:
    blocks, section = list[_Block](), "HEADER"
    for row, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        if not (words := line.split()) or words[0] == "COMMENT":
            continue
        if words[0] in ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP"):
            section = words[0]
            blocks += [_Block(row, {}, [])] * (section == "META_START")
        elif words[0].startswith("CCSDS_OEM_VERS"):
            section = "HEADER"
        elif section == "META_START":
            key, _, value = line.partition("=")
            blocks[-1].meta[key.strip().upper()] = value.strip()
        elif section == "META_STOP" and blocks:
            blocks[-1].states.append((row, words))
        elif section != "COVARIANCE_START" and "=" not in line:
            raise file_error(path, "this line stands outside any segment", row)
    return blocks


def _xml(text: str, path: Path) -> Iterator[_Block]:
    for number, segment in enumerate(xml_segments(text, path), 1):
        kinds = [(each.tag.rpartition("}")[2], each) for each in segment.iter()]
        meta = next((xml_fields(each) for kind, each in kinds if kind == "metadata"), {})
        vectors = (xml_fields(each) for kind, each in kinds if kind == "stateVector")
        yield _Block(number, meta, [(number, [each.get(key, "") for key in _STATE]) for each in vectors])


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
        if not 1 <= degree <= _HIGHEST_DEGREE:
            raise ValueError(f"must be from 1 to {_HIGHEST_DEGREE}, not {degree}")
        usable = [
            moments.moment(meta[key], style) if (key := f"USEABLE_{e}_TIME") in meta else None
            for e in ("START", "STOP")
        ]
        key, rows = "", list[list[float]]()
        for row, words in block.states:  # noqa: B007
            rows.append(_state(words, rows[-1][0] if rows else 0, style))
        if len(rows) < 2:
            raise ValueError("a segment needs two states or more")
    except ValueError as error:
        raise file_error(path, f"{error} ({name})", row, key) from None
    table = np.array(rows)
    span = np.clip([usable[0] or table[0, 0], usable[1] or table[-1, 0]], table[0, 0], table[-1, 0])
    times, (start, end) = (as_utc(each, meta["TIME_SYSTEM"]) for each in (table[:, 0], span))
    segment = Segment(start, end, times, table[:, 1:], meta["REF_FRAME"], meta["INTERPOLATION"], degree)
    return Ephemeris(name, number, (segment,))


def _state(words: list[str], after: float, style: cells.Style) -> list[float]:
    if len(words) not in (7, 10):
        raise ValueError("a state needs its time, three coordinates in km and three of velocity in km/s")
    time, numbers = moments.moment(words[0], style), [cells.decimal(word) for word in words[1:7]]
    if time <= after:
        raise ValueError("its time is not after that of the state before")
    if not 0.98 * EARTH_RADIUS_KM < (distance := sum(x * x for x in numbers[:3]) ** 0.5) < _FARTHEST_KM:
        raise ValueError(f"the position is {distance:.6g} from the Earth's centre, which is no orbit in km")
    return [time, *numbers]
