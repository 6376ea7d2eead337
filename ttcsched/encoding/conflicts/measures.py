"""What a conflict graph is like, found without building it."""

from typing import NamedTuple

import numpy as np

from ttcsched.encoding.conflicts.clashes import edges, overlaps
from ttcsched.encoding.conflicts.nodes import nodes_of
from ttcsched.model.problem import Problem

_MOST_EDGES = 30_000_000


class Measures(NamedTuple):
    """The measures of the graph with a node for each window. Its cliques are those of the antennas."""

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
    count = len(nodes.request)
    sizes = overlaps(problem, nodes)["antenna"].cliques.sizes
    shared = sizes[sizes > 1]
    mean_clique = float(shared.sum() / max(len(shared), 1))
    known = Measures(count, None, None, None, None, len(shared), mean_clique, int(sizes.max(initial=0)))
    found = edges(problem, nodes, _MOST_EDGES)
    if found is None:
        return known
    one, other = np.concatenate(list(found.values())).T
    components = 0
    if count:
        adjacency = coo_array((np.ones(len(one), bool), (one, other)), (count, count))
        components, _ = connected_components(adjacency, directed=False)
    degree = 2 * len(one) / max(count, 1)
    density = degree / max(count - 1, 1)
    return known._replace(edges=len(one), density=density, mean_degree=degree, components=int(components))
