"""The time for which a contact holds its antennas, and whether an outage is in its way."""

from ttcsched.model.problem import Problem
from ttcsched.model.records import Outage
from ttcsched.model.schedule import Contact


def holds_of(problem: Problem, contact: Contact) -> list[tuple[int, int, int]]:
    """Return the antenna, the start and the end of each of a contact's holds (rule 5)."""
    request = problem.request(contact.request)
    scenario = problem.scenario
    start = contact.start - request.setup_s
    end = contact.end + request.teardown_s
    indices = (scenario.antenna_index[name] for name in contact.antennas)
    return [(index, start, end + scenario.antennas[index].turnaround_s) for index in indices]


def meets(problem: Problem, outage: Outage, contact: Contact) -> bool:
    """Return whether an outage is in a contact's way. An antenna's keeps off the whole hold, but a satellite's not."""
    holds = holds_of(problem, contact)
    if outage.satellite:
        is_its_own = outage.satellite == problem.request(contact.request).satellite
        holds = [(antenna, contact.start, contact.end) for antenna, _, _ in holds if is_its_own]
    during = (antenna for antenna, start, end in holds if start < outage.end and outage.start < end)
    return any(antenna in problem.scenario.antennas_at(outage.antenna) for antenna in during)
