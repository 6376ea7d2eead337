import heapq

import numpy as np

from ttcsched.construct.loop import serve_spares
from ttcsched.construct.state import State


def min_degree(state: State) -> None:
    """Of all that is left of the conflict graph, take the node with the most weight for its neighbours and itself.

    This is GWMIN (Sakai, Togasaki and Yamazaki, 2003), tier by tier. It chooses among all requests at once, where the
    other rules take them in turn. A node is left out if its request can no longer use it.
    """
    graph, requests = state.conflict_graph(), state.problem.requests
    degree, own = dict(graph.degree), dict[int, set[int]]()
    for node, name in graph.nodes(data="request"):
        own.setdefault(state.problem.request_index[name], set()).add(node)

    def key(node: int) -> tuple[float, int]:
        return -graph.nodes[node]["weight"] / (degree[node] + 1), node

    def remove(nodes: set[int]) -> set[int]:
        """Returns the nodes that have lost a neighbour."""
        touched = set()
        for node in nodes & degree.keys():
            del degree[node]
            for other in graph[node].keys() & degree.keys():
                degree[other] -= 1
                touched.add(other)
        return touched & degree.keys()

    for tier in state.tiers():
        is_open = {node for at in state.requests() if requests[at].tier == tier for node in own.get(at, ())}
        heap = sorted(map(key, is_open & degree.keys()))
        while heap:
            if (node := heapq.heappop(heap)[1]) not in degree:
                continue
            request, gone = state.problem.request_index[graph.nodes[node]["request"]], {node}
            if len(usable := np.intersect1d(graph.nodes[node]["candidates"], state.options(request))):
                state.place(usable[0])
                gone = set(graph[node]) | (set() if len(usable) > 1 else {node})
                gone |= set() if state.quotas_left(request).any() else own[request]
            for other in (remove(gone) | ({node} & degree.keys())) & is_open:
                heapq.heappush(heap, key(other))
        for request in state.turns(tier):  # Links and gaps can have opened what was left out.
            while len(options := state.options(request)):
                state.place(options[0])
        state.serve_elastic(lambda parts: state.elastic.demand(parts) / (parts.end - parts.start), tier)
    serve_spares(state)
