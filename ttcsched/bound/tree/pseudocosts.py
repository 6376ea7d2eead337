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

    def ranked(self, among: Array, distances: Array) -> Array:
        """Return these counts by the product of the two falls that are to be expected, the highest first.

        ``distances`` are as in `Fractions`. A count that was never tried is presumed to be like the others of its kind.
        """
        counts = self._counts
        is_known = self.trials > 0
        costs = self._total / np.maximum(self.trials, 1)[:, None]
        kinds = counts.is_fee + 2 * counts.is_timed
        for kind in np.unique(kinds[among]).tolist():
            tried = (kinds == kind) & is_known
            untried = (kinds == kind) & ~is_known
            usual = (costs[tried] / counts.worth[tried, None]).mean(axis=0) if tried.any() else np.ones(2)
            costs[untried] = usual * counts.worth[untried, None]
        falls = costs[among] * distances[among] + self._negligible
        return np.asarray(among[np.argsort(-falls.prod(axis=1), kind="stable")])
