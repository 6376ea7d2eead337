"""The greedy heuristic for a weighted independent set, on the conflict graph."""

import numpy as np

from ttcsched.construct.loop import serve_spares
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array


def min_degree(state: State) -> None:
    """Of all that is left of the conflict graph, take the node with the most weight for its neighbours and itself.

    It goes tier by tier, and chooses among all requests at once, where the other heuristics take them in turn.
    A node is left out if its request can no longer use it.
    """
    graph = state.conflict_graph()
    problem = state.problem
    neighbours = [np.fromiter(others, np.int64, len(others)) for _, others in graph.adjacency()]
    owner = np.array([problem.request_index[name] for _, name in graph.nodes(data="request")], np.int64)
    weight = np.array([weight for _, weight in graph.nodes(data="weight")], np.float64)
    degree = np.array([len(others) for others in neighbours])
    is_left = np.ones(len(graph), np.bool_)

    def remove(nodes: Array) -> None:
        for node in nodes[is_left[nodes]]:
            degree[neighbours[node]] -= 1
        is_left[nodes] = False

    for tier in state.tiers():
        nodes = np.flatnonzero(np.isin(owner, [at for at in state.requests() if problem.requests[at].tier == tier]))
        while len(nodes := nodes[is_left[nodes]]):
            node = int(nodes[np.argmax(weight[nodes] / (degree[nodes] + 1))])
            request = int(owner[node])
            usable = np.intersect1d(graph.nodes[node]["candidates"], state.options(request))
            if len(usable):
                state.place(usable[0], check=False)
                remove(neighbours[node])
            if not state.quotas_left(request).any():
                remove(np.flatnonzero(owner == request))
            elif len(usable) <= 1:
                remove(np.array([node]))
        for request in state.turns(tier):  # Links and gaps can have opened what was left out.
            while len(options := state.options(request)):
                state.place(options[0], check=False)
        state.serve_elastic(lambda parts: state.elastic.demand(parts) / (parts.end - parts.start), tier)
    serve_spares(state)
