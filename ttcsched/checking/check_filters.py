"""The checker's rules for the filters on passes. They look at the contact itself, and not at its window."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from ttcsched.checking.violation import Violation
from ttcsched.model.filters.hours import open_minutes
from ttcsched.model.filters.sun import sun_elevation_deg
from ttcsched.model.problem import Problem
from ttcsched.model.records import Antenna, Station
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact
from ttcsched.model.times import zone

Owner = Request | Antenna | Station

_SUN_ERROR_DEG = 0.01


def filters(problem: Problem, request: Request, contact: Contact) -> Iterator[Violation]:
    """A contact keeps the filters of its request, and those of each antenna and its station."""
    scenario = problem.scenario
    for name in contact.antennas:
        station = scenario.station_of[name]
        for owner in (request, scenario.antennas[scenario.antenna_index[name]], station):
            if owner.hours:
                is_local = station.time_zone and owner is not request
                yield from hours(owner, contact, station.time_zone if is_local else scenario.time_zone)
            if not station.relay:
                yield from keyhole(problem, owner, contact, name)
                yield from daylight(owner, contact, station)


def hours(owner: Owner, contact: Contact, time_zone: str) -> Iterator[Violation]:
    local = zone(time_zone)
    week = open_minutes(owner.hours)
    clocks = (datetime.fromtimestamp(time, local) for time in range(contact.start // 60 * 60, contact.end, 60))
    if not all(week[(clock.weekday() * 24 + clock.hour) * 60 + clock.minute] for clock in clocks):
        yield Violation("hours", f"{contact} is not within the hours of {owner.name}, {owner.hours}", (contact,))


def keyhole(problem: Problem, owner: Owner, contact: Contact, antenna: str) -> Iterator[Violation]:
    """A contact's pass does not peak too high. Where listed windows overlap, one that is low enough will do."""
    most_deg = owner.max_peak_elevation_deg
    if most_deg is None:
        return
    scenario = problem.scenario
    windows = scenario.windows
    own = windows.open_to(problem.request(contact.request).satellite, contact.request)
    holding = (windows[at] for at in own[(windows.start[own] <= contact.start) & (contact.end <= windows.end[own])])
    here = (each for each in holding if scenario.antenna_index[antenna] in scenario.antennas_at(each.station))
    peak_deg = min((each.peak_elevation_deg or 0 for each in here), default=0)
    if peak_deg > most_deg:
        message = f"{contact} is in a pass that peaks at {peak_deg:.1f} degrees; {owner.name} allows {most_deg}"
        yield Violation("keyhole", message, (contact,))


def daylight(owner: Owner, contact: Contact, station: Station) -> Iterator[Violation]:
    least_deg = owner.min_sun_elevation_deg
    if least_deg is None:
        return
    times = np.append(np.arange(contact.start, contact.end, 60), contact.end)
    sun_deg = sun_elevation_deg(station.latitude_deg or 0, station.longitude_deg or 0, times).min()
    if sun_deg < least_deg - _SUN_ERROR_DEG:
        message = f"{contact} has the Sun at {sun_deg:.1f} degrees at {station.name}; {owner.name} needs {least_deg}"
        yield Violation("daylight", message, (contact,))
