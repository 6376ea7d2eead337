"""The schedule over time, by antenna or by satellite."""

from collections.abc import Iterator
from typing import Literal

from ttcsched.kernels.busy import holds_of
from ttcsched.model.objective import fairness
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.operations.changes import Changes
from ttcsched.report.capacity import use_map
from ttcsched.report.clock import WallClock
from ttcsched.report.relations import relations
from ttcsched.report.style import INK, PALETTE, RED, ROW_PX, Plot, label, plot, rows_axis, stamp, time_axis

MOST_BARS = 6000
"""With more contacts than this, the antennas get a summary and only the least-served satellites are drawn."""
SHOWN_ROWS, SUMMARY_ROWS = 36, 200
_Bar = tuple[int, int, int, str]


def timeline(
    problem: Problem,
    schedule: Schedule,
    by: Literal["antenna", "satellite"] = "antenna",
    changes: Changes | None = None,
) -> Plot:
    """A bar for each contact. Requests that name a mission are grouped by it in place of their satellite."""
    if by == "satellite":
        drawn = _by_satellite(problem, schedule)
    else:
        drawn = use_map(problem, schedule) if len(schedule) > MOST_BARS else _by_antenna(problem, schedule, changes)
    if (now := problem.constraints.now) is not None:
        line = {"type": "line", "x0": stamp(now), "x1": stamp(now), "y0": 0, "y1": 1, "yref": "paper"}
        drawn["layout"]["shapes"] = [
            line
            | {
                "line": {"color": INK, "width": 2},
                "label": {"text": "now", "textposition": "end", "textangle": 0, "xanchor": "left", "yanchor": "bottom"},
            }
        ]
    return drawn


def _by_satellite(problem: Problem, schedule: Schedule) -> Plot:
    clock = WallClock(problem.scenario)
    unserved = fairness(problem, schedule).unserved
    names = sorted(unserved, key=lambda name: (unserved[name] == 1, -unserved[name]))[
        : SUMMARY_ROWS if len(schedule) > MOST_BARS else None
    ]
    row = {name: index for index, name in enumerate(names)}
    station_of = {antenna.name: antenna.station for antenna in problem.scenario.antennas}
    colour = {name: PALETTE[n % len(PALETTE)] for n, name in enumerate(dict.fromkeys(station_of.values()))}
    contacts = [contact for contact in schedule if _mission(problem, contact) in row][:MOST_BARS]
    bars = [(row[_mission(problem, c)], c.start, c.end, _details(problem, clock, c)) for c in contacts]
    traces = [_coloured(bars, [station_of[contact.antennas[0]] for contact in contacts], colour)]
    rows = rows_axis([f"{name} · {1 - unserved[name]:.0%}" for name in names], SHOWN_ROWS) | {"showgrid": True}
    return plot(
        traces,
        110 + ROW_PX * min(len(names), SHOWN_ROWS),
        time_axis(problem),
        rows,
        dragmode="pan",
        meta={"rows": names, "key": list(colour.items()), "of": "station"},
    )


def _by_antenna(problem: Problem, schedule: Schedule, changes: Changes | None) -> Plot:
    scenario, clock = problem.scenario, WallClock(problem.scenario)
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
    related = relations(problem, schedule)
    traces = [
        _bars([(a, start, end, "") for _, a, start, end in held], "setup, teardown and turnaround", "#d5dae0")
        | {"hoverinfo": "skip"},
        _coloured(
            [(a, c.start, c.end, _details(problem, clock, c, related.notes.get(c, ""))) for c, a, _, _ in held],
            [_mission(problem, contact) for contact, *_ in held],
            colour,
        ),
        _bars(outages, "outage", RED) | {"marker": hatching},
        _lines(problem, "handover", [(b.start, a, a.end, b) for a, b in related.handovers], "solid"),
        _lines(problem, "after", [(a.end, a, b.start, b) for a, b in related.links], "dot"),
        *(_marks(problem, clock, changes) if changes else ()),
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
        meta={"key": list(colour.items()), "of": "satellite"},
    )


def _lines(problem: Problem, name: str, steps: list[tuple[int, Contact, int, Contact]], dash: str) -> Plot:
    """An arrow for each step, from a time on one contact's antenna to a time on another's."""
    row = problem.scenario.antenna_index
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": name,
        "x": [time for start, _, end, _ in steps for time in (stamp(start), stamp(end), None)],
        "y": [y for _, one, _, other in steps for y in (row[one.antennas[0]], row[other.antennas[0]], None)],
        "hoverinfo": "skip",
        "line": {"color": INK, "width": 1, "dash": dash},
        "marker": {"color": INK, "symbol": "arrow", "angleref": "previous", "size": [0, 7, 0] * len(steps)},
    }


def _marks(problem: Problem, clock: WallClock, changes: Changes) -> Iterator[Plot]:
    antenna = problem.scenario.antenna_index
    moved = [new for _, new in changes.moved]
    for word, contacts, symbol in (
        ("added", changes.added, "cross"),
        ("moved", moved, "diamond"),
        ("dropped", changes.dropped, "x"),
    ):
        known = [c for c in contacts if c.antennas[0] in antenna and c.request in problem.request_index]
        yield {
            "type": "scatter",
            "mode": "markers",
            "name": word,
            "x": [stamp((c.start + c.end) // 2) for c in known],
            "y": [antenna[c.antennas[0]] - 0.36 for c in known],
            "hovertext": [f"{word}: {_details(problem, clock, c)}" for c in known],
            "hoverinfo": "text",
            "marker": {"symbol": symbol, "size": 8, "color": RED if word == "dropped" else INK},
        }


def _coloured(bars: list[_Bar], names: list[str], colour: dict[str, str]) -> Plot:
    """The page picks bars out by their ``customdata``. An outline keeps a short one in sight."""
    colours = [colour[name] for name in names]
    marker = {"color": colours, "line": {"color": colours, "width": 0.6}}
    return _bars(bars, "contact", "") | {"marker": marker, "customdata": names, "showlegend": False}


def _bars(bars: list[_Bar], name: str, colour: str) -> Plot:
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


def _details(problem: Problem, clock: WallClock, contact: Contact, note: str = "") -> str:
    request = problem.request(contact.request)
    names = (
        request.mission or request.satellite,
        f"request {request.name}, priority {request.priority:g}",
        "+".join(contact.antennas),
        *[note] * bool(note),
    )
    return "<br>".join(
        [
            *map(label, names),
            f"{stamp(contact.start)} to {stamp(contact.end)[11:]} UTC ({contact.duration_s / 60:.1f} min)",
            *[f"{clock.text(contact.start)} {label(clock.name)}"] * clock.is_local,
        ]
    )
