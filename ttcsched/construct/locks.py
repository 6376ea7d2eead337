"""Joins locked contacts by CP-SAT, where requests compete for time or money between them, or have links."""

from collections.abc import Collection

import numpy as np

from ttcsched.checking.check import check
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.instance import instance_of
from ttcsched.model.errors import InputError
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule

_MOST_WORK = 10.0


class UnbridgedError(InputError):
    """No free contact keeps the maximum gap between the locked contacts of this ``request``."""

    request: str


def free_contact(problem: Problem) -> str:
    """Return what a message calls a contact that could be placed between two locks."""
    return "free contact" if problem.scenario.budget is None else "free contact within the budget"


def too_far_apart(problem: Problem) -> list[tuple[Contact, ...]]:
    """Return the locked contacts of each maximum gap that the locks would break if they stood alone."""
    return [each.contacts for each in check(problem, Schedule(problem.locked)) if each.rule == "max-gap"]


def unbridged(problem: Problem, among: Collection[int]) -> list[int]:
    """Return those of these requests whose locks are too far apart to stand alone."""
    if not (problem.locked and among):
        return []
    return sorted(set(among).intersection(problem.request_index[pair[0].request] for pair in too_far_apart(problem)))


def join_locks_together(candidates: Candidates, requests: Collection[int]) -> list[Contact]:
    """Return valid contacts with every lock, for these requests and the enumerated ones that have locks.

    If there are none, an `UnbridgedError` names the first of the requests.
    """
    from ortools.sat.python import cp_model

    from ttcsched.encoding.model import Encoding

    problem = candidates.problem
    needed = candidates.chains.has_locks[candidates.request] | np.isin(candidates.request, list(requests))
    interval_requests = set(requests).intersection(problem.requests_with(Rule.INTERVALS))
    encoding = Encoding(instance_of(candidates.subset(needed), among=interval_requests))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = _MOST_WORK
    solver.parameters.stop_after_first_solution = True
    solver.parameters.catch_sigint_signal = False
    if solver.solve(encoding.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return encoding.contacts(list(solver.response_proto.solution))
    name = problem.requests[next(iter(requests))].name
    contacts = "; ".join(str(c) for c in problem.locked if c.request == name)
    error = UnbridgedError(
        f"no {free_contact(problem)} keeps the maximum gap around the locked contacts of {name}: {contacts}"
    )
    error.request = name
    raise error
