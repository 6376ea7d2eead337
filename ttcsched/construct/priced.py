import numpy as np

from ttcsched.bound.chains import ChainRelaxation
from ttcsched.bound.descent import HOT, descend
from ttcsched.bound.dual import DualSearch
from ttcsched.bound.relaxation import Relaxation
from ttcsched.construct.loop import serve_spares
from ttcsched.construct.state import State
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.runtime.budget import Budget
from ttcsched.runtime.team import Team

_WORK, _ITERATIONS, _WARM = 20.0, 120, 0.015
"""One short descent, which ends at this temperature."""
_WILLING = 0.9
"""Beside elastic requests, a contact that just pays its price is as good as any, so it is charged a little less."""


def priced(state: State) -> None:
    """Each request takes the contacts with the most gain less price, at prices from the Lagrangian relaxation."""
    chains, budget = ChainRelaxation(state.candidates, Team(1)), Budget(_WORK, by_work=True)
    if state.problem.tracked and len((tracking := Tracking(state.problem, goal=state.candidates.goal)).requests):
        prices = DualSearch(chains, tracking).lower(budget.share(0.1))
        assert prices.parts
        gain, density = state.candidates.gain - _WILLING * prices.cost, prices.parts.density
        for tier in state.tiers():
            serve_by_gain(state, gain, tier)
            state.serve_elastic(lambda parts: state.elastic.cost(parts, *density) - state.elastic.gain(parts), tier)
        serve_spares(state, lambda _, __, options: prices.cost[options])
    elif len(state.candidates):
        relaxation = Relaxation(chains)
        cost = chains.cost(descend(relaxation, relaxation.first_prices(), (HOT, _WARM), budget, _ITERATIONS).prices)
        for tier in state.tiers():  # Take the contacts that pay. Then let everyone have what is left.
            serve_by_gain(state, state.candidates.gain - cost, tier)
            serve_by_gain(state, state.candidates.gain - cost / 1000, tier)
        serve_spares(state, lambda _, __, options: cost[options])


def serve_by_gain(state: State, gain: Array, tier: int | None = None) -> None:
    """Give each request its chain of the highest total gain, the requests with the richest contacts first."""
    candidates = state.candidates
    richest = np.maximum.reduceat(candidates.gain, candidates.first[candidates.requests])
    order = candidates.requests[np.argsort(-richest, kind="stable")].tolist()
    in_tier = (request for request in order if tier in (None, state.problem.requests[request].tier))
    for request in state.turns(tier) if state.problem.linked or state.problem.sequenced else in_tier:
        state.assign(request, state.richest_chain(request, gain[candidates.of(request)]))
