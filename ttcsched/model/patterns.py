"""Spells out the requests that stand for a fleet.

A request ``ttc`` for the satellite ``SAT-*`` becomes ``ttc SAT-1``, ``ttc SAT-2`` and so on, which are its *matches*.
"""

import fnmatch
import re
from collections.abc import Callable, Collection, Container, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from ttcsched.model.ceilings import MAX_PATTERN_TRIALS, MAX_REQUESTS
from ttcsched.model.errors import Fault, InputError, raise_faults
from ttcsched.model.request import Request

Identity = Callable[[str], object]
"""It gives equal values for all the names of one satellite."""

_LIST_SEPARATOR = re.compile("[;|；、\n]")
_COMMA = re.compile("[,，]")


class SpeltOut(NamedTuple):
    position: int
    """The position of the request, as it was given, that this one stands for."""
    request: Request


def is_pattern(name: str, exact: Container[str]) -> bool:
    """Return whether a satellite's name has a wildcard, and is not one of the ``exact`` names."""
    return ("*" in name or "?" in name) and name not in exact


def matches(pattern: str, names: Collection[str], identity: Identity = str) -> list[str]:
    """Return the shortest name of each satellite that matches. A square bracket is no wildcard."""
    expression = re.compile(fnmatch.translate(pattern.replace("[", "[[]")), re.IGNORECASE)
    shortest: dict[object, str] = {}
    for name in filter(expression.match, names):
        satellite = identity(name)
        shortest[satellite] = min(shortest.get(satellite, name), name, key=len)
    return list(shortest.values())


def for_each_match(
    requests: Sequence[Request], names: Collection[str], exact: Container[str], identity: Identity = str
) -> list[SpeltOut]:
    """Return the requests with each pattern spelt out over these ``names`` of satellites.

    What is ``exact`` is no pattern. A match gives way to a request of the same name for that very satellite.
    """
    identity = cache(identity)
    request_names = {request.name for request in requests}
    requests = [_with_listed_hosts(request, request_names) for request in requests]
    satellites_of = _satellites_by_pattern(requests, names, exact, identity)
    fleet_names = {request.name for request in requests if request.satellite in satellites_of}
    singles = set()
    if fleet_names:
        singles = {(each.name, identity(each.satellite)) for each in requests if each.satellite not in satellites_of}

    def members(request: Request) -> Iterator[Request]:
        if request.name not in fleet_names:
            yield request
        elif request.satellite not in satellites_of:
            yield replace(request, name=f"{request.name} {request.satellite}")
        for satellite in satellites_of.get(request.satellite, ()):
            name = f"{request.name} {satellite}"
            if singles.isdisjoint((each, identity(satellite)) for each in (request.name, name)):
                yield replace(request, name=name, satellite=satellite)

    found = [SpeltOut(position, member) for position, request in enumerate(requests) for member in members(request)]
    return _paired_by_satellite(requests, found, fleet_names, identity)


def _with_listed_hosts(request: Request, names: Container[str]) -> Request:
    """Read ``shares = "control; relay"`` as a list, unless that text is itself one of the requests' ``names``."""
    text = request.shares
    if not isinstance(text, str) or not text or text in names:
        return request
    separator = _LIST_SEPARATOR if _LIST_SEPARATOR.search(text) else _COMMA
    return replace(request, shares=tuple(name.strip() for name in separator.split(text)))


def _satellites_by_pattern(
    requests: Sequence[Request], names: Collection[str], exact: Container[str], identity: Identity
) -> dict[str, list[str]]:
    """Return the satellites that each pattern matches. Raise InputError if one matches none, or all too many."""
    patterns = {request.satellite for request in requests if is_pattern(request.satellite, exact)}
    if len(patterns) * len(names) > MAX_PATTERN_TRIALS:
        trials = f"{len(patterns):,} patterns times {len(names):,} satellites"
        cause = f"{trials} are above the limit of {MAX_PATTERN_TRIALS:,}"
        raise InputError(Fault(cause, "satellite", table="requests"))
    found: dict[str, list[str]] = {}
    faults = []
    total = 0
    for index, request in enumerate(requests):
        pattern = request.satellite
        if pattern in patterns and pattern not in found:
            found[pattern] = matches(pattern, names, identity)
        satellites = found.get(pattern, [request.satellite])
        total += len(satellites)
        if total > MAX_REQUESTS:
            cause = f"with this one, there are more requests than the limit of {MAX_REQUESTS:,}; each match is one"
            raise InputError(Fault(cause, "satellite", table="requests", index=index))
        if not satellites:
            cause = f"the pattern {pattern!r} matches no satellite"
            faults.append(Fault(cause, "satellite", table="requests", index=index))
    raise_faults(faults)
    return found


def _paired_by_satellite(
    given: Sequence[Request], found: list[SpeltOut], fleet_names: set[str], identity: Identity
) -> list[SpeltOut]:
    """Let each request follow or share the match for its own satellite, and give each satellite its own bundle."""
    if not any(request.bundle or fleet_names.intersection((request.after, *request.hosts)) for request in given):
        return found
    fleet_bundles = {request.bundle for request in given if request.bundle and request.name in fleet_names}
    match_of = {(given[position].name, identity(request.satellite)): request.name for position, request in found}
    names = {request.name for _, request in found}
    first_spelling: dict[object, str] = {}
    faults = []

    def paired_name(position: int, request: Request, named: str, field: str, use: str) -> str:
        if named not in fleet_names:
            return named
        match = match_of.get((named, identity(request.satellite)), f"{named} {request.satellite}")
        if match not in names:
            cause = f"the pattern of {named!r} does not match {request.satellite!r}, so none is to be {use}"
            faults.append(Fault(cause, field, table="requests", index=position))
        return match

    paired = []
    for position, request in found:
        links: dict[str, Any] = {}
        if request.after:
            links["after"] = paired_name(position, request, request.after, "after", "followed")
        if request.shares:
            links["shares"] = tuple(paired_name(position, request, host, "shares", "shared") for host in request.hosts)
        if request.bundle in fleet_bundles:
            satellite = first_spelling.setdefault(identity(request.satellite), request.satellite)
            links["bundle"] = f"{request.bundle} {satellite}"
        paired.append(SpeltOut(position, replace(request, **links) if links else request))
    raise_faults(faults)
    return paired
