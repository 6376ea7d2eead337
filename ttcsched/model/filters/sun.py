"""Daylight at a station, by the Astronomical Almanac's short formula for the Sun, which is good to about 0.01°."""

from functools import lru_cache

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.times import DAY_S

_J2000 = 946_728_000
_STEP_S = 256
"""The Sun is looked at this often, and then each sunrise and sunset is found by halving the step."""


def sun_elevation_deg(latitude_deg: float, longitude_deg: float, times: Array) -> Array:
    """Return the geometric elevation of the Sun's centre."""
    days = (times - _J2000) / DAY_S
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic_longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    x = np.cos(ecliptic_longitude)
    y = np.cos(obliquity) * np.sin(ecliptic_longitude)
    z = np.sin(obliquity) * np.sin(ecliptic_longitude)

    latitude = np.radians(latitude_deg)
    sidereal = np.radians(280.46061837 + 360.98564736629 * days + longitude_deg)
    sine = np.cos(latitude) * (np.cos(sidereal) * x + np.sin(sidereal) * y) + np.sin(latitude) * z
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))


@lru_cache(maxsize=1024)
def daylight_spans(latitude_deg: float, longitude_deg: float, least_deg: float, start: int, end: int) -> Array:
    """Return the spans between two times in which the Sun stands at least this high, as rows of start and end."""

    def is_light(times: Array) -> Array:
        return sun_elevation_deg(latitude_deg, longitude_deg, times) >= least_deg

    times = np.arange(start // _STEP_S, end // _STEP_S + 2) * _STEP_S
    light = is_light(times)
    changes = np.flatnonzero(np.diff(light))
    was_light = light[changes]
    before_change = times[changes]
    step_s = _STEP_S // 2
    while step_s:
        before_change = before_change + step_s * (is_light(before_change + step_s) == was_light)
        step_s //= 2
    edges = np.where(was_light, before_change, before_change + 1)
    if light[0]:
        edges = np.insert(edges, 0, times[0])
    if light[-1]:
        edges = np.append(edges, times[-1])
    spans = np.clip(edges, start, end).reshape(-1, 2)
    return np.asarray(spans[spans[:, 0] < spans[:, 1]])
