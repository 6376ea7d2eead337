"""Capacity rows: the few instants at which rules 5 and 6 need checking."""

from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array, groups, running_total, stack


class Rows(NamedTuple):
    """A row is an instant on a resource, such as a pool or a satellite, at which candidates outnumber its capacity.

    A resource's rows are consecutive and in order of time, so a candidate covers one range of rows on each resource.
    """

    resource: Array
    time: Array
    capacity: Array


class Uses(NamedTuple):
    """For each candidate, the resources that it holds (-1 for none), from when, and until when on each."""

    resource: Array
    start: Array
    end: Array
    group: Array
    """Two candidates with the same value here, other than -1, never hold the resource together."""


def capacity_rows(uses: list[Uses], capacity: Array) -> tuple[Rows, Array]:
    """The rows, and for each candidate and each of its uses the range of rows that it covers."""
    found = [Rows(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int32))]
    widths = running_total(np.array([use.resource.shape[1] for use in uses]))
    row_range = np.zeros((len(uses[0].resource), widths[-1], 2), np.int32)
    count = 0
    for first, use in zip(widths.tolist(), uses, strict=False):
        for resource, holds in groups(use.resource.ravel()):
            if resource < 0:
                continue
            members, nth = np.divmod(holds, width) if (width := use.resource.shape[1]) > 1 else (holds, 0)
            times, lo, hi = maximal_cliques(use.start[members], use.end[members, nth])
            contested = _demand(len(times), lo, hi, use.group[members]) > capacity[resource]
            times, row = times[contested], count + running_total(contested)
            row_range[members, first + nth, 0], row_range[members, first + nth, 1] = row[lo], row[hi]
            count += len(times)
            found.append(Rows(np.full(len(times), resource, np.int32), times, np.full(len(times), capacity[resource])))
    used = [nth for nth in range(widths[-1]) if nth == 0 or (row_range[:, nth, 0] < row_range[:, nth, 1]).any()]
    return stack(found), np.ascontiguousarray(row_range[:, used])


def maximal_cliques(start: Array, end: Array) -> tuple[Array, Array, Array]:
    """One instant in each largest set of intervals that all overlap, in order, and the range that each one covers."""
    events = np.concatenate([2 * start + 1, 2 * end])  # At one time, ends come before starts.
    order = np.argsort(events)
    in_order, position = events[order], np.empty(len(events), np.int64)
    is_last_start = np.diff(in_order & 1, append=0) < 0
    position[order] = np.cumsum(is_last_start) - is_last_start
    return in_order[is_last_start] >> 1, position[: len(start)], position[len(start) :]


def _demand(instants: int, lo: Array, hi: Array, group: Array) -> Array:
    """How many could hold the resource at each instant, counting once the candidates that exclude each other."""
    size = instants + 1
    # Candidates come in order of request and start, so a running maximum trims each to what it adds to its group.
    offset = np.cumsum((np.diff(group, prepend=-1) != 0) | (group < 0)) * size
    reached = np.maximum.accumulate(np.concatenate([[0], (hi + offset)[:-1]])) - offset
    lo = np.minimum(np.maximum(lo, reached), hi)
    return np.cumsum(np.bincount(lo, minlength=size) - np.bincount(hi, minlength=size))[:-1]


def component_labels(request: Array, row_range: Array, count: int) -> Array:
    """A label for each of ``count`` requests. Those with different labels share no row, even through others."""
    candidate, use = np.nonzero(row_range[:, :, 0] < row_range[:, :, 1])
    (lo, hi), size = row_range[candidate, use].T, int(row_range.max(initial=0)) + 1
    # A run is a range of rows in which some candidate ties each row to the one before.
    is_tied = np.cumsum(np.bincount(lo + 1, minlength=size) - np.bincount(hi, minlength=size)) > 0
    run, owner, labels = np.cumsum(~is_tied)[lo], request[candidate], np.arange(count)
    while True:  # Each request takes the lowest label on any of its runs, and then that label's own.
        lowest, before = np.full(size + 1, count), labels.copy()
        np.minimum.at(lowest, run, labels[owner])
        np.minimum.at(labels, before[owner], lowest[run])
        while ((jumped := labels[labels]) != labels).any():
            labels = jumped
        if (labels == before).all():
            return labels
