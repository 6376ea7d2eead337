"""For the verifier: the elastic proofs of version 0.1, in which each request picks its parts alone, on a grid.

docs/method.md says why a grid, with everything rounded outward, bounds every schedule in whole seconds.
"""

import numpy as np

from ttcsched.checking.certificate import Proof
from ttcsched.checking.verify_availability import Availability, Demand
from ttcsched.model.arrays import Array
from ttcsched.model.request import Request
from ttcsched.model.times import steps_up

_NONE = -(2**61)
_MOST_PRICE = 2**24
_MOST_CELLS = 10**8


def grid_bound(available: Availability, requests: list[Request], proof: Proof) -> int:
    """Return what the antennas' cells are worth, plus each request's best profit, in seconds."""
    if not all(request.elastic for request in requests):
        raise ValueError("a proof that is not packed mixes elastic and counted requests")
    paid = _Paid(available, proof) if proof.lanes else None
    per_second = sum(sum(resource.prices) * max(len(resource.antennas), 1) for resource in proof.lanes)
    total = per_second * max(proof.cell_s, 1)
    for request in requests:
        demand = available.demand(request)
        total += demand.locked_s * proof.scale
        spans = [span for span in available.spans(request) if span[2] - span[1] >= demand.part_s]
        if not (spans and demand.parts):
            continue
        if paid is None:
            total += demand.wanted_s * proof.scale
        else:
            total += proof.grid_s * _best_profit(paid, request, spans, demand)
    return total // proof.scale


class _Paid:
    """For each antenna, the running total of its prices from one grid point to the next."""

    def __init__(self, available: Availability, proof: Proof) -> None:
        self.available = available
        self.step_s = proof.grid_s
        self.scale = proof.scale
        times = [time for resource in proof.lanes for time in resource.times]
        if proof.grid_s < 1 or proof.cell_s < 1 or any(time % proof.grid_s for time in (*times, proof.cell_s)):
            raise ValueError("the cells of an elastic proof must lie on its grid")
        self._first = min(times, default=0) // self.step_s
        points = (max(times, default=0) + proof.cell_s) // self.step_s - self._first + 1
        steps_per_cell = proof.cell_s // self.step_s
        largest = max(proof.scale, *(max(resource.prices, default=0) for resource in proof.lanes))
        if max(points * len(proof.lanes), len(times) * steps_per_cell) > _MOST_CELLS or largest > _MOST_PRICE:
            raise ValueError("the grid or the prices of an elastic proof are too large to check")

        by_step = {name: np.zeros(points, np.int64) for resource in proof.lanes for name in resource.antennas}
        for resource in proof.lanes:
            for name in resource.antennas:
                for time, price in zip(resource.times, resource.prices, strict=True):
                    at = time // self.step_s - self._first + 1
                    by_step[name][at : at + steps_per_cell] += price
        self._paid = {name: np.cumsum(prices) for name, prices in by_step.items()}

    def profits(self, request: Request, antennas: tuple[str, ...], lo: int, hi: int) -> tuple[Array, Array]:
        """Return two arrays, by which a part from point lo + i to point lo + j profits ``closing[j] - opening[i]``."""
        points = np.arange(lo, hi + 1)
        opening = (points - lo) * self.scale
        closing = opening
        for name in (name for name in antennas if name in self._paid):
            before_s, after_s = self.available.hold(request, name, 0, 0)
            opening = opening - self._paid[name].take(points - -before_s // self.step_s - self._first, mode="clip")
            closing = closing - self._paid[name].take(points + after_s // self.step_s - self._first, mode="clip")
        return opening, closing


def _best_profit(paid: _Paid, request: Request, spans: list[tuple[tuple[str, ...], int, int]], demand: Demand) -> int:
    """Return the most that a request profits for each second of a step, in one part or in several."""
    step_s = paid.step_s
    least = demand.least_s // step_s
    most = steps_up(demand.wanted_s, step_s)
    first = min(span[1] for span in spans) // step_s
    last = steps_up(max(span[2] for span in spans), step_s)
    points = last - first + 1
    lengths = range(0)
    table_size = points
    if demand.parts > 1:
        lengths = range(max(demand.part_s // step_s, 1), steps_up(demand.wanted_s - demand.part_s, step_s) + 1)
        table_size *= most + demand.parts
    if table_size > _MOST_CELLS:
        raise ValueError("the grid of an elastic proof is too fine to check")

    best = 0
    by_length = {length: np.full(points - length, _NONE) for length in lengths if length < points}
    for antennas, start, end in spans:
        lo = start // step_s
        hi = steps_up(end, step_s)
        opening, closing = paid.profits(request, antennas, lo, hi)
        for length in range(max(least, 1), min(most, hi - lo) + 1):
            best = max(best, int((closing[length:] - opening[:-length]).max()))
        for length in (length for length in by_length if length <= hi - lo):
            starts = by_length[length][lo - first : hi - length - first + 1]
            np.maximum(starts, closing[length:] - opening[:-length], out=starts)
    if not by_length:
        return best
    # Rounding each of several parts can move their total by one step less than their number.
    slack = (demand.parts - 1) * (step_s > 1)
    return max(best, _best_of_several(by_length, points, least - slack, most + slack))


def _best_of_several(by_length: dict[int, Array], points: int, least: int, most: int) -> int:
    """Return the most profit of parts whose lengths add up to within a range.

    ``by_length`` has the best profit of one part of each length, from each point.
    """
    best = 0
    ended = {0: np.zeros(points, np.int64)}
    for total in range(1, most + 1):
        row = np.full(points, _NONE)
        for length in (length for length in by_length if total - length in ended):
            np.maximum(row[length:], ended[total - length][:-length] + by_length[length], out=row[length:])
        if row.max() > _NONE // 2:
            ended[total] = np.maximum.accumulate(row)
            if total >= least:
                best = max(best, int(row.max()))
    return best
