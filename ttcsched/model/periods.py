"""A request's time: the periods in which it asks anew, and how long it may be silent."""

from collections.abc import Sequence
from typing import NamedTuple

from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, whole_contacts
from ttcsched.model.times import FOREVER


class Periods(NamedTuple):
    """Those that meet the horizon and begin before ``latest``. A request without ``every_s`` has one."""

    start: int
    length_s: int
    number: int

    def of(self, start: int) -> int:
        """The period of a contact that starts then, within the horizon. History in none counts in the nearest."""
        return min(max((start - self.start) // self.length_s, 0), self.number - 1)


def periods(request: Request, scenario: Scenario) -> Periods:
    origin = scenario.start if request.earliest is None else request.earliest
    if request.every_s is None:
        return Periods(origin, FOREVER, 1)
    origin += max(scenario.start - origin, 0) // request.every_s * request.every_s
    end = scenario.end if request.latest is None else min(scenario.end, request.latest)
    return Periods(origin, request.every_s, max(-((origin - end) // request.every_s), 1))


def asked(request: Request, scenario: Scenario) -> int:
    """Contacts, or an elastic request's seconds, in all periods together."""
    return (request.duration_s if request.elastic else request.tasks) * periods(request, scenario).number


def by_period(request: Request, scenario: Scenario, contacts: Sequence[Contact]) -> list[list[Contact]]:
    """The `whole_contacts` that start in each period."""
    own = periods(request, scenario)
    found: list[list[Contact]] = [[] for _ in range(own.number)]
    for contact in whole_contacts(request, contacts):
        found[own.of(contact.start)].append(contact)
    return found


def watched(request: Request, scenario: Scenario) -> tuple[int, int]:
    """The span that is overdue if the request gets no contact. Empty where it cannot be silent for too long."""
    since = scenario.start if request.last_end is None else request.last_end
    return scenario.end if request.max_silence_s is None else min(
        since + request.max_silence_s, scenario.end
    ), scenario.end


def overdue_s(request: Request, scenario: Scenario, contacts: Sequence[Contact]) -> int:
    """For how long the request has been without a contact for more than ``max_silence_s``."""
    (due, end), total_s = watched(request, scenario), 0
    for contact in sorted(contacts):
        total_s += max(min(contact.start, end) - due, 0)
        due = max(due, contact.end + (request.max_silence_s or 0))
    return total_s + max(end - due, 0)
