"""Turns bookings into contacts, by settling the antenna that each one takes and the request that it counts for."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ttcsched.model.errors import some, warn
from ttcsched.model.filters.usable import NO_FILTER, filter_of
from ttcsched.model.periods import periods
from ttcsched.model.records import Booking
from ttcsched.model.request import Request, members_of
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, whole_contacts
from ttcsched.model.times import FOREVER, overlap_s
from ttcsched.model.windows import Window, Windows

NO_REQUEST = " (no request)"
"""After a satellite's name, this stands for the request of a booking that counts for none."""

_BUCKET_S = 6 * 3600
"""Holds are filed by buckets of time of this length, so that a new one need look only at its neighbours."""


@lru_cache(maxsize=4096)
def stand_in(name: str) -> Request:
    """Return a request that only tells the satellite of a contact for no request. Raise KeyError for another name."""
    if not name.endswith(NO_REQUEST) or name == NO_REQUEST:
        raise KeyError(name)
    return Request(name=name, satellite=name.removesuffix(NO_REQUEST), duration_s=1)


def idle_contacts(scenario: Scenario, booking: Booking) -> list[Contact]:
    """Return the booking as a contact for no request, once for each antenna that it may take."""
    request = booking.satellite + NO_REQUEST
    found = []
    for offer in scenario.resolve(booking.antenna) or []:
        antennas = tuple(scenario.antennas[index].name for index in offer)
        if all(scenario.has_antenna(name, booking.start) for name in antennas):
            found.append(Contact(request=request, antennas=antennas, start=booking.start, end=booking.end))
    return found


def warn_of_refusals(refusals: Mapping[Contact, str]) -> None:
    if refusals:
        told = (f"{contact} ({refusals[contact]})" for contact in sorted(refusals))
        warn(f"these bookings count for no request: {some(told)}")


def touching(scenario: Scenario, windows: Windows, request: Request, contact: Contact) -> list[Window]:
    """Return the request's windows on the contact's antennas that overlap it. The one that does so most is first."""
    antennas = {scenario.antenna_index[name] for name in contact.antennas}
    found = []
    for window in windows.during(request.satellite, request.name, contact.start, contact.end):
        if any(antennas.issuperset(offer) for offer in scenario.resolve(window.station) or []):
            found.append(window)
    return sorted(found, key=lambda window: -overlap_s(window, contact))


class _Hold(NamedTuple):
    start: int
    end: int
    contact: Contact


class _Holds:
    """The spans in which some contacts hold their antennas and their satellites."""

    def __init__(self, scenario: Scenario, requests: Mapping[str, Request]) -> None:
        self._scenario = scenario
        self._requests = requests
        self._by_bucket = defaultdict[tuple[object, int], list[_Hold]](list)

    def add(self, contact: Contact) -> None:
        for key, hold in self._of(contact):
            self._by_bucket[key].append(hold)

    def clashing(self, contact: Contact) -> Iterator[Contact]:
        """Yield the contacts that hold an antenna or the satellite of this one at the same time as it would."""
        for key, hold in self._of(contact):
            for other in self._by_bucket.get(key, ()):
                if overlap_s(hold, other) > 0:
                    yield other.contact

    def takes_antenna_of(self, contact: Contact) -> bool:
        return any(set(other.antennas) & set(contact.antennas) for other in self.clashing(contact))

    def _of(self, contact: Contact) -> Iterator[tuple[tuple[object, int], _Hold]]:
        """Yield each antenna's hold and the satellite's, once for each bucket of time that it reaches into."""
        scenario = self._scenario
        request = self._requests.get(contact.request) or stand_in(contact.request)
        holds: dict[object, _Hold] = {request.satellite: _Hold(contact.start, contact.end, contact)}
        for name in contact.antennas:
            index = scenario.antenna_index[name]
            after_s = request.teardown_s + scenario.antennas[index].turnaround_s
            holds[index] = _Hold(contact.start - request.setup_s, contact.end + after_s, contact)
        for resource, hold in holds.items():
            for bucket in range(hold.start // _BUCKET_S, hold.end // _BUCKET_S + 1):
                yield (resource, bucket), hold


class Bookings:
    """Gives each booking, in order of time, the first antenna and request that have room for it."""

    def __init__(self, requests: Sequence[Request], scenario: Scenario, windows: Windows) -> None:
        self._scenario = scenario
        self._windows = windows
        self._requests = {each.name: each for each in requests}
        self._of_satellite = defaultdict[str, list[Request]](list)
        for request in sorted(requests, key=lambda each: (-each.tier, -each.priority)):
            self._of_satellite[request.satellite].append(request)
        self._contacts_of = defaultdict[str, list[Contact]](list)
        self._held = _Holds(scenario, self._requests)
        self._wished = _Holds(scenario, self._requests)
        """The planned contacts, and the bookings that can take only one antenna. Others keep out of their way."""
        self.refusals: dict[Contact, str] = {}
        """Why a booking does not count for a request that it names or suits."""

    def among(self, contacts: Iterable[Contact]) -> dict[Booking, Contact]:
        """Return the bookings that these contacts are, each with a request that it can count for."""
        by_time = defaultdict[tuple[int, int], list[Contact]](list)
        for contact in contacts:
            by_time[contact.start, contact.end].append(contact)
        found = {}
        for booking in self._scenario.kept_bookings:
            at_that_time = by_time[booking.start, booking.end]
            same = [each for each in at_that_time if self._could_be(booking, each, is_planned=True)]
            if same:
                found[booking] = same[0]
                at_that_time.remove(same[0])
        return found

    def place(
        self, fixed: Collection[Contact], settled: Collection[Booking], planned: Collection[Contact] = ()
    ) -> dict[Booking, Contact]:
        """Return a contact for each booking but the ``settled`` ones, around the ``fixed`` contacts.

        A booking that confirms a ``planned`` contact takes its antenna and its request, if it can. Any other keeps
        out of their way, if it can.
        """
        bookings = self._scenario.kept_bookings
        for contact in fixed:
            self._add(contact)
        for contact in planned:
            self._wished.add(contact)
        for booking in bookings:
            choices = idle_contacts(self._scenario, booking)
            if len(choices) == 1:
                self._wished.add(choices[0])
        confirmed = self.confirmed(planned, settled)
        found = {}
        for booking in sorted(set(bookings) - set(settled), key=self._turn):
            found[booking] = self._contact(booking, confirmed.get(booking))
            self._add(found[booking])
        return found

    def confirmed(self, planned: Iterable[Contact], settled: Collection[Booking] = ()) -> dict[Booking, Contact]:
        """Return for each open booking the contact that it overlaps most, of its satellite and on its antennas."""
        of_satellite = defaultdict[str, list[Contact]](list)
        for contact in planned:
            of_satellite[self._satellite(contact)].append(contact)
        found = {}
        for booking in self._scenario.kept_bookings:
            if booking in settled:
                continue
            own = of_satellite[booking.satellite]
            offers = self._offers(booking)
            near = [each for each in own if overlap_s(each, booking) > 0 and each.antennas in offers]
            if near:
                found[booking] = max(near, key=lambda each: overlap_s(each, booking))
                own.remove(found[booking])
        return found

    def _turn(self, booking: Booking) -> tuple[object, ...]:
        """Give the first choice to those that name their request, and then to those that name their antenna."""
        return not booking.request, len(self._offers(booking)), booking.start, str(booking), booking.request

    def _contact(self, booking: Booking, planned: Contact | None) -> Contact:
        """Return the booking for the first request that has room for it, or else for none."""

        def drawbacks(contact: Contact) -> tuple[bool, ...]:
            is_moved = planned is None or contact.antennas != planned.antennas
            is_taken = self._held.takes_antenna_of(contact)
            return is_taken, self._is_in_an_outage(contact), is_moved, self._wished.takes_antenna_of(contact)

        idle = sorted(idle_contacts(self._scenario, booking), key=drawbacks)
        planned_request = planned.request if planned else None
        requests = sorted(self._wanting(booking), key=lambda each: each.name != planned_request)
        obstacles = []
        for request in requests:
            trials = [replace(contact, request=request.name) for contact in idle]
            trials.sort(key=lambda contact: not self._suits(request, contact))
            for contact in trials:
                if not self._could_be(booking, contact, is_planned=request.name == planned_request):
                    continue
                obstacle = next(self._obstacles(request, contact, is_named=bool(booking.request)), None)
                if obstacle is None:
                    return contact
                obstacles.append(obstacle)
        if requests and self._scenario.start <= booking.start < self._scenario.end:
            self.refusals[idle[0]] = obstacles[0] if obstacles else "it suits none of its satellite's"
        return idle[0]

    def _wanting(self, booking: Booking) -> list[Request]:
        own = self._of_satellite[booking.satellite]
        return members_of(booking.request, own) if booking.request else own

    def _could_be(self, booking: Booking, contact: Contact, is_planned: bool) -> bool:
        """Return whether the booking could be this contact.

        One that ``is_planned`` for a request stays that request's, whatever the provider has made of its times.
        """
        if contact.antennas not in self._offers(booking):
            return False
        if contact.request == booking.satellite + NO_REQUEST:
            return True
        request = next((each for each in self._wanting(booking) if each.name == contact.request), None)
        if request is None:
            return False
        if not request.elastic and len(contact.antennas) != request.stations_at_once:
            return False
        return bool(booking.request) or is_planned or self._suits(request, contact)

    def _suits(self, request: Request, contact: Contact) -> bool:
        """Return whether the request could have had such a contact, had the window been so."""
        scenario = self._scenario
        if not all(scenario.suits(request, scenario.antenna_index[name]) for name in contact.antennas):
            return False
        if not (request.earliest or 0) <= contact.start < contact.end <= (request.latest or FOREVER):
            return False
        if self._is_too_short(request, contact) or contact.duration_s > (request.max_part_s or FOREVER):
            return False
        if filter_of(request) == NO_FILTER and request.min_peak_elevation_deg is None:
            return True
        peaks = [window.peak_elevation_deg for window in touching(scenario, self._windows, request, contact)]
        return any(peak is None or peak >= (request.min_peak_elevation_deg or -90) for peak in peaks)

    def _is_too_short(self, request: Request, contact: Contact) -> bool:
        """Return whether it is shorter than the request asks, and than any window that it meets states for itself."""
        shortest_s, _ = request.contact_s
        if contact.duration_s >= shortest_s:
            return False
        windows = touching(self._scenario, self._windows, request, contact)
        return all(contact.duration_s < (window.duration_s or shortest_s) for window in windows)

    def _obstacles(self, request: Request, contact: Contact, is_named: bool) -> Iterator[str]:
        """Yield the reasons why the request has no room for the contact, beside those that are fixed."""
        scenario = self._scenario
        if not scenario.start <= contact.start < scenario.end:  # It counts for nothing anyway.
            return
        for other in self._held.clashing(contact):
            could_be_a_leg = other.request == request.name and other.antennas != contact.antennas
            if other.request in self._requests and not could_be_a_leg:
                yield f"it is too close to {other}, counting setup, teardown and turnaround"
        own = whole_contacts(request, sorted([*self._contacts_of[request.name], contact]))
        if _breaks_least_gap(request, own):
            yield f"it is too close to another contact of {request.name}"
        period_of = periods(request, scenario).of
        in_horizon = [each for each in own if each.start >= scenario.start]
        in_period = [each for each in in_horizon if period_of(each.start) == period_of(contact.start)]
        if self._is_too_much(request, in_period, contact, is_named):
            yield f"{request.name} has all that it asks"
        stations = {scenario.station_of[each.antennas[0]].name for each in in_period}
        if request.min_stations and len(in_period) - len(stations) > request.tasks - request.min_stations:
            yield f"{request.name} needs another station"

    def _is_too_much(self, request: Request, in_period: list[Contact], contact: Contact, is_named: bool) -> bool:
        """Return whether a request's contacts of one period, with the new one, are more than it asks."""
        if request.elastic:  # Seconds beyond its total only count for nothing.
            had_s = sum(each.duration_s for each in in_period) - contact.duration_s
            return not is_named and had_s >= request.length_s
        if request.directional and not is_named and (direction := self._direction(request, contact)):
            alike = sum(self._direction(request, each) == direction for each in in_period)
            if alike > (getattr(request, direction) or 0):
                return True
        return request.contacts != "all" and len(in_period) > request.tasks + request.spare_contacts

    def _direction(self, request: Request, contact: Contact) -> str | None:
        windows = touching(self._scenario, self._windows, request, contact)
        return windows[0].direction if windows else None

    def _offers(self, booking: Booking) -> list[tuple[str, ...]]:
        return [contact.antennas for contact in idle_contacts(self._scenario, booking)]

    def _satellite(self, contact: Contact) -> str:
        request = self._requests.get(contact.request)
        return request.satellite if request else contact.request.removesuffix(NO_REQUEST)

    def _add(self, contact: Contact) -> None:
        if contact.start < self._scenario.end:
            self._contacts_of[contact.request].append(contact)
        self._held.add(contact)

    def _is_in_an_outage(self, contact: Contact) -> bool:
        scenario = self._scenario
        outages = (scenario.outages_by_antenna[scenario.antenna_index[name]] for name in contact.antennas)
        return any(start < contact.end and contact.start < end for own in outages for start, end in own)


def _breaks_least_gap(request: Request, contacts: Sequence[Contact]) -> bool:
    """Return whether two of these sorted contacts are too close, or the first is too close to the last before them."""
    gaps_s = [later.start - earlier.end for earlier, later in pairwise(contacts)]
    if request.last_contact_end and (request.has_gap_rules or not request.elastic):
        gaps_s.append(contacts[0].start - request.last_contact_end)
    return any(gap_s < request.min_gap_s for gap_s in gaps_s)
