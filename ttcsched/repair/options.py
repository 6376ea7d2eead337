"""What a caller can ask of a solve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ttcsched.model.errors import Fault, InputError, unknown, warn
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.runtime.team import Team
from ttcsched.runtime.timer import all_cores

Solver = Literal["default", "cp-sat", "cp-sat-unhinted", "cp-sat-tightened"]
MAX_WORKERS = 256

STAGES = (
    "beliefs",
    "rent",
    "branch",
    "core",
    "close",
    "restarts",
    "stretches",
    "parts",
    "routes",
    "downlinks",
    "chains",
    "reheats",
    "neighbourhoods",
)
"""The stages of the default method that can be left out, in the order in which they run."""
GROUPS = {
    "anneal": ("parts", "routes", "downlinks", "chains", "reheats"),
    "close": ("core",),
    "stretches": ("restarts",),
}
"""Leaving out one of these names leaves out its stages too."""


@dataclass(frozen=True)
class Run:
    """What every stage of one solve shares."""

    team: Team
    random: np.random.Generator
    without: frozenset[str] = frozenset()
    fair: bool = False
    method: Solver = "default"
    tolerances: tuple[float, ...] = ()
    """There is one for each level but the last, unless all are 0."""
    previous: tuple[Contact, ...] = ()
    """In a replan, the old contacts."""
    bonus: float = 0
    """What keeping one of those is worth, as a share of a typical gain."""

    @property
    def value_only(self) -> bool:
        return not (self.fair or self.previous)

    @property
    def is_thorough(self) -> bool:
        """Whether to look for better passes at the end. That is a search too, which must not flatter a comparison."""
        return self.method == "default" and not self.without

    def leaves_out(self, stage: str) -> bool:
        return any(stage == name or stage in GROUPS.get(name, ()) for name in self.without)

    def seed(self) -> int:
        return int(self.random.integers(2**31))


def check_options(
    workers: int | None, seed: int, gap: float = 0, method: str = "default", without: frozenset[str] = frozenset()
) -> int:
    """Refuse options that make no sense, and return the number of workers."""
    if workers is None:
        workers = all_cores()
    names = tuple(dict.fromkeys([*STAGES, *GROUPS]))
    faults = [_not_one_of("stage", name, names) for name in without - set(names)]
    if not 1 <= workers <= MAX_WORKERS:
        faults.append(Fault(f"must be from 1 to {MAX_WORKERS}, not {workers}", "workers"))
    if seed < 0:
        faults.append(Fault(f"must be 0 or more, not {seed}", "seed"))
    if not 0 <= gap < 1:
        faults.append(Fault(f"must be a fraction from 0 to below 1, such as 0.01 for 1%, not {gap}", "gap"))
    if method not in get_args(Solver):
        faults.append(_not_one_of("method", method, get_args(Solver)))
    if faults:
        raise InputError(*faults)
    if without and method != "default":
        warn(f"leaving out stages has no effect on the method {method}")
    return workers


def _not_one_of(kind: str, name: str, names: Sequence[str]) -> Fault:
    return Fault(f"{unknown(kind, name, names)} (one of {', '.join(names)})")


def tolerances_of(problem: Problem, tolerance: float | Sequence[float], method: str) -> tuple[float, ...]:
    """Return a tolerance for each level but the last, which has no next level to help. Return none if all are 0."""
    names = [level.name for level in levels(problem)[:-1]]
    given = tuple(tolerance) if isinstance(tolerance, Sequence) else (tolerance,) * max(len(names), 1)
    for each in given:
        if not 0 <= each < 1:
            cause = f"must be a fraction from 0 to below 1, such as 0.001 for 0.1%, not {each}"
            raise InputError(Fault(cause, "tolerance"))
    if not any(given):
        return ()
    if not names:
        raise InputError(Fault("needs a later level to help: a lower tier, or something to prefer", "tolerance"))
    if len(given) != len(names):
        raise InputError(Fault(f"needs one number for all levels, or one for each of {', '.join(names)}", "tolerance"))
    if method != "default":
        raise InputError(Fault("needs the default method", "tolerance"))
    return given
