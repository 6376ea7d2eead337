"""Writes a problem as an ordinary scenario folder."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ttcsched.formats.documents import FORMAT
from ttcsched.formats.output import csv_text, require_readable, write_files
from ttcsched.formats.tables.cells import Style, as_read, names
from ttcsched.model.arrays import Array, iso_times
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
    if problem.scenario.above:
        problem = _with_masks_applied(problem)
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
    lines = [*_keys(problem), *(f'{name.removesuffix(".csv")} = "{name}"' for name in files)]
    write_files(Path(folder), {**files, **(also or {}), "scenario.toml": "\n".join(lines) + "\n"})


def _keys(problem: Problem) -> Iterator[str]:
    """Yield the lines of scenario.toml, but for those that name its tables."""
    scenario = problem.scenario
    yield f"format = {FORMAT}"
    yield f"name = {json.dumps(scenario.name, ensure_ascii=False)}"
    if scenario.time_zero in (0, scenario.start):
        yield 'times = "seconds"'
    yield f"start = {scenario.start if scenario.time_zero == 0 else iso(scenario.start)}"
    yield f"end = {iso(scenario.end)}"
    if scenario.time_zone != "UTC":
        yield f"time_zone = {json.dumps(scenario.time_zone, ensure_ascii=False)}"
    yield f'objective = "{problem.objective}"'
    if problem.prefer:
        yield f'prefer = "{problem.prefer}"'
    if scenario.cut_periods == "in full":
        yield 'cut_periods = "in full"'
    if any(holds_for_hours(request, scenario.windows) for request in problem.requests):
        yield 'default_orbit = "low"'
    if scenario.billing_period is not None:
        yield f"billing_period = {json.dumps(scenario.billing_period)}"
    if scenario.budget is not None:
        yield f"budget = {scenario.budget}"


def _with_masks_applied(problem: Problem) -> Problem:
    """Give each mask windows of its own, since a table of windows does not say when a pass rises above another."""
    antennas = tuple(replace(each, min_elevation_deg=None) for each in problem.scenario.antennas)
    requests = tuple(replace(each, min_elevation_deg=None) for each in problem.requests)
    scenario = replace(problem.scenario, antennas=antennas, windows=problem.windows, above={})
    return replace(problem, requests=requests, scenario=scenario)


def windows_csv(problem: Problem, peaks: bool = False) -> str:
    """Return the five usual columns, and the others only where they are needed."""
    windows = problem.scenario.windows

    def named(known: Sequence[str], codes: Array) -> list[str]:
        return list(np.array([*known, ""], object)[codes])

    columns: dict[str, Sequence[object]] = {
        "satellite": named(windows.satellites, windows.satellite),
        "station": named(windows.sites, windows.site),
        "start": iso_times(windows.start),
        "end": iso_times(windows.end),
        "direction": named(DIRECTIONS, windows.direction),
    }
    if windows.requests:
        columns["request"] = named(windows.requests, windows.request)
    if windows.has_worths:
        columns["worth"] = windows.worth.tolist()
    if windows.duration_s.any():
        columns["duration_s"] = [duration_s or "" for duration_s in windows.duration_s.tolist()]
    has_least_peak = any(request.min_peak_elevation_deg is not None for request in problem.requests)
    is_filtered = problem.windows is not windows
    if peaks or problem.prefer == "elevation" or has_least_peak or is_filtered:
        columns["peak_elevation_deg"] = ["" if np.isnan(peak) else peak for peak in windows.peak_elevation_deg.tolist()]
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def _records_csv(records: Sequence[Any]) -> str:
    """Return a table with a column for each field in which some record differs from the default."""
    stated = [field for field in fields(records[0]) if field.init]
    header = [field.name for field in stated if any(getattr(each, field.name) != field.default for each in records)]
    return csv_text(header, ([_cell(name, getattr(record, name)) for name in header] for record in records))


def _cell(name: str, value: Any) -> object:
    if isinstance(value, tuple):
        text = "; ".join(":".join(map(str, item)) if isinstance(item, tuple) else str(item) for item in value)
        if len(value) == 1 and re.search("[,，]", text):  # Without a semicolon, the comma would separate.
            text += ";"
        if name in ("antennas", "shares") and names(text, Style()) != tuple(map(as_read, value)):
            raise InputError(f"the list {value} cannot be written to a table: a name in it holds a separator")
        return text
    if isinstance(value, Fraction):  # A price for a minute that only the price for an hour, or a week, states exactly.
        if (value * 60_000_000).denominator == 1:
            return f"{float(value * 60):.15g}/h"
        return f"{float(value * 10_080):.15g}/week"
    return iso(value) if name in _TIMES and value is not None else value
