"""A segment of a long chain as a small request of its own, so that the chain programme can repair it.

The contacts before and after the segment stay. They become the small request's rule for where it may begin and end.
"""

import numpy as np

from ttcsched.kernels.chains.programme import SPARE, Chains
from ttcsched.kernels.occupancy import Occupancy
from ttcsched.runtime.jit import helper

MOST_CONTACTS = 6
_END_REACH = 150
"""How many candidates a segment reaches beyond an end of its chain."""


def new_local(chains: Chains) -> Chains:
    """Work space for one segment, which is request 0."""
    size = int(np.diff(chains.first).max())
    columns = (np.zeros((size, *column.shape[1:]), column.dtype) for column in chains[6:])
    first, quota, most, pace = (np.zeros(shape, np.int64) for shape in (2, (1, 2), 1, (1, SPARE + 1)))
    return Chains(first, quota, np.full(1, 2 * MOST_CONTACTS), np.zeros(1, bool), most, pace, *columns)


@helper
def fill_local(chains: Chains, taken: Occupancy, request: int, at: int, near: int, local: Chains) -> int:
    """Describe the segment before position ``at`` of the request's chain. Returns its first candidate.

    A request without contacts gets the segment around its candidate ``near``. A candidate that is too close to the
    next contact can neither close the segment nor have a successor in it, so no chain has it.
    """
    base, end, length = chains.first[request], chains.first[request + 1], taken.length[request]
    before, after = taken.chain[request, at - 1] if at else -1, taken.chain[request, at] if at < length else -1
    first_at = after if after >= 0 else min(max(near, base) + _END_REACH // 2, end)
    lo = base + chains.follow[before, 0] if before >= 0 else max(first_at - _END_REACH, base)
    hi = after if after >= 0 else min(lo + _END_REACH, end)
    count = local.first[1] = max(hi - lo, 0)
    for i in range(count):
        c = lo + i
        local.start[i], local.direction[i], local.station[i] = chains.start[c], chains.direction[c], chains.station[c]
        local.follow[i, 0] = min(base + chains.follow[c, 0] - lo, count)
        local.follow[i, 1] = min(base + chains.follow[c, 1] - lo, count)
        local.opens[i] = c - base < chains.follow[before, 1] if before >= 0 else chains.opens[c]
        local.closes[i] = chains.follow[c, 0] <= after - base < chains.follow[c, 1] if after >= 0 else chains.closes[c]
        for use in range(chains.row_range.shape[1]):
            for edge in range(2):
                local.row_range[i, use, edge] = chains.row_range[c, use, edge]
        # The programme needs both ends of the successors' range to fall, as they do with the candidates' ends.
        k, order = i, local.follow[i, 0] + local.follow[i, 1]
        while k and local.follow[local.by_end[count - k], 0] + local.follow[local.by_end[count - k], 1] > order:
            local.by_end[count - 1 - k], k = local.by_end[count - k], k - 1
        local.by_end[count - 1 - k] = i
    if before >= 0:
        local.required[0] = after - base >= chains.follow[before, 1] if after >= 0 else not chains.closes[before]
    else:
        local.required[0] = not chains.opens[after] if after >= 0 else chains.required[request]
    descending = 0
    for k in range(length):
        descending += int(chains.direction[taken.chain[request, k]])
    most = MOST_CONTACTS // 2 if chains.quota[request, 0] and chains.quota[request, 1] else MOST_CONTACTS
    local.quota[0, 0] = min(chains.quota[request, 0] - length + descending, most)
    local.quota[0, 1] = min(chains.quota[request, 1] - descending, most)
    return lo
