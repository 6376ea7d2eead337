"""The commands that make a schedule."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import ttcsched
from ttcsched.cli.clock import Clock
from ttcsched.cli.options import (
    HEURISTIC_HELP,
    AsJson,
    Out,
    Scenario,
    Seed,
    TimeLimit,
    Workers,
    WorkLimit,
)
from ttcsched.cli.terminal import say, say_json, status
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit


def demo(out: Out = None) -> None:
    """Run `compare` on the paper's largest setting, suite:paper-75-8h."""
    from ttcsched.cli import running

    problem = ttcsched.read_problem("suite:paper-75-8h")
    say(f"{len(problem.requests)} satellites, {len(problem.scenario.antennas)} antennas, one day, synthetic orbits\n")
    if out is not None:
        ttcsched.write_problem(problem, out / "scenario")
    with status() as show:
        comparison = ttcsched.compare(problem, time_limit_s=20, progress=running.watcher(problem, show))
    with running.saved(comparison.best, out, comparison.heuristics):
        running.say_comparison(comparison)


def solve(
    scenario: Scenario,
    out: Out = None,
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    workers: Workers = None,
    seed: Seed = 0,
    heuristic: Annotated[str | None, Option(help=f"The method to start from: {HEURISTIC_HELP}", metavar="NAME")] = None,
    hint: Annotated[
        Path | None,
        Option(
            help="Start from this valid schedule, and keep its locks. "
            "For an instance of the suite, record is its best known.",
            metavar="SCHEDULE",
        ),
    ] = None,
    gap: Annotated[float, Option(help="Stop at this gap, such as 0.01 for 1%.", metavar="G")] = 0,
    tolerance: Annotated[
        list[float] | None,
        Option(help="The share of a level that may be given up for the next. Repeat it for each level.", metavar="T"),
    ] = None,
    method: Annotated[
        str,
        Option(
            help="default, or CP-SAT on the whole model: cp-sat, cp-sat-unhinted or cp-sat-tightened. "
            "Any other method is taken as --heuristic.",
            metavar="NAME",
        ),
    ] = "default",
    fair: Annotated[
        bool, Option("--fair", help="Give up hours of elastic requests where that helps the worst-served missions.")
    ] = False,
    without: Annotated[
        list[str] | None,
        Option(help="Leave out a stage, such as beliefs, close, anneal or chains. Repeatable.", metavar="STAGE"),
    ] = None,
) -> None:
    """Find a good schedule and a bound. Ctrl-C keeps the best so far."""
    clock = Clock(RunLimit.of(time_limit, work_limit, defaults.SOLVE_LIMIT))
    from ttcsched.cli import running
    from ttcsched.formats.results.plan_file import read_hint
    from ttcsched.methods.lookup import BUILT_IN

    if heuristic is None and (":" in method or method.partition("(")[0] in BUILT_IN):
        heuristic = method
        method = "default"
    first_method = None if heuristic is None else running.method_of(heuristic)
    hint = running.plan_path(scenario, hint)
    problem = running.read_for(scenario, hint, out, workers, is_a_start=True)
    start = None
    if hint is not None:
        problem, start = read_hint(problem, hint)
    tolerances = tolerance or [0]
    is_for_all_levels = len(tolerances) == 1
    options: dict[str, Any] = {
        "heuristic": first_method,
        "hint": start,
        "gap": gap,
        "tolerance": tolerances[0] if is_for_all_levels else tolerances,
        "method": method,
        "fair": fair,
        "without": without or (),
    }
    with status() as show:
        left = clock.left(problem)
        watch = running.watcher(problem, show)
        result = ttcsched.solve(problem, **left, **options, workers=workers, seed=seed, progress=watch)
    with running.saved(result, out):
        running.say_result(result, clock)
        running.say_stages(result)


def construct(
    scenario: Scenario,
    heuristic: Annotated[str, Option("--heuristic", "--method", help=HEURISTIC_HELP, metavar="NAME")],
    out: Out = None,
    time_limit: Annotated[
        float | None,
        Option(help=f"Seconds for a search method; {defaults.SEARCH_LIMIT.amount:g} by default.", metavar="S"),
    ] = None,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
) -> None:
    """Run one heuristic or search method by itself, with no bound."""
    clock = Clock()
    from ttcsched.cli import running

    method = running.method_of(heuristic)
    problem = running.read(scenario, out)
    result = ttcsched.construct_schedule(problem, method, time_limit_s=time_limit, work_limit=work_limit, seed=seed)
    with running.saved(result, out):
        running.say_result(result, clock)


def compare(
    scenario: Scenario,
    out: Out = None,
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    workers: Workers = None,
    seed: Seed = 0,
    heuristic: Annotated[
        list[str] | None, Option("--heuristic", "--method", help=f"Also run this one: {HEURISTIC_HELP}", metavar="NAME")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure the eight quick heuristics against a bound."""
    clock = Clock(RunLimit.of(time_limit, work_limit, defaults.SOLVE_LIMIT))
    from ttcsched.cli import running

    also = list(map(running.method_of, heuristic or ()))
    problem = running.read(scenario, out, workers)
    with status() as show:
        left = clock.left(problem)
        watch = running.watcher(problem, show)
        comparison = ttcsched.compare(problem, also=also, **left, workers=workers, seed=seed, progress=watch)
    with running.saved(comparison.best, out, comparison.heuristics):
        if as_json:
            say_json(running.comparison_data(comparison))
        else:
            running.say_comparison(comparison)
            say(f"The whole command took {clock.elapsed_s:.1f} s.")
        clock.note_if_late(comparison.best)
