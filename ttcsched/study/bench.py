"""A study over the suite and a user's own scenarios, with a table by family and a performance profile."""

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np

from ttcsched.formats.output import write_file
from ttcsched.formats.scenario_file import read_problem
from ttcsched.formats.suite_scenarios import read_instance
from ttcsched.model.arrays import Array
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.repair.result import gap_between
from ttcsched.report.page import Section, Table
from ttcsched.report.style import Plot, label, line_style, plot, titled
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit
from ttcsched.study.experiment import DETAILS, Experiment
from ttcsched.study.grid import Execution, Grid, beaten_records, run_grid
from ttcsched.study.journal import Journal
from ttcsched.study.latex import tabular
from ttcsched.study.rows import Row, widest_gap
from ttcsched.study.runs import SOLVERS, Record
from ttcsched.study.statistics import Samples
from ttcsched.study.summary import write_study_files
from ttcsched.suite.instances import FAMILIES, INSTANCES, Instance

_FAMILIES_NOTE = (
    "Mean gap to the best known schedule, in per cent, over each family's instances and the seeds. With several "
    "levels, it is the gap in the first level that differs. A method that is not for such requests has n/a. "
    "A scenario of your own is a family by itself, and its best known schedule is the best of these runs."
)


def study_bench(
    execution: Execution,
    instances: Sequence[Instance],
    paths: Sequence[Path],
    methods: Sequence[str],
    seeds: int,
    limit: RunLimit,
    data: Path | None = None,
    target: float = defaults.TARGET_GAP,
) -> list[Table]:
    """Run the methods on the suite's ``instances`` and on the scenarios at some ``paths``. Return the main tables.

    ``data`` is the folder of the public sets.
    """
    problems = {each.name: read_instance(each.name, data) for each in instances}
    own = _own_scenarios(paths, taken={*INSTANCES, *FAMILIES, "all"})
    problems |= own
    family_of = {each.name: each.family for each in instances} | {name: name for name in own}
    methods = list(dict.fromkeys(methods))
    grid = Grid(scenarios=problems, methods=methods, seeds=range(seeds), limit=limit, always_solve=False)
    rows, journal = run_grid(grid, execution)

    samples = Samples(rows)
    gaps = {each: np.array([samples.of(name, each, "gap_to_best").mean() for name in problems]) for each in methods}
    experiment = Experiment(rows, journal, methods, {name: levels(each) for name, each in problems.items()})
    by_family = _by_family(family_of, gaps, {(run.scenario, run.method) for run in experiment.failures})
    by_instance = experiment.by_instance()
    note = "The share of all instances on which a method is within this gap of the best known. Higher is better."
    sections = [
        *_solvers(problems, [method for method in methods if method in SOLVERS], seeds, journal),
        *beaten_records(journal),
        *experiment.mishaps(),
        Section("families", "Gap by family", _FAMILIES_NOTE, table=by_family),
        Section("profile", "Performance profile", note, _profile_plot(gaps)),
        by_instance,
        *experiment.ranks(),
        *experiment.convergence(target),
    ]
    counts = {"Instances": len(problems), "Runs": len(rows), "Failed runs": len(experiment.failures)}
    figures = [(name, f"{count:,}") for name, count in counts.items()]
    write_file(execution.out / "table.tex", "% \\usepackage{booktabs}\n" + tabular(by_family))
    files = {"means.csv": samples.means(), "tests.csv": _tests(gaps), "profile.csv": _profile_table(gaps)}
    # A user's own scenarios have no record, so it is their gaps to the bound that say how good a method is.
    unsaid = set(DETAILS) - {by_instance.key} if own else DETAILS
    title = "A bench of ttcsched" if own else "The ttcsched suite"
    return write_study_files(execution.out, title, figures, sections, files, unsaid)


def _own_scenarios(paths: Sequence[Path], taken: set[str]) -> dict[str, Problem]:
    """Return each scenario under its name, or under its path if that name is ``taken`` or is another's too."""
    problems = {path: read_problem(path) for path in paths}
    counts = Counter([*taken, *(problem.scenario.name for problem in problems.values())])
    return {
        each.scenario.name if counts[each.scenario.name] == 1 else os.path.join(os.curdir, path): each  # noqa: PTH118
        for path, each in problems.items()
    }


def _by_family(family_of: Mapping[str, str], gaps: Mapping[str, Array], failed: set[tuple[str, str]]) -> Table:
    """Return the mean gaps. One is given only where the method has a value on every instance that it is over."""
    instances = list(family_of)
    families = np.array(list(family_of.values()))
    groups = {family: families == family for family in dict.fromkeys(families.tolist())}
    if len(groups) > 1:
        groups["all"] = np.ones(len(instances), bool)
    common = ~np.isnan(list(gaps.values())).any(axis=0)
    if common.any() and not common.all():
        groups["all that every method ran"] = common

    def cell(method: str, members: Array) -> str:
        if any((instances[at], method) in failed for at in np.flatnonzero(members).tolist()):
            return "failed"
        mean = gaps[method][members].mean()
        return "n/a" if math.isnan(mean) else f"{100 * mean:z.2f}"

    rows = ([name, int(members.sum()), *(cell(method, members) for method in gaps)] for name, members in groups.items())
    return [["gap to best known, %", "instances", *gaps], *rows]


def _solvers(problems: Mapping[str, Problem], methods: Sequence[str], seeds: int, journal: Journal) -> list[Section]:
    """Show what each solver proves by itself, without the suite's bounds."""
    if not methods:
        return []
    table: Table = [["instance", "method", "value", "own gap, %", "in level", "proved", "time, s"]]
    for name, method in product(problems, methods):
        runs = [journal.records[name, seed, method] for seed in range(seeds)]
        if not any(run.error for run in runs):
            table.append([name, method, *_proved_by(runs, [level.name for level in levels(problems[name])])])
    note = "Medians over the seeds, on one thread. The gap is to the run's own bound, in its least proved level."
    return [Section("solvers", "What the solvers prove", note, table=table)]


def _proved_by(runs: Sequence[Record], level_names: Sequence[str]) -> list[str]:
    """Return the cells from the value to the time, for one solver's runs on one instance."""
    gaps = [widest_gap(level_names, run, [run]) or ("", gap_between(run.value or 0, run.bound or 0)) for run in runs]
    level, _ = max(gaps, key=lambda pair: pair[1])
    gap = median(gap for _, gap in gaps)
    return [
        f"{median(run.value or 0 for run in runs):.5f}",
        f"{100 * gap:.2f}",
        level if gap else "",
        f"{sum(run.exact_value == run.exact_bound for run in runs)} of {len(runs)}",
        f"{median(run.runtime_s or 0 for run in runs):.1f}",
    ]


def _tests(gaps: Mapping[str, Array]) -> Table:
    """Return tests that pair the instances' means over the seeds. A positive difference favours the first method."""
    rows = (
        Row("suite", at, method, -gap, None, None, None, "", "")
        for method in gaps
        for at, gap in enumerate(gaps[method])
    )
    return Samples(rows).paired_tests()


def _profile(gaps: Array) -> list[tuple[float, float]]:
    """Return each gap that a method has somewhere, with the share of instances on which it is no wider."""
    reached = np.sort(np.maximum(gaps[~np.isnan(gaps)], 0))
    return list({float(gap): (nth + 1) / len(gaps) for nth, gap in enumerate(reached)}.items())


def _profile_table(gaps: Mapping[str, Array]) -> Table:
    return [
        ["method", "gap_to_best", "share_of_instances"],
        *([method, *point] for method in gaps for point in _profile(gaps[method])),
    ]


def _profile_plot(gaps: Mapping[str, Array]) -> Plot:
    """Draw a performance profile (Dolan and Moré, 2002) of quality. Gaps below the axis's start lie at its edge."""
    lines = []
    least = 0.01
    most = 100
    for nth, method in enumerate(gaps):
        points = {least: 0.0} | {max(100 * gap, least): 100 * share for gap, share in _profile(gaps[method])}
        line = {"shape": "hv", **line_style(nth)}
        x = [*points, most]
        y = [*points.values(), max(points.values())]
        lines.append({"name": label(method), "x": x, "y": y, "mode": "lines", "line": line})
    x_axis = titled("gap to the best known, %", type="log", range=[-2, 2], dtick=1)
    return plot(lines, 440, x_axis, titled("% of instances", range=[0, 102]), showlegend=True)
