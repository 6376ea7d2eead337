"""How the writers of schedules name a contact."""

import hashlib

from ttcsched.model.bookings import NO_REQUEST
from ttcsched.model.history import standing_locks
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Revision, Schedule

HEADER = ("request", "satellite", "station", "antenna", "start", "end")


def names_of(problem: Problem, contact: Contact) -> tuple[str, str, str, str]:
    """Return a contact's request, satellite, station and antenna. Of a cancelled one, the scenario may lack some."""
    scenario = problem.scenario
    known = problem.scenario.antenna_index
    stations = dict.fromkeys(scenario.antennas[known[name]].station for name in contact.antennas if name in known)
    has_request = contact.request in problem.request_index or contact.request.endswith(NO_REQUEST)
    satellite = problem.request(contact.request).satellite if has_request else ""
    return contact.request, satellite, "+".join(stations), "+".join(contact.antennas)


def revision_of(problem: Problem, schedule: Schedule, contact: Contact) -> Revision:
    return schedule.lineage.get(contact) or Revision(str(contact), 0, problem.scenario.start)


def identity(problem: Problem, schedule: Schedule, revision: Revision) -> str:
    """Return an identifier that stays the same when a replan shifts, moves or drops the contact."""
    name = schedule.calendar or problem.scenario.name
    return hashlib.sha256(f"{name} {revision.origin}".encode(errors="replace")).hexdigest()[:32]


def statuses_of(problem: Problem, schedule: Schedule) -> dict[Contact, str]:
    """Return the status of each contact that has one. A confirmed booking of the scenario is ``booked``."""
    found: dict[Contact, str] = dict.fromkeys(schedule.booked | problem.booked, "booked")
    found |= {contact: status for contact, status in schedule.marks.items() if contact not in problem.booked}
    return found | dict.fromkeys(problem.requested, "requested") | dict.fromkeys(schedule.failed, "failed")


def void_contacts(schedule: Schedule) -> set[Contact]:
    """Return the contacts that a schedule tells of, although they do not take place."""
    return {*schedule.failed, *schedule.marked("refused"), *schedule.marked("cancelled")}


def marked_rows(problem: Problem, schedule: Schedule) -> tuple[list[Contact], dict[str, list[str]]]:
    """Return the rows of a table, with the columns ``locked`` and ``status`` where those say anything."""
    statuses = statuses_of(problem, schedule)
    marks = {}
    rows = sorted([*schedule, *void_contacts(schedule)])
    locked = schedule.locked | standing_locks(problem)
    if locked:
        marks["locked"] = ["yes" if row in locked else "no" for row in rows]
    if statuses or problem.scenario.rolled_from is not None:
        marks["status"] = [statuses.get(row, "") for row in rows]
    return rows, marks
