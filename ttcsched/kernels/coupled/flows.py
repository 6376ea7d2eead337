"""The recorders in floating point, and in the units of one goal's gains. Each fed request has a *slot* here."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, spread, stack, take
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.runtime.arguments import Floats, Floats2, Ints, Ints2, Ints3
from ttcsched.runtime.jit import helper, kernel

START, END, SPAN = range(3)
LOCKED, SHARED = -1, -2
"""In place of a span, for a feed that is not one of the request's parts."""
BROKEN = -1e18
STORED, STORAGE, RECORDS, WEIGHT = range(4)
ORIGIN, PERIOD_S, PERIODS, LEAST_S, MOST_S, MOST_PARTS = range(6)


class Flows(NamedTuple):
    first: Ints
    until: Ints
    inflow: Floats
    """Each slot's stretches of constant inflow, by their ends."""
    recorder: Floats2
    quota: Ints2
    """For an elastic request, its periods and totals. A data request has no periods, and only the horizon's start."""


class Feeds(NamedTuple):
    """The contacts that count for each slot, in order of time."""

    rows: Ints3
    speed: Floats2
    length: Ints


class Pairs(NamedTuple):
    """Some contacts, each with a slot that it feeds."""

    slot: Array
    start: Array
    end: Array
    span: Array
    """Its position among those that were given."""
    speed: Array
    """In the recorder's own unit, and as Python's whole numbers, which can be very large."""
    gain: Array
    is_own: Array


class Recorders:
    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.requests, self.own = list(problem.recorders), list(problem.recorders.values())
        self.weights = [goal.gains.datum[index] for index in self.requests]
        weighted, requests = list(zip(self.own, self.weights, strict=True)), [each.request for each in self.own]
        self.flows = Flows(
            np.cumsum([0, *(len(each.inflow) for each in self.own)]),
            np.array([time for each in self.own for time in each.times[1:]], np.int64),
            np.array([rate * w.numerator / w.denominator for each, w in weighted for rate in each.inflow]),
            np.array([(e.stored * w, e.storage * w, e.request.records_while_sending, w) for e, w in weighted], float),
            np.array([_quota(problem, index) for index in self.requests], np.int64),
        )
        self._speeds = np.array([(each.shared_speeds, each.speeds) for each in self.own], object)
        self._ranks = np.array([own / max(own.max(), 1) for own in self._speeds], float)
        self._gains = np.array([own * w for own, w in zip(self._speeds, self.weights, strict=True)], float)
        self._at_once = np.array([each.stations_at_once > 1 for each in problem.requests])
        self._starts = np.array([(each.shared_starts.start, each.shared_starts.stop) for each in self.own])
        links = [(index, slot, 1) for slot, index in enumerate(self.requests)]
        links += [(problem.request_index[r.shares], slot, 0) for slot, r in enumerate(requests) if r.shares]
        self._links = np.array(sorted(links))
        locks = [each for each in locked_in_horizon(problem) if problem.request(each.request).tracked]
        on = np.full((len(locks), max([1, *(len(each.antennas) for each in locks)])), -1)
        for row, lock in zip(on, locks, strict=True):
            row[: len(lock.antennas)] = [problem.scenario.antenna_index[name] for name in lock.antennas]
        rows = np.array([(problem.request_index[c.request], c.start, c.end) for c in locks], np.int64).reshape(-1, 3)
        self.locks = self.pairs(rows[:, 0], on, rows[:, 1], rows[:, 2])
        """Those of the tracked requests. The others are among the candidates."""

    def pairs(self, request: Array, antennas: Array, start: Array, end: Array) -> Pairs:
        """For contacts, or spans, of these requests on these rows of antennas."""
        first, last = (np.searchsorted(self._links[:, 0], request, side) for side in ("left", "right"))
        at, nth = spread(last - first)
        slot, is_own = self._links[first[at] + nth, 1:].T
        on = np.where(antennas[at] < 0, antennas[at, :1], antennas[at])
        ranks = self._ranks[slot[:, None], is_own[:, None], on]
        antenna = on[
            np.arange(len(on)), np.where(self._at_once[request[at]], ranks.argmax(axis=1), ranks.argmin(axis=1))
        ]
        where = slot, is_own, antenna
        found = Pairs(slot, start[at], end[at], at, self._speeds[where], self._gains[where], is_own > 0)
        return take(found, self._ranks[where] > 0)

    def of_candidates(self, candidates: Candidates, selection: Array) -> Pairs:
        columns = candidates.request, candidates.holds.pools, candidates.start, candidates.end
        return self.pairs(*(column[selection] for column in columns))

    def of_parts(self, tracking: Tracking, placement: Array) -> Pairs:
        span, start, end = placement.T
        found = self.pairs(
            tracking.demands.owner[tracking.spans.request[span]], tracking.spans.resources[span, 1:], start, end
        )
        return found._replace(span=span[found.span])

    def feeds(self, given: list[Pairs], room: Array | int = 0) -> Feeds:
        """These and the locks, with ``room`` for so many more in each slot."""
        pairs = stack([self.locks._replace(span=np.full(len(self.locks.slot), LOCKED)), *given])
        is_in_time = (self._starts[pairs.slot, 0] <= pairs.start) & (pairs.start < self._starts[pairs.slot, 1])
        pairs = take(pairs._replace(speed=pairs.gain), pairs.is_own | is_in_time)
        pairs = take(pairs, np.lexsort((pairs.gain, pairs.end, pairs.start, pairs.slot)))
        length = np.bincount(pairs.slot, minlength=len(self.own))
        shape, where = (len(length), int((length + room).max()) + 1), spread(length)
        feeds = Feeds(np.zeros((*shape, 3), np.int64), np.zeros(shape), length)
        feeds.rows[where] = np.column_stack([pairs.start, pairs.end, np.where(pairs.is_own, pairs.span, SHARED)])
        feeds.speed[where] = pairs.gain
        return feeds

    def gain(self, feeds: Feeds) -> int | None:
        """Each request's is rounded up. None if an elastic request has parts that come to less than its minimum."""
        gains = np.empty(len(self.own))
        gains_of(self.flows, feeds, 0.0, gains)
        return int(np.ceil(gains - 1e-4).sum()) if gains.min() >= 0 else None


_KNOWN = WeakKeyDictionary[Goal, Recorders]()


def recorders_of(problem: Problem, goal: Goal) -> Recorders:
    if goal not in _KNOWN:
        _KNOWN[goal] = Recorders(problem, goal)
    return _KNOWN[goal]


def _quota(problem: Problem, index: int) -> tuple[int, ...]:
    if (request := problem.requests[index]).is_data:
        return problem.scenario.start, 0, 0, 0, 0, 0
    parts = request.duration_s if request.part_s else 1
    return *periods(request, problem.scenario), request.min_duration_s or 0, request.duration_s, parts


@kernel
def gains_of(flows: Flows, feeds: Feeds, short: float, gains: Floats) -> None:
    for slot in range(len(gains)):
        gains[slot] = gain_of(flows, feeds, slot, short)


@helper
def gain_of(flows: Flows, feeds: Feeds, slot: int, short: float) -> float:
    """Own parts that fall short of an elastic request's minimum count by this share, or with 0 are `BROKEN`."""
    return _credited(flows, feeds, slot, short) if flows.quota[slot, PERIODS] else _sent(flows, feeds, slot)


@helper
def _sent(flows: Flows, feeds: Feeds, slot: int) -> float:
    level, storage, records = flows.recorder[slot, STORED], flows.recorder[slot, STORAGE], flows.recorder[slot, RECORDS]
    now, at, last, sent = flows.quota[slot, ORIGIN], flows.first[slot], flows.first[slot + 1], 0.0
    for nth in range(feeds.length[slot]):
        start, end, speed = feeds.rows[slot, nth, START], feeds.rows[slot, nth, END], feeds.speed[slot, nth]
        while at < last and now < end:
            until = min(start if now < start else end, flows.until[at])
            if now < start:
                level += flows.inflow[at] * (until - now)
            else:
                level += flows.inflow[at] * (until - now) * records
                amount = min(speed * (until - now), level)
                sent, level = sent + amount, level - amount
            level, now = min(level, storage), until
            at += until == flows.until[at]
    return float(sent)


@helper
def _credited(flows: Flows, feeds: Feeds, slot: int, short: float) -> float:
    quota, total, nth = flows.quota[slot], 0.0, 0
    while nth < feeds.length[slot]:
        period = max((feeds.rows[slot, nth, START] - quota[ORIGIN]) // quota[PERIOD_S], 0) + 1
        total_s = own_s = own = free = 0
        while nth < feeds.length[slot] and (
            period >= quota[PERIODS] or feeds.rows[slot, nth, START] < quota[ORIGIN] + period * quota[PERIOD_S]
        ):
            length_s, span = feeds.rows[slot, nth, END] - feeds.rows[slot, nth, START], feeds.rows[slot, nth, SPAN]
            total_s, own_s = total_s + length_s, own_s + length_s * (span != SHARED)
            own, free, nth = own + (span != SHARED), free + (span >= 0), nth + 1
        if free and (own_s > quota[MOST_S] or own > quota[MOST_PARTS] or (total_s < quota[LEAST_S] and not short)):
            return BROKEN
        total += min(total_s, quota[MOST_S]) * (1.0 if total_s >= quota[LEAST_S] else short)
    return float(total * flows.recorder[slot, WEIGHT])
