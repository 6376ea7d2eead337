"""Inserting a contact: the best of a few routes that are drawn at random through the free stretches."""

from ttcsched.kernels.chains.programme import NEVER
from ttcsched.kernels.timeline import next_opening
from ttcsched.kernels.tracking import Spans
from ttcsched.model.times import FOREVER
from ttcsched.repair.moves.sequences.contacts import add_contact, place_of, route_worth, touch_gain
from ttcsched.repair.moves.sequences.data import (
    END,
    FAILED_END,
    HANDOVER,
    LEAST,
    LEG,
    MAX_GAP,
    MIN_GAP,
    MOST,
    MOST_LEGS,
    MOST_STRETCHES,
    SPAN,
    START,
    STEP,
    STEPS,
    SequenceData,
    Walker,
)
from ttcsched.runtime.chance import below, uniform
from ttcsched.runtime.jit import helper, inlined

_DRAWS, _ENOUGH = 24, 6
"""An insertion draws this many routes, or until this many of them are valid."""
_LEAST_LUCK = 0.5
"""A stretch is drawn by how far it carries the contact, times this plus a random share."""
_FULL_LENGTH = 0.7
"""The chance that an elastic part tries for all that it may have."""


@helper
def insert(data: SequenceData, walker: Walker, demand: int, near: tuple[int, int], price_weight: float) -> bool:
    """Give a demand one more contact, in the stretches that meet the times ``near``. Returns whether it could."""
    row, left_s = data.row[demand], data.spans.wanted_s[demand] - walker.served_s[demand]
    least_s, most_s = data.rules[row, LEAST], min(data.rules[row, MOST], left_s)
    if least_s > most_s or walker.taken[demand] == data.most_contacts[demand]:
        return False
    listed, best, legs, worth, valid = _list_stretches(data, walker, demand, near), NEVER, 0, (0.0, 0.0), 0
    for _ in range(_DRAWS if listed else 0):
        length_s = most_s if uniform(walker.seed) < _FULL_LENGTH else least_s + below(walker.seed, most_s - least_s + 1)
        count = _draw_route(data, walker, demand, listed, length_s)
        walker.counts[STEPS] += 30 + listed * (2 + count)
        if not count:
            continue
        gain, cost = route_worth(data, demand, walker.trial, count)
        true_gain = gain + touch_gain(data, walker, row, walker.trial[0, START], walker.trial[count - 1, END])
        if true_gain > 0 and true_gain - price_weight * cost > best:
            best, legs, worth = true_gain - price_weight * cost, count, (gain, cost)
            for k in range(count):
                for column in range(3):
                    walker.route[k, column] = walker.trial[k, column]
        if (valid := valid + 1) == _ENOUGH:
            break
    if legs:
        add_contact(data, walker, demand, walker.route, legs, worth)
    return legs > 0


@helper
def _list_stretches(data: SequenceData, walker: Walker, demand: int, near: tuple[int, int]) -> int:
    spans, leg_s, count = data.spans, data.rules[data.row[demand], LEG], 0
    size, last_leg = spans.first[demand + 1] - spans.first[demand], len(data.opens)
    offset = below(walker.seed, size)  # Where there are too many, each time others are left out.
    for nth in range(size):
        span = spans.first[demand] + (nth + offset) % size
        end = spans.start[span] if spans.start[span] < near[1] and near[0] < spans.end[span] else spans.end[span]
        while end < spans.end[span] and count < MOST_STRETCHES:
            start, end = next_opening(spans, walker.timeline, last_leg + span, end, leg_s)
            walker.counts[STEPS] += 15
            if start == end:
                break
            walker.stretches[count, SPAN], walker.stretches[count, START], walker.stretches[count, END] = (
                span,
                start,
                end,
            )
            count += 1
    walker.counts[STEPS] += size
    return count


@helper
def _draw_start(data: SequenceData, walker: Walker, demand: int, listed: int, length_s: int) -> tuple[int, int]:
    """A stretch, or -1, and a start in it: flush with what is before, flush with what comes after, or anywhere."""
    seed, stretches, row = walker.seed, walker.stretches, data.row[demand]
    rules, aim, kind = data.rules[row], walker.stretches[below(walker.seed, listed)], below(walker.seed, 3)
    start = (
        aim[END] - length_s
        if kind == 1
        else aim[START] + (kind == 2) * below(seed, aim[END] - aim[START] - rules[LEG] + 1)
    )
    start = min(start, data.last_start[demand])
    at, is_late = place_of(walker, row, start), kind == 1 or start == data.last_start[demand]
    if at < walker.length[row] and start + length_s > walker.contacts[row, at, START] - rules[MIN_GAP]:
        start, is_late = walker.contacts[row, at, START] - rules[MIN_GAP] - length_s, True
    latest = max(walker.contacts[row, at - 1, END], rules[FAILED_END]) + rules[MAX_GAP] if at else start
    if start > latest:
        start, is_late = latest, True
    earliest = walker.contacts[row, at - 1, END] + rules[MIN_GAP] if at else 0
    if start < earliest:
        start, is_late = earliest, False
    picked, picked_start, best = -1, 0, 0.0
    for k in range(listed):
        off_s = (start - data.opens[stretches[k, SPAN]]) % rules[STEP]
        own = start - off_s + rules[STEP] * (off_s > 0 and not is_late)
        if max(stretches[k, START], earliest) <= own <= min(stretches[k, END] - rules[LEG], data.last_start[demand]):
            appeal = min(stretches[k, END] - own, length_s) * (_LEAST_LUCK + uniform(seed))
            if appeal > best:
                picked, picked_start, best = k, own, appeal
    return picked, picked_start


@helper
def _draw_route(data: SequenceData, walker: Walker, demand: int, listed: int, length_s: int) -> int:
    """Write a contact's legs to ``trial``, and give their number, or 0. An elastic one may end short of its length."""
    row, stretches, trial = data.row[demand], walker.stretches, walker.trial
    rules, (current, start) = data.rules[row], _draw_start(data, walker, demand, listed, length_s)
    if current < 0:
        return 0
    at, entered = place_of(walker, row, start), start
    if at and start < walker.contacts[row, at - 1, END] + rules[MIN_GAP]:
        return 0
    end = min(
        start + length_s, walker.contacts[row, at, START] - rules[MIN_GAP] if at < walker.length[row] else FOREVER
    )
    for count in range(1, MOST_LEGS + 1):
        leg, following, handed = trial[count - 1], -1, 0
        leg[SPAN], leg[START], leg[END] = stretches[current, SPAN], entered, min(stretches[current, END], end)
        if rules[HANDOVER] and leg[END] < end and count < MOST_LEGS:
            following, handed = _draw_handover(data, walker, row, listed, count, end)
        if following < 0:
            return count if leg[END] - entered >= rules[LEG] and leg[END] - start >= rules[LEAST] else 0
        leg[END], current, entered = handed + rules[HANDOVER], following, handed
    return 0


@helper
def _draw_handover(data: SequenceData, walker: Walker, row: int, listed: int, count: int, end: int) -> tuple[int, int]:
    """A stretch that reaches further than the last leg can, or -1, and when its leg starts: early, late or between."""
    spans, rules, last, picked, handed, best = data.spans, data.rules[row], walker.trial[count - 1], -1, 0, 0.0
    for k in range(listed):
        other = walker.stretches[k]
        lo = max(other[START], last[START] + rules[LEG] - rules[HANDOVER])
        hi = min(last[END] - rules[HANDOVER], min(other[END], end) - rules[LEG])
        if lo > hi or other[END] <= last[END]:
            continue
        for j in range(count):
            apart_s = _apart_s(spans, walker.trial[j, SPAN], other[SPAN])
            lo = max(lo, walker.trial[j, END] + apart_s) if apart_s >= 0 else lo
        appeal = (min(other[END], end) - last[END]) * (_LEAST_LUCK + uniform(walker.seed))
        if lo <= hi and appeal > best:
            best = appeal
            picked, handed = k, (lo, hi, lo + below(walker.seed, hi - lo + 1))[below(walker.seed, 3)]
    return picked, handed


@inlined
def _apart_s(spans: Spans, one: int, other: int) -> int:
    """How far apart legs in two spans must be because they share an antenna, or -1 if they share none."""
    found = -1
    for a in range(1, spans.resources.shape[1]):
        for b in range(1, spans.resources.shape[1]):
            if spans.resources[one, a] == spans.resources[other, b] >= 0:
                found = max(found, spans.after_s[one, a] + spans.before_s[other, b])
    return found
