"""What a plan inherits: history, and the contacts from before its horizon. These are their only definitions."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

from ttcsched.model.bookings import NO_REQUEST, Bookings
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.records import Status
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact
from ttcsched.model.times import overlap_s
from ttcsched.model.windows import DIRECTIONS, Direction, Window, Windows


def earlier(problem: Problem) -> list[Contact]:
    """Return the locked contacts that start before the horizon. They are in no period, value or bill."""
    return starting_before(problem, problem.locked, problem.scenario.start)


def starting_before(problem: Problem, rows: Collection[Contact], time: int) -> list[Contact]:
    """Return the rows of the contacts that start before this time, with all their legs."""
    found = with_all_legs(problem, [row for row in rows if row.start < time], rows)
    return [row for row in rows if row in found]


def uncounted(problem: Problem) -> list[Contact]:
    """Return the locked contacts that serve no request: the `earlier` ones, and bookings for none or for later."""
    idle = [each for each in problem.booked if each.start >= problem.scenario.start and _is_idle(problem, each)]
    return [*earlier(problem), *sorted(idle)]


def locked_in_horizon(problem: Problem) -> list[Contact]:
    """Return the locked contacts that count as any contact does."""
    inherited = set(uncounted(problem))
    return [contact for contact in problem.locked if contact not in inherited]


def in_horizon(problem: Problem, schedule: Schedule) -> Schedule:
    """Return the contacts that count for their requests."""
    if not problem.booked and (not schedule.contacts or schedule.contacts[0].start >= problem.scenario.start):
        return schedule
    inherited = set(starting_before(problem, schedule.contacts, problem.scenario.start))
    return Schedule(contact for contact in schedule if contact not in inherited and not _is_idle(problem, contact))


def idle_bookings(problem: Problem) -> list[Contact]:
    """Return the bookings of the horizon that count for no request. They are billed all the same."""
    scenario = problem.scenario
    starting = (each for each in problem.booked if scenario.start <= each.start < scenario.end)
    return sorted(each for each in starting if _is_idle(problem, each))


def billed(problem: Problem, schedule: Schedule) -> Schedule:
    """Return all that takes place in the horizon: the contacts that count, and the `idle_bookings`."""
    counted = in_horizon(problem, schedule)
    if counted is schedule:
        return schedule
    return replace(schedule, contacts=(*counted, *idle_bookings(problem)))


def _is_idle(problem: Problem, contact: Contact) -> bool:
    is_late = contact.start >= problem.scenario.end and contact in problem.booked
    return is_late or contact.request not in problem.request_index


def with_all_legs(problem: Problem, some: Collection[Contact], rows: Collection[Contact]) -> set[Contact]:
    """Return some of these rows, with the other legs of their contacts."""
    found = set(some)
    for name in {row.request for row in some} & problem.handed_over:
        own = [row for row in rows if row.request == name]
        for legs in legs_by_contact(problem.request(name), own):
            if found.intersection(legs):
                found.update(legs)
    return found


def has_begun(problem: Problem, contact: Contact, now: int | None) -> bool:
    """Return whether the contact's setup starts before ``now``."""
    return now is not None and contact.start - problem.request(contact.request).setup_s < now


def standing_locks(problem: Problem) -> frozenset[Contact]:
    """Return the locks that a later run must be told of. It can tell by itself what is booked, or has begun."""
    locked = locked_in_horizon(problem)
    begun = [contact for contact in locked if has_begun(problem, contact, problem.constraints.frozen_until)]
    standing = set(locked) - with_all_legs(problem, begun, locked) - problem.booked
    return frozenset([*earlier(problem), *standing])


def whole_plan(problem: Problem, contacts: Iterable[Contact]) -> Schedule:
    """Make a schedule of a solver's contacts and the `uncounted` ones, with its locks and bookings marked."""
    inherited = set(uncounted(problem))
    contacts = [*inherited, *(contact for contact in contacts if contact not in inherited)]
    failed = set(problem.constraints.failed).difference(contacts)
    marks: dict[Contact, Status] = dict.fromkeys(set(problem.constraints.refused) - problem.booked, "refused")
    marks |= dict.fromkeys(problem.requested, "requested")
    return Schedule(contacts, locked=standing_locks(problem), booked=problem.booked, failed=failed, marks=marks)


def with_locks_of(problem: Problem, schedule: Schedule) -> Problem:
    """Return the problem with the locks that a schedule marks too. Unknown names are left to the checker."""
    problem = with_bookings_of(problem, schedule)
    constraints = problem.constraints
    locked = with_all_legs(problem, schedule.locked, schedule.contacts)
    added = [each for each in sorted(locked - set(constraints.locked)) if is_known(problem, each)]
    if not added:
        return problem
    constraints = replace(constraints, locked=(*constraints.locked, *added), booked=tuple(sorted(problem.booked)))
    return replace(problem, constraints=constraints)


def with_bookings_of(problem: Problem, schedule: Schedule) -> Problem:
    """Return the problem with a schedule's failed and refused contacts, and with its bookings as it has them.

    Each booking keeps the antenna and the request that it has there. A past contact that is marked as booked stays so,
    even if the scenario no longer lists it.
    """
    scenario = problem.scenario
    constraints = problem.constraints
    if not (scenario.bookings or schedule.booked or schedule.failed or schedule.marks):
        return problem
    known = [each for each in schedule if is_known(problem, each)]
    now = max(constraints.now or 0, scenario.start)
    listed = Bookings(problem.requests, scenario, problem.windows).among([*constraints.booked, *known])
    flown = [each for each in known if each in schedule.booked and each.start < now]
    booked = {*constraints.booked, *listed.values(), *flown}
    failed = {*constraints.failed, *schedule.failed}
    refused = {*constraints.refused, *(each for each in schedule.marked("refused") if is_known(problem, each))}
    if booked == problem.booked and failed == set(constraints.failed) and refused == set(constraints.refused):
        return problem
    constraints = replace(
        constraints, booked=tuple(sorted(booked - failed)), failed=tuple(sorted(failed)), refused=tuple(sorted(refused))
    )
    return replace(problem, constraints=constraints)


def is_known(problem: Problem, contact: Contact) -> bool:
    """Return whether the problem has the contact's request and antennas. A retired antenna has only its past."""
    has_request = contact.request in problem.request_index or contact.request.endswith(NO_REQUEST)
    return has_request and all(problem.scenario.has_antenna(name, contact.start) for name in contact.antennas)


def history(problem: Problem) -> dict[Contact, tuple[Direction, ...]]:
    """Return the past contacts and the bookings, which our windows do not judge, with the quotas that each may use.

    That is the direction of the window which each overlaps most. Windows cannot undo such a contact, so it counts
    against either quota if no window overlaps it, if two of different direction tie, or if earlier contacts have
    used that quota up.
    """
    now = problem.constraints.frozen_until
    used = Counter[tuple[str, int, Direction | None]]()
    found: dict[Contact, tuple[Direction, ...]] = {}
    locked = locked_in_horizon(problem)
    for contact in sorted({*starting_before(problem, locked, now or 0), *problem.booked.intersection(locked)}):
        request = problem.request(contact.request)
        quotas = dict(zip(DIRECTIONS, request.quotas, strict=True))
        direction = clear_direction(problem, contact) if request.directional else None
        quota = request.name, periods(request, problem.scenario).of(contact.start), direction
        if direction and used[quota] < quotas[direction]:
            used[quota] += 1
            found[contact] = (direction,)
        else:
            found[contact] = DIRECTIONS
    return found


def windows_during(problem: Problem, windows: Windows, contact: Contact) -> list[Window]:
    """Return those of the ``windows`` that overlap a contact, and are open to its request on its antennas."""
    scenario = problem.scenario
    request = problem.request(contact.request)
    antennas = tuple(sorted(scenario.antenna_index[name] for name in contact.antennas))
    overlapping = windows.during(request.satellite, request.name, contact.start, contact.end)
    return [window for window in overlapping if antennas in (scenario.resolve(window.station) or [])]


def clear_direction(problem: Problem, contact: Contact) -> Direction | None:
    """Return the direction of the window that a contact overlaps most, or None if there is no one such direction."""
    windows = windows_during(problem, problem.scenario.windows, contact)
    most_s = max((overlap_s(window, contact) for window in windows), default=0)
    directions = {window.direction for window in windows if overlap_s(window, contact) == most_s}
    return directions.pop() if len(directions) == 1 else None
