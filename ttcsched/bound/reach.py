"""What an elastic request could get alone with each number of parts: its longest spans, up to what it wants.

Without this, the relaxation would serve 1,100 s with 1.6 passes of 690 s, and save a turnaround that no schedule can.
"""

import numpy as np

from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, running_total


class Reach:
    def __init__(self, tracking: Tracking) -> None:
        spans, size = tracking.spans, len(tracking.spans.wanted_s)
        length_s = spans.end - spans.start
        summed_s = running_total(length_s[np.lexsort((-length_s, spans.request))])
        parts = np.arange(1, len(length_s) + 1) - spans.first[spans.request]
        total_s = np.minimum(summed_s[1:] - summed_s[spans.first[spans.request]], spans.wanted_s[spans.request])
        allowed = (parts <= spans.most_parts[spans.request]) & (total_s >= spans.least_total_s[spans.request])
        self._request, self._parts, self._total_s = spans.request[allowed], parts[allowed], total_s[allowed]
        self.most_s = np.zeros(size, np.int64)
        np.maximum.at(self.most_s, self._request, self._total_s)
        self.most_parts = spans.most_parts * (self.most_s > 0)
        full = self._total_s == self.most_s[self._request]
        self.fewest_parts = self.most_parts.copy()
        """With which it gets `most_s`."""
        np.minimum.at(self.fewest_parts, self._request[full], self._parts[full])
        self.last_part_s = self.most_s / np.maximum(self.fewest_parts, 1)
        """The least that it loses for each part fewer."""
        request, parts, total_s = self._request[~full], self._parts[~full], self._total_s[~full]
        np.minimum.at(
            self.last_part_s, request, (self.most_s[request] - total_s) / (self.fewest_parts[request] - parts)
        )

    def credit(self, second: Array, part: Array) -> Array:
        """The most that each request could owe at these prices, of which that of a part may be below zero."""
        most = np.maximum(second * self.most_s + part * self.most_parts, 0)
        np.maximum.at(most, self._request, second[self._request] * self._total_s + part[self._request] * self._parts)
        return np.asarray(most)
