"""A plan that goes on day after day: where its horizon lies, what is asked in it, and which contacts it still needs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttcsched.model.carried import Carried
from ttcsched.model.ceilings import LEAST_DATA_GB, MAX_HORIZON_S
from ttcsched.model.filters.closed_passes import LONGEST_LOW_PASS_S
from ttcsched.model.history import is_known, with_all_legs
from ttcsched.model.limits import rows_for
from ttcsched.model.problem import Problem
from ttcsched.model.records import KEPT, Antenna, Outage, Recording, Station
from ttcsched.model.request import Request, members_of
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import DAY_S, FOREVER, steps_on_the_clock
from ttcsched.operations.served_once import is_served_once, still_asked

REMEMBERED_S = DAY_S
"""Contacts stay in the plan for so long before its horizon, so that one can still be marked as failed there."""


class Horizon(NamedTuple):
    """Where a scenario's horizon has been moved to. ``origin`` is the start that its file states."""

    origin: int
    start: int
    end: int
    carried: Carried = Carried()


def horizon_at(
    scenario: Scenario, requests: Sequence[Request], now: int, last: Horizon | None, plan: Iterable[Contact] = ()
) -> Horizon:
    """Return the horizon from the start of today until the scenario's length lies ahead, in whole days.

    It reaches back over any period that is still open, so that what was flown in it counts. A single task of
    yesterday's ``plan`` stays in it too, so that it can still be marked as failed. It never starts before the ``last``
    one, and without that there is nothing to reach back for.
    """
    origin = scenario.start
    zone = scenario.time_zone
    days = steps_on_the_clock(origin, DAY_S, now + 1, zone)
    today = days[-2]
    end = scenario.end
    if now > origin:
        elapsed_days = bisect_left(days, now)
        end = steps_on_the_clock(end, DAY_S, end + (elapsed_days + 1) * DAY_S, zone)[elapsed_days]
    single = {each.name for each in requests if is_served_once(each)}
    recent = (each.start for each in plan if each.request in single and each.end > today - REMEMBERED_S)
    reach = min([today, *recent, *_still_open(requests, origin, now, zone)])
    first_day = days[max(bisect_right(days, reach) - 1, 0)]
    start = max(first_day, min(last.start, today) if last else today, end - MAX_HORIZON_S)
    return Horizon(origin, start, end, Carried(billing_period=_length(scenario)))


def _still_open(requests: Sequence[Request], origin: int, now: int, time_zone: str) -> Iterator[int]:
    """Yield when each present period began, and how long ago a leader's contact can lie and still be followed."""
    named = {each.name: each for each in requests}
    bundles = {each.bundle for each in requests if each.bundle and (each.latest or FOREVER) > now}
    for request in (each for each in requests if (each.latest or FOREVER) > now or each.bundle in bundles):
        if request.every_s:
            first = origin if request.earliest is None else request.earliest
            yield steps_on_the_clock(first, request.every_s, now + 1, time_zone)[-2]
        leader = named.get(request.after)
        if leader and is_served_once(leader):
            lag_s = max(request.min_lag_s, request.max_lag_s or 0)
            yield now - lag_s - max(leader.length_s, LONGEST_LOW_PASS_S)


def _length(scenario: Scenario) -> int:
    """Return a scenario's length. Whole days on its clock count as such, even if one has 23 or 25 hours."""
    days = steps_on_the_clock(scenario.start, DAY_S, scenario.end, scenario.time_zone)
    return (len(days) - 1) * DAY_S if days[-1] == scenario.end else scenario.end - scenario.start


def current(problem: Problem, carried: Carried) -> Problem:
    """Return the problem of a moved horizon: with what it takes over, and without what is over or yet to come."""
    scenario = problem.scenario
    # A booking that did not take place is news for as long as the plan remembers its contact.
    bookings = tuple(each for each in scenario.bookings if each.end > scenario.start or each.status not in KEPT)
    named = {each.request for each in bookings if each.status in KEPT} - {""}
    booked = {request.name for name in named for request in members_of(name, problem.requests)}
    requests = _in_the_horizon(still_asked(problem.requests, carried.had, booked), booked, scenario)
    names = {each.name for each in requests}
    scenario = replace(
        scenario,
        windows=scenario.windows.only(np.arange(len(scenario.windows)), sorted(names)),
        outages=tuple(each for each in scenario.outages if each.start < scenario.end and each.end > scenario.start),
        bookings=bookings,
        recordings=tuple(each for each in _restated_recordings(scenario, carried) if each.request in names),
        readings=(),
        limits=rows_for(scenario.limits, requests, (each.satellite for each in bookings)),
        carried=carried,
    )
    requests = [_as_carried(each, scenario, names) for each in requests]
    prefer = problem.prefer if requests else None
    return Problem(requests, _with_retired_antennas(scenario), objective=problem.objective, prefer=prefer)


def _in_the_horizon(requests: Sequence[Request], booked: set[str], scenario: Scenario) -> list[Request]:
    """Return the requests that can be served in the horizon, with the ``booked`` ones and those linked to any."""
    named = {each.name: each for each in requests}
    kept = {
        each.name
        for each in requests
        if (each.earliest or 0) < scenario.end and (each.latest or FOREVER) > scenario.start
    }
    kept |= booked
    bundles = {named[name].bundle for name in kept} - {""}
    kept |= {each.name for each in requests if each.bundle in bundles and (each.earliest or 0) >= scenario.end}
    while leaders := {named[name].after for name in kept} - {"", *kept}:
        kept |= leaders
    return [each for each in requests if each.name in kept]


def _as_carried(request: Request, scenario: Scenario, names: set[str]) -> Request:
    """Return a request whose periods count from the first start, and whose recorder holds what the history says."""
    carried = scenario.carried
    if request.every_s and request.earliest is None:
        request = replace(request, earliest=scenario.rolled_from)
    if request.name in carried.last_heard:
        request = replace(
            request, last_contact_end=max(carried.last_heard[request.name], request.last_contact_end or 0)
        )
    if not names.issuperset(request.hosts):
        request = replace(request, shares=tuple(host for host in request.hosts if host in names))
    if not request.is_data:
        return request
    if request.name in carried.restated_gb and (request.latest or FOREVER) > carried.restated_at:
        return replace(request, stored_gb=0, earliest=max(request.earliest or 0, carried.restated_at))
    stored_gb = carried.stored_gb.get(request.name, request.stored_gb)
    return replace(request, stored_gb=min(stored_gb, request.storage_gb or stored_gb))


def _restated_recordings(scenario: Scenario, carried: Carried) -> Iterator[Recording]:
    """Yield the recordings. A restated recorder takes in nothing before that time, and then all that it holds."""
    time = carried.restated_at
    for name, level_gb in carried.restated_gb.items():
        yield Recording(request=name, start=time - 1, end=time, data_gb=level_gb)
    for each in scenario.recordings:
        if each.request not in carried.restated_gb or each.start >= time:
            yield each
            continue
        rest_gb = each.data_gb * (each.end - time) / (each.end - each.start)
        if rest_gb >= LEAST_DATA_GB:
            yield replace(each, start=time, data_gb=round(rest_gb, 9))


def can_be_retired(scenario: Scenario, antenna: str, station: str) -> bool:
    """Return whether an antenna that is gone could stand at its station again, without a name taking two meanings."""
    is_taken = station in scenario.antenna_index or scenario.resolve(antenna) is not None
    return bool(station) and not is_taken


def _with_retired_antennas(scenario: Scenario) -> Scenario:
    """Add antennas that are gone, so that their past contacts go on counting. They cost nothing, and take no more."""
    retired = {
        name: its for name, its in scenario.carried.retired.items() if can_be_retired(scenario, name, its.station)
    }
    sites: list[Station | Antenna] = [*scenario.stations, *scenario.antennas]
    rate_mbps = max((each.rate_mbps or 1 for each in sites), default=1)
    stations = {each.name: each for each in scenario.stations}
    antennas = list(scenario.antennas)
    outages = list(scenario.outages)
    for name, (station, until) in retired.items():
        stations.setdefault(station, Station(name=station))
        antennas.append(Antenna(name=name, station=station, cost_per_minute=0, cost_per_contact=0, rate_mbps=rate_mbps))
        outages.append(Outage(antenna=name, start=until, end=max(scenario.end, until) + DAY_S))
    carried = replace(scenario.carried, retired=retired)
    return replace(
        scenario, stations=tuple(stations.values()), antennas=tuple(antennas), outages=tuple(outages), carried=carried
    )


def without_the_far_past(problem: Problem, schedule: Schedule, now: int) -> Schedule:
    """Return the plan to go on from. It has no past contact that the problem has no use for or no name for.

    A request's last contact stays for as long as a rule counts from it.
    """
    start = problem.scenario.start
    rows = [each for each in (*schedule, *schedule.failed) if each.start >= now or is_known(problem, each)]
    kept = {each for each in rows if each.end > start - REMEMBERED_S}
    leaders = {request.after for request in problem.requests}
    for name, own in Schedule(each for each in rows if each.request in problem.request_index).by_request().items():
        if problem.request(name).has_gap_rules or name in leaders:
            kept.update([each for each in own if each.start < start and each not in schedule.failed][-1:])
            kept.update([each for each in own if each in schedule.failed][-1:])
    kept = with_all_legs(problem, kept, rows)
    return replace(schedule, contacts=tuple(kept), failed=schedule.failed & kept)
