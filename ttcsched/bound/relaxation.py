"""The Lagrangian relaxation of counted requests: rows get prices, and each request picks its best chain alone.

For any prices at or above zero, the price of all capacity plus each request's best profit is an upper bound.
"""

import math
from functools import cached_property

import numpy as np

from ttcsched.bound.descent import Oracle
from ttcsched.checking.certificate import LanePrices, Proof
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chain import Chains, Scratch, best_chain, new_scratch
from ttcsched.kernels.marginals import TwoWays, through, two_ways
from ttcsched.model.arrays import Array, groups
from ttcsched.runtime.arguments import Floats, Ints, Ints2
from ttcsched.runtime.jit import inlined, kernel
from ttcsched.runtime.team import Team

EXACT_BELOW = 2**52
"""Floating point adds whole numbers exactly while every sum stays below this."""


class Relaxation:
    def __init__(self, candidates: Candidates, team: Team) -> None:
        self.candidates, self._team = candidates, team
        self.capacity = candidates.rows.capacity.astype(np.float64)
        chains = candidates.chains
        effort = (np.diff(chains.first) * (4 + (chains.quota + 1).prod(axis=1)))[candidates.requests]
        self.steps = float(effort.sum() / team.size + len(self.capacity)) + 2e4
        """What one evaluation costs."""
        self.requests = team.split(candidates.requests, effort)
        self.scratch = [(new_scratch(chains), new_scratch(chains)) for _ in range(team.size)]
        self._change = np.zeros((team.size, len(self.capacity) + 1))
        self._last = np.full((len(chains.quota), chains.quota.sum(axis=1).max() + 1), -1)
        self.share = np.zeros(len(candidates))
        """How much of each candidate the last smoothed evaluation took."""

    @cached_property
    def ways(self) -> TwoWays:
        return two_ways(self.candidates)

    @cached_property
    def width(self) -> Array:
        """One over the number of rows that a typical candidate on each row covers: the scale of its price."""
        size, span = len(self.capacity) + 1, self.candidates.span
        lo, hi = span[:, :, 0].ravel(), span[:, :, 1].ravel()
        weight = np.repeat(1 / np.diff(self.candidates.first)[self.candidates.request], span.shape[1])
        plain, long = (
            np.cumsum(np.bincount(lo, w, size) - np.bincount(hi, w, size)) for w in (weight, weight * (hi - lo))
        )
        return np.asarray(plain[:-1] / long[:-1])

    @property
    def oracle(self) -> Oracle:
        return Oracle(self.evaluate, self.steps, self.candidates.typical_gain * self.width)

    def cost(self, prices: Array) -> Array:
        """What each candidate pays."""
        paid, span = _accumulate(prices), self.candidates.span
        return np.asarray((paid[span[:, :, 1]] - paid[span[:, :, 0]]).sum(axis=1))

    def evaluate(self, prices: Array, scale: int = 1) -> tuple[float, Array]:
        """The bound at these prices, and by how much the chosen chains overfill each row."""
        paid, chains = _accumulate(prices), self.candidates.chains
        gain = self.candidates.gain if scale == 1 else self.candidates.gain * scale
        self._change.fill(0)
        profits = self._team.run(
            lambda w: _choose(chains, gain, paid, self.requests[w], self.scratch[w][0], self._last, self._change[w])
        )
        return sum(profits) + float((prices * self.capacity).sum()), self._excess()

    def smoothed(self, prices: Array, temperature: float) -> Array:
        """The excess on each row if requests spread themselves over their chains, the more the warmer it is."""
        paid, ways, gain = _accumulate(prices), self.ways, self.candidates.gain
        self._change.fill(0)
        self._team.run(
            lambda w: _spread(
                ways, gain, paid, temperature, self.requests[w], *self.scratch[w], self._change[w], self.share
            )
        )
        return self._excess()

    def prove(self, prices: Array | None = None) -> Proof:
        """The bound at these prices, or at none. They are rounded to whole numbers, on which sums are exact."""
        candidates = self.candidates
        prices = np.zeros(len(self.capacity)) if prices is None else prices
        tasks = candidates.chains.quota.sum(axis=1)[candidates.requests]
        total = (candidates.worth * tasks).sum() + (prices * self.capacity).sum() * (1 + tasks.max())
        scale = 2 ** int(np.clip(math.log2(EXACT_BELOW / (total + 1)) - 1, 0, 30))
        whole = np.rint(prices * scale) if total < EXACT_BELOW / 2 else np.zeros(len(prices))
        return _row_proof(candidates, int(self.evaluate(whole, scale)[0]) // scale, whole.astype(np.int64), scale)

    def ceilings(self, prices: Array) -> Array:
        """For each candidate, a bound on every schedule that has it."""
        profit = self.candidates.gain - self.cost(prices)
        bound, regret, (work, back) = (prices * self.capacity).sum(), np.empty(len(profit)), self.scratch[0]
        for request in self.candidates.requests.tolist():
            own = self.candidates.of(request)
            gain = work.gain[: own.stop - own.start]
            gain[:] = profit[own]
            best = through(self.ways, request, False, work, back)
            bound, regret[own] = bound + best, best - gain
        return np.asarray(bound - regret)

    def _excess(self) -> Array:
        return np.asarray(np.cumsum(self._change.sum(axis=0)[:-1]) - self.capacity)


def _accumulate(prices: Array) -> Array:
    paid = np.zeros(len(prices) + 1)
    np.cumsum(prices, out=paid[1:])
    return paid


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
def _choose(
    chains: Chains, gain: Floats, paid: Floats, requests: Ints, work: Scratch, last: Ints2, change: Floats
) -> float:
    """Give each request its best chain. ``last`` keeps the chains, each ended by -1, from one call to the next."""
    total = 0.0
    for request in requests:
        base, chain, richest = chains.first[request], last[request], 0.0
        for c in range(base, chains.first[request + 1]):
            work.gain[c - base] = _profit(chains.span, gain, paid, c)
            richest = max(richest, work.gain[c - base])
        length, profit = 0, 0.0
        while chain[length] >= 0 and work.gain[chain[length] - base] == richest:
            length, profit = length + 1, profit + richest
        # A full chain of the richest candidates cannot be beaten, and most requests keep theirs.
        if length < chains.quota[request, 0] + chains.quota[request, 1]:
            length, profit = best_chain(chains, request, 0, work)
            for k in range(length + 1):
                chain[k] = work.chain[k] if k < length else -1
        total += profit
        for k in range(length):
            _use(chains.span, change, chain[k], 1.0)
    return total


@kernel
def _spread(
    ways: TwoWays,
    gain: Floats,
    paid: Floats,
    temperature: float,
    requests: Ints,
    work: Scratch,
    back: Scratch,
    change: Floats,
    share: Floats,
) -> None:
    """Take each chain in proportion to exp(profit / temperature), the temperature scaled to the request's worth."""
    chains = ways.chains
    for request in requests:
        base, end = chains.first[request], chains.first[request + 1]
        tasks, largest = chains.quota[request, 0] + chains.quota[request, 1], 0.0
        for c in range(base, end):
            largest = max(largest, gain[c])
        # Weights must not overflow, however many chains there are.
        ceiling = min(1 / temperature, max(690 - tasks * np.log(end - base + 1.0), 1.0))
        sharpness = ceiling / (largest * tasks)
        for c in range(base, end):
            work.gain[c - base] = np.exp(max(-300.0, _profit(chains.span, gain, paid, c) * sharpness))
        total = through(ways, request, True, work, back)
        for c in range(base, end):
            taken = work.gain[c - base] / total
            share[c] = taken if taken <= 1.001 else 0.0
            _use(chains.span, change, c, share[c])


def _row_proof(candidates: Candidates, bound: int, whole: Array, scale: int) -> Proof:
    """The proof that whole prices on these candidates' rows give."""
    rows, resources = candidates.rows, candidates.resources
    priced = np.flatnonzero(whole)
    lanes = []
    for lane, members in groups(rows.lane[priced]):
        times, prices = (tuple(column[priced[members]].tolist()) for column in (rows.time, whole))
        if lane < len(resources.all):
            lanes.append(LanePrices(times, prices, antennas=resources.names(lane)))
        else:
            lanes.append(LanePrices(times, prices, satellite=candidates.satellites[lane - len(resources.all)]))
    return Proof(tuple(candidates.problem.requests[r].name for r in candidates.requests), bound, scale, tuple(lanes))
