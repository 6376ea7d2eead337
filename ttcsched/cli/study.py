"""The command `study`, which runs an experiment."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ttcsched
from ttcsched.cli.options import RequiredOut, Scheduler, Workers, WorkLimit
from ttcsched.cli.terminal import note, say, say_table, status
from ttcsched.model.errors import InputError
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit


def study(
    what: Annotated[str, Argument(help="paper, warm-start, or a study's TOML file.", metavar="STUDY")],
    out: RequiredOut,
    scenarios: Annotated[
        list[Path] | None,
        Argument(help="The scenarios of warm-start; by default a generated one.", metavar="[SCENARIO]..."),
    ] = None,
    instances: Annotated[
        int | None,
        Option(
            help=f"The fleets of paper ({defaults.PAPER_FLEETS} by default), or the seeds of warm-start"
            f" ({defaults.WARM_START_SEEDS}).",
            metavar="N",
            min=1,
        ),
    ] = None,
    orbits: Annotated[
        Path | None, Option(help="For paper: draw the satellites from this file.", metavar="FILE")
    ] = None,
    heuristic: Annotated[
        list[str] | None,
        Option(
            "--heuristic",
            "--method",
            help="A heuristic that paper runs too, or one of those to which warm-start is limited.",
            metavar="NAME",
        ),
    ] = None,
    plain: Annotated[bool, Option("--plain", help="For warm-start: leave out the tightened models.")] = False,
    time_limit: Annotated[
        float | None,
        Option(
            help=f"Seconds for each run of a solver; {defaults.WARM_START_LIMIT.amount:g} by default for warm-start.",
            metavar="S",
        ),
    ] = None,
    work_limit: WorkLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run an experiment, or resume it in the same folder."""
    from ttcsched.construct.registry import HEURISTICS
    from ttcsched.study.grid import Execution
    from ttcsched.study.paper import study_paper
    from ttcsched.study.warm_start import study_warm_start

    if ((scenarios or plain) and what != "warm-start") or (orbits and what != "paper"):
        raise InputError("scenarios and --plain go with warm-start, and --orbits with paper")
    with status() as show:
        execution = Execution(
            out, workers, scheduler, lambda done, of: show(f"{done:,} of {of:,} runs"), may_run_programs=True
        )
        if what == "paper":
            stated = time_limit is not None or work_limit is not None
            limit = RunLimit.of(time_limit, work_limit, defaults.STUDY_LIMIT) if stated else None
            tables = study_paper(execution, instances, limit, orbits, heuristic or ())
        elif what == "warm-start":
            limit = RunLimit.of(time_limit, work_limit, defaults.WARM_START_LIMIT)
            tables = study_warm_start(
                execution,
                _problems_by_name(scenarios or []),
                heuristic or list(HEURISTICS),
                instances or defaults.WARM_START_SEEDS,
                limit,
                tighten=not plain,
            )
        elif any(option is not None for option in (instances, heuristic or None, time_limit, work_limit)):
            raise InputError("a study file states its own methods, seeds and limit")
        else:
            tables = ttcsched.run_study(what, out, workers=workers, scheduler=scheduler, progress=execution.progress)
    for table in tables:
        say_table(table)
        say("")
    note(f"wrote runs.csv, summary.md and report.html in {out}")


def _problems_by_name(scenarios: list[Path]) -> dict[str, "ttcsched.Problem"]:
    """Read the scenarios, or generate one. They go by their names, or by their paths if two have one name."""
    by_path = {str(path): ttcsched.read_problem(path) for path in scenarios}
    problems = list(by_path.values()) or [ttcsched.generate()]
    by_name = {problem.scenario.name: problem for problem in problems}
    return by_name if len(by_name) == len(problems) else by_path
