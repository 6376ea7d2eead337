"""The AFIT days of the Air Force Satellite Control Network, as ordinary problems."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.text import file_error, read_text
from ttcsched.model.errors import InputError, warn
from ttcsched.model.problem import Problem
from ttcsched.model.records import Antenna, Station
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import utc
from ttcsched.model.windows import Window

_ORIGIN = utc("2000-01-01")
"""The files have no dates: their minutes count from this arbitrary one."""
_OBSOLETE = ("INDI-B", "PIKE-B", "REEF-B")
"""The data's README forbids these antennas."""


class _Line(NamedTuple):
    row: int
    number: str
    antenna: str
    start_s: int
    end_s: int
    duration_s: int
    setup_s: int


def import_afit(low: str | Path, high: str | Path) -> Problem:
    """Read one AFIT day, from its files of ``low`` and ``high`` altitude requests, which become L1, L2… and H1, H2….

    Each asks for one contact, so satisfaction is the share of requests served. Its turnaround is its setup.

    >>> from pathlib import Path
    >>> import ttcsched
    >>> _ = Path("low.dat").write_text("1 POGO-A 10 25 15 20"), Path("high.dat").write_text("1 POGO-A 0 300 30 15")
    >>> [request.name for request in ttcsched.import_afit("low.dat", "high.dat").requests]
    ['L1', 'H1']
    """
    if Path(low).resolve() == Path(high).resolve():
        raise file_error(Path(low), "is given twice; a day has one file of low requests and one of high requests")
    requests, sites = [], defaultdict[tuple[str, str, int, int], set[str]](set)
    for letter, path in (("L", Path(low)), ("H", Path(high))):
        lines = defaultdict(list)
        for line in _lines(path):
            lines[letter + line.number].append(line)
        for name, own in lines.items():
            if other := next((each for each in own if each[-2:] != own[0][-2:]), None):
                cause = f"request {other.number} has another duration or turnaround in row {own[0].row}"
                raise file_error(path, cause, other.row)
            if not own[0].duration_s:
                warn(f"{path}, row {own[0].row}: request {own[0].number} has no length, so it is left out")
                continue
            duration_s, setup_s = own[0].duration_s, own[0].setup_s
            requests.append(
                Request(name=name, satellite=name, placement="sliding", duration_s=duration_s, setup_s=setup_s)
            )
            for line in (each for each in own if each.antenna not in _OBSOLETE):
                sites[name, _station(line.antenna), line.start_s, line.end_s].add(line.antenna)
    if not sites:
        raise InputError(f"{low} and {high} have no request that an antenna could serve")
    antennas = sorted(set().union(*sites.values()))
    # A window that is on all of a station's antennas is the station's, which lets them be pooled.
    windows = [
        Window(satellite=name, station=site, start=_ORIGIN + start_s, end=_ORIGIN + end_s)
        for (name, station, start_s, end_s), on in sites.items()
        for site in ([station] if len(on) == sum(_station(a) == station for a in antennas) else sorted(on))
    ]
    scenario = Scenario(
        name=f"afit-{Path(low).stem.removeprefix('reqlf')}",
        start=_ORIGIN,
        end=max(window.end for window in windows),
        stations=[Station(name=name) for name in sorted(set(map(_station, antennas)))],
        antennas=[Antenna(name=name, station=_station(name)) for name in antennas],
        windows=windows,
    )
    return Problem(requests, scenario)


def _station(antenna: str) -> str:
    return antenna.rpartition("-")[0] or antenna


def _lines(path: Path) -> Iterator[_Line]:
    for row, text in enumerate(read_text(path).splitlines(), 1):
        if not (words := text.split()):
            continue
        if len(words) not in (6, 7) or not all(w.isdecimal() and len(w) < 7 for w in (words[0], *words[2:6])):
            cause = "needs a request number, an antenna, and then its start, end, duration and turnaround in minutes"
            raise file_error(path, cause, row)
        line = _Line(row, str(int(words[0])), words[1], *(60 * int(word) for word in words[2:6]))
        if line.end_s - line.start_s < line.duration_s:
            raise file_error(path, "the window is shorter than the duration", row)
        yield line
