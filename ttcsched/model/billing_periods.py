"""The spans of time in each of which the budget, the commitments and the fees hold."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ttcsched.model.carried import BillingLength
from ttcsched.model.times import steps_on_the_clock, zone


class BillingPeriod(NamedTuple):
    """A billing period that meets the horizon, with what is left in it for the plan."""

    start: int
    end: int
    share: Fraction
    """This is less than 1 if the horizon ends first. The budget, the commitments and the fees then count by it."""
    charged: Fraction
    """The cost of what was flown in it and is not in the plan's own bill."""
    committed_s: list[int]
    """The seconds that are left of each commitment."""
    fees: list[Fraction]
    """The fee that each antenna still costs if it is used."""


def billing_spans(origin: int, length: BillingLength, start: int, end: int, time_zone: str) -> list[tuple[int, int]]:
    """Return the start and end of each period that meets a span. All but calendar months count from the ``origin``.

    >>> billing_spans(0, 100, 150, 210, "UTC")
    [(100, 200), (200, 300)]
    """
    if length == "month":
        return list(pairwise(_months(start, end, time_zone)))
    edges = steps_on_the_clock(origin, length, end, time_zone)
    return list(pairwise(edges[max(bisect_right(edges, start) - 1, 0) :]))


def _months(start: int, end: int, time_zone: str) -> Iterator[int]:
    first = datetime.fromtimestamp(start, zone(time_zone)).replace(day=1, hour=0, minute=0, second=0)
    while first.timestamp() < end:
        yield round(first.timestamp())
        first = first.replace(year=first.year + first.month // 12, month=first.month % 12 + 1)
    yield round(first.timestamp())
