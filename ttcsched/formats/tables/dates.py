"""Tables whose starts and ends are times of day, with the date in a column of its own."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, time, timedelta
from typing import Any

from ttcsched.formats.tables import moments
from ttcsched.formats.tables.cells import Style
from ttcsched.formats.tables.workbook import Row
from ttcsched.model.times import as_datetime

_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*[A-Za-z]{0,3}\s*([+-]\d\d?(:?\d\d)?)?")
_SAMPLED = 1000


def add_dates(
    rows: list[Row], places: Mapping[str, int], style: Style, longest_s: int, may_be_whole_days: bool
) -> None:
    """Complete each time of day in place. ``places`` has the position of each column that is read.

    An end without a date of its own is on the day of its start, or on the next if it would otherwise come first. A
    span longer than ``longest_s`` is more likely a slip, so that end is left before its start, to be refused.
    """
    start = places["start"]
    end = places["end"]
    if may_be_whole_days:
        _fill_whole_days(rows, places)
    if not any(_clock(row[end]) or _clock(row[start]) for _, row in rows[:_SAMPLED]):
        return
    dates = [places[key] for key in ("start_date", "date") if key in places]
    for _, row in rows:
        if _clock(row[end]) is None and _clock(row[start]) is None:
            continue
        start_date = next((row[at] for at in dates if row[at]), "")
        end_date = row[places["end_date"]] if "end_date" in places else ""
        with suppress(ValueError):  # The cell is then refused as it stands.
            row[start] = _dated(row[start], start_date, style)
            next_day = _dated(row[end], end_date or row[start], style, days_later=1)
            row[end] = _dated(row[end], end_date or row[start], style)
            begins = moments.moment(row[start], style)
            is_before_start = not end_date and moments.moment(row[end], style) < begins
            if is_before_start and moments.moment(next_day, style) - begins <= longest_s:
                row[end] = next_day


def _fill_whole_days(rows: list[Row], places: Mapping[str, int]) -> None:
    """Put the date in place of each empty time, since an event of whole days has no times."""
    for edge in ("start", "end"):
        date = places.get(f"{edge}_date", places.get("date"))
        for _, row in rows:
            if date is not None and row[places[edge]] == "":
                row[places[edge]] = row[date]


def _dated(cell: Any, day: Any, style: Style, days_later: int = 0) -> Any:
    """Return a time of day with the date on which ``day`` falls as it is written. Any other cell stays as it is."""
    clock = _clock(cell)
    if clock is None:
        return cell
    if isinstance(day, str):  # Its zone must not move it to another date.
        day = re.sub(r"(:\d\d)\s*[A-Za-z]{0,3}\s*([+-]\d\d?(:?\d\d)?)?$", r"\1", day)
    date = as_datetime(int(moments.moment(day, replace(style, zone=UTC)))).date()
    return f"{date + timedelta(days=days_later)} {clock}"


def _clock(cell: Any) -> str | None:
    if isinstance(cell, time | timedelta):
        return str(cell)
    return cell if isinstance(cell, str) and len(cell) < 24 and _TIME_OF_DAY.fullmatch(cell) else None
