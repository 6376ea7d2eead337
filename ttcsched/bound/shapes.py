"""The shapes that a part can take in each span, as the relaxation tells them apart.

A part that leaves no room for another is its request's only one, so it can be made to pay all that the request could
owe. Without this, a request for 8 h in parts of at least 4 h would fill every gap exactly, with 1.6 parts of 5 h.
"""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.tracking import Spans
from ttcsched.model.arrays import Array

SHARED = -1


class Shapes(NamedTuple):
    span: Array
    least_s: Array
    most_s: Array
    alone: Array
    sole: Array
    """The request, if such a part is the only one that it gets; otherwise SHARED."""


def shapes_of(spans: Spans, divided: Array) -> Shapes:
    """One for each span, and a second where a part of a ``divided`` request can be too long to have company."""
    least_s, wanted_s = spans.least_part_s[spans.request], spans.wanted_s[spans.request]
    most_s = wanted_s - least_s * divided[spans.request]
    alone_s = np.maximum(spans.least_total_s[spans.request], most_s + 1)
    roomy = np.flatnonzero(alone_s <= np.minimum(spans.end - spans.start, wanted_s))
    sole = np.where(spans.most_parts[spans.request] > 1, SHARED, spans.request)
    return Shapes(
        span=np.concatenate([np.arange(len(most_s)), roomy]),
        least_s=np.concatenate([least_s, alone_s[roomy]]),
        most_s=np.concatenate([most_s, wanted_s[roomy]]),
        alone=np.arange(len(most_s) + len(roomy)) >= len(most_s),
        sole=np.concatenate([sole, spans.request[roomy]]),
    )
