"""Why each change of a replan was made. A change that has no reason is undone."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from ttcsched.checking.check import check
from ttcsched.model.accounts.holds import meets
from ttcsched.model.errors import some
from ttcsched.model.history import is_known, whole_plan, windows_during
from ttcsched.model.objective import level_values, levels
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.records import Status
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import FOREVER, iso
from ttcsched.operations.changes import MOST_SHIFT_S, Changes, changes_between
from ttcsched.operations.plan import Plan
from ttcsched.operations.served_once import is_served_once

EXTENDS = "it extends the plan"
_STATUS = "its status is"
_UNBOOKED = "it is no longer booked"
_PREFERRED = {"cost": "it costs less", "elevation": "its pass is higher"}
_BROKEN = {
    "quota": "its request has all that it asks without it",
    "total": "with it, its request's time would be more than is asked, or less than the minimum",
    "min-gap": "it would be too close to another contact of its request",
    "max-gap": "it would be too far from its request's other contacts",
}


def without_needless_changes(problem: Problem, previous: Schedule, new: Schedule, worth: Fraction) -> Schedule:
    """Put back each ``previous`` contact that has room.

    A change stays if it serves more, or if it gains more than this ``worth`` in what the scenario prefers.
    """
    while True:
        contacts = _with_some_restored(problem, previous, new, worth)
        if contacts == set(new):
            return new
        restored = whole_plan(problem, contacts)
        if problem.has(Rule.TOTALS) and _is_worse(problem, restored, new):
            return new
        new = restored


def _with_some_restored(problem: Problem, previous: Schedule, new: Schedule, worth: Fraction) -> set[Contact]:
    """Return the new plan's contacts, with at most one needless change of each request undone."""
    plan = Plan(problem, new)
    contacts = set(new)
    changes = changes_between(previous, Schedule(contacts.difference(problem.locked)), None, problem)
    restored: dict[str, Contact] = {}
    for old, now in (*changes.moved, *((each, None) for each in changes.dropped)):
        if old.request in restored or not plan.can_afford([now] if now else [], [old]):
            continue
        gains = _gains(plan, old, now)
        if gains is None:
            continue
        *of_earlier_levels, of_last_level = gains
        is_needless = max(of_earlier_levels, default=0) <= 0 and of_last_level <= (worth if problem.prefer else 0)
        if is_needless and not Plan(problem, Schedule(restored.values())).blocking(old):
            contacts = contacts - {now} | {old}
            restored[old.request] = old
    return contacts


def _is_worse(problem: Problem, plan: Schedule, other: Schedule) -> bool:
    """Under a budget, or with shared contacts, changes that are needless one by one may not be so together."""
    served = slice(-1 if problem.prefer else None)
    return bool(check(problem, plan)) or level_values(problem, plan)[served] < level_values(problem, other)[served]


def with_reasons(
    problem: Problem, old: Schedule, new: Schedule, matched: Mapping[Contact, Contact], void: Mapping[Contact, Status]
) -> Changes:
    """Return the changes between two plans.

    ``matched`` has each old contact's counterpart in today's windows, and ``void`` the status of each that is off.
    """
    changes = changes_between(old, new, matched, problem)
    plan = Plan(problem, new)
    pairs = (*changes.moved, *((each, None) for each in changes.dropped))
    reasons = {was: next(_why_lost(plan, was, matched.get(was), now, was in old.booked)) for was, now in pairs}
    reasons |= {was: f"{_STATUS} {void[was]}" for was in reasons.keys() & void.keys()}
    lost = {contact: "lost" for contact in changes.dropped if is_known(problem, contact)}
    lost |= dict.fromkeys(problem.constraints.failed, "failed")
    last_end = end_of(old)
    for contact in changes.added:
        reasons[contact] = _why_added(problem, contact, lost, last_end)
    return replace(changes, reasons=reasons)


def is_off_already(reason: str) -> bool:
    """Return whether a contact was dropped because its provider no longer holds it, so nobody need cancel it."""
    return reason.startswith((_STATUS, _UNBOOKED))


def end_of(schedule: Schedule) -> int:
    """Return when the last planned contact ends. Bookings may lie far beyond that."""
    return max((contact.end for contact in schedule if contact not in schedule.booked), default=0)


def _why_added(problem: Problem, contact: Contact, lost: dict[Contact, str], last_end: int) -> str:
    """Return the reason for a new contact. One that it makes up for leaves ``lost``, so that no other is said to."""
    if contact in problem.booked:
        return "it is booked"
    request = problem.request(contact.request)
    is_in_new_time = contact.start >= (problem.scenario.carried.previous_end or FOREVER)
    if is_in_new_time and not (request.every_s or is_served_once(request)):
        return EXTENDS
    period = periods(request, problem.scenario).of
    for other in (each for each in reversed(list(lost)) if each.request == contact.request):
        if other.start >= problem.scenario.start and period(other.start) == period(contact.start):
            return f"it makes up for the {lost.pop(other)} contact of {iso(other.start)}"
    return EXTENDS if is_in_new_time or contact.start >= last_end else "its request fell short, and there is room"


def _why_lost(plan: Plan, was: Contact, today: Contact | None, now: Contact | None, was_booked: bool) -> Iterator[str]:
    """Yield the reasons for the loss of a contact, the most pressing first.

    The contact ``was`` would lie at ``today`` in the present windows, and has moved to ``now``.
    """
    problem = plan.problem
    contact = today or was
    carried = problem.scenario.carried
    if was.request in carried.had and was.request not in problem.request_index:
        yield "its request has been served"
    if not is_known(problem, was):
        yield "the scenario no longer has its request or its antenna"
    if was.end == carried.previous_end and _was_cut_short(problem, was, today, now):
        yield "the horizon has moved, and no longer cuts its pass short"
    if was_booked and today is None:
        yield _UNBOOKED
    yield from (f"it meets {outage}" for outage in problem.scenario.outages if meets(problem, outage, contact))
    blocking = plan.blocking(contact)
    yield from (f"it gives way to the booking {each}" for each in blocking if each in problem.booked)
    if today is None:
        yield f"its pass is gone, is filtered out, or has shifted by more than {MOST_SHIFT_S} s"
    restored = {*plan.contacts_of(was.request), contact} - {now}
    if problem.has(Rule.LIMITS) and (passed := plan.limits_passed(problem.request(was.request), restored)):
        yield f"it would pass the limit {some(passed, 2)}"
    if blocking:
        yield f"it gives way to {some(map(str, blocking), 2)}"
    if problem.request_index[was.request] in problem.requests_with(Rule.LINKS):
        yield "it goes with its leader, its followers or its bundle"
    if not plan.can_afford([now] if now else [], [contact]):
        yield "the budget does not cover it beside the others"
    for level, gain in zip(levels(problem), _gains(plan, contact, now) or (), strict=False):
        if gain > 0:
            yield _PREFERRED.get(level.measure, "the new contact serves its request better")
    for violation in plan.what_if(was.request).breaks(problem.request(was.request), restored):
        yield _BROKEN.get(violation.rule, violation.message)
    yield "it goes with the other changes, which cannot all be undone without a loss"


def _was_cut_short(problem: Problem, was: Contact, today: Contact | None, now: Contact | None) -> bool:
    """Return whether a contact has changed because its pass reaches past the time at which it ended."""
    if now and now.antennas == was.antennas and now.start < was.end < now.end:
        return True
    if today is not None or not is_known(problem, was):
        return False
    return any(window.end > was.end for window in windows_during(problem, problem.windows, was))


def _gains(plan: Plan, old: Contact, new: Contact | None) -> list[Fraction] | None:
    """Return what each level has from ``new`` in place of ``old``, or None if that cannot simply be put back."""
    problem = plan.problem
    own = plan.contacts_of(old.request)
    before = sorted({*own, old} - {new})
    if problem.request_index[old.request] in problem.requests_with(Rule.LINKS) or plan.blocking(old):
        return None
    if plan.what_if(old.request).breaks(problem.request(old.request), before):
        return None
    request = problem.request(old.request)
    sources = (problem.sources_of(each.request) for each in problem.recorders.values())
    tied = set[str]().union(*(names for names in sources if request.name in names)) - {request.name}
    others = [contact for name in tied for contact in plan.contacts_of(name)]
    values = (level_values(problem, Schedule([*contacts, *others])) for contacts in (own, before))
    return [now - then for now, then in zip(*values, strict=True)]
