"""Branch and bound (Land and Doig, 1960), with the Lagrangian relaxation in each leaf.

The relaxation may give a request half a contact at noon, or rent a third of an antenna. No schedule does. So the leaf
with the highest bound is split in two, each with a descent of its own, until every leaf is below the incumbent.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ttcsched.bound.descent import descend
from ttcsched.bound.dual import Prices
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.tree.cases import Case
from ttcsched.bound.tree.counts import Count, Counts, Fractions
from ttcsched.bound.tree.pseudocosts import Pseudocosts
from ttcsched.checking.certificate import Proof, Split, Tree
from ttcsched.model.arrays import Array
from ttcsched.runtime.timer import Timer

_CASE_EVALUATIONS = 5
"""Setting up a case's relaxation takes as long as this many evaluations."""
_STEPS_PER_COUNT = 3000
"""This is the work of listing one count."""


class Effort(NamedTuple):
    """One descent."""

    iterations: int
    temperatures: tuple[float, float]


@dataclass(frozen=True)
class TreeParams:
    by_contacts: Effort = Effort(250, (0.003, 0.00003))
    """A split by contacts lowers the bound by little, so its leaves need precise prices."""
    by_fee: Effort = Effort(20, (0.05, 0.005))
    """A split by a fee lowers it by much, and the next split goes on from the same prices."""
    probe: Effort = Effort(20, (0.002, 0.002))
    """This descent only measures a count's pseudocosts."""
    probes: int = 20
    """Before each split, so many counts are probed at most."""
    considered: int = 150
    """They are the untried ones among so many that promise most (Achterberg, Koch and Martin, 2005)."""
    least_fraction: float = 0.03
    """A count that is closer to a whole number than this is taken to be whole."""
    negligible: float = 1e-3
    """A fall of the bound by this share of a typical gain is as good as none."""
    most_depth: int = 100

    @property
    def evaluations(self) -> int:
        """How many evaluations a split by contacts takes."""
        return 2 * (self.probes * self.probe.iterations + self.by_contacts.iterations)


@dataclass(eq=False)
class Node:
    case: Case
    bound: float
    """This is that of its proof, before it is rounded down."""
    proof: Proof
    amounts: Array
    """The relaxed solution, as the amount of each variable. A node that is split no longer keeps it."""
    is_precise: bool = False
    split: Split | None = None
    sides: tuple["Node", ...] = ()


class TreeSearch:
    """It grows one tree from these prices."""

    def __init__(self, root: Prices, timer: Timer, params: TreeParams = TreeParams()) -> None:
        relaxation = root.relaxation
        self._params = params
        self.counts = Counts(relaxation.instance)
        self._pseudocosts = Pseudocosts(self.counts, params.negligible * relaxation.chains.candidates.typical_gain)
        bound, proof = _bound_and_proof(relaxation, root.values, timer)
        amounts = relaxation.side.with_fees(root.guide.share)
        self._top = Node(Case(relaxation, (), root.values), bound, proof, amounts)
        self.leaves = [self._top]
        timer.charge(_STEPS_PER_COUNT * len(self.counts.each))

    @property
    def highest(self) -> Node:
        """The leaf that decides the tree's bound."""
        return max(self.leaves, key=lambda leaf: leaf.bound)

    def proof(self) -> Tree | Proof:
        """Return the tree as a certificate has it."""
        return _certified(self._top, max(leaf.proof.bound for leaf in self.leaves))

    def ceiling(self, least: float) -> Array:
        """Return for each candidate a bound on the schedules that have it, where that is ``least`` or more."""
        found = np.full(len(self._top.case.root.chains.candidates), -np.inf)
        for leaf in self.leaves:
            if leaf.proof.bound >= least:
                margins = leaf.case.relaxation().margins(leaf.case.prices)
                found = np.maximum(found, margins.ceiling)
        return found

    def grow(self, timer: Timer, enough: float) -> bool:
        """Split the highest leaf, or make its prices precise. A bound below ``enough`` ends a descent.

        Return False if the leaf cannot be split, since its relaxed solution is whole.
        """
        leaf = self.highest
        fractions = self.counts.of(leaf.amounts)
        is_open = np.abs(fractions.values - np.rint(fractions.values)) > self._params.least_fraction
        open_fees = np.flatnonzero(is_open & self.counts.is_fee)
        if len(leaf.case.path) >= self._params.most_depth:
            return False
        if len(open_fees):
            nth = self._pseudocosts.ranked(open_fees, fractions.distances)[0]
        elif not leaf.is_precise:
            self._sharpen(leaf, timer, enough)
            return True
        elif is_open.any():
            nth = self._most_promising(leaf, np.flatnonzero(is_open), fractions, timer)
        else:
            return False
        if timer.left:
            self.split(leaf, nth, int(fractions.values[nth]), timer, enough)
        return True

    def split(self, leaf: Node, nth: int, at_most: int, timer: Timer, enough: float = -math.inf) -> None:
        """Split a leaf by whether the nth count is at most so many, unless the time runs out."""
        count = self.counts.each[nth].fitted(leaf.amounts)
        split = replace(count.split, at_most=at_most)
        cases = self._cases(leaf, count, at_most)
        effort = self._params.by_contacts
        if self.counts.is_fee[nth]:
            antenna = leaf.case.root.instance.problem.scenario.antenna_index[split.antennas[0]]
            cases = [case.with_fee_settled(antenna) for case in cases]
            effort = self._params.by_fee
        sides = [self._solved(case, leaf, effort, timer, enough) for case in cases]
        if not timer.left:
            return
        falls = np.array([max(leaf.bound - max(side.bound, enough), 0) for side in sides])
        distances = np.maximum(self.counts.of(leaf.amounts).distances[nth], self._params.least_fraction)
        self._pseudocosts.note(nth, falls / distances)
        leaf.split = split
        leaf.sides = tuple(sides)
        leaf.amounts = np.empty(0)
        self.leaves.remove(leaf)
        self.leaves += sides

    def _sharpen(self, leaf: Node, timer: Timer, enough: float) -> None:
        sharper = self._solved(leaf.case, leaf, self._params.by_contacts, timer, enough)
        if timer.left:
            leaf.case = sharper.case
            leaf.bound = sharper.bound
            leaf.proof = sharper.proof
            leaf.amounts = sharper.amounts
            leaf.is_precise = True

    def _most_promising(self, leaf: Node, among: Array, fractions: Fractions, timer: Timer) -> int:
        """Probe some of these counts. Return the best of those whose pseudocosts are known, or else of all."""
        params = self._params
        pseudocosts = self._pseudocosts
        promising = pseudocosts.ranked(among, fractions.distances)[: params.considered]
        if leaf.case.root.parts:  # Parts and routes are not smoothed, so a short descent tells nothing.
            return int(promising[0])
        for nth in promising[pseudocosts.trials[promising] == 0][: params.probes].tolist():
            if timer.left:
                self._probe(leaf, nth, int(fractions.values[nth]), timer)
        ranked = pseudocosts.ranked(among, fractions.distances)
        return int(ranked[np.argmax(pseudocosts.trials[ranked] > 0)])

    def _probe(self, leaf: Node, nth: int, at_most: int, timer: Timer) -> None:
        """Measure a count's pseudocosts by the prices that its rows come to.

        A short descent cannot tell how far the bound falls, since its own error is larger. But the row's price rises
        evenly as the count moves, so the fall for each unit is about half of the last price.
        """
        iterations, temperatures = self._params.probe
        prices = []
        for case in self._cases(leaf, self.counts.each[nth].fitted(leaf.amounts), at_most):
            relaxation = _set_up(case, timer, only_prices_last=True)
            descent = descend(relaxation, case.prices, temperatures, timer.share(), iterations)
            prices.append(case.at(descent.prices).last_price)
        if timer.left:
            self._pseudocosts.note(nth, np.array(prices) / 2)

    def _cases(self, leaf: Node, count: Count, at_most: int) -> list[Case]:
        return [leaf.case.beneath(row) for row in self.counts.rows(count, at_most, len(leaf.case.path))]

    def _solved(self, case: Case, parent: Node, effort: Effort, timer: Timer, enough: float) -> Node:
        """Make a descent for a case within the parent's. The parent's proof holds there too, if that is lower."""
        relaxation = _set_up(case, timer)
        descent = descend(relaxation, case.prices, effort.temperatures, timer.share(), effort.iterations, enough)
        bound, proof = _bound_and_proof(relaxation, descent.prices, timer)
        if bound >= parent.bound or proof.bound > parent.proof.bound:
            proof = parent.proof
        amounts = relaxation.side.with_fees(descent.amounts)
        is_precise = effort == self._params.by_contacts
        return Node(case.at(descent.prices), min(bound, parent.bound), proof, amounts, is_precise)


def _bound_and_proof(relaxation: Relaxation, prices: Array, timer: Timer) -> tuple[float, Proof]:
    """Return the bound at these prices with its proof. On a rounded grid, only the proof tells the bound."""
    proof = relaxation.prove(prices)
    if relaxation.parts:
        timer.charge(relaxation.proof_steps)
        return proof.bound, proof
    bound, _ = relaxation.evaluate(prices)
    return bound, proof


def _set_up(case: Case, timer: Timer, only_prices_last: bool = False) -> Relaxation:
    relaxation = case.relaxation(only_prices_last)
    timer.charge(_CASE_EVALUATIONS * relaxation.steps(smoothed=False))
    return relaxation


def _certified(node: Node, bound: int) -> Tree | Proof:
    """Return as little of the tree beneath a node as proves this bound."""
    if node.split is None or node.proof.bound <= bound:
        return replace(node.proof, requests=())
    fewer, more = node.sides
    return Tree(node.split, _certified(fewer, bound), _certified(more, bound))
