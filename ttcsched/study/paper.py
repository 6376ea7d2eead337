"""The experiment of Liu, Li and Zhang (2015), with a bound for every instance."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from ttcsched.construct.registry import HEURISTICS
from ttcsched.formats.elements.files import read_entries
from ttcsched.formats.text import file_error
from ttcsched.model.problem import Problem
from ttcsched.model.times import DAY_S
from ttcsched.orbits.elements import Elements
from ttcsched.report.page import Section, Table
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit
from ttcsched.study.claims import GAPS_H, LOADS, READINGS, SIZES, scenario_name, sensitivity, verdicts
from ttcsched.study.grid import Execution, Grid, run_grid
from ttcsched.study.journal import inputs_before_0_3
from ttcsched.study.runs import Source
from ttcsched.study.statistics import Samples
from ttcsched.study.summary import write_summary
from ttcsched.suite.orbits import START
from ttcsched.suite.paper import HIGH_SHARE, paper_problem, synthetic_orbits

_DRAWS_BEFORE_0_3 = 200


@dataclass(frozen=True)
class _Fleets:
    """A scenario whose every instance has a fleet of its own: a synthetic one, or a sample of a ``catalogue``."""

    size: int
    hours: int
    passes: int
    catalogue: tuple[Elements, ...]

    def __call__(self, instance: int) -> Problem:
        if self.catalogue:
            fleet = _sample(self.catalogue, self.size, instance)
            start = int(np.median([orbit.epoch for orbit in fleet]) // DAY_S + 1) * DAY_S
        else:
            fleet = synthetic_orbits(self.size, seed=instance)
            start = START
        return paper_problem(fleet, start, self.hours * 3600, seed=0, passes=self.passes)


def study_paper(
    execution: Execution,
    instances: int | None,
    limit: RunLimit | None,
    orbits: Path | None = None,
    also: Sequence[str] = (),
) -> list[Table]:
    """Run the heuristics in both readings, under both loads, on so many fleets of each size."""
    catalogue = () if orbits is None else _catalogue(orbits)
    settings = list(product(LOADS, SIZES, GAPS_H))
    fleets = {scenario_name(size, hours, load): _Fleets(size, hours, load, catalogue) for load, size, hours in settings}
    scenarios: dict[str, Source] = dict(fleets)
    methods = [*HEURISTICS, *READINGS["adjacent"], *also]
    if inputs_before_0_3(execution.out):  # That study had one fleet of each size, one load and one reading.
        scenarios = {name: each(0) for name, each in fleets.items() if each.passes == LOADS[0]}
        methods = [*HEURISTICS, *also]
        instances = instances or _DRAWS_BEFORE_0_3
    grid = Grid(
        scenarios=scenarios,
        methods=methods,
        seeds=range(instances or defaults.PAPER_FLEETS),
        limit=limit or defaults.STUDY_LIMIT,
        draw_priorities=True,
    )
    rows, _ = run_grid(grid, execution)
    samples = Samples(rows)
    rule = "A comparison counts if the 95% interval of its paired difference excludes zero."
    sections = [
        Section("claims", "The paper's claims", rule, table=verdicts(samples)),
        Section("sensitivity", "What the claims depend on", "In per cent.", table=sensitivity(samples)),
    ]
    return write_summary(execution.out, "The paper's experiment", rows, sections)


def _catalogue(path: Path) -> tuple[Elements, ...]:
    entries = {entry.name: entry for entry in read_entries(path)}
    if len(entries) < max(SIZES):
        raise file_error(path, f"has {len(entries)} objects with distinct names, but the study needs {max(SIZES)}")
    parsed = [entry.parse() for entry in entries.values()]
    if not all(isinstance(orbit, Elements) for orbit in parsed):
        raise file_error(path, "holds ephemerides, but the study needs element sets")
    return tuple(orbit for orbit in parsed if isinstance(orbit, Elements))


def _sample(catalogue: Sequence[Elements], size: int, seed: int) -> list[Elements]:
    """Draw a fleet, with the paper's share of medium and high orbits if the catalogue has them."""
    orbits = [catalogue[index] for index in np.random.default_rng(seed).permutation(len(catalogue))]
    high = [orbit for orbit in orbits if orbit.orbit != "low"]
    low = [orbit for orbit in orbits if orbit.orbit == "low"]
    high = high[: max(round(size * HIGH_SHARE), size - len(low))]
    return low[: size - len(high)] + high
