"""For the verifier: the most that one counted request can profit."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import RequestPrices
from ttcsched.checking.price_list import PriceList
from ttcsched.checking.verify_availability import Availability, Possible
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
Kinds = dict[tuple[int, str], list[int]]
"""For a quota and a watched station, the positions of the options."""


def chain_profit(
    available: Availability,
    request: Request,
    gains: Gains,
    scale: int,
    price_lists: list[PriceList],
    own: RequestPrices,
    side: SideCharges,
) -> int:
    """Return the profit of a request's best chain, plus the most that it could owe for its own rules."""
    if request.paced and (own.quotas or own.stations):
        raise ValueError(
            f"{request.name} has periods, a longest silence or spare contacts, so its own rules can have no prices"
        )
    if len(own.watched) > _MOST_WATCHED:
        raise ValueError(f"more than {_MOST_WATCHED} watched stations for {request.name} are too many to check")
    station_prices = dict(own.stations)
    has_side_rows = request.name in side
    # A request with locks keeps the contacts that a tree rules out, so that it has a chain in every case.
    can_lose_contacts = has_side_rows and not available.locked(request)
    if not has_side_rows and _only_the_cheapest_start_matters(available, request, gains, price_lists):
        contacts = _cheapest_in_each_window(available, request, price_lists)
    else:
        contacts = available.contacts(request)

    profits: dict[Option, int] = {}
    for antennas, start, end, way, locked in contacts:
        place = Place(antennas, start, end)
        if not request.quotas[way] or (can_lose_contacts and side.rules_out(request.name, place)):
            continue
        station = available.station_of(antennas[0])
        per_second, per_contact = available.gain(gains, request, antennas, start, end)
        profit = (per_second * (end - start) + per_contact) * scale
        profit -= _cost_of_holds(available, request, place, price_lists)
        profit -= station_prices.get(station, 0)
        if own.quotas:
            profit -= own.quotas[way]
        if has_side_rows:
            profit -= side.of(request.name, place)
        option = Option(start, end, way, station if station in own.watched else "", locked)
        profits[option] = max(profit, profits.get(option, profit))
    return _most_owed(request, own) + best_chain(available, request, profits, gains, scale, own)


def _cost_of_holds(available: Availability, request: Request, at: Place, price_lists: list[PriceList]) -> int:
    cost = 0
    for price_list in price_lists:
        cost += price_list.cost(("satellite", request.satellite), at.start, at.end)
        for name in at.antennas:
            cost += price_list.cost(("antenna", name), *available.hold(request, name, at.start, at.end))
    return cost


def _most_owed(request: Request, own: RequestPrices) -> int:
    """Return the most that a valid chain pays for its quotas and its stations.

    Rule 8 allows each station once, and tasks - min_stations returns in all.
    """
    of_stations = dict(own.stations).values()
    returns = request.tasks - request.min_stations
    of_quotas = sum(price * quota for price, quota in zip(own.quotas, request.quotas, strict=False))
    return of_quotas + sum(of_stations) + returns * max(of_stations, default=0)


def best_chain(
    available: Availability, request: Request, profits: dict[Option, int], gains: Gains, scale: int, own: RequestPrices
) -> int:
    """Return the most profit of a chain of these options that has all the request's locks."""
    scenario = available.problem.scenario
    index = available.problem.request_index[request.name]
    due, end = watched(request, scenario)
    rate = gains.in_touch_s[index] * scale
    worths = range(request.spare_contacts, 0, -1)
    extra = [(gains.spare[index] * worth - gains.contact[index]) * scale for worth in worths]

    # A chain that misses a locked contact is made to lose by a bonus on those that it has.
    locks = len(whole_contacts(request, available.locked(request)))
    largest_extra = max(map(abs, extra), default=0)
    largest_profit = sum(map(abs, profits.values())) + largest_extra * len(profits) + rate * (end - due)
    bonus = 2 * largest_profit + 1
    profits = {option: profit + bonus * option.locked for option, profit in profits.items()}

    chains = _Chains(request, profits, Pace(periods(request, scenario), due, end, rate, extra))
    best = chains.best_of_any_length() if own.quotas else chains.best()
    if locks and 2 * best < bonus * (2 * locks - 1):
        raise ValueError(f"the locked contacts of {request.name} cannot all be kept")
    return best - bonus * locks


def _only_the_cheapest_start_matters(
    available: Availability, request: Request, gains: Gains, price_lists: list[PriceList]
) -> bool:
    """Return whether a request asks for one sliding contact, which gains the same at every start in a window."""
    problem = available.problem
    is_single = request.tasks == 1 and not (request.paced or request.last_end is not None or available.locked(request))
    fits_64_bits = sum(each.total for each in price_lists) < 2**61
    if not (is_single and request.sliding and fits_64_bits) or gains.height:
        return False
    return not (problem.scenario.windows.has_worths and problem.worths.varies_within_a_window(request))


def _cheapest_in_each_window(
    available: Availability, request: Request, price_lists: list[PriceList]
) -> Iterator[Possible]:
    """Yield the contact that pays least in each window."""
    for antennas, starts, length_s, way in available.sliding_starts(request):
        holds = [(("antenna", name), *available.hold(request, name, 0, length_s)) for name in antennas]
        holds.append((("satellite", request.satellite), 0, length_s))
        cost: Array = np.zeros(len(starts), np.int64)
        for each, (resource, first_s, last_s) in product(price_lists, holds):
            cost = cost + each.until_each(resource, starts + last_s) - each.until_each(resource, starts + first_s)
        start = int(starts[cost.argmin()])
        yield Possible(antennas, start, start + length_s, way, False)


class _Chains:
    """The chains of one request's options that keep its gaps."""

    def __init__(self, request: Request, profits: dict[Option, int], pace: Pace) -> None:
        self._request = request
        self._pace = pace
        self._options = sorted(profits)
        self._profits = [profits[option] for option in self._options]
        self._most_gap_s = math.inf if request.max_gap_s is None else request.max_gap_s
        since = math.inf if request.last_end is None else max(request.last_end, request.derived.failed_end)
        self._first_by = since + self._most_gap_s

    def best(self) -> int:
        """Return the most profit within the quotas and rule 8, which begin anew in each period."""
        by_period: dict[int, Kinds] = {}
        for i, option in enumerate(self._options):
            kinds = by_period.setdefault(self._pace.periods.of(option.start), {})
            kinds.setdefault((option.way, option.station), []).append(i)

        ended = Layer()
        for period, kinds in by_period.items():
            extras = [0] * self._pace.periods.asked(period) + self._pace.extra
            layers = {State(): dict(ended)}
            while layers := self._one_longer(layers, kinds, extras):
                for layer in layers.values():
                    for i, profit in layer.items():
                        ended[i] = max(profit, ended.get(i, profit))
        after_last_silence = [profit - self._pace.rate * (self._pace.end - self._due(i)) for i, profit in ended.items()]
        return max([0, *after_last_silence])

    def _one_longer(self, layers: dict[State, Layer], kinds: Kinds, extras: list[int]) -> dict[State, Layer]:
        """Give every chain one more contact of a period, whose nth earns ``extras[n]`` beside its own profit."""
        request = self._request
        longer: dict[State, Layer] = {}
        for (state, earlier), ((way, station), members) in product(layers.items(), kinds.items()):
            after = state.after(way, station)
            keeps_quota = after.contacts[way] <= request.quotas[way] + request.spare_contacts
            keeps_stations = after.repeats <= request.tasks - request.min_stations
            if keeps_quota and keeps_stations and sum(after.contacts) <= len(extras):
                extra = extras[sum(state.contacts)]
                self._extend(longer.setdefault(after, {}), earlier, members, state == State(), extra)
        return {state: layer for state, layer in longer.items() if layer}

    def best_of_any_length(self) -> int:
        layer = Layer()
        self._extend(layer, layer, range(len(self._options)), may_begin=True)
        return max([0, *layer.values()])

    def _due(self, i: int) -> int:
        """Return when the next contact is due after this option."""
        return min(max(self._options[i].end + (self._request.max_silence_s or 0), self._pace.due), self._pace.end)

    def _extend(self, layer: Layer, earlier: Layer, members: Iterable[int], may_begin: bool, extra: int = 0) -> None:
        """Let each of these options follow the best chain of ``earlier`` that ends near enough.

        A chain's profit counts all of the watched time, less what has been overdue before its last contact.
        """
        pace = self._pace
        options = self._options
        candidates = range(len(options)) if earlier is layer else earlier
        waiting = deque(sorted(candidates, key=lambda i: options[i].end))
        falling_due = deque[int]()
        timely = _Window()
        late = _Window()
        for i in members:
            start = options[i].start
            heard = min(start, pace.end)
            while waiting and options[waiting[0]].end <= start - self._request.min_gap_s:
                j = waiting.popleft()
                if j in earlier:
                    timely.add(options[j].end, earlier[j])
                    falling_due.append(j)
            while falling_due and self._due(falling_due[0]) < heard:
                j = falling_due.popleft()
                late.add(options[j].end, earlier[j] + pace.rate * self._due(j))

            oldest_end = start - self._most_gap_s
            # The greatest gap counts from the end of a failed contact.
            if oldest_end <= self._request.derived.failed_end:
                oldest_end = -math.inf
            first_timely_end = options[falling_due[0]].end if falling_due else math.inf
            so_far = timely.best(max(oldest_end, first_timely_end))
            so_far += [profit - pace.rate * heard for profit in late.best(oldest_end)]
            if may_begin and start <= self._first_by:
                so_far.append(pace.rate * (pace.end - max(heard, pace.due)))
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
