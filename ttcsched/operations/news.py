"""What a replan makes of statuses: of the marks in the old plan, and of the bookings that do not take place."""

from collections.abc import Mapping
from dataclasses import replace

from ttcsched.model.bookings import Bookings
from ttcsched.model.filters.closed_passes import stations_at
from ttcsched.model.history import is_known, with_all_legs
from ttcsched.model.problem import Problem
from ttcsched.model.records import KEPT, Status
from ttcsched.model.schedule import Contact, Schedule


def void_contacts(problem: Problem, schedule: Schedule) -> dict[Contact, Status]:
    """Return the contacts of a plan that are refused or cancelled, or whose booking has failed, each with its status.

    A contact that a kept booking confirms is not void, since a pass can be cancelled and then booked again.
    """
    scenario = problem.scenario
    found = {contact: status for contact, status in schedule.marks.items() if status not in KEPT}
    void = [each for each in scenario.bookings if each.status not in KEPT]
    known = [contact for contact in schedule if is_known(problem, contact)] if void else []
    confirmed = set(Bookings(problem.requests, scenario, problem.windows).confirmed(known).values())
    for contact in (each for each in known if each not in confirmed):
        for booking in (each for each in void if each.start < contact.end and contact.start < each.end):
            is_there = stations_at(scenario, booking.antenna) & stations_at(scenario, "+".join(contact.antennas))
            if is_there and booking.satellite == problem.request(contact.request).satellite:
                found |= dict.fromkeys(with_all_legs(problem, [contact], known), booking.status)
    return found


def with_the_news(schedule: Schedule, void: Mapping[Contact, Status], now: int) -> Schedule:
    """Return the old plan, in which the void contacts that are past have failed.

    Those that lie ahead are among its contacts, so that the replan tells of dropping them, unless an earlier one has.
    """
    told = {contact for contact, _ in schedule.cancelled}.difference(schedule)
    past = {contact for contact in void.keys() - told if contact.start < now}
    ahead = void.keys() - told - past
    return replace(
        schedule,
        contacts=tuple({*schedule, *ahead}),
        failed=schedule.failed | past,
        locked=schedule.locked.difference(void),
        marks={contact: status for contact, status in schedule.marks.items() if status in KEPT},
    )


def with_kept_marks(old: Schedule, new: Schedule, matched: Mapping[Contact, Contact]) -> Schedule:
    """Return the new plan with the planner's own marks, on the contacts that are still there and are no bookings."""
    marks = {matched.get(contact, contact): status for contact, status in old.marks.items() if contact in old.locked}
    present = set(new) - new.booked
    return replace(new, marks={contact: marks[contact] for contact in marks.keys() & present} | dict(new.marks))
