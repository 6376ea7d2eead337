"""For the verifier: the most that a counted request with handovers can profit, in 64-bit whole numbers.

Each start pays for its cheapest route on the grid of the cells. docs/method.md says why that grid, with everything
rounded outward, bounds every schedule in whole seconds.
"""

from collections.abc import Iterator

import numpy as np

from ttcsched.checking.certificate import Proof, RequestPrices
from ttcsched.checking.price_list import PriceList
from ttcsched.checking.verify_availability import Availability
from ttcsched.checking.verify_chains import Option, best_chain
from ttcsched.model.arrays import Array
from ttcsched.model.gains import Gains
from ttcsched.model.request import Request
from ttcsched.model.schedule import whole_contacts

_NO_ROUTE, _MOST_STEPS, _MOST_STARTS = 2**61, 10**10, 10**6


def route_profit(available: Availability, request: Request, proof: Proof, cells: PriceList, gains: Gains) -> int:
    """In units times the proof's scale, and without the gain of its locks."""
    step_s, starts = proof.cell_s, np.array(sorted(set(_starts(available, request))), np.int64)
    locks = whole_contacts(request, available.locked(request))
    profits = {Option(lock.start, lock.end, 0, "", True): 0 for lock in locks}
    if len(starts):
        steps = np.arange(starts[0] // step_s, starts[-1] // step_s + 2)
        cost = _cheapest_routes(available, request, steps, proof, cells, gains)
        gain = gains.second[available.problem.request_index[request.name]] * request.duration_s * proof.scale
        early, late = (cost[step - steps[0]].tolist() for step in (starts // step_s, -(-starts // step_s)))
        for start, *costs in zip(starts.tolist(), early, late, strict=True):
            if max(costs) < _NO_ROUTE:  # A true route is one on the grid, whichever way its times are rounded.
                profits[Option(start, start + request.duration_s, 0, "", False)] = gain - min(costs)
    return best_chain(available, request, profits, gains, proof.scale, RequestPrices(""))


def _starts(available: Availability, request: Request) -> Iterator[int]:
    """Those on a step of a window, with room for a leg, from which the stretches reach to the contact's end."""
    resumes, count = 0 if request.last_end is None else request.last_end + request.min_gap_s, 0
    for chain in available.joined_stretches(request):
        last = max(end for _, _, end, _ in chain) - request.duration_s
        for _, start, end, opens in chain:
            first = max(start, resumes)
            starts = range(first + (opens - first) % request.step_s, min(end - request.leg_s, last) + 1, request.step_s)
            if (count := count + len(starts)) > _MOST_STARTS:
                raise ValueError(f"{request.name} has too many starts for its routes to be checked")
            yield from starts


def _cheapest_routes(
    available: Availability, request: Request, starts: Array, proof: Proof, cells: PriceList, gains: Gains
) -> Array:
    """For each of these steps. The programme runs backward from the contact's end, for all of them at once."""
    step_s, spans = proof.cell_s, available.spans(request)
    length, overlap, names = (
        request.duration_s // step_s,
        (request.handover_s or 0) // step_s,
        sorted({s[0] for s in spans}),
    )
    steps = np.arange(starts[0], starts[-1] + length + overlap + 1)
    tariffs = [gains.tariffs[available.problem.scenario.antenna_index[name]] for (name,) in names]
    most = (
        (cells.total + max(second * step_s * (overlap + 1) + each for second, each in tariffs) * proof.scale)
        * 3
        * (length + 1)
    )
    if len(steps) * len(names) * length > _MOST_STEPS or most >= _NO_ROUTE:
        raise ValueError("the grid or the prices of a routed proof are too large to check")

    def held(resource: tuple[str, str], first: int, last: int) -> Array:
        """For each step, the price from ``first`` steps after it until ``last`` steps after it."""
        until = [cells.until_each(resource, (steps + edge) * step_s) for edge in (first, last)]
        return np.zeros_like(steps) + until[1] - until[0]

    staying, opening, handing, closing = np.zeros((4, len(names), len(steps)), np.int64)
    for nth, (antennas, (second, each)) in enumerate(zip(names, tariffs, strict=True)):
        resource, in_view, (before_s, after_s) = (
            ("antenna", antennas[0]),
            np.zeros(len(steps) + overlap, bool),
            available.hold(request, antennas[0], 0, 0),
        )
        for start, end in (span[1:] for span in spans if span[0] == antennas):
            in_view[max(start // step_s - steps[0], 0) : max(-(-end // step_s) - steps[0], 0)] = True
        unseen = np.cumsum(np.append(0, ~in_view))
        staying[nth] = np.where(in_view[: len(steps)], held(resource, 0, 1) + second * step_s * proof.scale, _NO_ROUTE)
        opening[nth], closing[nth] = (
            held(resource, -(-before_s // step_s), 0) + each * proof.scale,
            held(resource, 0, after_s // step_s),
        )
        handed = (
            held(resource, 0, (after_s + (request.handover_s or 0)) // step_s) + second * step_s * overlap * proof.scale
        )
        handing[nth] = np.where(unseen[overlap : overlap + len(steps)] == unseen[: len(steps)], handed, _NO_ROUTE)
    rest, anew = closing[:, length : length + len(starts)], np.full(len(starts), _NO_ROUTE * (length > 0))
    for k in reversed(range(length)):
        now, later = slice(k, k + len(starts)), slice(k + 1, k + 1 + len(starts))
        rest = np.minimum(np.minimum(rest, anew + handing[:, later]) + staying[:, now], _NO_ROUTE)
        anew = np.minimum((rest + opening[:, now]).min(axis=0), _NO_ROUTE)
    return np.asarray(anew + held(("satellite", request.satellite), 0, length)[: len(starts)])
