"""The objective in whole units, term by term: what solvers maximise, and what a certificate's prices are about.

Each level has a weight, the units that a value of 1 is worth there. Every term is rounded up, which keeps bounds valid.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ttcsched.model.objective import (
    ELEVATION_S,
    Level,
    as_written,
    levels,
    spare_priorities,
    spare_unit,
    tier_priorities,
    tracked_s,
)
from ttcsched.model.periods import asked, watched
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, whole_contacts
from ttcsched.model.times import steps_up
from ttcsched.model.worths import most_profit

FINEST_GRID = 2**32
"""Gains are rounded to this grid at the finest."""
NO_GRID = 2**200
"""This stands for any grid that is finer still."""
_MOST_PROFIT_UNITS = 2**42


class Terms(NamedTuple):
    """What one request gains for each of these."""

    contact: Fraction = Fraction(0)
    second: Fraction = Fraction(0)
    in_touch_s: Fraction = Fraction(0)
    """Each second that would be overdue without a contact, and is not."""
    datum: Fraction = Fraction(0)
    """Each unit of its recorder that a request with one gets. Its seconds then gain nothing by themselves."""


class ExactTerms(NamedTuple):
    levels: list[Level]
    terms: list[Terms]
    grids: list[int]
    """For each level, any of its terms times this is whole."""
    value_grids: list[int]
    """For each level, a value times this is whole. It is coarser where seconds come only as whole contacts."""


_KNOWN = WeakKeyDictionary[Problem, ExactTerms]()


def exact_terms(problem: Problem) -> ExactTerms:
    if problem not in _KNOWN:
        own = levels(problem)
        terms = _terms(problem)
        grids = [min(_grid(problem, level, terms), NO_GRID) for level in own]
        by_contact = [_by_contact(problem, *each) for each in zip(problem.requests, terms, strict=True)]
        value_grids = [min(_grid(problem, level, by_contact), NO_GRID) for level in own]
        _KNOWN[problem] = ExactTerms(own, terms, grids, value_grids)
    return _KNOWN[problem]


def finest_grid(problem: Problem) -> int:
    """Return the most units that a value of 1 may have. A large profit has fewer, so that its sums stay exact."""
    if problem.objective != "profit":
        return FINEST_GRID
    return int(min(_MOST_PROFIT_UNITS / max(most_profit(problem.requests, problem.scenario), 1), FINEST_GRID))


class Gains:
    """What each choice gains, in whole units. The lists go by request, except for the ``tariffs``."""

    def __init__(self, problem: Problem, weights: Sequence[int] | None = None) -> None:
        """The ``weights`` are those of the first levels. Later levels count for nothing."""
        self.levels, terms, self.grids, self.value_grids = exact_terms(problem)
        self.weights = tuple(weights or [min(self.grids[0], finest_grid(problem))])
        self.exact = all(weight % grid == 0 for weight, grid in zip(self.weights, self.grids, strict=False))
        """Whether nothing is rounded."""
        weighted = list(zip(self.levels, self.weights, strict=False))
        of_tier = {level.tier: weight for level, weight in weighted}
        of_measure = {level.measure: weight for level, weight in weighted}
        self._terms = terms
        self._weight = [of_tier.get(request.tier, 0) for request in problem.requests]

        self.contact = self._rounded_up(each.contact for each in terms)
        """A spare contact does not gain this."""
        self.second = self._rounded_up(each.second for each in terms)
        self.in_touch_s = self._rounded_up(each.in_touch_s for each in terms)
        self.datum = {index: terms[index].datum * self._weight[index] for index in problem.recorders}
        """Only a request with a recorder has this. It is not rounded, but what the request gains in all is."""
        self.spare = [0] * len(terms)
        """What a spare contact gains, for each unit of its `spare_worth`."""
        if of_measure.get("spare"):
            self.spare = [math.ceil(term * of_measure["spare"]) for term in _spare_terms(problem)]

        self.money = of_measure.get("cost", 0)
        """What one unit of the currency takes."""
        self.tariffs = [[math.floor(cost * self.money) for cost in tariff] for tariff in problem.scenario.tariffs]
        """What each antenna takes for a second and for a contact."""
        self.height = steps_up(of_measure.get("elevation", 0), 100)
        """What a contact gains for each hundredth of a degree of its pass."""
        self.height_s = steps_up(of_measure.get("elevation", 0), 100 * ELEVATION_S)
        """What a second of an elastic request gains for that."""

    def _rounded_up(self, terms: Iterable[Fraction]) -> list[int]:
        """Return each request's term times the weight of its tier."""
        pairs = zip(terms, self._weight, strict=True)
        return [steps_up(term.numerator * weight, term.denominator) for term, weight in pairs]

    @property
    def units(self) -> int:
        """The units of a value of 1 in the last level that counts."""
        return self.weights[-1]

    @property
    def level(self) -> Level:
        return self.levels[len(self.weights) - 1]

    def profit(self, request: int, worth: float) -> int:
        """Return what a contact gains in a window of this worth. At a worth of 1, that is its ``contact``."""
        return math.ceil(self._terms[request].contact * self._weight[request] * as_written(worth))

    def counts(self, request: int) -> bool:
        """Return whether a contact can gain the request anything."""
        own = self.datum.get(request), self.contact[request], self.second[request], self.spare[request]
        return any(own) or self.height > 0


def _terms(problem: Problem) -> list[Terms]:
    """Return what each request gains, in the value of its own tier."""
    if problem.objective == "hours":
        hour = Fraction(1, 3600)
        return [Terms(datum=hour) if each.has_recorder else Terms(second=hour) for each in problem.requests]
    if problem.objective == "profit":
        return [Terms(contact=as_written(each.priority)) for each in problem.requests]
    totals = tier_priorities(problem)
    return [
        _terms_of_share(problem, index, as_written(request.priority) / totals[request.tier])
        for index, request in enumerate(problem.requests)
    ]


def _terms_of_share(problem: Problem, index: int, in_full: Fraction) -> Terms:
    """Divide what a request's whole share gains. With a longest silence, half of that is for its time in touch."""
    request = problem.requests[index]
    due, end = watched(request, problem.scenario)
    for_service = in_full
    in_touch_s = Fraction(0)
    if due < end:
        for_service = in_full / 2
        in_touch_s = in_full / 2 / (end - due)
    if request.has_recorder:
        return Terms(datum=for_service / max(problem.recorders[index].total, 1), in_touch_s=in_touch_s)
    each = for_service / asked(request, problem.scenario)
    if request.elastic:
        return Terms(second=each, in_touch_s=in_touch_s)
    if request.is_interval:  # A contact that is handed over gains as its seconds do.
        return Terms(second=each / request.length_s, in_touch_s=in_touch_s)
    return Terms(contact=each, in_touch_s=in_touch_s)


def _by_contact(problem: Problem, request: Request, terms: Terms) -> Terms:
    """Return the terms of a counted request with handovers for a whole contact. Under ``hours``, a booking has any."""
    if request.is_interval and not request.elastic and problem.objective == "satisfaction":
        return terms._replace(contact=terms.second * request.length_s, second=Fraction(0))
    return terms


def _spare_terms(problem: Problem) -> list[Fraction]:
    total = spare_priorities(problem)
    return [
        as_written(each.priority) * spare_unit(problem, each) / total if each.spare_contacts else Fraction(0)
        for each in problem.requests
    ]


def money_grid(scenario: Scenario) -> int:
    """Return a number that makes any bill whole, if it is multiplied by it."""
    fees = (period.fees for period in scenario.billing_periods)
    return math.lcm(*(cost.denominator for costs in (*scenario.tariffs, *fees) for cost in costs))


def _grid(problem: Problem, level: Level, terms: list[Terms]) -> int:
    if level.measure == "cost":
        return money_grid(problem.scenario)
    if level.measure == "elevation":
        return 100 * (ELEVATION_S if problem.elastic else 1)
    if level.measure == "spare":
        return math.lcm(*{term.denominator for term in _spare_terms(problem)})
    own = (each for request, each in zip(problem.requests, terms, strict=True) if request.tier == level.tier)
    grid = math.lcm(*{term.denominator for each in own for term in each})
    if level.measure == "profit":
        worths = set(problem.scenario.windows.worth.tolist())
        return grid * math.lcm(*{as_written(worth).denominator for worth in worths})
    return grid


def gaining_s(problem: Problem, request: Request, rows: Sequence[Contact]) -> int:
    """Return the seconds for which an interval request gains. The overlap of two legs counts once."""
    if request.has_recorder:
        return 0
    if request.elastic or problem.objective == "hours":
        return tracked_s(problem, request, rows)
    return len(whole_contacts(request, rows)) * request.length_s
