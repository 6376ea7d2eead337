"""The names of the suite's instances, and what each is made from. This module loads quickly, for listings."""

import fnmatch
from collections.abc import Iterable
from typing import NamedTuple

from ttcsched.model.errors import InputError, unknown

PREFIX = "suite:"
PAPER = "paper"
PUBLIC = "public"
SIZES = ("tiny", "small", "medium", "large")
_SATELLITES = {
    "crowded": (30, 100, 300, 900),
    "diverse": (24, 80, 200, 600),
    "chains": (5, 20, 60, 150),
    "tasks": (10, 50, 300, 700),
    "downlink": (8, 40, 130, 300),
    "mixed": (3, 40, 120, 360),
    "bands": (60, 120, 500, 1500),
    "tiers": (21, 90, 300, 600),
    "bills": (4, 10, 24, 100),
    "own": (2, 5, 12, 36),
    "navigation": (8, 18, 48, 96),
    "science": (4, 10, 30, 60),
    "handovers": (4, 10, 20, 48),
    "tracks": (4, 12, 30, 72),
    "spares": (8, 30, 90, 300),
    "launch": (16, 60, 160, 480),
    "imaging": (2, 10, 40, 120),
    "rent": (4, 10, 24, 60),
    "shells": (48, 200, 1000, 6000),
    "passes": (6, 36, 252, 420),
    "limits": (12, 60, 200, 500),
    "profit": (10, 60, 300, 800),
    "varied": (8, 30, 100, 250),
}
"""For each function in `families`, the satellites of its instance of each size."""
FAMILIES = (PAPER, *_SATELLITES)


class Instance(NamedTuple):
    name: str
    family: str
    size: str
    satellites: int = 0
    max_gap_h: int = 8


class PublicSet(NamedTuple):
    """Data that others published. It is not in the package, so a user gives its folder."""

    source: str
    files: dict[str, tuple[str, ...]]
    """For each instance, its files within the data folder."""
    published: dict[str, dict[str, float]]
    """For each instance, the values that others report, by method."""


_SATNET_HOURS = {"w10": (822, 886), "w20": (1059, 1000), "w30": (983, 1100), "w40": (949, 1058), "w50": (816, 879)}
"""From Goh, Venkataram, Balaji, Johnston and Wilson, "SatNet: A Benchmark for Satellite Scheduling Optimization"."""
PUBLIC_SETS = {
    "satnet": PublicSet(
        "https://github.com/edwinytgoh/satnet",
        {f"satnet-{week}": ("satnet/problems.json", "satnet/maintenance.csv") for week in _SATNET_HOURS},
        {
            f"satnet-{week}": dict(zip(("Delta-MILP", "PPO"), hours, strict=True))
            for week, hours in _SATNET_HOURS.items()
        },
    ),
    "afit": PublicSet(
        "https://www.cs.colostate.edu/sched/data/AFIT.tgz",
        {f"afit-{day}": (f"afit/reqlf{day}.dat", f"afit/requp{day}.dat") for day in range(12, 19)},
        {},
    ),
    "afscn": PublicSet(
        "https://github.com/plaborie/cpoptimizer-examples, how_to/model/oversubscribed_satellite/python/data.json",
        {"afscn": ("afscn/oversubscribed.json",)},
        {},
    ),
}
INSTANCES = {
    each.name: each
    for each in (
        *(
            Instance(f"{PAPER}-{count}-{hours}h", PAPER, "tiny" if count == 25 else "small", count, hours)
            for count in (25, 50, 75)
            for hours in (8, 10)
        ),
        *(
            Instance(f"{family}-{count}", family, size, count)
            for family, counts in _SATELLITES.items()
            for size, count in zip(SIZES, counts, strict=True)
        ),
        *(Instance(name, family, PUBLIC) for family, public in PUBLIC_SETS.items() for name in public.files),
    )
}


def find_instance(name: str) -> Instance:
    if name not in INSTANCES:
        raise InputError(f"{unknown('instance', name, INSTANCES)}; ttcsched bench --list names them all")
    return INSTANCES[name]


def select(patterns: Iterable[str]) -> list[Instance]:
    """Return the instances whose name, family or size any pattern matches, in the suite's order.

    A pattern such as crowded/large must match in each of its parts.
    """
    found: set[Instance] = set()
    for pattern in (each.removeprefix(PREFIX) for each in patterns):
        matches = {
            each
            for each in INSTANCES.values()
            if all(fnmatch.filter(each[:3], part.casefold()) for part in pattern.split("/"))
        }
        if not matches:
            names = [*INSTANCES, *FAMILIES, *PUBLIC_SETS, *SIZES, PUBLIC]
            raise InputError(f"{unknown('instance, family or size', pattern, names)}; ttcsched bench --list names them")
        found |= matches
    return [each for each in INSTANCES.values() if each in found]
