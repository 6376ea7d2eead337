"""Lowers a Lagrangian bound by Nesterov's accelerated gradient method, while a temperature falls.

Where many chains tie, a subgradient points nowhere useful. So each request spreads itself over its chains by a softmax,
which has a true gradient (Nesterov, "Smooth minimization of non-smooth functions", 2005). The step is in proportion
to the temperature. Once it is cold the chains are no longer smoothed, and the same steps make a subgradient method.
"""

import math
from typing import NamedTuple

import numpy as np

from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.side.rows import layout_of
from ttcsched.model.arrays import Array
from ttcsched.runtime.timer import Timer

HOT = 0.05
"""The temperature at which the first descent starts. Temperatures are shares of a request's gain."""
_COLD = 0.0015
"""Below this temperature, each request takes only its best chain."""
_MOMENTUM = 0.95
_STEP = 4.0
"""A price moves by this times the temperature, its own step size and its excess demand."""
_MOST_EXCESS = 10
"""A step counts no more excess demand than this. A lower cap would bias the steps toward prices that are too low."""
_PRICES_AVERAGED = 20
"""The running mean of the prices gives most of its weight to the last twentieth of the iterations."""
_AMOUNTS_AVERAGED = 2
"""That of the amounts gives most of its weight to the last half."""


class Descent(NamedTuple):
    prices: Array
    iterations: int
    amounts: Array
    """How much the iterations took, on average, of each variable in the `Layout` but the extras."""


def descend(
    relaxation: Relaxation,
    prices: Array,
    temperatures: tuple[float, float],
    timer: Timer,
    most_iterations: int,
    enough: float = -math.inf,
) -> Descent:
    """Cool from the first temperature to the last, until the timer or the iterations run out.

    Any prices give a valid bound, so it can stop at any time. It does so once it has seen a bound below ``enough``.
    """
    first_temperature, last_temperature = temperatures
    candidates = relaxation.chains.candidates
    step_sizes = _STEP * relaxation.step_sizes(prices)
    velocity = np.zeros(len(prices))
    mean = prices.copy()
    best = prices
    lowest = math.inf
    amounts = np.zeros(layout_of(relaxation.instance).extras)
    done = 0
    while lowest >= enough:
        progress = max(timer.progress, done / most_iterations)
        if progress >= 1:
            break
        temperature = first_temperature * (last_temperature / first_temperature) ** progress
        is_smoothed = temperature >= _COLD and len(candidates) > 0
        has_gradient = is_smoothed and relaxation.parts is None
        momentum = min(done / (done + 3), _MOMENTUM) if has_gradient else _MOMENTUM

        ahead = np.maximum(prices + momentum * velocity, 0)
        step = temperature * step_sizes
        bound, excess = relaxation.evaluate(ahead, temperature if is_smoothed else 0, step)
        if bound < lowest:
            best = ahead
            lowest = bound
        velocity = momentum * velocity + step * np.minimum(excess, _MOST_EXCESS)
        prices = np.maximum(prices + velocity, 0)
        # This is adaptive restart (O'Donoghue and Candès, 2015). A subgradient can turn by chance, so it needs a
        # gradient.
        if has_gradient and (excess * velocity).sum() < 0:
            velocity.fill(0)

        done += 1
        mean += (prices - mean) * min(1.0, _PRICES_AVERAGED / done)
        amounts += (np.concatenate(relaxation.taken) - amounts) * min(1.0, _AMOUNTS_AVERAGED / done)
        timer.charge(relaxation.steps(is_smoothed))
    if lowest == math.inf:
        return Descent(mean, done, amounts)
    bound_at_mean, _ = relaxation.evaluate(mean)
    return Descent(mean if bound_at_mean < lowest else best, done, amounts)
