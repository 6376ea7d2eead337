"""A walk for fairness, in which each mission has a weight that follows how badly it is served.

Under the score itself, the worst missions cannot trade time: any step down for one of them is a great loss. Here each
pays only for what it lacks of a common target, and one that stays behind pays ever more until the others make way.
"""

import numpy as np

from ttcsched.kernels.timeline import Timeline
from ttcsched.kernels.tracking import Spans
from ttcsched.repair.moves.parts.price_curve import PriceCurve
from ttcsched.repair.moves.parts.walk import BEND, PartWalk, Pressure
from ttcsched.repair.soft_terms import SoftTerms
from ttcsched.repair.stages.anneal import Epoch

_TOTAL, _MOST, _LEAST = 6.0, 4.0, 0.5
"""The target moves until the missions behind it weigh the first in all, and none weighs more than the second. Both are
in units of the soft terms' ``fairness``. No mission's second weighs less than the third.
"""
_RISE, _FALL, _TARGET_STEP = 0.1, 0.03, 0.002
"""The most that an epoch changes a weight, as a share of it, and the target."""
_FAR_BEHIND = 0.03
_BALANCING_SHARE = 0.82
"""The rest of a cooling wins back hours under the score itself."""


class BalancingWalk(PartWalk):
    def __init__(
        self, spans: Spans, soft: SoftTerms, curve: PriceCurve, timeline: Timeline, random: np.random.Generator
    ) -> None:
        super().__init__(spans, soft, curve, timeline, random)
        self._soft, self.pressure = soft, Pressure(float(self.unserved.max()) - _FAR_BEHIND, soft.asked_s)

    def advance(self, epoch: Epoch) -> None:
        self.pressure = self._adapted() if epoch.progress < _BALANCING_SHARE else Pressure(0.0, np.empty(0))
        super().advance(epoch)

    def _adapted(self) -> Pressure:
        soft, (target, weight) = self._soft, self.pressure
        behind = self.unserved - target
        total = weight @ (1 + np.tanh(behind / BEND / 2)) / 2 / soft.fairness
        weight = weight * np.exp(np.clip(_RISE * behind / _FAR_BEHIND, -_FALL, _RISE))
        return Pressure(
            target + _TARGET_STEP * min(total / _TOTAL - 1, 1),
            np.clip(weight, _LEAST * soft.asked_s, _MOST * soft.fairness),
        )
