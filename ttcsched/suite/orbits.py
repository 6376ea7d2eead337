"""Synthetic orbits of the usual kinds. Their elements are rounded as a TLE would hold them."""

import math

from ttcsched.model.times import utc
from ttcsched.orbits.elements import EARTH_RADIUS_KM, Elements
from ttcsched.suite.draws import Draws

START = utc("2025-03-12")
SUN_DEG = 352.0
"""The right ascension of the Sun at START."""
GREENWICH_DEG = 170.0
"""The right ascension of Greenwich at START."""
_MU_KM3_S2 = 398_600.8
_J2 = 1.082616e-3
_LOCAL_TIMES_H = (22.5, 22.5, 22.5, 22.0, 13.5, 18.0)
"""Of the ascending node, as often as rideshare launches go there."""
_SHELLS = ((550, 53.0), (570, 70.0), (550, 53.0), (560, 97.6), (530, 43.0))
"""Altitude in km and inclination. The most common stands twice."""


def sun_synchronous(count: int, draws: Draws) -> list[Elements]:
    """Clusters at popular local times, which come over a station together."""
    orbits = []
    for index in range(count):
        radius_km = EARTH_RADIUS_KM + draws.uniform(480, 720)
        node_deg = draws.around(SUN_DEG + 15 * (draws.choice(_LOCAL_TIMES_H) - 12), 12)
        orbits.append(
            elements("SSO", index, radius_km, sun_synchronous_deg(radius_km), node_deg, draws.uniform(0, 360))
        )
    return orbits


def shells(count: int, draws: Draws) -> list[Elements]:
    """Evenly spaced planes of evenly spaced satellites, in up to five shells."""
    kinds = _SHELLS[: 1 + count // 150]
    orbits = []
    for nth, (altitude_km, inclination_deg) in enumerate(kinds):
        members = range(nth, count, len(kinds))
        for index, (node_deg, anomaly_deg) in zip(
            members, _walker(len(members), math.isqrt(len(members)), draws), strict=True
        ):
            orbits.append(elements("LEO", index, EARTH_RADIUS_KM + altitude_km, inclination_deg, node_deg, anomaly_deg))
    return sorted(orbits, key=lambda each: each.number)


def one_shell(count: int, draws: Draws) -> list[Elements]:
    """Evenly spaced planes of evenly spaced satellites, all at one height and inclination."""
    altitude_km, inclination_deg = _SHELLS[0]
    places = _walker(count, math.isqrt(count), draws)
    return [elements("LEO", nth, EARTH_RADIUS_KM + altitude_km, inclination_deg, *at) for nth, at in enumerate(places)]


def navigation(count: int, draws: Draws) -> list[Elements]:
    """Medium orbits in three planes, and one satellite in eight on an inclined, eccentric orbit of a day."""
    medium = count - count // 8
    orbits = [elements("MEO", index, 29_600, 56.0, *place) for index, place in enumerate(_walker(medium, 3, draws))]
    for index in range(medium, count):
        place = draws.uniform(0, 360), draws.uniform(0, 360)
        orbits.append(elements("IGSO", index, 42_164, 43.0, *place, eccentricity=0.075, perigee_deg=270))
    return orbits


def eccentric(count: int, draws: Draws) -> list[Elements]:
    """Observatories that climb from some thousands of kilometres to several times that of a geostationary orbit."""
    orbits = []
    for index in range(count):
        perigee_km, apogee_km = (EARTH_RADIUS_KM + draws.uniform(*span) for span in ((3000, 15_000), (35_000, 120_000)))
        angles = draws.uniform(10, 75), draws.uniform(0, 360), draws.uniform(0, 360)
        shape = {
            "eccentricity": (apogee_km - perigee_km) / (apogee_km + perigee_km),
            "perigee_deg": draws.uniform(0, 360),
        }
        orbits.append(elements("HEO", index, (perigee_km + apogee_km) / 2, *angles, **shape))
    return orbits


def elements(
    kind: str,
    index: int,
    radius_km: float,
    inclination_deg: float,
    node_deg: float,
    anomaly_deg: float,
    eccentricity: float = 0.001,
    perigee_deg: float = 0,
) -> Elements:
    """``radius_km`` is the semi-major axis."""
    return Elements(
        name=f"{kind}-{index + 1}",
        number=70_001 + index,
        epoch=START,
        revolutions_per_day=round(math.sqrt(_MU_KM3_S2 / radius_km**3) * 86_400 / math.tau, 8),
        eccentricity=round(eccentricity, 7),
        inclination_deg=round(float(inclination_deg), 4),
        node_deg=round(float(node_deg) % 360, 4),
        perigee_deg=round(float(perigee_deg), 4),
        anomaly_deg=round(float(anomaly_deg) % 360, 4),
    )


def sun_synchronous_deg(radius_km: float) -> float:
    """Return the inclination at which the Earth's bulge turns the orbit's plane once a year."""
    turn_rad_s = 1.5 * _J2 * (EARTH_RADIUS_KM / radius_km) ** 2 * math.sqrt(_MU_KM3_S2 / radius_km**3)
    return math.degrees(math.acos(-math.tau / (365.2422 * 86_400) / turn_rad_s))


def _walker(count: int, planes: int, draws: Draws) -> list[tuple[float, float]]:
    """Return the node and anomaly of each satellite of a Walker pattern, each a little out of its slot."""
    turn_deg = draws.uniform(0, 360)
    return [(turn_deg + 360 * (nth % planes) / planes, draws.around(360 * nth / count, 1)) for nth in range(count)]
