"""Finds the seconds at which a satellite rises and sets.

Visibility is a clearance in kilometres that is positive while the satellite is seen. It cannot change faster
than the satellite moves, so its size says how far ahead nothing can happen, and the scan leaps that far.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.records import Station
from ttcsched.orbits.elements import EARTH_RADIUS_KM, NODE_STEP_S, Track
from ttcsched.runtime.arguments import Flags, Floats, Floats2, Floats3, Ints, Ints2
from ttcsched.runtime.jit import helper, inlined, kernel

GRAZING_KM = 100.0
"""A relay's line of sight stays this far above the equatorial radius, clear of the atmosphere."""
_FLATTENING = 1 / 298.257223563
_LEAST_STEP_S = 20
_MASKED_STEP_S = 2


class Sites(NamedTuple):
    """The stations as the scan sees them."""

    frame: Floats3
    """Each one's position, then its up, east and north directions."""
    mask: Floats3
    """Azimuths from below 0 to above 360 degrees, and the least elevation at each."""
    sines: Floats2
    """Of the mask's lowest and highest elevations."""
    relay: Ints
    """The position of its track in the next columns, or -1 on the ground."""
    relay_nodes: Floats3
    relay_speed_km_s: Floats
    relay_valid_s: Ints2
    """The first and last second of each relay's track."""


def sites_of(stations: Sequence[Station], relays: Mapping[str, Track]) -> Sites:
    width = 3 + max((len(station.horizon_mask) for station in stations), default=0)
    masks = np.array([_mask(station, width) for station in stations]).reshape(-1, width, 2)
    least_deg = np.maximum(masks[:, :, 1], np.array([[s.min_elevation_deg] for s in stations]).reshape(-1, 1))
    tracks = list(relays.values())
    return Sites(
        frame=np.array([_frame(station) for station in stations]).reshape(-1, 4, 3),
        mask=masks,
        sines=np.sin(np.radians(np.column_stack([least_deg.min(axis=1), least_deg.max(axis=1)]))),
        relay=np.array([list(relays).index(s.relay) if s.relay in relays else -1 for s in stations], np.int64),
        relay_nodes=np.array([track.nodes for track in tracks] or np.zeros((0, 0, 6))),
        relay_speed_km_s=np.array([track.top_speed_km_s for track in tracks], np.float64),
        relay_valid_s=np.array([(track.first_s, track.last_s) for track in tracks], np.int64).reshape(-1, 2),
    )


def _frame(station: Station) -> Array:
    latitude = math.radians(station.latitude_deg or 0)
    longitude = math.radians(station.longitude_deg or 0)
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    up = np.array([math.cos(latitude) * east[1], -math.cos(latitude) * east[0], math.sin(latitude)])
    squashed = (1 - _FLATTENING) ** 2
    normal_km = EARTH_RADIUS_KM / math.sqrt(1 - (1 - squashed) * up[2] ** 2)
    position = up * (normal_km * np.array([1, 1, squashed]) + station.altitude_m / 1000)
    return np.array([position, up, east, np.cross(up, east)])


def _mask(station: Station, width: int) -> Array:
    points = sorted(station.horizon_mask, key=lambda point: point[0]) or [(0, station.min_elevation_deg)]
    before = (points[-1][0] - 360, points[-1][1])
    after = (points[0][0] + 360, points[0][1])
    return np.array([before, *points, *[after] * (width - 1 - len(points))], np.float64)


@inlined
def _position(nodes: Array, time_s: int) -> tuple[float, float, float]:
    """Return the position at a time, on the cubic Hermite curve between the two nodes around it."""
    k = time_s // NODE_STEP_S
    before = nodes[k]
    after = nodes[k + 1]
    u = (time_s - k * NODE_STEP_S) * (1 / NODE_STEP_S)
    of_shift = u * u * (3 - 2 * u)
    of_first_speed = NODE_STEP_S * u * (1 - u) * (1 - u)
    of_last_speed = NODE_STEP_S * u * u * (u - 1)
    return (
        before[0] + of_shift * (after[0] - before[0]) + of_first_speed * before[3] + of_last_speed * after[3],
        before[1] + of_shift * (after[1] - before[1]) + of_first_speed * before[4] + of_last_speed * after[4],
        before[2] + of_shift * (after[2] - before[2]) + of_first_speed * before[5] + of_last_speed * after[5],
    )


@inlined
def _look(track: Track, sites: Sites, site: int, time_s: int) -> tuple[bool, float, float]:
    """Return whether the satellite is seen, how many seconds that is sure to hold, and the elevation's sine."""
    x, y, z = _position(track.nodes, time_s)
    relay = sites.relay[site]
    if relay >= 0:
        rx, ry, rz = _position(sites.relay_nodes[relay], time_s)
        dx = rx - x
        dy = ry - y
        dz = rz - z
        along = min(1.0, max(0.0, -(x * dx + y * dy + z * dz) / (dx * dx + dy * dy + dz * dz + 1e-9)))
        x = x + along * dx
        y = y + along * dy
        z = z + along * dz
        clearance = math.sqrt(x * x + y * y + z * z) - EARTH_RADIUS_KM - GRAZING_KM
        return (
            clearance >= 0,
            abs(clearance) / max(track.top_speed_km_s, sites.relay_speed_km_s[relay]),
            np.nan,
        )
    frame = sites.frame[site]
    lowest = sites.sines[site, 0]
    highest = sites.sines[site, 1]
    x = x - frame[0, 0]
    y = y - frame[0, 1]
    z = z - frame[0, 2]
    distance = math.sqrt(x * x + y * y + z * z)
    up = x * frame[1, 0] + y * frame[1, 1] + z * frame[1, 2]
    if up < distance * lowest:
        return False, (distance * lowest - up) / (track.top_speed_km_s * (1 + abs(lowest))), up / distance
    if up >= distance * highest:
        return True, (up - distance * highest) / (track.top_speed_km_s * (1 + abs(highest))), up / distance
    east = x * frame[2, 0] + y * frame[2, 1]
    north = x * frame[3, 0] + y * frame[3, 1] + z * frame[3, 2]
    azimuth = math.degrees(math.atan2(east, north)) % 360
    mask = sites.mask[site]
    k = 1
    while k < len(mask) - 1 and mask[k, 0] <= azimuth:
        k += 1
    slope = (mask[k, 1] - mask[k - 1, 1]) / max(mask[k, 0] - mask[k - 1, 0], 1e-9)
    return (
        up >= distance * math.sin(math.radians(mask[k, 1] - slope * (mask[k, 0] - azimuth))),
        0.0,
        up / distance,
    )


@helper
def _peak_deg(track: Track, sites: Sites, site: int, lo: int, hi: int) -> float:
    """Return the highest elevation between two times that bracket one maximum."""
    while lo < hi:
        middle = (lo + hi) // 2
        if _look(track, sites, site, middle)[2] < _look(track, sites, site, middle + 1)[2]:
            lo = middle + 1
        else:
            hi = middle
    return math.degrees(math.asin(min(_look(track, sites, site, lo)[2], 1.0)))


@kernel
def heads_south(nodes: Floats2, time_s: int) -> bool:
    """Return whether the satellite moves toward the south along the Earth's axis (rule 3)."""
    k = time_s // NODE_STEP_S
    return bool(nodes[k, 5] + (nodes[k + 1, 5] - nodes[k, 5]) * (time_s / NODE_STEP_S - k) < 0)


@kernel
def scan(track: Track, sites: Sites, skipped: Flags, shortest_s: int, found: Floats2) -> int:
    """Count the passes, and write (first second, last second, direction, peak, site) while ``found`` has room."""
    count = 0
    for site in range(len(skipped)):
        if not skipped[site]:
            count = _scan_site(track, sites, site, shortest_s, found, count)
    return count


@helper
def _scan_site(track: Track, sites: Sites, site: int, shortest_s: int, found: Array, count: int) -> int:
    begin = track.first_s
    end = track.last_s
    relay = sites.relay[site]
    if relay >= 0:
        begin = max(begin, sites.relay_valid_s[relay, 0])
        end = min(end, sites.relay_valid_s[relay, 1])
    if end <= begin:
        return count
    least_step = min(_LEAST_STEP_S, max(shortest_s, 1))
    if sites.sines[site, 0] < sites.sines[site, 1]:
        least_step = _MASKED_STEP_S
    time = rise = best_lo = best_at = best_hi = begin
    seen, sure_s, best = _look(track, sites, site, time)
    while time < end:
        # A long pass can have several maxima, so steps within one stay short enough to bracket the highest.
        if seen:
            sure_s = min(sure_s, 600.0)
        later = min(end, time + max(least_step, int(sure_s)))
        seen_later, sure_s, height = _look(track, sites, site, later)
        if best_at == time:
            best_hi = later
        lo = time
        hi = later
        while seen != seen_later and hi - lo > 1:
            middle = (lo + hi) // 2
            if _look(track, sites, site, middle)[0] == seen:
                lo = middle
            else:
                hi = middle
        if seen_later and (not seen or height > best):
            best = height
            best_lo = time
            best_at = later
            best_hi = later
        if seen_later and not seen:
            rise = hi
        last = later if seen_later else lo
        has_ended = later == end if seen_later else seen
        if has_ended and last - rise >= max(shortest_s, 1):
            if count < len(found):
                found[count, 0] = rise
                found[count, 1] = last
                found[count, 4] = site
                found[count, 2] = heads_south(track.nodes, (rise + last) // 2)
                found[count, 3] = _peak_deg(track, sites, site, max(best_lo, rise), min(best_hi, last))
            count += 1
        time = later
        seen = seen_later
    return count
