"""The time that outages and fixed contacts take from everyone else."""

from collections.abc import Iterable

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER


class Busy:
    """When each antenna and each satellite is taken: by outages, by the past, by locks and by ``fixed`` contacts.

    Each has an array of (start, end) rows.
    """

    def __init__(self, problem: Problem, fixed: Iterable[Contact] = ()) -> None:
        scenario, now = problem.scenario, problem.constraints.now
        antennas = [[] if now is None else [(-FOREVER, now)] for _ in scenario.antennas]
        satellites: dict[str, list[tuple[int, int]]] = {}
        for antenna, outages in enumerate(scenario.outages_by_antenna):
            antennas[antenna] += outages
        for contact in (*problem.constraints.locked, *fixed):
            satellites.setdefault(problem.request(contact.request).satellite, []).append((contact.start, contact.end))
            for antenna, start, end in holds_of(problem, contact):
                antennas[antenna].append((start, end))
        self.antennas = [_rows(spans) for spans in antennas]
        self.satellites = {name: _rows(spans) for name, spans in satellites.items()}

    def satellite(self, name: str) -> Array:
        return self.satellites.get(name, _rows([]))

    def meets(self, problem: Problem, contact: Contact) -> bool:
        """Whether a contact needs any of this time."""
        needs = [(self.antennas[antenna], start, end) for antenna, start, end in holds_of(problem, contact)]
        needs.append((self.satellite(problem.request(contact.request).satellite), contact.start, contact.end))
        return any(((taken[:, 0] < end) & (start < taken[:, 1])).any() for taken, start, end in needs)


def holds_of(problem: Problem, contact: Contact) -> list[tuple[int, int, int]]:
    """The antenna, start and end of each of a contact's holds (rule 5)."""
    request, scenario = problem.request(contact.request), problem.scenario
    return [
        (
            index,
            contact.start - request.setup_s,
            contact.end + request.teardown_s + scenario.antennas[index].turnaround_s,
        )
        for index in (scenario.antenna_index[name] for name in contact.antennas)
    ]


def _rows(spans: list[tuple[int, int]]) -> Array:
    return np.array(spans, np.int64).reshape(-1, 2)
