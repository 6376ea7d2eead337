"""STK ephemeris files (.e) of Cartesian states. Such a file names no satellite, so its own name does."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from ttcsched.formats.elements.entry import Entry, stand_in_number
from ttcsched.formats.elements.states import HIGHEST_DEGREE, State, degree_of, ephemeris_of
from ttcsched.formats.tables import cells, moments
from ttcsched.formats.text import at_place, file_error
from ttcsched.model.errors import warn
from ttcsched.orbits.ephemeris import Ephemeris

_WIDTHS = {"ephemeristimepos": 3, "ephemeristimeposvel": 6, "ephemeristimeposvelacc": 9}
_CHOICES = {
    "CentralBody": {"Earth": ""},
    "CoordinateSystem": {
        "Fixed": "ITRF",
        "ITRF": "ITRF",
        "J2000": "EME2000",
        "ICRF": "GCRF",
        "Inertial": "GCRF",
        "MeanOfDate": "MOD",
        "TrueOfDate": "TOD",
        "TEMEOfDate": "TEME",
    },
    "DistanceUnit": {"Meters": "m", "Kilometers": "km", "m": "m", "km": "km", "Feet": "ft"},
    "InterpolationMethod": {"Lagrange": "LAGRANGE", "LagrangeVOP": "LAGRANGE", "Hermite": "HERMITE"},
    "TimeFormat": {"EpSec": "", "UTCG": "text", "ISO-YMD": "text", "ISO-YD": "text"},
}
"""What each keyword may be, and what that means here. The first is what a file without the keyword means."""
_USUAL_DEGREE = 5
Value = TypeVar("Value")
_Lines = list[tuple[int, list[str]]]


def is_stk_ephemeris(text: str) -> bool:
    return bool(re.match(r"(?is)\s*stk\.v\..*?^\s*BEGIN\s+Ephemeris\b", text[:20_000], re.MULTILINE))


def stk_entries(text: str, path: Path) -> list[Entry]:
    number = stand_in_number(path.stem, "")
    return [Entry(path.stem, number, partial(_parse, text, path, number), tabulated=True)]


def _parse(text: str, path: Path, number: int) -> Ephemeris:
    lines = [(row, line.partition("#")[0].split()) for row, line in enumerate(text.split("\n"), 1)]
    lines = [(row, words) for row, words in lines if words]
    heading = _heading(path, lines)
    heading_row, (kind, *_) = lines[heading]
    width = _WIDTHS[kind.casefold()]
    keywords = {words[0].casefold(): (row, " ".join(words[1:])) for row, words in lines[:heading]}
    said = {key: _choice(path, keywords, key) for key in _CHOICES}
    if "coordinatesystem" not in keywords:
        warn(f"{path}: it states no CoordinateSystem, so its states are taken as Earth-fixed")

    def read(key: str, parse: Callable[[str], Value], default: str = "") -> Value:
        row, stated = keywords.get(key.casefold(), (lines[0][0], default))
        with at_place(path, row, key):
            if not stated:
                raise ValueError("is missing")
            return parse(stated)

    epoch = None
    if not said["TimeFormat"]:
        epoch = read("ScenarioEpoch", lambda stated: moments.moment(stated, cells.Style()))
    degree_key = "InterpolationSamplesM1" if "interpolationsamplesm1" in keywords else "InterpolationOrder"
    degree = read(degree_key, degree_of, str(_USUAL_DEGREE))
    method = "LAGRANGE"
    if said["InterpolationMethod"] == "HERMITE" and width > 3:
        method = "HERMITE"
        degree = min(2 * degree + 1, HIGHEST_DEGREE)
    states = _states(path, lines[heading + 1 :], width, epoch, cells.METRES_IN[said["DistanceUnit"]] / 1000)
    frame = said["CoordinateSystem"]
    return ephemeris_of(path, path.stem, number, states, row=heading_row, frame=frame, method=method, degree=degree)


def _heading(path: Path, lines: _Lines) -> int:
    """Return the position of the line above the table of states."""
    cause = "has no table of EphemerisTimePos, EphemerisTimePosVel or EphemerisTimePosVelAcc; export one of those"
    for position, (row, words) in enumerate(lines):
        if words[0].casefold() in _WIDTHS:
            return position
        if re.match(r"(?i)Ephemeris\w*(Pos|Time)", words[0]):
            raise file_error(path, cause, row)
    raise file_error(path, cause)


def _choice(path: Path, keywords: dict[str, tuple[int, str]], key: str) -> str:
    meanings = {word.casefold(): meaning for word, meaning in _CHOICES[key].items()}
    row, stated = keywords.get(key.casefold(), (None, next(iter(meanings))))
    stated = re.sub(r"(?i)^(LagrangeVOP) \S+$", r"\1", stated)  # The number is the Earth's gravitational parameter.
    if stated.casefold() not in meanings:
        raise file_error(path, f"is {stated}, but only {', '.join(_CHOICES[key])} can be used", row, key)
    return meanings[stated.casefold()]


def _states(path: Path, lines: _Lines, width: int, epoch: float | None, km: float) -> list[State]:
    """Read the table, which ends at the next keyword, such as END or that of a covariance."""
    states = []
    for row, words in lines:
        if re.match(r"(?i)END$|BEGIN$|Covariance|StateErr", words[0]):
            break
        with at_place(path, row):
            if len(words) <= width or (epoch is not None and len(words) > width + 1):
                raise ValueError(f"a state needs its time and {width} numbers")
            when = " ".join(words[:-width])
            time = moments.moment(when, cells.Style()) if epoch is None else epoch + cells.decimal(when)
            numbers = [*words[-width:], "0", "0", "0"][:6]  # Velocities may be missing, and accelerations are not used.
            states.append((row, [time, *(km * cells.decimal(word) for word in numbers)]))
    return states
