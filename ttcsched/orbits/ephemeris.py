"""An orbit as a table of states, and the Earth-fixed tracks that it gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from ttcsched.orbits.elements import EARTH_RATE_RAD_S, NODE_STEP_S, Clock, Track, joined_track, orbit_class
from ttcsched.orbits.segments import EARTH_KM3_S2, ROUGH, Segment

_JOINED_S = 1.0
"""Segments that are no further apart leave no gap."""
_MOST_COMPARED = 50


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """Where segments overlap, the one that was created later holds, and of those the one that starts later."""

    name: str
    number: int
    segments: tuple[Segment, ...]

    @property
    def epoch(self) -> float:
        return self.covered[0][0]

    @property
    def orbit(self) -> Literal["low", "medium", "high"]:
        return orbit_class(self.revolutions_per_day)

    @property
    def revolutions_per_day(self) -> float:
        position, velocity = self.segments[0].at(np.array([self.segments[0].start])).reshape(2, 3)
        velocity = velocity + np.cross([0, 0, EARTH_RATE_RAD_S], position)
        per_km = max(2 / float(np.linalg.norm(position)) - float(velocity @ velocity) / EARTH_KM3_S2, 0)
        return 86_400 * math.sqrt(EARTH_KM3_S2 * per_km**3) / math.tau

    @property
    def covered(self) -> list[tuple[float, float]]:
        stretches: list[tuple[float, float]] = []
        for start, end in sorted(segment[:2] for segment in self.segments):
            if stretches and start <= stretches[-1][1] + _JOINED_S:
                start = stretches[-1][0]
                end = max(stretches.pop()[1], end)
            stretches.append((start, end))
        return stretches

    def tracks(self, clock: Clock) -> list[Track]:
        """Return a track for each stretch of the horizon that it covers."""
        found = []
        for start, end in self.covered:
            first_s = max(math.ceil(start - clock.start), 0)
            last_s = min(math.floor(end - clock.start), clock.length_s)
            if first_s < last_s:
                nodes = np.zeros((len(clock.times), 6))
                own = slice(first_s // NODE_STEP_S, last_s // NODE_STEP_S + 2)
                times = clock.times[own].astype(np.float64)
                within = np.clip(times, start, end)
                for segment in sorted(self.segments, key=lambda each: (each.created, each.start)):
                    inside = (segment.start <= within) & (within <= segment.end + _JOINED_S)
                    if inside.any():
                        nodes[own][inside] = segment.at(times[inside])
                found.append(joined_track(nodes, first_s, last_s))
        return found

    def warnings(self, start: int, end: int) -> Iterator[str]:
        """Yield what may make its windows wrong between these times."""
        used = [each for each in self.segments if each.start < end and start < each.end]
        error_km = max((_roughness_km(each, start, end) for each in used), default=0)
        if error_km > 0:
            yield (
                f"the states of {self.name} are so far apart that its position may be {error_km:.0f} km off; "
                "write them at shorter steps"
            )
        for one, other in combinations(used[:_MOST_COMPARED], 2):
            first = max(one.start, other.start, start)
            last = min(one.end, other.end, end)
            undecided = one.created == other.created or not (one.created and other.created)
            if one.source != other.source and undecided and first < last:
                here, there = (each.at(np.array([first, last]))[:, :3] for each in (one, other))
                apart_km = np.linalg.norm(here - there, axis=1).max()
                if apart_km > ROUGH * np.linalg.norm(here[0]):
                    holds = max(other, one, key=lambda each: (each.created, each.start))
                    yield (
                        f"{one.source} and {other.source} put {self.name} {apart_km:.0f} km apart, and their dates "
                        f"do not tell which is newer; {holds.source} is used"
                    )
                    return


def _roughness_km(segment: Segment, start: int, end: int) -> float:
    """Return the largest error of interpolation between these times, or 0 if none is large enough to matter."""
    errors = segment.errors()
    times = segment.times
    rough = (times[1:] > max(start, segment.start)) & (times[:-1] < min(end, segment.end)) & (errors > ROUGH)
    return float((errors * np.linalg.norm(segment.states[:-1, :3], axis=1))[rough].max(initial=0))
