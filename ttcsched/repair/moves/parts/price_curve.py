"""What a part pays for its antenna time, at the prices of the bound."""

from typing import NamedTuple

import numpy as np

from ttcsched.bound.parts import Density
from ttcsched.kernels.tracking import Spans
from ttcsched.runtime.arguments import Floats2
from ttcsched.runtime.jit import inlined


class PriceCurve(NamedTuple):
    """For each antenna, the running total of the prices at the start of each cell."""

    origin: int
    cell_s: int
    paid: Floats2
    typical_rate: float


def price_curve(density: Density, typical_rate: float) -> PriceCurve:
    origin, cell_s, prices = density
    paid = np.pad(np.cumsum(np.pad(prices, ((0, 0), (1, 0))), axis=1) * cell_s, ((0, 0), (0, 1)), "edge")
    return PriceCurve(origin, cell_s, paid, typical_rate)


@inlined
def _paid(curve: PriceCurve, resource: int, time: int) -> float:
    position = (time - curve.origin) / curve.cell_s
    paid, cell = curve.paid, int(position)
    return float(paid[resource, cell] + (paid[resource, cell + 1] - paid[resource, cell]) * (position - cell))


@inlined
def part_cost(spans: Spans, curve: PriceCurve, span: int, start: int, end: int) -> float:
    cost = 0.0
    for nth in range(1, spans.resources.shape[1]):
        resource = spans.resources[span, nth]
        if resource >= 0:
            cost += _paid(curve, resource, end + spans.after_s[span, nth]) - _paid(
                curve, resource, start - spans.before_s[span, nth]
            )
    return cost
