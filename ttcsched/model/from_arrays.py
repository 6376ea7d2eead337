"""The records of a problem that is given as arrays of tasks and windows, as the literature's instances are."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ttcsched.model.errors import Fault, InputError, raise_faults, unknown
from ttcsched.model.records import Antenna, Limit, Station
from ttcsched.model.request import STATED, Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.windows import Window

Columns = Mapping[str, ArrayLike]
Row = dict[str, Any]

_OF_A_TASK = list(STATED)
_OF_A_WINDOW = ["task", "satellite", "antenna", "start", "end", "worth", "duration_s", "direction"]
_NAMES = ("name", "satellite", "after", "bundle", "mission")


def records_from(
    tasks: Columns, windows: Columns, turnaround_s: ArrayLike, limits: Iterable[Limit]
) -> tuple[list[Request], Scenario]:
    task_rows = _rows(tasks, "tasks", _OF_A_TASK, required=["duration_s"])
    window_rows = _rows(windows, "windows", _OF_A_WINDOW, required=["antenna", "start", "end"])
    requests = [_request(index, row) for index, row in enumerate(task_rows)]
    raise_faults(_owner_faults(window_rows, len(requests)))
    names = [str(each) for each in np.unique([row["antenna"] for row in window_rows]).tolist()]
    if np.ndim(turnaround_s) and np.shape(turnaround_s) != (len(names),):
        raise InputError(Fault(f"needs one number, or one for each of the {len(names)} antennas", "turnaround_s"))
    turnarounds_s = map(_plain, np.broadcast_to(turnaround_s, len(names)).tolist())
    scenario = Scenario(
        start=0,
        end=int(np.ceil(max(row["end"] for row in window_rows))),
        time_zero=0,
        stations=[Station(name=name) for name in names],
        antennas=[Antenna(name=name, station=name, turnaround_s=next(turnarounds_s)) for name in names],
        windows=[_window(row, requests) for row in window_rows],
        limits=limits,
    )
    return requests, scenario


def _rows(columns: Columns, table: str, known: Collection[str], required: Collection[str]) -> list[Row]:
    """Return a table's rows, without their empty cells. A single value fills its column."""
    arrays = {name: np.asarray(columns[name], object) for name in columns}
    faults = [Fault(unknown("column", name, known), table=table) for name in arrays if name not in known]
    faults += [Fault("this column is missing", name, table=table) for name in required if name not in arrays]
    shapes = {array.shape for array in arrays.values()} - {()}
    shape = shapes.pop() if len(shapes) == 1 else ()
    if len(shape) != 1 or shape == (0,):
        faults.append(Fault("its columns must be flat arrays of one length, which is not 0", table=table))
    raise_faults(faults)
    cells = zip(*(np.broadcast_to(array, shape).tolist() for array in arrays.values()), strict=True)
    rows = [
        {name: _plain(cell) for name, cell in zip(arrays, row, strict=True) if not _is_empty(cell)} for row in cells
    ]
    raise_faults(
        Fault("is empty", name, table=table, index=index)
        for index, row in enumerate(rows)
        for name in required
        if name not in row
    )
    return rows


def _is_empty(cell: object) -> bool:
    return cell is None or cell != cell  # NaN is how an array of floats leaves a cell empty.


def _plain(cell: Any) -> Any:
    """Return a cell as one of Python's own values. A whole number is an int, whatever its array's type."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return cell


def _request(index: int, row: Row) -> Request:
    stated: Row = {key: str(cell) if key in _NAMES else cell for key, cell in row.items()}
    name = stated.get("name", str(index))
    usual: Row = {"name": name, "satellite": name}
    if "min_duration_s" not in row and row.get("placement") != "whole":
        usual |= {"placement": "sliding", "step_s": 1}
    try:
        return Request(**usual | stated)
    except InputError as error:
        raise InputError(*(replace(fault, table="tasks", index=index) for fault in error.faults)) from None


def _owner_faults(windows: list[Row], task_count: int) -> Iterator[Fault]:
    for index, row in enumerate(windows):
        if "task" not in row and "satellite" not in row:
            yield Fault("is missing; a window needs a task or a satellite", "task", table="windows", index=index)
        elif "task" in row and row["task"] not in range(task_count):
            cause = f"must be a position from 0 to {task_count - 1}, not {row['task']!r}"
            yield Fault(cause, "task", table="windows", index=index)


def _window(row: Row, requests: list[Request]) -> Window:
    others = {key: cell for key, cell in row.items() if key not in ("task", "satellite", "antenna")}
    if "task" not in row:
        return Window(satellite=str(row["satellite"]), station=str(row["antenna"]), **others)
    request = requests[row["task"]]
    return Window(satellite=request.satellite, request=request.name, station=str(row["antenna"]), **others)
