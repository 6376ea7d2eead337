"""What one request could get: alone, under changed terms, or around the other contacts of a schedule."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from ttcsched.construct.openings import Openings, Parts
from ttcsched.construct.state import State
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact


class WhatIf:
    """One request in a small problem of its own, which is quick to solve many times over."""

    def __init__(self, problem: Problem, name: str) -> None:
        self.request, windows = problem.request(name), problem.scenario.windows
        own = windows.open_to(self.request.satellite, name)
        self._scenario = replace(problem.scenario, windows=windows.only(own, [name]))
        locked = tuple(contact for contact in problem.constraints.locked if contact.request == name)
        self._constraints = Constraints(locked=locked, now=problem.constraints.now)

    def alone(self, request: Request) -> list[Contact]:
        """The most that the request could get with the network to itself, and no outage."""
        return self._best(Problem([request], replace(self._scenario, outages=()), self._constraints), None, ())

    def around(self, busy: Busy, request: Request, keep: Collection[Contact] = ()) -> list[Contact]:
        """The most that it could get in the time that is not busy, keeping what it can of ``keep``."""
        return self._best(Problem([request], self._scenario, self._constraints), busy, keep)

    def through(self, busy: Busy, never: Busy, keep: Collection[Contact]) -> list[Contact]:
        """The most that it could get by taking time that is ``busy``, but as little as it can and none of ``never``."""
        problem = Problem([self.request], self._scenario, self._constraints)
        if self.request.elastic:
            tracking = Tracking(problem, never)
            openings = Openings(tracking)

            def rank(parts: Parts) -> Array:
                contacts = tracking.contacts(np.column_stack(parts[:3]))[len(tracking.locked) :]
                return np.array([_taken_s(problem, busy, contact) / 2 - contact.duration_s for contact in contacts])

            openings.serve(rank)
            return openings.contacts()
        candidates = expand(problem, pooled=False, busy=never)
        score = -1e3 * candidates.clashes(busy)
        score[candidates.selection(keep)] += 1
        return candidates.contacts(State(candidates).best_chain(0, score))

    def _best(self, problem: Problem, busy: Busy | None, keep: Iterable[Contact]) -> list[Contact]:
        if problem.elastic:
            openings = Openings(Tracking(problem, busy))
            openings.serve(lambda parts: parts.start - parts.end)
            return openings.contacts()
        candidates = expand(problem, pooled=False, busy=busy)
        score = np.zeros(len(candidates))
        score[candidates.selection(keep)] = 1
        return candidates.contacts(State(candidates).best_chain(0, score))


def _taken_s(problem: Problem, busy: Busy, contact: Contact) -> int:
    spans = np.concatenate([busy.antennas[problem.scenario.antenna_index[name]] for name in contact.antennas])
    return int(np.maximum(np.minimum(spans[:, 1], contact.end) - np.maximum(spans[:, 0], contact.start), 0).sum())
