"""The commands that look at a schedule."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import ttcsched
from ttcsched.cli.options import AsJson, Lock, Scenario, ScheduleFile
from ttcsched.cli.terminal import note, say, say_json
from ttcsched.model.errors import counted


def check(
    scenario: Scenario,
    schedule: ScheduleFile,
    result: Annotated[
        Path | None,
        Argument(help="With --bound: the result's folder, if not the schedule's.", metavar="[RESULT]"),
    ] = None,
    bound: Annotated[bool, Option("--bound", help="Also recompute the bound from certificate.json.")] = False,
    now: Annotated[
        str | None, Option(help="Take contacts that start before this time as history.", metavar="TIME")
    ] = None,
) -> None:
    """List every rule that a schedule breaks. Exits with 0 if there is none, and otherwise with 1."""
    from ttcsched.cli import running
    from ttcsched.cli.standing import say_record
    from ttcsched.formats.results.plan_file import as_of, present_of
    from ttcsched.formats.results.schedule_file import read_schedule_table
    from ttcsched.formats.scenario_file import read_time
    from ttcsched.model.objective import exact_value
    from ttcsched.report.style import contacts_text, figure_text

    problem = running.read_for(scenario, schedule)
    contacts, _, mislabelled = read_schedule_table(problem, schedule)
    present = None if now is None else read_time(now, scenario)
    judged = as_of(problem, contacts, *present_of(schedule, present, problem.scenario.rolled_from is not None))
    violations = [*mislabelled, *ttcsched.check(judged, contacts)]
    if violations:
        say("\n".join(map(str, violations)))
        say(f"not valid: {counted(len(violations), 'violation')}")
        raise Exit(1)
    value = exact_value(judged, contacts)
    say(f"valid: {contacts_text(judged, contacts)}, {problem.objective} {figure_text(problem, float(value))}")
    say_record(judged, contacts)
    if bound or result:
        from ttcsched.formats.results.audit import audit

        lines, sound = audit(problem, contacts, result or _folder_of(schedule))
        say("\n".join(lines))
        raise Exit(0 if sound else 1)


def explain(
    scenario: Scenario,
    schedule: ScheduleFile,
    request: Annotated[
        str | None,
        Argument(help="A request or a fleet. Without one, it sums up all that fall short.", metavar="[REQUEST]"),
    ] = None,
    as_json: AsJson = False,
    now: Annotated[
        str | None, Option(help="Offer nothing before this time; by default, that of the replan.", metavar="TIME")
    ] = None,
    lock: Lock = None,
    details: Annotated[bool, Option("--details", help="Also explain each request that falls short.")] = False,
) -> None:
    """Say why requests fall short, and what would help."""
    from ttcsched.cli import running
    from ttcsched.cli.explaining import say_details, say_summary, say_worth
    from ttcsched.formats.results.plan_file import certificate_beside, read_plan
    from ttcsched.formats.results.result_file import as_data
    from ttcsched.formats.scenario_file import read_time
    from ttcsched.model.times import iso

    present = None if now is None else read_time(now, scenario)
    problem, plan = read_plan(running.read_for(scenario, schedule), schedule, present, lock or ())
    if problem.constraints.now is not None:
        fixed = f"as of {iso(problem.constraints.now)}: the past and the locked contacts stay"
        if problem.constraints.notice_s:
            fixed += f", and all until {iso(problem.constraints.frozen_until or 0)}"
        note(fixed)
    explanations = ttcsched.explain(problem, plan, None if request is None else [request])
    if as_json:
        say_json(as_data(explanations))
        return
    if not explanations:
        say("Every request is served in full.")
    elif request is None:
        say_summary(problem, explanations)
        certificate = certificate_beside(problem, schedule)
        if certificate:
            say_worth(problem, certificate)
        say("")
        if not details:
            say("For the details, name a request or add --details.")
    if details or request is not None:
        for each in explanations:
            say_details(problem, each)


def report(
    scenario: Scenario,
    result: Annotated[
        Path,
        Argument(help="The folder that solve or compare wrote, or any valid schedule.", metavar="RESULT"),
    ],
    out: Annotated[
        Path | None, Option(help="The file to write; by default report.html beside the schedule.", metavar="FILE")
    ] = None,
) -> None:
    """Rebuild report.html."""
    from ttcsched.cli import running
    from ttcsched.formats.results.result_file import read_run

    out = out or _folder_of(result)
    if out.is_dir() or not out.suffix:
        out /= "report.html"
    ttcsched.write_report(read_run(running.read_for(scenario, result), result), out)
    note(f"wrote {out}")


def _folder_of(path: Path) -> Path:
    return path if path.is_dir() else path.parent
