"""A schedule together with its past and its locks, from the command's options and from the result beside it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ttcsched.checking.check import check
from ttcsched.formats.results.result_file import summary_beside
from ttcsched.formats.results.schedule_file import read_schedule_table
from ttcsched.model.errors import Fault, InputError, raise_faults, unknown
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.schedule import Contact, Revision, Schedule
from ttcsched.model.times import utc


def read_old_plan(problem: Problem, path: Path, lock: Iterable[str] = ()) -> tuple[Schedule, list[Contact]]:
    """A schedule that need not be valid, and the contacts that its ``locked`` column or ``lock`` keeps."""
    schedule, locked, mislabelled = read_schedule_table(problem, path)
    raise_faults(mislabelled)
    for name in sorted(set(lock) - set(schedule.by_request())):
        raise InputError(f"--lock: {unknown('request', name, schedule.by_request())} (in {path})")
    revised = summary.lineage if (summary := summary_beside(path)) else ()
    lineage = {each.contact: Revision(each.origin, each.sequence, utc(each.revised)) for each in revised}
    return Schedule(schedule, lineage), locked + [contact for contact in schedule if contact.request in set(lock)]


def read_plan(
    problem: Problem, path: Path, now: int | None = None, lock: Iterable[str] = ()
) -> tuple[Problem, Schedule]:
    """A valid schedule, and the problem as it stood then. By default, ``now`` is that of the replan that wrote it."""
    schedule, locked = read_old_plan(problem, path, list(lock))
    if summary := summary_beside(path):
        now = utc(summary.now) if now is None and summary.now else now
        locked += {each.contact for each in summary.locked} & set(schedule)
    problem = as_of(problem, schedule, now, locked)
    raise_faults(Fault(f"is not valid: {violation}", file=str(path)) for violation in check(problem, schedule))
    return problem, schedule


def as_of(problem: Problem, schedule: Schedule, now: int | None, locked: Iterable[Contact] = ()) -> Problem:
    """The problem in which these contacts are locked, and so is each whose antenna was needed before ``now``."""
    kept, antennas = set(locked), set(problem.scenario.antenna_index)
    known = [c for c in schedule if c.request in problem.request_index and set(c.antennas) <= antennas]
    fixed = [c for c in known if c in kept or (now is not None and c.start - problem.request(c.request).setup_s < now)]
    return replace(problem, constraints=Constraints(locked=tuple(fixed), now=now)) if fixed or now else problem
