"""How the writers of schedules name a contact."""

import hashlib

from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Revision, Schedule


def names_of(problem: Problem, contact: Contact) -> tuple[str, str, str, str]:
    """Its request, satellite, station and antenna. For a cancelled contact, the scenario may have lost some."""
    scenario, known = problem.scenario, problem.scenario.antenna_index
    stations = dict.fromkeys(scenario.antennas[known[name]].station for name in contact.antennas if name in known)
    satellite = problem.request(contact.request).satellite if contact.request in problem.request_index else ""
    return contact.request, satellite, "+".join(stations), "+".join(contact.antennas)


def revision_of(problem: Problem, schedule: Schedule, contact: Contact) -> Revision:
    return schedule.lineage.get(contact) or Revision(str(contact), 0, problem.scenario.start)


def identity(problem: Problem, revision: Revision) -> str:
    """An identifier that stays the same when a replan shifts, moves or drops the contact."""
    return hashlib.sha256(f"{problem.scenario.name} {revision.origin}".encode(errors="replace")).hexdigest()[:32]
