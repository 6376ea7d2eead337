"""The elastic half of a schedule under construction."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.timeline import add_part, clear_request, new_timeline, next_opening, placement_of
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.model.schedule import Contact

_DEMAND_CELLS = 4096


class Parts(NamedTuple):
    """Parts that a request could get next: one flush against each end of each free stretch."""

    span: Array
    start: Array
    end: Array
    slack_s: Array
    """How much longer the free stretch is than the part."""


class Openings:
    def __init__(self, tracking: Tracking) -> None:
        self.tracking, self._spans = tracking, tracking.spans
        self._timeline = new_timeline(tracking.spans, tracking.lane_count)

    def serve(self, rank: Callable[[Parts], Array]) -> None:
        """Take the requests by priority. Give each its best-ranked part, or several where they come to more."""
        spans, timeline, requests = self._spans, self._timeline, self.tracking.problem.requests
        for request in sorted(self.tracking.requests.tolist(), key=lambda index: -requests[index].priority):
            plans = [self._plan(request, rank, split=False)]
            if spans.most_parts[request] > 1:
                plans.append(self._plan(request, rank, split=True))
            for part in max(plans, key=lambda plan: sum(end - start for _, start, end in plan)):
                add_part(spans, timeline, *part)

    def restore(self, parts: Array) -> None:
        """Give a request these parts (span, start, end), if there is room for enough of them."""
        spans, timeline = self._spans, self._timeline
        for span, start, end in parts.tolist():
            if next_opening(spans, timeline, span, start, end - start)[0] == start:
                add_part(spans, timeline, span, start, end)
        for request in spans.request[parts[:1, 0]].tolist():
            if timeline.total_s[request] < spans.least_total_s[request]:
                clear_request(spans, timeline, request)

    def cost(self, parts: Parts, origin: int, cell_s: int, prices: Array) -> Array:
        """What the parts' holds cost, at a price for a second of each antenna in each cell."""
        spans, cost = self._spans, np.zeros(len(parts.span))
        for nth in range(1, spans.lanes.shape[1]):
            lane = spans.lanes[parts.span, nth]
            edges = np.stack(
                [parts.start - spans.before_s[parts.span, nth], parts.end + spans.after_s[parts.span, nth]]
            )
            for antenna in np.unique(lane[lane >= 0]):
                paid = np.concatenate([[0], np.cumsum(prices[antenna]) * cell_s])
                early, late = np.interp((edges[:, lane == antenna] - origin) / cell_s, np.arange(len(paid)), paid)
                cost[lane == antenna] += late - early
        return cost

    def demand(self, parts: Parts) -> Array:
        """The seconds that requests would want of the parts' holds, if each spread itself over all its spans."""
        return self.cost(parts, *self._demand)

    def placement(self) -> Array:
        return placement_of(self._timeline.parts, self._timeline.length)

    def contacts(self) -> list[Contact]:
        return self.tracking.contacts(self.placement())

    @cached_property
    def _demand(self) -> tuple[int, int, Array]:
        spans, origin = self._spans, int(self._spans.start.min())
        cell_s = int(spans.end.max() - origin) // _DEMAND_CELLS + 1
        offered_s = np.bincount(spans.request, spans.end - spans.start)
        density = np.minimum(spans.wanted_s[spans.request] / offered_s[spans.request], 1)
        span, nth = np.nonzero(spans.lanes[:, 1:] >= 0)
        change = np.zeros((self.tracking.antenna_count, _DEMAND_CELLS + 1))
        for edge, sign in ((spans.start, 1), (spans.end, -1)):
            np.add.at(change, (spans.lanes[span, nth + 1], (edge[span] - origin) // cell_s), sign * density[span])
        return origin, cell_s, np.cumsum(change, axis=1)

    def _plan(self, request: int, rank: Callable[[Parts], Array], split: bool) -> list[tuple[int, int, int]]:
        spans, timeline = self._spans, self._timeline
        least_s = int(spans.least_part_s[request] if split else spans.least_total_s[request])
        plan: list[tuple[int, int, int]] = []
        while (split or not plan) and (left_s := int(spans.wanted_s[request] - timeline.total_s[request])) >= least_s:
            most_s = left_s - least_s if split and not plan else left_s
            parts = self._parts(request, least_s, most_s)
            if not len(parts.span):
                break
            best = np.argmin(rank(parts))
            plan.append((int(parts.span[best]), int(parts.start[best]), int(parts.end[best])))
            add_part(spans, timeline, *plan[-1])
        enough = timeline.total_s[request] >= spans.least_total_s[request]
        clear_request(spans, timeline, request)
        return plan if enough else []

    def _parts(self, request: int, least_s: int, most_s: int) -> Parts:
        own, rows = self.tracking.of(request), []
        for span in range(own.start, own.stop):
            start, end = next_opening(self._spans, self._timeline, span, int(self._spans.start[span]), least_s)
            while end > start:
                length_s = min(end - start, most_s)
                rows += [(span, at, at + length_s, end - start - length_s) for at in (start, end - length_s)]
                start, end = next_opening(self._spans, self._timeline, span, end, least_s)
        rows.sort(key=lambda row: self.tracking.rank[row[0]])
        return Parts(*np.array(rows, np.int64).reshape(-1, 4).T)
