"""What passes through each candidate: the chain programme run backward and forward, and joined."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.links import Links, build_chains
from ttcsched.kernels.chains.programme import NEVER, Chains, Scratch, both, either, fill_table
from ttcsched.model.arrays import take
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Ints
from ttcsched.runtime.jit import helper


class TwoWays(NamedTuple):
    """The candidates as they are and with time reversed. ``origin`` leads from the second to the first."""

    chains: Chains
    mirror: Chains
    origin: Ints


def two_ways(candidates: Candidates) -> TwoWays:
    chains = candidates.chains
    origin = np.argsort(candidates.request.astype(np.int64) * FOREVER - candidates.end, kind="stable")
    times, locked = (-candidates.end, -candidates.start), candidates.columns.locked
    links = Links(candidates.request, *times, chains.direction, chains.station, locked)
    mirror = build_chains(candidates.problem, take(links, origin), chains.row_range, candidates.leeway_s)
    return TwoWays(chains, mirror._replace(closes=chains.opens[origin]), origin)


@helper
def through(ways: TwoWays, request: int, summing: bool, work: Scratch, back: Scratch) -> float:
    """Replace each candidate's ``work.gain`` by the best gain of a chain through it, and return the best of all.

    With ``summing``, gains are weights: each becomes the total weight of the chains through the candidate, and
    the total of all chains is returned. No gain may be NEVER. Rule 8 is relaxed.
    """
    chains = ways.chains
    base, count = chains.first[request], chains.first[request + 1] - chains.first[request]
    for j in range(count):
        back.gain[j] = work.gain[ways.origin[base + j] - base]
    states = fill_table(chains, request, 0, summing, False, work)
    fill_table(ways.mirror, request, 0, summing, True, back)
    nothing, empty = (0.0, 1.0) if summing else (NEVER, 0.0)
    total = nothing if chains.required[request] else empty
    for j in range(count):
        i = ways.origin[base + j] - base
        until, onward = back.table[j * states :], work.table[i * states :]
        if chains.opens[base + i]:
            total = either(total, onward[states - 1], summing)
        # Both halves count the candidate itself: once in the gain, and once in the quotas.
        undo = 1 / work.gain[i] if summing else -work.gain[i]
        own = 1 if chains.direction[base + i] else chains.quota[request, 1] + 1
        result = nothing
        for used in range(own, states):
            joined = both(both(until[used], undo, summing), onward[states - 1 - used + own], summing)
            result = either(result, joined, summing)
        work.gain[i] = result
    return total
