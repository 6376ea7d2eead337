"""An independent component of a problem, with all that the stages share: its incumbent, its prices and its bound."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ttcsched.bound.chains import ChainRelaxation
from ttcsched.bound.dual import DualSearch, Prices
from ttcsched.bound.relaxation import demand_proof
from ttcsched.checking.certificate import Proof, Tree
from ttcsched.encoding.size import Cuts
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.instance import INVALID, Instance, Solution
from ttcsched.kernels.rows import component_labels
from ttcsched.model.arrays import Array, groups
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact
from ttcsched.repair.levels.floors import Floor, Floors
from ttcsched.repair.log import Log
from ttcsched.repair.options import Run
from ttcsched.repair.sampling import draw_sample
from ttcsched.repair.soft_terms import soft_terms

_MOST_COMPONENTS = 24
"""Components smaller than the problem divided by this are solved together, since each has its overhead."""


class Component:
    """Stages read the ``incumbent`` and the ``prices``, and change them only by `submit` and `reprice`.

    Values and bounds are in the whole units of the instance's goal.
    """

    prices: Prices
    """They are there once it `is_priced`. The stage ``bound`` sets them, and runs first."""

    def __init__(
        self,
        instance: Instance,
        start: Solution,
        log: Log,
        run: Run,
        floors: Sequence[Floor] = (),
        dual: DualSearch | None = None,
    ) -> None:
        """Its search for prices goes on from ``dual``, if that is given."""
        self.instance = instance
        self.log = log
        self.run = run
        self.floors = Floors(instance, floors)
        self.soft = soft_terms(instance.intervals, run.fair, run.previous, run.bonus)
        self.chains = ChainRelaxation(instance.candidates.relaxed(), run.team)
        self._dual = dual

        self.incumbent = start
        self.value, self.score = self._value_and_score(start)
        self.proof = demand_proof(self.chains, instance.intervals)
        self._cp_sat_bound = math.inf
        self.is_priced = False
        self.is_exhausted = False
        """Whether a stage has shown that no solution has a higher score."""
        self.round_length = 0.0
        """How much time or work it has in the present round."""
        log.add(self)

    @property
    def dual(self) -> DualSearch:
        """Its search for prices. That is set up when it is first needed, since an easy problem never needs it."""
        if self._dual is None:
            self._dual = DualSearch(self.chains, self.instance.intervals)
        return self._dual

    @property
    def bound(self) -> int:
        return int(min(self.proof.least, self._cp_sat_bound))

    @property
    def gap(self) -> float:
        """From the score up to the bound. Beneath floors the score has other weights, so there it is from the value."""
        return self.bound - (self.value if self.floors.each else self.score)

    @property
    def value_only(self) -> bool:
        """Whether the bound says all about the score, which it does not with soft terms or a tolerance."""
        has_soft_terms = self.instance.intervals.has_spans and not self.run.value_only
        return not (has_soft_terms or self.floors.has_tolerance)

    @property
    def finished(self) -> bool:
        is_proved = self.value >= self.bound or self.log.closed
        return self.is_exhausted or (is_proved and self.value_only)

    def contacts(self) -> list[Contact]:
        return self.instance.contacts(self.incumbent)

    def submit(self, solution: Solution) -> None:
        """Make a solution the incumbent, unless it is worse, lacks a lock, or breaks a floor, a limit or the budget."""
        candidates = self.instance.candidates
        with_locks = np.flatnonzero(candidates.chains.has_locks)
        served = candidates.request[solution.selection]
        if not np.isin(with_locks, served).all():  # A chain has all its locks, or is empty.
            return
        value, score = self._value_and_score(solution)
        if value == INVALID or not self.floors.admit(solution) or score < self.score:
            return
        has_changed = value != self.value
        self.incumbent = solution
        self.value = value
        self.score = score
        if has_changed:
            self.log.note()

    def submit_contacts(self, contacts: list[Contact]) -> None:
        self.submit(self.instance.solution_of(contacts))

    def reprice(self, prices: Prices, proof: Proof) -> None:
        """Take the latest prices, and their proof if it is the best."""
        self.prices = prices
        self.is_priced = True
        if proof.bound < self.proof.bound:
            self.proof = replace(proof, tree=self.proof.tree)
            self.log.note()

    def accept_tree(self, tree: Tree) -> None:
        """Take a proof by cases, if it proves more than is known."""
        if tree.bound < self.proof.least:
            self.proof = replace(self.proof, tree=tree)
            self.log.note()

    def accept_cp_sat(self, bound: int | None) -> None:
        """Take a bound that CP-SAT has proved. It holds for every start only if no time bucket left any out."""
        if bound is not None and bound < self.bound and not self.instance.candidates.is_thinned:
            self._cp_sat_bound = bound
            self.log.note()

    def sample(self, per_task: int) -> Array:
        """Draw candidates by their share of the relaxation, and add the incumbent's."""
        share = self.prices.guide.share
        return draw_sample(self.instance.candidates, share, self.incumbent.selection, self.run.random, per_task)

    def cuts(self, least: float, tree_ceiling: Array | float = np.inf) -> Cuts:
        """Fix by reduced costs: keep the incumbent's candidates, and those that a schedule worth ``least`` can have.

        A tree may know a lower ceiling on the schedules with each candidate than the prices do.
        """
        margins = self.prices.margins
        keep = np.minimum(margins.ceiling, tree_ceiling) >= least - 1e-9 * max(abs(least), 1)
        keep[self.incumbent.selection] = True
        return Cuts(keep, margins.profit, margins.best, self.bound)

    def _value_and_score(self, solution: Solution) -> tuple[int, float]:
        value = self.instance.value(solution)
        weighted = self.floors.scored.value(solution) if self.floors.each else value
        return value, weighted + self.soft.score(self.instance.intervals, solution.placement)


def components_of(instance: Instance, start: Sequence[Contact]) -> Iterator[tuple[Instance, Solution]]:
    """Yield the sets of requests that do not compete with each other, each with its share of a first schedule."""
    whole = instance.solution_of(start)
    if instance.intervals.has_spans or instance.problem.has(Rule.LINKS | Rule.TOTALS):
        yield instance, whole  # Each of these can tie any requests together, in ways that no row shows.
        return
    candidates = instance.candidates
    no_intervals = instance.intervals.none()
    for requests in _independent_requests(candidates):
        own = np.flatnonzero(np.isin(candidates.request, requests))
        yield Instance(candidates.subset(own), no_intervals), Solution(np.flatnonzero(np.isin(own, whole.selection)))
    if instance.intervals.requests:  # They can have nothing but their locks.
        nothing = np.empty(0, np.int64)
        yield instance.with_candidates(nothing), Solution(nothing)


def _independent_requests(candidates: Candidates) -> list[list[int]]:
    """Return the requests of each connected component, smallest first, so that spare time goes to the larger."""
    counts = candidates.counts
    labels = component_labels(candidates.request, candidates.row_range, len(counts))[candidates.requests]
    connected = [candidates.requests[own].tolist() for _, own in groups(labels)]
    found: list[list[int]] = []
    for requests in sorted(connected, key=lambda each: counts[each].sum()):
        if found and counts[found[-1]].sum() + counts[requests].sum() < len(candidates) / _MOST_COMPONENTS:
            found[-1] += requests
        else:
            found.append(requests)
    return found
