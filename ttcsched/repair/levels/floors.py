"""The floors of the earlier levels, as one search keeps them.

The bound has a floor as a side row, whose price is that level's weight in the search's goal. CP-SAT has it as a
constraint. The annealer's walks weigh it so heavily that they give none of it away.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ttcsched.kernels.goal import Goal, level_goal
from ttcsched.kernels.valuation import Solution, Valuation

_GUARD = 1000
"""A walk weighs an earlier level at this many times its price."""
_TIE = 256
"""A level with a tolerance scores its price divided by this, so that none of it is given up for nothing."""


class Floor(NamedTuple):
    """The least value that an earlier level may have. With a tolerance, more than that only breaks ties."""

    value: Fraction
    has_tolerance: bool = False


class Floors:
    def __init__(self, priced: Valuation, floors: Sequence[Floor]) -> None:
        self._priced, self.each = priced, floors
        self._levels = [priced.under(level_goal(priced.candidates.problem, nth)) for nth in range(len(floors))]
        self.rows = [
            (level.goal, math.ceil(floor.value * level.goal.gains.units))
            for level, floor in zip(self._levels, floors, strict=True)
        ]
        """Each earlier level as a goal, and its floor in that goal's units."""
        self.has_tolerance = any(floor.has_tolerance for floor in floors)
        itself = _TIE if self.has_tolerance else 1
        self.scored = self._weighted(1, itself * _GUARD, itself)
        """What tells the better of two solutions that keep the floors."""
        self.own = self._weighted(1, 0, itself)
        """The same where `rows_from` keeps the levels without a tolerance."""
        self._caution, self._was_broken = 1, False

    def admit(self, solution: Solution) -> bool:
        kept = all(level.value(solution) >= least for level, (_, least) in zip(self._levels, self.rows, strict=True))
        self._was_broken = not kept
        return kept

    def rows_from(self, solution: Solution) -> list[tuple[Goal, int]]:
        """The `rows`, raised to what a solution has of each level that has no tolerance."""
        return [
            (goal, least if floor.has_tolerance else level.value(solution))
            for level, floor, (goal, least) in zip(self._levels, self.each, self.rows, strict=True)
        ]

    def for_walks(self) -> Valuation:
        """A level with a tolerance is traded at its price at first, and at twice as much after each broken floor."""
        self._caution, self._was_broken = min(self._caution * (1 + self._was_broken), _GUARD), False
        return self._weighted(self._caution, _GUARD, 1)

    def _weighted(self, tolerant: int, strict: int, itself: int) -> Valuation:
        """Multiply the weights of the earlier levels with and without a tolerance, and that of the level itself."""
        *prices, units = self._priced.goal.gains.weights
        factors = (tolerant if floor.has_tolerance else strict for floor in self.each)
        weights = [price * factor for price, factor in zip(prices, factors, strict=True)]
        return self._priced.under(Goal(self._priced.candidates.problem, [*weights, units * itself]))
