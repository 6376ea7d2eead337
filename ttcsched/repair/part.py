"""One independent part of a problem, with the best schedule and the best prices that the stages have found for it."""

import networkx as nx
import numpy as np

from ttcsched.bound.descent import Pace
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.smoothing import Guide
from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array
from ttcsched.model.schedule import Contact
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.runtime.budget import STEPS_PER_WORK

_CORE_PER_TASK = 60
"""Search sees this many of a request's candidates for each task, drawn anew each time by their promise."""
_NEAR, _NEAR_CONTACTS = 0.003, 3
"""Within this gap, or this many contacts, the bound's prices rule out enough candidates for CP-SAT to do well."""
_FIRST_EVALUATIONS = 750
"""A first round takes as long as this many evaluations of the bound."""


class Part:
    def __init__(self, candidates: Candidates, graph: nx.Graph, selection: Array, ledger: Ledger, run: Run) -> None:
        self.candidates, self.graph, self.selection, self.run = candidates, graph, selection, run
        self.relaxation = Relaxation(candidates, run.team)
        self.prices, self.priced_bound = np.zeros(len(candidates.rows.time)), np.inf
        self.guide = Guide(np.zeros(len(candidates)), np.ones(len(candidates)))
        self.account = ledger.open(candidates.value(selection), self.relaxation.prove())
        self.effort = _FIRST_EVALUATIONS * self.relaxation.steps / STEPS_PER_WORK
        # What stages carry from one round to the next.
        self.smoothed, self.neighbourhood_size = 0, 0.0
        self.pace: Pace | None = None

    @property
    def near(self) -> bool:
        gap = self.account.bound - self.account.value
        return gap <= max(_NEAR * self.account.bound, _NEAR_CONTACTS * self.candidates.typical_gain)

    def contacts(self) -> list[Contact]:
        return self.candidates.contacts(self.selection)

    def adopt(self, selection: Array) -> None:
        self.selection = selection
        self.account.record(self.candidates.value(selection))

    def offer(self, selection: Array) -> None:
        """Take a schedule unless it is worse."""
        if self.candidates.value(selection) >= self.account.value:
            self.adopt(selection)

    def offer_prices(self, prices: Array) -> None:
        if (bound := self.relaxation.evaluate(prices)[0]) < self.priced_bound:
            self.prices, self.priced_bound = prices, bound
            self.account.prove(self.relaxation.prove(prices))

    def core(self) -> tuple[Candidates, Array]:
        """The promising candidates and those of the best schedule, and their positions among all."""
        candidates = self.candidates
        key = np.log(self.guide.share + 1e-200) + self.run.random.gumbel(size=len(candidates))
        order = np.argsort(candidates.request * 1e3 - np.clip(key, -500, 100))
        keep = np.zeros(len(candidates), bool)
        most = _CORE_PER_TASK * candidates.chains.quota.sum(axis=1)
        keep[order] = np.arange(len(order)) - candidates.first[candidates.request] < most[candidates.request]
        keep[self.selection] = True
        return candidates if keep.all() else candidates.subset(keep), np.flatnonzero(keep)

    def could_improve(self) -> Array:
        """Fixing by reduced cost: which candidates a better schedule than ours can have. Ours are kept too."""
        keep = self.relaxation.ceilings(self.prices) >= (self.account.value + 1) * (1 - 1e-9)
        keep[self.selection] = True
        return np.asarray(keep)
