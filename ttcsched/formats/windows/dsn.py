"""Windows from the Deep Space Network's view period files, which list each antenna's rises and sets."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ttcsched.formats.tables.cells import Style, fold
from ttcsched.formats.tables.columns import Layout
from ttcsched.formats.tables.grids import Grid
from ttcsched.formats.tables.table import Table, parse_grid
from ttcsched.formats.tables.workbook import Row
from ttcsched.formats.text import file_error
from ttcsched.model.errors import some, warn

_EVENT = re.compile(r"(\d\d) (\d{3})/(\d\d:\d\d:\d\d) +(\S.*?) +(\d+) +(\d+) +\d+ +\S*\.\d* +(\S+).*")
"""The year, day and time, the event, the spacecraft, the antenna, the pass, the azimuth and the elevation.

An event's name may begin or end with a number, so the azimuth, which has a decimal point, tells where it ends.
"""
_HEADER_CHARACTERS = 5000


class _Event(NamedTuple):
    row: int
    time: str
    name: str
    elevation: str


def is_report(text: str, layout: Layout) -> bool:
    return _stated(text, "DATA_SET_ID").startswith(("DSN_VIEWPERIOD", "DSN_VIEW_PERIOD"))


def read_report(text: str, path: Path, layout: Layout, style: Style) -> Table:
    """Read the view periods. The satellite has the file's name for it, or its number if a request has that."""
    sites = {fold(name): name for name in style.known.station_of}
    first, last = (_stated(text, f"APPLICABLE_{edge}_TIME") for edge in ("START", "STOP"))
    rows: list[Row] = []
    unpaired: list[int] = []
    for (craft, antenna), events in _events(text, path).items():
        satellite = craft if craft in style.known.satellites else _stated(text, "SPACECRAFT_NAME") or craft
        station = sites.get(f"dss{antenna}") or sites.get(antenna) or f"DSS-{antenna}"
        for period in _view_periods(events, first, last, unpaired):
            peak = next((each.elevation for each in period if each.name == "MAX ELEVATION"), "")
            rows += [(start.row, [satellite, station, start.time, end.time, peak]) for start, end in _in_view(period)]
    if unpaired:
        listed = some(map(str, sorted(unpaired)))
        warn(f"{path}: left out the view periods that lack their RISE or their SET, in row {listed}")
    names: list[Any] = ["satellite", "station", "start (UTC)", "end (UTC)", "peak_elevation_deg"]
    return parse_grid(Grid(iter([(1, names), *sorted(rows)])), str(path), replace(layout, own={}), style)


def _stated(text: str, key: str) -> str:
    found = re.search(rf"(?m)^\s*{key}\s*=\s*([^;\n]+)", text[:_HEADER_CHARACTERS])
    return found[1].strip() if found else ""


def _events(text: str, path: Path) -> dict[tuple[str, str], list[_Event]]:
    """Return the events of each spacecraft at each antenna."""
    found: dict[tuple[str, str], list[_Event]] = {}
    for row, line in enumerate(text.split("\n"), 1):
        event = _EVENT.fullmatch(line.strip())
        if event:
            year, day, clock, name, craft, antenna, elevation = event.groups()
            found.setdefault((craft, antenna), []).append(_Event(row, f"20{year}-{day}T{clock}", name, elevation))
        elif re.match(r"\s*\d\d \d{3}/", line):
            cause = "an event needs its time, name, spacecraft, antenna, pass, azimuth and elevation"
            raise file_error(path, cause, row)
    return found


def _view_periods(events: Sequence[_Event], first: str, last: str, unpaired: list[int]) -> Iterator[list[_Event]]:
    """Yield the events from each RISE to its SET, and add the rows of those that have no partner to ``unpaired``.

    A period that is open when the file begins or ends reaches to its ``first`` or ``last`` time, if it states those.
    """
    edges = [each for each in events if each.name in ("RISE", "SET")]
    if edges and edges[0].name == "SET" and first:
        events = [edges[0]._replace(name="RISE", time=first), *events]
    if edges and edges[-1].name == "RISE" and last:
        events = [*events, edges[-1]._replace(name="SET", time=last)]
    period: list[_Event] = []
    for event in events:
        if event.name == "RISE":
            unpaired += [each.row for each in period[:1]]
            period = [event]
        elif period:
            period.append(event)
        elif event.name == "SET":
            unpaired.append(event.row)
        if period and event.name == "SET":
            yield period
            period = []
    unpaired += [each.row for each in period[:1]]


def _in_view(period: Sequence[_Event]) -> Iterator[tuple[_Event, _Event]]:
    """Yield the start and end of each stretch of a view period in which no obstacle hides the spacecraft.

    "LOS HOR MASK" loses it behind the horizon's mask until "AOS HOR MASK", and likewise for the limits of an axis.
    """
    changes = [(each, each.name[4:]) for each in period if each.name.startswith(("AOS ", "LOS "))]
    first_change = {obstacle: event for event, obstacle in reversed(changes)}
    hidden_by = {obstacle for obstacle, event in first_change.items() if event.name.startswith("AOS")}
    start = period[0]
    for event, obstacle in changes:
        if event.name.startswith("AOS"):
            if hidden_by == {obstacle}:
                start = event
            hidden_by.discard(obstacle)
            continue
        if not hidden_by and start.time != event.time:
            yield start, event
        hidden_by.add(obstacle)
    if not hidden_by and start.time != period[-1].time:
        yield start, period[-1]
