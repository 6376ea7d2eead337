"""The time for which a contact holds its antennas, and whether an outage is in its way."""

from ttcsched.model.problem import Problem
from ttcsched.model.records import Outage
from ttcsched.model.schedule import Contact


def holds_of(problem: Problem, contact: Contact) -> list[tuple[int, int, int]]:
    """The antenna, start and end of each of a contact's holds (rule 5)."""
    request, scenario = problem.request(contact.request), problem.scenario
    start, end = contact.start - request.setup_s, contact.end + request.teardown_s
    indices = (scenario.antenna_index[name] for name in contact.antennas)
    return [(index, start, end + scenario.antennas[index].turnaround_s) for index in indices]


def meets(problem: Problem, outage: Outage, contact: Contact) -> bool:
    """An antenna's outage keeps off a whole hold, and a satellite's only the contact itself."""
    holds = holds_of(problem, contact)
    if outage.satellite:
        is_its_own = outage.satellite == problem.request(contact.request).satellite
        holds = [(antenna, contact.start, contact.end) for antenna, _, _ in holds if is_its_own]
    during = (antenna for antenna, start, end in holds if start < outage.end and outage.start < end)
    return any(antenna in problem.scenario.antennas_at(outage.antenna) for antenna in during)
