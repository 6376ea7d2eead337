"""The search for prices where there are elastic requests: subgradient steps on ever finer grids."""

import math

import numpy as np

from ttcsched.bound.chains import ChainRelaxation
from ttcsched.bound.descent import Pace, descend
from ttcsched.bound.parts import GRIDS_S, Density, PartRelaxation
from ttcsched.bound.relaxation import Relaxation
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget
from ttcsched.runtime.team import Team

_COARSEST, _FINEST = 6, 60
"""Steps in a typical part. Coarser prices are no start for fine ones, and finer ones prove no more."""
_CHEAP_STEPS, _DEAR_STEPS = 2e4, 2e6
"""A grid with fewer steps than the first is used however fine it is, and one with more than the second never."""
_FIRST_PACE, _LATER_PACE = Pace(0.3, 0.003, 0.93), Pace(0.04, 0.001, 0.93)
_FEWEST_ITERATIONS, _ENOUGH_ITERATIONS = 150, 1500


class Levels:
    def __init__(self, chains: ChainRelaxation, tracking: Tracking, team: Team) -> None:
        self._chains, self._tracking, self._team, spans = chains, tracking, team, tracking.spans
        self._total_s, typical_s = float((spans.end - spans.start).sum()), tracking.typical_part_s
        usable = [s for s in GRIDS_S if self._total_s <= s * _DEAR_STEPS] or [GRIDS_S[-1]]
        usable = [s for s in usable if s <= typical_s / _COARSEST] or usable[:1]
        finer = [s for s in usable[:-1] if s >= typical_s / _FINEST or self._total_s <= s * _CHEAP_STEPS]
        self._grids_s, self._pace = finer[-2:], _FIRST_PACE
        self.parts = PartRelaxation(chains.candidates, tracking, usable[-1], team)
        self.relaxation = Relaxation(chains, self.parts)
        self.prices, self.done = np.zeros(self.relaxation.size), False
        self.relaxation.evaluate(self.prices)

    def lower(self, budget: Budget, enough: float = 0) -> None:
        """Go on from the present prices, through as many finer grids as the budget gives enough iterations."""
        affordable = budget.left * STEPS_PER_WORK / _FEWEST_ITERATIONS / 2
        finer = [s for s in reversed(self._grids_s) if self._total_s / s + self._chains.steps <= affordable]
        del self._grids_s[len(self._grids_s) - len(finer) :]
        efforts = [1 / math.sqrt(s) for s in (self.parts.cells.cell_s, *finer)]
        for nth in range(len(efforts)):
            if nth:
                self._refine(finer[nth - 1])
            oracle, share = self.relaxation.oracle(), budget.share(efforts[nth] / sum(efforts[nth:]))
            self.prices = descend(oracle, self.prices, self._pace, share, enough, _ENOUGH_ITERATIONS)
            iterations = share.used * STEPS_PER_WORK / oracle.steps
            self._pace = (
                _LATER_PACE if iterations >= _FEWEST_ITERATIONS or nth else self._pace._replace(first_step=0.15)
            )
            self.done = not self._grids_s and (share.left > 0 or iterations > _ENOUGH_ITERATIONS / 2)
        self.relaxation.evaluate(self.prices)

    @property
    def second_prices(self) -> Array:
        """What each elastic request pays for a second, the price of a part being spread over a typical one."""
        _, second, part = self.parts.split(self.relaxation.split(self.prices)[1])
        spans = self._tracking.spans
        return np.asarray(second + part / np.maximum(spans.wanted_s / np.maximum(spans.most_parts, 1), 1))

    @property
    def density(self) -> Density:
        return self.parts.density(self.relaxation.split(self.prices)[1])

    def _refine(self, cell_s: int) -> None:
        own, shared = self.relaxation.split(self.prices)
        coarse, self.parts = self.parts, PartRelaxation(self._chains.candidates, self._tracking, cell_s, self._team)
        self.relaxation = Relaxation(self._chains, self.parts)
        self.prices = np.concatenate([own, self.parts.carried(coarse, shared)])
