"""The nodes of the conflict graph: a contact each, or all that one window allows."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.arcs import usable_arcs
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.intervals import intervals_of
from ttcsched.kernels.resources import Resources
from ttcsched.model.arrays import Array, stack, take
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule


class Nodes(NamedTuple):
    """A node's contact starts from ``start`` to ``last_start``, and ends from ``first_end`` to ``end``."""

    request: Array
    antennas: Array
    """A row for each node, which is padded with -1."""
    start: Array
    last_start: Array
    first_end: Array
    end: Array
    direction: Array
    weight: Array
    locked: Array


def nodes_of(problem: Problem, requests: Collection[int], by_window: bool) -> Nodes:
    """Return the nodes of enumerated requests in the order of their candidates, and then those of the others."""
    candidates = expand(problem, pooled=False, thinning=Thinning(0) if by_window else None)
    columns = candidates.columns
    resources = candidates.resources
    width = max(resources.at_once, *(len(each.antennas) for each in resources.all))
    found = Nodes(
        request=columns.request,
        antennas=np.pad(candidates.holds.pools, ((0, 0), (0, width - resources.at_once)), constant_values=-1),
        start=columns.start,
        last_start=columns.start,
        first_end=columns.end,
        end=columns.end,
        direction=columns.direction,
        weight=columns.gain,
        locked=columns.locked,
    )
    if by_window:
        found = _by_window(problem, resources, found, columns.arc)
    if set(requests) & set(problem.requests_with(Rule.INTERVALS)):
        found = stack([found, _of_intervals(problem, resources, width)])
    return take(found, np.isin(found.request, list(requests)))


def _by_window(problem: Problem, resources: Resources, nodes: Nodes, arc_of: Array) -> Nodes:
    """Keep the locks and one node of each arc, and let that stand for all the starts of its arc."""
    arcs = usable_arcs(problem, resources, problem.requests_with(Rule.ENUMERATED))
    _, firsts = np.unique(arc_of, return_index=True)
    firsts = firsts[arc_of[firsts] >= 0]
    arc = arc_of[firsts]
    step_s = np.array([request.step_s for request in problem.requests])[nodes.request[firsts]]
    length_s = nodes.end - nodes.start
    start = nodes.start.copy()
    last_start = nodes.start.copy()
    start[firsts] = arcs.start[arc]
    last_start[firsts] = arcs.start[arc] + (arcs.start_count[arc] - 1) * step_s
    widened = nodes._replace(start=start, last_start=last_start, first_end=start + length_s, end=last_start + length_s)
    return take(widened, np.union1d(firsts, np.flatnonzero(nodes.locked)))


def _of_intervals(problem: Problem, resources: Resources, width: int) -> Nodes:
    """Return a node for each free stretch and each lock. Its weight is that of the most that it can give."""
    intervals = intervals_of(problem, among=problem.requests_with(Rule.INTERVALS))
    free = intervals.stretches.arcs
    stretches = np.column_stack([free.request, free.resource, free.start, free.end, free.duration_s])
    locks = [
        (problem.request_index[each.request], resources.of_names(each.antennas), each.start, each.end, each.duration_s)
        for each in locked_in_horizon(problem)
        if problem.request(each.request).is_interval
    ]
    request, resource, start, end, least_s = np.concatenate([stretches, np.array(locks, np.int64).reshape(-1, 5)]).T
    antennas_of = np.full((len(resources.all), width), -1, np.int32)
    for index, each in enumerate(resources.all):
        antennas_of[index, : len(each.antennas)] = each.antennas
    most_s = np.array([each.total_s[1] for each in problem.requests])[request]
    return Nodes(
        request=request.astype(np.int32),
        antennas=antennas_of[resource],
        start=start,
        last_start=end - least_s,
        first_end=start + least_s,
        end=end,
        direction=np.zeros(len(start), np.int8),
        weight=intervals.goal.second[request] * np.minimum(end - start, most_s),
        locked=np.arange(len(start)) >= len(stretches),
    )
