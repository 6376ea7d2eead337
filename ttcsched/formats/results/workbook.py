"""A schedule as a workbook, which can be read back."""

from collections.abc import Sequence
from typing import Any

from ttcsched.formats.output import require_readable
from ttcsched.formats.results.labels import HEADER, marked_rows, names_of
from ttcsched.formats.sheets import TIME, workbook_of
from ttcsched.model.history import is_known
from ttcsched.model.objective import bill
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import as_datetime

_FORMATS = {"start (UTC)": TIME, "end (UTC)": TIME, "length (min)": "0.0", "cost": "#,##0.00"}


def workbook(problem: Problem, schedule: Schedule) -> str | bytes:
    columns = _columns(problem, schedule)
    require_readable({name for key in HEADER[:4] for name in columns[key]}, "xlsx")
    return workbook_of({"schedule": columns}, _FORMATS)


def _columns(problem: Problem, schedule: Schedule) -> dict[str, Sequence[Any]]:
    scenario = problem.scenario
    rows, marks = marked_rows(problem, schedule)
    names = [names_of(problem, row) for row in rows]
    columns: dict[str, Sequence[Any]] = {key: [each[nth] for each in names] for nth, key in enumerate(HEADER[:4])}
    columns["start (UTC)"] = [as_datetime(row.start) for row in rows]
    columns["end (UTC)"] = [as_datetime(row.end) for row in rows]
    known = [row for row in rows if is_known(problem, row)]
    peaks = zip(known, problem.passes.peaks_of(problem.request, known), strict=True)
    peaks_deg = {row: round(peak, 1) for row, peak in peaks if peak is not None}
    if peaks_deg:
        columns["peak elevation (deg)"] = [peaks_deg.get(row) for row in rows]
    columns |= marks
    columns["length (min)"] = [row.duration_s / 60 for row in rows]
    if any(map(any, scenario.tariffs)):
        billed = {row for row in known if scenario.start <= row.start < scenario.end}.intersection(schedule)
        columns["cost"] = [float(sum(bill(problem, row).values())) if row in billed else None for row in rows]
    return columns
