"""The chain programme without the quotas, whose cost grows with the candidates alone.

A request for many contacts pays a price for each one in place of counting them. Weights are logarithms here, since
the weight of a long chain would overflow.
"""

import math

from ttcsched.kernels.chains.marginals import TwoWays
from ttcsched.kernels.chains.programme import NEVER, Chains, Scratch
from ttcsched.runtime.jit import helper, inlined

_NEGLIGIBLE = 30.0


@inlined
def _either(a: float, b: float, summing: bool) -> float:
    high, low = (a, b) if a > b else (b, a)
    return high + math.log1p(math.exp(low - high)) if summing and low > high - _NEGLIGIBLE else high


@helper
def _fill(chains: Chains, request: int, summing: bool, work: Scratch) -> None:
    """``table[i]`` becomes the best gain, or the total weight, of the chains that begin with candidate i.

    The successors' range slides left, and is kept in two parts as in `programme.fill_table`.
    """
    base, count = chains.first[request], chains.first[request + 1] - chains.first[request]
    left = middle = count
    running = NEVER
    for position in range(count):
        i = chains.by_end[base + position]
        lo, hi = chains.follow[base + i, 0], chains.follow[base + i, 1]
        if hi < middle:
            running = NEVER
            for k in range(lo, hi):
                work.prefix[k] = _either(work.prefix[k - 1] if k > lo else NEVER, work.table[k], summing)
            left = middle = lo
        while left > lo:
            left -= 1
            running = _either(running, work.table[left], summing)
        onward = _either(running, work.prefix[hi - 1] if hi > middle else NEVER, summing)
        work.table[i] = work.gain[i] + _either(onward, 0.0 if chains.closes[base + i] else NEVER, summing)


@helper
def best_long_chain(chains: Chains, request: int, work: Scratch) -> tuple[int, float]:
    """The length and gain of the best chain of any length, which is left in ``work.chain``."""
    _fill(chains, request, False, work)
    base = chains.first[request]
    length, total, lo, hi, may_stop = 0, 0.0, 0, chains.first[request + 1] - base, not chains.required[request]
    while True:
        best, pick = 0.0 if may_stop else NEVER, -1
        for i in range(lo, hi):
            if work.table[i] > best and (length > 0 or chains.opens[base + i]):
                best, pick = work.table[i], i
        if pick < 0:
            return length, total
        work.chain[length] = c = base + pick
        length, total = length + 1, total + work.gain[pick]
        lo, hi, may_stop = chains.follow[c, 0], chains.follow[c, 1], chains.closes[c]


@helper
def long_through(ways: TwoWays, request: int, summing: bool, work: Scratch, back: Scratch) -> float:
    """As `marginals.through`, for chains of any length and with logarithms of weights."""
    chains = ways.chains
    base, count = chains.first[request], chains.first[request + 1] - chains.first[request]
    for j in range(count):
        back.gain[j] = work.gain[ways.origin[base + j] - base]
    _fill(chains, request, summing, work)
    _fill(ways.mirror, request, summing, back)
    total = NEVER if chains.required[request] else 0.0
    for j in range(count):
        i = ways.origin[base + j] - base
        if chains.opens[base + i]:
            total = _either(total, work.table[i], summing)
        work.gain[i] = work.table[i] + back.table[j] - work.gain[i]
    return total
