"""result.json, and the folder that it is written to."""

import json
import platform
from collections.abc import Iterable
from dataclasses import fields, is_dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import ttcsched
from ttcsched.checking.verify import verify
from ttcsched.formats.documents import FORMAT, validate
from ttcsched.formats.output import write_files
from ttcsched.formats.results.certificate_file import certificate_json, read_certificate
from ttcsched.formats.results.result_keys import ResultFile, horizon_data
from ttcsched.formats.results.schedule_file import read_valid_schedule, schedule_csv
from ttcsched.formats.text import file_error, read_json
from ttcsched.model.errors import warn
from ttcsched.model.objective import exact_value, level_values
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.schedule import Contact, Revision, Schedule
from ttcsched.model.times import iso, utc
from ttcsched.operations.changes import Changes
from ttcsched.operations.replan import Replan
from ttcsched.operations.to_do import Errand
from ttcsched.repair.compare import Comparison
from ttcsched.repair.result import Initial, Result, headline_level
from ttcsched.repair.service import handover_count

OUTDATED = "the scenario has changed since this result, or it meets a rule that version 0.3 mended (see CHANGELOG.md)"


def result_files(result: Result, **extra: Any) -> dict[str, str | bytes | None]:
    """Return the files of a result by name. ``extra`` adds keys to result.json."""
    facts = schedule_facts(result)
    worst = headline_level(result)
    summary = {
        "format": FORMAT,
        "scenario": result.problem.scenario.name,
        "objective": result.objective,
        "cut_periods": result.problem.scenario.cut_periods,
        **({"least_proved": worst._asdict()} if worst else {}),
        **{key: getattr(result, key) for key in ("value", "bound", "gap", "status", "bound_source")},
        "levels": [level._asdict() for level in result.levels],
        "initial": result.initial._asdict(),
        "runtime_s": result.runtime_s,
        "seed": result.seed,
        "interrupted": result.interrupted,
        **{key: facts.pop(key) for key in ("contacts", "u_rms", "u_max")},
        "without_windows": result.without_windows,
        "versions": {"ttcsched": ttcsched.__version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in ("ortools", "numpy", "numba", "networkx", "sgp4")},
        **_plan_keys(result),
        **extra,
        "stages": [stage._asdict() for stage in result.stages],
        "trace": [point._asdict() for point in result.trace],
        **facts,
    }
    return {
        "schedule.csv": schedule_csv(result.problem, result.schedule),
        "certificate.json": certificate_json(result.certificate) if result.certificate else None,
        "result.json": json.dumps(summary, indent=2, ensure_ascii=False) + "\n",
    }


def schedule_facts(result: Result) -> dict[str, Any]:
    """Return the keys of result.json that follow from the schedule alone."""
    return {
        "contacts": len(result.schedule) - handover_count(result.problem, result.schedule),
        "u_rms": result.fairness.u_rms,
        "u_max": result.fairness.u_max,
        "unserved_by_mission": result.fairness.unserved,
        "bill": result.bill,
        **({"data": {name: each._asdict() for name, each in result.data.items()}} if result.data else {}),
        "longest_silences": {name: as_data(s) | {"length_s": s.length_s} for name, s in result.silences.items()},
        "service": {name: as_data(each) for name, each in result.service.items()},
    }


def _plan_keys(result: Result) -> dict[str, Any]:
    """Return the past and the locks that the bound depends on, and what calendars need to follow a replan."""
    constraints = result.problem.constraints
    schedule = result.schedule
    scenario = result.problem.scenario
    keys = {
        "now": None if constraints.now is None else iso(constraints.now),
        "notice_s": constraints.notice_s,
        "horizon": horizon_data(scenario),
        "locked": as_data(constraints.locked),
        "booked": as_data(sorted(result.problem.booked)),
        "failed": as_data(constraints.failed),
        "refused": as_data(constraints.refused),
        "calendar": schedule.calendar,
        "lineage": _revisions(schedule.lineage.items()),
        "cancelled": _revisions(schedule.cancelled),
        "vacated": _revisions(schedule.vacated),
        "schedule_version": schedule.version if schedule.version > 1 else None,
    }
    return {key: value for key, value in keys.items() if value or (key == "locked" and keys["now"])}


def _revisions(pairs: Iterable[tuple[Contact, Revision]]) -> list[dict[str, Any]]:
    return [
        as_data(contact) | {"origin": origin, "sequence": sequence, "revised": iso(time)}
        for contact, (origin, sequence, time) in pairs
    ]


def replan_data(changes: Changes, errands: Iterable[Errand]) -> dict[str, Any]:
    """Return the keys that a replan adds to result.json."""
    rows = [{"action": each.action} | as_data(each.contact) | each.place._asdict() for each in errands]
    return {"to_do": rows, "changes": changes_data(changes)}


def changes_data(changes: Changes) -> dict[str, Any]:
    """Return changes as JSON takes them. Each reason stands in its contact, which for a move is the old one."""

    def told(contact: Contact) -> Any:
        return as_data(contact) | {"reason": changes.reasons.get(contact, "")}

    return {
        "added": list(map(told, changes.added)),
        "moved": [[told(old), as_data(new)] for old, new in changes.moved],
        "dropped": list(map(told, changes.dropped)),
        "shifted": as_data(changes.shifted),
    }


def write_result(result: Result, folder: str | Path) -> None:
    """Write schedule.csv, result.json and, if there is a bound, certificate.json into ``folder``.

    >>> import ttcsched
    >>> result = ttcsched.solve(ttcsched.generate(satellites=5), work_limit=1)
    >>> _ = ttcsched.write_result(result, "plan")
    """
    write_files(Path(folder), result_files(result))


def read_summary(path: Path) -> ResultFile:
    return validate(read_json(path), ResultFile, path)


def as_planned(problem: Problem, summary: ResultFile) -> Problem:
    """Return the problem with the past, the locks and the bookings that the result was planned with."""
    names = ("locked", "booked", "failed", "refused")
    contacts = {name: tuple(each.contact for each in getattr(summary, name)) for name in names}
    now = None if summary.now is None else utc(summary.now)
    constraints = Constraints(now=now, notice_s=summary.notice_s, **contacts)
    return problem if constraints == Constraints() else replace(problem, constraints=constraints)


def summary_beside(schedule: Path) -> ResultFile | None:
    """Return the result.json that was written together with this schedule, if there is one."""
    path = (schedule if schedule.is_dir() else schedule.parent) / "result.json"
    together = schedule.is_dir() or schedule.name in ("schedule.csv", "result.json")
    return read_summary(path) if together and path.exists() else None


def read_run(problem: Problem, path: Path) -> Result | Comparison | Replan:
    """Read what was written to a result's folder, or else just the valid schedule at this path."""
    folder = path if path.is_dir() else path.parent
    summary = summary_beside(path)
    if summary is None:
        return _without_a_bound(*read_valid_schedule(problem, path))
    problem, schedule = read_valid_schedule(as_planned(problem, summary), folder)
    value = float(exact_value(problem, schedule))
    has_its_value = abs(value - summary.value) <= 1e-9
    certificate = folder / "certificate.json"
    proof = read_certificate(certificate) if certificate.exists() else None
    if summary.is_before_0_3 and (not has_its_value or (proof and verify(problem, proof).faults)):
        warn(f"{folder}: {OUTDATED}, so its schedule is shown with today's value and no bound")
        return _without_a_bound(problem, schedule)
    if not has_its_value:
        cause = f"is {summary.value}, but schedule.csv is worth {value}"
        raise file_error(folder / "result.json", cause, field="value")
    if proof and len(proof.levels or (proof,)) != len(level_values(problem, schedule)):
        raise file_error(certificate, "is for other tiers or another preference than the scenario has")
    if summary.status == "optimal" and proof and proof.claims(problem) != level_values(problem, schedule):
        raise file_error(folder / "result.json", "is optimal, but the certificate leaves a gap", field="status")
    stored = [field.name for field in fields(Result) if field.name in ResultFile.model_fields]
    result = Result(
        problem=problem, schedule=schedule, certificate=proof, **{key: getattr(summary, key) for key in stored}
    )
    if summary.changes:
        return Replan(result, summary.changes.changes)
    return Comparison(summary.heuristics, result) if summary.heuristics else result


def _without_a_bound(problem: Problem, schedule: Schedule) -> Result:
    value = float(exact_value(problem, schedule))
    return Result(problem=problem, schedule=schedule, value=value, initial=Initial("given", value), runtime_s=0)


def as_data(value: Any, name: str = "") -> Any:
    """Return records as JSON takes them, with times spelt out."""
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = [field.name for field in fields(value)] if is_dataclass(value) else value._fields
        return {name: as_data(getattr(value, name), name) for name in names}
    if isinstance(value, list | tuple):
        return [as_data(item) for item in value]
    return iso(value) if name in ("start", "end") else value
