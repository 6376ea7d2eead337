"""Good starting prices, from a smoothed relaxation.

Where many chains tie, a subgradient points nowhere useful. Spreading each request over its chains by a softmax
gives a true gradient, on which Nesterov's method converges while the temperature falls.
"""

from typing import NamedTuple

import numpy as np

from ttcsched.bound.relaxation import Relaxation
from ttcsched.model.arrays import Array
from ttcsched.runtime.budget import Budget

HOT, WARM, COLD = 0.05, 0.015, 0.0015
_MOMENTUM = 0.95
_STEP = 2.5


class Guide(NamedTuple):
    """What warm prices say of each candidate. Unlike the bound's own prices, they rank candidates that would tie."""

    cost: Array
    share: Array


class Smoothing:
    def __init__(self, relaxation: Relaxation, prices: Array | None = None, stride: float = 1) -> None:
        """``stride`` lengthens or shortens every step."""
        self._relaxation, self._stride = relaxation, stride
        self.prices = relaxation.first_prices() if prices is None else prices
        self.average, self._velocity = self.prices.copy(), np.zeros(len(self.prices))

    def cool(self, budget: Budget, first: float, last: float, iterations: int) -> int:
        """Lower the temperature over the budget or the iterations, whichever ends first. Returns those done."""
        relaxation, done = self._relaxation, 0
        step = _STEP * self._stride * relaxation.oracle().scale
        while (progress := max(budget.progress, done / iterations)) < 1:
            temperature = first * (last / first) ** progress
            ahead = np.maximum(self.prices + _MOMENTUM * self._velocity, 0)
            excess = np.minimum(relaxation.evaluate(ahead, temperature)[1], 2)
            prices = np.maximum(ahead + temperature * step * excess, 0)
            self._velocity, self.prices, done = prices - self.prices, prices, done + 1
            # After an overshoot it would swing for dozens of iterations. Parts are not smoothed, so with them the
            # excess can turn by chance, and braking would only slow the descent.
            if relaxation.parts is None and (excess * self._velocity).sum() < 0:
                self._velocity.fill(0)
            self.average += (prices - self.average) * min(1.0, 20 / done)
            budget.charge(relaxation.steps + 2 * relaxation.chains.steps)
        return done

    def guide(self) -> Guide:
        return Guide(self._relaxation.cost(self.prices), self._relaxation.chains.share.copy())
