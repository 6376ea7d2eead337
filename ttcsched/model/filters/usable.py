"""The windows that requests can use: the scenario's, less what hours, masks, keyholes and the dark take from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array, groups, spread
from ttcsched.model.filters.hours import open_spans
from ttcsched.model.filters.sun import daylight_spans
from ttcsched.model.records import Station
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import FOREVER
from ttcsched.model.windows import NONE, Windows

Rows = dict[str, Array]
"""Some windows, as the columns of `Windows`."""


class Filter(NamedTuple):
    """What a request, an antenna or a station asks of the passes."""

    hours: str = ""
    min_elevation_deg: float | None = None
    max_peak_elevation_deg: float | None = None
    min_sun_elevation_deg: float | None = None


SiteFilters = frozenset[tuple[Station, Filter]]
"""The filters of some antennas, each with the station at which it holds."""
NO_FILTER = Filter()
_PEAK_ROUNDING_DEG = 0.1


def filter_of(record: object) -> Filter:
    return Filter(*(getattr(record, name) for name in Filter._fields))


def antenna_filters(scenario: Scenario) -> list[SiteFilters]:
    """Return for each antenna its own filter and its station's.

    A station's mask is a filter only where its windows may reach below it: if one of its antennas has a lower mask, or
    if a listed window peaks below it.
    """
    with_low_passes = _stations_with_low_passes(scenario)
    found = []
    for antenna in scenario.antennas:
        station = scenario.station_of[antenna.name]
        mask_deg = None
        if antenna.min_elevation_deg is None and station.name in with_low_passes:
            mask_deg = _least_mask_deg(station)
        elif antenna.min_elevation_deg is None and scenario.lowest_mask_deg(station) < station.min_elevation_deg:
            mask_deg = station.min_elevation_deg
        filters = filter_of(antenna), filter_of(station)._replace(min_elevation_deg=mask_deg)
        found.append(frozenset((station, each) for each in filters if each != NO_FILTER))
    return found


def _least_mask_deg(station: Station) -> float:
    """Return the elevation below which the station sees nothing, in any direction."""
    return max(station.min_elevation_deg, min((height for _, height in station.horizon_mask), default=-90))


def _stations_with_low_passes(scenario: Scenario) -> set[str]:
    windows = scenario.windows
    highest_deg = max(map(_least_mask_deg, scenario.stations), default=0)
    low = np.flatnonzero(windows.peak_elevation_deg < highest_deg - _PEAK_ROUNDING_DEG)
    found = set()
    for code, members in groups(windows.site[low]):
        lowest_deg = windows.peak_elevation_deg[low[members]].min()
        for index in scenario.antennas_at(windows.sites[code]):
            station = scenario.station_of[scenario.antennas[index].name]
            if lowest_deg < _least_mask_deg(station) - _PEAK_ROUNDING_DEG:
                found.add(station.name)
    return found


def usable_windows(requests: Sequence[Request], scenario: Scenario) -> Windows:
    """Return the windows after all filters, each of which cuts a window or leaves it out."""
    windows = scenario.windows
    of_antenna = antenna_filters(scenario)
    filtered = {request.satellite for request in requests if filter_of(request) != NO_FILTER}
    if not len(windows) or not (filtered or any(of_antenna)):
        return windows
    windows = _for_each_site(scenario, of_antenna)
    if filtered:
        windows = _for_each_request(windows, [each for each in requests if each.satellite in filtered], scenario)
    return windows


def _for_each_site(scenario: Scenario, of_antenna: list[SiteFilters]) -> Windows:
    """Apply the filters of the antennas and the stations."""
    windows = scenario.windows
    codes = {name: code for code, name in enumerate(windows.sites)}
    found = []
    for site, members in groups(windows.site):
        for name, filters in _filters_within(scenario, windows.sites[site], of_antenna).items():
            rows = _taken(windows.columns, members)
            rows["site"][:] = codes.setdefault(name, len(codes))
            for station, each in filters:
                rows = _filtered(rows, each, station, scenario, station.time_zone or scenario.time_zone)
            found.append(rows)
    return Windows(windows.satellites, tuple(codes), windows.requests, **_distinct(_joined(found)))


def _filters_within(scenario: Scenario, site: str, of_antenna: list[SiteFilters]) -> dict[str, SiteFilters]:
    """Return a site's filters by its name. If its antennas differ, each gets its own windows, under its own name."""
    by_antenna = {}
    for offer in scenario.resolve(site) or []:
        by_antenna[scenario.antennas[offer[0]].name] = frozenset().union(*(of_antenna[each] for each in offer))
    different = set(by_antenna.values())
    if len(different) > 1:
        return by_antenna
    return {site: frozenset().union(*different)}


def _for_each_request(windows: Windows, requests: list[Request], scenario: Scenario) -> Windows:
    """Give these requests, which are all those of their satellites, each a filtered copy of the windows."""
    names = tuple(dict.fromkeys([*windows.requests, *(request.name for request in requests)]))
    codes = {name: code for code, name in enumerate(names)}
    is_shared = np.ones(len(windows), bool)
    by_filter: dict[Filter, list[Rows]] = {}
    for request in requests:
        own = windows.open_to(request.satellite, request.name)
        is_shared[own] = False
        rows = _taken(windows.columns, own)
        rows["request"][:] = codes[request.name]
        by_filter.setdefault(filter_of(request), []).append(rows)
    found = [_taken(windows.columns, np.flatnonzero(is_shared))]
    for each, copies in by_filter.items():
        alike = _joined(copies)
        for site, members in groups(alike["site"]):
            rows = _taken(alike, members)
            antennas = scenario.antennas_at(windows.sites[site])
            for station in {scenario.station_of[scenario.antennas[antenna].name] for antenna in antennas}:
                rows = _filtered(rows, each, station, scenario, scenario.time_zone)
            found.append(rows)
    return Windows(windows.satellites, windows.sites, names, **_distinct(_joined(found)))


def _filtered(rows: Rows, asked: Filter, station: Station, scenario: Scenario, time_zone: str) -> Rows:
    """Apply one filter. A relay has no elevations and no daylight, so only hours hold there."""
    if asked.hours:
        rows = _within(rows, *open_spans(asked.hours, time_zone, scenario.start, scenario.end).T)
    if station.relay:
        return rows
    if asked.max_peak_elevation_deg is not None:
        rows = _taken(rows, ~(rows["peak_elevation_deg"] > asked.max_peak_elevation_deg))
    if asked.min_sun_elevation_deg is not None:
        place = station.latitude_deg or 0, station.longitude_deg or 0
        rows = _within(rows, *daylight_spans(*place, asked.min_sun_elevation_deg, scenario.start, scenario.end).T)
    if asked.min_elevation_deg is not None:
        rows = _above(rows, asked.min_elevation_deg, station, scenario)
    return rows


def _above(rows: Rows, mask_deg: float, station: Station, scenario: Scenario) -> Rows:
    """Cut windows to the time above a mask. Where that is not known, only those that peak below it are left out."""
    rows = _taken(rows, ~(rows["peak_elevation_deg"] < mask_deg))
    high = scenario.above.get(mask_deg)
    if high is None or station.name not in high.sites:
        return rows
    codes = {name: code for code, name in enumerate(scenario.windows.satellites)}
    our_code = np.array([codes.get(name, NONE) for name in high.satellites], np.int64)
    is_here = high.site == high.sites.index(station.name)
    origin = our_code[high.satellite[is_here]] * FOREVER
    start = np.sort(origin + high.start[is_here])
    end = np.sort(origin + high.end[is_here])
    is_known = np.isin(rows["satellite"], our_code)
    return _joined([_taken(rows, ~is_known), _within(_taken(rows, is_known), start, end, apart=FOREVER)])


def _within(rows: Rows, start: Array, end: Array, apart: int = 0) -> Rows:
    """Return what the windows share with these sorted spans. There, each satellite's times lie so far ``apart``."""
    origin = rows["satellite"].astype(np.int64) * apart
    first = np.searchsorted(end, origin + rows["start"], side="right")
    after_last = np.searchsorted(start, origin + rows["end"])
    window, nth = spread(np.maximum(after_last - first, 0))
    span = first[window] + nth
    pieces = _taken(rows, window)
    pieces["start"] = np.maximum(pieces["start"], start[span] - origin[window])
    pieces["end"] = np.minimum(pieces["end"], end[span] - origin[window])
    return pieces


def _taken(rows: Rows, index: Array) -> Rows:
    return {name: column[index] for name, column in rows.items()}


def _joined(pieces: list[Rows]) -> Rows:
    return {name: np.concatenate([rows[name] for rows in pieces]) for name in pieces[0]}


def _distinct(rows: Rows) -> Rows:
    """Return the windows in order, and without the duplicates that cutting can make."""
    keys = [rows[name] for name in ("worth", "direction", "duration_s", "end", "start", "request", "site", "satellite")]
    order = np.lexsort(keys)
    is_new = np.any([np.diff(key[order], prepend=NONE - 1) != 0 for key in keys], axis=0)
    return _taken(rows, order[is_new])
