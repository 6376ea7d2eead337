"""The command that tries out budgets."""

from typing import Annotated

from typer import Option

import ttcsched
from ttcsched.cli.clock import Clock
from ttcsched.cli.options import AsJson, Out, Scenario, Seed, TimeLimit, Workers, WorkLimit
from ttcsched.cli.terminal import note, say_json, say_table, status
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit


def budget(
    scenario: Scenario,
    out: Out = None,
    amount: Annotated[list[float] | None, Option("--budget", help="A budget to try. Repeatable.", metavar="B")] = None,
    points: Annotated[
        int, Option(help="Without --budget, try so many in equal steps.", metavar="N")
    ] = defaults.BUDGET_POINTS,
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    workers: Workers = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Show the service that each budget buys, with its bound."""
    clock = Clock(RunLimit.of(time_limit, work_limit, defaults.SOLVE_LIMIT))
    from ttcsched.cli import running
    from ttcsched.formats.output import csv_text, write_files
    from ttcsched.formats.results.result_file import result_files
    from ttcsched.report.budget_page import budget_html, folder_name, rented, table, warning_about
    from ttcsched.report.html_report import report_html

    problem = running.read(scenario, out, workers)
    with status() as show:
        left = clock.left(problem)
        watch = running.watcher(problem, show)
        results = ttcsched.solve_budgets(problem, amount or points, **left, workers=workers, seed=seed, progress=watch)
    rows = [
        {"budget": r.problem.scenario.budget, "bill": sum(r.bill.values()), "value": r.value, "bound": r.bound}
        | {"gap": r.gap, "status": r.status, "rented": "; ".join(rented(r))}
        for r in results
    ]
    if results[-1].interrupted:
        note("interrupted: these are the budgets that were tried so far")
    warning = warning_about(results)
    if warning:
        note(warning)
    if as_json:
        say_json(rows)
    else:
        say_table([*table(results, problem.scenario.budget)])
    if out is not None:
        for result, row in zip(results, rows, strict=True):
            report = {"report.html": report_html(result, (), None, defaults.CAUSES_S / len(results))}
            write_files(out / folder_name(result), result_files(result, budget_tried=row["budget"]) | report)
        figures = csv_text(list(rows[0]), (list(row.values()) for row in rows))
        write_files(out, {"budgets.csv": figures, "budgets.html": budget_html(results, problem.scenario.budget)})
        note(f"wrote budgets.csv, budgets.html and a folder for each budget in {out}")
