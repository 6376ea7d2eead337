"""The terms of a gap, in whole numbers.

A valid schedule gains what it pays plus its profits. The bound is the most that any could pay plus the best profits. So
the difference is what each piece fails to profit, its *regret*, and what is priced but left unpaid, which is *idle*.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import RequestPrices, ResourcePrices
from ttcsched.checking.price_list import Resource
from ttcsched.checking.verify import Relaxed, is_packed
from ttcsched.checking.verify_availability import Availability
from ttcsched.checking.verify_packing import open_periods
from ttcsched.checking.verify_side_rows import Place, Row, extras_of
from ttcsched.model.accounts.bills import billed_failures, surcharge
from ttcsched.model.arrays import Array, union
from ttcsched.model.gains import Gains, gaining_s
from ttcsched.model.history import idle_bookings
from ttcsched.model.objective import recorder_amounts, spare_worth, spares
from ttcsched.model.periods import overdue_s, periods, watched
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, legs_by_contact, whole_contacts


class Unused(NamedTuple):
    """Priced time of an antenna or a satellite, or the slack in a side row, which has no times."""

    resource: str
    start: int | None
    end: int | None
    loss: int


class Terms:
    """Those of one proof for one schedule, in units times the proof's scale. None is below zero."""

    def __init__(
        self, available: Availability, relaxed: Relaxed, gains: Gains, rows: Mapping[str, list[Contact]]
    ) -> None:
        self._available = available
        self._relaxed = relaxed
        self._gains = gains
        self._scale = relaxed.proof.scale
        self._held: list[dict[Resource, list[tuple[int, int]]]] = [defaultdict(list), defaultdict(list)]
        self._amounts = defaultdict[str, list[tuple[Place, int]]](list)
        self._rows = rows
        self._prices = {(each.request, each.period): each for each in relaxed.proof.request_prices}
        self.requests = Counter(relaxed.requests)
        self.antennas = Counter(relaxed.antennas)
        """The regret of each."""
        for request in map(available.problem.request, relaxed.proof.requests):
            own = rows.get(request.name, [])
            self.requests[request.name] -= self._gain(request, own) * self._scale
            planned = [row for row in own if not request.is_interval or row not in available.locked(request)]
            if is_packed(request, relaxed.proof):
                self._charge_parts(request, planned)
            else:
                self._charge_chain(request, planned)
        for price, row in relaxed.side.rows:
            if row.forfeit_s:  # Such a row is about one request's own time in touch.
                (name,) = row.coefficients
                self.requests[name] += relaxed.side.allowed(price, row) - price.price * self._used(row)

    def idle(self) -> Iterator[Unused]:
        proof = self._relaxed.proof
        for priced, cell_s, held in zip((proof.lanes, proof.cells), (1, max(proof.cell_s, 1)), self._held, strict=True):
            for each in priced:
                for resource in [("antenna", name) for name in each.antennas] or [("satellite", each.satellite)]:
                    yield from _unused(resource, each, cell_s, held[resource])
        side = self._relaxed.side
        extras = self._extras()
        for price, row in side.rows:
            used = self._used(row) + sum(amount * extras[key] for key, amount in row.extras.items())
            if used < row.limit and not row.forfeit_s:
                name = f"{price.rule} of {price.key[0] if price.key else 'all'}"
                yield Unused(name, None, None, price.price * (row.limit - used))
        yield from (each for each in (*self._unspent(extras), *self._unsent(), self._surcharge()) if each.loss)

    def _used(self, row: Row) -> int:
        """Return a side row's sum over the schedule's contacts."""
        used = 0
        for name, coefficient in row.coefficients.items():
            per_part = row.for_each_part if self._available.problem.request(name).elastic else None
            own = (each for each in self._amounts[name] if row.antenna in ("", *each[0].antennas))
            used += sum(coefficient(at) * amount + (per_part(at) if per_part else 0) for at, amount in own)
        return used

    def _billed(self) -> list[Contact]:
        problem = self._available.problem
        return [
            *(row for own in self._rows.values() for row in own),
            *idle_bookings(problem),
            *billed_failures(problem),
        ]

    def _surcharge(self) -> Unused:
        """Return what the bill has that the bound does not see."""
        loss = surcharge(self._available.problem.scenario, self._billed()) * self._gains.money * self._scale
        return Unused("billing periods and least billed lengths", None, None, int(loss))

    def _extras(self) -> Counter[tuple[str, int]]:
        """Return the fees that the schedule pays, and its committed seconds that are not used."""
        scenario = self._available.problem.scenario
        used_s = Counter[int]()
        for row in self._billed():
            used_s.update(dict.fromkeys(map(scenario.antenna_index.__getitem__, row.antennas), row.duration_s))
        pairs = zip(scenario.commitments, scenario.committed_s, strict=True)
        unused_s = (max(left_s - sum(used_s[at] for at in each.antennas), 0) for each, left_s in pairs)
        return Counter({("fee", at): 1 for at in used_s} | {("unused", nth): each for nth, each in enumerate(unused_s)})

    def _unspent(self, extras: Counter[tuple[str, int]]) -> Iterator[Unused]:
        """Fees and commitments that are paid although the prices do not cover them, or unpaid although they do."""
        scenario = self._available.problem.scenario
        for (kind, nth), (_, most) in extras_of(self._available).items():
            profit = self._relaxed.side.extra_profits[kind, nth]
            site = scenario.antennas[nth].name if kind == "fee" else ""
            name = f"cost-to-use of {site}" if site else f"committed of {scenario.commitments[nth].site}"
            yield Unused(name, None, None, max(profit, 0) * most - profit * extras[kind, nth])

    def _unsent(self) -> Iterator[Unused]:
        """Data that has a price and is not sent, and time that is credited with data which is not there."""
        problem = self._available.problem
        side = self._relaxed.side
        for name, recorder in side.recorders.items():
            request = problem.request(name)
            names = [name, *request.hosts]
            credited = sum(
                side.credit(recorder, each, at) * amount for each in names for at, amount in self._amounts[each]
            )
            rows = [row for each in problem.sources_of(request) for row in self._rows.get(each, ())]
            amount = sum(recorder_amounts(problem, request, rows))
            gain = self._gains.datum[problem.request_index[name]] * amount * self._scale
            yield Unused(f"recorder of {name}", None, None, recorder.allowance + credited - math.floor(gain))

    def _gain(self, request: Request, rows: Sequence[Contact]) -> int:
        problem = self._available.problem
        gains = self._gains
        index = problem.request_index[request.name]
        due, end = watched(request, problem.scenario)
        total = gains.in_touch_s[index] * (end - due - overdue_s(request, problem.scenario, rows))
        total += sum(self._row_gain(request, row) for row in rows)
        for count in spares(problem, request, rows):
            total += gains.spare[index] * spare_worth(request, count) - gains.contact[index] * count
        if request.is_interval:  # Legs overlap, and bookings can be more than is asked.
            total -= gains.second[index] * (sum(row.duration_s for row in rows) - gaining_s(problem, request, rows))
        return total

    def _row_gain(self, request: Request, row: Contact) -> int:
        second, each = self._available.gain(self._gains, request, row.antennas, row.start, row.end)
        return second * row.duration_s + each

    def _charge_chain(self, request: Request, rows: list[Contact]) -> None:
        """Candidates pay for rows and for cells, and routes only for cells."""
        lists = (1,) if request.is_interval else (0, 1)
        paid = 0
        for contact in whole_contacts(request, rows):
            paid += self._pay(lists, ("satellite", request.satellite), contact.start, contact.end)
        for row in rows:
            paid += self._pay_antennas(lists, request, row) + self._pay_side(
                request, Place(row.antennas, row.start, row.end), 1
            )
        self.requests[request.name] += paid

    def _charge_parts(self, request: Request, rows: list[Contact]) -> None:
        """A part's gain goes to its antenna, less what it pays and what it owes its request. A leg is such a part."""
        available = self._available
        index = self._available.problem.request_index[request.name]
        demands = (
            {period: (demand, spans) for period, demand, spans in open_periods(available, request)} if rows else {}
        )
        for legs in legs_by_contact(request, rows):
            period = periods(request, available.problem.scenario).of(legs[0].start)
            demand, spans = demands[period]
            own = self._prices.get((request.name, period), RequestPrices(""))
            for leg, start in zip(legs, [legs[0].start, *(each.end for each in legs)], strict=False):
                span = next(s for s in spans if s[0] == leg.antennas and s[1] <= start and leg.end <= s[2])
                is_alone = own.alone is not None and leg.end - start > demand.wanted_s - demand.part_s
                owed = (own.alone or 0) if is_alone else own.second * (leg.end - start) + own.part
                gain = (self._row_gain(request, leg) - self._gains.second[index] * (start - leg.start)) * self._scale
                paid = self._pay_antennas((1,), request, leg) + self._pay(
                    (1,), ("satellite", request.satellite), start, leg.end
                )
                paid += self._pay_side(request, Place(*span, period), leg.end - start)
                paid += self._relaxed.side.of_a_part(request.name, Place(*span, period))
                self.requests[request.name] += gain - owed
                self.antennas[available.first_of(leg.antennas)] -= gain - owed - paid

    def _pay_antennas(self, lists: Sequence[int], request: Request, row: Contact) -> int:
        holds = ((name, self._available.hold(request, name, row.start, row.end)) for name in row.antennas)
        return sum(self._pay(lists, ("antenna", name), *hold) for name, hold in holds)

    def _pay(self, lists: Sequence[int], resource: Resource, start: int, end: int) -> int:
        for nth in lists:
            self._held[nth][resource].append((start, end))
        return sum(self._relaxed.price_lists[nth].cost(resource, start, end) for nth in lists)

    def _pay_side(self, request: Request, place: Place, amount: int) -> int:
        self._amounts[request.name].append((place, amount))
        return self._relaxed.side.of(request.name, place) * amount


def _unused(resource: Resource, priced: ResourcePrices, cell_s: int, holds: list[tuple[int, int]]) -> Iterator[Unused]:
    """Yield a term for each stretch between two holds, from its first priced second to its last."""
    start, end = union(*np.array(holds, np.int64).reshape(-1, 2).T)
    order = np.argsort(priced.times)
    times = np.array(priced.times, np.int64)[order]
    prices = np.array(priced.prices, object)[order]
    paid = np.array([0, *np.cumsum(prices)], object)

    def until(edges: Array) -> Array:
        begun = np.maximum(np.searchsorted(times, edges), 1)
        return np.asarray(
            paid[begun] * cell_s - prices[begun - 1] * np.clip(times[begun - 1] + cell_s - edges, 0, cell_s)
        )

    if len(times):
        lo = np.append(times[0], np.maximum(end, times[0]))
        hi = np.append(start, times[-1] + cell_s)
        for first, last, loss in zip(lo.tolist(), hi.tolist(), until(np.maximum(lo, hi)) - until(lo), strict=True):
            if loss:
                within = times[np.searchsorted(times, first - cell_s, side="right") : np.searchsorted(times, last)]
                name = resource[1] if resource[0] == "antenna" else f"satellite {resource[1]}"
                yield Unused(name, max(first, int(within[0])), min(last, int(within[-1]) + cell_s), int(loss))
