"""The log of what was flown, to which a rolling plan hands the contacts that it forgets."""

import csv
import io
from pathlib import Path

from ttcsched.formats.output import csv_text, write_file
from ttcsched.formats.results.labels import HEADER, names_of
from ttcsched.formats.results.schedule_file import satellites_in
from ttcsched.formats.tables.cells import escape
from ttcsched.formats.text import file_error, read_text
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import iso


def add_to_log(path: Path, problem: Problem, flown: Schedule, plan: Path) -> None:
    """Copy the rows of the ``plan`` that are ``flown``. None is added twice, so a roll that failed can be run again."""
    header = [*HEADER, "status"]
    text = read_text(path) if path.exists() and path.stat().st_size else csv_text(header, [])
    first, *logged = csv.reader(io.StringIO(text))
    if first != header:
        raise file_error(path, f"is no log of contacts, whose header is {','.join(header)}", 1)
    contacts, known = sorted([*flown, *flown.failed]), {(row[0], *row[3:6]) for row in logged if row}
    satellites, rows = satellites_in(problem, plan) if contacts else {}, []
    for contact in contacts:
        (request, satellite, station, antenna), times = (
            names_of(problem, contact),
            (iso(contact.start), iso(contact.end)),
        )
        if (escape(request), escape(antenna), *times) not in known:
            status = "failed" if contact in flown.failed else "booked" * (contact in flown.booked)
            rows.append((request, satellite or satellites.get(request), station, antenna, *times, status))
    write_file(path, text.rstrip("\r\n") + "\n" + csv_text(header, rows).partition("\n")[2])
