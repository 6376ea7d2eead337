"""Invented ground networks, and the scenario in which one sees a set of orbits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ttcsched.model.problem import Objective, Preference
from ttcsched.model.records import Antenna, Outage, Station
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.orbits.elements import Elements
from ttcsched.suite.draws import Draws

HOUR_S = 3600
_LATITUDES_DEG = (77, -71, 48, -33, 64, 20, -52, 36, 4, -22)
"""A worldwide network takes these in turn, so even a small one sees polar orbits every revolution."""
_TEMPERATE_DEG = (40, -32, 33, -25, 47, 18)
_GOLDEN_DEG = 137.5
"""Steps of this angle spread any number of stations around the globe."""


class Network(NamedTuple):
    stations: list[Station]
    antennas: list[Antenna]
    outages: Sequence[Outage] = ()


class Sketch(NamedTuple):
    """A problem of some family, before its passes are predicted."""

    orbits: list[Elements]
    network: Network
    requests: list[Request]
    days: int = 1
    objective: Objective | None = None
    prefer: Preference | None = None
    budget: float | None = None
    finish: Callable[[Scenario], Scenario] | None = None
    """It adds what depends on the passes."""


def worldwide(antennas: int, draws: Draws, turnaround_s: int, pool: int = 1, polar: bool = True) -> Network:
    """``pool`` antennas at each station. Without ``polar`` ones, the stations suit inclined and high orbits."""
    latitudes = _LATITUDES_DEG if polar else _TEMPERATE_DEG
    first_deg = draws.uniform(0, 360)
    places = [
        (draws.around(latitudes[nth % len(latitudes)], 4), draws.around(first_deg + _GOLDEN_DEG * nth, 15))
        for nth in range(-(-antennas // pool))
    ]
    return _network(places, antennas, turnaround_s)


def regional(antennas: int, draws: Draws, turnaround_s: int, most_stations: int = 5) -> Network:
    """Stations in one large country, so that passes come in a few waves a day."""
    count = min(antennas, most_stations)
    west_deg = draws.uniform(0, 360)
    places = [(draws.uniform(20, 48), draws.around(west_deg + 55 * nth / count, 5)) for nth in range(count)]
    return _network(places, antennas, turnaround_s)


def with_tariffs(network: Network, draws: Draws, free: Iterable[int] = ()) -> Network:
    """Stations are rented by the minute, and some by the contact too. The ``free`` ones are the operator's own."""
    stations = [
        replace(each, cost_per_minute=draws.whole(6, 22), cost_per_contact=draws.choice([0, 0, 15, 40]))
        for each in network.stations
    ]
    for nth in free:
        stations[nth] = network.stations[nth]
    return network._replace(stations=stations)


def _network(places: list[tuple[float, float]], antennas: int, turnaround_s: int) -> Network:
    stations = [
        Station(
            name=f"G{nth + 1}",
            latitude_deg=round(latitude, 2),
            longitude_deg=round((longitude + 180) % 360 - 180, 2),
            min_elevation_deg=5,
        )
        for nth, (latitude, longitude) in enumerate(places)
    ]
    return Network(
        stations,
        [
            Antenna(name=f"{station.name}-{k + 1}", station=station.name, turnaround_s=turnaround_s)
            for nth, station in enumerate(stations)
            for k in range(len(range(nth, antennas, len(stations))))
        ],
    )
