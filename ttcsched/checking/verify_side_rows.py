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
    for_each_part: Coefficient | None = None
    extras: Mapping[tuple[str, int], int] = MappingProxyType({})
    """Those of the bill: ``fee`` with an antenna's position, or ``unused`` with a commitment's."""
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


def least_total(available: Availability, key: tuple[str | int, ...]) -> Row:
    """A request that has any seconds in its spans of one length has its least total, and no more there than fit."""
    match key:
        case (str(name), int(period), int(length_s)) if name in available.problem.request_index:
            request = available.problem.request(name)
            by_period = available.spans_by_period(request) if request.is_interval else []
            spans = by_period[period] if 0 <= period < len(by_period) else []
            if room_s := sum(length_s for _, start, end in spans if end - start == length_s > 0):
                ratio = 64 * available.demand(request, period).least_s // room_s
                return Row({name: lambda at: (at.period == period) * (ratio * (at.end - at.start == length_s) - 64)})
    raise ValueError(f"the side row least-total has no key {list(key)}")


def in_touch(available: Availability, key: tuple[str | int, ...]) -> Row:
    """A contact keeps its request in touch for its own length and one silence. So time in touch needs some seconds."""
    problem = available.problem
    request = problem.request(str(key[0])) if len(key) == 1 and key[0] in problem.request_index else None
    if request is None or not (request.elastic and request.max_silence_s):
        raise ValueError(f"the side row in-touch has no key {list(key)}")
    if request.has_recorder or request.name in problem.locked_of:
        raise ValueError(f"{request.name} can be in touch without new parts, so it has no side row in-touch")
    touch_s = available.in_touch_s(request)
    shortest_s, _ = request.contact_s
    needed_s = touch_s * shortest_s // (request.max_silence_s + shortest_s)
    if not request.every_s:  # It gets nothing, or its least total.
        needed_s = max(needed_s, request.total_s[0])
    return Row({request.name: lambda _: -1}, -needed_s * (touch_s > 0), forfeit_s=touch_s)


def after(available: Availability, key: tuple[str | int, ...]) -> Row:
    """Contacts that start between two times need one of their leader's, which ends within the lags of those times."""
    problem = available.problem
    match key:
        case (str(name), int(first), int(last)) if _is_enumerated(available, name) and problem.request(name).after:
            request = problem.request(name)
            earliest, latest = 0 if request.max_lag_s is None else first - request.max_lag_s, last - request.min_lag_s
            inherited = [c for c in earlier(problem) if c.request == request.after and earliest <= c.end <= latest]
            if _is_enumerated(available, request.after) and not inherited:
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
        case (str(name), int(first), int(last)) if _are_bundled(available, name) and _is_enumerated(available, name):
            most, own = (
                _most_starting(available, available.problem.request(name), first, last),
                _in_full(available, name),
            )
            return Row({name: lambda at: own * (first <= at.start <= last) - most})
    raise ValueError(f"the side row bundle has no key {list(key)}")


def budget(available: Availability, key: tuple[str | int, ...]) -> Row:
    """Without the counted requests that are handed over."""
    scenario, account, grid = available.problem.scenario, available.account, money_grid(available.problem.scenario)
    if key or account.left is None:
        raise ValueError("the side row budget needs a budget, and has no key")
    tariffs = {
        each.name: [int(cost * grid) for cost in own]
        for each, own in zip(scenario.antennas, scenario.tariffs, strict=True)
    }

    def second(at: Place) -> int:
        return sum(tariffs[name][0] for name in at.antennas)

    def each(at: Place) -> int:
        return sum(tariffs[name][1] for name in at.antennas)

    costs: dict[str, Coefficient] = {r.name: second for r in available.problem.requests if r.elastic}
    costs |= {
        r.name: lambda at: second(at) * (at.end - at.start) + each(at)
        for r in available.problem.requests
        if not r.is_interval
    }
    return Row(
        costs,
        math.floor(account.left * grid),
        each,
        {key: int(price * grid) for key, (price, _) in extras_of(available).items()},
    )


def cost_to_use(available: Availability, key: tuple[str | int, ...]) -> Row:
    """A request's contacts on an antenna that start between two times, or its seconds in a span, need the fee."""
    problem = available.problem
    match key:
        case (str(name), str(antenna), int(first), int(last)) if name in problem.request_index and first <= last:
            fee, request = ("fee", problem.scenario.antenna_index.get(antenna, -1)), problem.request(name)
            if fee[1] >= 0 and available.account.fees[fee[1]] and not request.handover_s:
                if request.is_interval:
                    return Row({name: lambda at: at[1:3] == (first, last)}, extras={fee: first - last}, antenna=antenna)
                most = _most_starting(available, request, first, last)
                return Row({name: lambda at: first <= at.start <= last}, extras={fee: -most}, antenna=antenna)
    raise ValueError(f"the side row cost-to-use has no key {list(key)}")


def committed(available: Availability, key: tuple[str | int, ...]) -> Row:
    """The seconds that are used and those that are billed unused come to the commitment, at the least."""
    problem = available.problem
    for nth, each in enumerate(problem.scenario.commitments):
        if key == (each.site,) and not problem.handed_over:
            names = {problem.scenario.antennas[index].name for index in each.antennas}

            def used_s(at: Place, request: Request, names: set[str] = names) -> int:
                return -len(names.intersection(at.antennas)) * (1 if request.is_interval else at.end - at.start)

            seconds = {request.name: partial(used_s, request=request) for request in problem.requests}
            return Row(seconds, -available.account.committed_s[nth], extras={("unused", nth): -1})
    raise ValueError(f"the side row committed has no key {list(key)}")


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
    """The cost of each, and how many of it there can be."""
    account, commitments = available.account, available.problem.scenario.commitments
    found = {("fee", index): (fee, 1) for index, fee in enumerate(account.fees) if fee}
    return found | {
        ("unused", nth): (each.per_second, account.committed_s[nth]) for nth, each in enumerate(commitments)
    }


def _is_enumerated(available: Availability, name: str) -> bool:
    return name in available.problem.request_index and not available.problem.request(name).is_interval


def _are_bundled(available: Availability, *names: str) -> bool:
    """In one bundle, which has no lock. With one, it can be served in part."""
    problem = available.problem
    if not set(names) <= problem.request_index.keys() or len(own := {problem.request(n).bundle for n in names}) > 1:
        return False
    members = [problem.requests[index] for index in problem.bundles.get(own.pop(), ())]
    return bool(members) and not any(map(available.locked, members))


def _in_full(available: Availability, name: str) -> int:
    """The contacts, or the seconds of an interval request, that make its full service."""
    request = available.problem.request(name)
    is_handed_over = request.is_interval and not request.elastic
    return asked(request, available.problem.scenario) * (request.duration_s if is_handed_over else 1)


def _most_starting(available: Availability, request: Request, first: int, last: int) -> int:
    """How many of its contacts can start between two times: one if none leaves room for another, or else all."""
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
