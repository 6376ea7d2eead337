"""The commands that make scenarios, and that carry models and schedules to and from other tools."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import ttcsched
from ttcsched.cli.options import HEURISTIC_HELP, RequiredOut, Scenario, Seed, Workers
from ttcsched.cli.terminal import say
from ttcsched.model.errors import InputError
from ttcsched.runtime import defaults
from ttcsched.suite.instances import FAMILIES, PAPER

importer = Typer(
    help="Read a public benchmark, or another solver's solution.", no_args_is_help=True, rich_markup_mode=None
)
File = Annotated[Path, Argument(help="The file to read.", metavar="FILE")]


def init(
    folder: Annotated[Path, Argument(help="The folder to write the scenario into.", metavar="DIR")],
    orbits: Annotated[
        Path | None, Option(help="A file of TLE, OMM or OEM. Each satellite in it gets a request.", metavar="FILE")
    ] = None,
    station: Annotated[
        list[str] | None, Option(help="A station, in degrees and metres. Repeatable.", metavar="NAME,LAT,LON[,ALT]")
    ] = None,
    start: Annotated[
        str | None,
        Option(help="The first day, in UTC. By default today, or the day after stale orbits.", metavar="DATE"),
    ] = None,
    days: Annotated[int | None, Option(help="The days to plan; one by default.", metavar="N")] = None,
) -> None:
    """Write a first scenario for your satellites.

    With no options, it writes a small example. It overwrites nothing.
    """
    from ttcsched.formats.starter import write_starter
    from ttcsched.formats.tables import cells, moments
    from ttcsched.formats.text import typed

    try:
        first = None if start is None else moments.exactly(start, cells.Style())
    except ValueError as error:
        raise InputError(f"--start: {error}") from None
    for path in write_starter(folder, orbits, station or (), first, days):
        say(f"wrote {path}")
    say(f"next: ttcsched solve {typed(folder)} --out {typed(folder / 'plan')}")


def generate(
    out: RequiredOut,
    satellites: Annotated[int, Option(help="The number of satellites.", metavar="N")] = defaults.SATELLITES,
    max_gap: Annotated[
        str, Option(help="The longest time between a request's contacts, in the paper's family.", metavar="DURATION")
    ] = f"{defaults.MAX_GAP_H}h",
    seed: Seed = 0,
    family: Annotated[str, Option(help=f"One of the suite's: {', '.join(FAMILIES)}.", metavar="NAME")] = PAPER,
) -> None:
    """Write a synthetic scenario: by default, one like the paper's."""
    from ttcsched.formats.elements.tle import format_tle
    from ttcsched.formats.tables import cells
    from ttcsched.suite.generator import with_orbits

    try:
        max_gap_s = cells.duration(max_gap, cells.Style())
    except ValueError as error:
        raise InputError(f"--max-gap: {error}") from None
    problem, orbits = with_orbits(family, satellites, seed, max_gap_s)
    _write(problem, out, {"orbits.tle": "".join(map(format_tle, orbits))})


def windows(
    scenario: Scenario,
    out: Annotated[Path, Option(help="The CSV file to write.", metavar="FILE")],
    workers: Workers = None,
    peak_elevation: Annotated[bool, Option("--peak-elevation", help="Add a column for each pass's peak.")] = False,
) -> None:
    """Predict a scenario's windows from its orbits.

    Without the key `orbits`, it reads the orbits.tle beside the scenario. Without requests, it takes every satellite.
    """
    from ttcsched.cli import running
    from ttcsched.formats.output import write_file
    from ttcsched.formats.scenario_file import read_sky
    from ttcsched.formats.scenario_writer import windows_csv

    problem = running.read(scenario, out.parent, workers, read_sky)
    write_file(out, windows_csv(problem, peak_elevation))
    say(f"wrote {len(problem.scenario.windows):,} windows to {out}")


def export(
    scenario: Scenario,
    out: RequiredOut,
    formats: Annotated[
        list[str] | None,
        Option(
            "--format",
            help="mps, lp, cp-sat (by default these three), graphml, dimacs, cliques, instance, csv, xlsx, ics"
            " or ccsds. Repeatable.",
            metavar="NAME",
        ),
    ] = None,
    schedule: Annotated[
        Path | None, Option("--schedule", "--hint", help="The schedule, or start solution.", metavar="FILE")
    ] = None,
    heuristic: Annotated[
        str, Option(help=f"The heuristic that makes the schedule if none is given: {HEURISTIC_HELP}", metavar="NAME")
    ] = "priced",
    request: Annotated[list[str] | None, Option(help="Limit the graph to these requests.", metavar="NAME")] = None,
    tighten: Annotated[
        bool, Option("--tighten", help="Add our prices and bound, and drop what cannot match the start solution.")
    ] = False,
    level: Annotated[
        int | None,
        Option(
            help="Model only this level, counted from 0, and keep the schedule's values in the earlier ones.",
            metavar="N",
        ),
    ] = None,
    station: Annotated[
        list[str] | None, Option(help="Only this station's contacts. Repeatable.", metavar="NAME")
    ] = None,
    provider: Annotated[
        list[str] | None, Option(help="Only this provider's contacts. Repeatable.", metavar="NAME")
    ] = None,
    to_do: Annotated[
        bool, Option("--to-do", help="Only the passes to book and to cancel, after the schedule's roll or replan.")
    ] = False,
) -> None:
    """Write the model, graph or schedule for other tools."""
    from ttcsched.cli import running
    from ttcsched.formats.export import SCHEDULE_FORMATS
    from ttcsched.formats.results.plan_file import read_plan
    from ttcsched.formats.results.to_do_files import export_to_do

    if to_do and (schedule is None or set(formats or ()) - {"csv"}):
        raise InputError("--to-do needs --schedule, and writes only csv")
    schedule = running.plan_path(scenario, schedule)
    problem = running.read_for(scenario, schedule, out)
    if to_do and schedule:
        for path in export_to_do(problem.scenario, schedule, out, station or (), provider or ()):
            say(f"wrote {path}")
        return
    if not formats:
        formats = ["csv", "xlsx", "ics"] if station or provider else ["mps", "lp", "cp-sat"]
    if schedule and set(formats) <= SCHEDULE_FORMATS:
        problem, start = read_plan(problem, schedule)  # A replan's past need not fit today's windows.
    elif schedule:
        start = read_plan(problem, schedule, with_past=False)[1]
    else:
        start = ttcsched.construct_schedule(problem, running.method_of(heuristic)).schedule
    only: dict[str, Any] = {"stations": station or (), "providers": provider or ()}
    for path in ttcsched.export(problem, start, out, formats, request or None, tighten=tighten, level=level, **only):
        say(f"wrote {path}")


@importer.command()
def satnet(
    file: File,
    week: Annotated[str, Option(help="The week to read, such as W10_2018.", metavar="NAME")],
    out: RequiredOut,
    maintenance: Annotated[Path | None, Option(help="SatNet's maintenance.csv.", metavar="FILE")] = None,
    mission_overlap: Annotated[
        bool, Option("--mission-overlap", help="Let a mission's tracks overlap, which the benchmark does not.")
    ] = False,
) -> None:
    """Write one week of SatNet's problems.json as a scenario."""
    _write(ttcsched.import_satnet(file, week, maintenance, mission_overlap=mission_overlap), out)


@importer.command()
def afscn(file: File, out: RequiredOut) -> None:
    """Write an AFSCN-style instance as a scenario. Its minutes count from 1 January 2000."""
    _write(ttcsched.import_afscn(file), out)


@importer.command()
def afit(
    low: Annotated[Path, Argument(help="The requests of low satellites.", metavar="LOW_FILE")],
    high: Annotated[Path, Argument(help="The requests of high satellites.", metavar="HIGH_FILE")],
    out: RequiredOut,
) -> None:
    """Write one AFIT day as a scenario.

    It leaves out the three antennas that the data forbids, and with a warning any request of no length.
    """
    _write(ttcsched.import_afit(low, high), out)


@importer.command()
def solution(scenario: Scenario, file: File, out: RequiredOut) -> None:
    """Write schedule.csv from a solution by HiGHS, SCIP, Gurobi or CPLEX, or from the candidates of instance.json."""
    problem = ttcsched.read_problem(scenario)
    _write_schedule(problem, ttcsched.read_solution(problem, file), out)


@importer.command()
def independent_set(
    scenario: Scenario,
    file: File,
    out: RequiredOut,
    cliques: Annotated[bool, Option("--cliques", help="The vertices are those of conflicts.cliques.")] = False,
) -> None:
    """Write schedule.csv from some vertices of conflicts.dimacs, repaired where the graph cannot see a rule."""
    from ttcsched.formats.results.solution_file import read_independent_set

    problem = ttcsched.read_problem(scenario)
    _write_schedule(problem, read_independent_set(problem, file, cliques), out)


def _write_schedule(problem: "ttcsched.Problem", schedule: "ttcsched.Schedule", out: Path) -> None:
    ttcsched.write_schedule(problem, schedule, out / "schedule.csv")
    say(f"wrote {len(schedule)} contacts to {out / 'schedule.csv'}")


def _write(problem: "ttcsched.Problem", out: Path, also: dict[str, str] | None = None) -> None:
    ttcsched.write_problem(problem, out, also)
    scenario = problem.scenario
    say(
        f"wrote {out}: {len(problem.requests):,} requests, "
        f"{len(scenario.antennas)} antennas, {len(scenario.windows):,} windows"
    )
