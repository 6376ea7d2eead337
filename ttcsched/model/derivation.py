"""Works out what is `Derived` about each request of a problem, from the scenario and the past."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import islice

from ttcsched.model.errors import InputError
from ttcsched.model.periods import Periods, periods
from ttcsched.model.request import Derived, Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, Schedule, whole_contacts
from ttcsched.model.times import FOREVER, Span
from ttcsched.model.windows import Window, Windows

_MOST_PLACES = 1_000_000
"""A request for all contacts may have no more places for one than this."""


class Derivation:
    def __init__(
        self,
        scenario: Scenario,
        windows: Windows,
        locked: Sequence[Contact],
        booked: Collection[Contact],
        failed: Sequence[Contact],
        frozen_until: int,
    ) -> None:
        """The ``windows`` are the usable ones. Nothing can change before ``frozen_until``, which may be 0."""
        self._scenario = scenario
        self._windows = windows
        self._locked = Schedule(locked).by_request()
        self._booked = booked
        self._frozen_until = frozen_until
        self._failed_end = {contact.request: contact.end for contact in sorted(failed, key=lambda each: each.end)}

    def completed(self, request: Request) -> Request:
        """Return a request with all that is derived about it. A later step needs the results of the earlier ones."""
        locked = self._locked.get(request.name, [])
        derived = Derived(earlier_end=self._earlier_end(request, locked), failed_end=self._last_failure(request))
        request = request.with_derived(derived)
        derived = derived._replace(
            has_lapsed=self._has_lapsed(request, locked), pro_rata=_pro_rata(request, self._scenario, locked)
        )
        request = request.with_derived(derived)
        if request.contacts == "all":
            request = request.with_derived(derived._replace(possible=self._possible(request, locked)))
        return request

    def _earlier_end(self, request: Request, locked: Sequence[Contact]) -> int | None:
        """Return when its last contact from before the horizon ended, if it has a use for that."""
        if request.elastic and not request.has_gap_rules:
            return None
        ends = [each.end for each in whole_contacts(request, locked) if each.start < self._scenario.start]
        return ends[-1] if ends else None

    def _last_failure(self, request: Request) -> int:
        """Return when its last failed contact ended, if it has a greatest gap."""
        if request.max_gap_s is None:
            return 0
        return min(self._failed_end.get(request.name, 0), self._frozen_until or FOREVER)

    def _has_lapsed(self, request: Request, locked: Sequence[Contact]) -> bool:
        """Return whether its greatest gap ends before anything can be planned, with no locked contact in time."""
        if request.last_heard is None or request.max_gap_s is None:
            return False
        start = self._scenario.start
        due = max(request.last_heard, request.derived.failed_end) + request.max_gap_s
        is_kept = any(start <= contact.start <= due for contact in locked)
        return due < max(start, self._frozen_until) and not is_kept

    def _possible(self, request: Request, locked: Sequence[Contact]) -> int:
        """Return the length of the longest chain that keeps the gaps, with the network to itself and no outage."""
        scenario = self._scenario
        settled = []
        for contact in locked:
            until = scenario.end if contact in self._booked else self._frozen_until
            if scenario.start <= contact.start < until:
                settled.append((contact.start, contact.end))
        places = {*settled, *islice(_places(request, scenario, self._windows), _MOST_PLACES + 1)}
        if len(places) > _MOST_PLACES:
            raise InputError(
                f"{request.name} asks for all of more than {_MOST_PLACES:,} possible contacts; raise step_s"
            )
        return max(len(settled), _longest_chain(request, sorted(places), scenario.end))


# Periods that are cut short.


def _pro_rata(request: Request, scenario: Scenario, locked: Sequence[Contact]) -> tuple[tuple[int, int], ...]:
    """Return the lower amount that a request asks in each period that the horizon or its ``latest`` cuts short.

    Two contacts a week come to none on an eighth day, and to one in an eighth to eleventh. A period still has room
    for the request's ``locked`` contacts in it, and a request that would ask for nothing at all asks for its least.
    In a rolled horizon, a period also asks less by the contacts that only the log has.
    """
    if request.every_s is None:
        return ()
    own = periods(request, scenario)
    covered = {}
    if scenario.cut_periods == "pro rata":
        covered = {period: _covered(own, period, scenario) for period in (0, own.number - 1)}
    wanted = {period: share * request.amount for period, share in covered.items()}
    for start, amount in scenario.carried.logged.get(request.name, ()):
        period = own.of(start)
        wanted[period] = wanted.get(period, Fraction(request.amount)) - amount

    least = max(request.min_duration_s or 1, request.min_part_s or 1)
    amounts = {period: _nearest(amount, least) for period, amount in sorted(wanted.items())}
    if own.number == len(amounts) and not any(amounts.values()):
        longest = max(amounts, key=lambda period: covered.get(period, 1))
        amounts[longest] = least

    in_horizon = [each for each in whole_contacts(request, locked) if scenario.start <= each.start < scenario.end]
    for period, amount in amounts.items():
        held = [each for each in in_horizon if own.of(each.start) == period]
        amounts[period] = max(amount, _needed_by(request, held, least))
    return tuple((period, amount) for period, amount in amounts.items() if amount < request.amount)


def _covered(own: Periods, period: int, scenario: Scenario) -> Fraction:
    """Return the share of a period that can be planned."""
    opens = own.edges[period]
    closes = own.edges[period + 1]
    start = max(opens, scenario.start)
    end = min(closes, scenario.end, own.request.latest or FOREVER)
    return Fraction(max(end - start, 0), closes - opens)


def _nearest(amount: Fraction, least: int) -> int:
    """Return the nearest amount that can be served, which is nothing or a whole number from ``least`` on."""
    if 2 * amount < least:
        return 0
    return max(math.floor(amount + Fraction(1, 2)), least)


def _needed_by(request: Request, locked: Sequence[Contact], least: int) -> int:
    """Return how much a period must ask to have room for these locked contacts."""
    if not locked:
        return 0
    if request.elastic:
        return max(sum(each.duration_s for each in locked), least)
    return max(len(locked) - request.spare_contacts, 0)


# Requests for all contacts.


def _places(request: Request, scenario: Scenario, windows: Windows) -> Iterator[Span]:
    """Yield the start and the end of each contact that the request's windows allow."""
    for position in windows.open_to(request.satellite, request.name):
        window = windows[position]
        start = max(window.start, scenario.start, request.earliest or 0)
        end = min(window.end, scenario.end, FOREVER if request.latest is None else request.latest)
        length_s = window.duration_s or request.length_s
        if end - start < length_s or not _accepts(request, scenario, window):
            continue
        if request.sliding:
            for at in range(start, end - length_s + 1, request.step_s):
                yield at, at + length_s
        else:
            whole_s = min(end - start, max(request.max_duration_s or FOREVER, length_s))
            start += (end - start - whole_s) // 2
            yield start, start + whole_s


def _accepts(request: Request, scenario: Scenario, window: Window) -> bool:
    """Return whether the window's pass is high enough, and has an antenna that suits the request."""
    peak_deg = window.peak_elevation_deg
    least_deg = request.min_peak_elevation_deg
    if peak_deg is not None and least_deg is not None and peak_deg < least_deg:
        return False
    allowed = [offer for site in request.antennas for offer in scenario.resolve(site) or []]
    offers = [offer for offer in scenario.resolve(window.station) or [] if not allowed or offer in allowed]
    return any(scenario.has_band(offer[0], request.bands) for offer in offers)


def _longest_chain(request: Request, places: Sequence[Span], horizon_end: int) -> int:
    """Return how many of these sorted places one chain can take, by a dynamic programme from the last end backward."""
    starts = [start for start, _ in places]
    most_gap_s = horizon_end if request.max_gap_s is None else request.max_gap_s

    def due_after(end: int) -> int:
        return max(end, request.derived.failed_end) + most_gap_s

    longest = [0] * len(places)
    # These are the later places whose chain is longer than that of any place between. The nearest is the last.
    followers: list[int] = []
    entered = len(places)
    for at in sorted(range(len(places)), key=lambda at: -places[at][1]):
        _, end = places[at]
        while entered and starts[entered - 1] >= end + request.min_gap_s:
            entered -= 1
            while followers and longest[followers[-1]] <= longest[entered]:
                followers.pop()
            followers.append(entered)
        in_reach = bisect_left(followers, -due_after(end), key=lambda follower: -starts[follower])
        longest[at] = 1
        if in_reach < len(followers):
            longest[at] += longest[followers[in_reach]]

    if request.last_end is None:
        return max(longest, default=0)
    first = request.last_end + request.min_gap_s
    last = due_after(request.last_end)
    return max((count for count, start in zip(longest, starts, strict=True) if first <= start <= last), default=0)
