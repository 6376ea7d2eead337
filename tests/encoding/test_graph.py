from itertools import combinations

import networkx as nx
import pytest
from cases import problem, random_problem, request

import ttcsched
from ttcsched.encoding import graph as graph_module
from ttcsched.kernels.expansion import expand


@pytest.mark.parametrize("seed", range(40))
def test_edges_are_the_pairs_that_the_checker_refuses(seed):
    made = random_problem(seed)
    graph = ttcsched.conflict_graph(made)
    contacts = {
        node: ttcsched.Contact(
            request=d["request"], antennas=d["antenna"], start=ttcsched.utc(d["start"]), end=ttcsched.utc(d["end"])
        )
        for node, d in graph.nodes(data=True)
    }
    for a, b in combinations(graph, 2):
        violations = ttcsched.check(made, ttcsched.Schedule([contacts[a], contacts[b]]))
        reasons = {v.rule.removeprefix("min-") for v in violations if len(v.contacts) == 2} & {
            "antenna",
            "satellite",
            "gap",
        }
        assert graph.edges[a, b]["reason"] in reasons if graph.has_edge(a, b) else not reasons


def test_requests_that_never_compete_are_solved_apart():
    windows = [("A", "S", 0, 10), ("B", "S", 5, 15), ("C", "S", 50, 60), ("D", "S", 55, 65), ("E", "T", 0, 60)]
    made = problem([request(name) for name in "ABCDE"], windows)
    components = nx.connected_components(graph_module.competition_graph(expand(made)))
    assert sorted(map(sorted, components)) == [[0, 1], [2, 3], [4]]
    proofs = ttcsched.solve(made, work_limit=1).certificate.proofs
    assert sorted(proof.requests for proof in proofs) == [("A", "B"), ("C", "D"), ("E",)]


def test_a_graph_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(graph_module, "MAX_GRAPH_EDGES", 10)
    with pytest.raises(ttcsched.InputError, match="choose fewer requests"):
        ttcsched.conflict_graph(ttcsched.generate(satellites=9))
