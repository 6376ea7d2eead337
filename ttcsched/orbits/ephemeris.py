"""An orbit as a table of states, and the Earth-fixed tracks that it gives."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.orbits.elements import EARTH_RATE_RAD_S, NODE_STEP_S, Clock, Track, orbit_class, top_speed_km_s
from ttcsched.orbits.frames import earth_fixed

METHODS = ("LAGRANGE", "HERMITE", "LINEAR")
_EARTH_KM3_S2 = 398_600.4418
_JOINED_S = 1.0
"""Segments that are no further apart leave no gap."""


class Segment(NamedTuple):
    """States in km and km/s at times in UTC. It may be used from ``start`` to ``end``."""

    start: float
    end: float
    times: Array
    states: Array
    frame: str
    method: str
    degree: int

    def at(self, times: Array) -> Array:
        """Earth-fixed states. Nothing is interpolated across segments, since a manoeuvre may lie between."""
        points = {"LAGRANGE": self.degree + 1, "HERMITE": self.degree // 2 + 1, "LINEAR": 2}[self.method]
        points = min(max(points, 2), len(self.times))
        first = np.clip(np.searchsorted(self.times, times) - points // 2, 0, len(self.times) - points)
        near = first[:, None] + np.arange(points)
        since = times[:, None] - self.times[near]
        before, position, after = (self._position(near, since + shift_s) for shift_s in (-0.5, 0, 0.5))
        return earth_fixed(self.frame, times, np.hstack([position, after - before]))

    def _position(self, near: Array, since: Array) -> Array:
        others = ~np.eye(near.shape[1], dtype=bool)
        apart = np.where(others, since[:, None, :] - since[:, :, None], 1)
        basis = np.where(others, since[:, None, :] / apart, 1).prod(axis=2)[:, :, None]
        position, velocity = self.states[near, :3], self.states[near, 3:]
        if self.method != "HERMITE":
            return np.asarray((basis * position).sum(axis=1))
        slope, since = (others / apart).sum(axis=2)[:, :, None], since[:, :, None]
        return np.asarray((basis**2 * (position + since * (velocity - 2 * slope * position))).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """Where segments overlap, the one that starts later holds."""

    name: str
    number: int
    segments: tuple[Segment, ...]

    @property
    def epoch(self) -> float:
        return self.covered[0][0]

    @property
    def orbit(self) -> Literal["low", "medium", "high"]:
        position, velocity = self.segments[0].at(self.segments[0].times[:1]).reshape(2, 3)
        velocity = velocity + np.cross([0, 0, EARTH_RATE_RAD_S], position)
        per_km = max(2 / float(np.linalg.norm(position)) - float(velocity @ velocity) / _EARTH_KM3_S2, 0)
        return orbit_class(86_400 * math.sqrt(_EARTH_KM3_S2 * per_km**3) / math.tau)

    @property
    def covered(self) -> list[tuple[float, float]]:
        stretches: list[tuple[float, float]] = []
        for start, end in sorted(segment[:2] for segment in self.segments):
            if stretches and start <= stretches[-1][1] + _JOINED_S:
                start, end = stretches[-1][0], max(stretches.pop()[1], end)
            stretches.append((start, end))
        return stretches

    def tracks(self, clock: Clock) -> list[Track]:
        """One for each stretch of the horizon that it covers."""
        found = []
        for start, end in self.covered:
            first_s, last_s = max(math.ceil(start - clock.start), 0), min(math.floor(end - clock.start), clock.length_s)
            if first_s < last_s:
                nodes, own = np.zeros((len(clock.times), 6)), slice(first_s // NODE_STEP_S, last_s // NODE_STEP_S + 2)
                times = clock.times[own].astype(np.float64)
                within = np.clip(times, start, end)
                for segment in sorted(self.segments, key=lambda each: each.start):
                    if (inside := (segment.start <= within) & (within <= segment.end + _JOINED_S)).any():
                        nodes[own][inside] = segment.at(times[inside])
                found.append(Track(nodes, top_speed_km_s(nodes[own]), first_s, last_s))
        return found
