from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from cases import problem, random_problem, request

import ttcsched
from ttcsched.encoding import graph as graph_module
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.rows import component_labels
from ttcsched.model.arrays import groups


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
    assert sorted(graph_module.competition_graph(expand(made)).edges) == [(0, 1), (2, 3)]
    proofs = ttcsched.solve(made, work_limit=1).certificate.proofs
    assert sorted(proof.requests for proof in proofs) == [("A", "B"), ("C", "D"), ("E",)]


def test_a_graph_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(graph_module, "MAX_GRAPH_EDGES", 10)
    with pytest.raises(ttcsched.InputError, match="choose fewer requests"):
        ttcsched.conflict_graph(ttcsched.generate(satellites=9))


@pytest.mark.parametrize("seed", range(20))
def test_components_are_those_of_the_requests_that_share_rows(seed):
    random = np.random.default_rng(seed)
    owner, lo = np.sort(random.integers(0, 30, 40)), random.integers(0, 120, (40, 2))
    row_range = np.stack([lo, lo + random.integers(0, 3, (40, 2))], axis=2)
    graph = nx.empty_graph(30)
    graph.add_edges_from((owner[c], f"row {row}") for c in range(40) for use in row_range[c] for row in range(*use))
    expected = [sorted(each & set(range(30))) for each in nx.connected_components(graph)]
    assert [members.tolist() for _, members in groups(component_labels(owner, row_range, 30))] == sorted(expected)
