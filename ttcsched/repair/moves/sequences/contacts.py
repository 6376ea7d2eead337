"""Adding and removing a contact with all its legs, and the journal by which a move is undone."""

from ttcsched.kernels.timeline import add_part, remove_part
from ttcsched.model.arrays import Array
from ttcsched.model.times import FOREVER
from ttcsched.repair.moves.parts.price_curve import part_cost
from ttcsched.repair.moves.sequences.data import (
    CHANGES,
    COST,
    DEMAND,
    DUE,
    END,
    GAIN,
    HANDOVER,
    LEGS,
    SILENCE,
    SPAN,
    START,
    UNTIL,
    SequenceData,
    Walker,
)
from ttcsched.runtime.jit import helper, inlined


@inlined
def place_of(walker: Walker, row: int, time: int) -> int:
    """How many of a request's contacts start by this time."""
    lo, hi = 0, walker.length[row]
    while lo < hi:
        middle = (lo + hi) >> 1
        lo, hi = (middle + 1, hi) if walker.contacts[row, middle, START] <= time else (lo, middle)
    return int(lo)


@helper
def touch_gain(data: SequenceData, walker: Walker, row: int, start: int, end: int) -> float:
    """What a contact that its request does not have would gain by keeping in touch."""
    if not data.in_touch_s[row]:
        return 0.0
    rules, at = data.rules[row], place_of(walker, row, start)
    until = min(walker.contacts[row, at, START] if at < walker.length[row] else FOREVER, rules[UNTIL])
    due = max(walker.contacts[row, at - 1, END] + rules[SILENCE] if at else 0, rules[DUE], start)
    return float(data.in_touch_s[row] * max(min(end + rules[SILENCE], until) - due, 0))


@helper
def route_worth(data: SequenceData, demand: int, legs: Array, count: int) -> tuple[float, float]:
    """What a contact with these legs gains, and the price of its time."""
    gain, cost = -data.second[demand] * data.rules[data.row[demand], HANDOVER] * (count - 1), 0.0
    for k in range(count):
        span, start, end = legs[k, SPAN], legs[k, START], legs[k, END]
        gain += data.spans.rate[span] * (end - start) - data.spans.fee[span]
        cost += part_cost(data.spans, data.curve, span, start, end)
    return gain, cost


@helper
def add_contact(
    data: SequenceData, walker: Walker, demand: int, legs: Array, count: int, worth: tuple[float, float]
) -> None:
    row, start, end = data.row[demand], legs[0, START], legs[count - 1, END]
    for k in range(count):
        span = legs[k, SPAN] % len(data.opens) + len(data.opens) * (k == count - 1)
        add_part(data.spans, walker.timeline, span, legs[k, START], legs[k, END])
    walker.values[GAIN] += worth[GAIN] + touch_gain(data, walker, row, start, end)
    walker.values[COST] += worth[COST]
    at = place_of(walker, row, start)
    for k in range(walker.length[row], at, -1):
        _copy(walker, row, k - 1, k)
    contact = walker.contacts[row, at]
    contact[DEMAND], contact[START], contact[END] = demand, start, end
    walker.worth[row, at, GAIN], walker.worth[row, at, COST] = worth
    _count(walker, row, demand, end - start, 1)
    _note(walker, demand, start, 0, worth)


@helper
def remove_contact(data: SequenceData, walker: Walker, row: int, at: int) -> None:
    contact, timeline, worth = (
        walker.contacts[row, at],
        walker.timeline,
        (walker.worth[row, at, GAIN], walker.worth[row, at, COST]),
    )
    demand, start, end, count = contact[DEMAND], contact[START], contact[END], 0
    time = start
    while time < end:  # Each leg says when the next starts.
        k = 0
        while timeline.parts[demand, k, START] != time:
            k += 1
        leg = walker.changed_legs[walker.counts[LEGS] + count]
        leg[SPAN], leg[START], leg[END] = timeline.parts[demand, k, SPAN], time, timeline.parts[demand, k, END]
        time, count = end if leg[END] == end else leg[END] - data.rules[row, HANDOVER], count + 1
        remove_part(data.spans, timeline, demand, k)
    for k in range(at + 1, walker.length[row]):
        _copy(walker, row, k, k - 1)
    _count(walker, row, demand, end - start, -1)
    walker.values[GAIN] -= worth[GAIN] + touch_gain(data, walker, row, start, end)
    walker.values[COST] -= worth[COST]
    _note(walker, demand, start, count, worth)


@helper
def undo(data: SequenceData, walker: Walker) -> None:
    """Undoing a change is noted as any change is, so each note is made on the place of the one undone."""
    legs = walker.counts[LEGS]
    for nth in range(walker.counts[CHANGES] - 1, -1, -1):
        demand, start, count = walker.changes[nth, 0], walker.changes[nth, 1], walker.changes[nth, 2]
        legs -= count
        walker.counts[CHANGES], walker.counts[LEGS] = nth, legs
        if count:
            worth = walker.change_worth[nth, GAIN], walker.change_worth[nth, COST]
            add_contact(data, walker, demand, walker.changed_legs[legs:], count, worth)
        else:
            remove_contact(data, walker, data.row[demand], place_of(walker, data.row[demand], start) - 1)


@inlined
def _copy(walker: Walker, row: int, source: int, target: int) -> None:
    for column in range(3):
        walker.contacts[row, target, column] = walker.contacts[row, source, column]
    for column in range(2):
        walker.worth[row, target, column] = walker.worth[row, source, column]


@inlined
def _count(walker: Walker, row: int, demand: int, length_s: int, sign: int) -> None:
    walker.length[row] += sign
    walker.taken[demand] += sign
    walker.served_s[demand] += sign * length_s


@inlined
def _note(walker: Walker, demand: int, start: int, removed_legs: int, worth: tuple[float, float]) -> None:
    nth = walker.counts[CHANGES]
    walker.changes[nth, 0], walker.changes[nth, 1], walker.changes[nth, 2] = demand, start, removed_legs
    walker.change_worth[nth, GAIN], walker.change_worth[nth, COST] = worth
    walker.counts[CHANGES] += 1
    walker.counts[LEGS] += removed_legs
