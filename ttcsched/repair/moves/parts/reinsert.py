"""The moves of the search for elastic requests.

A move clears some hours of an antenna for one request, and slides or shrinks the neighbours outward. It may clear room
for a displaced request in turn. The displaced and some unserved requests are then put back, flush against either end
of a free stretch, and whatever is short of its wanted time grows.
"""

import numpy as np

from ttcsched.kernels.timeline import (
    END,
    OWNER,
    START,
    Timeline,
    add_part,
    clear_request,
    first_ending_after,
    next_opening,
    retime_part,
    room_around,
)
from ttcsched.kernels.tracking import Spans
from ttcsched.repair.moves.parts.journal import STEPS_LEFT, Walker, touch
from ttcsched.repair.moves.parts.price_curve import PriceCurve, part_cost
from ttcsched.repair.moves.parts.waiting import some_unserved
from ttcsched.repair.soft_terms import SoftTerms
from ttcsched.runtime.chance import below, shuffle, uniform
from ttcsched.runtime.jit import inlined

_PRICE_WEIGHT, _NOISE = 0.95, 0.15
_START_SHORT, _SPLIT_FIRST, _DISPLACE_AGAIN = 0.5, 0.35, 0.5
"""The chances of placing only the minimum at first, of trying several parts before one, and of a further clearing."""
_SLIDE, _SHRINK, _FIRST_IN = 0.55, 0.45, 0.87
"""The chances that the neighbours slide away, that one also shrinks, and that the clearing's own request goes first."""
_MOST_CLEARINGS, _MOST_DISPLACED = 4, 2
"""With more displaced than that, a move has too little hope to be worth a further clearing."""
_LEAST_CLEARED, _CLEARED_RANGE = 0.2, 0.7
"""The share of its request's wanted time that a clearing frees. Gaps and sliding neighbours can give the rest."""
_PREVIOUS_FIRST, _ANY_LENGTH = 0.8, 0.3
"""The chances of first trying a request's old parts, and under fairness of a length between its least and wanted."""
_REFILLS = 3
"""How many unserved requests are drawn to try what a move has freed."""


@inlined
def _add_best(
    spans: Spans, curve: PriceCurve, timeline: Timeline, walker: Walker, request: int, least_s: int, most_s: int
) -> bool:
    """Add the part that looks best, of a length in this range, if there is room for any."""
    best, best_span, best_start, best_end = -np.inf, -1, 0, 0
    for span in range(spans.first[request], spans.first[request + 1]):
        if spans.end[span] - spans.start[span] < least_s:
            continue
        start, end = next_opening(spans, timeline, span, spans.start[span], least_s)
        walker.scores[STEPS_LEFT] -= 15
        while end > start and start <= spans.last_start[span]:
            length_s = min(end - start, most_s)
            at = start if uniform(walker.seed) < 0.5 else min(end - length_s, spans.last_start[span])
            score = length_s * (spans.rate[span] + _NOISE * curve.typical_rate * uniform(walker.seed)) - spans.fee[span]
            if score > best:  # The cost is slow to look up, and never negative.
                score -= _PRICE_WEIGHT * part_cost(spans, curve, span, at, at + length_s)
            if score > best:
                best, best_span, best_start, best_end = score, span, at, at + length_s
            start, end = next_opening(spans, timeline, span, end, least_s)
    if best_span >= 0:
        add_part(spans, timeline, best_span, best_start, best_end)
    return best_span >= 0


@inlined
def _insert(spans: Spans, soft: SoftTerms, curve: PriceCurve, timeline: Timeline, walker: Walker, request: int) -> None:
    """Serve a request that has no part: in its previous parts, in one part, or in several."""
    least_s, part_s, seed = spans.least_total_s[request], spans.least_part_s[request], walker.seed
    for k in range(soft.previous_count[request] if uniform(seed) < _PREVIOUS_FIRST else 0):
        span, start, end = soft.previous[request, k, 0], soft.previous[request, k, 1], soft.previous[request, k, 2]
        free_from, free_until = next_opening(spans, timeline, span, start, end - start)
        if free_from == start < free_until:
            add_part(spans, timeline, span, start, end)
    if timeline.total_s[request] >= least_s:
        return
    clear_request(spans, timeline, request)
    divisible = spans.most_parts[request] > 1
    split_first = divisible and uniform(seed) < _SPLIT_FIRST
    most_s = least_s if uniform(seed) < _START_SHORT else spans.wanted_s[request]
    if soft.fairness and uniform(seed) < _ANY_LENGTH:  # An even share can lie anywhere between the two.
        most_s = least_s + below(seed, spans.wanted_s[request] - least_s + 1)
    for attempt in range(1 + divisible):
        if (attempt == 0) != split_first:
            _add_best(spans, curve, timeline, walker, request, least_s, most_s)
        else:
            left_s = max(most_s - part_s, part_s)
            while left_s >= part_s and _add_best(spans, curve, timeline, walker, request, part_s, left_s):
                left_s = max(most_s, 2 * part_s) - timeline.total_s[request]
                if left_s < part_s and timeline.total_s[request] < least_s:
                    left_s = min(part_s, spans.wanted_s[request] - timeline.total_s[request])
        if timeline.total_s[request] >= least_s:
            return
        clear_request(spans, timeline, request)


@inlined
def _refit(spans: Spans, timeline: Timeline, request: int, index: int, late: bool, total_s: int) -> None:
    """Push a part against one end of its room, with the length that brings its request nearest to this total."""
    part = timeline.parts[request, index]
    start, end = room_around(spans, timeline, part[0], part[1])
    length_s = part[2] - part[1] + total_s - timeline.total_s[request]
    length_s = min(max(length_s, spans.least_part_s[request]), end - start)
    at = min(end - length_s, spans.last_start[part[0]]) if late else start
    retime_part(spans, timeline, request, index, at, at + length_s)


@inlined
def _make_room(spans: Spans, timeline: Timeline, walker: Walker, span: int) -> None:
    """Clear a random stretch of a span's resources, and slide the hold on either side away from it."""
    room_s = spans.end[span] - spans.start[span]
    share = _LEAST_CLEARED + _CLEARED_RANGE * uniform(walker.seed)
    length_s = int(min(spans.wanted_s[spans.request[span]], room_s) * share)
    start = spans.start[span] + below(walker.seed, max(room_s - length_s, 0) + 1)
    for nth in range(spans.resources.shape[1]):
        resource = spans.resources[span, nth]
        if resource < 0:
            break
        holds, at = timeline.holds[resource], first_ending_after(timeline, resource, start)
        while (
            at < timeline.held[resource]
            and holds[at, START] <= start + length_s
            and touch(spans, timeline, walker, holds[at, OWNER])
        ):
            clear_request(spans, timeline, holds[at, OWNER])
            at = first_ending_after(timeline, resource, start)
        if nth == 0 or uniform(walker.seed) > _SLIDE:
            continue
        for neighbour in range(max(at - 1, 0), min(at + 1, timeline.held[resource])):
            owner, part = holds[neighbour, OWNER], 0
            if touch(spans, timeline, walker, owner):
                while not holds[neighbour, START] <= timeline.parts[owner, part, 1] < holds[neighbour, END]:
                    part += 1
                total_s = spans.least_total_s[owner] if uniform(walker.seed) < _SHRINK else timeline.total_s[owner]
                _refit(spans, timeline, owner, part, neighbour == at, total_s)


@inlined
def _wants_the_room(spans: Spans, walker: Walker, request: int) -> bool:
    """Whether a request has a span where a touched one used to be."""
    for j in range(walker.size[0]):
        for k in range(walker.old_count[j]):
            part = walker.old_parts[j, k]
            for span in range(spans.first[request], spans.first[request + 1]):
                if (
                    spans.resources[span, 1] == spans.resources[part[0], 1]
                    and spans.start[span] < part[2]
                    and part[1] < spans.end[span]
                ):
                    return True
    return False


@inlined
def _joins(spans: Spans, timeline: Timeline, walker: Walker, request: int) -> bool:
    """Touch a request that the move has not yet tried, if it has no part and could use what was freed."""
    size = walker.size[0]
    if timeline.length[request] == 0 and _wants_the_room(spans, walker, request):
        touch(spans, timeline, walker, request)
    return bool(walker.size[0] > size)


@inlined
def _list_displaced(spans: Spans, timeline: Timeline, walker: Walker) -> int:
    """Queue the touched requests that have no part, at random but for the largest, which is hardest to place."""
    queue, count = walker.queue, 0
    for j in range(walker.size[0]):
        if timeline.length[walker.touched[j]] == 0:
            queue[count] = walker.touched[j]
            count += 1
    shuffle(walker.seed, queue, count)
    for j in range(1, count):
        if spans.wanted_s[queue[j]] > spans.wanted_s[queue[0]]:
            queue[0], queue[j] = queue[j], queue[0]
    return count


@inlined
def move(spans: Spans, soft: SoftTerms, curve: PriceCurve, timeline: Timeline, walker: Walker, request: int) -> None:
    seed, displaced = walker.seed, 0
    touch(spans, timeline, walker, request)
    clear_request(spans, timeline, request)
    for _ in range(_MOST_CLEARINGS):
        span = spans.first[request] + below(seed, spans.first[request + 1] - spans.first[request])
        _make_room(spans, timeline, walker, span)
        if uniform(seed) < _FIRST_IN:
            _insert(spans, soft, curve, timeline, walker, request)
        displaced = _list_displaced(spans, timeline, walker)
        if not 0 < displaced <= _MOST_DISPLACED or uniform(seed) > _DISPLACE_AGAIN:
            break
        request = walker.queue[0]
    for j in range(displaced):
        _insert(spans, soft, curve, timeline, walker, walker.queue[j])
    for _ in range(_REFILLS):
        request = some_unserved(walker.waiting, seed)
        if _joins(spans, timeline, walker, request):
            _insert(spans, soft, curve, timeline, walker, request)
    for j in range(walker.size[0]):
        request = walker.touched[j]
        for k in range(timeline.length[request]):
            if timeline.total_s[request] < spans.wanted_s[request]:
                _refit(spans, timeline, request, k, uniform(seed) < 0.5, spans.wanted_s[request])
