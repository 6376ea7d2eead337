"""Schedules as tables, and the choice of a writer by a file's ending."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, get_args

from ttcsched.checking.check import check
from ttcsched.formats.output import csv_text, require_readable, write_file
from ttcsched.formats.results.ccsds import simple_schedule
from ttcsched.formats.results.ics import calendar
from ttcsched.formats.results.labels import HEADER, marked_rows, names_of
from ttcsched.formats.results.workbook import workbook
from ttcsched.formats.scenario_tables import with_mapping
from ttcsched.formats.tables.cells import Style, as_read
from ttcsched.formats.tables.columns import SCHEDULE
from ttcsched.formats.tables.files import read_table
from ttcsched.formats.tables.statuses import DONE, meaning_of, unknown_status, word_of
from ttcsched.formats.tables.table import Table
from ttcsched.formats.text import file_error
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.history import with_all_legs, with_locks_of
from ttcsched.model.problem import Problem
from ttcsched.model.records import KEPT, Status
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import iso

_PLAIN = ("", "planned", "scheduled", "ok")
"""In a plan, these say no more of a contact than that it is there."""


class ScheduleTable(NamedTuple):
    schedule: Schedule
    has_marks: bool
    """Whether it has a ``locked`` column that says anything."""
    mislabelled: list[Fault]
    """The rows whose satellite or station is not that of their request or antenna."""


def read_schedule(problem: Problem, path: str | Path) -> Schedule:
    """Read the schedule at ``path``, with the locks that it marks. Whether it is valid is for `check` to say.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> result = ttcsched.construct_schedule(problem, "hybrid")
    >>> _ = ttcsched.write_result(result, "plan")
    >>> ttcsched.read_schedule(problem, "plan/schedule.csv") == result.schedule
    True
    """
    table = read_schedule_table(problem, path)
    raise_faults(table.mislabelled)
    return table.schedule


def read_valid_schedule(problem: Problem, path: Path) -> tuple[Problem, Schedule]:
    """Return the problem with the locks of a valid schedule, and that schedule."""
    schedule = read_schedule(problem, path)
    problem = with_locks_of(problem, schedule)
    raise_faults(Fault(f"is not valid: {violation}", file=str(path)) for violation in check(problem, schedule))
    return problem, schedule


def read_schedule_table(problem: Problem, path: str | Path, were_booked: Iterable[Contact] = ()) -> ScheduleTable:
    """Read a schedule, of which these contacts ``were_booked`` when it was written. A folder stands for its CSV."""
    known = set(problem.scenario.antenna_index)
    # Reading trims and normalises a name, which one from Python need not have been.
    spelt = {as_read(name): name for name in known}
    requests = {as_read(name): name for name in problem.request_index}

    def contact(request: str, antenna: str, start: int, end: int, **_: str) -> Contact:
        antennas = [antenna] if antenna in spelt else _array(antenna, set(spelt))
        names = tuple(spelt.get(name, name) for name in antennas)
        return Contact(request=requests.get(request, request), antennas=names, start=start, end=end)

    table = _table(problem, Path(path))
    contacts = table.build(contact)
    raise_faults(table.faults)
    _check_labels(problem, table, contacts)
    statuses = dict(zip(contacts, _statuses(problem, table), strict=True))
    locked = [each for each, mark in zip(contacts, table.columns["locked"], strict=True) if mark == "yes"]
    # A planner's own "confirmed" or "requested" keeps a contact, as a lock does. A booking has its own table.
    spans = {(each.start, each.end) for each in problem.scenario.bookings}
    spans |= {(each.start, each.end) for each in were_booked}
    held = [each for each in contacts if statuses[each] in KEPT and (each.start, each.end) not in spans]

    def having(*wanted: str) -> set[Contact]:
        return with_all_legs(problem, [each for each in contacts if statuses[each] in wanted], contacts)

    marks = {each: status for status in get_args(Status) if status != "failed" for each in having(status)}
    booked = having("booked", *KEPT).difference(held)
    schedule = Schedule(contacts, locked=[*locked, *held], booked=booked, failed=having("failed"), marks=marks)
    return ScheduleTable(schedule, any(table.columns["locked"]), table.faults)


def _check_labels(problem: Problem, table: Table, contacts: list[Contact]) -> None:
    """Complain of each row whose satellite or station is not that of its request or its antenna."""
    known = problem.scenario.antenna_index.keys()
    for index, contact in enumerate(contacts):
        if contact.request not in problem.request_index or not known >= set(contact.antennas):
            continue
        _, satellite, station, _ = names_of(problem, contact)
        for field, expected in (("satellite", satellite), ("station", station)):
            given = table.columns[field][index] or expected
            if set(map(as_read, given.split("+"))) != set(map(as_read, expected.split("+"))):
                table.complain(index, field, f"is {given!r}, but the scenario says {expected!r}")


def labels_in(problem: Problem, path: Path) -> dict[tuple[str, int], tuple[str, str]]:
    """Return the satellite and the station of each row, by its request and start. The scenario may have lost them."""
    columns = _table(problem, path).columns
    rows = zip(*(columns[name] for name in ("request", "start", "satellite", "station")), strict=True)
    return {(request, start): (satellite or "", station or "") for request, start, satellite, station in rows}


def _table(problem: Problem, path: Path) -> Table:
    layout = with_mapping(SCHEDULE, problem.scenario.schedule_columns)
    file = path / "schedule.csv" if path.is_dir() else path
    return read_table(file, layout, Style(time_zero=problem.scenario.time_zero))


def write_schedule(problem: Problem, schedule: Schedule, path: str | Path) -> None:
    """Write a schedule in the format that ``path`` ends with: .csv, .xlsx, .ics, or .xml for CCSDS.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> result = ttcsched.construct_schedule(problem, "hybrid")
    >>> ttcsched.write_schedule(problem, result.schedule, "contacts.ics")
    """
    suffix = Path(path).suffix.lower()
    if suffix not in SCHEDULE_WRITERS:
        raise file_error(Path(path), f"a schedule can be written as {', '.join(SCHEDULE_WRITERS)}")
    write_file(path, SCHEDULE_WRITERS[suffix](problem, schedule))


def schedule_csv(problem: Problem, schedule: Schedule) -> str | bytes:
    require_readable(problem.request_index, "CSV")
    require_readable(problem.scenario.antenna_index, "CSV")
    contacts, marks = marked_rows(problem, schedule)
    zero = problem.scenario.time_zero

    def time(seconds: int) -> int | str:
        return iso(seconds) if zero is None else seconds - zero

    rows = (
        (*names_of(problem, contact), time(contact.start), time(contact.end), *own)
        for contact, *own in zip(contacts, *marks.values(), strict=True)
    )
    return csv_text([*HEADER, *marks], rows)


def _statuses(problem: Problem, table: Table) -> list[str]:
    """Return what each row's status means. ``booked`` is our own word for a booking of the scenario."""
    own = problem.scenario.schedule_statuses
    redefined = set(map(word_of, own))
    found = []
    faults = []
    for index, cell in enumerate(table.columns["status"]):
        word = word_of(cell or "")
        meaning = meaning_of(cell, own)
        if word == "booked":
            meaning = "booked"
        elif meaning in (DONE, "available") or (word in _PLAIN and word not in redefined):
            meaning = ""
        elif meaning == "unavailable":
            meaning = "refused"
        elif meaning is None:
            faults.append(Fault(unknown_status(cell), "status", table.files[index], table.rows[index]))
        found.append(meaning or "")
    raise_faults(faults)
    return found


def _array(text: str, known: set[str]) -> list[str]:
    """Split at each plus sign that is not part of a known name."""
    names = list[str]()
    pending = list[str]()
    for piece in text.split("+"):
        pending.append(piece)
        name = "+".join(pending).strip()
        if name in known:
            names.append(name)
            pending = []
    return [text] if pending else names


SCHEDULE_WRITERS = {".csv": schedule_csv, ".xlsx": workbook, ".ics": calendar, ".xml": simple_schedule}
