"""Contacts of both kinds on one timeline. A candidate is a span here, after the elastic ones, and is its only part."""

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Spans, Tracking
from ttcsched.kernels.valuation import Solution
from ttcsched.model.arrays import Array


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


def split_placement(tracking: Tracking, joint: Array) -> Solution:
    candidate = joint[:, 0] - len(tracking.spans.start)
    return Solution(candidate[candidate >= 0], joint[candidate < 0])
