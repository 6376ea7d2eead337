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
from ttcsched.checking.verify_charges import SideCharges
from ttcsched.checking.verify_side_rows import Place
from ttcsched.model.arrays import Array, divided_up
from ttcsched.model.gains import Gains
from ttcsched.model.request import Request
from ttcsched.model.schedule import whole_contacts
from ttcsched.model.times import steps_up

_NO_ROUTE = 2**61
_MOST_STEPS = 10**10
_MOST_STARTS = 10**6


def route_profit(
    available: Availability, request: Request, proof: Proof, cells: PriceList, side: SideCharges, gains: Gains
) -> int:
    """Return the profit of its best chain, in units times the proof's scale, and without the gain of its locks."""
    step_s = proof.cell_s
    starts = np.array(sorted(set(_starts(available, request))), np.int64)
    locks = whole_contacts(request, available.locked(request))
    profits = {Option(lock.start, lock.end, 0, "", True): 0 for lock in locks}
    if len(starts):
        steps = np.arange(starts[0] // step_s, starts[-1] // step_s + 2)
        cost = _cheapest_routes(available, request, steps, proof, cells, gains)
        gain = gains.second[available.problem.request_index[request.name]] * request.length_s * proof.scale
        early = cost[starts // step_s - steps[0]].tolist()
        late = cost[divided_up(starts, step_s) - steps[0]].tolist()
        for start, *costs in zip(starts.tolist(), early, late, strict=True):
            place = Place((), start, start + request.length_s)
            # A true route is one on the grid, whichever way its times are rounded.
            has_route = max(costs) < _NO_ROUTE
            # A request with locks keeps the contacts that a tree rules out, so that it has a chain in every case.
            if has_route and (locks or not side.rules_out(request.name, place)):
                profit = gain - min(costs) - side.of(request.name, place)
                profits[Option(place.start, place.end, 0, "", False)] = profit
    return best_chain(available, request, profits, gains, proof.scale, RequestPrices(""))


def _starts(available: Availability, request: Request) -> Iterator[int]:
    """Yield the starts on a step of a window, with room for a leg, from which stretches reach to the contact's end."""
    resumes = 0 if request.last_end is None else request.last_end + request.min_gap_s
    count = 0
    for group in available.joined_stretches(request):
        last = max(stretch.end for stretch in group) - request.length_s
        for stretch in group:
            first = max(stretch.start, resumes)
            first += (stretch.opens - first) % request.step_s
            starts = range(first, min(stretch.end - request.leg_s, last) + 1, request.step_s)
            count += len(starts)
            if count > _MOST_STARTS:
                raise ValueError(f"{request.name} has too many starts for its routes to be checked")
            yield from starts


def _cheapest_routes(
    available: Availability, request: Request, starts: Array, proof: Proof, cells: PriceList, gains: Gains
) -> Array:
    """Return the cost of the cheapest route from each of these steps.

    The programme runs backward from the contact's end, for all of them at once.
    """
    step_s = proof.cell_s
    handover_s = request.handover_s or 0
    length = request.length_s // step_s
    overlap = handover_s // step_s
    steps = np.arange(starts[0], starts[-1] + length + overlap + 1)
    spans = available.spans(request)
    names = sorted({name for (name,), _, _ in spans})
    tariffs = [gains.tariffs[available.problem.scenario.antenna_index[name]] for name in names]
    dearest_leg = max(per_second * step_s * (overlap + 1) + per_leg for per_second, per_leg in tariffs)
    largest_sum = 3 * (cells.total + dearest_leg * proof.scale) * (length + 1)
    if len(steps) * len(names) * length > _MOST_STEPS or largest_sum >= _NO_ROUTE:
        raise ValueError("the grid or the prices of a routed proof are too large to check")

    def held(resource: tuple[str, str], first: int, last: int) -> Array:
        """Return for each step the price from ``first`` steps after it until ``last`` steps after it."""
        until_first = cells.until_each(resource, (steps + first) * step_s)
        until_last = cells.until_each(resource, (steps + last) * step_s)
        return np.zeros_like(steps) + until_last - until_first

    staying, opening, handing, closing = np.zeros((4, len(names), len(steps)), np.int64)
    for nth, (name, (per_second, per_leg)) in enumerate(zip(names, tariffs, strict=True)):
        resource = "antenna", name
        before_s, after_s = available.hold(request, name, 0, 0)
        per_step = per_second * step_s * proof.scale
        in_view = np.zeros(len(steps) + overlap, bool)
        for antennas, start, end in spans:
            if antennas == (name,):
                in_view[max(start // step_s - steps[0], 0) : max(steps_up(end, step_s) - steps[0], 0)] = True
        unseen = np.cumsum(np.append(0, ~in_view))
        sees_the_overlap = unseen[overlap : overlap + len(steps)] == unseen[: len(steps)]
        handed = held(resource, 0, (after_s + handover_s) // step_s) + per_step * overlap

        staying[nth] = np.where(in_view[: len(steps)], held(resource, 0, 1) + per_step, _NO_ROUTE)
        opening[nth] = held(resource, steps_up(before_s, step_s), 0) + per_leg * proof.scale
        handing[nth] = np.where(sees_the_overlap, handed, _NO_ROUTE)
        closing[nth] = held(resource, 0, after_s // step_s)

    # Each start has a cost for the rest of its contact on each antenna, and one if it begins a leg anew.
    rest = closing[:, length : length + len(starts)]
    anew = np.full(len(starts), _NO_ROUTE if length else 0)
    for k in reversed(range(length)):
        now = slice(k, k + len(starts))
        later = slice(k + 1, k + 1 + len(starts))
        rest = np.minimum(np.minimum(rest, anew + handing[:, later]) + staying[:, now], _NO_ROUTE)
        anew = np.minimum((rest + opening[:, now]).min(axis=0), _NO_ROUTE)
    return np.asarray(anew + held(("satellite", request.satellite), 0, length)[: len(starts)])
