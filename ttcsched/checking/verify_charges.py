"""For the verifier: what the side rows and the recorders of one proof charge, and what they allow."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from ttcsched.checking.certificate import BRANCH, WHOLE_WORTH, Proof, RecorderPrices, SidePrice
from ttcsched.checking.verify_availability import Availability
from ttcsched.checking.verify_side_rows import RULES, Coefficient, Place, Row, extras_of
from ttcsched.model.gains import Gains
from ttcsched.model.periods import periods
from ttcsched.model.request import Request
from ttcsched.model.times import FOREVER


class PricedRecorder:
    """Whatever is sent was stored or has arrived. So the price of all that is sent is at most that of all that arrives,
    plus the most that it can hold at each rise of the price. That is the ``allowance``, in units times the proof's
    scale.
    """

    def __init__(self, available: Availability, own: RecorderPrices, gains: Gains, scale: int) -> None:
        problem, times, prices = available.problem, own.times, own.prices
        if (
            not len(times) == len(prices) > 0
            or sorted(set(times)) != list(times)
            or not 0 <= min(prices) <= max(prices) <= WHOLE_WORTH
        ):
            raise ValueError(
                f"the recorder of {own.request} needs a price from 0 to {WHOLE_WORTH} for each time, in order"
            )
        self._problem, self._own, index = problem, own, problem.request_index[own.request]
        self._recorder, self._weight, self._gains = (
            problem.recorders[index],
            gains.datum[index] * scale,
            dict[int, int](),
        )
        recorder, request = self._recorder, problem.requests[index]
        self.is_data = request.is_data
        if request.is_data:
            arrived = [-recorder.stored, *map(recorder.arrived, times[1:]), recorder.arrived(problem.scenario.end)]
            worth = sum(
                price * (later - earlier) for price, (earlier, later) in zip(prices, pairwise(arrived), strict=True)
            )
            for time, (earlier, later) in zip(times[1:], pairwise(prices), strict=True):
                worth += recorder.most_held(time) * max(later - earlier, 0)
        else:  # A contact counts in the period in which it starts.
            asks = periods(request, problem.scenario)
            edges = [0, *asks.edges[1:-1], FOREVER]
            worth = sum(asks.asked(nth) * max(self._prices(*period)) for nth, period in enumerate(pairwise(edges)))
        self._lost = math.floor(recorder.lost_while_sending * self._weight)
        self.allowance = math.ceil(self._weight * worth / WHOLE_WORTH)
        if gains.datum[index].denominator > 1:  # Its gain is rounded up to a whole unit.
            self.allowance += scale - 1
        owners = [request, *map(problem.request, request.hosts)]
        for owner in (each for each in owners if each.is_interval):
            self.allowance += sum(
                self.credit(owner, Place(c.antennas, c.start, c.end)) * c.duration_s for c in available.locked(owner)
            )

    def credit(self, owner: Request, at: Place) -> int:
        """The most that a second there gains the recorder, after its price."""
        if (speed := self._speed(owner, at)) not in self._gains:
            self._gains[speed] = math.ceil(self._weight * speed)
        gain = self._gains[speed]
        return max(gain - (gain + self._lost) * min(self._prices(at.start, at.end)) // WHOLE_WORTH, 0)

    def sending_s(self, owner: Request, at: Place) -> int:
        return self._recorder.sending_s(at.start, at.end, self._speed(owner, at), owner.name == self._own.request)

    def sending_share(self, owner: Request, at: Place) -> Fraction:
        return self._recorder.sending_share(at.start, at.end, self._speed(owner, at), owner)

    def _speed(self, owner: Request, at: Place) -> int:
        return self._recorder.speed(map(self._problem.scenario.antenna_index.__getitem__, at.antennas), owner)

    def _prices(self, start: int, end: int) -> tuple[int, ...]:
        """The first price holds before its time too."""
        return self._own.prices[
            max(bisect_right(self._own.times, start) - 1, 0) : max(bisect_left(self._own.times, end), 1)
        ]


def _row_of(available: Availability, priced: SidePrice, path: Sequence[Row]) -> Row:
    if priced.rule not in (*RULES, BRANCH) or priced.price < 0:
        raise ValueError(f"the side row {priced.rule!r} is unknown, or has a negative price")
    if priced.rule in RULES:
        return RULES[priced.rule](available, priced.key)
    match priced.key:
        case (int(depth),) if 0 <= depth < len(path):
            return path[depth]
    raise ValueError(f"the side row {BRANCH} has no key {list(priced.key)}")


class SideCharges:
    """``allowance`` is the most that a valid schedule pays. Raises ValueError for a malformed proof."""

    def __init__(self, available: Availability, proof: Proof, gains: Gains, path: Sequence[Row] = ()) -> None:
        """A leaf of a tree has the rows of its ``path`` too."""
        self._problem, names = available.problem, set(proof.requests)
        self._priced = defaultdict[tuple[str, str], list[tuple[int, Coefficient]]](list)
        self.rows: list[tuple[SidePrice, Row]] = []
        self.extra_profits = {
            key: -math.floor(cost * gains.money) * proof.scale for key, (cost, _) in extras_of(available).items()
        }
        for each in proof.side_prices:
            row = _row_of(available, each, path)
            if row.holds_for_any_subset:
                row = row._replace(coefficients={name: own for name, own in row.coefficients.items() if name in names})
            if not names >= set(row.coefficients) or (row.extras and len(names) < len(self._problem.requests)):
                raise ValueError(f"a side row {each.rule} has a request that is not in its proof")
            self.rows.append((each, row))
            for name, coefficient in row.coefficients.items():
                self._priced[name, row.antenna].append((each.price, coefficient))
            for key, amount in row.extras.items():
                self.extra_profits[key] -= each.price * amount
        self._ruling_out = [row for row in path if row.rules_out]
        self._per_part = [(each.price, row.for_each_part) for each, row in self.rows if row.for_each_part]
        self.recorders, self._fed = dict[str, PricedRecorder](), defaultdict[str, list[PricedRecorder]](list)
        stated = {each.request: each for each in proof.recorders}
        for request in (each.request for each in self._problem.recorders.values() if each.request.name in names):
            if request.name in stated and not names.issuperset(request.hosts):
                raise ValueError(f"{request.name} shares the contacts of a request that is not in its proof")
            own = stated.get(request.name) or RecorderPrices(request.name, (0,), (WHOLE_WORTH,))
            self.recorders[request.name] = PricedRecorder(available, own, gains, proof.scale)
            for name in (request.name, *request.hosts) if request.name in stated else ():
                self._fed[name].append(self.recorders[request.name])
        self._names = {name for name, _ in self._priced} | set(self._fed)
        self._names |= {name for row in self._ruling_out for name in row.coefficients}
        forfeiting = [each.key for each, row in self.rows if row.forfeit_s]
        if len(set(forfeiting)) < len(forfeiting):
            raise ValueError("a request's time in touch can be forfeited only once")
        self._in_touch_gain = [gain * proof.scale for gain in gains.in_touch_s] if forfeiting else []
        self.allowance = sum(self.allowed(each, row) for each, row in self.rows)
        self.allowance += sum(each.allowance for each in self.recorders.values())
        self.allowance += sum(max(self.extra_profits[key], 0) * most for key, (_, most) in extras_of(available).items())

    def __contains__(self, request: str) -> bool:
        return request in self._names

    def allowed(self, priced: SidePrice, row: Row) -> int:
        """Return the most that a schedule pays for a row, less what it forfeits by breaking it."""
        paid = priced.price * row.limit
        if not row.forfeit_s:
            return paid
        (name,) = row.coefficients
        return max(paid, -row.forfeit_s * self._in_touch_gain[self._problem.request_index[name]])

    def rules_out(self, request: str, place: Place) -> bool:
        """Return whether the splits above a leaf leave no schedule with this contact."""
        return any(request in row.coefficients and row.coefficients[request](place) for row in self._ruling_out)

    def of(self, request: str, place: Place) -> int:
        """For a contact, or for a second in a span."""
        rows = (each for antenna in ("", *place.antennas) for each in self._priced.get((request, antenna), ()))
        credit = sum(self.credit(each, request, place) for each in self._fed.get(request, ()))
        return sum(price * coefficient(place) for price, coefficient in rows) - credit

    def credit(self, recorder: PricedRecorder, request: str, place: Place) -> int:
        """Return what a contact of the request gains one recorder, or a second in a span.

        Each second carries the data of one recorder, so it is credited to the one that it gains most.
        """
        owner = self._problem.request(request)
        if not recorder.is_data:
            return recorder.credit(owner, place) * (1 if owner.is_interval else recorder.sending_s(owner, place))
        left_s = Fraction(1 if owner.is_interval else place.end - place.start)
        senders = [each for each in self._fed.get(request, ()) if each.is_data]
        for each in sorted(senders, key=lambda each: -each.credit(owner, place)):
            most_s = each.sending_share(owner, place) if owner.is_interval else each.sending_s(owner, place)
            taken_s = min(left_s, Fraction(most_s))
            if each is recorder:
                return math.ceil(recorder.credit(owner, place) * taken_s)
            left_s -= taken_s
        return 0

    def of_a_part(self, request: str, place: Place) -> int:
        return (
            sum(price * coefficient(place) for price, coefficient in self._per_part)
            * self._problem.request(request).elastic
        )
