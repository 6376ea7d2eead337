"""The stage `close`: CP-SAT on what reduced-cost fixing leaves, so that its bound holds for the whole component."""

from ttcsched.encoding.size import encoded_size
from ttcsched.model.arrays import groups
from ttcsched.model.limits import MAX_ENCODED_CANDIDATES
from ttcsched.repair.component import Component
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

_CHOICES_PER_SECOND, _ELASTIC_CHOICES_PER_SECOND = 400, 25
"""The size of model that CP-SAT can close, for each second of a round. It finds intervals far harder than Booleans."""
_FULL_SPEED = 3
"""It is this much faster where the earlier levels are constraints, and no longer terms of the objective."""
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
        rate *= _FULL_SPEED if not component.elastic and self._served_in_full() else 1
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
        cuts, full = component.cuts(component.value + 1), self._served_in_full()
        encoding = Encoding(component.candidates, component.tracking, hint, cuts=cuts, full=full)
        outcome = run_cp_sat(encoding, budget, run.team.size, run.seed())
        budget.charge(outcome.work * STEPS_PER_WORK)
        if outcome.contacts is not None:
            component.submit_contacts(outcome.contacts)
        component.accept_cp_sat(None if component.candidates.is_thinned else outcome.bound)

    def _served_in_full(self) -> list[int]:
        """The requests of earlier levels that have all they ask. If those levels are settled, none can do with less."""
        candidates, selection = self._component.candidates, self._component.incumbent.selection
        goal, chains = candidates.goal, candidates.chains
        if not (goal.has_earlier and goal.settled and candidates.problem.objective == "satisfaction"):
            return []
        whole = goal.contact * chains.most + goal.in_touch_s * candidates.watched_s
        plain = candidates.with_gain(goal.contact[candidates.request], goal)
        return [
            request
            for request, members in groups(candidates.request[selection])
            if not goal.own[request] and 0 < whole[request] == plain.value(selection[members])
        ]
