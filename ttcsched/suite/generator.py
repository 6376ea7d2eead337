"""`generate`: a problem of any family, size and seed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ttcsched.model.errors import InputError, unknown
from ttcsched.model.problem import Problem
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import DAY_S
from ttcsched.model.windows import Windows
from ttcsched.orbits.elements import Elements
from ttcsched.orbits.predict import predict_windows
from ttcsched.runtime import defaults
from ttcsched.suite import families
from ttcsched.suite.draws import Draws
from ttcsched.suite.instances import FAMILIES, PAPER
from ttcsched.suite.networks import Sketch
from ttcsched.suite.orbits import START
from ttcsched.suite.paper import paper_problem, synthetic_orbits

MAX_SATELLITES = 20_000


def generate(
    satellites: int = defaults.SATELLITES,
    *,
    max_gap_s: int = defaults.MAX_GAP_H * 3600,
    seed: int = 0,
    family: str = PAPER,
) -> Problem:
    """Make a problem with so many ``satellites``. By default it is one day on the paper's five stations.

    ``family`` is one of the suite's. Its instances have the seed 0, so train on other seeds. ``max_gap_s`` is for the
    paper's family alone.

    >>> len(generate(satellites=25).requests)
    25
    >>> generate(4, family="downlink", seed=7).scenario.name
    'downlink-4-seed7'
    """
    return with_orbits(family, satellites, seed, max_gap_s)[0]


def with_orbits(family: str, satellites: int, seed: int, max_gap_s: int) -> tuple[Problem, list[Elements]]:
    """Return the generated problem, and the orbits that gave its windows."""
    if family not in FAMILIES:
        raise InputError(f"{unknown('family', family, FAMILIES)} (one of {', '.join(FAMILIES)})")
    if not 1 <= satellites <= MAX_SATELLITES or seed < 0:
        raise InputError(f"the generator needs 1 to {MAX_SATELLITES} satellites and a seed of 0 or more")
    if family == PAPER:
        orbits = synthetic_orbits(satellites, seed)
        return paper_problem(orbits, START, max_gap_s, seed), orbits
    if max_gap_s != defaults.MAX_GAP_H * 3600:
        raise InputError(f"only the family {PAPER} takes a maximum gap; {family} has its own rules")
    make: Callable[[int, Draws], Sketch] = getattr(families, family)
    sketch = make(satellites, Draws(f"{family} {satellites} {seed}"))
    orbits, network, requests, days, objective, prefer, budget, finish = sketch
    end = START + days * DAY_S
    name = f"{family}-{satellites}"
    if seed:
        name += f"-seed{seed}"
    windows = with_rounded_peaks(predict_windows({each.name: each for each in orbits}, network.stations, START, end))
    scenario = Scenario(name=name, start=START, end=end, windows=windows, budget=budget, **network._asdict())
    return Problem(requests, finish(scenario) if finish else scenario, objective=objective, prefer=prefer), orbits


def with_rounded_peaks(windows: Windows) -> Windows:
    """To a tenth of a degree, since the last digits differ between platforms."""
    return replace(windows, peak_elevation_deg=np.rint(windows.peak_elevation_deg * 10) / 10)
