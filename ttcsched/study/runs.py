"""One run of a study: a method on an instance. This is what a worker process executes."""

import pickle
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import get_args

from ttcsched.checking.check import require_valid
from ttcsched.construct.registry import find_heuristic
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.model.objective import exact_value, level_values
from ttcsched.model.problem import Problem
from ttcsched.repair.options import Method
from ttcsched.repair.solve import constructed, solve
from ttcsched.runtime.budget import Limit
from ttcsched.runtime.warm_up import warm_up
from ttcsched.study.generator import with_priorities
from ttcsched.study.watched import NO_HINT, SETTINGS, watch

SOLVE = "solve"
SOLVERS: dict[str, Method] = {SOLVE if method == "default" else method: method for method in get_args(Method)}
"""A method is one of these, a heuristic, or a watched run."""


@dataclass(frozen=True)
class Job:
    scenario: str
    instance: int
    method: str
    problem: bytes
    draw_priorities: bool
    limit: Limit
    folder: Path
    second_limit: Limit | None = None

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
    """For a watched run, the time and value of each schedule that it found."""
    exact_value: str = ""
    exact_bound: str = ""
    """As a fraction for each level. The runs of version 0.1 have neither."""
    claimed_bound: float | None = None
    """A watched solver's own. It may be in floating point, so no gap is measured against it."""

    @property
    def key(self) -> tuple[str, int, str]:
        return self.scenario, self.instance, self.method


def execute(job: Job) -> Record:
    """Every run has one thread, so that a work limit gives the same values wherever it runs."""
    try:
        warm_up()
        candidates = _candidates(job.problem, job.instance if job.draw_priorities else None)
        if job.method.partition(":")[0] in SETTINGS:
            return _watch(job, candidates)
        if job.method in SOLVERS:
            spent_s = 0.0
            for limit in filter(None, (job.limit, job.second_limit)):
                method = SOLVERS[job.method]
                result = solve(candidates.problem, **limit.arguments, workers=1, seed=job.instance, method=method)
                result = replace(result, runtime_s=(spent_s := spent_s + result.runtime_s))
                if result.status == "optimal":
                    break
        else:
            result = constructed(candidates, *find_heuristic(job.method, job.folder))
        value, proof = _spelt(level_values(result.problem, result.schedule)), result.certificate
        bound = _spelt(proof.claims(result.problem)) if proof else ""
        return Record(*job.key, result.value, result.bound, result.runtime_s, exact_value=value, exact_bound=bound)
    except Exception as error:  # A study outlives any one run.
        return Record(*job.key, error=str(error) or type(error).__name__)


def _spelt(figures: tuple[Fraction, ...]) -> str:
    return " ".join(map(str, figures))


@lru_cache(maxsize=2)
def _candidates(pickled: bytes, draw: int | None) -> Candidates:
    problem: Problem = pickle.loads(pickled)
    return expand(problem if draw is None else with_priorities(problem, draw))


def _watch(job: Job, candidates: Candidates) -> Record:
    problem, (setting, _, name) = candidates.problem, job.method.partition(":")
    start = None if name == NO_HINT else constructed(candidates, *find_heuristic(name, job.folder))
    hint, spent_s = (start.schedule, start.runtime_s) if start else (None, 0)
    run = watch(problem, SETTINGS[setting], hint, spent_s, job.limit, job.instance)
    value = exact_value(problem, require_valid(problem, run.schedule))
    return Record(
        *job.key, float(value), None, run.runtime_s, curve=run.curve, exact_value=str(value), claimed_bound=run.bound
    )
