"""How the writers of schedules name a contact."""

import hashlib

from ttcsched.model.history import standing_locks
from ttcsched.model.intake.bookings import NO_REQUEST
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Revision, Schedule

HEADER = ("request", "satellite", "station", "antenna", "start", "end")


def names_of(problem: Problem, contact: Contact) -> tuple[str, str, str, str]:
    """Its request, satellite, station and antenna. For a cancelled contact, the scenario may have lost some."""
    scenario, known = problem.scenario, problem.scenario.antenna_index
    stations = dict.fromkeys(scenario.antennas[known[name]].station for name in contact.antennas if name in known)
    has_request = contact.request in problem.request_index or contact.request.endswith(NO_REQUEST)
    satellite = problem.request(contact.request).satellite if has_request else ""
    return contact.request, satellite, "+".join(stations), "+".join(contact.antennas)


def revision_of(problem: Problem, schedule: Schedule, contact: Contact) -> Revision:
    return schedule.lineage.get(contact) or Revision(str(contact), 0, problem.scenario.start)


def identity(problem: Problem, revision: Revision) -> str:
    """An identifier that stays the same when a replan shifts, moves or drops the contact."""
    return hashlib.sha256(f"{problem.scenario.name} {revision.origin}".encode(errors="replace")).hexdigest()[:32]


def booked_in(problem: Problem, schedule: Schedule) -> frozenset[Contact]:
    return schedule.booked | problem.booked


def marked_rows(problem: Problem, schedule: Schedule) -> tuple[list[Contact], dict[str, list[str]]]:
    """The rows of a table, with the columns ``locked`` and ``status`` where those say anything."""
    rows, marks = sorted([*schedule, *schedule.failed]), {}
    if locked := schedule.locked | standing_locks(problem):
        marks["locked"] = ["yes" if row in locked else "no" for row in rows]
    if (booked := booked_in(problem, schedule)) or schedule.failed or problem.scenario.rolled_from is not None:
        marks["status"] = ["failed" if row in schedule.failed else "booked" * (row in booked) for row in rows]
    return rows, marks
