"""What a hint does for an exact solver: how soon it has a schedule, how soon a good one, and its primal integral."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.errors import warn
from ttcsched.model.problem import Problem
from ttcsched.report.page import Section, Table
from ttcsched.report.style import INK, PALETTE, Plot, label, plot, titled
from ttcsched.runtime.timer import RunLimit
from ttcsched.study.grid import Execution, Grid, run_grid
from ttcsched.study.runs import Record
from ttcsched.study.statistics import estimate
from ttcsched.study.summary import write_study_files
from ttcsched.study.watched import CP_SAT, NO_HINT, SETTINGS

_NOTE = (
    "Medians over the seeds, on one thread. An empty schedule does not count. Times include the heuristic, the prices "
    "and building the model. Within 1% and the primal integral refer to the best value known."
)
_EFFECTS = (
    "Means over the scenarios, each with its mean over the seeds, and 95% intervals. The gap is to the best value "
    "known, and its mean over time is the primal integral divided by the limit. The change is paired with the same "
    "solver without a start. A start helps or hurts a scenario where the change is above a point."
)
_HEADER = ("scenario", "start", "first schedule, s", "within 1%, s", "primal integral, s", "ended, s", "value", "bound")


class Measured(NamedTuple):
    """One run. What it never reached is infinite, and so is a bound that it does not claim."""

    first_schedule_s: float
    within_1_percent_s: float
    primal_integral_s: float
    """The gap to the best value, summed over time. It counts as 1 until there is a schedule."""
    value: float
    runtime_s: float
    bound: float


def study_warm_start(
    execution: Execution,
    scenarios: Mapping[str, Problem],
    hints: Sequence[str],
    seeds: int,
    limit: RunLimit,
    tighten: bool = True,
) -> list[Table]:
    methods = _methods(hints, tighten)
    plain = [method for method in methods if method.startswith("warm:")]
    variants = [method for method in methods if method not in plain]
    grid = Grid(scenarios=scenarios, methods=plain, variants=variants, seeds=range(seeds), limit=limit)
    rows, journal = run_grid(grid, execution)
    every_run: Table = [["scenario", "instance", "hint", *Measured._fields]]
    medians: Table = [list(_HEADER)]
    sections = []
    by_start = defaultdict[str, dict[str, Array]](dict)
    for nth, scenario in enumerate(scenarios):
        best = max(row.value or 0 for row in rows if row.scenario == scenario)
        runs = {
            name: [journal.records[scenario, seed, method] for seed in range(seeds)] for method, name in methods.items()
        }
        end_s = limit.amount
        if limit.by_work:
            end_s = max(run.runtime_s or 0 for own in runs.values() for run in own)
        for name, own in runs.items():
            error = next((run.error for run in own if run.error), "")
            if error:
                told = f"failed: {error}" if own[0].applies else "n/a"
                medians.append([scenario, name, told, *[""] * (len(_HEADER) - 3)])
                continue
            measured = [measure(run, best, end_s) for run in own]
            for seed, figures in enumerate(measured):
                every_run.append([scenario, seed, name, *(None if math.isinf(each) else each for each in figures)])
            by_start[name][scenario] = np.mean([_outcome(each, best, end_s) for each in measured], axis=0)
            medians.append([scenario, name, *_cells(Measured(*np.median(measured, axis=0)))])
        note = "The best value over time, with the first seed."
        sections.append(Section(f"s{nth}", scenario, note, _curves(runs, best, end_s)))
    headline = [("Runs", str(len(rows))), ("Work limit" if limit.by_work else "Time limit, s", f"{limit.amount:g}")]
    sections.insert(0, Section("medians", "Warm starts", _NOTE, table=medians))
    if len(scenarios) > 1:
        sections.insert(0, Section("effects", "Which start helps", _EFFECTS, table=_effects(by_start)))
    return write_study_files(
        execution.out, "Exact solvers and hints", headline, sections, {"warm-start.csv": every_run}
    )


def _methods(hints: Sequence[str], tighten: bool) -> dict[str, str]:
    """Return the methods to run, each with its name in the tables."""
    solvers = [CP_SAT]
    for solver, package in (("HiGHS", "highspy"), ("SCIP", "pyscipopt")):
        if find_spec(package):
            solvers.append(solver)
        else:
            advice = f'add it with pip install ".[{solver.lower()}]"'
            warn(f"{solver} is left out, since {package} is not installed; {advice}")
    found: dict[str, str] = {}
    for name, setting in SETTINGS.items():
        if setting.solver not in solvers or (setting.tighten and not tighten):
            continue
        prefix = "" if setting.solver == CP_SAT else f"{setting.solver}: "
        if setting.tighten:
            found |= {f"{name}:{hint}": f"{prefix}{hint}, tightened" for hint in hints}
        else:
            found |= {f"{name}:{hint}": f"{prefix}{hint}" for hint in (NO_HINT, *hints)}
    return found


def _cells(median: Measured) -> list[str]:
    times_s = median.first_schedule_s, median.within_1_percent_s, median.primal_integral_s, median.runtime_s
    cells = ["never" if math.isinf(time_s) else f"{time_s:.2f}" for time_s in times_s]
    return [*cells, f"{median.value:.5f}", "" if math.isinf(median.bound) else f"{median.bound:.5f}"]


def _outcome(run: Measured, best: float, end_s: float) -> tuple[float, float, float]:
    """Return a run's gap over time and at its end, and whether its own bound met its value."""
    final_gap = 1 - run.value / best if best else 0
    return run.primal_integral_s / end_s, final_gap, run.bound - run.value <= 1e-6 * abs(run.value)


def _effects(by_start: Mapping[str, Mapping[str, Array]]) -> Table:
    table: Table = [
        ["start", "scenarios", "mean gap over time, %", "its change", "helps", "hurts", "final gap, %", "closed, %"]
    ]
    for name, own in by_start.items():
        solver = name.partition(": ")[0] + ": " if ": " in name else ""
        cold = by_start.get(solver + NO_HINT, {})
        over_time, final, closed = np.array(list(own.values())).T
        change = np.array([outcome[0] - cold[scenario][0] for scenario, outcome in own.items() if scenario in cold])
        effect = [estimate(change).text(100, 1), int((change < -0.01).sum()), int((change > 0.01).sum())]
        cells = [estimate(over_time).text(100, 1), *([""] * 3 if own is cold else effect), estimate(final).text(100, 1)]
        table.append([name if solver else f"{CP_SAT}: {name}", len(own), *cells, f"{100 * closed.mean():.0f}"])
    return table


def measure(record: Record, best: float, end_s: float) -> Measured:
    times, values = np.array([(0, 0), *record.curve], np.float64).T
    gaps = 1 - values / best if best else np.zeros(len(values))
    return Measured(
        first_schedule_s=min(times[values > 0], default=math.inf),
        within_1_percent_s=min(times[1:][gaps[1:] <= 0.01], default=math.inf),
        primal_integral_s=float(gaps @ np.diff(np.minimum([*times, end_s], end_s))),
        value=values.max(),
        runtime_s=record.runtime_s or 0,
        bound=math.inf if record.claimed_bound is None else record.claimed_bound,
    )


def _curves(runs: Mapping[str, list[Record]], best: float, end_s: float) -> Plot:
    lines = [
        {
            "name": "best known",
            "x": [0, end_s],
            "y": [best, best],
            "mode": "lines",
            "line": {"dash": "dot", "color": INK},
        }
    ]
    for nth, (hint, (record, *_)) in enumerate(runs.items()):
        times = [time for time, _ in record.curve]
        values = [value for _, value in record.curve]
        if record.curve:  # The last value holds until the end. A run without a schedule has no line.
            times.append(end_s)
            values.append(values[-1])
        dash = ("solid", "dash", "dot", "dashdot")[nth // len(PALETTE) % 4]
        line = {"shape": "hv", "color": PALETTE[nth % len(PALETTE)], "dash": dash}
        lines.append({"name": label(hint), "x": times, "y": values, "mode": "lines", "line": line})
    return plot(
        lines,
        420,
        titled("seconds", range=[0, end_s]),
        titled("value", range=[0.7 * best, 1.01 * best]),
        showlegend=True,
    )
