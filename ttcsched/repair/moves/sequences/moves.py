"""The moves of sequenced requests as the annealer sees them."""

import numpy as np

from ttcsched.kernels.timeline import placement_of
from ttcsched.kernels.valuation import Solution
from ttcsched.repair.component import Component
from ttcsched.repair.moves.parts.price_curve import price_curve
from ttcsched.repair.moves.sequences.data import MOST, sequence_data
from ttcsched.repair.moves.sequences.walk import SequenceWalk
from ttcsched.repair.stages.anneal import Cooling, Moves, Walks

_STEPS_PER_SPAN = 2e4
_RENT = 0.3
"""Each second of a hold costs this share of a typical second's gain beside its price, so that no leg is wasted."""


class SequenceMoves(Moves):
    """For a component whose requests are all sequenced, and none linked."""

    name, weight = "anneal", 2.0
    cooling = Cooling((0, 0.85, 1), (0.1, 0.025, 0.005), (0.7, 0.5, 0.1))

    def start(self, component: Component) -> Walks:
        tracking, run, (selection, start), soft = component.elastic, component.run, component.incumbent, component.soft
        assert tracking and soft and component.prices.parts
        density, rate = component.prices.parts.density, tracking.typical_rate
        data = sequence_data(tracking, price_curve(density._replace(prices=density.prices + _RENT * rate), rate))
        previous = set(map(tuple, placement_of(soft.previous, soft.previous_count).tolist()))
        bonus = soft.bonus * np.array([tuple(row) in previous for row in start.tolist()], np.float64)
        walks = [SequenceWalk(tracking, data, start, bonus, run.random) for _ in range(run.team.size)]
        typical_gain = rate * float(data.rules[:, MOST].mean())
        return Walks(walks, typical_gain, _STEPS_PER_SPAN * len(data.opens), lambda found: Solution(selection, found))
