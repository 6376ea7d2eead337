"""For the verifier: the most that one counted request can profit."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from ttcsched.checking.certificate import RequestPrices
from ttcsched.checking.tariff import Tariff
from ttcsched.checking.verify_offers import Offers
from ttcsched.model.request import Request

_MOST_WATCHED = 8


class Option(NamedTuple):
    """A contact. ``way`` is its quota, and ``station`` is empty unless it is watched."""

    start: int
    end: int
    way: int
    station: str
    locked: bool


class State(NamedTuple):
    """What a chain has used: contacts against each quota, watched stations, and returns to those."""

    contacts: tuple[int, int] = (0, 0)
    stations: frozenset[str] = frozenset()
    repeats: int = 0

    def after(self, way: int, station: str) -> "State":
        contacts = self.contacts[0] + 1 - way, self.contacts[1] + way
        return State(contacts, self.stations | {station} - {""}, self.repeats + (station in self.stations))


Layer = dict[int, int]
"""For some options, by position, the most profit of a chain that ends with each."""


def chain_profit(
    offers: Offers, request: Request, gain: int | None, scale: int, tariffs: list[Tariff], own: RequestPrices
) -> int:
    """A contact gains ``gain``, or else its seconds. The request is credited with the most that it could owe."""
    if len(own.watched) > _MOST_WATCHED:
        raise ValueError(f"more than {_MOST_WATCHED} watched stations for {request.name} are too many to check")
    tolls, profits = dict(own.stations), dict[Option, int]()
    for antenna, start, end, way, locked in offers.contacts(request):
        held, station = offers.hold(request, antenna, start, end), offers.station_of(antenna)
        profit = (
            (end - start if gain is None else gain) * scale - tolls.get(station, 0) - sum(own.quotas[way : way + 1])
        )
        for tariff in tariffs:
            profit -= tariff.cost(("antenna", antenna), *held)
            profit -= tariff.cost(("satellite", request.satellite), start, end)
        if request.quotas[way]:
            option = Option(start, end, way, station if station in own.watched else "", locked)
            profits[option] = max(profit, profits.get(option, profit))
    # Rule 8 allows each station once, and tasks - min_stations repeats in all.
    credit = sum(tolls.values()) + (request.tasks - request.min_stations) * max(tolls.values(), default=0)
    credit += sum(price * quota for price, quota in zip(own.quotas, request.quotas, strict=False))
    # A chain that misses a locked contact is made to lose by a bonus on those that it has.
    locks = len(offers.locked(request))
    bonus = 2 * sum(map(abs, profits.values())) + 1 if locks else 0
    chains = _Chains(request, {option: profit + bonus * option.locked for option, profit in profits.items()})
    best = chains.best_of_any_length() if own.quotas else chains.best()
    if locks and 2 * best < bonus * (2 * locks - 1):
        raise ValueError(f"the locked contacts of {request.name} cannot all be kept")
    return credit + best - bonus * locks


class _Chains:
    """The chains of one request's options that keep its gaps."""

    def __init__(self, request: Request, profits: dict[Option, int]) -> None:
        self._request, self._options = request, sorted(profits)
        self._profits = [profits[option] for option in self._options]
        self._most_gap_s = math.inf if request.max_gap_s is None else request.max_gap_s
        self._first_by = math.inf if request.last_contact_end is None else request.last_contact_end + self._most_gap_s
        self._by_end = sorted(range(len(profits)), key=lambda i: self._options[i].end)
        self._ends = [self._options[i].end for i in self._by_end]

    def best(self) -> int:
        """The most profit within the quotas and rule 8. Each turn makes every chain one contact longer."""
        request, kinds = self._request, dict[tuple[int, str], list[int]]()
        for i, option in enumerate(self._options):
            kinds.setdefault((option.way, option.station), []).append(i)
        best, layers = 0, {State(): Layer()}
        while layers:
            longer: dict[State, Layer] = {}
            for (state, earlier), ((way, station), members) in product(layers.items(), kinds.items()):
                after = state.after(way, station)
                if after.contacts[way] <= request.quotas[way] and after.repeats <= request.tasks - request.min_stations:
                    self._extend(longer.setdefault(after, {}), earlier, members, may_begin=state == State())
            layers = {state: layer for state, layer in longer.items() if layer}
            best = max([best, *(max(layer.values()) for layer in layers.values())])
        return best

    def best_of_any_length(self) -> int:
        layer = Layer()
        self._extend(layer, layer, range(len(self._options)), may_begin=True)
        return max([0, *layer.values()])

    def _extend(self, layer: Layer, earlier: Layer, members: Iterable[int], may_begin: bool) -> None:
        """Let each of these options follow the best chain of ``earlier`` that ends near enough."""
        entered, window = 0, deque[tuple[int, int]]()
        for i in members:
            start = self._options[i].start
            fresh, entered = entered, bisect_right(self._ends, start - self._request.min_gap_s)
            for at in range(fresh, entered):
                if (chain := earlier.get(self._by_end[at])) is not None:
                    while window and window[-1][1] <= chain:
                        window.pop()
                    window.append((self._ends[at], chain))
            while window and start - window[0][0] > self._most_gap_s:
                window.popleft()
            so_far = ([window[0][1]] if window else []) + [0] * (may_begin and start <= self._first_by)
            if so_far:
                total = self._profits[i] + max(so_far)
                layer[i] = max(total, layer.get(i, total))
