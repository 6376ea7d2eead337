"""A schedule together with its past and its locks, from the command's options and from the result beside it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ttcsched.checking.certificate import Certificate
from ttcsched.checking.check import check
from ttcsched.formats.results.certificate_file import read_certificate
from ttcsched.formats.results.result_file import summary_beside
from ttcsched.formats.results.schedule_file import read_schedule_table
from ttcsched.model.errors import Fault, InputError, raise_faults, some, unknown, warn
from ttcsched.model.history import has_begun, is_known, with_all_legs, with_locks_of
from ttcsched.model.objective import levels
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.request import members_of
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import utc
from ttcsched.operations.survivors import what_fits


def read_old_plan(problem: Problem, path: Path, lock: Iterable[str] = (), may_be_renamed: bool = False) -> Schedule:
    """Read a schedule that need not be valid, with its lineage. Lock what it marks, and the requests in ``lock``.

    Its satellites and stations must be those of the scenario, unless they ``may_be_renamed`` since it was written.
    """
    summary = summary_beside(path)
    were_booked = [each.contact for each in summary.booked] if summary else []
    schedule, has_marks, mislabelled = read_schedule_table(problem, path, were_booked)
    if not may_be_renamed:
        raise_faults(mislabelled)
    names = set[str]()
    served = schedule.by_request()
    for name in sorted(lock):
        own = served.keys() & {name, *(each.name for each in members_of(name, problem.requests))}
        if not own:
            raise InputError(f"--lock: {unknown('request', name, served)} (in {path})")
        names |= own
    locked = schedule.locked | {contact for contact in schedule if contact.request in names}
    if summary is None:
        return replace(schedule, locked=locked)
    if not has_marks:  # Version 0.2 wrote a replan's locks to result.json alone.
        stated = [each.contact for each in summary.locked if is_known(problem, each.contact)]
        now = utc(summary.now) + summary.notice_s if summary.now else None
        locked |= {contact for contact in stated if not has_begun(problem, contact, now)}
    return replace(
        schedule,
        locked=locked,
        lineage=dict(each.pair for each in summary.lineage),
        cancelled=tuple(each.pair for each in summary.cancelled),
        vacated=tuple(each.pair for each in summary.vacated),
        version=summary.schedule_version,
        calendar=summary.calendar or summary.scenario,
    )


def read_plan(
    problem: Problem, path: Path, now: int | None = None, lock: Iterable[str] = (), with_past: bool = True
) -> tuple[Problem, Schedule]:
    """Return the problem with the locks of a valid schedule, and that schedule.

    ``with_past``, the present time is by default that of the replan that wrote the schedule.
    """
    schedule = read_old_plan(problem, path, lock)
    problem = as_of(problem, schedule, *present_of(path, now, with_past))
    raise_faults(Fault(f"is not valid: {violation}", file=str(path)) for violation in check(problem, schedule))
    return problem, schedule


def read_hint(problem: Problem, path: Path) -> tuple[Problem, Schedule]:
    """Return a schedule to start from, and the problem with its locks.

    One that was planned with other ``cut_periods``, or before version 0.3, loses what today's rules do not allow.
    """
    summary = summary_beside(path)
    if summary is None or (summary.cut_periods == problem.scenario.cut_periods and not summary.is_before_0_3):
        return read_plan(problem, path, with_past=False)
    schedule = read_old_plan(problem, path)
    problem = with_locks_of(problem, schedule)
    locked = set(problem.locked)
    kept = locked | what_fits(problem, locked, set(schedule) - locked)
    lost = sorted(set(schedule) - kept)
    if lost:
        warn(f"{path}: it was planned under other rules, so the search starts without {some(map(str, lost), 3)}")
    return problem, replace(schedule, contacts=tuple(kept))


def certificate_beside(problem: Problem, path: Path) -> Certificate | None:
    """Return this schedule's certificate, unless the scenario has since changed levels or lost an antenna."""
    file = (path if path.is_dir() else path.parent) / "certificate.json"
    if not (summary_beside(path) and file.exists()):
        return None
    certificate = read_certificate(file)
    own = certificate.levels or (certificate,)
    prices = (each for level in own for proof in level.proofs for each in (*proof.lanes, *proof.worth))
    has_its_antennas = all(name in problem.scenario.antenna_index for each in prices for name in each.antennas)
    return certificate if has_its_antennas and len(own) == len(levels(problem)) else None


def present_of(path: Path, now: int | None, with_past: bool) -> tuple[int | None, int]:
    """Return the present time, and what is left then of the notice that this schedule's replan had."""
    if now is None and not with_past:
        return None, 0
    summary = summary_beside(path)
    if summary is None or summary.now is None:
        return now, 0
    planned_at = utc(summary.now)
    if now is None:
        now = planned_at
    left_s = planned_at + summary.notice_s - now
    return now, min(max(left_s, 0), summary.notice_s)


def as_of(problem: Problem, schedule: Schedule, now: int | None, notice_s: int = 0) -> Problem:
    """Return the problem with a schedule's locks, in which each contact whose setup has begun is locked too."""
    if now is not None:
        known = [each for each in schedule if is_known(problem, each) and each.request in problem.request_index]
        begun = with_all_legs(problem, [each for each in known if has_begun(problem, each, now + notice_s)], known)
        present = Constraints(locked=tuple(sorted(begun)), now=now, notice_s=notice_s)
        problem = replace(problem, constraints=present)
    return with_locks_of(problem, schedule)
