"""The AFIT days of the Air Force Satellite Control Network, as ordinary problems."""

from collections import Counter, defaultdict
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
    requests = []
    sites = defaultdict[tuple[str, str, int, int], set[str]](set)
    for name, lines in (*_lines_by_request("L", Path(low)), *_lines_by_request("H", Path(high))):
        first = lines[0]
        requests.append(
            Request(name=name, satellite=name, placement="sliding", duration_s=first.duration_s, setup_s=first.setup_s)
        )
        for line in lines:
            if line.antenna not in _OBSOLETE:
                sites[name, _station(line.antenna), line.start_s, line.end_s].add(line.antenna)
    if not sites:
        raise InputError(f"{low} and {high} have no request that an antenna could serve")
    antennas = sorted(set().union(*sites.values()))
    antenna_count = Counter(map(_station, antennas))
    windows = []
    for (name, station, start_s, end_s), in_view in sites.items():
        # A window that is on all of a station's antennas is the station's, which lets them be pooled.
        is_whole_station = len(in_view) == antenna_count[station]
        named = [station] if is_whole_station else sorted(in_view)
        for site in named:
            windows.append(Window(satellite=name, station=site, start=_ORIGIN + start_s, end=_ORIGIN + end_s))
    scenario = Scenario(
        name=f"afit-{Path(low).stem.removeprefix('reqlf')}",
        start=_ORIGIN,
        end=max(window.end for window in windows),
        stations=[Station(name=name) for name in sorted(antenna_count)],
        antennas=[Antenna(name=name, station=_station(name)) for name in antennas],
        windows=windows,
    )
    return Problem(requests, scenario)


def _station(antenna: str) -> str:
    return antenna.rpartition("-")[0] or antenna


def _lines_by_request(letter: str, path: Path) -> Iterator[tuple[str, list[_Line]]]:
    """Yield each request's name with its lines, of which there is one for each antenna that could serve it."""
    by_name = defaultdict(list)
    for line in _lines(path):
        by_name[letter + line.number].append(line)
    for name, lines in by_name.items():
        first = lines[0]
        for line in lines:
            if line.duration_s != first.duration_s or line.setup_s != first.setup_s:
                cause = f"request {line.number} has another duration or turnaround in row {first.row}"
                raise file_error(path, cause, line.row)
        if first.duration_s:
            yield name, lines
        else:
            warn(f"{path}, row {first.row}: request {first.number} has no length, so it is left out")


def _lines(path: Path) -> Iterator[_Line]:
    for row, text in enumerate(read_text(path).splitlines(), 1):
        words = text.split()
        if not words:
            continue
        numbers = [words[0], *words[2:6]]
        if len(words) not in (6, 7) or not all(word.isdecimal() and len(word) < 7 for word in numbers):
            cause = "needs a request number, an antenna, and then its start, end, duration and turnaround in minutes"
            raise file_error(path, cause, row)
        line = _Line(row, str(int(words[0])), words[1], *(60 * int(word) for word in words[2:6]))
        if line.end_s - line.start_s < line.duration_s:
            raise file_error(path, "the window is shorter than the duration", row)
        yield line
