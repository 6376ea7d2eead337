"""Elastic requests as arrays: what each still wants, and the spans in which it can be tracked."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.arcs import usable_arcs
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.candidates import satellite_codes
from ttcsched.kernels.resources import Resources
from ttcsched.model.arrays import Array
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.runtime.arguments import Ints, Ints2


class Spans(NamedTuple):
    """Spans are arcs cut by outages and fixed contacts, in order of request. A lane is a satellite or an antenna."""

    first: Ints
    wanted_s: Ints
    least_total_s: Ints
    least_part_s: Ints
    most_parts: Ints
    """For each request, net of its locked parts. A counted request wants nothing here."""
    request: Ints
    start: Ints
    end: Ints
    lanes: Ints2
    """The lanes that a part holds: its satellite, then its antennas, then -1."""
    before_s: Ints2
    after_s: Ints2
    """How far the hold on each of those lanes reaches beyond the part."""


class Tracking:
    """The elastic requests of a problem, in the time that is not ``busy``.

    A placement is an array with one row (span, start, end) for each part.
    """

    def __init__(self, problem: Problem, busy: Busy | None = None) -> None:
        self.problem = problem
        self.resources = resources = Resources(problem, pooled=False)
        self.locked = [c for c in problem.constraints.locked if problem.request(c.request).elastic]
        self.antenna_count = len(problem.scenario.antennas)
        satellites, self._satellite_of = satellite_codes(problem)
        self.lane_count = self.antenna_count + len(satellites)
        demand = self._demand()
        busy = busy or Busy(problem)
        taken = [*busy.antennas, *map(busy.satellite, satellites)]
        arcs = usable_arcs(problem, resources, [index for index in problem.elastic if demand[index, 3]])
        width = 1 + max((len(resource.antennas) for resource in resources.all), default=0)
        rows, holds = [], []
        for index, resource, start, end, rank in np.column_stack([*arcs[:4], arcs.rank]).tolist():
            held = self._holds(index, resource)
            closed = np.concatenate([taken[lane] + (-after_s, before_s) for lane, before_s, after_s in held])
            for piece in _without(start, end, closed[(closed[:, 0] < end) & (closed[:, 1] > start)].tolist()):
                if piece[1] - piece[0] >= demand[index, 2]:
                    rows.append((index, *piece, resource, rank))
                    holds.append(held + [(-1, 0, 0)] * (width - len(held)))
        request, starts, ends, self.resource, self.rank = np.array(rows, np.int64).reshape(-1, 5).T.copy()
        lanes, before_s, after_s = np.array(holds, np.int64).reshape(-1, width, 3).transpose(2, 0, 1).copy()
        first = np.searchsorted(request, np.arange(len(problem.requests) + 1))
        wanted_s, total_s, part_s, parts = demand.T.copy()
        self.spans = Spans(first, wanted_s, total_s, part_s, parts, request, starts, ends, lanes, before_s, after_s)
        self.requests = np.flatnonzero(np.diff(first))
        """The requests that have spans."""
        self.locked_s = sum(contact.duration_s for contact in self.locked)

    def of(self, request: int) -> slice:
        return slice(int(self.spans.first[request]), int(self.spans.first[request + 1]))

    def value(self, placement: Array) -> int:
        return self.locked_s + int((placement[:, 2] - placement[:, 1]).sum())

    def contacts(self, placement: Array) -> list[Contact]:
        return self.locked + [
            Contact(
                request=self.problem.requests[self.spans.request[span]].name,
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
            own = self.of(self.problem.request_index[contact.request])
            inside = (self.spans.start[own] <= contact.start) & (contact.end <= self.spans.end[own])
            inside &= self.resource[own] == self.resources.of_names(contact.antennas)
            if inside.any():
                rows.append((own.start + inside.argmax(), contact.start, contact.end))
        return np.array(rows, np.int64).reshape(-1, 3)

    def _demand(self) -> Array:
        demand = np.zeros((len(self.problem.requests), 4), np.int64)
        locked_s: Counter[str] = Counter()
        for contact in self.locked:
            locked_s[contact.request] += contact.duration_s
        for index in self.problem.elastic:
            request = self.problem.requests[index]
            wanted_s = request.duration_s - locked_s[request.name]
            total_s = max((request.min_duration_s or 0) - locked_s[request.name], request.min_part_s or 1)
            parts = wanted_s // request.min_part_s if request.min_part_s else int(not locked_s[request.name])
            demand[index] = wanted_s, total_s, (request.min_part_s or 0) if parts > 1 else total_s, parts
        return demand

    def _holds(self, index: int, resource: int) -> list[tuple[int, int, int]]:
        request, antennas = self.problem.requests[index], self.problem.scenario.antennas
        return [(self.antenna_count + int(self._satellite_of[index]), 0, 0)] + [
            (antenna, request.setup_s, request.teardown_s + antennas[antenna].turnaround_s)
            for antenna in self.resources.all[resource].antennas
        ]


def _without(start: int, end: int, closed: list[list[int]]) -> Iterator[tuple[int, int]]:
    for lo, hi in sorted(closed):
        if lo > start:
            yield start, lo
        start = max(start, hi)
    if start < end:
        yield start, end
