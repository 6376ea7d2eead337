"""`construct_schedule` and `solve`."""

from collections.abc import Callable, Iterable

import numpy as np

from ttcsched.checking.check import require_valid, require_valid_locks, valid_hint
from ttcsched.construct.registry import find_heuristic, run_heuristic
from ttcsched.construct.state import Heuristic, State
from ttcsched.kernels.arcs import usable_arcs
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.model.doubts import warn_of_doubts
from ttcsched.model.errors import InputError
from ttcsched.model.objective import exact_value, units_per_value
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.repair.exact import WholeCpSat
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Method, Run, check_options
from ttcsched.repair.preference import prefer
from ttcsched.repair.result import Initial, Progress, Result
from ttcsched.repair.rounds import Rounds
from ttcsched.runtime import defaults
from ttcsched.runtime.budget import Budget, Limit, stopping_on_interrupt
from ttcsched.runtime.team import Team
from ttcsched.runtime.warm_up import warm_up

_HYBRID_CANDIDATES_PER_SECOND, _USUAL_TASKS = 15_000, 8
"""On more candidates than this for each second of the limit, the hybrid would take too much of it. Those of a request
with more tasks count for more.
"""
_FINISH_S_PER_CONTACT = 2.5e-4


def construct_schedule(problem: Problem, heuristic: str | Heuristic) -> Result:
    """Run one constructive heuristic, with no search and no bound.

    ``heuristic`` is a built-in name, ``module:function``, or a function that takes a `State`.

    >>> import ttcsched
    >>> ttcsched.construct_schedule(ttcsched.generate(satellites=5), "first-set").bound is None
    True
    """
    name, function = find_heuristic(heuristic)
    warn_of_doubts(problem)
    warm_up()
    return constructed(expand(require_valid_locks(problem)), name, function)


def constructed(candidates: Candidates, name: str, heuristic: Heuristic) -> Result:
    problem, (schedule, runtime_s) = candidates.problem, run_heuristic(candidates, name, heuristic)
    value = float(exact_value(problem, schedule))
    return Result(
        problem=problem,
        schedule=schedule,
        value=value,
        initial=Initial(name, value),
        runtime_s=runtime_s,
        without_windows=_without_windows(candidates),
    )


def solve(
    problem: Problem,
    *,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    heuristic: str | Heuristic | None = None,
    hint: Schedule | None = None,
    gap: float = 0,
    method: Method = "default",
    fair: bool = False,
    without: Iterable[str] = (),
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a good schedule, and prove how far it can be from the best.

    Ctrl-C ends the run early and returns the best schedule so far.

    Parameters
    ----------
    time_limit_s, work_limit
        One of them; by default 60 seconds. A unit of work is very roughly a second. With a work limit, the same
        seed and number of workers give the same schedule every time.
    workers
        Threads. By default, one for each core.
    heuristic, hint
        Where to start: a heuristic as in `construct_schedule`, or a valid schedule. The result is never worse,
        unless it trades hours for fairness. By default the hybrid, or first-set if time is short; with an
        elastic request, max-value or fifo.
    gap
        Stop once (bound - value) / bound is at most this.
    method
        ``cp-sat`` and ``cp-sat-unhinted`` run CP-SAT on the model of `encode`, in place of the default method.
        ``cp-sat-tightened`` first finds prices, and tightens the model with them.
    fair
        For elastic requests: give up hours where that helps the worst-served missions.
    without
        Stages of the default method to leave out.
    progress
        Is told of each better value or bound.

    Examples
    --------
    >>> import ttcsched
    >>> result = ttcsched.solve(ttcsched.generate(satellites=10), time_limit_s=20)
    >>> result.status, result.gap
    ('optimal', 0.0)
    """
    if hint is not None and heuristic is not None:
        raise InputError("start from a hint or from a heuristic, not both")
    if fair and (problem.counted or method != "default"):
        raise InputError("the fairness option needs the default method, and a scenario whose requests are all elastic")
    limit, without = Limit.of(time_limit_s, work_limit, defaults.SOLVE_LIMIT), frozenset(without)
    workers = check_options(workers, seed, gap, method, without)
    warn_of_doubts(problem)
    warm_up()
    budget, ledger = Budget(*limit), Ledger(units_per_value(problem), gap, progress)
    with stopping_on_interrupt(budget), Team(workers) as team:
        candidates = expand(require_valid_locks(problem))
        name, start = _start(candidates, heuristic, hint, method, limit.amount)
        run = Run(team, np.random.default_rng(seed), without, fair)
        search: Rounds | WholeCpSat
        if method == "default":
            search = Rounds(candidates, start.contacts, ledger, run)
        else:
            search = WholeCpSat(candidates, start.contacts, method, ledger, run)
        ledger.note()
        search.run(budget.share(1, at_most=max(budget.left - _FINISH_S_PER_CONTACT * len(start), 0)))
        schedule = require_valid(problem, Schedule(prefer(candidates, search.contacts())))
    initial, value = exact_value(problem, start), exact_value(problem, schedule)
    if value < initial and not fair:  # Gains are rounded up where the objective's grid is too fine.
        schedule, value = start, initial
    certificate = ledger.certificate()
    if (bound := certificate.claim(problem)) < value:
        raise AssertionError(f"the bound {float(bound)} is below the value {float(value)}; please report this bug")
    return Result(
        problem=problem,
        schedule=schedule,
        value=float(value),
        bound=float(bound),
        status="optimal" if value == bound else "feasible",
        bound_source=ledger.bound_source,
        certificate=certificate,
        initial=Initial(name, float(initial)),
        runtime_s=ledger.elapsed_s,
        seed=seed,
        stages=ledger.stages,
        trace=(*ledger.trace, Progress(ledger.elapsed_s, float(value), float(bound), "end")),
        without_windows=_without_windows(candidates),
        interrupted=budget.interrupted.is_set(),
    )


def _start(
    candidates: Candidates,
    heuristic: str | Heuristic | None,
    hint: Schedule | None,
    method: Method,
    limit: float,
) -> tuple[str, Schedule]:
    problem = candidates.problem
    if method == "cp-sat-unhinted":
        if hint is not None or heuristic is not None:
            raise InputError("cp-sat-unhinted starts from nothing; use the method cp-sat with a hint or a heuristic")
        return "none", State(candidates).schedule()
    if hint is not None:
        return "hint", valid_hint(problem, hint)
    if heuristic is None:
        size = (np.diff(candidates.first) * np.maximum(candidates.chains.quota.sum(axis=1) / _USUAL_TASKS, 1)).sum()
        hurried = size > _HYBRID_CANDIDATES_PER_SECOND * max(limit, 5) / 2
        quick, careful = ("fifo", "max-value") if problem.elastic else ("first-set", "hybrid")
        heuristic = quick if hurried else careful
    name, function = find_heuristic(heuristic)
    return name, run_heuristic(candidates, name, function)[0]


def _without_windows(candidates: Candidates) -> tuple[str, ...]:
    problem = candidates.problem
    usable = {
        *candidates.requests.tolist(),
        *usable_arcs(problem, candidates.resources, problem.elastic).request.tolist(),
    }
    return tuple(request.name for index, request in enumerate(problem.requests) if index not in usable)
