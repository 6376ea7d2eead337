"""Capacity rows: the few instants at which rules 5 and 6 need checking."""

from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array, groups, stack


class Rows(NamedTuple):
    """A row is an instant on a lane (a resource or a satellite) at which candidates outnumber its capacity.

    A lane's rows are consecutive and in order of time, so a candidate covers one range of rows on each lane.
    """

    lane: Array
    time: Array
    capacity: Array


class Uses(NamedTuple):
    """For each candidate, the lane that it holds (-1 for none) and when."""

    lane: Array
    start: Array
    end: Array
    group: Array
    """Two candidates with the same value here, other than -1, never hold the lane together."""


def maximal_cliques(start: Array, end: Array) -> Array:
    """One instant in each largest set of intervals that all overlap, in order."""
    starts = np.unique(start)
    return np.asarray(starts[np.unique(np.searchsorted(starts, end, side="left")) - 1])


def capacity_rows(uses: list[Uses], capacity: Array) -> tuple[Rows, Array]:
    """The rows, and for each candidate and each of its uses the range of rows that it covers."""
    found = [Rows(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int32))]
    span = np.zeros((len(uses[0].lane), len(uses), 2), np.int32)
    count = 0
    for nth, use in enumerate(uses):
        for lane, members in groups(use.lane):
            if lane < 0:
                continue
            start, end = use.start[members], use.end[members]
            times = maximal_cliques(start, end)
            times = times[_demand(times, start, end, use.group[members]) > capacity[lane]]
            span[members, nth, 0] = count + np.searchsorted(times, start)
            span[members, nth, 1] = count + np.searchsorted(times, end)
            count += len(times)
            found.append(Rows(np.full(len(times), lane, np.int32), times, np.full(len(times), capacity[lane])))
    used = [nth for nth in range(len(uses)) if nth == 0 or (span[:, nth, 0] < span[:, nth, 1]).any()]
    return stack(found), np.ascontiguousarray(span[:, used])


def _demand(times: Array, start: Array, end: Array, group: Array) -> Array:
    """How many could hold the lane at each instant, counting once the candidates that exclude each other."""
    lo, hi = np.searchsorted(times, start), np.searchsorted(times, end)
    # Candidates come in order of request and start, so a running maximum trims each to what it adds to its group.
    offset = np.cumsum((np.diff(group, prepend=-1) != 0) | (group < 0)) * (len(times) + 1)
    reached = np.maximum.accumulate(np.concatenate([[0], (hi + offset)[:-1]])) - offset
    lo = np.minimum(np.maximum(lo, reached), hi)
    size = len(times) + 1
    return np.cumsum(np.bincount(lo, minlength=size) - np.bincount(hi, minlength=size))[:-1]
