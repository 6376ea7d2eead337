"""One run of a study: a method on an instance. This is what a worker process executes."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import get_args

from ttcsched.checking.check import require_valid
from ttcsched.construct.loop import InapplicableError
from ttcsched.formats.results.result_file import result_files
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.methods.lookup import Method, find_method
from ttcsched.methods.running import run_method
from ttcsched.methods.supervision import seed_global_generators
from ttcsched.model.objective import exact_value, level_values
from ttcsched.model.problem import Problem
from ttcsched.repair.options import Solver
from ttcsched.repair.result import Result
from ttcsched.repair.solve import START_SHARE, result_of, solve
from ttcsched.runtime.compiler import compile_all
from ttcsched.runtime.timer import RunLimit
from ttcsched.study.program import method_or_program
from ttcsched.study.watched import NO_HINT, SETTINGS, watch
from ttcsched.suite.paper import with_priorities
from ttcsched.suite.records import Best

SOLVE = "solve"
SOLVERS: dict[str, Solver] = {SOLVE if method == "default" else method: method for method in get_args(Solver)}
"""A method is one of these, a heuristic, a search method, or a watched run."""
Source = Problem | Callable[[int], Problem]
"""A study's scenario: one problem, or a function that makes one for each instance."""


@dataclass(frozen=True)
class Job:
    scenario: str
    instance: int
    method: str
    problem: bytes
    """A pickled problem, or a function that makes one from the instance's number."""
    draw_priorities: bool
    limit: RunLimit
    folder: Path
    best: Best | None = None
    """The suite's record, if the problem is one of its instances."""
    may_run_programs: bool = False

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
    """For a run that searches, the time and value of each better schedule that it found."""
    exact_value: str = ""
    exact_bound: str = ""
    """These two have a fraction for each level. The runs of version 0.1 have neither."""
    claimed_bound: float | None = None
    """A watched solver's own bound. It may be in floating point, so no gap is measured against it."""
    applies: bool = True
    """False if the error is only that the heuristic is not for such requests."""
    was_stopped: bool = False
    """Whether it ignored its limit."""
    beaten: list[str] = field(default_factory=list)
    """Which of a record's schedule and bound it improves."""
    files: dict[str, str] = field(default_factory=dict)
    """The result's files, if it does. The study saves them apart."""

    @property
    def key(self) -> tuple[str, int, str]:
        return self.scenario, self.instance, self.method


def execute(job: Job) -> Record:
    """Run a job on one thread, so that a work limit gives the same values wherever it runs."""
    try:
        compile_all()
        problem = _problem(job.problem, job.instance, job.draw_priorities)
        if job.method.partition(":")[0] in SETTINGS:
            return _watch(job, _candidates(problem))
        if job.method in SOLVERS:
            result = solve(problem, **job.limit.arguments, workers=1, seed=job.instance, method=SOLVERS[job.method])
        else:
            result = _constructed(job, _candidates(problem), job.method, job.limit)
        return _record(job, result)
    except Exception as error:  # A study outlives any one run.
        applies = not isinstance(error, InapplicableError)
        return Record(*job.key, error=str(error) or type(error).__name__, applies=applies)


def method_named(name: str, folder: Path, may_run_programs: bool) -> Method:
    return method_or_program(name, folder) if may_run_programs else find_method(name, folder)


def _constructed(job: Job, candidates: Candidates, name: str, limit: RunLimit) -> Result:
    """Run a heuristic or a search method. The global generators of Python and NumPy get the instance's seed."""
    method = method_named(name, job.folder, job.may_run_programs)
    seed_global_generators(job.instance)
    return result_of(candidates, name, run_method(candidates, method, limit, job.instance))


def _record(job: Job, result: Result) -> Record:
    values = level_values(result.problem, result.schedule)
    proof = result.certificate
    beaten = job.best.beaten_in(result.problem, values, proof) if job.best else []
    return Record(
        *job.key,
        result.value,
        result.bound,
        result.runtime_s,
        curve=[(round(time_s, 6), value) for time_s, value in result.curve],
        was_stopped=result.was_stopped,
        exact_value=spelt(values),
        exact_bound=spelt(proof.claims(result.problem)) if proof else "",
        beaten=beaten,
        files={name: text for name, text in result_files(result).items() if isinstance(text, str)} if beaten else {},
    )


def spelt(figures: tuple[Fraction, ...]) -> str:
    return " ".join(map(str, figures))


def _problem(pickled: bytes, instance: int, draw_priorities: bool) -> Problem:
    source = _unpickled(pickled)
    return _drawn(source, instance, draw_priorities) if draw_priorities or callable(source) else source


@lru_cache(maxsize=2)
def _drawn(source: Source, instance: int, draw_priorities: bool) -> Problem:
    return instance_of(source, instance, draw_priorities)


def instance_of(source: Source, instance: int, draw_priorities: bool) -> Problem:
    problem = source(instance) if callable(source) else source
    return with_priorities(problem, instance) if draw_priorities else problem


_unpickled: Callable[[bytes], Source] = lru_cache(maxsize=2)(pickle.loads)


@lru_cache(maxsize=2)
def _candidates(problem: Problem) -> Candidates:
    return expand(problem, thinning=Thinning())


def _watch(job: Job, candidates: Candidates) -> Record:
    problem = candidates.problem
    setting, _, name = job.method.partition(":")
    start_limit = job.limit._replace(amount=START_SHARE * job.limit.amount)
    start = None if name == NO_HINT else _constructed(job, candidates, name, start_limit)
    hint = start.schedule if start else None
    spent_s = start.runtime_s if start else 0
    run = watch(problem, SETTINGS[setting], hint, spent_s, job.limit, job.instance)
    value = exact_value(problem, require_valid(problem, run.schedule))
    return Record(
        *job.key, float(value), None, run.runtime_s, curve=run.curve, exact_value=str(value), claimed_bound=run.bound
    )
