"""`solve_budgets`: what each budget buys, and the most that it could."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ttcsched.model.accounts.bills import ceiling, total_bill
from ttcsched.model.errors import InputError
from ttcsched.model.history import billed
from ttcsched.model.problem import Problem
from ttcsched.repair.result import Progress, Result
from ttcsched.repair.solve import solve
from ttcsched.runtime import defaults
from ttcsched.runtime.budget import Budget, Limit

_MOST_POINTS = 100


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
    Each solve starts from the plan before it, so more money never buys less. The limit is for all of them together,
    and by default 60 seconds.

    >>> import ttcsched
    >>> results = ttcsched.solve_budgets(ttcsched.read_problem("suite:bills-4"), [200, 400], work_limit=0.2)
    >>> [each.problem.scenario.budget for each in results], results[0].value < results[1].value
    ([200, 400], True)
    """
    if not problem.scenario.has_costs:
        raise InputError("no station or antenna has a cost, so every budget buys the same")
    amounts = [] if isinstance(budgets, int) else sorted(set(budgets))
    if not 1 <= (count := budgets if isinstance(budgets, int) else len(amounts)) <= _MOST_POINTS:
        raise InputError(f"there must be from 1 to {_MOST_POINTS} budgets, not {count}")
    limit, results = Limit.of(time_limit_s, work_limit, defaults.SOLVE_LIMIT), list[Result]()
    clock, each = Budget(*limit), limit.amount / (count + (not amounts))

    def solved(own: Problem, amount: float) -> Result:
        hint = results[-1].schedule if results else None
        return solve(
            own, hint=hint, **limit._replace(amount=amount).arguments, workers=workers, seed=seed, progress=progress
        )

    if not amounts:
        free = solved(_under(problem, None), each)
        most = float(total_bill(problem.scenario, billed(free.problem, free.schedule).contacts))
        least = float(ceiling(_under(problem, 0.01 + float(total_bill(problem.scenario, ())))) or 0)
        amounts = sorted({max(_rounded(least + (most - least) * nth / count), least) for nth in range(1, count + 1)})
    for nth, own in enumerate([_under(problem, amount) for amount in amounts]):
        results.append(solved(own, each if limit.by_work else clock.left / (len(amounts) - nth)))
        if results[-1].interrupted:
            break
    return tuple(results)


def _under(problem: Problem, budget: float | None) -> Problem:
    return replace(problem, scenario=replace(problem.scenario, budget=budget))


def _rounded(amount: float) -> float:
    return float(f"{amount:.3g}")
