"""Which contacts of an old plan a replan may not touch: the past, the notice time, the locks and the bookings."""

from collections.abc import Collection
from dataclasses import replace
from itertools import takewhile

from ttcsched.checking.check import antenna_holds, one_contact_per_satellite
from ttcsched.model.accounts.holds import meets
from ttcsched.model.bookings import Bookings, warn_of_refusals
from ttcsched.model.errors import some, warn
from ttcsched.model.history import has_begun, is_known, starting_before, with_all_legs
from ttcsched.model.objective import amount_s
from ttcsched.model.periods import by_period, periods
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact
from ttcsched.operations.changes import MOST_SHIFT_S, match_contacts


def without_forgotten(problem: Problem, schedule: Schedule) -> Schedule:
    """Leave out what ended before the horizon, for a request or an antenna that is gone. That is no change of plan."""
    gone = {c for c in schedule if c.end <= problem.scenario.start and not is_known(problem, c)}
    failed = frozenset(contact for contact in schedule.failed if is_known(problem, contact))
    if ahead := sorted(c for c in failed if c.start >= (problem.constraints.frozen_until or 0)):
        warn(
            f"what lies ahead cannot have failed, and may be planned again; give an outage: {some(map(str, ahead), 3)}"
        )
    if gone:
        listed = some(map(str, sorted(gone)), 3)
        warn(
            f"left out contacts from before the horizon, whose request or antenna the scenario no longer has: {listed}"
        )
    return replace(
        schedule,
        contacts=tuple(contact for contact in schedule if contact not in gone),
        failed=failed.difference(ahead),
    )


def inherited(
    problem: Problem, schedule: Schedule, locked: Collection[Contact], present: Constraints
) -> tuple[Constraints, dict[Contact, Contact]]:
    """What a new plan must keep, and the counterpart of each old contact in today's windows or bookings."""
    now, frozen = present.now or 0, max(present.frozen_until or 0, problem.scenario.start)
    old = {contact for contact in (*schedule, *locked) if contact not in schedule.failed}
    known = sorted(contact for contact in old if is_known(problem, contact))

    def bookings() -> Bookings:
        return Bookings(problem.requests, problem.scenario, problem.windows)

    settled = bookings().among([*sorted(schedule.failed), *(each for each in known if each.start < frozen)])
    booked = {*settled.values(), *(c for c in schedule.booked.intersection(known) if c.start < now)} - schedule.failed
    confirmed = bookings().confirmed(planned := [each for each in known if each not in booked], settled)
    old -= {*booked, *confirmed.values(), *(each for each in known if each.request not in problem.request_index)}
    kept, matched = _kept_and_matched(problem, old, old.intersection(locked), now, frozen)
    placed = (placing := bookings()).place(kept | booked, settled, planned)
    # Even within the notice time, a contact gives way to a booking that needs its antenna or its satellite.
    if soon := _in_the_way(problem, {c for c in kept if c.start >= now and c not in locked}, placed.values()):
        kept -= with_all_legs(problem, soon, kept)
        placed = (placing := bookings()).place(kept | booked, settled, planned)
    warn_of_refusals(placing.refusals)
    matched |= _shortened(problem, matched, {*kept, *booked, *placed.values()})
    matched |= {contact: placed[booking] for booking, contact in confirmed.items()}
    # Nothing can take the place of what is lost before the plan can change, so the greatest gap counts from its end.
    lost = (
        c for c in known if c.start < frozen and c in old - kept and problem.request(c.request).max_gap_s is not None
    )
    failed, booked = tuple(sorted({*schedule.failed, *lost})), booked.union(placed.values())
    return replace(present, locked=tuple(sorted(kept)), failed=failed, booked=tuple(sorted(booked))), matched


def _kept_and_matched(
    problem: Problem, old: set[Contact], locked: set[Contact], now: int, frozen: int
) -> tuple[set[Contact], dict[Contact, Contact]]:
    """The contacts that stay, and the counterpart in today's windows of each contact that lies ahead."""
    past = starting_before(problem, old, max(now, problem.scenario.start))
    soon = {c for c in starting_before(problem, old, frozen) if is_known(problem, c)}.difference(past)
    matched = match_contacts(problem, ahead := old.difference(past, soon))
    kept = _whole(problem, [contact for contact in past if is_known(problem, contact)], now)
    kept |= {matched.get(contact, contact) for contact in with_all_legs(problem, locked, old) & ahead}
    planned = [*soon, *matched.values()]
    begun = with_all_legs(problem, [c for c in planned if has_begun(problem, c, frozen) and now <= c.start], planned)
    hit = [c for c in begun if any(meets(problem, outage, c) for outage in problem.scenario.outages)]
    return kept | begun - with_all_legs(problem, hit, planned), matched


def _whole(problem: Problem, past: list[Contact], now: int) -> set[Contact]:
    """Without the contacts that an outage cuts short. The earlier legs of an elastic one stay, if they make a part."""
    kept = set[Contact]()
    for name, rows in Schedule(past).by_request().items():
        for legs in legs_by_contact(request := problem.request(name), rows):
            intact = list(takewhile(lambda leg: not is_cut_short(problem, leg, now), legs))
            if intact == legs or (
                intact and request.elastic and intact[-1].end - intact[0].start >= request.contact_s[0]
            ):
                kept.update(intact)
    return kept


def is_cut_short(problem: Problem, contact: Contact, now: int) -> bool:
    """Whether an outage falls in what is left of the contact itself."""
    during = (o for o in problem.scenario.outages if max(o.start, now, contact.start) < min(o.end, contact.end))
    return any(meets(problem, outage, contact) for outage in during)


def _shortened(problem: Problem, matched: dict[Contact, Contact], fixed: set[Contact]) -> dict[Contact, Contact]:
    """Where a booking is a little longer than was planned, the longest other part of its period gives up as much."""
    found, old_of = {}, {today: old for old, today in matched.items() if today not in fixed}
    for name, own in Schedule(c for c in {*fixed, *old_of} if c.start >= problem.scenario.start).by_request().items():
        request = problem.request(name)
        if not request.elastic or request.handover_s:
            continue
        for period, parts in enumerate(by_period(request, problem.scenario, own)):
            surplus_s = amount_s(parts) - periods(request, problem.scenario).asked(period)
            free = [part for part in parts if part in old_of]
            part = max(free, key=lambda each: each.duration_s, default=None)
            if part and 0 < surplus_s <= min(MOST_SHIFT_S, part.duration_s - request.contact_s[0]):
                found[old_of[part]] = replace(part, end=part.end - surplus_s)
    return found


def _in_the_way(problem: Problem, contacts: set[Contact], bookings: Collection[Contact]) -> set[Contact]:
    together = Schedule({*contacts, *bookings} if contacts and bookings else ())
    clashes = (*antenna_holds(problem, together), *one_contact_per_satellite(problem, together))
    return {c for each in clashes if not contacts.issuperset(each.contacts) for c in each.contacts} & contacts
