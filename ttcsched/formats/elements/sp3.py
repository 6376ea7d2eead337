"""SP3 ephemerides, as navigation and geodetic satellites have them: Earth-fixed positions, epoch by epoch."""

import re
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from ttcsched.formats.elements.entry import Entry, stand_in_number
from ttcsched.formats.elements.states import ephemeris_of
from ttcsched.formats.tables import cells
from ttcsched.formats.text import file_error
from ttcsched.orbits.ephemeris import Ephemeris

_TIME_SYSTEMS = dict.fromkeys(("ccc", "GPS", "GAL", "QZS", "IRN"), "GPS") | {
    each: each for each in ("UTC", "TAI", "BDT")
}
"""The first versions have no such field, and use GPS time."""
_DEGREE, _MANOEUVRE_AT = 9, 78
_Record = tuple[int, float, str]


def is_sp3(text: str) -> bool:
    return bool(re.match(r"\s*#[a-d][PV]\s*\d{4}\s.*\n\s*##", text[:2000]))


def sp3_entries(text: str, path: Path) -> list[Entry]:
    """One for each satellite, named as the file names it, such as G01."""
    records, system, epoch = dict[str, list[_Record]](), "", None
    for row, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        if line.startswith("%c") and not system:
            if (stated := [*line.split(), *["ccc"] * 3][3]) not in _TIME_SYSTEMS:
                raise file_error(
                    path, f"is {stated}, but only {', '.join(list(_TIME_SYSTEMS)[1:])} can be used", row, "time system"
                )
            system = _TIME_SYSTEMS[stated]
        elif line.startswith("* "):
            epoch = _epoch(line, path, row)
        elif line.startswith("P"):
            if epoch is None:
                raise file_error(path, "this position stands above the first epoch", row)
            name = line[1].replace(" ", "G") + line[2:4].replace(" ", "0") if line[3:] else line
            records.setdefault(name, []).append((row, epoch, line))
    return [
        Entry(name, stand_in_number(name, ""), partial(_parse, path, name, own, system or "GPS"), tabulated=True)
        for name, own in records.items()
    ]


def _epoch(line: str, path: Path, row: int) -> float:
    try:
        *whole, second = line.split()[1:7]
        year, month, day, hour, minute = map(int, whole)
        return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + cells.decimal(second)
    except (ValueError, OverflowError):
        raise file_error(path, "an epoch needs its year, month, day, hour, minute and second", row) from None


def _parse(path: Path, name: str, records: list[_Record], system: str) -> Ephemeris:
    """A position of all zeros is unknown. A manoeuvre's flag says that one took place since the epoch before."""
    runs: list[list[tuple[int, list[float]]]] = [[]]
    for row, epoch, line in records:
        if len(numbers := re.findall(r"-?\d*\.\d{1,6}", line[4:])[:3]) < 3:
            raise file_error(path, f"a position needs three coordinates in km ({name})", row)
        runs += [[]] * (line[_MANOEUVRE_AT : _MANOEUVRE_AT + 1] == "M")
        if any(position := [float(number) for number in numbers]):
            runs[-1].append((row, [epoch, *position, 0, 0, 0]))
    number = stand_in_number(name, "")
    parts = [
        ephemeris_of(path, name, number, run, row=records[0][0], frame="ITRF", time_system=system, degree=_DEGREE)
        for run in [run for run in runs if len(run) > 1] or runs[:1]
    ]
    return Ephemeris(name, number, tuple(segment for part in parts for segment in part.segments))
