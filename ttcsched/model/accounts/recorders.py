"""A request's recorder: what arrives in it, how fast each contact empties it, and what is sent and lost.

An elastic request that shares contacts has a recorder too, in seconds, of which only the speeds matter.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from ttcsched.model.periods import asked
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact
from ttcsched.model.times import DAY_S, FOREVER

MBPS_IN_GB_S = 8000
Feed = tuple[int, int, int]
"""The start and end of a contact, and what it can send in a second."""


class Step(NamedTuple):
    """A stretch of time in which the inflow and the speed stay the same."""

    start: int
    end: int
    level: int
    """What the recorder holds at its end."""
    arrived: int
    sent: int
    lost: int
    speed: int


class Recorder:
    """All amounts are whole numbers of a ``unit`` of gigabytes, which is small enough for that."""

    def __init__(self, request: Request, scenario: Scenario) -> None:
        self.request, self._scenario = request, scenario
        self.times, inflow = _arrivals(request, scenario)
        """The inflow is constant between two of these. They begin and end with the horizon."""
        speeds = [_speed(request, scenario, antenna) for antenna in range(len(scenario.antennas))]
        stored, storage = _exact(request.stored_gb), _exact(request.storage_gb or 0)
        self.unit = Fraction(1, math.lcm(*{each.denominator for each in (*inflow, *speeds, stored, storage)}))
        self.inflow, self.speeds = ([int(each / self.unit) for each in own] for own in (inflow, speeds))
        amounts = (rate * (end - start) for rate, (start, end) in zip(self.inflow, pairwise(self.times), strict=True))
        self.stored, self._arrived = int(stored / self.unit), [0, *accumulate(amounts)]
        self.total = self.stored + self._arrived[-1] if request.is_data else asked(request, scenario)
        self.storage = self.total if request.storage_gb is None else min(int(storage / self.unit), self.total)
        self.lost_while_sending = 0 if request.records_while_sending else min(self.inflow)
        """In each second, at the least."""
        self.shared_speeds = [speed * suits(request, scenario, at) for at, speed in enumerate(self.speeds)]
        self.shared_starts = range(request.earliest or 0, request.latest or FOREVER)
        """When a shared contact must start, to count."""

    def arrived(self, time: int) -> int:
        """From the horizon's start until then."""
        time = min(max(time, self.times[0]), self.times[-1])
        at = min(bisect_right(self.times, time), len(self.inflow)) - 1
        return self._arrived[at] + self.inflow[at] * (time - self.times[at])

    def speed(self, antennas: Iterable[int], owner: Request) -> int:
        """An array is as fast as its slowest antenna. Of several stations at once, the fastest takes the data."""
        speeds = self.speeds if owner.name == self.request.name else self.shared_speeds
        return (max if owner.stations_at_once > 1 else min)(speeds[antenna] for antenna in antennas)

    def sending_s(self, start: int, end: int, speed: int) -> int:
        """A contact sends at this speed at most until a full recorder and all that arrives meanwhile are gone."""
        if not (self.request.is_data and speed):
            return end - start
        return min(-(-(self.storage + self.arrived(end) - self.arrived(start)) // speed), end - start)

    def feeds(self, contacts: Iterable[tuple[Request, Contact]]) -> list[Feed]:
        """Its own contacts, and the shared ones that count for it, in order of time."""
        index, name = self._scenario.antenna_index, self.request.name
        own = ((owner, c) for owner, c in contacts if owner.name == name or c.start in self.shared_starts)
        found = ((c.start, c.end, self.speed(map(index.__getitem__, c.antennas), owner)) for owner, c in own)
        return sorted(feed for feed in found if feed[2])

    def follow(self, feeds: Iterable[Feed]) -> Iterator[Step]:
        """The whole horizon. A contact sends for as long as there is data, and what does not fit is lost."""
        level, now, at = self.stored, self.times[0], 0
        for start, end, speed in [*feeds, (FOREVER, FOREVER, 0)]:
            for until, draining in ((start, 0), (end, speed)):
                while now < min(until, self.times[-1]):
                    length_s = min(until, self.times[at + 1]) - now
                    arrived = self.inflow[at] * length_s
                    taken = arrived if self.request.records_while_sending or not draining else 0
                    sent = min(draining * length_s, level + taken)
                    level, before = min(level + taken - sent, self.storage), level
                    yield Step(now, now + length_s, level, arrived, sent, before + arrived - sent - level, draining)
                    now += length_s
                    at += now == self.times[at + 1]


def suits(request: Request, scenario: Scenario, antenna: int) -> bool:
    """Whether an antenna is one that the request allows, and has one of its bands."""
    bands = scenario.bands_of(antenna)
    if request.bands and bands and bands.isdisjoint(band.casefold() for band in request.bands):
        return False
    return not request.antennas or any(antenna in scenario.antennas_at(site) for site in request.antennas)


def _speed(request: Request, scenario: Scenario, antenna: int) -> Fraction:
    own = scenario.antennas[antenna]
    rates_mbps = filter(None, (request.rate_mbps, own.rate_mbps or scenario.station_of[own.name].rate_mbps))
    return _exact(min(rates_mbps, default=0)) / MBPS_IN_GB_S if request.is_data else Fraction(1)


def _arrivals(request: Request, scenario: Scenario) -> tuple[list[int], list[Fraction]]:
    """The times at which the inflow changes, and the gigabytes a second after each."""
    changes = defaultdict(
        Fraction, {scenario.start: _exact(request.data_gb_per_day) / DAY_S, scenario.end: Fraction(0)}
    )
    for each in scenario.recordings_of.get(request.name, ()):
        if (start := max(each.start, scenario.start)) < (end := min(each.end, scenario.end)):
            rate = _exact(each.data_gb) / (each.end - each.start)
            changes[start], changes[end] = changes[start] + rate, changes[end] - rate
    times = sorted(changes)
    return times, list(accumulate(changes[time] for time in times[:-1]))


def _exact(number: float) -> Fraction:
    return Fraction(str(number))
