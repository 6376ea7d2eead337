"""The inequality that prices add to a model for each request."""

import numpy as np

from ttcsched.encoding.flows import suits_flow
from ttcsched.encoding.variables import Variables, weighted
from ttcsched.model.arrays import Array

_RESOLUTION = 1e5
"""Profits are rounded down to whole numbers, of which a request's largest is this many."""


def priced_chains(v: Variables, profit: Array, best: Array) -> None:
    """No request has more profit than its best chain. Summed with the priced rows, these give the Lagrangian bound.

    A flow implies its request's inequality, which would only slow the relaxation.
    """
    candidates = v.candidates
    for request in candidates.requests.tolist():
        own = candidates.of(request)
        scale = _RESOLUTION / max(float(np.abs(profit[own]).max()), float(candidates.gain[own].max()), 1)
        if (profit[own] < candidates.gain[own]).any() and not (
            suits_flow(v, request) or candidates.goal.in_touch_s[request] or candidates.most_spare[request]
        ):
            most = int(np.floor(best[request] * scale + 1e-3))
            v.model.add(weighted(v.chosen[own], np.floor(profit[own] * scale)) <= most)
