"""Two public benchmarks, SatNet and AFSCN, as ordinary problems."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, RootModel

from ttcsched.formats.documents import validate
from ttcsched.formats.tables import cells, moments
from ttcsched.formats.tables.columns import Column, Layout
from ttcsched.formats.tables.files import read_table
from ttcsched.formats.text import file_error, read_json
from ttcsched.model.errors import Fault, InputError, raise_faults
from ttcsched.model.problem import Problem
from ttcsched.model.records import Antenna, Outage, Station
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import utc
from ttcsched.model.windows import Window

_SPLITTABLE_S = 8 * 3600
_LEAST_PART_S = 4 * 3600
"""SatNet lets a track of eight hours or more be split, into parts of at least four."""
_AFSCN_ORIGIN = utc("2000-01-01")
"""The instance has no dates: its minutes count from this arbitrary one."""
_MAINTENANCE = Layout(
    "maintenance",
    (
        Column("antenna", cells.name, required=True),
        Column("start", moments.not_after, "starttime", required=True),
        Column("end", moments.not_before, "endtime", required=True),
    ),
    unused="week year",
)


class _ViewPeriod(BaseModel):
    on: int = Field(alias="TRX ON")
    off: int = Field(alias="TRX OFF")


class _Track(BaseModel):
    track_id: str
    subject: int | str
    duration: float = Field(allow_inf_nan=False)
    duration_min: float = Field(allow_inf_nan=False)
    setup_time: int
    teardown_time: int
    time_window_start: int
    time_window_end: int
    resource_vp_dict: dict[str, list[_ViewPeriod]]


class _Weeks(RootModel[dict[str, list[Any]]]):
    pass


class _Afscn(BaseModel):
    stations: list[tuple[str, int, int]] = Field(alias="Stations")
    opportunities: list[tuple[str, int, int, int, int]] = Field(alias="Opportunities", min_length=1)


def import_satnet(
    path: str | Path, week: str, maintenance: str | Path | None = None, *, mission_overlap: bool = False
) -> Problem:
    """Read one ``week`` of SatNet's problems.json at ``path``, with the antennas' ``maintenance`` as outages.

    As in the benchmark's simulator, the tracks of one mission do not overlap: its subject is their satellite. With
    ``mission_overlap`` each track is a satellite of its own, which is an easier problem than the published one.

    >>> import json
    >>> from pathlib import Path
    >>> import ttcsched
    >>> track = {"track_id": "T1", "subject": 7, "duration": 2, "duration_min": 1, "setup_time": 0, "teardown_time": 0}
    >>> track |= {"time_window_start": 0, "time_window_end": 9000}
    >>> track["resource_vp_dict"] = {"DSS-14": [{"TRX ON": 0, "TRX OFF": 9000}]}
    >>> _ = Path("problems.json").write_text(json.dumps({"W10": [track]}))
    >>> ttcsched.import_satnet("problems.json", "W10").requests[0].duration_s
    7200
    """
    path = Path(path)
    weeks = validate(read_json(path), _Weeks, path).root
    if not weeks.get(week):
        raise file_error(path, f"has no week {week!r}; it has {', '.join(weeks)}")
    requests = []
    windows: list[Window] = []
    for number, record in enumerate(weeks[week], 1):
        try:
            track = validate(record, _Track, path)
            request = _request(track, mission_overlap)
        except InputError as error:
            faults = (Fault(fault.cause, fault.field, f"{path} [{week}]", number) for fault in error.faults)
            raise InputError(*faults) from None
        requests.append(request)
        windows += _windows(track, request)
    if not windows:
        raise file_error(path, f"{week} has no view period")
    names = sorted({name for window in windows for name in window.station.split("+")})
    start = min(window.start for window in windows)
    end = max(window.end for window in windows)
    outages = []
    if maintenance is not None:
        table = read_table(Path(maintenance), _MAINTENANCE, cells.Style())
        outages = table.build(Outage)
        raise_faults(table.faults)
    reach_s = max(max(request.setup_s, request.teardown_s) for request in requests)
    outages = [each for each in outages if each.end > start - reach_s and each.start < end + reach_s]
    scenario = Scenario(
        name=f"satnet-{week}",
        start=start,
        end=end,
        stations=[Station(name=name) for name in names],
        antennas=[Antenna(name=name, station=name) for name in names],
        windows=windows,
        outages=[each for each in outages if each.antenna in names],
    )
    return Problem(requests, scenario)


def _windows(track: _Track, request: Request) -> Iterator[Window]:
    for resource, periods in track.resource_vp_dict.items():
        site = resource.replace("_", "+")
        for period in periods:
            yield Window(
                satellite=request.satellite, request=request.name, station=site, start=period.on, end=period.off
            )


def _request(track: _Track, mission_overlap: bool) -> Request:
    duration_s = round(track.duration * 3600)
    return Request(
        name=track.track_id,
        satellite=track.track_id if mission_overlap else str(track.subject),
        mission=str(track.subject),
        orbit="high",
        duration_s=duration_s,
        min_duration_s=round(track.duration_min * 3600),
        min_part_s=_LEAST_PART_S if duration_s >= _SPLITTABLE_S else None,
        setup_s=track.setup_time * 60,
        teardown_s=track.teardown_time * 60,
        earliest=track.time_window_start,
        latest=track.time_window_end,
    )


def import_afscn(path: str | Path) -> Problem:
    """Read the AFSCN-style instance at ``path``.

    Each task is a request for one contact, so satisfaction is the share of tasks done.

    >>> from pathlib import Path
    >>> import ttcsched
    >>> _ = Path("day.json").write_text('{"Stations": [["Hill", 1, 2]], "Opportunities": [["T1", 1, 0, 10, 60]]}')
    >>> ttcsched.import_afscn("day.json").requests[0].duration_s
    600
    """
    path = Path(path)
    instance = validate(read_json(path), _Afscn, path)
    station_of = {code: name for name, code, _ in instance.stations}
    windows = []
    for number, (task, station, earliest, minutes, latest) in enumerate(instance.opportunities, 1):
        if station not in station_of or minutes < 1 or latest <= earliest:
            cause = "needs a known station, a duration and an end after its start"
            raise file_error(path, cause, number, "Opportunities")
        window = Window(
            satellite=task,
            request=task,
            station=station_of[station],
            start=_AFSCN_ORIGIN + 60 * earliest,
            end=_AFSCN_ORIGIN + 60 * latest,
            duration_s=60 * minutes,
        )
        windows.append(window)
    scenario = Scenario(
        name=f"afscn-{path.stem}",
        start=_AFSCN_ORIGIN,
        end=max(window.end for window in windows),
        stations=[Station(name=name) for name in station_of.values()],
        antennas=[
            Antenna(name=f"{name}-{n + 1}", station=name) for name, _, count in instance.stations for n in range(count)
        ],
        windows=windows,
    )
    durations_s = {window.satellite: window.duration_s or 0 for window in windows}
    requests = [
        Request(name=task, satellite=task, placement="sliding", duration_s=duration_s)
        for task, duration_s in durations_s.items()
    ]
    return Problem(requests, scenario)
