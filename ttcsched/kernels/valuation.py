"""What a schedule is worth under one goal."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import regained
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array


class Solution(NamedTuple):
    """A schedule as the search holds it: some candidates, and a row (span, start, end) for each elastic part."""

    selection: Array
    placement: Array = np.empty((0, 3), np.int64)


class Valuation(NamedTuple):
    """The candidates and spans of a problem, with the gains of one goal."""

    candidates: Candidates
    tracking: Tracking | None

    @property
    def goal(self) -> Goal:
        return self.candidates.goal

    def under(self, goal: Goal) -> "Valuation":
        return Valuation(regained(self.candidates, goal), self.tracking and self.tracking.regained(goal))

    def value(self, solution: Solution) -> int:
        parts = self.tracking.value(solution.placement) if self.tracking else 0
        return self.candidates.value(solution.selection) + parts
