"""One independent part of a problem, with the best schedule and the best prices that the stages have found for it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import networkx as nx
import numpy as np

from ttcsched.bound.chains import ChainRelaxation
from ttcsched.bound.descent import Pace
from ttcsched.bound.levels import Levels
from ttcsched.bound.relaxation import Relaxation, demand_proof
from ttcsched.bound.smoothing import Guide
from ttcsched.bound.trimming import Trimming
from ttcsched.encoding.size import Cuts, encoded_size
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.model.schedule import Contact
from ttcsched.repair.aim import extra_score, new_aim
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.runtime.budget import STEPS_PER_WORK

CORE_PER_TASK = 60
"""Search sees this many of a request's candidates for each task, drawn anew each time by their promise."""
_NEAR, _NEAR_CONTACTS = 0.003, 3
"""Within this gap, or this many contacts, the bound's prices rule out enough candidates for CP-SAT to do well."""
_CHOICES_PER_SECOND = 40
"""The size of a model with elastic requests that CP-SAT is given. It finds their intervals far harder than Booleans."""
_SETBACK = 0.25
"""What a round without a gain leaves of a stage's weight."""
_FIRST_EVALUATIONS, _SPANS_PER_WORK = 750, 8000
"""A first round takes as long as this many evaluations of the chains, and a unit of work for this many spans."""


class Part:
    """A schedule here is a ``selection`` of candidates and a ``placement`` of elastic parts."""

    def __init__(
        self,
        candidates: Candidates,
        tracking: Tracking | None,
        start: tuple[Array, Array],
        graph: nx.Graph,
        ledger: Ledger,
        run: Run,
    ) -> None:
        self.candidates, self.tracking, self.graph, self.run = candidates, tracking, graph, run
        self.selection, self.placement = start
        self.chains = ChainRelaxation(candidates.cores(), run.team)
        self.account = ledger.open(self._value(*start), demand_proof(self.chains, tracking))
        self.guide = Guide(np.zeros(len(candidates)), np.ones(len(candidates)))
        self.effort = _FIRST_EVALUATIONS * self.chains.steps / STEPS_PER_WORK * bool(len(candidates))
        self.elastic = Elastic(self.chains, tracking, run) if tracking and len(tracking.requests) else None
        if self.elastic:
            self.effort += 0.02 + len(self.elastic.tracking.spans.start) / _SPANS_PER_WORK
        self.locked_gain = tracking.locked_gain if tracking and not self.elastic else 0
        """Of elastic requests that can get no more. The counted requests' prices know nothing of it."""
        self._score = self.account.value + self._extra_score(self.placement)
        # What stages carry from one round to the next.
        self.prices, self.priced_bound = Relaxation(self.chains).first_prices(), np.inf
        self.smoothed, self.neighbourhood_size, self.tightened_allowance = 0, 0.0, 0.0
        self.pace: Pace | None = None
        self.attempts: list[Array] = []
        """The selections that `beliefs` has built since they were last recombined."""
        self.failures: Counter[str] = Counter()
        """For each stage, how many times in a row it has found no better schedule."""
        self.allowance = 0.0
        """The budget of its latest round."""
        self._improvements, self.round_length = 0, 1.0
        self._handicap = Counter(["stretches" if self.elastic and self.elastic.has_long_parts else "anneal"])
        """The less suited stage counts one failure more, since any stage can improve on an early schedule."""

    @cached_property
    def trimming(self) -> Trimming:
        return Trimming(self.chains)

    @property
    def has_had_round(self) -> bool:
        return self.allowance > 0

    @property
    def near(self) -> bool:
        gap, small = self.account.bound - self.account.value, _NEAR * self.account.bound * self.account.ledger.is_alone
        return not self.elastic and gap <= max(small, _NEAR_CONTACTS * self.candidates.typical_gain)

    @property
    def is_plain(self) -> bool:
        return self.account.ledger.is_alone and not self.candidates.paced.any()

    @property
    def finished(self) -> bool:
        """The bound is on value, so it says nothing of a score that also counts fairness or old parts."""
        return self.account.closed and not (self.elastic and not self.run.value_only)

    @property
    def fits_cp_sat(self) -> bool:
        """Whether CP-SAT has a chance with all of a part that has elastic requests, in this round."""
        small = encoded_size(self.candidates, self.tracking) <= _CHOICES_PER_SECOND * (2 + self.allowance)
        return small and self.run.value_only and "close" not in self.run.without

    def evaluations(self, allowance: float) -> float:
        """How many evaluations of the chains this much of a budget pays for."""
        return allowance * STEPS_PER_WORK / self.chains.steps

    def share_beside(self, *rivals: str) -> float:
        """The share of the first of these stages, which do the same job, by how they have fared in this run."""
        failures = self.failures + self._handicap
        fewest = min(failures[name] for name in rivals)
        weights = [_SETBACK ** min(failures[name] - fewest, 2) for name in rivals if name not in self.run.without]
        return weights[0] / (sum(weights) + self.fits_cp_sat)

    @contextmanager
    def trial(self, name: str) -> Iterator[None]:
        """Note whether a stage finds a better schedule."""
        before = self._improvements
        yield
        self.failures[name] = 0 if self._improvements > before else self.failures[name] + 1

    def contacts(self) -> list[Contact]:
        return self.candidates.contacts(self.selection) + (
            self.tracking.contacts(self.placement) if self.tracking else []
        )

    def offer(self, selection: Array, placement: Array | None = None) -> None:
        """Take a schedule unless it is worse. Without a ``placement``, the elastic parts stay."""
        placement = self.placement if placement is None else placement
        value = self._value(selection, placement)
        if (score := value + self._extra_score(placement)) >= self._score:
            self._improvements += score > self._score
            self.selection, self.placement, self._score = selection, placement, score
            self.account.record(value)

    def offer_contacts(self, contacts: list[Contact]) -> None:
        self.offer(self.candidates.selection(contacts), self.tracking.placement(contacts) if self.tracking else None)

    def offer_prices(self, prices: Array) -> None:
        """For the counted requests alone."""
        if (bound := self.chains.evaluate(prices)[0]) < self.priced_bound:
            self.prices, self.priced_bound = prices, bound
            proof = Relaxation(self.chains).prove(prices)
            if self.tracking:
                names, total = demand_proof(self.chains, self.tracking).requests, proof.bound + self.locked_gain
                proof = replace(proof, requests=names, bound=total, packed=True, cell_s=1, grid_s=1)
            self.account.prove(proof)

    def promising(self, per_task: int = CORE_PER_TASK) -> Array:
        """A fresh sample of each request's candidates by their promise, and those of the best schedule."""
        candidates = self.candidates
        key = np.log(self.guide.share + 1e-200) + self.run.random.gumbel(size=len(candidates))
        order = np.argsort(candidates.request * 1e3 - np.clip(key, -500, 100))
        keep = np.zeros(len(candidates), bool)
        most = per_task * candidates.chains.most
        keep[order] = np.arange(len(order)) - candidates.first[candidates.request] < most[candidates.request]
        keep[self.selection] = True
        return np.flatnonzero(keep)

    def core(self, per_task: int = CORE_PER_TASK) -> tuple[Candidates, Array]:
        """The `promising` candidates as a problem of their own, and their positions among all."""
        origin = self.promising(per_task)
        return self.candidates if len(origin) == len(self.candidates) else self.candidates.subset(origin), origin

    def cuts(self, least: float) -> Cuts:
        """Fixing by reduced cost: they keep what a schedule worth ``least`` can have, and our own candidates."""
        levels = self.elastic.levels if self.elastic else None
        margins = levels.relaxation.margins(levels.prices) if levels else self.chains.margins(self.prices)
        keep = margins.ceiling + self.locked_gain >= least - 1e-9 * max(least, 1)
        keep[self.selection] = True
        return Cuts(keep, margins.profit, margins.best, self.account.bound)

    def _value(self, selection: Array, placement: Array) -> int:
        return self.candidates.value(selection) + (self.tracking.value(placement) if self.tracking else 0)

    def _extra_score(self, placement: Array) -> float:
        return extra_score(self.elastic.aim, self.elastic.tracking, placement) if self.elastic else 0


class Elastic:
    """What a part has beyond its candidates if some elastic request has a span."""

    def __init__(self, chains: ChainRelaxation, tracking: Tracking, run: Run) -> None:
        self._chains, self.tracking, self._team = chains, tracking, run.team
        self.aim = new_aim(tracking, run.fair, run.home, run.bonus)

    @property
    def has_long_parts(self) -> bool:
        """Whether requests are mostly served in one or two parts that have room to slide, and no contact is counted."""
        spans = self.tracking.spans
        roomy = 2 * (spans.end - spans.start) > spans.wanted_s[spans.request] + spans.least_total_s[spans.request]
        return not len(self._chains.candidates) and bool(roomy.mean() > 0.5)

    @cached_property
    def levels(self) -> Levels:
        return Levels(self._chains, self.tracking, self._team)
