"""Construction by the prices of the Lagrangian relaxation."""

from collections.abc import Iterable

import numpy as np

from ttcsched.construct.first_prices import first_prices
from ttcsched.construct.loop import serve_spares
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.model.rules import Rule

_WILLING = 0.9
"""Beside elastic requests, a contact that just pays its price is as good as any, so it is charged a little less."""


def priced(state: State) -> None:
    """Each request takes the contacts with the most gain less price, at prices from the Lagrangian relaxation."""
    cost, density = first_prices(state.candidates)
    gain = state.candidates.gain
    for tier in state.tiers():
        if density:
            serve_by_gain(state, gain - _WILLING * cost, tier)
            state.serve_elastic(lambda parts: state.elastic.cost(parts, *density) - state.elastic.gain(parts), tier)
        else:  # Take the contacts that pay. Then let everyone have what is left.
            serve_by_gain(state, gain - cost, tier)
            serve_by_gain(state, gain - cost / 1000, tier)
    serve_spares(state, lambda _, __, options: cost[options])


def serve_by_gain(state: State, gain: Array, tier: int | None = None) -> None:
    """Give each request its chain of the highest total gain, the requests with the richest contacts first."""
    candidates = state.candidates
    richest = np.maximum.reduceat(candidates.gain, candidates.first[candidates.requests])
    order = candidates.requests[np.argsort(-richest, kind="stable")].tolist()
    turns: Iterable[int] = [request for request in order if tier in (None, state.problem.requests[request].tier)]
    if state.problem.has(Rule.DEPENDENT):
        turns = state.turns(tier)
    for request in turns:
        state.assign(request, state.richest_chain(request, gain[candidates.of(request)]), check=False)
