"""For the verifier: the most that elastic requests can profit in a packed proof, in 64-bit whole numbers.

A request is credited with the most that it could owe for its seconds and its parts, and pays for those it gets.
The parts on one antenna do not overlap, so they profit at most that antenna's best sequence. docs/method.md says why a
grid, with everything rounded outward, bounds every schedule in whole seconds.
"""

from collections import deque
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import Proof, RequestPrices
from ttcsched.checking.tariff import Tariff
from ttcsched.checking.verify_offers import Demand, Offers
from ttcsched.model.arrays import Array
from ttcsched.model.gains import Gains
from ttcsched.model.request import Request

_MOST_STEPS, _MOST_SUM = 4 * 10**8, 2**60


class _Shape(NamedTuple):
    """The lengths that a part may have, and what it then pays its request for each second and once."""

    least_s: int
    most_s: int
    second: int
    once: int


def packed_profit(offers: Offers, requests: list[Request], proof: Proof, cells: Tariff, gains: Gains) -> int:
    """In units times the proof's scale."""
    if proof.grid_s < 1 or proof.cell_s % proof.grid_s:
        raise ValueError("the cells of a packed proof must lie on its grid")
    prices = {(each.request, each.period): each for each in proof.request_prices}
    total, on, most = 0, dict[str, list[_Span]](), cells.total
    for request in requests:
        for part in offers.locked(request):
            second, each = offers.gain(gains, request, part.antennas, part.start)
            total += (second * part.duration_s + each) * proof.scale
        for period, spans in enumerate(offers.spans_by_period(request)):
            own, demand = prices.get((request.name, period), RequestPrices("")), offers.demand(request, period)
            spans = [span for span in spans if span[2] - span[1] >= demand.part_s]
            if not demand.parts or _covered_s(spans) < demand.least_s:
                continue
            if own.part < 0 and demand.part_s < proof.grid_s:
                raise ValueError(f"a part of {request.name} is shorter than the grid's step, so it can have no rebate")
            total += _most_owed(demand, own, sorted((end - start for _, start, end in spans), reverse=True))
            for span, shape in product(spans, _shapes(demand, own)):
                second, each = offers.gain(gains, request, *span[:2])
                rate, fee = second * proof.scale - shape.second, shape.once - each * proof.scale
                if (rate > 0 or fee < 0) and shape.least_s <= min(span[2] - span[1], shape.most_s):
                    made = _Span(offers, request, shape, span, proof.grid_s, (rate, fee), cells)
                    on.setdefault(offers.first_of(span[0]), []).append(made)
                    most += (made.last - made.first) * (abs(rate) * proof.grid_s + abs(fee) // made.shortest + 1)
    if sum(span.last - span.first for spans in on.values() for span in spans) > _MOST_STEPS or most > _MOST_SUM:
        raise ValueError("the grid or the prices of a packed proof are too large to check")
    return total + sum(_best_sequence(group) for spans in on.values() for group in _overlapping(spans))


def _shapes(demand: Demand, own: RequestPrices) -> list[_Shape]:
    """A part that leaves no room for another is the only one, so it must reach the least total by itself."""
    if own.alone is None:
        return [_Shape(demand.part_s, demand.wanted_s, own.second, own.part)]
    most_s = demand.wanted_s - demand.part_s
    alone = _Shape(max(demand.least_s, most_s + 1), demand.wanted_s, 0, own.alone)
    return [_Shape(demand.part_s, most_s, own.second, own.part), alone]


def _covered_s(spans: list[tuple[tuple[str, ...], int, int]]) -> int:
    """For how long some span is open. A request's parts do not overlap, so it can get no more."""
    total_s = reach = 0
    for start, end in sorted(span[1:] for span in spans):
        total_s, reach = total_s + max(end - max(start, reach), 0), max(reach, end)
    return total_s


def _most_owed(demand: Demand, own: RequestPrices, lengths_s: list[int]) -> int:
    """With n parts, a request gets no more than its n longest spans."""
    most, total_s = own.alone or 0, 0
    for parts in range(1, demand.parts + 1):
        total_s = min(total_s + sum(lengths_s[parts - 1 : parts]), demand.wanted_s)
        if total_s >= demand.least_s:
            most = max(most, own.second * total_s + own.part * parts)
    return most


class _Span:
    """A span in steps of the grid. Its holds lie from step ``first`` to step ``last``."""

    def __init__(
        self,
        offers: Offers,
        request: Request,
        shape: _Shape,
        span: tuple[tuple[str, ...], int, int],
        step_s: int,
        terms: tuple[int, int],
        cells: Tariff,
    ) -> None:
        """``terms`` are the profit of a second, and the fee for a part."""
        antennas, start, end = span
        self._start, self._end, self._step_s, self._cells = start // step_s, -(-end // step_s), step_s, cells
        self._least, self._most = max(shape.least_s // step_s, 1), -(-shape.most_s // step_s)
        self._rate, self._fee = terms[0] * step_s, terms[1]
        holds = {name: offers.hold(request, name, 0, 0) for name in antennas}
        self._pads = {("antenna", name): (-lo // step_s, hi // step_s) for name, (lo, hi) in holds.items()}
        before, after = self._pads["antenna", offers.first_of(antennas)]
        self._pads["satellite", request.satellite] = 0, 0
        self.first, self.last, self.shortest = self._start - before, self._end + after, before + self._least + after
        self._queue: deque[tuple[int, int]] = deque()

    def profits(self, best: Array, lo: int, hi: int) -> Array:
        """The most profit that ends with a hold here, from ``lo`` to just before ``hi`` steps after the earliest.

        ``best`` is that for each step from ``first``. The calls go forward in time.
        """
        starts = np.arange(lo, hi)
        opened, closed = best[lo:hi] - self._rate * starts, self._rate * (starts + self._least) - self._fee
        for lane, (before, after) in self._pads.items():
            opened = opened + self._cells.until_each(lane, (self._start + starts - before) * self._step_s)
            closed = closed - self._cells.until_each(lane, (self._start + starts + self._least + after) * self._step_s)
        if self._most >= self._end - self._start:  # No part can be too long, so no start is ever forgotten.
            running = np.maximum.accumulate(np.maximum(opened, self._queue.pop()[1]) if self._queue else opened)
            self._queue.append((0, running[-1]))
            return np.asarray(running + closed)
        return np.asarray(np.array(list(self._recent_maxima(lo, opened.tolist()))) + closed)

    def _recent_maxima(self, lo: int, values: list[int]) -> Iterator[int]:
        queue, reach = self._queue, self._most - self._least
        for start, value in enumerate(values, lo):
            while queue and queue[-1][1] <= value:
                queue.pop()
            queue.append((start, value))
            if queue[0][0] < start - reach:
                queue.popleft()
            yield queue[0][1]


def _overlapping(spans: list[_Span]) -> Iterator[list[_Span]]:
    """Groups whose holds keep apart from those of the others, each in order of time."""
    group, reach = list[_Span](), 0
    for span in sorted(spans, key=lambda span: span.first):
        if group and span.first >= reach:
            yield group
            group = []
        group.append(span)
        reach = max(reach, span.last)
    yield group


def _best_sequence(spans: list[_Span]) -> int:
    """``best[t]`` is the most profit from holds that end by step t.

    It is filled in blocks no longer than the shortest hold, so that a hold which ends in one began before it.
    """
    origin, block = spans[0].first, min(span.shortest for span in spans)
    best, waiting, running = np.zeros(max(span.last for span in spans) - origin + 1, np.int64), deque(spans), []
    for lo in range(1, len(best), block):
        hi = min(lo + block, len(best))
        while waiting and waiting[0].first - origin < hi:
            running.append(waiting.popleft())
        running = [span for span in running if span.last - origin >= lo]
        for span in running:
            earliest = span.first - origin + span.shortest
            if (begin := max(lo, earliest)) < (end := min(hi, span.last - origin + 1)):
                profits = span.profits(best[span.first - origin :], begin - earliest, end - earliest)
                np.maximum(best[begin:end], profits, out=best[begin:end])
        np.maximum.accumulate(best[lo - 1 : hi], out=best[lo - 1 : hi])
    return int(best[-1])
