"""What each recorder held at any time, and how old that data was. It follows from the facts, so late news corrects it.

A satellite's recorders send by the rule of `model.accounts.sending`. Here their terms can change on the way, and a
reading replaces a level.
"""

import json
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

from ttcsched.history.database import History
from ttcsched.history.facts import ReadingFact, RecorderFact, RecordingFact
from ttcsched.model.accounts.backlog import Backlog, Batch, Flow, expiries_of
from ttcsched.model.accounts.sending import one_at_a_time
from ttcsched.model.times import DAY_S, FOREVER


@dataclass
class Level:
    """One recorder at one time, in gigabytes. All but ``on_board`` are totals since the history began.

    Opening, recorded and corrected come to as much as sent, lost and on board.
    """

    on_board: Fraction = Fraction(0)
    opening: Fraction = Fraction(0)
    recorded: Fraction = Fraction(0)
    corrected: Fraction = Fraction(0)
    sent: Fraction = Fraction(0)
    lost: Fraction = Fraction(0)
    late: Fraction = Fraction(0)
    """Of what is lost, what waited for its ``max_latency_s``."""
    waited: float = 0
    """The gigabytes that were sent, each times the seconds that it had waited."""
    batches: list[Batch] = field(default_factory=list)
    """What is on board, the oldest first."""

    def read(self, reading: ReadingFact) -> None:
        stored = _exact(reading.stored_gb)
        if reading.is_opening:
            change = stored
            self.opening += change
        else:
            change = stored - self.on_board
            self.corrected += change
        self.on_board += change
        self._take_in(Batch(Fraction(reading.start), Fraction(reading.start), change))
        self._give_out(-change)

    def run(self, terms: RecorderFact, start: int, end: int, inflow: Fraction, speed: Fraction, left_s: int) -> int:
        """Record through a stretch, and send in the seconds that are left of it. Return the seconds that this took."""
        before = replace(self)
        arrived = inflow * (end - start)
        recording = inflow if terms.records_while_sending or not speed else Fraction(0)
        storage = self.on_board + arrived
        if terms.storage_gb is not None:  # A reading can be above the recorder's size.
            storage = max(_exact(terms.storage_gb), self.on_board)
        if terms.max_latency_s:
            expiries = expiries_of(self.batches, start, terms.max_latency_s)
            backlog = Backlog(start, self.on_board, expiries, terms.max_latency_s)
            self._follow(backlog.run(end - left_s, recording, Fraction(0), storage))
            self._follow(backlog.run(end, recording, speed, storage))
        else:
            self._run_freely(start, end, recording, speed, left_s, storage)
        sent = self.sent - before.sent
        self.recorded += arrived
        self.lost += before.on_board + arrived - sent - self.on_board
        return math.ceil(sent / speed) if sent else 0

    def _run_freely(
        self, start: int, end: int, recording: Fraction, speed: Fraction, left_s: int, storage: Fraction
    ) -> None:
        """Go through a stretch in which no data can become late."""
        available = self.on_board + recording * (end - start)
        sent = min(speed * left_s, available)
        level = min(available - sent, storage)
        taken = level + sent - self.on_board
        if taken:
            until = Fraction(end) if sent else start + taken / recording
            self._take_in(Batch(Fraction(start), until, taken))
        if sent:
            # It sends at full speed until it is empty, and from then on the data as that arrives.
            full_speed_s = sent / speed
            if not level and speed > recording:
                full_speed_s = min((available - recording * left_s) / (speed - recording), full_speed_s)
            empty_at = end - left_s + float(full_speed_s)
            self._send(speed * full_speed_s, end - left_s, empty_at)
            self._send(sent - speed * full_speed_s, empty_at, end)
        self.on_board = level

    def _follow(self, flows: Iterable[Flow[Fraction]]) -> None:
        for flow in flows:
            seconds = flow.end - flow.start
            self._take_in(Batch(Fraction(flow.start), Fraction(flow.end), flow.taken * seconds))
            self._send(flow.sent * seconds, flow.start, flow.end)
            self._give_out(flow.late * seconds)
            self.late += flow.late * seconds
            self.on_board += (flow.taken - flow.sent - flow.late) * seconds

    def _send(self, data_gb: Fraction, start: float, end: float) -> None:
        """Send the oldest data, evenly between two times."""
        self.sent += data_gb
        for batch in self._give_out(data_gb):
            wait_s = (start + end - float(batch.start + batch.end)) / 2
            self.waited += wait_s * float(batch.data_gb)

    def _take_in(self, batch: Batch) -> None:
        if batch.data_gb <= 0:
            return
        if self.batches and _continues(self.batches[-1], batch):
            last = self.batches.pop()
            batch = Batch(last.start, batch.end, last.data_gb + batch.data_gb)
        self.batches.append(batch)

    def _give_out(self, data_gb: Fraction) -> list[Batch]:
        """Take so much of the oldest data off the batches, and return it."""
        given = []
        while self.batches and data_gb > 0:
            batch = self.batches.pop(0)
            if batch.data_gb > data_gb:
                cut = batch.start + (batch.end - batch.start) * data_gb / batch.data_gb
                self.batches.insert(0, Batch(cut, batch.end, batch.data_gb - data_gb))
                batch = Batch(batch.start, cut, data_gb)
            given.append(batch)
            data_gb -= batch.data_gb
        return given


Levels = dict[str, Level]
"""By the key of each data request."""


def levels_at(history: History, satellite: str, times: Sequence[int]) -> list[Levels]:
    """Return a satellite's recorders at each of these times, which are in order. Readings of that time count."""
    checkpoint = history.checkpoint(satellite, times[0])
    since = -1
    known: dict[str, Level] = {}
    if checkpoint:
        since, stored = checkpoint
        known = _parsed(stored)
    flows = _Flows(history, satellite, since, times[-1])
    levels = {key: Level() for key in flows.terms} | known
    inflow = dict.fromkeys(levels, Fraction(0))
    speed = dict.fromkeys(levels, Fraction(0))
    found = {}
    for start, end in pairwise([*sorted({*flows.times, *times}), FOREVER]):
        for reading in flows.readings[start]:
            levels[reading.key].read(reading)
        if start in times:
            found[start] = {key: replace(level, batches=list(level.batches)) for key, level in levels.items()}
        if start >= times[-1]:
            break
        for key, change in flows.inflow_changes[start]:
            inflow[key] += change
        for key, change in flows.speed_changes[start]:
            speed[key] += change
        left_s = end - start
        active = (flows.terms_at(key, start) for key in levels if inflow[key] or speed[key] or levels[key].on_board)
        for terms in sorted(active, key=lambda each: each.turn):
            left_s -= levels[terms.key].run(terms, start, end, inflow[terms.key], speed[terms.key], left_s)
    return [found[time] for time in times]


def save_checkpoint(history: History, satellite: str, time: int, levels: Levels) -> None:
    rows = {key: vars(level) for key, level in levels.items()}
    history.set_checkpoint(satellite, time, json.dumps(rows, default=str))


def _parsed(text: str) -> Levels:
    levels = {}
    for key, amounts in json.loads(text).items():
        batches = [Batch(*map(Fraction, each)) for each in amounts.pop("batches")]
        waited = amounts.pop("waited")
        exact = {name: Fraction(amount) for name, amount in amounts.items()}
        levels[key] = Level(**exact, waited=waited, batches=batches)
    return levels


class _Flows:
    """All that changes for one satellite's recorders after the time ``since``, by when it does."""

    def __init__(self, history: History, satellite: str, since: int, until: int) -> None:
        self.terms = defaultdict[str, list[RecorderFact]](list)
        for terms in sorted(history.select(RecorderFact, "satellite = ?", satellite), key=lambda each: each.start):
            self.terms[terms.key].append(terms)
        self._since = max(since, history.first_time)
        self.inflow_changes = defaultdict[int, list[tuple[str, Fraction]]](list)
        self.speed_changes = defaultdict[int, list[tuple[str, Fraction]]](list)
        self.readings = defaultdict[int, list[ReadingFact]](list)
        readings = history.select(ReadingFact, "satellite = ? AND start > ?", satellite, since)
        for reading in sorted(readings, key=lambda each: not each.is_opening):
            self.readings[reading.start].append(reading)
        for key, own in self.terms.items():
            for terms, end in zip(own, [*(each.start for each in own[1:]), FOREVER], strict=True):
                steady = max(terms.start, terms.earliest), min(end, terms.latest), _exact(terms.gb_per_day) / DAY_S
                self._add(self.inflow_changes, key, [steady])
        for each in history.select(RecordingFact, 'satellite = ? AND "end" > ? AND start < ?', satellite, since, until):
            self._add(
                self.inflow_changes, each.key, [(each.start, each.end, _exact(each.data_gb) / (each.end - each.start))]
            )
        feeds = [
            feed for each in history.overlapping(since, until, satellite) if not each.is_void for feed in each.feeds
        ]
        for key in self.terms:
            self._add(self.speed_changes, key, one_at_a_time(sorted(feed[1:] for feed in feeds if feed.key == key)))
        changes = (terms.start for own in self.terms.values() for terms in own if terms.start > self._since)
        self.times = {*self.inflow_changes, *self.speed_changes, *self.readings, *changes}

    def terms_at(self, key: str, time: int) -> RecorderFact:
        own = self.terms[key]
        return own[max(bisect_right(own, time, key=lambda each: each.start) - 1, 0)]

    def _add(
        self, changes: dict[int, list[tuple[str, Fraction]]], key: str, spans: Iterable[tuple[int, int, Fraction]]
    ) -> None:
        for start, end, rate in spans:
            start = max(start, self._since)
            if rate and start < end:
                changes[start].append((key, rate))
                changes[end].append((key, -rate))


def _continues(last: Batch, batch: Batch) -> bool:
    """Return whether a batch begins where the last one ends, and at the same rate."""
    cross = last.data_gb * (batch.end - batch.start), batch.data_gb * (last.end - last.start)
    return last.end == batch.start and last.start < last.end and cross[0] == cross[1]


def _exact(number: float) -> Fraction:
    return Fraction(str(number))
