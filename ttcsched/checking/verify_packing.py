"""For the verifier: the most that elastic requests can profit in a packed proof, in 64-bit whole numbers.

A request is credited with the most that it could owe for its seconds and its parts, and pays for those it gets.
The parts on one antenna do not overlap, so they profit at most that antenna's best sequence. docs/method.md says why a
grid, with everything rounded outward, bounds every schedule in whole seconds.
"""

from collections import deque
from collections.abc import Iterator
from itertools import count, product
from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import Proof, RequestPrices
from ttcsched.checking.price_list import PriceList
from ttcsched.checking.verify_availability import Availability, Demand
from ttcsched.checking.verify_charges import SideCharges
from ttcsched.checking.verify_side_rows import Place
from ttcsched.model.arrays import Array
from ttcsched.model.gains import Gains
from ttcsched.model.request import Request
from ttcsched.model.times import steps_up

_MOST_STEPS = 4 * 10**8
_MOST_SUM = 2**60
_SHARED = -1


class _Shape(NamedTuple):
    """The lengths that a part may have, and what it then pays its request for each second and once."""

    least_s: int
    most_s: int
    second: int
    once: int
    sole: int
    """A number for the request and period if this is their only part, and otherwise _SHARED."""


def packed_profits(
    available: Availability, requests: list[Request], proof: Proof, cells: PriceList, side: SideCharges, gains: Gains
) -> tuple[dict[str, int], dict[str, int]]:
    """Return what each request is credited with, and each antenna's best profit, in units times the proof's scale."""
    if proof.grid_s < 1 or proof.cell_s % proof.grid_s:
        raise ValueError("the cells of a packed proof must lie on its grid")
    prices = {(each.request, each.period): each for each in proof.request_prices}
    credits: dict[str, int] = {}
    by_antenna: dict[str, list[_Span]] = {}
    largest_sum = cells.total
    demand_numbers = count()
    for request in requests:
        granted = available.locked_gain(gains, request)
        per_second_in_touch = gains.in_touch_s[available.problem.request_index[request.name]]
        if per_second_in_touch:
            granted += per_second_in_touch * available.in_touch_s(request)
        credits[request.name] = granted * proof.scale
        for period, demand, spans in open_periods(available, request):
            own = prices.get((request.name, period), RequestPrices(""))
            rebates = (side.of_a_part(request.name, Place(*span, period)) < 0 for span in spans)
            if demand.part_s < proof.grid_s and (own.part < 0 or any(rebates)):
                raise ValueError(f"a part of {request.name} is shorter than the grid's step, so it can have no rebate")
            lengths_s = sorted((end - start for _, start, end in spans), reverse=True)
            credits[request.name] += _most_owed(demand, own, lengths_s)
            for span, shape in product(spans, _shapes(demand, own, next(demand_numbers))):
                place = Place(*span, period)
                per_second, per_part = available.gain(gains, request, *span)
                rate = per_second * proof.scale - shape.second - side.of(request.name, place)
                fee = shape.once - per_part * proof.scale + side.of_a_part(request.name, place)
                can_profit = rate > 0 or fee < 0
                if can_profit and shape.least_s <= min(place.end - place.start, shape.most_s):
                    made = _Span(available, request, shape, span, proof.grid_s, (rate, fee), cells)
                    by_antenna.setdefault(available.first_of(place.antennas), []).append(made)
                    largest_sum += made.steps * (abs(rate) * proof.grid_s + abs(fee) // made.shortest + 1)
    if sum(span.steps for spans in by_antenna.values() for span in spans) > _MOST_STEPS or largest_sum > _MOST_SUM:
        raise ValueError("the grid or the prices of a packed proof are too large to check")
    return credits, {name: _best_sequence(spans) for name, spans in by_antenna.items()}


def _best_sequence(spans: list["_Span"]) -> int:
    """Return the profit of the best parts in one antenna's spans."""
    best = _Best(0, _SHARED, 0)
    for group in _overlapping(spans):
        best = _continued(best, group)
    return best.profit


def open_periods(
    available: Availability, request: Request
) -> Iterator[tuple[int, Demand, list[tuple[tuple[str, ...], int, int]]]]:
    """Yield the periods in which a request can get more than its locks, each with its demand and its spans."""
    for period, spans in enumerate(available.spans_by_period(request)):
        demand = available.demand(request, period)
        spans = [span for span in spans if span[2] - span[1] >= demand.part_s]
        if demand.parts and _covered_s(spans) >= demand.least_s:
            yield period, demand, spans


def _shapes(demand: Demand, own: RequestPrices, number: int) -> list[_Shape]:
    """A part that leaves no room for another is the only one, so it must reach the least total by itself."""
    if own.alone is None:
        return [_Shape(demand.part_s, demand.wanted_s, own.second, own.part, number if demand.parts == 1 else _SHARED)]
    most_s = demand.wanted_s - demand.part_s
    alone = _Shape(max(demand.least_s, most_s + 1), demand.wanted_s, 0, own.alone, number)
    return [_Shape(demand.part_s, most_s, own.second, own.part, _SHARED), alone]


def _covered_s(spans: list[tuple[tuple[str, ...], int, int]]) -> int:
    """Return for how long some span is open. A request's parts do not overlap, so it can get no more."""
    total_s = 0
    reach = 0
    for start, end in sorted(span[1:] for span in spans):
        total_s += max(end - max(start, reach), 0)
        reach = max(reach, end)
    return total_s


def _most_owed(demand: Demand, own: RequestPrices, lengths_s: list[int]) -> int:
    """Return the most that a demand could pay. With n parts, it gets no more than its n longest spans."""
    most = own.alone or 0
    total_s = 0
    for parts in [*range(1, min(demand.parts, len(lengths_s) + 1)), demand.parts]:
        total_s = min(total_s + sum(lengths_s[parts - 1 : parts]), demand.wanted_s)
        if total_s >= demand.least_s:
            most = max(most, own.second * total_s + own.part * parts)
    return most


class _Span:
    """A span in steps of the grid. Its holds lie from step ``first`` to step ``last``."""

    def __init__(
        self,
        available: Availability,
        request: Request,
        shape: _Shape,
        span: tuple[tuple[str, ...], int, int],
        step_s: int,
        terms: tuple[int, int],
        cells: PriceList,
    ) -> None:
        """``terms`` are the profit of a second, and the fee for a part."""
        antennas, start, end = span
        rate, self._fee = terms
        self._rate = rate * step_s
        self._step_s = step_s
        self._cells = cells
        self._start = start // step_s
        self._end = steps_up(end, step_s)
        self._least = max(shape.least_s // step_s, 1)
        self._most = steps_up(shape.most_s, step_s)
        self.sole = shape.sole

        holds = {name: available.hold(request, name, 0, 0) for name in antennas}
        self._pads = {("antenna", name): (-lo // step_s, hi // step_s) for name, (lo, hi) in holds.items()}
        self._pads["satellite", request.satellite] = 0, 0
        before, after = self._pads["antenna", available.first_of(antennas)]
        self.first = self._start - before
        self.last = self._end + after
        self.steps = self.last - self.first
        self.shortest = before + self._least + after
        self._queue: deque[tuple[int, int]] = deque()

    def profits(self, earlier: Array, lo: int, hi: int) -> Array:
        """Return the most profit that ends with a hold here, from ``lo`` to before ``hi`` steps after the earliest.

        ``earlier`` is the most that can come before each of those holds. The calls go forward in time.
        """
        starts = np.arange(lo, hi)
        ends = starts + self._least
        opened = earlier - self._rate * starts
        closed = self._rate * ends - self._fee
        for resource, (before, after) in self._pads.items():
            opened = opened + self._cells.until_each(resource, (self._start + starts - before) * self._step_s)
            closed = closed - self._cells.until_each(resource, (self._start + ends + after) * self._step_s)
        if self._most >= self._end - self._start:  # No part can be too long, so no start is ever forgotten.
            running = np.maximum.accumulate(np.maximum(opened, self._queue.pop()[1]) if self._queue else opened)
            self._queue.append((0, running[-1]))
            return np.asarray(running + closed)
        return np.asarray(np.array(list(self._recent_maxima(lo, opened.tolist()))) + closed)

    def _recent_maxima(self, lo: int, values: list[int]) -> Iterator[int]:
        queue = self._queue
        reach = self._most - self._least
        for start, value in enumerate(values, lo):
            while queue and queue[-1][1] <= value:
                queue.pop()
            queue.append((start, value))
            if queue[0][0] < start - reach:
                queue.popleft()
            yield queue[0][1]


def _overlapping(spans: list[_Span]) -> Iterator[list[_Span]]:
    """Yield groups whose holds keep apart from those of the others, each in order of time."""
    group: list[_Span] = []
    reach = 0
    for span in sorted(spans, key=lambda span: span.first):
        if group and span.first >= reach:
            yield group
            group = []
        group.append(span)
        reach = max(reach, span.last)
    yield group


class _Best(NamedTuple):
    """The most profit so far, whose sole part ends that sequence, and the most with any other ending."""

    profit: int
    sole: int
    otherwise: int


def _continued(so_far: _Best, spans: list[_Span]) -> _Best:
    """The tables have a `_Best` for the holds that end by each step. A sole part never follows its own request's.

    They are filled in blocks no longer than the shortest hold, so that a hold which ends in one began before it.
    """
    origin = spans[0].first
    block = min(span.shortest for span in spans)
    waiting = deque(spans)
    running: list[_Span] = []
    tables = np.tile(np.array(so_far)[:, None], max(span.last for span in spans) - origin + 1)
    best, sole, otherwise = tables
    for lo in range(1, len(best), block):
        hi = min(lo + block, len(best))
        tables[:, lo:hi] = tables[:, lo - 1 : lo]
        while waiting and waiting[0].first - origin < hi:
            running.append(waiting.popleft())
        running = [span for span in running if span.last - origin >= lo]
        for span in running:
            earliest = span.first - origin + span.shortest
            begin = max(lo, earliest)
            end = min(hi, span.last - origin + 1)
            if begin < end:
                before = slice(begin - span.shortest, end - span.shortest)
                repeated = (sole[before] == span.sole) & (span.sole != _SHARED)
                earlier = np.where(repeated, otherwise[before], best[before])
                profits = np.maximum.accumulate(span.profits(earlier, begin - earliest, end - earliest))
                _admit(tables[:, begin:end], span.sole, profits)
                _admit(tables[:, end:hi], span.sole, profits[-1])
    return _Best(*tables[:, -1].tolist())


def _admit(tables: Array, owner: int, profits: Array) -> None:
    best, sole, otherwise = tables
    np.maximum(otherwise, np.minimum(best, profits), out=otherwise, where=sole != owner)
    sole[profits > best] = owner
    np.maximum(best, profits, out=best)
