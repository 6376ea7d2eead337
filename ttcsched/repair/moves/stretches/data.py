"""What a walk over stretches knows and keeps. Its spans are the `joint` ones."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.chains.programme import Chains
from ttcsched.kernels.tracking import Spans
from ttcsched.model.arrays import Array, spread
from ttcsched.repair.soft_terms import SoftTerms
from ttcsched.runtime.arguments import Flags, Floats, Ints, Ints2, Words

MOST_CLEARED, MOST_INSERTIONS, MOST_TAKEN = 8, 256, 64
"""In one move. Clearing more contacts lets the programme see further, and costs more than it gains."""
MOST_TOUCHED = MOST_CLEARED + MOST_TAKEN
SPAN, START, END, LEAST = range(4)
"""The columns of an insertion, and of a part: its span, its times, and its least length."""
CLEARED, INSERTIONS, TAKEN, TOUCHED, STEPS = range(5)
"""The places of a walker's counts."""


class TimeIndex(NamedTuple):
    """For each antenna and slot of time, the range of ``listed`` that has the spans which touch it."""

    origin: int
    slot_s: int
    listed_from: Ints2
    listed: Ints


class StretchData(NamedTuple):
    spans: Spans
    first_candidate: int
    fixed: Flags
    """The spans whose parts no stretch may clear: locks, and arrays, which hold other antennas too."""
    chance: Floats
    """Of being tried, for each span."""
    chains: Chains
    gain: Floats
    spare: Floats
    """For each candidate: its gain, and what its antenna's time is worth to others."""
    weight: Floats
    rate: Floats
    """For each elastic request: what a second counts, and the share of that which the prices leave it."""
    charge: Floats
    """For each span: by how much a second in it gains less than its request's ``weight``."""
    in_touch_s: Floats
    soft: SoftTerms
    by_time: TimeIndex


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
    insertions: Ints2
    insertion_worth: Floats
    taken: Ints2


def time_index(spans: Spans, listed: Array, antenna_count: int, slot_s: int) -> TimeIndex:
    origin = int(spans.start.min())
    first, last = ((edge[listed] - origin) // slot_s for edge in (spans.start, spans.end))
    owner, nth = spread(last - first + 1)
    width = int((spans.end.max() - origin) // slot_s) + 2
    keys = spans.resources[listed[owner], 1] * width + first[owner] + nth
    order = np.argsort(keys, kind="stable")
    listed_from = np.searchsorted(keys[order], np.arange(antenna_count * width)).reshape(antenna_count, width)
    return TimeIndex(origin, slot_s, listed_from, listed[owner[order]])
