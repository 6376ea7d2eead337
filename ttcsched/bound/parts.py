"""The interval requests' side of the relaxation: demands pay for their seconds and parts, and antennas are packed."""

from collections import deque
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcsched.bound.cells import Cells
from ttcsched.bound.packing import Packing, finest_step_s
from ttcsched.bound.reach import Reach
from ttcsched.bound.routes import Routes, routed, routed_contacts
from ttcsched.bound.shapes import shapes_of
from ttcsched.checking.certificate import RequestPrices
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.instance import Amounts
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.spans import lengths_s, with_spans
from ttcsched.model.arrays import Array, take
from ttcsched.model.rules import Rule
from ttcsched.runtime.team import Team

_DEMAND_STEP = 0.5
"""A step on a demand's price is this share of what a second gains it."""
_REMEMBERED = 100
"""The search is told of the parts that so many of the last evaluations chose."""
_DENSITY_CELLS = 2000
"""It is told what each antenna's time is worth in at most so many cells."""
_STEPS_PER_CELL = 4
_OVERHEAD_STEPS = 6e4
"""These two are what an evaluation costs beside the packing."""


class Density(NamedTuple):
    """What a second of each antenna is worth, in cells of ``cell_s`` from ``origin``."""

    origin: int
    cell_s: int
    prices: Array


class Paid(NamedTuple):
    """What is paid in all for a second of each cell, and for a second and a part of each demand."""

    cells: Array
    second: Array
    part: Array


class Evaluation(NamedTuple):
    bound: float
    excess: Array
    """The excess demand on each price."""
    taken: Amounts


class PartRelaxation:
    """Its prices are those of the cells, followed by three blocks with one price for each demand.

    The first block is on a demand's seconds, and the second on its parts. The third is on the seconds that it gets with
    fewer parts than its `Reach` allows.
    """

    def __init__(self, candidates: Candidates, intervals: Intervals, cell_s: int, team: Team) -> None:
        demands = intervals.demands
        goal = intervals.goal
        with_routes = routed(intervals)
        self.intervals = intervals
        self.cells = Cells(candidates, intervals, cell_s, with_routes)
        contacts = routed_contacts(intervals)
        self.routes = None if contacts is None else Routes(intervals, contacts, self.cells, team)
        self._team = team
        self._reach = Reach(intervals)

        self._is_packed = ~np.isin(demands.request, with_routes)
        self._is_earlier = ~goal.own[demands.request]
        self._is_priced = self._is_packed & ~np.isin(demands.request, intervals.problem.requests_with(Rule.RECORDER))
        """The totals of a request with a recorder are priced with the recorder, and not here."""
        self._is_divided = self._is_priced & (intervals.most_parts > 1)
        shapes = shapes_of(intervals, self._is_divided)
        self.shapes = take(shapes, self._is_packed[intervals.spans.demand[shapes.span]])
        self._packing = Packing(intervals, self.shapes, self.cells, cell_s, outward=False, team=team)

        self._cell_count = len(self.cells.keys)
        self.size = self._cell_count + 3 * len(demands)
        self.steps = self._packing.steps + _STEPS_PER_CELL * self._cell_count + _OVERHEAD_STEPS
        """What one evaluation costs."""
        if self.routes:
            self.steps += self.routes.steps
        self._chosen: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED)
        """The parts of the last evaluations, and their profits."""

    # The prices.

    def paid(self, prices: Array) -> Paid:
        cells = prices[: self._cell_count]
        second, part, shortfall = prices[self._cell_count :].reshape(3, -1)
        return Paid(cells, second + shortfall, part - shortfall * self._reach.last_part_s)

    def first_prices(self) -> Array:
        """Return prices that leave a request of an earlier level only the gains of the goal's own level."""
        surplus = np.maximum(self.intervals.second_gain - self.intervals.typical_rate, 0)
        return self._on_seconds(surplus * (self._is_earlier & self._is_priced & (self._reach.most_s > 0)))

    @property
    def priced_gains(self) -> Array:
        """For a price on a demand's seconds, what a second gains. For any other, 0."""
        return self._on_seconds(self.intervals.second_gain)

    def carried(self, coarser: "PartRelaxation", prices: Array) -> Array:
        """Return the prices of a coarser grid, on this one."""
        of_cells, of_demands = np.split(prices, [coarser._cell_count])
        return np.concatenate([self.cells.carried(coarser.cells, of_cells), of_demands])

    def step_sizes(self, prices: Array) -> Array:
        """Return the size of a step on each price. For an earlier level, it goes by the profit that is left."""
        intervals = self.intervals
        gain = intervals.second_gain
        profit = np.maximum(gain - self.paid(prices).second, intervals.typical_rate)
        rate = np.where(self._is_earlier | (gain == 0), profit, gain)
        step = _DEMAND_STEP * rate * self._is_priced
        least_part_s = intervals.demands.least_part_s
        of_cells = np.full(self._cell_count, rate[intervals.open_demands].mean())
        of_seconds = step * ((intervals.most_parts > 1) | self._is_earlier)  # For a sole part, its own price does.
        of_parts = step * least_part_s
        # A part that the grid may round away must earn no rebate.
        of_shortfalls = step * ((self._reach.fewest_parts > 1) & (least_part_s >= self.cells.cell_s))
        return np.concatenate([of_cells, of_seconds, of_parts, of_shortfalls])

    def _on_seconds(self, by_demand: Array) -> Array:
        return np.concatenate([np.zeros(self._cell_count), by_demand, np.zeros(2 * len(by_demand))])

    # The bound.

    def evaluate(self, prices: Array, share: Array, charges: Amounts) -> Evaluation:
        """Evaluate the prices on the rounded grid, which gives about their bound.

        This ``share`` of each candidate is taken, and the spans pay these ``charges`` besides.
        """
        paid = self.paid(prices)
        packed = self._packing.pack(*self._terms(paid, 1, charges), paid.cells)
        span = self.shapes.span[packed.parts["span"]]
        self._chosen.append((with_spans(packed.parts, span), packed.profits))

        profit = float(packed.profits.sum())
        load = self.cells.load(packed.held_from, packed.held_until, share)
        routes_taken = np.empty(0)
        if self.routes:
            routes_profit, routes_load, routes_taken = self.routes.evaluate(paid.cells, charges.route)
            profit += routes_profit
            load = load + routes_load
        span_count = len(self.intervals.spans.start)
        seconds = np.bincount(span, lengths_s(packed.parts), span_count)
        return Evaluation(
            bound=profit + self._most_paid(paid) + self.intervals.granted,
            excess=np.concatenate([load - 1, *self._excess_of_demands(packed.parts)]),
            taken=Amounts(share, seconds, np.bincount(span, minlength=span_count), routes_taken),
        )

    def exact(self, whole_prices: Array, scale: int, charges: Amounts) -> int:
        """Return the true bound at whole prices, in the units of which ``scale`` make one."""
        paid = self._whole_paid(whole_prices)
        total = self.fine.pack(*self._terms(paid, scale, charges), paid.cells).profits.sum() + self._most_paid(paid)
        if self.routes:
            total += self.routes.exact(paid.cells, charges.route, scale)
        return int(total) + self.intervals.granted * scale

    @cached_property
    def fine(self) -> Packing:
        """The packing for a proof, which is rounded outward."""
        step_s = min(finest_step_s(self.intervals, self.shapes.span), self.cells.cell_s)
        return Packing(self.intervals, self.shapes, self.cells, step_s, outward=True, team=self._team)

    def largest_sum(self, prices: Array) -> float:
        """Return a number that no sum in an evaluation of these prices passes."""
        intervals = self.intervals
        spans = intervals.spans
        cells, second, part = self.paid(prices)
        # What counts is a span's profit after its demand's prices, which is far below an earlier level's gain.
        rate = np.abs(spans.rate - second[spans.demand])
        fee = np.abs(spans.fee + part[spans.demand])
        length_s = spans.length_s + 2 * self.cells.cell_s
        long = self.shapes.span[self.shapes.pays_all]
        total = 4 * (cells.sum() * self.cells.cell_s + rate @ length_s + abs(intervals.granted))
        total += fee @ (length_s // intervals.demands.least_part_s[spans.demand] + 2) + np.abs(spans.rate).max()
        total += 4 * np.abs(spans.rate[long]) @ length_s[long]
        return float(total + second @ intervals.demands.wanted_s + np.abs(part) @ intervals.most_parts)

    def certified(self, whole_prices: Array) -> list[RequestPrices]:
        """Return the demands' prices as a certificate has them."""
        _, second, part = self._whole_paid(whole_prices)
        most_paid = self._reach.most_paid(second, part)
        of_long_shapes = {demand: int(most_paid[demand]) for demand in np.flatnonzero(self._is_divided).tolist()}
        return certified_demands(self.intervals, second, part, of_long_shapes)

    def _terms(self, paid: Paid, scale: int, charges: Amounts) -> tuple[Array, Array]:
        """Return each shape's profit for a second, and what it pays for a part."""
        spans = self.intervals.spans
        span = self.shapes.span
        pays_all = self.shapes.pays_all
        demand = spans.demand[span]
        for_the_part = np.where(pays_all, self._reach.most_paid(paid.second, paid.part)[demand], paid.part[demand])
        rate = (spans.rate * scale - charges.second)[span] - paid.second[demand] * ~pays_all
        return rate, (spans.fee * scale + charges.part)[span] + for_the_part

    def _excess_of_demands(self, parts: Array) -> tuple[Array, Array, Array]:
        """Return how far these parts, which have shapes for spans, pass each demand's three limits."""
        reach = self._reach
        size = len(self.intervals.demands)
        demand = self.intervals.spans.demand[self.shapes.span[parts["span"]]]
        pays_all = self.shapes.pays_all[parts["span"]]
        left = 1 - np.bincount(demand, pays_all, size)  # A part that pays all uses up its whole demand.
        over_s = np.bincount(demand, lengths_s(parts) * ~pays_all, size) - reach.most_s * left
        count = np.bincount(demand, ~pays_all, size)
        most_s = np.maximum(reach.most_s, 1)
        of_parts = count / np.maximum(reach.most_parts, 1) - left
        return over_s / most_s, of_parts, (over_s + reach.last_part_s * (reach.fewest_parts * left - count)) / most_s

    def _whole_paid(self, whole_prices: Array) -> Paid:
        return Paid(*(np.rint(each).astype(np.int64) for each in self.paid(whole_prices)))

    def _most_paid(self, paid: Paid) -> float:
        """Return the most that a valid schedule could pay."""
        return float(paid.cells.sum() * self.cells.cell_s + self._reach.most_paid(paid.second, paid.part).sum())

    # What the search is told.

    @property
    def has_chosen(self) -> bool:
        return bool(self._chosen)

    def second_prices(self, prices: Array) -> Array:
        """Return what each demand pays for a second, with the price of its parts spread over its seconds."""
        _, second, part = self.paid(prices)
        return np.asarray(self._reach.most_paid(second, part) / np.maximum(self._reach.most_s, 1))

    def lately_used(self) -> Array:
        """Return whether the last evaluations chose a part in each span. All spans with routes count as used."""
        is_used = ~self._is_packed[self.intervals.spans.demand]
        for parts, _ in self._chosen:
            is_used[parts["span"]] = True
        return np.asarray(is_used)

    def density(self, prices: Array) -> Density:
        """Return the cells' prices, plus the profit of the parts that were lately chosen, spread over their holds."""
        spans = self.intervals.spans
        antenna_count = self.intervals.network.antenna_count
        parts, profits = map(np.concatenate, zip(*self._chosen, strict=True))
        claim = spans.first_antenna[parts["span"]]
        held_from = parts["start"] - claim["before_s"]
        held_until = parts["end"] + claim["after_s"]
        cell_resource, cell_start = self.cells.located()
        cells = np.flatnonzero(cell_resource < antenna_count)
        antenna = np.concatenate([claim["resource"], cell_resource[cells]])
        start = np.concatenate([held_from, cell_start[cells]])
        end = np.concatenate([held_until, cell_start[cells] + self.cells.cell_s])
        rate = np.concatenate([profits / len(self._chosen) / (held_until - held_from), prices[cells]])

        origin = int(spans.start.min() - spans.claims["before_s"].max()) - 2 * self.cells.cell_s
        length_s = int(spans.end.max() + spans.claims["after_s"].max()) + 2 * self.cells.cell_s - origin
        cell_s = max(length_s // _DENSITY_CELLS + 1, self.cells.cell_s)
        change = np.zeros((antenna_count, length_s // cell_s + 3))
        for edge, rise in ((start, rate), (end, -rate)):
            cell, into_s = np.divmod(np.clip(edge - origin, 0, length_s), cell_s)
            np.add.at(change, (antenna, cell), rise * (1 - into_s / cell_s))
            np.add.at(change, (antenna, cell + 1), rise * into_s / cell_s)
        return Density(origin, cell_s, np.maximum(np.cumsum(change, axis=1), 0))


def certified_demands(
    intervals: Intervals, second: Array, part: Array, of_long_shapes: Mapping[int, int]
) -> list[RequestPrices]:
    """Return the demands' whole prices as a certificate has them."""
    return [
        RequestPrices(
            intervals.request_of(demand).name,
            int(second[demand]),
            int(part[demand]),
            period=int(intervals.demands.period[demand]),
            alone=of_long_shapes.get(demand),
        )
        for demand in intervals.open_demands.tolist()
        if second[demand] or part[demand] or demand in of_long_shapes
    ]
