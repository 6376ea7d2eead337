"""A run of tabulated states: where it puts the satellite, and where its states are too far apart to say."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.orbits.elements import EARTH_RATE_RAD_S
from ttcsched.orbits.frames import earth_fixed

METHODS = ("LAGRANGE", "HERMITE", "LINEAR")
EARTH_KM3_S2 = 398_600.4418
ROUGH = 7e-4
"""An interpolation gets a warning if it errs by this share of the distance from the Earth's centre, or about 5 km."""
_USELESS = 5e-3
"""It is not used if it errs by this share, or about 35 km in low orbit."""
_SAFE_STEP_S = 45
"""Between states this close, even a straight line is not rough."""
_SPIN = np.array([0, 0, EARTH_RATE_RAD_S])


class Segment(NamedTuple):
    """States in km and km/s at times in UTC. It may be used from ``start`` to ``end``.

    Only Hermite's method reads the velocities. Nothing is interpolated across segments, since a manoeuvre may lie
    between them.
    """

    start: float
    end: float
    times: Array
    states: Array
    frame: str
    method: str
    degree: int
    source: str = ""
    created: float = 0
    """Its file, and when that says it was made."""

    def at(self, times: Array) -> Array:
        """Earth-fixed states. Just outside its span, the satellite coasts on: a polynomial would run wild there."""
        inside = np.clip(times, self.start, self.end)
        before, after = (np.clip(inside + shift_s, self.times[0], self.times[-1]) for shift_s in (-0.5, 0.5))
        velocity = (self._position(after) - self._position(before)) / (after - before)[:, None]
        states = earth_fixed(self.frame, inside, np.hstack([self._position(inside), velocity]))
        outside = times != inside
        states[outside] = _coasted(states[outside], (times - inside)[outside, None])
        return states

    def errors(self) -> Array:
        """Return about how far off each step's middle is, as a share of the distance from the Earth's centre.

        A curve whose acceleration misses gravity by a, between two true points h apart, is off by about a h² / 8.
        """
        steps_s = np.diff(self.times)
        errors = np.zeros(len(self.times) - 1)
        long = np.flatnonzero(steps_s > _SAFE_STEP_S)
        middle = self.times[long] + steps_s[long] / 2
        shift_s = steps_s[long] / 8
        before, position, after = (self._position(middle + side * shift_s) for side in (-1, 0, 1))
        velocity = (after - before) / (2 * shift_s[:, None])
        felt = _earth_fixed_pull(position, velocity) if self.frame == "ITRF" else _gravity(position)
        missed = np.linalg.norm((before + after - 2 * position) / shift_s[:, None] ** 2 - felt, axis=1)
        errors[long] = missed * steps_s[long] ** 2 / 8 / np.linalg.norm(self.states[long, :3], axis=1)
        return errors

    def sound_pieces(self) -> Iterator["Segment"]:
        """Yield what is left once every step that cannot be interpolated is cut out."""
        steps_s = np.diff(self.times)
        usual_s = np.minimum(np.append(steps_s[1:], np.inf), np.append(np.inf, steps_s[:-1]))
        holes = np.flatnonzero((steps_s > 1.5 * usual_s) & ~(self.errors() <= _USELESS)) + 1
        for first, stop in pairwise([0, *holes, len(self.times)]):
            piece = self._replace(times=self.times[first:stop], states=self.states[first:stop])
            edges = np.flatnonzero(np.diff(piece.errors() <= _USELESS, prepend=False, append=False))
            for start, end in piece.times[edges].reshape(-1, 2):
                if max(start, self.start) < min(end, self.end):
                    yield piece._replace(start=max(start, self.start), end=min(end, self.end))

    def _position(self, times: Array) -> Array:
        points = {"LAGRANGE": self.degree + 1, "HERMITE": self.degree // 2 + 1, "LINEAR": 2}[self.method]
        points = min(max(points, 2), len(self.times))
        first = np.clip(np.searchsorted(self.times, times) - points // 2, 0, len(self.times) - points)
        near = first[:, None] + np.arange(points)
        since = times[:, None] - self.times[near]
        others = ~np.eye(points, dtype=bool)
        apart = np.where(others, since[:, None, :] - since[:, :, None], 1)
        basis = np.where(others, since[:, None, :] / apart, 1).prod(axis=2)[:, :, None]
        position = self.states[near, :3]
        velocity = self.states[near, 3:]
        if self.method != "HERMITE":
            return np.asarray((basis * position).sum(axis=1))
        slope = (others / apart).sum(axis=2)[:, :, None]
        since = since[:, :, None]
        return np.asarray((basis**2 * (position + since * (velocity - 2 * slope * position))).sum(axis=1))


def continued(segments: Sequence[Segment]) -> Iterator[Segment]:
    """Yield the segments, and one more across each step from the end of one file to the start of the next.

    A daily file of 96 states ends at 23:45, and the next begins at midnight. Within one file, a gap is a manoeuvre.
    """
    yield from segments
    for earlier, later in pairwise(sorted(segments, key=lambda each: each.start)):
        are_alike = (earlier.frame, earlier.method) == (later.frame, later.method) and earlier.source != later.source
        are_whole = earlier.end == earlier.times[-1] and later.start == later.times[0]
        step_s = earlier.times[-1] - earlier.times[-2]
        if are_alike and are_whole and abs(later.start - earlier.end - step_s) <= 1 < step_s:
            reach = earlier.degree + 1
            times = np.concatenate([earlier.times[-reach:], later.times[:reach]])
            states = np.concatenate([earlier.states[-reach:], later.states[:reach]])
            yield from earlier._replace(start=earlier.end, end=later.start, times=times, states=states).sound_pieces()


def _gravity(position: Array) -> Array:
    return np.asarray(-EARTH_KM3_S2 * position / np.linalg.norm(position, axis=1, keepdims=True) ** 3)


def _earth_fixed_pull(position: Array, velocity: Array) -> Array:
    return np.asarray(_gravity(position) - np.cross(_SPIN, 2 * velocity + np.cross(_SPIN, position)))


def _coasted(states: Array, time_s: Array) -> Array:
    """Earth-fixed states after up to a minute or two of free fall, by one Runge-Kutta step."""

    def rate(state: Array) -> Array:
        return np.hstack([state[:, 3:], _earth_fixed_pull(state[:, :3], state[:, 3:])])

    first = rate(states)
    second = rate(states + time_s / 2 * first)
    third = rate(states + time_s / 2 * second)
    return np.asarray(states + time_s / 6 * (first + 2 * second + 2 * third + rate(states + time_s * third)))
