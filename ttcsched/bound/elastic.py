"""The bound for elastic requests: prices found on coarse grids, and proved on a fine one."""

from typing import NamedTuple

import numpy as np

from ttcsched.bound.descent import ENOUGH_ITERATIONS, Oracle, Pace, descend
from ttcsched.bound.grid import GridRelaxation
from ttcsched.checking.certificate import LanePrices, Proof
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget
from ttcsched.runtime.team import Team

GRIDS_S = (1, 5, 15, 60, 300, 900, 1800, 3600, 14_400, 86_400)
"""Each divides the next, so prices carry over from a coarse grid to a finer one."""
_SCALE = 2**16
_FIRST_PACE, _LATER_PACE = Pace(0.3, 0.001, 0.95), Pace(0.05, 0.001, 0.95)
_PROOF_STEPS, _ITERATION_STEPS = 2e9, 4e7


class Density(NamedTuple):
    """The price of a second of each antenna, in cells of ``cell_s`` from ``origin``."""

    origin: int
    cell_s: int
    prices: Array


class ElasticBound:
    """Finds prices on ever finer grids, and proves them on the finest that it can afford."""

    def __init__(self, tracking: Tracking, team: Team) -> None:
        spans = tracking.spans
        self._tracking, self._team = tracking, team
        lo, hi = int(spans.start.min() - spans.before_s.max()), int(spans.end.max() + spans.after_s.max())
        typical_s = np.median(spans.wanted_s[tracking.requests])

        def relaxations(steps_s: list[int]) -> list[GridRelaxation]:
            self._origin = lo - lo % steps_s[-1]
            return [GridRelaxation(tracking, step_s, self._origin, hi + -hi % steps_s[-1]) for step_s in steps_s]

        usable = [each.step_s for each in relaxations(list(GRIDS_S)) if each.within(_ITERATION_STEPS)]
        coarsest_s = max([s for s in usable if s <= typical_s / 8] or usable[:1] or GRIDS_S[-1:])
        grids = relaxations([step_s for step_s in GRIDS_S if step_s <= coarsest_s])
        self._finest = next((grid for grid in grids if grid.within(_PROOF_STEPS)), grids[-1])
        self._levels = [grid for grid in grids if grid.within(_ITERATION_STEPS)][::-1][:4] or [grids[-1]]
        self.density = Density(self._origin, coarsest_s, np.zeros(grids[-1].shape))

    def lower(self, budget: Budget) -> None:
        """Find prices afresh."""
        efforts, pace = [level.steps**0.7 for level in self._levels], _FIRST_PACE
        self.density = Density(self._origin, self._levels[0].step_s, np.zeros(self._levels[0].shape))
        for nth, level in enumerate(self._levels):
            prices = np.repeat(self.density.prices, self.density.cell_s // level.step_s, axis=1).ravel()
            oracle = Oracle(level.evaluator(self._team), level.steps / 2 + 4e4, 1.0)
            prices = descend(oracle, prices, pace, budget.share(efforts[nth] / sum(efforts[nth:])))
            self.density, pace = Density(self._origin, level.step_s, prices.reshape(level.shape)), _LATER_PACE

    @property
    def effort(self) -> float:
        """The work after which `lower` gains little."""
        return sum(ENOUGH_ITERATIONS * (level.steps / 2 + 4e4) for level in self._levels) / 8 / STEPS_PER_WORK

    def prove(self, budget: Budget) -> Proof:
        """The bound at the present prices, free of rounding error."""
        origin, cell_s, prices = self.density
        grid = self._finest if self._finest.steps < 1e9 * budget.left else self._levels[-1]
        whole = np.rint(np.minimum(prices, 16) * _SCALE)
        total = grid.evaluator(self._team, _SCALE)(np.repeat(whole, cell_s // grid.step_s, axis=1).ravel())[0]
        budget.charge(grid.steps / 2)
        lanes = [
            LanePrices(
                tuple((origin + cell_s * np.flatnonzero(row)).tolist()),
                tuple(map(int, row[row > 0])),
                (each.name,),
            )
            for each, row in zip(self._tracking.problem.scenario.antennas, whole, strict=True)
        ]
        return Proof(
            demand_proof(self._tracking).requests,
            int(total) // _SCALE,
            _SCALE,
            tuple(lanes),
            cell_s,
            grid.step_s,
        )


def demand_proof(tracking: Tracking) -> Proof:
    """The bound that needs no prices: all that is wanted by the requests that have a span."""
    names = tuple(tracking.problem.requests[index].name for index in tracking.problem.elastic)
    return Proof(names, tracking.locked_s + int(tracking.spans.wanted_s[tracking.requests].sum()))
