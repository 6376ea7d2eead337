"""What relates the rows of a schedule: handovers, links, and which contacts are spare, shared or booked."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ttcsched.model.periods import by_period, periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact
from ttcsched.model.times import FOREVER


class Relations(NamedTuple):
    handovers: list[tuple[Contact, Contact]]
    """Each leg with the next."""
    links: list[tuple[Contact, Contact]]
    """The last leg of a leader's contact, and the first of one that comes after it. Of several leaders, the latest."""
    notes: dict[Contact, str]


def relations(problem: Problem, schedule: Schedule) -> Relations:
    rows = schedule.by_request()
    found = Relations([], [], {})
    notes = defaultdict[Contact, list[str]](list)
    for index in problem.requests_with(Rule.DEPENDENT | Rule.SPARES | Rule.STATIONS_AT_ONCE):
        request = problem.requests[index]
        own = rows.get(request.name, [])
        leading = legs_by_contact(problem.request(request.after), rows.get(request.after, [])) if request.after else []
        for legs in legs_by_contact(request, own):
            first = legs[0]
            found.handovers.extend(pairwise(legs))
            if len(legs) > 1:
                for nth, leg in enumerate(legs, 1):
                    notes[leg].append(f"leg {nth} of {len(legs)}")
            leader = _leader(request, first, [each[-1] for each in leading])
            if leader:
                found.links.append((leader, first))
                notes[first].append(f"{(first.start - leader.end) / 60:.0f} min after {request.after}")
            if request.bundle:
                notes[first].append(f"bundle {request.bundle}")
        for contact in _spare(problem, request, own):
            notes[contact].append("spare")
    for recorder in problem.recorders.values():
        for host in map(problem.request, recorder.request.hosts):
            for contact in (each for each in rows.get(host.name, ()) if recorder.feeds([(host, each)])):
                notes[contact].append(f"shared with {recorder.request.name}")
    for contact in problem.booked.intersection(schedule):
        notes[contact].insert(0, "booked")
    return found._replace(notes={row: "; ".join(each) for row, each in notes.items() if each})


def _leader(request: Request, contact: Contact, leading: list[Contact]) -> Contact | None:
    """Return the latest of the ``leading`` contacts that this one follows within its lags."""
    most_s = FOREVER if request.max_lag_s is None else request.max_lag_s
    followed = [each for each in leading if request.min_lag_s <= contact.start - each.end <= most_s]
    return max(followed, key=lambda each: each.end, default=None)


def _spare(problem: Problem, request: Request, contacts: list[Contact]) -> Iterator[Contact]:
    """Yield the contacts that each period has beyond those that it asks."""
    if request.spare_contacts:
        own = periods(request, problem.scenario)
        for period, in_period in enumerate(by_period(request, problem.scenario, contacts)):
            yield from in_period[own.asked(period) :]
