"""The files that lead back from an export: the key to its variables, and the graph's cliques."""

import csv
from itertools import combinations

import ttcsched
from ttcsched.model.times import iso


def test_the_key_turns_the_start_solution_into_its_contacts(small):
    made = ttcsched.read_problem(small)
    schedule = ttcsched.construct_schedule(made, "hybrid").schedule
    ttcsched.export(made, schedule, small, ["mps", "cp-sat"])
    lines = [line.split() for line in (small / "start-gurobi.mst").read_text().splitlines() if line[0] != "#"]
    taken = {name for name, value in lines if float(value) == 1}
    rows = [row for row in csv.DictReader((small / "variables.csv").open()) if row["variable"] in taken]
    assert len(rows) == len(schedule)
    for contact in schedule:
        own = [row for row in rows if row["request"] == contact.request]
        assert any(row["start"] <= iso(contact.start) and iso(contact.end) <= row["end"] for row in own)
    names = {each.name for each in ttcsched.encode(made).model.proto.variables}
    assert {row["variable"] for row in csv.DictReader((small / "variables-cp-sat.csv").open())} <= names


def test_the_exported_cliques_have_the_edges_of_the_graph(tmp_path):
    made = ttcsched.generate(30, family="crowded")
    ttcsched.export(made, ttcsched.Schedule([]), tmp_path, ["cliques"])
    members = {}
    for kind, *numbers in map(str.split, (tmp_path / "conflicts.cliques").read_text().splitlines()):
        if kind == "q":
            node, first, last = map(int, numbers)
            for clique in range(first, last + 1):
                members.setdefault(clique, set()).add(node - 1)
    pairs = {pair for nodes in members.values() for pair in combinations(sorted(nodes), 2)}
    assert pairs == {tuple(sorted(edge)) for edge in ttcsched.conflict_graph(made, by_window=True).edges}
