"""The Lagrangian relaxation of elastic requests: each second of each antenna gets a price.

Parts are tried on a grid, yet the bound holds for whole seconds. Shift a schedule by each offset below the grid's
step in turn, and round its times down to the grid. On average this keeps every length and, since prices are constant
between grid points, every cost. So the best part on the grid is at least as good as any other, provided that spans
and limits on lengths are rounded outward, as they are here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.chain import NEVER
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.runtime.arguments import Floats2, Ints, Ints2
from ttcsched.runtime.jit import helper, inlined, kernel
from ttcsched.runtime.team import Team

_MOST_CELLS = 2e7


class Grid(NamedTuple):
    """Spans and demands in grid steps, rounded outward."""

    first: Ints
    start: Ints
    end: Ints
    lanes: Ints2
    before: Ints2
    after: Ints2
    extent: Ints2
    """The range of grid points of each request."""
    whole: Ints2
    part: Ints2
    total: Ints2
    """Least and most length of an unsplit request, of one of several parts, and of all those together."""


class GridRelaxation:
    def __init__(self, tracking: Tracking, step_s: int, origin: int, end: int) -> None:
        spans = tracking.spans
        self.step_s, self.shape = step_s, (tracking.antenna_count, (end - origin) // step_s)
        self._tracking = tracking
        start, stop = (spans.start - origin) // step_s, -((origin - spans.end) // step_s)
        extent = np.zeros((len(spans.wanted_s), 2), np.int64)
        firsts = spans.first[tracking.requests]
        extent[tracking.requests] = np.column_stack(
            [np.minimum.reduceat(start, firsts), np.maximum.reduceat(stop, firsts)]
        )
        least, most = spans.least_total_s // step_s, -(-spans.wanted_s // step_s)
        whole = np.column_stack([np.maximum(least, 1), most])
        longest_part = np.where(spans.most_parts > 1, -((spans.least_part_s - spans.wanted_s) // step_s), 0)
        part = np.column_stack([np.maximum(spans.least_part_s // step_s, 1), longest_part])
        slack = (spans.most_parts - 1) * (step_s > 1)
        total = np.column_stack([least - slack, most + slack])
        pads = (spans.before_s // step_s, spans.after_s // step_s)
        self._grid = Grid(spans.first, start, stop, spans.lanes, *pads, extent, whole, part, total)
        points = (extent[:, 1] - extent[:, 0] + 1).astype(np.float64)
        covered = np.bincount(spans.request, stop - start, len(points))
        wholes, parts = (np.maximum(lengths[:, 1] - lengths[:, 0] + 1, 0) for lengths in (whole, part))
        # A part can follow only a total that leaves room for it.
        totals = np.where(parts > 0, 1 + np.maximum(total[:, 1] - 2 * part[:, 0] + 1, 0), 0)
        self._effort = (covered * (wholes + parts) + points * parts * (totals + 1))[tracking.requests]
        self.steps = float(self._effort.sum()) + 8 * self.shape[0] * self.shape[1]
        self._size = (points * np.where(parts > 0, total[:, 1] + 1, 2))[tracking.requests].max()

    def within(self, steps: float) -> bool:
        return bool(self.steps <= steps and max(self._size, self.shape[0] * self.shape[1]) <= _MOST_CELLS)

    def evaluator(self, team: Team, scale: int = 1) -> Callable[[Array], tuple[float, Array]]:
        """From prices to the bound, in seconds times ``scale``, and to the excess demand on each cell."""
        requests = team.split(self._tracking.requests, self._effort)
        tables = np.empty((team.size, 3, int(self._size) * 2))

        def evaluate(prices: Array) -> tuple[float, Array]:
            paid = np.zeros((self.shape[0], self.shape[1] + 1))
            np.cumsum(prices.reshape(self.shape), axis=1, out=paid[:, 1:])
            change = np.zeros((team.size, *paid.shape))
            profits = team.run(lambda w: _choose(self._grid, paid, float(scale), requests[w], tables[w], change[w]))
            excess = np.cumsum(change.sum(axis=0), axis=1)[:, :-1].ravel() - 1
            return (sum(profits) + float(prices.sum())) * self.step_s + self._tracking.locked_s * scale, excess

        return evaluate


@helper
def _edges(grid: Grid, paid: Array, rate: float, span: int, edges: Array) -> tuple[Array, Array]:
    """A part from the span's point i to its point j profits ``closing[j] - opening[i]``."""
    lo, points = grid.start[span], grid.end[span] - grid.start[span] + 1
    opening, closing = edges[:points], edges[points : 2 * points]
    for i in range(points):
        opening[i] = closing[i] = i * rate
    for nth in range(1, grid.lanes.shape[1]):
        if grid.lanes[span, nth] >= 0:
            early = paid[grid.lanes[span, nth], lo - grid.before[span, nth] :]
            late = paid[grid.lanes[span, nth], lo + grid.after[span, nth] :]
            for i in range(points):
                opening[i] -= early[i]
                closing[i] -= late[i]
    return opening, closing


@inlined
def _use(grid: Grid, change: Array, span: int, start: int, end: int) -> None:
    for nth in range(1, grid.lanes.shape[1]):
        if grid.lanes[span, nth] >= 0:
            change[grid.lanes[span, nth], start - grid.before[span, nth]] += 1
            change[grid.lanes[span, nth], end + grid.after[span, nth]] -= 1


@helper
def _best_whole(grid: Grid, paid: Array, rate: float, request: int, edges: Array) -> tuple[float, int, int, int]:
    """The profit, span, start and end of the best single part."""
    best, best_span, start, end = 0.0, -1, 0, 0
    for span in range(grid.first[request], grid.first[request + 1]):
        opening, closing = _edges(grid, paid, rate, span, edges)
        for length in range(grid.whole[request, 0], grid.whole[request, 1] + 1):
            later = closing[length:]
            for i in range(len(later)):
                if later[i] - opening[i] > best:
                    best, best_span, start = later[i] - opening[i], span, grid.start[span] + i
                    end = start + length
    return best, best_span, start, end


@helper
def _best_split(grid: Grid, paid: Array, rate: float, request: int, tables: Array) -> tuple[float, int]:
    """The profit and total length of the best parts that do not overlap.

    ``profit[length, t]`` is the best part of that length from t, and ``best[total, t]`` the best parts ending by t.
    """
    lo, points = grid.extent[request, 0], grid.extent[request, 1] - grid.extent[request, 0] + 1
    shortest, longest, most = grid.part[request, 0], grid.part[request, 1], grid.total[request, 1]
    profit, best = tables[1], tables[2]
    for cell in range(shortest * points, (longest + 1) * points):
        profit[cell] = NEVER
    for span in range(grid.first[request], grid.first[request + 1]):
        opening, closing = _edges(grid, paid, rate, span, tables[0])
        for length in range(shortest, longest + 1):
            later, row = closing[length:], profit[length * points + grid.start[span] - lo :]
            for i in range(len(later)):
                row[i] = row[i] if row[i] > later[i] - opening[i] else later[i] - opening[i]
    for t in range(points):
        best[t] = 0.0
    answer, answer_total = 0.0, 0
    for total in range(shortest, most + 1):
        row = best[total * points : (total + 1) * points]
        for t in range(points):
            row[t] = NEVER
        for length in range(shortest, min(longest, total) + 1):
            if total == length or total - length >= shortest:
                earlier, last, ending = (
                    best[(total - length) * points :],
                    profit[length * points :],
                    row[length:],
                )
                for t in range(len(ending)):
                    ending[t] = ending[t] if ending[t] > earlier[t] + last[t] else earlier[t] + last[t]
        for t in range(1, points):
            row[t] = max(row[t], row[t - 1])
        if total >= grid.total[request, 0] and row[points - 1] > answer:
            answer, answer_total = row[points - 1], total
    return answer, answer_total


@helper
def _use_split(grid: Grid, paid: Array, rate: float, request: int, total: int, tables: Array, change: Array) -> None:
    """Walk back through the tables of `_best_split`."""
    lo, points = grid.extent[request, 0], grid.extent[request, 1] - grid.extent[request, 0] + 1
    profit, best, end = tables[1], tables[2], points - 1
    while total > 0:
        while best[total * points + end - 1] == best[total * points + end]:
            end -= 1
        for length in range(grid.part[request, 0], min(grid.part[request, 1], total, end) + 1):
            start, rest = end - length, total - length
            reachable = rest == 0 or rest >= grid.part[request, 0]
            if (
                reachable
                and best[rest * points + start] + profit[length * points + start] == best[total * points + end]
            ):
                break
        for span in range(grid.first[request], grid.first[request + 1]):
            if grid.start[span] <= lo + start and lo + end <= grid.end[span]:
                opening, closing = _edges(grid, paid, rate, span, tables[0])
                offset = lo - grid.start[span]
                if closing[end + offset] - opening[start + offset] == profit[length * points + start]:
                    _use(grid, change, span, lo + start, lo + end)
                    break
        total, end = rest, start


@kernel
def _choose(grid: Grid, paid: Floats2, rate: float, requests: Ints, tables: Floats2, change: Floats2) -> float:
    profits = 0.0
    for request in requests:
        profit, span, start, end = _best_whole(grid, paid, rate, request, tables[0])
        if grid.part[request, 1] >= grid.part[request, 0]:
            split_profit, total = _best_split(grid, paid, rate, request, tables)
            if split_profit > profit:
                profit, span = split_profit, -1
                _use_split(grid, paid, rate, request, total, tables, change)
        if span >= 0:
            _use(grid, change, span, start, end)
        profits += profit
    return profits
