"""What a conflict graph is like, found without building it."""

from typing import NamedTuple

import numpy as np

from ttcsched.encoding.conflicts.clashes import edges, overlaps
from ttcsched.encoding.conflicts.nodes import nodes_of
from ttcsched.model.problem import Problem

_MOST_EDGES = 30_000_000


class Measures(NamedTuple):
    """Of the graph with a node for each window. Its cliques are those of the antennas."""

    nodes: int
    edges: int | None
    density: float | None
    mean_degree: float | None
    components: int | None
    """These four are left out where there are too many edges to count."""
    cliques: int
    mean_clique: float
    largest_clique: int


def measures(problem: Problem) -> Measures:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes = nodes_of(problem, range(len(problem.requests)), by_window=True)
    sizes, count = overlaps(problem, nodes)["antenna"].cliques.sizes, len(nodes.request)
    cliques = len(shared := sizes[sizes > 1]), float(shared.sum() / max(len(shared), 1)), int(sizes.max(initial=0))
    if (found := edges(problem, nodes, _MOST_EDGES)) is None:
        return Measures(count, None, None, None, None, *cliques)
    one, other = np.concatenate(list(found.values())).T
    components = (
        connected_components(coo_array((np.ones(len(one), bool), (one, other)), (count, count)), directed=False)[0]
        if count
        else 0
    )
    degree = 2 * len(one) / max(count, 1)
    return Measures(count, len(one), degree / max(count - 1, 1), degree, int(components), *cliques)
