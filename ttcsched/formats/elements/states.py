"""What the readers of ephemerides share: from rows of states to the segments that can be used."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ttcsched.formats.tables import cells
from ttcsched.formats.text import file_error
from ttcsched.model.arrays import Array
from ttcsched.model.errors import InputError
from ttcsched.orbits.elements import EARTH_RADIUS_KM
from ttcsched.orbits.ephemeris import Ephemeris
from ttcsched.orbits.frames import as_utc
from ttcsched.orbits.segments import Segment

HIGHEST_DEGREE = 25
_FARTHEST_KM = 2e6
State = tuple[int, list[float]]
"""A row's number, and its time, position in km and velocity in km/s."""


class NoOrbitError(InputError):
    """A segment is well formed, but gives no orbit. The object's other segments may still serve."""


def degree_of(stated: str | int) -> int:
    """Read the degree of an interpolation. Raise ValueError if it is none."""
    degree = cells.count(stated, cells.Style())
    if not 1 <= degree <= HIGHEST_DEGREE:
        raise ValueError(f"must be from 1 to {HIGHEST_DEGREE}, not {degree}")
    return degree


def ephemeris_of(
    path: Path,
    name: str,
    number: int,
    states: Sequence[State],
    *,
    row: int,
    frame: str,
    time_system: str = "UTC",
    method: str = "LAGRANGE",
    degree: int,
    usable: Sequence[float | None] = (None, None),
    created: float = 0,
) -> Ephemeris:
    """Make an ephemeris of some states, whose heading is in this ``row``.

    A time that stands twice, as before and after a burn, begins a new segment.
    """
    if len(states) < 2:
        raise file_error(path, f"a segment needs two states or more ({name})", states[0][0] if states else row)
    table = np.array([values for _, values in states])
    for index, cause in _faults(table):
        raise file_error(path, f"{cause} ({name})", states[index][0])
    is_new = np.append(True, np.diff(table, axis=0).any(axis=1))
    table = table[is_new]
    times = as_utc(table[:, 0], time_system)
    start, end = as_utc(np.array([usable[0] or table[0, 0], usable[1] or table[-1, 0]]), time_system)
    segments: list[Segment] = []
    for first, stop in pairwise([0, *np.flatnonzero(np.diff(times) <= 0) + 1, len(times)]):
        own = times[first:stop], table[first:stop, 1:]
        segments += Segment(start, end, *own, frame, method, degree, str(path), created).sound_pieces()
    if not segments:
        step_s = np.median(np.diff(times)) if len(times) > 1 else 0
        cause = f"states {step_s:g} s apart give no orbit within the usable times; write them at shorter steps"
        raise NoOrbitError(*file_error(path, f"{cause} ({name})", row).faults)
    return Ephemeris(name, number, tuple(segments))


def _faults(table: Array) -> Iterator[tuple[int, str]]:
    for index in np.flatnonzero(np.diff(table[:, 0]) < 0).tolist():
        yield index + 1, "its time is before that of the state above"
    with np.errstate(over="ignore"):
        distance = np.linalg.norm(table[:, 1:4], axis=1)
    for index in np.flatnonzero(~((distance > 0.98 * EARTH_RADIUS_KM) & (distance < _FARTHEST_KM))).tolist():
        yield index, f"the position is {distance[index]:.6g} from the Earth's centre, which is no orbit in km"
