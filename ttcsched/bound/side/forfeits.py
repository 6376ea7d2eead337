"""The side rows that a schedule may break, at the cost of its time in touch."""

import numpy as np

from ttcsched.bound.side.rows import Matrix
from ttcsched.kernels.instance import Instance
from ttcsched.model.arrays import Array, divided_up


class Forfeits:
    """An hour in touch gains 10, so a schedule would sooner lose it than pay more than 10 for a row about that hour.

    A request has one row for the whole horizon, and others for stretches of it. No hour is lost twice. So if the whole
    row's price comes to 4 for each hour, only 6 are left that the row of a stretch can take.
    """

    def __init__(self, instance: Instance, matrix: Matrix) -> None:
        self.rows = np.flatnonzero(matrix.forfeit_s)
        keys = [matrix.keys[row] for row in self.rows]
        self._needed = -matrix.limit[self.rows]
        self._length_s = matrix.forfeit_s[self.rows]
        self._per_second = instance.goal.in_touch_s[[instance.problem.request_index[str(key[0])] for key in keys]]
        self._is_whole = np.array([len(key) == 1 for key in keys], bool)
        self._whole = np.maximum.accumulate(np.arange(len(keys)) * self._is_whole)
        """For each row, the position of its request's whole row."""

    @property
    def gains(self) -> Array:
        """What each row's time in touch gains."""
        return np.asarray(self._per_second * self._length_s)

    def rebates(self, prices: Array, scale: int) -> Array:
        """Return the least that a schedule is paid by each row, or else loses by breaking it."""
        asked = prices[self.rows] * self._needed
        return np.asarray(np.minimum(asked, self._at_stake(asked, scale)))

    def kept(self, prices: Array) -> Array:
        """Return the share of each row's time that is worth keeping at these prices."""
        asked = prices[self.rows] * self._needed
        is_kept = asked <= self._at_stake(asked, 1)
        lost_s = np.bincount(self._whole, self._length_s * ~(is_kept | self._is_whole), len(asked))
        return np.asarray(is_kept * (1 - lost_s / self._length_s))

    def _at_stake(self, asked: Array, scale: int) -> Array:
        """Return what a schedule loses by breaking each row, beside what the whole row has taken."""
        taken_per_second = divided_up(asked, self._length_s)[self._whole] * ~self._is_whole
        return np.asarray(np.maximum(self._per_second * scale - taken_per_second, 0) * self._length_s)
