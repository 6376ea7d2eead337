"""A plan that goes on day after day: where its horizon lies, what is asked in it, and what it may forget."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ttcsched.model.accounts.recorders import Recorder
from ttcsched.model.errors import InputError, some, warn
from ttcsched.model.history import is_known, with_all_legs
from ttcsched.model.limits import MAX_HORIZON_S
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request, members_of
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import DAY_S, FOREVER, iso

REMEMBERED_S = DAY_S
"""Contacts stay in the plan for so long before its horizon, so that one can still be marked as failed."""


class Horizon(NamedTuple):
    """Where a scenario's horizon has been moved to. ``origin`` is the start that its file states."""

    origin: int
    start: int
    end: int
    stored_gb: Mapping[str, float] = MappingProxyType({})
    """What each recorder holds at its start, as the plan has it."""


def horizon_at(scenario: Scenario, requests: Sequence[Request], now: int, last: Horizon | None) -> Horizon:
    """From the start of today until the scenario's length lies ahead, in whole days from the scenario's start.

    It reaches back over any period that is still open, so that what was flown in it counts. It never starts before the
    ``last`` one, and without that there is nothing to reach back for.
    """
    origin, elapsed_s = scenario.start, max(now - scenario.start, 0)
    today, end = now - elapsed_s % DAY_S if elapsed_s else origin, scenario.end - -elapsed_s // DAY_S * DAY_S
    opened = {each.name: _opened(each, origin, now) for each in requests}
    bundles = {each.bundle for each in requests if each.bundle and (each.latest or FOREVER) > now}
    start = min([today, *(opened[r.name] for r in requests if (r.latest or FOREVER) > now or r.bundle in bundles)])
    start = max(start - (start - origin) % DAY_S, min(last.start, today) if last else today, end - MAX_HORIZON_S)
    return Horizon(origin, start, end)


def _opened(request: Request, origin: int, now: int) -> int:
    """When its present period began. A request with neither a period nor a deadline asks anew in each horizon."""
    first = origin if request.earliest is None else request.earliest
    if request.every_s:
        return first + max(now - first, 0) // request.every_s * request.every_s
    return FOREVER if request.latest is None else first


def current(problem: Problem, stored_gb: Mapping[str, float]) -> Problem:
    """Without the requests, outages and bookings that are over or yet to come. Periods count from the first start."""
    scenario, start, end = problem.scenario, problem.scenario.start, problem.scenario.end
    bookings = tuple(each for each in scenario.bookings if each.end > start)
    kept = {r.name for r in problem.requests if (r.earliest or 0) < end and (r.latest or FOREVER) > start}
    kept |= {r.name for name in {each.request for each in bookings} - {""} for r in members_of(name, problem.requests)}
    bundles = {problem.request(name).bundle for name in kept} - {""}
    kept |= {r.name for r in problem.requests if r.bundle in bundles and (r.earliest or 0) >= end}
    while leaders := {problem.request(name).after for name in kept} - {"", *kept}:
        kept |= leaders
    if not kept:
        raise InputError(f"no request asks for anything from {iso(start)} to {iso(end)}")
    pinned = (
        replace(r, earliest=scenario.rolled_from) if r.every_s and r.earliest is None else r for r in problem.requests
    )
    windows = scenario.windows.only(np.arange(len(scenario.windows)), sorted(kept))
    outages = tuple(each for each in scenario.outages if each.start < end and each.end > start)
    recordings = tuple(each for each in scenario.recordings if each.request in kept)
    scenario = replace(scenario, windows=windows, outages=outages, bookings=bookings, recordings=recordings)
    pinned = (_holding(each, stored_gb[each.name]) if each.name in stored_gb else each for each in pinned)
    return replace(problem, requests=tuple(_restarted(r, start) for r in pinned if r.name in kept), scenario=scenario)


def _holding(request: Request, stored_gb: float) -> Request:
    return replace(request, stored_gb=min(stored_gb, request.storage_gb or stored_gb)) if request.is_data else request


def with_recorders_carried(problem: Problem, schedule: Schedule, last: Horizon) -> Problem:
    """Follow each recorder from the ``last`` horizon's start, with what was flown, to the start of this one."""
    if last.start >= problem.scenario.start or not any(each.is_data for each in problem.requests):
        return problem
    before, rows = replace(problem.scenario, start=last.start, end=problem.scenario.start), schedule.by_request()

    def carried(request: Request) -> Request:
        recorder = Recorder(_holding(request, last.stored_gb.get(request.name, request.stored_gb)), before)
        flown = (c for name in (request.name, request.shares) for c in rows.get(name, ()) if is_known(problem, c))
        *_, step = recorder.follow(recorder.feeds((problem.request(each.request), each) for each in flown))
        return _holding(request, round(float(step.level * recorder.unit), 9))

    return problem.with_requests(carried(each) if each.is_data else each for each in problem.requests)


def _restarted(request: Request, start: int) -> Request:
    """A ``last_contact_end`` was for the first day. It must not end the chain of a later one."""
    has_lapsed = request.max_gap_s is not None and (request.last_contact_end or FOREVER) + request.max_gap_s < start
    return replace(request, last_contact_end=None) if has_lapsed else request


def split_off_the_past(problem: Problem, schedule: Schedule, frozen: int) -> tuple[Schedule, Schedule]:
    """The plan to go on from, and the contacts that it no longer needs.

    A request's last contact stays for as long as a rule counts from it. One whose greatest gap has run out goes at
    once, or no contact could ever follow.
    """
    start, rows = problem.scenario.start, [*schedule, *schedule.failed]
    kept = {c for c in rows if c.end > start or (c.end > start - REMEMBERED_S and is_known(problem, c))}
    leaders, lapsed = {request.after for request in problem.requests}, list[str]()
    for name, own in Schedule(c for c in schedule if c.request in problem.request_index).by_request().items():
        request, failed = problem.request(name), [c for c in schedule.failed if c.request == name]
        last_end = max(each.end for each in (*own, *failed))
        if request.max_gap_s is not None and own[-1].end <= start and last_end + request.max_gap_s < frozen:
            kept, lapsed = kept.difference(own, failed), [*lapsed, name]
        elif request.has_gap_rules or name in leaders:
            kept |= {*[c for c in own if c.start < start and is_known(problem, c)][-1:], *sorted(failed)[-1:]}
    if lapsed:
        warn(f"no contact came within max_gap_s of the last one, so these begin anew: {some(lapsed)}")
    kept = with_all_legs(problem, kept, rows)
    gone = set(rows) - kept
    return (
        replace(schedule, contacts=tuple(kept), failed=schedule.failed & kept),
        Schedule(gone, booked=schedule.booked, failed=schedule.failed & gone),
    )
