"""One thread's walk over sequenced requests, by ruin and recreate.

A move picks a demand and a time, takes out some contacts that hold its antennas then, and inserts new ones.
"""

import math

import numpy as np

from ttcsched.kernels.timeline import OWNER, first_ending_after, placement_of
from ttcsched.kernels.timeline import START as HELD_FROM
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.model.times import FOREVER
from ttcsched.repair.moves.sequences.contacts import add_contact, place_of, remove_contact, route_worth, undo
from ttcsched.repair.moves.sequences.data import (
    CHANGES,
    COST,
    DEMAND,
    END,
    FAILED_END,
    GAIN,
    HANDOVER,
    LEGS,
    LOCKED,
    MAX_GAP,
    MOST,
    MOST_CHANGES,
    SPAN,
    START,
    STEPS,
    SequenceData,
    Walker,
    new_walker,
)
from ttcsched.repair.moves.sequences.insert import insert
from ttcsched.repair.stages.anneal import Epoch
from ttcsched.runtime.arguments import Floats, Ints2
from ttcsched.runtime.chance import below, shuffle, uniform
from ttcsched.runtime.jit import helper, hot_kernel

_NOW, _BEST = 2, 3
_MOST_RUINED, _BYSTANDERS, _AMONG = 4, 2, 30
"""A move takes out up to this many contacts. It also tries this many other demands, of so many on either side."""
_SKIP_SERVED, _IN_THE_WAY = 0.5, 0.7
"""The chance of passing over a demand that has all that it asks, and that what is taken out is another's contact."""


class SequenceWalk:
    def __init__(
        self, tracking: Tracking, data: SequenceData, start: Array, bonus: Array, random: np.random.Generator
    ) -> None:
        """Each row of the placement ``start`` has a ``bonus``, which is lost with it."""
        self._data, self._walker = data, new_walker(tracking, data, random)
        order = np.lexsort((start[:, START], data.spans.request[start[:, SPAN]]))
        _load(data, self._walker, start[order], bonus[order])

    @property
    def best_score(self) -> float:
        return float(self._walker.values[_BEST])

    def advance(self, epoch: Epoch) -> None:
        _walk(self._data, self._walker, epoch)

    def best(self) -> Array:
        placement = placement_of(self._walker.best_parts, self._walker.best_length)
        placement[:, SPAN] %= len(self._data.opens)
        return placement


@hot_kernel
def _load(data: SequenceData, walker: Walker, legs: Ints2, bonus: Floats) -> None:
    """The legs are in order of demand and of time."""
    first, kept = 0, 0.0
    for k in range(len(legs)):
        demand, kept = data.spans.request[legs[k, SPAN]], kept + bonus[k]
        handover_s = data.rules[data.row[demand], HANDOVER]
        is_own = k + 1 < len(legs) and data.spans.request[legs[k + 1, SPAN]] == demand
        if not (handover_s and is_own and legs[k + 1, START] == legs[k, END] - handover_s):
            gain, cost = route_worth(data, demand, legs[first:], k + 1 - first)
            add_contact(data, walker, demand, legs[first:], k + 1 - first, (gain + kept, cost))
            first, kept, walker.counts[CHANGES] = k + 1, 0.0, 0
    _keep_best(walker)


@helper
def _keep_best(walker: Walker) -> None:
    walker.values[_BEST] = walker.values[_NOW]
    for demand in range(len(walker.best_length)):
        walker.best_length[demand] = walker.timeline.length[demand]
        for k in range(walker.timeline.length[demand]):
            for column in range(3):
                walker.best_parts[demand, k, column] = walker.timeline.parts[demand, k, column]


@helper
def _touch(walker: Walker, count: int, demand: int) -> int:
    for j in range(count):
        if walker.touched[j] == demand:
            return count
    walker.touched[count] = demand
    return count + 1


@helper
def _ruin(data: SequenceData, walker: Walker, count: int, near: tuple[int, int]) -> int:
    """Take out a contact near these times: a touched demand's neighbour, or one on an antenna that it could use."""
    spans, timeline, seed = data.spans, walker.timeline, walker.seed
    demand, time = walker.touched[below(seed, count) * below(seed, 2)], near[0] + below(seed, near[1] - near[0])
    row = data.row[demand]
    at = place_of(walker, row, time) - below(seed, 2)
    if uniform(seed) < _IN_THE_WAY:
        resource, seen = -1, 0
        for span in range(spans.first[demand], spans.first[demand + 1]):
            if spans.start[span] < near[1] and near[0] < spans.end[span] and below(seed, seen := seen + 1) == 0:
                resource, time = (
                    spans.resources[span, min(below(seed, 8), 1)],
                    min(max(time, spans.start[span]), spans.end[span]),
                )
        held = first_ending_after(timeline, resource, time) if seen else 0
        if not seen or held == timeline.held[resource]:
            return count
        owner, since = timeline.holds[resource, held, OWNER], timeline.holds[resource, held, HELD_FROM]
        row = data.row[owner]
        at = place_of(walker, row, since + spans.before_s[spans.first[owner], 1]) - 1
    if not 0 <= at < walker.length[row] or walker.contacts[row, at, DEMAND] == LOCKED:
        return count
    count = _touch(walker, count, walker.contacts[row, at, DEMAND])
    remove_contact(data, walker, row, at)
    return count


@helper
def _recreate(data: SequenceData, walker: Walker, demand: int, near: tuple[int, int], price_weight: float) -> bool:
    """Give a demand what it can get, or nothing if that is too little. Returns False if the journal runs out."""
    row, least_s = data.row[demand], data.spans.least_total_s[demand]
    reach_s = data.rules[row, MOST]
    for times in ((near[0] - reach_s, near[1] + reach_s), (0, FOREVER)):
        while walker.counts[CHANGES] < MOST_CHANGES // 2 and insert(data, walker, demand, times, price_weight):
            pass
        if walker.served_s[demand] >= least_s:
            return True
    for at in range(walker.length[row] - 1 if walker.taken[demand] else -1, -1, -1):
        if walker.contacts[row, at, DEMAND] == demand and walker.counts[CHANGES] < MOST_CHANGES - 1:
            remove_contact(data, walker, row, at)
    return bool(walker.taken[demand] == 0)


@helper
def _keeps_gaps(data: SequenceData, walker: Walker, row: int) -> bool:
    """An insertion keeps the least gap, but only the end of a move can tell about the greatest."""
    for k in range(1, walker.length[row] if data.rules[row, MAX_GAP] < FOREVER else 0):
        since = max(walker.contacts[row, k - 1, END], data.rules[row, FAILED_END])
        if walker.contacts[row, k, START] - since > data.rules[row, MAX_GAP]:
            return False
    return True


@hot_kernel
def _walk(data: SequenceData, walker: Walker, epoch: Epoch) -> None:
    spans, seed, values = data.spans, walker.seed, walker.values
    walker.counts[STEPS] = 0
    while walker.counts[STEPS] < epoch.steps:
        nth = below(seed, len(data.demands))
        demand = data.demands[nth]
        walker.counts[STEPS] += 200
        if walker.served_s[demand] == spans.wanted_s[demand] and uniform(seed) < _SKIP_SERVED:
            continue
        span = spans.first[demand] + below(seed, spans.first[demand + 1] - spans.first[demand])
        time, reach_s = (
            spans.start[span] + below(seed, spans.end[span] - spans.start[span]),
            data.rules[data.row[demand], MOST],
        )
        near = time - below(seed, reach_s), time + 1 + below(seed, reach_s)
        walker.touched[0], count, walker.counts[CHANGES], walker.counts[LEGS], values[GAIN], values[COST] = (
            demand,
            1,
            0,
            0,
            0.0,
            0.0,
        )
        for _ in range(1 + below(seed, _MOST_RUINED)):
            count = _ruin(data, walker, count, near)
        shuffle(seed, walker.touched[1:], count - 1)
        for _ in range(_BYSTANDERS):
            count = _touch(
                walker, count, data.demands[(nth - _AMONG + below(seed, 2 * _AMONG + 1)) % len(data.demands)]
            )
        is_valid = True
        for j in range(count):
            is_valid = is_valid and _recreate(data, walker, walker.touched[j], near, epoch.price_weight)
        for j in range(count):
            is_valid = is_valid and _keeps_gaps(data, walker, data.row[walker.touched[j]])
        walker.counts[STEPS] += 100 * walker.counts[CHANGES]
        if is_valid and values[GAIN] - epoch.price_weight * values[COST] > epoch.temperature * math.log(
            1 - uniform(seed)
        ):
            values[_NOW] += values[GAIN]
            if values[_NOW] > values[_BEST]:
                _keep_best(walker)
        else:
            undo(data, walker)
