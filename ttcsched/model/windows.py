"""Visibility windows, held as columns because there can be millions."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal

import numpy as np

from ttcsched.model.arrays import Array, groups
from ttcsched.model.errors import Fault, raise_faults, warn

Direction = Literal["ascending", "descending"]
DIRECTIONS: tuple[Direction, Direction] = ("ascending", "descending")
NONE = -1
"""The code of an unknown direction, and of the request of a window that is open to all."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Window:
    """A span in which ``station`` (a station, an antenna, or an array ``A+B``) sees a satellite.

    A window that names a ``request`` serves that request alone, and its ``duration_s`` replaces the request's. Under
    the objective ``profit``, a contact in it gains its request's priority times the ``worth``.
    """

    satellite: str
    station: str
    start: int
    end: int
    direction: Direction | None = None
    request: str | None = None
    duration_s: int | None = None
    peak_elevation_deg: float | None = None
    worth: float = 1

    def __post_init__(self) -> None:
        if self.direction not in (None, *DIRECTIONS):
            raise_faults([Fault(f"{self.direction!r} is not ascending or descending", "direction")])


@dataclass(frozen=True, eq=False)
class Windows:
    """An immutable table of windows. Names are stored once; the columns hold their positions."""

    satellites: tuple[str, ...]
    sites: tuple[str, ...]
    requests: tuple[str, ...]
    satellite: Array
    site: Array
    request: Array
    start: Array
    end: Array
    direction: Array
    duration_s: Array
    """This is 0 where the request's own duration holds."""
    peak_elevation_deg: Array
    """This is NaN where it is not known."""
    worth: Array

    def __post_init__(self) -> None:
        for column in self.columns.values():
            column.setflags(write=False)

    @property
    def columns(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)[3:]}

    @cached_property
    def has_worths(self) -> bool:
        return bool((self.worth != 1).any())

    def only(self, positions: Array, requests: Iterable[str]) -> "Windows":
        """Return the windows at these positions, without those that belong to other requests than these."""
        names = tuple(name for name in requests if name in self._request_codes)
        new_codes = np.full(len(self.requests) + 1, NONE, np.int32)  # The last entry keeps NONE as it is.
        new_codes[[self._request_codes[name] for name in names]] = np.arange(len(names))
        owner = self.request[positions]
        positions = positions[(owner == NONE) | (new_codes[owner] != NONE)]
        columns = {name: column[positions] for name, column in self.columns.items()}
        columns["request"] = new_codes[columns["request"]]
        return Windows(self.satellites, self.sites, names, **columns)

    @classmethod
    def of(cls, windows: Iterable[Window]) -> "Windows":
        """Build the table with times rounded inward to whole seconds. A window that is then empty is left out."""
        rows = list(windows)
        idle = [row for row in rows if row.duration_s and row.request is None]
        if idle:
            warn(f"duration_s has no effect in a window without a request, as in {idle[0]} ({len(idle)} in all)")
        brief = {row for row in rows if rounds_to_nothing(row.start, row.end)}
        if brief:
            warn(f"left out {len(brief)} windows that are shorter than a whole second")
            rows = [row for row in rows if row not in brief]
        return cls.from_columns(**{f.name: [getattr(row, f.name) for row in rows] for f in fields(Window)})

    @classmethod
    def from_columns(cls, **columns: Sequence[object]) -> "Windows":
        """Build the table from one list for each field of `Window`."""
        satellites, satellite = _encode(columns["satellite"])
        sites, site = _encode(columns["station"])
        requests, request = _encode(columns["request"])
        codes: dict[object, int] = {None: NONE, "ascending": 0, "descending": 1}
        durations_s = np.array([value or 0 for value in columns["duration_s"]], np.float64)
        return cls(
            satellites,
            sites,
            requests,
            satellite,
            site,
            request,
            start=np.ceil(np.array(columns["start"], np.float64)).astype(np.int64),
            end=np.floor(np.array(columns["end"], np.float64)).astype(np.int64),
            direction=np.array([codes[name] for name in columns["direction"]], np.int8),
            duration_s=np.where(request == NONE, 0, np.ceil(durations_s)).astype(np.int64),
            peak_elevation_deg=np.array(columns["peak_elevation_deg"], np.float64),
            worth=np.array([1 if each is None else each for each in columns["worth"]], np.float64),
        )

    def __len__(self) -> int:
        return len(self.start)

    def __iter__(self) -> Iterator[Window]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Window:
        direction = self.direction[index]
        request = self.request[index]
        peak = self.peak_elevation_deg[index]
        return Window(
            satellite=self.satellites[self.satellite[index]],
            station=self.sites[self.site[index]],
            start=int(self.start[index]),
            end=int(self.end[index]),
            direction=None if direction == NONE else DIRECTIONS[int(direction)],
            request=None if request == NONE else self.requests[request],
            duration_s=int(self.duration_s[index]) or None,
            peak_elevation_deg=None if np.isnan(peak) else float(peak),
            worth=float(self.worth[index]),
        )

    def open_to(self, satellite: str, request: str) -> Array:
        """Return the positions of the satellite's windows that belong to this request or to none."""
        found = self._by_satellite.get(satellite, np.empty(0, np.int64))
        if not self.requests:
            return found
        owner = self.request[found]
        return np.asarray(found[(owner == NONE) | (owner == self._request_codes.get(request, NONE))])

    def during(self, satellite: str, request: str, start: int, end: int) -> list[Window]:
        """Return the windows that are `open_to` a request and overlap a span."""
        own = self.open_to(satellite, request)
        return [self[index] for index in own[(self.start[own] < end) & (self.end[own] > start)]]

    @cached_property
    def _by_satellite(self) -> dict[str, Array]:
        return {self.satellites[code]: members for code, members in groups(self.satellite)}

    @cached_property
    def _request_codes(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self.requests)}


def rounds_to_nothing(start: float, end: float) -> bool:
    """Return whether a sound window is lost by rounding its times inward."""
    return bool(0 <= end - start < 2 and (start % 1 or end % 1) and math.floor(end) <= math.ceil(start))


def _encode(names: Sequence[object]) -> tuple[tuple[str, ...], Array]:
    """Return the distinct names, and the position of each name among them."""
    distinct = [name for name in dict.fromkeys(names) if name is not None]
    codes = {name: code for code, name in enumerate(distinct)} | {None: NONE}
    return tuple(map(str, distinct)), np.array([codes[name] for name in names], np.int32)
