"""The default method for one independent part of the counted requests: rounds of bound, search and CP-SAT."""

from contextlib import suppress

import networkx as nx
import numpy as np

from ttcsched.bound.descent import Pace, descend
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.smoothing import COLD, HOT, WARM, Guide, Smoothing
from ttcsched.construct.priced import serve_by_price
from ttcsched.construct.state import State
from ttcsched.encoding.model import Encoding
from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array, take
from ttcsched.model.errors import InputError
from ttcsched.model.schedule import Contact
from ttcsched.repair.cp_sat import run_cp_sat
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.repair.stages.anneal import EXPLORE, POLISH, anneal
from ttcsched.repair.stages.beliefs import believe
from ttcsched.repair.stages.neighbourhoods import Neighbourhoods
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

_CORE_PER_TASK = 60
"""Search sees this many of a request's candidates for each task, drawn anew each round by their promise."""
_SMOOTH_ENOUGH, _FINEST_STEP = 40, 1e-6
_CANDIDATES_PER_SECOND = 3000
"""The size of model that CP-SAT is given for each second that it has."""
_NEAR = 0.003
"""Within this gap, the bound's prices rule out enough candidates for CP-SAT to do well."""


class CountedSearch:
    def __init__(self, candidates: Candidates, graph: nx.Graph, selection: Array, ledger: Ledger, run: Run) -> None:
        self.candidates, self.selection, self._ledger, self._run = candidates, selection, ledger, run
        self._relaxation = Relaxation(candidates, run.team)
        self._neighbourhoods = Neighbourhoods(graph, run)
        self._prices, self._priced_bound = np.zeros(len(candidates.rows.time)), np.inf
        self._pace = Pace(first_step=0.3, last_step=0.001, momentum=0.8)
        self._smoothed = 0
        self._guide = Guide(np.zeros(len(candidates)), np.ones(len(candidates)))
        self.account = ledger.open(candidates.value(selection), self._relaxation.prove())
        self.effort = 750 * self._relaxation.steps / STEPS_PER_WORK
        """What a first round needs."""

    def contacts(self) -> list[Contact]:
        return self.candidates.contacts(self.selection)

    def adopt(self, selection: Array) -> None:
        self.selection = selection
        self.account.record(self.candidates.value(selection))

    def round(self, budget: Budget) -> None:
        """Each stage gets its share of what the earlier ones have left."""
        stages = (
            ("bound", 0.2, self._smooth),
            ("priced", 1, self._priced),
            ("bound", 0.2 if self.near or self._smoothed < 2 * _SMOOTH_ENOUGH else 0.1, self._tighten),
            ("beliefs", 0.2 if self.near else 0.7, self._beliefs),
            ("anneal", 0.5 if self.near else 0.7, self._anneal),
            ("bound", 0.5, self._tighten_if_near),
            ("neighbourhoods", 0.6, self._reoptimise),
            ("close", 1, self._close),
        )
        for name, share, stage in stages:
            if name not in self._run.without and budget.left and not self.account.closed:
                with self._ledger.stage(name):
                    stage(budget.share(share))

    @property
    def near(self) -> bool:
        return self.account.bound - self.account.value <= max(
            _NEAR * self.account.bound, 3 * self.candidates.typical_gain
        )

    def _offer(self, selection: Array) -> None:
        if self.candidates.value(selection) >= self.account.value:
            self.adopt(selection)

    def _smooth(self, budget: Budget) -> None:
        """Find the guide and starting prices, unless an earlier round had the time to do it well."""
        if self._smoothed >= _SMOOTH_ENOUGH or not len(self._prices):
            return
        smoothing = Smoothing(self._relaxation)
        smoothing.cool(budget.share(0.45), HOT, WARM, 2 * _SMOOTH_ENOUGH)
        self._guide = smoothing.guide()
        self._smoothed = smoothing.cool(budget.share(1), WARM, COLD, 3 * _SMOOTH_ENOUGH)
        self._take_prices(smoothing.prices)

    def _take_prices(self, prices: Array) -> None:
        if (bound := self._relaxation.evaluate(prices)[0]) < self._priced_bound:
            self._prices, self._priced_bound = prices, bound
            self.account.prove(self._relaxation.prove(prices))

    def _priced(self, budget: Budget) -> None:
        with suppress(InputError):  # Joining the locks afresh can run out of work.
            state = State(self.candidates)
            serve_by_price(state, self._guide.cost)
            self._offer(state.selection())
        budget.charge(5e4 * len(self.candidates.requests))

    def _tighten(self, budget: Budget) -> None:
        if len(self._prices) and self._pace.last_step > _FINEST_STEP:
            before = self._priced_bound
            self._take_prices(
                descend(self._relaxation.oracle, self._prices, self._pace, budget, self.account.value + 0.999)
            )
            self._pace = self._pace._replace(first_step=self._pace.first_step / 2, last_step=self._pace.last_step / 3)
            if before == self._priced_bound:  # The steps were too long to stay near the good prices.
                self._pace = self._pace._replace(first_step=self._pace.first_step / 10)
            if before - self._priced_bound < 0.05 * (self._priced_bound % 1) and self._smoothed >= _SMOOTH_ENOUGH:
                self._pace = self._pace._replace(last_step=self._pace.last_step / 10)

    def _tighten_if_near(self, budget: Budget) -> None:
        if self.near:
            self._tighten(budget)

    def _core(self) -> tuple[Candidates, Array]:
        """The promising candidates and those of the best schedule, and their positions among all."""
        candidates = self.candidates
        key = np.log(self._guide.share + 1e-200) + self._run.random.gumbel(size=len(candidates))
        order = np.argsort(candidates.request * 1e3 - np.clip(key, -500, 100))
        keep = np.zeros(len(candidates), bool)
        most = _CORE_PER_TASK * candidates.chains.quota.sum(axis=1)
        keep[order] = np.arange(len(order)) - candidates.first[candidates.request] < most[candidates.request]
        keep[self.selection] = True
        return candidates if keep.all() else candidates.subset(keep), np.flatnonzero(keep)

    def _beliefs(self, budget: Budget) -> None:
        core, origin = self._core()
        with suppress(InputError):
            self._offer(origin[believe(core, budget, self._run.team, self._run.random)])

    def _anneal(self, budget: Budget) -> None:
        core, origin = self._core()
        guide, run = take(self._guide, origin), self._run
        thorough = budget.left * STEPS_PER_WORK > 1e4 * len(core) or "beliefs" in run.without
        for cooling, share in ((POLISH, 0.3), (EXPLORE, 1)) if thorough else ((POLISH, 1),):
            start = np.searchsorted(origin, self.selection)
            for selection in anneal(core, start, guide, cooling, budget.share(share), run.team, run.random):
                self._offer(origin[selection])
                if self.account.closed:
                    return

    def _could_improve(self) -> Array:
        """Fixing by reduced cost: which candidates a better schedule than ours can have. Ours are kept too."""
        keep = self._relaxation.ceilings(self._prices) >= (self.account.value + 1) * (1 - 1e-9)
        keep[self.selection] = True
        return np.asarray(keep)

    def _reoptimise(self, budget: Budget) -> None:
        if not self.near or budget.left < 0.2:
            return
        core, origin = self._core()
        allowed = self._could_improve()[origin]
        promised = np.bincount(core.request, self._guide.share[origin] * core.gain, len(core.first) - 1)
        while budget.left and not self.account.closed:
            selection = np.searchsorted(origin, self.selection)
            regret = promised - np.bincount(core.request[selection], core.gain[selection], len(promised))
            self._offer(origin[self._neighbourhoods.improve(core, selection, allowed, regret, budget)])

    def _close(self, budget: Budget) -> None:
        """CP-SAT on every candidate that a better schedule can have, so that its bound holds for the whole part."""
        if not (self.near or len(self.candidates) <= _CANDIDATES_PER_SECOND):
            return
        keep = self._could_improve()
        if keep.sum() > _CANDIDATES_PER_SECOND * max(budget.left, 0.1):
            return
        part = self.candidates.subset(keep)
        outcome = run_cp_sat(Encoding(part, None, self.contacts()), budget, self._run.team.size, self._run.seed())
        budget.charge(outcome.work * STEPS_PER_WORK)
        if outcome.contacts is not None:
            self._offer(np.flatnonzero(keep)[part.selection(outcome.contacts)])
        self.account.accept_cp_sat(outcome.bound)
