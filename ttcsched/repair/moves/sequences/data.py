"""What a walk over sequenced requests knows, and what it keeps."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.timeline import Timeline, new_timeline
from ttcsched.kernels.tracking import Spans, Tracking
from ttcsched.model.arrays import Array
from ttcsched.model.periods import watched
from ttcsched.model.schedule import whole_contacts
from ttcsched.model.times import FOREVER
from ttcsched.repair.moves.parts.price_curve import PriceCurve
from ttcsched.runtime.arguments import Floats, Floats2, Floats3, Ints, Ints2, Ints3, Words
from ttcsched.runtime.chance import new_seed

HANDOVER, LEG, LEAST, MOST, STEP, MIN_GAP, MAX_GAP, FAILED_END, SILENCE, DUE, UNTIL = range(11)
"""The columns of ``rules``, all in seconds. The least and the most are a contact's."""
SPAN, START, END = range(3)
DEMAND, LOCKED = 0, -1
"""The columns of a leg and of a stretch. A contact has its demand in place of a span, or else is locked."""
GAIN, COST = range(2)
STEPS, CHANGES, LEGS = range(3)
"""The places of a walker's counts."""
MOST_STRETCHES, MOST_LEGS, MOST_CHANGES = 256, 12, 400
"""That one insertion sees, that it gives a contact, and that one move makes."""


class SequenceData(NamedTuple):
    spans: Spans
    """Each is there twice. In its first copy a leg leaves the satellite to the next; in its second it is the last."""
    opens: Ints
    demands: Ints
    """Those that have spans, in order of time."""
    row: Ints
    last_start: Ints
    most_contacts: Ints
    second: Floats
    """For each demand. Its ``row`` is its request's place in the two arrays below, and in a walker's contacts."""
    rules: Ints2
    in_touch_s: Floats
    curve: PriceCurve


class Walker(NamedTuple):
    """One thread's search."""

    seed: Words
    timeline: Timeline
    contacts: Ints3
    worth: Floats3
    length: Ints
    """Each request's contacts in order of time, their gain and the price of their time, and their number."""
    served_s: Ints
    taken: Ints
    """Each demand's seconds and contacts, without its locks."""
    stretches: Ints2
    trial: Ints2
    route: Ints2
    changes: Ints2
    change_worth: Floats2
    changed_legs: Ints2
    """The journal of a move. Each change has its demand, its start, and its legs if it removed them."""
    counts: Ints
    touched: Ints
    values: Floats
    """What the move has gained and paid so far, the present value, and the best."""
    best_parts: Ints3
    best_length: Ints


def sequence_data(tracking: Tracking, curve: PriceCurve) -> SequenceData:
    spans, problem, demands = tracking.spans, tracking.problem, tracking.demands
    owners, row = np.unique(demands.owner[tracking.requests]), np.zeros(len(demands.owner), np.int64)
    row[tracking.requests] = np.searchsorted(owners, demands.owner[tracking.requests])
    rules = [
        (
            r.handover_s or 0,
            r.leg_s,
            *r.contact_s,
            1 if r.elastic else r.step_s,
            r.min_gap_s,
            FOREVER if r.max_gap_s is None else r.max_gap_s,
            r.failed_end,
            r.max_silence_s or 0,
            *watched(r, problem.scenario),
        )
        for r in (problem.requests[owner] for owner in owners)
    ]
    twice = Spans(*spans[:5], *(np.concatenate([column, column]) for column in spans[5:]))
    twice.after_s[: len(spans.start), 0] = -tracking.legs.handover_s[demands.owner[spans.request]]
    in_order = tracking.requests[np.argsort(np.minimum.reduceat(spans.start, spans.first[tracking.requests]))]
    asked = row, demands.last_start, demands.most_contacts, tracking.weight
    return SequenceData(
        twice, tracking.opens, in_order, *asked, np.array(rules, np.int64), tracking.goal.in_touch_s[owners], curve
    )


def new_walker(tracking: Tracking, data: SequenceData, random: np.random.Generator) -> Walker:
    """With no contacts but the locks, and the last one before this plan."""
    fixed = []
    for request in (tracking.problem.requests[at] for at in np.unique(tracking.demands.owner[tracking.requests])):
        locks = whole_contacts(request, sorted(row for row in tracking.locked if row.request == request.name))
        last = [] if request.last_end is None else [(0, request.last_end)]
        fixed.append(last + [(c.start, c.end) for c in locks])
    length = np.array([len(each) for each in fixed], np.int64)
    most = int((length + np.bincount(data.row[data.demands], data.most_contacts[data.demands])).max()) + 1
    contacts = np.full((len(fixed), most, 3), LOCKED)
    for row, own in enumerate(fixed):
        contacts[row, : len(own), START:] = np.reshape(own, (-1, 2))
    timeline, most_legs = (
        new_timeline(data.spans, tracking.resource_count),
        max(int(data.spans.most_parts.max()), MOST_LEGS),
    )

    def table(*shape: int) -> Array:
        return np.zeros(shape, np.int64)

    return Walker(
        seed=new_seed(random),
        timeline=timeline,
        contacts=contacts,
        worth=np.zeros((len(fixed), most, 2)),
        length=length,
        served_s=table(len(data.row)),
        taken=table(len(data.row)),
        stretches=table(MOST_STRETCHES, 3),
        trial=table(MOST_LEGS, 3),
        route=table(most_legs, 3),
        changes=table(MOST_CHANGES, 3),
        change_worth=np.zeros((MOST_CHANGES, 2)),
        changed_legs=table(MOST_CHANGES * most_legs, 3),
        counts=table(3),
        touched=table(MOST_CHANGES),
        values=np.zeros(4),
        best_parts=timeline.parts.copy(),
        best_length=timeline.length.copy(),
    )
