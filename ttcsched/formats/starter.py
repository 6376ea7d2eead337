"""`init`: a first scenario, short and commented, that solves as it stands."""

import json
import math
import os
import time
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from statistics import median

from ttcsched.formats.elements.catalogue import Catalogue
from ttcsched.formats.elements.files import read_entries
from ttcsched.formats.output import csv_text, write_files
from ttcsched.formats.tables import cells
from ttcsched.formats.text import file_error, read_bytes
from ttcsched.model.ceilings import MAX_HORIZON_S
from ttcsched.model.errors import InputError, warn
from ttcsched.model.records import Station
from ttcsched.model.times import DAY_S, iso
from ttcsched.orbits.combined import Combined, Orbit
from ttcsched.orbits.ephemeris import Ephemeris
from ttcsched.orbits.warnings import STALE_DAYS

_MOST_INLINE = 30
"""More requests than this go into a table of their own."""
_EXAMPLE = Station(name="Example", latitude_deg=48.0, longitude_deg=11.0)
_COLUMNS = ("name", "satellite", "contacts", "every", "duration", "min_gap", "step")
_DEMAND: dict[str, dict[str, object]] = {
    "low": {"contacts": 3, "every": "day", "duration": "3 min", "min_gap": "1h"},
    "medium": {"contacts": 2, "every": "day", "duration": "15 min", "min_gap": "2h", "step": "5 min"},
    "high": {"contacts": 2, "every": "day", "duration": "15 min", "min_gap": "6h", "step": "5 min"},
}
_TEXT = """# Change anything, then run: ttcsched solve THIS_FOLDER --out THIS_FOLDER/plan
format = 1
start = {start}
end = {end}
# time_zone = "Europe/Berlin"  # The report then shows local times too.
orbits = {orbits}
min_elevation_deg = 5

# Each station has one antenna. With cost_per_minute here and prefer = "cost" above, the plan is the cheapest too.
stations = {stations}

# A low satellite takes whole passes of at least the duration. A higher one takes just the duration.
# A request can also say: priority = 5, tier = 1 (always first), max_silence = "12h", satellite = "SAT-*".
requests = {requests}
"""


def write_starter(
    folder: Path, orbits: Path | None, stations: Sequence[str], start: int | None, days: int | None
) -> list[Path]:
    """Write a first scenario, and return its files. Nothing is overwritten."""
    if orbits is None and (stations or start is not None or days is not None):
        raise InputError("--station, --start and --days need --orbits; without any option, init writes a small example")
    files: dict[str, str | bytes] = {
        "scenario.toml": (resources.files("ttcsched.formats") / "small.toml").read_text("utf-8")
    }
    if orbits is not None:
        files = _from_orbits(folder, orbits, list(map(_station, stations)), start, days)
    for name in files:
        if os.path.lexists(folder / name):
            raise file_error(folder / name, "exists, and init overwrites nothing; use another folder")
    write_files(folder, files)
    return [folder / name for name in files]


def _from_orbits(
    folder: Path, orbits: Path, stations: list[Station], start: int | None, days: int | None
) -> dict[str, str | bytes]:
    if days is not None and not 1 <= days <= MAX_HORIZON_S // DAY_S:
        raise InputError(f"--days must be from 1 to {MAX_HORIZON_S // DAY_S}, not {days}")
    if len({station.name for station in stations}) < len(stations):
        raise InputError("--station: two stations have the same name")
    if not stations:
        warn("no --station was given, so the scenario has an example; put your own in its place")
    satellites = Catalogue(read_entries(orbits)).every_object()
    start, end = _horizon(list(satellites.values()), start, days)
    requests = [{"name": name, "satellite": name} | _DEMAND[orbit.orbit] for name, orbit in satellites.items()]
    if end - start < DAY_S:
        for request in requests:
            del request["every"]
    files: dict[str, str | bytes] = {}
    name = "orbits.txt" if orbits.name in ("scenario.toml", "requests.csv") else orbits.name
    if (folder / name).resolve() != orbits.resolve():
        files[name] = read_bytes(orbits)
    if len(requests) > _MOST_INLINE:
        files["requests.csv"] = csv_text(_COLUMNS, ([each.get(key, "") for key in _COLUMNS] for each in requests))
    places = [
        {key: getattr(s, key) for key in ("name", "latitude_deg", "longitude_deg", "altitude_m")}
        for s in stations or [_EXAMPLE]
    ]
    listed = '"requests.csv"' if "requests.csv" in files else _inline(requests)
    text = _TEXT.format(start=iso(start), end=iso(end), orbits=_toml(name), stations=_inline(places), requests=listed)
    return files | {"scenario.toml": text}


def _horizon(orbits: list[Orbit], start: int | None, days: int | None) -> tuple[int, int]:
    """Return the start and the end. By default that is a day, or less if the ephemerides end sooner."""
    tables = (orbit.ephemeris if isinstance(orbit, Combined) else orbit for orbit in orbits)
    covered = [span for table in tables if isinstance(table, Ephemeris) for span in table.covered]
    if start is None and covered:
        start = math.ceil(min(first for first, _ in covered))
    elif start is None:
        start = _first_day(orbits, days or 1)
    last = math.floor(max((last for _, last in covered), default=0))
    if not days and start < last < start + DAY_S:
        return start, last
    return start, start + (days or 1) * DAY_S


def _first_day(orbits: list[Orbit], days: int) -> int:
    """Return today's midnight if the elements stay fresh for so many days, or else that of the day after them."""
    now = time.time()
    sets = (orbit.sets if isinstance(orbit, Combined) else [orbit] for orbit in orbits)
    epoch = median(min((each.epoch for each in own), key=lambda epoch: abs(epoch - now)) for own in sets)
    is_fresh = 0 <= now - epoch < (STALE_DAYS - days) * DAY_S
    return int(now if is_fresh else epoch + DAY_S) // DAY_S * DAY_S


def _station(text: str) -> Station:
    name, *numbers = (part.strip() for part in text.split(","))
    try:
        if not name or len(numbers) not in (2, 3):
            raise ValueError("write NAME,LAT,LON or NAME,LAT,LON,ALT, such as Kiruna,67.86,20.96,400")
        latitude, longitude = (cells.angle(each, cells.Style()) for each in numbers[:2])
        altitude_m = cells.length(numbers[2], cells.Style()) if numbers[2:] else 0
        return Station(name=name, latitude_deg=latitude, longitude_deg=longitude, altitude_m=altitude_m)
    except ValueError as error:
        raise InputError(f"--station {text}: {error}") from None


def _inline(records: Sequence[Mapping[str, object]]) -> str:
    rows = (", ".join(f"{key} = {_toml(value)}" for key, value in record.items()) for record in records)
    return "[\n" + "".join(f"  {{ {row} }},\n" for row in rows) + "]"


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
