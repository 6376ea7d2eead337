"""Which contacts of an old plan a replan may not touch."""

from collections.abc import Collection
from dataclasses import replace
from itertools import takewhile

from ttcsched.checking.check import check
from ttcsched.model.errors import some, warn
from ttcsched.model.history import has_begun, is_known, starting_before, with_all_legs
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact
from ttcsched.operations.changes import match_contacts


def without_forgotten(problem: Problem, schedule: Schedule) -> Schedule:
    """Leave out what ended before the horizon, for a request or an antenna that is gone. That is no change of plan."""
    gone = {c for c in schedule if c.end <= problem.scenario.start and not is_known(problem, c)}
    if not gone:
        return schedule
    listed = some(map(str, sorted(gone)), 3)
    warn(f"left out contacts from before the horizon, whose request or antenna the scenario no longer has: {listed}")
    return replace(schedule, contacts=tuple(contact for contact in schedule if contact not in gone))


def kept_and_matched(
    problem: Problem, schedule: Schedule, locked: Collection[Contact], now: int
) -> tuple[set[Contact], dict[Contact, Contact]]:
    """The contacts that stay, and the counterpart in today's windows of each contact that lies ahead."""
    old, open_from = {*schedule, *locked}, max(now, problem.scenario.start)
    past = starting_before(problem, old, open_from)
    matched = match_contacts(problem, ahead := old.difference(past))
    kept = _whole(problem, [contact for contact in past if is_known(problem, contact)], now)
    kept |= {matched.get(contact, contact) for contact in with_all_legs(problem, locked, old) & ahead}
    planned = list(matched.values())
    begun = with_all_legs(problem, [c for c in planned if has_begun(problem, c, now) and now <= c.start], planned)
    return kept | begun - with_all_legs(problem, [c for c in begun if _meets_an_outage(problem, c)], planned), matched


def _whole(problem: Problem, past: list[Contact], now: int) -> set[Contact]:
    """Without the contacts that an outage cuts short. The earlier legs of an elastic one stay, if they make a part."""
    kept = set[Contact]()
    for name, rows in Schedule(past).by_request().items():
        for legs in legs_by_contact(request := problem.request(name), rows):
            intact = list(takewhile(lambda leg: not _is_cut_short(problem, leg, now), legs))
            if intact == legs or (
                intact and request.elastic and intact[-1].end - intact[0].start >= request.contact_s[0]
            ):
                kept.update(intact)
    return kept


def _is_cut_short(problem: Problem, contact: Contact, now: int) -> bool:
    """Whether an outage falls in what is left of the contact itself."""
    scenario, rest = problem.scenario, max(now, contact.start)
    outages = (span for name in contact.antennas for span in scenario.outages_by_antenna[scenario.antenna_index[name]])
    return any(max(start, rest) < min(end, contact.end) for start, end in outages)


def _meets_an_outage(problem: Problem, contact: Contact) -> bool:
    return any(violation.rule == "outage" for violation in check(problem, Schedule([contact])))
