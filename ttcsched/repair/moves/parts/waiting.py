"""Which requests a walk works on. Those without a part get more of its moves, and gain weight while they wait."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.timeline import Timeline
from ttcsched.kernels.tracking import Spans
from ttcsched.model.arrays import Array
from ttcsched.runtime.arguments import Floats, Ints
from ttcsched.runtime.chance import below, uniform
from ttcsched.runtime.jit import inlined

_UNSERVED, _MOVES_LEFT = range(2)
_UNSERVED_SHARE, _SKIP_SATISFIED = 0.4, 0.35
"""The share of moves that is kept for the unserved, and the chance of passing over a request that has all it wants."""
_COUNTS_PER_SWEEP, _MEMORY_SWEEPS = 3, 55
"""A sweep is one move for each request. The unserved are counted afresh several times in each."""


class Waiting(NamedTuple):
    requests: Ints
    """Those that the walk may move. The ones that had no part at the last count come first."""
    counts: Ints
    """How many those were, and the moves until the next count."""
    waited: Floats
    """For each request, the share of the recent past in which it had no part."""


def new_waiting(spans: Spans) -> Waiting:
    return Waiting(np.flatnonzero(spans.wanted_s), np.zeros(2, np.int64), np.zeros(len(spans.wanted_s)))


@inlined
def next_request(spans: Spans, timeline: Timeline, waiting: Waiting, seed: Array) -> int:
    """The request that the next move is for. There must be one to choose."""
    waiting.counts[_MOVES_LEFT] -= 1
    if waiting.counts[_MOVES_LEFT] < 0:
        _count(timeline, waiting)
    if uniform(seed) < _UNSERVED_SHARE:
        return some_unserved(waiting, seed)
    while True:
        request = waiting.requests[below(seed, len(waiting.requests))]
        if timeline.total_s[request] < spans.wanted_s[request] or uniform(seed) > _SKIP_SATISFIED:
            return int(request)


@inlined
def some_unserved(waiting: Waiting, seed: Array) -> int:
    """One that had no part at the last count, or any if all had."""
    return int(waiting.requests[below(seed, waiting.counts[_UNSERVED] or len(waiting.requests))])


@inlined
def _count(timeline: Timeline, waiting: Waiting) -> None:
    requests, count = waiting.requests, 0
    for j in range(len(requests)):
        request = requests[j]
        unserved = timeline.length[request] == 0
        waiting.waited[request] += (unserved - waiting.waited[request]) / (_COUNTS_PER_SWEEP * _MEMORY_SWEEPS)
        if unserved:
            requests[count], requests[j] = request, requests[count]
            count += 1
    waiting.counts[_UNSERVED], waiting.counts[_MOVES_LEFT] = count, len(requests) // _COUNTS_PER_SWEEP
