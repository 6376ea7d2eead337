"""Each antenna's best sequence of parts: a dynamic programme over the steps of a grid.

``best[t]`` is the most profit from holds that end by step t. A part from a span's point i to its point j profits
closing(j) - opening(i), so each open span needs only the running maximum of best - opening over the starts that its
least and greatest length allow. The work is the total length of the spans.

A request's sole part cannot follow another of its own. So a runner-up is kept too, which ends with something else.
"""

from typing import NamedTuple

import numpy as np

from ttcsched.bound.cells import UNPRICED, Cells
from ttcsched.bound.shapes import SHARED, Shapes
from ttcsched.kernels.chains.programme import NEVER
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, squeezed
from ttcsched.runtime.arguments import Codes, Codes3, Floats, Floats2, Ints, Ints2
from ttcsched.runtime.jit import helper, hot_kernel, inlined
from ttcsched.runtime.team import Team

_AT, _STEPS, _LEAST, _MOST, _BEFORE, _AFTER, _READY, _SOLE, _QUEUE, _PRICED = range(10)


class Grid(NamedTuple):
    """The spans in steps, by antenna and then by the first step at which a hold in them can end."""

    first: Ints
    spans: Ints2
    """Where each starts on its antenna's axis, its length, a part's least and greatest length and its pads, that
    first step, whose sole part it is, its queue's place (if the greatest length matters), and its priced resources.
    """
    opens: Ints2
    closes: Ints2
    """For each of those resources, where on the cells' axis the hold of a part at the span's start opens and closes."""
    steps_per_cell: int


class Terms(NamedTuple):
    """What each span gains for a step and pays for a part, and the running total of the cells' prices for a step."""

    rate: Floats
    fee: Floats
    paid: Floats


class Work(NamedTuple):
    best: Floats2
    last: Codes3
    """For each step, the best sequence and the runner-up: the profit, and the last part's span, start and step."""
    sole: Codes
    """Whose sole part ends the best."""
    open: Ints
    head: Ints
    tail: Ints
    running: Floats
    queued_value: Floats
    queued_start: Codes
    chosen: Ints2
    profit: Floats
    """Each part of the best sequences (span, start, end), and its profit."""


class Packing:
    """Each shape is a span of its own here. An array's part is packed on its first antenna, and pays for the others.

    With ``outward``, spans, lengths and pads are rounded so that the grid bounds every schedule in whole seconds.
    Otherwise they are rounded to the nearest step, which is better for finding prices.
    """

    def __init__(
        self, tracking: Tracking, shapes: Shapes, cells: Cells, step_s: int, outward: bool, team: Team
    ) -> None:
        self._team, self._cells, self.step_s, half = team, cells, step_s, 0 if outward else step_s // 2
        spans, span_s = tracking.spans, cells.span_s[shapes.span]
        start_s, end_s, resource = spans.start[shapes.span], spans.end[shapes.span], spans.resources[shapes.span, 1]

        def down(seconds: Array) -> Array:
            return np.asarray((seconds + half) // step_s)

        def up(seconds: Array) -> Array:
            return -down(-seconds) if outward else down(seconds)

        start, before, after = down(start_s), down(spans.before_s[shapes.span]), down(spans.after_s[shapes.span])
        least = np.maximum(down(shapes.least_s), 1)
        steps, most, shift = up(end_s) - start, np.maximum(up(shapes.most_s), least), resource << 40
        at = squeezed(shift + start - before[:, 1], shift + start + steps + after[:, 1] + 1, shift + start)[0]
        order = np.flatnonzero(steps >= least)
        self._order = order = order[np.argsort((at + least + after[:, 1])[order], kind="stable")]
        antenna = resource[order]
        first = np.searchsorted(antenna, np.arange(tracking.antenna_count + 1))
        used = np.flatnonzero(np.diff(first))
        origin = np.zeros(tracking.antenna_count, np.int64)
        origin[used] = np.minimum.reduceat((at - before[:, 1])[order], first[used])
        at -= origin[resource]
        room = np.where(most < steps, steps + 1, 0)[order]
        queue = np.cumsum(room) - room
        queue -= queue[first[antenna]]
        point = np.where(span_s == UNPRICED, 0, (span_s - start_s[:, None]) // step_s + start[:, None])
        priced_first = np.argsort(span_s == UNPRICED, axis=1, kind="stable")
        opens, closes = (np.take_along_axis(edge, priced_first, 1)[order] for edge in (point - before, point + after))
        columns = [at, steps, least, most, before[:, 1], after[:, 1], at + least + after[:, 1], shapes.sole]
        table = np.column_stack([*(c[order] for c in columns), queue, (span_s != UNPRICED).sum(axis=1)[order]])
        self._grid, self._start = Grid(first, table, opens, closes, cells.cell_s // step_s), start[order]
        effort = np.bincount(antenna, (steps * (1 + (most < steps)))[order], tracking.antenna_count)
        self._antennas = _shared_out(used, effort[used], team.size)
        self.steps = 1.5 * max(effort[own].sum() for own in self._antennas)
        length, queued = int((at + steps + after[:, 1]).max(initial=0)) + 1, int((queue + room).max(initial=0)) + 1
        self._work = [_work(length, len(order), queued, int((steps // least).sum())) for _ in range(team.size)]
        self.parts, self.profits = np.empty((0, 3), np.int64), np.empty(0)
        """What the last call chose: each part's shape, start and end in seconds, and its profit."""

    def pack(self, rate: Array, fee: Array, prices: Array) -> tuple[float, Array, Array]:
        """The total profit at a ``rate`` and ``prices`` for each second, and the holds on the cells' axis."""
        grid = self._grid
        terms = Terms(
            rate[self._order] * float(self.step_s), fee[self._order] * 1.0, self._cells.paid(prices * self.step_s)
        )
        counts = self._team.run(lambda w: _pack(grid, terms, self._antennas[w], self._work[w]))
        span, start, end = np.concatenate([w.chosen[:n] for w, n in zip(self._work, counts, strict=True)]).T
        self.profits = np.concatenate([work.profit[:count] for work, count in zip(self._work, counts, strict=True)])
        times = [(self._start[span] + edge) * self.step_s for edge in (start, end)]
        self.parts = np.column_stack([self._order[span], *times])
        paying = np.arange(grid.opens.shape[1]) < grid.spans[span, _PRICED, None]
        opens, closes = (grid.opens[span] + start[:, None])[paying], (grid.closes[span] + end[:, None])[paying]
        return float(self.profits.sum()), opens * self.step_s, closes * self.step_s


def _shared_out(items: Array, effort: Array, workers: int) -> list[Array]:
    """Each item, the largest first, goes to the worker that has the least."""
    loads, owner = np.zeros(workers), np.zeros(len(items), np.int64)
    for item in np.argsort(-effort, kind="stable"):
        owner[item] = loads.argmin()
        loads[owner[item]] += effort[item]
    return [items[owner == worker] for worker in range(workers)]


def _work(length: int, spans: int, queued: int, parts: int) -> Work:
    return Work(
        best=np.empty((length, 2)),
        last=np.empty((length, 2, 3), np.int32),
        sole=np.empty(length, np.int32),
        open=np.empty(spans, np.int64),
        head=np.empty(spans, np.int64),
        tail=np.empty(spans, np.int64),
        running=np.empty(spans),
        queued_value=np.empty(queued),
        queued_start=np.empty(queued, np.int32),
        chosen=np.empty((parts, 3), np.int64),
        profit=np.empty(parts),
    )


@inlined
def _worth(grid: Grid, terms: Terms, edges: Array, span: int, point: int) -> float:
    """Opening or closing, by the ``edges`` given."""
    worth, ratio = terms.rate[span] * point, grid.steps_per_cell
    for nth in range(grid.spans[span, _PRICED]):
        step = np.uint64(edges[span, nth] + point)
        if ratio == 1:
            worth -= terms.paid[step]
        else:
            cell = np.int64(step // np.uint64(ratio))
            into = np.int64(step) - cell * ratio
            worth -= terms.paid[cell] * (ratio - into) + terms.paid[cell + 1] * into
    return float(worth)


@inlined
def _rank(work: Work, time: int, sole: int) -> int:
    """Which of the two sequences that end by this time a part may follow."""
    return 1 if sole != SHARED and sole == work.sole[time] else 0


@inlined
def _best_start(grid: Grid, work: Work, span: int, start: int, value: float) -> tuple[float, int]:
    """Let in one more start. Where the greatest length matters, a queue of falling values forgets the old ones."""
    row = grid.spans[span]
    if row[_MOST] >= row[_STEPS]:
        if value > work.running[span]:
            work.running[span], work.head[span] = value, start
        return work.running[span], work.head[span]
    head, tail = work.head[span], work.tail[span]
    while tail > head and work.queued_value[tail - 1] <= value:
        tail -= 1
    work.queued_value[tail], work.queued_start[tail] = value, start
    head += int(work.queued_start[head] < start + row[_LEAST] - row[_MOST])
    work.head[span], work.tail[span] = head, tail + 1
    return work.queued_value[head], work.queued_start[head]


@helper
def _sweep(grid: Grid, terms: Terms, antenna: int, work: Work) -> int:
    """Fill the tables of one antenna, and return its last step."""
    waiting, count, time, spans = grid.first[antenna], 0, 0, grid.spans
    best, second, sole = 0.0, 0.0, SHARED
    last = second_last = (-1, 0, 0)
    while True:
        work.best[time, 0], work.best[time, 1], work.sole[time] = best, second, sole
        work.last[time, 0, 0], work.last[time, 0, 1], work.last[time, 0, 2] = last
        work.last[time, 1, 0], work.last[time, 1, 1], work.last[time, 1, 2] = second_last
        if not count and waiting == grid.first[antenna + 1]:
            return time
        time += 1
        while waiting < grid.first[antenna + 1] and spans[waiting, _READY] == time:
            if terms.rate[waiting] > 0 or terms.fee[waiting] < 0:
                work.open[count], work.running[waiting], count = waiting, NEVER, count + 1
                work.head[waiting] = work.tail[waiting] = spans[waiting, _QUEUE]
            waiting += 1
        for nth in range(count - 1, -1, -1):
            span = work.open[nth]
            start, own = time - spans[span, _READY], spans[span, _SOLE]
            end, held = start + spans[span, _LEAST], spans[span, _AT] + start - spans[span, _BEFORE]
            value = work.best[held, _rank(work, held, own)] - _worth(grid, terms, grid.opens, span, start)
            value, start = _best_start(grid, work, span, start, value)
            value += _worth(grid, terms, grid.closes, span, end) - terms.fee[span]
            if value > best:
                if own != sole:
                    second, second_last = best, last
                best, last, sole = value, (span, start, time), own
            elif value > second and own != sole:
                second, second_last = value, (span, start, time)
            if end == spans[span, _STEPS]:
                count -= 1
                work.open[nth] = work.open[count]


@hot_kernel
def _pack(grid: Grid, terms: Terms, antennas: Ints, work: Work) -> int:
    """The number of parts in these antennas' best sequences."""
    count = 0
    for antenna in antennas:
        time, rank = _sweep(grid, terms, antenna, work), 0
        while work.last[time, rank, 0] >= 0:
            last, profit = work.last[time, rank], work.best[time, rank]
            row = grid.spans[last[0]]
            work.chosen[count, 0], work.chosen[count, 1] = last[0], last[1]
            work.chosen[count, 2] = last[2] - row[_AT] - row[_AFTER]
            time = row[_AT] + last[1] - row[_BEFORE]
            rank = _rank(work, time, row[_SOLE])
            work.profit[count], count = profit - work.best[time, rank], count + 1
    return count
