"""The elastic requests' side of the relaxation: each pays for its seconds and its parts, and antennas are packed."""

from collections import deque
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcsched.bound.cells import Cells
from ttcsched.bound.packing import Packing
from ttcsched.bound.reach import Reach
from ttcsched.bound.routes import Routes, routed
from ttcsched.bound.shapes import shapes_of
from ttcsched.checking.certificate import RequestPrices
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, take
from ttcsched.runtime.team import Team

GRIDS_S = (1, 5, 15, 60, 300, 900, 1800, 3600, 14_400, 86_400)
"""Each divides the next, so prices carry over from a coarse grid to a finer one."""
_PROOF_STEPS = 3e7
"""A proof takes the finest grid on which the spans have at most this many steps: some seconds for the verifier."""
_OWN_STEP = 0.5
_REMEMBERED, _DENSITY_CELLS = 100, 2000


class Density(NamedTuple):
    """What a second of each antenna is worth, in cells of ``cell_s`` from ``origin``."""

    origin: int
    cell_s: int
    prices: Array


class PartPrices(NamedTuple):
    """What the prices tell a search about elastic requests."""

    density: Density
    second: Array
    """What each request pays for a second, with the price of its parts spread over them."""
    used: Array
    """Whether the last evaluations chose a part in each span."""


class PartRelaxation:
    """Its prices are those of the cells, and then three for each request.

    They are on its seconds, on its parts, and on seconds that it gets with fewer parts than its `Reach` allows.
    """

    def __init__(self, candidates: Candidates, tracking: Tracking, cell_s: int, team: Team) -> None:
        self.tracking, self._team, self.cells = (
            tracking,
            team,
            Cells(candidates, tracking, cell_s, own := routed(tracking)),
        )
        self.routes = Routes(tracking, self.cells, team) if own else None
        self._is_packed = ~np.isin(tracking.demands.owner, own)
        spans, cell_count, self._reach = tracking.spans, len(self.cells.keys), Reach(tracking)
        self._is_earlier = ~tracking.goal.own[tracking.demands.owner]
        # An earlier level's gain is so large that a second which the grid adds must never go unpaid.
        self._divided = (spans.most_parts > 1) & ~(self._is_earlier & tracking.goal.settled) & self._is_packed
        self._is_priced = self._is_packed & ~np.isin(tracking.demands.owner, list(tracking.problem.recorders))
        """A fed request's totals are priced with its recorder."""
        self._divided &= self._is_priced
        shapes = shapes_of(spans, self._divided)
        self.shapes = take(shapes, self._is_packed[spans.request[shapes.span]])
        self._packing = Packing(tracking, self.shapes, self.cells, cell_s, False, team)
        self._cuts = cell_count + len(spans.wanted_s) * np.arange(3)
        self.size, self.steps = cell_count + 3 * len(spans.wanted_s), self._packing.steps + 4 * cell_count + 6e4
        self.steps += self.routes.steps if self.routes else 0
        self._chosen: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED)

    def scale(self, prices: Array) -> Array:
        """The size of a step on each price. For an earlier level's request, it goes by what its own price leaves it."""
        tracking, spans, typical = self.tracking, self.tracking.spans, self.tracking.typical_rate
        left = np.maximum(tracking.weight - self.split(prices)[1], typical)
        rate = np.where(self._is_earlier | (tracking.weight == 0), left, tracking.weight)
        rate = np.where(self._is_earlier & ~self._is_packed & tracking.goal.settled, typical, rate)
        # One part's price bounds the seconds too. A part that the grid may round away must earn no rebate.
        own = [
            (spans.most_parts > 1) | self._is_earlier,
            spans.least_part_s,
            (self._reach.fewest_parts > 1) & (spans.least_part_s >= self.cells.cell_s),
        ]
        cells = np.full(self._cuts[0], rate[tracking.requests].mean())
        return np.concatenate([cells, *(_OWN_STEP * rate * each * self._is_priced for each in own)])

    @property
    def priced_gains(self) -> Array:
        return np.pad(self.tracking.weight, (self._cuts[0], self.size - self._cuts[1]))

    def inherited(self) -> Array:
        """Prices that leave a request of an earlier level only the gains of the level itself."""
        tracking, prices = self.tracking, np.zeros(self.size)
        second = np.maximum(tracking.weight - tracking.typical_rate, 0) * self._is_earlier * (self._reach.most_s > 0)
        prices[self._cuts[0] : self._cuts[1]] = second * self._is_priced
        return prices

    def split(self, prices: Array) -> tuple[Array, Array, Array]:
        """The cells' prices, and what each request pays in all for a second and for a part."""
        cells, second, part, short = np.split(prices, self._cuts)
        return cells, second + short, part - short * self._reach.last_part_s

    def evaluate(self, prices: Array, share: Array, charge: Sequence[Array]) -> tuple[float, Array, Array, Array]:
        """About the bound at these prices, the excess demand on each, and the seconds and parts in each span.

        The candidates are taken by this ``share``, and a second and a part in each span pay this ``charge`` besides.
        """
        cells, second, part = self.split(prices)
        profit, *holds_s = self._packing.pack(*self._terms(second, part, 1, charge), cells)
        (shape, start, end), reach = self._packing.parts.T, self._reach
        span, alone = self.shapes.span[shape], self.shapes.alone[shape]
        self._chosen.append((np.column_stack([span, start, end]), self._packing.profits))
        request = self.tracking.spans.request[span]
        left = 1 - np.bincount(request, alone, len(second))  # A part that is alone uses up the whole request.
        over_s = np.bincount(request, (end - start) * ~alone, len(second)) - reach.most_s * left
        parts, size_s = np.bincount(request, ~alone, len(second)), np.maximum(reach.most_s, 1)
        of_routes, load = self.routes.evaluate(cells) if self.routes else (0, 0)
        excess = [
            self.cells.load(holds_s[0], holds_s[1], share) + load - 1,
            over_s / size_s,
            parts / np.maximum(reach.most_parts, 1) - left,
            (over_s + reach.last_part_s * (reach.fewest_parts * left - parts)) / size_s,
        ]
        bound = profit + of_routes + self._allowance(cells, second, part) + self.tracking.granted
        size = len(charge[0])
        return bound, np.concatenate(excess), np.bincount(span, end - start, size), np.bincount(span, minlength=size)

    def exact(self, whole: Array, scale: int, charge: Sequence[Array]) -> int:
        """The bound at whole prices, times their ``scale``."""
        cells, second, part = self._split_whole(whole)
        total = self.fine.pack(*self._terms(second, part, scale, charge), cells)[0] + self._allowance(
            cells, second, part
        )
        total += self.routes.exact(cells, scale) if self.routes else 0
        return int(total) + self.tracking.granted * scale

    @cached_property
    def fine(self) -> Packing:
        spans = self.tracking.spans
        total_s = (spans.end - spans.start + spans.before_s[:, 1] + spans.after_s[:, 1])[self.shapes.span].sum()
        step_s = next(s for s in GRIDS_S if total_s <= s * _PROOF_STEPS or s == self.cells.cell_s)
        return Packing(self.tracking, self.shapes, self.cells, step_s, True, self._team)

    def carried(self, other: "PartRelaxation", prices: Array) -> Array:
        cells, own = np.split(prices, other._cuts[:1])
        return np.concatenate([self.cells.carried(other.cells, cells), own])

    def certified(self, whole: Array) -> list[RequestPrices]:
        _, second, part = self._split_whole(whole)
        credit, divided = self._reach.credit(second, part), np.flatnonzero(self._divided).tolist()
        return certified_demands(self.tracking, second, part, {at: int(credit[at]) for at in divided})

    def described(self, prices: Array) -> PartPrices:
        if not self._chosen:  # The budget can end before the first step on this grid.
            self.evaluate(prices, np.zeros(len(self.cells.candidates)), [np.zeros(len(self.tracking.spans.start))] * 2)
        second = self._reach.credit(*self.split(prices)[1:]) / np.maximum(self._reach.most_s, 1)
        spans = np.concatenate([parts[:, 0] for parts, _ in self._chosen])
        is_routed = ~self._is_packed[self.tracking.spans.request]
        return PartPrices(self._density(prices), second, (np.bincount(spans, minlength=len(is_routed)) > 0) | is_routed)

    def _density(self, prices: Array) -> Density:
        """The cells' prices, plus the profit of the parts that were lately chosen, spread over their holds."""
        spans, antennas = self.tracking.spans, self.tracking.antenna_count
        origin = int(spans.start.min() - spans.before_s.max()) - 2 * self.cells.cell_s
        length_s = int(spans.end.max() + spans.after_s.max()) + 2 * self.cells.cell_s - origin
        cell_s = max(length_s // _DENSITY_CELLS + 1, self.cells.cell_s)
        (span, start, end), profit = (
            np.concatenate([p for p, _ in self._chosen]).T,
            np.concatenate([p for _, p in self._chosen]),
        )
        resource, time = self.cells.located()
        on = np.flatnonzero(resource < antennas)
        start = np.concatenate([start - spans.before_s[span, 1], time[on]])
        end = np.concatenate([end + spans.after_s[span, 1], time[on] + self.cells.cell_s])
        rate = np.concatenate([profit / len(self._chosen) / (end - start)[: len(profit)], prices[on]])
        resource, change = (
            np.concatenate([spans.resources[span, 1], resource[on]]),
            np.zeros((antennas, length_s // cell_s + 3)),
        )
        for edge, amount in ((start, rate), (end, -rate)):
            cell, into_s = np.divmod(np.clip(edge - origin, 0, length_s), cell_s)
            np.add.at(change, (resource, cell), amount * (1 - into_s / cell_s))
            np.add.at(change, (resource, cell + 1), amount * into_s / cell_s)
        return Density(origin, cell_s, np.maximum(np.cumsum(change, axis=1), 0))

    def _terms(self, second: Array, part: Array, scale: int, charge: Sequence[Array]) -> tuple[Array, Array]:
        """Each shape's profit for a second, and its fee for a part."""
        spans, span, alone = self.tracking.spans, self.shapes.span, self.shapes.alone
        request = spans.request[span]
        fee = np.where(alone, self._reach.credit(second, part)[request], part[request])
        rate = (spans.rate * scale - charge[0])[span] - second[request] * ~alone
        return rate, (spans.fee * scale + charge[1])[span] + fee

    def _split_whole(self, whole: Array) -> list[Array]:
        return [np.rint(each).astype(np.int64) for each in self.split(whole)]

    def _allowance(self, cells: Array, second: Array, part: Array) -> float:
        return float(cells.sum() * self.cells.cell_s + self._reach.credit(second, part).sum())


def certified_demands(tracking: Tracking, second: Array, part: Array, alone: Mapping[int, int]) -> list[RequestPrices]:
    periods = tracking.demands.period.tolist()
    return [
        RequestPrices(
            tracking.request_of(at).name, int(second[at]), int(part[at]), period=periods[at], alone=alone.get(at)
        )
        for at in tracking.requests.tolist()
        if second[at] or part[at] or at in alone
    ]
