"""The columns of candidates, and what each holds: one pool, or with several stations at once a pool at each."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.busy import Busy
from ttcsched.kernels.resources import Resources
from ttcsched.model.arrays import Array, groups, overlapping
from ttcsched.model.problem import Problem
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Ints, Ints2


class Columns(NamedTuple):
    request: Array
    resource: Array
    start: Array
    end: Array
    direction: Array
    arc: Array
    rank: Array
    locked: Array
    bucket_s: Array
    """Above 1, it stands for all its window's starts in a bucket of this length (see `buckets`)."""
    gain: Array
    """What the contact adds to the objective, in whole units."""
    others: Array
    """As in `Arcs`."""


class PoolHolds(NamedTuple):
    """A row for each candidate. Its holds start together, and each ends by its own pool's turnaround."""

    pools: Array
    """Its ``resource``, and then its ``others``."""
    start: Array
    ends: Array

    def flat(self) -> tuple[Array, Array, Array, Array]:
        """The candidate, pool, start and end of each hold."""
        owner, nth = np.nonzero(self.pools >= 0)
        return owner, self.pools[owner, nth], self.start[owner], self.ends[owner, nth]


class Overlaps(NamedTuple):
    """Holds in order of resource and of start, for finding rivals."""

    order: Ints
    """The candidate of each."""
    place: Ints2
    """The positions of each candidate's holds. One with fewer than others have repeats its first."""
    start: Ints
    end: Ints
    """On one time axis that keeps resources apart."""
    nearby: Ints2
    """For each position, a range of positions that has every overlapping hold."""


def pool_holds(problem: Problem, resources: Resources, columns: Columns) -> PoolHolds:
    setup_s, teardown_s = np.array([(r.setup_s, r.teardown_s) for r in problem.requests]).T
    pools = np.column_stack([columns.resource, columns.others]) if resources.at_once > 1 else columns.resource[:, None]
    ends = (columns.end + teardown_s[columns.request])[:, None] + resources.turnaround_s[pools]
    return PoolHolds(pools, columns.start - setup_s[columns.request], ends)


def overlaps_of(holds: PoolHolds) -> Overlaps:
    owner, pool, start, end = holds.flat()
    shift = pool.astype(np.int64) * FOREVER
    order = np.argsort(shift + start, kind="stable")
    position, place = np.empty(len(order), np.int64), np.empty(holds.pools.shape, np.int64)
    position[order] = np.arange(len(order))
    place[holds.pools >= 0] = position
    start, end = (shift + start)[order], (shift + end)[order]
    nearby = np.searchsorted(np.maximum.accumulate(end), start, side="right"), np.searchsorted(start, end)
    return Overlaps(owner[order], np.where(holds.pools >= 0, place, place[:, :1]), start, end, np.column_stack(nearby))


def count_clashes(problem: Problem, resources: Resources, columns: Columns, busy: Busy) -> Array:
    count = np.zeros(len(columns.start), np.int64)
    if any(map(len, busy.antennas)):
        owner, pool, start, end = pool_holds(problem, resources, columns).flat()
        for resource, members in groups(pool):
            spans = busy.antennas[resources.all[resource].antennas[0]]
            count[owner[members]] += overlapping(start[members], end[members], *spans.T)
    for request, members in groups(columns.request) if busy.satellites else ():
        spans = busy.satellite(problem.requests[request].satellite)
        count[members] += overlapping(columns.start[members], columns.end[members], *spans.T)
    for request, members in groups(columns.request) if busy.apart else ():
        pools = np.column_stack([columns.resource[members], columns.others[members]])
        for resource, holds in groups(pools.ravel()):
            pair = problem.requests[request].satellite, resources.all[resource].antennas[0]
            if resource >= 0 and pair in busy.apart:
                own = members[holds // pools.shape[1]]
                count[own] += overlapping(columns.start[own], columns.end[own], *busy.apart[pair].T)
    return count
