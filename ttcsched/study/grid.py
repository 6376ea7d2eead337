"""A study: every method on every instance of every scenario, resumably."""

import inspect
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ttcsched.construct.registry import BY_NAME, find_heuristic
from ttcsched.formats.output import write_files
from ttcsched.model.errors import InputError
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.repair.options import check_options
from ttcsched.report.page import Section
from ttcsched.runtime.budget import Limit
from ttcsched.runtime.compiler import compile_all
from ttcsched.study.executors import run_locally, run_on_cluster
from ttcsched.study.journal import Journal
from ttcsched.study.rows import Row, as_proof, row_of, rows_csv
from ttcsched.study.runs import SOLVE, SOLVERS, Job, Source, instance_of
from ttcsched.study.watched import NO_HINT
from ttcsched.suite.digest import digest, problem_digest
from ttcsched.suite.records import SUBMIT, best_of

MAX_RUNS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Grid:
    """An instance is a seed: it seeds the solver and, with ``draw_priorities``, draws priorities from 1 to 10."""

    scenarios: Mapping[str, Source]
    methods: Sequence[str]
    seeds: Sequence[int]
    limit: Limit
    second_limit: Limit | None = None
    """A solver that ends without a proof runs again with this. A study can resume with or without it."""
    draw_priorities: bool = False
    folder: Path = field(default_factory=Path.cwd)
    """Where the modules of users' heuristics are looked for."""
    variants: Sequence[str] = ()
    """More methods, which follow from the others. A study can resume with more or fewer of them."""
    always_solve: bool = True
    """Whether `solve` runs too, for each instance's bound. The suite's instances have theirs already."""


@dataclass(frozen=True)
class Execution:
    """Where a study runs and is saved. ``progress`` is told how many runs of how many are done."""

    out: Path
    workers: int | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None


def run_grid(grid: Grid, execution: Execution) -> tuple[list[Row], Journal]:
    """Do the runs that the folder does not have yet, and write runs.csv."""
    if not 0 < len(grid.scenarios) * len(grid.seeds) * (len(grid.methods) + len(grid.variants) + 1) <= MAX_RUNS:
        raise InputError(f"a study needs from 1 to {MAX_RUNS:,} runs")
    workers = check_options(execution.workers, min(grid.seeds))
    methods = list(dict.fromkeys([*grid.methods, *[SOLVE] * grid.always_solve]))
    firsts = {name: instance_of(source, grid.seeds[0], False) for name, source in grid.scenarios.items()}
    journal = Journal(execution.out, _inputs(grid, methods, firsts))
    methods += grid.variants
    fixed = (name for name, source in grid.scenarios.items() if not (grid.draw_priorities or callable(source)))
    records = {name: best for name in fixed if (best := best_of(firsts[name]))}
    settings = grid.draw_priorities, grid.limit, grid.folder, grid.second_limit
    jobs = [
        Job(name, seed, method, pickled, *settings, records.get(name))
        for name, pickled in ((name, pickle.dumps(source)) for name, source in grid.scenarios.items())
        for seed in dict.fromkeys(grid.seeds)
        for method in methods
    ]
    if waiting := [job for job in jobs if job.key not in journal.records]:
        compile_all()
        for record in (
            run_on_cluster(waiting, execution.scheduler) if execution.scheduler else run_locally(waiting, workers)
        ):
            journal.save(record)
            if execution.progress:
                execution.progress(len(journal.records), len(jobs))
    names = {name: [level.name for level in levels(problem)] for name, problem in firsts.items()}
    known, rows = {name: as_proof(best, firsts[name]) for name, best in records.items()}, []
    for name, seed, method in (job.key for job in jobs):
        others = [journal.records[name, seed, each] for each in methods]
        problem = partial(instance_of, grid.scenarios[name], seed, grid.draw_priorities)
        rows.append(row_of(journal.records[name, seed, method], others, known.get(name), names[name], problem))
    with_levels, with_records = any(len(each) > 1 for each in names.values()), bool(records) or not grid.always_solve
    write_files(execution.out, {"runs.csv": rows_csv(rows, with_levels, with_records)})
    return rows, journal


def beaten_records(journal: Journal) -> list[Section]:
    """The runs that improved on the suite's records, if any did."""
    beats: list[Sequence[object]] = [
        [run.scenario, run.method, run.instance, " and ".join(run.beaten), str(journal.folder_of(run))]
        for run in journal.records.values()
        if run.beaten
    ]
    table: list[Sequence[object]] = [
        ["beats the record of", "method", "seed", "with a better", "kept in"],
        *sorted(beats, key=str),
    ]
    return [Section("records", "New records", SUBMIT, table=table)] * bool(beats)


def _inputs(grid: Grid, methods: list[str], firsts: Mapping[str, Problem]) -> dict[str, str]:
    inputs = {
        "the methods": repr(sorted(methods)),
        "the instances": digest(repr((list(grid.seeds), grid.draw_priorities)).encode()),
        "the limit": repr((float(grid.limit.amount), grid.limit.by_work)),
    }
    for name, problem in firsts.items():
        inputs[f"the scenario {name}"] = problem_digest(problem) + ", drawn" * callable(grid.scenarios[name])
    for name in {method.removeprefix("warm:") for method in methods} - {*SOLVERS, *BY_NAME, NO_HINT}:
        source = getattr(inspect.getmodule(find_heuristic(name, grid.folder)[1]), "__file__", None)
        inputs[f"the code of {name}"] = digest(Path(source).read_bytes() if source else b"")
    return inputs
