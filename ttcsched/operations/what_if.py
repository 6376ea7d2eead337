"""What one request could get: alone, under changed terms, or around the other contacts of a schedule."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttcsched.construct.openings import Openings, Parts
from ttcsched.construct.state import State
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.model.periods import asked
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact
from ttcsched.operations.most_time import most_time


class Most(NamedTuple):
    """A request's fullest service. Unless it is ``proved``, a fuller one may exist."""

    contacts: list[Contact]
    proved: bool


class WhatIf:
    """One request in a small problem of its own, which is quick to solve many times over."""

    def __init__(self, problem: Problem, name: str) -> None:
        self.request, windows = problem.request(name), problem.scenario.windows
        own = windows.open_to(self.request.satellite, name)
        self._scenario = replace(problem.scenario, windows=windows.only(own, [name]))
        locked = tuple(contact for contact in problem.constraints.locked if contact.request == name)
        self._constraints = Constraints(locked=locked, now=problem.constraints.now)

    def alone(self, request: Request) -> Most:
        """The most that the request could get with the network to itself, and no outage."""
        return self._most(self._problem(request, with_outages=False), None, ())

    def around(self, busy: Busy, request: Request, keep: Collection[Contact] = ()) -> Most:
        """The most that it could get in the time that is not busy, keeping what it can of ``keep``."""
        return self._most(self._problem(request), busy, keep)

    def least_overdue(self, request: Request, busy: Busy | None = None) -> list[Contact]:
        """The contacts that leave it least overdue, however few: around what is ``busy``, or else alone."""
        candidates = expand(self._problem(request, with_outages=busy is not None), pooled=False, busy=busy)
        tie_break = np.full(len(candidates), 0.5 / asked(request, self._scenario))
        return candidates.contacts(State(candidates).richest_chain(0, tie_break, in_touch_s=1))

    def through(self, busy: Busy, never: Busy, keep: Collection[Contact]) -> list[Contact]:
        """The most that it could get by taking time that is ``busy``, but as little as it can and none of ``never``."""
        problem = self._problem(self.request)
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

    def _problem(self, request: Request, with_outages: bool = True) -> Problem:
        scenario = self._scenario if with_outages else replace(self._scenario, outages=())
        return Problem([request], scenario, self._constraints)

    def _most(self, problem: Problem, busy: Busy | None, keep: Iterable[Contact]) -> Most:
        if problem.elastic:
            return Most(*most_time(Tracking(problem, busy)))
        candidates = expand(problem, pooled=False, busy=busy)
        score, state = np.zeros(len(candidates)), State(candidates)
        score[candidates.selection(keep)] = 1
        return Most(candidates.contacts(state.best_chain(0, score)), state.exact)


def _taken_s(problem: Problem, busy: Busy, contact: Contact) -> int:
    spans = np.concatenate([busy.antennas[problem.scenario.antenna_index[name]] for name in contact.antennas])
    return int(np.maximum(np.minimum(spans[:, 1], contact.end) - np.maximum(spans[:, 0], contact.start), 0).sum())
