"""Which rows are taken, and by whom."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.programme import Chains
from ttcsched.model.arrays import Array
from ttcsched.runtime.arguments import Codes, Codes3, Flags, Ints, Ints2, Words
from ttcsched.runtime.jit import helper, inlined, kernel

_ALL = np.uint64(2**64 - 1)


class Occupancy(NamedTuple):
    """A selection in the form that kernels change."""

    room: Codes
    """The capacity left in each row."""
    full: Words
    """One bit for each row without room."""
    chain: Ints2
    length: Ints
    """Each request's chosen candidates, in order of time, and their number."""


def new_occupancy(candidates: Candidates, selection: Array | None = None) -> Occupancy:
    chains = candidates.chains
    taken = Occupancy(
        room=candidates.rows.capacity.astype(np.int32),
        full=np.zeros(len(candidates.rows.time) // 64 + 2, np.uint64),
        chain=np.zeros((len(chains.quota), int(chains.most.max()) + 1), np.int64),
        length=np.zeros(len(chains.quota), np.int64),
    )
    if selection is not None:
        _load(chains, taken, np.sort(selection), candidates.request)
    return taken


def selection_of(taken: Occupancy) -> Array:
    return np.asarray(taken.chain[np.arange(taken.chain.shape[1]) < taken.length[:, None]])


@kernel
def _load(chains: Chains, taken: Occupancy, selection: Ints, request: Codes) -> None:
    for c in selection:
        taken.chain[request[c], taken.length[request[c]]] = c
        taken.length[request[c]] += 1
        hold(chains.row_range, taken, c, 1)


@helper
def hold(row_range: Array, taken: Occupancy, c: int, count: int) -> None:
    """Take a candidate's rows (``count`` 1) or give them back (-1)."""
    for use in range(row_range.shape[1]):
        for row in range(row_range[c, use, 0], row_range[c, use, 1]):
            taken.room[row] -= count
            bit = np.uint64(1) << np.uint64(row & 63)
            word = taken.full[row >> 6] & ~bit
            taken.full[row >> 6] = word | bit if taken.room[row] <= 0 else word


@inlined
def is_free(row_range: Array, full: Array, c: int) -> bool:
    """Whether every row of a candidate has room."""
    for use in range(row_range.shape[1]):
        lo, hi = row_range[c, use, 0], row_range[c, use, 1]
        bits = full[lo >> 6] & (_ALL << np.uint64(lo & 63))
        for word in range((lo >> 6) + 1, (hi >> 6) + 1):
            if bits:
                return False
            bits = full[word]
        if bits & ~(_ALL << np.uint64(hi & 63)):
            return False
    return True


@kernel
def mark_free(row_range: Codes3, full: Words, first: int, free: Flags) -> None:
    for i in range(len(free)):
        free[i] = is_free(row_range, full, first + i)


@kernel
def release(chains: Chains, taken: Occupancy, request: int) -> None:
    """Take a request's chain out."""
    for k in range(taken.length[request]):
        hold(chains.row_range, taken, taken.chain[request, k], -1)
    taken.length[request] = 0


@kernel
def assign(chains: Chains, taken: Occupancy, request: int, chain: Ints, length: int) -> None:
    """Give a chain to a request that has none."""
    for k in range(length):
        taken.chain[request, k] = chain[k]
        hold(chains.row_range, taken, chain[k], 1)
    taken.length[request] = length


@helper
def splice(chains: Chains, taken: Occupancy, request: int, at: int, removed: int, added: Array, count: int) -> None:
    """Replace ``removed`` contacts of a chain, from position ``at``, by the first ``count`` of ``added``."""
    chain, length = taken.chain[request], taken.length[request]
    for k in range(at, at + removed):
        hold(chains.row_range, taken, chain[k], -1)
    for nth in range(length - at - removed):
        k = at + removed + nth if count < removed else length - 1 - nth
        chain[k + count - removed] = chain[k]
    for k in range(count):
        chain[at + k] = added[k]
        hold(chains.row_range, taken, added[k], 1)
    taken.length[request] = length + count - removed
