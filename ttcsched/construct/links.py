"""What links ask of a schedule under construction: an order of the requests, and which of them are to be withdrawn."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.links import follows, in_full, inherited_ends, lags_s
from ttcsched.model.arrays import Array, overlapping, union
from ttcsched.model.objective import served
from ttcsched.model.periods import asked
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, legs_by_contact, whole_contacts


class Served(NamedTuple):
    """A request's contacts so far: the starts of those that are not locked, the ends of all, and whether it is full."""

    starts: Array
    ends: Array
    is_full: bool


class Links:
    """The lags and bundles of a problem, judged by what each request has been served so far."""

    def __init__(self, problem: Problem, served: Callable[[int], Served]) -> None:
        self._problem = problem
        self._served = served
        self.followers: dict[int, list[int]] = {index: [] for index in problem.requests_with(Rule.LINKS)}
        """For each linked request, those that come after it."""
        for follower, leader in problem.leaders.items():
            self.followers[leader].append(follower)

    def leading_ends(self, follower: int) -> Array:
        leader = self._problem.leaders[follower]
        return np.concatenate([self._served(leader).ends, inherited_ends(self._problem, leader)])

    def start_ranges(self, request: int) -> Array | None:
        """Return the first and last second of each range in which a follower can start now."""
        if request not in self._problem.leaders:
            return None
        return start_ranges(self._problem.requests[request], self.leading_ends(request))

    def linkable(self, candidates: Candidates, request: int, own: Array, free: Callable[[int], Array]) -> Array:
        """Return those of a request's ``own`` candidates that follow its leader, and that its bundle could follow."""
        asked = self._problem.requests[request]
        keep = np.ones(len(own), bool)
        if asked.after:
            keep &= follows(asked, candidates.start[own], self.leading_ends(request))
        end = candidates.end[own]
        for follower in self._waiting_followers(request):
            least_s, most_s = lags_s(self._problem.requests[follower])
            starts = candidates.start[free(follower)]
            keep &= overlapping(end + least_s, end + most_s + 1, starts, starts + 1) > 0
        return np.asarray(own[keep | candidates.columns.locked[own]])

    def _waiting_followers(self, request: int) -> Iterator[int]:
        """Yield the unserved, enumerated members of a request's bundle that must follow its one contact."""
        leader = self._problem.requests[request]
        if not leader.bundle or leader.tasks != 1:
            return
        for index in self.followers[request]:
            follower = self._problem.requests[index]
            goes_with_it = follower.bundle == leader.bundle and follower.every_s == leader.every_s
            if goes_with_it and not follower.is_interval and not len(self._served(index).ends):
                yield index

    def is_broken(self, request: int) -> bool:
        """Return whether a request has a contact that lacks its leader, or that is in a bundle which is not full."""
        own = self._problem.requests[request]
        starts = self._served(request).starts
        if not len(starts):
            return False
        if own.after and not follows(own, starts, self.leading_ends(request)).all():
            return True
        bundle = self._problem.bundles.get(own.bundle, ())
        return not all(self._served(member).is_full for member in bundle)

    def tied_to(self, request: int) -> list[int]:
        """Return the requests whose links a change of this one can break."""
        return [*self.followers[request], *self._problem.bundles.get(self._problem.requests[request].bundle, ())]


def linked_groups(problem: Problem, requests: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    """Yield each of these in turn, with all that it needs and that has had no turn: its bundle, and leaders first."""
    seen = set[int]()
    for request in requests:
        group = []
        waiting = [request]
        while waiting:
            each = waiting.pop()
            if each in seen:
                continue
            seen.add(each)
            group.append(each)
            waiting += problem.bundles.get(problem.requests[each].bundle, [])
            if each in problem.leaders:
                waiting.append(problem.leaders[each])
        yield request, sorted(group, key=lambda each: _depth(problem, each))


def _depth(problem: Problem, request: int) -> int:
    """Return how many leaders come before a request."""
    depth = 0
    while request in problem.leaders:
        depth += 1
        request = problem.leaders[request]
    return depth


def start_ranges(follower: Request, ends: Array) -> Array:
    least_s, most_s = lags_s(follower)
    first, until = union(ends + least_s, ends + most_s + 1)
    return np.column_stack([first, until - 1])


def served_by(problem: Problem, request: int, rows: Sequence[Contact]) -> Served:
    own = problem.requests[request]
    locked = set(problem.locked)
    contacts = whole_contacts(own, rows)
    starts = [legs[0].start for legs in legs_by_contact(own, rows) if legs[0] not in locked]
    is_full = served(problem, own, contacts) >= asked(own, problem.scenario)
    return Served(np.array(starts, np.int64), np.array([each.end for each in contacts], np.int64), is_full)


def served_among(candidates: Candidates, request: int, chain: Array) -> Served:
    count = len(chain)
    if candidates.most_spare[request]:
        count -= candidates.spares(chain)[0][request]
    starts = candidates.start[chain[~candidates.columns.locked[chain]]]
    return Served(starts, candidates.end[chain], count >= in_full(candidates.problem, request))
