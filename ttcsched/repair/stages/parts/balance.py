"""A walk for fairness, in which each mission has a weight that follows how badly it is served.

Under the score itself, the worst missions cannot trade time: any step down for one of them is a great loss. Here each
pays only for what it lacks of a common target, and one that stays behind pays ever more until the others make way.
"""

import numpy as np

from ttcsched.kernels.timeline import Timeline
from ttcsched.kernels.tracking import Spans
from ttcsched.repair.aim import Aim
from ttcsched.repair.stages.annealing import Climate
from ttcsched.repair.stages.parts.tariff import Tariff
from ttcsched.repair.stages.parts.walk import BEND, PartWalk, Pressure

_TOTAL, _MOST, _LEAST = 6.0, 4.0, 0.5
"""The target moves until the missions behind it weigh the first in all, and none weighs more than the second. Both are
in units of the aim's ``fairness``. No mission's second weighs less than the third.
"""
_RISE, _FALL, _TARGET_STEP = 0.1, 0.03, 0.002
"""The most that a slice of the walk changes a weight, as a share of it, and the target."""
_FAR_BEHIND = 0.03


class BalancingWalk(PartWalk):
    def __init__(self, spans: Spans, aim: Aim, tariff: Tariff, timeline: Timeline, random: np.random.Generator) -> None:
        super().__init__(spans, aim, tariff, timeline, random)
        self._aim, self.pressure = aim, Pressure(float(self.unserved.max()) - _FAR_BEHIND, aim.asked_s)

    def advance(self, climate: Climate) -> None:
        aim, (target, weight) = self._aim, self.pressure
        behind = self.unserved - target
        total = weight @ (1 + np.tanh(behind / BEND / 2)) / 2 / aim.fairness
        weight = weight * np.exp(np.clip(_RISE * behind / _FAR_BEHIND, -_FALL, _RISE))
        self.pressure = Pressure(
            target + _TARGET_STEP * min(total / _TOTAL - 1, 1),
            np.clip(weight, _LEAST * aim.asked_s, _MOST * aim.fairness),
        )
        super().advance(climate)
