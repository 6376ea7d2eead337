"""What a caller can ask of a solve."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ttcsched.model.errors import Fault, InputError, unknown
from ttcsched.model.team import Team

Method = Literal["default", "cp-sat", "cp-sat-unhinted"]
STAGES = ("priced", "beliefs", "anneal", "neighbourhoods", "pool", "close")
"""The stages of the default method that can be left out, for ablations."""
MAX_WORKERS = 256


@dataclass(frozen=True)
class Run:
    """What every stage of one solve shares."""

    team: Team
    random: np.random.Generator
    without: frozenset[str] = frozenset()
    fair: bool = False

    def seed(self) -> int:
        return int(self.random.integers(2**31))


def check_options(limit: float, workers: int, seed: int, gap: float, method: str, without: frozenset[str]) -> None:
    faults = [Fault(unknown("stage", name, STAGES) + f" (one of {', '.join(STAGES)})") for name in without - set(STAGES)]
    if not (math.isfinite(limit) and limit >= 0):
        faults.append(Fault(f"a time or work limit must be 0 or more, not {limit}"))
    if not 1 <= workers <= MAX_WORKERS:
        faults.append(Fault(f"must be from 1 to {MAX_WORKERS}, not {workers}", "workers"))
    if seed < 0:
        faults.append(Fault(f"must be 0 or more, not {seed}", "seed"))
    if not 0 <= gap < 1:
        faults.append(Fault(f"must be a fraction from 0 to below 1, such as 0.01 for 1%, not {gap}", "gap"))
    if method not in get_args(Method):
        faults.append(Fault(unknown("method", method, get_args(Method)) + f" (one of {', '.join(get_args(Method))})"))
    if faults:
        raise InputError(*faults)
