"""Which free candidates a request's own rules let it add to the contacts that it has."""

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array, groups
from ttcsched.model.times import FOREVER


def options_among(candidates: Candidates, request: int, placed: Array, free: Array, spares: int) -> Array:
    """Return those of the ``free`` candidates that can join the ``placed``, with so many ``spares`` in a period."""
    free = free[_keep_quotas(candidates, request, placed, free, spares)]
    if not len(placed):
        return np.asarray(free[candidates.chains.opens[free]])
    keep_gaps = _keep_gaps(candidates, request, placed, free)
    return np.asarray(free[keep_gaps & _keep_stations(candidates, request, placed, free)])


def _keep_quotas(candidates: Candidates, index: int, placed: Array, free: Array, spares: int) -> Array:
    """Return whether each free candidate's period has room for it."""
    request = candidates.problem.requests[index]
    period = candidates.chains.period
    direction = candidates.direction
    used = np.zeros((period[candidates.of(index)].max(initial=0) + 1, 2), np.int64)
    np.add.at(used, (period[placed], direction[placed]), 1)
    spares = min(spares, request.spare_contacts)
    has_room = (used < np.add(request.quotas, spares))[period[free], direction[free]]
    if request.derived.pro_rata:
        has_room &= used.sum(axis=1)[period[free]] < candidates.chains.asked[free] + spares
    return np.asarray(has_room)


def _keep_gaps(candidates: Candidates, index: int, placed: Array, free: Array) -> Array:
    """Return whether each free candidate keeps the gaps to the placed contacts on either side."""
    request = candidates.problem.requests[index]
    start = candidates.start
    end = candidates.end
    most_s = FOREVER if request.max_gap_s is None else request.max_gap_s
    following = np.searchsorted(start[placed], start[free], side="right")
    since_s = start[free] - end[placed[np.maximum(following - 1, 0)]]
    until_s = start[placed[np.minimum(following, len(placed) - 1)]] - end[free]
    is_near = np.minimum(since_s, start[free] - request.derived.failed_end) <= most_s
    suits_earlier = (following == 0) | ((request.min_gap_s <= since_s) & is_near)
    suits_later = (following == len(placed)) | ((request.min_gap_s <= until_s) & (until_s <= most_s))
    return np.asarray(suits_earlier & suits_later)


def _keep_stations(candidates: Candidates, request: int, placed: Array, free: Array) -> Array:
    """Return whether each free candidate leaves its period a way to reach ``min_stations``."""
    period = candidates.chains.period
    is_allowed = np.ones(len(free), bool)
    if candidates.problem.requests[request].min_stations:
        for nth, own in groups(period[placed]):
            stations = candidates.chains.station[placed[own]]
            if len(stations) - len(set(stations)) >= candidates.chains.repeats[request]:
                is_allowed &= (period[free] != nth) | ~np.isin(candidates.chains.station[free], stations)
    return is_allowed
