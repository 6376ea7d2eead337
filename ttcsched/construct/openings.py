"""The elastic requests of a schedule under construction: their parts, and the room that is left for more."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcsched.bound.parts import Density
from ttcsched.construct.ways import ways_of
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.resources import NO_RESOURCE
from ttcsched.kernels.spans import ANTENNA, Part, Parts, lengths_s
from ttcsched.kernels.timeline import (
    Timeline,
    add_part,
    clear_demand,
    has_room,
    next_opening,
    placement_of,
    set_part,
    timeline_of,
)
from ttcsched.model.arrays import Array, groups, running_total
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.runtime.jit import kernel

_DEMAND_CELLS = 4096
"""What requests want of each antenna is kept in this many cells of time."""


class PartOptions(NamedTuple):
    """Parts that a request could get next: one flush against each end of each free stretch."""

    span: Array
    start: Array
    end: Array
    slack_s: Array
    """How much longer the free stretch is than the part."""

    def placement(self) -> Array:
        return Part.table(span=self.span, start=self.start, end=self.end)


Rank = Callable[[PartOptions], Array]


def by_urgency(problem: Problem, indices: list[int]) -> list[int]:
    """Sort requests by falling tier and priority."""
    requests = problem.requests
    return sorted(indices, key=lambda index: (-requests[index].tier, -requests[index].priority))


class Openings:
    """The parts that the elastic requests have so far, on a timeline that says where there is room for more."""

    def __init__(self, intervals: Intervals) -> None:
        self.intervals = intervals
        self.order: list[int] = []
        """The requests that `serve` has taken, in turn."""
        self._spans = intervals.spans
        self._timeline = timeline_of(intervals)
        self._free = Part.zeros(0)

    def serve(self, rank: Rank, tier: int | None = None, order: list[int] | None = None) -> None:
        """Give each unserved demand its best-ranked part, or several if they come to more.

        It takes the requests of an ``order``, or else all by urgency.
        """
        intervals = self.intervals
        problem = intervals.problem
        if order is None:
            order = by_urgency(problem, ways_of(problem).part_by_part)
        self.order += [index for index in order if tier in (None, problem.requests[index].tier)]
        turn = {request: nth for nth, request in enumerate(order)}
        request_of = intervals.demands.request.tolist()
        demands = [demand for demand in intervals.open_demands.tolist() if request_of[demand] in turn]
        for demand in sorted(demands, key=lambda demand: turn[request_of[demand]]):
            if self._timeline.part_count[demand] or tier not in (None, intervals.request_of(demand).tier):
                continue
            plans = [self._plan(demand, rank, is_split=False)]
            if intervals.most_parts[demand] > 1:
                plans.append(self._plan(demand, rank, is_split=True))
            _take_while_wanted(self._timeline, max(plans, key=lambda plan: lengths_s(plan).sum()))

    def restore(self, placement: Array) -> None:
        """Give each demand its parts of these, if there is room for enough of them."""
        for demand, own in groups(self._spans.demand[placement["span"]]):
            _take_while_wanted(self._timeline, placement[own])
            if not self._has_enough(demand):
                clear_demand(self._timeline, demand)

    def withdraw(self, demand: int) -> Array:
        """Take a demand's parts out, and return them."""
        parts = self._timeline.parts[demand, : self._timeline.part_count[demand]].copy()
        clear_demand(self._timeline, demand)
        return parts

    def free(self, demand: int, least_s: int | None = None) -> Array:
        """Return a demand's free stretches of at least this length, which by default is that of a part."""
        if least_s is None:
            least_s = int(self.intervals.demands.least_part_s[demand])
        count = _list_openings(self._timeline, demand, least_s, self._free)
        if count > len(self._free):
            self._free = Part.zeros(2 * count)
            _list_openings(self._timeline, demand, least_s, self._free)
        return self._free[:count].copy()

    def filled(self, demand: int, free: Array, total_s: int) -> Array:
        """Return the parts that an unserved demand would get by taking these stretches in order, up to ``total_s``."""
        timeline = self._timeline
        least_s = int(self.intervals.demands.least_part_s[demand])
        for span, free_from, _ in free.tolist():
            start, end = next_opening(timeline, span, free_from, least_s)
            left_s = total_s - int(timeline.total_s[demand])
            length_s = left_s
            if end - start < left_s:  # This part cannot be the last, so it leaves enough for another.
                length_s = min(end - start, left_s - least_s)
            if length_s >= least_s and start <= self._spans.last_start[span]:
                add_part(timeline, span, start, start + length_s)
            if timeline.total_s[demand] == total_s or timeline.part_count[demand] == self.intervals.most_parts[demand]:
                break
        return self.withdraw(demand)

    def cost(self, parts: PartOptions, origin: int, cell_s: int, prices: Array) -> Array:
        """Return what the parts' holds cost, at a price for a second of each antenna in each cell."""
        cost = np.zeros(len(parts.span))
        for claim in self._spans.claims[parts.span, ANTENNA:].T:
            edges = np.stack([parts.start - claim["before_s"], parts.end + claim["after_s"]])
            for antenna, own in groups(claim["resource"]):
                if antenna != NO_RESOURCE:
                    paid = running_total(prices[antenna]) * cell_s
                    early, late = np.interp((edges[:, own] - origin) / cell_s, np.arange(len(paid)), paid)
                    cost[own] += late - early
        return cost

    def demand(self, parts: PartOptions) -> Array:
        """Return the seconds that requests would want of the parts' holds, if each spread itself over all its spans."""
        return self.cost(parts, *self._wanted)

    def gain(self, parts: PartOptions) -> Array:
        return self._spans.gains(parts.placement())

    def placement(self) -> Array:
        return placement_of(self._timeline.parts, self._timeline.part_count)

    def contacts(self) -> list[Contact]:
        return self.intervals.contacts(self.placement())

    @cached_property
    def _wanted(self) -> Density:
        spans = self._spans
        origin = int(spans.start.min())
        cell_s = int(spans.end.max() - origin) // _DEMAND_CELLS + 1
        offered_s = np.bincount(spans.demand, spans.length_s)
        share = np.minimum(self.intervals.demands.wanted_s[spans.demand] / offered_s[spans.demand], 1)
        span, nth = np.nonzero(spans.antennas != NO_RESOURCE)
        change = np.zeros((self.intervals.network.antenna_count, _DEMAND_CELLS + 1))
        for edge, sign in ((spans.start, 1), (spans.end, -1)):
            np.add.at(change, (spans.antennas[span, nth], (edge[span] - origin) // cell_s), sign * share[span])
        return Density(origin, cell_s, np.cumsum(change, axis=1))

    def _left_s(self, demand: int) -> int:
        return int(self.intervals.demands.wanted_s[demand] - self._timeline.total_s[demand])

    def _has_enough(self, demand: int) -> bool:
        return bool(self._timeline.total_s[demand] >= self.intervals.demands.least_total_s[demand])

    def _plan(self, demand: int, rank: Rank, is_split: bool) -> Array:
        """Return the parts that a demand would get, as one or as several.

        One ranking serves for many parts. There is another only once they run out, or the next is too long.
        """
        timeline = self._timeline
        demands = self.intervals.demands
        least_s = int(demands.least_total_s[demand])
        if is_split:
            least_s = int(demands.least_part_s[demand])
        while self._left_s(demand) >= least_s:
            most_s = self._left_s(demand)
            if is_split and not timeline.part_count[demand]:
                most_s -= least_s  # The first part leaves room for a second.
            options = self._options(demand, least_s, most_s)
            if not len(options.span):
                break
            ranked = options.placement()[np.argsort(rank(options), kind="stable")]
            if not is_split:
                _take_while_wanted(timeline, ranked[:1])
                break
            _take_while_wanted(timeline, ranked)
        has_enough = self._has_enough(demand)
        plan = self.withdraw(demand)
        return plan if has_enough else plan[:0]

    def _options(self, demand: int, least_s: int, most_s: int) -> PartOptions:
        free = self.free(demand, least_s)
        free = np.repeat(free[np.argsort(self._spans.rank[free["span"]], kind="stable")], 2)
        length_s = np.minimum(lengths_s(free), most_s)
        late_start = np.minimum(free["end"] - length_s, self._spans.last_start[free["span"]])
        start = np.where(np.arange(len(free)) % 2, late_start, free["start"])
        return PartOptions(free["span"], start, start + length_s, lengths_s(free) - length_s)


@kernel
def _list_openings(timeline: Timeline, demand: int, least_s: int, found: Parts) -> int:
    """Count a demand's free stretches, and write them to ``found`` while that has room."""
    spans = timeline.spans
    count = 0
    for span in range(timeline.needs[demand].first_span, timeline.needs[demand].end_span):
        start, end = next_opening(timeline, span, spans.start[span], least_s)
        while end > start and start <= spans.last_start[span]:
            if count < len(found):
                set_part(found[count], span, start, end)
            count += 1
            start, end = next_opening(timeline, span, end, least_s)
    return count


@kernel
def _take_while_wanted(timeline: Timeline, parts: Parts) -> None:
    """Add those of one demand's parts that are still free, up to the first that it has no use for."""
    for k in range(len(parts)):
        part = parts[k]
        demand = timeline.spans.demand[part.span]
        if has_room(timeline, part.span, part.start, part.end):
            if timeline.total_s[demand] + part.end - part.start > timeline.needs[demand].wanted_s:
                return
            add_part(timeline, part.span, part.start, part.end)
