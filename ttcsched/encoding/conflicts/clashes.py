"""The pairs of nodes that cannot both be scheduled, wherever in their windows their contacts lie."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np

from ttcsched.encoding.conflicts.nodes import Nodes
from ttcsched.kernels.limits import Placed, uses_of
from ttcsched.kernels.links import inherited_ends, lags_s
from ttcsched.kernels.resources import satellite_codes
from ttcsched.kernels.rows import maximal_cliques
from ttcsched.model.arrays import Array, coverage, groups, overlapping, running_total, spread
from ttcsched.model.periods import asked, periods
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.times import FOREVER

_BATCH = 2_000_000
"""About so many pairs are listed at a time."""


class Overlaps:
    """Two holds of one resource clash if neither can end before the other starts.

    Each must start by ``last_start`` and cannot end before ``first_end``. Between those is its compulsory time, if any.
    """

    def __init__(self, node: Array, resource: Array, last_start: Array, first_end: Array) -> None:
        shift = resource.astype(np.int64) * FOREVER
        order = np.argsort(shift + last_start, kind="stable")
        self._node = node[order]
        self._start = (shift + last_start)[order]
        self._end = (shift + first_end)[order]

    @classmethod
    def at_one_instant(cls, node: Array, resource: Array) -> "Overlaps":
        """Return holds of which any two on one resource clash."""
        return cls(node, resource, np.zeros(len(node), np.int64), np.ones(len(node), np.int64))

    def count_at_least(self) -> int:
        """Count the pairs whose compulsory times overlap."""
        is_held = self._start < self._end
        start = self._start[is_held]
        end = self._end[is_held]
        return int((np.searchsorted(start, end) - np.arange(len(start)) - 1).sum())

    def pairs(self) -> Iterator[Array]:
        """Yield the pairs that clash in batches, as rows of two nodes."""
        later = np.maximum(np.searchsorted(self._start, self._end) - np.arange(len(self._node)) - 1, 0)
        for _, batch in groups(running_total(later)[:-1] // _BATCH):
            first, nth = spread(later[batch])
            one = batch[first]
            other = one + 1 + nth
            yield self._node[np.column_stack([one, other])[self._end[other] > self._start[one]]]

    @cached_property
    def cliques(self) -> "Cliques":
        is_held = self._start < self._end
        return Cliques(self._node[is_held], self._start[is_held], self._end[is_held])


class Cliques(Sequence[list[int]]):
    """The largest sets of nodes whose compulsory times share an instant. Each is listed only when it is asked for."""

    def __init__(self, node: Array, start: Array, end: Array) -> None:
        instants, self.first, self.until = maximal_cliques(start, end)
        """The range of cliques that each of the holds is in."""
        self.node = node
        self._reach = np.maximum.accumulate(self.until)
        self.sizes = coverage(self.first, self.until, len(instants))
        self._shared = np.flatnonzero(self.sizes > 1)

    def __len__(self) -> int:
        return len(self._shared)

    @overload
    def __getitem__(self, index: int) -> list[int]: ...

    @overload
    def __getitem__(self, index: slice) -> list[list[int]]: ...

    def __getitem__(self, index: int | slice) -> list[int] | list[list[int]]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        clique = self._shared[index]
        first = np.searchsorted(self._reach, clique, side="right")
        near = slice(first, np.searchsorted(self.first, clique, side="right"))
        return list(self.node[near][self.until[near] > clique].tolist())


def overlaps(problem: Problem, nodes: Nodes) -> dict[str, Overlaps]:
    """Return the holds by which nodes clash, for each reason."""
    stated = [(each.setup_s, each.teardown_s, each.min_gap_s, each.handover_s or 0) for each in problem.requests]
    setup_s, teardown_s, min_gap_s, handover_s = np.array(stated, np.int64)[nodes.request].T
    found = {}
    if problem.has(Rule.LIMITS):
        found["limit"] = _of_limits_of_one(problem, nodes)
    found["quota"] = _one_of_each_quota(problem, nodes)

    whole = np.flatnonzero(handover_s == 0)
    found["gap"] = Overlaps(whole, nodes.request[whole], nodes.last_start[whole], (nodes.first_end + min_gap_s)[whole])

    # The legs of one contact overlap on their satellite, so each leaves its last seconds to the next.
    _, satellite_of = satellite_codes(problem)
    everyone = np.arange(len(nodes.request))
    found["satellite"] = Overlaps(everyone, satellite_of[nodes.request], nodes.last_start, nodes.first_end - handover_s)

    holder, nth = np.nonzero(nodes.antennas >= 0)
    antenna = nodes.antennas[holder, nth]
    turnaround_s = np.array([each.turnaround_s for each in problem.scenario.antennas], np.int64)
    held_until = (nodes.first_end + teardown_s)[holder] + turnaround_s[antenna]
    found["antenna"] = Overlaps(holder, antenna, (nodes.last_start - setup_s)[holder], held_until)
    return found


def _of_limits_of_one(problem: Problem, nodes: Nodes) -> Overlaps:
    """Return the nodes that a limit of one contact selects wherever they lie, as holds of one instant on that limit."""
    limits = problem.limits
    is_of_one = ~np.array(limits.is_time) & (np.equal(limits.at_most, 1) | np.equal(problem.limit_room, 1))
    node, uses = uses_of(problem, Placed(nodes.request, nodes.antennas, nodes.last_start, nodes.first_end))
    held = np.flatnonzero(is_of_one[uses["limit"]] & ~nodes.locked[node])
    return Overlaps.at_one_instant(node[held], uses["limit"][held])


def _one_of_each_quota(problem: Problem, nodes: Nodes) -> Overlaps:
    """Return the nodes that compete for a quota of one contact, as holds of one instant on that quota.

    A period may ask for one contact in all, for one in a direction, or for one part that cannot be split.
    """
    quota = np.full(len(nodes.request), -1)
    count = 0
    for index, members in groups(nodes.request):
        request = problem.requests[index]
        if request.spare_contacts or request.handover_s or request.part_s:
            continue
        own = periods(request, problem.scenario)
        first = np.searchsorted(own.edges[1:-1], nodes.start[members], side="right")
        last = np.searchsorted(own.edges[1:-1], nodes.last_start[members], side="right")
        is_bound = (first == last) & ~(nodes.locked[members] & request.elastic)  # Bookings can be several parts.
        for period, at in groups(first[is_bound]):
            rivals = members[is_bound][at]
            if request.elastic or own.asked(period) <= 1:
                quota[rivals] = count
            else:
                direction = nodes.direction[rivals]
                quota[rivals] = np.where(np.array(request.quotas)[direction] == 1, count + direction.astype(int), -1)
            count += 2
    held = np.flatnonzero(quota >= 0)
    return Overlaps.at_one_instant(held, quota[held])


def lag_pairs(problem: Problem, nodes: Nodes) -> Iterator[Array]:
    """Yield each node of a follower with those that it cannot come after, if its leader asks for one contact."""
    for follower, leader in problem.leaders.items():
        request = problem.requests[follower]
        leading = problem.requests[leader]
        if request.is_interval or leading.is_interval or leading.spare_contacts or asked(leading, problem.scenario) > 1:
            continue
        own = np.flatnonzero((nodes.request == follower) & ~nodes.locked)
        theirs = np.flatnonzero(nodes.request == leader)
        least_s, most_s = lags_s(request)
        ends = inherited_ends(problem, leader)
        is_led = overlapping(nodes.start[own] - most_s, nodes.last_start[own] - least_s + 1, ends, ends + 1) > 0
        for node in own[~is_led].tolist():
            is_too_soon = nodes.last_start[node] - nodes.first_end[theirs] < least_s
            is_too_late = nodes.start[node] - nodes.end[theirs] > most_s
            others = theirs[is_too_soon | is_too_late]
            yield np.column_stack([np.full(len(others), node), others])


def edges(problem: Problem, nodes: Nodes, most: int) -> dict[str, Array] | None:
    """Return each pair once, under the last of its reasons. If there are more than ``most``, soon return None."""
    clashes = overlaps(problem, nodes)
    size = len(nodes.request)
    most_listed = most * nodes.antennas.shape[1]  # A pair is listed once for each antenna that it shares.
    if max(each.count_at_least() for each in clashes.values()) > most_listed:
        return None
    reasons = {"lag": lag_pairs(problem, nodes)} | {reason: each.pairs() for reason, each in clashes.items()}
    found = {}
    seen = np.empty(0, np.int64)
    for reason, batches in reversed(reasons.items()):
        keys = [np.empty(0, np.int64)]
        listed = 0
        for pairs in batches:
            keys.append(pairs.min(axis=1) * size + pairs.max(axis=1))
            listed += len(pairs)
            if listed > most_listed:
                return None
        fresh = np.sort(np.concatenate(keys))
        fresh = np.setdiff1d(fresh[np.diff(fresh, prepend=-1) > 0], seen, assume_unique=True)
        found[reason] = np.column_stack(np.divmod(fresh, max(size, 1)))
        seen = np.concatenate([seen, fresh])
        if len(seen) > most:
            return None
    return found
