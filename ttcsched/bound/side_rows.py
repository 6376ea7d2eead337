"""Side rows: linear inequalities that a rule gives the relaxation, which prices them without knowing what they mean.

A rule is a function in `RULES`. The verifier has one of the same name, which rebuilds each row from its key.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import SidePrice
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.related.links import blocks, in_full, lag_rows
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, groups
from ttcsched.model.history import locked_in_horizon

_STEP = 0.3
"""A step on a row's price is this share of what its amounts could gain."""


class Row(NamedTuple):
    """In every valid schedule, the sum of coefficient times amount is at most ``limit``. All are whole numbers.

    The amounts are whether each candidate is taken, and after those the seconds in each span. They are ``at`` these.
    """

    key: tuple[str | int, ...]
    at: Array
    coefficients: Array
    limit: int = 0


_SCARCE, _RESOLUTION = 2, 64
"""Only a request whose spans come to less than this many least totals gets rows. Their ratios are in 64ths."""


def least_total(candidates: Candidates, tracking: Tracking | None) -> Iterator[Row]:
    """A request that needs 600 s and takes all of a span of 200 s must take three times as much in all.

    Without this, the relaxation would give it the span that no other wants, and none of those that it also needs.
    """
    if tracking is None:
        return
    spans = tracking.spans
    length_s = spans.end - spans.start
    total_s = np.bincount(spans.request, length_s, len(spans.wanted_s))
    for request in np.flatnonzero((total_s > 0) & (total_s < _SCARCE * spans.least_total_s)).tolist():
        own, least_s = np.arange(*spans.first[request : request + 2]), int(spans.least_total_s[request])
        for each_s, members in groups(length_s[own]):
            if each_s * len(members) < least_s:
                ratio = _RESOLUTION * least_s // (each_s * len(members))
                key = tracking.request_of(request).name, int(tracking.demands.period[request]), each_s
                yield Row(key, len(candidates) + own, ratio * (length_s[own] == each_s) - _RESOLUTION)


def after(candidates: Candidates, tracking: Tracking | None) -> Iterator[Row]:
    """A follower's contacts in a block need a leader's within the lags. With a tracked request, the link is relaxed."""
    requests = candidates.problem.requests
    for follower, leader in candidates.problem.leaders.items():
        for (first, last, members, most), leading in () if requests[leader].tracked else lag_rows(candidates, follower):
            coefficients = np.repeat([1, -most], [len(members), len(leading)])
            yield Row((requests[follower].name, first, last), np.concatenate([members, leading]), coefficients)


def bundle(candidates: Candidates, tracking: Tracking | None) -> Iterator[Row]:
    """In a ring, no member has a larger share than the next. And one that has a contact in a block is itself full."""
    problem, locked = candidates.problem, {contact.request for contact in locked_in_horizon(candidates.problem)}

    def amounts(request: int) -> Array:
        if tracking and problem.requests[request].tracked:
            return len(candidates) + np.flatnonzero(tracking.demands.owner[tracking.spans.request] == request)
        return np.arange(*candidates.first[request : request + 2])

    for members in problem.bundles.values():
        if any(problem.requests[each].name in locked for each in members):
            continue
        # A counted request with handovers takes routes, whose seconds no row sees.
        ring = [r for r in members if not problem.requests[r].tracked or (tracking and problem.requests[r].elastic)]
        for one, other in zip(ring, ring[1:] + ring[:1], strict=True):
            own, theirs, asked = amounts(one), amounts(other), (in_full(problem, one), in_full(problem, other))
            name, other_name = problem.requests[one].name, problem.requests[other].name
            if one != other and len(own) and not problem.requests[one].spare_contacts:
                weights = np.repeat([asked[1], -asked[0]], [len(own), len(theirs)]) // math.gcd(*asked)
                yield Row((name, other_name), np.concatenate([own, theirs]), weights)
            for block in blocks(candidates, one) if asked[0] > 1 else ():
                yield Row((name, block.first, block.last), own, asked[0] * np.isin(own, block.members) - 1)


RULES: dict[str, Callable[[Candidates, Tracking | None], Iterator[Row]]] = {
    "least-total": least_total,
    "after": after,
    "bundle": bundle,
}


class SideRows:
    """The rows of all rules, as one sparse matrix."""

    def __init__(self, candidates: Candidates, tracking: Tracking | None) -> None:
        named = [(name, row) for name, rule in RULES.items() for row in rule(candidates, tracking)]
        self._keys, rows = [(name, row.key) for name, row in named], [row for _, row in named]
        self.size, self._limit, self._count = len(rows), np.array([row.limit for row in rows]), len(candidates)
        self._row = np.repeat(np.arange(len(rows)), [len(row.at) for row in rows])
        self._at = np.concatenate([np.empty(0, np.int64), *(row.at for row in rows)])
        self._coefficient = np.concatenate([np.empty(0), *(row.coefficients for row in rows)])
        rate, most_s = (tracking.spans.rate, tracking.spans.end - tracking.spans.start) if tracking else ((), ())
        self._width = len(candidates) + len(rate)
        most = np.concatenate([np.ones(len(candidates)), most_s])[self._at]
        self._reach = np.bincount(self._row, np.abs(self._coefficient) * most, self.size)
        """How far each row's sum can be from 0."""
        gain = np.abs(np.concatenate([candidates.gain, rate]))[self._at] * most
        self.scale = _STEP * np.bincount(self._row, gain, self.size) / self._reach
        """The size of a step on each price."""

    def charges(self, prices: Array) -> list[Array]:
        """What each candidate pays, and what a second in each span pays."""
        return np.split(np.bincount(self._at, prices[self._row] * self._coefficient, self._width), [self._count])

    def allowance(self, prices: Array) -> float:
        """The most that a valid schedule pays."""
        return float(prices @ self._limit)

    def largest_sum(self, prices: Array) -> float:
        return float(prices @ (self._reach + np.abs(self._limit)))

    def excess(self, share: Array, seconds: Array) -> Array:
        """By how much these amounts pass each limit, as a share of how far they could."""
        if not self.size:
            return np.empty(0)
        amounts = np.concatenate([share, seconds])[self._at]
        return np.asarray((np.bincount(self._row, self._coefficient * amounts, self.size) - self._limit) / self._reach)

    def certified(self, whole: Array) -> tuple[SidePrice, ...]:
        return tuple(SidePrice(*self._keys[row], int(whole[row])) for row in np.flatnonzero(whole))
