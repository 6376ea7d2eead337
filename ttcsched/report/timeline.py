"""The schedule over time, by antenna or by satellite."""

from typing import Literal

from ttcsched.kernels.busy import holds_of
from ttcsched.model.objective import fairness
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.report.capacity import use_map
from ttcsched.report.style import PALETTE, RED, ROW_PX, Plot, label, plot, rows_axis, stamp, time_axis

MOST_BARS = 6000
"""With more contacts than this, the antennas get a summary and only the least-served satellites are drawn."""
SHOWN_ROWS, SUMMARY_ROWS = 36, 200
_Bar = tuple[int, int, int, str]


def timeline(problem: Problem, schedule: Schedule, by: Literal["antenna", "satellite"] = "antenna") -> Plot:
    """A bar for each contact. Requests that name a mission are grouped by it in place of their satellite."""
    if by == "antenna":
        return use_map(problem, schedule) if len(schedule) > MOST_BARS else _by_antenna(problem, schedule)
    unserved = fairness(problem, schedule).unserved
    names = sorted(unserved, key=lambda name: (unserved[name] == 1, -unserved[name]))[
        : SUMMARY_ROWS if len(schedule) > MOST_BARS else None
    ]
    row = {name: index for index, name in enumerate(names)}
    colour = {station.name: PALETTE[n % len(PALETTE)] for n, station in enumerate(problem.scenario.stations)}
    colour = {antenna.name: colour[antenna.station] for antenna in problem.scenario.antennas}
    contacts = [contact for contact in schedule if _mission(problem, contact) in row][:MOST_BARS]
    bars = [(row[_mission(problem, c)], c.start, c.end, _details(problem, c)) for c in contacts]
    traces = [_bars(bars, "contact", [colour[contact.antennas[0]] for contact in contacts])]
    rows = rows_axis([f"{name} · {1 - unserved[name]:.0%}" for name in names], SHOWN_ROWS) | {"showgrid": True}
    return plot(
        traces,
        110 + ROW_PX * min(len(names), SHOWN_ROWS),
        time_axis(problem),
        rows,
        dragmode="pan",
        meta=list(map(label, names)),
    )


def _by_antenna(problem: Problem, schedule: Schedule) -> Plot:
    scenario = problem.scenario
    missions = dict.fromkeys(request.mission or request.satellite for request in problem.requests)
    colour = {name: PALETTE[n % len(PALETTE)] for n, name in enumerate(missions)}
    held = [(contact, *hold) for contact in schedule for hold in holds_of(problem, contact)]
    outages = [
        (
            antenna,
            start,
            end,
            f"outage of {label(scenario.antennas[antenna].name)}<br>{stamp(start)} to {stamp(end)}",
        )
        for antenna, spans in enumerate(scenario.outages_by_antenna)
        for start, end in spans
    ]
    hatching = {
        "color": "#fbe9e7",
        "pattern": {"shape": "/", "fgcolor": RED, "bgcolor": "#fbe9e7", "size": 5},
    }
    traces = [
        _bars([(a, start, end, "") for _, a, start, end in held], "setup, teardown and turnaround", "#d5dae0")
        | {"hoverinfo": "skip"},
        _bars(
            [(a, c.start, c.end, _details(problem, c)) for c, a, _, _ in held],
            "contact, coloured by satellite",
            [colour[_mission(problem, contact)] for contact, *_ in held],
        ),
        _bars(outages, "outage", RED) | {"marker": hatching},
    ]
    count = len(scenario.antennas)
    height = 120 + count * (ROW_PX if count > 15 else 32)
    rows = rows_axis([antenna.name for antenna in scenario.antennas]) | {"fixedrange": True}
    return plot(
        [trace for trace in traces if trace["x"]],
        height,
        time_axis(problem),
        rows,
        barmode="overlay",
        showlegend=True,
    )


def _bars(bars: list[_Bar], name: str, colour: str | list[str]) -> Plot:
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "y": [row for row, *_ in bars],
        "base": [stamp(start) for _, start, _, _ in bars],
        "x": [1000 * (end - start) for _, start, end, _ in bars],
        "hovertext": [text for *_, text in bars],
        "hoverinfo": "text",
        "width": 0.72,
        "marker": {"color": colour, "line": {"width": 0}},
    }


def _mission(problem: Problem, contact: Contact) -> str:
    request = problem.request(contact.request)
    return request.mission or request.satellite


def _details(problem: Problem, contact: Contact) -> str:
    request = problem.request(contact.request)
    names = (
        request.mission or request.satellite,
        f"request {request.name}, priority {request.priority:g}",
        "+".join(contact.antennas),
    )
    return "<br>".join(
        [
            *map(label, names),
            f"{stamp(contact.start)} to {stamp(contact.end)[11:]} ({contact.duration_s / 60:.1f} min)",
        ]
    )
