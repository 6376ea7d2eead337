"""`explain`: why a request falls short, and what would gain it more."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Literal, NamedTuple

from ttcsched.checking.check import check
from ttcsched.kernels.busy import busy_time
from ttcsched.model.accounts.holds import meets
from ttcsched.model.errors import Fault, InputError, raise_faults, some, unknown
from ttcsched.model.history import with_locks_of
from ttcsched.model.objective import wanted as wanted_by
from ttcsched.model.periods import asked as asked_of
from ttcsched.model.periods import overdue_s
from ttcsched.model.problem import Problem
from ttcsched.model.records import Outage
from ttcsched.model.request import Request, members_of, unlinked
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import iso
from ttcsched.operations.offers import Negotiation, Offer
from ttcsched.operations.own_rules import rules_in_the_way, without_own_rules
from ttcsched.operations.plan import Plan
from ttcsched.operations.ties import bundle_in_the_way, lag_in_the_way
from ttcsched.operations.what_if import Most

Unit = Literal["contacts", "seconds", "megabytes"]
_UNUSED = "there is room that the schedule does not use"


class Cause(NamedTuple):
    """One cause of a shortfall, and how much is ``missing`` because of it, in the explanation's unit.

    ``unused`` means that there is room as things are, and ``budget`` that the room costs more than is left.
    A ``link`` is a lag to another request's contacts, or a bundle. The detail of a ``limit`` names it.
    """

    kind: Literal["geometry", "rules", "competition", "limit", "link", "budget", "unused"]
    missing: int
    detail: str


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """One request's shortfall. The causes add up to it, and the offers come best first."""

    request: str
    unit: Unit
    asked: int
    served: int
    causes: tuple[Cause, ...] = ()
    blockers: tuple[Contact, ...] = ()
    outages: tuple[Outage, ...] = ()
    """These and the ``blockers`` stand in the way of its fullest service, where that displaces the least."""
    offers: tuple[Offer, ...] = ()
    overdue: tuple[Cause, ...] = ()
    """The causes of the seconds for which it is silent past its ``max_silence_s``."""


def explain(problem: Problem, schedule: Schedule, requests: Iterable[str] | None = None) -> list[Explanation]:
    """Explain these requests, or by default every one that a valid schedule does not serve in full.

    The name of a request for a fleet stands for each of its satellites. No offer reaches into the past or the notice
    time, or moves a locked contact. After `replan`, pass its ``result.problem``, which has those.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=25)
    >>> first = ttcsched.explain(problem, ttcsched.construct_schedule(problem, "fifo").schedule)[0]
    >>> sum(cause.missing for cause in first.causes) == first.asked - first.served
    True
    """
    problem = with_locks_of(problem, schedule)
    raise_faults(Fault(f"is not valid: {violation}", table="schedule") for violation in check(problem, schedule))
    plan = Plan(problem, schedule)
    if requests is None:
        requests = [r.name for r in problem.requests if plan.share(r) < 1]
    named: list[Request] = []
    for name in requests:
        own = [problem.request(name)] if name in problem.request_index else members_of(name, problem.requests)
        if not own:
            raise InputError(unknown("request", name, problem.request_index))
        named += own
    return [_explain(plan, request) for request in named]


def causes_of(plan: Plan, request: Request) -> tuple[Cause, ...]:
    """Return the causes of a request's shortfall and then those of its time overdue, as `explain` gives them."""
    found, _ = _diagnosis(plan, Negotiation(plan, request.name))
    return (*found.causes, *found.overdue)


def _explain(plan: Plan, request: Request) -> Explanation:
    if plan.share(request) == 1:
        return _shortfall(plan, request)
    negotiation = Negotiation(plan, request.name)
    found, alone = _diagnosis(plan, negotiation)
    wanted: list[Contact] = []
    competing = sum(cause.missing for cause in found.causes if cause.kind in ("competition", "limit"))
    if competing or any(cause.kind == "competition" for cause in found.overdue):
        wanted = negotiation.fullest()
    if competing and plan.served(request, alone) > plan.served(request, wanted):
        wanted = alone
    return replace(
        found,
        blockers=tuple(sorted({other for contact in wanted for other in plan.blocking(contact)})),
        outages=tuple(o for o in plan.problem.scenario.outages if any(meets(plan.problem, o, c) for c in wanted)),
        offers=tuple(negotiation.offers()),
    )


def _shortfall(plan: Plan, request: Request) -> Explanation:
    unit: Unit = "contacts"
    if request.is_data:
        unit = "megabytes"
    elif request.elastic:
        unit = "seconds"
    served = plan.served(request, plan.contacts_of(request.name))
    return Explanation(request=request.name, unit=unit, asked=wanted_by(plan.problem, request), served=served)


def _diagnosis(plan: Plan, negotiation: Negotiation) -> tuple[Explanation, list[Contact]]:
    """Return a request's shortfall with its causes, and the contacts that it would have with the network to itself."""
    what_if = negotiation.what_if
    request = what_if.request
    size = partial(plan.served, request)
    found = _shortfall(plan, request)
    around = what_if.untied(negotiation.busy, request)
    ideal = what_if.alone(request)
    if request.has_recorder:  # Their fullest service is found greedily, and adding to the plan's own can give more.
        kept = what_if.around(negotiation.busy, unlinked(request), plan.contacts_of(request.name))
        around = max(around, kept, key=lambda most: size(most.contacts))
    loosest = what_if.alone(without_own_rules(request))

    # Each of these is what it could get with one more kind of obstacle taken away.
    as_things_are = max(found.served, size(around.contacts))
    by_rules = max(as_things_are, size(ideal.contacts))
    by_geometry = min(max(by_rules, size(loosest.contacts)), found.asked)

    of_limits, allowed = _limit(plan, negotiation, around, found.served)
    room = as_things_are - found.served - of_limits.missing
    of_links = _link(plan, negotiation, room)
    rules = rules_in_the_way(plan, what_if, by_rules) if by_geometry > by_rules else ""
    of_geometry = _with_amount(_windows_text(plan.problem, request), request, by_geometry, loosest)
    of_rules = _with_amount(f"alone on the network, its own {rules} allow", request, by_rules, ideal)
    of_competition = _with_amount("other contacts and outages leave room for", request, as_things_are, around)
    rest = Cause("unused", room - of_links.missing, _UNUSED)
    if not plan.can_afford(plan.contacts_of(request.name), allowed):
        rest = Cause("budget", rest.missing, "there is room, but not the money for all of it")
    causes = (
        Cause("geometry", found.asked - by_geometry, of_geometry),
        Cause("rules", by_geometry - by_rules, of_rules),
        Cause("competition", by_rules - as_things_are, of_competition),
        of_limits,
        of_links,
        rest,
    )
    overdue = _overdue(plan, negotiation) if request.max_silence_s else ()
    return replace(found, causes=tuple(cause for cause in causes if cause.missing), overdue=overdue), ideal.contacts


def _windows_text(problem: Problem, request: Request) -> str:
    now = problem.constraints.frozen_until
    windows = "its windows" if now is None else f"its past contacts and its windows after {iso(now)}"
    terms = "duration"
    if request.max_latency_s:
        terms = "rate, storage and latency"
    elif request.is_data:
        terms = "rate and storage"
    elif request.directional:
        terms = "duration and direction"
    if request.stations_at_once > 1:
        terms += f", at {request.stations_at_once} stations at once"
    return f"{windows}, of that {terms}, hold at most"


def _with_amount(words: str, request: Request, amount: int, most: Most) -> str:
    """End a sentence with an amount, and say so if more has not been ruled out."""
    unit = "contacts"
    if request.elastic:
        unit = "MB" if request.is_data else "s"
    if most.proved and not request.has_recorder:
        return f"{words} {amount} {unit}"
    return f"{words.removesuffix(' at most')} {amount} {unit}, or more: not proved"


def _limit(plan: Plan, negotiation: Negotiation, around: Most, served: int) -> tuple[Cause, list[Contact]]:
    """Return how much of the room ``around`` the others a request lacks for the limits, and what they leave it."""
    request = negotiation.what_if.request
    room = plan.served(request, around.contacts) - served
    passed = plan.limits_passed(request, around.contacts) if room > 0 and plan.problem.has(Rule.LIMITS) else []
    if not passed:
        return Cause("limit", 0, ""), around.contacts
    allowed = negotiation.what_if.limited(negotiation.busy, request).contacts
    left = min(max(plan.served(request, allowed) - served, 0), room)
    limits = "limits" if len(passed) > 1 else "limit"
    return Cause("limit", room - left, f"there is room, but it would pass the {limits} {some(passed)}"), allowed


def _link(plan: Plan, negotiation: Negotiation, room: int) -> Cause:
    """Return how much of the ``room`` that the other contacts leave a request cannot be used because of its links."""
    problem = plan.problem
    what_if = negotiation.what_if
    request = what_if.request
    if not room or not (request.bundle or request.after or what_if.ties.followed):
        return Cause("link", 0, "")

    def has_room(member: Request) -> bool:
        busy = busy_time(problem, (contact for contact in plan.schedule if contact.request != member.name))
        most = plan.what_if(member.name).untied(busy, member)
        return plan.served(member, most.contacts) == asked_of(member, problem.scenario)

    if request.bundle and not (len(problem.bundles[request.bundle]) == 1 and has_room(request)):
        return Cause("link", room, bundle_in_the_way(problem, request, has_room))
    own = plan.contacts_of(request.name)
    within_lags = what_if.around(negotiation.busy, request, own, proving=True)
    gained = plan.served(request, within_lags.contacts) - plan.served(request, own)
    missing = room - min(max(gained, 0), room)
    if missing and request.bundle:  # It gets all or nothing.
        missing = room
    return Cause("link", missing, lag_in_the_way(problem, request, what_if.ties))


def _overdue(plan: Plan, negotiation: Negotiation) -> tuple[Cause, ...]:
    """Compare ever freer services: as it is, around the others, alone, and without its own rules."""
    what_if = negotiation.what_if
    request = what_if.request
    own = plan.contacts_of(request.name)
    free = what_if.least_overdue(request, negotiation.busy)
    services = own, free, what_if.least_overdue(request), what_if.least_overdue(without_own_rules(request))
    now, around, alone, loosest = accumulate((overdue_s(request, plan.problem.scenario, s) for s in services), min)
    causes = (
        Cause("geometry", loosest, "its windows, or the contacts that it asks for, are too few or too far apart"),
        Cause("rules", alone - loosest, "its own gaps, stations, antennas or bands keep it from the passes between"),
        Cause("competition", around - alone, "other contacts and outages hold the passes between"),
        _of_free_room(plan, request, free, now - around),
    )
    return tuple(cause for cause in causes if cause.missing)


def _of_free_room(plan: Plan, request: Request, free: list[Contact], missing_s: int) -> Cause:
    """Return why a request is overdue for so much longer than it would be with these ``free`` contacts."""
    problem = plan.problem
    if problem.has(Rule.LIMITS) and (passed := plan.limits_passed(request, free)):
        return Cause("limit", missing_s, f"there is room, which these limits may keep it from: {some(passed)}")
    if problem.request_index[request.name] in problem.requests_with(Rule.LINKS):
        return Cause("link", missing_s, "there is room, which its lags or its bundle may keep it from")
    own = plan.contacts_of(request.name)
    if request.is_interval and plan.served(request, free) < plan.served(request, own):
        return Cause("unused", missing_s, f"{_UNUSED}, for less service")
    if not request.is_interval and len(free) < len(own):
        return Cause("unused", missing_s, f"{_UNUSED}, for fewer contacts")
    return Cause("unused", missing_s, _UNUSED)
