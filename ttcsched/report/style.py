"""What all plots share. A plot is a plain dictionary in Plotly's schema, which is quick to build."""

import html
from typing import Any

from ttcsched.model.errors import counted
from ttcsched.model.history import idle_bookings, in_horizon, starting_before
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import as_datetime
from ttcsched.repair.result import Standing
from ttcsched.repair.service import handover_count

Plot = dict[str, Any]
INK = "#1f2933"
BLUE = "#2166ac"
ORANGE = "#d9730d"
GREY = "#9aa5b1"
RED = "#c0392b"
GRID = "#e4e7eb"
PALETTE = (
    BLUE,
    ORANGE,
    "#2a9d8f",
    "#8e5ea2",
    "#b5a300",
    "#56b4e9",
    "#cc79a7",
    "#6b4f3a",
    "#5c7c2f",
    "#52606d",
)
ROW_PX = 20


def label(text: str) -> str:
    """Escape a name, since Plotly reads some HTML in its labels."""
    return html.escape(text, quote=False)


def stamp(time: int) -> str:
    return as_datetime(time).isoformat(" ")


def figure_text(problem: Problem, value: float) -> str:
    """Return a value of the objective, as tables and pages show it."""
    return f"{value:.5f}" if problem.objective == "satisfaction" else f"{value:.2f}"


def level_texts(problem: Problem, level: Standing) -> tuple[str, str, str]:
    """Return a level's value, bound and gap."""

    def text(figure: float | None) -> str:
        if figure is None:
            return ""
        return figure_text(problem, figure) if level.name.startswith(("tier", "spare")) else f"{figure:,.2f}"

    return text(level.value), text(level.bound), "" if level.gap is None else f"{level.gap:.2%}"


def least_proved_text(problem: Problem, level: Standing) -> str:
    """Return the line with which every summary of several levels begins."""
    value, bound, gap = level_texts(problem, level)
    return f"{level.name} {value}  bound {bound}  gap {gap}" if gap else f"{level.name} {value}  no bound yet"


def contacts_text(problem: Problem, schedule: Schedule) -> str:
    """Say how many contacts a schedule has in its horizon, and how many of other kinds."""
    own = in_horizon(problem, schedule)
    handovers = handover_count(problem, own)
    text = f"{len(own) - handovers} contacts"
    if handovers:
        text += f" with {counted(handovers, 'handover')}"
    others = {
        "before the horizon": len(starting_before(problem, schedule.contacts, problem.scenario.start)),
        "booked after the horizon": sum(contact.start >= problem.scenario.end for contact in problem.booked),
        "failed": len(schedule.failed),
        "booked for no request": len(idle_bookings(problem)),
    }
    told = ", ".join(f"{count} {what}" for what, count in others.items() if count)
    return f"{text} (and {told})" if told else text


def amount_text(amount: int, elastic: bool) -> str:
    return length_text(amount) if elastic else counted(amount, "contact")


def lost_text(lost_gb: float, late_gb: float) -> str:
    late = f" ({data_text(late_gb)} of it late)" if late_gb else ""
    return f"{data_text(lost_gb)} lost{late}"


def data_text(data_gb: float) -> str:
    if data_gb >= 10_000:
        return f"{data_gb / 1000:,.1f} TB"
    if data_gb >= 1 or not data_gb:
        return f"{data_gb:,.1f} GB"
    return f"{1000 * data_gb:.3g} MB"


def served_text(amount: int, request: Request) -> str:
    """Return an amount as megabytes, seconds or contacts, whichever the request counts."""
    return data_text(amount / 1000) if request.is_data else amount_text(amount, request.elastic)


def length_text(length_s: float) -> str:
    if length_s < 120:
        return f"{length_s:.0f} s"
    if length_s < 7200:
        return f"{length_s / 60:.0f} min"
    return f"{length_s / 3600:.1f} h"


def plot(traces: list[Plot], height: int, x: Plot, y: Plot, **layout: Any) -> Plot:
    axis = {"gridcolor": GRID, "zeroline": False, "automargin": True}
    return {
        "data": traces,
        "layout": {
            "height": height,
            "xaxis": axis | x,
            "yaxis": axis | y,
            "margin": {"l": 10, "r": 20, "t": 36, "b": 45},
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
            "plot_bgcolor": "white",
            "paper_bgcolor": "white",
            "showlegend": False,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "hoverlabel": {"align": "left"},
            **layout,
        },
    }


def line_style(nth: int) -> Plot:
    """Return a colour for the nth line of a plot, and a dash for when the colours have run out."""
    return {"color": PALETTE[nth % len(PALETTE)], "dash": ("solid", "dash", "dot")[nth // len(PALETTE) % 3]}


def titled(text: str, **axis: Any) -> Plot:
    return {"title": {"text": text}, **axis}


def rows_axis(names: list[str], shown: int | None = None) -> Plot:
    """Return an axis with a named row for each whole number, from the top down."""
    ticks = {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name) for name in names],
        "ticklabelstandoff": 6,
    }
    return ticks | {
        "range": [min(len(names), shown or len(names)) - 0.5, -0.5],
        "showgrid": False,
        "tickfont": {"size": 12},
    }
