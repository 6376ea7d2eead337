"""For the verifier: what a proof's prices make a hold cost."""

from bisect import bisect_left
from itertools import accumulate

import numpy as np

from ttcsched.checking.certificate import ResourcePrices
from ttcsched.model.arrays import Array

Resource = tuple[str, str]
"""``antenna`` or ``satellite``, and its name."""


class PriceList:
    """Each price is for every second of a cell of ``cell_s``. An instant is a cell of one second."""

    def __init__(self, lanes: tuple[ResourcePrices, ...], cell_s: int = 1) -> None:
        self._cell_s = cell_s
        prices: dict[Resource, dict[int, int]] = {}
        for resource in lanes:
            for key in [("antenna", name) for name in resource.antennas] or [("satellite", resource.satellite)]:
                own = prices.setdefault(key, {})
                for time, price in zip(resource.times, resource.prices, strict=True):
                    if time % cell_s:
                        raise ValueError("a cell must begin at a multiple of its length")
                    own[time] = own.get(time, 0) + price
        self._times = {key: sorted(own) for key, own in prices.items()}
        self._paid = {key: [0, *accumulate(own[time] for time in self._times[key])] for key, own in prices.items()}
        self._arrays: dict[Resource, tuple[Array, Array]] = {}
        self.total = cell_s * sum(paid[-1] for paid in self._paid.values())
        """The price of all of every resource, which is the most that a valid schedule pays."""

    def cost(self, resource: Resource, start: int, end: int) -> int:
        if not self._times.get(resource):
            return 0
        return self._until(resource, end) - self._until(resource, start)

    def until_each(self, resource: Resource, times: Array) -> Array | int:
        """Do as `_until` for many times at once. The caller makes sure that `total` fits 64 bits."""
        if not self._times.get(resource):
            return 0
        if resource not in self._arrays:
            self._arrays[resource] = np.array(self._times[resource]), np.array(self._paid[resource])
        starts, paid = self._arrays[resource]
        begun = np.maximum(np.searchsorted(starts, times), 1)
        unspent_s = np.clip(starts[begun - 1] + self._cell_s - times, 0, self._cell_s)
        return np.asarray(paid[begun] * self._cell_s - (paid[begun] - paid[begun - 1]) * unspent_s)

    def _until(self, resource: Resource, time: int) -> int:
        """Return the price of all of the resource before this time."""
        starts = self._times[resource]
        paid = self._paid[resource]
        begun = max(bisect_left(starts, time), 1)
        unspent_s = min(max(starts[begun - 1] + self._cell_s - time, 0), self._cell_s)
        return paid[begun] * self._cell_s - (paid[begun] - paid[begun - 1]) * unspent_s
