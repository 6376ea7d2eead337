"""SP3 ephemerides, as navigation and geodetic satellites have them: Earth-fixed positions, epoch by epoch."""

import re
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.elements.entry import Entry, stand_in_number
from ttcsched.formats.elements.states import State, ephemeris_of
from ttcsched.formats.tables import cells
from ttcsched.formats.text import file_error
from ttcsched.orbits.ephemeris import Ephemeris

_TIME_SYSTEMS = {"GPS": "GPS", "GAL": "GPS", "QZS": "GPS", "IRN": "GPS", "UTC": "UTC", "TAI": "TAI", "BDT": "BDT"}
_UNSTATED = "ccc"
"""The first versions have this in place of a time system, and use GPS time."""
_DEGREE = 9
_MANOEUVRE = slice(78, 79)
"""An M here says that a manoeuvre took place since the epoch before."""


class _Record(NamedTuple):
    row: int
    epoch: float
    line: str


def is_sp3(text: str) -> bool:
    return bool(re.match(r"\s*#[a-d][PV]\s*\d{4}\s.*\n\s*##", text[:2000]))


def sp3_entries(text: str, path: Path) -> list[Entry]:
    """Return an entry for each satellite, named as the file names it, such as G01."""
    records: dict[str, list[_Record]] = {}
    system = ""
    epoch = None
    for row, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        if line.startswith("%c") and not system:
            system = _time_system(line, path, row)
        elif line.startswith("* "):
            epoch = _epoch(line, path, row)
        elif line.startswith("P"):
            if epoch is None:
                raise file_error(path, "this position stands above the first epoch", row)
            name = line[1].replace(" ", "G") + line[2:4].replace(" ", "0") if line[3:] else line
            records.setdefault(name, []).append(_Record(row, epoch, line))
    return [
        Entry(name, stand_in_number(name, ""), partial(_parse, path, name, own, system or "GPS"), tabulated=True)
        for name, own in records.items()
    ]


def _time_system(line: str, path: Path, row: int) -> str:
    words = line.split()
    stated = words[3] if len(words) > 3 else _UNSTATED
    if stated == _UNSTATED:
        return "GPS"
    if stated not in _TIME_SYSTEMS:
        raise file_error(path, f"is {stated}, but only {', '.join(_TIME_SYSTEMS)} can be used", row, "time system")
    return _TIME_SYSTEMS[stated]


def _epoch(line: str, path: Path, row: int) -> float:
    try:
        *whole, second = line.split()[1:7]
        year, month, day, hour, minute = map(int, whole)
        return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + cells.decimal(second)
    except (ValueError, OverflowError):
        raise file_error(path, "an epoch needs its year, month, day, hour, minute and second", row) from None


def _parse(path: Path, name: str, records: list[_Record], system: str) -> Ephemeris:
    """Read one satellite's positions. Each manoeuvre begins a new segment."""
    runs: list[list[State]] = [[]]
    for row, epoch, line in records:
        position = [float(number) for number in re.findall(r"-?\d*\.\d{1,6}", line[4:])[:3]]
        if len(position) < 3:
            raise file_error(path, f"a position needs three coordinates in km ({name})", row)
        if line[_MANOEUVRE] == "M":
            runs.append([])
        if any(position):  # One of all zeros is unknown.
            runs[-1].append((row, [epoch, *position, 0, 0, 0]))
    number = stand_in_number(name, "")
    runs = [run for run in runs if len(run) > 1] or runs[:1]
    parts = [
        ephemeris_of(path, name, number, run, row=records[0].row, frame="ITRF", time_system=system, degree=_DEGREE)
        for run in runs
    ]
    return Ephemeris(name, number, tuple(segment for part in parts for segment in part.segments))
