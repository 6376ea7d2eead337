"""The rules that a request sets for itself, and which of them cost it contacts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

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
    problem, request = plan.problem, what_if.request
    stated = {name: _changed(request, terms) for name, terms in _loosened(request).items()}
    stated = {name: freed for name, freed in stated.items() if freed != _changed(request, {})}
    costly = [name for name, freed in stated.items() if plan.served(request, what_if.alone(freed).contacts) > most]
    names = costly or list(stated) or ["rules"]
    lacking = some(_without_its_band(problem, request)) if "bands" in names else ""
    verb = "have" if "," in lacking else "has"
    return " and ".join(names) + f" ({lacking} {verb} no {' or '.join(request.bands)} band)" * bool(lacking)


def _loosened(request: Request) -> dict[str, dict[str, Any]]:
    """For each rule, the terms that lift it."""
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
    """A request for all passes still asks for as many as before."""
    return replace(request, **terms, contacts=request.tasks if request.contacts == "all" else request.contacts)


def _without_its_band(problem: Problem, request: Request) -> Iterator[str]:
    """The stations or antennas that see the request's satellite, and have none of its bands."""
    scenario, wanted = problem.scenario, {band.casefold() for band in request.bands}
    windows, of_station = scenario.windows, {station.name: station.bands for station in scenario.stations}
    for site in (
        windows.sites[code] for code in sorted(set(windows.site[windows.open_to(request.satellite, request.name)]))
    ):
        antennas = [scenario.antennas[index] for offer in scenario.resolve(site) or [] for index in offer]
        offered = [{band.casefold() for band in each.bands or of_station[each.station]} for each in antennas]
        lacking = [each.name for each, bands in zip(antennas, offered, strict=True) if bands and not bands & wanted]
        yield from [site] if lacking and len(lacking) == len(antennas) else lacking
