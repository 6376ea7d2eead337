"""The rules that a request sets for itself, and which of them cost it contacts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ttcsched.model.ceilings import MAX_PARTS
from ttcsched.model.errors import some
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.operations.plan import Plan
from ttcsched.operations.what_if import WhatIf


def without_own_rules(request: Request) -> Request:
    return _changed(request, {field: value for terms in _loosened(request).values() for field, value in terms.items()})


def rules_in_the_way(plan: Plan, what_if: WhatIf, most: int) -> str:
    """Name the rules without each of which the request could get more than ``most`` alone, or else all that it has."""
    problem = plan.problem
    request = what_if.request
    stated = {name: _changed(request, terms) for name, terms in _loosened(request).items()}
    stated = {name: freed for name, freed in stated.items() if freed != _changed(request, {})}
    costly = [name for name, freed in stated.items() if plan.served(request, what_if.alone(freed).contacts) > most]
    names = costly or list(stated) or ["rules"]
    told = " and ".join(names)
    lacking = list(_without_its_band(problem, request)) if "bands" in names else []
    if lacking:
        verb = "has" if len(lacking) == 1 else "have"
        told += f" ({some(lacking)} {verb} no {' or '.join(request.bands)} band)"
    return told


def _loosened(request: Request) -> dict[str, dict[str, Any]]:
    """Return for each rule the terms that lift it."""
    arrays = any("+" in site for site in request.antennas)
    common: dict[str, dict[str, Any]] = {
        "antennas": {"antennas": request.antennas if arrays else ()},
        "bands": {"bands": ()},
        "hours": {"hours": ""},
        "mask": {"min_elevation_deg": None},
        "keyhole": {"max_peak_elevation_deg": None},
        "daylight": {"min_sun_elevation_deg": None},
    }
    # A longest silence still counts from the last contact.
    last = request.last_contact_end if request.max_silence_s else None
    gaps = {"min_gap_s": 0, "max_gap_s": None, "last_contact_end": last}
    if request.is_data:  # Other antennas may have no rate.
        limits = {
            name: terms for name, terms in common.items() if request.rate_mbps or name not in ("antennas", "bands")
        }
        return {"parts": {"min_part_s": min(request.contact_s[0], 60), "max_part_s": None}, "gaps": gaps, **limits}
    if request.elastic:
        least_s = request.length_s // MAX_PARTS + 1
        return {
            "minimum": {"min_duration_s": min(least_s, request.min_duration_s or 0)},
            "parts": {"min_part_s": min(least_s, request.min_part_s or least_s), "max_part_s": None},
            "gaps": gaps,
            **common,
        }
    return {"gaps": gaps, "stations": {"min_stations": 0}, **common}


def _changed(request: Request, terms: dict[str, Any]) -> Request:
    """Return a request with other terms. One for all passes still asks for as many as before."""
    return replace(request, **terms, contacts=request.tasks if request.contacts == "all" else request.contacts)


def _without_its_band(problem: Problem, request: Request) -> Iterator[str]:
    """Yield the stations or antennas that see the request's satellite, and have none of its bands."""
    scenario = problem.scenario
    windows = scenario.windows
    for code in np.unique(windows.site[windows.open_to(request.satellite, request.name)]):
        site = windows.sites[code]
        antennas = sorted(scenario.antennas_at(site))
        lacking = [scenario.antennas[index].name for index in antennas if not scenario.has_band(index, request.bands)]
        if lacking and len(lacking) == len(antennas):
            yield site
        else:
            yield from lacking
