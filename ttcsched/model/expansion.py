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
    windows = problem.scenario.windows
    rows = []
    for contact in problem.constraints.locked:
        request, resource = problem.request(contact.request), resources.of_names(contact.antennas)
        if request.elastic:
            continue
        direction = 0
        if request.directional:
            window, offered = resources.offered_by(windows.open_to(request.satellite, request.name))
            shared_s = np.minimum(windows.end[window], contact.end) - np.maximum(windows.start[window], contact.start)
            shared_s[offered != resource] = 0
            if shared_s.max(initial=0) <= 0:
                raise InputError(f"no window gives the direction of the locked contact {contact}")
            direction = windows.direction[window[shared_s.argmax()]]
        rows.append(
            (
                problem.request_index[request.name],
                resource,
                contact.start,
                contact.end,
                direction,
                -1,
                0,
                1,
                0,
            )
        )
    types = (np.int32, np.int32, np.int64, np.int64, np.int8, np.int64, np.int32, np.bool_, np.bool_)
    table = np.array(rows, np.int64).reshape(-1, len(types))
    return Columns(*(table[:, nth].astype(kind) for nth, kind in enumerate(types)))
