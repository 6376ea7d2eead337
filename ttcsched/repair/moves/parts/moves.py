"""The part moves as the annealer sees them."""

from collections.abc import Callable
from functools import partial

from ttcsched.repair.component import Component
from ttcsched.repair.moves.joint import joint_placement, joint_spans, split_placement
from ttcsched.repair.moves.parts.balance import FAIR_COOLING, BalancingWalk
from ttcsched.repair.moves.parts.price_curve import price_curve
from ttcsched.repair.moves.parts.walk import Ground, PartWalk
from ttcsched.repair.stages.anneal import Cooling, Moves, Walk, Walks

_COOLING = Cooling((0, 0.75, 1), (0.11, 0.035, 0.005), (0.38, 0.13, 0.05))
"""A typical gain is that of a whole request here."""
_FAIR_WEIGHT = 4.0
"""The missions' weights take long to settle, so for fairness these moves get most of the time."""
_STEPS_PER_SPAN = 2e4


class PartMoves(Moves):
    """Counted contacts stay where they are."""

    name = "anneal"

    def __init__(self, component: Component) -> None:
        self.cooling, self.weight = (FAIR_COOLING, _FAIR_WEIGHT) if component.run.fair else (_COOLING, 1.0)

    def start(self, component: Component) -> Walks:
        run, tracking = component.run, component.elastic
        assert tracking and component.soft and component.prices.parts
        start = joint_placement(component.candidates, tracking, *component.incumbent)
        curve = price_curve(component.prices.parts.density, tracking.typical_rate)
        ground = Ground(joint_spans(component.candidates, tracking), component.soft, curve, tracking.resource_count)
        kind: Callable[..., Walk] = BalancingWalk if run.fair else PartWalk
        walks = [kind(ground, start, run.random) for _ in range(run.team.size)]
        typical_gain = tracking.typical_rate * float(tracking.spans.wanted_s[tracking.requests].mean())
        steps = _STEPS_PER_SPAN * len(tracking.spans.start)
        return Walks(walks, typical_gain, steps, partial(split_placement, tracking))
