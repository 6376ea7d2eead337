"""Pass prediction beside brahe and Skyfield. Needs the benchmark extra."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import brahe
from harness import print_row
from harness import ttcsched as command
from skyfield.api import EarthSatellite, load, wgs84

import ttcsched
from ttcsched.formats.elements.files import read_entries
from ttcsched.model.times import as_datetime
from ttcsched.orbits.predict import predict_windows
from ttcsched.runtime.compiler import compile_all


def with_ttcsched(orbits: Path, scenario: ttcsched.Scenario) -> int:
    elements = {entry.name: entry.parse() for entry in read_entries(orbits)}
    return len(predict_windows(elements, scenario.stations, scenario.start, scenario.end))


def line_pairs(orbits: Path) -> list[tuple[str, str]]:
    lines = orbits.read_text().splitlines()
    return list(zip(lines[1::3], lines[2::3], strict=True))


def with_brahe(orbits: Path, scenario: ttcsched.Scenario) -> int:
    sites = [
        brahe.PointLocation(s.longitude_deg, s.latitude_deg, s.altitude_m).with_name(s.name) for s in scenario.stations
    ]
    satellites = [brahe.SGPPropagator.from_tle(*pair, 60.0) for pair in line_pairs(orbits)]
    start, end = (
        brahe.Epoch.from_datetime(*as_datetime(edge).timetuple()[:6], 0.0, brahe.TimeSystem.UTC)
        for edge in (scenario.start, scenario.end)
    )
    mask = brahe.ElevationConstraint(min_elevation_deg=scenario.stations[0].min_elevation_deg)
    return len(brahe.location_accesses(sites, satellites, start, end, mask))


def with_skyfield(orbits: Path, scenario: ttcsched.Scenario) -> int:
    timescale = load.timescale()
    passes = 0
    start, end = (timescale.utc(*as_datetime(edge).timetuple()[:6]) for edge in (scenario.start, scenario.end))
    for satellite in (EarthSatellite(*pair, ts=timescale) for pair in line_pairs(orbits)):
        for station in scenario.stations:
            site = wgs84.latlon(station.latitude_deg, station.longitude_deg, station.altitude_m)
            passes += int((satellite.find_events(site, start, end, station.min_elevation_deg)[1] == 0).sum())
    return passes


def measure(predict: Callable[[Path, ttcsched.Scenario], int], folder: Path, repeats: int) -> None:
    scenario = ttcsched.read_problem(folder).scenario
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        passes = predict(folder / "orbits.tle", scenario)
        times.append(time.perf_counter() - begun)
    print_row(folder.name, predict.__name__.removeprefix("with_"), f"{passes:,}", f"{median(times):.2f}")


if __name__ == "__main__":
    compile_all()
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    print_row("scenario", "tool", "passes", "time, s", header=True)
    with tempfile.TemporaryDirectory() as name:
        small = Path(name) / "paper-75"
        large = Path(name) / "shells-6000"
        command("generate", "--out", small)
        for tool in (with_ttcsched, with_brahe, with_skyfield):
            measure(tool, small, repeats=5)
        command("generate", "--family", "shells", "--satellites", 6000, "--out", large)
        measure(with_ttcsched, large, repeats=1)
