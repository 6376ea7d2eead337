"""The share of a schedule that concerns some stations, to be sent to those who run them."""

from collections.abc import Collection
from dataclasses import replace

from ttcsched.formats.results.labels import revision_of
from ttcsched.formats.tables.cells import fold
from ttcsched.model.errors import InputError, unknown
from ttcsched.model.problem import Problem
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, Schedule


def antennas_of(scenario: Scenario, stations: Collection[str], providers: Collection[str]) -> set[str]:
    """Return the antennas at these stations, and those of these providers. An antenna can stand for a station."""
    found = set[int]()
    known = {each.provider for each in scenario.stations} - {""}
    for name in stations:
        if not (name and scenario.resolve(name)):
            raise InputError(unknown("station", name, [*(s.name for s in scenario.stations), *scenario.antenna_index]))
        found |= scenario.antennas_at(name)
    for name in providers:
        own = [each.name for each in scenario.stations if each.provider and fold(each.provider) == fold(name)]
        if not own:
            listed = f"one of {', '.join(sorted(known))}" if known else "the stations have no column provider"
            raise InputError(f"{unknown('provider', name, known)} ({listed})")
        found = found.union(*map(scenario.antennas_at, own))
    return {scenario.antennas[index].name for index in found}


def excerpt(problem: Problem, schedule: Schedule, antennas: set[str]) -> Schedule:
    """Return the contacts on these antennas. For them, one that has moved elsewhere is cancelled."""

    def is_here(contact: Contact) -> bool:
        return not antennas.isdisjoint(contact.antennas)

    contacts = tuple(filter(is_here, schedule))
    failed = frozenset(filter(is_here, schedule.failed))
    present = {revision_of(problem, schedule, contact).origin for contact in (*contacts, *failed)}
    left = sorted((*schedule.vacated, *schedule.cancelled), key=lambda pair: pair[1].sequence)
    gone = {}
    for contact, revision in left:
        if is_here(contact) and revision.origin not in present:
            gone[revision.origin] = contact, revision
    marks = {contact: status for contact, status in schedule.marks.items() if is_here(contact)}
    return replace(schedule, contacts=contacts, failed=failed, cancelled=tuple(gone.values()), marks=marks)
