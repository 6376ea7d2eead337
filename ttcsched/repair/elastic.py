"""The default method for elastic requests: rounds of bound and search."""

from collections.abc import Sequence

from ttcsched.bound.elastic import Density, ElasticBound, demand_proof
from ttcsched.construct.openings import Openings
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.repair.stages.anneal_parts import anneal_parts, new_aim
from ttcsched.runtime.budget import Budget


class ElasticSearch:
    """The search works around the counted contacts. The bound ignores them, which only relaxes it."""

    def __init__(self, problem: Problem, contacts: Sequence[Contact], ledger: Ledger, run: Run) -> None:
        self._ledger, self._run = ledger, run
        self._tracking = self.unhindered = unhindered = Tracking(problem)
        self._bound = ElasticBound(unhindered, run.team) if len(unhindered.requests) else None
        self._bound_effort = 0.0
        self._placement = unhindered.placement(contacts)
        self.account = ledger.open(unhindered.value(self._placement), demand_proof(unhindered))
        self.effort = 0.02 + len(unhindered.spans.start) / 2000
        self.adopt(contacts)

    def contacts(self) -> list[Contact]:
        return self._tracking.contacts(self._placement)

    def adopt(self, contacts: Sequence[Contact]) -> None:
        """Continue from a whole schedule."""
        problem = self._tracking.problem
        if problem.counted:
            self._tracking = Tracking(
                problem, Busy(problem, [c for c in contacts if not problem.request(c.request).elastic])
            )
        self._placement = self._tracking.placement(contacts)
        self.account.record(self._tracking.value(self._placement))

    def refill(self, counted: Sequence[Contact]) -> None:
        """Start afresh around other counted contacts."""
        self.adopt(counted)
        openings = Openings(self._tracking)
        openings.serve(lambda parts: parts.start - parts.end)
        self.adopt([*counted, *openings.contacts()])

    def round(self, budget: Budget) -> None:
        if self._bound and self._bound_effort < self._bound.effort / 3 and not self.account.closed:
            with self._ledger.stage("bound"):
                share = budget.share(0.25, at_most=self._bound.effort)
                self._bound_effort = share.amount
                self._bound.lower(share)
                self.account.prove(self._bound.prove(budget))
        finished = self.account.closed and self._run.value_only
        if self._bound and len(self._tracking.requests) and not finished and "anneal" not in self._run.without:
            with self._ledger.stage("anneal"):
                self._anneal(budget, self._bound.density)

    def _anneal(self, budget: Budget, density: Density) -> None:
        tracking, run = self._tracking, self._run
        aim = new_aim(tracking, run.fair, run.home, run.bonus)
        for placement in anneal_parts(tracking, self._placement, aim, density, budget, run.team, run.random):
            self._placement = placement
            self.account.record(tracking.value(placement))
            if self.account.closed and run.value_only:
                return
