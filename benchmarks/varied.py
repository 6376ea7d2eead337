"""A guard against tuning to one family: seeded scenarios whose traits vary independently, and their gaps."""

import argparse
import math
import warnings
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np
from harness import print_row

import ttcsched
from ttcsched import Antenna, Problem, Request, Scenario, Station
from ttcsched.orbits.predict import predict_windows
from ttcsched.runtime.warm_up import warm_up
from ttcsched.study.generator import START, synthetic_orbits

DAY_S = 86_400
SITES = [(78, 15), (65, -148), (-72, 3), (-53, -71), (48, 11), (35, 139), (-32, 115), (20, -156), (1, 104), (40, -105)]
LEVELS = {
    "load": (0.6, 1.0, 1.5, 2.5),
    "days": (1, 1, 2, 4),
    "contacts": (1, 2, 4, 8, 16, 30),
    "elastic": (0, 0, 0.1, 0.5, 1),
    "sliding": (0, 0, 0.3, 1),
    "pool": (1, 1, 2, 3),
    "bands": (False, True),
    "stations_rule": (False, True),
}


class Traits(NamedTuple):
    load: float
    """The antenna time asked, over what there is."""
    days: int
    contacts: int
    """For each counted request. An elastic one asks for as much time as these would take."""
    elastic: float
    sliding: float
    """The shares of the requests that are elastic, and of the counted ones that slide."""
    pool: int
    """Antennas at each station."""
    bands: bool
    stations_rule: bool


@cache
def traits(count: int, seed: int) -> list[Traits]:
    """Each trait takes its levels equally often, in an order of its own."""
    random = np.random.default_rng(seed)
    columns = [[levels[n % len(levels)] for n in random.permutation(count)] for levels in LEVELS.values()]
    return [Traits(*row) for row in zip(*columns, strict=True)]


def scenario(number: int, kind: Traits, seed: int) -> Problem:
    random = np.random.default_rng([seed, number])
    sites = random.permutation(len(SITES))[: 6 if kind.pool == 1 else 3]
    stations = [
        Station(name=f"G{n}", latitude_deg=SITES[n][0], longitude_deg=SITES[n][1], min_elevation_deg=5) for n in sites
    ]
    turnaround_s, bands = int(random.choice([60, 120, 300])), [("S",), ("X",), ("S", "X")]
    antennas = [
        Antenna(name=f"{s.name}-{k}", station=s.name, turnaround_s=turnaround_s, bands=bands[(n + k) % 3] * kind.bands)
        for n, s in enumerate(stations)
        for k in range(kind.pool)
    ]
    horizon_s, contact_s = kind.days * DAY_S, 550 - 250 * kind.sliding * (1 - kind.elastic)
    count = min(
        math.ceil(kind.load * 0.6 * len(antennas) * horizon_s / (contact_s + turnaround_s) / kind.contacts), 1200
    )
    # A satellite is asked for about six contacts a day, so short requests share theirs.
    orbits = synthetic_orbits(min(count, max(count * kind.contacts // (6 * kind.days), 8), 300), 1000 * seed + number)
    requests = [request(n, orbits[n % len(orbits)], kind, random) for n in range(count)]
    windows = predict_windows({orbit.name: orbit for orbit in orbits}, stations, START, START + horizon_s)
    network = Scenario(
        name=f"varied-{number}",
        start=START,
        end=START + horizon_s,
        stations=stations,
        antennas=antennas,
        windows=windows,
    )
    return Problem(requests, network)


def request(number: int, orbit, kind: Traits, random: np.random.Generator) -> Request:
    common = {"name": f"R{number}", "satellite": orbit.name, "setup_s": int(random.choice([0, 0, 30]))}
    common["bands"] = (str(random.choice(["S", "X"])),) * kind.bands
    if random.random() < kind.elastic:
        wanted_s = int(550 * kind.contacts * random.uniform(0.6, 1.4))
        least_s = max(int(wanted_s * random.choice([0.1, 0.33, 0.8])), 120)
        return Request(
            **common, duration_s=wanted_s, min_duration_s=least_s, min_part_s=int(random.choice([120, 180, 300]))
        )
    spacing_s, up = kind.days * DAY_S // kind.contacts, kind.contacts // 2
    quota = (
        {"ascending": up, "descending": up}
        if up and orbit.orbit == "low" and random.random() < 0.3
        else {"contacts": kind.contacts}
    )
    return Request(
        **common,
        **quota,
        priority=1 if kind.elastic else int(random.integers(1, 11)),
        duration_s=300,
        placement="sliding" if orbit.orbit != "low" or random.random() < kind.sliding else "whole",
        step_s=60 if orbit.orbit == "low" else 600,
        min_gap_s=min(spacing_s // 4, 7200) * (kind.contacts > 1),
        max_gap_s=max(2 * spacing_s, 10_800) if kind.contacts > 1 else None,
        min_stations=min(kind.contacts, 3) * kind.stations_rule,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0, help="another seed draws other scenarios")
    parser.add_argument("--only", type=int, nargs="+", metavar="NUMBER")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--peer", action="store_true", help="also run CP-SAT from the same first schedule")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ttcsched.InputWarning)
    warm_up()
    print_row(
        "number",
        *LEVELS,
        "requests",
        "value",
        "bound",
        "gap",
        "time, s",
        *["CP-SAT's gap to it"] * options.peer,
        header=True,
    )
    gaps = {}
    for number in options.only or range(options.count):
        problem = scenario(number, kind := traits(options.count, options.seed)[number], options.seed)
        result = ttcsched.solve(problem, time_limit_s=options.time_limit, workers=2)
        peers = [
            ttcsched.solve(problem, time_limit_s=options.time_limit, workers=2, method="cp-sat")
            for _ in range(options.peer)
        ]
        gaps[number], figures = (
            result.gap,
            (f"{result.value:.5g}", f"{result.bound:.5g}", f"{result.gap:.2%}", f"{result.runtime_s:.1f}"),
        )
        print_row(
            number, *kind, len(problem.requests), *figures, *(f"{1 - peer.value / result.bound:.2%}" for peer in peers)
        )
    worst = max(gaps, key=gaps.get)
    print(f"\nmedian gap {median(gaps.values()):.2%}; worst {gaps[worst]:.2%}, on number {worst}")


if __name__ == "__main__":
    main()
