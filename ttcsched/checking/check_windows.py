"""The checker's rules for one contact: its windows and its antennas, its stations at once, and its handovers."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from ttcsched.checking.check_filters import filters
from ttcsched.checking.violation import Violation
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact
from ttcsched.model.times import iso
from ttcsched.model.windows import Direction, Window


def check_row(problem: Problem, request: Request, row: Contact) -> tuple[list[Violation], set[Direction | None]]:
    """Return the rules that one row breaks by itself, and the directions that its pass can have."""
    found: list[Violation] = []
    if request.stations_at_once > 1:
        members = [replace(row, antennas=(name,)) for name in row.antennas]
        windows = _shared_windows(problem, request, members)
        found += stations_at_once(problem, request, row)
    else:
        members = [row]
        windows = _windows_touching(problem, request, row)
    found += [replace(v, contacts=(row,)) for member in members for v in allowed_antennas(problem, request, member)]
    filtered = list(filters(problem, request, row))
    found += filtered or within_windows(problem, request, row, windows)
    fitting = [window for window in windows if _misfit(problem, request, row, window) is None]
    return found, {window.direction for window in fitting or windows}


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
    if misfits:
        cause = misfits[0]
    elif request.stations_at_once > 1:
        cause = f"lies in no window of {request.satellite} that all its stations share"
    else:
        cause = f"lies in no window of {request.satellite}"
    yield Violation("window", f"{contact} {cause}", (contact,))


def allowed_antennas(problem: Problem, request: Request, contact: Contact) -> Iterator[Violation]:
    """A contact is on an antenna that its request allows (rule 7), and that has one of its bands."""
    scenario = problem.scenario
    if request.antennas and not any(_offers(problem, site, contact) for site in request.antennas):
        yield Violation("allowed", f"{contact} is not on {' or '.join(request.antennas)}", (contact,))
    if not request.bands:
        return
    for name in contact.antennas:
        antenna = scenario.antennas[scenario.antenna_index[name]]
        bands = antenna.bands or next(s.bands for s in scenario.stations if s.name == antenna.station)
        if bands and not {band.casefold() for band in bands} & {band.casefold() for band in request.bands}:
            yield Violation("band", f"{contact}: {name} has no {' or '.join(request.bands)} band", (contact,))


def stations_at_once(problem: Problem, request: Request, contact: Contact) -> Iterator[Violation]:
    scenario = problem.scenario
    wanted = request.stations_at_once
    stations = {scenario.antennas[scenario.antenna_index[name]].station for name in contact.antennas}
    if not len(stations) == len(contact.antennas) == wanted:
        yield Violation("at-once", f"{contact} must hold one antenna at each of {wanted} stations", (contact,))


def handovers(problem: Problem, request: Request, legs: list[Contact]) -> Iterator[Violation]:
    """Check one contact's legs. Each starts ``handover_s`` before the last ends, or it would be another contact's."""
    for leg in legs:
        if leg.duration_s < request.leg_s:
            yield Violation("handover", f"{leg} is shorter than a leg's {request.leg_s} s", (leg,))
    if request.elastic:
        return
    length_s = legs[-1].end - legs[0].start
    if length_s != request.length_s:
        message = f"the contact that begins with {legs[0]} lasts {length_s} s but must last {request.length_s} s"
        yield Violation("handover", message, tuple(legs))
    windows = [w for w in _windows_touching(problem, request, legs[0]) if not _misfit(problem, request, legs[0], w)]
    opens = [_clipped(problem, request, window)[0] for window in windows]
    if opens and all((legs[0].start - start) % request.step_s for start in opens):
        message = f"{legs[0]} must start a multiple of {request.step_s} s after {iso(opens[0])}"
        yield Violation("window", message, (legs[0],))


def _shared_windows(problem: Problem, request: Request, members: list[Contact]) -> list[Window]:
    """Return the times that a window of each member has in common. Where direction counts, all must have the same."""
    found = []
    for windows in product(*(_windows_touching(problem, request, member) for member in members)):
        start = max(window.start for window in windows)
        end = min(window.end for window in windows)
        has_one_direction = len({window.direction for window in windows}) == 1
        if start < end and (has_one_direction or not request.directional):
            peaks = [window.peak_elevation_deg for window in windows if window.peak_elevation_deg is not None]
            found.append(replace(windows[0], start=start, end=end, peak_elevation_deg=min(peaks, default=None)))
    return found


def _clipped(problem: Problem, request: Request, window: Window) -> tuple[int, int]:
    start = max(window.start, problem.scenario.start, request.earliest or 0)
    return start, min(window.end, problem.scenario.end, window.end if request.latest is None else request.latest)


def _offers(problem: Problem, site: str, contact: Contact) -> bool:
    return _antennas_of(problem, contact) in (problem.scenario.resolve(site) or [])


def _antennas_of(problem: Problem, contact: Contact) -> tuple[int, ...]:
    return tuple(sorted(problem.scenario.antenna_index[name] for name in contact.antennas))


def _windows_touching(problem: Problem, request: Request, contact: Contact) -> list[Window]:
    table = problem.windows
    own = table.open_to(request.satellite, request.name)
    touching = own[(table.start[own] < contact.end) & (table.end[own] > contact.start)]
    antennas = _antennas_of(problem, contact)
    offered = (problem.scenario.resolve(table.sites[site]) or () for site in table.site[touching].tolist())
    return [table[index] for index, each in zip(touching, offered, strict=True) if antennas in each]


def _misfit(problem: Problem, request: Request, contact: Contact, window: Window) -> str | None:
    """Return why this window does not allow the contact, or None if it does."""
    start, end = _clipped(problem, request, window)
    needed_s = window.duration_s or request.length_s
    peak = window.peak_elevation_deg
    least_peak = request.min_peak_elevation_deg
    if contact.start < start or contact.end > end:
        return f"reaches outside its window, which the horizon and the request clip to {iso(start)} to {iso(end)}"
    if peak is not None and least_peak is not None and peak < least_peak:
        return f"is in a pass that peaks at {peak:.1f} degrees, below {least_peak}"
    if request.elastic or request.handover_s is not None:
        return None
    if (request.placement or ("whole" if request.orbit == "low" else "sliding")) == "whole":
        whole = "its whole window"
        most_s = max(request.max_duration_s or 0, needed_s)
        if request.max_duration_s and end - start > most_s:
            start += (end - start - most_s) // 2
            end = start + most_s
            whole = f"the middle {most_s} s of its window"
        if (contact.start, contact.end) != (start, end):
            return f"must take {whole}, {iso(start)} to {iso(end)}"
        return f"is shorter than {needed_s} s" if end - start < needed_s else None
    if contact.end - contact.start != needed_s:
        return f"must last {needed_s} s"
    if (contact.start - start) % request.step_s:
        return f"must start a multiple of {request.step_s} s after {iso(start)}"
    return None
