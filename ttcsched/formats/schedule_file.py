"""Schedules as CSV, xlsx and iCalendar."""

import hashlib
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.cells import Style, escape
from ttcsched.formats.columns import SCHEDULE
from ttcsched.formats.output import csv_text, write_file
from ttcsched.formats.table import read_table
from ttcsched.formats.text import file_error
from ttcsched.model.check import check
from ttcsched.model.errors import Fault, InputError, raise_faults
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import as_datetime, iso

_HEADER = ("request", "satellite", "station", "antenna", "start", "end")
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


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

    def contact(request: str, antenna: str, start: int, end: int, **_: str) -> Contact:
        antennas = [antenna] if antenna in known else _array(antenna, known)
        return Contact(request=request, antennas=tuple(antennas), start=start, end=end)

    table = read_table(Path(path) / "schedule.csv" if Path(path).is_dir() else Path(path), SCHEDULE, Style())
    contacts = table.build(contact)
    raise_faults(table.faults)
    for index, each in enumerate(contacts):
        if each.request in problem.request_index and set(each.antennas) <= known:
            for field, expected in zip(("satellite", "station"), _names(problem, each)[1:3], strict=True):
                given = table.columns[field][index] or expected
                if set(given.split("+")) != set(expected.split("+")):
                    table.complain(index, field, f"is {given!r}, but the scenario says {expected!r}")
    locked = [each for each, mark in zip(contacts, table.columns["locked"], strict=True) if mark == "yes"]
    return ScheduleTable(Schedule(contacts), locked, table.faults)


def write_schedule(problem: Problem, schedule: Schedule, path: str | Path) -> None:
    """Write a schedule in the format that the path ends with: .csv, .xlsx or .ics."""
    if (suffix := Path(path).suffix.lower()) not in SCHEDULE_WRITERS:
        raise file_error(Path(path), f"a schedule can be written as {', '.join(SCHEDULE_WRITERS)}")
    write_file(path, SCHEDULE_WRITERS[suffix](problem, schedule))


def schedule_csv(problem: Problem, schedule: Schedule) -> str | bytes:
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

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "schedule", "A2"
    sheet.append([*_HEADER[:4], "start (UTC)", "end (UTC)"])
    for row, contact in enumerate(schedule, 2):
        for column, name in enumerate(_names(problem, contact), 1):
            if _CONTROLS.search(name):
                raise InputError(f"the name {name!r} has a control character, which xlsx cannot hold")
            sheet.cell(row, column, escape(name) if name.startswith("'") else name).data_type = "s"
            sheet.cell(row, column).quotePrefix = escape(name) != name
        for column, time in ((5, contact.start), (6, contact.end)):
            sheet.cell(row, column, as_datetime(time)).number_format = "yyyy-mm-dd hh:mm:ss"
    for letter in "ABCDEF":
        sheet.column_dimensions[letter].width = 22
    sheet.auto_filter.ref = sheet.dimensions
    book.save(data := io.BytesIO())
    return data.getvalue()


def _calendar(problem: Problem, schedule: Schedule) -> str | bytes:
    def stamp(time: int) -> str:
        return re.sub("[-:]", "", iso(time))

    def text(value: str) -> str:
        return _CONTROLS.sub(" ", re.sub(r"([\\;,])", r"\\\1", value).replace("\n", "\\n"))

    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//ttcsched//schedule//EN"]
    for contact in schedule:
        request, satellite, station, antenna = map(text, _names(problem, contact))
        lines += [
            "BEGIN:VEVENT",
            f"UID:{hashlib.sha256(f'{problem.scenario.name} {contact}'.encode()).hexdigest()[:32]}@ttcsched",
            f"DTSTAMP:{stamp(problem.scenario.start)}",
            f"DTSTART:{stamp(contact.start)}",
            f"DTEND:{stamp(contact.end)}",
            f"SUMMARY:{satellite} on {antenna}",
            f"LOCATION:{station}",
            f"DESCRIPTION:Request {request}",
            "END:VEVENT",
        ]
    return "".join(f"{piece}\r\n" for line in [*lines, "END:VCALENDAR"] for piece in _folded(line))


def _folded(line: str) -> Iterator[str]:
    """RFC 5545 allows 75 octets on a line, and continues it after a space."""
    while len(line.encode()) > 75:
        head = line.encode()[:75].decode(errors="ignore")
        yield head
        line = " " + line[len(head) :]
    yield line


SCHEDULE_WRITERS = {".csv": schedule_csv, ".xlsx": _workbook, ".ics": _calendar}
