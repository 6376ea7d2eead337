"""Reads a scenario file, and the tables and orbits that it names, into a Problem."""

import gc
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from ttcsched.formats import scenario_records
from ttcsched.formats.documents import line_of, read_toml
from ttcsched.formats.kinds import refuse_other_kinds
from ttcsched.formats.scenario_keys import ScenarioFile
from ttcsched.formats.scenario_tables import beside, mapping_faults, read_sources, settle_currency, with_mapping
from ttcsched.formats.tables import cells, moments, money
from ttcsched.formats.tables.cells import Known, Style, fold
from ttcsched.formats.tables.columns import (
    ANTENNAS,
    BOOKINGS,
    LIMITS,
    OUTAGES,
    PROVIDERS,
    READINGS,
    RECORDINGS,
    REQUESTS,
    STATIONS,
    WINDOWS,
    Layout,
)
from ttcsched.formats.tables.table import Table
from ttcsched.formats.windows.sky import Sky
from ttcsched.formats.windows.visibility import listed_windows, require_antennas_at_their_stations, warn_of_unseen
from ttcsched.model.carried import BillingLength, Carried
from ttcsched.model.errors import Fault, InputError, raise_faults, some, warn
from ttcsched.model.patterns import for_each_match
from ttcsched.model.problem import Problem
from ttcsched.model.records import Antenna, Limit, Outage, Provider, Reading, Recording, Station
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario, horizon_faults
from ttcsched.model.validation.data import has_a_recorder
from ttcsched.model.validation.references import reference_faults
from ttcsched.model.validation.warnings import warn_of_input
from ttcsched.operations.rolling import Horizon, current
from ttcsched.suite.instances import PREFIX

_REFERS_TO = {
    "antennas": ("stations",),
    "outages": ("stations", "antennas"),
    "recordings": ("requests",),
    "readings": ("requests",),
    "providers": ("stations",),
    "limits": ("stations", "antennas", "requests", "windows"),
    "windows": ("stations", "antennas", "requests"),
    "requests": ("stations", "antennas", "windows", "recordings"),
}
"""A name may be unknown only because its row in one of these tables could not be read."""
_JOINED_COORDINATES = ("coordinates", "coords", "latlon", "latlng", "lonlat", "position", "坐标", "经纬度")
_USUAL_ORBITS = "orbits.tle"
Progress = Callable[[int, int], None]
Moved = Callable[[Scenario, list[Request]], Horizon]


def scenario_path(path: str | Path) -> Path:
    """Return the path of a scenario file. A folder stands for the scenario.toml in it."""
    return Path(path) / "scenario.toml" if Path(path).is_dir() else Path(path)


def instance_name(path: str | Path) -> str | None:
    """Return the NAME of suite:NAME, unless a file is called that."""
    return str(path).removeprefix(PREFIX) if str(path).startswith(PREFIX) and not Path(path).exists() else None


def read_problem(
    path: str | Path,
    *,
    from_orbits: bool = False,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Problem:
    """Read a scenario. Its ``path`` is a file, a folder with a scenario.toml, or a name such as ``suite:crowded-100``.

    Parameters
    ----------
    from_orbits
        Predict the windows even if the scenario lists them. Without an ``orbits`` key, the orbits.tle beside
        the scenario is used.
    workers, progress
        Threads for pass prediction, and a function that is told how many satellites of how many are done.

    Raises
    ------
    InputError
        With the file, row, field and cause of every fault found.

    Examples
    --------
    >>> import ttcsched
    >>> len(ttcsched.read_problem("suite:crowded-30").requests)
    30
    """
    name = instance_name(path)
    if name:
        from ttcsched.formats.suite_scenarios import read_instance  # Few runs need the generators.

        return read_instance(name)
    return _with_warnings(_Reader(scenario_path(path), from_orbits).read(workers, progress))


def read_sky(path: str | Path, *, workers: int | None, progress: Callable[[int, int], None]) -> Problem:
    """Read a problem with windows from the orbits. If the scenario has no requests, each satellite gets one."""
    if instance_name(path):
        return read_problem(path)
    return _with_warnings(_Reader(scenario_path(path), from_orbits=True, needs_requests=False).read(workers, progress))


def read_planned(
    path: str | Path,
    last: Horizon | None,
    stored: Mapping[str, str] | None = None,
    *,
    workers: int | None,
    progress: Progress | None,
) -> Problem:
    """Read the problem with its horizon where the ``last`` roll left it.

    A scenario whose start has been edited since then means what it says. Keys that the scenario leaves out take the
    values that a result has ``stored``, so that a change of their defaults does not change what the result means.
    """
    if instance_name(path):
        return read_problem(path)
    reader = _Reader(scenario_path(path))
    unstated = {key: value for key, value in (stored or {}).items() if key not in reader.document.model_fields_set}
    reader.document = reader.document.model_copy(update=unstated)
    if last is None or last.origin != reader.horizon()[0]:
        return _with_warnings(reader.read(workers, progress))
    problem = reader.read(workers, progress, lambda *_: last, last.carried.stored_gb)
    return _with_warnings(current(problem, last.carried))


def read_moved(
    path: str | Path, moved: Moved, recorders: Collection[str], workers: int | None, progress: Progress | None
) -> Problem:
    """Read the scenario with its horizon ``moved``. It still has all that is over or yet to come."""
    return _Reader(scenario_path(path)).read(workers, progress, moved, recorders)


def _with_warnings(problem: Problem) -> Problem:
    warn_of_input(problem)
    return problem


def read_heading(path: str | Path) -> tuple[str, str]:
    """Return a scenario's name and its time zone, without reading its tables."""
    reader = _Reader(scenario_path(path))
    reader.horizon()
    return reader.name, reader.document.time_zone


def read_time(text: str, scenario: str | Path) -> int:
    """Read a time that a user has typed, as the scenario's own times are read."""
    style = Style()
    if not instance_name(scenario):
        reader = _Reader(scenario_path(scenario))
        reader.horizon()
        style = reader.style
    try:
        return moments.not_before(text, style)
    except ValueError as error:
        raise InputError(str(error)) from None


@contextmanager
def _about(key: str) -> Iterator[None]:
    """Turn a ValueError into a fault of one of the scenario's keys."""
    try:
        yield
    except ValueError as error:
        raise InputError(Fault(str(error), key)) from None


def _moved_to(scenario: Scenario, horizon: Horizon) -> Scenario:
    billing_period = horizon.carried.billing_period
    return replace(
        scenario,
        start=horizon.start,
        end=horizon.end,
        rolled_from=horizon.origin,
        billing_period=scenario.billing_period or billing_period,
        carried=Carried(billing_period=billing_period),
    )


class _Reader:
    """Reads one scenario file. It keeps the tables, so that it can give each fault its file and row."""

    def __init__(self, path: Path, from_orbits: bool = False, needs_requests: bool = True) -> None:
        self.path = path
        self._from_orbits = from_orbits
        self._needs_requests = needs_requests
        try:
            self.document, self.text = read_toml(path, ScenarioFile)
        except InputError:
            refuse_other_kinds(path)
            raise
        self.style = Style(encoding=self.document.encoding, date_order=self.document.date_order)
        self.tables: dict[str, Table] = {}
        self._unavailable: list[Outage] = []

    @property
    def name(self) -> str:
        return self.document.name or self.path.resolve().parent.name

    def locate(self, fault: Fault) -> Fault:
        """Give a fault that the model found its file and row."""
        table = self.tables.get(fault.table)
        if fault.file:
            return fault
        if table and fault.index is not None and fault.index < len(table.rows):
            return replace(fault, file=table.files[fault.index], row=table.rows[fault.index])
        key = fault.table or fault.field
        return replace(fault, file=str(self.path), row=line_of(key, self.text), field=key, index=None)

    def read(
        self,
        workers: int | None,
        progress: Progress | None,
        moved: Moved | None = None,
        recorders: Collection[str] = (),
    ) -> Problem:
        """Return the problem. The ``recorders`` are known to be data requests, even on a day with no recordings."""
        if self._needs_requests and self.document.requests is None:
            raise InputError(self.locate(Fault("is missing", "requests")))
        collecting = gc.isenabled()
        gc.disable()  # The collector would walk a large table's rows over and over.
        try:
            return self._problem(workers, progress, moved, recorders)
        except InputError as error:
            raise InputError(*map(self.locate, error.faults)) from None
        finally:
            if collecting:
                gc.enable()

    def _problem(
        self, workers: int | None, progress: Progress | None, moved: Moved | None, recorders: Collection[str]
    ) -> Problem:
        document = self.document
        start, end = self.horizon()
        orbits = self._orbit_files()
        requests, scenario = self._records(start, end)
        sky = Sky(orbits, self.style, scenario, document.allow_stale_elements)
        requests = self._spelt_out(requests, scenario, sky)
        if document.requests and not self.tables["requests"].faults:
            scenario = self._with_recordings(scenario, requests, sky, recorders)
        scenario = replace(scenario, limits=scenario_records.limits_as_spelt(scenario.limits, requests, sky))
        # Predicting the windows takes long, so all that can be checked without them is checked first.
        if self._is_predicted:
            self._report_faults(requests, replace(scenario, bookings=(), limits=()))
            self._refuse_coordinates_in_one_cell(scenario)
        elif self._has_faults:
            self._report_faults(requests, replace(scenario, bookings=()))
        if moved:
            scenario = _moved_to(scenario, moved(scenario, requests))
            sky.scenario = scenario
        if orbits:
            requests, scenario = self._with_orbits(requests, scenario, sky, workers, progress)
        else:
            table = self.tables["requests"]
            requests = scenario_records.with_orbit_classes(requests, table, scenario, document.default_orbit)
            self._warn_of_idle_masks()
        scenario = scenario_records.with_our_satellites(scenario, requests, self.tables["outages"], sky)
        scenario = replace(scenario, outages=(*scenario.outages, *self._outages_by_status(scenario)))
        if not document.requests:
            scenario = replace(scenario, bookings=(), limits=())
        problem = Problem(requests, scenario, objective=document.objective, prefer=document.prefer)
        warn_of_unseen(problem)
        return problem

    @property
    def _is_predicted(self) -> bool:
        """Whether the windows come from the orbits."""
        return self._from_orbits or self.document.windows is None

    def _orbit_files(self) -> list[Path]:
        orbits = [beside(self.path, name) for name in self.document.orbits or []]
        if orbits or not self._is_predicted:
            return orbits
        if not self._from_orbits:
            raise InputError(Fault("is missing; give either windows or orbits", "orbits"))
        usual = self.path.with_name(_USUAL_ORBITS)
        if not usual.exists():
            raise InputError(Fault("is missing", "orbits"))
        return [usual]

    def _spelt_out(self, requests: list[Request], scenario: Scenario, sky: Sky) -> list[Request]:
        """Return a request for each match of a pattern, with all its durations in seconds."""
        table = self.tables["requests"]
        if self.document.requests is None:
            requests = sky.a_request_for_each()
            table.columns["orbit"] = ["low"] * len(requests)
            return requests
        if self._has_faults:
            return requests
        listed = scenario.windows.satellites
        matched = sky.for_each_match(requests) if self._is_predicted else for_each_match(requests, listed, set(listed))
        table.repeat([each.position for each in matched])
        return scenario_records.with_seconds([each.request for each in matched], table, sky)

    def _with_recordings(
        self, scenario: Scenario, requests: list[Request], sky: Sky, recorders: Collection[str]
    ) -> Scenario:
        """Add the recordings and the readings. An empty recording marks each of the ``recorders`` that has none."""
        recordings = scenario_records.of_recorders(self.tables["recordings"], Recording, requests, sky)
        known = {request.name for request in requests if request.is_data and request.name in recorders}
        idle = known - {recording.request for recording in recordings}
        recordings += [Recording(request=name, start=0, end=1, data_gb=0) for name in sorted(idle)]
        readings = scenario_records.of_recorders(self.tables["readings"], Reading, requests, sky)
        scenario = replace(scenario, recordings=tuple(recordings), readings=tuple(readings))
        self._require_something_to_send(requests, scenario)
        return scenario

    def _with_orbits(
        self, requests: list[Request], scenario: Scenario, sky: Sky, workers: int | None, progress: Progress | None
    ) -> tuple[list[Request], Scenario]:
        """Predict the windows, or else add to the listed ones what only the orbits can tell."""
        requests = sky.classify(requests, self.tables["requests"].columns["orbit"])
        if self._is_predicted:
            requests, windows = sky.predict(requests, workers, progress)
        else:
            windows = sky.complete(requests, all_peaks=self.document.prefer == "elevation")
            windows = sky.above_the_masks(windows, requests, workers)
        return requests, replace(scenario, windows=windows, above=sky.above(requests, self._is_predicted, workers))

    def _records(self, start: int, end: int) -> tuple[list[Request], Scenario]:
        """Return what the tables say. Their faults are reported later, all at once."""
        document = self.document
        raise_faults(mapping_faults(document.columns))
        with _about("budget"):
            budget = None if document.budget is None else money.per_contact(document.budget, self.style)
        settle_currency(self._table(STATIONS), self._table(ANTENNAS), budget=budget.currency if budget else "")
        stations = self.tables["stations"].build(partial(Station, min_elevation_deg=document.min_elevation_deg))
        antennas = self.tables["antennas"].build(Antenna)
        if document.antennas is None:
            antennas = [Antenna(name=station.name, station=station.name) for station in stations]
        station_of = {each.name: each.name for each in stations} | {each.name: each.station for each in antennas}
        self.style = replace(self.style, known=Known(station_of), has_recordings=document.recordings is not None)
        outages = self._table(OUTAGES).build(scenario_records.outage)
        requests = self._table(REQUESTS).build(scenario_records.request)
        satellites = dict.fromkeys(request.satellite for request in requests)
        self.style = replace(self.style, known=Known(station_of, satellites))
        bookings, self._unavailable = scenario_records.bookings(self._table(BOOKINGS))
        self._table(RECORDINGS)
        self._table(READINGS)
        for name in ("outages", "bookings"):
            require_antennas_at_their_stations(self.tables[name], antennas)
        return requests, Scenario(
            name=self.name,
            start=start,
            end=end,
            stations=stations,
            antennas=antennas,
            windows=listed_windows(Table(WINDOWS) if self._is_predicted else self._table(WINDOWS), requests, antennas),
            outages=outages,
            time_zone=document.time_zone,
            cut_periods=document.cut_periods,
            schedule_columns=document.columns.get("schedule", {}),
            schedule_statuses=document.statuses,
            bookings=bookings,
            budget=None if budget is None else float(budget.amount),
            billing_period=self._billing_period(),
            providers=self._table(PROVIDERS).build(Provider),
            limits=self._table(LIMITS).build(Limit),
            time_zero=self.style.time_zero,
        )

    def _billing_period(self) -> BillingLength | None:
        stated = self.document.billing_period
        if stated is None:
            return None
        if fold(str(stated)) in ("month", "monthly", "1month", "calendarmonth"):
            return "month"
        try:
            return cells.period(stated, self.style)
        except ValueError as error:
            raise InputError(Fault(f'{error}; it can also be "month" or "week"', "billing_period")) from None

    def _outages_by_status(self, scenario: Scenario) -> list[Outage]:
        """Return the spans that bookings call unavailable, and the horizon for each site that is out of service."""
        sites = [
            name for table in ("stations", "antennas") for name in scenario_records.out_of_service(self.tables[table])
        ]
        return [*self._unavailable, *(Outage(antenna=name, start=scenario.start, end=scenario.end) for name in sites)]

    def _refuse_coordinates_in_one_cell(self, scenario: Scenario) -> None:
        """Refuse a place in one cell, since some write the latitude first and some the longitude."""
        joined = [header for header in self.tables["stations"].headers if fold(header) in _JOINED_COORDINATES]
        unplaced = [at for at, each in enumerate(scenario.stations) if each.latitude_deg is None and not each.relay]
        if joined and unplaced:
            cause = "holds the place in one cell; split it into latitude_deg, longitude_deg and altitude_m"
            raise InputError(Fault(cause, joined[0], table="stations", index=unplaced[0]))

    def _require_something_to_send(self, requests: list[Request], scenario: Scenario) -> None:
        """Name the recordings, where only their lack of rows keeps a request from being a data request."""
        if not self.document.recordings or self.tables["recordings"].faults:
            return
        files = some(each for each in self.document.recordings if isinstance(each, str))
        for index, request in enumerate(requests):
            if request.is_data and not has_a_recorder(request, scenario):
                cause = f"is missing, and {files or 'the table of recordings'} has no row for it"
                cause += "; if it is a data request, give its storage_gb or rate_mbps"
                self.tables["requests"].complain(index, "duration_s", cause)

    @property
    def _has_faults(self) -> bool:
        return any(table.faults for table in self.tables.values())

    def _warn_of_idle_masks(self) -> None:
        if self.path.with_name(_USUAL_ORBITS).exists():  # The command windows has a use for them.
            return
        columns = self.tables["stations"].columns
        has_default = self.document.min_elevation_deg and None in columns["min_elevation_deg"]
        for key, is_stated in (("min_elevation_deg", has_default), ("horizon_mask", any(columns["horizon_mask"]))):
            if is_stated:
                warn(f"{self.path}: without orbits, {key} only leaves out the passes known to peak below it")

    def _report_faults(self, requests: list[Request], scenario: Scenario) -> None:
        """Raise the faults of all cells, together with those between tables that were read whole."""
        faults = [fault for table in self.tables.values() for fault in table.faults]
        broken = {name for name, table in self.tables.items() if table.faults}
        for fault in reference_faults(requests, scenario, (), self.document.objective or "satisfaction"):
            if not (broken & {fault.table, *_REFERS_TO.get(fault.table, ())}):
                faults.append(self.locate(fault))
        raise_faults(sorted(faults, key=lambda fault: (fault.file, fault.row or 0)))

    def horizon(self) -> tuple[int, int]:
        """Return the start and the end. This also settles how all other times are read."""
        document = self.document
        with _about("time_zone"):
            zone = moments.zone(document.time_zone)
        self.style = replace(self.style, zone=zone, zone_stated="time_zone" in document.model_fields_set)
        with _about("start"):
            if document.times == "seconds":  # They count from a start that is a date, and otherwise from 1970.
                zero = 0 if isinstance(document.start, int | float) else moments.exactly(document.start, self.style)
                self.style = replace(self.style, time_zero=zero)
            start = moments.exactly(document.start, self.style)
        with _about("end"):
            end = moments.exactly(document.end, self.style)
        raise_faults(horizon_faults(SimpleNamespace(start=start, end=end)))
        return start, end

    def _table(self, layout: Layout) -> Table:
        layout = with_mapping(layout, self.document.columns.get(layout.name, {}))
        sources = getattr(self.document, layout.name) or []
        self.tables[layout.name] = read_sources(sources, self.path, layout, self.style, self.document.statuses)
        return self.tables[layout.name]
