"""The best chain among many candidates, found from the richest few.

A candidate's regret is what it gains less than the richest of its direction, or than none at all. A chain gains at
most a ceiling, all quotas filled with the richest, less the regret of any one of its candidates. So once a chain is
known, a candidate whose regret passes that chain's distance from the ceiling is in no better one.
"""

from ttcsched.kernels.chains.programme import NEVER, PACED, Chains, Scratch, best_chain
from ttcsched.runtime.jit import helper, inlined

_FEWEST = 100
"""With fewer candidates, the second look costs more than the first saves."""
_FIRST_REGRET = 0.2
"""The first look takes the candidates within this share of the mean regret."""


@inlined
def can_screen(chains: Chains, request: int) -> bool:
    """Not where silences or rule 8 can make a poor candidate worth having."""
    many = chains.first[request + 1] - chains.first[request] >= _FEWEST
    return bool(many and not chains.pace[request, PACED] and chains.repeats[request] >= chains.most[request] - 1)


@helper
def screened_chain(chains: Chains, request: int, work: Scratch) -> tuple[int, float]:
    """As `best_chain` with no station watched, but it overwrites ``work.gain``."""
    base, count = chains.first[request], chains.first[request + 1] - chains.first[request]
    up = down = total = 0.0
    for i in range(count):
        gain = work.saved_gain[i] = work.gain[i]
        is_down = chains.direction[base + i]
        up, down, total = max(up, 0.0 if is_down else gain), max(down, gain if is_down else 0.0), total + gain
    ceiling = chains.quota[request, 0] * up + chains.quota[request, 1] * down
    most_regret = _FIRST_REGRET * (max(up, down) - total / count)
    for _ in range(2):
        for i in range(count):
            regret = (down if chains.direction[base + i] else up) - work.saved_gain[i]
            work.gain[i] = work.saved_gain[i] if regret <= most_regret else NEVER
        length, profit = best_chain(chains, request, 0, work)
        if ceiling - profit <= most_regret:
            break
        most_regret = (ceiling - profit) * (1 + 1e-9) + 1e-9 * ceiling  # Rounding must not drop that very chain.
    return length, profit
