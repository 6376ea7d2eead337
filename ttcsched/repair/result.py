"""What a run returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ttcsched.checking.certificate import Certificate
from ttcsched.model.objective import Fairness, fairness
from ttcsched.model.problem import Objective, Problem
from ttcsched.model.schedule import Schedule


class Progress(NamedTuple):
    """The best value and bound at one moment, and the stage that last moved either."""

    time_s: float
    value: float
    bound: float
    stage: str


class Stage(NamedTuple):
    """What one stage cost and gave, over the whole run."""

    name: str
    runtime_s: float
    value_added: float
    bound_lowered: float


class Initial(NamedTuple):
    heuristic: str
    value: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """A checked schedule with its value and, unless it comes from `construct_schedule`, a proved bound."""

    problem: Problem
    schedule: Schedule
    value: float
    initial: Initial
    runtime_s: float
    bound: float | None = None
    status: Literal["optimal", "feasible"] = "feasible"
    bound_source: str | None = None
    """``demand`` (all that is asked), ``lagrangian``, or ``cp-sat`` if any part of the proof is CP-SAT's."""
    certificate: Certificate | None = None
    seed: int | None = None
    stages: tuple[Stage, ...] = ()
    trace: tuple[Progress, ...] = ()
    without_windows: tuple[str, ...] = ()
    """The requests that have no usable window. They count as unserved."""
    interrupted: bool = False

    @property
    def objective(self) -> Objective:
        return self.problem.objective

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else gap_between(self.value, self.bound)

    @property
    def fairness(self) -> Fairness:
        return fairness(self.problem, self.schedule)

    def __repr__(self) -> str:
        proof = "" if self.gap is None else f", bound={self.bound:.5f}, gap={self.gap:.2%}"
        return f"Result({self.objective}={self.value:.5f}{proof}, {self.status}, {len(self.schedule)} contacts)"


def gap_between(value: float, bound: float) -> float:
    return (bound - value) / bound if bound else 0.0
