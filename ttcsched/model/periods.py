"""A request's time: the periods in which it asks anew, and how long it may be silent."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, whole_contacts
from ttcsched.model.times import FOREVER, steps_on_the_clock


class Periods(NamedTuple):
    """A request's periods that meet the horizon and begin before its ``latest``. Without ``every_s`` it has one."""

    edges: Sequence[int]
    """The start of each period, and then the end of the last."""
    request: Request

    @property
    def start(self) -> int:
        return self.edges[0]

    @property
    def number(self) -> int:
        return len(self.edges) - 1

    def of(self, start: int) -> int:
        """Return the period of a contact that starts then. A contact that is in none counts in the nearest."""
        return min(max(bisect_right(self.edges, start) - 1, 0), self.number - 1)

    def asked(self, period: int) -> int:
        """Return the contacts that the request asks for in a period, or its seconds if it is elastic."""
        return dict(self.request.derived.pro_rata).get(period, self.request.amount)

    def asked_s(self, period: int) -> int:
        """Return the seconds that an interval request asks for in a period."""
        return self.asked(period) * (1 if self.request.elastic else self.request.length_s)


def periods(request: Request, scenario: Scenario) -> Periods:
    origin = scenario.start if request.earliest is None else request.earliest
    if request.every_s is None:
        return Periods((origin, origin + FOREVER), request)
    end = min(scenario.end, request.latest or FOREVER)
    times = steps_on_the_clock(origin, request.every_s, max(end, scenario.start + 1), scenario.time_zone)
    first = max(bisect_right(times, scenario.start) - 1, 0)
    last = max(bisect_left(times, end), first + 1)
    return Periods(times[first : last + 1], request)


def asked(request: Request, scenario: Scenario) -> int:
    """Return the contacts, or an elastic request's seconds, in all periods together."""
    uncut = periods(request, scenario).number - len(request.derived.pro_rata)
    return uncut * request.amount + sum(amount for _, amount in request.derived.pro_rata)


def by_period(request: Request, scenario: Scenario, contacts: Sequence[Contact]) -> list[list[Contact]]:
    """Return the `whole_contacts` that start in each period."""
    own = periods(request, scenario)
    found: list[list[Contact]] = [[] for _ in range(own.number)]
    for contact in whole_contacts(request, contacts):
        found[own.of(contact.start)].append(contact)
    return found


def watched(request: Request, scenario: Scenario) -> tuple[int, int]:
    """Return the span that is overdue if the request gets no contact. It is empty without a longest silence."""
    if request.max_silence_s is None:
        return scenario.end, scenario.end
    since = scenario.start if request.last_heard is None else request.last_heard
    return min(since + request.max_silence_s, scenario.end), scenario.end


def overdue_s(request: Request, scenario: Scenario, contacts: Sequence[Contact]) -> int:
    """Return for how long the request has been without a contact of its own for more than ``max_silence_s``."""
    due, end = watched(request, scenario)
    total_s = 0
    for contact in sorted(each for each in contacts if each.request == request.name):
        total_s += max(min(contact.start, end) - due, 0)
        due = max(due, contact.end + (request.max_silence_s or 0))
    return total_s + max(end - due, 0)
