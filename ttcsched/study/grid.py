"""A study: every method on every instance of every scenario, resumably."""

import inspect
import math
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from ttcsched.construct.registry import HEURISTICS, find_heuristic
from ttcsched.formats.output import csv_text, write_files
from ttcsched.model.errors import InputError
from ttcsched.model.gains import Gains
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.repair.options import check_options
from ttcsched.repair.result import gap_between, level_gap
from ttcsched.runtime.budget import Limit
from ttcsched.runtime.warm_up import warm_up
from ttcsched.study.digest import digest, problem_digest
from ttcsched.study.executors import run_locally, run_on_cluster
from ttcsched.study.generator import with_priorities
from ttcsched.study.journal import Journal
from ttcsched.study.runs import SOLVE, SOLVERS, Job, Record
from ttcsched.study.watched import NO_HINT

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
    widest_level: str = ""
    widest_gap: float | None = None
    """The run's least proved level. Only a study with several levels writes these two."""


@dataclass(frozen=True, kw_only=True)
class Grid:
    """An instance is a seed: it seeds the solver and, with ``draw_priorities``, draws priorities from 1 to 10."""

    scenarios: Mapping[str, Problem]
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


@dataclass(frozen=True)
class Execution:
    """Where a study runs and is saved. ``progress`` is told how many runs of how many are done."""

    out: Path
    workers: int | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None


def run_grid(grid: Grid, execution: Execution) -> tuple[list[Row], Journal]:
    """Do the runs that the folder does not have yet, and write runs.csv. `solve` always runs, for the bound."""
    if not 0 < len(grid.scenarios) * len(grid.seeds) * (len(grid.methods) + len(grid.variants) + 1) <= MAX_RUNS:
        raise InputError(f"a study needs from 1 to {MAX_RUNS:,} runs")
    workers = check_options(execution.workers, min(grid.seeds))
    methods = list(dict.fromkeys([*grid.methods, SOLVE]))
    journal = Journal(execution.out, _inputs(grid, methods))
    methods += grid.variants
    jobs = [
        Job(name, seed, method, pickled, grid.draw_priorities, grid.limit, grid.folder, grid.second_limit)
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
    rows, names = [], {name: [level.name for level in levels(each)] for name, each in grid.scenarios.items()}
    for record in (journal.records[job.key] for job in jobs):
        others = [journal.records[record.scenario, record.instance, method] for method in methods]
        bound = min((each.bound for each in others if each.bound is not None), default=None)
        gap = None if bound is None or record.value is None else gap_between(record.value, bound)
        status = "failed" if record.error else "optimal" if _is_proved(grid, record, others) else "feasible"
        widest = _widest_gap(names[record.scenario], record, others) or ("", gap)
        rows.append(Row(*record.key, record.value, bound, gap, record.runtime_s, status, record.error, *widest))
    width = len(Row._fields) - 2 * all(len(each) == 1 for each in names.values())
    write_files(execution.out, {"runs.csv": csv_text(Row._fields[:width], (row[:width] for row in rows))})
    return rows, journal


def _widest_gap(names: list[str], record: Record, proofs: list[Record]) -> tuple[str, float] | None:
    """The name and gap of the least proved level. A later bound holds only where the earlier values are kept."""
    values, gaps = [*map(Fraction, record.exact_value.split())], dict[str, float]()
    for proof in proofs if len(values) == len(names) > 1 else ():
        floors, bounds = (map(Fraction, figures.split()) for figures in (proof.exact_value, proof.exact_bound))
        for name, value, floor, bound in zip(names, values, floors, bounds, strict=False):
            gaps[name] = min(gaps.get(name, math.inf), level_gap(value, bound))
            if value < floor:
                break
    return max(gaps.items(), key=lambda pair: pair[1], default=None)


def _is_proved(grid: Grid, record: Record, proofs: list[Record]) -> bool:
    """Whether the run's value is exactly a bound on its instance."""
    for proof in (each for each in proofs if each.bound is not None and each.bound == record.value):
        if record.exact_value and proof.exact_bound:
            if record.exact_value == proof.exact_bound:
                return True
        else:
            # Floating point tells all the values of a problem apart, unless its priorities are very fine.
            problem = grid.scenarios[record.scenario]
            if Gains(with_priorities(problem, record.instance) if grid.draw_priorities else problem).exact:
                return True
    return False


def _inputs(grid: Grid, methods: list[str]) -> dict[str, str]:
    inputs = {
        "the methods": repr(sorted(methods)),
        "the instances": digest(repr((list(grid.seeds), grid.draw_priorities)).encode()),
        "the limit": repr((float(grid.limit.amount), grid.limit.by_work)),
    }
    inputs |= {f"the scenario {name}": problem_digest(problem) for name, problem in grid.scenarios.items()}
    for name in {method.removeprefix("warm:") for method in methods} - {*SOLVERS, *HEURISTICS, NO_HINT}:
        source = getattr(inspect.getmodule(find_heuristic(name, grid.folder)[1]), "__file__", None)
        inputs[f"the code of {name}"] = digest(Path(source).read_bytes() if source else b"")
    return inputs
