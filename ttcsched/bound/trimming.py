"""Lowers prices that keep nobody away, by letting requests and lanes answer each other exactly.

A candidate with a regret could be cheaper, and still not tempt its request. So each request names the least that its
candidates must cost, and each lane finds the lowest prices that charge that much: the gains of its best sequence of
candidates, instant by instant. Gradient steps are slow at this, since a lane can have a hundred rows under one contact.
"""

from functools import reduce

import numpy as np

from ttcsched.bound.chains import ChainRelaxation
from ttcsched.model.arrays import Array, running_total
from ttcsched.runtime.arguments import Codes2, Floats, Ints
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget
from ttcsched.runtime.jit import kernel

_BOLDNESS = (2.5, 1.5, 1)
"""Bold steps gain the most at once, but cautious ones end lower."""
_EVALUATIONS_PER_STEP = 6


class Trimming:
    def __init__(self, chains: ChainRelaxation) -> None:
        self._chains, span = chains, chains.candidates.span
        holds = span.reshape(-1, 2)
        order = np.flatnonzero(holds[:, 0] < holds[:, 1])
        order = order[np.argsort(holds[order, 0])]
        self._holds, self._owner = holds[order], order // span.shape[1]
        self._tasks = chains.candidates.chains.most[chains.candidates.request]

    def lower(self, prices: Array, budget: Budget) -> Array:
        """A few steps, which cannot be cut short. None are taken if they cost more than the whole budget."""
        if (steps := _EVALUATIONS_PER_STEP * len(_BOLDNESS) * self._chains.steps) > budget.amount * STEPS_PER_WORK:
            return prices
        budget.charge(steps)
        return reduce(self.step, _BOLDNESS, prices)

    def step(self, prices: Array, boldness: float = 1) -> Array:
        """A chain's contacts share its regret. With a ``boldness`` above 1 they take more, and the bound may rise."""
        chains, rows = self._chains, len(self._chains.capacity)
        spare = chains.regrets(prices)[1] * np.minimum(boldness / self._tasks, 1)
        kept = np.fmax(1 - spare / np.maximum(chains.cost(prices), 1e-9), 0)
        lowest, ahead, behind = prices.copy(), np.zeros(rows + 1), np.zeros(rows + 1)
        paid = running_total(prices[:rows])
        _best_sequences(self._holds, self._owner, paid, kept, np.empty(len(self._holds)), ahead, behind)
        # Either alone would do, with every rise as early or as late as can be. Their mean leaves slack to all.
        lowest[:rows] = np.maximum(np.diff(behind - ahead) / 2, 0)
        return lowest


@kernel
def _best_sequences(
    holds: Codes2, owner: Ints, paid: Floats, kept: Floats, least: Floats, ahead: Floats, behind: Floats
) -> None:
    """The most that disjoint holds must cost ahead of each row and behind it. Holds come in order of first row."""
    k = 0
    for row in range(len(paid)):
        behind[row] = max(behind[row], behind[max(row - 1, 0)])
        while k < len(holds) and holds[k, 0] == row:
            least[k] = (paid[holds[k, 1]] - paid[row]) * kept[owner[k]]
            behind[holds[k, 1]] = max(behind[holds[k, 1]], behind[row] + least[k])
            k += 1
    for row in range(len(paid) - 2, -1, -1):
        ahead[row] = ahead[row + 1]
        while k > 0 and holds[k - 1, 0] == row:
            k -= 1
            ahead[row] = max(ahead[row], ahead[holds[k, 1]] + least[k])
