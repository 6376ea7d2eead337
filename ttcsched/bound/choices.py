"""What each counted request takes at given prices: its best chain, or all its chains by their profit."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.chains.fitting import watched_chain
from ttcsched.kernels.chains.long import best_long_chain, long_through
from ttcsched.kernels.chains.marginals import TwoWays, through
from ttcsched.kernels.chains.paced import best_paced_chain
from ttcsched.kernels.chains.programme import PACED, Chains, Scratch
from ttcsched.kernels.chains.screening import can_screen, screened_chain
from ttcsched.model.arrays import Array
from ttcsched.runtime.arguments import Flags, Floats, Ints, Ints2, Words
from ttcsched.runtime.chance import uniform
from ttcsched.runtime.jit import helper, inlined, kernel

_FEWEST_TASKS, _MOST_TASKS = 4, 8
"""A request's temperature grows with its tasks, within this range. Colder, the steps would overshoot; hotter, the
gradient would be too flat.
"""
MOST_WATCHED = 5
"""Each station for which a chain keeps rule 8 exactly doubles its states. The others have their tolls."""
_DRAWS = 2


class Market(NamedTuple):
    """What each candidate gains before its rows, the running total of the rows' prices, and which requests are long."""

    gain: Floats
    in_touch_s: Floats
    paid: Floats
    long: Flags
    counting: bool
    watched: Ints2
    """For each request, the stations for which its last chain kept rule 8 exactly."""


class Heat(NamedTuple):
    """A request's temperature is scaled to its ``worth``."""

    temperature: float
    worth: Floats
    seed: Words


@inlined
def _profit(span: Array, gain: Array, paid: Array, c: int) -> float:
    profit: float = gain[c]
    for lane in range(span.shape[1]):
        profit -= paid[span[c, lane, 1]] - paid[span[c, lane, 0]]
    return profit


@inlined
def _use(span: Array, change: Array, c: int, amount: float) -> None:
    for lane in range(span.shape[1]):
        change[span[c, lane, 0]] += amount
        change[span[c, lane, 1]] -= amount


@kernel
def choose_chains(
    chains: Chains, market: Market, requests: Ints, work: Scratch, last: Ints2, change: Floats, share: Floats
) -> float:
    """Give each request its best chain. ``last`` keeps short chains, each ended by -1, from one call to the next."""
    total = 0.0
    for request in requests:
        base, chain, richest = chains.first[request], last[request], 0.0
        for c in range(base, chains.first[request + 1]):
            work.gain[c - base] = _profit(chains.span, market.gain, market.paid, c)
            richest = max(richest, work.gain[c - base])
        length, profit, work.rate[0] = 0, 0.0, market.in_touch_s[request]
        while not work.rate[0] and chain[length] >= 0 and work.gain[chain[length] - base] == richest:
            length, profit = length + 1, profit + richest
        if market.long[request] and not market.counting:
            chain, (length, profit) = work.chain, best_long_chain(chains, request, work)
        elif length < chains.most[request]:
            # Otherwise the last is a full chain of the richest candidates, which cannot be beaten. Most are.
            if can_screen(chains, request):
                length, profit = screened_chain(chains, request, work)
            else:
                most_watched = 0 if market.long[request] else MOST_WATCHED
                length, profit, _ = watched_chain(chains, request, most_watched, work, market.watched[request])
            for k in range(length + 1):
                chain[k] = work.chain[k] if k < length else -1
        total += profit
        for k in range(length):
            share[chain[k]] = 1.0
            _use(chains.span, change, chain[k], 1.0)
    return total


@kernel
def find_regrets(
    ways: TwoWays, market: Market, requests: Ints, work: Scratch, back: Scratch, best: Floats, regret: Floats
) -> None:
    """The profit of each request's best chain, and how much less the best through each candidate has."""
    chains = ways.chains
    for request in requests:
        base, end, work.rate[0] = chains.first[request], chains.first[request + 1], market.in_touch_s[request]
        for c in range(base, end):
            work.gain[c - base] = _profit(chains.span, market.gain, market.paid, c)
        paced = chains.pace[request, PACED]  # Its programme does not run forward, so no regret is known.
        if paced:
            best[request] = best_paced_chain(chains, request, 0, work)[1]
        elif market.long[request]:
            best[request] = long_through(ways, request, False, work, back)
        else:
            best[request] = through(ways, request, False, work, back)
        for c in range(base, end):
            regret[c] = 0.0 if paced else best[request] - work.gain[c - base]


@helper
def _draw_chains(
    chains: Chains, market: Market, heat: Heat, request: int, work: Scratch, change: Array, share: Array
) -> None:
    """A paced request's chains cannot be summed. Its best chains under a few draws of noise stand for them."""
    base, end, work.rate[0] = chains.first[request], chains.first[request + 1], market.in_touch_s[request]
    noise = 4 * _FEWEST_TASKS * heat.temperature * heat.worth[request]
    for c in range(base, end):
        share[c] = 0.0
    for _ in range(_DRAWS):
        for c in range(base, end):
            work.gain[c - base] = _profit(chains.span, market.gain, market.paid, c) + noise * (uniform(heat.seed) - 0.5)
        for k in range(best_paced_chain(chains, request, 0, work)[0]):
            share[work.chain[k]] += 1 / _DRAWS
            _use(chains.span, change, work.chain[k], 1 / _DRAWS)


@kernel
def spread_over_chains(
    ways: TwoWays,
    market: Market,
    heat: Heat,
    requests: Ints,
    work: Scratch,
    back: Scratch,
    change: Floats,
    share: Floats,
) -> None:
    """Take each chain in proportion to exp(profit / temperature)."""
    chains = ways.chains
    for request in requests:
        if chains.pace[request, PACED]:
            _draw_chains(chains, market, heat, request, work, change, share)
            continue
        base, end, long = chains.first[request], chains.first[request + 1], market.long[request]
        tasks, most = chains.most[request], 0.0
        sharpness = 1 / (heat.temperature * max(_MOST_TASKS if long else tasks, _FEWEST_TASKS))
        # A short chain's weight must not overflow, however many chains there are.
        heaviest = np.inf if long else max(690 / tasks - np.log(end - base + 1.0), 1 / tasks)
        sharpness = min(sharpness, heaviest) / heat.worth[request]
        for c in range(base, end):
            work.gain[c - base] = _profit(chains.span, market.gain, market.paid, c) * sharpness
            most = max(most, work.gain[c - base])
        # An earlier level's gains are far larger than its worth here. They need only stay well above nothing.
        for i in range(0 if long else end - base):
            work.gain[i] = np.exp(max(-300.0, work.gain[i] - max(most - heaviest, 0.0)))
        total = long_through(ways, request, True, work, back) if long else through(ways, request, True, work, back)
        for c in range(base, end):
            taken = np.exp(work.gain[c - base] - total) if long else work.gain[c - base] / total
            share[c] = taken if taken <= 1.001 else 0.0
            _use(chains.span, change, c, share[c])
