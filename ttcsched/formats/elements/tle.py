"""Two- and three-line element sets."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.elements.entry import Entry, catalogue_number, plausible, require_sgp4
from ttcsched.formats.text import file_error
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.orbits.elements import Elements

_DATA_LINE = re.compile(r"[12] +[A-Z]?\d{1,5}[A-Z]? .*\d\.\d{4}")


class _Line(NamedTuple):
    row: int
    text: str


def tle_entries(text: str, path: Path) -> Iterator[Entry]:
    faults = []
    name = ""
    first = None
    for line in [*_lines(text), _Line(0, "")]:  # The last one ends an unfinished set.
        kind = line.text[0] if _DATA_LINE.match(line.text) else "name"
        if first and kind != "2":
            faults.append(Fault("line 1 of an element set has no line 2", file=str(path), row=first.row))
            name = ""
            first = None
        if kind == "name":
            name = line.text.removeprefix("0 ").strip()
        elif kind == "1":
            first = line
        else:
            number = catalogue_number(line.text[2:7])
            if first is None or number is None or number != catalogue_number(first.text[2:7]):
                faults.append(Fault("line 2 follows no line 1 with its catalogue number", file=str(path), row=line.row))
            else:
                name = name or str(number)
                yield Entry(name, number, partial(_parse, path, name, number, first, line))
            name = ""
            first = None
    raise_faults(faults)


def _lines(text: str) -> Iterator[_Line]:
    """Yield the lines that are neither empty nor comments."""
    lines = [_Line(row, line.replace("\xa0", " ").strip()) for row, line in enumerate(text.split("\n"), 1)]
    lines = [line for line in lines if line.text]
    for at, line in enumerate(lines):
        if not line.text.startswith("#") or _is_name(lines, at):
            yield _Line(line.row, line.text.lstrip("# "))


def _is_name(lines: list[_Line], at: int) -> bool:
    """Return whether a comment stands alone just above a line 1, which makes it the set's name."""
    below = lines[at + 1].text if at + 1 < len(lines) else ""
    is_alone = at == 0 or _DATA_LINE.match(lines[at - 1].text)
    return bool(is_alone and below.startswith("1") and _DATA_LINE.match(below))


def _parse(path: Path, name: str, number: int, first: _Line, second: _Line) -> Elements:
    _require_whole(path, name, first, points=(23,))
    _require_whole(path, name, second, points=(11, 20, 37, 46, 54))
    one = first.text
    two = second.text
    row = first.row
    try:
        require_sgp4(one[62:63])
        year = int(one[18:20])
        new_year = datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC).timestamp()
        epoch = new_year + (float(one[20:32]) - 1) * 86_400
        bstar = float(f"{one[53].strip()}.{one[54:59].replace(' ', '0')}e{one[59:61].strip() or 0}")
        row = second.row
        elements = Elements(
            name=name,
            number=number,
            epoch=epoch,
            bstar=bstar,
            inclination_deg=float(two[8:16]),
            node_deg=float(two[17:25]),
            eccentricity=float("." + two[26:33].replace(" ", "0")),
            perigee_deg=float(two[34:42]),
            anomaly_deg=float(two[43:51]),
            revolutions_per_day=float(two[52:63]),
        )
        return plausible(elements)
    except ValueError as error:
        raise file_error(path, f"the elements of {name} cannot be read: {error}", row) from None


def _require_whole(path: Path, name: str, line: _Line, points: tuple[int, ...]) -> None:
    """Raise InputError unless a line has its decimal ``points`` in their columns, and the right checksum if any."""
    row, text = line
    if len(text) < 61 or any(text[at] != "." for at in points):
        raise file_error(path, f"the line of {name} is cut short, or its spacing has been changed", row)
    if text[68:69].isdecimal() and int(text[68]) != _checksum(text):
        raise file_error(path, f"the checksum of {name} should be {_checksum(text)}; the line is damaged", row)


def _checksum(line: str) -> int:
    return (line.count("-", 0, 68) + sum(digit * line.count(str(digit), 0, 68) for digit in range(1, 10))) % 10


def format_tle(elements: Elements) -> str:
    from sgp4.exporter import export_tle

    return "\n".join([elements.name, *export_tle(elements.satrec())]) + "\n"
