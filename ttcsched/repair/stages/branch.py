"""The stage ``branch``, which grows a tree of cases where one set of prices can prove no more."""

from dataclasses import dataclass

import numpy as np

from ttcsched.bound.routes import routed_contacts
from ttcsched.bound.tree.search import TreeParams, TreeSearch
from ttcsched.checking.certificate import Tree
from ttcsched.checking.check import check
from ttcsched.kernels.instance import Instance, Solution
from ttcsched.kernels.money import money_of
from ttcsched.model.history import whole_plan
from ttcsched.model.rules import Rule
from ttcsched.repair.component import Component
from ttcsched.repair.stages.stage import Stage
from ttcsched.runtime.timer import STEPS_PER_WORK, Timer


@dataclass(frozen=True)
class BranchParams:
    tree: TreeParams = TreeParams()
    near_contacts: float = 8
    """Without fees, it waits until the gap is at most this many typical contacts."""
    fewest_splits: int = 10
    """It also waits for a round that is long enough for this many splits."""
    most_verified: float = 3e6
    """The verifier goes through all contacts for each leaf. A tree stops growing before that comes to more."""


class Branch(Stage):
    def __init__(self, component: Component, params: BranchParams = BranchParams()) -> None:
        super().__init__(component)
        self._params = params
        self.search: TreeSearch | None = None
        self._is_stuck = False

    @staticmethod
    def supports(instance: Instance) -> bool:
        """A split counts candidates or routed contacts, so none of these may stand for others.

        With routes, it leaves money and data alone: a route has no row in the bill, and data comes in no whole numbers.
        """
        if instance.candidates.is_thinned:
            return False
        if not instance.intervals.has_spans:
            return len(instance.candidates) > 0
        return bool(routed_contacts(instance.intervals)) and not instance.problem.has(Rule.MONEY | Rule.RECORDER)

    def is_ready(self) -> bool:
        component = self.component
        params = self._params
        if not (component.is_priced and component.dual.is_on_last_grid and self._can_grow()):
            return False
        if money_of(component.instance.problem).has_fee.any():
            return True
        split_steps = params.tree.evaluations * component.prices.relaxation.steps(smoothed=False)
        has_time = component.round_length * STEPS_PER_WORK >= params.fewest_splits * split_steps
        is_near = component.bound - component.value <= params.near_contacts * component.instance.candidates.typical_gain
        return has_time and is_near

    def run(self, timer: Timer) -> None:
        component = self.component
        if self.search is None:
            self.search = TreeSearch(component.prices, timer, self._params.tree)
        search = self.search
        while timer.left and self._can_grow():
            if not search.grow(timer, enough=component.value + 0.999 * component.log.slack):
                self._submit_whole_leaf(search)
        proof = search.proof()
        if isinstance(proof, Tree):
            component.accept_tree(proof)

    def _can_grow(self) -> bool:
        component = self.component
        if self.search is None:
            return True
        is_open = self.search.highest.proof.bound >= component.value + component.log.slack
        contact_count = len(component.instance.candidates) + len(routed_contacts(component.instance.intervals) or ())
        verified = (len(self.search.leaves) + 1) * contact_count
        return is_open and not self._is_stuck and verified <= self._params.most_verified

    def _submit_whole_leaf(self, search: TreeSearch) -> None:
        """Submit the highest leaf's relaxed solution. It may still break a rule that the relaxation leaves out."""
        component = self.component
        instance = component.instance
        before = component.value
        solution = Solution(np.flatnonzero(search.highest.amounts[: len(instance.candidates)] > 0.5))
        if not check(instance.problem, whole_plan(instance.problem, instance.contacts(solution))):
            component.submit(solution)
        self._is_stuck = component.value <= before
