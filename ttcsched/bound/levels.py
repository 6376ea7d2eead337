"""The search for prices where there are elastic requests: steps on ever finer grids."""

import math
from collections.abc import Callable

import numpy as np

from ttcsched.bound.chains import ChainRelaxation
from ttcsched.bound.descent import Pace, descend
from ttcsched.bound.parts import GRIDS_S, Density, PartRelaxation
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.smoothing import Smoothing
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget
from ttcsched.runtime.team import Team

_COARSEST, _FINEST = 6, 60
"""Steps in a typical part. Coarser prices are no start for fine ones, and finer ones prove no more."""
_CHEAP_STEPS, _DEAR_STEPS = 2e4, 2e6
"""A grid with fewer steps than the first is used however fine it is, and one with more than the second never."""
_FIRST_PACE, _LATER_PACE = Pace(0.3, 0.003, 0.93), Pace(0.04, 0.001, 0.93)
_COOLINGS = ((0.05, 0.005, 0.6), (0.006, 0.001, 1.0), (0.003, 0.0005, 1.0))
"""With counted requests: the first and last temperature and the stride of the first run, the second, and later ones."""
_SETTLING_ITERATIONS, _FEWEST_ITERATIONS, _ENOUGH_ITERATIONS = 50, 150, 1500


class Levels:
    parts: PartRelaxation
    relaxation: Relaxation
    prices: Array

    def __init__(self, chains: ChainRelaxation, tracking: Tracking, team: Team) -> None:
        self._chains, self._tracking, self._team, spans = chains, tracking, team, tracking.spans
        self._total_s, typical_s = float((spans.end - spans.start).sum()), tracking.typical_part_s
        usable = [s for s in GRIDS_S if self._total_s <= s * _DEAR_STEPS] or [GRIDS_S[-1]]
        usable = [s for s in usable if s <= typical_s / _COARSEST] or usable[:1]
        finer = [s for s in usable[:-1] if s >= typical_s / _FINEST or self._total_s <= s * _CHEAP_STEPS]
        self._grids_s, self._runs = finer[-2:], 0
        self.done = False
        self._lay_grid(usable[-1], Relaxation.first_prices)

    @property
    def iteration_steps(self) -> float:
        return self.relaxation.steps + 2 * self._chains.steps

    def lower(self, budget: Budget) -> None:
        """Go on from the present prices, through as many finer grids as the budget gives enough iterations."""
        affordable = budget.left * STEPS_PER_WORK / _FEWEST_ITERATIONS
        finer = [
            s for s in reversed(self._grids_s) if 1.5 * self._total_s / s <= max(affordable, 3 * self._chains.steps)
        ]
        del self._grids_s[len(self._grids_s) - len(finer) :]
        efforts = [1 / math.sqrt(s) for s in (self.parts.cells.cell_s, *finer)]
        for nth in range(len(efforts)):
            if nth:
                self._refine(finer[nth - 1])
            iterations = self._improve(budget.share(efforts[nth] / sum(efforts[nth:])))
            self._runs += 1 if iterations >= _SETTLING_ITERATIONS or nth + 1 < len(efforts) else 0
            self.done = not self._grids_s and iterations > _ENOUGH_ITERATIONS / 2 and self._runs > 2

    def _improve(self, budget: Budget) -> float:
        """Returns the number of iterations. Where chains tie, a subgradient is of little use, so they are smoothed."""
        if len(self._chains.candidates):
            first, last, stride = _COOLINGS[min(self._runs, len(_COOLINGS) - 1)]
            smoothing = Smoothing(self.relaxation, self.prices, stride)
            iterations = smoothing.cool(budget, first, last, _ENOUGH_ITERATIONS)
            self.prices = smoothing.average
            return iterations
        oracle, pace = self.relaxation.oracle(), _LATER_PACE if self._runs else _FIRST_PACE
        self.prices = descend(oracle, self.prices, pace, budget, iterations=_ENOUGH_ITERATIONS)
        return budget.used * STEPS_PER_WORK / oracle.steps if budget.left == 0 else _ENOUGH_ITERATIONS

    @property
    def second_prices(self) -> Array:
        return self.parts.mean_prices(self.relaxation.split(self.prices)[1])

    @property
    def density(self) -> Density:
        return self.parts.density(self.relaxation.split(self.prices)[1])

    def _refine(self, cell_s: int) -> None:
        (own, shared), coarse = self.relaxation.split(self.prices), self.parts
        self._lay_grid(cell_s, lambda _: np.concatenate([own, self.parts.carried(coarse, shared)]))

    def _lay_grid(self, cell_s: int, first_prices: Callable[[Relaxation], Array]) -> None:
        self.parts = PartRelaxation(self._chains.candidates, self._tracking, cell_s, self._team)
        self.relaxation = Relaxation(self._chains, self.parts)
        self.prices = first_prices(self.relaxation)
        self.relaxation.evaluate(self.prices)  # The budget may end before any step, and the density needs one.
