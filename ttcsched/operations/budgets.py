"""`solve_budgets`: what each budget buys, and the most that it could."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ttcsched.model.accounts.bills import excesses, needed_budget
from ttcsched.model.errors import InputError
from ttcsched.model.objective import level_values
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.repair.result import Progress, Result
from ttcsched.repair.solve import solve
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit, Timer

_MOST_POINTS = 100
_NEIGHBOURS = (1.1, 0.9, 1.25, 0.75)
"""The budgets that are tried beside the present one, as shares of it."""


def solve_budgets(
    problem: Problem,
    budgets: Iterable[float] | int = defaults.BUDGET_POINTS,
    *,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> tuple[Result, ...]:
    """Solve the problem under each of these budgets, in place of its own. The results come in order of budget.

    A number in place of the budgets stands for so many, in equal steps up to the bill of a plan that has no budget.
    If the problem has a budget of its own, half of them are that one and its neighbours. Each solve starts from the
    plan before it, so more money never buys less. The limit is for all of them together, and by default 60 seconds.

    >>> import ttcsched
    >>> results = ttcsched.solve_budgets(ttcsched.read_problem("suite:bills-4"), [200, 400], work_limit=0.2)
    >>> [each.problem.scenario.budget for each in results], results[0].value < results[1].value
    ([200, 400], True)
    """
    if not problem.scenario.has_costs:
        raise InputError("no station or antenna has a cost, so every budget buys the same")
    amounts = [] if isinstance(budgets, int) else sorted(set(budgets))
    count = budgets if isinstance(budgets, int) else len(amounts)
    if not 1 <= count <= _MOST_POINTS:
        raise InputError(f"there must be from 1 to {_MOST_POINTS} budgets, not {count}")
    limit = RunLimit.of(time_limit_s, work_limit, defaults.SOLVE_LIMIT)
    results = list[Result]()
    timer = Timer(*limit)
    solve_count = count if amounts else count + 1  # A solve without a budget tells how far the steps go.
    each = limit.amount / solve_count

    def solved(own: Problem, amount: float, hint: Schedule | None) -> Result:
        return solve(
            own, hint=hint, **limit._replace(amount=amount).arguments, workers=workers, seed=seed, progress=progress
        )

    starts: list[Result] = []
    if not amounts:
        free = solved(_under(problem, None), each, None)
        amounts = _amounts_up_to(problem, needed_budget(free.problem, free.schedule), count)
        if free.interrupted:
            return (replace(solved(_under(problem, amounts[-1]), 0, free.schedule), interrupted=True),)
        starts.append(free)
    for nth, amount in enumerate(amounts):
        own = _under(problem, amount)
        affordable = [start.schedule for start in (*starts, *results[-1:]) if not excesses(own, start.schedule)]
        hint = max(affordable, key=partial(level_values, problem), default=None)
        results.append(solved(own, each if limit.by_work else timer.left / (len(amounts) - nth), hint))
        if results[-1].interrupted:
            break
    return tuple(results)


def _amounts_up_to(problem: Problem, most: Fraction, count: int) -> list[float]:
    """Return so many budgets: those around the problem's own, and equal steps of which the last pays the ``most``."""
    committed = sum(each.seconds * each.per_second for each in problem.scenario.commitments)
    least = max(0.01 + float(committed), float(needed_budget(problem, Schedule(problem.locked))))
    present = problem.scenario.budget
    near = [present, *(_rounded(share * present) for share in _NEIGHBOURS)][: count // 2] if present else []
    steps = count - len(near)
    equal = (_rounded(least + (float(most) - least) * nth / steps) for nth in range(1, steps))
    return sorted({max(amount, least) for amount in (*near, *equal, math.ceil(100 * most) / 100)})


def _under(problem: Problem, budget: float | None) -> Problem:
    return replace(problem, scenario=replace(problem.scenario, budget=budget))


def _rounded(amount: float) -> float:
    return float(f"{amount:.3g}")
