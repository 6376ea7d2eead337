"""Recognises a file that was given as a scenario but is something else, so that the error can say what."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.tables.columns import LAYOUTS, SCHEDULE
from ttcsched.formats.tables.grids import is_workbook
from ttcsched.formats.tables.vocabulary import header_score
from ttcsched.formats.text import file_error, typed


class _Kind(NamedTuple):
    name: str
    command: str
    """What to run on such a file. Its path takes the place of the braces."""


_TOP_BYTES = 50_000
_INIT = "ttcsched init DIR --orbits {} --station NAME,LAT,LON"
_TABLE = "ttcsched init DIR, and name it in DIR/scenario.toml"
_KINDS = (
    (r"CCSDS_OEM_VERS|<oem\b|\A#[a-d][PV]\s*\d{4}|BEGIN Ephemeris", "an orbit ephemeris", _INIT),
    (r"(?m)^1 [ \w]{5}\w .*\d\.\d{8}|MEAN_MOTION|\"tle1\"", "a file of orbital elements", _INIT),
    (r'"track_id"|"resource_vp_dict"', "SatNet's problems", "ttcsched import satnet {} --week NAME --out DIR"),
    (r'"Opportunities"|"Stations"\s*:\s*\[\s*\[', "an AFSCN-style instance", "ttcsched import afscn {} --out DIR"),
    (r"\A\s*\d+ +\w+-[A-Z]( +\d+){4}", "a file of AFIT requests", "ttcsched import afit LOW_FILE HIGH_FILE --out DIR"),
    (r"(?m)^(methods|scenarios)\s*=", "a study", "ttcsched study {} --out DIR"),
    (r'"bound_source"|"proofs"', "a result", "ttcsched report SCENARIO DIR, with the folder that it is in"),
    (r'"FeatureCollection"|"Feature"', "a GeoJSON file of stations", _TABLE),
    (r"(?i)start time \(utc|upcoming passes|\"contactList\"", "a list of windows", _TABLE),
)


def refuse_other_kinds(path: Path) -> None:
    """Raise InputError if the file is known to be something else than a scenario."""
    if not path.exists() and path.name == "scenario.toml" and path.parent.is_dir():
        raise file_error(path.parent, f"holds no scenario.toml; to write one, run: ttcsched init {typed(path.parent)}")
    data = b""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                data = file.read(_TOP_BYTES)
    kind = _kind_of(data)
    if kind:
        raise file_error(path, f"is {kind.name}, not a scenario; run: {kind.command.format(typed(path))}")


def _kind_of(data: bytes) -> _Kind | None:
    if is_workbook(data):
        return _Kind("a workbook", _TABLE)
    top = data.replace(b"\0", b"").decode(errors="replace").lstrip("\ufeff\ufffd")
    if re.search(r"(?m)^\s*(stations|requests|start)\s*=", top):
        return None
    for sign, name, command in _KINDS:
        if re.search(sign, top):
            return _Kind(name, command)
    header = re.split(r"[,;\t|]", top.partition("\n")[0].replace('"', "").strip())
    layout = max(reversed(LAYOUTS), key=lambda each: (header_score(each, header), -len(each.columns)))
    score = header_score(layout, header)
    if layout is SCHEDULE and score > 4 and "request" in top[:99].lower():
        return _Kind("a schedule", "ttcsched check SCENARIO {}")
    return _Kind("a table", _TABLE) if score >= 2 else None
