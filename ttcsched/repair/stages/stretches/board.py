"""Contacts of both kinds on one timeline, and what a walk over it knows and keeps.

A candidate is a span here, after those of the elastic requests, whose only part is the whole of it.
"""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.programme import Chains
from ttcsched.kernels.tracking import Spans, Tracking
from ttcsched.model.arrays import Array, spread
from ttcsched.repair.aim import Aim
from ttcsched.runtime.arguments import Flags, Floats, Ints, Ints2, Words

MOST_CLEARED, MOST_OFFERS, MOST_TAKEN = 16, 256, 64
MOST_TOUCHED = MOST_CLEARED + MOST_TAKEN
SPAN, START, END, FREE_START, FREE_END, LEAST = range(6)
"""The columns of an offer, and of a part: its span, its times, the free stretch around it, and its least length."""
CLEARED, OFFERS, TAKEN, TOUCHED, STEPS = range(5)
"""The places of a walker's counts."""


class StretchHabits(NamedTuple):
    """How a stretch is chosen and filled."""

    most_cleared: int = 8
    """Contacts in a stretch. More let the programme see further, and cost more than they gain."""
    most_listed: int = 800
    """Of a stretch with more spans, a sample is looked at, so that no move costs much more than another."""
    outsider: float = 0.15
    """The chance of offering a span that the relaxation does not use. Most are no good, but a few fill a gap."""
    noise: float = 1.0
    """On each offer's worth, in temperatures, so that a move does not just restore what it took out."""
    softness: float = 20.0
    """Over how many typical parts a second's worth falls from 1 to 0. A sharp edge at the total would stop the walk."""
    pull: float = 3.0
    push: float = 3.0
    """How hard a request below its minimum is drawn up to it, and how much harder one far below is driven off."""


class Periods(NamedTuple):
    """For each antenna and period, the range of ``listed`` that has the spans which touch it."""

    origin: int
    period_s: int
    listed_from: Ints2
    listed: Ints


class Board(NamedTuple):
    spans: Spans
    first_candidate: int
    fixed: Flags
    """The spans whose parts no stretch may clear: locks, and arrays, which hold other antennas too."""
    chance: Floats
    """Of being offered, for each span."""
    chains: Chains
    gain: Floats
    spare: Floats
    """For each candidate: its gain, and what its antenna's time is worth to others."""
    weight: Floats
    rate: Floats
    """For each elastic request: what a second counts, and the share of that which the prices leave it."""
    toll: Floats
    """For each span: by how much a second in it gains less than its request's ``weight``."""
    in_touch_s: Floats
    aim: Aim
    periods: Periods
    habits: StretchHabits


class Walker(NamedTuple):
    """One thread's search. A move is tried here, and reaches the timeline only if it is accepted."""

    seed: Words
    counts: Ints
    total_s: Ints
    length: Ints
    chain: Ints2
    """Each request's seconds and number of contacts, and a counted request's candidates in order."""
    touched: Ints
    old_worth: Floats
    old_chain: Ints2
    trial: Ints
    cleared: Ints2
    offers: Ints2
    offer_worth: Floats
    taken: Ints2


def joint_spans(candidates: Candidates, tracking: Tracking) -> Spans:
    """A counted request wants no seconds here, which is how kernels tell it from an elastic one."""
    spans, holds = tracking.spans, tracking.holds(candidates.request, candidates.resource)
    more: tuple[Array, ...] = (candidates.request.astype(np.int64), candidates.start, candidates.end, *holds)
    more += (candidates.start, np.zeros(len(candidates)), np.zeros(len(candidates)))
    most_parts = spans.most_parts + np.pad(
        candidates.chains.most, (0, len(spans.most_parts) - len(candidates.chains.most))
    )
    wanted_s = spans.wanted_s * (np.diff(spans.first) > 0)
    return Spans(
        spans.first,
        wanted_s,
        spans.least_total_s,
        spans.least_part_s,
        most_parts,
        *map(np.concatenate, zip(spans[5:], more, strict=True)),
    )


def joint_placement(candidates: Candidates, tracking: Tracking, selection: Array, placement: Array) -> Array:
    contacts = [selection + len(tracking.spans.start), candidates.start[selection], candidates.end[selection]]
    return np.concatenate([placement, np.column_stack(contacts)])


def by_period(spans: Spans, offered: Array, antenna_count: int, period_s: int) -> Periods:
    origin = int(spans.start.min())
    first, last = ((edge[offered] - origin) // period_s for edge in (spans.start, spans.end))
    owner, nth = spread(last - first + 1)
    width = int((spans.end.max() - origin) // period_s) + 2
    keys = spans.lanes[offered[owner], 1] * width + first[owner] + nth
    order = np.argsort(keys, kind="stable")
    listed_from = np.searchsorted(keys[order], np.arange(antenna_count * width)).reshape(antenna_count, width)
    return Periods(origin, period_s, listed_from, offered[owner[order]])
