"""The files that show a study: its tables as CSV, and its sections as Markdown, as LaTeX and as a page."""

from collections.abc import Container, Sequence
from pathlib import Path

from ttcsched.formats.output import csv_text, write_files
from ttcsched.report.page import Chapter, Figure, Section, Table, page
from ttcsched.study.latex import plots_tex, tables_tex
from ttcsched.study.rows import Row
from ttcsched.study.statistics import Samples


def write_summary(
    folder: Path,
    title: str,
    rows: list[Row],
    also: Sequence[Section] = (),
    repeats: bool = False,
    unsaid: Container[str] = (),
) -> list[Table]:
    """Write means.csv, tests.csv, summary.md and report.html. Return the tables of summary.md."""
    samples = Samples(rows, repeats)
    means = samples.means()
    tests = samples.paired_tests()
    note = "With 95% confidence intervals."
    if repeats:
        note = "Each scenario is one instance, so an interval is only over a solver's seeds."
    if any(row.widest_level for row in rows):
        note += " With several levels, a run's gap is that of its least proved one."
    sections = [Section("gaps", "Mean gaps", note, table=samples.gap_table()), *also]
    sections += [
        Section(f"s{nth}", name, "The gap on each instance.", samples.gap_plot(name), half=True)
        for nth, name in enumerate(samples.scenarios)
    ]
    solved = [((row.scenario, 0 if repeats else row.instance), row.status) for row in rows if row.method == "solve"]
    figures = [
        ("Instances", f"{len(dict(solved)):,}"),
        ("Proved optimal", f"{len({instance for instance, status in solved if status == 'optimal'}):,}"),
        ("Runs", f"{len(rows):,}"),
        ("Failed runs", f"{sum(row.status == 'failed' for row in rows):,}"),
    ]
    return write_study_files(folder, title, figures, sections, {"means.csv": means, "tests.csv": tests}, unsaid)


def write_study_files(
    folder: Path,
    title: str,
    figures: list[Figure],
    sections: list[Section],
    tables: dict[str, Table],
    unsaid: Container[str] = (),
) -> list[Table]:
    """Write these CSV ``tables``, and the sections as Markdown, as LaTeX and as a page.

    Return the tables that a terminal should show: those of all sections, but for the keys that are ``unsaid``.
    """
    shown = [section for section in sections if section.table]
    lines = [f"# {title}", "; ".join(f"{name}: {text}" for name, text in figures)]
    lines += [f"## {section.title}\n\n{section.note}\n\n{_markdown(section.table or [])}" for section in shown]
    files = {name: csv_text(list(map(str, table[0])), table[1:]) for name, table in tables.items()}
    files["summary.md"] = "\n\n".join(lines) + "\n"
    files["tables.tex"] = tables_tex(sections)
    files["plots.tex"] = plots_tex(sections)
    files["report.html"] = page(title, "", [Chapter("", figures, sections)])
    write_files(folder, files)
    return [list(section.table or []) for section in shown if section.key not in unsaid]


def _markdown(table: Sequence[Sequence[object]]) -> str:
    escapes = str.maketrans({sign: f"\\{sign}" for sign in "\\|<>[]*`"} | {"\n": " "})
    lines = ["| " + " | ".join(str(cell).translate(escapes) for cell in row) + " |" for row in table]
    return "\n".join([lines[0], "|" + "---|" * len(table[0]), *lines[1:]])
