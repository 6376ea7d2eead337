"""Checks a problem's records against one another, for unknown names, duplicates and missing facts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.bookings import NO_REQUEST
from ttcsched.model.ceilings import MAX_PERIODS, MAX_PERIODS_IN_ALL, MAX_TASKS
from ttcsched.model.errors import Fault, some, unknown
from ttcsched.model.periods import periods
from ttcsched.model.records import KEPT, Antenna, Booking, Station
from ttcsched.model.request import Request, members_of
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact
from ttcsched.model.validation.data import data_faults
from ttcsched.model.validation.limits import limit_faults
from ttcsched.model.validation.links import after_faults
from ttcsched.model.validation.money import money_faults
from ttcsched.model.validation.objective import objective_faults
from ttcsched.model.windows import NONE, Windows

Named = Station | Antenna | Request


def reference_faults(
    requests: Sequence[Request],
    scenario: Scenario,
    locked: Sequence[Contact],
    objective: str,
    prefer: str | None = None,
) -> Iterator[Fault]:
    """Yield everything that is wrong between the tables."""
    tables: dict[str, Sequence[Named]] = {
        "stations": scenario.stations,
        "antennas": scenario.antennas,
        "requests": requests,
    }
    if not requests and scenario.rolled_from is None:  # A roll may find that all has been served.
        yield Fault("there is no request", table="requests")
    yield from objective_faults(requests, scenario, objective, prefer)
    yield from _period_faults(requests, scenario)
    for table, records in tables.items():
        yield from _duplicates(table, records)
    yield from _network_faults(scenario)
    yield from _window_faults(requests, scenario)
    yield from _request_faults(requests, scenario)
    yield from after_faults(requests)
    for table, records in tables.items():
        yield from _filter_faults(table, records, scenario)
    yield from data_faults(requests, scenario, objective)
    yield from money_faults(scenario)
    yield from _booking_faults(requests, scenario)
    yield from limit_faults(requests, scenario)
    yield from _lock_faults(requests, scenario, locked)


def _period_faults(requests: Sequence[Request], scenario: Scenario) -> Iterator[Fault]:
    in_all = 0
    for index, request in enumerate(requests):
        count = periods(request, scenario).number
        contacts = 0 if request.elastic else count * (request.tasks + request.spare_contacts)
        if count > MAX_PERIODS or contacts > MAX_TASKS:
            cause = f"gives {count:,} periods; the limits are {MAX_PERIODS:,} periods and {MAX_TASKS:,} contacts in all"
            yield Fault(cause, "every_s" if request.every_s else "spare_contacts", table="requests", index=index)
            continue
        if in_all <= MAX_PERIODS_IN_ALL < in_all + count:
            cause = f"with this one, the requests have more periods in all than the limit of {MAX_PERIODS_IN_ALL:,}"
            yield Fault(f"{cause}; shorten the horizon", "every_s", table="requests", index=index)
        in_all += count


def _duplicates(table: str, records: Sequence[Named]) -> Iterator[Fault]:
    seen = set()
    for index, record in enumerate(records):
        if record.name in seen:
            yield Fault(f"duplicate name {record.name!r}", "name", table=table, index=index)
        seen.add(record.name)


def _unknown_site(scenario: Scenario, site: str) -> str:
    known = [*(station.name for station in scenario.stations), *scenario.antenna_index]
    return unknown("station or antenna", site, known)


def _network_faults(scenario: Scenario) -> Iterator[Fault]:
    stations = {station.name for station in scenario.stations}
    for index, antenna in enumerate(scenario.antennas):
        if antenna.station not in stations:
            yield Fault(unknown("station", antenna.station, stations), "station", table="antennas", index=index)
        if antenna.name in stations:
            at_that_station = [each for each in scenario.antennas if each.station == antenna.name]
            if at_that_station != [antenna]:
                cause = f"{antenna.name!r} is also a station's name, which only its sole antenna may share"
                yield Fault(cause, "name", table="antennas", index=index)
    for index, outage in enumerate(scenario.outages):
        if outage.antenna and scenario.resolve(outage.antenna) is None:
            yield Fault(_unknown_site(scenario, outage.antenna), "antenna", table="outages", index=index)


def _window_faults(requests: Sequence[Request], scenario: Scenario) -> Iterator[Fault]:
    windows = scenario.windows

    def faults(is_wrong: Array, field: str, cause: str) -> Iterator[Fault]:
        for index in np.flatnonzero(is_wrong).tolist():
            yield Fault(cause, field, table="windows", index=index)

    yield from faults(windows.end <= windows.start, "end", "is not after start")
    yield from faults(windows.duration_s < 0, "duration_s", "must be above 0")
    for code, site in enumerate(windows.sites):
        if scenario.resolve(site) is None:
            yield from faults(windows.site == code, "station", _unknown_site(scenario, site))
    by_name = {request.name: request for request in requests}
    for code, name in enumerate(windows.requests):
        is_own = windows.request == code
        if name not in by_name:
            yield from faults(is_own, "request", unknown("request", name, by_name))
            continue
        satellite = by_name[name].satellite
        expected = windows.satellites.index(satellite) if satellite in windows.satellites else NONE
        yield from faults(is_own & (windows.satellite != expected), "satellite", f"{name} is for {satellite!r}")
    yield from faults(_is_repeated(windows), "start", "duplicate of an earlier window")


def _is_repeated(windows: Windows) -> Array:
    """Return whether each window is the same as an earlier one."""
    pair = windows.satellite.astype(np.int64) * len(windows.sites) + windows.site
    owner = pair * (len(windows.requests) + 1) + windows.request
    is_repeated = np.zeros(len(windows), bool)
    rise = np.diff(owner)
    is_in_order = np.all((rise > 0) | ((rise == 0) & (np.diff(windows.start) > 0)))
    if not is_in_order:  # Most tables are in order, and sorting millions of windows is slow.
        keys = windows.duration_s, windows.end, windows.start, owner
        order = np.lexsort(keys)
        is_repeated[order[1:]] = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    return is_repeated


def _request_faults(requests: Sequence[Request], scenario: Scenario) -> Iterator[Fault]:
    """Yield what each request asks that the network or its windows cannot give."""
    windows = scenario.windows

    def is_array(site: str) -> bool:
        return any(len(antennas) > 1 for antennas in scenario.resolve(site) or [])

    relays = {station.name for station in scenario.stations if station.relay}
    relays |= {antenna.name for antenna in scenario.antennas if antenna.station in relays}
    site_is_array = np.array([is_array(site) for site in windows.sites], bool)
    site_is_ground = np.array([site not in relays for site in windows.sites], bool)

    def causes(request: Request) -> Iterator[tuple[str, str]]:
        own = windows.open_to(request.satellite, request.name)
        sites = windows.site[own]
        for site in request.antennas:
            if scenario.resolve(site) is None:
                yield "antennas", _unknown_site(scenario, site)
        if not request.elastic and (any(map(is_array, request.antennas)) or site_is_array[sites].any()):
            yield "min_duration_s", "only an elastic request can use an array of antennas; give it"
        if request.elastic and windows.duration_s[own].any():
            yield "min_duration_s", "an elastic request cannot use windows with their own duration_s"
        elif (request.handover_s or request.stations_at_once > 1) and windows.duration_s[own].any():
            field = "handover_s" if request.handover_s else "stations_at_once"
            yield field, "a contact in several windows cannot use windows with their own duration_s"
        if request.stations_at_once > max(len(scenario.stations), 1):
            yield "stations_at_once", f"is above the {len(scenario.stations)} stations that there are"
        if request.directional and (windows.direction[own] == NONE).any():
            advice = "add a direction column, give the scenario orbits too, or ask for contacts of any direction"
            yield "ascending", f"windows of {request.satellite!r} have no direction; {advice}"
        needs_peaks = request.min_peak_elevation_deg is not None
        if needs_peaks and np.isnan(windows.peak_elevation_deg[own[site_is_ground[sites]]]).any():
            cause = f"windows of {request.satellite!r} have no peak_elevation_deg; add it, or give orbits too"
            yield "min_peak_elevation_deg", cause

    for index, request in enumerate(requests):
        for field, cause in causes(request):
            yield Fault(cause, field, table="requests", index=index)


def _filter_faults(table: str, records: Sequence[Named], scenario: Scenario) -> Iterator[Fault]:
    """Yield each keyhole whose passes have no peaks, and each rule of daylight whose stations have no place."""
    windows = scenario.windows
    station_of = [scenario.station_of[each.name] for each in scenario.antennas]
    on_the_ground = [{at for at in scenario.antennas_at(site) if not station_of[at].relay} for site in windows.sites]
    for index, record in enumerate(records):
        if record.max_peak_elevation_deg is None and record.min_sun_elevation_deg is None:
            continue
        if isinstance(record, Request):
            own = windows.open_to(record.satellite, record.name)
            antennas = {at for site in np.unique(windows.site[own]) for at in on_the_ground[site]}
        else:
            own = np.arange(len(windows))
            antennas = scenario.antennas_at(record.name)
        without_peaks = np.unique(windows.site[own][np.isnan(windows.peak_elevation_deg[own])])
        if record.max_peak_elevation_deg is not None and any(on_the_ground[site] & antennas for site in without_peaks):
            cause = "its windows have no peak_elevation_deg; add it, or give orbits too"
            yield Fault(cause, "max_peak_elevation_deg", table=table, index=index)
        stations = {station_of[at] for at in antennas}
        without_place = {each.name for each in stations if each.latitude_deg is None or each.longitude_deg is None}
        if record.min_sun_elevation_deg is not None and without_place:
            cause = f"needs the latitude_deg and longitude_deg of {some(sorted(without_place))}"
            yield Fault(cause, "min_sun_elevation_deg", table=table, index=index)


def _booking_faults(requests: Sequence[Request], scenario: Scenario) -> Iterator[Fault]:
    """Yield each unknown name, and each booking for which its site has no antenna left."""
    of_satellite = defaultdict[str, list[Request]](list)
    for request in requests:
        of_satellite[request.satellite].append(request)
    running: list[Booking] = []
    for index, booking in sorted(enumerate(scenario.bookings), key=lambda pair: pair[1].start):
        if booking.status not in KEPT:  # It holds no antenna, and its names may be long gone.
            continue
        own = of_satellite[booking.satellite]
        if booking.request and not members_of(booking.request, own):
            cause = f"{unknown('request', booking.request, [each.name for each in own])} (of {booking.satellite})"
            yield Fault(cause, "request", table="bookings", index=index)
        running = [each for each in running if each.end > booking.start]
        if not scenario.antennas_at(booking.antenna):
            is_station = booking.antenna in {station.name for station in scenario.stations}
            cause = "has no antenna" if is_station else _unknown_site(scenario, booking.antenna)
            yield Fault(cause, "antenna", table="bookings", index=index)
        elif rival := _in_the_way(scenario, booking, running):
            yield Fault(f"its antenna is booked then already, by {rival}", "start", table="bookings", index=index)
        else:
            running.append(booking)


def _in_the_way(scenario: Scenario, booking: Booking, running: Sequence[Booking]) -> Booking | None:
    """Return one of the ``running`` bookings if they leave no antenna for another, or if that repeats one of them."""
    antennas = scenario.antennas_at(booking.antenna)
    rivals = [each for each in running if scenario.antennas_at(each.antenna) & antennas]
    at_its_site = [each for each in rivals if each.antenna == booking.antenna]
    room = len(antennas.union(*(scenario.antennas_at(each.antenna) for each in rivals)))
    is_full = len(at_its_site) >= len(scenario.resolve(booking.antenna) or []) or len(rivals) >= room
    if is_full or booking in at_its_site:
        return (at_its_site or rivals)[0]
    return None


def _lock_faults(requests: Sequence[Request], scenario: Scenario, locked: Sequence[Contact]) -> Iterator[Fault]:
    by_name = {request.name: request for request in requests}
    for index, contact in enumerate(locked):
        request = by_name.get(contact.request)
        if request is None and not contact.request.endswith(NO_REQUEST):
            yield Fault(unknown("request", contact.request, by_name), "request", table="locked", index=index)
        elif request and not request.elastic and len(contact.antennas) != request.stations_at_once:
            cause = "only an elastic request can use an array"
            if request.stations_at_once > 1:
                cause = f"its request needs {request.stations_at_once} stations at once"
            yield Fault(f"{contact}: {cause}", table="locked", index=index)
        for name in contact.antennas:
            if name not in scenario.antenna_index:
                yield Fault(unknown("antenna", name, scenario.antenna_index), table="locked", index=index)
