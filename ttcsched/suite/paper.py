"""The scenarios of Liu, Li and Zhang (2015), on synthetic orbits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ttcsched.model.problem import Problem
from ttcsched.model.records import Antenna, Station
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.orbits.elements import EARTH_RADIUS_KM, Elements
from ttcsched.orbits.predict import predict_windows
from ttcsched.suite.orbits import GREENWICH_DEG, SUN_DEG, elements, sun_synchronous_deg

_SITES = {
    "Kashi": (39.5, 76.0, 2),
    "Jiamusi": (46.8, 130.3, 2),
    "Sanya": (18.3, 109.3, 2),
    "Weinan": (34.5, 109.5, 2),
    "Qingdao": (36.1, 120.4, 1),
}
"""The paper's stations, at their cities' approximate positions, and the number of antennas of each."""
HIGH_SHARE = 4 / 75


def synthetic_orbits(count: int, seed: int) -> list[Elements]:
    """Mostly sun-synchronous clusters at popular local times, some inclined, and 4 in 75 medium or high."""
    random = np.random.default_rng([seed, 1])
    high = round(count * HIGH_SHARE)
    orbits = []
    for index in range(count):
        node_deg, anomaly_deg = random.uniform(0, 360, 2)
        if index >= count - high:
            kind, radius_km, inclination_deg = (
                ("GEO", 42_164.0, 1.0),
                ("MEO", 27_906.0, 55.0),
                ("IGSO", 42_164.0, 55.0),
            )[index % 3]
            if kind != "MEO":
                anomaly_deg = GREENWICH_DEG + random.uniform(80, 140) - node_deg
        elif random.random() < 0.75:
            kind = "SSO"
            radius_km = EARTH_RADIUS_KM + random.uniform(480, 800)
            inclination_deg = sun_synchronous_deg(radius_km)
            node_deg = SUN_DEG + 15 * (random.choice([22.5, 22.5, 22.5, 13.5, 18.0]) - 12) + random.normal(0, 5)
        else:
            kind = "LEO"
            radius_km = EARTH_RADIUS_KM + random.uniform(500, 1100)
            inclination_deg = random.choice([35.0, 45.0, 50.0, 63.4])
        eccentricity = random.uniform(0.0002, 0.002)
        orbits.append(elements(kind, index, radius_km, inclination_deg, node_deg, anomaly_deg, eccentricity))
    return orbits


def paper_problem(orbits: Sequence[Elements], start: int, max_gap_s: int, seed: int, passes: int = 2) -> Problem:
    """Low orbits ask for so many ``passes`` in each direction, and the others for twice as many of 20 minutes."""
    stations = [
        Station(name=n, latitude_deg=lat, longitude_deg=lon, min_elevation_deg=5) for n, (lat, lon, _) in _SITES.items()
    ]
    scenario = Scenario(
        name=f"generated-{len(orbits)}-{max_gap_s / 3600:g}h",
        start=start,
        end=start + 86_400,
        stations=stations,
        antennas=[
            Antenna(name=f"{n}-{k + 1}", station=n, turnaround_s=300)
            for n, site in _SITES.items()
            for k in range(site[2])
        ],
        windows=predict_windows({orbit.name: orbit for orbit in orbits}, stations, start, start + 86_400),
    )
    low = Request(
        name="R",
        satellite="S",
        ascending=passes,
        descending=passes,
        duration_s=360,
        min_gap_s=3600,
        max_gap_s=max_gap_s,
    )
    requests = []
    for index, orbit in enumerate(orbits):
        request = replace(low, name=f"R{index + 1}", satellite=orbit.name)
        if orbit.orbit != "low":
            request = replace(
                request,
                orbit=orbit.orbit,
                ascending=None,
                descending=None,
                contacts=2 * passes,
                duration_s=1200,
                min_gap_s=min(7200, max_gap_s),
            )
        requests.append(request)
    return with_priorities(Problem(requests, scenario), seed)


def with_priorities(problem: Problem, seed: int) -> Problem:
    """Return the same problem with priorities drawn from 1 to 10."""
    priorities = np.random.default_rng([seed, 2]).integers(1, 11, len(problem.requests)).tolist()
    return problem.with_requests(replace(r, priority=p) for r, p in zip(problem.requests, priorities, strict=True))
