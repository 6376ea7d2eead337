"""As much of an old plan as is still valid, from which a replan starts."""

from collections.abc import Iterable

import numpy as np

from ttcsched.checking.check import check
from ttcsched.construct.openings import Openings
from ttcsched.construct.spending import affordable
from ttcsched.construct.state import State
from ttcsched.construct.ways import ways_of
from ttcsched.kernels.busy import busy_time
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.intervals import intervals_of
from ttcsched.model.arrays import Array
from ttcsched.model.history import whole_plan, with_all_legs
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.repair.soft_terms import still_suitable


def surviving(candidates: Candidates, previous: tuple[Contact, ...]) -> Schedule:
    """Return a valid plan with as many of the ``previous`` contacts as are found to fit."""
    problem = candidates.problem
    state = State(candidates)
    gain = np.where(is_previous(candidates, previous), 1.0, -1e3)
    tied = set(problem.requests_with(Rule.DEPENDENT))
    for request in (request for request in state.requests() if request not in tied):
        chain = state.richest_chain(request, gain[candidates.of(request)], in_touch_s=0, forfeit=0)
        state.assign(request, chain, check=False)
    contacts = set(state.schedule())
    elastic = ways_of(problem).part_by_part
    if elastic:
        intervals = intervals_of(problem, busy_time(problem, contacts), among=elastic)
        openings = Openings(intervals)
        openings.restore(still_suitable(intervals, previous))
        contacts.update(openings.contacts())
    of_tied = {each for each in previous if problem.request_index[each.request] in tied}
    contacts |= what_fits(problem, contacts, of_tied - contacts)
    kept = affordable(problem, contacts)
    return State(candidates).schedule() if kept is None else whole_plan(problem, kept)


def is_previous(candidates: Candidates, previous: Iterable[Contact]) -> Array:
    found = np.zeros(len(candidates), bool)
    for contact in previous:
        found[candidates.matching(contact)] = True
    return found


def what_fits(problem: Problem, valid: set[Contact], more: set[Contact]) -> set[Contact]:
    """Return those of ``more`` that can join the valid contacts. Each violation loses its last contact."""
    while more:
        violations = [each for each in check(problem, whole_plan(problem, valid | more)) if each.rule != "budget"]
        if not violations:
            break
        involved = (more.intersection(each.contacts) for each in violations)
        faulty = [max(own) for own in involved if own]
        if not faulty:
            return set()
        more = more - with_all_legs(problem, faulty, more)
    return more
