"""The checker: one plain function for each rule. It shares no logic with the solvers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from ttcsched.checking.check_limits import limits
from ttcsched.checking.check_links import after, budget, bundles, shares
from ttcsched.checking.check_windows import check_row, handovers
from ttcsched.checking.violation import Violation
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.history import history, uncounted, with_all_legs, with_bookings_of
from ttcsched.model.periods import by_period, periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact, whole_contacts
from ttcsched.model.times import iso, span_text
from ttcsched.model.windows import Direction


def check(problem: Problem, schedule: Schedule) -> list[Violation]:
    """List every rule that a schedule breaks. A valid schedule gives an empty list.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> ttcsched.check(problem, ttcsched.construct_schedule(problem, "fifo").schedule)
    []
    """
    problem = with_bookings_of(problem, schedule)
    violations = list(known_names(problem, schedule))
    unusable = {contact for violation in violations for contact in violation.contacts}
    schedule = Schedule(contact for contact in schedule if contact not in unusable)
    past = history(problem)
    inherited = set(uncounted(problem))
    counted = Schedule(contact for contact in schedule if contact not in inherited)
    for name, rows in counted.by_request().items():
        violations += _own_rules(problem, problem.request(name), rows, past)

    given = {*past, *inherited}
    for clash in (*antenna_holds(problem, schedule), *one_contact_per_satellite(problem, schedule)):
        # What a provider has confirmed stands, even where our turnaround would not allow it.
        is_confirmed = given.issuperset(clash.contacts) and not problem.booked.isdisjoint(clash.contacts)
        if not is_confirmed:
            violations.append(clash)
    violations += outages(problem, [contact for contact in schedule if contact not in given])
    violations += locked_contacts(problem, schedule)
    violations += limits(problem, schedule)
    if problem.leaders or problem.bundles:
        violations += after(problem, schedule)
        violations += bundles(problem, schedule)
    if problem.recorders or problem.scenario.has_money_rules:
        violations += shares(problem, schedule)
        violations += budget(problem, schedule)
    return violations


def _own_rules(
    problem: Problem, request: Request, rows: list[Contact], past: Mapping[Contact, tuple[Direction, ...]]
) -> Iterator[Violation]:
    """Yield the rules that one request's rows break among themselves."""
    directions: dict[Contact, set[Direction | None]] = {}
    for row in rows:
        if row in past:
            directions[row] = set(past[row])
        else:
            found, directions[row] = check_row(problem, request, row)
            yield from found
    if request.handover_s:
        for legs in legs_by_contact(request, rows):
            if legs[0] not in past:
                yield from handovers(problem, request, legs)
    for contacts in filter(None, by_period(request, problem.scenario, rows)):
        for violation in _rules_of_a_period(problem, request, contacts, directions):
            yield _in_rows(request, rows, violation)
    if request.has_gap_rules or not request.elastic:
        for violation in contact_gaps(request, whole_contacts(request, rows)):
            yield _in_rows(request, rows, violation)


def _rules_of_a_period(
    problem: Problem, request: Request, contacts: list[Contact], directions: Mapping[Contact, set[Direction | None]]
) -> list[Violation]:
    """Return what one period's contacts break of the rules that begin anew in each, which is rule 10."""
    own = periods(request, problem.scenario)
    asked = own.asked(own.of(contacts[0].start))
    if request.elastic:
        found = list(elastic_totals(problem, request, contacts, asked))
    else:
        found = list(contact_quotas(request, contacts, [directions.get(each, set()) for each in contacts], asked))
        found += distinct_stations(problem, request, contacts)
    when = ""
    if request.every_s:
        when += f", in the period of its contact at {iso(contacts[0].start)}"
    if asked < request.amount:
        when += ", which is cut short and asked pro rata"
    return [replace(each, message=each.message + when) for each in found]


def _in_rows(request: Request, rows: list[Contact], violation: Violation) -> Violation:
    """Return a violation by whole contacts, with their legs in their place."""
    if not request.handover_s:
        return violation
    starts = {contact.start for contact in violation.contacts}
    legs = (leg for legs in legs_by_contact(request, rows) if legs[0].start in starts for leg in legs)
    return replace(violation, contacts=tuple(legs))


def require_valid(problem: Problem, schedule: Schedule) -> Schedule:
    """Return a schedule that a solver has made, or raise `InvalidScheduleError`."""
    violations = check(problem, schedule)
    if violations:
        raise InvalidScheduleError(violations)
    return schedule


def valid_hint(problem: Problem, hint: Schedule) -> Schedule:
    """Return a schedule that a user gives to start from, or raise `InputError`."""
    raise_faults(Fault(f"is not a valid schedule: {violation}", table="hint") for violation in check(problem, hint))
    return hint


def require_valid_locks(problem: Problem) -> Problem:
    """Name the locked contacts that no schedule can hold. A long gap between two may yet be bridged."""
    violations = check(problem, Schedule(problem.locked))
    raise_faults(Fault(str(v), table="locked contacts conflict") for v in violations if v.rule != "max-gap")
    return problem


class InvalidScheduleError(RuntimeError):
    """A heuristic or a solver made a schedule that the checker refuses."""

    def __init__(self, violations: list[Violation]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        return "the schedule is not valid: " + "; ".join(map(str, self.violations[:5]))


def known_names(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    for contact in schedule:
        if contact.request not in problem.request_index and contact not in problem.booked:
            yield Violation("names", f"{contact}: there is no such request", (contact,))
        elif not contact.antennas or not set(contact.antennas) <= set(problem.scenario.antenna_index):
            yield Violation("names", f"{contact}: there is no such antenna", (contact,))
        elif contact.end <= contact.start:
            yield Violation("window", f"{contact} does not end after it starts", (contact,))


def contact_quotas(
    request: Request, contacts: list[Contact], directions: list[set[Direction | None]], asked: int
) -> Iterator[Violation]:
    """Rule 3, in a period in which so many contacts are ``asked``."""
    over = False
    for direction, quota in (("ascending", request.ascending), ("descending", request.descending)):
        taken = tuple(c for c, possible in zip(contacts, directions, strict=True) if possible == {direction})
        if request.directional and len(taken) > (quota or 0):
            over = True
            message = f"{request.name} has {len(taken)} {direction} contacts but asks for {quota or 0}"
            yield Violation("quota", message, taken)
    if len(contacts) > asked + request.spare_contacts and not over:
        message = f"{request.name} has {len(contacts)} contacts but asks for {asked}"
        if request.spare_contacts:
            message += f" and {request.spare_contacts} spare"
        yield Violation("quota", message, tuple(contacts))


def contact_gaps(request: Request, contacts: Sequence[Contact]) -> Iterator[Violation]:
    """Rule 4. After a failed contact, the greatest gap counts from the end of that one."""
    gaps: list[tuple[int, tuple[Contact, ...]]] = [(a.end, (a, b)) for a, b in pairwise(contacts)]
    if request.last_end is not None:
        gaps.insert(0, (request.last_end, (contacts[0],)))
    for end, pair in gaps:
        gap_s = pair[-1].start - end
        since_last_try_s = pair[-1].start - max(end, request.derived.failed_end)
        said = f"{pair[-1]} starts {gap_s} s after the contact that ends at {iso(end)}"
        if gap_s < request.min_gap_s:
            yield Violation("min-gap", f"{said}; the least allowed is {request.min_gap_s} s", pair)
        elif request.max_gap_s is not None and since_last_try_s > request.max_gap_s:
            yield Violation("max-gap", f"{said}; the most allowed is {request.max_gap_s} s", pair)


def antenna_holds(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """Rule 5."""
    for name, held in _holds(problem, schedule).items():
        for a, b in _overlaps(held):
            message = f"{a} and {b} hold {name} at once, counting setup, teardown and turnaround"
            yield Violation("antenna", message, (a, b))


def outages(problem: Problem, contacts: Iterable[Contact]) -> Iterator[Violation]:
    """An antenna's outage keeps off a whole hold, and a satellite's only the contact itself."""
    scenario = problem.scenario
    if not scenario.outages:
        return
    holds = _holds(problem, contacts)
    for outage in scenario.outages:
        for index in sorted(scenario.antennas_at(outage.antenna)):
            name = scenario.antennas[index].name
            meeting = [each for start, end, each in holds.get(name, []) if start < outage.end and outage.start < end]
            for contact in meeting:
                is_its_own = outage.satellite == problem.request(contact.request).satellite
                if not outage.satellite:
                    yield Violation("outage", f"{contact} holds {name} in its outage {span_text(outage)}", (contact,))
                elif is_its_own and contact.start < outage.end and outage.start < contact.end:
                    yield Violation("outage", f"{contact} falls in {outage}", (contact,))


def one_contact_per_satellite(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """Rule 6. The legs of one contact may overlap."""
    busy = defaultdict(list)
    for contact in schedule:
        busy[problem.request(contact.request).satellite].append((contact.start, contact.end, contact))
    first_leg: dict[Contact, Contact] = {}
    if problem.handed_over:
        for name, rows in schedule.by_request().items():
            for legs in legs_by_contact(problem.request(name), rows):
                first_leg |= dict.fromkeys(legs[1:], legs[0])
    for satellite, spans in busy.items():
        for a, b in _overlaps(spans):
            handover_s = problem.request(a.request).handover_s if a.request == b.request else None
            if handover_s:
                if first_leg.get(a, a) != first_leg.get(b, b) or a == b:
                    yield Violation("handover", f"{b} must start exactly {handover_s} s before {a} ends", (a, b))
            else:
                yield Violation("satellite", f"{satellite} is in {a} and {b} at once", (a, b))


def distinct_stations(problem: Problem, request: Request, contacts: list[Contact]) -> Iterator[Violation]:
    """Rule 8."""
    scenario = problem.scenario
    used = {scenario.antennas[scenario.antenna_index[contact.antennas[0]]].station for contact in contacts}
    needed = len(contacts) - (request.tasks - request.min_stations)
    if request.min_stations and len(used) < needed:
        message = f"{request.name} uses {len(used)} stations for {len(contacts)} contacts but needs {needed}"
        yield Violation("stations", message, tuple(contacts))


def elastic_totals(problem: Problem, request: Request, parts: list[Contact], asked_s: int) -> Iterator[Violation]:
    """Check an elastic request's total and parts. Locks need not reach the minimum, and a booking has any length."""
    total_s = sum(part.end - part.start for part in parts)
    rows = problem.locked_of.get(request.name, [])
    locked = whole_contacts(request, rows)
    booked = {legs[0].start for legs in legs_by_contact(request, rows) if problem.booked.intersection(legs)}
    all_locked = set(locked).issuperset(parts)
    if all_locked and any(part.start in booked for part in parts):
        return
    if total_s > asked_s or (total_s < (request.min_duration_s or 0) and not (all_locked or request.shares)):
        asked = f"{request.min_duration_s} to {asked_s} s" if asked_s else "nothing"
        yield Violation("total", f"{request.name} gets {total_s} s but asks for {asked}", tuple(parts))
    if request.part_s is None and len(parts) > 1:
        yield Violation("parts", f"{request.name} has {len(parts)} parts but may not be split", tuple(parts))
    for part in (part for part in parts if part.start not in booked):
        least_s = request.contact_s[0] if request.shares else request.min_part_s or 0
        if part.end - part.start < least_s:
            yield Violation("parts", f"{part} is shorter than {least_s} s", (part,))
        elif request.max_part_s is not None and part.end - part.start > request.max_part_s:
            yield Violation("parts", f"{part} is longer than {request.max_part_s} s", (part,))


def locked_contacts(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    locked = set(problem.locked)
    now = problem.constraints.frozen_until
    for contact in sorted(locked - set(schedule)):
        kind = "booked" if contact in problem.booked else "locked"
        yield Violation("locked", f"{contact} is {kind} but missing", (contact,))
    for contact in sorted(with_all_legs(problem, locked, schedule.contacts) - locked):
        yield Violation("locked", f"{contact} is a leg of a locked contact, and must be locked with it", (contact,))
    for contact in schedule:
        setup_s = problem.request(contact.request).setup_s
        if now is not None and contact not in locked and contact.start - setup_s < now:
            yield Violation("past", f"{contact} would need its antenna before {iso(now)}", (contact,))


def _holds(problem: Problem, contacts: Iterable[Contact]) -> dict[str, list[tuple[int, int, Contact]]]:
    """Return, for each antenna, from when until when each contact holds it."""
    scenario = problem.scenario
    holds = defaultdict(list)
    for contact in contacts:
        request = problem.request(contact.request)
        for name in contact.antennas:
            after_s = request.teardown_s + scenario.antennas[scenario.antenna_index[name]].turnaround_s
            holds[name].append((contact.start - request.setup_s, contact.end + after_s, contact))
    return holds


def _overlaps(spans: list[tuple[int, int, Contact]]) -> Iterator[tuple[Contact, Contact]]:
    running: list[tuple[int, Contact]] = []
    for start, end, contact in sorted(spans):
        running = [(until, other) for until, other in running if until > start]
        yield from ((other, contact) for _, other in running)
        running.append((end, contact))
