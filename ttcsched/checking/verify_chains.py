"""For the verifier: the most that one counted request can profit."""

import math
from bisect import bisect_right
from collections import deque

from ttcsched.checking.certificate import RequestPrices
from ttcsched.checking.tariff import Tariff
from ttcsched.checking.verify_offers import Offers
from ttcsched.model.request import Request

Option = tuple[int, int, int, int, bool]
"""A contact's start, end, direction, profit, and whether it is locked."""


def chain_profit(
    offers: Offers, request: Request, gain: int | None, scale: int, tariffs: list[Tariff], own: RequestPrices
) -> int:
    """A contact gains ``gain``, or else its seconds. The request is credited with the most that it could owe."""
    tolls, best = dict(own.stations), dict[tuple[int, int, int, bool], int]()
    for antenna, start, end, way, locked in offers.contacts(request):
        held = offers.hold(request, antenna, start, end)
        profit = (end - start if gain is None else gain) * scale - tolls.get(offers.station_of(antenna), 0)
        for tariff in tariffs:
            profit -= tariff.cost(("antenna", antenna), *held) + tariff.cost(
                ("satellite", request.satellite), start, end
            )
        profit -= own.quotas[way] if own.quotas else 0
        if request.quotas[way]:
            best[start, end, way, locked] = max(profit, best.get((start, end, way, locked), profit))
    options = sorted((start, end, way, profit, locked) for (start, end, way, locked), profit in best.items())
    # Rule 8 allows each station once, and tasks - min_stations repeats in all.
    credit = sum(tolls.values()) + (request.tasks - request.min_stations) * max(tolls.values(), default=0)
    credit += sum(price * quota for price, quota in zip(own.quotas, request.quotas, strict=False))
    return credit + _best_chain(request, options, len(offers.locked(request)), counted=not own.quotas)


def _best_chain(request: Request, options: list[Option], locks: int, counted: bool) -> int:
    """The most profit from contacts that keep the gaps, the locks and, if ``counted``, the quotas.

    Layer (a, d) holds, for each option, the best chain that ends with it and has exactly a ascending and d
    descending contacts. A chain that misses a locked contact is made to lose by a bonus on those that it has.
    """
    bonus = 2 * sum(abs(option[3]) for option in options) + 1 if locks else 0
    most_gap_s = math.inf if request.max_gap_s is None else request.max_gap_s
    first_by = math.inf if request.last_contact_end is None else request.last_contact_end + most_gap_s
    by_end = sorted(range(len(options)), key=lambda i: options[i][1])
    ends = [options[i][1] for i in by_end]

    def extend(layer: list[int | None], earlier: list[int | None], ways: tuple[int, ...], may_begin: bool) -> None:
        """Let each option of these directions follow the best chain of ``earlier`` that is near enough."""
        entered, window = 0, deque[tuple[int, int]]()
        for i, (start, _, way, profit, locked) in enumerate(options):
            if way not in ways:
                continue
            fresh, entered = entered, bisect_right(ends, start - request.min_gap_s) if earlier else 0
            for at in range(fresh, entered):
                if (chain := earlier[by_end[at]]) is not None:
                    while window and window[-1][1] <= chain:
                        window.pop()
                    window.append((ends[at], chain))
            while window and start - window[0][0] > most_gap_s:
                window.popleft()
            so_far = [window[0][1]] if window else []
            if so_far := so_far + [0] * (may_begin and start <= first_by):
                layer[i] = profit + bonus * locked + max(so_far)

    layers: dict[tuple[int, int], list[int | None]] = {(0, 0): []}
    for a in range(min(request.quotas[0], len(options)) + 1) if counted else ():
        for d in range(a == 0, min(request.quotas[1], len(options)) + 1):
            layers[a, d] = [None] * len(options)
            for way, before in ((0, (a - 1, d)), (1, (a, d - 1))):
                if before in layers:
                    extend(layers[a, d], layers[before], (way,), before == (0, 0))
    if not counted:  # One layer, whose chains follow its own.
        layers[0, 0] = [None] * len(options)
        extend(layers[0, 0], layers[0, 0], (0, 1), True)
    best = max([0, *(total for layer in layers.values() for total in layer if total is not None)])
    if locks and 2 * best < bonus * (2 * locks - 1):
        raise ValueError(f"the locked contacts of {request.name} cannot all be kept")
    return best - bonus * locks
