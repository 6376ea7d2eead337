"""One run of a study: a method on an instance. This is what a worker process executes."""

import pickle
import time
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from ttcsched.checking.check import require_valid
from ttcsched.construct.registry import find_heuristic
from ttcsched.encoding.model import encode
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.model.objective import exact_value
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.repair.cp_sat import run_cp_sat
from ttcsched.repair.options import Method
from ttcsched.repair.solve import constructed, solve
from ttcsched.runtime.budget import Budget, Limit
from ttcsched.runtime.warm_up import warm_up
from ttcsched.study.generator import with_priorities

SOLVE, NO_HINT, WARM = "solve", "none", "warm:"
SOLVERS: dict[str, Method] = {SOLVE: "default", "cp-sat": "cp-sat", "cp-sat-unhinted": "cp-sat-unhinted"}
"""A method is one of these, a heuristic, or WARM before a heuristic (or NO_HINT) for a watched run of CP-SAT."""


@dataclass(frozen=True)
class Job:
    scenario: str
    instance: int
    method: str
    problem: bytes
    draw_priorities: bool
    limit: Limit
    folder: Path

    @property
    def key(self) -> tuple[str, int, str]:
        return self.scenario, self.instance, self.method


@dataclass(frozen=True)
class Record:
    """A finished run. One that failed has no value, and an ``error``."""

    scenario: str
    instance: int
    method: str
    value: float | None = None
    bound: float | None = None
    runtime_s: float | None = None
    error: str = ""
    curve: list[tuple[float, float]] = field(default_factory=list)
    """For a watched run of CP-SAT, the time and value of each schedule that it found."""
    exact_value: str = ""
    exact_bound: str = ""
    """As fractions. The runs of version 0.1 have neither."""

    @property
    def key(self) -> tuple[str, int, str]:
        return self.scenario, self.instance, self.method


def execute(job: Job) -> Record:
    """Every run has one thread, so that a work limit gives the same values wherever it runs."""
    try:
        warm_up()
        candidates = _candidates(job.problem, job.instance if job.draw_priorities else None)
        if job.method.startswith(WARM):
            return _watch_cp_sat(job, candidates)
        if job.method in SOLVERS:
            result = solve(
                candidates.problem,
                **job.limit.arguments,
                workers=1,
                seed=job.instance,
                method=SOLVERS[job.method],
            )
        else:
            result = constructed(candidates, *find_heuristic(job.method, job.folder))
        value, proof = exact_value(result.problem, result.schedule), result.certificate
        bound = str(proof.claim(result.problem)) if proof else ""
        return Record(*job.key, result.value, result.bound, result.runtime_s, exact_value=str(value), exact_bound=bound)
    except Exception as error:  # A study outlives any one run.
        return Record(*job.key, error=str(error) or type(error).__name__)


@lru_cache(maxsize=2)
def _candidates(pickled: bytes, draw: int | None) -> Candidates:
    problem: Problem = pickle.loads(pickled)
    return expand(problem if draw is None else with_priorities(problem, draw))


def _watch_cp_sat(job: Job, candidates: Candidates) -> Record:
    """The clock counts the heuristic and CP-SAT, but not building the model, which is the same for every hint."""
    problem, name = candidates.problem, job.method.removeprefix(WARM)
    start = None if name == NO_HINT else constructed(candidates, *find_heuristic(name, job.folder))
    encoding, spent_s = encode(problem, start.schedule if start else None), start.runtime_s if start else 0
    curve, begun = [], time.perf_counter() - spent_s

    def found(contacts: list[Contact], bound: int) -> bool:
        curve.append((time.perf_counter() - begun, float(exact_value(problem, Schedule(contacts)))))
        return False

    budget = Budget(job.limit.amount - (0 if job.limit.by_work else spent_s), job.limit.by_work)
    outcome = run_cp_sat(encoding, budget, 1, job.instance, tuned=False, found=found)
    runtime_s, schedule = (
        time.perf_counter() - begun,
        require_valid(problem, Schedule(outcome.contacts or problem.constraints.locked)),
    )
    value = exact_value(problem, schedule)
    return Record(*job.key, float(value), None, runtime_s, curve=curve, exact_value=str(value))
