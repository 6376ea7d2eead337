"""report.html: first the plan, for a planner, and then how good the solver could show it to be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ttcsched.formats.output import write_file
from ttcsched.model.errors import counted
from ttcsched.model.history import billed
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.operations.changes import Changes
from ttcsched.operations.reasons import EXTENDS
from ttcsched.operations.replan import Replan
from ttcsched.operations.worth import priced_proofs
from ttcsched.repair.compare import Comparison, Entry
from ttcsched.repair.result import Result, headline_level
from ttcsched.repair.service import handover_count, period_totals
from ttcsched.report import capacity, data, plan_tables, quality
from ttcsched.report.clock import WallClock
from ttcsched.report.not_served import not_served, short_requests
from ttcsched.report.page import Calendar, Chapter, Figure, Section, Table, page
from ttcsched.report.style import PALETTE, figure_text, length_text, level_texts
from ttcsched.report.timeline import MOST_BARS, SUMMARY_ROWS, timeline
from ttcsched.runtime import defaults


def write_report(run: Result | Comparison | Replan, path: str | Path) -> None:
    """Write the report of a ``run`` to ``path``, as one HTML file that needs no network.

    A run is what `solve`, `construct_schedule`, `compare` or `replan` returns.

    >>> import ttcsched
    >>> result = ttcsched.solve(ttcsched.generate(satellites=5), work_limit=1)
    >>> ttcsched.write_report(result, "report.html")
    """
    entries: Sequence[Entry] = ()
    changes = None
    if isinstance(run, Replan):
        changes = run.changes
        run = run.result
    elif isinstance(run, Comparison):
        entries = run.heuristics
        run = run.best
    write_file(path, report_html(run, entries, changes, defaults.REPORT_CAUSES_S))


def report_html(result: Result, entries: Sequence[Entry], changes: Changes | None, causes_s: float) -> str:
    """Return the page. Finding the causes of shortfalls takes about ``causes_s`` at most."""
    short = short_requests(result)
    unserved = not_served(result, short, causes_s)
    result = replace(result, schedule=billed(result.problem, result.schedule))
    scenario = result.problem.scenario
    clock = WallClock(scenario)
    figures = _plan_figures(result, len(short), changes)
    plan = Chapter("The plan", list(figures), [unserved, *_plan_sections(result, clock, changes)])
    solver = Chapter("The solver", list(_solver_figures(result)), list(_solver_sections(result, entries)))
    calendar = Calendar(clock.days(), result.problem.constraints.now)
    return page(scenario.name, _subtitle(result.problem, clock), [plan, solver], calendar)


def _subtitle(problem: Problem, clock: WallClock) -> str:
    scenario = problem.scenario
    constraints = problem.constraints
    text = f"{clock.to_the_minute(scenario.start)} to {clock.to_the_minute(scenario.end)} ({clock.name})"
    text += f" · {counted(len(scenario.antennas), 'antenna')}"
    if constraints.now is not None:
        text += f" · now is {clock.to_the_minute(constraints.now)}"
    if constraints.notice_s:
        text += f", with {length_text(constraints.notice_s)} of notice"
    return text


def _least_proved(result: Result) -> Iterator[Figure]:
    """Yield the widest gap, with which each chapter opens if there are several levels."""
    worst = headline_level(result)
    if worst:
        yield f"Widest gap ({worst.name})", f"{worst.gap:.2%}"


# The plan.


def _plan_figures(result: Result, short: int, changes: Changes | None) -> Iterator[Figure]:
    problem = result.problem
    schedule = result.schedule
    yield from _least_proved(result)
    handovers = handover_count(problem, schedule)
    yield "Contacts", f"{len(schedule) - handovers:,}"
    if problem.handed_over:
        yield "Handovers", f"{handovers:,}"
    booked = problem.booked.intersection(schedule)
    if booked:
        yield "Booked", f"{len(booked):,}"
    failed = _failed(problem)
    if failed:
        yield "Failed", f"{len(failed):,}"
    yield "Requests served in full", f"{len(problem.requests) - short:,} of {len(problem.requests):,}"
    yield from data.figures(result)
    yield "Longest silence", length_text(max((silence.length_s for silence in result.silences.values()), default=0))
    if result.bill:
        yield "Bill", f"{sum(result.bill.values()):,.2f}"
    if problem.scenario.budget is not None and not period_totals(problem, schedule):
        yield "Budget", f"{problem.scenario.budget:,.2f}"
    if changes is not None:
        yield from _change_figures(changes)


def _failed(problem: Problem) -> list[Contact]:
    return [contact for contact in problem.constraints.failed if contact.start >= problem.scenario.start]


def _change_figures(changes: Changes) -> list[Figure]:
    """Count the changes. Contacts beyond the end of the old plan disturb nobody, so they are counted apart."""
    extending = list(changes.reasons.values()).count(EXTENDS)
    if not extending:
        return [("Changes", f"{len(changes):,}")]
    return [("Added at the end", f"{extending:,}"), ("Other changes", f"{len(changes) - extending:,}")]


def _plan_sections(result: Result, clock: WallClock, changes: Changes | None) -> Iterator[Section]:
    problem = result.problem
    if changes is not None:
        yield plan_tables.what_changed(problem, clock, changes)
    yield plan_tables.contacts(result, clock, _failed(problem))
    yield _timeline_by_antenna(result, changes)
    yield _timeline_by_satellite(result)
    if result.data:
        yield from data.sections(result)
    yield plan_tables.silences(result, clock)
    if result.bill:
        yield plan_tables.bill(result)
    periods = period_totals(problem, result.schedule)
    if periods:
        yield plan_tables.billing_periods(periods, clock)
    note = "Contacts with their setup, teardown and turnaround."
    yield Section("use", "Antenna use", note, capacity.use_bars(problem, result.schedule), half=True)
    if any(request.every_s for request in problem.requests):
        yield plan_tables.by_period(result)


def _timeline_by_antenna(result: Result, changes: Changes | None) -> Section:
    missions = {request.mission or request.satellite for request in result.problem.requests}
    if len(result.schedule) > MOST_BARS:
        note = "The share of each period for which an antenna is held."
    elif len(missions) <= len(PALETTE):
        note = "Each colour is a satellite."
    else:
        note = "Satellites share the colours."
    drawn = timeline(result.problem, result.schedule, changes=changes)
    return Section("antennas", "Timeline by antenna", f"{note} Drag to zoom; double-click to reset.", drawn)


def _timeline_by_satellite(result: Result) -> Section:
    problem = result.problem
    rows = "The least served first, and the unserved last"
    if len(result.schedule) > MOST_BARS:
        unserved = list(result.fairness.unserved.values()).count(1)
        rows = f"{unserved:,} get nothing. These are the {SUMMARY_ROWS} least served"
    colours = "Each colour is a station." if len(problem.scenario.stations) <= len(PALETTE) else ""
    who = "mission" if any(request.mission for request in problem.requests) else "satellite"
    drawn = timeline(problem, result.schedule, "satellite")
    return Section("satellites", f"Timeline by {who}", f"{rows}, with the share served. {colours}", drawn)


# The solver.


def _solver_figures(result: Result) -> Iterator[Figure]:
    problem = result.problem
    yield from _least_proved(result)
    yield f"Value ({result.objective})", figure_text(problem, result.value)
    if result.bound is not None:
        yield f"Bound ({result.bound_source})", figure_text(problem, result.bound)
        if len(result.levels) == 1:
            yield "Gap", f"{result.gap:.2%}"
    yield "Status", result.status
    yield "Solved in", f"{result.runtime_s:.1f} s"
    if problem.elastic:
        yield "U_rms / U_max", f"{result.fairness.u_rms:.2f} / {result.fairness.u_max:.2f}"


def _solver_sections(result: Result, entries: Sequence[Entry]) -> Iterator[Section]:
    problem = result.problem
    scope = ""
    if len(result.levels) > 1:
        scope = f" These are figures of {result.objective} over all requests."
        rows: Table = [("Level", "Value", "Bound", "Gap", "Status")]
        rows += [(level.name, *level_texts(problem, level), level.status) for level in result.levels]
        note = "An earlier level always comes first. Each bound is for plans that do as well in the earlier ones."
        yield Section("levels", "Levels", note, table=rows)
    if result.bound is not None:
        drawn = quality.heuristics(result, entries)
        yield Section("heuristics", "Heuristics against the bound", f"Shorter is better.{scope}", drawn, half=True)
        note = f"The best schedule lies between the lines.{scope}"
        yield Section("progress", "Value and bound over time", note, quality.progress(result), half=True)
    if result.certificate and priced_proofs(result.certificate):
        note = "Darker where more antenna time would gain the most."
        yield Section("prices", "Prices", note, capacity.price_map(problem, result.certificate))
    else:
        note = "Darker where an antenna is held more. This result has no prices to show."
        yield Section("prices", "Use over time", note, capacity.use_map(problem, result.schedule))
