"""The partial schedule that every constructive heuristic works on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from ttcsched.construct.locks import join_locks_together, unbridged
from ttcsched.construct.openings import Openings, Parts, by_urgency
from ttcsched.construct.related.links import Links, Served, served_among, served_by
from ttcsched.construct.related.sequence import sequence
from ttcsched.construct.rivals import Rivals
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.fitting import fitting_chain
from ttcsched.kernels.chains.programme import DUE, NEVER, NO_CHAIN, UNTIL, new_scratch
from ttcsched.kernels.occupancy import assign, mark_free, new_occupancy, release, selection_of
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, groups
from ttcsched.model.history import locked_in_horizon, whole_plan
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import FOREVER


class State:
    """A schedule under construction, which stays valid at every step.

    Only a bundle can be incomplete on the way; `turns` and `schedule` withdraw one that stays so.

    A request is its position in ``problem.requests``. A candidate is a position in the columns ``start``, ``end``,
    ``direction`` and ``gain`` of ``candidates``. Locked contacts are placed from the start.
    """

    def __init__(self, candidates: Candidates, selection: Array | None = None, parts: Sequence[Contact] = ()) -> None:
        self.problem, self.candidates = candidates.problem, candidates
        self._chains, self._taken = candidates.chains, new_occupancy(candidates, selection)
        self._work = new_scratch(self._chains)
        self._links, self._locks = (
            Links(self.problem, self._served),
            Schedule(locked_in_horizon(self.problem)).by_request(),
        )
        self._keep_clear_of(parts)
        if selection is None:
            self._join_locks()

    def requests(self) -> list[int]:
        """The positions of the counted requests that have candidates: by falling tier and priority, then as given."""
        return by_urgency(self.problem, self.candidates.requests.tolist())

    def turns(self, tier: int | None = None) -> Iterator[int]:
        """The `requests`, of one tier or of all, for a heuristic to serve one by one.

        A request comes with its bundle, and after its leader. Sequenced requests are served here, in their turn.
        """
        problem, listed = self.problem, set(self.candidates.requests.tolist())
        for head, group in self._links.groups(by_urgency(problem, sorted({*listed, *problem.sequenced}))):
            while group and tier in (None, problem.requests[head].tier):
                before = {each: self.placed(each) for each in group if each in self._links.followers}, self._parts
                for request in group:
                    if request in listed:
                        yield request
                    elif problem.requests[request].tracked:
                        self._serve_sequenced(request)
                if not (failed := {problem.requests[each].bundle for each in before[0] if self._links.is_broken(each)}):
                    break
                self._restore(*before)
                group = [each for each in group if problem.requests[each].bundle not in failed]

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

    def options(self, request: int, spares: int = 0) -> Array:
        """The free candidates that can be added without breaking any rule, or passing so many spares in a period."""
        asked, placed, free = self.problem.requests[request], self.placed(request), self._linkable(request)
        start, end = self.candidates.start, self.candidates.end
        period, direction = self._chains.period, self.candidates.direction
        used = np.zeros((period[self.candidates.of(request)].max(initial=0) + 1, 2), np.int64)
        np.add.at(used, (period[placed], direction[placed]), 1)
        allowed = (used < np.add(asked.quotas, min(spares, asked.spare_contacts)))[period[free], direction[free]]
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
        has a value for each of ``candidates.of(request)``; and then the one that starts first. It has a spare
        contact only to bridge a gap or a silence.
        """
        gain = np.ones(self._chains.first[request + 1] - self._chains.first[request])
        parts = (1 + self._chains.most[request]) * (1 + bool(self.candidates.most_spare[request]))
        if score is not None and len(gain) and (spread := np.ptp(score)) > 0:
            gain += (score - score.min()) / (spread * parts)
        watched_s = int(self._chains.pace[request, UNTIL] - self._chains.pace[request, DUE])
        return self.richest_chain(request, gain + watched_s, in_touch_s=1, forfeit=1 + watched_s + 1 / parts)

    def richest_chain(
        self, request: int, gain: Array, in_touch_s: float | None = None, forfeit: float = np.inf
    ) -> Array:
        """The contacts of the highest total ``gain`` that the request could have in place of its own.

        With ``max_silence_s``, each second that is not overdue gains ``in_touch_s``: by default, what it truly does.
        A spare contact has its gain less the ``forfeit``, so by default there is none.
        """
        in_touch_s = self.candidates.goal.in_touch_s[request] if in_touch_s is None else in_touch_s
        self._work.rate[:] = in_touch_s, forfeit, 0
        placed = self.placed(request)
        release(self._chains, self._taken, request)
        free = self._linkable(request) - self._chains.first[request]
        self._work.gain[: len(gain)] = NEVER
        self._work.gain[free] = gain[free]
        length = fitting_chain(self._chains, self._taken.room, request, self._work)
        assign(self._chains, self._taken, request, placed, len(placed))
        chain = placed if length == NO_CHAIN else self._work.chain[:length].copy()
        return placed if request in self._links.followers and self._breaks_a_link(request, chain) else chain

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
        """The elastic requests that are not sequenced, around all other contacts. Place those first."""
        problem, goal = self.problem, self.candidates.goal
        busy = Busy(problem, [*self.candidates.contacts(self.selection()), *self._rows_of(problem.sequenced)])
        openings = Openings(Tracking(problem, busy, goal, [at for at in problem.plainly_elastic if goal.counts[at]]))
        openings.restore(openings.tracking.placement(self._parts))
        return openings

    def serve_elastic(self, rank: Callable[[Parts], Array], tier: int) -> None:
        """Serve one tier's elastic requests. Others of lower tiers, and spares, can then be placed around them."""
        requests = self.problem.requests
        if any(requests[index].tier == tier for index in self.problem.plainly_elastic):
            self.elastic.serve(rank, tier)
            if any(
                requests[at].tier < tier or requests[at].spare_contacts
                for at in self.problem.listed + self.problem.sequenced
            ):
                self._keep_clear_of([*vars(self).pop("elastic").contacts(), *self._rows_of(self.problem.sequenced)])

    def selection(self) -> Array:
        return selection_of(self._taken)

    def schedule(self) -> Schedule:
        while broken := [each for each in self._links.followers if self._links.is_broken(each)]:
            locks = {each: (placed := self.placed(each))[self.candidates.columns.locked[placed]] for each in broken}
            self._restore(locks, [*set(self._parts) - set(self._rows_of(broken))])
        parts = [*self.elastic.contacts(), *self._rows_of(self.problem.sequenced)] if self.problem.tracked else []
        return whole_plan(self.problem, [*self.candidates.contacts(self.selection()), *parts])

    def _keep_clear_of(self, parts: Sequence[Contact]) -> None:
        locked, candidates = set(self.problem.constraints.locked), self.candidates
        self._parts = [part for part in parts if part not in locked]
        self._clear = np.ones(len(candidates), bool)
        if self._parts:
            self._clear = candidates.columns.locked | (candidates.clashes(Busy(self.problem, self._parts)) == 0)

    def _rows_of(self, requests: Sequence[int]) -> list[Contact]:
        """What these tracked requests have beside their locks."""
        names = {self.problem.requests[request].name for request in requests}
        return [row for row in self._parts if row.request in names]

    @cached_property
    def _sequenced(self) -> Tracking:
        return Tracking(self.problem, among=self.problem.sequenced)

    def _serve_sequenced(self, request: int) -> None:
        if self.candidates.goal.counts[request] and not self._rows_of([request]):
            busy = Busy(self.problem, [*self.candidates.contacts(self.selection()), *self._parts])
            tracking = self._sequenced.around(busy, [request])[0]
            self._keep_clear_of(
                self._parts + tracking.contacts(sequence(tracking, request, self._links.start_ranges(request)))
            )

    def _served(self, request: int) -> Served:
        if self.problem.requests[request].tracked:
            locks = self._locks.get(self.problem.requests[request].name, [])
            return served_by(self.problem, request, [*locks, *self._rows_of([request])])
        return served_among(self.candidates, request, self.placed(request))

    def _linkable(self, request: int) -> Array:
        free = self.free(request)
        return (
            self._links.linkable(self.candidates, request, free, self.free)
            if request in self._links.followers
            else free
        )

    def _breaks_a_link(self, request: int, chain: Array) -> bool:
        """Whether contacts that keep their links would cease to, were the request to have this chain instead."""
        placed, tied = self.placed(request), self._links.tied_to(request)
        sound = [each for each in tied if len(self._served(each).starts) and not self._links.is_broken(each)]
        self.assign(request, chain)
        breaks = any(map(self._links.is_broken, sound))
        self.assign(request, placed)
        return breaks

    def _restore(self, chains: Mapping[int, Array], parts: Sequence[Contact]) -> None:
        for request, chain in [*((each, chain[:0]) for each, chain in chains.items()), *chains.items()]:
            self.assign(request, chain)
        if parts is not self._parts:
            self._keep_clear_of(parts)

    def _join_locks(self) -> None:
        """Place the locked contacts, and the fewest others that keep the gaps between them."""
        locked, doubtful = self.candidates.columns.locked, unbridged(self.problem)
        for request in self.requests():
            if self._chains.required[request] and not doubtful:
                gain = np.where(locked[self.candidates.of(request)], 1.0, -1.0)
                self.assign(request, self.richest_chain(request, gain, in_touch_s=0, forfeit=0))
                doubtful = [] if len(self.placed(request)) else [request]
        if doubtful:
            needed = [each for _, group in self._links.groups(doubtful) for each in group]
            contacts = join_locks_together(self.candidates, [doubtful[0], *needed])
            self._taken = new_occupancy(self.candidates, self.candidates.selection(contacts))
            self._keep_clear_of([each for each in contacts if self.problem.request(each.request).tracked])


Heuristic = Callable[[State], Schedule | None]
"""A heuristic places contacts in the state that it is given, or returns a whole schedule of its own."""
