"""The table of records: each instance's digest, best known values and proved bounds.

The schedules and certificates behind it are in the repository's records/ folder, and not in the package.
"""

import json
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from ttcsched.checking.certificate import Certificate
from ttcsched.model.errors import InputError
from ttcsched.model.problem import Problem
from ttcsched.suite.digest import problem_digest

TABLE = resources.files("ttcsched.suite") / "records.json"
SUBMIT = 'To submit it, see "Beating a record" in docs/suite.md.'


class Best(NamedTuple):
    """One instance's record. Its figures are exact, one for each level, and a cost counts below zero."""

    digest: str
    requests: int
    levels: tuple[str, ...]
    values: tuple[Fraction, ...]
    bounds: tuple[Fraction, ...]
    """What the prices of a certificate prove. No step of CP-SAT's is in them."""
    cp_sat_optimal: bool = False
    """Whether CP-SAT has closed the rest of the gap, which no certificate covers."""
    found_by: str = ""

    @property
    def optimal(self) -> bool:
        return self.values == self.bounds

    def as_read(self, figures: Sequence[Fraction]) -> list[float]:
        """Return these figures as people read them, with a cost above zero."""
        return [float(-each if level == "cost" else each) for level, each in zip(self.levels, figures, strict=True)]

    def beaten_in(self, problem: Problem, values: Sequence[Fraction], certificate: Certificate | None) -> list[str]:
        """Return which of "schedule" and "bound" a run improves."""
        floors = max(self.values, tuple(values))
        bounds = priced_bounds(problem, certificate, floors) if certificate else self.bounds
        tighter = floors == self.values and any(new < old for new, old in zip(bounds, self.bounds, strict=True))
        is_beaten = {"schedule": floors > self.values, "bound": tighter}
        return [side for side in is_beaten if is_beaten[side]]


@cache
def table() -> dict[str, Any]:
    """Return the table as it is stored: ``records`` by instance, and the ``sha256`` of each file of the public sets."""
    return dict(json.loads(TABLE.read_text("utf-8")))


def best_named(name: str) -> Best | None:
    entry = table()["records"].get(name)
    if entry is None:
        return None
    exact = {key: tuple(map(Fraction, entry[key])) for key in ("values", "bounds")}
    return Best(**entry | exact | {"levels": tuple(entry["levels"])})


def record_path(name: str) -> Path:
    """Return the file of an instance's best known schedule, in the clone that this package or this command runs in."""
    for root in (Path(__file__).parents[2], Path.cwd(), *Path.cwd().parents):
        path = root / "records" / name / "schedule.csv.xz"
        if path.exists():
            return path
    raise InputError(f"the record of {name} is in the repository and not in the package, so run this in a clone")


def best_of(problem: Problem) -> Best | None:
    """Return the record of this very problem, if it is an instance of the suite."""
    best = best_named(problem.scenario.name)
    return best if best and best.digest == problem_digest(problem) else None


def priced_bounds(problem: Problem, certificate: Certificate, floors: Sequence[Fraction]) -> tuple[Fraction, ...]:
    """Return each level's bound by the certificate alone, for plans with these values in the earlier levels."""
    return tuple(
        level.bound_from(problem, level.priced_total, floors) for level in certificate.levels or (certificate,)
    )
