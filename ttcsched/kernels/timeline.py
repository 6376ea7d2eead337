"""The parts of elastic requests on their resources, in whole seconds, and the room between them."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.tracking import Spans
from ttcsched.model.arrays import Array
from ttcsched.runtime.arguments import Ints, Ints3
from ttcsched.runtime.jit import inlined, kernel

START, END, OWNER = range(3)


class Timeline(NamedTuple):
    """A placement in the form that kernels change."""

    holds: Ints3
    held: Ints
    """Each resource's holds (start, end, request) in order of time, and their number."""
    parts: Ints3
    length: Ints
    """Each request's parts (span, start, end), and their number."""
    total_s: Ints


def new_timeline(spans: Spans, resource_count: int, placement: Array | None = None) -> Timeline:
    span, nth = np.nonzero(spans.resources >= 0)
    users, user = np.unique(spans.resources[span, nth] * len(spans.wanted_s) + spans.request[span], return_inverse=True)
    resource, request = np.divmod(users, len(spans.wanted_s))
    room = np.bincount(user, ((spans.end - spans.start) // np.maximum(spans.least_part_s, 1)[spans.request])[span])
    most_holds = int(np.bincount(resource, np.minimum(room, spans.most_parts[request]), minlength=1).max())
    timeline = Timeline(
        holds=np.zeros((resource_count, most_holds + 1, 3), np.int64),
        held=np.zeros(resource_count, np.int64),
        parts=np.zeros((len(spans.wanted_s), int(spans.most_parts.max()) + 1, 3), np.int64),
        length=np.zeros(len(spans.wanted_s), np.int64),
        total_s=np.zeros(len(spans.wanted_s), np.int64),
    )
    for span, start, end in [] if placement is None else placement.tolist():
        add_part(spans, timeline, span, start, end)
    return timeline


def placement_of(parts: Array, count: Array) -> Array:
    return np.asarray(parts[np.arange(parts.shape[1]) < count[:, None]])


@inlined
def first_ending_after(timeline: Timeline, resource: int, time: int) -> int:
    lo, hi = 0, timeline.held[resource]
    while lo < hi:
        middle = (lo + hi) >> 1
        lo, hi = (lo, middle) if timeline.holds[resource, middle, END] > time else (middle + 1, hi)
    return lo


@kernel
def add_part(spans: Spans, timeline: Timeline, span: int, start: int, end: int) -> None:
    request = spans.request[span]
    for nth in range(spans.resources.shape[1]):
        resource = spans.resources[span, nth]
        if resource < 0:
            break
        holds, at = timeline.holds[resource], timeline.held[resource]
        while at > 0 and holds[at - 1, START] > start:
            for column in range(3):
                holds[at, column] = holds[at - 1, column]
            at -= 1
        holds[at, START], holds[at, END] = start - spans.before_s[span, nth], end + spans.after_s[span, nth]
        holds[at, OWNER] = request
        timeline.held[resource] += 1
    part = timeline.parts[request, timeline.length[request]]
    part[0], part[1], part[2] = span, start, end
    timeline.length[request] += 1
    timeline.total_s[request] += end - start


@kernel
def remove_part(spans: Spans, timeline: Timeline, request: int, index: int) -> None:
    """The request's last part takes the place of the one removed."""
    parts = timeline.parts[request]
    span, start, end = parts[index, 0], parts[index, 1], parts[index, 2]
    for nth in range(spans.resources.shape[1]):
        resource = spans.resources[span, nth]
        if resource < 0:
            break
        holds = timeline.holds[resource]
        for at in range(first_ending_after(timeline, resource, start), timeline.held[resource] - 1):
            for column in range(3):
                holds[at, column] = holds[at + 1, column]
        timeline.held[resource] -= 1
    timeline.length[request] -= 1
    timeline.total_s[request] -= end - start
    for column in range(3):
        parts[index, column] = parts[timeline.length[request], column]


@kernel
def clear_request(spans: Spans, timeline: Timeline, request: int) -> None:
    while timeline.length[request]:
        remove_part(spans, timeline, request, timeline.length[request] - 1)


@inlined
def room_around(spans: Spans, timeline: Timeline, span: int, start: int) -> tuple[int, int]:
    """How far the part that starts here could reach on either side."""
    earliest, latest = spans.start[span], spans.end[span]
    for nth in range(spans.resources.shape[1]):
        resource = spans.resources[span, nth]
        if resource < 0:
            break
        at = first_ending_after(timeline, resource, start)
        if at > 0:
            earliest = max(earliest, timeline.holds[resource, at - 1, END] + spans.before_s[span, nth])
        if at + 1 < timeline.held[resource]:
            latest = min(latest, timeline.holds[resource, at + 1, START] - spans.after_s[span, nth])
    return earliest, latest


@inlined
def retime_part(spans: Spans, timeline: Timeline, request: int, index: int, start: int, end: int) -> None:
    """The new times must lie in the `room_around` the part, so that every resource keeps its order."""
    part = timeline.parts[request, index]
    span, old_start, old_end = part[0], part[1], part[2]
    if start == old_start and end == old_end:
        return
    for nth in range(spans.resources.shape[1]):
        resource = spans.resources[span, nth]
        if resource < 0:
            break
        hold = timeline.holds[resource, first_ending_after(timeline, resource, old_start)]
        hold[START], hold[END] = start - spans.before_s[span, nth], end + spans.after_s[span, nth]
    part[1], part[2] = start, end
    timeline.total_s[request] += end - start - (old_end - old_start)


@inlined
def _antenna_opening(spans: Spans, timeline: Timeline, span: int, start: int, least_s: int) -> int:
    """The first start that the span's first antenna allows. That rules out most of the time, in a single search."""
    resource, before_s, after_s = spans.resources[span, 1], spans.before_s[span, 1], spans.after_s[span, 1]
    for at in range(first_ending_after(timeline, resource, start - before_s), timeline.held[resource]):
        if start + least_s <= timeline.holds[resource, at, START] - after_s or start + least_s > spans.end[span]:
            break
        start = timeline.holds[resource, at, END] + before_s
    return start


@kernel
def next_opening(spans: Spans, timeline: Timeline, span: int, start: int, least_s: int) -> tuple[int, int]:
    """The first free stretch of the span, from ``start`` on, of at least ``least_s``. Empty if there is none."""
    while True:
        start, end, blocked = _antenna_opening(spans, timeline, span, start, least_s), spans.end[span], False
        if start + least_s > end:
            return 0, 0
        for nth in range(spans.resources.shape[1]):
            resource = spans.resources[span, nth]
            if resource < 0:
                break
            at = first_ending_after(timeline, resource, start - spans.before_s[span, nth])
            if at < timeline.held[resource]:
                end = min(end, timeline.holds[resource, at, START] - spans.after_s[span, nth])
                if end < start + least_s:
                    start, blocked = timeline.holds[resource, at, END] + spans.before_s[span, nth], True
                    break
        if not blocked:
            return start, end
