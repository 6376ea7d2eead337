"""Divides a schedule in time, so that each worker can change its own share and the results still fit together."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.tracking import Spans
from ttcsched.model.arrays import Array


class Share(NamedTuple):
    """Others' requests want nothing in its ``spans``, and others' time is cut from them."""

    spans: Spans
    placement: Array
    """Its own parts, and those that no share may move."""

    def own(self, placement: Array) -> Array:
        return np.asarray(placement[self.spans.wanted_s[self.spans.request[placement[:, 0]]] > 0])


def divide(spans: Spans, placement: Array, count: int, random: np.random.Generator) -> tuple[list[Share], Array]:
    """Equal arcs of the horizon, taken as a circle and cut at a random place; and the parts that stay as they are.

    A request goes to the share that has all its parts, or without any to that of one of its spans.
    """
    if count == 1:
        return [Share(spans, placement)], placement[spans.wanted_s[spans.request[placement[:, 0]]] == 0]
    origin, length_s = int(spans.start.min()), -(-int(spans.end.max() - spans.start.min()) // count)
    origin -= int(random.integers(length_s))
    span, start, end = placement.T
    instant = random.integers(spans.start, spans.end)
    instant[span] = start
    arc = (instant - origin) // length_s
    cut_start = np.maximum(spans.start, origin + arc * length_s + spans.before_s.max(axis=1))
    cut_end = np.minimum(spans.end, origin + (arc + 1) * length_s - spans.after_s.max(axis=1))
    drawn = spans.first[:-1] + (random.random(len(spans.wanted_s)) * np.diff(spans.first)).astype(np.int64)
    owner, request = np.append(arc, 0)[drawn] % count, spans.request[span]
    owner[request] = arc[span] % count
    astray = (start < cut_start[span]) | (end > cut_end[span]) | (arc[span] % count != owner[request])
    owner[request[astray]] = -1
    owner[spans.wanted_s == 0] = -1
    usable = (arc % count == owner[spans.request]) & (cut_start < cut_end) & (cut_start <= spans.last_start)
    cut = spans._replace(start=np.where(usable, cut_start, spans.start), end=np.where(usable, cut_end, spans.start))
    return [
        Share(cut._replace(wanted_s=spans.wanted_s * (owner == nth)), placement[np.isin(owner[request], (nth, -1))])
        for nth in range(count)
    ], placement[owner[request] < 0]
