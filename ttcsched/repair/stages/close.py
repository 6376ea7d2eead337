"""The stage `close`: CP-SAT on what reduced-cost fixing leaves, so that its bound holds for the whole component."""

from ttcsched.encoding.size import encoded_size
from ttcsched.model.limits import MAX_ENCODED_CANDIDATES
from ttcsched.repair.component import Component
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

_CHOICES_PER_SECOND, _ELASTIC_CHOICES_PER_SECOND = 400, 25
"""The size of model that CP-SAT can close, for each second of a round. It finds intervals far harder than Booleans."""
_HEAD_START = 5.0
"""A model that would suit a round this much longer is tried too, so that small problems are closed at once."""
_NEAR_CONTACTS = 3
"""A larger model is tried only where the gap is at most this many typical contacts."""


class Close:
    """A proof comes all at once, so a run without one says nothing about a longer run."""

    name, first_weight, promise = "close", 5.0, 0.0

    def __init__(self, component: Component) -> None:
        self._component = component

    def is_ready(self, allowance: float) -> bool:
        component, candidates = self._component, self._component.candidates
        rate = _ELASTIC_CHOICES_PER_SECOND if component.elastic else _CHOICES_PER_SECOND
        most = min(rate * (allowance + _HEAD_START), MAX_ENCODED_CANDIDATES)
        if component.elastic:
            return component.run.value_only and encoded_size(candidates, component.tracking) <= most
        if len(candidates) <= min(rate * _HEAD_START, most):
            return True
        if not component.is_priced or component.bound - component.value > _NEAR_CONTACTS * candidates.typical_gain:
            return False
        return encoded_size(candidates.subset(component.cuts(component.value + 1).keep), None) <= most

    def run(self, budget: Budget) -> None:
        from ttcsched.encoding.model import Encoding
        from ttcsched.repair.cp_sat import run_cp_sat

        component, run = self._component, self._component.run
        # Without a hint, CP-SAT follows the relaxation and finds more. With elastic requests it finds nothing without.
        hint = component.contacts() if component.tracking else None
        encoding = Encoding(component.candidates, component.tracking, hint, cuts=component.cuts(component.value + 1))
        outcome = run_cp_sat(encoding, budget, run.team.size, run.seed())
        budget.charge(outcome.work * STEPS_PER_WORK)
        if outcome.contacts is not None:
            component.submit_contacts(outcome.contacts)
        component.accept_cp_sat(None if component.candidates.is_thinned else outcome.bound)
