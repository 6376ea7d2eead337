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
    gone = {each for each in schedule if each.end <= problem.scenario.start and not is_known(problem, each)}
    failed = frozenset(contact for contact in schedule.failed if is_known(problem, contact))
    ahead = sorted(each for each in failed if each.start >= (problem.constraints.frozen_until or 0))
    if ahead:
        listed = some(map(str, ahead), 3)
        warn(f"what lies ahead cannot have failed, and may be planned again; give an outage: {listed}")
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
    """Return what a new plan must keep, and the counterpart of each old contact in today's windows or bookings."""
    now = present.now or 0
    frozen = max(present.frozen_until or 0, problem.scenario.start)
    old = {contact for contact in (*schedule, *locked) if contact not in schedule.failed}
    known = sorted(contact for contact in old if is_known(problem, contact))

    def bookings() -> Bookings:
        return Bookings(problem.requests, problem.scenario, problem.windows)

    unchangeable = [contact for contact in known if contact.start < frozen]
    settled = bookings().among([*sorted(schedule.failed), *unchangeable])
    begun_bookings = {contact for contact in schedule.booked.intersection(known) if contact.start < now}
    booked = begun_bookings.union(settled.values()) - schedule.failed
    planned = [contact for contact in known if contact not in booked]
    confirmed = bookings().confirmed(planned, settled)
    without_request = {contact for contact in known if contact.request not in problem.request_index}
    old -= booked.union(confirmed.values(), without_request)
    kept, matched = _kept_and_matched(problem, old, old.intersection(locked), now, frozen)
    placing = bookings()
    placed = placing.place(kept | booked, settled, planned)
    # Even within the notice time, a contact gives way to a booking that needs its antenna or its satellite.
    yielding = {contact for contact in kept if contact.start >= now and contact not in locked}
    in_the_way = _in_the_way(problem, yielding, placed.values())
    if in_the_way:
        kept -= with_all_legs(problem, in_the_way, kept)
        placing = bookings()
        placed = placing.place(kept | booked, settled, planned)
    warn_of_refusals(placing.refusals)
    matched |= _shortened(problem, matched, {*kept, *booked, *placed.values()})
    matched |= {contact: placed[booking] for booking, contact in confirmed.items()}
    # Nothing can take the place of what is lost before the plan can change, so the greatest gap counts from its end.
    missed = old.intersection(unchangeable) - kept
    lost = [each for each in missed if problem.request(each.request).max_gap_s is not None]
    failed = tuple(sorted({*schedule.failed, *lost}))
    booked = booked.union(placed.values())
    return replace(present, locked=tuple(sorted(kept)), failed=failed, booked=tuple(sorted(booked))), matched


def _kept_and_matched(
    problem: Problem, old: set[Contact], locked: set[Contact], now: int, frozen: int
) -> tuple[set[Contact], dict[Contact, Contact]]:
    """Return the contacts that stay, and the counterpart in today's windows of each contact that lies ahead."""
    past = starting_before(problem, old, max(now, problem.scenario.start))
    soon = {each for each in starting_before(problem, old, frozen) if is_known(problem, each)}.difference(past)
    ahead = old.difference(past, soon)
    matched = match_contacts(problem, ahead)
    kept = _whole(problem, [contact for contact in past if is_known(problem, contact)], now)
    kept |= {matched.get(contact, contact) for contact in with_all_legs(problem, locked, old) & ahead}
    planned = [*soon, *matched.values()]
    begun = with_all_legs(
        problem, [each for each in planned if has_begun(problem, each, frozen) and now <= each.start], planned
    )
    hit = [each for each in begun if any(meets(problem, outage, each) for outage in problem.scenario.outages)]
    return kept | begun - with_all_legs(problem, hit, planned), matched


def _whole(problem: Problem, past: list[Contact], now: int) -> set[Contact]:
    """Leave out the contacts that an outage cuts short. The earlier legs of an elastic one stay if they make a part."""
    kept = set[Contact]()
    for name, rows in Schedule(past).by_request().items():
        request = problem.request(name)
        shortest_s, _ = request.contact_s
        for legs in legs_by_contact(request, rows):
            intact = list(takewhile(lambda leg: not is_cut_short(problem, leg, now), legs))
            is_a_part = intact and request.elastic and intact[-1].end - intact[0].start >= shortest_s
            if intact == legs or is_a_part:
                kept.update(intact)
    return kept


def is_cut_short(problem: Problem, contact: Contact, now: int) -> bool:
    """Return whether an outage falls in what is left of the contact itself."""
    during = (
        outage
        for outage in problem.scenario.outages
        if max(outage.start, now, contact.start) < min(outage.end, contact.end)
    )
    return any(meets(problem, outage, contact) for outage in during)


def _shortened(problem: Problem, matched: dict[Contact, Contact], fixed: set[Contact]) -> dict[Contact, Contact]:
    """Where a booking is a little longer than was planned, take as much from the longest other part of its period."""
    found = {}
    old_of = {today: old for old, today in matched.items() if today not in fixed}
    for name, own in (
        Schedule(each for each in {*fixed, *old_of} if each.start >= problem.scenario.start).by_request().items()
    ):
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
    """Return those of the contacts that need an antenna or a satellite when a booking does."""
    if not (contacts and bookings):
        return set()
    together = Schedule({*contacts, *bookings})
    clashes = (*antenna_holds(problem, together), *one_contact_per_satellite(problem, together))
    with_bookings = [clash for clash in clashes if not contacts.issuperset(clash.contacts)]
    return {each for clash in with_bookings for each in clash.contacts} & contacts
