"""Prices on a counted request's own rules, where keeping them in the chain programme would cost too much.

A long request pays for each contact against each quota (rule 3). A request with ``min_stations`` pays for each contact
at each station (rule 8): it may use each station once, and the dearest again as often as it may repeat one.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ttcsched.checking.certificate import RequestPrices
from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array

_TIE = 0.01
"""Prices within this share of a gain of the dearest divide the repeats among them, which steadies the steps."""


class RequestRows:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates, chains, request = candidates, candidates.chains, candidates.request
        self._counted = np.flatnonzero(candidates.long[request])
        diverse = np.array([each.min_stations > 1 and not each.paced for each in candidates.problem.requests])
        self._spread = np.flatnonzero(diverse[request])
        self._stations = len(candidates.problem.scenario.stations)
        quotas, self._quota_of = np.unique(
            2 * request[self._counted] + chains.direction[self._counted], return_inverse=True
        )
        visits = request[self._spread].astype(np.int64) * self._stations + chains.station[self._spread]
        self._visits, visit_of = np.unique(visits, return_inverse=True)
        self._quotas, self._visit_of, self.size = quotas, visit_of + len(quotas), len(quotas) + len(self._visits)
        self._spreaders, self._first, self._owner = np.unique(self._visits // self._stations, True, True)
        self._asked = np.array([each.quotas for each in candidates.problem.requests]).ravel()[quotas]
        worth = np.zeros(len(chains.quota))
        worth[candidates.requests] = candidates.worth
        self._worth = worth[np.concatenate([quotas // 2, self._visits // self._stations])]
        self.scale = self._worth / np.concatenate([10 * np.maximum(self._asked, 1) ** 0.5, np.ones(len(self._visits))])
        """The size of a step on each. A quota's moves many contacts at once, so it is small."""

    @property
    def priced_gains(self) -> Array:
        return np.pad(self._candidates.goal.contact[self._quotas // 2], (0, len(self._visits)))

    def inherited(self) -> Array:
        """Quota prices that leave a request of an earlier, settled level only the gains of the level itself."""
        request, goal = self._quotas // 2, self._candidates.goal
        prices = np.maximum(goal.contact[request] - goal.typical, 0) * ~goal.own[request] * goal.settled
        return np.pad(prices, (0, len(self._visits)))

    def without_quotas(self, prices: Array) -> Array:
        return np.where(np.arange(self.size) < len(self._quotas), 0, prices)

    def charge(self, prices: Array) -> Array:
        """What each candidate pays."""
        paid = np.zeros(len(self._candidates))
        paid[self._counted] = prices[self._quota_of]
        paid[self._spread] += prices[self._visit_of]
        return paid

    def allowance(self, prices: Array) -> float:
        """The most that a valid schedule pays."""
        quota, visit = np.split(prices, [len(self._quotas)])
        return float(quota @ self._asked + visit.sum() + self._dearest(visit) @ self._repeats)

    def excess(self, prices: Array, share: Array) -> Array:
        """By how much this much of each candidate passes what each price allows."""
        load = np.bincount(self._quota_of, share[self._counted], self.size)
        load = load + np.bincount(self._visit_of, share[self._spread], self.size)
        visit, worth = prices[len(self._quotas) :], self._worth[len(self._quotas) :]
        tied = np.exp((visit - self._dearest(visit)[self._owner]) / (_TIE * worth))
        repeats = (self._repeats / np.bincount(self._owner, tied))[self._owner] * tied
        return np.asarray(load - np.concatenate([self._asked, 1 + repeats]))

    def certified(self, whole: Array, quotas: bool, watched: Mapping[int, list[int]]) -> list[RequestPrices]:
        """Without ``quotas``, the verifier is to count the contacts."""
        problem, stations = self._candidates.problem, self._candidates.problem.scenario.stations
        counts, visits = defaultdict[int, list[int]](lambda: [0, 0]), defaultdict[int, list[tuple[str, int]]](list)
        for key, price in zip(self._quotas.tolist(), whole.tolist(), strict=False) if quotas else ():
            counts[key // 2][key % 2] = price
        for key, price in zip(self._visits.tolist(), whole[len(self._quotas) :].tolist(), strict=True):
            if price:
                visits[key // self._stations].append((stations[key % self._stations].name, price))
        return [
            RequestPrices(
                problem.requests[request].name,
                quotas=tuple(counts.get(request, ())),
                stations=tuple(visits.get(request, ())),
                watched=tuple(stations[station].name for station in watched.get(request, ())),
            )
            for request in sorted({*counts, *visits, *watched})
        ]

    @property
    def _repeats(self) -> Array:
        return np.asarray(self._candidates.chains.repeats[self._spreaders])

    def _dearest(self, visit: Array) -> Array:
        return np.asarray(np.maximum.reduceat(visit, self._first))
