"""The checker: one plain function for each rule. It shares no logic with the solvers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.history import earlier, history
from ttcsched.model.periods import by_period
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import iso
from ttcsched.model.windows import Direction, Window


@dataclass(frozen=True)
class Violation:
    """A broken rule, in plain words, with the contacts that break it."""

    rule: str
    message: str
    contacts: tuple[Contact, ...] = ()

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def check(problem: Problem, schedule: Schedule) -> list[Violation]:
    """List every rule that a schedule breaks. A valid schedule gives an empty list.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> ttcsched.check(problem, ttcsched.construct_schedule(problem, "fifo").schedule)
    []
    """
    violations = list(known_names(problem, schedule))
    unusable = {contact for violation in violations for contact in violation.contacts}
    schedule = Schedule(contact for contact in schedule if contact not in unusable)
    past, inherited = history(problem), set(earlier(problem))
    for name, contacts in Schedule(contact for contact in schedule if contact not in inherited).by_request().items():
        request = problem.request(name)
        directions: dict[Contact, set[Direction | None]] = {}
        for contact in contacts:
            if contact in past:
                directions[contact] = set(past[contact])
                continue
            windows = _windows_touching(problem, request, contact)
            violations += allowed_antennas(problem, request, contact)
            violations += within_windows(problem, request, contact, windows)
            fitting = [window for window in windows if _misfit(problem, request, contact, window) is None]
            directions[contact] = {window.direction for window in fitting or windows}
        for period in filter(None, by_period(request, problem.scenario, contacts)):  # Rule 10.
            if request.elastic:
                found = list(elastic_totals(problem, request, period))
            else:
                found = list(contact_quotas(request, period, [directions[contact] for contact in period]))
                found += distinct_stations(problem, request, period)
            when = f", in the period of its contact at {iso(period[0].start)}" if request.every_s else ""
            violations += [replace(violation, message=violation.message + when) for violation in found]
        violations += () if request.elastic else contact_gaps(request, contacts)
    violations += antenna_holds(problem, schedule, {*past, *inherited})
    violations += one_contact_per_satellite(problem, schedule)
    violations += locked_contacts(problem, schedule)
    return violations


def require_valid(problem: Problem, schedule: Schedule) -> Schedule:
    """The last gate before a schedule is returned."""
    if violations := check(problem, schedule):
        raise InvalidScheduleError(violations)
    return schedule


def valid_hint(problem: Problem, hint: Schedule) -> Schedule:
    """The gate for a schedule that a user gives to start from."""
    raise_faults(Fault(f"is not a valid schedule: {violation}", table="hint") for violation in check(problem, hint))
    return hint


def require_valid_locks(problem: Problem) -> Problem:
    """Name the locked contacts that no schedule can hold. A long gap between two may yet be bridged."""
    violations = check(problem, Schedule(problem.constraints.locked))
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
        if contact.request not in problem.request_index:
            yield Violation("names", f"{contact}: there is no such request", (contact,))
        elif not contact.antennas or not set(contact.antennas) <= set(problem.scenario.antenna_index):
            yield Violation("names", f"{contact}: there is no such antenna", (contact,))
        elif contact.end <= contact.start:
            yield Violation("window", f"{contact} does not end after it starts", (contact,))


def within_windows(problem: Problem, request: Request, contact: Contact, windows: list[Window]) -> Iterator[Violation]:
    """Rules 1 and 2. An array that the request lists may also use a window of each of its antennas."""
    misfits = [_misfit(problem, request, contact, window) for window in windows]
    if None in misfits:
        return
    if len(contact.antennas) > 1 and any(_offers(problem, site, contact) for site in request.antennas):
        members = [replace(contact, antennas=(name,)) for name in contact.antennas]
        for member in members:
            yield from within_windows(problem, request, member, _windows_touching(problem, request, member))
        return
    cause = misfits[0] if misfits else f"lies in no window of {request.satellite}"
    yield Violation("window", f"{contact} {cause}", (contact,))


def contact_quotas(
    request: Request, contacts: list[Contact], directions: list[set[Direction | None]]
) -> Iterator[Violation]:
    """Rule 3."""
    asked = (request.ascending or 0) + (request.descending or 0)
    over = False
    for direction, quota in (("ascending", request.ascending), ("descending", request.descending)):
        taken = tuple(c for c, possible in zip(contacts, directions, strict=True) if possible == {direction})
        if asked and len(taken) > (quota or 0):
            over = True
            message = f"{request.name} has {len(taken)} {direction} contacts but asks for {quota or 0}"
            yield Violation("quota", message, taken)
    asked = request.tasks
    if len(contacts) > asked and not over:
        message = f"{request.name} has {len(contacts)} contacts but asks for {asked}"
        yield Violation("quota", message, tuple(contacts))


def contact_gaps(request: Request, contacts: list[Contact]) -> Iterator[Violation]:
    """Rule 4."""
    gaps: list[tuple[int, tuple[Contact, ...]]] = [(a.end, (a, b)) for a, b in pairwise(contacts)]
    if request.last_end is not None:
        gaps.insert(0, (request.last_end, (contacts[0],)))
    for end, pair in gaps:
        gap_s = pair[-1].start - end
        said = f"{pair[-1]} starts {gap_s} s after the contact that ends at {iso(end)}"
        if gap_s < request.min_gap_s:
            yield Violation("min-gap", f"{said}; the least allowed is {request.min_gap_s} s", pair)
        elif request.max_gap_s is not None and gap_s > request.max_gap_s:
            yield Violation("max-gap", f"{said}; the most allowed is {request.max_gap_s} s", pair)


def antenna_holds(problem: Problem, schedule: Schedule, past: set[Contact]) -> Iterator[Violation]:
    """Rule 5."""
    scenario = problem.scenario
    holds = defaultdict(list)
    for contact in schedule:
        request = problem.request(contact.request)
        for name in contact.antennas:
            turnaround_s = scenario.antennas[scenario.antenna_index[name]].turnaround_s
            holds[name].append(
                (contact.start - request.setup_s, contact.end + request.teardown_s + turnaround_s, contact)
            )
    for name, held in holds.items():
        for a, b in _overlaps(held):
            message = f"{a} and {b} hold {name} at once, counting setup, teardown and turnaround"
            yield Violation("antenna", message, (a, b))
    for outage in scenario.outages:
        for index in {index for antennas in scenario.resolve(outage.antenna) or [] for index in antennas}:
            name = scenario.antennas[index].name
            for start, end, contact in holds.get(name, []):
                if start < outage.end and outage.start < end and contact not in past:
                    span = f"from {iso(outage.start)} to {iso(outage.end)}"
                    yield Violation("outage", f"{contact} holds {name} in its outage {span}", (contact,))


def one_contact_per_satellite(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """Rule 6."""
    busy = defaultdict(list)
    for contact in schedule:
        busy[problem.request(contact.request).satellite].append((contact.start, contact.end, contact))
    for satellite, spans in busy.items():
        for a, b in _overlaps(spans):
            yield Violation("satellite", f"{satellite} is in {a} and {b} at once", (a, b))


def allowed_antennas(problem: Problem, request: Request, contact: Contact) -> Iterator[Violation]:
    """Rule 7, and frequency bands."""
    scenario = problem.scenario
    if request.antennas and not any(_offers(problem, site, contact) for site in request.antennas):
        yield Violation("allowed", f"{contact} is not on {' or '.join(request.antennas)}", (contact,))
    for name in contact.antennas if request.bands else ():
        antenna = scenario.antennas[scenario.antenna_index[name]]
        bands = antenna.bands or next(s.bands for s in scenario.stations if s.name == antenna.station)
        if bands and not {band.casefold() for band in bands} & {band.casefold() for band in request.bands}:
            yield Violation("band", f"{contact}: {name} has no {' or '.join(request.bands)} band", (contact,))


def distinct_stations(problem: Problem, request: Request, contacts: list[Contact]) -> Iterator[Violation]:
    """Rule 8."""
    scenario = problem.scenario
    used = {scenario.antennas[scenario.antenna_index[contact.antennas[0]]].station for contact in contacts}
    needed = len(contacts) - (request.tasks - request.min_stations)
    if request.min_stations and len(used) < needed:
        message = f"{request.name} uses {len(used)} stations for {len(contacts)} contacts but needs {needed}"
        yield Violation("stations", message, tuple(contacts))


def elastic_totals(problem: Problem, request: Request, parts: list[Contact]) -> Iterator[Violation]:
    """The total, and the parts, of an elastic request. Locked parts alone need not reach the minimum."""
    total_s = sum(part.end - part.start for part in parts)
    all_locked = all(part in problem.constraints.locked for part in parts)
    if total_s > request.duration_s or (total_s < (request.min_duration_s or 0) and not all_locked):
        asked = f"{request.min_duration_s} to {request.duration_s} s"
        yield Violation("total", f"{request.name} gets {total_s} s but asks for {asked}", tuple(parts))
    if request.min_part_s is None and len(parts) > 1:
        yield Violation("parts", f"{request.name} has {len(parts)} parts but may not be split", tuple(parts))
    for part in parts:
        if part.end - part.start < (request.min_part_s or 0):
            yield Violation("parts", f"{part} is shorter than {request.min_part_s} s", (part,))


def locked_contacts(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    locked, now = set(problem.constraints.locked), problem.constraints.now
    for contact in sorted(locked - set(schedule)):
        yield Violation("locked", f"{contact} is locked but missing", (contact,))
    for contact in schedule:
        setup_s = problem.request(contact.request).setup_s
        if now is not None and contact not in locked and contact.start - setup_s < now:
            yield Violation("past", f"{contact} would need its antenna before {iso(now)}", (contact,))


def _offers(problem: Problem, site: str, contact: Contact) -> bool:
    return _antennas_of(problem, contact) in (problem.scenario.resolve(site) or [])


def _antennas_of(problem: Problem, contact: Contact) -> tuple[int, ...]:
    return tuple(sorted(problem.scenario.antenna_index[name] for name in contact.antennas))


def _windows_touching(problem: Problem, request: Request, contact: Contact) -> list[Window]:
    table = problem.scenario.windows
    own = table.open_to(request.satellite, request.name)
    touching = own[(table.start[own] < contact.end) & (table.end[own] > contact.start)]
    antennas, sites = _antennas_of(problem, contact), table.site[touching].tolist()
    offered = (problem.scenario.resolve(table.sites[site]) or () for site in sites)
    return [table[index] for index, each in zip(touching, offered, strict=True) if antennas in each]


def _misfit(problem: Problem, request: Request, contact: Contact, window: Window) -> str | None:
    """Why this window does not allow the contact, or None if it does."""
    start = max(window.start, problem.scenario.start, request.earliest or 0)
    end = min(window.end, problem.scenario.end, window.end if request.latest is None else request.latest)
    needed_s = window.duration_s or request.duration_s
    peak, least_peak = window.peak_elevation_deg, request.min_peak_elevation_deg
    if contact.start < start or contact.end > end:
        return f"reaches outside its window, which the horizon and the request clip to {iso(start)} to {iso(end)}"
    if peak is not None and least_peak is not None and peak < least_peak:
        return f"is in a pass that peaks at {peak:.1f} degrees, below {least_peak}"
    if request.min_duration_s is not None:
        return None
    if (request.placement or ("whole" if request.orbit == "low" else "sliding")) == "whole":
        if (contact.start, contact.end) != (start, end):
            return f"must take its whole window, {iso(start)} to {iso(end)}"
        return f"is shorter than {needed_s} s" if end - start < needed_s else None
    if contact.end - contact.start != needed_s:
        return f"must last {needed_s} s"
    if (contact.start - start) % request.step_s:
        return f"must start a multiple of {request.step_s} s after {iso(start)}"
    return None


def _overlaps(spans: list[tuple[int, int, Contact]]) -> Iterator[tuple[Contact, Contact]]:
    running: list[tuple[int, Contact]] = []
    for start, end, contact in sorted(spans):
        running = [(until, other) for until, other in running if until > start]
        yield from ((other, contact) for _, other in running)
        running.append((end, contact))
