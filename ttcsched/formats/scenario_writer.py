"""Writes a problem as an ordinary scenario folder."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ttcsched.formats.documents import FORMAT
from ttcsched.formats.output import csv_text, require_readable, write_files
from ttcsched.formats.tables.cells import Style, as_read, names
from ttcsched.model.arrays import Array
from ttcsched.model.errors import InputError
from ttcsched.model.limits import rows_for
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.times import iso
from ttcsched.model.validation.warnings import holds_for_hours
from ttcsched.model.windows import DIRECTIONS

_TIMES = ("start", "end", "earliest", "latest", "last_contact_end")


def write_problem(problem: Problem, folder: str | Path, also: Mapping[str, str] | None = None) -> None:
    """Write scenario.toml and its tables into ``folder``, and ``also`` any other files, by name.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> _ = ttcsched.write_problem(problem, "five")
    >>> ttcsched.read_problem("five").requests == problem.requests
    True
    """
    if problem.constraints != Constraints():
        raise InputError("a scenario file cannot hold locked contacts or a present time")
    problem = _with_masks_applied(problem) if problem.scenario.above else problem
    scenario = problem.scenario
    tables = {
        "stations": scenario.stations,
        "antennas": scenario.antennas,
        "requests": problem.requests,
        "outages": scenario.outages,
        "bookings": scenario.bookings,
        "recordings": scenario.recordings,
        "readings": scenario.readings,
        "providers": scenario.providers,
        "limits": rows_for(scenario.limits, problem.requests, scenario.windows.satellites),
    }
    require_readable(dict.fromkeys(request.satellite for request in problem.requests), "CSV")
    for records in (scenario.stations, scenario.antennas, problem.requests):
        require_readable([record.name for record in records], "CSV")
    files = {f"{name}.csv": _records_csv(records) for name, records in tables.items() if records}
    files["windows.csv"] = windows_csv(problem)
    is_low_despite_windows = any(holds_for_hours(each, scenario.windows) for each in problem.requests)
    lines = [
        f"format = {FORMAT}",
        f"name = {json.dumps(scenario.name, ensure_ascii=False)}",
        *['times = "seconds"'] * (scenario.time_zero in (0, scenario.start)),
        f"start = {scenario.start if scenario.time_zero == 0 else iso(scenario.start)}",
        f"end = {iso(scenario.end)}",
        *[f"time_zone = {json.dumps(scenario.time_zone, ensure_ascii=False)}"] * (scenario.time_zone != "UTC"),
        f'objective = "{problem.objective}"',
        *[f'prefer = "{problem.prefer}"'] * bool(problem.prefer),
        *['cut_periods = "in full"'] * (scenario.cut_periods == "in full"),
        *['default_orbit = "low"'] * is_low_despite_windows,
        *[f"billing_period = {json.dumps(scenario.billing_period)}"] * (scenario.billing_period is not None),
        *[f"budget = {scenario.budget}"] * (scenario.budget is not None),
        *(f'{name.removesuffix(".csv")} = "{name}"' for name in files),
    ]
    write_files(Path(folder), {**files, **(also or {}), "scenario.toml": "\n".join(lines) + "\n"})


def _with_masks_applied(problem: Problem) -> Problem:
    """A table of windows does not say when a pass rises above another mask, so each mask gets windows of its own."""
    antennas = tuple(replace(each, min_elevation_deg=None) for each in problem.scenario.antennas)
    scenario = replace(problem.scenario, antennas=antennas, windows=problem.windows, above={})
    return replace(
        problem, requests=tuple(replace(r, min_elevation_deg=None) for r in problem.requests), scenario=scenario
    )


def windows_csv(problem: Problem, peaks: bool = False) -> str:
    """The five usual columns, and the others only where they are needed."""
    windows = problem.scenario.windows

    def named(known: Sequence[str], codes: Array) -> list[str]:
        return list(np.array([*known, ""], object)[codes])

    columns: dict[str, Sequence[object]] = {
        "satellite": named(windows.satellites, windows.satellite),
        "station": named(windows.sites, windows.site),
        "start": [f"{time}Z" for time in windows.start.astype("datetime64[s]").astype(str).tolist()],
        "end": [f"{time}Z" for time in windows.end.astype("datetime64[s]").astype(str).tolist()],
        "direction": named(DIRECTIONS, windows.direction),
    }
    if windows.requests:
        columns["request"] = named(windows.requests, windows.request)
    if windows.has_worths:
        columns["worth"] = windows.worth.tolist()
    if windows.duration_s.any():
        columns["duration_s"] = [duration_s or "" for duration_s in windows.duration_s.tolist()]
    if (
        peaks
        or problem.prefer == "elevation"
        or any(request.min_peak_elevation_deg is not None for request in problem.requests)
        or problem.windows is not windows
    ):
        columns["peak_elevation_deg"] = ["" if np.isnan(peak) else peak for peak in windows.peak_elevation_deg.tolist()]
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def _records_csv(records: Sequence[Any]) -> str:
    """A column for each field in which some record differs from the default."""
    header = [
        f.name
        for f in fields(records[0])
        if f.init and (f.default is MISSING or any(getattr(r, f.name) != f.default for r in records))
    ]
    return csv_text(header, ([_cell(name, getattr(record, name)) for name in header] for record in records))


def _cell(name: str, value: Any) -> object:
    if isinstance(value, tuple):
        text = "; ".join(":".join(map(str, item)) if isinstance(item, tuple) else str(item) for item in value)
        text += ";" * (len(value) == 1 and bool(re.search("[,，]", text)))
        if name in ("antennas", "shares") and names(text, Style()) != tuple(map(as_read, value)):
            raise InputError(f"the list {value} cannot be written to a table: a name in it holds a separator")
        return text
    if isinstance(value, Fraction):  # A price for a minute that only the price for an hour, or a week, states exactly.
        return (
            f"{float(value * 60):.15g}/h"
            if (value * 60_000_000).denominator == 1
            else f"{float(value * 10_080):.15g}/week"
        )
    return iso(value) if name in _TIMES and value is not None else value
