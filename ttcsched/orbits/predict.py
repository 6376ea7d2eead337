"""Windows for many satellites and stations, on all cores."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ttcsched.model.arrays import Array, groups
from ttcsched.model.ceilings import MAX_PREDICTED_DAYS
from ttcsched.model.errors import Fault, InputError, raise_faults
from ttcsched.model.records import Station
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import iso
from ttcsched.model.windows import NONE, Windows
from ttcsched.orbits.combined import Orbit
from ttcsched.orbits.elements import Clock, Track
from ttcsched.orbits.ephemeris import Ephemeris
from ttcsched.orbits.passes import Sites, heads_south, scan, sites_of
from ttcsched.orbits.warnings import spans_text, warn_of_orbits
from ttcsched.runtime.timer import all_cores

SHORTEST_PASS_S = 60


def predict_windows(
    satellites: Mapping[str, Orbit],
    stations: Sequence[Station],
    start: int,
    end: int,
    *,
    relays: Mapping[str, Orbit] | None = None,
    shortest_s: int = SHORTEST_PASS_S,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Windows:
    """Return every pass of ``shortest_s`` or more, rounded inward to whole seconds and clipped to the horizon."""
    size = len(satellites) * len(stations) * (end - start) // 86_400
    if size > MAX_PREDICTED_DAYS:
        raise InputError(
            f"satellites times stations times days is {size:,}, above the limit of {MAX_PREDICTED_DAYS:,} "
            "for pass prediction; shorten the horizon"
        )
    raise_faults(
        Fault(f"is needed to predict passes over {station.name}", field, table="stations", index=index)
        for index, station in enumerate(stations)
        for field in ("latitude_deg", "longitude_deg")
        if getattr(station, field) is None and not station.relay
    )
    clock = Clock(start, end)
    relays = relays or {}
    relay_tracks = {name: _whole_track(orbit, clock) for name, orbit in relays.items()}
    sites = sites_of(stations, relay_tracks)
    carrier = np.array([relays[s.relay].number if s.relay else -1 for s in stations], np.int64)

    def passes_of(orbit: Orbit) -> tuple[Array, list[tuple[int, int]]]:
        tracks = orbit.tracks(clock) or [_whole_track(orbit, clock)]
        # Rounding inward can take a pass of exactly the shortest length to one second less.
        passes = [_passes(track, sites, carrier == orbit.number, shortest_s - 1) for track in tracks]
        return np.concatenate(passes), [(track.first_s, track.last_s) for track in tracks]

    found = []
    valid_s = {name: [(track.first_s, track.last_s)] for name, track in relay_tracks.items()}
    pool = ThreadPoolExecutor(workers or all_cores())
    try:
        for name, (passes, span_s) in zip(satellites, pool.map(passes_of, satellites.values()), strict=True):
            found.append(passes)
            valid_s[name] = span_s
            if progress:
                progress(len(found), len(satellites))
    finally:
        pool.shutdown(cancel_futures=True)
    warn_of_orbits({**relays, **satellites}, valid_s, start, end)
    rise, last, direction, peak, site = np.concatenate([np.empty((0, 5)), *found]).T
    return Windows(
        satellites=tuple(satellites),
        sites=tuple(station.name for station in stations),
        requests=(),
        satellite=np.repeat(np.arange(len(found), dtype=np.int32), [len(passes) for passes in found]),
        site=site.astype(np.int32),
        request=np.full(len(site), NONE, np.int32),
        start=rise.astype(np.int64) + start,
        end=last.astype(np.int64) + start,
        direction=direction.astype(np.int8),
        duration_s=np.zeros(len(site), np.int64),
        peak_elevation_deg=peak.copy(),
        worth=np.ones(len(site)),
    )


def with_geometry(scenario: Scenario, satellites: Mapping[str, Orbit], peaks: bool) -> Windows:
    """Return the scenario's windows, with the directions and peak elevations that they lack from the orbits."""
    windows = scenario.windows
    start = max(int(windows.start.min(initial=scenario.start)), scenario.start - 86_400)
    end = min(int(windows.end.max(initial=scenario.end)), scenario.end + 86_400)
    clock = Clock(start, end)
    direction = windows.direction.copy()
    peak = windows.peak_elevation_deg.copy()
    open_sky = sites_of([replace(s, min_elevation_deg=-5, horizon_mask=()) for s in scenario.stations], {})
    skipped = np.array([not peaks or None in (s.latitude_deg, s.longitude_deg) for s in scenario.stations], bool)
    station_of = {station.name: index for index, station in enumerate(scenario.stations)}
    station_of |= {antenna.name: station_of.get(antenna.station, -1) for antenna in scenario.antennas}
    valid_s = {}
    for code, members in groups(windows.satellite):
        name = windows.satellites[code]
        if name not in satellites:
            continue
        track = _whole_track(satellites[name], clock)
        valid_s[name] = [(track.first_s, track.last_s)]
        rise, last, _, highest, station = _passes(track, open_sky, skipped, 1).T
        for index in members:
            middle_s = int(np.clip((windows.start[index] + windows.end[index]) // 2, start, end)) - start
            if direction[index] == NONE and track.first_s <= middle_s <= track.last_s:
                direction[index] = heads_south(track.nodes, middle_s)
            if np.isnan(peak[index]):
                is_here = station == station_of.get(windows.sites[windows.site[index]], -1)
                is_its_pass = is_here & (rise <= middle_s) & (middle_s <= last)
                if is_its_pass.any():
                    peak[index] = highest[is_its_pass][0]
    warn_of_orbits({name: satellites[name] for name in valid_s}, valid_s, start, end)
    return replace(windows, direction=direction, peak_elevation_deg=peak)


def _whole_track(orbit: Orbit, clock: Clock) -> Track:
    """Return an orbit's one track through the horizon, as a relay or listed windows need it, or refuse it."""
    tracks = orbit.tracks(clock)
    if len(tracks) == 1:
        return tracks[0]
    tracked = [(clock.start + track.first_s, clock.start + track.last_s) for track in tracks]
    covered = spans_text(orbit.covered if isinstance(orbit, Ephemeris) else tracked)
    horizon = f"{iso(clock.start)} to {iso(clock.start + clock.length_s)}"
    kind = "ephemeris" if isinstance(orbit, Ephemeris) else "orbit"
    fault = "with gaps in" if tracks else "and none of"
    raise InputError(f"the {kind} of {orbit.name} covers {covered}, {fault} the horizon {horizon}")


def _passes(track: Track, sites: Sites, skipped: Array, shortest_s: int) -> Array:
    found = np.empty((len(skipped) * (2 + len(track.nodes) // 100), 5))
    count = scan(track, sites, skipped, shortest_s, found)
    if count > len(found):
        found = np.empty((count, 5))
        scan(track, sites, skipped, shortest_s, found)
    return found[:count].copy()
