"""O: the value of a schedule, in exact arithmetic."""

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule

_MAX_UNITS = 2**32


def share(request: Request, contacts: list[Contact]) -> Fraction:
    """How much of what a request asks for these contacts give it."""
    if request.elastic:
        return Fraction(sum(contact.duration_s for contact in contacts), request.duration_s)
    return Fraction(len(contacts), request.tasks)


def task_worth(problem: Problem) -> list[Fraction]:
    """What one contact of each request adds to satisfaction (rule 9)."""
    priorities = [Fraction(str(request.priority)) for request in problem.requests]
    total = sum(priorities)
    return [p / (total * request.tasks) for p, request in zip(priorities, problem.requests, strict=True)]


def exact_value(problem: Problem, schedule: Schedule) -> Fraction:
    if problem.objective == "hours":
        return Fraction(sum(contact.duration_s for contact in schedule), 3600)
    worth = task_worth(problem)
    counts = Counter(contact.request for contact in schedule)
    return sum((worth[problem.request_index[name]] * count for name, count in counts.items()), Fraction(0))


def units_per_value(problem: Problem) -> int:
    """The objective's grid: solvers count value in whole units, this many to 1.

    Where the exact grid would be too fine, solvers round each contact's worth up, which keeps bounds valid.
    """
    if problem.objective == "hours":
        return 3600
    return min(math.lcm(*(worth.denominator for worth in task_worth(problem))), _MAX_UNITS)


def has_exact_units(problem: Problem) -> bool:
    """Whether every value is a whole number of units, so that nothing is rounded up."""
    return units_per_value(problem) < _MAX_UNITS


class Fairness(NamedTuple):
    """Each mission's unserved share U of what it asked for, with their root mean square and maximum."""

    u_rms: float
    u_max: float
    unserved: dict[str, float]


def fairness(problem: Problem, schedule: Schedule) -> Fairness:
    """U by mission. A request without a mission belongs to its satellite's."""
    contacts = schedule.by_request()
    asked: dict[str, int] = Counter()
    served: dict[str, float] = {}
    for request in problem.requests:
        mission, asked_s = request.mission or request.satellite, request.duration_s * request.tasks
        asked[mission] += asked_s
        served[mission] = served.get(mission, 0) + float(asked_s * share(request, contacts.get(request.name, [])))
    unserved = {mission: 1 - served[mission] / asked[mission] for mission in asked}
    shares = list(unserved.values())
    return Fairness(math.sqrt(sum(u * u for u in shares) / len(shares)), max(shares), unserved)
