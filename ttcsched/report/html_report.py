"""report.html: one schedule, how good it is, and where capacity is short."""

from collections.abc import Sequence
from pathlib import Path

from ttcsched.formats.output import write_file
from ttcsched.model.objective import share
from ttcsched.model.times import iso
from ttcsched.repair.compare import Comparison, Entry
from ttcsched.repair.result import Result
from ttcsched.report import capacity, quality
from ttcsched.report.page import Section, page
from ttcsched.report.style import figure_text
from ttcsched.report.timeline import MOST_BARS, SUMMARY_ROWS, timeline


def write_report(run: Result | Comparison, path: str | Path) -> None:
    """Write a result or a comparison as one HTML file that needs no network."""
    write_file(path, report_html(run.best, run.heuristics) if isinstance(run, Comparison) else report_html(run))


def report_html(result: Result, entries: Sequence[Entry] = ()) -> str:
    problem, schedule, scenario = result.problem, result.schedule, result.problem.scenario
    unserved, large = _unserved(result), len(schedule) > MOST_BARS
    figures = [(f"Value ({result.objective})", figure_text(problem, result.value))]
    if result.bound is not None:
        figures += [
            (f"Bound ({result.bound_source})", figure_text(problem, result.bound)),
            ("Gap", f"{result.gap:.2%}"),
        ]
    figures += [("Status", result.status), ("Contacts", f"{len(schedule):,}")]
    figures += [
        (
            "Requests served in full",
            f"{len(problem.requests) - len(unserved) + 1:,} of {len(problem.requests):,}",
        )
    ]
    if problem.elastic:
        figures.append(("U_rms / U_max", "{:.2f} / {:.2f}".format(*result.fairness[:2])))
    antennas = "A summary: the share of each period for which an antenna is held." if large else "Hover for details."
    satellites = f"The {SUMMARY_ROWS} least served" if large else "The least served first, and the unserved last"
    sections = [
        Section(
            "antennas",
            "Timeline by antenna",
            f"{antennas} Drag to zoom; double-click to reset.",
            timeline(problem, schedule),
        ),
    ]
    if result.bound is not None:
        sections += [
            Section(
                "heuristics",
                "Heuristics against the bound",
                "Shorter is better.",
                quality.heuristics(result, entries),
                half=True,
            ),
            Section(
                "progress",
                "Value and bound over time",
                "The best schedule lies between the lines.",
                quality.progress(result),
                half=True,
            ),
        ]
    sections.append(
        Section(
            "use",
            "Antenna use",
            "Contacts with their setup, teardown and turnaround.",
            capacity.use_bars(problem, schedule),
            half=True,
        )
    )
    if result.certificate and any(lane.times for proof in result.certificate.proofs for lane in proof.lanes):
        note = "Darker where more antenna time would gain the most."
        sections.append(Section("prices", "Prices", note, capacity.price_map(problem, result.certificate), half=True))
    else:
        note = "Darker where an antenna is held more. This result has no prices to show."
        sections.append(Section("prices", "Use over time", note, capacity.use_map(problem, schedule), half=True))
    sections += [
        Section(
            "unserved",
            "Unserved requests",
            "Those not served in full. The explain command says why.",
            table=unserved,
        ),
        Section(
            "satellites",
            "Timeline by " + ("mission" if any(request.mission for request in problem.requests) else "satellite"),
            f"{satellites}, with the share served; coloured by station. Drag to scroll.",
            timeline(problem, schedule, "satellite"),
        ),
    ]
    period = f"{iso(scenario.start)} to {iso(scenario.end)}"
    subtitle = f"{period} · {len(scenario.antennas)} antennas · solved in {result.runtime_s:.1f} s"
    return page(scenario.name, subtitle, figures, sections)


def _unserved(result: Result) -> list[Sequence[object]]:
    contacts, without = result.schedule.by_request(), set(result.without_windows)
    rows: list[Sequence[object]] = [("Request", "Satellite or mission", "Priority", "Asked", "Served", "Note")]
    for request in sorted(result.problem.requests, key=lambda request: -request.priority):
        if (served := share(result.problem, request, contacts.get(request.name, []))) < 1:
            asked, unit = (request.duration_s / 3600, " h") if request.elastic else (request.tasks, "")
            amounts = (f"{round(each, 2):g}{unit}" for each in (asked, float(served) * asked))
            note = "no usable window" if request.name in without else ""
            rows.append((request.name, request.mission or request.satellite, request.priority, *amounts, note))
    return rows
