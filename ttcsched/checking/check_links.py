"""The checker's rules that tie requests together. A lock is the planner's own decision, so neither rule judges one."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ttcsched.checking.violation import Violation
from ttcsched.model.accounts.bills import ceilings, excesses
from ttcsched.model.errors import some, warn
from ttcsched.model.history import earlier, in_horizon
from ttcsched.model.objective import counted_rows, recorder_amounts
from ttcsched.model.periods import by_period, periods
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact, whole_contacts
from ttcsched.model.times import iso


def warn_of_loose_links(problem: Problem, schedule: Schedule) -> None:
    """Name the links that a valid schedule would break if its locks were judged."""
    if (problem.leaders or problem.bundles) and problem.locked:
        scenario = replace(problem.scenario, bookings=())
        judged = replace(problem, scenario=scenario, constraints=Constraints(locked=tuple(earlier(problem))))
        loose = [each.message for each in (*after(judged, schedule), *bundles(judged, schedule))]
        if loose:
            warn(f"past or locked contacts stand without their links: {some(loose, 3)}")


def after(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """Each contact of a follower starts within its lags of the end of one of its leader's."""
    rows = schedule.by_request()
    locked = set(problem.locked)
    for request in problem.requests:
        if not request.after:
            continue
        leading = whole_contacts(problem.request(request.after), rows.get(request.after, []))
        most_lag_s = math.inf if request.max_lag_s is None else request.max_lag_s
        for legs in legs_by_contact(request, rows.get(request.name, [])):
            follows = any(request.min_lag_s <= legs[0].start - each.end <= most_lag_s for each in leading)
            if not follows and legs[0] not in locked:
                lag = "or more" if request.max_lag_s is None else f"to {request.max_lag_s}"
                message = f"{legs[0]} must start {request.min_lag_s} {lag} s after a contact of {request.after} ends"
                yield Violation("after", message, tuple(legs))


def bundles(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """A bundle's members are all served in full, or have nothing but their locks."""
    rows = in_horizon(problem, schedule).by_request()
    locked = set(problem.locked)
    for name, positions in problem.bundles.items():
        members = [problem.requests[index] for index in positions]
        planned = tuple(row for each in members for row in rows.get(each.name, []) if row not in locked)
        short = [each.name for each in members if not _is_full(problem, each, rows.get(each.name, []))]
        if planned and short:
            message = f"the bundle {name} has {planned[0]}, but does not serve {' and '.join(short)} in full"
            yield Violation("bundle", message, planned)


def shares(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """An elastic request's own parts must reach its minimum, together with the contacts that it shares."""
    rows = counted_rows(problem, schedule)
    locked = set(problem.locked)
    for request in (each for each in problem.requests if each.shares and not each.is_data and each.name in rows):
        own = by_period(request, problem.scenario, [row for row in rows[request.name] if row.request == request.name])
        for parts, total_s in zip(own, recorder_amounts(problem, request, rows[request.name]), strict=True):
            if not total_s and not locked.issuperset(parts):
                message = f"{request.name} gets less than {request.min_duration_s} s, even with what it shares"
                yield Violation("total", f"{message}, in the period of {parts[0]}", tuple(parts))


def budget(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    """Each billing period's bill is within what is left of its budget."""
    periods = problem.scenario.billing_periods
    for at, excess in excesses(problem, schedule).items():
        period = periods[at]
        ceiling = ceilings(problem)[at]
        message = f"the bill of {float(ceiling + excess):,.2f} is above the budget of {float(ceiling):,.2f}"
        if len(periods) > 1 or period.charged:
            message += f" that is left for the billing period from {iso(period.start)}"
        yield Violation("budget", message, ())


def _is_full(problem: Problem, request: Request, rows: list[Contact]) -> bool:
    own = periods(request, problem.scenario)
    for period, contacts in enumerate(by_period(request, problem.scenario, rows)):
        got = sum(part.duration_s for part in contacts) if request.elastic else len(contacts)
        if got < own.asked(period):
            return False
    return True
