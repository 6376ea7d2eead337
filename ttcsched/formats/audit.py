"""Holds what a result's files claim against what its certificate proves."""

from fractions import Fraction
from pathlib import Path

from ttcsched.bound.verify import verify
from ttcsched.formats.result_file import as_planned, read_certificate, read_summary
from ttcsched.model.problem import Problem

_ROUNDING = 1e-12
"""result.json holds floating-point numbers. Everything else is compared exactly."""


def audit(problem: Problem, value: Fraction, result: Path) -> tuple[list[str], bool]:
    """What to tell the user, and whether the claims stand. ``value`` is that of a checked schedule."""
    folder = result if result.is_dir() else result.parent
    named = None if result.is_dir() else result
    summary_path = named if named and "certificate" not in named.name else folder / "result.json"
    summary = read_summary(summary_path) if summary_path.exists() or summary_path == named else None
    certificate = read_certificate(named if named and named != summary_path else folder / "certificate.json")
    verdict = verify(as_planned(problem, summary) if summary else problem, certificate)
    if verdict.bound is None or verdict.faults:
        return [f"certificate rejected: {fault}" for fault in verdict.faults], False
    proved, gap = float(verdict.bound), float(1 - value / verdict.bound) if verdict.bound else 0.0
    lines = [
        f"bound verified in exact arithmetic: {proved:.5f}, gap {gap:.2%}"
        + (", so the schedule is optimal" if gap == 0 else "")
    ]
    if summary is None or summary.bound is None:
        return lines, True
    if summary.now:
        lines.append(f"it holds for plans that keep the past before {summary.now} and the locked contacts")
    slack, closer = _ROUNDING * max(proved, 1), certificate.cp_sat_bound
    by_cp_sat = (
        summary.bound_source == "cp-sat" and closer is not None and summary.bound >= closer / certificate.units - slack
    )
    stated_gap = (summary.bound - summary.value) / summary.bound if summary.bound else 0
    wrong = {
        f"states the value {summary.value}, but the schedule is worth {float(value)}": abs(summary.value - value)
        > slack,
        f"states the bound {summary.bound}, but the prices prove only {proved}": summary.bound < proved - slack
        and not by_cp_sat,
        f"states the bound {summary.bound}, which is below the schedule's value": summary.bound < value - slack,
        "states a gap or status that its value and bound do not give": abs((summary.gap or 0) - stated_gap) > 1e-9
        or (summary.status == "optimal" and stated_gap > _ROUNDING),
    }
    if faults := [f"certificate rejected: {summary_path.name} {fault}" for fault, found in wrong.items() if found]:
        return faults, False
    if summary.bound < proved - slack:
        lines.append(f"the last step, from {proved:.5f} to {summary.bound:.5f}, was CP-SAT's; no certificate covers it")
    return lines, True
