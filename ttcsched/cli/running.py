"""What the commands that solve have in common: reading, the clock, live progress, and the output."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ttcsched.cli.clock import Clock
from ttcsched.cli.standing import say_record
from ttcsched.cli.terminal import note, say, say_table, status
from ttcsched.formats.output import prepare_folder, write_elsewhere, write_files
from ttcsched.formats.results.result_file import replan_data, result_files, summary_beside
from ttcsched.formats.scenario_file import instance_name, read_planned, read_problem
from ttcsched.methods.lookup import Method
from ttcsched.model.errors import InputError, some
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.model.times import iso
from ttcsched.operations.changes import Changes
from ttcsched.operations.to_do import to_do
from ttcsched.repair.compare import Comparison, Entry
from ttcsched.repair.data_service import DataService, all_data
from ttcsched.repair.result import LevelProgress, Progress, Result, gap_between, headline_level
from ttcsched.repair.service import period_totals, silent_past_their_gaps
from ttcsched.report.html_report import report_html
from ttcsched.report.style import (
    contacts_text,
    data_text,
    figure_text,
    least_proved_text,
    length_text,
    level_texts,
    lost_text,
)
from ttcsched.runtime import defaults
from ttcsched.suite.instances import find_instance
from ttcsched.suite.records import best_of, record_path


@contextmanager
def reading(scenario: Path) -> Iterator[Callable[[int, int], None]]:
    """Show that a scenario is being read, and give the function that shows how far its prediction is."""
    with status() as show:
        show(f"reading {scenario}")
        yield lambda done, of: show(f"predicting passes: {done} of {of} satellites")


def read(
    scenario: Path, out: Path | None = None, workers: int | None = None, reader: Callable[..., Problem] = read_problem
) -> Problem:
    with reading(scenario) as progress:
        problem = reader(scenario, workers=workers, progress=progress)
    if out is not None:
        prepare_folder(out)
    return problem


def read_for(
    scenario: Path, plan: Path | None, out: Path | None = None, workers: int | None = None, is_a_start: bool = False
) -> Problem:
    """Read the scenario as a plan has it: with the horizon of the `roll`, or the amount of the `budget`, that wrote it.

    The plan also keeps its objective and what it asked of cut periods, unless it only ``is_a_start`` for a new one.
    """
    summary = summary_beside(plan) if plan else None
    if summary is None:
        return read(scenario, out, workers)
    last = summary.horizon.horizon if summary.horizon else None
    stored = None if is_a_start else summary.scenario_keys
    problem = read(scenario, out, workers, partial(read_planned, last=last, stored=stored))
    if summary.budget_tried is None:
        return problem
    return replace(problem, scenario=replace(problem.scenario, budget=summary.budget_tried))


def method_of(name: str) -> Method:
    """Return a method that is named on the command line, where it may be a program."""
    from ttcsched.study.program import method_or_program

    return method_or_program(name)


def plan_path(scenario: Path, given: Path | None) -> Path | None:
    """Return the path of a plan. The word record stands for that of an instance's best known schedule."""
    if given is None or str(given) != "record" or given.exists():
        return given
    name = instance_name(scenario)
    if name is None:
        raise InputError(f"only an instance of the suite has a record, and {scenario} is not written as suite:NAME")
    return record_path(find_instance(name).name)


def watcher(problem: Problem, show: Callable[[str], None]) -> Callable[[Progress], None]:
    def watch(point: Progress) -> None:
        value = figure_text(problem, point.value)
        bound = figure_text(problem, point.bound)
        if isinstance(point, LevelProgress):
            show(f"least proved: {least_proved_text(problem, point.least_proved)}  ({point.stage})")
        elif len(levels(problem)) == 1:
            show(f"value {value}  bound {bound}  gap {gap_between(point.value, point.bound):.2%}  ({point.stage})")

    show("constructing a first schedule")
    return watch


@contextmanager
def saved(
    result: Result, out: Path | None, entries: Sequence[Entry] = (), changes: Changes | None = None
) -> Iterator[None]:
    """Write the result's files together, before the block prints it.

    If a file cannot be replaced, as when a spreadsheet has it open, all are kept elsewhere, and the command fails
    only after the block.
    """
    warn_of_result(result)
    if out is None:
        note("no files written; --out DIR keeps the schedule and its report")
        yield
        return
    extra: dict[str, Any] = {}
    if entries:
        extra["heuristics"] = [entry._asdict() for entry in entries]
    if changes is not None:
        extra |= replan_data(changes, to_do(result.problem, changes))
    files = result_files(result, **extra) | {"report.html": report_html(result, entries, changes, defaults.CAUSES_S)}
    try:
        write_files(out, files)
    except InputError as error:
        spare = write_elsewhere(out, files)
        with suppress(BrokenPipeError):
            yield
        if not spare:
            raise
        raise InputError(*error.faults, f"the result is kept in {spare} instead") from None
    note(f"wrote {', '.join(name for name, content in files.items() if content)} in {out}")
    yield


def warn_of_result(result: Result) -> None:
    names = result.without_windows
    if names:
        note(f"warning: no usable window, so unserved: {some(names, 20)}")
    if result.interrupted:
        note("interrupted: this is the best schedule so far")


def say_result(result: Result, clock: Clock) -> None:
    problem = result.problem
    if not problem.requests:
        say("no request asks for anything in this horizon")
        return
    value = f"{result.objective} {figure_text(problem, result.value)}"
    worst = result.least_proved
    if worst is None or result.bound is None:
        say(f"{value}  {result.status}")
    elif len(result.levels) > 1:
        say(f"least proved: {least_proved_text(problem, worst)}  {result.status}\n{value} over all requests")
    else:
        bound = f"bound {figure_text(problem, result.bound)} ({result.bound_source})"
        say(f"{value}  {bound}  gap {result.gap:.2%}  {result.status}")
    start = f"{result.initial.heuristic} gave {figure_text(problem, result.initial.value)}"
    say(f"{contacts_text(problem, result.schedule)} in {clock.elapsed_s:.1f} s; {start}")
    clock.note_if_late(result)
    say_service(result)
    if problem.elastic:
        say(f"U_rms {result.fairness.u_rms:.3f}  U_max {result.fairness.u_max:.3f}")
    say_record(problem, result.schedule, result.certificate)


def _data_summary(data: DataService) -> str:
    amounts = f"{data_text(data.sent_gb)} of {data_text(data.total_gb)} sent, {lost_text(data.lost_gb, data.late_gb)}"
    waits = f"the longest wait is {length_text(data.longest_wait_s)}, and the mean {length_text(data.mean_wait_s)}"
    return f"{amounts}, {data_text(data.left_gb)} left on board; {waits}"


def say_service(result: Result) -> None:
    if len(result.levels) > 1:
        rows = [(each.name, *level_texts(result.problem, each), each.status) for each in result.levels]
        say_table([("level", "value", "bound", "gap", "status"), *rows])
    name, silence = max(result.silences.items(), key=lambda pair: pair[1].length_s)
    say(f"longest silence: {length_text(silence.length_s)}, {name} from {iso(silence.start)}")
    if result.data:
        say(f"data: {_data_summary(all_data(result.data.values()))}")
    with_latency = [each for name, each in result.data.items() if result.problem.request(name).max_latency_s]
    if with_latency:
        say(f"of that, with a latency: {_data_summary(all_data(with_latency))}")
    if result.bill:
        say_bill(result)
    silent = silent_past_their_gaps(result.problem, result.schedule)
    # The warning is advice for a scenario's author, and an instance of the suite must stay as it is.
    if silent and best_of(result.problem) is None:
        longest = sorted(silent, key=lambda name: -silent[name].length_s)
        names = some(f"{name} for {length_text(silent[name].length_s)}" for name in longest)
        note(f"warning: max_gap_s is kept, but these are silent at an edge of the horizon: {names}; use max_silence_s")


def say_bill(result: Result) -> None:
    """Print the bill. With several billing periods, or with earlier charges, each period has a line of its own."""
    bill = result.bill
    budget = result.problem.scenario.budget
    periods = period_totals(result.problem, result.schedule)
    dearest = sorted((name for name in bill if bill[name]), key=lambda name: -bill[name])
    of = "" if budget is None or periods else f" of {budget:,.2f}"
    say(f"bill {sum(bill.values()):,.2f}{of}: {some(f'{name} {bill[name]:,.2f}' for name in dearest)}".rstrip(": "))
    for each in periods:
        of = "" if each.budget is None else f" of {each.budget:,.2f}"
        charged = f", with {each.charged:,.2f} flown before" if each.charged else ""
        say(f"  from {iso(each.start)} to {iso(each.end)}: {each.total:,.2f}{of}{charged}")


def say_stages(result: Result) -> None:
    if not result.stages:
        return
    rows = [("stage", "time, s", "value added", "bound lowered")]
    for stage in result.stages:
        value_added = figure_text(result.problem, stage.value_added)
        bound_lowered = figure_text(result.problem, stage.bound_lowered)
        rows.append((stage.name, f"{stage.runtime_s:.1f}", value_added, bound_lowered))
    say_table(rows)


def say_comparison(comparison: Comparison) -> None:
    best = comparison.best
    worst = headline_level(best)
    if worst:
        say(f"least proved: {least_proved_text(best.problem, worst)}  {best.status}")
        say(f"The gaps below are those of {best.objective} over all requests.\n")
    ran = [entry for entry in comparison.heuristics if entry.value is not None]
    rows: list[tuple[str, ...]] = [("heuristic", best.objective, "gap", "time, s")]
    for entry in [*ran, Entry("best", best.value, best.gap, best.runtime_s)]:
        value = figure_text(best.problem, entry.value or 0)
        rows.append((entry.name, value, f"{entry.gap:.2%}", f"{entry.runtime_s:.2f}"))
    rows.append(("bound", figure_text(best.problem, best.bound or 0), "", ""))
    say_table(rows)
    if best.status == "optimal":
        say("The best schedule is proved optimal.")
    elif worst:
        say(f"The best schedule is within {worst.gap:.2%} of the bound in {worst.name}.")
    else:
        say(f"The best schedule is within {best.gap:.2%} of the optimum.")
    say_service(best)
    say_record(best.problem, best.schedule, best.certificate)
    for entry in comparison.heuristics:
        if entry.note:
            say(entry.note if entry.name in entry.note else f"{entry.name}: {entry.note}")


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    best = comparison.best
    entries = comparison.heuristics
    worst = headline_level(best)
    return {
        **({"least_proved": worst._asdict()} if worst else {}),
        "objective": best.objective,
        "bound": best.bound,
        "best": best.value,
        "gap": best.gap,
        "status": best.status,
        "heuristics": [
            {k: v for k, v in entry._asdict().items() if k != "note"} for entry in entries if not entry.note
        ],
        "skipped": [{"name": entry.name, "note": entry.note} for entry in entries if entry.note],
    }
