"""What a hint does for CP-SAT: how soon it has a schedule, how soon a good one, and its primal integral."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ttcsched.model.problem import Problem
from ttcsched.report.page import Section
from ttcsched.report.style import INK, PALETTE, Plot, label, plot, titled
from ttcsched.runtime.budget import Limit
from ttcsched.study.grid import Execution, Grid, run_grid
from ttcsched.study.runs import NO_HINT, WARM, Record
from ttcsched.study.statistics import Table, write_study_files

_NOTE = (
    "Medians over the seeds, of CP-SAT's own schedules, on one thread. An empty one does not count. "
    "Times include the heuristic. Within 1% and the primal integral refer to the best value known."
)


def study_warm_start(
    execution: Execution, scenarios: Mapping[str, Problem], hints: Sequence[str], seeds: int, limit: Limit
) -> list[Table]:
    methods = [WARM + name for name in (NO_HINT, *hints)]
    rows, journal = run_grid(Grid(scenarios=scenarios, methods=methods, seeds=range(seeds), limit=limit), execution)
    measures = ("first_schedule_s", "within_1_percent_s", "primal_integral_s", "value")
    each: Table = [["scenario", "instance", "hint", *measures]]
    medians: Table = [["scenario", "hint", "first schedule, s", "within 1%, s", "primal integral, s", "final value"]]
    sections = []
    for nth, scenario in enumerate(scenarios):
        best = max(row.value or 0 for row in rows if row.scenario == scenario)
        runs = {m.removeprefix(WARM): [journal.records[scenario, seed, m] for seed in range(seeds)] for m in methods}
        end_s = max(r.runtime_s or 0 for records in runs.values() for r in records) if limit.by_work else limit.amount
        for hint, records in runs.items():
            if records[0].error:
                medians.append([scenario, hint, f"failed: {records[0].error}", "", "", ""])
                continue
            measured = [measure(record, best, end_s) for record in records]
            each += [
                [scenario, seed, hint, *(None if math.isinf(x) else x for x in m)] for seed, m in enumerate(measured)
            ]
            *times, value = np.median(measured, axis=0)
            medians.append([scenario, hint, *("never" if math.isinf(t) else f"{t:.2f}" for t in times), f"{value:.5f}"])
        sections.append(
            Section(
                f"s{nth}",
                scenario,
                "CP-SAT's best value over time, with the first seed.",
                _curves(runs, best, end_s),
            )
        )
    figures = [
        ("Runs", str(len(rows))),
        ("Work limit" if limit.by_work else "Time limit, s", f"{limit.amount:g}"),
    ]
    sections.insert(0, Section("medians", "Warm starts", _NOTE, table=medians))
    return write_study_files(
        execution.out, "CP-SAT with and without hints", figures, sections, {"warm-start.csv": each}
    )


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
        line = {"shape": "hv", "color": PALETTE[nth % len(PALETTE)]}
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
