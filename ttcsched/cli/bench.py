"""The command `bench`, which runs methods on the suite or lists its instances."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ttcsched.cli.options import HEURISTIC_HELP, AsJson, Out, Scheduler, Workers, WorkLimit
from ttcsched.cli.terminal import note, say, say_json, say_table, status
from ttcsched.model.errors import InputError
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit
from ttcsched.suite.instances import PUBLIC_SETS, SIZES, Instance, select


def bench(
    patterns: Annotated[
        list[str] | None,
        Argument(
            help="Names, families or sizes (tiny, small, medium, large, public), with * and ?, or two such as "
            "crowded/large; or the paths of your own scenarios. By default, tiny and small.",
            metavar="[PATTERN]...",
        ),
    ] = None,
    out: Out = None,
    listing: Annotated[
        bool, Option("--list", help="Only list the instances, by default all, with their records.")
    ] = False,
    as_json: AsJson = False,
    method: Annotated[
        list[str] | None,
        Option(
            help=f"solve, cp-sat, {HEURISTIC_HELP} Repeatable; by default the eight quick heuristics.", metavar="NAME"
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            help=f"Seconds for each run that searches; by default {defaults.STUDY_LIMIT.amount:g} units of work.",
            metavar="S",
        ),
    ] = None,
    work_limit: WorkLimit = None,
    seeds: Annotated[int, Option(help="Runs of each method on each instance.", metavar="N", min=1)] = 1,
    target: Annotated[
        float,
        Option(help="Time each run until it is within this gap of the best known value.", metavar="G", min=0, max=1),
    ] = defaults.TARGET_GAP,
    data: Annotated[Path | None, Option(help="The folder with your copy of the public sets.", metavar="DIR")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Measure methods on the benchmark suite, and on scenarios of your own.

    Run it again with the same folder, and it resumes.
    """
    if listing:
        patterns = patterns or ["*"]
        paths = []
    else:
        patterns = patterns or list(SIZES[:2])
        paths = [each for each in dict.fromkeys(patterns) if _is_a_path(each)]
    instances = select(each for each in patterns if each not in paths)
    if listing:
        if any(option is not None for option in (out, method or None, time_limit, work_limit, scheduler)):
            raise InputError("--list runs nothing, so it takes no folder, method, limit or cluster")
        _list(instances, as_json)
        return
    if out is None or as_json:
        raise InputError("give --out DIR to run the instances, or --list to see them; --json goes with --list")
    from ttcsched.construct.registry import HEURISTICS
    from ttcsched.study.bench import study_bench
    from ttcsched.study.grid import Execution

    limit = RunLimit.of(time_limit, work_limit, defaults.STUDY_LIMIT)
    with status() as show:
        show(f"building {len(instances) + len(paths)} instances")
        execution = Execution(
            out, workers, scheduler, lambda done, of: show(f"{done:,} of {of:,} runs"), may_run_programs=True
        )
        methods = method or list(HEURISTICS)
        tables = study_bench(execution, instances, list(map(Path, paths)), methods, seeds, limit, data, target)
    for table in tables:
        say_table(table)
        say("")
    note(f"wrote runs.csv and curves.csv in {out}, and more tables and plots in summary.md, report.html and LaTeX")


def _is_a_path(given: str) -> bool:
    """Return whether an argument stands for a user's own scenario. What the suite has a name for is the suite's."""
    try:
        select([given])
    except InputError:
        return Path(given).exists() or given.endswith(".toml") or given.startswith((".", "/"))
    return False


def _list(instances: list[Instance], as_json: bool) -> None:
    entries = list(map(_entry, instances))
    if as_json:
        say_json(entries)
        return
    rows = [
        (
            *(each[key] for key in ("name", "size", "requests")),
            *("; ".join(f"{figure:.6g}" for figure in each[key]) for key in ("best_known", "bound")),
            _standing(each),
            ", ".join(f"{name} {value:g}" for name, value in each.get("published", {}).items()),
        )
        for each in entries
    ]
    width = 6 + any(row[-1] for row in rows)
    say_table(
        [row[:width] for row in [("instance", "size", "requests", "best known", "bound", "status", "published"), *rows]]
    )
    for family in (name for name in PUBLIC_SETS if any(each.family == name for each in instances)):
        say(f"{family} is not part of the package; get it from {PUBLIC_SETS[family].source}")


def _entry(instance: Instance) -> dict[str, Any]:
    from ttcsched.suite.records import best_named, table

    best = best_named(instance.name)
    if best is None:
        raise InputError(f"the suite's table has no record of {instance.name}")
    entry = {
        "name": instance.name,
        "family": instance.family,
        "size": instance.size,
        "requests": best.requests,
        "levels": best.levels,
        "best_known": best.as_read(best.values),
        "bound": best.as_read(best.bounds),
        "optimal": best.optimal,
        "cp_sat_optimal": best.cp_sat_optimal,
        "found_by": best.found_by,
        "digest": best.digest,
    }
    public = PUBLIC_SETS.get(instance.family)
    if public:
        sums = {name: table()["sha256"][name] for name in public.files[instance.name]}
        entry |= {"source": public.source, "sha256": sums, "published": public.published.get(instance.name, {})}
    return entry


def _standing(entry: dict[str, Any]) -> str:
    if entry["optimal"]:
        return "optimal"
    if entry["cp_sat_optimal"]:
        return "optimal by CP-SAT"
    return "open"
