"""How belief propagation keeps what the earlier levels have reached.

Messages know nothing of floors. So each request of an earlier level aims at the contacts that the incumbent gives it,
and weighs just enough to get them. If all weighed as much as a message can bear, the beliefs would be too stiff to
settle.
"""

import math
from dataclasses import dataclass

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array
from ttcsched.repair.stages.messages import STRONGEST


@dataclass(frozen=True)
class EarlierParams:
    own_level: float = 15.0
    """At first, no contact of the goal's own level is worth more log-odds than this."""
    least: float = 15.0
    """At first, a contact of an earlier request that is served in full is worth at least this many.

    Both grow with the sharpness.
    """
    step: float = 0.8
    """In each exchange, a request's log-odds rise by this much for each contact that its beliefs lack."""
    slack: float = 0.02
    """Once it lacks none, they fall as if it had this many contacts too many."""


class EarlierMessages:
    """It gives a *discount* to the earlier requests, whose gains are so heavy that they have the `STRONGEST` log-odds.

    Where the goal's own level has no requests, as for a bill, nothing competes with them and there is no discount.
    """

    def __init__(self, candidates: Candidates, selection: Array, params: EarlierParams) -> None:
        """Each earlier request aims at its number of contacts in the ``selection``."""
        self._params = params
        self._aim = np.bincount(candidates.request[selection], minlength=len(candidates.counts))
        self._is_full = self._aim == candidates.chains.most
        self._is_earlier = ~candidates.goal.own
        is_own = candidates.goal.own[candidates.requests]
        self.is_needed = bool(is_own.any() and not is_own.all())
        self.most_sharpness = math.inf
        """The most log-odds that a unit of gain may be worth at first."""
        self.discount = np.zeros(len(self._aim))
        """By how much each request's contacts are below the strongest log-odds."""
        if self.is_needed:
            self.most_sharpness = params.own_level / float(candidates.worth[is_own].max())
            self.discount[self._is_earlier] = STRONGEST - params.least

    def adjust(self, request: Array, belief: Array, growth: float) -> Array:
        """Take each candidate's request and belief, and return by how much its log-odds change.

        ``growth`` is the ratio of the sharpness to the first one.
        """
        params = self._params
        believed = np.bincount(request, belief, len(self._aim))
        lacking = np.clip(self._aim - believed - params.slack, -params.slack, 1)
        most = (STRONGEST - params.least * growth * self._is_full) * self._is_earlier
        before = self.discount
        self.discount = np.clip(before - params.step * lacking, 0, most)
        return np.asarray((before - self.discount)[request])
