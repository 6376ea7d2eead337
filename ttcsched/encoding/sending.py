"""The recorders that send through one link, followed from contact to contact as `model.accounts.sending` does."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.contacts import Use
from ttcsched.encoding.variables import Time, Variables, total
from ttcsched.model.accounts.recorders import Recorder
from ttcsched.model.accounts.sending import stretches
from ttcsched.model.history import locked_in_horizon

MOST_AMOUNT = 2**36
"""A recorder with more units than this is followed in coarser ones. Amounts are rounded up, so bounds stay valid."""

Speeds = list[tuple[IntVar, int]]
"""For each contact that could be under way: whether it is, and what one recorder can send in a second of it."""


class Feed(NamedTuple):
    """A possible contact, with the speed of each recorder in it."""

    present: IntVar
    start: Time
    end: Time
    speeds: list[int]
    owner: str = ""
    """The name of its request. A lock needs none, since its speeds allow for each recorder's earliest and latest."""


class Amount(NamedTuple):
    """An expression, and its value in the hint."""

    value: LinearExpr
    hint: int


def coarse_unit(recorder: Recorder) -> int:
    """Return how many of a recorder's own units are one in the model."""
    return math.ceil(Fraction(max(recorder.total, 1), MOST_AMOUNT))


def sent_through_link(v: Variables, senders: Sequence[int], uses: Sequence[Use]) -> list[list[IntVar]]:
    """Return the amounts that each of these data requests sends. They are in the order in which they take the link."""
    problem = v.problem
    recorders = [problem.recorders[index] for index in senders]
    locks = ((problem.request(each.request), each) for each in locked_in_horizon(problem))
    feeds = [
        Feed(v.new_constant(1), start - v.origin, end - v.origin, speeds)
        for start, end, speeds in stretches(recorders, locks)
        if any(speeds)
    ]
    for use in (each for each in uses if not each.is_locked):
        owner = problem.requests[use.request]
        may_send = (owner.name in (each.request.name, *each.request.hosts) for each in recorders)
        speeds = [each.speed(use.antennas, owner) * may for each, may in zip(recorders, may_send, strict=True)]
        if any(speeds):
            feeds.append(Feed(use.present, use.start, use.end, speeds, owner.name))
    return _Link(v, recorders).sent(feeds)


def is_exact(recorder: Recorder, turn: int) -> bool:
    """Return whether the model has a recorder's true level, and not a higher one. It has this ``turn`` on its link.

    With a latency, it must send first and take in all that arrives, whatever the schedule.
    """
    if recorder.request.max_latency_s is None:
        return True
    never_overflows = max(map(recorder.fresh, recorder.times)) <= recorder.storage
    return turn == 0 and never_overflows and recorder.request.records_while_sending


def clipped(v: Variables, time: Time, lo: int, hi: int) -> Time:
    """Return the time from ``lo`` to ``hi`` that is nearest to this one."""
    first, last = v.range(time)
    if last <= lo:
        return lo
    if first >= hi:
        return hi
    if first < lo:
        later = v.new(lo, last, max(v.hint(time), lo))
        v.model.add_max_equality(later, [time, lo])
        time = later
    if last > hi:
        earlier = v.new(min(max(first, lo), hi), hi, min(v.hint(time), hi))
        v.model.add_min_equality(earlier, [time, hi])
        time = earlier
    return time


class _Link:
    """Takes the contacts in order of time, and offers the seconds of each to one recorder after another."""

    def __init__(self, v: Variables, recorders: Sequence[Recorder]) -> None:
        self._v = v
        self._times = sorted({time - v.origin for each in recorders for time in each.times})
        self._now: Time = 0
        # In coarse units the model shares the seconds freely, since rounding could make a recorder take too many.
        is_greedy = all(coarse_unit(each) == 1 for each in recorders)
        self._levels = []
        for turn, recorder in enumerate(recorders):
            is_greedy &= is_exact(recorder, turn) and recorder is not recorders[-1]
            self._levels.append(_Level(v, recorder, is_greedy))

    def sent(self, feeds: list[Feed]) -> list[list[IntVar]]:
        """Return the amounts that each recorder sends in these feeds."""
        for group in self._overlapping(feeds):
            for start, end, takes in self._in_order(group):
                self._wait(start)
                self._send(end, group, takes)
        return [each.sent for each in self._levels]

    def _overlapping(self, feeds: list[Feed]) -> list[list[Feed]]:
        """Group the feeds so that each group is over before the next can begin."""
        v = self._v
        found: list[list[Feed]] = []
        reach = 0
        for feed in sorted(feeds, key=lambda each: v.least(each.start)):
            if not found or v.least(feed.start) >= reach:
                found.append([])
            found[-1].append(feed)
            reach = max(reach, v.most(feed.end))
        return found

    def _in_order(self, feeds: list[Feed]) -> Iterator[tuple[IntVar, IntVar, list[IntVar]]]:
        """Let feeds that could come in any order take turns. Yield each turn's start and end, and whose it is."""
        v = self._v
        first = v.least(feeds[0].start)
        last = max(v.most(feed.end) for feed in feeds)
        hinted = [nth for nth, feed in enumerate(feeds) if v.hint(feed.present)]
        hinted.sort(key=lambda nth: v.hint(feeds[nth].start))
        shortest_s = min(max(v.least(each.end) - v.most(each.start), 1) for each in feeds)
        turns: list[list[IntVar]] = []
        for turn in range(min(len(feeds), (last - first) // shortest_s)):
            whose = hinted[turn] if turn < len(hinted) else None
            start = v.new(first, last, last if whose is None else v.hint(feeds[whose].start))
            end = v.new(first, last, last if whose is None else v.hint(feeds[whose].end))
            takes = [v.new_bool(nth == whose) for nth in range(len(feeds))]
            for taken, feed in zip(takes, feeds, strict=True):
                v.model.add(start == feed.start).only_enforce_if(taken)
                v.model.add(end == feed.end).only_enforce_if(taken)
            v.model.add(total(takes) <= (total(turns[-1]) if turns else 1))
            v.model.add(start >= last - (last - first) * total(takes))
            v.model.add(self._now <= start)
            v.model.add(start <= end)
            turns.append(takes)
            yield start, end, takes
        for feed, chances in zip(feeds, zip(*turns, strict=True), strict=True):
            v.model.add(total(chances) == feed.present)

    def _advance(self, until: IntVar) -> Iterator[tuple[int, Amount]]:
        """Go on to this time. Yield the start of each stretch of constant inflow on the way, with the seconds in it."""
        v = self._v
        since = self._now
        self._now = until
        first = max(bisect_right(self._times, v.least(since)) - 1, 0)
        for at in range(first, min(bisect_left(self._times, v.most(until)), len(self._times) - 1)):
            start, end = (clipped(v, edge, *self._times[at : at + 2]) for edge in (since, until))
            yield self._times[at] + v.origin, Amount(total([]) + end - start, v.hint(end) - v.hint(start))

    def _wait(self, until: IntVar) -> None:
        passed = list(self._advance(until))
        for level in self._levels:
            level.wait(passed)

    def _send(self, until: IntVar, feeds: list[Feed], takes: list[IntVar]) -> None:
        first, last = self._v.range(until)
        for time, length_s in self._advance(until):
            left_s = length_s
            for nth, level in enumerate(self._levels):
                speeds = [(taken, level.speed(feed, nth, time)) for taken, feed in zip(takes, feeds, strict=True)]
                sent = level.send(time, length_s, left_s, speeds, last - first)
                if level is not self._levels[-1]:
                    left_s = self._left_after(sent, left_s, speeds, last - first)

    def _left_after(self, sent: IntVar, left_s: Amount, speeds: Speeds, most_s: int) -> Amount:
        """Return the whole seconds that remain once this much has been sent. Fewer would only lose."""
        v = self._v
        hinted = sum(v.hint(taken) * speed for taken, speed in speeds)
        rest_s = v.new(0, most_s, left_s.hint - math.ceil(Fraction(v.hint(sent), hinted or 1)))
        v.model.add(rest_s <= left_s.value)
        for taken, speed in speeds:
            v.model.add(sent <= speed * (left_s.value - rest_s)).only_enforce_if(taken)
        return Amount(total([rest_s]), v.hint(rest_s))


class _Level:
    """One recorder's level after each stretch of time.

    The level may be lower than is true, which gains nothing. But a greedy recorder has its true level and sends all
    that it can, since it would otherwise leave its seconds to one that comes after it.

    With a latency, the level is at most the data that is still fresh. Unless that `is_exact`, the model is a
    relaxation.
    """

    def __init__(self, v: Variables, recorder: Recorder, is_greedy: bool) -> None:
        self._v = v
        self._recorder = recorder
        self._is_greedy = is_greedy
        self._unit = coarse_unit(recorder)
        self._storage = self._up(recorder.storage)
        stored = self._up(recorder.stored)
        self._level = v.new(stored * is_greedy, stored, stored)
        self._fresh = v.new_constant(stored) if recorder.request.max_latency_s else None
        self.sent: list[IntVar] = []

    def speed(self, feed: Feed, nth: int, time: int) -> int:
        """Return its speed in a feed at a time. It is the ``nth`` recorder of its link."""
        is_shared = feed.owner not in ("", self._recorder.request.name)
        return 0 if is_shared and time not in self._recorder.shared_times else self._up(feed.speeds[nth])

    def wait(self, passed: list[tuple[int, Amount]]) -> None:
        arrived = total(self._inflow(time) * length_s.value for time, length_s in passed)
        self._age(passed)
        self._change(arrived, sum(self._inflow(time) * length_s.hint for time, length_s in passed))

    def send(self, time: int, length_s: Amount, left_s: Amount, speeds: Speeds, most_s: int) -> IntVar:
        """Record for one stretch of a contact, send in the seconds that are left of it, and return what is sent."""
        v = self._v
        top = max(speed for _, speed in speeds)
        recorded = self._recorded(self._inflow(time), length_s, speeds, most_s)
        capacity_hint = sum(v.hint(taken) * speed for taken, speed in speeds) * left_s.hint
        most = min(top * most_s, self._storage + self._inflow(time) * most_s)
        sent = v.new(0, most, min(capacity_hint, v.hint(self._level) + recorded.hint))
        v.model.add(sent <= top * left_s.value)
        for taken, speed in (each for each in speeds if each[1] < top):
            v.model.add(sent <= speed * left_s.value).only_enforce_if(taken)
        if self._is_greedy:
            is_emptied = v.new_bool(v.hint(sent) < capacity_hint)
            v.model.add(sent == self._level + recorded.value).only_enforce_if(is_emptied)
            for taken, speed in speeds:
                v.model.add(sent == speed * left_s.value).only_enforce_if([taken, ~is_emptied])
        self._age([(time, length_s)])
        self._change(recorded.value - sent, recorded.hint - v.hint(sent))
        self.sent.append(sent)
        return sent

    def _recorded(self, inflow: int, length_s: Amount, speeds: Speeds, most_s: int) -> Amount:
        v = self._v
        if self._recorder.request.records_while_sending:
            return Amount(inflow * length_s.value, inflow * length_s.hint)
        if not inflow or all(speed for _, speed in speeds):
            return Amount(total([]), 0)
        is_idle = any(v.hint(taken) and not speed for taken, speed in speeds)
        recorded = v.new(0, inflow * most_s, inflow * length_s.hint * is_idle)
        v.model.add(recorded <= inflow * length_s.value)
        for taken, speed in speeds:
            v.model.add(recorded == (0 if speed else inflow * length_s.value)).only_enforce_if(taken)
        return Amount(total([recorded]), v.hint(recorded))

    def _age(self, passed: list[tuple[int, Amount]]) -> None:
        """Add what arrives in these stretches to the fresh data, and take away what expires in them."""
        if self._fresh is None:
            return
        v = self._v
        recorder = self._recorder
        change = total([])
        hint = v.hint(self._fresh)
        for time, length_s in passed:
            expiry = recorder.expiry[bisect_right(recorder.times, time) - 1]
            rate = self._inflow(time) - expiry // self._unit
            change += rate * length_s.value
            hint += rate * length_s.hint
        rounding = 2 * (recorder.times[-1] - recorder.times[0]) if self._unit > 1 else 0
        fresh = v.new(0, self._up(recorder.total) + rounding, hint)
        v.model.add(fresh == self._fresh + change)
        self._fresh = fresh

    def _change(self, amount: LinearExpr, hint: int) -> None:
        v = self._v
        ceilings: list[IntVar | int] = [self._storage]
        if self._fresh is not None:
            ceilings.append(self._fresh)
        level = v.new(0, self._storage, min(v.hint(self._level) + hint, *map(v.hint, ceilings)))
        if self._is_greedy:
            v.model.add_min_equality(level, [self._level + amount, *ceilings])
        else:
            v.model.add(level <= self._level + amount)
            if self._fresh is not None:
                v.model.add(level <= self._fresh)
        self._level = level

    def _inflow(self, time: int) -> int:
        return self._up(self._recorder.inflow[bisect_right(self._recorder.times, time) - 1])

    def _up(self, amount: int) -> int:
        return math.ceil(Fraction(amount, self._unit))
