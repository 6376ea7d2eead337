"""Compares what a result's files claim with what its certificate proves."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from ttcsched.checking.certificate import Certificate, overall
from ttcsched.checking.check import check
from ttcsched.checking.verify import Verdict, verify
from ttcsched.formats.results.certificate_file import read_certificate
from ttcsched.formats.results.result_file import OUTDATED, as_planned, read_summary, schedule_facts
from ttcsched.formats.results.result_keys import ResultFile
from ttcsched.model.objective import exact_value, level_values, levels
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.repair.result import Result, least_proved, level_gap

_ROUNDING = 1e-12
"""result.json holds floating-point numbers. Everything else is compared exactly."""
_IF_UNSTATED = {"late_gb": 0}
"""Results from before version 0.3 lack this key, and had no data that could be late."""
_UNCHECKED = "its account of the run (start, times, stages, trace, heuristics, changes, lineage) and without_windows"


def audit(problem: Problem, schedule: Schedule, result: Path) -> tuple[list[str], bool]:
    """Return what to tell the user, and whether the claims stand. ``result`` is a folder, or one of its JSON files."""
    summary_path, certificate_path = _paths(result)
    summary = read_summary(summary_path) if summary_path.exists() or summary_path == result else None
    certificate = read_certificate(certificate_path)
    planned = as_planned(problem, summary) if summary else problem
    verdict = verify(planned, certificate)
    values = level_values(planned, schedule)

    faults = [*verdict.faults]
    faults += [f"the schedule is not one that the bound is for: {violation}" for violation in check(planned, schedule)]
    least: tuple[Fraction, ...] = ()
    if verdict.bound is not None:
        least = _least_bounds(planned, certificate, verdict)
        faults += _contradictions(certificate, least, values)
        if summary:
            false = [*_false_claims(summary, planned, schedule, least), *_false_sources(summary, certificate)]
            faults += [f"{summary_path.name} {claim}" for claim in false]
    if faults:
        lines = [f"certificate rejected: {fault}" for fault in faults]
        if summary and summary.is_before_0_3:
            lines.append(f"{OUTDATED}; solve with --hint to renew the bound")
        return lines, False

    lines = list(_verified_lines(planned, values, verdict, least))
    if values == verdict.levels:
        among = " among the plans with its past and locks" if planned is not problem else ""
        lines[-1] += f", so the schedule is optimal{among}"
    lines.append(f"it holds for plans that {'; '.join(verdict.conditions)}")
    if summary is None:
        lines.append(f"there is no {summary_path.name} whose claims could be compared with it")
    else:
        lines.append(f"{summary_path.name} agrees; not checked: {_UNCHECKED}")
    return lines, True


def _paths(result: Path) -> tuple[Path, Path]:
    """Return the paths of the summary and of the certificate."""
    if result.is_dir():
        return result / "result.json", result / "certificate.json"
    if "certificate" in result.name:
        return result.parent / "result.json", result
    return result, result.parent / "certificate.json"


def _least_bounds(problem: Problem, certificate: Certificate, verdict: Verdict) -> tuple[Fraction, ...]:
    """Return the lowest bound that each level may claim, with any last step that was CP-SAT's."""
    own = zip(certificate.levels or (certificate,), verdict.levels, certificate.claims(problem), strict=True)
    return tuple(proved if level.cp_sat_bound is None else min(proved, claim) for level, proved, claim in own)


def _contradictions(certificate: Certificate, bounds: Sequence[Fraction], values: Sequence[Fraction]) -> Iterator[str]:
    for bound, value in zip(bounds, values, strict=True):
        if bound < value:
            yield f"its bound {float(bound)} is below the schedule's value"
    if any(value < floor for value, floor in zip(values, certificate.floors, strict=False)):
        yield "the schedule does not reach the values of the earlier levels that it presumes"


def _verified_lines(
    problem: Problem, values: Sequence[Fraction], verdict: Verdict, least: Sequence[Fraction]
) -> Iterator[str]:
    """Yield what is verified of each level, the least proved first."""
    standings = zip(levels(problem), values, verdict.levels, least, strict=True)
    for level, value, proved, lower in sorted(standings, key=lambda each: -level_gap(each[1], each[2])):
        name = f"{level.name}: " if len(values) > 1 else ""
        shown = float(level.sign * proved)
        yield f"{name}bound verified in exact arithmetic: {shown:.5f}, gap {level_gap(value, proved):.2%}"
        if lower < proved:
            step = f"from {shown:.5f} to {float(level.sign * lower):.5f}"
            yield f"the last step, {step}, was CP-SAT's; no certificate covers it"


def _false_claims(
    summary: ResultFile, problem: Problem, schedule: Schedule, bounds: tuple[Fraction, ...]
) -> Iterator[str]:
    """Yield what a summary states and cannot show. ``bounds`` are the lowest that the certificate allows."""
    values = level_values(problem, schedule)
    least = overall(problem, bounds)
    if summary.levels and [each.name for each in summary.levels] != [each.name for each in levels(problem)]:
        yield "states other levels than the scenario has"
    for stated, level, worth, bound in zip(summary.levels, levels(problem), values, bounds, strict=False):
        rounding = _ROUNDING * max(abs(float(bound)), abs(float(worth)), 1)
        lower = stated.bound is not None and level.sign * stated.bound < bound - rounding
        gap = None if stated.bound is None else level_gap(level.sign * stated.value, level.sign * stated.bound)
        if abs(level.sign * stated.value - worth) > rounding or lower or (stated.status == "optimal" and worth < bound):
            yield f"states more for {level.name} than the schedule and the certificate give"
        elif _differences(stated.gap, gap):
            yield f"states a gap for {level.name} that its value and bound do not give"
    if summary.least_proved not in (None, least_proved(summary.levels)):
        yield "states another level as the least proved than its levels give"
    value = exact_value(problem, schedule)
    slack = _ROUNDING * max(float(least), 1)
    if summary.objective not in (None, problem.objective):
        yield f"states the objective {summary.objective}, but the scenario's is {problem.objective}"
    if abs(summary.value - value) > slack:
        yield f"states the value {summary.value}, but the schedule is worth {float(value)}"
    given = Result(problem=problem, schedule=schedule, value=float(value), initial=summary.initial, runtime_s=0)
    for key, fact in schedule_facts(given).items():
        for place, said, true in _differences((summary.model_extra or {}).get(key, fact), fact, key)[:3]:
            yield f"states {said} for {place}, but the schedule gives {true}"
    if summary.status == "optimal" and (values != bounds or summary.bound is None or summary.bound > least + slack):
        yield "states that the schedule is optimal, which its value and bound do not prove"
    if summary.bound is not None and summary.bound < least - slack:
        yield f"states the bound {summary.bound}, but the certificate gives only {float(least)}"
    gap = None if summary.bound is None else (summary.bound - summary.value) / (summary.bound or 1)
    if (gap is None) != (summary.gap is None) or abs((summary.gap or 0) - (gap or 0)) > 1e-9:
        yield "states a gap that its value and bound do not give"


def _false_sources(summary: ResultFile, certificate: Certificate) -> Iterator[str]:
    """Yield each claim that the prices prove a step which was CP-SAT's."""
    stated = [summary.bound_source, *(level.bound_source for level in summary.levels)]
    for source, proof in zip(stated, [certificate, *(certificate.levels or (certificate,))], strict=False):
        if proof.source == "cp-sat" and source not in (None, proof.source):
            yield f"states the bound's source as {source}, but its last step was CP-SAT's"


def _differences(said: Any, true: Any, place: str = "") -> list[tuple[str, Any, Any]]:
    """Return where two JSON values differ by more than rounding, with both."""
    if isinstance(said, dict) and isinstance(true, dict):
        pairs = (
            (said.get(key, _IF_UNSTATED.get(key)), true.get(key), f"{place}.{key}")
            for key in dict.fromkeys([*true, *said])
        )
        return [found for each in pairs for found in _differences(*each)]
    numbers = isinstance(true, float) and isinstance(said, int | float)
    return [] if said == true or (numbers and abs(said - true) <= 1e-9 * max(abs(true), 1)) else [(place, said, true)]
