"""A problem as the solvers see it, and a schedule as they hold it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.billing import billing_of
from ttcsched.kernels.busy import busy_time
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.intervals import Intervals, intervals_of
from ttcsched.kernels.limits import Placed, total_of, uses_of
from ttcsched.kernels.money import Items, items_of, money_of
from ttcsched.kernels.occupancy import free_beside
from ttcsched.kernels.recorders import Downlinks, recorders_of
from ttcsched.kernels.spans import Part, with_spans
from ttcsched.model.arrays import Array, stack, take
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER

INVALID = -(2**62)
"""The value of a solution that breaks the budget, a limit, or the totals of a request that shares contacts."""


class Solution(NamedTuple):
    selection: Array
    """The candidates that it takes, in rising order."""
    placement: Array = Part.zeros(0)
    """Its parts."""


class Amounts(NamedTuple):
    """A number for each thing that a solution chooses."""

    contact: Array
    """For each candidate."""
    second: Array
    """For a second in each span."""
    part: Array
    """For a part in each span."""
    route: Array
    """For each of the relaxation's `routed_contacts`."""


@dataclass(frozen=True, eq=False)
class Instance:
    """The choices of a problem, or of some of its requests, with the gains of one goal.

    An enumerated request chooses among its ``candidates``, and an interval request places parts in the spans of the
    ``intervals``. Either may be empty. An instance never changes, and its methods return new ones.
    """

    candidates: Candidates
    intervals: Intervals

    @property
    def problem(self) -> Problem:
        return self.candidates.problem

    @property
    def goal(self) -> Goal:
        return self.candidates.goal

    @cached_property
    def requests(self) -> Array:
        """The requests that have a candidate or a span."""
        return np.union1d(self.candidates.requests, self.intervals.span_request)

    def requests_with(self, rules: Rule, without: Rule = Rule.NONE) -> Array:
        """Return those of its `requests` that have any of these ``rules``, and none of those ``without``."""
        return np.intersect1d(self.requests, np.array(self.problem.requests_with(rules, without), np.int64))

    # Solutions.

    def solution_of(self, contacts: Iterable[Contact]) -> Solution:
        """Return those contacts of a valid schedule that are among its choices."""
        contacts = list(contacts)
        return Solution(self.candidates.selection(contacts), self.intervals.placement(contacts))

    def contacts(self, solution: Solution) -> list[Contact]:
        """Return a solution's contacts, with the locks."""
        return self.candidates.contacts(solution.selection) + self.intervals.contacts(solution.placement)

    def share_of(self, solution: Solution, requests: Array) -> Solution:
        """Return what a solution gives these requests."""
        selection, placement = solution
        has_contact = np.isin(self.candidates.request[selection], requests)
        has_part = np.isin(self.intervals.span_request[placement["span"]], requests)
        return Solution(selection[has_contact], placement[has_part])

    def value(self, solution: Solution) -> int:
        """Return what a solution gains, in the goal's whole units, or `INVALID`."""
        if not self.keeps_limits(solution):
            return INVALID
        value = self.candidates.value(solution.selection) + self.intervals.value(solution.placement)
        for rule, gain_by in ((Rule.MONEY, self._gain_by_bill), (Rule.RECORDER, self._gain_by_data)):
            if self.problem.has(rule):
                gain = gain_by(solution)
                if gain is None:
                    return INVALID
                value += gain
        return value

    def keeps_limits(self, solution: Solution) -> bool:
        if not self.problem.has(Rule.LIMITS):
            return True
        limits = self.candidates.limits
        return bool((limits.used_by(solution.selection) + self._used_by_parts(solution.placement) <= limits.room).all())

    def _used_by_parts(self, placement: Array) -> Array:
        """Return what some parts use of each limit."""
        intervals = self.intervals
        span = placement["span"]
        parts = Placed(
            intervals.span_request[span], intervals.spans.antennas[span], placement["start"], placement["end"]
        )
        _, uses = uses_of(self.problem, parts)
        return total_of(uses, len(self.candidates.limits.room))

    def items(self, solution: Solution) -> Items:
        """Return the lines that a solution adds to the bill."""
        candidates = self.candidates
        selection, placement = solution
        of_contacts = items_of(
            candidates.holds.pools[selection], candidates.start[selection], candidates.end[selection]
        )
        of_parts = items_of(self.intervals.spans.antennas[placement["span"]], placement["start"], placement["end"])
        return stack([of_contacts, of_parts])

    def downlinks(self, solution: Solution) -> Downlinks:
        """Return what a solution's contacts do for the recorders, of which the problem must have some."""
        recorders = recorders_of(self.problem, self.goal)
        of_contacts = recorders.of_candidates(self.candidates, solution.selection)
        return stack([of_contacts, recorders.of_parts(self.intervals, solution.placement)])

    def unrented(self, solution: Solution) -> Array:
        """Return whether each antenna has a fee that a solution does not pay. A last False stands for no antenna."""
        money = money_of(self.problem)
        return np.asarray(money.has_fee & ~money.is_used(self.items(solution)))

    def _gain_by_bill(self, solution: Solution) -> int | None:
        """Return what the bill takes beyond the tariffs, or None if it is above the budget."""
        money = money_of(self.problem)
        items = self.items(solution)
        bill = money.bill(items)
        if bill > money.budget:
            return None
        gain = int(money.extra_gain(self.goal) @ money.extras(items))
        if not self.problem.has(Rule.SURCHARGES):
            return gain
        billing = billing_of(self.problem)
        true_bills = billing.statement(items).bill
        if (true_bills > billing.budgets).any():
            return None
        return gain + money.surcharge_gain(self.goal) * int(true_bills.sum() - billing.given_cost - bill)

    def _gain_by_data(self, solution: Solution) -> int | None:
        return recorders_of(self.problem, self.goal).gain(self.downlinks(solution))

    # Other instances, derived from this one.

    def under(self, goal: Goal) -> "Instance":
        """Return the same choices with the gains of another goal."""
        return Instance(self.candidates.under(goal), self.intervals.under(goal))

    def repriced(self, charges: Amounts) -> "Instance":
        """Return the same choices, each of which gains less by its charge."""
        spans = self.intervals.spans
        spans = spans._replace(rate=spans.rate - charges.second, fee=spans.fee + charges.part)
        return Instance(
            self.candidates.with_gain(self.candidates.gain - charges.contact), replace(self.intervals, spans=spans)
        )

    def with_candidates(self, keep: Array) -> "Instance":
        """Return it with only the candidates of a mask, or at some rising positions."""
        return Instance(self.candidates.subset(keep), self.intervals)

    def fixing(
        self, requests: Collection[int], solution: Solution, closed: Array | None = None
    ) -> tuple["Instance", "Lift"]:
        """Hold these requests to their contacts in a solution. Return the choices that are left, and the way back.

        An enumerated request keeps its contacts as locked candidates, and an interval request loses its spans. All
        others lose the time that is held, and the antennas that are ``closed``, none of which the solution may use.
        """
        fixed = np.array(list(requests), np.int64)
        held = self.share_of(solution, fixed)
        candidates, candidate_origin = self._candidates_beside(held, fixed, closed)
        intervals, span_origin = self._intervals_beside(held, fixed, closed)
        rest = Instance(candidates, intervals)
        return rest, Lift(self, rest, held, candidate_origin, span_origin)

    def _candidates_beside(self, held: Solution, fixed: Array, closed: Array | None) -> tuple[Candidates, Array]:
        candidates = self.candidates
        if self.problem.has(Rule.LIMITS):
            candidates = candidates.with_less_room(self._used_by_parts(held.placement))
        is_fixed = np.isin(candidates.request, fixed)
        keep = ~is_fixed
        if keep.any() and len(held.selection):
            keep &= free_beside(candidates, held.selection)
        if keep.any() and len(held.placement):
            keep &= candidates.is_clear_of(busy_time(self.problem, self.intervals.parts_as_contacts(held.placement)))
        if closed is not None:
            keep &= ~closed[candidates.holds.pools].any(axis=1)
        keep |= candidates.columns.locked & ~is_fixed
        keep[held.selection] = True
        return candidates.pinned(keep, is_fixed), np.flatnonzero(keep)

    def _intervals_beside(self, held: Solution, fixed: Array, closed: Array | None) -> tuple[Intervals, Array]:
        intervals = self.intervals
        keep = ~np.isin(intervals.span_request, fixed)
        if closed is not None:
            keep &= ~closed[intervals.spans.antennas].any(axis=1)
        origin = np.flatnonzero(keep)
        intervals = replace(intervals, spans=take(intervals.spans, origin))
        if not (len(origin) and len(held.selection) + len(held.placement)):
            return intervals, origin
        contacts = set(self.contacts(held)).difference(self.problem.locked)
        intervals, piece_origin = intervals.around(busy_time(self.problem, contacts), intervals.requests)
        return intervals, origin[piece_origin]


@dataclass(frozen=True, eq=False)
class Lift:
    """It translates solutions between a ``whole`` instance and the ``rest`` that `Instance.fixing` leaves of it."""

    whole: Instance
    rest: Instance
    held: Solution
    """The contacts that stay as they are, as a solution of the whole."""
    candidate_origin: Array
    """The position in the whole of each candidate of the rest."""
    span_origin: Array
    """The span of the whole in which each span of the rest lies."""

    def up(self, solution: Solution) -> Solution:
        """Return a solution of the rest as one of the whole, with the contacts that are held."""
        selection, placement = solution
        parts = with_spans(placement, self.span_origin[placement["span"]])
        selection = np.union1d(self.held.selection, self.candidate_origin[selection])
        return Solution(selection, np.concatenate([self.held.placement, parts]))

    def down(self, solution: Solution) -> Solution:
        """Return those contacts of a solution of the whole that the rest has too."""
        selection = np.flatnonzero(np.isin(self.candidate_origin, solution.selection))
        return Solution(selection, self.parts_down(solution.placement))

    def parts_down(self, placement: Array) -> Array:
        spans = self.rest.intervals.spans
        if not len(spans.start):
            return placement[:0]
        starts = self.span_origin * FOREVER + spans.start
        piece = np.maximum(np.searchsorted(starts, placement["span"] * FOREVER + placement["start"], "right") - 1, 0)
        is_inside = (spans.start[piece] <= placement["start"]) & (placement["end"] <= spans.end[piece])
        is_inside &= self.span_origin[piece] == placement["span"]
        return np.asarray(with_spans(placement, piece)[is_inside])


def instance_of(candidates: Candidates, among: Iterable[int] | None = None) -> Instance:
    """Return these candidates with the intervals of their problem. Only the requests ``among`` these get spans.

    By default those are all that the candidates' goal has a use for.
    """
    return Instance(candidates, intervals_of(candidates.problem, goal=candidates.goal, among=among))
