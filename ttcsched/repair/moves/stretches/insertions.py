"""What could use a cleared stretch of an antenna, and what each use would be worth."""

import numpy as np

from ttcsched.kernels import timeline as holds
from ttcsched.kernels.timeline import OWNER, Timeline, first_ending_after
from ttcsched.model.arrays import Array
from ttcsched.repair.moves.stretches.data import (
    CLEARED,
    END,
    INSERTIONS,
    LEAST,
    MOST_INSERTIONS,
    SPAN,
    START,
    STEPS,
    StretchData,
    Walker,
)
from ttcsched.repair.moves.stretches.worth import best_addition, part_charge, request_worth, seconds_worth
from ttcsched.repair.stages.anneal import Epoch
from ttcsched.runtime.chance import below, uniform
from ttcsched.runtime.jit import helper

_MOST_LISTED = 800
"""Of a stretch with more spans, a sample is looked at, so that no move costs much more than another."""


@helper
def _is_cleared(data: StretchData, walker: Walker, hold: Array) -> bool:
    """Whether a hold on a satellite's resource is that of a cleared contact."""
    for k in range(walker.counts[CLEARED]):
        if walker.cleared[k, START] == hold[holds.START] and data.spans.request[walker.cleared[k, SPAN]] == hold[OWNER]:
            return True
    return False


@helper
def _add(
    data: StretchData, walker: Walker, epoch: Epoch, span: int, start: int, end: int, least_s: int, worth: float
) -> None:
    """List an insertion, with noise on its worth so that a move does not just restore what it took out."""
    worth += epoch.temperature * (2 * uniform(walker.seed) - 1) - part_charge(data, span, end - start)
    # However a part of this length is cut from the insertion, it starts in its own period.
    least_s, count = max(least_s, end - data.spans.last_start[span]), walker.counts[INSERTIONS]
    if worth > 0 and least_s <= end - start and count < MOST_INSERTIONS:
        row, walker.insertion_worth[count] = walker.insertions[count], worth
        row[SPAN], row[START], row[END], row[LEAST] = span, start, end, least_s
        walker.counts[INSERTIONS] += 1


@helper
def _added_worth(data: StretchData, walker: Walker, epoch: Epoch, request: int, added_s: int) -> float:
    total_s, weight = walker.total_s[request], epoch.price_weight
    return seconds_worth(data, request, total_s + added_s, weight) - seconds_worth(data, request, total_s, weight)


@helper
def _list_seconds(data: StretchData, walker: Walker, epoch: Epoch, span: int, start: int, end: int) -> None:
    """List a free piece of a span. An insertion's worth is spread evenly, so what fills the request is listed too."""
    spans, request = data.spans, data.spans.request[span]
    wanted_s, total_s, least_s = spans.wanted_s[request], walker.total_s[request], spans.least_part_s[request]
    room_s, short_s = end - start, max(wanted_s - total_s, least_s)
    if room_s <= wanted_s:
        _add(data, walker, epoch, span, start, end, least_s, _added_worth(data, walker, epoch, request, room_s))
    if room_s > short_s and (total_s < wanted_s or room_s > wanted_s):
        worth = _added_worth(data, walker, epoch, request, short_s)
        for nth in range(1 + min(room_s // short_s, 4)):  # At either end, and at a few random times.
            at = (start, end - short_s)[nth] if nth < 2 else start + below(walker.seed, room_s - short_s + 1)
            _add(data, walker, epoch, span, at, at + short_s, least_s, worth)
    for k in range(data.soft.previous_count[request]):
        old = data.soft.previous[request, k]
        if old[SPAN] == span and start <= old[START] and old[END] <= end:
            worth = _added_worth(data, walker, epoch, request, old[END] - old[START]) + data.soft.bonus
            _add(data, walker, epoch, span, old[START], old[END], old[END] - old[START], worth)


@helper
def _list_span(
    data: StretchData, timeline: Timeline, walker: Walker, epoch: Epoch, span: int, lo: int, hi: int
) -> None:
    spans, request = data.spans, data.spans.request[span]
    start, end = max(spans.start[span], lo + spans.before_s[span, 1]), min(spans.end[span], hi - spans.after_s[span, 1])
    counted = span >= data.first_candidate
    least_s = spans.end[span] - spans.start[span] if counted else spans.least_part_s[request]
    if end - least_s > spans.last_start[span] and below(walker.seed, 2):
        end = spans.last_start[span] + least_s
    if end - start < least_s or (not counted and walker.length[request] >= spans.most_parts[request]):
        return
    walker.counts[STEPS] += 70
    satellite = spans.resources[span, 0]
    for at in range(first_ending_after(timeline, satellite, start), timeline.held[satellite]):
        hold = timeline.holds[satellite, at]
        if hold[holds.START] >= end:
            break
        # A counted request's own contact is no obstacle: it would have to go, and the worth allows for that.
        if not (counted and hold[OWNER] == request) and not _is_cleared(data, walker, hold):
            if hold[holds.START] - start >= least_s:
                _list_seconds(data, walker, epoch, span, start, hold[holds.START])
            start = hold[holds.END]
    if end - start >= least_s and counted:
        worth = best_addition(data, walker, request, span - data.first_candidate, epoch.price_weight)[0]
        if worth > -np.inf:
            worth -= request_worth(data, walker, request, epoch.price_weight)
            _add(data, walker, epoch, span, start, end, least_s, worth)
    elif end - start >= least_s:
        _list_seconds(data, walker, epoch, span, start, end)


@helper
def list_insertions(
    data: StretchData, timeline: Timeline, walker: Walker, epoch: Epoch, antenna: int, lo: int, hi: int
) -> None:
    """The spans of the cleared contacts, and a sample of the others that touch the stretch."""
    spans, walker.counts[INSERTIONS] = data.spans, 0
    for k in range(walker.counts[CLEARED]):
        part, request = walker.cleared[k], spans.request[walker.cleared[k, SPAN]]
        _list_span(data, timeline, walker, epoch, part[SPAN], lo, hi)
        if part[SPAN] < data.first_candidate:
            worth = _added_worth(data, walker, epoch, request, part[END] - part[START])
            _add(data, walker, epoch, part[SPAN], part[START], part[END], spans.least_part_s[request], worth)
    listed_from = data.by_time.listed_from[antenna]
    first, last = (
        max((lo - data.by_time.origin) // data.by_time.slot_s, 0),
        min((hi - data.by_time.origin) // data.by_time.slot_s, len(listed_from) - 2),
    )
    stride = max((listed_from[last + 1] - listed_from[first]) / _MOST_LISTED, 1.0)
    slot, place = first, listed_from[first] + (stride - 1) * uniform(walker.seed)
    while place < listed_from[last + 1]:
        while place >= listed_from[slot + 1]:
            slot += 1
        span = data.by_time.listed[int(place)]
        place += 1 + 2 * (stride - 1) * uniform(walker.seed)
        walker.counts[STEPS] += 8
        fresh = slot == first or spans.start[span] >= data.by_time.origin + slot * data.by_time.slot_s
        for k in range(walker.counts[CLEARED]):
            fresh &= walker.cleared[k, SPAN] != span
        if fresh and uniform(walker.seed) < data.chance[span]:
            _list_span(data, timeline, walker, epoch, span, lo, hi)
