"""Rows to records, where that takes more than their cells: durations in orbits, and satellites' other names."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal

from ttcsched.formats.tables.cells import Orbits, fold
from ttcsched.formats.tables.columns import BOOKINGS, OUTAGES, Layout
from ttcsched.formats.tables.headers import mapping_advice
from ttcsched.formats.tables.statuses import DONE, STANDING
from ttcsched.formats.tables.table import Record, Table
from ttcsched.formats.windows.sky import Sky
from ttcsched.model.errors import Fault, InputError, some, warn
from ttcsched.model.patterns import is_pattern, matches
from ttcsched.model.records import Booking, Limit, Outage
from ttcsched.model.request import Request, members_of
from ttcsched.model.scenario import Scenario
from ttcsched.model.validation.warnings import holds_for_hours

_IDENTITY = ("name", "satellite", "after", "bundle", "shares")
"""The fields of a request that a pattern changes for each of its satellites."""


def outage(start: int, end: int, antenna: str = "", station: str = "", satellite: str = "") -> Outage:
    if not (antenna or station or satellite):
        raise _no_site(OUTAGES, "name an antenna or a station, or a satellite")
    return Outage(antenna=antenna or station, start=start, end=end, satellite=satellite)


def bookings(table: Table) -> tuple[list[Booking], list[Outage]]:
    """Return the table's bookings, and as outages the spans in which it says that a site is unavailable.

    Times are rounded outward to whole seconds, but two contacts that only meet are not made to overlap.
    """
    columns = table.columns
    starting = defaultdict[int, list[int]](list)
    for index, start in enumerate(columns["start"]):
        starting[math.floor(start)].append(index)
    for index, end in enumerate(columns["end"]):
        is_followed = any(columns["start"][at] >= end and _meet(table, index, at) for at in starting[math.floor(end)])
        columns["end"][index] = math.floor(end) if is_followed else math.ceil(end)
    columns["start"] = list(map(math.floor, columns["start"]))
    closed = [index for index, status in enumerate(columns["status"]) if status == "unavailable"]
    outages = []
    for index in closed:
        site = columns["antenna"][index] or columns["station"][index] or ""
        outages.append(Outage(antenna=site, start=columns["start"][index], end=columns["end"][index]))
    table.drop(set(closed))
    return table.build(_booking, "status"), outages


def _meet(table: Table, one: int, other: int) -> bool:
    """Return whether two rows have a satellite or a site in common."""
    columns = (table.columns[name] for name in ("satellite", "station", "antenna"))
    return any(column[one] and column[one] == column[other] for column in columns)


def _booking(antenna: str = "", station: str = "", satellite: str = "", status: str = DONE, **fields: Any) -> Booking:
    if not (antenna or station):
        raise _no_site(BOOKINGS, "name an antenna or a station")
    if status != DONE:
        fields["status"] = status
    return Booking(antenna=antenna or station, satellite=satellite, **fields)


def out_of_service(table: Table) -> list[str]:
    """Return the names of the stations or antennas whose status says that they cannot be used."""
    rows = zip(table.columns["name"], table.columns["status"], strict=True)
    found = {name: status for name, status in rows if status not in (None, *STANDING[table.layout.name])}
    if found:
        warn(f"these {table.layout.name} get no contacts: {some(f'{name} ({found[name]})' for name in found)}")
    return list(found)


def of_recorders(table: Table, make: Callable[..., Record], requests: Sequence[Request], sky: Sky) -> list[Record]:
    """Make recordings or readings. A satellite that has one data request can stand for it."""
    senders = defaultdict[str, list[Request]](list)
    for each in (each for each in requests if each.is_data):
        senders[each.satellite].append(each)
    spelt = _speller(list(senders), sky)
    names = {each.name for each in requests}

    def record(request: str = "", satellite: str = "", **fields: Any) -> Record:
        own = senders.get(spelt(satellite), [])
        if request:
            members = [] if request in names else members_of(request, own)
            return make(request=members[0].name if members else request, **fields)
        if len(own) == 1:
            return make(request=own[0].name, **fields)
        cause = f"{satellite} has {len(own)} data requests" if satellite else "name a request or a satellite"
        raise InputError(Fault(f"is missing; {cause}", "request"))

    return table.build(record)


def _no_site(layout: Layout, fix: str) -> InputError:
    advice = mapping_advice(layout, {"its header for station": "station"})
    return InputError(Fault(f"is missing; {fix}{advice}", "antenna"))


def request(**fields: Any) -> Request:
    """Make a request. One with a duration in orbits is only an outline, until `with_seconds` knows its satellite."""
    if any(isinstance(value, Orbits) for value in fields.values()):
        return Request(duration_s=1, min_duration_s=1, **{name: fields[name] for name in _IDENTITY if name in fields})
    return Request(**fields)


def with_seconds(requests: Sequence[Request], table: Table, sky: Sky) -> list[Request]:
    """Turn each duration in orbits into seconds. The table has a row for each request, and takes the faults."""
    found = list(requests)
    columns = table.columns.values()
    for index in sorted({at for column in columns for at, value in enumerate(column) if isinstance(value, Orbits)}):
        fields = {name: column[index] for name, column in table.columns.items() if column[index] is not None}
        fields.pop("status", None)
        in_orbits = {name: value.number for name, value in fields.items() if isinstance(value, Orbits)}
        try:
            period_s = sky.period_s(requests[index].satellite)
            fields |= {name: round(number * period_s) for name, number in in_orbits.items()}
            found[index] = Request(**fields | {name: getattr(requests[index], name) for name in _IDENTITY})
        except LookupError as error:
            table.complain(index, next(iter(in_orbits)), f"is in orbits, but {error}")
        except InputError as error:
            place: dict[str, Any] = {"file": table.files[index], "row": table.rows[index]}
            table.faults += [fault if fault.file else replace(fault, **place) for fault in error.faults]
    return found


def with_our_satellites(scenario: Scenario, requests: Iterable[Request], outages: Table, sky: Sky) -> Scenario:
    """Spell the satellites of bookings and outages as the requests do. An outage may have a pattern.

    An outage of another operator's satellite at one of our sites is that satellite's contact, which takes the antenna.
    """
    ours = list(dict.fromkeys(each.satellite for each in requests))
    spelt = _speller(ours, sky)
    found = []
    rows = []
    foreign = []
    for index, each in enumerate(scenario.outages):
        if spelt(each.satellite):
            names = [spelt(each.satellite)]
        elif is_pattern(each.satellite, exact=()):
            names = matches(each.satellite, ours)
        else:
            names = []
        if not names and each.antenna:
            names = [""]
            foreign.append(each.satellite)
        for name in names or [each.satellite]:
            found.append(replace(each, satellite=name))
            rows.append(index)
    if any(foreign):
        told = some(dict.fromkeys(filter(None, foreign)))
        warn(f"no request is for these satellites, so their outages close the antenna to all: {told}")
    outages.repeat(rows)
    bookings = (replace(each, satellite=spelt(each.satellite) or each.satellite) for each in scenario.bookings)
    return replace(scenario, outages=tuple(found), bookings=tuple(bookings))


def limits_as_spelt(rows: Sequence[Limit], requests: Iterable[Request], sky: Sky) -> tuple[Limit, ...]:
    """Spell the satellites of the limits as the requests do."""
    spelt = _speller(list(dict.fromkeys(each.satellite for each in requests)), sky)
    return tuple(replace(row, satellite=spelt(row.satellite) or row.satellite) for row in rows)


def _speller(ours: Sequence[str], sky: Sky) -> Callable[[str], str]:
    """Return a function that finds a satellite among ours, and gives "" if it finds none or several.

    It looks for the same object in the orbits, and then for a name that differs only in case and punctuation.
    """

    @cache
    def spelt(name: str) -> str:
        if not name or name in ours:
            return name
        same = [each for each in ours if sky.identity(each) == sky.identity(name)]
        if not same and not is_pattern(name, exact=()):
            same = [each for each in ours if fold(each) == fold(name)]
        return same[0] if len(same) == 1 else ""

    return spelt


def with_orbit_classes(
    requests: Sequence[Request], table: Table, scenario: Scenario, default: Literal["low", "medium", "high"] | None
) -> list[Request]:
    """Give the ``default`` to each request that states no orbit. Without one, windows of hours show a medium orbit."""
    classified = []
    for request, stated in zip(requests, table.columns["orbit"], strict=True):
        if stated is None and default is not None:
            request = replace(request, orbit=default)
        elif stated is None and holds_for_hours(request, scenario.windows):
            request = replace(request, orbit="medium")
        classified.append(request)
    return classified
