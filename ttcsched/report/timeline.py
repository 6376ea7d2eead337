"""The schedule over time, by antenna or by satellite."""

from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Literal, NamedTuple

from ttcsched.model.accounts.holds import holds_of
from ttcsched.model.filters.hours import open_spans
from ttcsched.model.history import is_known
from ttcsched.model.objective import fairness
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact
from ttcsched.operations.changes import Changes
from ttcsched.operations.reasons import EXTENDS
from ttcsched.report.capacity import use_map
from ttcsched.report.clock import WallClock
from ttcsched.report.relations import relations
from ttcsched.report.style import INK, PALETTE, RED, ROW_PX, Plot, label, plot, rows_axis, stamp

MOST_BARS = 6000
"""With more contacts than this, the antennas get a summary and only the least-served satellites are drawn."""
SHOWN_ROWS = 36
SUMMARY_ROWS = 200
_HATCHING = {"color": "#fbe9e7", "pattern": {"shape": "/", "fgcolor": RED, "bgcolor": "#fbe9e7", "size": 5}}
_NO_HOVER = {"hoverinfo": "skip"}


class _Bar(NamedTuple):
    row: int
    start: int
    end: int
    text: str = ""


class _Arrow(NamedTuple):
    """It runs from a time on one contact's antenna to a time on another's."""

    start: int
    source: Contact
    end: int
    target: Contact


def timeline(
    problem: Problem,
    schedule: Schedule,
    by: Literal["antenna", "satellite"] = "antenna",
    changes: Changes | None = None,
) -> Plot:
    """Draw a bar for each contact. Requests that name a mission are grouped by it in place of their satellite."""
    if by == "satellite":
        drawn = _by_satellite(problem, schedule)
    elif len(schedule) > MOST_BARS:
        drawn = use_map(problem, schedule)
    else:
        drawn = _by_antenna(problem, schedule, changes)
    if problem.constraints.now is not None:
        drawn["layout"]["shapes"] = [_now_line(WallClock(problem.scenario).text(problem.constraints.now))]
    return drawn


def _now_line(time: str) -> Plot:
    return {
        "type": "line",
        "x0": time,
        "x1": time,
        "y0": 0,
        "y1": 1,
        "yref": "paper",
        "line": {"color": INK, "width": 2},
        "label": {"text": "now", "textposition": "end", "textangle": 0, "xanchor": "left", "yanchor": "bottom"},
    }


def _colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(names), cycle(PALETTE)))


def _by_satellite(problem: Problem, schedule: Schedule) -> Plot:
    clock = WallClock(problem.scenario)
    unserved = fairness(problem, schedule).unserved
    if len(schedule) > MOST_BARS:
        names = sorted(unserved, key=lambda name: -unserved[name])[:SUMMARY_ROWS]
    else:
        names = sorted(unserved, key=lambda name: (unserved[name] == 1, -unserved[name]))
    row = {name: index for index, name in enumerate(names)}
    station_of = {antenna.name: antenna.station for antenna in problem.scenario.antennas}
    colour = _colours(station_of.values())
    contacts = [contact for contact in schedule if _mission(problem, contact) in row][:MOST_BARS]
    bars = [
        _Bar(row[_mission(problem, each)], each.start, each.end, _details(problem, clock, each)) for each in contacts
    ]
    traces = [_coloured(clock, bars, [station_of[contact.antennas[0]] for contact in contacts], colour)]
    away = [
        _Bar(row[outage.satellite], outage.start, outage.end, label(clock.in_words(str(outage))))
        for outage in problem.scenario.outages
        if outage.satellite in row
    ]
    if away:
        traces.append(_bars(clock, away, "outage", RED) | {"marker": _HATCHING})
    rows = rows_axis([f"{name} · {1 - unserved[name]:.0%}" for name in names], SHOWN_ROWS) | {"showgrid": True}
    return plot(
        traces,
        110 + ROW_PX * min(len(names), SHOWN_ROWS),
        clock.axis(),
        rows,
        dragmode="pan",
        barmode="overlay",
        meta={"rows": names, "key": list(colour.items()), "of": "station", "counts": _first_bars(problem, contacts)},
    )


def _by_antenna(problem: Problem, schedule: Schedule, changes: Changes | None) -> Plot:
    scenario = problem.scenario
    clock = WallClock(problem.scenario)
    missions = [request.mission or request.satellite for request in problem.requests]
    colour = _colours([*missions, *(_mission(problem, contact) for contact in schedule)])
    related = relations(problem, schedule)
    # A contact has a bar on each of its antennas, within a wider one for its hold.
    contacts = []
    bars = []
    holds = []
    for contact in schedule:
        details = _details(problem, clock, contact, related.notes.get(contact, ""))
        for antenna, start, end in holds_of(problem, contact):
            contacts.append(contact)
            bars.append(_Bar(antenna, contact.start, contact.end, details))
            holds.append(_Bar(antenna, start, end))
    handovers = [_Arrow(later.start, leg, leg.end, later) for leg, later in related.handovers]
    links = [_Arrow(leader.end, leader, follower.start, follower) for leader, follower in related.links]
    traces = [
        _bars(clock, list(_closed(problem)), "outside its hours", "#f1f3f5") | _NO_HOVER,
        _bars(clock, holds, "setup, teardown and turnaround", "#d5dae0") | _NO_HOVER,
        _coloured(clock, bars, [_mission(problem, contact) for contact in contacts], colour),
        _bars(clock, list(_outages(problem, clock)), "outage", RED) | {"marker": _HATCHING},
        _points(problem, clock, "booked", sorted(problem.booked.intersection(schedule)), "triangle-up", 0.4),
        _points(problem, clock, "failed", problem.constraints.failed, "circle-open", 0),
        _arrows(problem, clock, "handover", handovers, "solid"),
        _arrows(problem, clock, "after", links, "dot"),
        *(_marks(problem, clock, changes) if changes else ()),
    ]
    count = len(scenario.antennas)
    height = 120 + count * (ROW_PX if count > 15 else 32)
    rows = rows_axis([antenna.name for antenna in scenario.antennas]) | {"fixedrange": True}
    return plot(
        [trace for trace in traces if trace["x"]],
        height,
        clock.axis(),
        rows,
        barmode="overlay",
        showlegend=True,
        meta={"key": list(colour.items()), "of": "satellite", "counts": _first_bars(problem, contacts)},
    )


def _first_bars(problem: Problem, rows: list[Contact]) -> list[int]:
    """Return 1 for the first bar of each contact, and 0 for those of its other antennas and its later legs."""
    by_request = Schedule(set(rows)).by_request()
    firsts = {legs[0] for name, own in by_request.items() for legs in legs_by_contact(problem.request(name), own)}
    found = []
    for row in rows:
        found.append(int(row in firsts))
        firsts.discard(row)
    return found


def _arrows(problem: Problem, clock: WallClock, name: str, arrows: list[_Arrow], dash: str) -> Plot:
    row = problem.scenario.antenna_index
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": name,
        "x": [time for each in arrows for time in (clock.text(each.start), clock.text(each.end), None)],
        "y": [y for each in arrows for y in (row[each.source.antennas[0]], row[each.target.antennas[0]], None)],
        "hoverinfo": "skip",
        "line": {"color": INK, "width": 1, "dash": dash},
        "marker": {"color": INK, "symbol": "arrow", "angleref": "previous", "size": [0, 7, 0] * len(arrows)},
    }


def _outages(problem: Problem, clock: WallClock) -> Iterator[_Bar]:
    scenario = problem.scenario
    for row, antenna in enumerate(scenario.antennas):
        for start, end in scenario.outages_by_antenna[row]:
            yield _Bar(row, start, end, f"outage of {label(antenna.name)}<br>{clock.text(start)} to {clock.text(end)}")


def _closed(problem: Problem) -> Iterator[_Bar]:
    """Yield the spans that lie outside each antenna's hours."""
    scenario = problem.scenario
    for row, antenna in enumerate(scenario.antennas):
        station = scenario.station_of[antenna.name]
        time_zone = station.time_zone or scenario.time_zone
        for hours in sorted({antenna.hours, station.hours} - {""}):
            opens, closes = open_spans(hours, time_zone, scenario.start, scenario.end).T.tolist()
            for start, end in zip([scenario.start, *closes], [*opens, scenario.end], strict=True):
                if start < end:
                    yield _Bar(row, start, end)


def _marks(problem: Problem, clock: WallClock, changes: Changes) -> Iterator[Plot]:
    added = [contact for contact in changes.added if changes.reasons.get(contact) != EXTENDS]
    yield _points(problem, clock, "added", added, "cross")
    yield _points(problem, clock, "moved", [new for _, new in changes.moved], "diamond")
    yield _points(problem, clock, "dropped", changes.dropped, "x")


def _points(
    problem: Problem, clock: WallClock, word: str, contacts: Iterable[Contact], symbol: str, below: float = -0.36
) -> Plot:
    known = [contact for contact in contacts if is_known(problem, contact)]
    return {
        "type": "scatter",
        "mode": "markers",
        "name": word,
        "x": [clock.text((each.start + each.end) // 2) for each in known],
        "y": [problem.scenario.antenna_index[each.antennas[0]] + below for each in known],
        "hovertext": [f"{word}: {_details(problem, clock, each)}" for each in known],
        "hoverinfo": "text",
        "marker": {"symbol": symbol, "size": 8, "color": RED if word in ("dropped", "failed") else INK},
    }


def _coloured(clock: WallClock, bars: list[_Bar], names: list[str], colour: dict[str, str]) -> Plot:
    """Colour bars by name. The page picks them out by ``customdata``, and an outline keeps a short one in sight."""
    colours = [colour[name] for name in names]
    marker = {"color": colours, "line": {"color": colours, "width": 0.6}}
    return _bars(clock, bars, "contact", "") | {"marker": marker, "customdata": names, "showlegend": False}


def _bars(clock: WallClock, bars: list[_Bar], name: str, colour: str) -> Plot:
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "y": [bar.row for bar in bars],
        "base": [clock.text(bar.start) for bar in bars],
        "x": [1000 * (bar.end - bar.start) for bar in bars],
        "hovertext": [bar.text for bar in bars],
        "hoverinfo": "text",
        "width": 0.72,
        "marker": {"color": colour, "line": {"width": 0}},
    }


def _mission(problem: Problem, contact: Contact) -> str:
    request = problem.request(contact.request)
    return request.mission or request.satellite


def _details(problem: Problem, clock: WallClock, contact: Contact, note: str = "") -> str:
    request = problem.request(contact.request)
    owner = "no request"
    if request.name in problem.request_index:
        owner = f"request {request.name}, priority {request.priority:g}"
    lines = [label(text) for text in (_mission(problem, contact), owner, "+".join(contact.antennas), note) if text]
    times = f"{clock.text(contact.start)} to {clock.time_of_day(contact.end)} {label(clock.name)}"
    lines.append(f"{times} ({contact.duration_s / 60:.1f} min)")
    if clock.is_local:
        lines.append(f"from {stamp(contact.start)} UTC")
    return "<br>".join(lines)
