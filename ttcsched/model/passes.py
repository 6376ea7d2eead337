"""How high a contact's pass is. Windows of one satellite that overlap at one station are one pass."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ttcsched.model.arrays import Array, union
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact

_APART = 2**37
"""More than any time, so that one axis can hold each pair of satellite and station."""


class Passes:
    def __init__(self, scenario: Scenario) -> None:
        windows, self._antennas = scenario.windows, scenario.antenna_index
        stations = {station.name: index for index, station in enumerate(scenario.stations)}
        self._station_of = np.array([stations[antenna.station] for antenna in scenario.antennas], np.int64)
        self._satellites = {name: code * len(stations) for code, name in enumerate(windows.satellites)}
        offers = [scenario.resolve(site) or [(0,)] for site in windows.sites]
        station = self._station_of[np.array([each[0][0] for each in offers], np.int64)][windows.site]
        shift = (windows.satellite.astype(np.int64) * len(stations) + station) * _APART
        self._start, end = union(shift + windows.start, shift + windows.end)
        self._end, self._peak = np.append(end, 0), np.full(len(end) + 1, np.nan)
        np.fmax.at(self._peak, self._find(shift + windows.start), windows.peak_elevation_deg)

    def peaks(self, satellite: str, antenna: Array, start: Array) -> Array:
        """In degrees, for contacts on these antennas that start at these times. NaN where it is not known."""
        return self._peaks(self._code(satellite), antenna, start)

    def peaks_of(self, request: Callable[[str], Request], contacts: Sequence[Contact]) -> list[float | None]:
        """An array's is that at its first antenna."""
        satellite = np.array([self._code(request(contact.request).satellite) for contact in contacts], np.int64)
        antenna = np.array([min(map(self._antennas.__getitem__, contact.antennas)) for contact in contacts], np.int64)
        peaks = self._peaks(satellite, antenna, np.array([contact.start for contact in contacts], np.int64))
        return [None if math.isnan(peak) else peak for peak in peaks.tolist()]

    def _code(self, satellite: str) -> int:
        return self._satellites.get(satellite, -(2**24))

    def _peaks(self, satellite: Array | int, antenna: Array, start: Array) -> Array:
        found = self._find(key := (satellite + self._station_of[antenna]) * _APART + start)
        return np.where((key >= 0) & (key < self._end[found]), self._peak[found], np.nan)

    def _find(self, key: Array) -> Array:
        return np.asarray(np.searchsorted(self._start, key, side="right") - 1)


def hundredths(peaks: Array) -> Array:
    """Elevation counts in whole hundredths of a degree, and as none where it is unknown or below the horizon."""
    return np.asarray(np.rint(np.maximum(np.nan_to_num(peaks), 0) * 100), np.int64)
