"""The objective: the value of a schedule, in exact arithmetic.

A problem has levels, of which an earlier one always comes first: its tiers from the highest down, its spare
contacts, and then what it prefers. Most problems have one.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ttcsched.model.accounts.bills import billed_failures, open_account, total_bill
from ttcsched.model.accounts.sending import Step, follow
from ttcsched.model.history import idle_bookings, in_horizon
from ttcsched.model.passes import hundredths
from ttcsched.model.periods import asked, by_period, overdue_s, periods, watched
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule, whole_contacts

ELEVATION_S = 600
"""For ``prefer = "elevation"``, this much of an elastic request's time counts as one contact."""
_MB_IN_GB = 1000


class Level(NamedTuple):
    """One step of the objective.

    Its ``measure`` is the objective within a ``tier``, or else ``spare``, ``cost`` (below zero) or ``elevation``.
    """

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
    """Return a number as it was typed. So 0.1 is a tenth, and not the float that is nearest to it."""
    return Fraction(str(number))


def tier_priorities(problem: Problem) -> dict[int, Fraction]:
    """Return the sum of the priorities in each tier."""
    totals = defaultdict[int, Fraction](Fraction)
    for (tier, priority), count in Counter((request.tier, request.priority) for request in problem.requests).items():
        totals[tier] += count * as_written(priority)
    return totals


def levels(problem: Problem) -> list[Level]:
    if not problem.requests:  # A roll can find that all has been served.
        return [Level(problem.objective, 0, Fraction(1))]
    priorities = tier_priorities(problem)
    total = sum(priorities.values())
    found = []
    for tier in sorted(priorities, reverse=True):
        weight = priorities[tier] / total if problem.objective == "satisfaction" else Fraction(1)
        found.append(Level(problem.objective, tier, weight))
    if any(request.spare_contacts for request in problem.requests):
        found.append(Level("spare"))
    if problem.prefer:
        found.append(Level(problem.prefer))
    return found


def amount(request: Request, contacts: Sequence[Contact]) -> int:
    """Return the number of these contacts, with the spare ones. For an elastic request, return their seconds."""
    contacts = whole_contacts(request, contacts)
    return amount_s(contacts) if request.elastic else len(contacts)


def amount_s(contacts: Iterable[Contact]) -> int:
    return sum(contact.duration_s for contact in contacts)


def tracked_s(problem: Problem, request: Request, rows: Sequence[Contact]) -> int:
    """Return what these rows add to the objective ``hours``."""
    return served(problem, request, rows) if request.elastic else amount_s(whole_contacts(request, rows))


def spares(problem: Problem, request: Request, contacts: Sequence[Contact]) -> list[int]:
    """Return how many of these contacts are spare, in each period that has any."""
    if not request.spare_contacts:
        return []
    own = periods(request, problem.scenario)
    in_periods = by_period(request, problem.scenario, contacts)
    beyond = (len(in_period) - own.asked(period) for period, in_period in enumerate(in_periods))
    return [count for count in beyond if count > 0]


def counted_rows(problem: Problem, schedule: Schedule) -> dict[str, list[Contact]]:
    """Return the contacts of the horizon that decide what each request gets: those of its `Problem.sources_of`."""
    own = in_horizon(problem, schedule).by_request()
    found = dict(own)
    for recorder in problem.recorders.values():
        rows = [row for name in problem.sources_of(recorder.request) for row in own.get(name, ())]
        if rows:
            found[recorder.request.name] = sorted(rows)
    return found


class _Followed(NamedTuple):
    contacts: tuple[Contact, ...]
    steps: list[Step]


_LAST_FOLLOWED = WeakKeyDictionary[Problem, dict[str, _Followed]]()
"""A result's value, its service and its report all follow each recorder through the same contacts."""


def recorder_steps(problem: Problem, request: Request, contacts: Iterable[Contact]) -> list[Step]:
    """Follow a data request's recorder through the horizon, given its `counted_rows`."""
    contacts = tuple(contacts)
    remembered = _LAST_FOLLOWED.setdefault(problem, {})
    last = remembered.get(request.name)
    if last and last.contacts == contacts:
        return last.steps
    index = problem.request_index[request.name]
    senders = problem.senders[index]
    owned = ((problem.request(contact.request), contact) for contact in contacts)
    steps = follow([problem.recorders[each] for each in senders], owned)[senders.index(index)]
    remembered[request.name] = _Followed(contacts, steps)
    return steps


def recorder_amounts(problem: Problem, request: Request, contacts: Sequence[Contact]) -> list[int]:
    """Return what a recorder's request gets in each period, in its unit. Shared seconds below a minimum are nothing."""
    if request.is_data:
        return [sum(step.sent for step in recorder_steps(problem, request, contacts))]
    recorder = problem.recorders[problem.request_index[request.name]]
    feeds = recorder.feeds((problem.request(contact.request), contact) for contact in contacts)
    own = periods(request, problem.scenario)
    totals_s = [0] * own.number
    for start, end, _ in feeds:
        totals_s[own.of(start)] += end - start
    least_s = request.min_duration_s or 0
    return [min(each, own.asked(period)) if each >= least_s else 0 for period, each in enumerate(totals_s)]


def served(problem: Problem, request: Request, contacts: Sequence[Contact]) -> int:
    """Return what a request gets: its contacts but for spare ones, its seconds up to each total, or its megabytes."""
    if request.has_recorder:
        return _as_told(problem, request, sum(recorder_amounts(problem, request, contacts)))
    if request.elastic and problem.booked:
        own = periods(request, problem.scenario)
        parts = by_period(request, problem.scenario, contacts)
        return sum(min(amount_s(each), own.asked(period)) for period, each in enumerate(parts))
    return amount(request, contacts) - sum(spares(problem, request, contacts))


def wanted(problem: Problem, request: Request) -> int:
    """Return the most that a request could be `served`."""
    if request.has_recorder:
        return _as_told(problem, request, problem.recorders[problem.request_index[request.name]].total)
    return asked(request, problem.scenario)


def _as_told(problem: Problem, request: Request, amount: int) -> int:
    """Turn an amount in a recorder's unit into whole megabytes, or into seconds if it has no data."""
    recorder = problem.recorders[problem.request_index[request.name]]
    return int(amount * recorder.unit * (_MB_IN_GB if request.is_data else 1))


def spare_worth(request: Request, count: int) -> int:
    """Return the worth of a period's spare contacts. The first has ``spare_contacts``, and each later one 1 less."""
    return count * (2 * request.spare_contacts + 1 - count) // 2


def spare_unit(problem: Problem, request: Request) -> Fraction:
    """Return what a worth of 1 adds to the request's share of its spare contacts."""
    return Fraction(1, spare_worth(request, request.spare_contacts) * periods(request, problem.scenario).number)


def spare_priorities(problem: Problem) -> Fraction:
    return sum((as_written(each.priority) for each in problem.requests if each.spare_contacts), Fraction(0))


def share(problem: Problem, request: Request, contacts: Sequence[Contact]) -> Fraction:
    """Return how much of what a request asks for these contacts give it (rules 9 and 11)."""
    scenario = problem.scenario
    if request.has_recorder:
        total = problem.recorders[problem.request_index[request.name]].total
        got = Fraction(sum(recorder_amounts(problem, request, contacts)), max(total, 1))
    else:
        got = Fraction(served(problem, request, contacts), asked(request, scenario))
    due, end = watched(request, scenario)
    if due == end:
        return got
    in_touch = 1 - Fraction(overdue_s(request, scenario, contacts), end - due)
    return (got + in_touch) / 2


def profit(problem: Problem, request: Request, contact: Contact) -> Fraction:
    """Return what a contact adds to the objective ``profit``."""
    worth = problem.worths.of(request, contact.antennas, contact.start, contact.end)
    return as_written(request.priority) * as_written(worth)


def bill(problem: Problem, contact: Contact) -> dict[str, Fraction]:
    """Return what each of a contact's antennas charges by its tariff."""
    scenario = problem.scenario
    found = {}
    for name in contact.antennas:
        index = scenario.antenna_index[name]
        per_second, per_contact = scenario.tariffs[index]
        found[name] = per_second * max(contact.duration_s, scenario.provider_of[index].min_billed_s) + per_contact
    return found


def fixed_value(problem: Problem, level: Level) -> Fraction:
    """Return what every schedule has in a level, beside what the choices of a search gain."""
    return -open_account(problem).settled if level.measure == "cost" else Fraction(0)


def level_values(problem: Problem, schedule: Schedule) -> tuple[Fraction, ...]:
    """Return each level's value. Of two schedules, the one with the larger tuple is the better."""
    return tuple(_level_value(problem, level, schedule) for level in levels(problem))


def exact_value(problem: Problem, schedule: Schedule) -> Fraction:
    """Return the objective over all requests, whatever their tier."""
    tiers = [level for level in levels(problem) if level.weight]
    return sum((level.weight * _level_value(problem, level, schedule) for level in tiers), Fraction(0))


def _level_value(problem: Problem, level: Level, schedule: Schedule) -> Fraction:
    schedule = in_horizon(problem, schedule)
    if level.measure == "cost":
        return -total_bill(problem.scenario, [*schedule, *idle_bookings(problem), *billed_failures(problem)])
    if level.measure == "elevation":
        return _height(problem, schedule)
    own = [(problem.request(name), contacts) for name, contacts in counted_rows(problem, schedule).items()]
    if level.measure == "spare":
        return sum(_spare_value(problem, request, contacts) for request, contacts in own) / spare_priorities(problem)
    assert level.tier is not None
    own = [(request, contacts) for request, contacts in own if request.tier == level.tier]
    if not own:
        return Fraction(0)
    if level.measure == "hours":
        return Fraction(sum(tracked_s(problem, request, contacts) for request, contacts in own), 3600)
    if level.measure == "profit":
        return sum((profit(problem, request, each) for request, contacts in own for each in contacts), Fraction(0))
    total = sum(as_written(request.priority) * share(problem, request, contacts) for request, contacts in own)
    return total / tier_priorities(problem)[level.tier]


def _spare_value(problem: Problem, request: Request, contacts: Sequence[Contact]) -> Fraction:
    worth = sum(spare_worth(request, count) for count in spares(problem, request, contacts))
    return as_written(request.priority) * spare_unit(problem, request) * worth if worth else Fraction(0)


def _height(problem: Problem, schedule: Schedule) -> Fraction:
    """Return the sum of the contacts' peaks, in degrees."""
    peaks = hundredths(np.array(problem.passes.peaks_of(problem.request, schedule.contacts), np.float64)).tolist()
    total = 0
    for contact, peak in zip(schedule, peaks, strict=True):
        total += peak * (contact.duration_s if problem.request(contact.request).elastic else ELEVATION_S)
    return Fraction(total, 100 * ELEVATION_S)


class Fairness(NamedTuple):
    """Each mission's unserved share U of what it asked for, with their root mean square and maximum."""

    u_rms: float
    u_max: float
    unserved: dict[str, float]


def fairness(problem: Problem, schedule: Schedule) -> Fairness:
    """Return how evenly a schedule serves the missions. A request without a mission belongs to its satellite's."""
    contacts = counted_rows(problem, schedule)
    asked_s = defaultdict[str, float](float)
    served_s = defaultdict[str, float](float)
    for request in problem.requests:
        mission = request.mission or request.satellite
        unit_s = _unit_s(problem, request)
        asked_s[mission] += unit_s * wanted(problem, request)
        served_s[mission] += unit_s * served(problem, request, contacts.get(request.name, []))
    unserved = {name: 1 - served_s[name] / total_s if total_s else 0.0 for name, total_s in asked_s.items()}
    shares = list(unserved.values()) or [0.0]
    return Fairness(math.sqrt(sum(u * u for u in shares) / len(shares)), max(shares), unserved)


def _unit_s(problem: Problem, request: Request) -> float:
    """Return the seconds that one of what a request is `served` counts for. A megabyte goes by the best rate."""
    if request.is_data:
        recorder = problem.recorders[problem.request_index[request.name]]
        return 1 / max(float(_MB_IN_GB * max(recorder.speeds) * recorder.unit), 1e-9)
    return 1.0 if request.elastic else request.length_s
