"""Schedules as tables, and the choice of a writer by a file's ending."""

import io
from pathlib import Path
from typing import NamedTuple

from ttcsched.checking.check import check
from ttcsched.formats.output import csv_text, require_readable, write_file
from ttcsched.formats.results.ccsds import simple_schedule
from ttcsched.formats.results.ics import calendar
from ttcsched.formats.results.labels import names_of
from ttcsched.formats.scenario_tables import with_mapping
from ttcsched.formats.tables.cells import Style, as_read, escape
from ttcsched.formats.tables.columns import SCHEDULE
from ttcsched.formats.tables.files import read_table
from ttcsched.formats.text import file_error
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.history import standing_locks, with_locks_of
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import as_datetime, iso

_HEADER = ("request", "satellite", "station", "antenna", "start", "end")


class ScheduleTable(NamedTuple):
    schedule: Schedule
    has_marks: bool
    """Whether it has a ``locked`` column that says anything."""
    mislabelled: list[Fault]
    """The rows whose satellite or station is not that of their request or antenna."""


def read_schedule(problem: Problem, path: str | Path) -> Schedule:
    """Read a schedule, with the locks that it marks. Whether it is valid, names included, is for `check` to say."""
    table = read_schedule_table(problem, path)
    raise_faults(table.mislabelled)
    return table.schedule


def read_valid_schedule(problem: Problem, path: Path) -> tuple[Problem, Schedule]:
    """The problem with the schedule's locks, and the schedule."""
    problem = with_locks_of(problem, schedule := read_schedule(problem, path))
    raise_faults(Fault(f"is not valid: {violation}", file=str(path)) for violation in check(problem, schedule))
    return problem, schedule


def read_schedule_table(problem: Problem, path: str | Path) -> ScheduleTable:
    """A folder stands for its schedule.csv."""
    known = set(problem.scenario.antenna_index)
    # Reading trims and normalises a name, which one from Python need not have been.
    spelt, requests = ({as_read(name): name for name in names} for names in (known, problem.request_index))

    def contact(request: str, antenna: str, start: int, end: int, **_: str) -> Contact:
        antennas = [antenna] if antenna in spelt else _array(antenna, set(spelt))
        names = tuple(spelt.get(name, name) for name in antennas)
        return Contact(request=requests.get(request, request), antennas=names, start=start, end=end)

    layout = with_mapping(SCHEDULE, problem.scenario.schedule_columns)
    table = read_table(Path(path) / "schedule.csv" if Path(path).is_dir() else Path(path), layout, Style())
    contacts = table.build(contact)
    raise_faults(table.faults)
    for index, each in enumerate(contacts):
        if each.request in problem.request_index and set(each.antennas) <= known:
            for field, expected in zip(("satellite", "station"), names_of(problem, each)[1:3], strict=True):
                given = table.columns[field][index] or expected
                if set(map(as_read, given.split("+"))) != set(map(as_read, expected.split("+"))):
                    table.complain(index, field, f"is {given!r}, but the scenario says {expected!r}")
    locked = [each for each, mark in zip(contacts, table.columns["locked"], strict=True) if mark == "yes"]
    return ScheduleTable(Schedule(contacts, locked=locked), any(table.columns["locked"]), table.faults)


def write_schedule(problem: Problem, schedule: Schedule, path: str | Path) -> None:
    """Write a schedule in the format that the path ends with: .csv, .xlsx, .ics, or .xml for CCSDS."""
    if (suffix := Path(path).suffix.lower()) not in SCHEDULE_WRITERS:
        raise file_error(Path(path), f"a schedule can be written as {', '.join(SCHEDULE_WRITERS)}")
    write_file(path, SCHEDULE_WRITERS[suffix](problem, schedule))


def schedule_csv(problem: Problem, schedule: Schedule) -> str | bytes:
    require_readable(problem.request_index, "CSV")
    require_readable(problem.scenario.antenna_index, "CSV")
    locked = _marked(problem, schedule)
    rows = ((*names_of(problem, c), iso(c.start), iso(c.end), *_mark(c, locked)) for c in schedule)
    return csv_text([*_HEADER, *["locked"] * bool(locked)], rows)


def _marked(problem: Problem, schedule: Schedule) -> frozenset[Contact]:
    return schedule.locked | standing_locks(problem)


def _mark(contact: Contact, locked: frozenset[Contact]) -> list[str]:
    """The cell of the ``locked`` column, which only a schedule with locks has."""
    return ["yes" if contact in locked else "no"] if locked else []


def _array(text: str, known: set[str]) -> list[str]:
    """Split at each plus sign that is not part of a known name."""
    names, pending = list[str](), list[str]()
    for piece in text.split("+"):
        pending.append(piece)
        if (name := "+".join(pending).strip()) in known:
            names, pending = [*names, name], []
    return [text] if pending else names


def _workbook(problem: Problem, schedule: Schedule) -> str | bytes:
    import openpyxl

    require_readable({name for contact in schedule for name in names_of(problem, contact)}, "xlsx")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "schedule", "A2"
    peaks = problem.passes.peaks_of(problem.request, schedule.contacts)
    header = [*_HEADER[:4], "start (UTC)", "end (UTC)", *["peak elevation (deg)"] * any(p is not None for p in peaks)]
    locked = _marked(problem, schedule)
    sheet.append([*header, *["locked"] * bool(locked)])
    for row, (contact, peak) in enumerate(zip(schedule, peaks, strict=True), 2):
        if peak is not None:
            sheet.cell(row, 7, round(peak, 1))
        for mark in _mark(contact, locked):
            sheet.cell(row, len(header) + 1, mark)
        for column, name in enumerate(names_of(problem, contact), 1):
            sheet.cell(row, column, escape(name) if name.startswith("'") else name).data_type = "s"
            sheet.cell(row, column).quotePrefix = escape(name) != name
        for column, time in ((5, contact.start), (6, contact.end)):
            sheet.cell(row, column, as_datetime(time)).number_format = "yyyy-mm-dd hh:mm:ss"
    for letter in "ABCDEFG":
        sheet.column_dimensions[letter].width = 22
    sheet.auto_filter.ref = sheet.dimensions
    book.save(data := io.BytesIO())
    return data.getvalue()


SCHEDULE_WRITERS = {".csv": schedule_csv, ".xlsx": _workbook, ".ics": calendar, ".xml": simple_schedule}
