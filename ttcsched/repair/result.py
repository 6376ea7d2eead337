"""What a run returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from ttcsched.checking.certificate import Certificate
from ttcsched.methods.run import Point
from ttcsched.model.objective import Fairness, fairness, level_values, levels
from ttcsched.model.problem import Objective, Problem
from ttcsched.model.schedule import Schedule
from ttcsched.repair.data_service import DataService, data_service
from ttcsched.repair.service import Service, Silence, bill_by_station, handover_count, longest_silences, service


class Progress(NamedTuple):
    """The best value and bound at one moment, and the stage that last moved either."""

    time_s: float
    value: float
    bound: float
    stage: str


class StageReport(NamedTuple):
    """What one stage cost and gave, over the whole run."""

    name: str
    runtime_s: float
    value_added: float
    bound_lowered: float


class Standing(NamedTuple):
    """One level: a tier's own objective, the bill, or the degrees of all passes. A bill's bound lies below it."""

    name: str
    value: float
    bound: float | None = None
    gap: float | None = None
    status: Literal["optimal", "feasible"] = "feasible"
    bound_source: str | None = None


class LevelProgress(Progress):
    """The progress of a run with several levels, which also knows the level whose gap is widest."""

    least_proved: Standing


class Initial(NamedTuple):
    """The heuristic from which a run started, and the value of its schedule."""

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
    stages: tuple[StageReport, ...] = ()
    trace: tuple[Progress, ...] = ()
    curve: tuple[Point, ...] = ()
    """The time and the value of each better schedule that a search found."""
    without_windows: tuple[str, ...] = ()
    """The requests that have no usable window. They count as unserved."""
    interrupted: bool = False
    was_stopped: bool = False
    """Whether a search method ignored its limit, and had to be stopped."""

    @property
    def objective(self) -> Objective:
        return self.problem.objective

    @property
    def gap(self) -> float | None:
        """(bound - value) / bound, if there is a bound."""
        return None if self.bound is None else gap_between(self.value, self.bound)

    @cached_property
    def levels(self) -> tuple[Standing, ...]:
        """The tiers from the highest down, and then what is preferred. Each bound presumes the earlier values."""
        values = level_values(self.problem, self.schedule)
        found = []
        for nth, level in enumerate(levels(self.problem)):
            standing = Standing(level.name, float(level.sign * values[nth]))
            if self.certificate:
                bound = self.certificate.claims(self.problem)[nth]
                proofs = self.certificate.levels or (self.certificate,)
                gap = level_gap(values[nth], bound)
                standing = standing._replace(
                    bound=float(level.sign * bound),
                    gap=gap,
                    status="feasible" if gap else "optimal",
                    bound_source=proofs[nth].source,
                )
            found.append(standing)
        return tuple(found)

    @property
    def least_proved(self) -> Standing | None:
        """The level with the widest gap, if there is a bound. With tiers or ``prefer``, `gap` can be far narrower."""
        return least_proved(self.levels)

    @cached_property
    def silences(self) -> dict[str, Silence]:
        """Each satellite's longest time without a contact."""
        return longest_silences(self.problem, self.schedule)

    @cached_property
    def service(self) -> dict[str, Service]:
        """What each request gets in each of its periods."""
        return service(self.problem, self.schedule)

    @cached_property
    def bill(self) -> dict[str, float]:
        """What each station is paid. It is empty if nothing has a cost."""
        return bill_by_station(self.problem, self.schedule)

    @cached_property
    def data(self) -> dict[str, DataService]:
        """For each data request, what is sent, lost and left, and how long it waits."""
        return data_service(self.problem, self.schedule)

    @cached_property
    def fairness(self) -> Fairness:
        """The share of each mission's demand that goes unserved."""
        return fairness(self.problem, self.schedule)

    def __repr__(self) -> str:
        contacts = len(self.schedule) - handover_count(self.problem, self.schedule)
        proof = "" if self.gap is None else f", bound={self.bound:.5f}, gap={self.gap:.2%}"
        worst = headline_level(self)
        if worst:
            figures = f"{worst.name} gap={worst.gap:.2%}, {self.objective}={self.value:.5f}"
            return f"Result({figures}, {self.status}, {contacts} contacts)"
        return f"Result({self.objective}={self.value:.5f}{proof}, {self.status}, {contacts} contacts)"


def headline_level(result: Result) -> Standing | None:
    """Return the level with which a summary opens: the least proved, if there are several and they have bounds."""
    return result.least_proved if len(result.levels) > 1 else None


def gap_between(value: float, bound: float) -> float:
    return (bound - value) / bound if bound else 0.0


def level_gap(value: Fraction | float, bound: Fraction | float) -> float:
    """Return a level's gap. For a bill, which counts below zero, that is the share of it that might be saved."""
    larger = max(abs(float(bound)), abs(float(value)))
    return float(bound - value) / (larger or 1)


def least_proved(standings: Iterable[Standing]) -> Standing | None:
    """Return the level with the widest gap, and of equals the first."""
    bounded = [each for each in standings if each.gap is not None]
    return max(bounded, key=lambda each: each.gap or 0, default=None)
