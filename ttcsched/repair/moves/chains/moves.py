"""The chain moves as the annealer sees them."""

import numpy as np

from ttcsched.kernels.busy import Busy
from ttcsched.repair.component import Component, Solution
from ttcsched.repair.moves.chains.data import chain_data
from ttcsched.repair.moves.chains.walk import ChainWalk
from ttcsched.repair.stages.anneal import Cooling, Epoch

_STEPS_PER_CANDIDATE = 300
_NOISE = 0.1
"""Added at random to each gain, in typical gains, so that a move does not just restore what it took out."""


class ChainMoves:
    """The walks see a sample of the candidates. Elastic parts stay where they are."""

    name, first_weight = "anneal", 0.15
    """It polishes what other stages build, so it starts with little time."""
    cooling = Cooling((0, 1), (0.04, 0.006), (0.45, 0.15))

    def __init__(self, component: Component) -> None:
        self._component = component

    def start(self) -> tuple[float, float] | None:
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
        self._walks = [ChainWalk(sample, data, selection, random) for _ in range(component.run.team.size)]
        self._origin, self._score = origin, self._walks[0].best_score
        return sample.typical_gain, _STEPS_PER_CANDIDATE * len(sample)

    def advance(self, worker: int, epoch: Epoch) -> None:
        self._walks[worker].advance(epoch)

    def meet(self, is_last: bool) -> Solution | None:
        leader = max(self._walks, key=lambda walk: walk.best_score)
        if leader.best_score <= self._score:
            return None
        self._score = leader.best_score
        return self._component.incumbent._replace(selection=self._origin[leader.best()])
