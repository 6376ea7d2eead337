"""What could use a cleared stretch of an antenna, and what each use would be worth."""

import numpy as np

from ttcsched.kernels import timeline as holds
from ttcsched.kernels.timeline import OWNER, Timeline, first_ending_after
from ttcsched.model.arrays import Array
from ttcsched.repair.stages.annealing import Climate
from ttcsched.repair.stages.stretches.board import (
    CLEARED,
    END,
    FREE_END,
    FREE_START,
    LEAST,
    MOST_OFFERS,
    OFFERS,
    SPAN,
    START,
    STEPS,
    Board,
    Walker,
)
from ttcsched.repair.stages.stretches.worth import best_insertion, part_toll, request_worth, seconds_worth
from ttcsched.runtime.chance import below, uniform
from ttcsched.runtime.jit import helper


@helper
def _is_cleared(board: Board, walker: Walker, hold: Array) -> bool:
    """Whether a hold on a satellite's lane is that of a cleared contact."""
    for k in range(walker.counts[CLEARED]):
        if (
            walker.cleared[k, START] == hold[holds.START]
            and board.spans.request[walker.cleared[k, SPAN]] == hold[OWNER]
        ):
            return True
    return False


@helper
def _add(
    board: Board,
    walker: Walker,
    climate: Climate,
    span: int,
    times: tuple[int, int, int, int],
    least_s: int,
    worth: float,
) -> None:
    worth += board.habits.noise * climate.temperature * (2 * uniform(walker.seed) - 1)
    worth -= part_toll(board, span, times[1] - times[0])
    # However a part of this length is cut from the free stretch, it starts in its own period.
    least_s = max(least_s, times[3] - board.spans.last_start[span])
    if worth > 0 and least_s <= times[1] - times[0] and walker.counts[OFFERS] < MOST_OFFERS:
        offer, walker.offer_worth[walker.counts[OFFERS]] = walker.offers[walker.counts[OFFERS]], worth
        offer[SPAN], offer[LEAST] = span, least_s
        offer[START], offer[END], offer[FREE_START], offer[FREE_END] = times
        walker.counts[OFFERS] += 1


@helper
def _offer_seconds(board: Board, walker: Walker, climate: Climate, span: int, start: int, end: int) -> None:
    """A free piece of a span. An offer's worth is spread evenly over it, so what fills the request is offered apart."""
    spans, request = board.spans, board.spans.request[span]
    total_s, least_s, salvage = walker.total_s[request], spans.least_part_s[request], climate.shaping
    before = seconds_worth(board, request, total_s, salvage)
    room_s, short_s = end - start, max(spans.wanted_s[request] - total_s, least_s)
    if room_s <= spans.wanted_s[request]:
        worth = seconds_worth(board, request, total_s + room_s, salvage) - before
        _add(board, walker, climate, span, (start, end, start, end), least_s, worth)
    if room_s > short_s and (total_s < spans.wanted_s[request] or room_s > spans.wanted_s[request]):
        worth = seconds_worth(board, request, total_s + short_s, salvage) - before
        for at in (start, end - short_s):
            _add(board, walker, climate, span, (at, at + short_s, start, end), least_s, worth)
        for _ in range(min(room_s // short_s - 1, 3)):
            at = start + below(walker.seed, room_s - short_s + 1)
            _add(board, walker, climate, span, (at, at + short_s, start, end), least_s, worth)
    for k in range(board.aim.home_count[request]):
        home = board.aim.home[request, k]
        if home[SPAN] == span and start <= home[START] and home[END] <= end:
            worth = seconds_worth(board, request, total_s + home[END] - home[START], salvage) - before + board.aim.bonus
            _add(
                board,
                walker,
                climate,
                span,
                (home[START], home[END], home[START], home[END]),
                home[END] - home[START],
                worth,
            )


@helper
def _offer_span(
    board: Board, timeline: Timeline, walker: Walker, climate: Climate, span: int, lo: int, hi: int
) -> None:
    spans, request = board.spans, board.spans.request[span]
    start, end = max(spans.start[span], lo + spans.before_s[span, 1]), min(spans.end[span], hi - spans.after_s[span, 1])
    counted = span >= board.first_candidate
    least_s = spans.end[span] - spans.start[span] if counted else spans.least_part_s[request]
    if end - least_s > spans.last_start[span] and below(walker.seed, 2):
        end = spans.last_start[span] + least_s
    if end - start < least_s or (not counted and walker.length[request] >= spans.most_parts[request]):
        return
    walker.counts[STEPS] += 70
    satellite = spans.lanes[span, 0]
    for at in range(first_ending_after(timeline, satellite, start), timeline.held[satellite]):
        hold = timeline.holds[satellite, at]
        if hold[holds.START] >= end:
            break
        # A counted request's own contact is no obstacle: it would have to go, and the worth allows for that.
        if not (counted and hold[OWNER] == request) and not _is_cleared(board, walker, hold):
            if hold[holds.START] - start >= least_s:
                _offer_seconds(board, walker, climate, span, start, hold[holds.START])
            start = hold[holds.END]
    if end - start >= least_s and counted:
        worth = best_insertion(board, walker, request, span - board.first_candidate, climate.shaping)[0]
        if worth > -np.inf:
            worth -= request_worth(board, walker, request, climate.shaping)
            _add(board, walker, climate, span, (start, end, start, end), least_s, worth)
    elif end - start >= least_s:
        _offer_seconds(board, walker, climate, span, start, end)


@helper
def list_offers(
    board: Board, timeline: Timeline, walker: Walker, climate: Climate, antenna: int, lo: int, hi: int
) -> None:
    """The spans of the cleared contacts, and a sample of the others that touch the stretch."""
    spans, walker.counts[OFFERS] = board.spans, 0
    for k in range(walker.counts[CLEARED]):
        part, request = walker.cleared[k], spans.request[walker.cleared[k, SPAN]]
        _offer_span(board, timeline, walker, climate, part[SPAN], lo, hi)
        if part[SPAN] < board.first_candidate:
            worth = seconds_worth(board, request, walker.total_s[request] + part[END] - part[START], climate.shaping)
            worth -= seconds_worth(board, request, walker.total_s[request], climate.shaping)
            _add(
                board,
                walker,
                climate,
                part[SPAN],
                (part[START], part[END], part[START], part[END]),
                spans.least_part_s[request],
                worth,
            )
    listed_from = board.periods.listed_from[antenna]
    first, last = (
        max((lo - board.periods.origin) // board.periods.period_s, 0),
        min((hi - board.periods.origin) // board.periods.period_s, len(listed_from) - 2),
    )
    stride = max((listed_from[last + 1] - listed_from[first]) / board.habits.most_listed, 1.0)
    period, place = first, listed_from[first] + (stride - 1) * uniform(walker.seed)
    while place < listed_from[last + 1]:
        while place >= listed_from[period + 1]:
            period += 1
        span = board.periods.listed[int(place)]
        place += 1 + 2 * (stride - 1) * uniform(walker.seed)
        walker.counts[STEPS] += 8
        fresh = period == first or spans.start[span] >= board.periods.origin + period * board.periods.period_s
        for k in range(walker.counts[CLEARED]):
            fresh &= walker.cleared[k, SPAN] != span
        if fresh and uniform(walker.seed) < board.chance[span]:
            _offer_span(board, timeline, walker, climate, span, lo, hi)
