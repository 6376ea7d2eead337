"""Searches for plans that keep most of an old one: around its contacts, or with a bonus for each one that stays."""

import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ttcsched.checking.check import check, require_valid
from ttcsched.kernels.candidates import Candidates
from ttcsched.model.errors import InputError
from ttcsched.model.history import whole_plan, with_all_legs
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.operations.survivors import is_previous
from ttcsched.repair.levels.weights import weighted_goal
from ttcsched.repair.log import Log
from ttcsched.repair.options import Run
from ttcsched.repair.result import Result
from ttcsched.repair.search import Search
from ttcsched.runtime.timer import Timer

_STEADY_UNITS = 1000
"""A typical gain in a search with a bonus, so that a small bonus is a whole number too."""


def filled(
    problem: Problem, start: Schedule, previous: Collection[Contact], solve: Callable[[Problem, Schedule], Result]
) -> Schedule:
    """Return the best plan found in which the ``previous`` contacts of ``start`` stay where they are."""
    held = set(start) - with_all_legs(problem, set(start).difference(previous, problem.locked), start.contacts)
    locked = (*problem.constraints.locked, *sorted(held.difference(problem.locked)))
    with warnings.catch_warnings(action="ignore"):  # They would be about locks that the user has not set.
        try:
            found = solve(replace(problem, constraints=replace(problem.constraints, locked=locked)), start).schedule
        except InputError:
            return start
    # The rules ask less of a lock than of other contacts, as that it need not follow its leader.
    plan = whole_plan(problem, found)
    return start if plan == start or check(problem, plan) else plan


def with_a_bonus(candidates: Candidates, start: Schedule, ratios: Sequence[float], run: Run, timer: Timer) -> Schedule:
    """Search with these ratios between levels, on gains that also reward keeping an old contact."""
    problem = candidates.problem
    least_units = 1 if problem.objective == "hours" and not problem.prefer else _STEADY_UNITS
    goal = weighted_goal(problem, ratios, least_units=least_units)
    candidates = candidates.under(goal)
    bonus = max(round(run.bonus * candidates.typical_gain), 1)
    candidates = candidates.with_gain(candidates.gain + bonus * is_previous(candidates, run.previous))
    log = Log(goal.gains)
    log.step = 1
    search = Search(candidates, start.contacts, log, run)
    search.run(timer)
    return require_valid(problem, whole_plan(problem, search.contacts()))
