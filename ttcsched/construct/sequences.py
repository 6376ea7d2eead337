"""A first service for an interval request whose parts depend on each other: one by one, each as early as it may be."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from math import ceil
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
    """A contact that could be placed next."""

    start: int
    end: int
    route: Route

    @property
    def length_s(self) -> int:
        return self.end - self.start

    def rank(self) -> tuple[int, int, int]:
        """Return a key that is lowest for the longest, then the earliest, and then that of the fewest legs."""
        return -self.length_s, self.start, len(self.route)


class _Slot(NamedTuple):
    """The starts and the ends that a contact can have between two of its request's contacts."""

    least_start: int
    most_start: int
    least_end: int
    most_end: int


def sequence(intervals: Intervals, request: int, starts: Array | None = None) -> Array:
    """Return the placement of a request that is alone in ``intervals``.

    ``starts`` has the first and the last second of each range in which its contacts may start.
    """
    paces: tuple[float, ...] = (0.0,)
    if intervals.problem.requests[request].max_silence_s:
        paces = _PACES
    allowed = [(0, FOREVER)] if starts is None else starts.tolist()
    return max((_Sequence(intervals, request, allowed, pace).placement() for pace in paces), key=intervals.value)


class _Sequence:
    """One request's contacts. They are valid after each period, since each keeps its gaps to both its neighbours."""

    def __init__(self, intervals: Intervals, request: int, allowed: list[tuple[int, int]], pace: float) -> None:
        own = intervals.problem.requests[request]
        self._intervals = intervals
        self._index = request
        self._allowed = allowed
        self._request = own
        locks = whole_contacts(own, sorted(row for row in intervals.locked if row.request == own.name))
        self._contacts = [(lock.start, lock.end) for lock in locks]
        if own.last_end is not None:
            self._contacts.insert(0, (0, own.last_end))
        self._legs: list[tuple[Stretch, int, int]] = []
        scenario = intervals.problem.scenario
        fewest_contacts = periods(own, scenario).number * ceil(own.total_s[1] / own.contact_s[1])
        self._spacing_s = int(pace * (scenario.end - scenario.start) / fewest_contacts)

    def placement(self) -> Array:
        open_demands = self._intervals.open_demands
        for demand in open_demands[self._intervals.demands.request[open_demands] == self._index].tolist():
            self._serve(demand)
        return placement_from([(stretch.span, start, end) for stretch, start, end in self._legs])

    def _serve(self, demand: int) -> None:
        """Add one period's contacts, unless they would stay below its least total."""
        demands = self._intervals.demands
        contacts_before = list(self._contacts)
        legs_before = list(self._legs)
        left_s = int(demands.wanted_s[demand])
        lacking_s = int(demands.least_total_s[demand])
        stretches = self._free(demand)
        for room in range(demands.most_contacts[demand], 0, -1):
            shortest_s = self._request.contact_s[0]
            if room == 1:
                shortest_s = max(shortest_s, lacking_s)
            option = self._next(stretches, int(demands.last_start[demand]), shortest_s, left_s, room)
            if option is None:
                break
            stretches = self._take(option, stretches)
            left_s -= option.length_s
            lacking_s -= option.length_s
        if lacking_s > 0:
            self._contacts = contacts_before
            self._legs = legs_before

    def _next(self, stretches: list[Stretch], last_start: int, least_s: int, left_s: int, room: int) -> _Option | None:
        """Return the longest contact that starts before the first possible one ends.

        Where there is ``room`` for only one more, return the longest of all.
        """
        most_s = min(self._request.contact_s[1], left_s)
        shortest_s = self._request.contact_s[0]
        if room > 1 and 0 < left_s - most_s < shortest_s <= left_s - shortest_s:
            most_s = left_s - shortest_s  # Leave enough for one more.
        if least_s > most_s:
            return None
        best = None
        deadline = last_start
        for first in stretches:
            cannot_be_beaten = best and best.length_s == most_s and best.start <= first.start
            if first.start > deadline or cannot_be_beaten:
                break
            for slot in self._slots(first.start, min(first.end - self._request.leg_s, last_start)):
                for option in self._options(first, stretches, slot, least_s, most_s):
                    if room > 1:
                        deadline = min(deadline, option.end)
                    if best is None or option.rank() <= best.rank():
                        best = option
        return best

    def _options(
        self, first: Stretch, stretches: list[Stretch], slot: _Slot, least_s: int, most_s: int
    ) -> list[_Option]:
        """Return the contacts that begin in the ``first`` stretch, at the earliest start in the slot that has any."""
        for start in self._starts(first, stretches, slot, most_s):
            until = min(start + most_s, slot.most_end)
            found = []
            for route in routes(self._request, first, start, stretches, until):
                end = min(route[-1].stretch.end, until)
                if end >= max(start + least_s, slot.least_end):
                    found.append(_Option(start, end, route))
            if found:
                return found
        return []

    def _starts(self, first: Stretch, stretches: list[Stretch], slot: _Slot, most_s: int) -> list[int]:
        """Return the starts that are worth trying, in order."""
        request = self._request
        earliest = max(slot.least_start, slot.least_end - most_s)
        starts = {earliest}
        if request.handover_s:  # A start may have to wait until its last leg is long enough.
            waits = (stretch.start + request.leg_s - most_s for stretch in stretches)
            starts.update(at for at in waits if at > earliest)
        if not request.elastic:
            opens = int(self._intervals.spans.opens[first.span])
            starts = {start + (opens - start) % request.step_s for start in starts}
        return sorted(start for start in starts if start <= slot.most_start)

    def _slots(self, earliest: int, latest: int) -> Iterator[_Slot]:
        """Yield the slots between these two starts that the neighbouring contacts and the leader allow."""
        contacts = self._contacts
        if self._legs and self._spacing_s:
            _, last_leg_start, _ = self._legs[-1]
            last_start = max(start for start, _ in contacts if start <= last_leg_start)
            earliest = max(earliest, last_start + self._spacing_s)
        for position in range(bisect_left(contacts, (earliest,)), bisect_left(contacts, (latest + 1,)) + 1):
            slot = self._slot_before(position)
            for first, last in self._allowed:
                least_start = max(slot.least_start, first, earliest)
                most_start = min(slot.most_start, last, latest)
                if least_start <= most_start:
                    yield slot._replace(least_start=least_start, most_start=most_start)

    def _slot_before(self, position: int) -> _Slot:
        """Return what the request's gaps allow a contact that would be inserted at this position."""
        request = self._request
        max_gap_s = FOREVER if request.max_gap_s is None else request.max_gap_s
        slot = _Slot(0, FOREVER, 0, FOREVER)
        if position > 0:
            _, end = self._contacts[position - 1]
            gap_from = max(end, request.derived.failed_end)
            slot = slot._replace(least_start=end + request.min_gap_s, most_start=gap_from + max_gap_s)
        if position < len(self._contacts):
            start, _ = self._contacts[position]
            slot = slot._replace(least_end=start - max_gap_s, most_end=start - request.min_gap_s)
        return slot

    def _take(self, option: _Option, stretches: list[Stretch]) -> list[Stretch]:
        insort(self._contacts, (option.start, option.end))
        rows = rows_of(self._request, option.route, option.end)
        legs = [(leg.stretch, start, end) for leg, (_, start, end) in zip(option.route, rows, strict=True)]
        self._legs += legs
        return self._without(stretches, legs)

    def _free(self, demand: int) -> list[Stretch]:
        spans = self._intervals.spans
        own = self._intervals.of(demand)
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
        in_the_way = [(taken, start, end) for taken, start, end in self._legs if end + taken.overhead_s > first]
        return self._without(found, in_the_way)

    def _without(self, stretches: list[Stretch], legs: list[tuple[Stretch, int, int]]) -> list[Stretch]:
        """Return what these legs of its own leave of the stretches, in order of start."""
        for taken, start, end in legs:
            left = []
            for each in stretches:
                apart_s = max(each.overhead_s, taken.overhead_s) if each.antennas & taken.antennas else 0
                if each.end <= start - apart_s or end + apart_s <= each.start:
                    left.append(each)
                else:
                    left += [each._replace(end=start - apart_s), each._replace(start=end + apart_s)]
            stretches = [each for each in left if each.end - each.start >= self._request.leg_s]
        return sorted(stretches, key=lambda each: (each.start, each.end, each.span))
