"""What a part pays for its antenna time, at the prices of the bound."""

from typing import NamedTuple

from ttcsched.kernels.tracking import Spans
from ttcsched.runtime.arguments import Floats2
from ttcsched.runtime.jit import inlined


class Tariff(NamedTuple):
    origin: int
    cell_s: int
    paid: Floats2
    typical_rate: float


@inlined
def _paid(tariff: Tariff, lane: int, time: int) -> float:
    position = (time - tariff.origin) / tariff.cell_s
    paid, cell = tariff.paid, int(position)
    return float(paid[lane, cell] + (paid[lane, cell + 1] - paid[lane, cell]) * (position - cell))


@inlined
def part_cost(spans: Spans, tariff: Tariff, span: int, start: int, end: int) -> float:
    cost = 0.0
    for nth in range(1, spans.lanes.shape[1]):
        lane = spans.lanes[span, nth]
        if lane >= 0:
            cost += _paid(tariff, lane, end + spans.after_s[span, nth]) - _paid(
                tariff, lane, start - spans.before_s[span, nth]
            )
    return cost
