"""The NetworkX encodings: the conflict graph of candidates, and the small graph of competing requests."""

from collections.abc import Iterable
from itertools import pairwise

import networkx as nx
import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.related.links import follows, inherited_ends, lags_s
from ttcsched.model.arrays import Array, groups, overlapping, spread, take
from ttcsched.model.errors import InputError, unknown
from ttcsched.model.limits import MAX_GRAPH_EDGES
from ttcsched.model.problem import Problem
from ttcsched.model.times import FOREVER, iso
from ttcsched.model.windows import DIRECTIONS

_CLOSEST_RIVALS = 10


def conflict_graph(problem: Problem, requests: Iterable[str] | None = None) -> nx.Graph:
    """The candidates of these requests (by default all), joined where two cannot both be scheduled.

    A node has ``request``, ``satellite``, ``antenna`` (``A+B`` for two stations at once), ``start``, ``end``,
    ``weight`` (its value, in whole units) and, where it counts, ``direction``. An edge's ``reason`` is ``antenna``
    (rule 5), ``satellite`` (rule 6), ``gap`` (the minimum of rule 4) or ``lag``: one contact must come ``after`` a
    request for a single contact, and the other is not within its lags.

    Quotas, the maximum gap, the number of stations, bundles and other lags are not pairwise, so an independent set
    need not be a valid schedule. Every valid schedule is an independent set.

    >>> import ttcsched
    >>> graph = ttcsched.conflict_graph(ttcsched.generate(satellites=5), ["R1", "R2"])
    >>> {reason for _, _, reason in graph.edges(data="reason")} <= {"antenna", "satellite", "gap"}
    True
    """
    names = list(problem.request_index if requests is None else requests)
    for name in names:
        if name not in problem.request_index:
            raise InputError(unknown("request", name, problem.request_index))
        if problem.request(name).tracked:
            kind = "elastic" if problem.request(name).elastic else "handed over"
            raise InputError(f"{name} is {kind}, so it has no finite set of candidates to make a conflict graph of")
    candidates = expand(problem, pooled=False)
    nodes = np.flatnonzero(np.isin(candidates.request, [problem.request_index[name] for name in names]))
    request, start, end = candidates.request[nodes], candidates.start[nodes], candidates.end[nodes]
    min_gap_s = np.array([each.min_gap_s for each in problem.requests])[request]
    owner, *holds = take(candidates.holds, nodes).flat()
    clashes: dict[str, _Overlaps | _Lags] = {
        "lag": _Lags(candidates, nodes),
        "gap": _Overlaps(request, start, end + min_gap_s),
        "satellite": _Overlaps(candidates.satellite_of[request], start, end),
        "antenna": _Overlaps(holds[0], holds[1], holds[2], owner),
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
    """Each request, joined to its closest rivals and by its links. A ``weight`` says how often two compete."""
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
    problem, heaviest = candidates.problem, int(weight.max(initial=1))
    links = [*problem.leaders.items(), *(pair for members in problem.bundles.values() for pair in pairwise(members))]
    graph.add_edges_from((link for link in links if set(link) <= graph.nodes.keys()), weight=heaviest)
    return graph


class _Overlaps:
    """The pairs of intervals that overlap on one resource, counted before they are listed."""

    def __init__(self, resource: Array, start: Array, end: Array, node: Array | None = None) -> None:
        """By default, the nth interval is the nth node's."""
        shift = resource.astype(np.int64) * FOREVER
        self._order = np.argsort(shift + start, kind="stable")
        until = np.searchsorted((shift + start)[self._order], (shift + end)[self._order])
        self._later = until - np.arange(len(resource)) - 1
        self._order, self.count = self._order if node is None else node[self._order], int(self._later.sum())

    def pairs(self) -> Iterable[tuple[int, int]]:
        first, nth = spread(self._later)
        return zip(self._order[first].tolist(), self._order[first + 1 + nth].tolist(), strict=True)


class _Lags:
    """The pairs of a follower's and a leader's candidates outside the lags, where the leader has one contact."""

    def __init__(self, candidates: Candidates, nodes: Array) -> None:
        problem, self._links = candidates.problem, []
        request, self._start, self._end = candidates.request[nodes], candidates.start[nodes], candidates.end[nodes]
        for follower, leader in problem.leaders.items():
            if candidates.chains.most[leader] == 1:
                own = np.flatnonzero((request == follower) & ~candidates.columns.locked[nodes])
                own = own[~follows(problem.requests[follower], self._start[own], inherited_ends(problem, leader))]
                self._links.append((own, np.flatnonzero(request == leader), *lags_s(problem.requests[follower])))
        self.count = 0
        for own, theirs, least_s, most_s in self._links:
            start, end = self._start[own], self._end[theirs]
            self.count += len(own) * len(theirs) - int(
                overlapping(start - most_s, start - least_s + 1, end, end + 1).sum()
            )

    def pairs(self) -> Iterable[tuple[int, int]]:
        for own, theirs, least_s, most_s in self._links:
            for node in own.tolist():
                lag_s = self._start[node] - self._end[theirs]
                yield from ((node, other) for other in theirs[(lag_s < least_s) | (lag_s > most_s)].tolist())


def _describe(candidates: Candidates, c: int) -> dict[str, object]:
    request = candidates.problem.requests[candidates.request[c]]
    return {
        "request": request.name,
        "satellite": request.satellite,
        "antenna": "+".join(
            sorted(candidates.resources.names(pool)[0] for pool in candidates.holds.pools[c] if pool >= 0)
        ),
        "start": iso(candidates.start[c]),
        "end": iso(candidates.end[c]),
        "weight": int(candidates.gain[c]),
    } | ({"direction": DIRECTIONS[int(candidates.direction[c])]} if request.directional else {})
