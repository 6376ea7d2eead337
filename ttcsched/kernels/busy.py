"""The time that outages and fixed contacts take from everyone else."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ttcsched.model.accounts.holds import holds_of
from ttcsched.model.arrays import Array, groups, overlapping
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER


class Holds(NamedTuple):
    """What each of some contacts holds, as in those columns of `Spans`."""

    resources: Array
    before_s: Array
    after_s: Array


class Busy:
    """When each antenna and each satellite is taken: by outages, by the past, by locks and by ``fixed`` contacts.

    Each has an array of (start, end) rows. So has each satellite and antenna that an outage keeps ``apart``.
    """

    def __init__(self, problem: Problem, fixed: Iterable[Contact] = ()) -> None:
        scenario, now = problem.scenario, problem.constraints.frozen_until
        antennas = [[] if now is None else [(-FOREVER, now)] for _ in scenario.antennas]
        satellites: dict[str, list[tuple[int, int]]] = {}
        for antenna, outages in enumerate(scenario.outages_by_antenna):
            antennas[antenna] += outages
        apart: dict[tuple[str, int], list[tuple[int, int]]] = {}
        for outage in (outage for outage in scenario.outages if outage.satellite):
            if not outage.antenna:
                satellites.setdefault(outage.satellite, []).append((outage.start, outage.end))
            for antenna in scenario.antennas_at(outage.antenna) if outage.antenna else ():
                apart.setdefault((outage.satellite, antenna), []).append((outage.start, outage.end))
        for contact in (*problem.locked, *fixed):
            satellites.setdefault(problem.request(contact.request).satellite, []).append((contact.start, contact.end))
            for antenna, start, end in holds_of(problem, contact):
                antennas[antenna].append((start, end))
        self.antennas = [_rows(spans) for spans in antennas]
        self.satellites = {name: _rows(spans) for name, spans in satellites.items()}
        self.apart = {pair: _rows(spans) for pair, spans in apart.items()}

    def satellite(self, name: str) -> Array:
        return self.satellites.get(name, _rows([]))

    def beside(self, problem: Problem) -> "Busy":
        """With the time that the locks of another problem on the same network take."""
        other = Busy(problem)
        other.antennas = [np.concatenate(pair) for pair in zip(self.antennas, other.antennas, strict=True)]
        other.satellites = self.satellites | {
            name: np.concatenate([self.satellite(name), spans]) for name, spans in other.satellites.items()
        }
        return other

    def meets(self, problem: Problem, contact: Contact) -> bool:
        """Whether a contact needs any of this time."""
        needs = [(self.antennas[antenna], start, end) for antenna, start, end in holds_of(problem, contact)]
        satellite, index = problem.request(contact.request).satellite, problem.scenario.antenna_index
        pairs = (self.apart.get((satellite, index[name]), _rows([])) for name in contact.antennas)
        needs += [(taken, contact.start, contact.end) for taken in (self.satellite(satellite), *pairs)]
        return any(((taken[:, 0] < end) & (start < taken[:, 1])).any() for taken, start, end in needs)


def _rows(spans: list[tuple[int, int]]) -> Array:
    return np.array(spans, np.int64).reshape(-1, 2)


def free_pieces(starts: Array, ends: Array, holds: Holds, taken: list[Array]) -> tuple[Array, Array, Array]:
    """Of these arcs or spans, the position, start and end of each stretch whose resources are not ``taken``."""
    hit = np.zeros(len(starts), bool)
    for resources, before_s, after_s in zip(*(column.T for column in holds), strict=True):
        for resource, on in groups(resources):
            if resource >= 0 and len(taken[resource]):
                hit[on] |= overlapping(starts[on] - before_s[on], ends[on] + after_s[on], *taken[resource].T) > 0
    pieces = []
    for arc in np.flatnonzero(hit).tolist():
        start, end, held = (
            int(starts[arc]),
            int(ends[arc]),
            zip(*(column[arc] for column in holds), strict=True),
        )
        closed = np.concatenate(
            [taken[resource] + (-after_s, before_s) for resource, before_s, after_s in held if resource >= 0]
        )
        pieces += [
            (arc, *each)
            for each in _without(start, end, closed[(closed[:, 0] < end) & (closed[:, 1] > start)].tolist())
        ]
    whole = np.column_stack([np.arange(len(hit)), starts, ends])[~hit]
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
