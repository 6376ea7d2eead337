"""The conflict graph in NetworkX."""

from collections.abc import Iterable, Iterator

import networkx as nx
import numpy as np

from ttcsched.encoding.conflicts.clashes import edges, overlaps
from ttcsched.encoding.conflicts.nodes import Nodes, nodes_of
from ttcsched.kernels.arcs import usable_arcs
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.resources import NO_RESOURCE, Resources
from ttcsched.model.arrays import Array, groups, iso_times
from ttcsched.model.ceilings import MAX_GRAPH_EDGES
from ttcsched.model.errors import InputError, unknown
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.windows import DIRECTIONS

_MOST_STARTS = 200_000
"""With more starts than this, a node for each is not even tried unless it is asked for."""


def conflict_graph(
    problem: Problem,
    requests: Iterable[str] | None = None,
    *,
    by_window: bool | None = None,
    possible: bool = False,
    cliques: bool = False,
) -> nx.Graph:
    """Return the contacts that these requests (by default all) could get, joined where two exclude each other.

    A node has ``request``, ``satellite``, ``antenna`` (``A+B`` for several), ``start``, ``end``, ``weight`` (its value,
    in whole units) and, where it counts, ``direction``. An edge's ``reason`` is ``antenna`` (rule 5), ``satellite``
    (rule 6), ``gap`` (the minimum of rule 4), ``quota`` (both would count against a quota of one), ``limit`` (or a
    limit of one) or ``lag`` (after a leader that asks for one contact).

    ``by_window`` gives a sliding request one node for each window, in place of one for each start. By default that is
    done only where a node for each start would pass a limit, and ``graph.graph["by_window"]`` says which form it has.
    Elastic requests and those with handovers always have such nodes. They also have ``last_start``, and two are joined
    only if they clash wherever their contacts lie. With ``possible``, they are joined if they can clash at all, and a
    valid schedule need not be an independent set.

    With ``cliques`` the graph has no edges, and so no limit on them. ``graph.graph["cliques"]`` then has a sequence of
    lists of nodes for each reason but ``lag``. Of each list a schedule can have one at most.

    Every valid schedule is an independent set. An independent set need not be valid, since larger quotas and limits,
    the maximum gap, the number of stations and bundles are not pairwise.

    >>> import ttcsched
    >>> graph = ttcsched.conflict_graph(ttcsched.generate(satellites=10))
    >>> {reason for _, _, reason in graph.edges(data="reason")} <= {"antenna", "satellite", "gap", "quota"}
    True
    """
    names = list(problem.request_index if requests is None else requests)
    for name in names:
        if name not in problem.request_index:
            raise InputError(unknown("request", name, problem.request_index))
    chosen = [problem.request_index[name] for name in names]
    forms = _forms(problem, chosen, cliques) if by_window is None else [by_window]
    for is_by_window in forms:
        nodes = nodes_of(problem, chosen, is_by_window)
        held = nodes._replace(last_start=nodes.start, first_end=nodes.end) if possible else nodes
        if cliques:
            graph = _graph(problem, nodes, {}, is_by_window)
            graph.graph["cliques"] = {reason: each.cliques for reason, each in overlaps(problem, held).items()}
            return graph
        found = edges(problem, held, MAX_GRAPH_EDGES)
        if found is not None:
            return _graph(problem, nodes, found, is_by_window)
    raise _too_many()


def graph_over(candidates: Candidates) -> nx.Graph:
    """Return the graph by window, in which each node has its ``candidates``. ``graph.graph["nodes"]`` leads back.

    A candidate is on a pool, so it has a node for each antenna of that. An interval request's nodes have none.
    """
    problem = candidates.problem
    nodes = nodes_of(problem, range(len(problem.requests)), by_window=True)
    found = edges(problem, nodes, MAX_GRAPH_EDGES)
    if found is None:
        raise _too_many()
    graph = _graph(problem, nodes, found, by_window=True)
    nodes_of_candidate: list[list[int]] = [[] for _ in range(len(candidates))]
    for node, own in _candidates_of(nodes, candidates):
        graph.nodes[node]["candidates"] = own
        for candidate in own.tolist():
            nodes_of_candidate[candidate].append(node)
    graph.graph["nodes"] = nodes_of_candidate
    return graph


def _candidates_of(nodes: Nodes, candidates: Candidates) -> Iterator[tuple[int, Array]]:
    """Yield each node with the candidates that start in its window and have its pools, direction and length."""
    pools = _pools_of(nodes, candidates)
    for request, members in groups(nodes.request):
        own = candidates.of(request)
        firsts = own.start + np.searchsorted(candidates.start[own], nodes.start[members])
        after_lasts = own.start + np.searchsorted(candidates.start[own], nodes.last_start[members], side="right")
        for node, first, after_last in zip(members.tolist(), firsts, after_lasts, strict=True):
            near = np.arange(first, after_last)
            is_same = (candidates.holds.pools[near] == pools[node]).all(axis=1)
            is_same &= candidates.direction[near] == nodes.direction[node]
            is_same &= candidates.end[near] - candidates.start[near] == nodes.first_end[node] - nodes.start[node]
            yield node, near[is_same]


def _pools_of(nodes: Nodes, candidates: Candidates) -> Array:
    """Return the pools of each node's antennas, in order and padded as those of a candidate are."""
    resources = candidates.resources
    padding = len(resources.all)  # This sorts last.
    pool_of = [resources.holding[antenna,] for antenna in range(len(candidates.problem.scenario.antennas))]
    pools = np.sort(np.array([*pool_of, padding])[nodes.antennas], axis=1)[:, : resources.at_once]
    return np.where(pools == padding, NO_RESOURCE, pools)


def _forms(problem: Problem, requests: list[int], cliques: bool) -> list[bool]:
    """Return whether to go by window, for each try."""
    enumerated = sorted(set(requests) & set(problem.requests_with(Rule.ENUMERATED)))
    sliding = [index for index in enumerated if problem.requests[index].sliding]
    starts = usable_arcs(problem, Resources(problem, pooled=False), sliding).start_count.sum()
    return [False, True] if 0 < starts <= _MOST_STARTS and not cliques else [True]


def _too_many() -> InputError:
    return InputError(
        f"the conflict graph would have more than the limit of {MAX_GRAPH_EDGES:,} edges; "
        "choose fewer requests, or ask for its cliques"
    )


def _graph(problem: Problem, nodes: Nodes, found: dict[str, Array], by_window: bool) -> nx.Graph:
    graph = nx.Graph(by_window=by_window)
    graph.add_nodes_from(enumerate(_attributes(problem, nodes)))
    for reason, pairs in found.items():
        graph.add_edges_from(zip(*pairs.T.tolist(), strict=True), reason=reason)
    return graph


def _attributes(problem: Problem, nodes: Nodes) -> Iterator[dict[str, object]]:
    names = [antenna.name for antenna in problem.scenario.antennas]
    starts = iso_times(nodes.start)
    last_starts = iso_times(nodes.last_start)
    ends = iso_times(nodes.end)
    for node, antennas in enumerate(nodes.antennas.tolist()):
        request = problem.requests[nodes.request[node]]
        found: dict[str, object] = {
            "request": request.name,
            "satellite": request.satellite,
            "antenna": "+".join(sorted(names[each] for each in antennas if each >= 0)),
            "start": starts[node],
            "end": ends[node],
            "weight": int(nodes.weight[node]),
        }
        if request.directional:
            found["direction"] = DIRECTIONS[int(nodes.direction[node])]
        if last_starts[node] != starts[node]:
            found["last_start"] = last_starts[node]
        yield found
