"""The small NetworkX graph of competing requests, from which neighbourhoods are grown."""

from collections.abc import Iterator
from itertools import pairwise

import networkx as nx
import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array, groups

_CLOSEST_RIVALS = 10


def competition_graph(candidates: Candidates) -> nx.Graph:
    """Join each request to its closest rivals and to those that it is linked with. A ``weight`` says how closely."""
    problem = candidates.problem
    size = len(problem.requests)
    one, other = np.concatenate(list(_meetings(candidates)), axis=1).astype(np.int64)
    keys = (np.minimum(one, other) * size + np.maximum(one, other))[one != other]
    pairs, weight = np.unique(keys, return_counts=True)
    lower, higher = np.divmod(pairs, size)
    edges = np.column_stack([lower, higher, weight])

    graph = nx.Graph()
    graph.add_nodes_from(candidates.requests.tolist())
    for end in (lower, higher):
        for _, members in groups(end):
            closest = members[np.argsort(-weight[members], kind="stable")[:_CLOSEST_RIVALS]]
            graph.add_weighted_edges_from(edges[closest].tolist())
    links = [*problem.leaders.items(), *(pair for members in problem.bundles.values() for pair in pairwise(members))]
    graph.add_edges_from((link for link in links if set(link) <= graph.nodes.keys()), weight=int(weight.max(initial=1)))
    return graph


def _meetings(candidates: Candidates) -> Iterator[Array]:
    """Yield the requests of some pairs of candidates that share a row, as arrays of two rows.

    Each candidate is tried against two earlier ones: the last to begin, and the one that reaches furthest.
    """
    for rows in candidates.row_range.T:
        lo = rows["lo"]
        hi = rows["hi"]
        order = np.flatnonzero(lo < hi)
        order = order[np.argsort(lo[order], kind="stable")]
        reach = np.maximum.accumulate(hi[order])
        furthest = order[np.maximum.accumulate(np.where(hi[order] == reach, np.arange(len(order)), 0))]
        later = order[1:]
        for earlier in (furthest[:-1], order[:-1]):
            meet = hi[earlier] > lo[later]
            yield candidates.request[np.stack([earlier[meet], later[meet]])]
