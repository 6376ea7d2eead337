"""O: the value of a schedule, in exact arithmetic.

A problem has levels, of which an earlier one always comes first: its tiers from the highest down, and then what it
prefers. Most problems have one.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ttcsched.model.history import in_horizon
from ttcsched.model.passes import hundredths
from ttcsched.model.periods import asked, overdue_s, watched
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule

ELEVATION_S = 600
"""For ``prefer = "elevation"``, this much of an elastic request's time counts as one contact."""


class Level(NamedTuple):
    """``measure`` is the objective within a ``tier``, or else ``cost`` or ``elevation``. A cost counts below zero."""

    measure: str
    tier: int | None = None
    weight: Fraction = Fraction(0)
    """What a value of 1 here adds to the objective over all requests."""

    @property
    def name(self) -> str:
        return self.measure if self.tier is None else f"tier {self.tier}"

    @property
    def sign(self) -> int:
        """What turns its value into the figure that people read."""
        return -1 if self.measure == "cost" else 1


@lru_cache(maxsize=4096)
def as_written(number: float) -> Fraction:
    """0.1 is a tenth, and not the float that is nearest to it."""
    return Fraction(str(number))


def tier_priorities(problem: Problem) -> dict[int, Fraction]:
    """The sum of the priorities in each tier."""
    totals = defaultdict[int, Fraction](Fraction)
    for (tier, priority), count in Counter((request.tier, request.priority) for request in problem.requests).items():
        totals[tier] += count * as_written(priority)
    return totals


def levels(problem: Problem) -> list[Level]:
    priorities = tier_priorities(problem)
    total, by_hours = sum(priorities.values()), problem.objective == "hours"
    tiers = [
        Level(problem.objective, tier, Fraction(1) if by_hours else priorities[tier] / total) for tier in priorities
    ]
    return sorted(tiers, reverse=True) + ([Level(problem.prefer)] if problem.prefer else [])


def amount(request: Request, contacts: Sequence[Contact]) -> int:
    """Contacts, or seconds for an elastic request."""
    return sum(contact.duration_s for contact in contacts) if request.elastic else len(contacts)


def share(problem: Problem, request: Request, contacts: Sequence[Contact]) -> Fraction:
    """How much of what a request asks for these contacts give it (rules 9 and 11)."""
    scenario = problem.scenario
    served, (due, end) = Fraction(amount(request, contacts), asked(request, scenario)), watched(request, scenario)
    return served if due == end else (served + 1 - Fraction(overdue_s(request, scenario, contacts), end - due)) / 2


def bill(problem: Problem, contact: Contact) -> dict[str, Fraction]:
    """What each of a contact's antennas charges."""
    tariffs = {name: problem.scenario.tariffs[problem.scenario.antenna_index[name]] for name in contact.antennas}
    return {name: second * contact.duration_s + each for name, (second, each) in tariffs.items()}


def level_values(problem: Problem, schedule: Schedule) -> tuple[Fraction, ...]:
    """Of two schedules, the one with the larger tuple is the better."""
    return tuple(_level_value(problem, level, schedule) for level in levels(problem))


def exact_value(problem: Problem, schedule: Schedule) -> Fraction:
    """The objective over all requests, whatever their tier."""
    return sum(
        (each.weight * _level_value(problem, each, schedule) for each in levels(problem) if each.weight), Fraction(0)
    )


def _level_value(problem: Problem, level: Level, schedule: Schedule) -> Fraction:
    schedule = in_horizon(problem, schedule)
    if level.measure == "cost":
        return -sum((cost for contact in schedule for cost in bill(problem, contact).values()), Fraction(0))
    if level.measure == "elevation":
        return _height(problem, schedule)
    served = [(problem.request(name), contacts) for name, contacts in schedule.by_request().items()]
    served = [(request, contacts) for request, contacts in served if request.tier == level.tier]
    if level.measure == "hours":
        return Fraction(sum(contact.duration_s for _, contacts in served for contact in contacts), 3600)
    assert level.tier is not None
    total = sum(as_written(r.priority) * share(problem, r, contacts) for r, contacts in served)
    return total / tier_priorities(problem)[level.tier]


def _height(problem: Problem, schedule: Schedule) -> Fraction:
    peaks = hundredths(np.array(problem.passes.peaks_of(problem.request, schedule.contacts), np.float64)).tolist()
    counted_s = (c.duration_s if problem.request(c.request).elastic else ELEVATION_S for c in schedule)
    return Fraction(sum(peak * length_s for peak, length_s in zip(peaks, counted_s, strict=True)), 100 * ELEVATION_S)


class Fairness(NamedTuple):
    """Each mission's unserved share U of what it asked for, with their root mean square and maximum."""

    u_rms: float
    u_max: float
    unserved: dict[str, float]


def fairness(problem: Problem, schedule: Schedule) -> Fairness:
    """U by mission. A request without a mission belongs to its satellite's."""
    contacts, asked_s, served_s = in_horizon(problem, schedule).by_request(), dict[str, int](), dict[str, int]()
    for request in problem.requests:
        mission, each_s = request.mission or request.satellite, 1 if request.elastic else request.duration_s
        asked_s[mission] = asked_s.get(mission, 0) + each_s * asked(request, problem.scenario)
        served_s[mission] = served_s.get(mission, 0) + each_s * amount(request, contacts.get(request.name, []))
    unserved = {mission: 1 - served_s[mission] / asked_s[mission] for mission in asked_s}
    shares = list(unserved.values())
    return Fairness(math.sqrt(sum(u * u for u in shares) / len(shares)), max(shares), unserved)
