"""Time buckets, which thin out the starts of sliding requests whose steps are too fine.

A contact that may start at any second of ten minutes has 600 candidates. With buckets of 20 s it has 30, since the
first start in each bucket stands for all twenty. The search takes that start as it is. The bound charges it only for
its *compulsory time*, which every start in the bucket would hold, so the bound holds for every second.

Buckets follow the clock. So where all lengths are whole buckets, compulsory times overlap exactly when contacts do.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.arcs import Arcs
from ttcsched.model.arrays import Array, divided_up, spread
from ttcsched.model.ceilings import MAX_CANDIDATES
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER

_BUCKETS_S = (2, 3, 5, 10, 15, 20, 30, 60)
"""The lengths of bucket to choose from. None is above the default step, so a scenario with that is never thinned."""
_FEWEST_BUCKETS = 4
"""A contact lasts at least this many buckets. A shorter one would have too little compulsory time."""


class Thinning(NamedTuple):
    """How many candidates are wanted at most, and the contacts that must be among them."""

    most: float = 1e6
    kept: Iterable[Contact] = ()


def coarsest_step_s(request: Request) -> int:
    """Return how far apart the request's candidates can be made."""
    # The starts in one bucket must be alike, and those of a paced request can lie in two periods.
    if request.paced or 2 * request.step_s > _BUCKETS_S[-1]:
        return request.step_s
    return _BUCKETS_S[-1]


def candidate_counts(problem: Problem, arcs: Arcs, bucket_s: Array) -> Array:
    """Return how many candidates each request has if each arc has this length of bucket. It may be a few too many."""
    step_s = np.array([request.step_s for request in problem.requests])[arcs.request]
    counts = np.minimum(arcs.start_count * step_s // bucket_s + 2, arcs.start_count)
    return np.bincount(arcs.request, counts, len(problem.requests))


def buckets_for(problem: Problem, arcs: Arcs, most: float) -> Array:
    """Return each arc's length of bucket, which is 1 where it is not thinned.

    Of the lengths that leave at most so many candidates, it takes the finest that divides all contacts and turnarounds.
    """
    if most < math.inf:
        most = min(most, MAX_CANDIDATES)
    may_thin = _may_thin(problem)
    if arcs.start_count.sum() <= most or not may_thin.any():
        return np.ones(len(arcs.start), np.int8)

    step_s = np.array([request.step_s for request in problem.requests])
    shortest_s = np.full(len(problem.requests), FOREVER)
    np.minimum.at(shortest_s, arcs.request, arcs.duration_s)
    pads_s = np.array([math.gcd(request.setup_s, request.teardown_s) for request in problem.requests])
    turnarounds_s = [antenna.turnaround_s for antenna in problem.scenario.antennas]
    divisor_s = np.gcd.reduce(
        np.concatenate([arcs.duration_s[may_thin[arcs.request]], pads_s[may_thin], turnarounds_s])
    )

    def by_arc(bucket_s: int) -> Array:
        is_thinned = may_thin & (2 * step_s <= bucket_s) & (shortest_s >= _FEWEST_BUCKETS * bucket_s)
        return np.asarray(np.where(is_thinned, bucket_s, 1).astype(np.int8)[arcs.request])

    def drawbacks(bucket_s: int) -> tuple[float, bool, int]:
        count = candidate_counts(problem, arcs, by_arc(bucket_s)).sum()
        return max(count, most), divisor_s % bucket_s > 0, bucket_s

    return by_arc(min(_BUCKETS_S, key=drawbacks))


def _may_thin(problem: Problem) -> Array:
    """Return whether each request's starts within one bucket are alike."""
    # A bucket can lie in two passes of different height. The bill and the recorders need each contact's own times.
    if problem.prefer == "elevation" or problem.has(Rule.MONEY | Rule.RECORDER):
        return np.zeros(len(problem.requests), bool)
    locked = {contact.request for contact in locked_in_horizon(problem)}
    may_thin = np.array(
        [each.sliding and coarsest_step_s(each) > each.step_s and each.name not in locked for each in problem.requests]
    )
    # A lag, a limit's span or the edge of a window of another worth tells the starts in a bucket apart.
    may_thin[problem.requests_with(Rule.LINKS | Rule.LIMITS)] = False
    if problem.scenario.windows.has_worths:
        for index in np.flatnonzero(may_thin):
            may_thin[index] = not problem.worths.varies_within_a_window(problem.requests[index])
    return may_thin


def first_in_each_bucket(arcs: Arcs, step_s: Array, bucket_s: Array) -> tuple[Array, Array]:
    """Return the arc and the time of the first start in each bucket. Where buckets are 1 s, that is every start."""
    if (bucket_s == 1).all():
        arc, nth = spread(arcs.start_count)
        return arc, arcs.start[arc] + nth * step_s[arc]
    last_start = arcs.start + (arcs.start_count - 1) * step_s
    bucket_count = last_start // bucket_s - arcs.start // bucket_s + 1
    arc, nth = spread(np.where(bucket_s > 1, bucket_count, arcs.start_count))
    opens = arcs.start[arc]
    bucket_start = (opens // bucket_s[arc] + nth) * bucket_s[arc]
    steps_to_bucket = np.maximum(divided_up(bucket_start - opens, step_s[arc]), 0)
    return arc, opens + np.where(bucket_s[arc] > 1, steps_to_bucket, nth) * step_s[arc]


def compulsory_start(start: Array, bucket_s: Array) -> Array:
    """Return the last second of each start's bucket, from which every contact that starts in it holds its antenna."""
    return np.asarray(start + (bucket_s - 1 - start % bucket_s))
