"""Warnings about input that is valid, but has no effect or cannot be what was meant.

Each function here yields its messages, each with the names of the records that it is about. Most have none.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import product

from ttcsched.model.accounts.bills import allowances, ceilings
from ttcsched.model.accounts.holds import meets
from ttcsched.model.bookings import idle_contacts, touching
from ttcsched.model.errors import as_meant, some, unknown, warn
from ttcsched.model.filters.closed_passes import LONGEST_LOW_PASS_S
from ttcsched.model.history import earlier
from ttcsched.model.money import exact_budget
from ttcsched.model.periods import periods, watched
from ttcsched.model.problem import Problem
from ttcsched.model.records import Antenna, Booking
from ttcsched.model.request import STATED, Request, members_of
from ttcsched.model.schedule import Contact
from ttcsched.model.times import iso, overlap_s
from ttcsched.model.windows import Windows

Warnings = Iterator[tuple[str, Iterable[str]]]

_READS_AS_HOURS_S = 100
"""A greatest gap may well be shorter than a contact. Only one below this was probably meant as hours or minutes."""


def warn_of_input(problem: Problem) -> None:
    """Give one warning of each kind, with the first few records that it is about."""
    for kind in (_of_requests, _of_idle_fields, _of_the_past, _of_the_network, _of_money, _of_data, _of_bookings):
        for message, names in kind(problem):
            distinct = dict.fromkeys(names)
            if distinct:
                warn(f"{message}: {some(distinct)}")


def holds_for_hours(request: Request, windows: Windows) -> bool:
    """Return whether its class of orbit alone makes a request take all of a window far too long for a low pass."""
    if request.is_interval or request.sliding or request.placement or request.max_duration_s:
        return False
    own = windows.open_to(request.satellite, request.name)
    longest_s = (windows.end[own] - windows.start[own]).max(initial=0)
    return bool(longest_s > max(LONGEST_LOW_PASS_S, 2 * request.length_s))


def _requests_that(problem: Problem, holds: Callable[[Request], object]) -> list[str]:
    return [request.name for request in problem.requests if holds(request)]


def _of_requests(problem: Problem) -> Warnings:
    requests = problem.requests
    if problem.objective == "hours":
        least = min((request.priority for request in requests), default=0)
        by_priority = sorted(requests, key=lambda each: -each.priority)
        yield (
            "priority has no effect on the objective hours, which counts every second alike; use tier or satisfaction",
            [each.name for each in by_priority if each.priority > least],
        )
    yield (
        "max_silence_s, max_gap_s or every_s is shorter than one contact; a bare number is seconds, and hours are 12h",
        _requests_that(problem, _has_tiny_span),
    )
    meant = {request.bundle: as_meant(request.bundle) for request in requests if request.bundle}
    spellings = Counter(meant.values())
    yield (
        "these are different bundles, although spelt almost alike",
        [bundle for bundle in meant if spellings[meant[bundle]] > 1],
    )
    yield (
        "a contact in low orbit holds the antenna for its whole window, here for hours; set orbit or placement",
        _requests_that(problem, lambda each: holds_for_hours(each, problem.scenario.windows)),
    )


def _has_tiny_span(request: Request) -> bool:
    spans_s = [request.max_silence_s, request.every_s]
    if (request.max_gap_s or 0) < _READS_AS_HOURS_S:
        spans_s.append(request.max_gap_s)
    shortest_s, _ = request.contact_s
    return any(span_s and span_s < shortest_s for span_s in spans_s)


def _of_idle_fields(problem: Problem) -> Warnings:
    scenario = problem.scenario

    def has_idle_silence(request: Request) -> bool:
        due, end = watched(request, scenario)
        return request.max_silence_s is not None and due == end

    def has_idle_step(request: Request) -> bool:
        return request.step_s != STATED["step_s"] and (request.elastic or not request.sliding)

    def has_idle_gaps(request: Request) -> bool:
        can_have_more = request.every_s or request.contacts == "all" or request.spare_contacts or request.part_s
        is_alone = request.tasks == 1 and not can_have_more and request.last_end is None
        return is_alone and bool(request.min_gap_s or request.max_gap_s is not None)

    def has_idle_last_end(request: Request) -> bool:
        # A last contact that ends inside the horizon does keep the first one after it.
        is_before = request.last_contact_end is not None and (request.last_end or 0) <= scenario.start
        return is_before and not request.has_gap_rules

    idle: dict[str, Callable[[Request], object]] = {
        "max_silence_s has no effect where it reaches past the horizon": has_idle_silence,
        "step_s has no effect on a request that does not slide": has_idle_step,
        "min_gap_s and max_gap_s have no effect on a request for one contact without last_contact_end": has_idle_gaps,
        "max_duration_s has no effect on a request that slides, whose contacts last duration_s": (
            lambda each: each.max_duration_s and each.sliding
        ),
        "last_contact_end has no effect without a gap rule": has_idle_last_end,
    }
    for message, holds in idle.items():
        yield message, _requests_that(problem, holds)
    if not any(scenario.bands_of(index) for index in range(len(scenario.antennas))):
        yield (
            "bands has no effect, since no station or antenna states any",
            _requests_that(problem, lambda each: each.bands),
        )


def _of_the_past(problem: Problem) -> Warnings:
    """Tell what the contacts from before the horizon do that may surprise."""
    yield (
        "no contact came within max_gap_s of the last one, so these begin anew",
        _requests_that(problem, lambda each: each.derived.has_lapsed),
    )
    if problem.scenario.rolled_from is None:
        yield (
            "a contact before the horizon counts in no period, so what it served is asked again; lower the request",
            [contact.request for contact in earlier(problem) if _is_asked_again(problem, contact)],
        )


def _is_asked_again(problem: Problem, contact: Contact) -> bool:
    scenario = problem.scenario
    request = problem.request(contact.request)
    if (request.latest or scenario.end) <= scenario.start:
        return False
    if request.every_s is None and request.latest is not None:
        return True
    is_asked_in_full = request.every_s is None or scenario.cut_periods == "in full"
    return is_asked_in_full and periods(request, scenario).start <= contact.start


def _of_the_network(problem: Problem) -> Warnings:
    scenario = problem.scenario
    equipped = {antenna.station for antenna in scenario.antennas}
    yield (
        "a station without an antenna has no effect",
        [station.name for station in scenario.stations if station.name not in equipped],
    )
    reach_s = max((request.setup_s + request.teardown_s for request in problem.requests), default=0)
    reach_s += max((antenna.turnaround_s for antenna in scenario.antennas), default=0)
    yield (
        "an outage outside the horizon has no effect",
        [outage.antenna or outage.satellite for outage in scenario.outages if overlap_s(outage, scenario) <= -reach_s],
    )
    yield (
        "an outage has no effect on a satellite that no request is for",
        _without_requests(problem, {outage.satellite for outage in scenario.outages if outage.satellite}),
    )
    owners: list[Request | Antenna] = [*problem.requests, *scenario.antennas]
    lowest_deg = min((scenario.lowest_mask_deg(station) for station in scenario.stations), default=0)
    masked = [each for each in owners if (each.min_elevation_deg or -90) > lowest_deg]
    yield (
        "without orbits and stations' places, min_elevation_deg only leaves out the passes known to peak below it",
        [each.name for each in masked if each.min_elevation_deg not in scenario.above],
    )


def _without_requests(problem: Problem, satellites: set[str]) -> list[str]:
    """Return those of these satellites that no request is for, each with the nearest name that one is for."""
    ours = {request.satellite for request in problem.requests}
    return [unknown("satellite", name, ours) for name in sorted(satellites - ours)]


def _of_money(problem: Problem) -> Warnings:
    scenario = problem.scenario
    if scenario.budget is not None and not scenario.has_costs:
        yield "budget has no effect, since nothing has a cost", ["budget"]
    yield (
        "committed_minutes has no effect without a cost_per_minute",
        [commitment.site for commitment in scenario.commitments if not commitment.per_second],
    )
    yield (
        "the past, the locks and the bookings cost more than the budget, so nothing that costs money is added",
        _overspent(problem),
    )


def _overspent(problem: Problem) -> Iterator[str]:
    """Yield the least bill of each billing period that the budget cannot cover."""
    periods = problem.scenario.billing_periods
    for period, allowance, ceiling in zip(periods, allowances(problem), ceilings(problem), strict=False):
        if ceiling > allowance and period.charged + ceiling > exact_budget(problem.scenario.budget or 0):
            since = f" from {iso(period.start)}" if len(periods) > 1 else ""
            yield f"{float(period.charged + ceiling):,.2f}{since}"


def _of_data(problem: Problem) -> Warnings:
    scenario = problem.scenario
    yield (
        "these data requests have nothing to send in the horizon, so their share is 0",
        [recorder.request.name for recorder in problem.recorders.values() if not recorder.total],
    )
    if scenario.rolled_from is None:
        yield (
            "readings have no effect except in a roll; without one, give the level at the start as stored_gb",
            [reading.request for reading in scenario.readings],
        )
        yield (
            "a recording outside the horizon has no effect",
            [recording.request for recording in scenario.recordings if overlap_s(recording, scenario) <= 0],
        )


def _of_bookings(problem: Problem) -> Warnings:
    """Tell of odd bookings, which are kept all the same."""
    scenario = problem.scenario
    yield (
        "no request is for these satellites, so their bookings only take the antenna",
        _without_requests(problem, {booking.satellite for booking in scenario.kept_bookings}),
    )
    ours = {request.satellite for request in problem.requests}
    own = [each for each in scenario.kept_bookings if each.satellite in ours and overlap_s(each, scenario) > 0]
    beyond_s = {booking: _beyond_s(problem, booking) for booking in own}
    yield (
        "these bookings reach outside our windows, and are kept as they are",
        [f"{booking} (by {length_s} s)" for booking, length_s in beyond_s.items() if length_s],
    )

    def is_out(contact: Contact) -> bool:
        return any(meets(problem, outage, contact) for outage in scenario.outages)

    yield (
        "these bookings fall in an outage, and are kept; take out any that will not take place",
        [str(booking) for booking in own if all(map(is_out, idle_contacts(scenario, booking)))],
    )


def _beyond_s(problem: Problem, booking: Booking) -> int:
    """Return how much of a booking lies outside the window that holds most of it."""
    scenario = problem.scenario
    requests = [request for request in problem.requests if request.satellite == booking.satellite]
    pairs = product(members_of(booking.request, requests) or requests, idle_contacts(scenario, booking))
    windows = (window for request, contact in pairs for window in touching(scenario, problem.windows, request, contact))
    start = max(booking.start, scenario.start)
    end = min(booking.end, scenario.end)
    return min((max(each.start - start, 0) + max(end - each.end, 0) for each in windows), default=end - start)
