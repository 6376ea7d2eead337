"""The log of what was flown, to which a rolling plan hands the contacts that it forgets."""

import csv
import io
from pathlib import Path

from ttcsched.formats.output import csv_text, write_file
from ttcsched.formats.results.labels import HEADER, names_of
from ttcsched.formats.text import file_error, read_text
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import iso


def add_to_log(path: Path, problem: Problem, flown: Schedule) -> None:
    """The log is a schedule's table. A row is never added twice, so a roll that failed can be run again."""
    header = [*HEADER, "status"]
    text = read_text(path) if path.exists() and path.stat().st_size else csv_text(header, [])
    first, *logged = csv.reader(io.StringIO(text))
    if first != header:
        raise file_error(path, f"is no log of contacts, whose header is {','.join(header)}", 1)
    known, text = {tuple(row[: len(HEADER)]) for row in logged}, text.rstrip("\r\n") + "\n"
    for contact in sorted([*flown, *flown.failed]):
        status = "failed" if contact in flown.failed else "booked" * (contact in flown.booked)
        row = csv_text(header, [(*names_of(problem, contact), iso(contact.start), iso(contact.end), status)]).partition(
            "\n"
        )[2]
        text += row * (tuple(next(csv.reader(io.StringIO(row)))[:-1]) not in known)
    write_file(path, text)
