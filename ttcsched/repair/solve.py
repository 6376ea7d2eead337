"""`construct_schedule` and `solve`."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import Certificate, overall
from ttcsched.checking.check import require_valid, valid_hint
from ttcsched.checking.check_links import warn_of_loose_links
from ttcsched.construct.bookings import plannable
from ttcsched.construct.state import State
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.methods.lookup import GivenMethod, find_method
from ttcsched.methods.run import Point
from ttcsched.methods.running import Outcome, run_method
from ttcsched.model.errors import InputError
from ttcsched.model.history import whole_plan, with_locks_of
from ttcsched.model.objective import exact_value, level_values, levels
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.validation.warnings import warn_of_input
from ttcsched.repair.levels.lexicographic import Lexicographic, new_search
from ttcsched.repair.log import Log
from ttcsched.repair.options import Run, Solver, check_options, tolerances_of
from ttcsched.repair.preference import prefer
from ttcsched.repair.result import Initial, Progress, Result, StageReport
from ttcsched.repair.shut_out import without_windows
from ttcsched.runtime import defaults
from ttcsched.runtime.stopwatch import now_s
from ttcsched.runtime.team import Team
from ttcsched.runtime.timer import STEPS_PER_WORK, RunLimit, Timer, stopping_on_interrupt

_HYBRID_CANDIDATES_PER_SECOND = 7500
"""With more candidates than this for each second of the limit, the careful heuristics would take too much of it."""
_SHORTEST_HYBRID_S = 5
"""For that choice, no limit counts as shorter than this."""
_USUAL_TASKS = 8
"""The candidates of a request with more contacts than this count for more there."""
_CANDIDATES_PER_SECOND = 5000
"""With more candidates than this for each second of the limit, sliding requests with fine steps are thinned."""
_FEWEST_CANDIDATES = 100_000
"""They are never thinned to fewer than this."""
START_SHARE = 1 / 3
"""A search method that gives the first schedule gets this share of the limit."""
_FINISH_S_PER_CONTACT = 2.5e-4
"""The search leaves this much time for each contact, in which the schedule is checked."""


def construct_schedule(
    problem: Problem,
    heuristic: GivenMethod,
    *,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
) -> Result:
    """Run one heuristic or one search method by itself, with no bound.

    ``heuristic`` is a built-in name, ``file.py:function(keyword=1)``, or a function that takes a `State`. A search
    method also takes a `SearchRun`, which has the ``seed`` and the limit: by default 10 seconds.

    >>> import ttcsched
    >>> ttcsched.construct_schedule(ttcsched.generate(satellites=5), "first-set").bound is None
    True
    >>> result = ttcsched.construct_schedule(ttcsched.generate(satellites=5), "genitor", work_limit=0.01)
    >>> result.curve[-1].value == result.value
    True
    """
    method = find_method(heuristic)
    limit = RunLimit.of(time_limit_s, work_limit, defaults.SEARCH_LIMIT)
    check_options(1, seed)
    warn_of_input(problem)
    candidates = expand(plannable(problem), thinning=Thinning())
    if not method.searches:
        return result_of(candidates, method.name, run_method(candidates, method))
    timer = Timer(*limit)
    with stopping_on_interrupt(timer):
        outcome = run_method(candidates, method, limit, seed, timer.interrupted)
    return replace(result_of(candidates, method.name, outcome), seed=seed, interrupted=timer.interrupted.is_set())


def result_of(candidates: Candidates, name: str, outcome: Outcome) -> Result:
    """Return what a method of this name made of some candidates, as a result without a bound."""
    problem = candidates.problem
    value = float(exact_value(problem, outcome.schedule))
    return Result(
        problem=problem,
        schedule=outcome.schedule,
        value=value,
        initial=Initial(name, value),
        runtime_s=outcome.runtime_s,
        curve=outcome.curve,
        without_windows=without_windows(candidates),
        was_stopped=outcome.was_stopped,
    )


def solve(
    problem: Problem,
    *,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    heuristic: GivenMethod | None = None,
    hint: Schedule | None = None,
    gap: float = 0,
    tolerance: float | Sequence[float] = 0,
    method: Solver = "default",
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
    heuristic
        The method to start from, as in `construct_schedule`. A search method gets a third of the limit. By default
        the hybrid, or first-set if time is short; with an elastic request, max-value or fifo.
    hint
        A valid schedule to start from instead, whose ``locked`` contacts stay. The result is never worse than its
        start, unless it is allowed to trade by ``fair`` or ``tolerance``.
    gap
        Stop once (bound - value) / bound is at most this.
    tolerance
        The share of a level's best value that may be given up where that helps a later level. One number stands
        for every level, and a sequence has one for each level but the last.
    method
        ``cp-sat`` and ``cp-sat-unhinted`` run CP-SAT on the model of `encode`, in place of the default method.
        ``cp-sat-tightened`` first finds prices, and tightens the model with them.
    fair
        For elastic requests: give up hours where that helps the worst-served missions.
    without
        Stages of the default method to leave out, such as ``beliefs``, ``close`` or ``chains``. The name ``anneal``
        stands for five of the annealer's operators. docs/method.md lists them all.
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
    if fair:
        _require_fairness_to_apply(problem, method)
    limit = RunLimit.of(time_limit_s, work_limit, defaults.SOLVE_LIMIT)
    without = frozenset(without)
    workers = check_options(workers, seed, gap, method, without)
    tolerances = tolerances_of(problem, tolerance, method)
    if hint is not None:
        problem = with_locks_of(problem, hint)
    warn_of_input(problem)

    timer = Timer(*limit)
    begun = now_s()
    with stopping_on_interrupt(timer), Team(workers) as team:
        problem = plannable(problem)
        if hint is not None:
            hint = valid_hint(problem, hint)
        most = max(_CANDIDATES_PER_SECOND * limit.amount, _FEWEST_CANDIDATES) if method == "default" else math.inf
        candidates = expand(problem, thinning=Thinning(most, kept=hint or ()))
        name, first = _start(candidates, heuristic, hint, method, timer, seed)
        start = first.schedule
        run = Run(team, np.random.default_rng(seed), without, fair, method, tolerances)
        search_time = timer.share(at_most=max(timer.left - _FINISH_S_PER_CONTACT * len(start), 0))
        found = _search(candidates, start, run, search_time, gap, progress, begun)
        preferred = prefer(candidates, found.contacts, run, is_thorough=run.is_thorough and search_time.amount > 0)
        schedule = whole_plan(problem, preferred)
        if schedule != start:  # The first schedule has been checked already.
            require_valid(problem, schedule)

    values = level_values(problem, schedule)
    first_values = level_values(problem, start)
    # Gains are rounded up on too fine a grid, so the search can take a worse schedule for a better one.
    if values < first_values and not (fair or tolerances):
        schedule = start
        values = first_values
    warn_of_loose_links(problem, schedule)
    certificate = found.certificate.with_floors(values[:-1])
    bounds = certificate.claims(problem)
    if any(bound < value for bound, value in zip(bounds, values, strict=True)):
        raise AssertionError(f"a bound of {bounds} is below its value of {values}; please report this bug")
    end = Progress(now_s() - begun, float(overall(problem, values)), float(overall(problem, bounds)), "end")
    return Result(
        problem=problem,
        schedule=schedule,
        value=end.value,
        bound=end.bound,
        status="optimal" if values == bounds else "feasible",
        bound_source=certificate.source,
        certificate=certificate,
        initial=Initial(name, float(overall(problem, first_values))),
        runtime_s=end.time_s,
        seed=seed,
        stages=found.stages,
        trace=(*found.trace, end),
        curve=_curve([*first.curve, *(Point(each.time_s, each.value) for each in (*found.trace, end))]),
        without_windows=without_windows(candidates),
        interrupted=timer.interrupted.is_set(),
        was_stopped=first.was_stopped,
    )


def _require_fairness_to_apply(problem: Problem, method: Solver) -> None:
    if problem.counted or method != "default":
        raise InputError("the fairness option needs the default method, and a scenario whose requests are all elastic")
    if problem.objective != "hours" or len(levels(problem)) > 1:
        raise InputError("the fairness option needs the objective hours, with no tiers and nothing preferred")
    if problem.has(Rule.MONEY):
        raise InputError("the fairness option cannot go with a budget, cost_to_use, committed_minutes or min_billed_s")
    dependent = problem.requests_with(Rule.DEPENDENT)
    if dependent:
        name = problem.requests[dependent[0]].name
        raise InputError(f"the fairness option cannot go with handovers, gaps, a longest part or links, as {name} has")


def _curve(points: list[Point]) -> tuple[Point, ...]:
    """Return the points at which the value changes."""
    return tuple(next(same) for _, same in groupby(points, key=lambda point: point.value))


def _start(
    candidates: Candidates,
    heuristic: GivenMethod | None,
    hint: Schedule | None,
    solver: Solver,
    timer: Timer,
    seed: int,
) -> tuple[str, Outcome]:
    """Return the first schedule, with the name of what made it."""
    if solver == "cp-sat-unhinted":
        if hint is not None or heuristic is not None:
            raise InputError("cp-sat-unhinted starts from nothing; use the method cp-sat with a hint or a heuristic")
        return "none", Outcome(require_valid(candidates.problem, State(candidates).schedule()), runtime_s=0)
    if hint is not None:
        return "hint", Outcome(whole_plan(candidates.problem, hint), runtime_s=0)
    method = find_method(_default_heuristic(candidates, timer.amount) if heuristic is None else heuristic)
    limit = RunLimit(START_SHARE * timer.left, timer.by_work)
    outcome = run_method(candidates, method, limit, seed, timer.interrupted)
    if method.searches:
        timer.charge(limit.amount * STEPS_PER_WORK)
    return method.name, outcome


def _default_heuristic(candidates: Candidates, limit: float) -> str:
    size = (candidates.counts * np.maximum(candidates.chains.most / _USUAL_TASKS, 1)).sum()
    is_hurried = size > _HYBRID_CANDIDATES_PER_SECOND * max(limit, _SHORTEST_HYBRID_S)
    if candidates.problem.elastic:
        return "fifo" if is_hurried else "max-value"
    return "first-set" if is_hurried else "hybrid"


class _Found(NamedTuple):
    contacts: Sequence[Contact]
    certificate: Certificate
    stages: tuple[StageReport, ...]
    trace: list[Progress]


def _search(
    candidates: Candidates,
    start: Schedule,
    run: Run,
    timer: Timer,
    gap: float,
    progress: Callable[[Progress], None] | None,
    begun: float,
) -> _Found:
    """Run one search, or one for each level if the problem has several."""
    if len(levels(candidates.problem)) > 1:
        by_level = Lexicographic(candidates, start, run, gap, progress)
        by_level.run(timer)
        return _Found(by_level.best.contacts, by_level.certificate, by_level.stages, by_level.trace)
    log = Log(candidates.goal.gains, gap, progress, begun=begun)
    search = new_search(candidates, start.contacts, log, run)
    log.note()
    search.run(timer)
    return _Found(search.contacts(), log.certificate(), log.stages, log.trace)
