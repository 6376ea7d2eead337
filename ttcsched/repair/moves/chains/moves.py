"""The chain moves as the annealer sees them."""

import numpy as np

from ttcsched.kernels.busy import Busy
from ttcsched.repair.component import Component, Solution
from ttcsched.repair.moves.chains.data import chain_data
from ttcsched.repair.moves.chains.walk import ChainWalk
from ttcsched.repair.stages.anneal import Cooling, Walks

_STEPS_PER_CANDIDATE = 300
_WEIGHT, _POLISHING, _MOST_CANDIDATES = 0.6, 0.15, 200_000
"""Beside elastic requests, or with more candidates than this, these moves only polish, and have the lower weight."""
_NOISE = 0.1
"""Added at random to each gain, in typical gains, so that a move does not just restore what it took out."""


class ChainMoves:
    """The walks see a sample of the candidates. Elastic parts stay where they are."""

    name = "anneal"
    cooling = Cooling((0, 1), (0.03, 0.005), (0.4, 0.1))

    def __init__(self, component: Component) -> None:
        self._component = component
        self.weight = _POLISHING if component.elastic or len(component.candidates) > _MOST_CANDIDATES else _WEIGHT

    def start(self) -> Walks | None:
        component, random = self._component, self._component.run.random
        sample = component.candidates.subset(origin := component.sample())
        if component.elastic:
            busy = Busy(sample.problem, component.elastic.contacts(component.incumbent.placement))
            clear = sample.columns.locked | (sample.clashes(busy) == 0)
            sample, origin = sample.subset(clear), origin[clear]
        if not len(sample):
            return None
        data = chain_data(sample, component.prices.cost[origin], component.prices.share[origin], _NOISE, random)
        selection = np.searchsorted(origin, component.incumbent.selection)
        walks = [ChainWalk(sample, data, selection, random) for _ in range(component.run.team.size)]
        steps, placement = _STEPS_PER_CANDIDATE * len(sample), component.incumbent.placement
        return Walks(walks, sample.typical_gain, steps, lambda found: Solution(origin[found], placement))
