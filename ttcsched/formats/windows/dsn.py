"""Windows from the Deep Space Network's view period files, which list each antenna's rises and sets."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ttcsched.formats.tables.cells import Style, fold
from ttcsched.formats.tables.columns import Layout
from ttcsched.formats.tables.grids import Grid
from ttcsched.formats.tables.table import Table, parse_grid
from ttcsched.formats.tables.workbook import Row
from ttcsched.formats.text import file_error
from ttcsched.model.errors import some, warn

_EVENT = re.compile(r"(\d\d) (\d{3})/(\d\d:\d\d:\d\d) +(\D+?) +(\d+) +(\d+) +\d+ +\S+ +(\S+).*")
"""The year, day and time, the event, the spacecraft, the antenna, the pass, the azimuth and the elevation."""


def is_report(text: str, layout: Layout) -> bool:
    return bool(re.search(r"(?m)^\s*DATA_SET_ID\s*=\s*DSN_VIEW_?PERIOD", text[:5000]))


def read_report(text: str, path: Path, layout: Layout, style: Style) -> Table:
    """A window runs from RISE to SET. The satellite has the file's name for it, or its number if a request has that."""
    named = re.search(r"(?m)^\s*SPACECRAFT_NAME\s*=\s*([^;\n]+)", text[:5000])
    sites, open_now = {fold(name): name for name in style.known.station_of}, dict[tuple[str, str], Row]()
    rows, unpaired = list[Row](), list[int]()
    for row, line in enumerate(text.split("\n"), 1):
        if not (event := _EVENT.fullmatch(line.strip())):
            if re.match(r"\s*\d\d \d{3}/", line):
                raise file_error(
                    path, "an event needs its time, name, spacecraft, antenna, pass, azimuth and elevation", row
                )
            continue
        year, day, clock, kind, craft, antenna, elevation = event.groups()
        time, key = f"20{year}-{day}T{clock}Z", (craft, antenna)
        if kind == "RISE":
            unpaired += [open_now[key][0]] if key in open_now else []
            satellite = named[1].strip() if named and craft not in style.known.satellites else craft
            open_now[key] = (
                row,
                [satellite, sites.get(f"dss{antenna}") or sites.get(antenna) or f"DSS-{antenna}", time, "", ""],
            )
        elif key not in open_now:
            unpaired += [row] * (kind == "SET")
        elif kind == "MAX ELEVATION":
            open_now[key][1][4] = elevation
        elif kind == "SET":
            open_now[key][1][3] = time
            rows.append(open_now.pop(key))
    if unpaired := sorted([*unpaired, *(row for row, _ in open_now.values())]):
        warn(f"{path}: left out the view periods that lack their RISE or their SET, in row {some(map(str, unpaired))}")
    names: list[Any] = ["satellite", "station", "start", "end", "peak_elevation_deg"]
    return parse_grid(Grid(iter([(1, names), *sorted(rows)])), str(path), replace(layout, own={}), style)
