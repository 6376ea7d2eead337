"""A walk for fairness, in which each mission has a weight that follows how badly it is served.

Under the score itself, the worst missions cannot trade time: any step down for one of them is a great loss. Here each
pays only for what it lacks of a common target, and one that stays behind pays ever more until the others make way.
"""

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.repair.moves.parts.walk import BEND, Ground, PartWalk, Pressure
from ttcsched.repair.stages.anneal import Cooling, Epoch

_TOTAL, _MOST, _LEAST = 6.0, 4.0, 0.5
"""The target moves until the missions behind it weigh the first in all, and none weighs more than the second. Both are
in units of the soft terms' ``fairness``. No mission's second weighs less than the third.
"""
_RISE, _FALL, _TARGET_STEP = 0.1, 0.03, 0.002
"""The most that an epoch changes a weight, as a share of it, and the target."""
_FAR_BEHIND = 0.03
_SHAKEN, _BALANCED = 0.1, 0.82
"""A cooling shakes the schedule up until the first, and lowers U_max until the second. It then goes back to the best
that it has seen since it was shaken, and wins back hours under the score itself.
"""
FAIR_COOLING = Cooling(
    progress=(0, _SHAKEN, 0.6, 0.76, _BALANCED, _BALANCED, 0.95, 1),
    temperature=(0.6, 0.6, 0.22, 0.09, 0.04, 0.09, 0.03, 0.005),
    price_weight=(0.6, 0.6, 0.32, 0.23, 0.2, 0.3, 0.12, 0.05),
)
"""It is hot, since the missions' weights make every change larger."""


class BalancingWalk:
    def __init__(self, ground: Ground, placement: Array, random: np.random.Generator) -> None:
        self._ground, self._random, self._progress = ground, np.random.default_rng(random.integers(2**31)), 0.0
        self._walk = PartWalk(ground, placement, self._random)
        self._pressure = Pressure(float(self._walk.unserved.max()) - _FAR_BEHIND, ground.soft.asked_s)

    @property
    def best_score(self) -> float:
        return self._walk.best_score

    def best(self) -> Array:
        return self._walk.best()

    def advance(self, epoch: Epoch) -> None:
        for turn, onward in ((_SHAKEN, PartWalk.present), (_BALANCED, PartWalk.best)):
            if self._progress < turn <= epoch.progress:
                self._walk = PartWalk(self._ground, onward(self._walk), self._random)
        self._progress = epoch.progress
        if epoch.progress < _BALANCED:
            self._pressure = self._adapted()
            self._walk.advance(epoch, self._pressure)
        else:
            self._walk.advance(epoch)

    def _adapted(self) -> Pressure:
        soft, (target, weight) = self._ground.soft, self._pressure
        behind = self._walk.unserved - target
        total = weight @ (1 + np.tanh(behind / BEND / 2)) / 2 / soft.fairness
        weight = weight * np.exp(np.clip(_RISE * behind / _FAR_BEHIND, -_FALL, _RISE))
        return Pressure(
            target + _TARGET_STEP * min(total / _TOTAL - 1, 1),
            np.clip(weight, _LEAST * soft.asked_s, _MOST * soft.fairness),
        )
