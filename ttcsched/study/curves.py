"""How the methods converge: their curves against the bound, and their times to a target."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.report.page import Section, Table
from ttcsched.report.style import INK, Plot, label, line_style, plot, titled
from ttcsched.study.runs import Record

_TIMES = 80
"""A median curve is drawn through this many times."""
_EARLIEST_S = 1e-3
"""The axes of time are logarithmic, and begin no earlier than this."""


def points_of(run: Record) -> Array:
    """Return a run's curve as rows of a time and a value. A heuristic's has one point, and a failed run's none."""
    points = run.curve or ([] if run.value is None else [(run.runtime_s or 0, run.value)])
    return np.array(points, np.float64).reshape(-1, 2)


def time_to(run: Record, target: float) -> float:
    """Return when a run first had this value, which may be never."""
    times, values = points_of(run).T
    return float(times[values >= target].min(initial=math.inf))


def curve_plot(runs: Mapping[str, Sequence[Record]], bound: float | None) -> Plot:
    """Return each method's median value over its seeds, from the time when most of them have one."""
    everything = [run for own in runs.values() for run in own if not run.error]
    first_s = max(min(points_of(run)[0, 0] for run in everything), _EARLIEST_S)
    last_s = max(2 * first_s, *(max(run.runtime_s or 0, points_of(run)[-1, 0]) for run in everything))
    times = np.geomspace(first_s, last_s, _TIMES)
    times[-1] = last_s
    lines = []
    for nth, (method, own) in enumerate(runs.items()):
        values = [_values_at(run, times) for run in own if not run.error]
        if values:
            median = np.quantile(values, 0.5, axis=0, method="lower")
            is_known = median > -math.inf
            lines.append(_line(method, times[is_known], median[is_known], line_style(nth)))
    if bound is not None:
        lines.append(_line("bound", times[[0, -1]], np.full(2, bound), {"color": INK, "dash": "dash"}))
    return plot(lines, 380, titled("time, s", type="log", dtick=1), titled("value"), showlegend=True)


def _values_at(run: Record, times: Array) -> Array:
    own_times, values = points_of(run).T
    return np.asarray(np.append(-math.inf, values)[np.searchsorted(own_times, times, side="right")])


def target_sections(times_s: Mapping[str, Mapping[str, Sequence[float]]], target: float) -> list[Section]:
    """Return a table and a plot, given each run's time to the target by scenario and by method."""
    methods = list(dict.fromkeys(method for own in times_s.values() for method in own))
    table: Table = [["time to target, s", *methods]]
    for scenario, own in times_s.items():
        table.append([scenario, *(_cell(own[method]) if method in own else "n/a" for method in methods)])
    note = (
        f"The target is within {100 * target:g}% of the best known value, in the objective over all requests. "
        "A cell has the median over the seeds, and in brackets how many of them reached it, unless all or none did."
    )

    pooled = {method: np.sort([each for own in times_s.values() for each in own.get(method, ())]) for method in methods}
    last_s = max(float(own[own < math.inf].max(initial=_EARLIEST_S)) for own in pooled.values())
    lines = []
    for nth, (method, runs_s) in enumerate(pooled.items()):
        times = np.append(np.maximum(runs_s[runs_s < math.inf], _EARLIEST_S), 2 * last_s)
        shares = 100 * np.searchsorted(runs_s, times, side="right") / len(runs_s)
        lines.append(_line(method, np.append(times[0], times), np.append(0, shares), line_style(nth)))
    x_axis = titled("time, s", type="log", dtick=1)
    chart = plot(lines, 400, x_axis, titled("% of runs", range=[0, 102]), showlegend=True)
    return [
        Section("targets", "Time to target", note, table=table),
        Section("target-plot", "Runs that reach the target", "The share that has reached it by each time.", chart),
    ]


def _cell(times_s: Sequence[float]) -> str:
    reached = sum(each < math.inf for each in times_s)
    median_s = float(np.quantile(times_s, 0.5, method="higher"))
    text = "never" if median_s == math.inf else f"{median_s:.3f}"
    return text if reached in (0, len(times_s)) else f"{text} ({reached} of {len(times_s)})"


def _line(name: str, x: Array, y: Array, style: Plot) -> Plot:
    return {"name": label(name), "x": x.tolist(), "y": y.tolist(), "mode": "lines", "line": {"shape": "hv", **style}}
