"""Service against budget, as a table, a plot and a page."""

from collections.abc import Sequence

from ttcsched.model.history import billed
from ttcsched.repair.result import Result
from ttcsched.report.page import Chapter, Section, page
from ttcsched.report.style import BLUE, ORANGE, Plot, figure_text, plot, titled


def rented(result: Result) -> list[str]:
    """The antennas whose fee the plan pays."""
    used = {name for contact in billed(result.problem, result.schedule) for name in contact.antennas}
    return [each.name for each in result.problem.scenario.antennas if each.cost_to_use and each.name in used]


def table(results: Sequence[Result]) -> list[Sequence[object]]:
    problem = results[0].problem
    has_fees = any(problem.scenario.fees)
    rows: list[Sequence[object]] = [
        ("budget", "bill", problem.objective, "bound", "gap", *["antennas rented"] * has_fees)
    ]
    for each in results:
        money = f"{each.problem.scenario.budget or 0:,.2f}", f"{sum(each.bill.values()):,.2f}"
        service = figure_text(problem, each.value), figure_text(problem, each.bound or 0), f"{each.gap:.2%}"
        rows.append((*money, *service, *[", ".join(rented(each))] * has_fees))
    return rows


def service_by_budget(results: Sequence[Result]) -> Plot:
    budgets = [each.problem.scenario.budget for each in results]
    lines = [
        {"type": "scatter", "mode": "lines+markers", "name": name, "x": budgets, "y": y, "line": {"color": colour}}
        for name, y, colour in (
            ("bound", [r.bound for r in results], ORANGE),
            ("best found", [r.value for r in results], BLUE),
        )
    ]
    return plot(
        lines,
        420,
        titled("budget", rangemode="tozero"),
        titled(results[0].objective, rangemode="tozero"),
        showlegend=True,
    )


def budget_html(results: Sequence[Result]) -> str:
    note = "At each point, no plan within that budget lies above the bound. The lines between points are only a guide."
    sections = [
        Section("curve", "Service against budget", note, service_by_budget(results)),
        Section(
            "budgets",
            "The budgets",
            table=[tuple(str(each).capitalize() for each in table(results)[0]), *table(results)[1:]],
        ),
    ]
    return page(results[0].problem.scenario.name, "What each budget buys", [Chapter("Budgets", [], sections)])
