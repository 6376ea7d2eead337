"""From a problem's counted requests to their candidates."""

import math

import numpy as np

from ttcsched.model.arcs import Arcs, usable_arcs
from ttcsched.model.arrays import spread, stack, take
from ttcsched.model.busy import Busy
from ttcsched.model.candidates import Candidates, Columns, count_clashes
from ttcsched.model.errors import InputError
from ttcsched.model.objective import task_worth, units_per_value
from ttcsched.model.problem import Problem
from ttcsched.model.resources import Resources
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER


def expand(problem: Problem, pooled: bool = True, busy: Busy | None = None) -> Candidates:
    """Turn the counted requests into candidates (rules 1, 2 and 7), leaving out what outages and locks forbid."""
    resources = Resources(problem, pooled)
    arcs = usable_arcs(problem, resources, problem.counted)
    columns = _placements(problem, arcs)
    resumes = [0 if r.last_contact_end is None else r.last_contact_end + r.min_gap_s for r in problem.requests]
    clear = count_clashes(problem, resources, columns, busy or Busy(problem)) == 0
    columns = stack(
        [
            take(columns, clear & (columns.start >= np.array(resumes)[columns.request])),
            _locked(problem, resources),
        ]
    )
    columns = take(columns, np.lexsort((columns.rank, columns.request.astype(np.int64) * FOREVER + columns.start)))
    if problem.objective == "hours":
        gain = columns.end - columns.start
    else:
        units = units_per_value(problem)
        gain = np.array([math.ceil(worth * units) for worth in task_worth(problem)])[columns.request]
    return Candidates(problem, resources, columns._replace(gain=gain.astype(np.float64)))


def _placements(problem: Problem, arcs: Arcs) -> Columns:
    arc, nth = spread(arcs.placements)
    request = arcs.request[arc]
    start = arcs.start[arc] + nth * np.array([r.step_s for r in problem.requests])[request]
    sliding = np.array([r.sliding for r in problem.requests])[request]
    end = np.where(sliding, start + arcs.duration_s[arc], arcs.end[arc])
    unset = np.zeros(len(arc), bool)
    return Columns(request, arcs.resource[arc], start, end, arcs.direction[arc], arc, arcs.rank[arc], unset, unset)


def _locked(problem: Problem, resources: Resources) -> Columns:
    """Locked contacts as candidates. They need not match a window exactly, since history may not."""
    rows = [
        (
            problem.request_index[c.request],
            resources.of_names(c.antennas),
            c.start,
            c.end,
            _direction(problem, resources, c),
        )
        for c in problem.constraints.locked
        if not problem.request(c.request).elastic
    ]
    request, resource, start, end, direction = np.array(rows, np.int64).reshape(-1, 5).T
    no_arc, rank, locked = np.full(len(rows), -1), np.zeros(len(rows), np.int32), np.ones(len(rows), bool)
    codes = request.astype(np.int32), resource.astype(np.int32)
    return Columns(*codes, start, end, direction.astype(np.int8), no_arc, rank, locked, gain=~locked)


def _direction(problem: Problem, resources: Resources, contact: Contact) -> int:
    """The quota that a locked contact counts against: that of the window which it overlaps most."""
    request, windows = problem.request(contact.request), problem.scenario.windows
    if not all(request.quotas):
        return int(request.quotas[0] == 0)
    window, offered = resources.offered_by(windows.open_to(request.satellite, request.name))
    window = window[offered == resources.of_names(contact.antennas)]
    shared_s = np.minimum(windows.end[window], contact.end) - np.maximum(windows.start[window], contact.start)
    directions = set(windows.direction[window[shared_s == shared_s.max(initial=1)]].tolist())
    if len(directions) != 1:
        cause = "it lies in an ascending and a descending window" if directions else "it lies in no window"
        raise InputError(f"the direction of the locked contact {contact} is unknown: {cause}")
    return int(directions.pop())
