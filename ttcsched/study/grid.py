"""A study: every method on every instance of every scenario, resumably."""

import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from modulefinder import ModuleFinder
from pathlib import Path

from ttcsched.formats.output import csv_text, write_files
from ttcsched.model.errors import InputError, warn
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.repair.options import check_options
from ttcsched.report.page import Section, Table
from ttcsched.runtime.compiler import compile_all
from ttcsched.runtime.timer import RunLimit
from ttcsched.study.executors import run_locally, run_on_cluster
from ttcsched.study.journal import MODULE, Journal, inputs_before_0_3
from ttcsched.study.rows import Row, as_proof, figures_of, row_of, rows_csv
from ttcsched.study.runs import SOLVE, SOLVERS, Job, Record, Source, instance_of, method_named
from ttcsched.study.watched import NO_HINT
from ttcsched.suite.digest import digest, problem_digest
from ttcsched.suite.records import SUBMIT, Best, best_of

MAX_RUNS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Grid:
    """An instance is a seed: it seeds the solver and, with ``draw_priorities``, draws priorities from 1 to 10."""

    scenarios: Mapping[str, Source]
    methods: Sequence[str]
    seeds: Sequence[int]
    limit: RunLimit
    draw_priorities: bool = False
    folder: Path = field(default_factory=Path.cwd)
    """Where the modules of users' heuristics are looked for."""
    variants: Sequence[str] = ()
    """More methods, which follow from the others. A study can resume with more or fewer of them."""
    always_solve: bool = True
    """Whether `solve` is always one of the methods. Otherwise it runs once, where nothing else gives a bound."""

    @property
    def fixed(self) -> list[str]:
        """The scenarios that are the same problem for every seed."""
        return [name for name, source in self.scenarios.items() if not (self.draw_priorities or callable(source))]


@dataclass(frozen=True)
class Execution:
    """Where a study runs and is saved. ``progress`` is told how many runs of how many are done."""

    out: Path
    workers: int | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None
    may_run_programs: bool = False
    """Only methods that were named on the command line may be programs."""


def run_grid(grid: Grid, execution: Execution) -> tuple[list[Row], Journal]:
    """Do the runs that the folder does not have yet, and write runs.csv and curves.csv."""
    if not 0 < len(grid.scenarios) * len(grid.seeds) * (len(grid.methods) + len(grid.variants) + 1) <= MAX_RUNS:
        raise InputError(f"a study needs from 1 to {MAX_RUNS:,} runs")
    workers = check_options(execution.workers, min(grid.seeds))
    methods = list(dict.fromkeys([*grid.methods, SOLVE] if grid.always_solve else grid.methods))
    begun = inputs_before_0_3(execution.out)
    if begun:
        scenarios = {name: _as_begun(each, begun.get(f"the scenario {name}")) for name, each in grid.scenarios.items()}
        grid = replace(grid, scenarios=scenarios)
    firsts = {name: instance_of(source, grid.seeds[0], False) for name, source in grid.scenarios.items()}
    journal = Journal(execution.out, _inputs(grid, methods, firsts, execution.may_run_programs))
    methods += grid.variants
    records = {name: best for name in grid.fixed if (best := best_of(firsts[name]))}
    jobs = list(_jobs(grid, methods, records, execution.may_run_programs))
    _run_missing(jobs, journal, execution, workers)

    finished = [journal.records[job.key] for job in jobs]
    rows = list(_rows(grid, finished, firsts, records))
    with_levels = any(len(levels(problem)) > 1 for problem in firsts.values())
    with_records = bool(records) or not grid.always_solve
    points = ((run.scenario, run.method, run.instance, *point) for run in finished for point in run.curve)
    curves = csv_text(["scenario", "method", "seed", "time_s", "value"], points)
    write_files(execution.out, {"runs.csv": rows_csv(rows, with_levels, with_records), "curves.csv": curves})
    return rows, journal


def _jobs(grid: Grid, methods: list[str], records: Mapping[str, Best], may_run_programs: bool) -> Iterator[Job]:
    for name, source in grid.scenarios.items():
        pickled = pickle.dumps(source)
        runs = list(product(dict.fromkeys(grid.seeds), methods))
        if name not in records and SOLVERS.keys().isdisjoint(methods):  # Nothing else would give a bound.
            runs.append((grid.seeds[0], SOLVE))
        best = records.get(name)
        for seed, method in runs:
            yield Job(
                name, seed, method, pickled, grid.draw_priorities, grid.limit, grid.folder, best, may_run_programs
            )


def _run_missing(jobs: list[Job], journal: Journal, execution: Execution, workers: int) -> None:
    """Run the jobs that the journal does not have yet, and save each as it ends."""
    waiting = [job for job in jobs if job.key not in journal.records]
    if len(waiting) < len(jobs):
        warn(f"{execution.out}: {len(jobs) - len(waiting):,} of {len(jobs):,} runs are taken from an earlier call")
    if not waiting:
        return
    compile_all()
    ending = run_on_cluster(waiting, execution.scheduler) if execution.scheduler else run_locally(waiting, workers)
    for record in ending:
        journal.save(record)
        if execution.progress:
            execution.progress(len(journal.records), len(jobs))


def _rows(grid: Grid, runs: list[Record], firsts: Mapping[str, Problem], records: Mapping[str, Best]) -> Iterator[Row]:
    """Yield each run beside the bounds on its instance, and beside the best schedule that is known."""
    fixed = set(grid.fixed)

    def instance(run: Record) -> tuple[str, int | None]:
        return run.scenario, None if run.scenario in fixed else run.instance

    by_instance = defaultdict(list)
    for run in runs:
        if not run.error:
            by_instance[instance(run)].append(run)
    proofs = {key: _distinct_proofs(own) for key, own in by_instance.items()}
    known = {name: as_proof(best, firsts[name]) for name, best in records.items()}
    for name in fixed - set(known):
        if by_instance[name, None] and not grid.always_solve:
            known[name] = max(by_instance[name, None], key=lambda run: figures_of(run.exact_value))
    level_names = {name: [level.name for level in levels(problem)] for name, problem in firsts.items()}
    for run in runs:
        name = run.scenario
        problem = partial(instance_of, grid.scenarios[name], run.instance, grid.draw_priorities)
        yield row_of(run, proofs.get(instance(run), []), known.get(name), level_names[name], problem)


def _distinct_proofs(runs: Iterable[Record]) -> list[Record]:
    """Return one run for each bound that these runs prove. Where seeds share an instance, they share its bounds."""
    return list({(run.bound, run.exact_value, run.exact_bound): run for run in runs if run.bound is not None}.values())


def _as_begun(source: Source, begun_digest: str | None) -> Source:
    """Return the problem with the defaults under which an earlier version began its study, if those were others."""
    if callable(source):
        return source
    in_full = replace(source, scenario=replace(source.scenario, cut_periods="in full"))
    variants = [source, in_full]
    with suppress(InputError):
        variants.append(replace(in_full, objective="hours"))
    for variant in list(variants):
        lowered = (replace(each, orbit="low") if each.orbit == "medium" else each for each in variant.requests)
        variants.append(variant.with_requests(lowered))
    return next((each for each in variants if problem_digest(each) == begun_digest), source)


def beaten_records(journal: Journal) -> list[Section]:
    """Show the runs that improved on the suite's records, if any did."""
    beats = [
        [run.scenario, run.method, run.instance, " and ".join(run.beaten), str(journal.folder_of(run))]
        for run in journal.records.values()
        if run.beaten
    ]
    if not beats:
        return []
    table: Table = [["beats the record of", "method", "seed", "with a better", "kept in"], *sorted(beats, key=str)]
    return [Section("records", "New records", SUBMIT, table=table)]


def _inputs(grid: Grid, methods: list[str], firsts: Mapping[str, Problem], may_run_programs: bool) -> dict[str, str]:
    """Return a digest of each thing that must stay the same for a study to be resumed."""
    inputs = {
        "the methods": repr(sorted(methods)),
        "the instances": digest(repr((list(grid.seeds), grid.draw_priorities)).encode()),
        "the limit": repr((float(grid.limit.amount), grid.limit.by_work)),
    }
    for name, problem in firsts.items():
        drawn = ", drawn" if callable(grid.scenarios[name]) else ""
        inputs[f"the scenario {name}"] = problem_digest(problem) + drawn
    for name in {method.removeprefix("warm:") for method in methods} - {*SOLVERS, NO_HINT}:
        files = method_named(name, grid.folder, may_run_programs).files
        if files:
            inputs[f"the code of {name}"] = digest(b"".join(file.read_bytes() for file in files))
        for file in files:
            for module, path in _imported(file, grid.folder).items():
                inputs[f"{MODULE} {module}"] = digest(path.read_bytes())
    return inputs


def _imported(source: Path, folder: Path) -> dict[str, Path]:
    """Return the user's own modules that a file imports, however indirectly: those beside it, or in the ``folder``."""
    if source.suffix != ".py":
        return {}
    finder = ModuleFinder([str(source.parent), str(folder)], excludes=["ttcsched"])
    finder.run_script(str(source))
    files = {name: getattr(module, "__file__", None) for name, module in finder.modules.items() if name != "__main__"}
    return {name: Path(file) for name, file in files.items() if file}
