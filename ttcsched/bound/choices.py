"""What each counted request takes at given prices: its best chain, or all its chains by their profit."""

import math
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.chains.fitting import watched_chain
from ttcsched.kernels.chains.long import best_long_chain, long_through
from ttcsched.kernels.chains.marginals import TwoWays, through
from ttcsched.kernels.chains.paced import best_paced_chain, paced_through
from ttcsched.kernels.chains.programme import IN_TOUCH, PACED, SPARE, Chains, Scratch, set_rate
from ttcsched.model.arrays import Array
from ttcsched.runtime.arguments import Flags, Floats, Floats2, Ints, Ints2, Words
from ttcsched.runtime.chance import uniform
from ttcsched.runtime.jit import helper, inlined, kernel

_FEWEST_TASKS, _MOST_TASKS = 4, 8
"""A request's temperature grows with its tasks, within this range. Colder, the steps would overshoot; hotter, the
gradient would be too flat.
"""
MOST_WATCHED = 5
"""Each station for which a chain keeps rule 8 exactly doubles its states. The others have their prices."""
_DRAWS = 2


class Profits(NamedTuple):
    """What each candidate gains before its rows, the running total of the rows' prices, and which requests are long."""

    gain: Floats
    rates: Floats2
    paid: Floats
    long: Flags
    counting: bool
    watched: Ints2
    """For each request, the stations for which its last chain kept rule 8 exactly."""


class Regrets(NamedTuple):
    """The profit of each request's best chain, and how much less the best through each candidate has."""

    best: Floats
    regret: Floats


class Smoothing(NamedTuple):
    """A request's temperature is scaled to its ``worth``."""

    temperature: float
    worth: Floats
    seed: Words


@inlined
def _profit(row_range: Array, gain: Array, paid: Array, c: int) -> float:
    profit: float = gain[c]
    for use in range(row_range.shape[1]):
        profit -= paid[row_range[c, use, 1]] - paid[row_range[c, use, 0]]
    return profit


@inlined
def _use(row_range: Array, change: Array, c: int, amount: float) -> None:
    for use in range(row_range.shape[1]):
        change[row_range[c, use, 0]] += amount
        change[row_range[c, use, 1]] -= amount


@kernel
def choose_chains(
    chains: Chains, profits: Profits, requests: Ints, work: Scratch, last: Ints2, change: Floats, share: Floats
) -> float:
    """Give each request its best chain. ``last`` keeps short chains, each ended by -1, from one call to the next."""
    total = 0.0
    for request in requests:
        base, chain, richest = chains.first[request], last[request], 0.0
        for c in range(base, chains.first[request + 1]):
            work.gain[c - base] = _profit(chains.row_range, profits.gain, profits.paid, c)
            richest = max(richest, work.gain[c - base])
        set_rate(work, profits.rates[request])
        length, profit, is_plain = 0, 0.0, not (work.rate[IN_TOUCH] or chains.pace[request, SPARE])
        while is_plain and chain[length] >= 0 and work.gain[chain[length] - base] == richest:
            length, profit = length + 1, profit + richest
        if profits.long[request] and not profits.counting:
            chain, (length, profit) = work.chain, best_long_chain(chains, request, work)
        elif length < chains.most[request]:
            # Otherwise the last is a full chain of the richest candidates, which cannot be beaten. Most are.
            most_watched = 0 if profits.long[request] else MOST_WATCHED
            length, profit, _ = watched_chain(chains, request, most_watched, work, profits.watched[request])
            for k in range(length + 1):
                chain[k] = work.chain[k] if k < length else -1
        total += profit
        for k in range(length):
            share[chain[k]] = 1.0
            _use(chains.row_range, change, chain[k], 1.0)
    return total


@kernel
def find_regrets(
    ways: TwoWays, profits: Profits, requests: Ints, most_paced: int, work: Scratch, back: Scratch, found: Regrets
) -> None:
    """A paced request with more candidates than ``most_paced`` would take too long, and is given no regrets."""
    chains = ways.chains
    for request in requests:
        base, end = chains.first[request], chains.first[request + 1]
        set_rate(work, profits.rates[request])
        for c in range(base, end):
            work.gain[c - base] = _profit(chains.row_range, profits.gain, profits.paid, c)
        is_skipped = chains.pace[request, PACED] > 0 and end - base > most_paced
        if is_skipped:
            best = best_paced_chain(chains, request, 0, work)[1]
        elif chains.pace[request, PACED]:
            best = paced_through(chains, request, work, back.table)
        elif profits.long[request]:
            best = long_through(ways, request, False, work, back)
        else:
            best = through(ways, request, False, work, back)
        found.best[request] = best
        for c in range(base, end):
            found.regret[c] = 0.0 if is_skipped else best - work.gain[c - base]


@helper
def _draw_chains(
    chains: Chains, profits: Profits, smoothing: Smoothing, request: int, work: Scratch, change: Array, share: Array
) -> None:
    """A paced request's chains cannot be summed. Its best chains under a few draws of noise stand for them."""
    base, end = chains.first[request], chains.first[request + 1]
    set_rate(work, profits.rates[request])
    noise = 4 * _FEWEST_TASKS * smoothing.temperature * smoothing.worth[request]
    for c in range(base, end):
        share[c] = 0.0
    for _ in range(_DRAWS):
        for c in range(base, end):
            work.gain[c - base] = _profit(chains.row_range, profits.gain, profits.paid, c) + noise * (
                uniform(smoothing.seed) - 0.5
            )
        for k in range(best_paced_chain(chains, request, 0, work)[0]):
            share[work.chain[k]] += 1 / _DRAWS
            _use(chains.row_range, change, work.chain[k], 1 / _DRAWS)


@kernel
def spread_over_chains(
    ways: TwoWays,
    profits: Profits,
    smoothing: Smoothing,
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
            _draw_chains(chains, profits, smoothing, request, work, change, share)
            continue
        base, end, long = chains.first[request], chains.first[request + 1], profits.long[request]
        tasks, most = chains.most[request], 0.0
        sharpness = 1 / (smoothing.temperature * max(_MOST_TASKS if long else tasks, _FEWEST_TASKS))
        # A short chain's weight must not overflow, however many chains there are.
        heaviest = np.inf if long else max(690 / tasks - math.log(end - base + 1.0), 1 / tasks)
        sharpness = min(sharpness, heaviest) / smoothing.worth[request]
        for c in range(base, end):
            work.gain[c - base] = _profit(chains.row_range, profits.gain, profits.paid, c) * sharpness
            most = max(most, work.gain[c - base])
        # An earlier level's gains are far larger than its worth here. They need only stay well above nothing.
        for i in range(0 if long else end - base):
            work.gain[i] = math.exp(max(-300.0, work.gain[i] - max(most - heaviest, 0.0)))
        total = long_through(ways, request, True, work, back) if long else through(ways, request, True, work, back)
        for c in range(base, end):
            taken = math.exp(work.gain[c - base] - total) if long else work.gain[c - base] / total
            share[c] = taken if taken <= 1.001 else 0.0
            _use(chains.row_range, change, c, share[c])
