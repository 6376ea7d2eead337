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
from ttcsched.model.times import FOREVER, steps_up


class PricedRecorder:
    """One recorder at a proof's prices.

    Whatever is sent was stored or has arrived. So the price of all that is sent is at most that of all that arrives,
    plus the most that it can hold at each rise of the price. That is the ``allowance``, in units times the proof's
    scale.
    """

    def __init__(self, available: Availability, own: RecorderPrices, gains: Gains, scale: int) -> None:
        _require_well_formed(own)
        problem = available.problem
        index = problem.request_index[own.request]
        request = problem.requests[index]
        self._problem = problem
        self._own = own
        self._recorder = problem.recorders[index]
        self._weight = gains.datum[index] * scale
        self._gain_by_speed: dict[int, int] = {}
        self._lost = math.floor(self._recorder.lost_while_sending * self._weight)
        self.is_data = request.is_data

        worth = self._worth_of_data() if request.is_data else self._worth_of_seconds(request)
        self.allowance = math.ceil(self._weight * worth / WHOLE_WORTH)
        if gains.datum[index].denominator > 1:  # Its gain is rounded up to a whole unit.
            self.allowance += scale - 1
        for owner in (request, *map(problem.request, request.hosts)):
            if not owner.is_interval:
                continue
            for lock in available.locked(owner):
                self.allowance += self.credit(owner, Place(lock.antennas, lock.start, lock.end)) * lock.duration_s

    def _worth_of_data(self) -> int:
        """Return the price of all that arrives, and of what the recorder can carry over each rise of the price."""
        recorder = self._recorder
        prices = self._own.prices
        changes = self._own.times[1:]
        arrived = [-recorder.stored, *map(recorder.arrived, changes), recorder.arrived(self._problem.scenario.end)]
        worth = 0
        for price, (earlier, later) in zip(prices, pairwise(arrived), strict=True):
            worth += price * (later - earlier)
        for time, (earlier, later) in zip(changes, pairwise(prices), strict=True):
            worth += recorder.most_held(time) * max(later - earlier, 0)
        return worth

    def _worth_of_seconds(self, request: Request) -> int:
        """Return the highest price of all that each period asks. A contact counts in the period in which it starts."""
        own = periods(request, self._problem.scenario)
        edges = [0, *own.edges[1:-1], FOREVER]
        return sum(own.asked(nth) * max(self._prices(*period)) for nth, period in enumerate(pairwise(edges)))

    def credit(self, owner: Request, at: Place) -> int:
        """Return the most that a second there gains the recorder, after its price."""
        speed = self._speed(owner, at)
        if speed not in self._gain_by_speed:
            self._gain_by_speed[speed] = math.ceil(self._weight * speed)
        gain = self._gain_by_speed[speed]
        lowest_price = min(self._prices(at.start, at.end))
        return max(gain - (gain + self._lost) * lowest_price // WHOLE_WORTH, 0)

    def sending_s(self, owner: Request, at: Place) -> int:
        return self._recorder.sending_s(at.start, at.end, self._speed(owner, at), owner.name == self._own.request)

    def sending_share(self, owner: Request, at: Place) -> Fraction:
        return self._recorder.sending_share(at.start, at.end, self._speed(owner, at), owner)

    def _speed(self, owner: Request, at: Place) -> int:
        return self._recorder.speed(map(self._problem.scenario.antenna_index.__getitem__, at.antennas), owner)

    def _prices(self, start: int, end: int) -> tuple[int, ...]:
        """Return the prices that hold between two times. The first of all holds before its time too."""
        first = max(bisect_right(self._own.times, start) - 1, 0)
        after_last = max(bisect_left(self._own.times, end), 1)
        return self._own.prices[first:after_last]


def _require_well_formed(own: RecorderPrices) -> None:
    has_times = len(own.times) == len(own.prices) > 0 and sorted(set(own.times)) == list(own.times)
    if not (has_times and all(0 <= price <= WHOLE_WORTH for price in own.prices)):
        raise ValueError(f"the recorder of {own.request} needs a price from 0 to {WHOLE_WORTH} for each time, in order")


def _priced_recorders(available: Availability, proof: Proof, gains: Gains) -> dict[str, PricedRecorder]:
    """Return the recorders of a proof's requests. One that has no prices there pays all its gain."""
    names = set(proof.requests)
    stated = {each.request: each for each in proof.recorders}
    found = {}
    for recorder in available.problem.recorders.values():
        request = recorder.request
        if request.name not in names:
            continue
        if request.name in stated and not names.issuperset(request.hosts):
            raise ValueError(f"{request.name} shares the contacts of a request that is not in its proof")
        own = stated.get(request.name) or RecorderPrices(request.name, (0,), (WHOLE_WORTH,))
        found[request.name] = PricedRecorder(available, own, gains, proof.scale)
    return found


def _priced_rows(available: Availability, proof: Proof, path: Sequence[Row]) -> list[tuple[SidePrice, Row]]:
    """Return each side price with its row, which must hold for the proof's requests by themselves."""
    names = set(proof.requests)
    has_all_requests = len(names) == len(available.problem.requests)
    found = []
    for priced in proof.side_prices:
        row = _row_of(available, priced, path)
        if row.holds_for_any_subset:
            row = row._replace(coefficients={name: own for name, own in row.coefficients.items() if name in names})
        if not names.issuperset(row.coefficients) or (row.extras and not has_all_requests):
            raise ValueError(f"a side row {priced.rule} has a request that is not in its proof")
        _require_the_right_unit(available, proof, priced, row)
        found.append((priced, row))
    _require_no_second_forfeit([row for _, row in found if row.forfeit_s])
    return found


def _require_the_right_unit(available: Availability, proof: Proof, priced: SidePrice, row: Row) -> None:
    """Raise ValueError for a row that would charge a counted request with handovers in the wrong unit.

    Such a request pays by the second if it is packed, as a rule's row asks. If it is routed, then it pays by the
    contact, as a split's row asks.
    """
    for request in map(available.problem.request, row.coefficients):
        if request.is_interval and not request.elastic and proof.routed != (priced.rule == BRANCH):
            raise ValueError(f"in this proof, the side row {priced.rule} cannot count the contacts of {request.name}")


def _require_no_second_forfeit(rows: list[Row]) -> None:
    """Raise ValueError if a request has two rows for its whole time in touch, or rows for stretches that overlap."""
    wholes = [name for row in rows if row.stretch is None for name in row.coefficients]
    stretches = sorted((name, *row.stretch) for row in rows if row.stretch for name in row.coefficients)
    overlaps = (name == other and start < end for (name, _, end), (other, start, _) in pairwise(stretches))
    if len(set(wholes)) < len(wholes) or any(overlaps):
        raise ValueError("a request's time in touch can be forfeited only once")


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
    """What the side rows and the recorders of one proof charge. Its ``allowance`` is the most that a schedule pays."""

    def __init__(self, available: Availability, proof: Proof, gains: Gains, path: Sequence[Row] = ()) -> None:
        """A leaf of a tree has the rows of its ``path`` too. Raise ValueError if the proof is malformed."""
        self._problem = available.problem
        self._gains = gains
        self._scale = proof.scale
        self.rows = _priced_rows(available, proof, path)
        self.recorders = _priced_recorders(available, proof, gains)
        self._ruling_out = [row for row in path if row.rules_out]

        self._priced = defaultdict[tuple[str, str], list[tuple[int, Coefficient]]](list)
        """For a request and an antenna, or no antenna, the price and the coefficient of each row."""
        self._per_part = defaultdict[str, list[tuple[int, Coefficient]]](list)
        """For a request, the same for the rows that count its parts."""
        for priced, row in self.rows:
            for name, coefficient in row.coefficients.items():
                self._priced[name, row.antenna].append((priced.price, coefficient))
                if row.for_each_part:
                    self._per_part[name].append((priced.price, row.for_each_part))

        self._fed = defaultdict[str, list[PricedRecorder]](list)
        """For a request, the recorders with prices that its contacts empty."""
        stated = {each.request for each in proof.recorders}
        for name, recorder in self.recorders.items():
            if name in stated:
                for owner in (name, *self._problem.request(name).hosts):
                    self._fed[owner].append(recorder)

        self._names = {name for name, _ in self._priced} | set(self._fed)
        self._names |= {name for row in self._ruling_out for name in row.coefficients}

        extras = extras_of(available)
        self.extra_profits = {key: -math.floor(cost * gains.money) * proof.scale for key, (cost, _) in extras.items()}
        for priced, row in self.rows:
            for key, amount in row.extras.items():
                self.extra_profits[key] -= priced.price * amount

        self._taken_per_second: dict[str, int] = {}
        """How much of the gain of a second in touch each request's row for its whole time has used up."""
        for priced, row in self.rows:
            if row.forfeit_s and row.stretch is None:
                (name,) = row.coefficients
                self._taken_per_second[name] = steps_up(priced.price * -row.limit, row.forfeit_s)

        self.allowance = sum(self.allowed(priced, row) for priced, row in self.rows)
        self.allowance += sum(recorder.allowance for recorder in self.recorders.values())
        self.allowance += sum(max(self.extra_profits[key], 0) * most for key, (_, most) in extras.items())

    def __contains__(self, request: str) -> bool:
        return request in self._names

    def allowed(self, priced: SidePrice, row: Row) -> int:
        """Return the most that a schedule pays for a row, less what it forfeits by breaking it."""
        paid = priced.price * row.limit
        if not row.forfeit_s:
            return paid
        (name,) = row.coefficients
        per_second = self._gains.in_touch_s[self._problem.request_index[name]] * self._scale
        if row.stretch:
            per_second = max(per_second - self._taken_per_second.get(name, 0), 0)
        return max(paid, -row.forfeit_s * per_second)

    def rules_out(self, request: str, place: Place) -> bool:
        """Return whether the splits above a leaf leave no schedule with this contact."""
        return any(request in row.coefficients and row.coefficients[request](place) for row in self._ruling_out)

    def of(self, request: str, place: Place) -> int:
        """Return what a contact pays, or a second in a span."""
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
        """Return what each part in a span pays, whatever its length."""
        if not self._problem.request(request).elastic:
            return 0
        return sum(price * coefficient(place) for price, coefficient in self._per_part.get(request, ()))
