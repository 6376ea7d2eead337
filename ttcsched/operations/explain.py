"""`explain`: why a request falls short, and what would gain it more."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ttcsched.checking.check import check
from ttcsched.kernels.busy import holds_of
from ttcsched.model.errors import Fault, InputError, raise_faults, unknown
from ttcsched.model.limits import MAX_PARTS
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.scenario import Outage
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import iso
from ttcsched.operations.offers import Negotiation, Offer, Plan
from ttcsched.operations.what_if import amount
from ttcsched.runtime.warm_up import warm_up


class Cause(NamedTuple):
    """``missing`` contacts, or seconds, have this cause. ``unused`` means that there is room for them as things are."""

    kind: Literal["geometry", "rules", "competition", "unused"]
    missing: int
    detail: str


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """One request's shortfall. The causes add up to it, and the offers come best first."""

    request: str
    unit: Literal["contacts", "seconds"]
    asked: int
    served: int
    causes: tuple[Cause, ...] = ()
    blockers: tuple[Contact, ...] = ()
    outages: tuple[Outage, ...] = ()
    """What stands in the way of the fullest service that displaces the least."""
    offers: tuple[Offer, ...] = ()


def explain(problem: Problem, schedule: Schedule, requests: Iterable[str] | None = None) -> list[Explanation]:
    """Explain these requests, or by default every one that a valid schedule does not serve in full.

    No offer reaches before ``problem.constraints.now`` or moves a locked contact. After `replan`, pass its
    ``result.problem``, which has both.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=25)
    >>> first = ttcsched.explain(problem, ttcsched.construct_schedule(problem, "fifo").schedule)[0]
    >>> sum(cause.missing for cause in first.causes) == first.asked - first.served
    True
    """
    raise_faults(Fault(f"is not valid: {violation}", table="schedule") for violation in check(problem, schedule))
    plan = Plan(problem, schedule)
    if requests is None:
        requests = [r.name for r in problem.requests if amount(r, plan.contacts_of(r.name)) < _asked(r)]
    requests = list(requests)
    for name in requests:
        if name not in problem.request_index:
            raise InputError(unknown("request", name, problem.request_index))
    warm_up()
    return [_explain(plan, problem.request(name)) for name in requests]


def _asked(request: Request) -> int:
    return request.duration_s if request.elastic else request.tasks


def _explain(plan: Plan, request: Request) -> Explanation:
    served, asked = amount(request, plan.contacts_of(request.name)), _asked(request)
    found = Explanation(
        request=request.name, unit="seconds" if request.elastic else "contacts", asked=asked, served=served
    )
    if served == asked:
        return found
    negotiation = Negotiation(plan, request.name)
    what_if, ideal = negotiation.what_if, negotiation.what_if.alone(request)
    as_things_are = max(served, amount(request, what_if.around(negotiation.busy, request)))
    by_rules = max(as_things_are, amount(request, ideal))
    by_geometry = max(by_rules, amount(request, what_if.alone(_without_own_rules(request))))
    unit = "s" if request.elastic else "contacts"
    limits = "duration and direction" if request.directional else "duration"
    rules = "minimum, parts, setup and antennas" if request.elastic else "gaps, stations and antennas"
    now = plan.problem.constraints.now
    windows = "its windows" if now is None else f"its past contacts and its windows after {iso(now)}"
    causes = (
        Cause(
            "geometry",
            asked - by_geometry,
            f"{windows}, of that {limits}, hold at most {by_geometry} {unit}",
        ),
        Cause("rules", by_geometry - by_rules, f"alone on the network, its own {rules} allow {by_rules} {unit}"),
        Cause(
            "competition",
            by_rules - as_things_are,
            f"other contacts and outages leave room for {as_things_are} {unit}",
        ),
        Cause("unused", as_things_are - served, "there is room that the schedule does not use"),
    )
    wanted = negotiation.fullest() if by_rules > as_things_are else []
    wanted = ideal if by_rules > max(amount(request, wanted), as_things_are) else wanted
    return replace(
        found,
        causes=tuple(cause for cause in causes if cause.missing),
        blockers=tuple(sorted({other for contact in wanted for other in plan.blocking(contact)})),
        outages=tuple(o for o in plan.problem.scenario.outages if any(_hits(plan.problem, o, c) for c in wanted)),
        offers=tuple(negotiation.offers()),
    )


def _without_own_rules(request: Request) -> Request:
    if request.elastic:
        part_s = request.duration_s // MAX_PARTS + 1
        arrays = any("+" in site for site in request.antennas)
        return replace(
            request,
            min_duration_s=part_s,
            min_part_s=part_s,
            antennas=request.antennas if arrays else (),
            bands=(),
        )
    return replace(request, min_gap_s=0, max_gap_s=None, min_stations=0, last_contact_end=None, antennas=(), bands=())


def _hits(problem: Problem, outage: Outage, contact: Contact) -> bool:
    closed = {antenna for offer in problem.scenario.resolve(outage.antenna) or [] for antenna in offer}
    return any(
        a in closed and start < outage.end and outage.start < end for a, start, end in holds_of(problem, contact)
    )
