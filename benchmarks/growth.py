"""Whether time and memory follow the windows: a week beside a day, and ten times the satellites and antennas."""

import tempfile
from pathlib import Path

from harness import print_row, solve
from varied import DAY_S, SITES

import ttcsched
from ttcsched import Antenna, Problem, Request, Scenario, Station
from ttcsched.orbits.predict import predict_windows
from ttcsched.study.generator import START, synthetic_orbits

GAP, LIMIT_S = 0.03, 60
KINDS = {
    "downlink": lambda days: {"duration_s": 6000 * days, "min_duration_s": 1500 * days, "min_part_s": 180},
    "long chains": lambda days: {"duration_s": 300, "contacts": 12 * days, "max_gap_s": 5 * 3600},
}


def scenario(kind: str, days: int, size: int) -> Problem:
    """40 satellites and four stations for each unit of ``size``."""
    places = [(latitude, (longitude + 36 * n) % 360) for n in range(size) for latitude, longitude in SITES[:4]]
    stations = [Station(name=f"G{n}", latitude_deg=lat, longitude_deg=lon) for n, (lat, lon) in enumerate(places)]
    orbits = {each.name: each for each in synthetic_orbits(40 * size, 0) if each.orbit == "low"}
    network = Scenario(
        start=START,
        end=START + days * DAY_S,
        stations=stations,
        antennas=[Antenna(name=each.name, station=each.name, turnaround_s=120) for each in stations],
        windows=predict_windows(orbits, stations, START, START + days * DAY_S),
    )
    return Problem([Request(name=name, satellite=name, **KINDS[kind](days)) for name in orbits], network)


if __name__ == "__main__":
    print_row(
        "demand", "days", "satellites", "windows", "gap", f"time to a gap of {GAP:.0%}, s", "peak, MB", header=True
    )
    for kind in KINDS:
        for days, size in ((1, 1), (7, 1), (1, 10)):
            with tempfile.TemporaryDirectory() as folder:
                ttcsched.write_problem(problem := scenario(kind, days, size), folder)
                result, wall_s, peak_mb = solve(Path(folder), LIMIT_S, 0, 2, "--gap", GAP)
            sizes = days, len(problem.requests), f"{len(problem.scenario.windows):,}"
            print_row(kind, *sizes, f"{result['gap']:.2%}", f"{wall_s:.1f}", f"{peak_mb:.0f}")
