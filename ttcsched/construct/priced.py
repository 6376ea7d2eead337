import numpy as np

from ttcsched.bound.elastic import ElasticBound
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.smoothing import HOT, WARM, Smoothing
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.model.budget import Budget
from ttcsched.model.team import Team

_WORK = 10.0


def priced(state: State) -> None:
    """Each request takes the contacts with the most gain less price, at prices from the Lagrangian relaxation."""
    if len(state.candidates):
        smoothing = Smoothing(Relaxation(state.candidates, Team(1)))
        smoothing.cool(Budget(_WORK, by_work=True), HOT, WARM, iterations=120)
        serve_by_price(state, smoothing.guide().cost)
    if state.problem.elastic and len(state.elastic.tracking.requests):
        bound = ElasticBound(state.elastic.tracking, Team(1))
        bound.lower(Budget(_WORK / 5, by_work=True), value=0)
        state.elastic.serve(lambda parts: state.elastic.cost(parts, *bound.density) - (parts.end - parts.start))


def serve_by_price(state: State, cost: Array) -> None:
    """Take the contacts that pay, richest requests first. Then let everyone have what is left."""
    candidates = state.candidates
    worth = np.maximum.reduceat(candidates.gain, candidates.first[candidates.requests])
    for weight in (1.0, 1e-3):
        profit = candidates.gain - weight * cost
        for request in candidates.requests[np.argsort(-worth, kind="stable")].tolist():
            state.assign(request, state.richest_chain(request, profit[candidates.of(request)]))
