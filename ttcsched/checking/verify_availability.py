"""For the verifier: the contacts and spans that each request could have, straight from the problem's records."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.gains import Gains
from ttcsched.model.history import history, locked_in_horizon
from ttcsched.model.passes import hundredths
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.windows import Direction, Window

Span = tuple[int, int]


class Demand(NamedTuple):
    """What an elastic request has in locked parts, and what it can get beyond them."""

    locked_s: int
    least_s: int
    wanted_s: int
    part_s: int
    parts: int


class Availability:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._scenario = problem, problem.scenario
        scenario = problem.scenario
        self._antennas = {antenna.name: antenna for antenna in scenario.antennas}
        station_bands = {station.name: station.bands for station in scenario.stations}
        self._bands = {a.name: {b.casefold() for b in a.bands or station_bands[a.station]} for a in scenario.antennas}
        self._named, self._closed = cache(self._find_named), cache(self._find_closed)
        self._antenna_taken: dict[str, list[Span]] = {name: [] for name in self._antennas}
        self._satellite_taken: dict[str, list[Span]] = {}
        for outage in scenario.outages:
            for name in {name for antennas in self._named(outage.antenna) for name in antennas}:
                self._antenna_taken[name].append((outage.start, outage.end))
        self._past, self._locked = history(problem), Schedule(locked_in_horizon(problem)).by_request()
        for contact in problem.constraints.locked:
            request = problem.request(contact.request)
            self._satellite_taken.setdefault(request.satellite, []).append((contact.start, contact.end))
            for name in contact.antennas:
                self._antenna_taken[name].append(self.hold(request, name, contact.start, contact.end))

    def hold(self, request: Request, antenna: str, start: int, end: int) -> Span:
        return start - request.setup_s, end + request.teardown_s + self._antennas[antenna].turnaround_s

    def station_of(self, antenna: str) -> str:
        return self._antennas[antenna].station

    def first_of(self, antennas: tuple[str, ...]) -> str:
        """The one that the scenario lists first."""
        return min(antennas, key=self._scenario.antenna_index.__getitem__)

    def locked(self, request: Request) -> list[Contact]:
        return self._locked.get(request.name, [])

    def gain(self, gains: Gains, request: Request, antennas: tuple[str, ...], start: int) -> tuple[int, int]:
        """For each second of a contact in the pass at this time, and for the contact itself."""
        index, charged = self.problem.request_index[request.name], [self._scenario.antenna_index[a] for a in antennas]
        second, each = (sum(gains.tariffs[antenna][nth] for antenna in charged) for nth in (0, 1))
        where = np.array(min(charged)), np.array(start)
        height = int(hundredths(self.problem.passes.peaks(request.satellite, *where))) if gains.height else 0
        if request.elastic:
            return gains.second[index] + gains.height_s * height - second, -each
        return gains.second[index] - second, gains.contact[index] + gains.height * height - each

    def demand(self, request: Request, period: int = 0) -> Demand:
        own = periods(request, self._scenario)
        locked_s = sum(each.end - each.start for each in self.locked(request) if own.of(each.start) == period)
        wanted_s = request.duration_s - locked_s
        least_s = max((request.min_duration_s or 0) - locked_s, request.min_part_s or 1)
        parts = wanted_s // request.min_part_s if request.min_part_s else int(not locked_s)
        return Demand(
            locked_s, least_s, wanted_s, request.min_part_s if request.min_part_s and parts > 1 else least_s, parts
        )

    def contacts(self, request: Request) -> Iterator[tuple[str, int, int, int, bool]]:
        """A counted request's possible contacts: antenna, start, end, direction, and whether it is locked."""
        resumes = 0 if request.last_end is None else request.last_end + request.min_gap_s
        locks = {(c.antennas[0], c.start, c.end): c for c in self.locked(request)}
        for antenna, start, end, length_s, quota in self._long_enough(request):
            sliding = ((at, at + length_s) for at in range(start, end - length_s + 1, request.step_s))
            closed = self._closed_within(request, (antenna,), start, end)
            for lo, hi in sliding if request.sliding else [(start, end)]:
                lock = locks.get((antenna, lo, hi))
                if lock not in self._past if lock else lo >= resumes and not any(lo < b and a < hi for a, b in closed):
                    yield antenna, lo, hi, quota, lock is not None
        for place, lock in locks.items():
            yield from ((*place, _quota(request, direction), True) for direction in self._past.get(lock, ()))

    def sliding_starts(self, request: Request) -> Iterator[tuple[str, Array, int, int]]:
        """As `contacts` for a sliding request without locks, a window at a time: antenna, starts, length, direction."""
        for antenna, start, end, length_s, quota in self._long_enough(request):
            starts = np.arange(start, end - length_s + 1, request.step_s)
            for a, b in self._closed_within(request, (antenna,), start, end):
                starts = starts[(b <= starts) | (starts + length_s <= a)]
            if len(starts):
                yield antenna, starts, length_s, quota

    def _long_enough(self, request: Request) -> Iterator[tuple[str, int, int, int, int]]:
        """The windows that can hold a counted contact: antenna, start, end, the contact's length, and its direction."""
        for (antenna,), start, end, window in self._windows(request):
            length_s = window.duration_s or request.duration_s
            if end - start >= length_s and self._accepts(request, (antenna,)):
                yield antenna, start, end, length_s, _quota(request, window.direction)

    def spans(self, request: Request) -> Iterator[tuple[tuple[str, ...], int, int]]:
        """An elastic request's free stretches: antennas, start and end."""
        windows = [(antennas, start, end) for antennas, start, end, _ in self._windows(request)]
        for array in {antennas for site in request.antennas for antennas in self._named(site) if len(antennas) > 1}:
            for each in product(*([w for w in windows if w[0] == (name,)] for name in array)):
                windows.append((array, max(w[1] for w in each), min(w[2] for w in each)))
        for antennas, start, end in windows:
            for lo, hi in (
                [*self._closed_within(request, antennas, start, end), (end, end)]
                if self._accepts(request, antennas)
                else []
            ):
                if min(lo, end) > start:
                    yield antennas, start, min(lo, end)
                start = max(start, hi)

    def spans_by_period(self, request: Request) -> list[list[tuple[tuple[str, ...], int, int]]]:
        """The stretches of the parts that start in each period. They may run on into the next."""
        own, found = periods(request, self._scenario), defaultdict(list)
        for antennas, start, end in self.spans(request):
            for period in range(own.of(start), own.of(end - 1) + 1):
                opens = own.start + period * own.length_s
                closes = opens + own.length_s - 1 + self.demand(request, period).wanted_s if request.every_s else end
                found[period].append((antennas, max(start, opens), min(end, closes)))
        return [found[period] for period in range(own.number)]

    def _find_named(self, site: str) -> list[tuple[str, ...]]:
        return [
            tuple(sorted(self._scenario.antennas[a].name for a in antennas))
            for antennas in self._scenario.resolve(site) or []
        ]

    def _own(self, request: Request) -> Iterator[Window]:
        return (
            self._scenario.windows[index] for index in self._scenario.windows.open_to(request.satellite, request.name)
        )

    def _windows(self, request: Request) -> Iterator[tuple[tuple[str, ...], int, int, Window]]:
        for window in self._own(request):
            peak, least = window.peak_elevation_deg, request.min_peak_elevation_deg
            start = max(window.start, self._scenario.start, request.earliest or 0)
            end = min(window.end, self._scenario.end, window.end if request.latest is None else request.latest)
            if start < end and (peak is None or least is None or peak >= least):
                yield from ((antennas, start, end, window) for antennas in self._named(window.station))

    def _accepts(self, request: Request, antennas: tuple[str, ...]) -> bool:
        wanted = {band.casefold() for band in request.bands}
        if wanted and any(self._bands[name] and not self._bands[name] & wanted for name in antennas):
            return False
        return not request.antennas or any(antennas in self._named(site) for site in request.antennas)

    def _closed_within(self, request: Request, antennas: tuple[str, ...], start: int, end: int) -> list[Span]:
        closed = self._closed(request.name, antennas)
        return closed[bisect_right(closed, start, key=lambda span: span[1]) : bisect_left(closed, (end,))]

    def _find_closed(self, name: str, antennas: tuple[str, ...]) -> list[Span]:
        """The spans that a contact of this request on these antennas must not overlap, apart and in order."""
        request = self.problem.request(name)
        closed = list(self._satellite_taken.get(request.satellite, []))
        if (now := self.problem.constraints.now) is not None:
            closed.append((0, now + request.setup_s))
        for antenna in antennas:
            before_s, after_s = self.hold(request, antenna, 0, 0)
            closed += [(start - after_s, end - before_s) for start, end in self._antenna_taken[antenna]]
        apart: list[Span] = []
        for start, end in sorted(closed):
            apart[-1:] = (
                [(apart[-1][0], max(apart[-1][1], end))]
                if apart and start < apart[-1][1]
                else [*apart[-1:], (start, end)]
            )
        return apart


def _quota(request: Request, direction: Direction | None) -> int:
    return int(request.directional and direction == "descending")
