"""Linked requests among the candidates: which contacts can follow which, and the rows that say so."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array
from ttcsched.model.history import earlier
from ttcsched.model.periods import asked, periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import whole_contacts
from ttcsched.model.times import FOREVER

_MOST_JOINED = 12
"""A follower for one contact with no more blocks than this gets a row for each run of consecutive blocks."""
_MOST_STARTS = 100
"""A follower with no more starts than this gets a row for each start too."""


class Block(NamedTuple):
    """A request's candidates that start from ``first`` to ``last``, of which a schedule has no more than ``most``."""

    first: int
    last: int
    members: Array
    most: int


def lags_s(follower: Request) -> tuple[int, int]:
    """Return the least and the most time from the end of a leader's contact to the start of the follower's."""
    return follower.min_lag_s, FOREVER if follower.max_lag_s is None else follower.max_lag_s


def follows(follower: Request, starts: Array, ends: Array) -> Array:
    """Return whether each of these starts is within the lags of any of its leader's ends."""
    least_s, most_s = lags_s(follower)
    ends = np.sort(ends)
    return np.asarray(np.searchsorted(ends, starts - least_s, side="right") > np.searchsorted(ends, starts - most_s))


def inherited_ends(problem: Problem, index: int) -> Array:
    """Return the ends of a request's contacts from before the horizon, which another request can still follow."""
    request = problem.requests[index]
    rows = [row for row in earlier(problem) if row.request == request.name]
    return np.array([contact.end for contact in whole_contacts(request, rows)], np.int64)


def in_full(problem: Problem, index: int) -> int:
    """Return a request's full service, in contacts if it is enumerated and otherwise in seconds."""
    request = problem.requests[index]
    amount = asked(request, problem.scenario)
    if request.is_interval and not request.elastic:
        return amount * request.length_s
    return amount


def blocks(candidates: Candidates, request: int) -> list[Block]:
    """Cut a request's candidates into runs in which no two leave each other the least gap."""
    own = candidates.of(request)
    start = candidates.start[own]
    ready = candidates.end[own] + candidates.problem.requests[request].min_gap_s
    first_ready_from_here = np.minimum.accumulate(ready[::-1])[::-1]
    block_end = np.searchsorted(start, first_ready_from_here).tolist()
    found = []
    at = 0
    while at < len(start):
        end = block_end[at]
        found.append(Block(int(start[at]), int(start[end - 1]), own.start + np.arange(at, end), most=1))
        at = end
    return found


def lag_rows(candidates: Candidates, follower: int) -> Iterator[tuple[Block, Array]]:
    """Yield an enumerated follower's unlocked blocks, each with the leader's candidates of which it needs one.

    For a single contact, runs of blocks give Hall's conditions, which are as tight as the pair of requests allows.
    """
    problem = candidates.problem
    request = problem.requests[follower]
    leader = problem.leaders[follower]
    own = candidates.of(follower)
    theirs = candidates.of(leader)
    start = candidates.start[own]
    ready = candidates.end[own] + request.min_gap_s
    most = (request.tasks + request.spare_contacts) * periods(request, problem.scenario).number
    least_lag_s, most_lag_s = lags_s(request)
    inherited = inherited_ends(problem, leader)
    for first, last in _ranges_of_starts(candidates, follower, is_single=most == 1):
        is_within = (first <= start) & (start <= last)
        members = own.start + np.flatnonzero(is_within & ~candidates.columns.locked[own])
        earliest_end = first - most_lag_s
        latest_end = last - least_lag_s
        if not len(members) or ((earliest_end <= inherited) & (inherited <= latest_end)).any():
            continue
        can_lead = (earliest_end <= candidates.end[theirs]) & (candidates.end[theirs] <= latest_end)
        has_room_for_two = ready[is_within].min() <= last
        yield Block(first, last, members, most if has_room_for_two else 1), theirs.start + np.flatnonzero(can_lead)


def _ranges_of_starts(candidates: Candidates, follower: int, is_single: bool) -> list[tuple[int, int]]:
    """Return the first and the last start of each set of a follower's candidates that gets a row."""
    own_blocks = blocks(candidates, follower)
    ranges = {(block.first, block.last) for block in own_blocks}
    if is_single and len(own_blocks) <= _MOST_JOINED:
        ranges |= {(one.first, other.last) for nth, one in enumerate(own_blocks) for other in own_blocks[nth:]}
    starts = np.unique(candidates.start[candidates.of(follower)]).tolist()
    if len(starts) <= _MOST_STARTS:
        ranges |= {(start, start) for start in starts}
    return sorted(ranges)
