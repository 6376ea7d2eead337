"""The search for the prices that give the lowest bound, which is the Lagrangian dual problem."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcsched.bound.chains import ChainRelaxation, Margins
from ttcsched.bound.descent import HOT, descend
from ttcsched.bound.packing import GRIDS_S
from ttcsched.bound.parts import Density
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.routes import route_steps, routed
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.intervals import Intervals
from ttcsched.model.arrays import Array
from ttcsched.runtime.timer import Timer

_PHASE_SHARES = (0.55, 1)
"""A descent has two phases, which take these shares of the time that is left."""
_PHASE_COOLING = 25
"""Each phase divides the temperature by this."""
_ITERATIONS = 100
"""A descent needs about this many iterations. Each phase of the nth descent has at most 2n times as many."""
_RESTART_COOLING = 3
"""After a descent that had enough iterations, the next starts this much colder."""
_WARM = 0.01
"""A descent under new weights starts no hotter than this."""
_GUIDING_TEMPERATURE = 0.005
"""The search is guided by the shares at this temperature. Warmer ones fill a sample with poor candidates."""
_FROM_DESCENT = 0.9
"""A paced request's chains are drawn and not summed, so this much of its shares is the mean of the descent's draws."""

_MOST_GRIDS = 3
"""A relaxation without routes is solved on no more grids than this."""
_COARSEST = 6
"""The first grid has at least this many steps in a typical part. Coarser prices are no start for fine ones."""
_FINEST = 60
"""The last has at most this many, since a finer one proves no more."""
_FINEST_FOR_ROUTES = 200
"""A route is rounded at each leg, so it gains from up to this many."""
_CHEAP_STEPS = 2e4
"""A grid on which all spans have fewer steps than this is used however fine it is."""
_DEAR_STEPS = 2e6
"""One on which they have more than this is never used."""
_DEAR_ROUTE_STEPS = 3e7
"""Nor is one on which finding the routes costs more than this."""


class Guide(NamedTuple):
    """What the prices tell a search."""

    cost: Array
    """What each candidate pays."""
    share: Array
    """How much of each candidate the smoothed relaxation takes."""
    is_used: Array
    """Whether the relaxation has lately had a part in each span."""
    second: Array
    """What each demand pays for a second."""
    density: Density
    """What a second of each antenna is worth."""
    money: float
    """What one unit of the budget is worth."""


@dataclass(frozen=True)
class Prices:
    """One vector of prices for a relaxation."""

    relaxation: Relaxation
    values: Array
    guide: Guide

    @cached_property
    def margins(self) -> Margins:
        return self.relaxation.margins(self.values)


class DualSearch:
    """Each call of `lower` goes on from the last: colder, and where there are spans, on a finer grid of time."""

    def __init__(self, chains: ChainRelaxation, intervals: Intervals, grids_s: list[int] | None = None) -> None:
        self._chains = chains
        self._intervals = intervals
        self._grids_s = grids_s or _grids_s(intervals)
        """The step of the present grid, followed by those of the finer ones."""
        self._relaxation = Relaxation(chains, intervals, self._grids_s[0])
        self._values = self._relaxation.first_prices()
        self._temperature = HOT
        self._descents = 0

    def lower(self, timer: Timer, enough: float = -math.inf) -> Prices:
        """Descend on the present grid, and on each finer one that there is time for. A bound of ``enough`` ends it."""
        most_steps = max(timer.steps_left / _ITERATIONS, 3 * self._chains.steps)
        finer_count = sum(_steps(self._intervals, step_s) <= most_steps for step_s in self._grids_s[1:])
        for grids_left in range(finer_count, 0, -1):
            self._descend(timer.share(1 / (2 * grids_left + 1)), enough)
            self._refine()
        mean_share = self._descend(timer, enough)
        return Prices(self._relaxation, self._values, self._guide(mean_share))

    @property
    def is_on_last_grid(self) -> bool:
        return len(self._grids_s) == 1

    def for_goal(self, goal: Goal) -> "DualSearch":
        """Return a search that goes on from these prices, for the same requests under other weights."""
        candidates = self._chains.candidates
        chains = ChainRelaxation(candidates.under(goal), self._chains.team)
        search = DualSearch(chains, self._intervals.under(goal), self._grids_s)
        # A request that pays for what it asks would have no more profit from a higher gain, so its price takes it all.
        factor = goal.gains.units / candidates.goal.gains.units
        rise = (search._relaxation.priced_gains - factor * self._relaxation.priced_gains) * (self._values > 0)
        search._values = np.maximum(factor * self._values + rise, 0)
        search._temperature = min(self._temperature, _WARM)
        return search

    def _refine(self) -> None:
        """Carry the prices over to the next grid."""
        coarser = self._relaxation
        self._grids_s = self._grids_s[1:]
        self._relaxation = Relaxation(self._chains, self._intervals, self._grids_s[0])
        self._values = self._relaxation.carried(coarser, self._values)

    def _descend(self, timer: Timer, enough: float) -> Array:
        """Improve the prices, and return the mean share of each candidate."""
        self._descents += 1
        most_iterations = 2 * _ITERATIONS * self._descents
        temperature = self._temperature
        iterations = 0
        for share in _PHASE_SHARES:
            temperatures = temperature, temperature / _PHASE_COOLING
            descent = descend(self._relaxation, self._values, temperatures, timer.share(share), most_iterations, enough)
            self._values = descent.prices
            iterations += descent.iterations
            temperature /= _PHASE_COOLING
        if iterations >= _ITERATIONS:
            self._temperature /= _RESTART_COOLING
        return descent.amounts[: len(self._chains.candidates)]

    def _guide(self, mean_share: Array) -> Guide:
        relaxation = self._relaxation
        candidates = self._chains.candidates
        blocks = relaxation.split(self._values)
        if len(candidates):
            self._chains.smoothed(blocks.chains, _GUIDING_TEMPERATURE, relaxation.charge(self._values))
        share = self._chains.share.copy()
        is_paced = candidates.paced[candidates.request]
        share[is_paced] += _FROM_DESCENT * (mean_share - share)[is_paced]
        guide = Guide(
            cost=relaxation.cost(self._values),
            share=share,
            is_used=np.zeros(0, bool),
            second=np.zeros(len(self._intervals.demands)),
            density=Density(0, 1, np.zeros((0, 0))),
            money=relaxation.side.price_of_budget(blocks.side),
        )
        parts = relaxation.parts
        if parts is None:
            return guide
        if not parts.has_chosen:  # The time can run out before the first step on a grid.
            parts.evaluate(blocks.parts, share, relaxation.side.charges(blocks.side))
        return guide._replace(
            is_used=parts.lately_used(), second=parts.second_prices(blocks.parts), density=parts.density(blocks.parts)
        )


def _grids_s(intervals: Intervals) -> list[int]:
    """Return the steps of the grids to descend on, the coarsest first."""
    if not intervals.has_spans:
        return [1]
    total_s = float(intervals.spans.length_s.sum())
    typical_s = intervals.typical_part_s
    affordable = [
        step_s
        for step_s in GRIDS_S
        if total_s <= step_s * _DEAR_STEPS and route_steps(intervals, step_s) <= _DEAR_ROUTE_STEPS
    ]
    affordable = affordable or [GRIDS_S[-1]]
    fine_enough = [step_s for step_s in affordable if step_s <= typical_s / _COARSEST] or affordable[:1]
    first, *finer = reversed(fine_enough)
    finest_s = typical_s / (_FINEST_FOR_ROUTES if routed(intervals) else _FINEST)
    worthwhile = [step_s for step_s in finer if step_s >= finest_s or total_s <= step_s * _CHEAP_STEPS]
    if routed(intervals):  # A handover's overlap is rounded down, so routes gain from each finer grid.
        return [first, *worthwhile]
    return [first, *worthwhile][:_MOST_GRIDS]


def _steps(intervals: Intervals, step_s: int) -> float:
    """Return about what one evaluation costs on a grid."""
    return 2 * float(intervals.spans.length_s.sum()) / step_s + route_steps(intervals, step_s)
