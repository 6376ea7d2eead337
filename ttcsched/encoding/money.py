"""The budget, the fees for using an antenna, and committed minutes. All are linear, so they serve MIP solvers too."""

import math
from collections import defaultdict
from collections.abc import Sequence

from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.billing import Billed, any_present, billing_periods, unused_s
from ttcsched.encoding.contacts import Use
from ttcsched.encoding.variables import Variables, total, weighted
from ttcsched.kernels.billing import billing_of
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.money import money_of


class Bill:
    """The bill with the horizon as one billing period, and the surcharge that is then left."""

    def __init__(self, v: Variables, uses: Sequence[Use]) -> None:
        self._v = v
        self._money = money_of(v.problem)
        self._on_antenna = defaultdict[int, list[Use]](list)
        for use in uses:
            for antenna in use.antennas:
                self._on_antenna[antenna].append(use)
        self._extras = [self.cost_to_use(antenna) for antenna in range(self._money.antenna_count)]
        self._extras += [self.committed(nth) for nth in range(len(v.problem.scenario.commitments))]
        self.budget()
        self._surcharge = total([])
        if v.problem.scenario.has_surcharges:
            self._surcharge = billing_periods(v, uses) - billing_of(v.problem).given_cost - self._pooled_bill()

    def gain(self, goal: Goal) -> LinearExpr:
        gain = weighted(self._extras, self._money.extra_gain(goal))
        weight = self._money.surcharge_gain(goal)
        if weight:
            gain += weight * self._surcharge
        return gain

    def cost_to_use(self, antenna: int) -> IntVar:
        """Return a Boolean that says whether an antenna's fee is paid."""
        v = self._v
        if not self._money.extra_most[antenna]:
            return v.new_constant(0)
        return any_present(v, [use.present for use in self._on_antenna[antenna]])

    def committed(self, nth: int) -> IntVar:
        """Return the seconds of a commitment that are billed unused."""
        v = self._v
        left_s = int(self._money.extra_most[self._money.antenna_count + nth])
        uses = [use for antenna in v.problem.scenario.commitments[nth].antennas for use in self._on_antenna[antenna]]
        return unused_s(v, [Billed(use.present, use.length, use.hinted_s(v)) for use in uses], left_s)

    def budget(self) -> None:
        if self._money.budget < math.inf:
            self._v.model.add(self._pooled_bill() <= int(self._money.budget))

    def _pooled_bill(self) -> LinearExpr:
        money = self._money
        tariffs = (
            int(money.per_second[antenna]) * use.length + int(money.per_contact[antenna]) * use.present
            for antenna, uses in self._on_antenna.items()
            for use in uses
        )
        return total(tariffs) + weighted(self._extras, money.extra_cost)
