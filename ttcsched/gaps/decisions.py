"""A heuristic's turns, played again at the prices, to tell what each of its choices passed over."""

from collections.abc import Sequence

import numpy as np

from ttcsched.checking.verify import Relaxed
from ttcsched.construct.state import State
from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array, groups
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Schedule


def passed_over(
    candidates: Candidates, proofs: Sequence[Relaxed], schedule: Schedule, order: Sequence[int]
) -> dict[int, float]:
    """Return how much more profit each enumerated request without links could have had in its turn, in units.

    The ``candidates`` have the gains that the proofs are about. Parts of an earlier turn are not seen to be in the way.
    """
    profit = candidates.gain - _cost(candidates, proofs)
    state = State(candidates)
    found = {}
    selection = candidates.selection(schedule)
    linked = set(candidates.problem.requests_with(Rule.LINKS))
    chains = {request: selection[members] for request, members in groups(candidates.request[selection])}

    def worth(chain: Array) -> float:
        return candidates.value(chain) - float((candidates.gain - profit)[chain].sum())

    for request in (request for request in order if request in candidates.requests):
        taken = chains.get(request, selection[:0])
        if request not in linked:
            found[request] = max(worth(state.richest_chain(request, profit[candidates.of(request)])) - worth(taken), 0)
        state.assign(request, taken, check=False)
    return found


def _cost(candidates: Candidates, proofs: Sequence[Relaxed]) -> Array:
    """Return what each candidate pays for its antennas and its satellite, by its request's proof."""
    problem = candidates.problem
    cost = np.zeros(len(candidates))
    owner, pool, start, end = candidates.holds.flat()
    for each in proofs:
        is_own = np.isin(candidates.request, [problem.request_index[name] for name in each.proof.requests])
        held = np.flatnonzero(is_own[owner])
        own = np.flatnonzero(is_own)
        for prices in (prices for prices in each.price_lists if 0 < prices.total < 2**62):
            for resource, members in groups(pool[held]):
                key = ("antenna", candidates.resources.names(resource)[0])
                at = held[members]
                cost[owner[at]] += (
                    prices.until_each(key, end[at]) - prices.until_each(key, start[at])
                ) / each.proof.scale
            for satellite, members in groups(candidates.satellite_of[candidates.request[own]]):
                key = ("satellite", candidates.satellites[satellite])
                at = own[members]
                paid = prices.until_each(key, candidates.end[at]) - prices.until_each(key, candidates.start[at])
                cost[at] += paid / each.proof.scale
    return cost
