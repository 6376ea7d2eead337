"""For the verifier: each side row, rebuilt from its key, and what the rows of one proof charge."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ttcsched.checking.certificate import Proof
from ttcsched.checking.verify_availability import Availability


class Place(NamedTuple):
    """A contact of a counted request, or a span of an elastic one in some period."""

    antennas: tuple[str, ...]
    start: int
    end: int
    period: int = 0


Coefficient = Callable[[Place], int]
"""That of a contact, or of each second in a span."""


class Row(NamedTuple):
    """Every valid schedule keeps the sum over these requests within the ``limit``."""

    coefficients: Mapping[str, Coefficient]
    limit: int = 0


def least_total(available: Availability, key: tuple[str | int, ...]) -> Row:
    """A request that has any seconds in its spans of one length has its least total, and no more there than fit."""
    match key:
        case (str(name), int(period), int(length_s)) if name in available.problem.request_index:
            request = available.problem.request(name)
            by_period = available.spans_by_period(request) if request.elastic else []
            spans = by_period[period] if 0 <= period < len(by_period) else []
            if room_s := sum(length_s for _, start, end in spans if end - start == length_s > 0):
                ratio = 64 * available.demand(request, period).least_s // room_s
                return Row({name: lambda at: (at.period == period) * (ratio * (at.end - at.start == length_s) - 64)})
    raise ValueError(f"the side row least-total has no key {list(key)}")


RULES: dict[str, Callable[[Availability, tuple[str | int, ...]], Row]] = {"least-total": least_total}


class SideCharges:
    """``allowance`` is the most that a valid schedule pays. Raises ValueError for a malformed proof."""

    def __init__(self, available: Availability, proof: Proof) -> None:
        self.allowance, self._priced = 0, defaultdict[str, list[tuple[int, Coefficient]]](list)
        for each in proof.side_prices:
            if each.rule not in RULES or each.price < 0:
                raise ValueError(f"the side row {each.rule!r} is unknown, or has a negative price")
            row = RULES[each.rule](available, each.key)
            if not set(row.coefficients) <= set(proof.requests):
                raise ValueError(f"a side row {each.rule} has a request that is not in its proof")
            self.allowance += each.price * row.limit
            for name, coefficient in row.coefficients.items():
                self._priced[name].append((each.price, coefficient))

    def __contains__(self, request: str) -> bool:
        return request in self._priced

    def of(self, request: str, place: Place) -> int:
        return sum(price * coefficient(place) for price, coefficient in self._priced.get(request, ()))
