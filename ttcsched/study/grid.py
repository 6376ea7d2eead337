"""A study: every method on every instance of every scenario, resumably."""

import hashlib
import inspect
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import ttcsched
from ttcsched.construct.registry import HEURISTICS, find_heuristic
from ttcsched.formats.output import csv_text, write_files
from ttcsched.model.budget import Limit
from ttcsched.model.errors import InputError
from ttcsched.model.problem import Problem
from ttcsched.repair.options import check_options
from ttcsched.repair.result import gap_between
from ttcsched.repair.warm_up import warm_up
from ttcsched.study.executors import run_locally, run_on_cluster
from ttcsched.study.journal import Journal
from ttcsched.study.runs import NO_HINT, SOLVE, SOLVERS, WARM, Job

MAX_RUNS = 1_000_000


class Row(NamedTuple):
    """One line of runs.csv. The bound is the least that any method proved for the instance."""

    scenario: str
    instance: int
    method: str
    value: float | None
    bound: float | None
    gap: float | None
    runtime_s: float | None
    status: str
    error: str


@dataclass(frozen=True, kw_only=True)
class Grid:
    """An instance is a seed: it seeds the solver and, with ``draw_priorities``, draws priorities from 1 to 10."""

    scenarios: Mapping[str, Problem]
    methods: Sequence[str]
    seeds: Sequence[int]
    limit: Limit
    draw_priorities: bool = False
    folder: Path = field(default_factory=Path.cwd)
    """Where the modules of users' heuristics are looked for."""


@dataclass(frozen=True)
class Execution:
    """Where a study runs and is saved. ``progress`` is told how many runs of how many are done."""

    out: Path
    workers: int | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None


def run_grid(grid: Grid, execution: Execution) -> tuple[list[Row], Journal]:
    """Do the runs that the folder does not have yet, and write runs.csv. `solve` always runs, for the bound."""
    if not 0 < len(grid.scenarios) * len(grid.seeds) * (len(grid.methods) + 1) <= MAX_RUNS:
        raise InputError(f"a study needs from 1 to {MAX_RUNS:,} runs")
    workers = check_options(execution.workers, min(grid.seeds))
    methods = list(dict.fromkeys([*grid.methods, SOLVE]))
    journal = Journal(execution.out, _inputs(grid, methods))
    jobs = [
        Job(name, seed, method, pickled, grid.draw_priorities, grid.limit, grid.folder)
        for name, pickled in ((name, pickle.dumps(problem)) for name, problem in grid.scenarios.items())
        for seed in dict.fromkeys(grid.seeds)
        for method in methods
    ]
    waiting = [job for job in jobs if job.key not in journal.records]
    if waiting:
        warm_up()
        for record in (
            run_on_cluster(waiting, execution.scheduler) if execution.scheduler else run_locally(waiting, workers)
        ):
            journal.save(record)
            if execution.progress:
                execution.progress(len(journal.records), len(jobs))
    rows = []
    for record in (journal.records[job.key] for job in jobs):
        bounds = (journal.records[record.scenario, record.instance, method].bound for method in methods)
        bound = min((each for each in bounds if each is not None), default=None)
        gap = None if bound is None or record.value is None else gap_between(record.value, bound)
        status = "failed" if record.error else "optimal" if gap == 0 else "feasible"
        rows.append(Row(*record.key, record.value, bound, gap, record.runtime_s, status, record.error))
    write_files(execution.out, {"runs.csv": csv_text(Row._fields, rows)})
    return rows, journal


def _inputs(grid: Grid, methods: list[str]) -> dict[str, str]:
    inputs = {
        "the version of ttcsched": ttcsched.__version__,
        "the methods": repr(sorted(methods)),
        "the instances": _digest(repr((list(grid.seeds), grid.draw_priorities)).encode()),
        "the limit": repr((float(grid.limit.amount), grid.limit.by_work)),
    }
    for name, problem in grid.scenarios.items():
        scenario, windows = problem.scenario, problem.scenario.windows
        records = (
            problem.requests,
            problem.constraints,
            problem.objective,
            scenario.start,
            scenario.end,
            scenario.stations,
        )
        text = repr(
            (
                *records,
                scenario.antennas,
                scenario.outages,
                windows.satellites,
                windows.sites,
                windows.requests,
            )
        )
        inputs[f"the scenario {name}"] = _digest(
            text.encode(), *(column.tobytes() for column in windows.columns.values())
        )
    for name in {method.removeprefix(WARM) for method in methods} - {*SOLVERS, *HEURISTICS, NO_HINT}:
        source = getattr(inspect.getmodule(find_heuristic(name, grid.folder)[1]), "__file__", None)
        inputs[f"the code of {name}"] = _digest(Path(source).read_bytes() if source else b"")
    return inputs


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:20]
