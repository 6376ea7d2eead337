"""What a scenario's orbits give it: windows, passes above other masks, directions, peaks and periods."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from ttcsched.formats.elements.catalogue import Catalogue
from ttcsched.formats.elements.files import read_entries
from ttcsched.formats.tables import cells
from ttcsched.kernels.arcs import too_many_candidates
from ttcsched.kernels.buckets import coarsest_step_s
from ttcsched.model.ceilings import MAX_CANDIDATES
from ttcsched.model.errors import Fault, InputError, raise_faults
from ttcsched.model.filters.usable import antenna_filters, filter_of
from ttcsched.model.patterns import SpeltOut, for_each_match
from ttcsched.model.records import Station
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import DAY_S
from ttcsched.model.windows import NONE, Windows
from ttcsched.orbits.combined import Orbit
from ttcsched.orbits.masks import within_passes
from ttcsched.orbits.predict import SHORTEST_PASS_S, predict_windows, with_geometry
from ttcsched.orbits.warnings import require_fresh_elements

_MOST_FAULTS = 100
"""Each suggestion searches the whole catalogue, so a table of wrong names is cut short."""


class Sky:
    """The orbit files of a scenario. Only the satellites that it names are parsed and propagated."""

    def __init__(self, paths: list[Path], style: cells.Style, scenario: Scenario, allows_stale: bool) -> None:
        self.scenario = scenario
        self._paths = paths
        self._encoding = style.encoding
        self._allows_stale = allows_stale
        self._orbit_of = cache(lambda satellite: self._catalogue.find(satellite))

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(entry for path in self._paths for entry in read_entries(path, self._encoding))

    def for_each_match(self, requests: list[Request]) -> list[SpeltOut]:
        return for_each_match(requests, self._catalogue.names, self._catalogue, self._catalogue.identity)

    def identity(self, satellite: str) -> object:
        return self._catalogue.identity(satellite)

    def period_s(self, satellite: str) -> float:
        """Return the time of one revolution. Raise LookupError if the orbits do not tell it."""
        if not self._paths:
            raise LookupError("the scenario has no orbits to take its length from")
        revolutions_per_day = self._catalogue.find(satellite).revolutions_per_day
        if revolutions_per_day <= 0:
            raise LookupError(f"{satellite} does not circle the Earth")
        return DAY_S / revolutions_per_day

    def a_request_for_each(self) -> list[Request]:
        orbits = self._catalogue.every_object()
        return [Request(name=name, satellite=name, duration_s=SHORTEST_PASS_S, placement="whole") for name in orbits]

    def classify(self, requests: list[Request], stated: list[str | None]) -> list[Request]:
        """Where the class of orbit decides the placement and is not ``stated``, take it from the elements."""
        classified = []
        for request, orbit in zip(requests, stated, strict=True):
            if not (orbit or request.elastic or request.placement) and request.satellite in self._catalogue:
                with suppress(InputError, LookupError):  # If these elements are needed, that is reported with the rest.
                    request = replace(request, orbit=self._orbit_of(request.satellite).orbit)
            classified.append(request)
        return classified

    def predict(
        self, requests: list[Request], workers: int | None, progress: Callable[[int, int], None] | None
    ) -> tuple[list[Request], Windows]:
        """Return the requests with one spelling for each object, so that rule 6 ties them, and their windows."""
        scenario = self.scenario
        self._refuse_fine_steps(requests)
        found = self._find("requests", "satellite", [request.satellite for request in requests])
        relays = self._find("stations", "relay", [station.relay for station in scenario.stations])
        spelling = {elements.number: name for name, elements in reversed(found.items())}
        requests = [replace(each, satellite=spelling[found[each.satellite].number]) for each in requests]
        windows = predict_windows(
            {request.satellite: found[request.satellite] for request in requests},
            [replace(each, min_elevation_deg=scenario.lowest_mask_deg(each)) for each in scenario.stations],
            scenario.start,
            scenario.end,
            relays=relays,
            shortest_s=min(SHORTEST_PASS_S, *(request.leg_s for request in requests)),
            workers=workers,
            progress=progress,
        )
        return requests, windows

    def above(self, requests: list[Request], are_predicted: bool, workers: int | None) -> dict[float, Windows]:
        """Return the passes above each mask of a request or an antenna, where the windows may reach lower."""
        scenario = self.scenario
        site_masks = {(station, each.min_elevation_deg) for own in antenna_filters(scenario) for station, each in own}
        masks_deg = {mask_deg for _, mask_deg in site_masks} | {each.min_elevation_deg for each in requests}
        found = {}
        for mask_deg in (each for each in masks_deg if each is not None):
            asking = {each.satellite for each in requests if each.min_elevation_deg == mask_deg}
            masked = {station for station, own_deg in site_masks if own_deg == mask_deg}
            stations = []
            for station in self._ground_stations():
                is_above_already = are_predicted and mask_deg <= scenario.lowest_mask_deg(station)
                if (asking or station in masked) and not is_above_already:
                    stations.append(replace(station, min_elevation_deg=mask_deg, horizon_mask=()))
            if stations:
                names = [each.satellite if masked or each.satellite in asking else "" for each in requests]
                found[mask_deg] = self._passes(names, stations, workers)
        return found

    def complete(self, requests: list[Request], all_peaks: bool) -> Windows:
        """Return the listed windows, with what the requests need of direction and peak elevation."""
        scenario = self.scenario
        windows = scenario.windows
        all_peaks |= any(
            filter_of(site).max_peak_elevation_deg is not None for site in (*scenario.stations, *scenario.antennas)
        )
        names = []
        needs_peaks = False
        for request in requests:
            own = windows.open_to(request.satellite, request.name)
            has_limit = request.min_peak_elevation_deg is not None or request.max_peak_elevation_deg is not None
            lacks_peaks = (all_peaks or has_limit) and bool(np.isnan(windows.peak_elevation_deg[own]).any())
            lacks_directions = request.directional and (windows.direction[own] == NONE).any()
            needs_peaks |= lacks_peaks
            names.append(request.satellite if lacks_peaks or lacks_directions else "")
        return with_geometry(scenario, self._find("requests", "satellite", names), needs_peaks)

    def above_the_masks(self, windows: Windows, requests: list[Request], workers: int | None) -> Windows:
        """Cut listed windows to the time in which their satellites stand above their stations' masks."""
        scenario = self.scenario
        stations = [replace(each, min_elevation_deg=scenario.lowest_mask_deg(each)) for each in self._ground_stations()]
        stations = [each for each in stations if each.min_elevation_deg > 0 or each.horizon_mask]
        if not stations:
            return windows
        names = [each.satellite if each.satellite in self._catalogue else "" for each in requests]
        return within_passes(windows, self._passes(names, stations, workers), scenario)

    def _ground_stations(self) -> list[Station]:
        """Return the stations whose place is known."""
        stations = self.scenario.stations
        return [each for each in stations if not each.relay and None not in (each.latitude_deg, each.longitude_deg)]

    def _passes(self, names: list[str], stations: list[Station], workers: int | None) -> Windows:
        """Predict even the shortest passes. ``names`` has each request's satellite, or "" to leave it out."""
        orbits = self._find("requests", "satellite", names)
        return predict_windows(orbits, stations, self.scenario.start, self.scenario.end, shortest_s=1, workers=workers)

    def _find(self, table: str, field: str, names: list[str]) -> dict[str, Orbit]:
        """Return the orbit of each name in a column of a table. An empty name needs none."""
        found = {}
        faults: list[Fault] = []
        failed = set()
        for index, name in enumerate(names):
            if not name or name in found or name in failed or len(faults) >= _MOST_FAULTS:
                continue
            try:
                found[name] = self._catalogue.find(name)
            except LookupError as error:
                failed.add(name)
                faults.append(Fault(f"{error} (in the orbits)", field, table=table, index=index))
            except InputError as error:
                failed.add(name)
                faults += error.faults
        raise_faults(faults)
        if not self._allows_stale:
            require_fresh_elements(found, self.scenario.start)
        return found

    def _refuse_fine_steps(self, requests: list[Request]) -> None:
        """Before predicting anything, count what one antenna that always saw the satellite would give."""
        scenario = self.scenario
        total = 0
        for index, request in enumerate(requests):
            span_s = min(scenario.end, request.latest or scenario.end) - max(scenario.start, request.earliest or 0)
            if request.sliding and not request.is_interval:
                total += max(span_s, 0) // coarsest_step_s(request)
            if total > MAX_CANDIDATES:
                raise too_many_candidates(request, index)
