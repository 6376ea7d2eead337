"""A problem's recorders under one goal: which contacts count for each, how fast they send, and what that gains."""

from fractions import Fraction
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ttcsched.kernels.backlog import new_backlogs
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.resources import NO_RESOURCE
from ttcsched.kernels.sending import (
    LOCKED,
    NO_RIVAL,
    SHARED,
    Cursor,
    Downlink,
    Inflow,
    Logbook,
    Store,
    Stores,
    gains_of,
)
from ttcsched.model.accounts.recorders import Recorder
from ttcsched.model.arrays import Array, spread, stack, take
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.times import FOREVER

_ROUNDING = 1e-4
"""A gain that floating point puts no more than this above a whole number is not rounded up."""


class Downlinks(NamedTuple):
    """A table with a row for each pair of a contact and a recorder that it counts for."""

    recorder: Array
    start: Array
    end: Array
    source: Array
    """The contact's span, or its position among the candidates that were given. A lock has `LOCKED`."""
    is_own: Array
    """Whether the contact is of the recorder's own request, and not one that it shares."""
    speed: Array
    """What a second sends, in the recorder's own unit. These are Python's whole numbers, which can be very large."""
    gain: Array
    """What a second of sending gains."""
    scaled_speed: Array
    """The speed in the amounts of a `Store`."""


class Recorders:
    """The recorders in the order of their requests. Tables of speeds go by recorder, by ``is_own`` and by antenna."""

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.requests = list(problem.recorders)
        self.each = list(problem.recorders.values())
        self.gains = [goal.gains.datum[index] for index in self.requests]
        """The exact gain of one of each recorder's own units."""
        # A request that gains nothing still takes its seconds of a link, so it is followed in gigabytes.
        scales = [gain or recorder.unit for recorder, gain in zip(self.each, self.gains, strict=True)]
        self.stores = _stores(problem, scales, self.gains)
        self._first_expiries = [
            [(expiry.until, float(expiry.rate * scale)) for expiry in recorder.first_expiries]
            for recorder, scale in zip(self.each, scales, strict=True)
        ]

        self._speeds = np.array([(recorder.shared_speeds, recorder.speeds) for recorder in self.each], object)
        self._relative_speeds = np.array([own / max(own.max(), 1) for own in self._speeds], float)
        self._second_gains = np.array([own * gain for own, gain in zip(self._speeds, self.gains, strict=True)], float)
        self._scaled_speeds = np.array([own * scale for own, scale in zip(self._speeds, scales, strict=True)], float)
        self._is_at_once = np.array([request.stations_at_once > 1 for request in problem.requests])
        self.shares_from = np.array([recorder.shared_times.start for recorder in self.each])
        self.shares_until = np.array([recorder.shared_times.stop for recorder in self.each])

        sources = [(index, number, True) for number, index in enumerate(self.requests)]
        for number, recorder in enumerate(self.each):
            sources += [(problem.request_index[host], number, False) for host in recorder.request.hosts]
        self._source_request, self._source_recorder, self._source_is_own = np.array(sorted(sources)).T
        self.locks = self._of_locks(problem)
        """The downlinks of the interval requests' locks. Other locks are among the candidates."""

    def of_candidates(self, candidates: Candidates, selection: Array) -> Downlinks:
        antennas = candidates.holds.pools[selection]
        return self._of(candidates.request[selection], antennas, candidates.start[selection], candidates.end[selection])

    def of_parts(self, intervals: Intervals, placement: Array) -> Downlinks:
        span = placement["span"]
        found = self._of(
            intervals.span_request[span], intervals.spans.antennas[span], placement["start"], placement["end"]
        )
        return found._replace(source=span[found.source])

    def logbook(self, downlinks: Downlinks, room: Array | int = 0) -> Logbook:
        """Return these downlinks and the locks as kernels take them, with ``room`` for more on each recorder."""
        rows = stack([self.locks, downlinks])
        start = np.where(rows.is_own, rows.start, np.maximum(rows.start, self.shares_from[rows.recorder]))
        end = np.where(rows.is_own, rows.end, np.minimum(rows.end, self.shares_until[rows.recorder]))
        rows = take(rows._replace(start=start, end=end), start < end)
        rows = take(rows, np.lexsort((rows.scaled_speed, rows.end, rows.start, rows.recorder)))
        count = np.bincount(rows.recorder, minlength=len(self.each))
        table = Downlink.zeros(len(count), int((count + room).max()) + 1)
        span = np.where(rows.is_own, rows.source, SHARED)
        table[spread(count)] = Downlink.table(start=rows.start, end=rows.end, span=span, speed=rows.scaled_speed)
        stores = self.stores.each
        own_changes = 2 * (count + room) + stores["end_inflow"] - stores["first_inflow"]
        changes = np.bincount(stores["link"], own_changes).astype(np.int64)[stores["link"]]
        backlogs = new_backlogs(stores["latency_s"], self._first_expiries, changes)
        return Logbook(table, count, Cursor.zeros(len(count)), backlogs)

    def gain(self, downlinks: Downlinks) -> int | None:
        """Return what all recorders gain, each rounded up.

        Return None if an elastic request's parts break its totals.
        """
        logbook = self.logbook(downlinks)
        gains = np.empty(len(self.each))
        gains_of(self.stores, logbook, 0.0, gains)
        stores = self.stores.each
        takes_turns = (stores["rival"] != NO_RIVAL)[stores["link"]]
        gains[takes_turns] = logbook.cursors["gained"][takes_turns]
        if gains.min() < 0:
            return None
        return int(np.ceil(gains - _ROUNDING).sum())

    def _of_locks(self, problem: Problem) -> Downlinks:
        locks = [contact for contact in locked_in_horizon(problem) if problem.request(contact.request).is_interval]
        antennas = np.full((len(locks), max((len(lock.antennas) for lock in locks), default=1)), NO_RESOURCE)
        for row, lock in zip(antennas, locks, strict=True):
            row[: len(lock.antennas)] = [problem.scenario.antenna_index[name] for name in lock.antennas]
        rows = [(problem.request_index[lock.request], lock.start, lock.end) for lock in locks]
        request, start, end = np.array(rows, np.int64).reshape(-1, 3).T
        found = self._of(request, antennas, start, end)
        return found._replace(source=np.full(len(found.source), LOCKED))

    def _of(self, request: Array, antennas: Array, start: Array, end: Array) -> Downlinks:
        """Return the downlinks that some contacts give. ``antennas`` has a row for each contact."""
        first = np.searchsorted(self._source_request, request, "left")
        contact, nth = spread(np.searchsorted(self._source_request, request, "right") - first)
        recorder = self._source_recorder[first[contact] + nth]
        is_own = self._source_is_own[first[contact] + nth]
        # An array sends as fast as its slowest antenna, and a contact on several stations as fast as its fastest.
        antennas = np.where(antennas[contact] == NO_RESOURCE, antennas[contact, :1], antennas[contact])
        speeds = self._relative_speeds[recorder[:, None], is_own[:, None], antennas]
        deciding = np.where(self._is_at_once[request[contact]], speeds.argmax(axis=1), speeds.argmin(axis=1))
        cell = recorder, is_own, antennas[np.arange(len(antennas)), deciding]
        found = Downlinks(
            recorder=recorder,
            start=start[contact],
            end=end[contact],
            source=contact,
            is_own=is_own > 0,
            speed=self._speeds[cell],
            gain=self._second_gains[cell],
            scaled_speed=self._scaled_speeds[cell],
        )
        return take(found, self._relative_speeds[cell] > 0)


_KNOWN = WeakKeyDictionary[Goal, Recorders]()


def recorders_of(problem: Problem, goal: Goal) -> Recorders:
    """Return the problem's recorders, which are worked out once for each goal."""
    if goal not in _KNOWN:
        _KNOWN[goal] = Recorders(problem, goal)
    return _KNOWN[goal]


def _stores(problem: Problem, scales: list[Fraction], gains: list[Fraction]) -> Stores:
    """Return the recorders as kernels take them, with each one's amounts multiplied by its scale."""
    stores = Store.zeros(len(scales))
    inflows: list[tuple[int, float]] = []
    for store, recorder, scale, gain in zip(stores, problem.recorders.values(), scales, gains, strict=True):
        request = recorder.request
        store.stored = float(recorder.stored * scale)
        store.storage = float(recorder.storage * scale)
        store.records_while_sending = request.records_while_sending
        store.latency_s = request.max_latency_s or 0
        store.gain = float(gain / scale if request.is_data else gain)
        store.first_inflow = len(inflows)
        inflows += _inflows(problem, recorder, scale)
        store.end_inflow = len(inflows)
        if not request.is_data:
            store.is_elastic = True
            store.least_total_s = request.min_duration_s or 0
            store.most_parts = request.length_s if request.part_s else 1
    number_of = {index: number for number, index in enumerate(problem.recorders)}
    stores["link"] = np.arange(len(stores))
    stores["rival"] = NO_RIVAL
    for index, senders in problem.senders.items():
        store = stores[number_of[index]]
        store.link = number_of[senders[0]]
        if index != senders[-1]:
            store.rival = number_of[senders[senders.index(index) + 1]]
    return Stores(stores, np.array(inflows, Inflow.dtype), problem.scenario.start)


def _inflows(problem: Problem, recorder: Recorder, scale: Fraction) -> list[tuple[int, float]]:
    if recorder.request.is_data:
        rates = [rate * scale.numerator / scale.denominator for rate in recorder.inflow]
        return list(zip(recorder.times[1:], rates, strict=True))
    own = periods(recorder.request, problem.scenario)
    return [(end, own.asked(period)) for period, end in enumerate([*own.edges[1:-1], FOREVER])]
