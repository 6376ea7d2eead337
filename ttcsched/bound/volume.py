"""The volume algorithm (Barahona and Anbil, 2000): a subgradient method that steps along a running average."""

from collections.abc import Callable

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.budget import Budget

_PATIENCE = 20
_SMALLEST_STEP = 1e-5


class Volume:
    """Lowers a bound. ``bound`` is valid for ``prices`` at every moment, so it can stop at any time."""

    def __init__(self, evaluate: Callable[[Array], tuple[float, Array]], steps: float, prices: Array, width: Array) -> None:
        self._evaluate, self._steps, self._width = evaluate, steps, width
        self.prices = prices
        self.bound, self._average = evaluate(prices)
        self._step, self._memory, self._failures = 0.1, 0.05, 0

    @property
    def converged(self) -> bool:
        return self._step < _SMALLEST_STEP

    def lower(self, budget: Budget, value: float, enough: float) -> None:
        """Run until the bound is below ``enough``. ``value`` is that of a known schedule."""
        while budget.left and self.bound >= enough and not self.converged:
            direction = np.where(self.prices > 0, self._average, np.maximum(self._average, 0))
            scaled = direction * self._width
            length = self._step * max(self.bound - value, 0.01 * self.bound) / max((direction * scaled).sum(), 1e-9)
            trial = np.maximum(self.prices + length * scaled, 0)
            bound, excess = self._evaluate(trial)
            budget.charge(self._steps)
            self._average += self._memory * (excess - self._average)
            self._failures += 1
            if bound < self.bound:
                self.bound, self.prices, self._failures = bound, trial, 0
                self._step = min(2.0, self._step * (1.1 if (excess * scaled).sum() > 0 else 1))
            elif self._failures >= _PATIENCE:
                self._step, self._memory, self._failures = self._step * 0.66, max(self._memory * 0.85, 0.003), 0
