"""The digest by which a study, or the suite, knows that a problem is the same as before.

Stored studies and the suite's records hold these digests, so a problem's must never change. A field that is not listed
here counts only where it differs from its default, so the model can grow.
"""

import hashlib
from dataclasses import fields, is_dataclass
from typing import Any

from ttcsched.model.problem import Problem
from ttcsched.model.request import Derived, Request

_ALWAYS = {
    "Request": "name satellite duration_s priority orbit ascending descending contacts min_gap_s max_gap_s earliest "
    "latest placement step_s setup_s teardown_s antennas min_stations task_priorities bands min_peak_elevation_deg "
    "last_contact_end min_duration_s min_part_s mission",
    "Station": "name latitude_deg longitude_deg altitude_m min_elevation_deg horizon_mask relay bands",
    "Antenna": "name station turnaround_s bands",
    "Outage": "antenna start end",
    "Contact": "start end request antennas",
    "Constraints": "locked now",
}
_NEVER = ("provider",)
"""Without terms of providers it changes no plan, and stored tables of stations have it."""
_COLUMNS = ("satellite", "site", "request", "start", "end", "direction", "duration_s", "peak_elevation_deg")


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:20]


def problem_digest(problem: Problem) -> str:
    scenario = problem.scenario
    windows = problem.windows
    parts: list[object] = [problem.requests, problem.constraints, problem.objective]
    if problem.prefer:
        parts.append(problem.prefer)
    parts += [scenario.start, scenario.end, scenario.stations, scenario.antennas, scenario.outages]
    parts += [*scenario.bookings, *scenario.recordings]
    parts += [each for each in (scenario.budget, scenario.billing_period) if each is not None]
    if scenario.providers:
        parts += [*scenario.providers, *(station.provider for station in scenario.stations)]
    parts += [*scenario.limits, windows.satellites, windows.sites, windows.requests]
    columns = (*_COLUMNS, "worth") if windows.has_worths else _COLUMNS
    return digest(_spelt(tuple(parts)).encode(), *(windows.columns[name].tobytes() for name in columns))


def _spelt(value: Any) -> str:
    """Return a record, or a tuple of records, much as Python prints it."""
    if is_dataclass(value):
        told = ", ".join(f"{name}={_spelt(each)}" for name, each in _counting_fields(value).items())
        return f"{type(value).__name__}({told})"
    if isinstance(value, tuple):
        told = ", ".join(map(_spelt, value))
        return f"({told},)" if len(value) == 1 else f"({told})"
    return repr(value)


def _counting_fields(record: Any) -> dict[str, object]:
    found = {name: getattr(record, name) for name in _ALWAYS.get(type(record).__name__, "").split()}
    for each in fields(record):
        value = getattr(record, each.name)
        if each.init and each.name not in _NEVER and value != each.default:
            found[each.name] = value
    if isinstance(record, Request):
        found["duration_s"] = record.length_s
        found |= {name: each for name, each in record.derived._asdict().items() if each != getattr(Derived(), name)}
    return found
