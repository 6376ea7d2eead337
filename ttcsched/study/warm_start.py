"""What a hint does for an exact solver: how soon it has a schedule, how soon a good one, and its primal integral."""

import math
from collections.abc import Mapping, Sequence
from importlib.util import find_spec

import numpy as np

from ttcsched.model.errors import warn
from ttcsched.model.problem import Problem
from ttcsched.report.page import Section
from ttcsched.report.style import INK, PALETTE, Plot, label, plot, titled
from ttcsched.runtime.budget import Limit
from ttcsched.study.grid import Execution, Grid, run_grid
from ttcsched.study.runs import Record
from ttcsched.study.statistics import Table, write_study_files
from ttcsched.study.watched import NO_HINT, SETTINGS

_NOTE = (
    "Medians over the seeds, on one thread. An empty schedule does not count. Times include the heuristic, the prices "
    "and building the model. Within 1% and the primal integral refer to the best value known."
)
_HEADER = ("scenario", "start", "first schedule, s", "within 1%, s", "primal integral, s", "ended, s", "value", "bound")


def study_warm_start(
    execution: Execution, scenarios: Mapping[str, Problem], hints: Sequence[str], seeds: int, limit: Limit
) -> list[Table]:
    methods = _methods(hints)
    plain = [method for method in methods if method.startswith("warm:")]
    variants = [method for method in methods if method not in plain]
    grid = Grid(scenarios=scenarios, methods=plain, variants=variants, seeds=range(seeds), limit=limit)
    rows, journal = run_grid(grid, execution)
    measures = ("first_schedule_s", "within_1_percent_s", "primal_integral_s", "value", "runtime_s", "bound")
    each: Table = [["scenario", "instance", "hint", *measures]]
    medians: Table = [list(_HEADER)]
    sections = []
    for nth, scenario in enumerate(scenarios):
        best = max(row.value or 0 for row in rows if row.scenario == scenario)
        runs = {name: [journal.records[scenario, seed, m] for seed in range(seeds)] for m, name in methods.items()}
        end_s = max(r.runtime_s or 0 for records in runs.values() for r in records) if limit.by_work else limit.amount
        for name, records in runs.items():
            if error := next((record.error for record in records if record.error), ""):
                medians.append([scenario, name, f"failed: {error}", *[""] * (len(_HEADER) - 3)])
                continue
            measured = [
                (*measure(r, best, end_s), r.runtime_s or 0, math.inf if r.claimed_bound is None else r.claimed_bound)
                for r in records
            ]
            each += [[scenario, n, name, *(None if math.isinf(x) else x for x in m)] for n, m in enumerate(measured)]
            *times, value, ended_s, bound = np.median(measured, axis=0)
            cells = ["never" if math.isinf(time_s) else f"{time_s:.2f}" for time_s in (*times, ended_s)]
            medians.append([scenario, name, *cells, f"{value:.5f}", "" if math.isinf(bound) else f"{bound:.5f}"])
        note = "The best value over time, with the first seed."
        sections.append(Section(f"s{nth}", scenario, note, _curves(runs, best, end_s)))
    figures = [("Runs", str(len(rows))), ("Work limit" if limit.by_work else "Time limit, s", f"{limit.amount:g}")]
    sections.insert(0, Section("medians", "Warm starts", _NOTE, table=medians))
    return write_study_files(execution.out, "Exact solvers and hints", figures, sections, {"warm-start.csv": each})


def _methods(hints: Sequence[str]) -> dict[str, str]:
    """Each with its name in the tables."""
    if not (has_highs := find_spec("highspy") is not None):
        warn('HiGHS is left out, since highspy is not installed; add it with pip install ".[highs]"')
    return {
        f"{name}:{hint}": "HiGHS: " * setting.highs + hint + ", tightened" * setting.tighten
        for name, setting in SETTINGS.items()
        for hint in (hints if setting.tighten else (NO_HINT, *hints))
        if has_highs or not setting.highs
    }


def measure(record: Record, best: float, end_s: float) -> tuple[float, float, float, float]:
    """The primal integral sums the gap to ``best`` over time, counting it as 1 until there is a schedule."""
    times, values = np.array([(0, 0), *record.curve], np.float64).T
    gaps = 1 - values / best if best else np.zeros(len(values))
    integral = float(gaps @ np.diff(np.minimum([*times, end_s], end_s)))
    return (
        min(times[values > 0], default=math.inf),
        min(times[1:][gaps[1:] <= 0.01], default=math.inf),
        integral,
        values.max(),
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
        times, values = [time for time, _ in record.curve], [value for _, value in record.curve]
        dash = ("solid", "dash", "dot", "dashdot")[nth // len(PALETTE) % 4]
        line = {"shape": "hv", "color": PALETTE[nth % len(PALETTE)], "dash": dash}
        lines.append(
            {
                "name": label(hint),
                "x": [*times, end_s],
                "y": [*values, *values[-1:]],
                "mode": "lines",
                "line": line,
            }
        )
    return plot(
        lines,
        420,
        titled("seconds", range=[0, end_s]),
        titled("value", range=[0.7 * best, 1.01 * best]),
        showlegend=True,
    )
