"""A user's own study, from a TOML file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Annotated

import networkx as nx
import numpy as np
from pydantic import BeforeValidator, Field

from ttcsched.formats.documents import Document, line_of, read_toml
from ttcsched.formats.output import csv_text, write_file
from ttcsched.formats.scenario_file import instance_name, read_problem
from ttcsched.formats.tables import cells
from ttcsched.formats.text import file_error
from ttcsched.methods.lookup import PROGRAM_PREFIX
from ttcsched.model.errors import InputError, warn
from ttcsched.model.limits import rows_for
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.report.page import Table
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit
from ttcsched.study.experiment import DETAILS, Experiment
from ttcsched.study.graphs import correlations, graph_table
from ttcsched.study.grid import Execution, Grid, beaten_records, run_grid
from ttcsched.study.runs import Source, instance_of
from ttcsched.study.summary import write_summary
from ttcsched.suite.generator import generate
from ttcsched.suite.instances import PAPER


class _Generated(Document):
    satellites: int
    seed: int = 0
    family: str = PAPER


class _Sweep(Document):
    load: list[Annotated[float, Field(gt=0, le=20)]] = Field(default_factory=list)
    max_gap: list[Annotated[int, BeforeValidator(lambda cell: cells.duration(cell, cells.Style()))]] = Field(
        default_factory=list
    )


class StudyFile(Document):
    format: int
    name: str = ""
    scenarios: list[str | _Generated] = Field(min_length=1)
    methods: list[str] = Field(min_length=1)
    seeds: list[int] | Annotated[int, Field(ge=1, le=1_000_000)] = 1
    draw_priorities: bool = False
    draw_scenarios: bool = False
    time_limit_s: float | None = None
    work_limit: float | None = None
    target: Annotated[float, Field(ge=0, lt=1)] = defaults.TARGET_GAP
    sweep: _Sweep = _Sweep()


def run_study(
    path: str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Table]:
    """Run the study in the TOML file at ``path``, or resume it in ``out``. Return its tables, header row first.

    It runs on ``workers`` local processes, so a script must call this under ``if __name__ == "__main__"``; or on
    the Dask cluster whose ``scheduler`` has this address.

    >>> from pathlib import Path
    >>> import ttcsched
    >>> _ = Path("study.toml").write_text('format = 1\\nscenarios = [{ satellites = 5 }]\\nmethods = ["fifo"]')
    >>> _ = ttcsched.run_study("study.toml", "out", workers=1)
    >>> Path("out/runs.csv").exists()
    True
    """
    path = Path(path)
    execution = Execution(Path(out), workers, scheduler, progress)
    file, text = read_toml(path, StudyFile)

    def fault(key: str, cause: str) -> InputError:
        return file_error(path, cause, line_of(key, text), key)

    if any(method.startswith(PROGRAM_PREFIX) for method in file.methods):
        raise fault("methods", "only the command line can name a program; give it to ttcsched bench --method")
    scenarios = _scenarios(file, path.parent, fault)
    grid = Grid(
        scenarios=scenarios,
        methods=file.methods,
        seeds=range(file.seeds) if isinstance(file.seeds, int) else file.seeds,
        limit=RunLimit.of(file.time_limit_s, file.work_limit, defaults.STUDY_LIMIT),
        draw_priorities=file.draw_priorities,
        folder=path.parent.resolve(),
    )
    is_drawn = file.draw_priorities or file.draw_scenarios
    repeats = len(set(grid.seeds)) > 1 and not is_drawn
    if repeats:
        warn(
            f"{path}: every seed runs the same instance of a scenario, and seeds only the solver, so there are no "
            "p-values; for different instances, set draw_priorities or draw_scenarios = true"
        )
    rows, journal = run_grid(grid, execution)
    firsts = {name: instance_of(source, grid.seeds[0], False) for name, source in scenarios.items()}
    graphs = graph_table(firsts)
    write_file(execution.out / "graphs.csv", csv_text(list(map(str, graphs[0])), graphs[1:]))
    methods = list(dict.fromkeys(row.method for row in rows))
    own_levels = {name: levels(problem) for name, problem in firsts.items()}
    experiment = Experiment(rows, journal, methods, own_levels, is_drawn)
    also = [
        *correlations(graphs, rows),
        *beaten_records(journal),
        *experiment.mishaps(),
        experiment.by_instance(),
        *experiment.ranks(),
        *experiment.convergence(file.target),
    ]
    return write_summary(execution.out, file.name or path.stem, rows, also, repeats, unsaid=DETAILS)


def _scenarios(file: StudyFile, folder: Path, fault: Callable[[str, str], InputError]) -> dict[str, Source]:
    """Return each of a study's scenarios at each point of its sweep, by name."""
    loads: list[float | None] = [*file.sweep.load] or [None]
    gaps_s: list[int | None] = [*file.sweep.max_gap] or [None]
    found: dict[str, Source] = {}
    for source in file.scenarios:
        if isinstance(source, str) and file.draw_scenarios:
            example = '{ family = "crowded", satellites = 100 }'
            raise fault("draw_scenarios", f"needs generated scenarios, such as {example}, not {source!r}")
        base = _problem_of(source, folder)
        for load, gap_s in product(loads, gaps_s):
            name = _name_of(base, source, load, gap_s)
            if name in found:
                raise fault("scenarios", f"two scenarios are both {name!r}; give each its own name")
            try:
                found[name] = _swept(base, load, gap_s)
            except InputError as error:
                raise fault("sweep", f"cannot make {name!r}: {error.faults[0]}") from None
            if file.draw_scenarios and isinstance(source, _Generated):
                found[name] = _Drawn(source, load, gap_s)
    return found


def _problem_of(source: str | _Generated, folder: Path) -> Problem:
    if isinstance(source, _Generated):
        return generate(source.satellites, seed=source.seed, family=source.family)
    return read_problem(source if instance_name(source) else folder / source)


def _name_of(base: Problem, source: str | _Generated, load: float | None, gap_s: int | None) -> str:
    name = base.scenario.name
    if isinstance(source, _Generated) and source.seed and source.family == PAPER:
        name += f" seed={source.seed}"
    if load:
        name += f" load={load:g}"
    if gap_s is not None:
        name += f" max_gap={gap_s / 3600:g}h"
    return name


@dataclass(frozen=True)
class _Drawn:
    """A scenario that is generated anew for each instance, whose number is added to its seed."""

    source: _Generated
    load: float | None
    gap_s: int | None

    def __call__(self, instance: int) -> Problem:
        problem = generate(self.source.satellites, seed=self.source.seed + instance, family=self.source.family)
        return _swept(problem, self.load, self.gap_s)


def _swept(problem: Problem, load: float | None, gap_s: int | None) -> Problem:
    if load:
        problem = _with_load(problem, load)
    if gap_s is not None:
        problem = problem.with_requests(replace(each, max_gap_s=gap_s) for each in problem.requests)
    return problem


def _with_load(problem: Problem, load: float) -> Problem:
    """Keep a fixed random share of the requests, so that a lighter load is part of a heavier one. Above 1, add copies.

    A request comes with all that it is linked to.
    """
    size = len(problem.requests)
    windows = problem.scenario.windows
    if load > 1 and windows.requests:
        raise InputError("requests with windows of their own cannot be copied, so the load must be at most 1")
    order = np.random.default_rng(0).permutation(size)
    drawn = {(nth // size, int(order[nth % size])) for nth in range(max(round(load * size), 1))}
    links = nx.Graph(list(problem.leaders.items()))
    for members in problem.bundles.values():
        nx.add_star(links, members)
    for copy, index in list(drawn):
        if index in links:
            drawn |= {(copy, other) for other in nx.node_connected_component(links, index)}

    def copied(copy: int, request: Request) -> Request:
        def numbered(name: str) -> str:
            return f"{name}#{copy + 1}" if name and copy else name

        return replace(
            request, name=numbered(request.name), after=numbered(request.after), bundle=numbered(request.bundle)
        )

    requests = [copied(copy, problem.requests[index]) for copy, index in sorted(drawn)]
    kept = windows.only(np.arange(len(windows)), (request.name for request in requests))
    scenario = replace(problem.scenario, windows=kept, limits=rows_for(problem.scenario.limits, requests))
    return replace(problem, requests=tuple(requests), scenario=scenario)
