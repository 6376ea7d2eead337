"""Adaptive large neighbourhood search (Ropke and Pisinger, Transportation Science 40, 2006).

The rewards and the rate at which the weights react are those of that paper.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ttcsched import SearchRun, State

Requests = NDArray[np.int64]

_NEW_BEST = 33
_BETTER = 9
_ACCEPTED = 13
_REACTION = 0.1


def alns(state: "State", run: "SearchRun", most_removed: int = 12, heat: float = 0.4) -> None:
    """Withdraw a few requests, serve them again with some that fall short, and accept as simulated annealing does.

    Each way to destroy and to repair is drawn by how well it has done. The temperature begins at ``heat`` times the
    score of a typical contact, and falls to a twentieth of that.
    """
    random = run.random
    candidates = state.candidates
    requests = np.array(state.all_requests(), np.int64)
    urgency = np.zeros(len(state.problem.requests))
    urgency[requests] = np.arange(len(requests))
    preference = state.candidate_scores
    noisy = preference + np.abs(preference).max(initial=0) * random.random(len(preference))
    state.decode(requests, preference, spares=True)
    run.report(state)
    typical = abs(state.score) / max(len(state.selection()) + len(state.parts()), 1)

    def at_random(needy: int, count: int) -> Requests:
        return requests[random.integers(len(requests), size=count)]

    def in_the_way(needy: int, count: int) -> Requests:
        """Return the requests that block some candidates of the needy request."""
        own = candidates.of(needy)
        if own.start == own.stop:
            return at_random(needy, count)
        blockers = [state.blockers(c) for c in random.integers(own.start, own.stop, 1 + count // 3)]
        return np.asarray(candidates.request[np.concatenate(blockers)], np.int64)

    def near_in_time(needy: int, count: int) -> Requests:
        """Return the requests with a contact nearest to a candidate of the needy request (Shaw, 1998)."""
        own = candidates.of(needy)
        if own.start == own.stop:
            return at_random(needy, count)
        placed = state.selection()
        apart_s = np.abs(candidates.start[placed] - candidates.start[random.integers(own.start, own.stop)])
        return np.asarray(candidates.request[placed[np.argsort(apart_s)[:count]]], np.int64)

    def by_urgency(needy: int, waiting: Requests) -> Requests:
        return waiting[np.argsort(urgency[waiting])]

    def needy_first(needy: int, waiting: Requests) -> Requests:
        return np.append(needy, random.permutation(waiting[waiting != needy]))

    pairs = [(destroy, sort) for destroy in (at_random, in_the_way, near_in_time) for sort in (by_urgency, needy_first)]
    weights = np.ones(len(pairs))
    while len(requests) and not run.is_over:
        nth = _draw(weights, random)
        destroy, sort = pairs[nth]
        needy = int(requests[_draw(state.shortfall[requests] + 1 / len(requests), random)])
        waiting = np.union1d(destroy(needy, int(random.integers(1, most_removed + 1))), [needy])
        trial = state.copy()
        trial.withdraw(waiting)
        trial.decode(sort(needy, waiting), noisy if random.random() < 0.5 else preference, spares=True)

        change = trial.score - state.score
        temperature = heat * typical * 0.05**run.progress
        reward = 0
        if change >= temperature * math.log(1 - random.random()):
            if run.report(trial):
                reward = _NEW_BEST
            elif change > 0:
                reward = _BETTER
            elif change < 0:
                reward = _ACCEPTED
            state = trial
        weights[nth] += _REACTION * (1 + reward - weights[nth])


def _draw(odds: NDArray[np.float64], random: np.random.Generator) -> int:
    totals = np.cumsum(odds)
    return int(np.searchsorted(totals, random.random() * totals[-1]))
