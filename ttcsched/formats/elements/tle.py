"""Two- and three-line element sets."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from ttcsched.formats.elements.entry import Entry, catalogue_number, plausible, require_sgp4
from ttcsched.formats.text import file_error
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.orbits.elements import Elements

_DATA_LINE = re.compile(r"[12] +[A-Z]?\d{1,5}[A-Z]? .*\d\.\d{4}")


def tle_entries(text: str, path: Path) -> Iterator[Entry]:
    lines = [(number, line.replace("\xa0", " ").strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line]
    kept = [at for at, (_, line) in enumerate(lines) if not line.startswith("#") or _is_name(lines, at)]
    lines = [(lines[at][0], lines[at][1].lstrip("# ")) for at in kept]
    faults, name, first = [], "", None
    for row, line in [*lines, (0, "")]:
        kind = line[0] if _DATA_LINE.match(line) else "name"
        if first and kind != "2":
            faults.append(Fault("line 1 of an element set has no line 2", file=str(path), row=first[0]))
            name, first = "", None
        if kind == "name":
            name = line.removeprefix("0 ").strip()
        elif kind == "1":
            first = row, line
        else:
            number = catalogue_number(line[2:7])
            if first is None or number is None or number != catalogue_number(first[1][2:7]):
                faults.append(Fault("line 2 follows no line 1 with its catalogue number", file=str(path), row=row))
            else:
                name = name or str(number)
                yield Entry(name, number, partial(_parse, path, name, number, first, (row, line)))
            name, first = "", None
    raise_faults(faults)


def _is_name(lines: list[tuple[int, str]], at: int) -> bool:
    """A lone comment just above line 1 is the set's name."""
    after = lines[at + 1][1] if at + 1 < len(lines) else ""
    return after.startswith("1") and bool(_DATA_LINE.match(after) and (not at or _DATA_LINE.match(lines[at - 1][1])))


def _parse(path: Path, name: str, number: int, first: tuple[int, str], second: tuple[int, str]) -> Elements:
    for (row, line), points in ((first, (23,)), (second, (11, 20, 37, 46, 54))):
        if len(line) < 61 or any(line[at] != "." for at in points):
            raise file_error(path, f"the line of {name} is cut short, or its spacing has been changed", row)
        if line[68:69].isdecimal() and int(line[68]) != _checksum(line):
            raise file_error(path, f"the checksum of {name} should be {_checksum(line)}; the line is damaged", row)
    (row, one), (second_row, two) = first, second
    try:
        require_sgp4(one[62:63])
        year = int(one[18:20])
        new_year = datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC).timestamp()
        epoch = new_year + (float(one[20:32]) - 1) * 86_400
        bstar = float(f"{one[53].strip()}.{one[54:59].replace(' ', '0')}e{one[59:61].strip() or 0}")
        row = second_row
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


def _checksum(line: str) -> int:
    return (line.count("-", 0, 68) + sum(digit * line.count(str(digit), 0, 68) for digit in range(1, 10))) % 10


def format_tle(elements: Elements) -> str:
    from sgp4.exporter import export_tle

    return "\n".join([elements.name, *export_tle(elements.satrec())]) + "\n"
