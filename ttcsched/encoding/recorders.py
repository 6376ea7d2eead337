"""What a request with a recorder gains: by the data that it sends, or by adding up its own and its shared seconds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.contacts import Use
from ttcsched.encoding.sending import MOST_AMOUNT, clipped, coarse_unit, sent_through_link
from ttcsched.encoding.variables import Time, Variables, total
from ttcsched.kernels.goal import Goal
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.periods import periods
from ttcsched.model.times import FOREVER, steps_up

_PRECISION = 2**22
"""A gain that is no whole number of units has about so many digits. It is rounded up, which keeps bounds valid."""


class Feed(NamedTuple):
    """A contact whose seconds can count for an elastic request."""

    present: IntVar
    start: Time
    end: Time
    is_a_part: bool = False
    """Whether it is one of the request's own that is not locked."""


def recorders(v: Variables, uses_of: Mapping[str, Sequence[Use]]) -> Iterator["RecorderModel"]:
    """Add the rules of every recorder to the model. ``uses_of`` has the possible contacts of each request."""
    problem = v.problem
    for index, recorder in problem.recorders.items():
        uses = [use for name in sorted(problem.sources_of(recorder.request)) for use in uses_of.get(name, ())]
        if not recorder.request.is_data:
            yield RecorderModel(v, index, shares(v, index, uses))
        elif index == problem.senders[index][0]:
            senders = problem.senders[index]
            for sender, amounts in zip(senders, sent_through_link(v, senders, uses), strict=True):
                yield RecorderModel(v, sender, amounts)


class RecorderModel:
    """One request's gain, from the amounts that it gets."""

    def __init__(self, v: Variables, index: int, amounts: Sequence[IntVar]) -> None:
        self._v = v
        self._index = index
        self._unit = coarse_unit(v.problem.recorders[index])
        self._amount = total(amounts)
        self._hint = sum(map(v.hint, amounts))
        self._most = min(sum(map(v.most, amounts)), 2 * MOST_AMOUNT)
        self._gain_by_weight: dict[Fraction, LinearExpr] = {}

    def gain(self, goal: Goal) -> LinearExpr:
        weight = goal.gains.datum[self._index] * self._unit
        if weight.denominator == 1:
            return int(weight) * self._amount
        if weight not in self._gain_by_weight:
            self._gain_by_weight[weight] = self._rounded_up(weight)
        return self._gain_by_weight[weight]

    def _rounded_up(self, weight: Fraction) -> IntVar:
        """Return a variable that is at most the amount times a weight, rounded up."""
        v = self._v
        divisor = math.ceil(_PRECISION / weight)
        factor = math.ceil(weight * divisor)
        gain = v.new(0, steps_up(factor * self._most, divisor), steps_up(factor * self._hint, divisor))
        amount = v.new(0, self._most, self._hint)
        v.model.add(amount <= self._amount)
        v.model.add(divisor * gain <= factor * amount + divisor - 1)
        return gain


def shares(v: Variables, index: int, uses: Sequence[Use]) -> list[IntVar]:
    """Return the seconds that count in each period: none below the minimum, and no more than the total.

    The request may have parts of its own only in a period that reaches the minimum.
    """
    problem = v.problem
    own = periods(problem.requests[index], problem.scenario)
    least_s = problem.requests[index].min_duration_s or 0
    feeds = list(_feeds(v, index, uses))
    found = []
    for period, (opens, closes) in enumerate(pairwise([0, *own.edges[1:-1], FOREVER])):
        starts = range(opens - v.origin, closes - v.origin)
        within = []
        for feed in feeds:
            present = _starting(v, feed, starts)
            if present is not None:
                within.append(feed._replace(present=present))
        lengths = [_length(v, each) for each in within]
        hinted_s = sum(map(v.hint, lengths))
        is_served = v.new_bool(hinted_s >= least_s)
        counted_s = v.new(0, own.asked(period), min(hinted_s, own.asked(period)) * v.hint(is_served))
        v.model.add(total(lengths) >= least_s * is_served)
        v.model.add(counted_s <= total(lengths))
        v.model.add(counted_s <= own.asked(period) * is_served)
        for each in (each for each in within if each.is_a_part):
            v.model.add(each.present <= is_served)
        found.append(counted_s)
    return found


def _feeds(v: Variables, index: int, uses: Sequence[Use]) -> Iterator[Feed]:
    """Yield an elastic request's locks, its own parts, and what lies in its time of the contacts that it shares."""
    problem = v.problem
    recorder = problem.recorders[index]
    for start, end, _ in recorder.feeds((problem.request(each.request), each) for each in locked_in_horizon(problem)):
        yield Feed(v.new_constant(1), start - v.origin, end - v.origin)
    earliest = recorder.shared_times.start - v.origin
    latest = recorder.shared_times.stop - v.origin
    for use in (each for each in uses if not each.is_locked):
        if use.request == index:
            yield Feed(use.present, use.start, use.end, is_a_part=True)
        elif recorder.speed(use.antennas, problem.requests[use.request]):
            yield Feed(use.present, clipped(v, use.start, earliest, latest), clipped(v, use.end, earliest, latest))


def _starting(v: Variables, feed: Feed, times: range) -> IntVar | None:
    """Return a Boolean that says whether a feed is present and starts at one of these times, or None if it cannot."""
    first, last = v.range(feed.start)
    if last < times.start or first >= times.stop:
        return None
    if first in times and last in times:
        return feed.present
    conditions = [feed.present]
    for edge, sign in ((times.start, 1), (times.stop - 1, -1)):
        conditions.append(v.new_bool(sign * v.hint(feed.start) >= sign * edge))
        v.model.add(sign * feed.start >= sign * edge).only_enforce_if(conditions[-1])
        v.model.add(sign * feed.start < sign * edge).only_enforce_if(~conditions[-1])
    found = v.new_bool(all(map(v.hint, conditions)))
    v.model.add_min_equality(found, conditions)
    return found


def _length(v: Variables, feed: Feed) -> IntVar:
    most_s = max(v.most(feed.end) - v.least(feed.start), 0)
    length = v.new(0, most_s, v.hint(feed.present) * (v.hint(feed.end) - v.hint(feed.start)))
    v.model.add(length <= feed.end - feed.start)
    v.model.add(length <= most_s * feed.present)
    return length
