"""Compiles every kernel in one go, the first time that any is needed, so that no time limit pays for it."""

import subprocess
import sys
import time
from contextlib import nullcontext, suppress
from functools import cache

import numpy as np

from ttcsched.bound.elastic import ElasticBound
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.smoothing import HOT, WARM, Smoothing
from ttcsched.construct.hybrid import hybrid
from ttcsched.construct.openings import Openings
from ttcsched.construct.state import State
from ttcsched.model.budget import Budget, all_cores
from ttcsched.model.expansion import expand
from ttcsched.model.jit import cache_folder
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.scenario import Antenna, Scenario, Station
from ttcsched.model.team import Team
from ttcsched.model.tracking import Tracking
from ttcsched.model.windows import Window
from ttcsched.orbits.elements import Elements
from ttcsched.orbits.predict import predict_windows
from ttcsched.repair.anneal import POLISH, anneal
from ttcsched.repair.anneal_parts import anneal_parts, new_aim
from ttcsched.repair.beliefs import believe


@cache
def warm_up() -> float:
    """Compile unless an earlier run has. Returns the seconds that this process spent on it."""
    folder = cache_folder()
    if folder and (folder / "compiled").exists():
        hybrid(State(expand(_tiny_problem(elastic=False))))  # Or the first heuristic would be timed loading code.
        return 0.0
    print("ttcsched: compiling the solver; this happens once and takes up to half a minute", file=sys.stderr)
    begun = time.perf_counter()
    helper = None
    if folder and all_cores() > 1:
        # A second process compiles half of the kernels into the cache. Should it fail, they are compiled below.
        script = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; m._exercise_others()"
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-c", script], stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
    with helper or nullcontext():
        _exercise_counted()
    _exercise_others()
    with suppress(OSError):
        if folder:
            (folder / "compiled").touch()
    return time.perf_counter() - begun


def compiling_s() -> float:
    """The seconds that this process has spent compiling so far."""
    return warm_up() if warm_up.cache_info().currsize else 0.0


def _exercise_counted() -> None:
    candidates, team, random = expand(_tiny_problem(elastic=False)), Team(1), np.random.default_rng(0)
    state, relaxation = State(candidates), Relaxation(candidates, team)
    hybrid(state)
    smoothing = Smoothing(relaxation)
    smoothing.cool(_moment(), HOT, WARM)
    relaxation.prove()
    relaxation.ceilings(smoothing.prices)
    selection = believe(candidates, _moment(), team, random)
    list(anneal(candidates, selection, smoothing.guide(), POLISH, _moment(), team, random))


def _exercise_others() -> None:
    tracking, team, random = Tracking(_tiny_problem(elastic=True)), Team(1), np.random.default_rng(0)
    openings, bound = Openings(tracking), ElasticBound(tracking, team)
    openings.serve(lambda parts: parts.start)
    bound.prove(_moment())
    list(anneal_parts(tracking, openings.placement(), new_aim(tracking, False), bound.density, _moment(), team, random))
    angles = dict.fromkeys(("inclination_deg", "node_deg", "perigee_deg", "anomaly_deg"), 0.0)
    orbit = Elements(name="A", number=1, epoch=0, revolutions_per_day=14, eccentricity=0, **angles)
    predict_windows({"A": orbit}, tracking.problem.scenario.stations, 0, 99)


def _tiny_problem(elastic: bool) -> Problem:
    scenario = Scenario(
        start=0,
        end=99,
        stations=[Station(name="S", latitude_deg=0, longitude_deg=0)],
        antennas=[Antenna(name="S", station="S")],
        windows=[Window(satellite=name, station="S", start=0, end=9) for name in "AB"],
    )
    return Problem(
        [Request(name=n, satellite=n, duration_s=9, min_duration_s=5 if elastic else None) for n in "AB"],
        scenario,
    )


def _moment() -> Budget:
    return Budget(1e-5, by_work=True)
