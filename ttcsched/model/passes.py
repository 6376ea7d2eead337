"""How high a contact's pass is. Windows of one satellite that overlap at one station are one pass."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ttcsched.model.arrays import Array, union
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact

_APART = 2**37
"""This is more than any time, so that one axis can hold the passes of every pair of satellite and station."""
_UNKNOWN_SATELLITE = -1


class Passes:
    def __init__(self, scenario: Scenario) -> None:
        windows = scenario.windows
        stations = {station.name: index for index, station in enumerate(scenario.stations)}
        self._antenna_index = scenario.antenna_index
        self._station_count = len(stations)
        self._station_of = np.array([stations[antenna.station] for antenna in scenario.antennas], np.int64)
        self._satellites = {name: code for code, name in enumerate(windows.satellites)}

        first_antenna = np.array([min(scenario.antennas_at(site), default=0) for site in windows.sites], np.int64)
        origin = self._origin(windows.satellite.astype(np.int64), first_antenna[windows.site])
        self._start, end = union(origin + windows.start, origin + windows.end)
        # One more entry stands for a time before all passes.
        self._end = np.append(end, 0)
        self._peak = np.full(len(self._end), np.nan)
        np.fmax.at(self._peak, self._last_begun(origin + windows.start), windows.peak_elevation_deg)

    def peaks(self, satellite: str, antenna: Array, start: Array) -> Array:
        """Return the peaks in degrees for contacts on these antennas that start then. An unknown one is NaN."""
        return self._peaks(self._satellites.get(satellite, _UNKNOWN_SATELLITE), antenna, start)

    def peaks_of(self, request: Callable[[str], Request], contacts: Sequence[Contact]) -> list[float | None]:
        """Return the peak of each contact's pass. For an array, it is that at its first antenna."""
        satellite = [self._satellites.get(request(each.request).satellite, _UNKNOWN_SATELLITE) for each in contacts]
        antenna = [min(self._antenna_index[name] for name in each.antennas) for each in contacts]
        start = [each.start for each in contacts]
        peaks = self._peaks(np.array(satellite, np.int64), np.array(antenna, np.int64), np.array(start, np.int64))
        return [None if math.isnan(peak) else peak for peak in peaks.tolist()]

    def _peaks(self, satellite: Array | int, antenna: Array, start: Array) -> Array:
        place = self._origin(satellite, antenna) + start
        found = self._last_begun(place)
        return np.where((place >= 0) & (place < self._end[found]), self._peak[found], np.nan)

    def _origin(self, satellite: Array | int, antenna: Array) -> Array:
        """Return where on the axis the times of a satellite at an antenna's station begin."""
        return np.asarray((satellite * self._station_count + self._station_of[antenna]) * _APART)

    def _last_begun(self, place: Array) -> Array:
        return np.asarray(np.searchsorted(self._start, place, side="right") - 1)


def hundredths(peaks: Array) -> Array:
    """Return elevations in whole hundredths of a degree. One that is unknown or below the horizon counts as 0."""
    return np.asarray(np.rint(np.maximum(np.nan_to_num(peaks), 0) * 100), np.int64)
