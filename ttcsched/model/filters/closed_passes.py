"""The passes that are closed to a satellite, because a contact in them was refused or has failed."""

from collections.abc import Iterable, Sequence

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.records import CLOSING, Booking
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact
from ttcsched.model.windows import Windows

LONGEST_LOW_PASS_S = 2 * 3600
"""No low satellite stays in view this long, even of a relay."""


def closing_bookings(
    requests: Iterable[Request], scenario: Scenario, refused: Sequence[Contact]
) -> tuple[Booking, ...]:
    """Return the scenario's bookings that close a pass, and one for each of a plan's ``refused`` contacts."""
    found = [each for each in scenario.bookings if each.status in CLOSING]
    satellite_of = {each.name: each.satellite for each in requests}
    for contact in (each for each in refused if each.request in satellite_of):
        satellite = satellite_of[contact.request]
        antenna = "+".join(contact.antennas)
        found.append(
            Booking(satellite=satellite, antenna=antenna, start=contact.start, end=contact.end, status="refused")
        )
    return tuple(found)


def stations_at(scenario: Scenario, site: str) -> set[str]:
    """Return the names of the stations at which a station, an antenna or an array stands."""
    return {scenario.antennas[index].station for index in scenario.antennas_at(site)}


def without_closed_passes(windows: Windows, scenario: Scenario, closed: Iterable[Booking]) -> Windows:
    """Leave out the windows that these bookings overlap at their stations.

    A window of more than two hours is no pass. It loses only the time of the booking.
    """
    for booking in (each for each in closed if each.satellite in windows.satellites):
        stations = stations_at(scenario, booking.antenna)
        is_there = np.array([bool(stations & stations_at(scenario, site)) for site in windows.sites])
        is_its_own = windows.satellite == windows.satellites.index(booking.satellite)
        overlaps = (windows.start < booking.end) & (booking.start < windows.end)
        is_hit = is_its_own & overlaps & is_there[windows.site]
        if is_hit.any():
            windows = _cut(windows, is_hit, booking)
    return windows


def _cut(windows: Windows, is_hit: Array, booking: Booking) -> Windows:
    is_long = is_hit & (windows.end - windows.start > LONGEST_LOW_PASS_S)
    whole = np.flatnonzero(~is_hit)
    before = np.flatnonzero(is_long & (windows.start < booking.start))
    after = np.flatnonzero(is_long & (booking.end < windows.end))
    columns = {name: column[np.concatenate([whole, before, after])] for name, column in windows.columns.items()}
    columns["end"][len(whole) : len(whole) + len(before)] = booking.start
    columns["start"][len(whole) + len(before) :] = booking.end
    return Windows(windows.satellites, windows.sites, windows.requests, **columns)
