"""From an independent set of the conflict graph back to a valid schedule."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ttcsched.checking.check import require_valid
from ttcsched.construct.bookings import plannable
from ttcsched.construct.loop import serve_spares
from ttcsched.construct.openings import PartOptions
from ttcsched.construct.state import State
from ttcsched.kernels.chains.arrays import NEVER
from ttcsched.model.arrays import Array
from ttcsched.model.errors import InputError
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import utc

if TYPE_CHECKING:
    import networkx as nx

_KEEPING = 1e-3
"""When room is filled, a contact of the set gains this much more, so that it stays unless another is better."""


class _Node(NamedTuple):
    antennas: tuple[str, ...]
    start: int
    last_start: int
    end: int


def from_independent_set(problem: Problem, graph: "nx.Graph", nodes: Iterable[Hashable]) -> Schedule:
    """Return a valid schedule from some ``nodes`` of the problem's `conflict_graph`, no two of which are joined.

    The ``graph`` cannot see larger quotas, the maximum gap, the number of stations, bundles or money. So each request
    first keeps the best of its nodes that break no rule, and then takes whatever is better in the room that is left.

    >>> import networkx, ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> graph = ttcsched.conflict_graph(problem)
    >>> schedule = ttcsched.from_independent_set(problem, graph, networkx.maximal_independent_set(graph, seed=1))
    >>> ttcsched.check(problem, schedule)
    []
    """
    state = State(plannable(problem))
    chosen = _by_request(problem, graph, set(nodes))
    candidates = state.candidates
    for tier in state.tiers():
        for request in state.turns(tier):
            gain = np.where(_is_among(state, request, chosen[request]), candidates.gain[candidates.of(request)], NEVER)
            state.assign(request, state.richest_chain(request, gain + _KEEPING, forfeit=0), check=False)
    for tier in state.tiers():
        state.serve_elastic(lambda parts: _is_outside(state, parts, chosen), tier)
        for request in state.turns(tier):
            own = candidates.of(request)
            gain = candidates.gain[own].copy()
            gain[state.placed(request) - own.start] += _KEEPING
            forfeit = candidates.goal.contact[request] + _KEEPING / 2  # So a spare contact stays, but none is added.
            state.assign(request, state.richest_chain(request, gain, forfeit=forfeit), check=False)
    serve_spares(state)
    return require_valid(state.problem, state.schedule())


def _by_request(problem: Problem, graph: "nx.Graph", nodes: set[Hashable]) -> Mapping[int, list[_Node]]:
    """Return each request's nodes, once it is sure that they are an independent set of this problem's graph."""
    found = defaultdict[int, list[_Node]](list)
    for node in nodes:
        if node not in graph:
            raise InputError(f"the graph has no node {node!r}")
        described: dict[str, Any] = graph.nodes[node]
        if described.get("request") not in problem.request_index:
            raise InputError(f"node {node!r} is for no request of this problem; is the graph that of another?")
        joined = nodes.intersection(graph[node])
        if joined:
            other = joined.pop()
            reason = graph[node][other].get("reason", "an edge")
            raise InputError(f"nodes {node!r} and {other!r} are joined ({reason}), so this is no independent set")
        start = utc(described["start"])
        last_start = utc(described.get("last_start", described["start"]))
        antennas = _antennas(problem, described["antenna"])
        found[problem.request_index[described["request"]]].append(
            _Node(antennas, start, last_start, utc(described["end"]))
        )
    return found


def _antennas(problem: Problem, text: str) -> tuple[str, ...]:
    return (text,) if text in problem.scenario.antenna_index else tuple(text.split("+"))


def _is_among(state: State, request: int, nodes: list[_Node]) -> Array:
    """Return whether each of a request's candidates is locked, or is a contact that one of its nodes stands for."""
    candidates = state.candidates
    own = candidates.of(request)
    start = candidates.start[own]
    is_among = candidates.columns.locked[own].copy()
    for node in nodes:
        is_on_its_pools = (candidates.holds.pools[own] == candidates.resources.pools_of(node.antennas)).all(axis=1)
        is_in_time = (node.start <= start) & (start <= node.last_start) & (candidates.end[own] <= node.end)
        is_among |= is_on_its_pools & is_in_time
    return np.asarray(is_among)


def _is_outside(state: State, parts: PartOptions, chosen: Mapping[int, list[_Node]]) -> Array:
    """Return whether each of some possible parts lies outside all of its request's nodes, and so ranks last."""
    intervals = state.elastic.intervals
    index_of = state.problem.scenario.antenna_index
    nodes = chosen[int(intervals.span_request[parts.span[0]])]
    is_inside = np.zeros(len(parts.span), bool)
    for node in nodes:
        is_on_it = np.isin(intervals.spans.antennas[parts.span, 0], [index_of[name] for name in node.antennas])
        is_inside |= is_on_it & (node.start <= parts.start) & (parts.end <= node.end)
    return ~is_inside
