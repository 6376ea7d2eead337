"""Resources, on which contacts are placed: pools of interchangeable antennas, and arrays."""

from dataclasses import dataclass

import numpy as np

from ttcsched.model.arrays import Array, spread
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule

FORBIDDEN = -1
"""The rank of a resource that a request does not accept."""
NO_RESOURCE = -1
"""It fills the rest of a row, where a table lists several resources for each contact."""


@dataclass(frozen=True)
class Resource:
    """A pool, of which a contact takes any one antenna, or an array, of which it takes all."""

    antennas: tuple[int, ...]
    is_array: bool = False


class Resources:
    """A problem's resources, and which of them each window can use and each request accepts.

    Three identical antennas of one station are one pool with a capacity of three, which removes the symmetry between
    them. Antennas share a pool only if nothing in the problem tells them apart. Where none do, each pool has the
    position of its antenna in the scenario. The arrays come after the pools.
    """

    def __init__(self, problem: Problem, pooled: bool = True) -> None:
        scenario = problem.scenario
        self.scenario = scenario
        self._windows = problem.windows
        self._bands = [scenario.bands_of(index) for index in range(len(scenario.antennas))]
        self.at_once = max((request.stations_at_once for request in problem.requests), default=1)
        """The most pools that one candidate holds."""
        sites = _named_sites(problem)
        self.all = self._pools(sites, pooled and _may_pool(problem)) + _arrays(problem, sites)
        self.holding: dict[tuple[int, ...], int] = {}
        """The resource of each single antenna, and of each array."""
        for index, resource in enumerate(self.all):
            keys = [resource.antennas] if resource.is_array else [(antenna,) for antenna in resource.antennas]
            self.holding |= dict.fromkeys(keys, index)

        stations = {station.name: index for index, station in enumerate(scenario.stations)}
        first_antennas = [scenario.antennas[resource.antennas[0]] for resource in self.all]
        self.station = np.array([stations[antenna.station] for antenna in first_antennas], np.int32)
        self.turnaround_s = np.array([antenna.turnaround_s for antenna in first_antennas], np.int64)
        self.capacity = np.array([len(resource.antennas) for resource in self.all], np.int32)

        by_site = [self.of_site(site) for site in problem.windows.sites]
        self._usable = np.array([index for each in by_site for index in each], np.int32)
        """The resources of each site that has windows, one site after the other."""
        self._usable_count = np.array([len(each) for each in by_site], np.int64)
        self._usable_first = np.cumsum(self._usable_count) - self._usable_count
        self._ranks: dict[object, Array] = {}

    def of_site(self, site: str) -> list[int]:
        """Return the resources that the name of a station, an antenna or an array stands for."""
        return list(dict.fromkeys(self.holding[antennas] for antennas in self.scenario.resolve(site) or []))

    def of_names(self, antennas: tuple[str, ...]) -> int | None:
        """Return the resource that a contact on these antennas uses."""
        return self.holding.get(tuple(sorted(self.scenario.antenna_index[name] for name in antennas)))

    def pools_of(self, antennas: tuple[str, ...]) -> list[int]:
        """Return the pools of these antennas in rising order, filled up to the length `at_once`."""
        pools = sorted(self.holding[self.scenario.antenna_index[name],] for name in antennas)
        return (pools + [NO_RESOURCE] * self.at_once)[: self.at_once]

    def names(self, resource: int) -> tuple[str, ...]:
        """Return the names of a resource's antennas."""
        return tuple(self.scenario.antennas[antenna].name for antenna in self.all[resource].antennas)

    def usable_in(self, windows: Array) -> tuple[Array, Array]:
        """Return each pair of one of these windows and a resource that it can use, as two columns."""
        site = self._windows.site[windows]
        at, nth = spread(self._usable_count[site])
        return windows[at], self._usable[self._usable_first[site][at] + nth]

    def ranks(self, request: Request) -> Array:
        """Return the request's preference for each resource, of which 0 is the best, or `FORBIDDEN`."""
        key = request.antennas, request.bands
        if key not in self._ranks:
            self._ranks[key] = self._ranked(request)
        return self._ranks[key]

    def _ranked(self, request: Request) -> Array:
        ranks = np.full(len(self.all), FORBIDDEN if request.antennas else 0, np.int32)
        for rank, site in reversed(list(enumerate(request.antennas))):
            ranks[self.of_site(site)] = rank
        wanted = {band.casefold() for band in request.bands}
        if wanted:
            lacking = {antenna for antenna, bands in enumerate(self._bands) if bands and not bands & wanted}
            ranks[[not lacking.isdisjoint(resource.antennas) for resource in self.all]] = FORBIDDEN
        return ranks

    def _pools(self, named: set[str], pooled: bool) -> list[Resource]:
        """Group the antennas that are alike. One that is ``named`` anywhere stays by itself."""
        scenario = self.scenario
        pools: dict[object, list[int]] = {}
        for index, antenna in enumerate(scenario.antennas):
            key: object = index
            if pooled and antenna.name not in named:
                outages = frozenset(scenario.outages_by_antenna[index])
                key = antenna.station, antenna.turnaround_s, self._bands[index], scenario.tariffs[index], outages
            pools.setdefault(key, []).append(index)
        return [Resource(tuple(antennas)) for antennas in pools.values()]


def _may_pool(problem: Problem) -> bool:
    """Return False where solvers need antennas by name: for parts, for locks and for the bill.

    The elevation of a contact on several stations needs that too, since it is the one at its first antenna.
    """
    if problem.has(Rule.INTERVALS | Rule.MONEY) or problem.locked:
        return False
    return not (problem.has(Rule.STATIONS_AT_ONCE) and problem.prefer == "elevation")


def _named_sites(problem: Problem) -> set[str]:
    """Return the sites that a window, a request, a limit or an outage for one satellite names."""
    of_requests = (site for request in problem.requests for site in request.antennas)
    of_outages = (outage.antenna for outage in problem.scenario.outages if outage.satellite and outage.antenna)
    of_limits = filter(None, (row.antenna or row.station for row in problem.scenario.limits))
    return {*problem.windows.sites, *of_requests, *of_outages, *of_limits}


def _arrays(problem: Problem, sites: set[str]) -> list[Resource]:
    """Return the arrays among these sites, and those that are booked."""
    booked = {"+".join(contact.antennas) for contact in problem.booked if problem.request(contact.request).elastic}
    resolved = {antennas for site in sites | booked for antennas in problem.scenario.resolve(site) or []}
    return [Resource(antennas, is_array=True) for antennas in sorted(resolved) if len(antennas) > 1]


def satellite_codes(problem: Problem) -> tuple[list[str], Array]:
    """Return the names of the requests' satellites, and each request's position in those."""
    codes: dict[str, int] = {}
    of_request = [codes.setdefault(request.satellite, len(codes)) for request in problem.requests]
    return list(codes), np.array(of_request, np.int64)
