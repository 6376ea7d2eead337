"""The bill of each billing period, with least billed lengths. All rows are linear, so they serve MIP solvers too."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.contacts import Use
from ttcsched.encoding.variables import Variables, total
from ttcsched.kernels.billing import Billing, billing_of
from ttcsched.kernels.money import NO_ITEMS, money_of


class Billed(NamedTuple):
    """A possible contact in one billing period. Its seconds are 0 if it is not there."""

    present: IntVar
    seconds: LinearExpr
    hinted_s: int


def billing_periods(v: Variables, uses: Sequence[Use]) -> LinearExpr:
    """Keep each period's bill within its budget, and return the sum of the bills."""
    problem = v.problem
    billing = billing_of(problem)
    money = money_of(problem)
    on = defaultdict[tuple[int, int], list[Billed]](list)
    for use in uses:
        for period, billed in _by_period(v, billing, use):
            for antenna in use.antennas:
                on[period, antenna].append(_rounded_up(v, use, billed, int(billing.least_s[antenna])))
    given = billing.statement(NO_ITEMS)
    bills = []
    for period, limit in enumerate(billing.budgets):
        terms = [total([]) + int(given.bill[period] - given.unused_s[period] @ billing.unused_cost)]
        for antenna in range(money.antenna_count):
            own = on[period, antenna]
            terms += [
                int(money.per_second[antenna]) * each.seconds + int(money.per_contact[antenna]) * each.present
                for each in own
            ]
            fee = int(billing.fees[period, antenna])
            if own and fee and not given.is_used[period, antenna]:
                terms.append(fee * any_present(v, [each.present for each in own]))
        for nth, commitment in enumerate(problem.scenario.commitments):
            own = [each for antenna in commitment.antennas for each in on[period, antenna]]
            terms.append(int(billing.unused_cost[nth]) * unused_s(v, own, int(given.unused_s[period, nth])))
        bills.append(total(terms))
        if limit < math.inf:
            v.model.add(bills[-1] <= int(limit))
    return total(bills)


def _by_period(v: Variables, billing: Billing, use: Use) -> Iterator[tuple[int, Billed]]:
    """Yield a use for each billing period in which it could start."""
    hinted_s = use.hinted_s(v)
    earliest, latest = v.range(use.start)
    first, last, hinted = billing.period_of(v.origin + np.array([earliest, latest, v.hint(use.start)])).tolist()
    if first == last:
        yield first, Billed(use.present, use.length, hinted_s)
        return
    longest_s = v.most(use.end) - earliest
    edges = [earliest, *(billing.edges[first:last] - v.origin).tolist(), latest + 1]
    choices = []
    for period, (opens, closes) in enumerate(pairwise(edges), first):
        is_here = v.new_bool(v.hint(use.present) and period == hinted)
        seconds = v.new(0, longest_s, hinted_s * v.hint(is_here))
        v.model.add(seconds <= longest_s * is_here)
        v.model.add(use.start >= earliest + (opens - earliest) * is_here)
        v.model.add(use.start <= latest + (closes - 1 - latest) * is_here)
        choices.append(Billed(is_here, seconds, v.hint(seconds)))
        yield period, choices[-1]
    v.model.add(total(each.present for each in choices) == use.present)
    v.model.add(total(each.seconds for each in choices) == use.length)


def _rounded_up(v: Variables, use: Use, billed: Billed, least_s: int) -> Billed:
    """Return a contact with at least these seconds. More would never lower a bill, so lower bounds are enough."""
    if least_s <= max(v.least(use.end) - v.most(use.start), 0):
        return billed
    hinted_s = max(billed.hinted_s, least_s * v.hint(billed.present))
    longest_s = v.most(use.end) - v.least(use.start)
    if longest_s <= least_s:
        return Billed(billed.present, least_s * billed.present, hinted_s)
    seconds = v.new(0, longest_s, hinted_s)
    v.model.add(seconds >= billed.seconds)
    v.model.add(seconds >= least_s * billed.present)
    return Billed(billed.present, seconds, hinted_s)


def any_present(v: Variables, presences: Sequence[IntVar]) -> IntVar:
    """Return a Boolean that is set if any of these is."""
    found = v.new_bool(any(map(v.hint, presences)))
    for present in presences:
        v.model.add(present <= found)
    return found


def unused_s(v: Variables, own: Sequence[Billed], committed_s: int) -> IntVar:
    """Return a variable that is at least what these contacts leave of a commitment."""
    found = v.new(0, committed_s, max(committed_s - sum(each.hinted_s for each in own), 0))
    v.model.add(total(each.seconds for each in own) + found >= committed_s)
    return found
