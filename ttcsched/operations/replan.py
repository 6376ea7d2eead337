"""`replan`: keep the past, recover the value, and then change as little as possible."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ttcsched.checking.certificate import overall
from ttcsched.checking.check import require_valid, require_valid_locks
from ttcsched.checking.check_links import warn_of_loose_links
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand, regained
from ttcsched.model.errors import InputError
from ttcsched.model.history import whole_plan
from ttcsched.model.objective import level_values, levels
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.operations.changes import Changes, changes_between, with_lineage
from ttcsched.operations.keeping import kept_and_matched, without_forgotten
from ttcsched.operations.survivors import is_previous, surviving
from ttcsched.repair.levels.weights import HEAVY, weighted_goal
from ttcsched.repair.log import Log
from ttcsched.repair.options import Run, check_options
from ttcsched.repair.result import Progress, Result
from ttcsched.repair.search import Search
from ttcsched.repair.solve import solve
from ttcsched.runtime import defaults
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget, Limit, stopping_on_interrupt
from ttcsched.runtime.team import Team

_VALUE_SHARE, _SEARCHES = 0.3, 5
"""The share of the time that goes to value alone, and the number of searches for a steady plan after it."""
_STEADY_UNITS = 1000
"""A typical gain in those searches, so that a small bonus is a whole number too."""
_FIRST_BONUS, _TIE_BONUS = 0.4, 1e-3
"""What keeping a contact is worth in the first of them, as a share of a typical gain; and with no tolerance."""


@dataclass(frozen=True)
class Replan:
    """``result.problem`` holds the past and the locks, and its bound is for plans that keep them."""

    result: Result
    changes: Changes


def replan(
    problem: Problem,
    schedule: Schedule,
    now: int,
    *,
    locked: Iterable[Contact] = (),
    tolerance: float = defaults.REPLAN_TOLERANCE,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Replan:
    """Repair ``schedule`` for ``problem``, which has changed: by an outage, a new request or fresh orbits.

    Contacts that start before ``now`` stay, unless an outage cuts one short, and so do those whose setup has begun.
    Those from before the horizon stay too, and count for nothing. The ``locked`` ones, and those that the schedule
    marks, stay locked, and follow their windows if those have shifted. Of the plans found within ``tolerance`` of the
    best value, the one with the fewest changes is returned. With several levels, only the last has a tolerance. The
    default time limit is 8 seconds.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=10)
    >>> plan = ttcsched.solve(problem, work_limit=1).schedule
    >>> len(ttcsched.replan(problem, plan, ttcsched.utc("2025-03-12T06:00"), work_limit=1).changes)
    0
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be a fraction from 0 to below 1, not {tolerance}")
    limit, workers = Limit.of(time_limit_s, work_limit, defaults.REPLAN_LIMIT), check_options(workers, seed)
    budget = Budget(*limit)
    now = Constraints(now=now).now or 0
    locked = {*locked, *schedule.locked, *problem.constraints.locked}
    problem = replace(problem, constraints=Constraints())
    schedule = without_forgotten(problem, schedule)
    kept, matched = kept_and_matched(problem, schedule, locked, now)
    problem = require_valid_locks(replace(problem, constraints=Constraints(locked=tuple(sorted(kept)), now=now)))
    previous = tuple(sorted(set(matched.values()) - kept))
    candidates = expand(problem, pooled=False, thinning=Thinning(kept=previous))
    survivors = surviving(candidates, previous)
    # With no value to give up, most of the time goes to finding it.
    first = limit._replace(amount=(_VALUE_SHARE if tolerance else 2 * _VALUE_SHARE) * budget.left)
    best = solve(problem, hint=survivors, **first.arguments, workers=workers, seed=seed, progress=progress)
    budget.charge(first.amount * STEPS_PER_WORK)
    if candidates.is_thinned:
        candidates = expand(problem, pooled=False, thinning=Thinning(kept=(*previous, *best.schedule)))
    plans = {plan: level_values(problem, plan) for plan in (survivors, best.schedule)}
    trace, late_s = list(best.trace[:-1]), 0 if budget.by_work else budget.used - best.runtime_s

    def good_enough(plan: Schedule) -> bool:
        *earlier, last = max(plans.values())
        return plans[plan] >= (*earlier, last - abs(last) * Fraction(tolerance))

    # Bisect on the bonus: the larger it is, the steadier the plan and the lower its value.
    bonus, safe, excessive = _FIRST_BONUS if tolerance else _TIE_BONUS, 0.0, math.inf
    with stopping_on_interrupt(budget), Team(workers) as team:
        for left in range(_SEARCHES if tolerance else 1, 0, -1):
            if (
                best.interrupted
                or not budget.left
                or (best.status == "optimal" and plans[survivors] == plans[best.schedule])
            ):
                break
            run = Run(team, np.random.default_rng([seed, left]), previous=previous, bonus=bonus)
            start = survivors if problem.tracked and tolerance and left % 2 else max(plans, key=plans.__getitem__)
            plan = require_valid(problem, _steady_search(candidates, start, run, budget.share(1 / left)))
            plans[plan] = level_values(problem, plan)
            if plans[plan] == max(plans.values()) and (value := float(overall(problem, plans[plan]))) > trace[-1].value:
                time_s = best.runtime_s if budget.by_work else budget.used - late_s
                trace.append(Progress(time_s, value, trace[-1].bound, "replan"))
                if progress:
                    progress(trace[-1])
            safe, excessive = (bonus, excessive) if good_enough(plan) else (safe, bonus)
            bonus = math.sqrt(safe * excessive) if safe and excessive < math.inf else bonus * (2.5 if safe else 0.25)
    ranked = sorted(filter(good_enough, plans), key=plans.__getitem__, reverse=True)
    plan = min(ranked, key=lambda each: len(changes_between(schedule, each, matched)))
    value, changes = float(overall(problem, plans[plan])), changes_between(schedule, plan, matched)
    if plan != best.schedule:
        warn_of_loose_links(problem, plan)
    assert best.certificate
    certificate = best.certificate.with_floors(plans[plan][:-1])
    runtime_s = best.runtime_s if budget.by_work else budget.used
    result = replace(
        best,
        schedule=with_lineage(schedule, plan, changes, now, problem.scenario.start),
        value=value,
        bound=float(certificate.claim(problem)),
        certificate=certificate,
        status="optimal" if plans[plan] == certificate.claims(problem) else "feasible",
        interrupted=best.interrupted or budget.interrupted.is_set(),
        runtime_s=runtime_s,
        trace=(
            *trace,
            best.trace[-1]._replace(time_s=runtime_s - late_s, value=float(overall(problem, max(plans.values())))),
        ),
    )
    return Replan(result, changes)


def _steady_search(candidates: Candidates, start: Schedule, run: Run, budget: Budget) -> Schedule:
    """The default method, on gains that also reward keeping an old contact."""
    problem = candidates.problem
    least_units = 1 if problem.objective == "hours" and not problem.prefer else _STEADY_UNITS
    goal = weighted_goal(problem, [HEAVY] * (len(levels(problem)) - 1), least_units=least_units)
    candidates = regained(candidates, goal)
    bonus = max(round(run.bonus * candidates.typical_gain), 1)
    candidates = candidates.with_gain(candidates.gain + bonus * is_previous(candidates, run.previous), goal)
    log = Log(goal.gains)
    log.step = 1
    search = Search(candidates, start.contacts, log, run)
    search.run(budget)
    return whole_plan(problem, search.contacts())
