"""A first service for requests with data or shares: pass after pass, each for as long as there is more to send."""

from collections.abc import Sequence

import numpy as np

from ttcsched.kernels.billing import billing_of
from ttcsched.kernels.busy import busy_time
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.instance import Solution, instance_of
from ttcsched.kernels.intervals import Intervals, intervals_of
from ttcsched.kernels.ledger import Ledger, new_ledger, without_short_periods, without_tariffs
from ttcsched.kernels.matching import match
from ttcsched.kernels.money import NO_ITEMS
from ttcsched.kernels.recorders import recorders_of
from ttcsched.kernels.timeline import new_timeline, placement_of
from ttcsched.model.arrays import Array
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact

_PRICES = 12
"""Under a budget, so many prices on money are tried, and the best plan is kept."""
_FORBIDDING = 1e30
"""The price of money above the budget."""


def serve_recorders(
    candidates: Candidates, selection: Array, parts: Sequence[Contact], requests: Sequence[int]
) -> list[Contact]:
    """Return parts for these requests, around a selection and the ``parts`` of others. Those that share come second."""
    found: list[Contact] = []
    for shares in (False, True):
        own = [index for index in requests if bool(candidates.problem.requests[index].shares) == shares]
        if own:
            found += _served(candidates, selection, [*parts, *found], own)
    return found


def filled_alone(intervals: Intervals) -> list[Contact]:
    """Return the locks and the parts of a data request that is the only one of its problem."""
    if not intervals.has_spans:
        return intervals.locked
    billing = billing_of(intervals.problem)
    no_others = recorders_of(intervals.problem, intervals.goal).of_parts(intervals, intervals.placement([]))
    ledger = new_ledger(
        intervals, no_others, np.full(len(billing.budgets), np.inf), billing.statement(NO_ITEMS).unused_s
    )
    placement, _ = _matched(intervals, ledger)
    return intervals.contacts(without_short_periods(intervals, no_others, placement))


def _served(candidates: Candidates, selection: Array, parts: list[Contact], requests: list[int]) -> list[Contact]:
    problem = candidates.problem
    busy = busy_time(problem, [*candidates.contacts(selection), *parts])
    intervals = intervals_of(problem, busy, candidates.goal, requests)
    if not intervals.has_spans:
        return []
    others = instance_of(candidates, among={problem.request_index[part.request] for part in parts})
    theirs = Solution(selection, others.intervals.placement(parts))
    downlinks = others.downlinks(theirs)
    billing = billing_of(problem)
    statement = billing.statement(others.items(theirs))
    slack = np.maximum(billing.budgets - statement.bill, 0)

    def opened(price: float) -> Ledger:
        ledger = new_ledger(intervals, downlinks, slack, statement.unused_s)
        ledger.account.price = price
        ledger.account.excess_price = _FORBIDDING
        return ledger

    prices = [0.0, *_prices_to_try(opened(0))] if problem.has(Rule.BUDGET) else [0.0]
    plans = [_matched(intervals, opened(price)) for price in prices]
    best, _ = max(plans, key=lambda plan: plan[1])
    return intervals.parts_as_contacts(without_short_periods(intervals, downlinks, best))


def _prices_to_try(ledger: Ledger) -> list[float]:
    """Return prices on money at which different shares of the rented spans just pay."""
    rented = ledger.terms[ledger.terms["cost_per_s"] > 0]
    if not len(rented):
        return []
    breaking_even = np.quantile(rented["speed"] / rented["cost_per_s"], np.linspace(0, 0.95, _PRICES))
    return list(0.99 * np.unique(breaking_even))


def _matched(intervals: Intervals, ledger: Ledger) -> tuple[Array, float]:
    """Return the parts of a matching, and what they gain but for their cost."""
    spans = without_tariffs(intervals)
    timeline = new_timeline(spans, intervals.needs, intervals.network.size)
    match(ledger, timeline)
    placement = placement_of(timeline.parts, timeline.part_count)
    return placement, ledger.account.data_gain + float(spans.gains(placement).sum())
