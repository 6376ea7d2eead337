"""The part moves as the annealer sees them."""

import numpy as np

from ttcsched.kernels.timeline import new_timeline
from ttcsched.model.arrays import Array
from ttcsched.repair.component import Component, Solution
from ttcsched.repair.moves.parts.balance import BalancingWalk
from ttcsched.repair.moves.parts.division import divide
from ttcsched.repair.moves.parts.price_curve import price_curve
from ttcsched.repair.moves.parts.walk import PartWalk
from ttcsched.repair.moves.stretches.data import joint_placement, joint_spans
from ttcsched.repair.stages.anneal import Cooling, Epoch

_FOR_VALUE = Cooling((0, 0.75, 1), (0.11, 0.035, 0.005), (0.38, 0.13, 0.05))
_FOR_FAIRNESS = Cooling((0, 0.55, 0.82, 1), (0.7, 0.25, 0.05, 0.005), (0.6, 0.35, 0.2, 0.05))
"""In mean wanted totals, since a move takes out whole requests. The missions' weights make every change larger."""
_LEAST_TOTALS = 8
"""The workers divide the horizon as far as each share has room for this many of those totals."""
_STEPS_PER_SPAN, _EPOCHS_PER_DIVISION, _SPANS_PER_EPOCH = 2e4, 6, 2000
"""They divide it anew after these epochs, and after more where there are many spans to cut."""


class PartMoves:
    """Counted contacts stay where they are. Each worker has its own share of the horizon, so their gains add up."""

    name, first_weight = "anneal", 1.0

    def __init__(self, component: Component) -> None:
        assert component.elastic and component.soft
        self._component, self._tracking, self._soft, run = component, component.elastic, component.soft, component.run
        self.cooling = _FOR_FAIRNESS if run.fair else _FOR_VALUE
        spans = self._tracking.spans
        self._total_s = float(spans.wanted_s[self._tracking.requests].mean())
        room = (spans.end.max() - spans.start.min()) / (_LEAST_TOTALS * self._total_s)
        # Fairness ties all times together, and a previous part may lie in any.
        self._count = int(np.clip(room, 1, run.team.size)) if run.value_only else 1

    def start(self) -> tuple[float, float]:
        component, tracking = self._component, self._tracking
        assert component.prices.parts
        self._spans, self._score = joint_spans(component.candidates, tracking), -np.inf
        self._curve = price_curve(component.prices.parts.density, tracking.typical_rate)
        self._divide(joint_placement(component.candidates, tracking, *component.incumbent))
        return self._total_s * tracking.typical_rate, _STEPS_PER_SPAN * len(tracking.spans.start)

    def advance(self, worker: int, epoch: Epoch) -> None:
        self._walks[worker].advance(epoch)

    def meet(self, is_last: bool) -> Solution | None:
        leaders = [max(self._walks[n :: self._count], key=lambda walk: walk.best_score) for n in range(self._count)]
        self._epochs_left -= 1
        if (self._epochs_left > 0 and not is_last) if self._count > 1 else leaders[0].best_score <= self._score:
            return None
        best, self._score = self._joined([walk.best() for walk in leaders]), leaders[0].best_score
        if self._count > 1 and not is_last:
            self._divide(self._joined([walk.present() for walk in leaders]))
        return self._component.incumbent._replace(placement=best[best[:, 0] < len(self._tracking.spans.start)])

    def _divide(self, placement: Array) -> None:
        run, spans = self._component.run, self._spans
        self._shares, self._fixed = divide(spans, placement, self._count, run.random)
        self._epochs_left = _EPOCHS_PER_DIVISION + len(spans.start) // _SPANS_PER_EPOCH
        self._walks = [
            (BalancingWalk if run.fair else PartWalk)(
                share.spans,
                self._soft,
                self._curve,
                new_timeline(spans, self._tracking.resource_count, share.placement),
                run.random,
            )
            for share in (self._shares[worker % self._count] for worker in range(run.team.size))
        ]

    def _joined(self, placements: list[Array]) -> Array:
        return np.concatenate(
            [self._fixed, *(share.own(each) for share, each in zip(self._shares, placements, strict=True))]
        )
