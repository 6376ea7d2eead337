"""Construction by prices that are found again as the antennas fill."""

import numpy as np

from ttcsched.construct.first_prices import first_prices
from ttcsched.construct.heuristics.priced import priced, serve_by_gain
from ttcsched.construct.loop import serve_spares
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.model.rules import Rule

_ROUNDS = 16


def repriced(state: State) -> None:
    """Each request chooses as in `priced`, but the prices are found again after each sixteenth of a tier.

    Each choice leaves gaps that the first prices knew nothing of, and which would otherwise stay idle. This is a dive
    in the Lagrangian relaxation. With parts or links it is `priced` itself.
    """
    if state.problem.has(Rule.INTERVALS | Rule.LINKS):
        return priced(state)
    candidates = state.candidates
    cost = np.zeros(len(candidates))
    waiting = state.requests()
    for tier in state.tiers():
        in_tier = [request for request in waiting if state.problem.requests[request].tier == tier]
        for turn in _turns(in_tier):
            _find_prices(state, waiting, cost)
            for request in turn:
                own = candidates.of(request)
                state.assign(request, state.richest_chain(request, candidates.gain[own] - cost[own]), check=False)
            waiting = waiting[len(turn) :]
        # A tier takes all that it can get, whatever the price, before a lower one has its turn.
        serve_by_gain(state, candidates.gain - cost / 1000, tier)
    serve_spares(state, lambda _, __, options: cost[options])


def _turns(requests: list[int]) -> list[list[int]]:
    """Divide the requests, in their order, into the turns that are served at one set of prices."""
    return [turn.tolist() for turn in np.array_split(requests, _ROUNDS) if len(turn)]


def _find_prices(state: State, waiting: list[int], cost: Array) -> None:
    """Write to ``cost`` the prices of the candidates that are taken, or are still free for a waiting request."""
    candidates = state.candidates
    is_done = np.isin(candidates.request, state.requests()) & ~np.isin(candidates.request, waiting)
    is_open = np.zeros(len(candidates), bool)
    is_open[state.selection()] = True
    for request in waiting:
        is_open[state.free(request)] = True
    cost[is_open] = first_prices(candidates.pinned(is_open, is_done)).cost
