"""Plain CP-SAT on the whole problem, with its default parameters, from a hint or from nothing."""

from collections.abc import Sequence

import numpy as np

from ttcsched.bound.chains import ChainRelaxation
from ttcsched.bound.relaxation import demand_proof
from ttcsched.encoding.model import Encoding
from ttcsched.encoding.slots import slotted_requests
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.schedule import Contact
from ttcsched.repair.cp_sat import run_cp_sat
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.runtime.budget import Budget

_BUILD_S, _OVERRUN_S = 5e-5, 1e-5
"""For each Boolean: the time to build the model, and by which CP-SAT outlasts its limit. Neither can be cut short."""


class PlainCpSat:
    """Keeps the schedule it starts from until CP-SAT has a better one, whatever status CP-SAT ends with."""

    def __init__(
        self, candidates: Candidates, start: Sequence[Contact], hinted: bool, ledger: Ledger, run: Run
    ) -> None:
        self._candidates, self._ledger, self._run, self._hinted = candidates, ledger, run, hinted
        self._tracking = Tracking(candidates.problem) if candidates.problem.elastic else None
        self._contacts = list(start)
        self._account = ledger.open(
            self._value(start), demand_proof(ChainRelaxation(candidates, run.team), self._tracking)
        )

    def contacts(self) -> list[Contact]:
        return self._contacts

    def run(self, budget: Budget) -> None:
        size = len(self._candidates) - np.isin(self._candidates.request, slotted_requests(self._candidates)).sum()
        if self._ledger.closed or budget.left <= (0 if budget.by_work else size * _BUILD_S):
            return
        with self._ledger.stage("cp-sat"):
            # With elastic requests, CP-SAT does not find even the empty schedule unless it is shown it.
            hint = self._contacts if self._hinted or self._tracking else None
            encoding = Encoding(self._candidates, self._tracking, hint, booleans=False)
            budget = budget if budget.by_work else budget.share(1, at_most=max(budget.left - size * _OVERRUN_S, 0))
            workers, seed = self._run.team.size, self._run.seed()
            outcome = run_cp_sat(encoding, budget, workers, seed, tuned=False, gap=self._ledger.gap, found=self._found)
            if outcome.contacts is not None:
                self._found(outcome.contacts, outcome.bound)

    def _found(self, contacts: list[Contact], bound: int | None) -> bool:
        if (value := self._value(contacts)) > self._account.value:
            self._contacts = contacts
            self._account.record(value)
        self._account.accept_cp_sat(bound)
        return self._ledger.closed

    def _value(self, contacts: Sequence[Contact]) -> int:
        if self._candidates.problem.objective == "hours":
            return sum(contact.duration_s for contact in contacts)
        return self._candidates.value(self._candidates.selection(contacts))
