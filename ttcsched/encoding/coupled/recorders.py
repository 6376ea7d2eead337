"""What each fed request gets: by following its recorder from contact to contact, or by adding up shared seconds."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.coupled.uses import Use
from ttcsched.encoding.variables import Variables, total
from ttcsched.kernels.goal import Goal
from ttcsched.model.accounts.recorders import Recorder
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.periods import periods

_MOST_AMOUNT, _PRECISION = 2**36, 2**22
"""A recorder with more units than the first is followed in coarser ones, and its gain has about the second's digits.
Both are rounded up, which keeps bounds valid.
"""


class Feed(NamedTuple):
    present: IntVar
    start: IntVar | int
    end: IntVar | int
    speed: int
    is_a_part: bool = False
    """Whether it is one of the request's own that is not locked."""


class Fed:
    def __init__(self, v: Variables, index: int, uses: Sequence[Use]) -> None:
        """``uses`` are those of the request, and of the one that it shares."""
        self._v, self._index, self._recorder = v, index, v.candidates.problem.recorders[index]
        self._step = -(-max(self._recorder.total, 1) // _MOST_AMOUNT)
        feeds = list(self._feeds(uses))
        amounts = (
            _Flow(v, self._recorder, self._step).sent(feeds) if self._recorder.request.is_data else self.shares(feeds)
        )
        self._amount, self._hint, self._gains = total(amounts), sum(map(v.hint, amounts)), dict[Fraction, LinearExpr]()
        self._most = sum(v.range(each)[1] for each in amounts)

    def gain(self, goal: Goal) -> LinearExpr:
        if (weight := goal.gains.datum[self._index] * self._step).denominator == 1:
            return int(weight) * self._amount
        if weight not in self._gains:
            divisor = math.ceil(_PRECISION / weight)
            factor = math.ceil(weight * divisor)
            most, hint = (-(-factor * each // divisor) for each in (min(self._most, 2 * _MOST_AMOUNT), self._hint))
            self._gains[weight] = gain = self._v.new(0, most, hint)
            amount = self._v.new(0, min(self._most, 2 * _MOST_AMOUNT), self._hint)
            self._v.model.add(amount <= self._amount)
            self._v.model.add(divisor * gain <= factor * amount + divisor - 1)
        return self._gains[weight]

    def shares(self, feeds: list[Feed]) -> list[IntVar]:
        """In each period, the seconds count up to the total if they reach the minimum. Own parts need that."""
        v, request, found = self._v, self._recorder.request, []
        start, length_s, number = periods(request, v.candidates.problem.scenario)
        for nth in range(number):
            opens = start + nth * length_s - v.origin
            span = range(opens if nth else -v.origin, opens + length_s if nth < number - 1 else 2**41)
            own = [
                each._replace(present=present) for each in feeds if (present := _starting(v, each, span)) is not None
            ]
            lengths = [_length(v, each) for each in own]
            is_served = v.new(0, 1, (hinted_s := sum(map(v.hint, lengths))) >= (request.min_duration_s or 0))
            found.append(v.new(0, request.duration_s, min(hinted_s, request.duration_s) * v.hint(is_served)))
            v.model.add(total(lengths) >= (request.min_duration_s or 0) * is_served)
            v.model.add(found[-1] <= total(lengths))
            v.model.add(found[-1] <= request.duration_s * is_served)
            for each in (each for each in own if each.is_a_part):
                v.model.add(each.present <= is_served)
        return found

    def _feeds(self, uses: Sequence[Use]) -> Iterator[Feed]:
        """Locks come first. Bookings can overlap, and then a recorder is emptied by the one that began first."""
        v, recorder, problem = self._v, self._recorder, self._v.candidates.problem
        names, until = (recorder.request.name, recorder.request.shares), 0
        locks = ((problem.request(c.request), c) for c in locked_in_horizon(problem) if c.request in names)
        for start, end, speed in recorder.feeds(locks):
            if recorder.request.is_data:
                start, end = max(start, until), min(end, problem.scenario.end)
            if start < end:
                yield Feed(v.new(1, 1, 1), start - v.origin, (until := end) - v.origin, speed)
        starts = range(recorder.shared_starts.start - v.origin, recorder.shared_starts.stop - v.origin)
        for use in (each for each in uses if not each.is_locked):
            speed = recorder.speed(use.antennas, problem.requests[use.request])
            feed = Feed(use.present, use.start, use.end, speed, use.request == self._index)
            if speed and (present := use.present if feed.is_a_part else _starting(v, feed, starts)) is not None:
                yield feed._replace(present=present)


def _starting(v: Variables, feed: Feed, times: range) -> IntVar | None:
    """Whether it is present and starts at one of these times. None if it cannot."""
    first, last = v.range(feed.start)
    if last < times.start or first >= times.stop:
        return None
    if first in times and last in times:
        return feed.present
    conditions = [feed.present]
    for edge, sign in ((times.start, 1), (times.stop - 1, -1)):
        conditions.append(v.new(0, 1, sign * v.hint(feed.start) >= sign * edge))
        v.model.add(sign * feed.start >= sign * edge).only_enforce_if(conditions[-1])
        v.model.add(sign * feed.start < sign * edge).only_enforce_if(~conditions[-1])
    v.model.add_min_equality(found := v.new(0, 1, all(map(v.hint, conditions))), conditions)
    return found


def _length(v: Variables, feed: Feed) -> IntVar:
    most_s = v.range(feed.end)[1] - v.range(feed.start)[0]
    length = v.new(0, most_s, v.hint(feed.present) * (v.hint(feed.end) - v.hint(feed.start)))
    v.model.add(length <= feed.end - feed.start)
    v.model.add(length <= most_s * feed.present)
    return length


class _Flow:
    """The recorder's level after each stretch of time. It may be lower than is true, which gains nothing."""

    def __init__(self, v: Variables, recorder: Recorder, step: int) -> None:
        self._v, self._records, self._step = v, recorder.request.records_while_sending, step
        self._times, self._inflow = (
            [time - v.origin for time in recorder.times],
            [self._up(each) for each in recorder.inflow],
        )
        self._storage, self._level = self._up(recorder.storage), v.new(0, stored := self._up(recorder.stored), stored)
        self._now: IntVar | int = 0

    def sent(self, feeds: list[Feed]) -> list[IntVar]:
        v, found, group, reach = self._v, list[IntVar](), list[Feed](), 0
        for feed in [*sorted(feeds, key=lambda each: v.range(each.start)[0]), None]:
            if group and (feed is None or v.range(feed.start)[0] >= reach):
                for start, end, speeds in self._in_order(group, reach):
                    self._wait(start)
                    found += self._send(end, speeds)
                group = []
            if feed:
                group, reach = [*group, feed], max(reach, v.range(feed.end)[1])
        return found

    def _up(self, amount: int) -> int:
        return -(-amount // self._step)

    def _in_order(self, feeds: list[Feed], last: int) -> Iterator[tuple[IntVar, IntVar, list[tuple[IntVar, int]]]]:
        """Feeds that could come in any order take turns, each with its start, its end and the speeds it can have."""
        v, first = self._v, self._v.range(feeds[0].start)[0]
        hinted = sorted(
            (n for n, each in enumerate(feeds) if v.hint(each.present)), key=lambda n: v.hint(feeds[n].start)
        )
        shortest_s = min(max(v.range(each.end)[0] - v.range(each.start)[1], 1) for each in feeds)
        turns: list[list[IntVar]] = []
        for turn in range(min(len(feeds), (last - first) // shortest_s)):
            own = feeds[hinted[turn]] if turn < len(hinted) else None
            start, end = (v.new(first, last, v.hint(edge)) for edge in ((own.start, own.end) if own else (last, last)))
            takes = [v.new(0, 1, hinted[turn : turn + 1] == [n]) for n in range(len(feeds))]
            for taken, feed in zip(takes, feeds, strict=True):
                v.model.add(start == feed.start).only_enforce_if(taken)
                v.model.add(end == feed.end).only_enforce_if(taken)
            v.model.add(total(takes) <= (total(turns[-1]) if turns else 1))
            v.model.add(start >= last - (last - first) * total(takes))
            v.model.add(self._now <= start)
            v.model.add(start <= end)
            turns.append(takes)
            yield start, end, [(taken, self._up(feed.speed)) for taken, feed in zip(takes, feeds, strict=True)]
        for feed, chances in zip(feeds, zip(*turns, strict=True), strict=True):
            v.model.add(total(chances) == feed.present)

    def _stretches(self, until: IntVar) -> Iterator[tuple[int, LinearExpr, int]]:
        """From now until then: each inflow, with its seconds and their hint."""
        v, since, self._now = self._v, self._now, until
        first = max(bisect_right(self._times, v.range(since)[0]) - 1, 0)
        for at in range(first, min(bisect_left(self._times, v.range(until)[1]), len(self._inflow))):
            start, end = (self._clipped(edge, *self._times[at : at + 2]) for edge in (since, until))
            yield self._inflow[at], total([]) + end - start, v.hint(end) - v.hint(start)

    def _clipped(self, time: IntVar | int, lo: int, hi: int) -> IntVar | int:
        v, (first, last) = self._v, self._v.range(time)
        if last <= lo or first >= hi:
            return lo if last <= lo else hi
        if first < lo:
            v.model.add_max_equality(later := v.new(lo, last, max(v.hint(time), lo)), [time, lo])
            time = later
        if last > hi:
            v.model.add_min_equality(earlier := v.new(min(max(first, lo), hi), hi, min(v.hint(time), hi)), [time, hi])
            time = earlier
        return time

    def _wait(self, until: IntVar) -> None:
        own = list(self._stretches(until))
        self._change(total(rate * length for rate, length, _ in own), sum(rate * hint_s for rate, _, hint_s in own))

    def _send(self, until: IntVar, speeds: list[tuple[IntVar, int]]) -> Iterator[IntVar]:
        v, top = self._v, max(speed for _, speed in speeds)
        hinted, most_s = sum(v.hint(taken) * speed for taken, speed in speeds), v.range(until)[1] - v.range(until)[0]
        for rate, length, hint_s in self._stretches(until):
            rate *= self._records
            sent = v.new(
                0,
                min(top * most_s, self._storage + rate * most_s),
                min(hinted * hint_s, v.hint(self._level) + rate * hint_s),
            )
            v.model.add(sent <= top * length)
            for taken, speed in (each for each in speeds if each[1] < top):
                v.model.add(sent <= speed * length).only_enforce_if(taken)
            self._change(rate * length - sent, rate * hint_s - v.hint(sent))
            yield sent

    def _change(self, amount: LinearExpr, hint: int) -> None:
        level = self._v.new(0, self._storage, min(self._v.hint(self._level) + hint, self._storage))
        self._v.model.add(level <= self._level + amount)
        self._level = level
