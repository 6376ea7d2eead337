"""A schedule together with its past and its locks, from the command's options and from the result beside it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ttcsched.checking.check import check
from ttcsched.formats.results.result_file import summary_beside
from ttcsched.formats.results.schedule_file import read_schedule_table
from ttcsched.model.errors import Fault, InputError, raise_faults, unknown
from ttcsched.model.history import has_begun, is_known, with_all_legs, with_locks_of
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import utc


def read_old_plan(problem: Problem, path: Path, lock: Iterable[str] = ()) -> Schedule:
    """A schedule that need not be valid, with its lineage. It is locked as marked, and for the requests in ``lock``."""
    schedule, has_marks, mislabelled = read_schedule_table(problem, path)
    raise_faults(mislabelled)
    for name in sorted((names := set(lock)) - set(schedule.by_request())):
        raise InputError(f"--lock: {unknown('request', name, schedule.by_request())} (in {path})")
    locked = schedule.locked | {contact for contact in schedule if contact.request in names}
    if (summary := summary_beside(path)) is None:
        return replace(schedule, locked=locked)
    if not has_marks:  # Version 0.2 wrote a replan's locks to result.json alone.
        stated = [each.contact for each in summary.locked if is_known(problem, each.contact)]
        now = utc(summary.now) if summary.now else None
        locked |= {contact for contact in stated if not has_begun(problem, contact, now)}
    lineage, cancelled = dict(each.pair for each in summary.lineage), (each.pair for each in summary.cancelled)
    return Schedule(schedule, lineage, locked=locked, cancelled=cancelled, version=summary.schedule_version)


def read_plan(
    problem: Problem, path: Path, now: int | None = None, lock: Iterable[str] = (), with_past: bool = True
) -> tuple[Problem, Schedule]:
    """A valid schedule, and the problem with its locks.

    ``with_past``, the present time is by default that of the replan that wrote the schedule.
    """
    schedule = read_old_plan(problem, path, lock)
    if now is None and with_past and (summary := summary_beside(path)) and summary.now:
        now = utc(summary.now)
    problem = as_of(problem, schedule, now)
    raise_faults(Fault(f"is not valid: {violation}", file=str(path)) for violation in check(problem, schedule))
    return problem, schedule


def as_of(problem: Problem, schedule: Schedule, now: int | None) -> Problem:
    """The problem with the schedule's locks, in which each contact whose setup began before ``now`` is locked too."""
    if now is not None:
        known = [contact for contact in schedule if is_known(problem, contact)]
        begun = with_all_legs(problem, [contact for contact in known if has_begun(problem, contact, now)], known)
        problem = replace(problem, constraints=Constraints(locked=tuple(sorted(begun)), now=now))
    return with_locks_of(problem, schedule)
