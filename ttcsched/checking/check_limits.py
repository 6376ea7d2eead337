"""For the checker: a user's own limits."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ttcsched.checking.violation import Violation
from ttcsched.model.errors import some
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule


def limits(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """Locked contacts count toward a limit, but they stand even where they pass it by themselves."""
    if not problem.scenario.limits:
        return
    locked = set(problem.locked)
    used = Counter[int]()
    users = defaultdict[int, list[Contact]](list)
    for contact in (each for each in schedule if each not in locked):
        for limit, amount in problem.limits_used([contact]).items():
            used[limit] += amount
            users[limit].append(contact)
    for limit in sorted(used):
        room = problem.limit_room[limit]
        if used[limit] > room:
            own = problem.limits
            message = f"the limit {own.names[limit]} allows {own.text(limit, room)}"
            if room < own.at_most[limit]:
                message += " beside the past, the locks and the bookings"
            message += f", but the plan has {own.text(limit, used[limit])}: {some(map(str, users[limit]), 3)}"
            yield Violation("limit", message, tuple(users[limit]))
