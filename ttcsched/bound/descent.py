"""Lowers a Lagrangian bound by subgradient steps with momentum.

The steps shrink on a fixed plan and never wait for progress: where many choices tie, no single step makes any.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.runtime.budget import Budget


class Oracle(NamedTuple):
    evaluate: Callable[[Array], tuple[float, Array]]
    """From prices to the bound, and to the excess demand on each row."""
    steps: float
    scale: Array | float
    """The size of a typical price on each row."""


class Pace(NamedTuple):
    first_step: float
    last_step: float
    momentum: float


def descend(
    oracle: Oracle, prices: Array, pace: Pace, budget: Budget, enough: float = 0, iterations: int = 3000
) -> Array:
    """The best prices found. The bound is valid at any, so this can stop at any time; it does below ``enough``."""
    best, best_bound = prices, np.inf
    direction, average, done = np.zeros(len(prices)), prices.copy(), 0
    while (progress := max(budget.progress, done / iterations)) < 1 and best_bound >= enough:
        bound, excess = oracle.evaluate(prices)
        if bound < best_bound:
            best, best_bound = prices, bound
        direction += (1 - pace.momentum) * (np.minimum(excess, 3) - direction)
        step = pace.first_step * (pace.last_step / pace.first_step) ** progress
        prices, done = np.maximum(prices + direction * (step * oracle.scale), 0), done + 1
        average += (prices - average) * min(1.0, 20 / done)
        budget.charge(oracle.steps)
    return average if done and oracle.evaluate(average)[0] < best_bound else best
