"""For the verifier: each side row, rebuilt from its key, and what the rows of one proof charge."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ttcsched.checking.certificate import Proof, SidePrice
from ttcsched.checking.verify_availability import Availability
from ttcsched.model.history import earlier
from ttcsched.model.periods import periods
from ttcsched.model.request import Request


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
            by_period = available.spans_by_period(request) if request.tracked else []
            spans = by_period[period] if 0 <= period < len(by_period) else []
            if room_s := sum(length_s for _, start, end in spans if end - start == length_s > 0):
                ratio = 64 * available.demand(request, period).least_s // room_s
                return Row({name: lambda at: (at.period == period) * (ratio * (at.end - at.start == length_s) - 64)})
    raise ValueError(f"the side row least-total has no key {list(key)}")


def after(available: Availability, key: tuple[str | int, ...]) -> Row:
    """Contacts that start between two times need one of their leader's, which ends within the lags of those times."""
    problem = available.problem
    match key:
        case (str(name), int(first), int(last)) if _is_listed(available, name) and problem.request(name).after:
            request = problem.request(name)
            earliest, latest = 0 if request.max_lag_s is None else first - request.max_lag_s, last - request.min_lag_s
            inherited = [c for c in earlier(problem) if c.request == request.after and earliest <= c.end <= latest]
            if _is_listed(available, request.after) and not inherited:
                most, locked = (
                    _most_starting(available, request, first, last),
                    {c.start for c in available.locked(request)},
                )
                return Row(
                    {
                        name: lambda at: first <= at.start <= last and at.start not in locked,
                        request.after: lambda at: -most * (earliest <= at.end <= latest),
                    }
                )
    raise ValueError(f"the side row after has no key {list(key)}")


def bundle(available: Availability, key: tuple[str | int, ...]) -> Row:
    """One member has no larger share than another. Or one that has contacts between two times is full."""
    match key:
        case (str(name), str(other)) if _are_bundled(available, name, other) and name != other:
            own, theirs = (_in_full(available, each) for each in (name, other))
            if not available.problem.request(name).spare_contacts:
                common = math.gcd(own, theirs)
                return Row({name: lambda _: theirs // common, other: lambda _: -own // common})
        case (str(name), int(first), int(last)) if _are_bundled(available, name) and _is_listed(available, name):
            most, own = (
                _most_starting(available, available.problem.request(name), first, last),
                _in_full(available, name),
            )
            return Row({name: lambda at: own * (first <= at.start <= last) - most})
    raise ValueError(f"the side row bundle has no key {list(key)}")


def _is_listed(available: Availability, name: str) -> bool:
    return name in available.problem.request_index and not available.problem.request(name).tracked


def _are_bundled(available: Availability, *names: str) -> bool:
    """In one bundle, which has no lock. With one, it can be served in part."""
    problem = available.problem
    if not set(names) <= problem.request_index.keys() or len(own := {problem.request(n).bundle for n in names}) > 1:
        return False
    members = [problem.requests[index] for index in problem.bundles.get(own.pop(), ())]
    return bool(members) and not any(map(available.locked, members))


def _in_full(available: Availability, name: str) -> int:
    """The contacts, or the seconds of a tracked request, that make its full service."""
    request = available.problem.request(name)
    return (request.total_s[1] if request.tracked else request.tasks) * periods(
        request, available.problem.scenario
    ).number


def _most_starting(available: Availability, request: Request, first: int, last: int) -> int:
    """How many of its contacts can start between two times: one if none leaves room for another, or else all."""
    starts, ends = available.times(request.name)
    within = range(bisect_left(starts, first), bisect_right(starts, last))
    if all(ends[at] + request.min_gap_s > last for at in within):
        return 1
    return (request.tasks + request.spare_contacts) * periods(request, available.problem.scenario).number


RULES: dict[str, Callable[[Availability, tuple[str | int, ...]], Row]] = {
    "least-total": least_total,
    "after": after,
    "bundle": bundle,
}


class SideCharges:
    """``allowance`` is the most that a valid schedule pays. Raises ValueError for a malformed proof."""

    def __init__(self, available: Availability, proof: Proof) -> None:
        self.allowance, self._priced = 0, defaultdict[str, list[tuple[int, Coefficient]]](list)
        self.rows: list[tuple[SidePrice, Row]] = []
        for each in proof.side_prices:
            if each.rule not in RULES or each.price < 0:
                raise ValueError(f"the side row {each.rule!r} is unknown, or has a negative price")
            row = RULES[each.rule](available, each.key)
            if not set(row.coefficients) <= set(proof.requests):
                raise ValueError(f"a side row {each.rule} has a request that is not in its proof")
            self.allowance += each.price * row.limit
            self.rows.append((each, row))
            for name, coefficient in row.coefficients.items():
                self._priced[name].append((each.price, coefficient))

    def __contains__(self, request: str) -> bool:
        return request in self._priced

    def of(self, request: str, place: Place) -> int:
        return sum(price * coefficient(place) for price, coefficient in self._priced.get(request, ()))
