"""For the verifier: each side row, rebuilt from its key."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

from ttcsched.checking.verify_availability import Availability
from ttcsched.model.gains import money_grid
from ttcsched.model.history import earlier
from ttcsched.model.periods import asked, periods
from ttcsched.model.request import Request
from ttcsched.model.times import Span

_RESOLUTION = 64
"""The ratios in the rows of a least total are rounded down to 64ths."""


class Place(NamedTuple):
    """A contact of a counted request, or a span of an elastic one in some period."""

    antennas: tuple[str, ...]
    start: int
    end: int
    period: int = 0


Coefficient = Callable[[Place], int]
"""It gives the coefficient of a contact, or of each second in a span."""


class Row(NamedTuple):
    """Every valid schedule keeps the sum over these requests within the ``limit``."""

    coefficients: Mapping[str, Coefficient]
    limit: int = 0
    for_each_part: Coefficient | None = None
    extras: Mapping[tuple[str, int], int] = MappingProxyType({})
    """The coefficients of the bill's extras: ``fee`` by antenna, and ``unused`` by commitment."""
    antenna: str = ""
    """If given, all coefficients elsewhere are 0."""
    holds_for_any_subset: bool = False
    """Whether no coefficient is negative, so that a proof may leave out some of its requests."""
    rules_out: bool = False
    """Whether, besides, its limit is 0. No schedule then has a contact with a coefficient."""
    forfeit_s: int = 0
    """If this is given, a schedule may break the row. Its one request is then in touch for less time than it could be.

    It loses this many seconds if the sum is 0, and in proportion if it is not.
    """
    stretch: Span | None = None
    """If this is given, the seconds that it loses lie between these times."""


def least_total(available: Availability, key: tuple[str | int, ...]) -> Row:
    """A request that has any seconds in its spans of one length has its least total, and no more there than fit."""
    match key:
        case (str(name), int(period), int(length_s)) if name in available.problem.request_index:
            request = available.problem.request(name)
            by_period = available.spans_by_period(request) if request.is_interval else []
            spans = by_period[period] if 0 <= period < len(by_period) else []
            room_s = sum(length_s for _, start, end in spans if end - start == length_s > 0)
            if room_s:
                ratio = _RESOLUTION * available.demand(request, period).least_s // room_s

                def coefficient(at: Place) -> int:
                    if at.period != period:
                        return 0
                    return ratio * (at.end - at.start == length_s) - _RESOLUTION

                return Row({name: coefficient})
    raise ValueError(f"the side row least-total has no key {list(key)}")


def in_touch(available: Availability, key: tuple[str | int, ...]) -> Row:
    """A contact keeps its request in touch for its own length and one silence.

    So time in touch needs some seconds in all. And between two times, it needs a part in a span that is near enough.
    """
    match key:
        case (str(name),):
            request = _silent_without_parts(available, name)
            touch_s = available.in_touch_s(request)
            shortest_s, _ = request.contact_s
            needed_s = touch_s * shortest_s // ((request.max_silence_s or 0) + shortest_s)
            if not request.every_s:  # It gets nothing, or its least total.
                needed_s = max(needed_s, request.total_s[0])
            return Row({name: lambda _: -1}, -needed_s if touch_s else 0, forfeit_s=touch_s)
        case (str(name), int(first), int(last)):
            request = _silent_without_parts(available, name)
            touch_s = available.in_touch_s(request, (first, last))

            def is_near(at: Place) -> int:
                return -1 if at.start < last and first < at.end + (request.max_silence_s or 0) else 0

            limit = -1 if touch_s else 0
            return Row({name: lambda _: 0}, limit, is_near, forfeit_s=touch_s, stretch=(first, last))
    raise ValueError(f"the side row in-touch has no key {list(key)}")


def _silent_without_parts(available: Availability, name: str) -> Request:
    """Return an elastic request with a longest silence, which only new parts of its own can keep in touch."""
    problem = available.problem
    request = problem.request(name) if name in problem.request_index else None
    if request is None or not (request.elastic and request.max_silence_s):
        raise ValueError(f"{name!r} is no elastic request with a longest silence, so it has no side row in-touch")
    if request.has_recorder or name in problem.locked_of:
        raise ValueError(f"{name} can be in touch without new parts, so it has no side row in-touch")
    return request


def after(available: Availability, key: tuple[str | int, ...]) -> Row:
    """Contacts that start between two times need one of their leader's, which ends within the lags of those times."""
    problem = available.problem
    match key:
        case (str(name), int(first), int(last)) if _is_enumerated(available, name) and problem.request(name).after:
            request = problem.request(name)
            earliest = 0 if request.max_lag_s is None else first - request.max_lag_s
            latest = last - request.min_lag_s
            is_led_already = any(c.request == request.after and earliest <= c.end <= latest for c in earlier(problem))
            if _is_enumerated(available, request.after) and not is_led_already:
                most = _most_starting(available, request, first, last)
                locked_starts = {lock.start for lock in available.locked(request)}

                def follows(at: Place) -> int:
                    return first <= at.start <= last and at.start not in locked_starts

                def leads(at: Place) -> int:
                    return -most * (earliest <= at.end <= latest)

                return Row({name: follows, request.after: leads})
    raise ValueError(f"the side row after has no key {list(key)}")


def bundle(available: Availability, key: tuple[str | int, ...]) -> Row:
    """One member has no larger share than another. Or one that has contacts between two times is full."""
    match key:
        case (str(name), str(other)) if _are_bundled(available, name, other) and name != other:
            asked_by_one = _in_full(available, name)
            asked_by_other = _in_full(available, other)
            if not available.problem.request(name).spare_contacts:
                common = math.gcd(asked_by_one, asked_by_other)
                return Row({name: lambda _: asked_by_other // common, other: lambda _: -asked_by_one // common})
        case (str(name), int(first), int(last)) if _are_bundled(available, name) and _is_enumerated(available, name):
            most = _most_starting(available, available.problem.request(name), first, last)
            in_full = _in_full(available, name)
            return Row({name: lambda at: in_full * (first <= at.start <= last) - most})
    raise ValueError(f"the side row bundle has no key {list(key)}")


def budget(available: Availability, key: tuple[str | int, ...]) -> Row:
    """The bill is at most the budget. It leaves out the counted requests that are handed over."""
    problem = available.problem
    left = available.account.left
    if key or left is None:
        raise ValueError("the side row budget needs a budget, and has no key")
    grid = money_grid(problem.scenario)
    second_costs = {}
    contact_costs = {}
    for antenna, (per_second, per_contact) in zip(problem.scenario.antennas, problem.scenario.tariffs, strict=True):
        second_costs[antenna.name] = int(per_second * grid)
        contact_costs[antenna.name] = int(per_contact * grid)

    def of_a_second(at: Place) -> int:
        return sum(second_costs[name] for name in at.antennas)

    def of_a_part(at: Place) -> int:
        return sum(contact_costs[name] for name in at.antennas)

    def of_a_contact(at: Place) -> int:
        return of_a_second(at) * (at.end - at.start) + of_a_part(at)

    costs: dict[str, Coefficient] = {request.name: of_a_second for request in problem.requests if request.elastic}
    costs |= {request.name: of_a_contact for request in problem.requests if not request.is_interval}
    extras = {extra: int(price * grid) for extra, (price, _) in extras_of(available).items()}
    return Row(costs, math.floor(left * grid), of_a_part, extras)


def cost_to_use(available: Availability, key: tuple[str | int, ...]) -> Row:
    """A request's contacts on an antenna that start between two times, or its seconds in a span, need the fee."""
    problem = available.problem
    match key:
        case (str(name), str(antenna), int(first), int(last)) if name in problem.request_index and first <= last:
            request = problem.request(name)
            index = problem.scenario.antenna_index.get(antenna)
            if index is not None and available.account.fees[index] and not request.handover_s:

                def is_the_span(at: Place) -> int:
                    return (at.start, at.end) == (first, last)

                def starts_between(at: Place) -> int:
                    return first <= at.start <= last

                if request.is_interval:
                    return Row({name: is_the_span}, extras={("fee", index): first - last}, antenna=antenna)
                most = _most_starting(available, request, first, last)
                return Row({name: starts_between}, extras={("fee", index): -most}, antenna=antenna)
    raise ValueError(f"the side row cost-to-use has no key {list(key)}")


def committed(available: Availability, key: tuple[str | int, ...]) -> Row:
    """The seconds that are used and those that are billed unused come to the commitment, at the least."""
    problem = available.problem
    sites = [(commitment.site,) for commitment in problem.scenario.commitments]
    if key not in sites or problem.handed_over:
        raise ValueError(f"the side row committed has no key {list(key)}")
    nth = sites.index((str(key[0]),))
    names = {problem.scenario.antennas[index].name for index in problem.scenario.commitments[nth].antennas}

    def less_used_s(at: Place, request: Request) -> int:
        length_s = 1 if request.is_interval else at.end - at.start
        return -len(names.intersection(at.antennas)) * length_s

    seconds = {request.name: partial(less_used_s, request=request) for request in problem.requests}
    return Row(seconds, -available.account.committed_s[nth], extras={("unused", nth): -1})


def limit(available: Availability, key: tuple[str | int, ...]) -> Row:
    """A user's own limit holds for the contacts that are not locked.

    Of the interval requests it counts only the elastic ones without handovers, and of those only the seconds in a span
    that it covers entirely.
    """
    problem = available.problem
    limits = problem.limits
    if len(key) != 1 or key[0] not in limits.position:
        raise ValueError(f"the side row limit has no key {list(key)}")
    nth = limits.position[str(key[0])]

    def coefficient(at: Place, request: Request) -> int:
        amount = available.limits_used(request.name, *at[:3])[nth]
        return int(amount == at.end - at.start > 0) if request.is_interval else amount

    counted = [
        request
        for request in available.limited[nth]
        if not request.is_interval or (limits.is_time[nth] and request.elastic and not request.handover_s)
    ]
    coefficients = {request.name: partial(coefficient, request=request) for request in counted}
    return Row(coefficients, problem.limit_room[nth], holds_for_any_subset=True)


def extras_of(available: Availability) -> dict[tuple[str, int], tuple[Fraction, int]]:
    """Return the cost of each extra of the bill, and how many of it there can be."""
    account = available.account
    found = {("fee", index): (fee, 1) for index, fee in enumerate(account.fees) if fee}
    for nth, commitment in enumerate(available.problem.scenario.commitments):
        found["unused", nth] = commitment.per_second, account.committed_s[nth]
    return found


def _is_enumerated(available: Availability, name: str) -> bool:
    return name in available.problem.request_index and not available.problem.request(name).is_interval


def _are_bundled(available: Availability, *names: str) -> bool:
    """Return whether these requests are in one bundle, which has no lock. With one, it could be served in part."""
    problem = available.problem
    if not set(names) <= problem.request_index.keys():
        return False
    bundles = {problem.request(name).bundle for name in names}
    if len(bundles) > 1:
        return False
    members = [problem.requests[index] for index in problem.bundles.get(bundles.pop(), ())]
    return bool(members) and not any(map(available.locked, members))


def _in_full(available: Availability, name: str) -> int:
    """Return the contacts, or the seconds of an interval request, that make its full service."""
    request = available.problem.request(name)
    is_handed_over = request.is_interval and not request.elastic
    return asked(request, available.problem.scenario) * (request.length_s if is_handed_over else 1)


def _most_starting(available: Availability, request: Request, first: int, last: int) -> int:
    """Return how many contacts can start between two times: one if none leaves room for another, or else all."""
    starts, ends = available.times(request.name)
    within = range(bisect_left(starts, first), bisect_right(starts, last))
    if all(ends[at] + request.min_gap_s > last for at in within):
        return 1
    return (request.tasks + request.spare_contacts) * periods(request, available.problem.scenario).number


RULES: dict[str, Callable[[Availability, tuple[str | int, ...]], Row]] = {
    "least-total": least_total,
    "in-touch": in_touch,
    "after": after,
    "bundle": bundle,
    "budget": budget,
    "cost-to-use": cost_to_use,
    "committed": committed,
    "limit": limit,
}
