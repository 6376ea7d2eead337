"""The partial schedule that every constructive heuristic works on."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ttcsched.construct.locks import join_locks_together
from ttcsched.construct.openings import Openings, Parts, by_urgency
from ttcsched.construct.rivals import Rivals
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.fitting import fitting_chain
from ttcsched.kernels.chains.programme import DUE, NEVER, NO_CHAIN, UNTIL, new_scratch
from ttcsched.kernels.occupancy import assign, mark_free, new_occupancy, release, selection_of
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, groups
from ttcsched.model.errors import InputError
from ttcsched.model.history import whole_plan
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import FOREVER


class State:
    """A schedule under construction, which stays valid at every step.

    A request is its position in ``problem.requests``. A candidate is a position in the columns ``start``, ``end``,
    ``direction`` and ``gain`` of ``candidates``. Locked contacts are placed from the start.
    """

    def __init__(self, candidates: Candidates, selection: Array | None = None, parts: Sequence[Contact] = ()) -> None:
        self.problem, self.candidates = candidates.problem, candidates
        self._chains, self._taken = candidates.chains, new_occupancy(candidates, selection)
        self._work = new_scratch(self._chains)
        self._keep_clear_of(parts)
        if selection is None:
            self._join_locks()

    def requests(self) -> list[int]:
        """The positions of the counted requests that have candidates: by falling tier and priority, then as given."""
        return by_urgency(self.problem, self.candidates.requests.tolist())

    def tiers(self) -> list[int]:
        return sorted({request.tier for request in self.problem.requests}, reverse=True)

    def placed(self, request: int) -> Array:
        """The request's contacts so far, in order of time."""
        return np.array(self._taken.chain[request, : self._taken.length[request]])

    def free(self, request: int) -> Array:
        """The request's candidates whose antenna and satellite are still free."""
        own = self.candidates.of(request)
        free = np.empty(own.stop - own.start, bool)
        mark_free(self._chains.row_range, self._taken.full, own.start, free)
        return np.asarray(own.start + np.flatnonzero(free & self._clear[own]))

    def quotas_left(self, request: int) -> Array:
        """Ascending and descending, in all periods together."""
        quota, placed = self._chains.quota[request], self.placed(request)
        asked = quota * self._chains.most[request] // max(quota.sum(), 1)
        return np.asarray(asked - np.bincount(self.candidates.direction[placed], minlength=2))

    def options(self, request: int) -> Array:
        """The free candidates that can be added to the request's contacts without breaking any rule."""
        asked, placed, free = self.problem.requests[request], self.placed(request), self.free(request)
        start, end = self.candidates.start, self.candidates.end
        period, direction = self._chains.period, self.candidates.direction
        used = np.zeros((period[self.candidates.of(request)].max(initial=0) + 1, 2), np.int64)
        np.add.at(used, (period[placed], direction[placed]), 1)
        allowed = (used < self._chains.quota[request])[period[free], direction[free]]
        if not len(placed):
            return np.asarray(free[allowed & self._chains.opens[free]])
        at = np.searchsorted(start[placed], start[free], side="right")
        most_s = FOREVER if asked.max_gap_s is None else asked.max_gap_s
        since_s = start[free] - end[placed[np.maximum(at - 1, 0)]]
        until_s = start[placed[np.minimum(at, len(placed) - 1)]] - end[free]
        allowed &= (at == 0) | ((asked.min_gap_s <= since_s) & (since_s <= most_s))
        allowed &= (at == len(placed)) | ((asked.min_gap_s <= until_s) & (until_s <= most_s))
        for nth, members in groups(period[placed]) if asked.min_stations else ():
            stations = self._chains.station[placed[members]]
            if len(stations) - len(set(stations)) >= self._chains.repeats[request]:
                allowed &= (period[free] != nth) | ~np.isin(self._chains.station[free], stations)
        return np.asarray(free[allowed])

    def place(self, candidate: int) -> None:
        """Add one of a request's `options`."""
        request = int(self.candidates.request[candidate])
        self.assign(request, np.sort(np.append(self.placed(request), candidate)))

    def best_chain(self, request: int, score: Array | None = None) -> Array:
        """The largest set of contacts that the request could have in place of its own.

        Among the largest, the one with the least time overdue; then the one with the highest total ``score``, which
        has a value for each of ``candidates.of(request)``; and then the one that starts first.
        """
        gain = np.ones(self._chains.first[request + 1] - self._chains.first[request])
        if score is not None and len(gain) and (spread := np.ptp(score)) > 0:
            gain += (score - score.min()) / (spread * (1 + self._chains.most[request]))
        watched_s = int(self._chains.pace[request, UNTIL] - self._chains.pace[request, DUE])
        return self.richest_chain(request, gain + watched_s, in_touch_s=1)

    def richest_chain(self, request: int, gain: Array, in_touch_s: float | None = None) -> Array:
        """The contacts of the highest total ``gain`` that the request could have in place of its own.

        With ``max_silence_s``, each second that is not overdue gains ``in_touch_s``: by default, what it truly does.
        """
        self._work.rate[0] = self.candidates.goal.in_touch_s[request] if in_touch_s is None else in_touch_s
        placed = self.placed(request)
        release(self._chains, self._taken, request)
        free = self.free(request) - self._chains.first[request]
        self._work.gain[: len(gain)] = NEVER
        self._work.gain[free] = gain[free]
        length = fitting_chain(self._chains, self._taken.room, request, self._work)
        assign(self._chains, self._taken, request, placed, len(placed))
        return placed if length == NO_CHAIN else self._work.chain[:length].copy()

    @property
    def exact(self) -> bool:
        """Whether every chain found so far is proved to be the best. The search for one has limits."""
        return not self._work.capped[0]

    def assign(self, request: int, chain: Array) -> None:
        """Replace the request's contacts by a chain, or by what it had earlier."""
        chain, before = np.array(chain, np.int64), self.placed(request)
        if (
            len(chain) > self._chains.most[request]
            or (self.candidates.request[chain] != request).any()
            or (chain < 0).any()
        ):
            raise ValueError(f"candidates {chain.tolist()} are no chain of {self.problem.requests[request].name}")
        release(self._chains, self._taken, request)
        assign(self._chains, self._taken, request, chain, len(chain))
        if "rivals" in vars(self):
            self.rivals.refresh(np.setxor1d(before, chain, assume_unique=True))

    @cached_property
    def rivals(self) -> Rivals:
        """Measures of what a candidate would take from other requests."""
        return Rivals(self.candidates, self._taken.full, self.free)

    @cached_property
    def elastic(self) -> Openings:
        """The elastic requests, around the counted contacts. Place those first."""
        busy = Busy(self.problem, self.candidates.contacts(self.selection()))
        openings = Openings(Tracking(self.problem, busy, self.candidates.goal))
        openings.restore(openings.tracking.placement(self._parts))
        return openings

    def serve_elastic(self, rank: Callable[[Parts], Array], tier: int) -> None:
        """Serve one tier's elastic requests. Counted ones of lower tiers can then be placed around them."""
        if any(self.problem.requests[index].tier == tier for index in self.problem.elastic):
            self.elastic.serve(rank, tier)
            if any(self.problem.requests[index].tier < tier for index in self.problem.counted):
                self._keep_clear_of(vars(self).pop("elastic").contacts())

    def selection(self) -> Array:
        return selection_of(self._taken)

    def schedule(self) -> Schedule:
        parts = self.elastic.contacts() if self.problem.elastic else []
        return whole_plan(self.problem, [*self.candidates.contacts(self.selection()), *parts])

    def _keep_clear_of(self, parts: Sequence[Contact]) -> None:
        locked, candidates = set(self.problem.constraints.locked), self.candidates
        self._parts = [part for part in parts if part not in locked]
        self._clear = np.ones(len(candidates), bool)
        if self._parts:
            self._clear = candidates.columns.locked | (candidates.clashes(Busy(self.problem, self._parts)) == 0)

    def _join_locks(self) -> None:
        """Place the locked contacts, and the fewest others that keep the gaps between them."""
        locked = self.candidates.columns.locked
        for request in (request for request in self.requests() if self._chains.required[request]):
            own = self.candidates.of(request)
            chain = self.richest_chain(request, np.where(locked[own], 1.0, -1.0), in_touch_s=0)
            if not len(chain) and (selection := join_locks_together(self.candidates)) is not None:
                self._taken = new_occupancy(self.candidates, selection)
                return
            if not len(chain):
                name = self.problem.requests[request].name
                contacts = "; ".join(str(c) for c in self.problem.constraints.locked if c.request == name)
                raise InputError(
                    f"no free contact keeps the maximum gap around the locked contacts of {name}: {contacts}"
                )
            self.assign(request, chain)


Heuristic = Callable[[State], Schedule | None]
"""A heuristic places contacts in the state that it is given, or returns a whole schedule of its own."""
