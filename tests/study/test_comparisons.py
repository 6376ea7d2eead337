"""The tables that compare scenarios: which start helps, and how gaps go with the conflict graph."""

import networkx as nx
import numpy as np
import pytest

import ttcsched
from ttcsched.study.graphs import graph_table
from ttcsched.study.warm_start import _effects


def test_a_start_is_compared_with_the_same_solver_without_one():
    over_time = {"none": (0.5, 0.5), "fifo": (0.1, 0.6), "SCIP: none": (0.9, 0.9), "SCIP: fifo": (0.9, 0.7)}
    runs = {name: {"a": np.array([a, 0, 1]), "b": np.array([b, 0, 0])} for name, (a, b) in over_time.items()}
    rows = {row[0]: row for row in _effects(runs)}
    assert (rows["CP-SAT: fifo"][3].split()[0], *rows["CP-SAT: fifo"][4:6]) == ("-15.0", 1, 1)
    assert (rows["SCIP: fifo"][3].split()[0], *rows["SCIP: fifo"][4:6]) == ("-10.0", 1, 0)
    assert rows["SCIP: none"][3:6] + rows["SCIP: none"][7:] == ["", "", "", "50"]


def test_the_measures_of_a_study_are_those_of_networkx():
    made = ttcsched.generate(30, family="crowded")
    graph = ttcsched.conflict_graph(made, by_window=True)
    found = dict(zip(*graph_table({"s": made}), strict=True))
    assert found["nodes"] == len(graph)
    assert found["edges"] == graph.number_of_edges()
    assert found["density"] == pytest.approx(nx.density(graph))
    assert found["components"] == nx.number_connected_components(graph)
