"""A user's own limits as the solvers hold them: what each candidate uses of each limit, and the room that is left."""

from typing import Annotated, NamedTuple

import numpy as np

from ttcsched.kernels.rows import Range, Ranges
from ttcsched.model.arrays import Array, groups, spread
from ttcsched.model.ceilings import MAX_HORIZON_S, MAX_LIMIT_USES
from ttcsched.model.errors import InputError
from ttcsched.model.limits import Selector
from ttcsched.model.problem import Problem
from ttcsched.runtime.arguments import Ints, Record, Short
from ttcsched.runtime.jit import inlined


class Use(Record):
    limit: Short
    amount: Short
    """It is 1, or for a limit on time the seconds within its spans."""


Uses = Annotated[Array, Use.dtype, 1]


class LimitRoom(NamedTuple):
    of_candidate: Ranges
    """Each candidate's range of ``uses``. A locked one has none, since the room is what the locks leave."""
    uses: Uses
    room: Ints

    def of(self, candidates: Array) -> "LimitRoom":
        """Return the same limits for only the candidates of a mask, or at some positions."""
        return self._replace(of_candidate=self.of_candidate[candidates])

    def entries(self) -> tuple[Array, Array]:
        """Return each use that these candidates have, after its candidate."""
        lo = self.of_candidate["lo"]
        candidate, nth = spread(self.of_candidate["hi"] - lo)
        return candidate, self.uses[lo[candidate] + nth]

    def used_by(self, selection: Array) -> Array:
        """Return what some candidates use of each limit."""
        _, uses = self.of(selection).entries()
        return total_of(uses, len(self.room))


class Placed(NamedTuple):
    """Some contacts, as a table."""

    request: Array
    antennas: Array
    """Each row has the positions of a contact's antennas, and is filled up with -1."""
    start: Array
    end: Array


def no_limits(candidate_count: int) -> LimitRoom:
    return LimitRoom(Range.zeros(candidate_count), Use.zeros(0), np.zeros(0, np.int64))


def limit_room(problem: Problem, candidates: Placed, is_locked: Array) -> LimitRoom:
    owner, uses = uses_of(problem, candidates)
    uses = uses[~is_locked[owner]]
    first = np.searchsorted(owner[~is_locked[owner]], np.arange(len(is_locked) + 1))
    return LimitRoom(Range.table(lo=first[:-1], hi=first[1:]), uses, np.array(problem.limit_room, np.int64))


def total_of(uses: Array, limit_count: int) -> Array:
    return np.bincount(uses["limit"], uses["amount"], limit_count).astype(np.int64)


def uses_of(problem: Problem, contacts: Placed) -> tuple[Array, Array]:
    """Return each pair of a contact and a limit that selects it, as the contact's position and the `Use`, in order."""
    matches = [np.empty((4, 0), np.int64)]
    pairs_left = MAX_LIMIT_USES
    if problem.scenario.limits:
        for index, own in groups(contacts.request):
            request = problem.requests[index]
            selectors = problem.limits.selectors_of(request.name, request.satellite)
            if selectors:
                matches.append(_matches(problem, contacts, own, selectors, pairs_left))
                pairs_left -= matches[-1].shape[1]
    contact, limit, from_s, until_s = np.concatenate(matches, axis=1)
    order = np.lexsort((from_s, limit, contact))
    contact = contact[order]
    limit = limit[order]
    from_s = from_s[order]
    until_s = until_s[order]

    # Several rows of one limit can select one contact. Each then adds only the time that no earlier row has.
    is_first = (np.diff(contact, prepend=-1) != 0) | (np.diff(limit, prepend=-1) != 0)
    pair = np.cumsum(is_first) - 1
    shift = pair * 2 * MAX_HORIZON_S
    reached_s = np.maximum.accumulate(np.append(0, until_s + shift))[:-1] - shift
    added_s = np.maximum(until_s - np.maximum(from_s, reached_s), 0)
    is_time = np.array(problem.limits.is_time, bool)[limit[is_first]]
    amount = np.where(is_time, np.bincount(pair, added_s), 1)
    return contact[is_first], Use.table(limit=limit[is_first], amount=amount)


def _matches(problem: Problem, contacts: Placed, own: Array, selectors: list[Selector], most: int) -> Array:
    """Return a column for each match of one request's contact and selector.

    It has the contact, the limit, and from when until when they overlap, in seconds from the contact's start.
    """
    own = own[np.argsort(contacts.start[own], kind="stable")]
    start = contacts.start[own]
    end = contacts.end[own]
    limit, opens, closes = np.array([(each.limit, each.start, each.end) for each in selectors], np.int64).T
    lo = np.searchsorted(start, opens - (end - start).max(), side="right")
    counts = np.maximum(np.searchsorted(start, closes) - lo, 0)
    if counts.sum() > most:
        raise InputError(f"the limits select candidates more often than the limit of {MAX_LIMIT_USES:,}; raise step_s")
    selector, nth = spread(counts)
    at = lo[selector] + nth

    sites = {antennas: row for row, antennas in enumerate(dict.fromkeys(each.antennas for each in selectors))}
    names = problem.scenario.antenna_index
    is_on = np.array([[*(antennas is None or name in antennas for name in names), False] for antennas in sites])
    site = np.array([sites[each.antennas] for each in selectors])[selector]
    is_match = (end[at] > opens[selector]) & is_on[site[:, None], contacts.antennas[own[at]]].any(axis=1)
    selector = selector[is_match]
    at = at[is_match]
    from_s = np.maximum(opens[selector] - start[at], 0)
    until_s = np.minimum(closes[selector], end[at]) - start[at]
    return np.array([own[at], limit[selector], from_s, until_s])


@inlined
def keeps_limits(limits: LimitRoom, c: int) -> bool:
    """Return whether every limit has room for a candidate."""
    if len(limits.uses):
        for k in range(limits.of_candidate[c].lo, limits.of_candidate[c].hi):
            if limits.uses[k].amount > limits.room[limits.uses[k].limit]:
                return False
    return True


@inlined
def use_limits(limits: LimitRoom, c: int, times: int) -> None:
    """Take a candidate's uses from the room, or with ``times`` -1 give them back."""
    if len(limits.uses):
        for k in range(limits.of_candidate[c].lo, limits.of_candidate[c].hi):
            limits.room[limits.uses[k].limit] -= times * limits.uses[k].amount


@inlined
def is_selected(limits: LimitRoom, c: int, limit: int) -> bool:
    for k in range(limits.of_candidate[c].lo, limits.of_candidate[c].hi):
        if limits.uses[k].limit == limit:
            return True
    return False
