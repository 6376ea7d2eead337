"""Where capacity is short: how much each antenna is held, and what the bound's prices say its time is worth."""

import numpy as np

from ttcsched.checking.certificate import Certificate
from ttcsched.model.accounts.holds import holds_of
from ttcsched.model.arrays import Array
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.operations.worth import worth_of_time
from ttcsched.report.clock import WallClock
from ttcsched.report.style import BLUE, ORANGE, ROW_PX, Plot, label, plot, rows_axis, titled

_BINS = 96


def use_map(problem: Problem, schedule: Schedule) -> Plot:
    """Draw the share of each period for which each antenna is held."""
    return _heat_map(problem, 100 * _held(problem, schedule), BLUE, "% held")


def use_bars(problem: Problem, schedule: Schedule) -> Plot:
    """Draw the share of the horizon for which each antenna is held."""
    shares = 100 * _held(problem, schedule).mean(axis=1)
    names = [antenna.name for antenna in problem.scenario.antennas]
    texts = [f"{label(name)}: {share:.0f}%" for name, share in zip(names, shares, strict=True)]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": shares.round(1).tolist(),
        "marker": {"color": BLUE},
        "hovertext": texts,
        "hoverinfo": "text",
    }
    return plot([bars], _height(problem), titled("% of the horizon held", range=[0, 100]), rows_axis(names))


def price_map(problem: Problem, certificate: Certificate) -> Plot:
    """Draw what one more hour of each antenna is worth in each period, by the prices that prove the bound."""
    edges = _edges(problem)
    measure, prices = worth_of_time(problem, certificate, edges)
    if measure not in ("satisfaction", "spare"):
        return _heat_map(problem, prices * 3600 / np.diff(edges), ORANGE, f"{measure} per hour")
    return _heat_map(problem, 100 * prices * 3600 / np.diff(edges), ORANGE, "points per hour")


def _edges(problem: Problem) -> Array:
    return np.linspace(problem.scenario.start, problem.scenario.end, _BINS + 1)


def _height(problem: Problem) -> int:
    return 130 + ROW_PX * max(len(problem.scenario.antennas), 6)


def _held(problem: Problem, schedule: Schedule) -> Array:
    """Return the share of each period for which each antenna is held."""
    edges = _edges(problem)
    holds = [hold for contact in schedule for hold in holds_of(problem, contact)]
    antenna, start, end = np.array(holds, np.int64).reshape(-1, 3).T
    held = np.zeros((len(problem.scenario.antennas), _BINS))
    np.add.at(held, antenna, np.diff(np.clip(edges, start[:, None], end[:, None]), axis=1))
    return np.asarray(held / np.diff(edges))


def _heat_map(problem: Problem, values: Array, colour: str, unit: str) -> Plot:
    edges = _edges(problem)
    clock = WallClock(problem.scenario)
    cells = {
        "type": "heatmap",
        "x": [clock.text(time) for time in (edges[1:] + edges[:-1]) / 2],
        "z": [[float(f"{value:.3g}") for value in row] for row in values],
        "zmin": 0,
        "zmax": float(values.max(initial=0)) or 1,
        "colorscale": [[0, "#ffffff"], [1, colour]],
        "colorbar": {
            "title": {"text": unit, "side": "right"},
            "thickness": 12,
            "lenmode": "pixels",
            "len": 160,
            "y": 1,
            "yanchor": "top",
        },
        "hovertemplate": f"%{{y}}<br>%{{x|%d %b %H:%M}}<br>%{{z}} {unit}<extra></extra>",
        "ygap": 2,
    }
    rows = rows_axis([antenna.name for antenna in problem.scenario.antennas]) | {"fixedrange": True}
    return plot([cells], _height(problem), clock.axis() | {"showgrid": False}, rows)
