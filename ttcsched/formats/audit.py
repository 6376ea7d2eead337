"""Holds what a result's files claim against what its certificate proves."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from ttcsched.checking.check import check
from ttcsched.checking.verify import verify
from ttcsched.formats.result_file import ResultFile, as_planned, read_certificate, read_summary
from ttcsched.model.objective import exact_value
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule

_ROUNDING = 1e-12
"""result.json holds floating-point numbers. Everything else is compared exactly."""


def audit(problem: Problem, schedule: Schedule, result: Path) -> tuple[list[str], bool]:
    """What to tell the user, and whether the claims stand. ``result`` is a folder, or one of its two JSON files."""
    folder = result if result.is_dir() else result.parent
    named = None if result.is_dir() else result
    summary_path = named if named and "certificate" not in named.name else folder / "result.json"
    summary = read_summary(summary_path) if summary_path.exists() or summary_path == named else None
    certificate = read_certificate(named if named and named != summary_path else folder / "certificate.json")
    planned = as_planned(problem, summary) if summary else problem
    verdict, value = verify(planned, certificate), exact_value(problem, schedule)
    faults = [*verdict.faults]
    faults += [f"the schedule is not one that the bound is for: {violation}" for violation in check(planned, schedule)]
    if verdict.bound is not None:
        proved = verdict.bound
        least = proved if certificate.cp_sat_bound is None else min(proved, certificate.claim(problem))
        faults += [f"its bound {float(least)} is below the schedule's value"] if least < value else []
        claims = _false_claims(summary, problem, schedule, least) if summary else ()
        faults += [f"{summary_path.name} {claim}" for claim in claims]
    if faults or verdict.bound is None:
        return [f"certificate rejected: {fault}" for fault in faults], False
    among = " among the plans with its past and locks" if planned is not problem else ""
    standing = f", so the schedule is optimal{among}" if value == proved else ""
    gap = float(1 - value / proved) if proved else 0.0
    lines = [
        f"bound verified in exact arithmetic: {float(proved):.5f}, gap {gap:.2%}{standing}",
        f"it holds for plans that {'; '.join(verdict.conditions)}",
    ]
    if least < proved:
        lines.append(
            f"the last step, from {float(proved):.5f} to {float(least):.5f}, was CP-SAT's; no certificate covers it"
        )
    if summary is None:
        lines.append(f"there is no {summary_path.name} whose claims could be compared with it")
    return lines, True


def _false_claims(summary: ResultFile, problem: Problem, schedule: Schedule, least: Fraction) -> Iterator[str]:
    """``least`` is the lowest bound that the certificate allows."""
    value, slack = exact_value(problem, schedule), _ROUNDING * max(float(least), 1)
    if summary.objective not in (None, problem.objective):
        yield f"states the objective {summary.objective}, but the scenario's is {problem.objective}"
    if abs(summary.value - value) > slack:
        yield f"states the value {summary.value}, but the schedule is worth {float(value)}"
    if summary.contacts not in (None, len(schedule)):
        yield f"states {summary.contacts} contacts, but the schedule has {len(schedule)}"
    if summary.status == "optimal" and (value != least or summary.bound is None or summary.bound > least + slack):
        yield "states that the schedule is optimal, which its value and bound do not prove"
    if summary.bound is not None and summary.bound < least - slack:
        yield f"states the bound {summary.bound}, but the certificate gives only {float(least)}"
    gap = None if summary.bound is None else (summary.bound - summary.value) / (summary.bound or 1)
    if (gap is None) != (summary.gap is None) or abs((summary.gap or 0) - (gap or 0)) > 1e-9:
        yield "states a gap that its value and bound do not give"
