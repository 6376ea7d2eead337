"""Service against budget, as a table, a plot and a page."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from ttcsched.model.history import billed
from ttcsched.repair.result import Result
from ttcsched.repair.service import handover_count
from ttcsched.report.page import Chapter, Link, Section, page
from ttcsched.report.style import BLUE, INK, ORANGE, Plot, figure_text, plot, titled


def rented(result: Result) -> list[str]:
    """Return the antennas whose fee the plan pays."""
    used = {name for contact in billed(result.problem, result.schedule) for name in contact.antennas}
    return [each.name for each in result.problem.scenario.antennas if each.cost_to_use and each.name in used]


def folder_name(result: Result) -> str:
    """Return the name of the folder that holds the plan for one budget."""
    return f"{result.problem.scenario.budget:.15g}"


def table(results: Sequence[Result], present: float | None) -> list[list[object]]:
    """Return a row for each budget. Gains count from the ``present`` budget, if that is among them."""
    problem = results[0].problem
    base = next((each for each in results if each.problem.scenario.budget == present), None)
    columns: dict[str, Sequence[object]] = {
        "budget": [f"{each.problem.scenario.budget:,.2f}{' (now)' if each is base else ''}" for each in results],
        "bill": [f"{sum(each.bill.values()):,.2f}" for each in results],
        problem.objective: [figure_text(problem, each.value) for each in results],
        "bound": [figure_text(problem, each.bound or 0) for each in results],
        "gap": [f"{each.gap:.2%}" for each in results],
        "contacts": _with_gains(_contacts, results, base),
    }
    if results[0].data:
        columns["GB sent"] = _with_gains(_sent_gb, results, base)
    if any(problem.scenario.fees):
        columns["antennas rented"] = [", ".join(rented(each)) for each in results]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def warning_about(results: Sequence[Result]) -> str:
    """Say so, if the gaps are too wide to show that any budget buys more than the one before it."""
    pairs = list(pairwise(results))
    is_shown = any(later.value > (earlier.bound or 0) for earlier, later in pairs)
    if not pairs or is_shown or not any(each.gap for each in results):
        return ""
    return "The gaps are too wide to compare neighbours: no plan beats the previous budget's bound. Allow more time."


def _contacts(result: Result) -> float:
    schedule = billed(result.problem, result.schedule)
    return len(schedule) - handover_count(result.problem, schedule)


def _sent_gb(result: Result) -> float:
    return sum(each.sent_gb for each in result.data.values())


def _with_gains(measure: Callable[[Result], float], results: Sequence[Result], base: Result | None) -> list[str]:
    texts = []
    for each in results:
        text = f"{measure(each):,.0f}"
        if base is not None and each is not base:
            text += f" ({measure(each) - measure(base):+z,.0f})"
        texts.append(text)
    return texts


def service_by_budget(results: Sequence[Result], present: float | None) -> Plot:
    budgets = [each.problem.scenario.budget for each in results]
    lines = [
        {"type": "scatter", "mode": "lines+markers", "name": name, "x": budgets, "y": y, "line": {"color": colour}}
        for name, y, colour in (
            ("bound", [each.bound for each in results], ORANGE),
            ("best found", [each.value for each in results], BLUE),
        )
    ]
    now: Plot = {"type": "line", "x0": present, "x1": present, "y0": 0, "y1": 1, "yref": "paper"}
    now |= {"line": {"color": INK, "width": 1, "dash": "dot"}, "label": {"text": "now", "textposition": "start"}}
    return plot(
        lines,
        420,
        titled("budget", rangemode="tozero"),
        titled(results[0].objective, rangemode="tozero"),
        showlegend=True,
        shapes=[] if present is None else [now],
    )


def budget_html(results: Sequence[Result], present: float | None) -> str:
    """Return the page, whose table leads to the report in each budget's folder."""
    note = "At each point, no plan within that budget lies above the bound. The lines between points are only a guide."
    header, *rows = table(results, present)
    links = (Link(text="report", href=f"{folder_name(each)}/report.html") for each in results)
    cells: list[Sequence[object]] = [[*(str(name)[0].upper() + str(name)[1:] for name in header), "Plan"]]
    cells += [[*row, link] for row, link in zip(rows, links, strict=True)]
    gains = "" if present is None else "In brackets is the difference from the present budget."
    curve = service_by_budget(results, present)
    sections = [
        Section("curve", "Service against budget", f"{note} {warning_about(results)}", curve),
        Section("budgets", "The budgets", gains, table=cells),
    ]
    return page(results[0].problem.scenario.name, "What each budget buys", [Chapter("Budgets", [], sections)])
