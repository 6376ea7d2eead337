"""Mean elements, and the Earth-fixed track that SGP4 makes of them."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from sgp4.api import WGS72, Satrec

from ttcsched.runtime.arguments import Floats2

NODE_STEP_S = 90
"""Between SGP4 evaluations. A cubic through positions and velocities this far apart is good to a few metres."""
EARTH_RADIUS_KM = 6378.137
EARTH_RATE_RAD_S = 7.292115146706979e-5
JULIAN_1970 = 2440587.5
_JULIAN_1950 = 2433281.5
_JULIAN_2000 = 2451545.0


def orbit_class(revolutions_per_day: float) -> Literal["low", "medium", "high"]:
    """Return an orbit's class. Low is a period of up to 128 minutes, and high one of 16 hours or more."""
    if revolutions_per_day >= 11.25:
        return "low"
    if revolutions_per_day > 1.5:
        return "medium"
    return "high"


def top_speed_km_s(nodes: Floats2) -> float:
    return 1.05 * math.sqrt(np.einsum("ij,ij->i", nodes[:, 3:], nodes[:, 3:]).max(initial=0)) + 1e-3


@dataclass(frozen=True, kw_only=True)
class Elements:
    """One SGP4 element set. ``epoch`` is in seconds since 1970."""

    name: str
    number: int
    epoch: float
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    bstar: float = 0.0

    @property
    def orbit(self) -> Literal["low", "medium", "high"]:
        return orbit_class(self.revolutions_per_day)

    def tracks(self, clock: "Clock") -> list["Track"]:
        return [clock.track(self)]

    def satrec(self) -> Satrec:
        record = Satrec()
        record.sgp4init(
            WGS72,
            "i",
            self.number % 100_000,  # The package refuses six-digit numbers, and does not compute with them.
            self.epoch / 86_400 + (JULIAN_1970 - _JULIAN_1950),
            self.bstar,
            0.0,
            0.0,
            self.eccentricity,
            math.radians(self.perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.anomaly_deg),
            self.revolutions_per_day * math.tau / 1440,
            math.radians(self.node_deg),
        )
        return record


class Track(NamedTuple):
    """Earth-fixed position (km) and velocity (km/s) at each node. They hold from second ``first_s`` to ``last_s``."""

    nodes: Floats2
    top_speed_km_s: float
    first_s: int
    last_s: int


def joined_track(nodes: Floats2, first_s: int, last_s: int) -> Track:
    """Return a track whose nodes come from several sources. It moves faster where it jumps between them."""
    own = nodes[first_s // NODE_STEP_S : last_s // NODE_STEP_S + 2]
    jumps = np.diff(own[:, :3], axis=0) / NODE_STEP_S - (own[1:, 3:] + own[:-1, 3:]) / 2
    return Track(nodes, top_speed_km_s(own) + 1.5 * np.linalg.norm(jumps, axis=1).max(initial=0), first_s, last_s)


class Clock:
    """The nodes of a horizon, with the Earth's rotation at each (UT1 is taken as UTC)."""

    def __init__(self, start: int, end: int) -> None:
        self.start = start
        self.length_s = end - start
        self.times = times = start + NODE_STEP_S * np.arange(self.length_s // NODE_STEP_S + 2)
        self._day = times // 86_400 + JULIAN_1970
        self._fraction = times % 86_400 / 86_400
        centuries = (self._day - _JULIAN_2000 + self._fraction) / 36_525
        sidereal_s = np.polyval([-6.2e-6, 0.093104, 876_600 * 3600 + 8_640_184.812866, 67_310.54841], centuries)
        self._rotation = np.exp(-1j * (sidereal_s % 86_400) * math.tau / 86_400)

    def part(self, first: int, last: int) -> "Clock":
        """Return the clock of these nodes and those between."""
        return Clock(int(self.times[first]), int(self.times[last]))

    def track(self, elements: Elements) -> Track:
        record = elements.satrec()
        error, position, velocity = record.sgp4_array(self._day, self._fraction)
        # Long after a decay SGP4 can stop reporting the error and fling the object outward instead.
        apogee_km = (record.alta + 1) * EARTH_RADIUS_KM
        sound = (error == 0) & (np.einsum("ij,ij->i", position, position) < (1.2 * apogee_km) ** 2)
        # Only the sound stretch around the epoch counts: a failure before the epoch is no decay.
        nearest = int(np.clip((elements.epoch - self.start) // NODE_STEP_S, 0, len(sound) - 1))
        failed = np.flatnonzero(~sound)
        first = int(failed[failed < nearest].max(initial=-1)) + 1
        count = int(failed[failed >= nearest].min(initial=len(sound)))
        if count == nearest and elements.epoch > self.start + self.length_s:
            first = len(sound)
        place = (position[:, 0] + 1j * position[:, 1]) * self._rotation
        motion = (velocity[:, 0] + 1j * velocity[:, 1]) * self._rotation - 1j * EARTH_RATE_RAD_S * place
        nodes = np.column_stack([place.real, place.imag, position[:, 2], motion.real, motion.imag, velocity[:, 2]])
        last_s = min(self.length_s, (count - 1) * NODE_STEP_S - 1)
        return Track(nodes, top_speed_km_s(nodes[first:count]), first * NODE_STEP_S, last_s)
