from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from cases import problem, request
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched.encoding import graph as graph_module
from ttcsched.encoding.competition import competition_graph
from ttcsched.encoding.conflicts.measures import measures
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.rows import Range, component_labels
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
        if not graph.has_edge(a, b):
            assert not reasons
        elif graph.edges[a, b]["reason"] == "quota":
            assert violations
        else:
            assert graph.edges[a, b]["reason"] in reasons


def test_requests_that_never_compete_are_solved_apart():
    windows = [("A", "S", 0, 10), ("B", "S", 5, 15), ("C", "S", 50, 60), ("D", "S", 55, 65), ("E", "T", 0, 60)]
    made = problem([request(name) for name in "ABCDE"], windows)
    assert sorted(competition_graph(expand(made)).edges) == [(0, 1), (2, 3)]
    proofs = ttcsched.solve(made, work_limit=1).certificate.proofs
    assert sorted(proof.requests for proof in proofs) == [("A", "B"), ("C", "D"), ("E",)]


def test_a_graph_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(graph_module, "MAX_GRAPH_EDGES", 10)
    with pytest.raises(ttcsched.InputError, match="choose fewer requests"):
        ttcsched.conflict_graph(ttcsched.generate(satellites=9))


@pytest.mark.parametrize("seed", range(20))
def test_components_are_those_of_the_requests_that_share_rows(seed):
    random = np.random.default_rng(seed)
    owner = np.sort(random.integers(0, 30, 40))
    lo = random.integers(0, 120, (40, 2))
    row_range = Range.table(lo=lo, hi=lo + random.integers(0, 3, (40, 2)))
    graph = nx.empty_graph(30)
    graph.add_edges_from((owner[c], f"row {row}") for c in range(40) for use in row_range[c] for row in range(*use))
    expected = [sorted(each & set(range(30))) for each in nx.connected_components(graph)]
    assert [members.tolist() for _, members in groups(component_labels(owner, row_range, 30))] == sorted(expected)


def contact_of(node, start=None, length_s=None):
    start = ttcsched.utc(node["start"]) if start is None else start
    end = ttcsched.utc(node["end"]) if length_s is None else start + length_s
    return ttcsched.Contact(request=node["request"], antennas=node["antenna"].split("+"), start=start, end=end)


@pytest.mark.parametrize("seed", seeds(10, 100))
def test_windows_are_joined_only_if_all_their_starts_are(seed):
    made = random_problem(seed, related=seed % 2 == 1, limited=seed % 3 == 0)
    names = [each.name for each in made.requests if not each.is_interval]
    starts, windows = (ttcsched.conflict_graph(made, names, by_window=each) for each in (False, True))

    def members(window):
        whole = contact_of(window)
        last = ttcsched.utc(window.get("last_start", window["start"]))
        same = (
            (n, contact_of(d))
            for n, d in starts.nodes(data=True)
            if all(d.get(key) == window.get(key) for key in ("request", "antenna", "direction"))
        )
        return [n for n, c in same if whole.start <= c.start <= last and c.duration_s == whole.end - last]

    own = {node: members(data) for node, data in windows.nodes(data=True)}
    assert set().union(*own.values()) == set(starts)
    assert all(a == b or starts.has_edge(a, b) for one, other in windows.edges for a in own[one] for b in own[other])


@pytest.mark.parametrize("seed", seeds(10, 100))
def test_nodes_and_a_states_candidates_lead_to_each_other(seed):
    state = ttcsched.State(random_problem(seed, 3, seed % 2, related=seed % 3 == 0))
    graph = state.conflict_graph()
    candidates = state.candidates
    for candidate, nodes in enumerate(graph.graph["nodes"]):
        (own,) = candidates.contacts(np.array([candidate]))
        assert all(candidate in graph.nodes[node]["candidates"] for node in nodes)
        assert any(contact_of(graph.nodes[node], own.start, own.duration_s) == own for node in nodes)


@pytest.mark.parametrize("seed", seeds(10, 100))
def test_cliques_and_measures_agree_with_the_graph(seed):
    made = random_problem(seed, 3, seed % 2)
    graph = ttcsched.conflict_graph(made, by_window=True)
    compact = ttcsched.conflict_graph(made, cliques=True)
    pairs = {
        frozenset(pair)
        for each in compact.graph["cliques"].values()
        for clique in each
        for pair in combinations(clique, 2)
    }
    fixed = {frozenset(edge) for edge in graph.edges if not any("last_start" in graph.nodes[node] for node in edge)}
    assert fixed <= pairs <= set(map(frozenset, graph.edges))
    found = measures(made)
    assert found.nodes == len(graph)
    assert found.edges == graph.number_of_edges()
    assert found.components == nx.number_connected_components(graph)
    assert found.density == pytest.approx(nx.density(graph))
    assert found.cliques == len(compact.graph["cliques"]["antenna"])


def test_the_limit_counts_each_edge_once_and_a_sliding_request_then_goes_by_window(monkeypatch):
    made = problem([request(placement="sliding", step_s=1), request("B")], [("A", "S", 0, 9), ("B", "S", 0, 9)])
    assert ttcsched.conflict_graph(made).number_of_edges() == 15
    monkeypatch.setattr(graph_module, "MAX_GRAPH_EDGES", 15)
    assert len(ttcsched.conflict_graph(made)) == 6
    monkeypatch.setattr(graph_module, "MAX_GRAPH_EDGES", 14)
    assert list(ttcsched.conflict_graph(made).edges(data="reason")) == [(0, 1, "antenna")]
    with pytest.raises(ttcsched.InputError, match="more than the limit of 14 edges"):
        ttcsched.conflict_graph(made, by_window=False)


def test_windows_that_could_clash_are_joined_only_when_that_is_asked():
    made = problem([request(min_duration_s=5), request("B", min_duration_s=5)], [("A", "S", 0, 12), ("B", "S", 0, 12)])
    assert [ttcsched.conflict_graph(made, possible=each).number_of_edges() for each in (False, True)] == [0, 1]


def test_the_windows_of_a_request_for_one_contact_exclude_each_other():
    graph = ttcsched.conflict_graph(problem([request()], [("A", "S", 0, 9), ("A", "T", 50, 59), ("A", "S", 90, 99)]))
    assert [reason for *_, reason in graph.edges(data="reason")] == ["quota"] * 3


@pytest.mark.parametrize(("by_window", "nodes"), [(None, 3), (True, 1)])
def test_a_graph_says_which_form_it_has(by_window, nodes):
    made = problem([request(placement="sliding", step_s=5)], [("A", "S", 0, 15)])
    graph = ttcsched.conflict_graph(made, by_window=by_window)
    assert len(graph) == nodes
    assert graph.graph["by_window"] is bool(by_window)
