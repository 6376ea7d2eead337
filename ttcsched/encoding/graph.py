"""The NetworkX encodings: the conflict graph of candidates, and the small graph of competing requests."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.model.arrays import Array, groups, spread
from ttcsched.model.errors import InputError, unknown
from ttcsched.model.limits import MAX_GRAPH_EDGES
from ttcsched.model.problem import Problem
from ttcsched.model.times import FOREVER, iso
from ttcsched.model.windows import DIRECTIONS

_CLOSEST_RIVALS = 10


def conflict_graph(problem: Problem, requests: Iterable[str] | None = None) -> nx.Graph:
    """The candidates of these requests (by default all), joined where two cannot both be scheduled.

    A node has ``request``, ``satellite``, ``antenna``, ``start``, ``end``, ``weight`` (its value, in whole units)
    and, where it counts, ``direction``. An edge's ``reason`` is ``antenna`` (rule 5), ``satellite`` (rule 6) or
    ``gap`` (the minimum of rule 4).

    Quotas, the maximum gap and the number of stations are not pairwise, so an independent set need not be a
    valid schedule. Every valid schedule is an independent set.

    >>> import ttcsched
    >>> graph = ttcsched.conflict_graph(ttcsched.generate(satellites=5), ["R1", "R2"])
    >>> {reason for _, _, reason in graph.edges(data="reason")} <= {"antenna", "satellite", "gap"}
    True
    """
    names = list(problem.request_index if requests is None else requests)
    for name in names:
        if name not in problem.request_index:
            raise InputError(unknown("request", name, problem.request_index))
        if problem.request(name).elastic:
            raise InputError(f"{name} is elastic, so it has no finite set of candidates to make a conflict graph of")
    candidates = expand(problem, pooled=False)
    nodes = np.flatnonzero(np.isin(candidates.request, [problem.request_index[name] for name in names]))
    request, start, end = candidates.request[nodes], candidates.start[nodes], candidates.end[nodes]
    min_gap_s = np.array([each.min_gap_s for each in problem.requests])[request]
    clashes = {
        "gap": _Overlaps(request, start, end + min_gap_s),
        "satellite": _Overlaps(candidates.satellite_of[request], start, end),
        "antenna": _Overlaps(candidates.resource[nodes], candidates.hold_start[nodes], candidates.hold_end[nodes]),
    }
    if (size := max(clash.count for clash in clashes.values())) > MAX_GRAPH_EDGES:
        raise InputError(
            f"the conflict graph would have at least {size:,} edges, above the limit of {MAX_GRAPH_EDGES:,}; "
            "choose fewer requests, or raise step_s"
        )
    graph = nx.Graph()
    graph.add_nodes_from((node, _describe(candidates, c)) for node, c in enumerate(nodes.tolist()))
    for reason, clash in clashes.items():
        graph.add_edges_from(clash.pairs(), reason=reason)
    return graph


def competition_graph(candidates: Candidates) -> nx.Graph:
    """Each request, joined to its closest rivals for a row. An edge's ``weight`` says how often the two compete."""
    size = len(candidates.problem.requests)
    keys = []
    for lo, hi in candidates.row_range.transpose(1, 2, 0):
        order = np.flatnonzero(lo < hi)
        order = order[np.argsort(lo[order], kind="stable")]
        reach = np.maximum.accumulate(hi[order])
        furthest = order[np.maximum.accumulate(np.where(hi[order] == reach, np.arange(len(order)), 0))]
        for earlier in (furthest[:-1], order[:-1]):
            meet = hi[earlier] > lo[order[1:]]
            a, b = candidates.request[earlier[meet]], candidates.request[order[1:][meet]]
            keys.append((np.minimum(a, b).astype(np.int64) * size + np.maximum(a, b))[a != b])
    pairs, weight = np.unique(np.concatenate(keys), return_counts=True)
    edges, graph = np.column_stack([*np.divmod(pairs, size), weight]), nx.Graph()
    graph.add_nodes_from(candidates.requests.tolist())
    for end in edges.T[:2]:
        for _, members in groups(end):
            closest = members[np.argsort(-weight[members], kind="stable")[:_CLOSEST_RIVALS]]
            graph.add_weighted_edges_from(edges[closest].tolist())
    return graph


class _Overlaps:
    """The pairs of intervals that overlap on one resource, counted before they are listed."""

    def __init__(self, resource: Array, start: Array, end: Array) -> None:
        shift = resource.astype(np.int64) * FOREVER
        self._order = np.argsort(shift + start, kind="stable")
        until = np.searchsorted((shift + start)[self._order], (shift + end)[self._order])
        self._later = until - np.arange(len(resource)) - 1
        self.count = int(self._later.sum())

    def pairs(self) -> Iterable[tuple[int, int]]:
        first, nth = spread(self._later)
        return zip(self._order[first].tolist(), self._order[first + 1 + nth].tolist(), strict=True)


def _describe(candidates: Candidates, c: int) -> dict[str, object]:
    request = candidates.problem.requests[candidates.request[c]]
    return {
        "request": request.name,
        "satellite": request.satellite,
        "antenna": candidates.resources.names(candidates.resource[c])[0],
        "start": iso(candidates.start[c]),
        "end": iso(candidates.end[c]),
        "weight": int(candidates.gain[c]),
    } | ({"direction": DIRECTIONS[int(candidates.direction[c])]} if request.directional else {})
