"""A scenario's windows: those that it lists, or those that its orbits give."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ttcsched.formats.elements.catalogue import Catalogue
from ttcsched.formats.elements.files import read_entries
from ttcsched.formats.tables import cells
from ttcsched.formats.tables.headers import mapping_advice
from ttcsched.formats.tables.table import Table
from ttcsched.kernels.arcs import refuse_too_many, too_many_candidates, usable_arcs
from ttcsched.kernels.buckets import buckets_for, candidate_counts, coarsest_step_s
from ttcsched.kernels.resources import Resources
from ttcsched.model.errors import Fault, InputError, raise_faults, some, unknown, warn
from ttcsched.model.intake.shorthands import for_each_match
from ttcsched.model.limits import MAX_CANDIDATES
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.scenario import Antenna, Scenario
from ttcsched.model.windows import NONE, Windows, rounds_to_nothing
from ttcsched.orbits.combined import Orbit
from ttcsched.orbits.predict import SHORTEST_PASS_S, predict_windows, with_geometry


def listed_windows(table: Table, requests: list[Request], antennas: list[Antenna]) -> Windows:
    """The table's windows. What is wrong with a row joins the table's faults."""
    columns = table.columns
    if brief := {
        at for at, span in enumerate(zip(columns["start"], columns["end"], strict=True)) if rounds_to_nothing(*span)
    }:
        rows = some(f"{table.files[at]}, row {table.rows[at]}" for at in sorted(brief))
        warn(f"left out the windows that hold no whole second: {rows}")
        table.drop(brief)
    require_antennas_at_their_stations(table, antennas)
    satellite_of = {request.name: request.satellite for request in requests}
    columns["station"] = [a or s for a, s in zip(columns["antenna"], columns["station"], strict=True)]
    columns["satellite"] = [
        s or satellite_of.get(r, r) for s, r in zip(columns["satellite"], columns["request"], strict=True)
    ]
    for field in ("satellite", "station"):
        missing = [index for index, name in enumerate(columns[field]) if name is None]
        named = {file for file, name in zip(table.files, columns[field], strict=True) if name} if missing else set()
        for index in missing:
            if table.files[index] in named:
                table.complain(index, field, "is empty")
            elif not index or table.files[index - 1] != table.files[index]:
                table.complain(index, field, _missing_column(table, field))
        columns[field] = [name or "" for name in columns[field]]
    _read_durations(table)
    return Windows.from_columns(**columns)


def _missing_column(table: Table, field: str) -> str:
    advice = mapping_advice(
        table.layout, {table.wordy[0] if len(table.wordy) == 1 else f"its header for {field}": field}
    )
    return f'this column is missing{advice}; or give it for the file: windows = [{{ file = "...", {field} = "..." }}]'


def _read_durations(table: Table) -> None:
    """Without a request, a duration should only repeat the window's length, as in STK's reports."""
    columns, other = table.columns, []
    for index, cell in enumerate(columns["duration_s"]):
        columns["duration_s"][index] = None
        try:
            duration_s = cell and cells.duration(*cell)
            if cell and columns["request"][index]:
                if not 0 < duration_s < 2**32:
                    raise ValueError(f"{duration_s} is out of range")
                columns["duration_s"][index] = duration_s
            elif cell and abs(columns["end"][index] - columns["start"][index] - duration_s) > cell[1].scale + 1:
                other.append(index)
        except ValueError as error:
            if columns["request"][index]:
                table.complain(index, "duration_s", str(error))
    if other:
        place = f"{table.files[other[0]]}, row {table.rows[other[0]]}"
        warn(f"{place}: a duration has no effect without a request; it is not the window's length in {len(other)} rows")


def require_antennas_at_their_stations(table: Table, antennas: list[Antenna]) -> None:
    """A row that names both is about the antenna, so its station must not say otherwise."""
    station_of = {antenna.name: antenna.station for antenna in antennas}
    for index, (antenna, station) in enumerate(zip(table.columns["antenna"], table.columns["station"], strict=True)):
        if antenna and station and station_of.get(antenna, station) != station:
            table.complain(index, "station", f"is {station!r}, but {antenna} stands at {station_of[antenna]!r}")


def warn_of_unseen(problem: Problem) -> None:
    """Name the requested satellites that have no window at all, and refuse too many candidates early."""
    windows = problem.scenario.windows
    requested = dict.fromkeys(request.satellite for request in problem.requests)
    spare = [name for name in windows.satellites if name not in requested]
    for name in sorted(requested.keys() - set(windows.satellites)):
        warn(f"the windows do not mention a requested satellite: {unknown('satellite', name, spare)}")
    arcs = usable_arcs(problem, Resources(problem), [at for at in problem.listed if problem.requests[at].sliding])
    refuse_too_many(problem, candidate_counts(problem, arcs, buckets_for(problem, arcs, 0)))


class Sky:
    """The orbit files of a scenario. Only the satellites that it names are parsed and propagated."""

    def __init__(self, paths: list[Path], style: cells.Style, scenario: Scenario) -> None:
        self._paths, self._encoding, self._scenario = paths, style.encoding, scenario

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(entry for path in self._paths for entry in read_entries(path, self._encoding))

    def for_each_match(self, requests: list[Request]) -> list[tuple[int, Request]]:
        return for_each_match(requests, self._catalogue.names, self._catalogue, self._catalogue.identity)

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
        scenario = self._scenario
        self._refuse_fine_steps(requests)
        found = self._find("requests", "satellite", [request.satellite for request in requests])
        relays = self._find("stations", "relay", [station.relay for station in scenario.stations])
        spelling = {elements.number: name for name, elements in reversed(found.items())}
        requests = [replace(r, satellite=spelling[found[r.satellite].number]) for r in requests]
        windows = predict_windows(
            {request.satellite: found[request.satellite] for request in requests},
            scenario.stations,
            scenario.start,
            scenario.end,
            relays=relays,
            shortest_s=min(SHORTEST_PASS_S, *(request.leg_s for request in requests)),
            workers=workers,
            progress=progress,
        )
        return requests, windows

    def complete(self, requests: list[Request], all_peaks: bool) -> Windows:
        """The listed windows, with what the requests need of direction and peak elevation."""
        windows = self._scenario.windows
        needy, peaks = [], False
        for request in requests:
            own = windows.open_to(request.satellite, request.name)
            no_peak = (all_peaks or request.min_peak_elevation_deg is not None) and np.isnan(
                windows.peak_elevation_deg[own]
            ).any()
            peaks |= bool(no_peak)
            lacks = no_peak or (request.directional and (windows.direction[own] == NONE).any())
            needy.append(request.satellite if lacks else "")
        return with_geometry(self._scenario, self._find("requests", "satellite", needy), peaks)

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
        return found

    def _refuse_fine_steps(self, requests: list[Request]) -> None:
        """Before predicting anything, count what one antenna that always saw the satellite would give."""
        scenario, total = self._scenario, 0
        for index, request in enumerate(requests):
            span_s = min(scenario.end, request.latest or scenario.end) - max(scenario.start, request.earliest or 0)
            total += max(span_s, 0) // coarsest_step_s(request) if request.sliding and not request.tracked else 0
            if total > MAX_CANDIDATES:
                raise too_many_candidates(request, index)
