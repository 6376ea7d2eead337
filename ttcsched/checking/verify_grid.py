"""For the verifier: the elastic proofs of version 0.1, in which each request picks its parts alone, on a grid.

docs/method.md says why a grid, with everything rounded outward, bounds every schedule in whole seconds.
"""

import numpy as np

from ttcsched.checking.certificate import Proof
from ttcsched.checking.verify_availability import Availability
from ttcsched.model.arrays import Array
from ttcsched.model.request import Request

_NONE = -(2**61)
_MOST_PRICE, _MOST_CELLS = 2**24, 10**8


def grid_bound(available: Availability, requests: list[Request], proof: Proof) -> int:
    """What the antennas' cells are worth, plus each request's best profit, in seconds."""
    if not all(request.elastic for request in requests):
        raise ValueError("a proof that is not packed mixes elastic and counted requests")
    paid = _Paid(available, proof) if proof.lanes else None
    total = sum(sum(resource.prices) * max(len(resource.antennas), 1) for resource in proof.lanes) * max(
        proof.cell_s, 1
    )
    for request in requests:
        locked_s, least_s, wanted_s, part_s, parts = available.demand(request)
        total += locked_s * proof.scale
        spans = [span for span in available.spans(request) if span[2] - span[1] >= part_s]
        if spans and parts and paid is None:
            total += wanted_s * proof.scale
        elif spans and parts and paid is not None:
            total += proof.grid_s * _best_profit(paid, request, spans, (least_s, wanted_s, part_s, parts))
    return total // proof.scale


class _Paid:
    """For each antenna, the running total of its prices from one grid point to the next."""

    def __init__(self, available: Availability, proof: Proof) -> None:
        self.available, self.step_s, self.scale = available, proof.grid_s, proof.scale
        times = [time for resource in proof.lanes for time in resource.times]
        if proof.grid_s < 1 or proof.cell_s < 1 or any(time % proof.grid_s for time in (*times, proof.cell_s)):
            raise ValueError("the cells of an elastic proof must lie on its grid")
        self._first = min(times, default=0) // self.step_s
        points = (max(times, default=0) + proof.cell_s) // self.step_s - self._first + 1
        largest = max(proof.scale, *(max(resource.prices, default=0) for resource in proof.lanes))
        if (
            points * len(proof.lanes) > _MOST_CELLS
            or len(times) * proof.cell_s // self.step_s > _MOST_CELLS
            or largest > _MOST_PRICE
        ):
            raise ValueError("the grid or the prices of an elastic proof are too large to check")
        self._paid = {name: np.zeros(points, np.int64) for resource in proof.lanes for name in resource.antennas}
        for resource in proof.lanes:
            for name in resource.antennas:
                for time, price in zip(resource.times, resource.prices, strict=True):
                    at = time // self.step_s - self._first + 1
                    self._paid[name][at : at + proof.cell_s // self.step_s] += price
        self._paid = {name: np.cumsum(prices) for name, prices in self._paid.items()}

    def profits(self, request: Request, antennas: tuple[str, ...], lo: int, hi: int) -> tuple[Array, Array]:
        """A part from point lo + i to point lo + j profits ``closing[j] - opening[i]``."""
        points = np.arange(lo, hi + 1)
        opening = closing = (points - lo) * self.scale
        for name in (name for name in antennas if name in self._paid):
            before_s, after_s = self.available.hold(request, name, 0, 0)
            opening = opening - self._paid[name].take(points - -before_s // self.step_s - self._first, mode="clip")
            closing = closing - self._paid[name].take(points + after_s // self.step_s - self._first, mode="clip")
        return opening, closing


def _best_profit(
    paid: _Paid,
    request: Request,
    spans: list[tuple[tuple[str, ...], int, int]],
    demand: tuple[int, int, int, int],
) -> int:
    step_s, (least_s, wanted_s, part_s, parts) = paid.step_s, demand
    least, most = least_s // step_s, -(-wanted_s // step_s)
    first, last = min(span[1] for span in spans) // step_s, -(-max(span[2] for span in spans) // step_s)
    lengths = range(max(part_s // step_s, 1), -((part_s - wanted_s) // step_s) + 1) if parts > 1 else range(0)
    points = last - first + 1
    if points * (most + parts if parts > 1 else 1) > _MOST_CELLS:
        raise ValueError("the grid of an elastic proof is too fine to check")
    best = 0
    part = {length: np.full(points - length, _NONE) for length in lengths if length < points}
    for antennas, start, end in spans:
        lo, hi = start // step_s, -(-end // step_s)
        opening, closing = paid.profits(request, antennas, lo, hi)
        for length in range(max(least, 1), min(most, hi - lo) + 1):
            best = max(best, int((closing[length:] - opening[:-length]).max()))
        for length in (length for length in part if length <= hi - lo):
            starts = part[length][lo - first : hi - length - first + 1]
            np.maximum(starts, closing[length:] - opening[:-length], out=starts)
    # Rounding each of several parts can move their total by one step less than their number.
    slack = (parts - 1) * (step_s > 1)
    ended = {0: np.zeros(points, np.int64)}
    for total in range(1, most + slack + 1) if part else ():
        row = np.full(points, _NONE)
        for length in (length for length in part if total - length in ended):
            np.maximum(row[length:], ended[total - length][:-length] + part[length], out=row[length:])
        if row.max() > _NONE // 2:
            ended[total] = np.maximum.accumulate(row)
            best = max(best, int(row.max())) if total >= least - slack else best
    return best
