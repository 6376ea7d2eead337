"""How belief propagation keeps what the earlier levels have reached.

Messages know nothing of floors. So each request of an earlier level aims at the contacts that the incumbent gives it,
and weighs just enough to get them. If all weighed as much as a message can bear, the beliefs would be too stiff to
settle. The few that a run leaves short all the same are held still in the next.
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
    fewest_runs: int = 5
    """A round must be long enough for this many runs."""
    few_short: int = 2
    retreat: float = 0.8
    """After a run that leaves more than a few requests short, the sharpness shrinks by this factor."""
    advance: float = 1.05
    """After a run that leaves none short, it grows by this factor."""
    forgetting: float = 0.25
    """This share of the held requests is then set free again."""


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


class Caution:
    """What the runs so far have shown about the earlier levels."""

    def __init__(self, params: EarlierParams, random: np.random.Generator) -> None:
        self._params = params
        self._random = random
        self.held = np.empty(0, np.int64)
        """The requests that a run has left short. They keep the contacts that they have."""
        self.boldness = 1.0
        """The next run may be this many times as sharp as the parameters allow."""

    def learn(self, candidates: Candidates, before: Array, after: Array) -> None:
        """Take the selection from which a run began, and the one with which it ended."""
        params = self._params
        had = np.bincount(candidates.request[before], minlength=len(candidates.counts))
        has = np.bincount(candidates.request[after], minlength=len(candidates.counts))
        left_short = np.flatnonzero((has < had) & ~candidates.goal.own)
        if len(left_short) > params.few_short:
            self.boldness *= params.retreat
        if len(left_short):
            self.held = np.union1d(self.held, left_short)
        else:
            self.held = self.held[self._random.random(len(self.held)) >= params.forgetting]
            self.boldness *= params.advance
