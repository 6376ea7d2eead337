"""Side rows are linear inequalities that a rule gives the relaxation, which prices them without knowing the rule.

Each rule has a function in `RULES`. The verifier has one of the same name, which rebuilds each row from its key.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ttcsched.bound.packing import proof_step_s
from ttcsched.bound.routes import routed_contacts
from ttcsched.kernels.instance import Instance
from ttcsched.kernels.limits import Placed, uses_of
from ttcsched.kernels.links import blocks, in_full, lag_rows
from ttcsched.kernels.money import money_of
from ttcsched.model.arrays import Array, groups, union
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.periods import watched
from ttcsched.model.rules import Rule

_SCARCE = 2
"""Only a demand whose spans come to less than this many times its least total gets rows for that total."""
_RESOLUTION = 64
"""The ratios in those rows are rounded down to 64ths."""
_STRETCHES_PER_SILENCE = 24
"""A request has about so many rows for time in touch in each longest silence, at most."""


class Row(NamedTuple):
    """In every valid schedule, the sum of coefficient times variable is at most the ``limit``.

    All are whole numbers.
    """

    key: tuple[str | int, ...]
    variables: Array
    """Their positions in the `Layout`."""
    coefficients: Array
    limit: int = 0
    size: float = 0
    """A typical sum, if that is far below the largest possible."""
    forfeit_s: int = 0
    """If this is given, a schedule may break the row. It then loses so much time in touch: see `Forfeits`."""


class Matrix(NamedTuple):
    """Many rows together. The first five fields are by row, and the others have an entry for each variable of each."""

    rule: Array
    keys: list[tuple[str | int, ...]]
    limit: Array
    size: Array
    forfeit_s: Array
    row: Array
    variable: Array
    coefficient: Array

    def extended(self, rule: str, rows: Sequence[Row]) -> "Matrix":
        """Return it with some more rows of one rule."""
        lengths = np.array([len(row.variables) for row in rows], np.int64)
        return Matrix(
            rule=np.concatenate([self.rule, np.full(len(rows), rule)]),
            keys=[*self.keys, *(row.key for row in rows)],
            limit=np.concatenate([self.limit, [row.limit for row in rows]]),
            size=np.concatenate([self.size, [row.size for row in rows]]),
            forfeit_s=np.concatenate([self.forfeit_s, [row.forfeit_s for row in rows]]),
            row=np.concatenate([self.row, len(self.keys) + np.repeat(np.arange(len(rows)), lengths)]),
            variable=np.concatenate([self.variable, *(row.variables for row in rows)]),
            coefficient=np.concatenate([self.coefficient, *(row.coefficients for row in rows)]),
        )


def matrix_of(instance: Instance) -> Matrix:
    """Return the rows of all `RULES`."""
    numbers = np.empty(0)
    positions = np.empty(0, np.int64)
    matrix = Matrix(np.empty(0, str), [], numbers, numbers, numbers, positions, positions, numbers)
    for name, rule in RULES.items():
        matrix = matrix.extended(name, list(rule(instance)))
    return matrix


class Layout(NamedTuple):
    """Where each kind of variable begins. Before them all come the candidates, each of which is taken or not."""

    seconds: int
    """The seconds in each span."""
    parts: int
    """The number of parts in each span."""
    routes: int
    """The `routed_contacts`, each of which is taken or not."""
    extras: int
    """The extras of the bill, which are each antenna's fee and then the unused seconds of each commitment."""


def layout_of(instance: Instance) -> Layout:
    candidate_count = len(instance.candidates)
    span_count = len(instance.intervals.spans.start)
    contacts = routed_contacts(instance.intervals)
    routes = candidate_count + 2 * span_count
    return Layout(candidate_count, candidate_count + span_count, routes, routes + len(contacts or ()))


def least_total(instance: Instance) -> Iterator[Row]:
    """A request that needs 600 s and takes all of a span of 200 s must take three times as much in all.

    Without this, the relaxation would give it the span that no other wants, and none of those that it also needs.
    """
    intervals = instance.intervals
    demands = intervals.demands
    length_s = intervals.spans.length_s
    total_s = np.bincount(intervals.spans.demand, length_s, len(demands))
    for demand in np.flatnonzero((total_s > 0) & (total_s < _SCARCE * demands.least_total_s)).tolist():
        own = np.arange(intervals.first[demand], intervals.first[demand + 1])
        least_s = int(demands.least_total_s[demand])
        for each_s, alike in groups(length_s[own]):
            if each_s * len(alike) < least_s:
                ratio = _RESOLUTION * least_s // (each_s * len(alike))
                key = intervals.request_of(demand).name, int(demands.period[demand]), each_s
                yield Row(key, layout_of(instance).seconds + own, ratio * (length_s[own] == each_s) - _RESOLUTION)


def in_touch(instance: Instance) -> Iterator[Row]:
    """A request that may be silent for 20 h, and whose parts last 2 h or more, needs 2 h in 22 to keep in touch.

    The relaxation grants an elastic request all the time in touch that its windows allow. Without these rows, it would
    do so even for one that gets nothing. Each request's row for the whole horizon is followed by those for stretches.
    """
    problem = instance.problem
    intervals = instance.intervals
    if not instance.goal.in_touch_s.any():
        return
    step_s = proof_step_s(intervals)
    for index in np.unique(intervals.span_request).tolist():
        request = problem.requests[index]
        can_forfeit = request.elastic and instance.goal.in_touch_s[index]
        if not can_forfeit or request.has_recorder or request.name in problem.locked_of:
            continue
        touch_s = int(intervals.most_in_touch_s[index])
        shortest_s, _ = request.contact_s
        needed_s = touch_s * shortest_s // ((request.max_silence_s or 0) + shortest_s)
        if not request.every_s:  # It gets nothing, or its least total.
            needed_s = max(needed_s, request.total_s[0])
        if not (touch_s and needed_s):
            continue
        seconds = _service_of(instance, index)
        yield Row((request.name,), seconds, -np.ones(len(seconds)), -needed_s, needed_s, touch_s)
        own = np.flatnonzero(intervals.span_request == index)
        # The other rows give a rebate for a part, which is sound only if no grid can round the part away.
        if intervals.demands.least_part_s[intervals.spans.demand[own]].min() >= step_s:
            yield from _in_touch_by_stretch(instance, index, own)


def _in_touch_by_stretch(instance: Instance, index: int, own: Array) -> Iterator[Row]:
    """Yield a row for each stretch of time in which about the same of a request's ``own`` spans could keep it in touch.

    A request that may be silent for 20 h is in touch at noon only by a part in a span of the 20 h before.
    """
    request = instance.problem.requests[index]
    silence_s = request.max_silence_s or 0
    spans = instance.intervals.spans
    heard_from = spans.start[own]
    heard_until = spans.end[own] + silence_s
    due, until = watched(request, instance.problem.scenario)
    starts, ends = union(heard_from, heard_until)
    for start, end in zip(np.maximum(starts, due), np.minimum(ends, until), strict=True):
        if start >= end:
            continue
        edges = np.unique(np.clip([heard_from, heard_until], start, end))
        _, far_enough_apart = np.unique(edges[:-1] * _STRETCHES_PER_SILENCE // silence_s, return_index=True)
        for first, last in pairwise([*edges[far_enough_apart].tolist(), int(end)]):
            parts = layout_of(instance).parts + own[(heard_from < last) & (first < heard_until)]
            yield Row((request.name, first, last), parts, -np.ones(len(parts)), -1, 1, last - first)


def after(instance: Instance) -> Iterator[Row]:
    """A follower's contacts in a block need one of its leader's within the lags.

    Only enumerated requests have such rows.
    """
    requests = instance.problem.requests
    for follower, leader in instance.problem.leaders.items():
        if requests[leader].is_interval:
            continue
        for block, leading in lag_rows(instance.candidates, follower):
            key = requests[follower].name, block.first, block.last
            coefficients = np.repeat([1, -block.most], [len(block.members), len(leading)])
            yield Row(key, np.concatenate([block.members, leading]), coefficients)


def bundle(instance: Instance) -> Iterator[Row]:
    """Around a bundle, no member has a larger share than the next.

    One that has a contact in a block has all it asks.
    """
    problem = instance.problem
    requests = problem.requests
    locked = {contact.request for contact in locked_in_horizon(problem)}
    for members in problem.bundles.values():
        if any(requests[member].name in locked for member in members):
            continue
        ring = [member for member in members if _is_seen(instance, member)]
        for one, other in zip(ring, ring[1:] + ring[:1], strict=True):
            own = _service_of(instance, one)
            theirs = _service_of(instance, other)
            asked = in_full(problem, one)
            they_ask = in_full(problem, other)
            if one != other and len(own) and not requests[one].spare_contacts:
                coefficients = np.repeat([they_ask, -asked], [len(own), len(theirs)]) // math.gcd(asked, they_ask)
                yield Row((requests[one].name, requests[other].name), np.concatenate([own, theirs]), coefficients)
            if asked > 1:
                for block in blocks(instance.candidates, one):
                    key = requests[one].name, block.first, block.last
                    yield Row(key, own, asked * np.isin(own, block.members) - 1)


def _is_seen(instance: Instance, index: int) -> bool:
    """Return whether a rule's row can tell a request's service. Only a split counts the contacts that take routes."""
    request = instance.problem.requests[index]
    return not request.is_interval or (request.elastic and instance.intervals.has_spans)


def _service_of(instance: Instance, request: int) -> Array:
    """Return the variables that add up to a request's contacts, or to its seconds."""
    if instance.problem.requests[request].is_interval:
        return layout_of(instance).seconds + np.flatnonzero(instance.intervals.span_request == request)
    return np.arange(instance.candidates.first[request], instance.candidates.first[request + 1])


def budget(instance: Instance) -> Iterator[Row]:
    """The bill is at most the budget.

    A route's variable does not say which antennas it takes, so a counted request with handovers pays nothing here.
    """
    if not instance.problem.has(Rule.BUDGET):
        return
    money = money_of(instance.problem)
    per_second, per_part = money.of_spans(instance.intervals.spans)
    is_elastic = np.isin(instance.intervals.span_request, instance.problem.elastic)
    layout = layout_of(instance)
    of_candidates = money.of_candidates(instance.candidates)
    of_routes = np.zeros(layout.extras - layout.routes, np.int64)
    of_extras = money.extra_cost * (money.extra_most > 0)
    costs = np.concatenate([of_candidates, per_second * is_elastic, per_part * is_elastic, of_routes, of_extras])
    yield Row((), np.flatnonzero(costs), costs[costs > 0], int(money.budget), size=max(money.budget, costs.max()))


def cost_to_use(instance: Instance) -> Iterator[Row]:
    """A request uses an antenna, in a block of candidates or in a span, only if its fee is paid."""
    if instance.problem.has(Rule.FEES):
        yield from _fees_of_candidates(instance)
        yield from _fees_of_spans(instance)


def _fees_of_candidates(instance: Instance) -> Iterator[Row]:
    problem = instance.problem
    candidates = instance.candidates
    has_fee = money_of(problem).has_fee
    for request in candidates.requests.tolist():
        for block in blocks(candidates, request):
            antennas = candidates.holds.pools[block.members]
            for antenna in np.unique(antennas[has_fee[antennas]]).tolist():
                key = problem.requests[request].name, problem.scenario.antennas[antenna].name, block.first, block.last
                users = block.members[(antennas == antenna).any(axis=1)]
                yield _only_with_fee(key, users, 1, layout_of(instance).extras + antenna)


def _fees_of_spans(instance: Instance) -> Iterator[Row]:
    problem = instance.problem
    spans = instance.intervals.spans
    layout = layout_of(instance)
    alike = defaultdict[tuple[int, ...], list[int]](list)
    for span, nth in zip(*np.nonzero(money_of(problem).has_fee[spans.antennas]), strict=True):
        request = instance.intervals.span_request[span]
        alike[request, spans.antennas[span, nth], int(spans.start[span]), int(spans.end[span])].append(span)
    for (request, antenna, start, end), own in alike.items():
        if not problem.requests[request].handover_s:
            key = problem.requests[request].name, problem.scenario.antennas[antenna].name, start, end
            yield _only_with_fee(key, layout.seconds + np.array(own), end - start, layout.extras + antenna)


def _only_with_fee(key: tuple[str | int, ...], variables: Array, most: int, fee: int) -> Row:
    """Return the row by which these variables come to 0 without a fee, and to no more than ``most`` with it."""
    return Row(key, np.append(variables, fee), np.append(np.ones(len(variables), np.int64), -most))


def committed(instance: Instance) -> Iterator[Row]:
    """The seconds that are used, and those that are billed unused, come to at least the commitment.

    No variable has all of a leg's seconds, so a problem with handovers gets no such row.
    """
    problem = instance.problem
    if problem.has(Rule.HANDOVERS):
        return
    candidates = instance.candidates
    money = money_of(problem)
    for nth, commitment in enumerate(problem.scenario.commitments):
        committed_s = int(money.committed_s[nth])
        if not committed_s:
            continue
        counts = money.commitment == nth
        of_candidates = counts[candidates.holds.pools].sum(axis=1) * (candidates.end - candidates.start)
        seconds = np.concatenate([of_candidates, counts[instance.intervals.spans.antennas].sum(axis=1)])
        used = np.flatnonzero(seconds)
        unused = layout_of(instance).extras + money.antenna_count + nth
        yield Row((commitment.site,), np.append(used, unused), -np.append(seconds[used], 1), -committed_s, committed_s)


def limit(instance: Instance) -> Iterator[Row]:
    """A user's own limit holds for the candidates that it selects, and for the seconds of the spans that it covers.

    No variable says whether a part meets a limit's span, so the other parts count for nothing here.
    """
    problem = instance.problem
    if not problem.has(Rule.LIMITS):
        return
    limits = instance.candidates.limits
    spans = instance.intervals.spans
    request = instance.intervals.span_request
    span, of_spans = uses_of(problem, Placed(request, spans.antennas, spans.start, spans.end))
    is_covered = np.array(problem.limits.is_time, bool)[of_spans["limit"]] & (
        of_spans["amount"] == spans.length_s[span]
    )
    is_covered &= np.isin(request[span], problem.requests_with(Rule.INTERVALS, without=Rule.HANDOVERS))

    candidate, uses = limits.entries()
    variables = np.concatenate([candidate, layout_of(instance).seconds + span[is_covered]])
    coefficients = np.concatenate([uses["amount"], np.ones(is_covered.sum(), np.int64)])
    uses = np.concatenate([uses, of_spans[is_covered]])
    for nth, own in groups(uses["limit"]):
        room = int(limits.room[nth])
        if uses["amount"][own].sum(dtype=np.int64) > room:
            size = max(room, int(uses["amount"][own].max()))
            yield Row((problem.limits.names[nth],), variables[own], coefficients[own], room, size)


RULES: dict[str, Callable[[Instance], Iterator[Row]]] = {
    "least-total": least_total,
    "in-touch": in_touch,
    "after": after,
    "bundle": bundle,
    "budget": budget,
    "cost-to-use": cost_to_use,
    "committed": committed,
    "limit": limit,
}
MONEY_RULES = ("budget", "cost-to-use", "committed")
