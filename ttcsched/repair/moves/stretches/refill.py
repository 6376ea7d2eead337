"""One move: clear a stretch of an antenna, fill it with the best sequence of insertions, and judge the result."""

import numpy as np

from ttcsched.kernels import timeline as holds
from ttcsched.kernels.timeline import OWNER, Timeline, add_part, first_ending_after, remove_part
from ttcsched.model.arrays import Array
from ttcsched.repair.moves.stretches.data import (
    CLEARED,
    END,
    MOST_CLEARED,
    SPAN,
    START,
    STEPS,
    TAKEN,
    TOUCHED,
    StretchData,
    Walker,
)
from ttcsched.repair.moves.stretches.insertions import list_insertions
from ttcsched.repair.moves.stretches.sequence import Table, best_sequence
from ttcsched.repair.moves.stretches.worth import (
    NO_DROP,
    best_addition,
    changed_chain,
    keeping_bonus,
    part_charge,
    request_worth,
)
from ttcsched.repair.stages.anneal import Epoch
from ttcsched.runtime.chance import below, uniform
from ttcsched.runtime.jit import helper, hot_kernel

_REFUSED = -1
"""The span of a part that its request cannot take after all."""


@helper
def _touch(data: StretchData, walker: Walker, request: int, price_weight: float) -> None:
    """Note a request's worth and its chain before the move changes them."""
    count = walker.counts[TOUCHED]
    for j in range(count):
        if walker.touched[j] == request:
            return
    walker.touched[count], walker.old_worth[count] = request, request_worth(data, walker, request, price_weight)
    for k in range(0 if data.spans.wanted_s[request] else walker.length[request]):
        walker.old_chain[count, k] = walker.chain[request, k]
    walker.counts[TOUCHED] += 1


@helper
def _change_chain(walker: Walker, request: int, added: int, dropped: int) -> None:
    walker.length[request] = changed_chain(walker, request, added, dropped)
    for k in range(walker.length[request]):
        walker.chain[request, k] = walker.trial[k]


@helper
def _position(values: Array, count: int, value: int) -> int:
    for k in range(count):
        if values[k] == value:
            return k
    return -1


@helper
def _part_from(timeline: Timeline, request: int, start: int, end: int) -> int:
    """The position of the request's part that starts in this range."""
    k = 0
    while not start <= timeline.parts[request, k, START] < end:
        k += 1
    return k


@helper
def _clear(data: StretchData, timeline: Timeline, walker: Walker, span: int, price_weight: float) -> tuple[int, int]:
    """Take out a few contacts around a time in this span. Returns the stretch that is then free."""
    spans, antenna, seed = data.spans, data.spans.resources[span, 1], walker.seed
    time, size = (
        spans.start[span] + below(seed, spans.end[span] - spans.start[span]),
        1 + below(seed, MOST_CLEARED),
    )
    reach_s = (size + 1) * data.by_time.slot_s
    lo, hi = time - reach_s, time + reach_s
    at = max(
        first_ending_after(timeline, antenna, time) - below(seed, size + 1), first_ending_after(timeline, antenna, lo)
    )
    if at > 0:
        lo = max(lo, timeline.holds[antenna, at - 1, holds.END])
    walker.counts[CLEARED] = walker.counts[TOUCHED] = 0
    while at < timeline.held[antenna]:
        hold, at = timeline.holds[antenna, at], at + 1
        request, index = hold[OWNER], -1
        for k in range(timeline.length[request]):
            part = timeline.parts[request, k]
            if spans.resources[part[SPAN], 1] == antenna and hold[holds.START] <= part[START] < hold[holds.END]:
                index = -1 if data.fixed[part[SPAN]] else k
                break
        if index < 0 and not walker.counts[CLEARED] and hold[holds.END] <= time:
            lo = hold[holds.END]
            continue
        if index < 0 or walker.counts[CLEARED] == size or hold[holds.START] >= hi:
            return lo, min(hi, hold[holds.START])
        lo, hi, part = min(lo, hold[holds.START]), max(hi, hold[holds.END]), timeline.parts[request, index]
        _touch(data, walker, request, price_weight)
        for column in (SPAN, START, END):
            walker.cleared[walker.counts[CLEARED], column] = part[column]
        walker.counts[CLEARED] += 1
        if spans.wanted_s[request]:
            walker.total_s[request] -= part[END] - part[START]
            walker.length[request] -= 1
        else:
            _change_chain(
                walker,
                request,
                -1,
                _position(walker.chain[request], walker.length[request], part[SPAN] - data.first_candidate),
            )
    return lo, hi


@helper
def _take(data: StretchData, walker: Walker, price_weight: float) -> float:
    """Give the requests the chosen parts, where they still can have them. Returns the price of what they drop."""
    spans, freed = data.spans, 0.0
    for nth in range(walker.counts[TAKEN]):
        part = walker.taken[nth]
        request, c = spans.request[part[SPAN]], part[SPAN] - data.first_candidate
        _touch(data, walker, request, price_weight)
        if c < 0 and walker.length[request] < spans.most_parts[request]:
            walker.total_s[request] += part[END] - part[START]
            walker.length[request] += 1
            continue
        worth, dropped = (-np.inf, NO_DROP) if c < 0 else best_addition(data, walker, request, c, price_weight)
        if worth == -np.inf:
            part[SPAN] = _REFUSED
            continue
        for earlier in range(nth + 1 if dropped != NO_DROP else 0):
            if earlier == nth:
                freed += price_weight * data.spare[walker.chain[request, dropped]]
            elif walker.taken[earlier, SPAN] == data.first_candidate + walker.chain[request, dropped]:
                walker.taken[earlier, SPAN] = _REFUSED
                break
        _change_chain(walker, request, c, dropped)
    kept = 0
    for nth in range(walker.counts[TAKEN]):
        for column in range(walker.taken.shape[1]):
            walker.taken[kept, column] = walker.taken[nth, column]
        kept += int(walker.taken[nth, SPAN] != _REFUSED)
    walker.counts[TAKEN] = kept
    return freed


@helper
def _has(parts: Array, count: int, part: Array) -> bool:
    for k in range(count):
        if parts[k, SPAN] == part[SPAN] and parts[k, START] == part[START] and parts[k, END] == part[END]:
            return True
    return False


@helper
def _commit(data: StretchData, timeline: Timeline, walker: Walker) -> None:
    spans, counts = data.spans, walker.counts
    for k in range(counts[CLEARED]):
        part, request = walker.cleared[k], spans.request[walker.cleared[k, SPAN]]
        if not _has(walker.taken, counts[TAKEN], part):
            remove_part(spans, timeline, request, _part_from(timeline, request, part[START], part[END]))
    for j in range(counts[TOUCHED]):  # Contacts elsewhere that went for a new one.
        request = walker.touched[j]
        for k in range(-1 if spans.wanted_s[request] else timeline.length[request] - 1, -1, -1):
            if (
                _position(
                    walker.chain[request],
                    walker.length[request],
                    timeline.parts[request, k, SPAN] - data.first_candidate,
                )
                < 0
            ):
                remove_part(spans, timeline, request, k)
    for k in range(counts[TAKEN]):
        part = walker.taken[k]
        if not _has(walker.cleared, counts[CLEARED], part):
            add_part(spans, timeline, part[SPAN], part[START], part[END])
            counts[STEPS] += 40 + timeline.held[spans.resources[part[SPAN], 1]] // 2


@helper
def _undo(data: StretchData, timeline: Timeline, walker: Walker) -> None:
    for j in range(walker.counts[TOUCHED]):
        request = walker.touched[j]
        walker.total_s[request], walker.length[request] = timeline.total_s[request], timeline.length[request]
        for k in range(0 if data.spans.wanted_s[request] else walker.length[request]):
            walker.chain[request, k] = walker.old_chain[j, k]


@helper
def _extras(data: StretchData, parts: Array, count: int) -> float:
    total = 0.0
    for k in range(count):
        total -= part_charge(data, parts[k, SPAN], parts[k, END] - parts[k, START])
        total += keeping_bonus(data, parts[k]) if data.soft.bonus else 0.0
    return total


@hot_kernel
def walk(data: StretchData, timeline: Timeline, walker: Walker, table: Table, epoch: Epoch) -> None:
    price_weight, counts = epoch.price_weight, walker.counts
    counts[STEPS] = 0
    while counts[STEPS] < epoch.steps:
        counts[STEPS] += 600
        span = data.by_time.listed[below(walker.seed, len(data.by_time.listed))]
        lo, hi = _clear(data, timeline, walker, span, price_weight)
        list_insertions(data, timeline, walker, epoch, data.spans.resources[span, 1], lo, hi)
        best_sequence(data, walker, table)
        gained = _take(data, walker, price_weight)
        for j in range(counts[TOUCHED]):
            gained += request_worth(data, walker, walker.touched[j], price_weight) - walker.old_worth[j]
        gained += _extras(data, walker.taken, counts[TAKEN]) - _extras(data, walker.cleared, counts[CLEARED])
        if gained >= epoch.temperature * np.log(uniform(walker.seed)):
            _commit(data, timeline, walker)
        else:
            _undo(data, timeline, walker)
