"""Daylight at a station, by the Astronomical Almanac's short formula for the Sun, which is good to about 0.01°."""

from functools import lru_cache

import numpy as np

from ttcsched.model.arrays import Array

_J2000, _STEP_S = 946_728_000, 256


def sun_elevation_deg(latitude_deg: float, longitude_deg: float, times: Array) -> Array:
    """The geometric elevation of the Sun's centre."""
    days, latitude = (times - _J2000) / 86_400, np.radians(latitude_deg)
    anomaly, tilt = np.radians(357.528 + 0.9856003 * days), np.radians(23.439 - 4e-7 * days)
    along = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    sidereal = np.radians(280.46061837 + 360.98564736629 * days + longitude_deg)
    overhead = np.cos(sidereal) * np.cos(along) + np.sin(sidereal) * np.cos(tilt) * np.sin(along)
    sine = np.cos(latitude) * overhead + np.sin(latitude) * np.sin(tilt) * np.sin(along)
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))


@lru_cache(maxsize=1024)
def daylight_spans(latitude_deg: float, longitude_deg: float, least_deg: float, start: int, end: int) -> Array:
    """The rows (start, end) of the time between these two in which the Sun stands at least this high."""

    def is_light(times: Array) -> Array:
        return sun_elevation_deg(latitude_deg, longitude_deg, times) >= least_deg

    times = np.arange(start // _STEP_S, end // _STEP_S + 2) * _STEP_S
    light = is_light(times)
    changes = np.flatnonzero(np.diff(light))
    edge, was_light, step_s = times[changes], light[changes], _STEP_S
    while step_s := step_s // 2:  # Bisect for the last second before each change.
        edge = edge + step_s * (is_light(edge + step_s) == was_light)
    edges = np.concatenate([times[:1][light[:1]], edge + ~was_light, times[-1:][light[-1:]]])
    spans = np.clip(edges, start, end).reshape(-1, 2)
    return np.asarray(spans[spans[:, 0] < spans[:, 1]])
