"""How good the schedule is: heuristics against the bound, and value and bound over time."""

from collections.abc import Sequence

from ttcsched.repair.compare import Entry
from ttcsched.repair.result import Result, gap_between
from ttcsched.report.style import BLUE, GREY, ORANGE, Plot, figure_text, label, plot, rows_axis, titled


def heuristics(result: Result, entries: Sequence[Entry] = ()) -> Plot:
    """Draw each heuristic's gap to the bound. Without ``entries``, draw that of the one that the run started from."""
    values = {entry.name: entry.value for entry in entries if entry.value is not None} or dict([result.initial])
    ranked = [("best found", result.value), *sorted(values.items(), key=lambda pair: -pair[1])]
    gaps = [100 * gap_between(value, result.bound or result.value) for _, value in ranked]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": gaps,
        "text": [
            f"{gap:.2f}%  ({figure_text(result.problem, value)})" for gap, (_, value) in zip(gaps, ranked, strict=True)
        ],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "width": 0.6,
        "marker": {"color": [BLUE] + [GREY] * len(values)},
    }
    return plot(
        [bars],
        max(340, 90 + 26 * len(ranked)),
        titled("gap to the bound, %", range=[0, 1.45 * max(*gaps, 0.1)]),
        rows_axis([name for name, _ in ranked]),
    )


def progress(result: Result) -> Plot:
    """Draw the best value and the bound, as the run went on."""
    times = [point.time_s for point in result.trace]
    stages = [label(point.stage) for point in result.trace]
    lines = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": name,
            "x": times,
            "y": [getattr(point, name) for point in result.trace],
            "hovertext": stages,
            "line": {"shape": "hv", "color": colour},
            "marker": {"size": 4},
        }
        for name, colour in (("bound", ORANGE), ("value", BLUE))
    ]
    return plot(lines, 340, titled("seconds", rangemode="tozero"), titled(result.objective), showlegend=True)
