"""Schedules as CSV, xlsx, iCalendar and CCSDS."""

import io
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ttcsched.checking.check import check
from ttcsched.formats.output import NOT_XML, csv_text, require_readable, write_file
from ttcsched.formats.results.ccsds import identity, simple_schedule
from ttcsched.formats.tables.cells import Style, as_read, escape
from ttcsched.formats.tables.columns import SCHEDULE
from ttcsched.formats.tables.files import read_table
from ttcsched.formats.text import file_error
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Revision, Schedule
from ttcsched.model.times import as_datetime, iso

_HEADER = ("request", "satellite", "station", "antenna", "start", "end")


class ScheduleTable(NamedTuple):
    schedule: Schedule
    locked: list[Contact]
    """The contacts that a ``locked`` column marks."""
    mislabelled: list[Fault]
    """The rows whose satellite or station is not that of their request or antenna."""


def read_schedule(problem: Problem, path: str | Path) -> Schedule:
    """Read a schedule table. Whether it is valid, unknown names included, is for `check` to say."""
    table = read_schedule_table(problem, path)
    raise_faults(table.mislabelled)
    return table.schedule


def read_valid_schedule(problem: Problem, path: Path) -> Schedule:
    schedule = read_schedule(problem, path)
    raise_faults(Fault(f"is not valid: {violation}", file=str(path)) for violation in check(problem, schedule))
    return schedule


def read_schedule_table(problem: Problem, path: str | Path) -> ScheduleTable:
    """A folder stands for its schedule.csv."""
    known = set(problem.scenario.antenna_index)
    # Reading trims and normalises a name, which one from Python need not have been.
    spelt, requests = ({as_read(name): name for name in names} for names in (known, problem.request_index))

    def contact(request: str, antenna: str, start: int, end: int, **_: str) -> Contact:
        antennas = [antenna] if antenna in spelt else _array(antenna, set(spelt))
        names = tuple(spelt.get(name, name) for name in antennas)
        return Contact(request=requests.get(request, request), antennas=names, start=start, end=end)

    table = read_table(Path(path) / "schedule.csv" if Path(path).is_dir() else Path(path), SCHEDULE, Style())
    contacts = table.build(contact)
    raise_faults(table.faults)
    for index, each in enumerate(contacts):
        if each.request in problem.request_index and set(each.antennas) <= known:
            for field, expected in zip(("satellite", "station"), _names(problem, each)[1:3], strict=True):
                given = table.columns[field][index] or expected
                if set(map(as_read, given.split("+"))) != set(map(as_read, expected.split("+"))):
                    table.complain(index, field, f"is {given!r}, but the scenario says {expected!r}")
    locked = [each for each, mark in zip(contacts, table.columns["locked"], strict=True) if mark == "yes"]
    return ScheduleTable(Schedule(contacts), locked, table.faults)


def write_schedule(problem: Problem, schedule: Schedule, path: str | Path) -> None:
    """Write a schedule in the format that the path ends with: .csv, .xlsx, .ics, or .xml for CCSDS."""
    if (suffix := Path(path).suffix.lower()) not in SCHEDULE_WRITERS:
        raise file_error(Path(path), f"a schedule can be written as {', '.join(SCHEDULE_WRITERS)}")
    write_file(path, SCHEDULE_WRITERS[suffix](problem, schedule))


def schedule_csv(problem: Problem, schedule: Schedule) -> str | bytes:
    require_readable(problem.request_index, "CSV")
    require_readable(problem.scenario.antenna_index, "CSV")
    return csv_text(_HEADER, ((*_names(problem, c), iso(c.start), iso(c.end)) for c in schedule))


def _array(text: str, known: set[str]) -> list[str]:
    """Split at each plus sign that is not part of a known name."""
    names, pending = list[str](), list[str]()
    for piece in text.split("+"):
        pending.append(piece)
        if (name := "+".join(pending).strip()) in known:
            names, pending = [*names, name], []
    return [text] if pending else names


def _names(problem: Problem, contact: Contact) -> tuple[str, str, str, str]:
    scenario = problem.scenario
    stations = dict.fromkeys(scenario.antennas[scenario.antenna_index[name]].station for name in contact.antennas)
    return (
        contact.request,
        problem.request(contact.request).satellite,
        "+".join(stations),
        "+".join(contact.antennas),
    )


def _workbook(problem: Problem, schedule: Schedule) -> str | bytes:
    import openpyxl

    require_readable({name for contact in schedule for name in _names(problem, contact)}, "xlsx")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "schedule", "A2"
    peaks = problem.passes.peaks_of(problem.request, schedule.contacts)
    sheet.append(
        [*_HEADER[:4], "start (UTC)", "end (UTC)", *["peak elevation (deg)"] * any(p is not None for p in peaks)]
    )
    for row, (contact, peak) in enumerate(zip(schedule, peaks, strict=True), 2):
        if peak is not None:
            sheet.cell(row, 7, round(peak, 1))
        for column, name in enumerate(_names(problem, contact), 1):
            sheet.cell(row, column, escape(name) if name.startswith("'") else name).data_type = "s"
            sheet.cell(row, column).quotePrefix = escape(name) != name
        for column, time in ((5, contact.start), (6, contact.end)):
            sheet.cell(row, column, as_datetime(time)).number_format = "yyyy-mm-dd hh:mm:ss"
    for letter in "ABCDEFG":
        sheet.column_dimensions[letter].width = 22
    sheet.auto_filter.ref = sheet.dimensions
    book.save(data := io.BytesIO())
    return data.getvalue()


def _calendar(problem: Problem, schedule: Schedule) -> str | bytes:
    """An event keeps its UID when a replan shifts or moves it, and its SEQUENCE then rises."""
    import icalendar

    def moment(time: int) -> datetime:
        return as_datetime(time).replace(tzinfo=UTC)

    calendar = _component(icalendar.Calendar(), {"version": "2.0", "prodid": "-//ttcsched//schedule//EN"})
    for contact in schedule:
        request, satellite, station, antenna = (NOT_XML.sub(" ", name) for name in _names(problem, contact))
        _, sequence, revised = schedule.lineage.get(contact, Revision(str(contact), 0, problem.scenario.start))
        properties = {
            "uid": f"{identity(problem, schedule, contact)}@ttcsched",
            "sequence": sequence,
            "dtstamp": moment(revised),
            "dtstart": moment(contact.start),
            "dtend": moment(contact.end),
            "summary": f"{satellite} on {antenna}",
            "location": station,
            "description": f"Request {request}",
        }
        calendar.add_component(_component(icalendar.Event(), properties))
    if not len(schedule):  # RFC 5545 wants at least one component.
        rule = {"dtstart": as_datetime(0), "tzoffsetfrom": timedelta(), "tzoffsetto": timedelta()}
        calendar.add_component(zone := _component(icalendar.Timezone(), {"tzid": "UTC"}))
        zone.add_component(_component(icalendar.TimezoneStandard(), rule))
    return bytes(calendar.to_ical())


def _component(component: Any, properties: Mapping[str, Any]) -> Any:
    for name, value in properties.items():
        component.add(name, value)
    return component


SCHEDULE_WRITERS = {".csv": schedule_csv, ".xlsx": _workbook, ".ics": _calendar, ".xml": simple_schedule}
