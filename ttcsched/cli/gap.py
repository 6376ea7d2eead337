"""The command `gap`, which shows where a schedule loses."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import ttcsched
from ttcsched.cli.options import HEURISTIC_HELP, AsJson, Out, Scenario, Seed, Workers, WorkLimit
from ttcsched.cli.terminal import note, say, say_json, say_table, status
from ttcsched.model.errors import InputError
from ttcsched.runtime import defaults

if TYPE_CHECKING:
    from ttcsched.gaps.attribution import Attribution

_SHOWN = 8


def gap(
    scenario: Scenario,
    schedule: Annotated[Path | None, Argument(help="A valid schedule, as CSV or xlsx.", metavar="[SCHEDULE]")] = None,
    heuristic: Annotated[
        str | None, Option("--heuristic", "--method", help=f"In place of a schedule: {HEURISTIC_HELP}", metavar="NAME")
    ] = None,
    level: Annotated[
        int | None,
        Option(
            help="The level, counted from 0. By default, the first in which a better schedule is found.", metavar="N"
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            help=f"Seconds for the prices, and as many for a search method; {defaults.GAP_LIMIT.amount:g} by default.",
            metavar="S",
        ),
    ] = None,
    work_limit: WorkLimit = None,
    workers: Workers = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Show where a schedule loses against the bound.

    The gap is split into each request's regret and the capacity that is left idle.
    """
    from ttcsched.cli import running
    from ttcsched.formats.output import write_files
    from ttcsched.formats.results.plan_file import read_plan
    from ttcsched.report.gap_page import gap_html

    if (schedule is None) == (heuristic is None):
        raise InputError("give a SCHEDULE or --heuristic, and not both")
    method = None if heuristic is None else running.method_of(heuristic)
    schedule = running.plan_path(scenario, schedule)
    problem = running.read_for(scenario, schedule, out, workers)
    plan = None
    if schedule is not None:
        problem, plan = read_plan(problem, schedule)
    options: dict[str, Any] = {"time_limit_s": time_limit, "work_limit": work_limit, "workers": workers, "seed": seed}
    with status() as show:
        found = ttcsched.attribute_gap(
            problem, plan, heuristic=method, level=level, progress=running.watcher(problem, show), **options
        )
    if out is not None:
        page = gap_html(found, heuristic or str(schedule))
        write_files(out, {"gap.json": json.dumps(_data(found), indent=2) + "\n", "gap.html": page})
        note(f"wrote gap.json and gap.html in {out}")
    if as_json:
        say_json(_data(found))
    else:
        _say(found)


def _say(found: "Attribution") -> None:
    from ttcsched.report.gap_page import idle, limit_prices, number, regrets, totals, worst_decisions

    value, best, bound = map(number, (found.value, found.best_value, found.bound))
    say(f"{found.level}: value {value}  best found {best}  bound {bound}")
    for table in (totals(found), *(each(found, _SHOWN) for each in (regrets, worst_decisions, idle, limit_prices))):
        if len(table) > 1:
            say("")
            say_table(table)


def _data(found: "Attribution") -> dict[str, Any]:
    from ttcsched.formats.results.result_file import as_data
    from ttcsched.model.times import iso

    regret = []
    for each in found.regret:
        owner = {"request": each.request} if each.request else {"antenna": each.antenna}
        regret.append({**owner, "loss": float(each.loss), "got": as_data(each.got), "best": as_data(each.best)})
    idle = [
        {
            "resource": resource,
            "start": None if start is None else iso(start),
            "end": None if end is None else iso(end),
            "loss": float(loss),
        }
        for resource, start, end, loss in found.idle
    ]
    decisions = [each._asdict() | {"loss": float(each.loss), "so_far": float(each.so_far)} for each in found.decisions]
    figures = {key: float(getattr(found, key)) for key in ("value", "bound", "best_value", "rounding")}
    limits = [each._asdict() | {"price": float(each.price)} for each in found.limits]
    return {"level": found.level, **figures, "regret": regret, "idle": idle, "decisions": decisions, "limits": limits}
