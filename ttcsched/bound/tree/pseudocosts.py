"""Pseudocosts (Bénichou and others, 1971), which tell from earlier splits by which count the next should be made.

Suppose that a count is 0.4. Forcing it down to 0 lowers the bound by 2, and forcing it up to 1 lowers it by 6. Its
pseudocosts are then 5 and 10 for a whole unit, and they are presumed to hold in other cases too.
"""

import numpy as np

from ttcsched.bound.tree.counts import Counts
from ttcsched.model.arrays import Array


class Pseudocosts:
    def __init__(self, counts: Counts, negligible: float) -> None:
        """A fall below ``negligible`` counts as that much, so that the other side of the split still tells."""
        self._counts = counts
        self._negligible = negligible
        self._total = np.zeros((len(counts.each), 2))
        self.trials = np.zeros(len(counts.each), np.int64)
        """How often each count's pseudocosts have been measured."""

    def note(self, nth: int, costs: Array) -> None:
        """Take what the bound fell on either side of a split, for a whole unit of the nth count."""
        self._total[nth] += costs
        self.trials[nth] += 1

    def ranked(self, among: Array, values: Array) -> Array:
        """Return these counts by the product of the two falls that are to be expected, the highest first.

        ``values`` has each count in the relaxed solution. One that was never tried is presumed to be like the others.
        """
        counts = self._counts
        is_known = self.trials > 0
        costs = self._total / np.maximum(self.trials, 1)[:, None]
        is_alike = is_known & (counts.is_fee == counts.is_fee[among[0]])
        usual = (costs[is_alike] / counts.worth[is_alike, None]).mean(axis=0) if is_alike.any() else np.ones(2)
        costs[~is_known] = usual * counts.worth[~is_known, None]
        falls = costs[among] * distances(values[among]) + self._negligible
        return np.asarray(among[np.argsort(-falls.prod(axis=1), kind="stable")])


def distances(values: Array) -> Array:
    """Return how far each value is from the whole number below it and from the one above, as two columns."""
    return np.column_stack([values % 1, 1 - values % 1])
