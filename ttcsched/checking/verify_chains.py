"""For the verifier: the most that one counted request can profit."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import RequestPrices
from ttcsched.checking.price_list import PriceList
from ttcsched.checking.verify_availability import Availability
from ttcsched.checking.verify_charges import SideCharges
from ttcsched.checking.verify_side_rows import Place
from ttcsched.model.arrays import Array
from ttcsched.model.gains import Gains
from ttcsched.model.periods import Periods, periods, watched
from ttcsched.model.request import Request
from ttcsched.model.schedule import whole_contacts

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


class Pace(NamedTuple):
    """A chain earns ``rate`` for each second from ``due`` to ``end`` that is not overdue.

    The nth spare contact of a period earns ``extra[n]`` beside its own profit.
    """

    periods: Periods
    due: int
    end: int
    rate: int
    extra: list[int]


Layer = dict[int, int]
"""For some options, by position, the most profit of a chain that ends with each."""


def chain_profit(
    available: Availability,
    request: Request,
    gains: Gains,
    scale: int,
    price_lists: list[PriceList],
    own: RequestPrices,
    side: SideCharges,
) -> int:
    """The request is credited with the most that it could owe."""
    if request.paced and (own.quotas or own.stations):
        raise ValueError(
            f"{request.name} has periods, a longest silence or spare contacts, so its own rules can have no prices"
        )
    if len(own.watched) > _MOST_WATCHED:
        raise ValueError(f"more than {_MOST_WATCHED} watched stations for {request.name} are too many to check")
    station_prices, profits = dict(own.stations), dict[Option, int]()
    is_single = request.tasks == 1 and not (request.paced or request.last_end is not None or available.locked(request))
    by_window = is_single and request.sliding and not gains.height and sum(each.total for each in price_lists) < 2**61
    by_window &= request.name not in side
    if by_window and available.problem.scenario.windows.has_worths:
        by_window = not available.problem.worths.varies_within_a_window(request)
    contacts = _cheapest_in_each_window(available, request, price_lists) if by_window else available.contacts(request)
    # A request with locks keeps the contacts that a tree rules out, so that it has a chain in every case.
    can_lose_contacts = request.name in side and not available.locked(request)
    for antennas, start, end, way, locked in contacts:
        if can_lose_contacts and side.rules_out(request.name, Place(antennas, start, end)):
            continue
        station = available.station_of(antennas[0])
        second, each = available.gain(gains, request, antennas, start, end)
        profit = (
            (second * (end - start) + each) * scale - station_prices.get(station, 0) - sum(own.quotas[way : way + 1])
        )
        profit -= side.of(request.name, Place(antennas, start, end)) if request.name in side else 0
        for price_list in price_lists:
            for name in antennas:
                profit -= price_list.cost(("antenna", name), *available.hold(request, name, start, end))
            profit -= price_list.cost(("satellite", request.satellite), start, end)
        if request.quotas[way]:
            option = Option(start, end, way, station if station in own.watched else "", locked)
            profits[option] = max(profit, profits.get(option, profit))
    # Rule 8 allows each station once, and tasks - min_stations repeats in all.
    credit = sum(station_prices.values()) + (request.tasks - request.min_stations) * max(
        station_prices.values(), default=0
    )
    credit += sum(price * quota for price, quota in zip(own.quotas, request.quotas, strict=False))
    return credit + best_chain(available, request, profits, gains, scale, own)


def best_chain(
    available: Availability, request: Request, profits: dict[Option, int], gains: Gains, scale: int, own: RequestPrices
) -> int:
    """The most profit of a chain of these options that has all the request's locks."""
    scenario, index = available.problem.scenario, available.problem.request_index[request.name]
    (due, end), rate = watched(request, scenario), gains.in_touch_s[index] * scale
    worths = range(request.spare_contacts, 0, -1)
    extra = [(gains.spare[index] * worth - gains.contact[index]) * scale for worth in worths]
    # A chain that misses a locked contact is made to lose by a bonus on those that it has.
    locks = len(whole_contacts(request, available.locked(request)))
    bonus = (
        2 * (sum(map(abs, profits.values())) + max(map(abs, extra), default=0) * len(profits) + rate * (end - due)) + 1
    )
    profits = {option: profit + bonus * option.locked for option, profit in profits.items()}
    chains = _Chains(request, profits, Pace(periods(request, scenario), due, end, rate, extra))
    best = chains.best_of_any_length() if own.quotas else chains.best()
    if locks and 2 * best < bonus * (2 * locks - 1):
        raise ValueError(f"the locked contacts of {request.name} cannot all be kept")
    return best - bonus * locks


def _cheapest_in_each_window(
    available: Availability, request: Request, price_lists: list[PriceList]
) -> Iterator[tuple[tuple[str, ...], int, int, int, bool]]:
    """A request for one contact gains the same at every start in a window, so only the cheapest start can matter."""
    for antennas, starts, length_s, way in available.sliding_starts(request):
        holds = [(("antenna", name), *available.hold(request, name, 0, length_s)) for name in antennas]
        holds.append((("satellite", request.satellite), 0, length_s))
        cost: Array = np.zeros(len(starts), np.int64)
        for each, (resource, first_s, last_s) in product(price_lists, holds):
            cost = cost + each.until_each(resource, starts + last_s) - each.until_each(resource, starts + first_s)
        start = int(starts[cost.argmin()])
        yield antennas, start, start + length_s, way, False


class _Chains:
    """The chains of one request's options that keep its gaps."""

    def __init__(self, request: Request, profits: dict[Option, int], pace: Pace) -> None:
        self._request, self._options, self._pace = request, sorted(profits), pace
        self._profits = [profits[option] for option in self._options]
        self._most_gap_s = math.inf if request.max_gap_s is None else request.max_gap_s
        since = math.inf if request.last_end is None else max(request.last_end, request.failed_end)
        self._first_by = since + self._most_gap_s

    def best(self) -> int:
        """The most profit within the quotas and rule 8, which begin anew in each period."""
        request, by_period, ended = self._request, dict[int, dict[tuple[int, str], list[int]]](), Layer()
        for i, option in enumerate(self._options):
            kinds = by_period.setdefault(self._pace.periods.of(option.start), {})
            kinds.setdefault((option.way, option.station), []).append(i)
        for period, kinds in by_period.items():
            extras = [0] * self._pace.periods.asked(period) + self._pace.extra
            layers = {State(): dict(ended)}
            while layers:  # Each turn makes every chain one contact longer.
                longer: dict[State, Layer] = {}
                for (state, earlier), ((way, station), members) in product(layers.items(), kinds.items()):
                    after = state.after(way, station)
                    if (
                        after.contacts[way] <= request.quotas[way] + request.spare_contacts
                        and sum(after.contacts) <= len(extras)
                        and after.repeats <= request.tasks - request.min_stations
                    ):
                        extra = extras[sum(state.contacts)]
                        self._extend(longer.setdefault(after, {}), earlier, members, state == State(), extra)
                layers = {state: layer for state, layer in longer.items() if layer}
                for i, profit in (pair for layer in layers.values() for pair in layer.items()):
                    ended[i] = max(profit, ended.get(i, profit))
        return max([0, *(profit - self._pace.rate * (self._pace.end - self._due(i)) for i, profit in ended.items())])

    def best_of_any_length(self) -> int:
        layer = Layer()
        self._extend(layer, layer, range(len(self._options)), may_begin=True)
        return max([0, *layer.values()])

    def _due(self, i: int) -> int:
        """When the next contact is due after this one."""
        return min(max(self._options[i].end + (self._request.max_silence_s or 0), self._pace.due), self._pace.end)

    def _extend(self, layer: Layer, earlier: Layer, members: Iterable[int], may_begin: bool, extra: int = 0) -> None:
        """Let each of these options follow the best chain of ``earlier`` that ends near enough.

        A chain's profit counts all of the watched time, less what has been overdue before its last contact.
        """
        (_, due, end, rate, _), options = self._pace, self._options
        by_end = sorted(range(len(options)) if earlier is layer else earlier, key=lambda i: options[i].end)
        waiting, timely, late, falling_due = deque(by_end), _Window(), _Window(), deque[int]()
        for i in members:
            start, now = options[i].start, min(options[i].start, end)
            while waiting and options[waiting[0]].end <= start - self._request.min_gap_s:
                if (j := waiting.popleft()) in earlier:
                    timely.add(options[j].end, earlier[j])
                    falling_due.append(j)
            while falling_due and self._due(falling_due[0]) < now:
                j = falling_due.popleft()
                late.add(options[j].end, earlier[j] + rate * self._due(j))
            oldest = start - self._most_gap_s if start - self._most_gap_s > self._request.failed_end else -math.inf
            so_far = timely.best(max(oldest, options[falling_due[0]].end) if falling_due else math.inf)
            so_far += [profit - rate * now for profit in late.best(oldest)]
            so_far += [rate * (end - max(now, due))] * (may_begin and start <= self._first_by)
            if so_far:
                total = self._profits[i] + extra + max(so_far)
                layer[i] = max(total, layer.get(i, total))


class _Window:
    """The best of the chains that ended recently enough. They enter in the order in which they end."""

    def __init__(self) -> None:
        self._falling = deque[tuple[int, int]]()

    def add(self, end: int, profit: int) -> None:
        while self._falling and self._falling[-1][1] <= profit:
            self._falling.pop()
        self._falling.append((end, profit))

    def best(self, oldest: float) -> list[int]:
        while self._falling and self._falling[0][0] < oldest:
            self._falling.popleft()
        return [self._falling[0][1]] if self._falling else []
