"""What a candidate would take from the requests that are still waiting."""

from collections.abc import Callable

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.holds import Overlaps
from ttcsched.kernels.occupancy import Occupancy, is_free
from ttcsched.model.arrays import Array, overlapping
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Bytes, Floats, Ints
from ttcsched.runtime.jit import kernel

_BLOCKED = 0
_REMAINING = 1
_SERVED = 2


class Rivals:
    """The candidates that remain. One remains while it is free and its request has not been asked about."""

    def __init__(self, candidates: Candidates, taken: Occupancy, free: Callable[[int], Array]) -> None:
        self._candidates = candidates
        self._overlaps = candidates.overlaps
        self._taken = taken
        self._free = free
        self._status = np.full(len(self._overlaps.candidate), _BLOCKED, np.int8)
        self._waiting = set(candidates.requests.tolist())
        for request in self._waiting:
            self._status[self._overlaps.place[free(request)]] = _REMAINING
        need = candidates.chains.most / np.maximum(np.diff(candidates.first), 1)
        harm = candidates.gain * need[candidates.request] / candidates.resources.capacity[candidates.resource]
        self._harm = harm[self._overlaps.candidate]
        self._ones = np.ones(len(self._status))

    def conflicts(self, request: int, options: Array) -> Array:
        """Count, for each of a request's free ``options``, the remaining candidates in its way, its own included."""
        candidates = self._candidates
        gap_s = self._candidates.problem.requests[request].min_gap_s
        start = candidates.start
        end = candidates.end
        own = self._free(request)
        counts = self._sum(request, options, self._ones) - 1

        def clashes(others: Array, reach_s: Array | int, other_reach_s: Array | int, same_resource: bool) -> Array:
            """Count the others that each option meets, when each lasts longer by its reach."""
            # Each resource's candidates are moved to an age of their own, where they meet no other's.
            age_s = np.int64(FOREVER if same_resource else 0)
            shift = candidates.resource[options] * age_s
            other_shift = candidates.resource[others] * age_s
            spans = (start[options] + shift, end[options] + shift + reach_s)
            return overlapping(*spans, start[others] + other_shift, end[others] + other_shift + other_reach_s)

        counts += clashes(own, gap_s, gap_s, same_resource=False)
        overhead_s = candidates.hold_end[own] - candidates.hold_start[own] - (end[own] - start[own])
        if (overhead_s > gap_s).any():
            reach_s = np.maximum(overhead_s, gap_s)
            counts += clashes(own, reach_s[np.searchsorted(own, options)], reach_s, same_resource=True)
            counts -= clashes(own, gap_s, gap_s, same_resource=True)
        siblings = [self._free(other) for other in candidates.siblings[request] if other in self._waiting]
        if siblings:
            of_its_satellite = np.concatenate(siblings)
            counts += clashes(of_its_satellite, 0, 0, same_resource=False)
            counts -= clashes(of_its_satellite, 0, 0, same_resource=True)  # Those are counted already.
        return counts

    def harm(self, request: int, options: Array) -> Array:
        """Return what others can expect to lose: each rival's gain, times the chance that its request needs it."""
        return self._sum(request, options, self._harm)

    def refresh(self, changed: Array) -> None:
        """Look again at what shares an antenna or a satellite with contacts that were placed or withdrawn."""
        candidates = self._candidates
        _refresh(self._overlaps, self._taken, self._overlaps.place[changed].ravel(), self._status)
        if candidates.row_range.shape[1] > 1 and len(changed):
            for other in self._waiting.intersection(candidates.siblings[candidates.request[changed[0]]]):
                self._status[self._overlaps.place[candidates.of(other)]] = _BLOCKED
                self._status[self._overlaps.place[self._free(other)]] = _REMAINING

    def _sum(self, request: int, options: Array, weight: Array) -> Array:
        if request in self._waiting:
            self._waiting.remove(request)
            self._status[self._overlaps.place[self._candidates.of(request)]] = _SERVED
        places = self._overlaps.place[options, : self._candidates.problem.requests[request].stations_at_once]
        sums = np.empty(places.shape)
        _sum_remaining(self._overlaps, self._status, weight, places.ravel(), sums.reshape(-1))
        return np.asarray(sums.sum(axis=1))


@kernel
def _refresh(overlaps: Overlaps, taken: Occupancy, changed: Ints, status: Bytes) -> None:
    for place in changed:
        for at in range(overlaps.near_from[place], overlaps.near_to[place]):
            if status[at] != _SERVED:
                status[at] = is_free(taken, overlaps.candidate[at])


@kernel
def _sum_remaining(overlaps: Overlaps, status: Bytes, weight: Floats, places: Ints, sums: Floats) -> None:
    for nth in range(len(places)):
        place = places[nth]
        lo = overlaps.near_from[place]
        hi = overlaps.near_to[place]
        states = status[lo:hi]
        ends = overlaps.end[lo:hi]
        weights = weight[lo:hi]
        total = 0.0
        for at in range(hi - lo):
            total += weights[at] * ((states[at] == _REMAINING) & (ends[at] > overlaps.start[place]))
        sums[nth] = total
