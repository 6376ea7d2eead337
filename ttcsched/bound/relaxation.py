"""The Lagrangian relaxation of an instance.

Each rule that ties requests together is dropped, and gets a price. For any prices at or above zero, the most that a
valid schedule could pay, plus the best profit that is then left, is an upper bound.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttcsched.bound.chains import ChainRelaxation, Margins
from ttcsched.bound.parts import PartRelaxation, certified_demands
from ttcsched.bound.reach import Reach
from ttcsched.bound.side.prices import SideRows
from ttcsched.bound.side.rows import Matrix, matrix_of
from ttcsched.checking.certificate import Proof
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.instance import Amounts, Instance
from ttcsched.kernels.intervals import Intervals
from ttcsched.model.arrays import Array
from ttcsched.model.rules import Rule

EXACT_BELOW = 2**52
"""Floating point adds whole numbers exactly while every sum stays below this."""
_FINEST_SCALE = 2**30
"""A proof divides a unit of gain into no more than this many units of price."""
_SHORT_SCALE = 2**14
"""There can be a million cells, or a thousand leaves of a tree, whose prices should be short in the certificate."""
_PART_STEP = 0.6
"""Parts are not smoothed, so the steps on their prices are shorter by this factor."""
_ROW_STEP = 0.36
"""Beside parts, the steps on the capacity rows are shorter by this one, since cells share their work."""
_SMOOTHING_EFFORT = 3
"""Spreading over all chains takes this many times as long as finding the best."""
_MOST_COUNTED = 3e5
"""Long requests keep their quotas in a proof while that takes no more states than this. Otherwise they pay for them."""


class Blocks(NamedTuple):
    """A vector with a number for each price, cut into those of the three sides."""

    chains: Array
    parts: Array
    side: Array


class Restriction(NamedTuple):
    """What the splits above a leaf of a tree say of its schedules."""

    root: "Relaxation"
    matrix: Matrix
    """All side rows, with those of the splits last."""
    ruled_out: Array
    """The variables that none of them has."""


class Relaxation:
    """It has three sides: the enumerated requests' ``chains``, the other requests' ``parts``, and the ``side`` rows.

    All their prices are one vector. *Whole prices* are such a vector in units of which ``scale`` make one unit of gain,
    rounded to whole numbers so that all sums are exact.
    """

    def __init__(
        self, chains: ChainRelaxation, intervals: Intervals, cell_s: int = 1, restriction: Restriction | None = None
    ) -> None:
        """With a ``restriction``, it is the relaxation of a tree's leaf, which has the same parts as its root."""
        self.chains = chains
        self.intervals = intervals
        self.instance = Instance(chains.candidates, intervals)
        self.parts: PartRelaxation | None = None
        if restriction:
            self.parts = restriction.root.parts
            self.side = SideRows(self.instance, restriction.matrix, restriction.ruled_out)
        else:
            if intervals.has_spans:
                self.parts = PartRelaxation(chains.candidates, intervals, cell_s, chains.team)
            self.side = SideRows(self.instance, matrix_of(self.instance))
        self.taken = Amounts(chains.share, np.empty(0), np.empty(0), np.empty(0))
        """What the last evaluation chose."""
        self._is_of_a_leaf = restriction is not None
        self._has_candidates = len(chains.candidates) > 0
        self._part_count = self.parts.size if self.parts else 0
        self._granted = 0 if self.parts else intervals.granted
        """The gain of the interval requests' locks, where there are no parts to count it."""

    def split(self, prices: Array) -> Blocks:
        first_side = self.chains.size + self._part_count
        return Blocks(prices[: self.chains.size], prices[self.chains.size : first_side], prices[first_side:])

    def steps(self, smoothed: bool) -> float:
        """Return what one evaluation costs."""
        of_chains = _SMOOTHING_EFFORT * self.chains.steps if smoothed else self.chains.exact_steps
        return of_chains + (self.parts.steps if self.parts else 0) + self.side.steps

    @property
    def proof_steps(self) -> float:
        """What `prove` costs."""
        return self.chains.steps + (self.parts.fine.steps if self.parts else 0)

    # Prices to start from, and steps.

    def first_prices(self) -> Array:
        of_parts = self.parts.first_prices() if self.parts else np.empty(0)
        return self._joined(self.chains.request_rows.first_prices(), of_parts, np.empty(0))

    @property
    def priced_gains(self) -> Array:
        """For a price on what a request asks, the gain of a contact or a second of that. For any other price, 0."""
        of_parts = self.parts.priced_gains if self.parts else np.empty(0)
        return self._joined(self.chains.request_rows.priced_gains, of_parts, self.side.recorders.highest_prices)

    def carried(self, coarser: "Relaxation", prices: Array) -> Array:
        """Return the prices of a relaxation on a coarser grid, on this one's."""
        assert self.parts
        assert coarser.parts
        blocks = coarser.split(prices)
        return np.concatenate([blocks.chains, self.parts.carried(coarser.parts, blocks.parts), blocks.side])

    def step_sizes(self, prices: Array) -> Array:
        """Return the size of a step on each of these prices."""
        of_chains = self.chains.step_sizes if self._has_candidates else np.empty(0)
        if self.parts is None:
            return np.concatenate([of_chains, self.side.step_sizes])
        of_parts = self.parts.step_sizes(self.split(prices).parts)
        return np.concatenate([of_chains * _ROW_STEP, of_parts * _PART_STEP, self.side.step_sizes])

    def _joined(self, of_requests: Array, of_parts: Array, of_recorders: Array) -> Array:
        """Return a vector of these prices, with 0 for each capacity row and each side row."""
        of_rows = np.zeros(len(self.chains.capacity))
        of_side_rows = np.zeros(self.side.size - len(of_recorders))
        return np.concatenate([of_rows, of_requests, of_parts, of_side_rows, of_recorders])

    # Evaluations.

    def evaluate(self, prices: Array, temperature: float = 0, step: Array | None = None) -> tuple[float, Array]:
        """Return the bound at these prices, but for the rounding of a grid, and the excess demand on each.

        Above a ``temperature`` of 0 the chains are smoothed, and the bound is infinite. ``step`` is how far a descent
        will move each price for an excess of 1.
        """
        blocks = self.split(prices)
        bound = 0.0
        of_chains = np.empty(0)
        if self._has_candidates and temperature:
            bound = math.inf
            of_chains = self.chains.smoothed(blocks.chains, temperature, self.charge(prices))
        elif self._has_candidates:
            bound, of_chains = self.chains.evaluate(blocks.chains, self.charge(prices))

        of_parts = np.empty(0)
        if self.parts:
            evaluation = self.parts.evaluate(blocks.parts, self.chains.share, self.side.charges(blocks.side))
            bound += evaluation.bound
            of_parts = evaluation.excess
            self.taken = evaluation.taken

        side_step = self.side.step_sizes if step is None else self.split(step).side
        of_side = self.side.excess(blocks.side, self.taken, side_step)
        return bound + self.side.most_paid(blocks.side) + self._granted, np.concatenate([of_chains, of_parts, of_side])

    def charge(self, prices: Array, scale: int | None = None) -> Array | None:
        """Return what each candidate pays for cells and side rows, or None if there are neither."""
        if not (self.parts or self.side.size):
            return None
        blocks = self.split(prices)
        charge = self.side.charges(blocks.side, scale).contact
        if self.parts:
            charge = self.parts.cells.charge(self.parts.paid(blocks.parts).cells) + charge
        return charge

    def cost(self, prices: Array) -> Array:
        """Return what each candidate pays for its antennas, its satellite and the side rows."""
        cost = self.chains.cost(self.split(prices).chains)
        charge = self.charge(prices)
        return cost if charge is None else cost + charge

    def margins(self, prices: Array) -> Margins:
        whole, scale = self._made_whole(prices)
        rest = self._exact_rest(whole, scale) if self._has_candidates else 0
        charge = self.charge(whole, scale)
        margins = self.chains.margins(self.split(whole).chains, charge, scale, rest)
        ceiling = margins.ceiling + self._granted
        if charge is not None:
            ceiling[charge == math.inf] = -math.inf
        return margins._replace(ceiling=ceiling)

    # Proofs.

    def prove(self, prices: Array) -> Proof:
        """Return the exact bound at these prices, with the whole prices that prove it."""
        chains = self.chains
        counting = self._can_count_long_chains()
        if counting:
            blocks = self.split(prices)
            of_rows, of_requests = chains.split(blocks.chains)
            prices = np.concatenate(
                [of_rows, chains.request_rows.without_quotas(of_requests), blocks.parts, blocks.side]
            )
        whole, scale = self._made_whole(prices)
        total = self._exact_rest(whole, scale)
        if self._has_candidates:
            of_chains, _ = chains.evaluate(self.split(whole).chains, self.charge(whole, scale), scale, counting)
            total += int(of_chains)

        blocks = self.split(whole.astype(np.int64))
        _, of_requests = chains.split(blocks.chains)
        side_prices, recorders = self.side.certified(blocks.side, scale)
        proof = Proof(
            requests=_names(chains.candidates, self.intervals),
            bound=total // scale + self._granted,
            scale=scale,
            lanes=chains.certified(blocks.chains),
            request_prices=tuple(chains.request_rows.certified(of_requests, not counting, chains.watched())),
            side_prices=side_prices,
            recorders=recorders,
        )
        if self.parts is None:
            return _with_nothing_packed(proof, self.intervals)
        return replace(
            proof,
            packed=True,
            routed=self.parts.routes is not None,
            cell_s=self.parts.cells.cell_s,
            grid_s=self.parts.fine.step_s,
            cells=self.parts.cells.certified(self.parts.paid(blocks.parts).cells),
            request_prices=(*proof.request_prices, *self.parts.certified(blocks.parts)),
        )

    def _can_count_long_chains(self) -> bool:
        candidates = self.chains.candidates
        states = candidates.counts * (candidates.chains.quota + 1).prod(axis=1)
        return bool(states[candidates.long].sum() <= _MOST_COUNTED)

    def _exact_rest(self, whole: Array, scale: int) -> int:
        """Return what the parts and the side rows add to the bound at whole prices."""
        blocks = self.split(whole)
        total = int(self.side.most_paid(blocks.side, scale))
        if self.parts:
            total += self.parts.exact(blocks.parts, scale, self.side.charges(blocks.side, scale))
        return total

    def _made_whole(self, prices: Array) -> tuple[Array, int]:
        """Return whole prices and their scale, which is the largest power of two that keeps every sum exact."""
        exponent = math.floor(math.log2(EXACT_BELOW / (self._largest_sum(prices) + 1))) - 1
        if exponent < 0:
            return np.zeros(len(prices)), 1
        # A unit of money can be worth very little, so its price needs the fine scale.
        is_short = (self.parts or self._is_of_a_leaf) and not self.intervals.problem.has(Rule.MONEY)
        scale = min(2**exponent, _SHORT_SCALE if is_short else _FINEST_SCALE)
        return np.rint(prices * scale), scale

    def _largest_sum(self, prices: Array) -> float:
        """Return a number that no sum in an evaluation of these prices passes."""
        blocks = self.split(prices)
        candidates = self.chains.candidates
        goal = candidates.goal
        of_rows, of_requests = self.chains.split(blocks.chains)
        contacts = np.where(candidates.long, candidates.counts, candidates.chains.most)[candidates.requests]
        richest = np.maximum.reduceat(np.abs(candidates.gain), candidates.first[candidates.requests])
        of_a_spare = goal.contact * (candidates.most_spare > 0) + goal.spare * candidates.most_spare
        total = richest @ contacts + 3 * goal.in_touch_s @ candidates.watched_s + of_a_spare @ candidates.chains.most
        total += (of_rows @ self.chains.capacity + of_requests.sum()) * (1 + contacts.max(initial=0))
        total += 4 * self.side.largest_sum(blocks.side)
        if self.parts:
            total += self.parts.largest_sum(blocks.parts)
        return float(total)


def demand_proof(chains: ChainRelaxation, intervals: Intervals) -> Proof:
    """Return the bound that needs no search for prices, which is all that the requests could get, each alone."""
    of_chains, _ = chains.evaluate(np.zeros(chains.size), counting=True)
    no_prices = np.zeros(chains.request_rows.size, np.int64)
    watched = chains.request_rows.certified(no_prices, with_quotas=False, watched=chains.watched())
    # At a price of all that a second can gain, no part has any profit.
    second = np.zeros(len(intervals.demands), np.int64)
    np.maximum.at(second, intervals.spans.demand, intervals.spans.rate.astype(np.int64))
    of_parts = intervals.granted + int(second @ Reach(intervals).most_s)
    datum = intervals.goal.gains.datum
    of_data = sum(math.ceil(datum[index] * recorder.total) for index, recorder in intervals.problem.recorders.items())
    proof = Proof(
        requests=_names(chains.candidates, intervals),
        bound=int(of_chains) + of_parts + of_data,
        request_prices=(*watched, *certified_demands(intervals, second, np.zeros_like(second), {})),
    )
    return _with_nothing_packed(proof, intervals)


def _with_nothing_packed(proof: Proof, intervals: Intervals) -> Proof:
    """Tell the verifier that a proof without cells covers its interval requests too, if it has any."""
    return replace(proof, packed=True, cell_s=1, grid_s=1) if intervals.requests else proof


def _names(candidates: Candidates, intervals: Intervals) -> tuple[str, ...]:
    """Return the requests that a proof covers. A side row can name one that has no candidate."""
    problem = candidates.problem
    if problem.has(Rule.MONEY | Rule.RECORDER):
        in_side_rows = problem.requests_with(Rule.ENUMERATED)
    else:
        in_side_rows = problem.requests_with(Rule.LINKS, without=Rule.INTERVALS)
    enumerated = sorted({*candidates.requests.tolist(), *in_side_rows})
    return tuple(problem.requests[index].name for index in [*enumerated, *intervals.requests])
