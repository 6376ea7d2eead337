"""What recorders send and lose, when they empty through one radio link.

Two data requests each hold 45 GB, and share a pass of ten minutes that can carry 60 GB. The first in order sends all
its 45 GB in seven and a half minutes. The second gets the seconds that are left, and sends 15 GB.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeVar

from ttcsched.model.accounts.backlog import Backlog
from ttcsched.model.accounts.recorders import Feed, Recorder
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact

Speed = TypeVar("Speed")


class Step(NamedTuple):
    """What happens to one recorder in a stretch of time in which no inflow and no contact changes."""

    start: int
    end: int
    level: int
    """What the recorder holds at its end."""
    arrived: int
    recorded: int
    """What arrived, unless the satellite cannot record while it sends."""
    capacity: int
    """What could have been sent, had there been enough data."""
    sent: int
    lost: int
    late: int = 0
    """Of what is lost, what had waited for its ``max_latency_s``."""


def senders_by_link(requests: Sequence[Request]) -> list[list[int]]:
    """Group the positions of the data requests, so that those which can send in one contact stand together.

    Each group is in the order in which its requests take the link: by tier, then by priority, then as listed.
    """
    position = {request.name: index for index, request in enumerate(requests)}
    group_of = {index: {index} for index, request in enumerate(requests) if request.is_data}
    first_sender = {index: index for index in group_of}
    for index in list(group_of):
        for host in requests[index].hosts:
            rival = first_sender.setdefault(position[host], index)
            joined = group_of[index] | group_of[rival]
            group_of |= dict.fromkeys(joined, joined)

    def urgency(index: int) -> tuple[int, float, int]:
        return -requests[index].tier, -requests[index].priority, index

    return [sorted(group, key=urgency) for index, group in group_of.items() if index == min(group)]


def follow(recorders: Sequence[Recorder], contacts: Iterable[tuple[Request, Contact]]) -> list[list[Step]]:
    """Return each recorder's steps through the horizon, given contacts with the requests that they belong to.

    In each stretch of a contact, a recorder takes the whole seconds that it needs to send all that it holds and records
    in that stretch. The next recorder gets the seconds that are left. What does not fit into a recorder is lost.
    """
    followed = [_Followed(each) for each in recorders]
    for start, end, speeds in stretches(recorders, contacts):
        left_s = end - start
        for each, speed in zip(followed, speeds, strict=True):
            sent = each.run(start, end, speed, left_s)
            if sent:
                left_s -= math.ceil(Fraction(sent, speed))
    return [each.steps for each in followed]


class _Followed:
    """One recorder's steps so far."""

    def __init__(self, recorder: Recorder) -> None:
        self.steps: list[Step] = []
        self._recorder = recorder
        self._level = recorder.stored
        self._backlog: Backlog[int] | None = None
        latency_s = recorder.request.max_latency_s
        if latency_s:
            self._backlog = Backlog(recorder.times[0], recorder.stored, recorder.first_expiries, latency_s)

    def run(self, start: int, end: int, speed: int, left_s: int) -> int:
        """Record through a stretch, send in the seconds that are left of it, and return what is sent."""
        recorder = self._recorder
        inflow = recorder.inflow[bisect_right(recorder.times, start) - 1]
        recording = inflow if recorder.request.records_while_sending or not speed else 0
        if self._backlog:  # Here it matters which seconds are left, and they are the last.
            self._run_with_latency(self._backlog, end - left_s, inflow, recording, 0)
            return self._run_with_latency(self._backlog, end, inflow, recording, speed)
        arrived = inflow * (end - start)
        recorded = recording * (end - start)
        capacity = speed * left_s
        sent = min(capacity, self._level + recorded)
        level = min(self._level + recorded - sent, recorder.storage)
        lost = self._level + arrived - sent - level
        self.steps.append(Step(start, end, level, arrived, recorded, capacity, sent, lost))
        self._level = level
        return sent

    def _run_with_latency(self, backlog: Backlog[int], until: int, inflow: int, recording: int, speed: int) -> int:
        """Add a step for each run of seconds that are all alike, and return what is sent."""
        total = 0
        for flow in backlog.run(until, recording, speed, self._recorder.storage):
            seconds = flow.end - flow.start
            sent = flow.sent * seconds
            late = flow.late * seconds
            taken = flow.taken * seconds
            arrived = inflow * seconds
            self._level += taken - sent - late
            lost = arrived - taken + late
            self.steps.append(Step(flow.start, flow.end, self._level, arrived, taken, sent, sent, lost, late))
            total += sent
        return total


def stretches(
    recorders: Sequence[Recorder], contacts: Iterable[tuple[Request, Contact]]
) -> Iterator[tuple[int, int, list[int]]]:
    """Cut the horizon wherever an inflow or a contact changes. Yield each stretch with every recorder's speed in it."""
    contacts = list(contacts)
    feeds = [one_at_a_time(each.feeds(contacts)) for each in recorders]
    times = {time for each in recorders for time in each.times}
    first = min(times)
    last = max(times)
    times.update(edge for own in feeds for start, end, _ in own for edge in (start, end) if first < edge < last)
    for start, end in pairwise(sorted(times)):
        yield start, end, [_speed_at(own, start) for own in feeds]


def one_at_a_time(feeds: Iterable[tuple[int, int, Speed]]) -> list[tuple[int, int, Speed]]:
    """Cut feeds that overlap, as bookings can. A recorder is then emptied by the one that began first."""
    found: list[tuple[int, int, Speed]] = []
    for start, end, speed in feeds:
        if found:
            start = max(start, found[-1][1])
        if start < end:
            found.append((start, end, speed))
    return found


def _speed_at(feeds: Sequence[Feed], time: int) -> int:
    begun = bisect_right(feeds, time, key=lambda feed: feed[0])
    if not begun:
        return 0
    _, end, speed = feeds[begun - 1]
    return speed if time < end else 0
