"""`encode`, and the methods that give the whole problem to CP-SAT: as it is, or tightened by our prices."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from ttcsched.checking.check import require_valid_locks, valid_hint
from ttcsched.encoding.cuts import Cuts
from ttcsched.encoding.model import Encoding, Form, encoded_size
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.objective import has_exact_units, units_per_value
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.repair.cp_sat import run_cp_sat
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Method, Run
from ttcsched.repair.part import Part
from ttcsched.repair.rounds import PRICING, run_rounds
from ttcsched.repair.stages.neighbourhoods import Neighbourhoods
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget
from ttcsched.runtime.team import Team
from ttcsched.runtime.warm_up import warm_up

_BUILD_S, _OVERRUN_S = 2e-4, 2e-5
"""For each choice: the time to build the model, and by which CP-SAT outlasts its limit. Neither can be cut short."""
_PRICING_SHARE, _PRICING_EFFORTS = 0.3, 4
"""Finding prices takes at most this share of a limit, and this many times the length of a first round."""
_MOST_PRICING_WORK, _SAMPLE_SHARE = 20.0, 0.6


def encode(
    problem: Problem, hint: Schedule | None = None, *, booleans: bool = False, tighten: bool = False
) -> Encoding:
    """The problem as a CP-SAT model, with every variable hinted from a valid schedule if one is given.

    A sliding request with many candidates gets a start time for each task, unless ``booleans`` asks for a Boolean
    for every candidate.

    With ``tighten`` the model also gets our bound, and our prices as valid inequalities. It loses the candidates that
    no schedule as good as the hint can have, so it keeps every optimal schedule. If you add constraints of your own,
    its optimum is yours as long as it is no worse than the hint; without a hint, it always is.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> encoding = ttcsched.encode(problem, ttcsched.construct_schedule(problem, "hybrid").schedule)
    >>> _ = encoding.model.add(encoding.served("R1") <= 1)
    >>> solver = encoding.solver()
    >>> _ = solver.solve(encoding.model)
    >>> len(encoding.decode(solver).by_request()["R1"])
    1
    """
    return encoded(problem, hint, "booleans" if booleans else "slots", tighten)


def encoded(problem: Problem, hint: Schedule | None, form: Form, tighten: bool) -> Encoding:
    contacts = None if hint is None else valid_hint(problem, hint).contacts
    if not tighten:
        return Encoding(expand(problem), Tracking(problem) if problem.elastic else None, contacts, form=form)
    warm_up()
    run, ledger = Run(Team(1), np.random.default_rng(0)), Ledger(units_per_value(problem), 0, None)
    whole = _as_one_part(expand(require_valid_locks(problem)), contacts or (), ledger, run)
    cuts = _tightened(whole, Budget(_MOST_PRICING_WORK, by_work=True))
    return Encoding(whole.candidates, whole.tracking, contacts, form=form, cuts=cuts)


class WholeCpSat:
    """Keeps the schedule it starts from until CP-SAT has a better one, whatever status CP-SAT ends with."""

    def __init__(
        self, candidates: Candidates, start: Sequence[Contact], method: Method, ledger: Ledger, run: Run
    ) -> None:
        self._whole, self._method = _as_one_part(candidates, start, ledger, run), method

    def contacts(self) -> list[Contact]:
        return self._whole.contacts()

    def run(self, budget: Budget) -> None:
        whole, run, ledger = self._whole, self._whole.run, self._whole.account.ledger
        cuts = _tightened(whole, budget.share(_PRICING_SHARE)) if self._method == "cp-sat-tightened" else None
        size = encoded_size(whole.candidates, whole.tracking)
        if ledger.closed or budget.left <= (0 if budget.by_work else size * _BUILD_S):
            return
        with ledger.stage("cp-sat"):
            if cuts and not whole.elastic:
                self._try_sample(cuts, budget.share(_SAMPLE_SHARE))
                if ledger.closed:
                    return
                cuts = whole.cuts(whole.account.value)
            # With elastic requests, CP-SAT does not find even the empty schedule unless it is shown it.
            hint = whole.contacts() if self._method != "cp-sat-unhinted" or whole.tracking else None
            encoding = Encoding(whole.candidates, whole.tracking, hint, cuts=cuts)
            budget = budget if budget.by_work else budget.share(1, at_most=max(budget.left - size * _OVERRUN_S, 0))
            outcome = run_cp_sat(encoding, budget, run.team.size, run.seed(), gap=ledger.gap, found=self._found)
            if outcome.contacts is not None:
                self._found(outcome.contacts, outcome.bound)

    def _try_sample(self, cuts: Cuts, budget: Budget) -> None:
        """What the prices favour often holds a schedule that meets the bound. No bound is taken from this model."""
        whole, run = self._whole, self._whole.run
        sample = np.isin(np.arange(len(cuts.keep)), whole.promising(Neighbourhoods.per_task)) & cuts.keep
        encoding = Encoding(whole.candidates, form="booleans", cuts=cuts._replace(keep=sample))
        outcome = run_cp_sat(
            encoding, budget, run.team.size, run.seed(), found=lambda found, _: self._found(found, None)
        )
        budget.charge(outcome.work * STEPS_PER_WORK)

    def _found(self, contacts: list[Contact], bound: int | None) -> bool:
        self._whole.offer_contacts(contacts)
        self._whole.account.accept_cp_sat(bound)
        return self._whole.account.closed


def _as_one_part(candidates: Candidates, start: Sequence[Contact], ledger: Ledger, run: Run) -> Part:
    tracking = Tracking(candidates.problem) if candidates.problem.elastic else None
    placement = tracking.placement(start) if tracking else np.empty((0, 3), np.int64)
    return Part(candidates, tracking, (candidates.selection(start), placement), nx.Graph(), ledger, run)


def _tightened(whole: Part, budget: Budget) -> Cuts:
    run_rounds([whole], PRICING, budget.share(1, at_most=max(_PRICING_EFFORTS * whole.effort, 0.05)))
    # Where gains are rounded up, a better schedule can count for less, by under a unit for each of ours.
    rounding = 0 if has_exact_units(whole.candidates.problem) else len(whole.selection)
    return whole.cuts(whole.account.value - rounding)
