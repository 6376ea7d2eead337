"""A first service for an interval request whose parts depend on each other: one by one, each as early as it may be."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import NamedTuple

from ttcsched.construct.routes import Route, Stretch, routes, rows_of
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.resources import NO_RESOURCE
from ttcsched.kernels.spans import placement_from
from ttcsched.model.arrays import Array, take
from ttcsched.model.periods import periods
from ttcsched.model.schedule import whole_contacts
from ttcsched.model.times import FOREVER

_PACES = 0.0, 0.6, 0.9
"""With a longest silence, contacts are also tried this share of an even spacing apart."""


class _Option(NamedTuple):
    start: int
    end: int
    route: Route


def sequence(intervals: Intervals, request: int, starts: Array | None = None) -> Array:
    """The placement of a request that is alone in ``intervals``. Its contacts start in these ranges (first, last)."""
    paces = _PACES if intervals.problem.requests[request].max_silence_s else _PACES[:1]
    allowed = [(0, FOREVER)] if starts is None else starts.tolist()
    return max((_Sequence(intervals, request, allowed, pace).placement() for pace in paces), key=intervals.value)


class _Sequence:
    """It is valid after each period, since each contact keeps its gaps to both its neighbours."""

    def __init__(self, intervals: Intervals, request: int, allowed: list[tuple[int, int]], pace: float) -> None:
        self._intervals, self._index, self._allowed = intervals, request, allowed
        self._request = own = intervals.problem.requests[request]
        locks = whole_contacts(own, sorted(row for row in intervals.locked if row.request == own.name))
        self._contacts = [(c.start, c.end) for c in locks]
        self._contacts[:0] = [] if own.last_end is None else [(0, own.last_end)]
        self._legs: list[tuple[Stretch, int, int]] = []
        scenario = intervals.problem.scenario
        count = periods(own, scenario).number * -(-own.total_s[1] // own.contact_s[1])
        self._spacing_s = int(pace * (scenario.end - scenario.start) / count)

    def placement(self) -> Array:
        intervals, demands = self._intervals, self._intervals.demands
        for demand in intervals.open_demands[demands.request[intervals.open_demands] == self._index].tolist():
            before, left_s = (list(self._contacts), list(self._legs)), int(demands.wanted_s[demand])
            least_s, stretches = int(demands.least_total_s[demand]), self._free(demand)
            for room in range(demands.most_contacts[demand], 0, -1):
                shortest_s = max(self._request.contact_s[0], least_s if room == 1 else 0)
                if not (option := self._next(stretches, int(demands.last_start[demand]), shortest_s, left_s, room)):
                    break
                stretches = self._take(option, stretches)
                left_s, least_s = left_s - option.end + option.start, least_s - option.end + option.start
            if least_s > 0:
                self._contacts, self._legs = before
        return placement_from([(stretch.span, start, end) for stretch, start, end in self._legs])

    def _next(self, stretches: list[Stretch], last_start: int, least_s: int, left_s: int, room: int) -> _Option | None:
        """The longest contact that starts before the first one possible ends; for a last part, the longest of all."""
        most_s, shortest_s = min(self._request.contact_s[1], left_s), self._request.contact_s[0]
        if room > 1 and 0 < left_s - most_s < shortest_s <= left_s - shortest_s:
            most_s = left_s - shortest_s  # Leave enough for one more.
        best, deadline = None, last_start
        for first in stretches if least_s <= most_s else ():
            if first.start > deadline or (best and best.end - best.start == most_s and best.start <= first.start):
                break
            for option in self._options(first, stretches, last_start, (least_s, most_s)):
                deadline = min(deadline, option.end) if room > 1 else deadline
                best = min(
                    option, best or option, key=lambda each: (each.start - each.end, each.start, len(each.route))
                )
        return best

    def _options(
        self, first: Stretch, stretches: list[Stretch], last_start: int, lengths_s: tuple[int, int]
    ) -> Iterator[_Option]:
        request, (least_s, most_s), opens = self._request, lengths_s, int(self._intervals.spans.opens[first.span])
        for lo, hi, least_end, most_end in self._slots(first.start, min(first.end - request.leg_s, last_start)):
            # A start may have to wait until its last leg is long enough.
            waits = (each.start + request.leg_s - most_s for each in stretches) if request.handover_s else ()
            for wanted in sorted({lo := max(lo, least_end - most_s), *(at for at in waits if lo < at <= hi)}):
                start = wanted if request.elastic else wanted + (opens - wanted) % request.step_s
                until, found = min(start + most_s, most_end), []
                for route in routes(request, first, start, stretches, until) if start <= hi else ():
                    if (end := min(route[-1].stretch.end, until)) >= max(start + least_s, least_end):
                        found.append(_Option(start, end, route))
                if found:
                    yield from found
                    break

    def _slots(self, earliest: int, latest: int) -> Iterator[tuple[int, int, int, int]]:
        """Between these times: each range of starts that the neighbours and the leader allow, and that of the ends."""
        request, contacts = self._request, self._contacts
        most_s = FOREVER if request.max_gap_s is None else request.max_gap_s
        if self._legs and self._spacing_s:
            earliest = max(
                earliest, max(start for start, _ in contacts if start <= self._legs[-1][1]) + self._spacing_s
            )
        for at in range(bisect_left(contacts, (earliest,)), bisect_left(contacts, (latest + 1,)) + 1):
            end = contacts[at - 1][1] if at else None
            lo, hi = (
                (0, FOREVER)
                if end is None
                else (end + request.min_gap_s, max(end, request.derived.failed_end) + most_s)
            )
            following = contacts[at][0] if at < len(contacts) else None
            ends = (0, FOREVER) if following is None else (following - most_s, following - request.min_gap_s)
            for first, last in self._allowed:
                if max(lo, first, earliest) <= min(hi, last, latest):
                    yield max(lo, first, earliest), min(hi, last, latest), *ends

    def _take(self, option: _Option, stretches: list[Stretch]) -> list[Stretch]:
        insort(self._contacts, option[:2])
        rows = rows_of(self._request, option.route, option.end)
        legs = [(leg.stretch, start, end) for leg, (_, start, end) in zip(option.route, rows, strict=True)]
        self._legs += legs
        return self._without(stretches, legs)

    def _free(self, demand: int) -> list[Stretch]:
        spans, own = self._intervals.spans, self._intervals.of(demand)
        overhead_s = take(spans, own).overhead_s
        antennas = (frozenset(each) - {NO_RESOURCE} for each in spans.antennas[own].tolist())
        columns = (
            spans.start[own].tolist(),
            spans.end[own].tolist(),
            range(own.start, own.stop),
            antennas,
            overhead_s.tolist(),
        )
        found = [Stretch(*each) for each in zip(*columns, strict=True)]
        first = min(each.start for each in found)
        return self._without(found, [leg for leg in self._legs if leg[2] + leg[0].overhead_s > first])

    def _without(self, stretches: list[Stretch], legs: list[tuple[Stretch, int, int]]) -> list[Stretch]:
        """What these legs of its own leave of the stretches, in order of start."""
        for taken, start, end in legs:
            left = []
            for each in stretches:
                apart_s = max(each.overhead_s, taken.overhead_s) if each.antennas & taken.antennas else 0
                if each.end <= start - apart_s or end + apart_s <= each.start:
                    left.append(each)
                else:
                    left += [each._replace(end=start - apart_s), each._replace(start=end + apart_s)]
            stretches = [each for each in left if each.end - each.start >= self._request.leg_s]
        return sorted(stretches, key=lambda each: each[:3])
