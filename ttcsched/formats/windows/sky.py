"""What a scenario's orbits give it: windows, passes above other masks, directions, peaks and periods."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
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
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import DAY_S
from ttcsched.model.windows import NONE, Windows
from ttcsched.orbits.combined import Orbit
from ttcsched.orbits.masks import within_passes
from ttcsched.orbits.predict import SHORTEST_PASS_S, predict_windows, with_geometry
from ttcsched.orbits.warnings import require_fresh_elements


class Sky:
    """The orbit files of a scenario. Only the satellites that it names are parsed and propagated."""

    def __init__(self, paths: list[Path], style: cells.Style, scenario: Scenario, allows_stale: bool) -> None:
        self._paths, self._encoding, self.scenario = paths, style.encoding, scenario
        self._allows_stale = allows_stale

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(entry for path in self._paths for entry in read_entries(path, self._encoding))

    def for_each_match(self, requests: list[Request]) -> list[SpeltOut]:
        return for_each_match(requests, self._catalogue.names, self._catalogue, self._catalogue.identity)

    def identity(self, satellite: str) -> object:
        return self._catalogue.identity(satellite)

    def period_s(self, satellite: str) -> float:
        """The time of one revolution. A LookupError has the cause."""
        if not self._paths:
            raise LookupError("the scenario has no orbits to take its length from")
        if (revolutions_per_day := self._catalogue.find(satellite).revolutions_per_day) <= 0:
            raise LookupError(f"{satellite} does not circle the Earth")
        return DAY_S / revolutions_per_day

    def a_request_for_each(self) -> list[Request]:
        orbits = self._catalogue.every_object()
        return [Request(name=name, satellite=name, duration_s=SHORTEST_PASS_S, placement="whole") for name in orbits]

    def classify(self, requests: list[Request], stated: list[str | None]) -> list[Request]:
        """Where the class of orbit decides the placement and is not ``stated``, take it from the elements."""
        classes = {}
        for name in {r.satellite for r, orbit in zip(requests, stated, strict=True) if orbit is None}:
            with suppress(InputError, LookupError):  # If these elements are needed, that is reported with the rest.
                classes[name] = self._catalogue.find(name).orbit if name in self._catalogue else None
        return [
            replace(r, orbit=found)
            if (found := classes.get(r.satellite)) and not (orbit or r.elastic or r.placement)
            else r
            for r, orbit in zip(requests, stated, strict=True)
        ]

    def predict(
        self, requests: list[Request], workers: int | None, progress: Callable[[int, int], None] | None
    ) -> tuple[list[Request], Windows]:
        """The windows, and the requests with one spelling for each object, so that rule 6 ties them together."""
        scenario = self.scenario
        self._refuse_fine_steps(requests)
        found = self._find("requests", "satellite", [request.satellite for request in requests])
        relays = self._find("stations", "relay", [station.relay for station in scenario.stations])
        spelling = {elements.number: name for name, elements in reversed(found.items())}
        requests = [replace(r, satellite=spelling[found[r.satellite].number]) for r in requests]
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
        """For each mask of a request or an antenna, the passes above it, where the windows may reach lower."""
        scenario, found = self.scenario, {}
        at_sites = {(site, each.min_elevation_deg) for own in antenna_filters(scenario) for site, each in own}
        placed = [s for s in scenario.stations if not s.relay and None not in (s.latitude_deg, s.longitude_deg)]
        masks_deg = {mask for _, mask in at_sites} | {each.min_elevation_deg for each in requests}
        for mask_deg in (each for each in masks_deg if each is not None):
            asking, masked = (
                {r.satellite for r in requests if r.min_elevation_deg == mask_deg},
                {s for s, m in at_sites if m == mask_deg},
            )
            stations = [
                replace(station, min_elevation_deg=mask_deg, horizon_mask=())
                for station in placed
                if (asking or station in masked)
                and not (are_predicted and mask_deg <= scenario.lowest_mask_deg(station))
            ]
            names = [each.satellite * bool(masked or each.satellite in asking) for each in requests]
            if stations:
                orbits, span = self._find("requests", "satellite", names), (scenario.start, scenario.end)
                found[mask_deg] = predict_windows(orbits, stations, *span, shortest_s=1, workers=workers)
        return found

    def complete(self, requests: list[Request], all_peaks: bool) -> Windows:
        """The listed windows, with what the requests need of direction and peak elevation."""
        windows, sites = self.scenario.windows, (*self.scenario.stations, *self.scenario.antennas)
        all_peaks |= any(filter_of(site).max_peak_elevation_deg is not None for site in sites)
        needy, peaks = [], False
        for request in requests:
            own = windows.open_to(request.satellite, request.name)
            has_limit = (request.min_peak_elevation_deg, request.max_peak_elevation_deg) != (None, None)
            no_peak = (all_peaks or has_limit) and np.isnan(windows.peak_elevation_deg[own]).any()
            peaks |= bool(no_peak)
            lacks = no_peak or (request.directional and (windows.direction[own] == NONE).any())
            needy.append(request.satellite if lacks else "")
        return with_geometry(self.scenario, self._find("requests", "satellite", needy), peaks)

    def above_the_masks(self, windows: Windows, requests: list[Request], workers: int | None) -> Windows:
        """Cut listed windows to the time in which their satellites stand above their stations' masks."""
        scenario = self.scenario
        placed = (s for s in scenario.stations if not s.relay and None not in (s.latitude_deg, s.longitude_deg))
        stations = [replace(each, min_elevation_deg=scenario.lowest_mask_deg(each)) for each in placed]
        stations = [each for each in stations if each.min_elevation_deg > 0 or each.horizon_mask]
        if not stations:
            return windows
        known = [each.satellite if each.satellite in self._catalogue else "" for each in requests]
        orbits = self._find("requests", "satellite", known)
        passes = predict_windows(orbits, stations, scenario.start, scenario.end, shortest_s=1, workers=workers)
        return within_passes(windows, passes, scenario)

    def _find(self, table: str, field: str, names: list[str]) -> dict[str, Orbit]:
        found, faults, failed = {}, list[Fault](), {""}
        for index, name in enumerate(names):
            # Each suggestion searches the whole catalogue, so a table of wrong names is cut short.
            if name in found or name in failed or len(faults) >= 100:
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
        scenario, total = self.scenario, 0
        for index, request in enumerate(requests):
            span_s = min(scenario.end, request.latest or scenario.end) - max(scenario.start, request.earliest or 0)
            total += max(span_s, 0) // coarsest_step_s(request) if request.sliding and not request.is_interval else 0
            if total > MAX_CANDIDATES:
                raise too_many_candidates(request, index)
