"""Elastic requests as arrays: what each still wants, and the spans in which it can be tracked."""

from collections.abc import Iterable, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.arcs import Arcs, usable_arcs
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.candidates import satellite_codes
from ttcsched.kernels.demands import Demands
from ttcsched.kernels.goal import Goal, all_tiers
from ttcsched.kernels.resources import Resources
from ttcsched.model.arrays import Array, groups, overlapping, take, union
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Floats, Ints, Ints2


class Spans(NamedTuple):
    """Spans are arcs cut by outages and fixed contacts, in order of request. A part holds antennas and a satellite.

    Each later period of a request is a request of its own here, numbered after those of the problem.
    """

    first: Ints
    wanted_s: Ints
    least_total_s: Ints
    least_part_s: Ints
    most_parts: Ints
    """For each request, net of its locked parts. A counted request wants nothing here."""
    request: Ints
    start: Ints
    end: Ints
    resources: Ints2
    """The resources that a part holds: its satellite, then its antennas, then -1."""
    before_s: Ints2
    after_s: Ints2
    """How far the hold on each of those resources reaches beyond the part."""
    last_start: Ints
    """A span may run on past the end of its period, but a part must start before that."""
    rate: Floats
    fee: Floats
    """What a part gains for each second, and what it pays once."""


class Holds(NamedTuple):
    """As those columns of `Spans`."""

    resources: Array
    before_s: Array
    after_s: Array


class Tracking:
    """The elastic requests of a problem, in the time that is not ``busy``.

    A placement is an array with one row (span, start, end) for each part.
    """

    def __init__(
        self, problem: Problem, busy: Busy | None = None, goal: Goal | None = None, everyone: bool = False
    ) -> None:
        """Only the requests that the ``goal`` counts have spans, unless ``everyone`` is to. By default, all count."""
        self.problem, self.goal = problem, goal or Goal(problem, all_tiers(problem))
        self.resources = resources = Resources(problem, pooled=False)
        self.locked = [c for c in locked_in_horizon(problem) if problem.request(c.request).elastic]
        self.antenna_count = len(problem.scenario.antennas)
        satellites, self._satellite_of = satellite_codes(problem)
        self.resource_count = self.antenna_count + len(satellites)
        self.demands = demands = Demands(problem, self.locked)
        arcs = usable_arcs(
            problem, resources, [index for index in problem.elastic if everyone or self.goal.counts[index]]
        )
        busy, holds = busy or Busy(problem), self.holds(arcs.request, arcs.resource)
        arc, starts, ends = _free_pieces(arcs, holds, [*busy.antennas, *map(busy.satellite, satellites)])
        piece, request, starts, ends, last_start = demands.by_period(arcs.request[arc], starts, ends)
        useful = (ends - starts >= demands.least_part_s[request]) & (demands.most_parts[request] > 0)
        apart = request[useful] * FOREVER
        lo, hi = union(apart + starts[useful], apart + ends[useful])
        useful &= (np.bincount(lo // FOREVER, hi - lo, len(demands.owner)) >= demands.least_total_s)[request]
        arc, request, starts, ends, last_start = (
            column[useful] for column in (arc[piece], request, starts, ends, last_start)
        )
        self.resource, self.rank = arcs.resource[arc], arcs.rank[arc]
        first = np.searchsorted(request, np.arange(len(demands.owner) + 1))
        rate, each = self.goal.terms(resources, demands.owner[request], self.resource, starts)
        asked = demands.wanted_s, demands.least_total_s, demands.least_part_s, demands.most_parts
        self.spans = Spans(first, *asked, request, starts, ends, *take(holds, arc), last_start, rate, -each)
        self.requests = np.flatnonzero(np.diff(first))
        """The requests that have spans."""
        self.weight = self.goal.second[demands.owner]
        """What a second gains each request, before its cost and its height."""
        self.locked_gain = self.gain_of_locks(self.goal)

    def regained(self, goal: Goal) -> "Tracking":
        """The same spans, with another goal's gains."""
        other, (rate, each) = copy(self), self.terms(goal)
        other.goal, other.spans = goal, self.spans._replace(rate=rate, fee=-each)
        other.weight, other.locked_gain = goal.second[self.demands.owner], self.gain_of_locks(goal)
        return other

    def gain_of_locks(self, goal: Goal) -> int:
        rows = [
            (self.problem.request_index[c.request], self.resources.of_names(c.antennas), c.start, c.end)
            for c in self.locked
        ]
        owner, resource, start, end = np.array(rows, np.int64).reshape(-1, 4).T
        rate, each = goal.terms(self.resources, owner, resource, start)
        return int((rate * (end - start) + each).sum())

    def terms(self, goal: Goal) -> tuple[Array, Array]:
        """What a part in each span would gain under another goal, for a second and for being a part."""
        return goal.terms(self.resources, self.demands.owner[self.spans.request], self.resource, self.spans.start)

    def of(self, request: int) -> slice:
        return slice(int(self.spans.first[request]), int(self.spans.first[request + 1]))

    @property
    def is_array(self) -> Array:
        """Whether a part in each span holds several antennas."""
        return np.asarray((self.spans.resources[:, 2:] >= 0).any(axis=1))

    @property
    def typical_part_s(self) -> float:
        """How long a part tends to be: as its span allows, but no longer than is wanted."""
        spans = self.spans
        return float(np.minimum(spans.end - spans.start, spans.wanted_s[spans.request]).mean())

    @property
    def typical_rate(self) -> float:
        """The size of a second's gain in the goal's own level."""
        own = self.requests[self.goal.own[self.demands.owner[self.requests]]]
        return (
            float(self.weight[own].mean())
            if len(own)
            else self.goal.typical / max(self.typical_part_s, self.goal.typical_s)
        )

    def value(self, placement: Array) -> int:
        span, start, end = placement.T
        return self.locked_gain + int((self.spans.rate[span] * (end - start) - self.spans.fee[span]).sum())

    def request_of(self, request: int) -> Request:
        """The problem's own request, of which this one is a period."""
        return self.problem.requests[int(self.demands.owner[request])]

    def contacts(self, placement: Array) -> list[Contact]:
        return self.locked + [
            Contact(
                request=self.request_of(self.spans.request[span]).name,
                antennas=self.resources.names(self.resource[span]),
                start=start,
                end=end,
            )
            for span, start, end in placement.tolist()
        ]

    def placement(self, contacts: Iterable[Contact]) -> Array:
        """The rows of those contacts that lie in a span."""
        rows = []
        for contact in contacts:
            own = self.of(self.demands.of(contact))
            inside = (self.spans.start[own] <= contact.start) & (contact.end <= self.spans.end[own])
            inside &= self.resource[own] == self.resources.of_names(contact.antennas)
            if inside.any():
                rows.append((own.start + inside.argmax(), contact.start, contact.end))
        return np.array(rows, np.int64).reshape(-1, 3)

    def holds(self, request: Array, resource: Array) -> Holds:
        """What a contact of each of these requests, counted ones too, holds on each of these resources."""
        problem, members = self.problem, [each.antennas for each in self.resources.all]
        width = max(map(len, members), default=0)
        antennas = np.array([[*each, *[-1] * (width - len(each))] for each in members], np.int64)
        antennas = antennas.reshape(len(members), width)[resource]
        setup_s, teardown_s = np.array([(r.setup_s, r.teardown_s) for r in problem.requests], np.int64)[request].T
        turnaround_s = np.array([antenna.turnaround_s for antenna in problem.scenario.antennas], np.int64)[antennas]
        none, held = np.zeros(len(request), np.int64), antennas >= 0
        return Holds(
            np.column_stack([self.antenna_count + self._satellite_of[request], antennas]),
            np.column_stack([none, held * setup_s[:, None]]),
            np.column_stack([none, held * (teardown_s[:, None] + turnaround_s)]),
        )


def _free_pieces(arcs: Arcs, holds: Holds, taken: list[Array]) -> tuple[Array, Array, Array]:
    """The arc, start and end of each stretch whose resources are not ``taken``."""
    hit = np.zeros(len(arcs.start), bool)
    for resources, before_s, after_s in zip(*(column.T for column in holds), strict=True):
        for resource, on in groups(resources):
            if resource >= 0 and len(taken[resource]):
                hit[on] |= (
                    overlapping(arcs.start[on] - before_s[on], arcs.end[on] + after_s[on], *taken[resource].T) > 0
                )
    pieces = []
    for arc in np.flatnonzero(hit).tolist():
        start, end, held = (
            int(arcs.start[arc]),
            int(arcs.end[arc]),
            zip(*(column[arc] for column in holds), strict=True),
        )
        closed = np.concatenate(
            [taken[resource] + (-after_s, before_s) for resource, before_s, after_s in held if resource >= 0]
        )
        pieces += [
            (arc, *each)
            for each in _without(start, end, closed[(closed[:, 0] < end) & (closed[:, 1] > start)].tolist())
        ]
    whole = np.column_stack([np.arange(len(hit)), arcs.start, arcs.end])[~hit]
    rows = np.concatenate([whole, np.array(pieces, np.int64).reshape(-1, 3)])
    arcs_of, starts, ends = rows[np.argsort(rows[:, 0], kind="stable")].T
    return arcs_of, starts, ends


def _without(start: int, end: int, closed: list[list[int]]) -> Iterator[tuple[int, int]]:
    for lo, hi in sorted(closed):
        if lo > start:
            yield start, lo
        start = max(start, hi)
    if start < end:
        yield start, end
