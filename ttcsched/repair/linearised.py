"""The gains that a walk sees where money and recorders tie all contacts together: each less its price for those."""

from copy import copy
from dataclasses import replace

import numpy as np

from ttcsched.bound.dual import Prices
from ttcsched.kernels.valuation import Valuation
from ttcsched.model.arrays import Array


def linearised(plain: Valuation, prices: Prices, thrift: float, closed: Array) -> tuple[Valuation, Prices]:
    """The budget's price counts ``thrift`` times. Nothing on a ``closed`` antenna gains, so no fee needs a price."""
    (candidates, tracking), side, own = plain, prices.relaxation.side, prices.relaxation.split(prices.values)[2]
    every, budget, fees = side.charges(own), side.of_rules(own, "budget"), side.of_rules(own, "cost-to-use")
    links = side.of_rules(own, "least-total", "after", "bundle")
    contact, second, part, _ = (
        a + (thrift - 1) * b - c - d for a, b, c, d in zip(every, budget, fees, links, strict=True)
    )
    is_open, typical = ~closed[candidates.holds.pools].any(axis=1), candidates.goal.typical
    candidates = candidates.with_gain(np.where(is_open, candidates.gain - contact, -typical), candidates.goal)
    if tracking and len(second):
        spans, tracking = tracking.spans, copy(tracking)
        is_closed = closed[spans.resources[:, 1:]].any(axis=1)
        tracking.spans = spans._replace(
            rate=np.where(is_closed, -tracking.typical_rate, spans.rate - second), fee=spans.fee + part
        )
    share = (prices.share + 0.02 * closed.any()) * is_open
    return Valuation(candidates, tracking), replace(
        prices, cost=prices.cost - every.contact + links.contact, share=share
    )
