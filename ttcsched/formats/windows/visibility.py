"""The windows that a scenario lists."""

from ttcsched.formats.tables import cells
from ttcsched.formats.tables.headers import mapping_advice
from ttcsched.formats.tables.table import Table
from ttcsched.kernels.arcs import refuse_too_many, usable_arcs
from ttcsched.kernels.buckets import buckets_for, candidate_counts
from ttcsched.kernels.resources import Resources
from ttcsched.model.errors import some, unknown, warn
from ttcsched.model.problem import Problem
from ttcsched.model.records import Antenna
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule
from ttcsched.model.windows import Windows, rounds_to_nothing


def listed_windows(table: Table, requests: list[Request], antennas: list[Antenna]) -> Windows:
    """Return the table's windows. What is wrong with a row joins the table's faults."""
    columns = table.columns
    spans = zip(columns["start"], columns["end"], strict=True)
    brief = {index for index, (start, end) in enumerate(spans) if rounds_to_nothing(start, end)}
    if brief:
        rows = some(f"{table.files[at]}, row {table.rows[at]}" for at in sorted(brief))
        warn(f"left out the windows that hold no whole second: {rows}")
        table.drop(brief)
    require_antennas_at_their_stations(table, antennas)
    satellite_of = {request.name: request.satellite for request in requests}
    sites = zip(columns["antenna"], columns["station"], strict=True)
    columns["station"] = [antenna or station for antenna, station in sites]
    owners = zip(columns["satellite"], columns["request"], strict=True)
    columns["satellite"] = [satellite or satellite_of.get(request, request) for satellite, request in owners]
    _require_names(table, "satellite")
    _require_names(table, "station")
    _read_durations(table)
    return Windows.from_columns(**columns)


def _require_names(table: Table, field: str) -> None:
    """Complain of each empty cell in a column, or once for a file that has no such column."""
    column = table.columns[field]
    missing = [index for index, name in enumerate(column) if name is None]
    if not missing:
        return
    files_with_it = {file for file, name in zip(table.files, column, strict=True) if name}
    for index in missing:
        column[index] = ""
        if table.files[index] in files_with_it:
            table.complain(index, field, "is empty")
        elif not index or table.files[index - 1] != table.files[index]:
            table.complain(index, field, _missing_column(table, field))


def _missing_column(table: Table, field: str) -> str:
    header = table.wordy[0] if len(table.wordy) == 1 else f"its header for {field}"
    advice = mapping_advice(table.layout, {header: field})
    return f'this column is missing{advice}; or give it for the file: windows = [{{ file = "...", {field} = "..." }}]'


def _read_durations(table: Table) -> None:
    """Read the durations. Without a request, one should only repeat the window's length, as in STK's reports."""
    columns = table.columns
    other = []
    for index, stated in enumerate(columns["duration_s"]):
        if stated is None:
            continue
        cell, style = stated
        columns["duration_s"][index] = None
        has_request = bool(columns["request"][index])
        try:
            duration_s = cells.duration(cell, style)
            if has_request and not 0 < duration_s < 2**32:
                raise ValueError(f"{duration_s} is out of range")
        except ValueError as error:
            if has_request:
                table.complain(index, "duration_s", str(error))
            continue
        if has_request:
            columns["duration_s"][index] = duration_s
        elif abs(columns["end"][index] - columns["start"][index] - duration_s) > style.scale + 1:
            other.append(index)
    if other:
        place = f"{table.files[other[0]]}, row {table.rows[other[0]]}"
        warn(f"{place}: a duration has no effect without a request; it is not the window's length in {len(other)} rows")


def require_antennas_at_their_stations(table: Table, antennas: list[Antenna]) -> None:
    """Complain of each row whose antenna does not stand at the station that it names too."""
    station_of = {antenna.name: antenna.station for antenna in antennas}
    for index, (antenna, station) in enumerate(zip(table.columns["antenna"], table.columns["station"], strict=True)):
        if antenna and station and station_of.get(antenna, station) != station:
            table.complain(index, "station", f"is {station!r}, but {antenna} stands at {station_of[antenna]!r}")


def warn_of_unseen(problem: Problem) -> None:
    """Name the requested satellites that have no window at all, and refuse too many candidates early."""
    windows = problem.scenario.windows
    requested = dict.fromkeys(request.satellite for request in problem.requests)
    spare = [name for name in windows.satellites if name not in requested]
    for name in sorted(requested.keys() - set(windows.satellites)):
        warn(f"the windows do not mention a requested satellite: {unknown('satellite', name, spare)}")
    sliding = [index for index in problem.requests_with(Rule.ENUMERATED) if problem.requests[index].sliding]
    arcs = usable_arcs(problem, Resources(problem), sliding)
    refuse_too_many(problem, candidate_counts(problem, arcs, buckets_for(problem, arcs, 0)))
