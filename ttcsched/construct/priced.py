import numpy as np

from ttcsched.bound.elastic import ElasticBound
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.smoothing import HOT, WARM, Smoothing
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.runtime.budget import Budget
from ttcsched.runtime.team import Team

_WORK = 20.0


def priced(state: State) -> None:
    """Each request takes the contacts with the most gain less price, at prices from the Lagrangian relaxation."""
    if len(state.candidates):
        smoothing = Smoothing(Relaxation(state.candidates, Team(1)))
        smoothing.cool(Budget(_WORK, by_work=True), HOT, WARM, iterations=120)
        serve_by_price(state, smoothing.guide().cost)
    if state.problem.elastic and len(state.elastic.tracking.requests):
        bound = ElasticBound(state.elastic.tracking, Team(1))
        bound.lower(Budget(_WORK / 10, by_work=True))
        state.elastic.serve(lambda parts: state.elastic.cost(parts, *bound.density) - (parts.end - parts.start))


def serve_by_price(state: State, cost: Array) -> None:
    """Take the contacts that pay. Then let everyone have what is left."""
    serve_by_gain(state, state.candidates.gain - cost)
    serve_by_gain(state, state.candidates.gain - cost / 1000)


def serve_by_gain(state: State, gain: Array) -> None:
    """Give each request its chain of the highest total gain, the requests with the richest contacts first."""
    candidates = state.candidates
    for request in candidates.requests[np.argsort(-candidates.worth, kind="stable")].tolist():
        state.assign(request, state.richest_chain(request, gain[candidates.of(request)]))
