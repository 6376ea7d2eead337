"""Each antenna's most profitable sequence of parts, by a dynamic programme over the steps of a grid.

The programme keeps the best profit of holds that end by each step. A part from point i of its span to point j makes
worth(j) - worth(i), where worth is what the seconds gain less what the cells cost. So an open span needs only the
running maximum of "best profit less worth(i)" over the starts that its lengths allow, and the work is the total length
of the spans.

A demand's sole part cannot follow another of its own. So a runner-up is kept too, which ends with something else.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ttcsched.bound.cells import UNPRICED, Cells
from ttcsched.bound.shapes import ONE_OF_SEVERAL, Shapes
from ttcsched.kernels.chains.arrays import NEVER
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.spans import Part, Parts
from ttcsched.model.arrays import Array, divided_up, squeezed
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Floats, Floats2, Ints, Ints2, Record, Short, ShortInts
from ttcsched.runtime.jit import helper, hot_kernel, inlined
from ttcsched.runtime.team import Team

GRIDS_S = (1, 5, 15, 60, 300, 900, 1800, 3600, 14_400, 86_400)
"""The steps of the grids. Each divides the next, so prices carry over from a coarse grid to a finer one."""
_PROOF_STEPS = 3e7
"""A proof takes the finest grid on which the spans have at most this many steps, which the verifier does in seconds."""
_BEST = 0
_RUNNER_UP = 1
_NO_SPAN = -1
_EFFORT_PER_STEP = 1.5
"""The kernel steps that one step of one span takes."""


class GridSpan(Record):
    """One shape of one span, in steps of the grid. A *point* counts the steps from the span's start."""

    at: int
    """Where it starts on its antenna's axis, from which the time that no hold can reach is left out."""
    length: int
    least: int
    most: int
    """The least and the greatest length of a part."""
    before: int
    after: int
    """How far a part's hold on the antenna reaches beyond it."""
    ready: int
    """The first step of the axis at which a hold in it can end."""
    sole_of: int
    queue: int
    """Where its queue of starts lies. It has one only if the greatest length matters."""
    priced: int
    """On how many resources its parts pay for cells."""


class Grid(NamedTuple):
    first: Ints
    """Each antenna's first span."""
    spans: Annotated[Array, GridSpan.dtype, 1]
    """They are in order of antenna, and then of when they are ready."""
    opens: Ints2
    closes: Ints2
    """For each span's priced resources, the steps on the cells' axis where a hold at its point 0 opens and closes."""
    steps_per_cell: int


class Terms(NamedTuple):
    rate: Floats
    """What a step gains in each span."""
    fee: Floats
    """What a part pays in each span."""
    paid: Floats
    """The running total of the cells' prices for a step."""


class LastPart(Record):
    """The last part of a sequence, which starts at a point of its span and whose hold ends at a step of the axis."""

    span: Short
    start: Short
    until: Short


class Starts(Record):
    """The best starts of one open span. Without a queue, ``best`` and ``head`` are the best value and its point."""

    best: float
    head: int
    tail: int


class Workspace(NamedTuple):
    profit: Floats2
    last: Annotated[Array, LastPart.dtype, 2]
    """These two describe the best sequence that ends by each step, and its runner-up."""
    sole_of: ShortInts
    """Whose sole part ends the best sequence."""
    open: Ints
    starts: Annotated[Array, Starts.dtype, 1]
    queued_value: Floats
    queued_start: ShortInts
    chosen: Parts
    """The parts of the best sequences, between points of their spans."""
    chosen_profit: Floats


class Packed(NamedTuple):
    """The best sequences of all antennas."""

    parts: Array
    """Each has its shape in place of a span."""
    profits: Array
    held_from: Array
    held_until: Array
    """These two are the holds that pay for cells, on the cells' axis."""


def finest_step_s(intervals: Intervals, span: Array) -> int:
    """Return the step of the finest grid on which a proof can pack these spans."""
    claim = intervals.spans.first_antenna
    total_s = (intervals.spans.length_s + claim["before_s"] + claim["after_s"])[span].sum()
    return next((step_s for step_s in GRIDS_S if total_s <= step_s * _PROOF_STEPS), GRIDS_S[-1])


def proof_step_s(intervals: Intervals) -> int:
    """Return a step that no proof's grid passes. A span has two shapes at most."""
    return finest_step_s(intervals, np.tile(np.arange(len(intervals.spans.start)), 2))


class Packing:
    """The shapes on a grid. An array's part is packed on its first antenna, and pays for the others.

    With ``outward``, spans, lengths and pads are rounded so that the grid bounds every schedule in whole seconds.
    Otherwise they are rounded to the nearest step, which is better for finding prices.
    """

    def __init__(
        self, intervals: Intervals, shapes: Shapes, cells: Cells, step_s: int, outward: bool, team: Team
    ) -> None:
        self.step_s = step_s
        self._outward = outward
        self._cells = cells
        self._team = team

        spans = intervals.spans
        start_s = spans.start[shapes.span]
        self._start = self._down(start_s)
        antenna = spans.first_antenna["resource"][shapes.span]
        table = self._in_steps(intervals, shapes, antenna)
        fitting = np.flatnonzero(table["length"] >= table["least"])
        self._shape = fitting[np.argsort(table["ready"][fitting], kind="stable")]
        """The shape of each of the grid's spans."""
        table = table[self._shape]
        antenna = antenna[self._shape]
        first = np.searchsorted(antenna, np.arange(intervals.network.antenna_count + 1))
        used = np.flatnonzero(np.diff(first))

        # Each antenna's axis and queues begin at 0, so that a worker can use one work space for all its antennas.
        origin = np.repeat(np.minimum.reduceat(table["at"] - table["before"], first[used]), np.diff(first)[used])
        table["at"] -= origin
        table["ready"] -= origin
        has_queue = table["most"] < table["length"]
        queue_size = np.where(has_queue, table["length"] + 1, 0)
        queue = np.cumsum(queue_size) - queue_size
        table["queue"] = queue - queue[first[antenna]]

        opens, closes, table["priced"] = self._on_cells_axis(intervals, shapes.span[self._shape])
        self._grid = Grid(first, table, opens, closes, cells.cell_s // step_s)

        effort = np.bincount(antenna, table["length"] * (1 + has_queue), len(first))
        self._antennas = _shared_out(used, effort[used], team.size)
        self._work = [_new_workspace(table, queue_size) for _ in range(team.size)]
        self.steps = _EFFORT_PER_STEP * max(effort[own].sum() for own in self._antennas)
        """What one call of `pack` costs."""

    def pack(self, rate: Array, fee: Array, prices: Array) -> Packed:
        """Return the best sequences, where each shape gains a ``rate`` for a second and the cells have these prices."""
        grid = self._grid
        terms = Terms(
            rate=rate[self._shape] * float(self.step_s),
            fee=fee[self._shape].astype(np.float64),
            paid=self._cells.paid(prices * self.step_s),
        )

        def pack_antennas(worker: int) -> tuple[Array, Array]:
            work = self._work[worker]
            count = _pack(grid, terms, self._antennas[worker], work)
            return work.chosen[:count], work.chosen_profit[:count]

        chosen, profits = map(np.concatenate, zip(*self._team.run(pack_antennas), strict=True))
        span = chosen["span"]
        shape = self._shape[span]
        start = (self._start[shape] + chosen["start"]) * self.step_s
        end = (self._start[shape] + chosen["end"]) * self.step_s
        pays = np.arange(grid.opens.shape[1]) < grid.spans["priced"][span, None]
        held_from = (grid.opens[span] + chosen["start"][:, None])[pays] * self.step_s
        held_until = (grid.closes[span] + chosen["end"][:, None])[pays] * self.step_s
        return Packed(Part.table(span=shape, start=start, end=end), profits, held_from, held_until)

    def _down(self, seconds: Array) -> Array:
        """Round to steps what makes the problem easier by being less."""
        half_s = 0 if self._outward else self.step_s // 2
        return np.asarray((seconds + half_s) // self.step_s)

    def _up(self, seconds: Array) -> Array:
        """Round to steps what makes the problem easier by being more."""
        return divided_up(seconds, self.step_s) if self._outward else self._down(seconds)

    def _in_steps(self, intervals: Intervals, shapes: Shapes, antenna: Array) -> Array:
        """Return a `GridSpan` for each shape, with all antennas end to end on one axis."""
        claim = intervals.spans.first_antenna[shapes.span]
        before = self._down(claim["before_s"])
        after = self._down(claim["after_s"])
        length = self._up(intervals.spans.end[shapes.span]) - self._start
        least = np.maximum(self._down(shapes.least_s), 1)
        most = np.maximum(self._up(shapes.most_s), least)
        start = antenna * FOREVER + self._start
        at, _ = squeezed(start - before, start + length + after + 1, start)
        return GridSpan.table(
            at=at,
            length=length,
            least=least,
            most=most,
            before=before,
            after=after,
            ready=at + least + after,
            sole_of=shapes.sole_of,
        )

    def _on_cells_axis(self, intervals: Intervals, span: Array) -> tuple[Array, Array, Array]:
        """Return the grid's ``opens`` and ``closes``, with each span's priced resources first, and their number."""
        claims = intervals.spans.claims[span]
        start_s = intervals.spans.start[span, None]
        on_axis_s = self._cells.span_starts[span]
        is_priced = on_axis_s != UNPRICED
        point = np.where(is_priced, (on_axis_s - start_s) // self.step_s + self._down(start_s), 0)
        priced_first = np.argsort(~is_priced, axis=1, kind="stable")
        opens = np.take_along_axis(point - self._down(claims["before_s"]), priced_first, axis=1)
        closes = np.take_along_axis(point + self._down(claims["after_s"]), priced_first, axis=1)
        return opens, closes, is_priced.sum(axis=1)


def _shared_out(items: Array, effort: Array, workers: int) -> list[Array]:
    """Give each item, the largest first, to the worker that has the least so far."""
    loads = np.zeros(workers)
    worker_of = np.zeros(len(items), np.int64)
    for item in np.argsort(-effort, kind="stable"):
        worker_of[item] = loads.argmin()
        loads[worker_of[item]] += effort[item]
    return [items[worker_of == worker] for worker in range(workers)]


def _new_workspace(spans: Array, queue_size: Array) -> Workspace:
    steps = int((spans["at"] + spans["length"] + spans["after"]).max(initial=0)) + 1
    queued = int((spans["queue"] + queue_size).max(initial=0)) + 1
    parts = int((spans["length"] // spans["least"]).sum())
    return Workspace(
        profit=np.empty((steps, 2)),
        last=LastPart.zeros(steps, 2),
        sole_of=np.empty(steps, np.int32),
        open=np.empty(len(spans), np.int64),
        starts=Starts.zeros(len(spans)),
        queued_value=np.empty(queued),
        queued_start=np.empty(queued, np.int32),
        chosen=Part.zeros(parts),
        chosen_profit=np.empty(parts),
    )


@inlined
def _worth(grid: Grid, terms: Terms, edges: Array, span: int, point: int) -> float:
    """Return a span's total profit up to a point, for a hold that opens or closes there by these ``edges``."""
    worth = terms.rate[span] * point
    ratio = grid.steps_per_cell
    for nth in range(grid.spans[span].priced):
        step = np.uint64(edges[span, nth] + point)  # Unsigned numbers spare the checks for a negative index.
        if ratio == 1:
            worth -= terms.paid[step]
        else:
            cell = np.int64(step // np.uint64(ratio))
            into = np.int64(step) - cell * ratio
            worth -= terms.paid[cell] * (ratio - into) + terms.paid[cell + 1] * into
    return float(worth)


@inlined
def _sequence_before(work: Workspace, step: int, sole_of: int) -> int:
    """Return which of the two sequences that end by this step a part may follow."""
    return _RUNNER_UP if sole_of != ONE_OF_SEVERAL and sole_of == work.sole_of[step] else _BEST


@inlined
def _best_start(span: GridSpan, starts: Starts, work: Workspace, start: int, value: float) -> tuple[float, int]:
    """Let in one more start with its value, and return the best value and start that a part can still have.

    Where the greatest length matters, a queue of falling values forgets the starts that are too long ago.
    """
    if span.most >= span.length:
        if value > starts.best:
            starts.best = value
            starts.head = start
        return starts.best, starts.head
    head = starts.head
    tail = starts.tail
    while tail > head and work.queued_value[tail - 1] <= value:
        tail -= 1
    work.queued_value[tail] = value
    work.queued_start[tail] = start
    head += int(work.queued_start[head] < start + span.least - span.most)
    starts.head = head
    starts.tail = tail + 1
    return work.queued_value[head], work.queued_start[head]


@inlined
def _record(work: Workspace, step: int, rank: int, profit: float, last: tuple[int, int, int]) -> None:
    work.profit[step, rank] = profit
    part = work.last[step, rank]
    part.span, part.start, part.until = last


@helper
def _sweep(grid: Grid, terms: Terms, antenna: int, work: Workspace) -> int:
    """Fill the tables of one antenna, and return its last step."""
    waiting = grid.first[antenna]
    open_count = 0
    step = 0
    best = 0.0
    best_last = (_NO_SPAN, 0, 0)
    best_sole_of = ONE_OF_SEVERAL
    runner_up = 0.0
    runner_up_last = (_NO_SPAN, 0, 0)
    while True:
        _record(work, step, _BEST, best, best_last)
        _record(work, step, _RUNNER_UP, runner_up, runner_up_last)
        work.sole_of[step] = best_sole_of
        if open_count == 0 and waiting == grid.first[antenna + 1]:
            return step
        step += 1

        while waiting < grid.first[antenna + 1] and grid.spans[waiting].ready == step:
            if terms.rate[waiting] > 0 or terms.fee[waiting] < 0:  # Otherwise no part there has a profit.
                work.open[open_count] = waiting
                open_count += 1
                work.starts[waiting].best = NEVER
                work.starts[waiting].head = grid.spans[waiting].queue
                work.starts[waiting].tail = grid.spans[waiting].queue
            waiting += 1

        for nth in range(open_count - 1, -1, -1):
            index = work.open[nth]
            span = grid.spans[index]
            newest_start = step - span.ready
            end = newest_start + span.least
            held_from = span.at + newest_start - span.before
            earlier = work.profit[held_from, _sequence_before(work, held_from, span.sole_of)]
            value = earlier - _worth(grid, terms, grid.opens, index, newest_start)
            value, start = _best_start(span, work.starts[index], work, newest_start, value)
            value += _worth(grid, terms, grid.closes, index, end) - terms.fee[index]
            if value > best:
                if span.sole_of != best_sole_of:
                    runner_up = best
                    runner_up_last = best_last
                best = value
                best_last = (index, start, step)
                best_sole_of = span.sole_of
            elif value > runner_up and span.sole_of != best_sole_of:
                runner_up = value
                runner_up_last = (index, start, step)
            if end == span.length:
                open_count -= 1
                work.open[nth] = work.open[open_count]


@hot_kernel
def _pack(grid: Grid, terms: Terms, antennas: Ints, work: Workspace) -> int:
    """Write the parts of these antennas' best sequences to ``work.chosen``, and return their number."""
    count = 0
    for antenna in antennas:
        step = _sweep(grid, terms, antenna, work)
        rank = _BEST
        while work.last[step, rank].span != _NO_SPAN:
            last = work.last[step, rank]
            span = grid.spans[last.span]
            chosen = work.chosen[count]
            chosen.span = last.span
            chosen.start = last.start
            chosen.end = last.until - span.at - span.after
            profit = work.profit[step, rank]
            step = span.at + last.start - span.before
            rank = _sequence_before(work, step, span.sole_of)
            work.chosen_profit[count] = profit - work.profit[step, rank]
            count += 1
    return count
