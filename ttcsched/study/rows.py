"""The lines of runs.csv: each run beside the bounds on its instance, and beside the suite's record."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ttcsched.checking.certificate import overall
from ttcsched.formats.output import csv_text
from ttcsched.model.gains import Gains
from ttcsched.model.problem import Problem
from ttcsched.repair.result import gap_between, level_gap
from ttcsched.study.runs import Record, spelt
from ttcsched.suite.records import Best


class Row(NamedTuple):
    """The bound is the least that any method, or the suite's record, proves for the instance."""

    scenario: str
    instance: int
    method: str
    value: float | None
    bound: float | None
    gap: float | None
    runtime_s: float | None
    status: str
    error: str
    widest_level: str = ""
    widest_gap: float | None = None
    """The run's least proved level. Only a study with several levels writes these two."""
    best_known: float | None = None
    gap_to_best: float | None = None
    """In the first level that differs from the best known. Only `bench`, and a study on the suite, write these two."""


def rows_csv(rows: Sequence[Row], with_levels: bool, with_records: bool) -> str:
    left_out = []
    if not with_levels:
        left_out += ["widest_level", "widest_gap"]
    if not with_records:
        left_out += ["best_known", "gap_to_best"]
    header = [name for name in Row._fields if name not in left_out]
    return csv_text(header, ([getattr(row, name) for name in header] for row in rows))


def as_proof(best: Best, problem: Problem) -> Record:
    """Return the suite's record, as if a run had found it."""
    value, bound = (float(overall(problem, figures)) for figures in (best.values, best.bounds))
    return Record("", 0, "", value, bound, exact_value=spelt(best.values), exact_bound=spelt(best.bounds))


def row_of(
    run: Record, proofs: list[Record], known: Record | None, levels: list[str], problem: Callable[[], Problem]
) -> Row:
    """Return a run's row. ``proofs`` are the runs on the same instance, and ``known`` is its record."""
    proofs = [*proofs, *filter(None, [known])]
    bound = min((each.bound for each in proofs if each.bound is not None), default=None)
    gap = None if bound is None or run.value is None else gap_between(run.value, bound)
    status = "failed"
    if not run.error:
        status = "optimal" if _is_proved(run, proofs, problem) else "feasible"
    widest = widest_gap(levels, run, proofs) or ("", gap)
    to_best = (known.value, _gap_to_best(run, known)) if known else (None, None)
    return Row(*run.key, run.value, bound, gap, run.runtime_s, status, run.error, *widest, *to_best)


def widest_gap(levels: Sequence[str], run: Record, proofs: list[Record]) -> tuple[str, float] | None:
    """Return the name and gap of the least proved level, if there are several."""
    values = figures_of(run.exact_value)
    if len(levels) == 1 or len(values) != len(levels):
        return None
    gaps: dict[str, float] = {}
    for proof in proofs:
        floors = figures_of(proof.exact_value)
        bounds = figures_of(proof.exact_bound)
        for name, value, floor, bound in zip(levels, values, floors, bounds, strict=False):
            gaps[name] = min(gaps.get(name, math.inf), level_gap(value, bound))
            if value < floor:  # A later bound holds only if the earlier values are kept.
                break
    return max(gaps.items(), key=lambda pair: pair[1], default=None)


def _gap_to_best(run: Record, known: Record) -> float | None:
    """Return the gap in the first level that differs. It is below zero if the run is better."""
    pairs = zip(figures_of(run.exact_value), figures_of(known.exact_value), strict=False)
    return None if run.error else next((level_gap(value, best) for value, best in pairs if value != best), 0.0)


def _is_proved(run: Record, proofs: list[Record], problem: Callable[[], Problem]) -> bool:
    """Return whether the run's value is exactly a bound on its instance."""
    for proof in (each for each in proofs if each.bound is not None and each.bound == run.value):
        if run.exact_value and proof.exact_bound:
            if run.exact_value == proof.exact_bound:
                return True
        elif Gains(problem()).exact:  # Floating point tells all values apart, unless the priorities are very fine.
            return True
    return False


def figures_of(text: str) -> list[Fraction]:
    return [*map(Fraction, text.split())]
