"""The part moves as the annealer sees them."""

from functools import partial

from ttcsched.kernels.timeline import new_timeline
from ttcsched.repair.component import Component
from ttcsched.repair.moves.joint import joint_placement, joint_spans, split_placement
from ttcsched.repair.moves.parts.balance import BalancingWalk
from ttcsched.repair.moves.parts.price_curve import price_curve
from ttcsched.repair.moves.parts.walk import PartWalk
from ttcsched.repair.stages.anneal import Cooling, Walks

_FOR_VALUE = Cooling((0, 0.75, 1), (0.11, 0.035, 0.005), (0.38, 0.13, 0.05))
_FOR_FAIRNESS = Cooling((0, 0.55, 0.8, 0.94, 1), (0.7, 0.25, 0.08, 0.035, 0.005), (0.6, 0.35, 0.25, 0.13, 0.05))
"""A typical gain is that of a whole request here. For fairness, the missions' weights make every change larger."""
_FAIR_WEIGHT = 4.0
"""The missions' weights take long to settle, so for fairness these moves get most of the time."""
_STEPS_PER_SPAN = 2e4


class PartMoves:
    """Counted contacts stay where they are."""

    name = "anneal"

    def __init__(self, component: Component) -> None:
        self._component = component
        self.cooling, self.weight = (_FOR_FAIRNESS, _FAIR_WEIGHT) if component.run.fair else (_FOR_VALUE, 1.0)

    def start(self) -> Walks:
        component, run, tracking = self._component, self._component.run, self._component.elastic
        assert tracking and component.soft and component.prices.parts
        spans, kind = joint_spans(component.candidates, tracking), BalancingWalk if run.fair else PartWalk
        start = joint_placement(component.candidates, tracking, *component.incumbent)
        curve = price_curve(component.prices.parts.density, tracking.typical_rate)
        timelines = (new_timeline(spans, tracking.resource_count, start) for _ in range(run.team.size))
        walks = [kind(spans, component.soft, curve, timeline, run.random) for timeline in timelines]
        typical_gain = tracking.typical_rate * float(tracking.spans.wanted_s[tracking.requests].mean())
        steps = _STEPS_PER_SPAN * len(tracking.spans.start)
        return Walks(walks, typical_gain, steps, partial(split_placement, tracking))
