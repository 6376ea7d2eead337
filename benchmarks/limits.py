"""The peak memory of an input just within each stated limit, in a process of its own. It needs about 20 GB."""

import argparse
import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from harness import print_row

import ttcsched
from ttcsched import Antenna, Problem, Request, Scenario, Station, Window
from ttcsched.model import ceilings
from ttcsched.model.times import DAY_S, iso
from ttcsched.orbits.predict import predict_windows
from ttcsched.suite.orbits import START
from ttcsched.suite.paper import synthetic_orbits

SOLVE_S = 120


def sliding(requests: int, antennas: int, starts: int, contacts: int) -> Problem:
    """Satellites that are always in view of one antenna, and ask it for about twice the time that it has."""
    horizon_s = 60 * starts
    names = [f"G{n}" for n in range(antennas)]
    mean_s = 2 * antennas * horizon_s / (requests * contacts)
    demand = [
        Request(
            name=f"S{n}",
            satellite=f"S{n}",
            contacts=contacts,
            duration_s=int(mean_s * (0.7 + 0.1 * (n % 7))),
            priority=1 + n % 5,
            placement="sliding",
        )
        for n in range(requests)
    ]
    network = Scenario(
        start=START,
        end=START + horizon_s,
        stations=[Station(name=name) for name in names],
        antennas=[Antenna(name=name, station=name) for name in names],
        windows=[
            Window(satellite=f"S{n}", station=names[n % antennas], start=START, end=START + horizon_s)
            for n in range(requests)
        ],
    )
    return Problem(demand, network)


def table() -> str:
    with tempfile.TemporaryDirectory() as folder:
        ttcsched.write_problem(sliding(1000, 100, 10_000, 4), folder)
        with (Path(folder) / "windows.csv").open("w") as file:
            written = file.write("satellite,station,start,end\n")
            row = 0
            while written < ceilings.MAX_FILE_BYTES - 100:
                start = START + row // 100_000 * 2400 + row % 997
                written += file.write(f"S{row % 1000},G{row // 1000 % 100},{iso(start)},{iso(start + 600)}\n")
                row += 1
        return f"{len(ttcsched.read_problem(folder).scenario.windows):,} windows read"


def candidates() -> str:
    problem = sliding(ceilings.MAX_CANDIDATES // 10_000, 30, 10_000, 4)
    return f"a gap of {ttcsched.solve(problem, time_limit_s=SOLVE_S, workers=2).gap:.2%}"


def request() -> str:
    """199 contacts make 200 states for each candidate."""
    problem = sliding(4, 1, ceilings.MAX_CHAIN_CELLS // 200, 199)
    return f"a gap of {ttcsched.solve(problem, time_limit_s=SOLVE_S, workers=2).gap:.2%}"


def prediction() -> str:
    stations = [Station(name=f"G{n}", latitude_deg=1.5 * n - 75, longitude_deg=137 * n % 360) for n in range(100)]
    orbits = {orbit.name: orbit for orbit in synthetic_orbits(ceilings.MAX_PREDICTED_DAYS // (100 * 10), 0)}
    return f"{len(predict_windows(orbits, stations, START, START + 10 * DAY_S)):,} passes"


def graph() -> str:
    """The edges grow with the square of the starts: 177 give nearly five million."""
    return f"{ttcsched.conflict_graph(sliding(100, 10, 177, 1), by_window=False).number_of_edges():,} edges"


def booleans() -> str:
    model = ttcsched.encode(sliding(ceilings.MAX_ENCODED_CANDIDATES // 1000, 10, 1000, 4), booleans=True).model
    return f"{len(model.proto.variables):,} variables"


CASES = {case.__name__: case for case in (table, candidates, request, prediction, graph, booleans)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=CASES, help="without it, each in turn")
    case = parser.parse_args().case
    if case:
        warnings.simplefilter("ignore", ttcsched.InputWarning)
        outcome = CASES[case]()
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print_row(case, outcome, f"{peak_gb:.1f}")
        return
    print_row("limit", "outcome", "peak, GB", header=True)
    for case in CASES:
        subprocess.run([sys.executable, __file__, case], check=True)


if __name__ == "__main__":
    main()
