"""What a plan inherits: history, and the contacts from before its horizon. These are their only definitions."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact
from ttcsched.model.windows import DIRECTIONS, Direction


def earlier(problem: Problem) -> list[Contact]:
    """The locked contacts that start before the horizon. They are in no period, and add to no value or bill."""
    return starting_before(problem, problem.constraints.locked, problem.scenario.start)


def starting_before(problem: Problem, rows: Collection[Contact], time: int) -> list[Contact]:
    """The rows of the contacts that start before this time, with all their legs."""
    found = with_all_legs(problem, [row for row in rows if row.start < time], rows)
    return [row for row in rows if row in found]


def locked_in_horizon(problem: Problem) -> list[Contact]:
    """The other locked contacts, which count as any contact does."""
    inherited = set(earlier(problem))
    return [contact for contact in problem.constraints.locked if contact not in inherited]


def in_horizon(problem: Problem, schedule: Schedule) -> Schedule:
    """The contacts that count: all but those that start before the horizon."""
    if not schedule.contacts or schedule.contacts[0].start >= problem.scenario.start:
        return schedule
    inherited = set(starting_before(problem, schedule.contacts, problem.scenario.start))
    return Schedule(contact for contact in schedule if contact not in inherited)


def with_all_legs(problem: Problem, some: Collection[Contact], rows: Collection[Contact]) -> set[Contact]:
    """Some of these rows, and the other legs of their contacts."""
    found = set(some)
    for request in (problem.request(name) for name in {row.request for row in some} & problem.handed_over):
        for legs in legs_by_contact(request, (row for row in rows if row.request == request.name)):
            found.update(legs if found.intersection(legs) else ())
    return found


def has_begun(problem: Problem, contact: Contact, now: int | None) -> bool:
    """Whether the contact's setup starts before ``now``."""
    return now is not None and contact.start - problem.request(contact.request).setup_s < now


def standing_locks(problem: Problem) -> frozenset[Contact]:
    """The locks that a later run must be told of: it can tell by itself which of the horizon's contacts have begun."""
    locked = locked_in_horizon(problem)
    begun = with_all_legs(problem, [c for c in locked if has_begun(problem, c, problem.constraints.now)], locked)
    return frozenset([*earlier(problem), *set(locked) - begun])


def whole_plan(problem: Problem, contacts: Iterable[Contact]) -> Schedule:
    """A solver's contacts as a schedule: with those from before the horizon, and with its locks marked."""
    inherited = set(earlier(problem))
    return Schedule([*inherited, *(c for c in contacts if c not in inherited)], locked=standing_locks(problem))


def with_locks_of(problem: Problem, schedule: Schedule) -> Problem:
    """The problem in which the contacts that a schedule marks are locked too. Unknown names are left to the checker."""
    constraints, locked = problem.constraints, with_all_legs(problem, schedule.locked, schedule.contacts)
    marked = [c for c in sorted(locked - set(constraints.locked)) if is_known(problem, c)]
    return (
        replace(problem, constraints=replace(constraints, locked=(*constraints.locked, *marked))) if marked else problem
    )


def is_known(problem: Problem, contact: Contact) -> bool:
    """Whether the problem has the contact's request and antennas."""
    return contact.request in problem.request_index and set(contact.antennas) <= problem.scenario.antenna_index.keys()


def history(problem: Problem) -> dict[Contact, tuple[Direction, ...]]:
    """Each locked contact of the horizon that starts before ``now``, with the directions whose quota it may use.

    That is the direction of the window which it overlaps most. Today's windows cannot undo the past, so it counts
    against either quota if no window overlaps it, if two of different direction tie, or if earlier contacts have
    used that quota up.
    """
    now, used = problem.constraints.now, Counter[tuple[str, int, Direction | None]]()
    found: dict[Contact, tuple[Direction, ...]] = {}
    for contact in sorted(starting_before(problem, locked_in_horizon(problem), now or 0)):
        request = problem.request(contact.request)
        quotas = dict(zip(DIRECTIONS, request.quotas, strict=True))
        direction = _clear_direction(problem, request, contact) if request.directional else None
        quota = request.name, periods(request, problem.scenario).of(contact.start), direction
        if direction and used[quota] < quotas[direction]:
            used[quota] += 1
            found[contact] = (direction,)
        else:
            found[contact] = DIRECTIONS
    return found


def _clear_direction(problem: Problem, request: Request, contact: Contact) -> Direction | None:
    scenario = problem.scenario
    antennas = tuple(sorted(scenario.antenna_index[name] for name in contact.antennas))
    own = scenario.windows.open_to(request.satellite, request.name)
    own = own[(scenario.windows.start[own] < contact.end) & (scenario.windows.end[own] > contact.start)]
    shared = [
        (min(window.end, contact.end) - max(window.start, contact.start), window.direction)
        for window in (scenario.windows[index] for index in own)
        if antennas in (scenario.resolve(window.station) or [])
    ]
    most_s = max((length_s for length_s, _ in shared), default=0)
    directions = {direction for length_s, direction in shared if length_s == most_s}
    return directions.pop() if len(directions) == 1 else None
