"""Cells: the stretches of a resource's time that have a price for each second, which contacts of either kind pay.

One antenna's parts are packed exactly, and counted contacts keep clear of each other by their rows. So a cell needs a
price only where two such groups meet: on an antenna that both kinds use, in an array, or on a satellite that two
antennas see.
"""

from collections.abc import Sequence

import numpy as np

from ttcsched.checking.certificate import ResourcePrices
from ttcsched.kernels.busy import Holds
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, groups, overlapping, spread, squeezed, stack, union

UNPRICED = -1


class Cells:
    """The resources' time lies on one axis of seconds, without the stretches that no priced hold can reach."""

    def __init__(self, candidates: Candidates, tracking: Tracking, cell_s: int, routed: Sequence[int] = ()) -> None:
        """Each ``routed`` request is a group of its own, since its legs are not packed."""
        self.cell_s, self.candidates, self._tracking, spans = cell_s, candidates, tracking, tracking.spans
        resources, before_s, after_s = stack(
            [
                Holds(spans.resources, spans.before_s, spans.after_s),
                tracking.holds(candidates.request, candidates.resource, candidates.columns.others),
            ]
        )
        start, end = np.concatenate([spans.start, candidates.start]), np.concatenate([spans.end, candidates.end])
        owner = tracking.demands.owner[spans.request]
        group = np.where(np.isin(owner, routed), tracking.antenna_count + owner, spans.resources[:, 1])
        group = np.concatenate([group + 1, np.zeros(len(candidates), np.int64)])
        user, nth = np.nonzero(resources >= 0)
        # Times and pads are rounded outward apart, as a grid may round them.
        lo = start[user] // cell_s + -before_s[user, nth] // cell_s
        hi = -(-end[user] // cell_s + -after_s[user, nth] // cell_s)
        self._first, self._width = int(lo.min()), int(hi.max() - lo.min()) + 1
        shift = resources[user, nth] * self._width - self._first
        contested = _contested(lo + shift, hi + shift, group[user])
        priced = overlapping(lo + shift, hi + shift, *contested) > 0
        user, nth, lo, hi, shift = (column[priced] for column in (user, nth, lo, hi, shift))
        owner, offset = spread(contested[1] - contested[0])
        self.keys = contested[0][owner] + offset
        """The resource and time of each cell that has a price, as one number."""
        places, self._length = squeezed(lo + shift, hi + shift, np.concatenate([self.keys, lo + shift]))
        self._place = places[: len(self.keys)]
        position_s = np.full(resources.shape, UNPRICED)
        position_s[user, nth] = (places[len(self.keys) :] - lo) * cell_s + start[user]
        self.span_s = position_s[: len(spans.start)]
        """Where each span starts on each of its resources, or UNPRICED."""
        user, nth = (column[user >= len(spans.start)] for column in (user, nth))
        self._payer, at_s = user - len(spans.start), position_s[user, nth]
        self._holds_s = at_s - before_s[user, nth], at_s + (end - start)[user] + after_s[user, nth]

    def paid(self, prices: Array) -> Array:
        """The running total of the prices along the axis, one entry a cell."""
        total = np.zeros(self._length + 2)
        total[self._place + 1] = prices
        return np.cumsum(total)

    def charge(self, prices: Array) -> Array:
        """What each candidate pays."""
        paid, cost = self.paid(prices), []
        for cell, into_s in (np.divmod(edge, self.cell_s) for edge in self._holds_s):
            cost.append(paid[cell] * self.cell_s + (paid[cell + 1] - paid[cell]) * into_s)
        return np.bincount(self._payer, cost[1] - cost[0], len(self.candidates))

    def load(self, start_s: Array, end_s: Array, share: Array) -> Array:
        """How full each cell is, with these holds on the axis and this ``share`` of each candidate."""
        taken = np.flatnonzero(share[self._payer] > 1e-4)
        amount = np.concatenate([np.ones(len(start_s)), share[self._payer[taken]]])
        edges = np.concatenate([start_s, self._holds_s[0][taken], end_s, self._holds_s[1][taken]])
        (cell, into_s), amount = np.divmod(edges, self.cell_s), np.concatenate([amount, -amount])
        late = amount * into_s / self.cell_s
        change = np.bincount(np.concatenate([cell, cell + 1]), np.concatenate([amount - late, late]), self._length + 2)
        return np.asarray(np.cumsum(change)[self._place])

    def located(self) -> tuple[Array, Array]:
        """Each cell's resource, and the time at which it begins."""
        resource, cell = np.divmod(self.keys, self._width)
        return resource, (cell + self._first) * self.cell_s

    def carried(self, other: "Cells", prices: Array) -> Array:
        """The prices of coarser cells, on these."""
        resource, time = self.located()
        keys = resource * other._width + time // other.cell_s - other._first
        at = np.searchsorted(other.keys, keys)
        return np.where(np.append(other.keys, -1)[at] == keys, np.append(prices, 0)[at], 0)

    def certified(self, whole: Array) -> tuple[ResourcePrices, ...]:
        (resources, times), priced, found = self.located(), np.flatnonzero(whole), []
        antennas = self._tracking.problem.scenario.antennas
        for resource, members in groups(resources[priced]):
            listed = [tuple(column[priced[members]].tolist()) for column in (times, whole)]
            if resource < len(antennas):
                found.append(ResourcePrices(listed[0], listed[1], antennas=(antennas[resource].name,)))
            else:
                found.append(
                    ResourcePrices(listed[0], listed[1], satellite=self.candidates.satellites[resource - len(antennas)])
                )
        return tuple(found)


def _contested(lo: Array, hi: Array, group: Array) -> tuple[Array, Array]:
    """The stretches that the intervals of at least two groups cover."""
    apart = int(hi.max()) + 1
    lo, hi = (edge % apart for edge in union(lo + group * apart, hi + group * apart))
    edges = np.unique(np.concatenate([lo, hi]))
    shared = overlapping(edges[:-1], edges[1:], lo, hi) > 1
    return edges[:-1][shared], edges[1:][shared]
