"""The counted requests' side of the relaxation: each pays for its rows, and picks its best chain alone."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcsched.bound.choices import (
    MOST_WATCHED,
    Profits,
    Regrets,
    Smoothing,
    choose_chains,
    find_regrets,
    spread_over_chains,
)
from ttcsched.bound.request_rows import RequestRows
from ttcsched.checking.certificate import ResourcePrices
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.marginals import TwoWays, two_ways
from ttcsched.kernels.chains.programme import new_scratch
from ttcsched.model.arrays import Array, groups, running_total
from ttcsched.runtime.chance import new_seed
from ttcsched.runtime.team import Team

_MOST_PACED = 1500
"""The candidates of a paced request for which reduced-cost fixing is worth its time."""


class Margins(NamedTuple):
    profit: Array
    """Each candidate's gain, less what it pays."""
    best: Array
    """The profit of each request's best chain."""
    ceiling: Array
    """For each candidate, a bound on every schedule that has it."""


class ChainRelaxation:
    """Its prices are those of the rows, then those of `RequestRows`. ``charge`` is what a candidate pays besides."""

    def __init__(self, candidates: Candidates, team: Team) -> None:
        self.candidates, self.team, self.request_rows = candidates, team, RequestRows(candidates)
        self.capacity, chains = candidates.rows.capacity.astype(np.float64), candidates.chains
        self.size = len(self.capacity) + self.request_rows.size
        effort = (candidates.effort + 4 * np.diff(chains.first))[candidates.requests]
        self.steps = float(effort.sum() / team.size + len(self.capacity)) + 2e4 * (1 + bool(self.request_rows.size))
        diverse = (chains.repeats < chains.quota.sum(axis=1) - 1) & ~candidates.long
        self.exact_steps = self.steps + 10 * float(candidates.effort[diverse].sum()) / team.size
        """What one evaluation costs, without rule 8 and with it."""
        self._requests = team.split(candidates.requests, effort)
        self._scratch = [(new_scratch(chains), new_scratch(chains)) for _ in range(team.size)]
        self._change = np.zeros((team.size, len(self.capacity) + 1))
        self._last = np.full((len(chains.quota), chains.most.max() + 1), -1)
        self._watched = np.full((len(chains.quota), MOST_WATCHED + 1), -1)
        self._worth = np.zeros(len(chains.quota))
        self._worth[candidates.requests] = candidates.worth
        self._seeds = [new_seed(np.random.default_rng(worker)) for worker in range(team.size)]
        self.share = np.zeros(len(candidates))
        """How much of each candidate the last evaluation took."""

    @cached_property
    def _ways(self) -> TwoWays:
        return two_ways(self.candidates)

    @cached_property
    def scale(self) -> Array:
        """The size of a step on each price. A row's is a gain over the rows that a typical candidate on it covers."""
        size, row_range = len(self.capacity) + 1, self.candidates.row_range
        lo, hi = row_range[:, :, 0].ravel(), row_range[:, :, 1].ravel()
        weight = np.repeat(1 / np.diff(self.candidates.first)[self.candidates.request], row_range.shape[1])
        plain, long = (
            np.cumsum(np.bincount(lo, w, size) - np.bincount(hi, w, size)) for w in (weight, weight * (hi - lo))
        )
        return np.concatenate([self.candidates.typical_price * (plain[:-1] / long[:-1]), self.request_rows.scale])

    def cost(self, prices: Array) -> Array:
        """What each candidate pays for its rows."""
        paid, row_range = running_total(prices[: len(self.capacity)]), self.candidates.row_range
        return np.asarray((paid[row_range[:, :, 1]] - paid[row_range[:, :, 0]]).sum(axis=1))

    def evaluate(
        self, prices: Array, charge: Array | None = None, scale: int = 1, counting: bool = False
    ) -> tuple[float, Array]:
        """The bound at these prices, and the excess demand on each. ``counting`` keeps all quotas exactly."""
        profits, chains = self._profits(prices, charge, scale), self.candidates.chains
        profits = profits._replace(counting=counting)
        self._change.fill(0)
        self.share.fill(0)
        totals = self.team.run(
            lambda w: choose_chains(
                chains, profits, self._requests[w], self._scratch[w][0], self._last, self._change[w], self.share
            )
        )
        return sum(totals) + self._allowance(prices), self._excess(prices)

    def smoothed(self, prices: Array, temperature: float, charge: Array | None = None) -> Array:
        """The excess demand if requests spread themselves over their chains, the more the warmer it is."""
        profits, ways = self._profits(prices, charge), self._ways
        self._change.fill(0)

        def spread(w: int) -> None:
            smoothing, load = Smoothing(temperature, self._worth, self._seeds[w]), (self._change[w], self.share)
            spread_over_chains(ways, profits, smoothing, self._requests[w], *self._scratch[w], *load)

        self.team.run(spread)
        return self._excess(prices)

    def regrets(self, prices: Array, charge: Array | None = None, scale: int = 1, most_paced: int = 0) -> Regrets:
        profits, ways = self._profits(prices, charge, scale), self._ways
        found = Regrets(np.zeros(len(self._worth)), np.empty(len(self.candidates)))
        self.team.run(lambda w: find_regrets(ways, profits, self._requests[w], most_paced, *self._scratch[w], found))
        return found

    def margins(self, prices: Array, charge: Array | None = None, scale: int = 1, rest: float = 0) -> Margins:
        """``rest`` is what elastic requests add to the bound. Like the prices, it is in units / ``scale``."""
        profit = self._gain(prices, charge, scale) - self.cost(prices)
        best, regret = self.regrets(prices, charge, scale, _MOST_PACED)
        return Margins(profit / scale, best / scale, (rest + self._allowance(prices) + best.sum() - regret) / scale)

    def certified(self, whole: Array) -> tuple[ResourcePrices, ...]:
        """The rows' whole prices, as a certificate has them."""
        rows, resources, found = self.candidates.rows, self.candidates.resources, []
        priced = np.flatnonzero(whole[: len(self.capacity)])
        for resource, members in groups(rows.resource[priced]):
            times, prices = (tuple(column[priced[members]].tolist()) for column in (rows.time, whole))
            if resource < len(resources.all):
                found.append(ResourcePrices(times, prices, antennas=resources.names(resource)))
            else:
                found.append(
                    ResourcePrices(times, prices, satellite=self.candidates.satellites[resource - len(resources.all)])
                )
        return tuple(found)

    def watched(self) -> dict[int, list[int]]:
        """For each request, the stations for which the last evaluation kept rule 8 exactly, if any."""
        found = {
            request: self._watched[request].tolist() for request in np.flatnonzero(self._watched[:, 0] >= 0).tolist()
        }
        return {request: stations[: stations.index(-1)] for request, stations in found.items()}

    def _gain(self, prices: Array, charge: Array | None, scale: int) -> Array:
        """Less all but the rows."""
        gain = self.candidates.gain if scale == 1 else self.candidates.gain * scale
        gain = gain - self.request_rows.charge(prices[len(self.capacity) :]) if self.request_rows.size else gain
        return gain if charge is None else gain - charge

    def _profits(self, prices: Array, charge: Array | None, scale: int = 1) -> Profits:
        gain, rates = self._gain(prices, charge, scale), self.candidates.goal.rates * scale
        return Profits(
            gain, rates, running_total(prices[: len(self.capacity)]), self.candidates.long, False, self._watched
        )

    def _allowance(self, prices: Array) -> float:
        rows, own = np.split(prices, [len(self.capacity)])
        return float((rows * self.capacity).sum()) + (self.request_rows.allowance(own) if len(own) else 0)

    def _excess(self, prices: Array) -> Array:
        rows = np.asarray(np.cumsum(self._change.sum(axis=0)[:-1]) - self.capacity)
        return (
            np.concatenate([rows, self.request_rows.excess(prices[len(rows) :], self.share)])
            if self.request_rows.size
            else rows
        )
