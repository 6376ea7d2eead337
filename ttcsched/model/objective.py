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


class Level(NamedTuple):
    """``measure`` is the objective within a ``tier``, or else ``spare``, ``cost`` (below zero) or ``elevation``."""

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
    if not problem.requests:  # A roll can find that all has been served.
        return [Level(problem.objective, 0, Fraction(1))]
    priorities = tier_priorities(problem)
    total = sum(priorities.values())
    are_totals = problem.objective != "satisfaction"
    tiers = [
        Level(problem.objective, tier, Fraction(1) if are_totals else priorities[tier] / total) for tier in priorities
    ]
    spare = [Level("spare")] * any(request.spare_contacts for request in problem.requests)
    return sorted(tiers, reverse=True) + spare + ([Level(problem.prefer)] if problem.prefer else [])


def amount(request: Request, contacts: Sequence[Contact]) -> int:
    """Contacts, spare ones too, or seconds for an elastic request."""
    contacts = whole_contacts(request, contacts)
    return amount_s(contacts) if request.elastic else len(contacts)


def amount_s(contacts: Iterable[Contact]) -> int:
    return sum(contact.duration_s for contact in contacts)


def tracked_s(problem: Problem, request: Request, rows: Sequence[Contact]) -> int:
    """What these rows add to the objective ``hours``."""
    return served(problem, request, rows) if request.elastic else amount_s(whole_contacts(request, rows))


def spares(problem: Problem, request: Request, contacts: Sequence[Contact]) -> list[int]:
    """How many of these contacts are spare, in each period that has any."""
    own = by_period(request, problem.scenario, contacts) if request.spare_contacts else ()
    beyond = (len(each) - periods(request, problem.scenario).asked(period) for period, each in enumerate(own))
    return [count for count in beyond if count > 0]


def counted_rows(problem: Problem, schedule: Schedule) -> dict[str, list[Contact]]:
    """Return the contacts of the horizon that decide what each request gets: those of its `Problem.sources_of`."""
    own = in_horizon(problem, schedule).by_request()
    found = dict(own)
    for request in (each.request for each in problem.recorders.values()):
        if rows := [row for name in problem.sources_of(request) for row in own.get(name, ())]:
            found[request.name] = sorted(rows)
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
    """Its contacts without the spare ones, its seconds up to each total, or its whole megabytes."""
    if request.has_recorder:
        return _as_told(problem, request, sum(recorder_amounts(problem, request, contacts)))
    if request.elastic and problem.booked:
        own = periods(request, problem.scenario)
        parts = by_period(request, problem.scenario, contacts)
        return sum(min(amount_s(each), own.asked(period)) for period, each in enumerate(parts))
    return amount(request, contacts) - sum(spares(problem, request, contacts))


def wanted(problem: Problem, request: Request) -> int:
    """The most that it could be `served`."""
    if request.has_recorder:
        return _as_told(problem, request, problem.recorders[problem.request_index[request.name]].total)
    return asked(request, problem.scenario)


def _as_told(problem: Problem, request: Request, amount: int) -> int:
    return int(amount * problem.recorders[problem.request_index[request.name]].unit * (1000 if request.is_data else 1))


def spare_worth(request: Request, count: int) -> int:
    """The first spare contact of a period is worth ``spare_contacts``, and each later one is worth 1 less."""
    return count * (2 * request.spare_contacts + 1 - count) // 2


def spare_unit(problem: Problem, request: Request) -> Fraction:
    """What a worth of 1 adds to the request's share of its spare contacts."""
    return Fraction(1, spare_worth(request, request.spare_contacts) * periods(request, problem.scenario).number)


def spare_priorities(problem: Problem) -> Fraction:
    return sum((as_written(r.priority) for r in problem.requests if r.spare_contacts), Fraction(0))


def share(problem: Problem, request: Request, contacts: Sequence[Contact]) -> Fraction:
    """How much of what a request asks for these contacts give it (rules 9 and 11)."""
    scenario = problem.scenario
    if request.has_recorder:
        total = problem.recorders[problem.request_index[request.name]].total
        got = Fraction(sum(recorder_amounts(problem, request, contacts)), max(total, 1))
    else:
        got = Fraction(served(problem, request, contacts), asked(request, scenario))
    due, end = watched(request, scenario)
    return got if due == end else (got + 1 - Fraction(overdue_s(request, scenario, contacts), end - due)) / 2


def profit(problem: Problem, request: Request, contact: Contact) -> Fraction:
    """Return what a contact adds to the objective ``profit``."""
    worth = problem.worths.of(request, contact.antennas, contact.start, contact.end)
    return as_written(request.priority) * as_written(worth)


def bill(problem: Problem, contact: Contact) -> dict[str, Fraction]:
    """What each of a contact's antennas charges by its tariff."""
    scenario = problem.scenario
    found = {}
    for name in contact.antennas:
        index = scenario.antenna_index[name]
        per_second, per_contact = scenario.tariffs[index]
        found[name] = per_second * max(contact.duration_s, scenario.provider_of[index].min_billed_s) + per_contact
    return found


def fixed_value(problem: Problem, level: Level) -> Fraction:
    """What every schedule has in a level, beside what the choices of a search gain."""
    return -open_account(problem).settled if level.measure == "cost" else Fraction(0)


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
        return -total_bill(problem.scenario, [*schedule, *idle_bookings(problem), *billed_failures(problem)])
    if level.measure == "elevation":
        return _height(problem, schedule)
    own = [(problem.request(name), contacts) for name, contacts in counted_rows(problem, schedule).items()]
    if level.measure == "spare":
        counts = ((r, count) for r, contacts in own for count in spares(problem, r, contacts))
        worth = sum(as_written(r.priority) * spare_unit(problem, r) * spare_worth(r, count) for r, count in counts)
        return worth / spare_priorities(problem)
    own = [(request, contacts) for request, contacts in own if request.tier == level.tier]
    if level.measure == "hours":
        return Fraction(sum(tracked_s(problem, request, contacts) for request, contacts in own), 3600)
    if level.measure == "profit":
        return sum((profit(problem, request, each) for request, contacts in own for each in contacts), Fraction(0))
    assert level.tier is not None
    total = sum(as_written(r.priority) * share(problem, r, contacts) for r, contacts in own)
    return total / tier_priorities(problem)[level.tier] if own else Fraction(0)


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
    contacts, asked_s, served_s = counted_rows(problem, schedule), dict[str, float](), dict[str, float]()
    for index, request in enumerate(problem.requests):
        mission, each_s = request.mission or request.satellite, 1.0 if request.elastic else request.duration_s
        if request.is_data:  # A megabyte counts for the time that it takes at the best rate.
            each_s = 1 / max(float(1000 * max(problem.recorders[index].speeds) * problem.recorders[index].unit), 1e-9)
        asked_s[mission] = asked_s.get(mission, 0) + each_s * wanted(problem, request)
        served_s[mission] = served_s.get(mission, 0) + each_s * served(problem, request, contacts.get(request.name, []))
    unserved = {name: 1 - served_s[name] / total_s if total_s else 0.0 for name, total_s in asked_s.items()}
    shares = list(unserved.values()) or [0.0]
    return Fairness(math.sqrt(sum(u * u for u in shares) / len(shares)), max(shares), unserved)
