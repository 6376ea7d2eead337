"""For the verifier: the contacts and spans that each request could have, straight from the problem's records."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ttcsched.model.accounts.bills import open_account
from ttcsched.model.arrays import Array
from ttcsched.model.gains import Gains, gaining_s
from ttcsched.model.history import history, locked_in_horizon
from ttcsched.model.passes import hundredths
from ttcsched.model.periods import periods, watched
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule, whole_contacts
from ttcsched.model.times import FOREVER, Span
from ttcsched.model.windows import Direction, Window

Antennas = tuple[str, ...]


class Stretch(NamedTuple):
    """A free stretch of a window."""

    antennas: Antennas
    start: int
    end: int
    opens: int
    """When the window opens."""


class Demand(NamedTuple):
    """What an elastic request has in locked parts, and what it can get beyond them."""

    locked_s: int
    least_s: int
    wanted_s: int
    part_s: int
    parts: int


class Possible(NamedTuple):
    """A contact that an enumerated request could have."""

    antennas: Antennas
    start: int
    end: int
    way: int
    """The quota that it counts against: 1 for the descending one, and otherwise 0."""
    locked: bool


class _Fit(NamedTuple):
    """A window, or what several have in common, that can hold a counted contact of this length."""

    antennas: Antennas
    start: int
    end: int
    length_s: int
    way: int


class Availability:
    def __init__(self, problem: Problem) -> None:
        scenario = problem.scenario
        self.problem = problem
        self.account = open_account(problem)
        self._scenario = scenario
        self._antennas = {antenna.name: antenna for antenna in scenario.antennas}
        station_bands = {station.name: station.bands for station in scenario.stations}
        self._bands = {
            antenna.name: {band.casefold() for band in antenna.bands or station_bands[antenna.station]}
            for antenna in scenario.antennas
        }
        self._past = history(problem)
        self._locked = Schedule(locked_in_horizon(problem)).by_request()

        self.times = cache(self._find_times)
        self.limits_used = lru_cache(maxsize=1)(self._find_limits_used)
        self._named = cache(self._find_named)
        self._closed = cache(self._find_closed)
        self._heard = cache(self._find_heard)

        self._antenna_taken = defaultdict[str, list[Span]](list)
        self._satellite_taken = defaultdict[str, list[Span]](list)
        self._unavailable = defaultdict[tuple[str, str], list[Span]](list)
        """When a satellite cannot use an antenna that others can."""
        self._take_outages()
        self._take_locks()

    def _take_outages(self) -> None:
        scenario = self._scenario
        for outage in scenario.outages:
            for index in scenario.antennas_at(outage.antenna):
                name = scenario.antennas[index].name
                if outage.satellite:
                    self._unavailable[outage.satellite, name].append((outage.start, outage.end))
                else:
                    self._antenna_taken[name].append((outage.start, outage.end))

    def _take_locks(self) -> None:
        for contact in self.problem.locked:
            request = self.problem.request(contact.request)
            self._satellite_taken[request.satellite].append((contact.start, contact.end))
            for name in contact.antennas:
                self._antenna_taken[name].append(self.hold(request, name, contact.start, contact.end))

    def hold(self, request: Request, antenna: str, start: int, end: int) -> Span:
        return start - request.setup_s, end + request.teardown_s + self._antennas[antenna].turnaround_s

    def station_of(self, antenna: str) -> str:
        return self._antennas[antenna].station

    def first_of(self, antennas: Antennas) -> str:
        """Return the antenna that the scenario lists first."""
        return min(antennas, key=self._scenario.antenna_index.__getitem__)

    def locked(self, request: Request) -> list[Contact]:
        return self._locked.get(request.name, [])

    def gain(self, gains: Gains, request: Request, antennas: Antennas, start: int, end: int) -> tuple[int, int]:
        """Return the gain for each second of a contact at these times, and for the contact itself."""
        index = self.problem.request_index[request.name]
        charged = [self._scenario.antenna_index[name] for name in antennas]
        second_cost = sum(gains.tariffs[antenna][0] for antenna in charged)
        contact_cost = sum(gains.tariffs[antenna][1] for antenna in charged)
        height = 0
        if gains.height:
            peak_deg = self.problem.passes.peaks(request.satellite, np.array(min(charged)), np.array(start))
            height = int(hundredths(peak_deg))
        if request.is_interval:
            return gains.second[index] + gains.height_s * height - second_cost, -contact_cost
        contact = gains.contact[index]
        if self._scenario.windows.has_worths:
            contact = gains.profit(index, self.problem.worths.of(request, antennas, start, end))
        return gains.second[index] - second_cost, contact + gains.height * height - contact_cost

    @cached_property
    def limited(self) -> dict[int, list[Request]]:
        """For each limit, the requests whose contacts it may select."""
        found = defaultdict[int, list[Request]](list)
        for request in self.problem.requests:
            for limit in {each.limit for each in self.problem.limits.selectors_of(request.name, request.satellite)}:
                found[limit].append(request)
        return found

    def _find_limits_used(self, name: str, antennas: Antennas, start: int, end: int) -> Counter[int]:
        """Return what a contact uses of the room that the locks leave of each limit."""
        contact = Contact(request=name, antennas=antennas, start=start, end=end)
        is_locked = contact in self.locked(self.problem.request(name))
        return self.problem.limits_used([] if is_locked else [contact])

    def locked_gain(self, gains: Gains, request: Request) -> int:
        """Return the gain of an interval request's locks. Two legs gain once for their overlap, and are both billed."""
        rows = self.locked(request)
        total = 0
        for row in rows:
            per_second, per_contact = self.gain(gains, request, row.antennas, row.start, row.end)
            total += per_second * row.duration_s + per_contact
        surplus_s = sum(row.duration_s for row in rows) - gaining_s(self.problem, request, rows)
        return total - gains.second[self.problem.request_index[request.name]] * surplus_s

    def demand(self, request: Request, period: int = 0) -> Demand:
        """Return what an interval request asks in a period.

        With handovers, each leg is a part, less what it shares with the one before.
        """
        own = periods(request, self._scenario)
        locked = [each for each in whole_contacts(request, self.locked(request)) if own.of(each.start) == period]
        if request.elastic:
            locked_s = sum(each.duration_s for each in locked)
            part_s = request.part_s
        else:
            locked_s = len(locked) * request.length_s
            part_s = request.length_s
        wanted_s = max(own.asked_s(period) - locked_s, 0)
        least_s = max(request.total_s[0] - locked_s, part_s or 1)
        parts = wanted_s // part_s if part_s else int(not locked_s)
        if request.handover_s:
            part_s = request.leg_s - request.handover_s
            parts = wanted_s // part_s if parts else 0
        if not part_s or parts <= 1:  # A sole part must reach the least total by itself.
            part_s = least_s
        return Demand(locked_s, least_s, wanted_s, part_s, parts)

    def in_touch_s(self, request: Request, within: Span = (0, FOREVER)) -> int:
        """Return the most of its watched time, between two times, for which an interval request is not overdue."""
        due, until = watched(request, self._scenario)
        due = max(due, within[0])
        until = min(until, within[1])
        total_s = 0
        for start, end in self._heard(request.name):
            next_due = max(min(end + (request.max_silence_s or 0), until), due)
            total_s += max(next_due - max(start, due), 0)
            due = next_due
        return total_s

    def _find_heard(self, name: str) -> list[Span]:
        """Return the spans and the locks in which an interval request could be heard, in order."""
        request = self.problem.request(name)
        heard = [(start, end) for _, start, end in self.spans(request) if end - start >= request.leg_s]
        return sorted(heard + [(lock.start, lock.end) for lock in self.locked(request)])

    def contacts(self, request: Request) -> Iterator[Possible]:
        """Yield an enumerated request's possible contacts, and then those of its past."""
        resumes = 0 if request.last_end is None else request.last_end + request.min_gap_s
        locks = {(lock.antennas, lock.start, lock.end): lock for lock in self.locked(request)}
        for fit in self._long_enough(request):
            closed = self._closed_within(request, fit.antennas, fit.start, fit.end)
            for start, end in _placements(request, fit):
                lock = locks.get((fit.antennas, start, end))
                if lock:
                    is_possible = lock not in self._past
                else:
                    is_possible = start >= resumes and not any(start < hi and lo < end for lo, hi in closed)
                if is_possible:
                    yield Possible(fit.antennas, start, end, fit.way, lock is not None)
        for lock in locks.values():
            for direction in self._past.get(lock, ()):
                yield Possible(lock.antennas, lock.start, lock.end, _quota(request, direction), True)

    def sliding_starts(self, request: Request) -> Iterator[tuple[Antennas, Array, int, int]]:
        """Yield the `contacts` of a sliding request without locks, by window: antennas, starts, length and quota."""
        for antennas, start, end, length_s, way in self._long_enough(request):
            starts = np.arange(start, end - length_s + 1, request.step_s)
            for lo, hi in self._closed_within(request, antennas, start, end):
                starts = starts[(hi <= starts) | (starts + length_s <= lo)]
            if len(starts):
                yield antennas, starts, length_s, way

    def _long_enough(self, request: Request) -> list[_Fit]:
        """Return the windows that can hold a counted contact. For several stations, they are what so many share."""
        single = []
        for antennas, start, end, window in self._windows(request):
            length_s = window.duration_s or request.length_s
            if end - start >= length_s and self._accepts(request, antennas):
                single.append(_Fit(antennas, start, end, length_s, _quota(request, window.direction)))
        found = single
        for _ in range(request.stations_at_once - 1):
            found = list(self._with_one_more_station(found, single))
        return found

    def _with_one_more_station(self, fits: list[_Fit], single: list[_Fit]) -> Iterator[_Fit]:
        for fit, other in product(fits, single):
            (antenna,) = other.antennas
            start = max(fit.start, other.start)
            end = min(fit.end, other.end)
            if end - start < fit.length_s or other.way != fit.way or antenna <= fit.antennas[-1]:
                continue
            if self.station_of(antenna) not in map(self.station_of, fit.antennas):
                yield _Fit((*fit.antennas, antenna), start, end, fit.length_s, fit.way)

    def spans(self, request: Request) -> list[tuple[Antennas, int, int]]:
        """Return an interval request's free stretches, each as antennas, start and end."""
        groups = self.joined_stretches(request) if request.handover_s else [self._free(request)]
        return [(each.antennas, each.start, each.end) for group in groups for each in group]

    def joined_stretches(self, request: Request) -> list[list[Stretch]]:
        """Return the stretches that can hold a leg, in groups that overlap by a handover and can hold a contact."""
        long_enough = [each for each in self._free(request) if each.end - each.start >= request.leg_s]
        groups: list[list[Stretch]] = []
        reach = 0
        for stretch in sorted(long_enough, key=lambda each: each.start):
            if not groups or stretch.start > reach - (request.handover_s or 0):
                groups.append([])
            groups[-1].append(stretch)
            reach = max(reach, stretch.end)
        shortest_s, _ = request.contact_s
        return [group for group in groups if max(each.end for each in group) - group[0].start >= shortest_s]

    def _free(self, request: Request) -> list[Stretch]:
        windows = [(antennas, start, end) for antennas, start, end, _ in self._windows(request)]
        arrays = {antennas for site in request.antennas for antennas in self._named(site) if len(antennas) > 1}
        for array in arrays:
            by_member = [[(start, end) for own, start, end in windows if own == (name,)] for name in array]
            for together in product(*by_member):
                starts, ends = zip(*together, strict=True)
                windows.append((array, max(starts), min(ends)))
        found = []
        for antennas, opens, end in windows:
            if not self._accepts(request, antennas):
                continue
            start = opens
            for lo, hi in [*self._closed_within(request, antennas, opens, end), (end, end)]:
                if min(lo, end) > start:
                    found.append(Stretch(antennas, start, min(lo, end), opens))
                start = max(start, hi)
        return found

    def spans_by_period(self, request: Request) -> list[list[tuple[Antennas, int, int]]]:
        """Return the stretches of the parts that start in each period. A part or a leg may run on into the next."""
        own = periods(request, self._scenario)
        reach_s = request.contact_s[1] if request.handover_s else 0
        found = defaultdict(list)
        for antennas, start, end in self.spans(request):
            for period in range(own.of(start - reach_s), own.of(end - 1) + 1):
                closes = end
                if request.every_s:
                    last_start = own.edges[period + 1] - 1
                    closes = min(end, last_start + self.demand(request, period).wanted_s)
                found[period].append((antennas, max(start, own.edges[period]), closes))
        return [found[period] for period in range(own.number)]

    def _find_times(self, name: str) -> tuple[list[int], list[int]]:
        """Return the starts of an enumerated request's possible contacts, in order, and their ends."""
        request = self.problem.request(name)
        spans = sorted({(each.start, each.end) for each in self.contacts(request) if request.quotas[each.way]})
        return [start for start, _ in spans], [end for _, end in spans]

    def _find_named(self, site: str) -> list[tuple[str, ...]]:
        return [
            tuple(sorted(self._scenario.antennas[a].name for a in antennas))
            for antennas in self._scenario.resolve(site) or []
        ]

    def _own(self, request: Request) -> Iterator[Window]:
        return (self.problem.windows[index] for index in self.problem.windows.open_to(request.satellite, request.name))

    def _windows(self, request: Request) -> Iterator[tuple[Antennas, int, int, Window]]:
        for window in self._own(request):
            peak = window.peak_elevation_deg
            least = request.min_peak_elevation_deg
            start = max(window.start, self._scenario.start, request.earliest or 0)
            end = min(window.end, self._scenario.end, window.end if request.latest is None else request.latest)
            if start < end and (peak is None or least is None or peak >= least):
                yield from ((antennas, start, end, window) for antennas in self._named(window.station))

    def _accepts(self, request: Request, antennas: Antennas) -> bool:
        wanted = {band.casefold() for band in request.bands}
        if wanted and any(self._bands[name] and not self._bands[name] & wanted for name in antennas):
            return False
        return not request.antennas or any(antennas in self._named(site) for site in request.antennas)

    def _closed_within(self, request: Request, antennas: Antennas, start: int, end: int) -> list[Span]:
        closed = self._closed(request.name, antennas)
        return closed[bisect_right(closed, start, key=lambda span: span[1]) : bisect_left(closed, (end,))]

    def _find_closed(self, name: str, antennas: Antennas) -> list[Span]:
        """Return the spans that a contact of this request on these antennas must not overlap, apart and in order."""
        request = self.problem.request(name)
        closed = list(self._satellite_taken.get(request.satellite, []))
        now = self.problem.constraints.frozen_until
        if now is not None:
            closed.append((0, now + request.setup_s))
        for antenna in antennas:
            before_s, after_s = self.hold(request, antenna, 0, 0)
            closed += [(start - after_s, end - before_s) for start, end in self._antenna_taken[antenna]]
            closed += self._unavailable.get((request.satellite, antenna), [])
        apart: list[Span] = []
        for start, end in sorted(closed):
            if apart and start < apart[-1][1]:
                earlier_start, earlier_end = apart.pop()
                apart.append((earlier_start, max(earlier_end, end)))
            else:
                apart.append((start, end))
        return apart


def _placements(request: Request, fit: _Fit) -> list[Span]:
    """Return where a contact can lie in a window: at each step if it slides, or else in the whole or its middle."""
    if request.sliding:
        starts = range(fit.start, fit.end - fit.length_s + 1, request.step_s)
        return [(start, start + fit.length_s) for start in starts]
    length_s = fit.end - fit.start
    if request.max_duration_s:
        length_s = min(length_s, max(request.max_duration_s, fit.length_s))
    start = fit.start + (fit.end - fit.start - length_s) // 2
    return [(start, start + length_s)]


def _quota(request: Request, direction: Direction | None) -> int:
    return int(request.directional and direction == "descending")
