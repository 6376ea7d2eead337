"""Gives each elastic request the same seconds in better parts, where the others leave room."""

from collections.abc import Sequence

import numpy as np

from ttcsched.construct.openings import Openings
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.model.schedule import Contact


def prefer_parts(tracking: Tracking, parts: Sequence[Contact], last: Goal) -> list[Contact]:
    """``last`` is the goal of the last level, which is the only one that equal seconds can change."""
    openings, (rate, each), rank = Openings(tracking), tracking.terms(last), tracking.rank
    height = tracking.goal.heights(
        tracking.resources, tracking.demands.owner[tracking.spans.request], tracking.resource, tracking.spans.start
    )

    def merit(plan: Array) -> tuple[float, ...]:
        span, length_s = plan[:, 0], plan[:, 2] - plan[:, 1]
        gain = rate[span] @ length_s + each[span].sum()
        return length_s.sum(), gain, -rank[span] @ length_s, -len(plan), height[span] @ length_s

    openings.restore(tracking.placement(parts))
    for request in tracking.requests.tolist():
        old = openings.withdraw(request)
        if total_s := int(merit(old)[0]):
            span, start, end = (free := openings.free(request)).T
            length_s = np.minimum(end - start, total_s)
            order = np.lexsort((-height[span], -length_s, rank[span], -rate[span] - each[span] / length_s))
            openings.restore(max(old, openings.filled(request, free[order], total_s), key=merit))
    return openings.contacts()
