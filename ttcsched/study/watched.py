"""Runs of an exact solver whose every schedule is timed. The clock counts the heuristic, the prices and the model."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from ttcsched.construct.state import State
from ttcsched.formats.export import export
from ttcsched.formats.results.solution_file import read_solution
from ttcsched.model.history import whole_plan
from ttcsched.model.objective import exact_value
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.repair.cp_sat import run_cp_sat
from ttcsched.repair.exact import encode
from ttcsched.repair.solve import solve
from ttcsched.runtime.stopwatch import now_s
from ttcsched.runtime.timer import RunLimit, Timer
from ttcsched.study.highs import SOLUTION, run_mip


class Watched(NamedTuple):
    schedule: Schedule
    curve: list[tuple[float, float]]
    bound: float | None
    """The bound that the solver claims."""
    runtime_s: float


class Setting(NamedTuple):
    solver: str
    tighten: bool


CP_SAT = "CP-SAT"
SETTINGS = {
    "warm": Setting(CP_SAT, tighten=False),
    "warm-tightened": Setting(CP_SAT, tighten=True),
    "warm-highs": Setting("HiGHS", tighten=False),
    "warm-highs-tightened": Setting("HiGHS", tighten=True),
    "warm-scip": Setting("SCIP", tighten=False),
    "warm-scip-tightened": Setting("SCIP", tighten=True),
}
"""A study's method is one of these, a colon, and a heuristic or `NO_HINT`."""
NO_HINT = "none"


def watch(
    problem: Problem, setting: Setting, hint: Schedule | None, spent_s: float, limit: RunLimit, seed: int
) -> Watched:
    """Run a solver from a hint, which took ``spent_s``. HiGHS and SCIP take a work limit as seconds."""
    begun = now_s() - spent_s
    if setting.solver != CP_SAT:
        return _mip(problem, setting, hint, begun, limit.amount, seed)
    if setting.tighten:
        left = limit if limit.by_work else RunLimit(max(limit.amount - spent_s, 0))
        result = solve(problem, hint=hint, method="cp-sat-tightened", **left.arguments, workers=1, seed=seed)
        curve = [(spent_s + point.time_s, point.value) for point in result.trace]
        return Watched(result.schedule, curve, result.bound, now_s() - begun)
    encoding = encode(problem, hint)
    curve = []

    def found(contacts: list[Contact], bound: int) -> bool:
        curve.append((now_s() - begun, float(exact_value(problem, Schedule(contacts)))))
        return False

    timer = Timer(limit.amount - (0 if limit.by_work else now_s() - begun), limit.by_work)
    outcome = run_cp_sat(encoding, timer, 1, seed, found=found)
    bound = None if outcome.bound is None else outcome.bound / encoding.units
    return Watched(whole_plan(problem, outcome.contacts or problem.locked), curve, bound, now_s() - begun)


def _mip(problem: Problem, setting: Setting, hint: Schedule | None, begun: float, limit_s: float, seed: int) -> Watched:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start = State(problem).schedule() if hint is None else hint
        export(problem, start, folder, ["mps"], tighten=setting.tighten)
        spent_s = now_s() - begun
        run = run_mip(setting.solver, folder, max(limit_s - spent_s, 0), seed, start=hint is not None)
        schedule = read_solution(problem, folder / SOLUTION) if (folder / SOLUTION).exists() else start
    curve = [(spent_s + time_s, value) for time_s, value in run.curve]
    return Watched(schedule, curve, run.bound, spent_s + run.runtime_s)
