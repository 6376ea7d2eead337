"""Worked cases in which each heuristic chooses differently from the others."""

import numpy as np
import pytest
from cases import contact, problem, request
from random_problems import random_problem

import ttcsched
from ttcsched import State
from ttcsched.construct.registry import HEURISTICS
from ttcsched.kernels.expansion import expand
from ttcsched.model.errors import HeuristicError

FROM_THE_PAPER = [name for name in HEURISTICS if name != "priced"]


def starts(made, heuristic, name="A"):
    return [c.start for c in ttcsched.construct_schedule(made, heuristic).schedule if c.request == name]


def choices(made, heuristics=FROM_THE_PAPER):
    return {heuristic: starts(made, heuristic) for heuristic in heuristics}


def test_the_four_classical_heuristics_each_take_another_window():
    """A's windows: the first; one with a single, rich rival; the shortest; and one with two poor rivals."""
    own = [("A", "S", 0, 10), ("A", "S", 100, 110), ("A", "S", 200, 205), ("A", "S", 300, 310)]
    rivals = {"B": (8, 0), "C": (8, 0), "D": (9, 100), "E": (8, 200), "F": (8, 200), "G": (1, 300), "H": (1, 300)}
    made = problem(
        [request(priority=10), *(request(name, priority=priority) for name, (priority, _) in rivals.items())],
        own + [(name, "S", at, at + 10) for name, (_, at) in rivals.items()],
    )
    assert choices(made, FROM_THE_PAPER[:4]) == {
        "fifo": [0],
        "min-conflict": [100],
        "min-flexibility": [200],
        "max-value": [300],
    }


def three_chains(*more):
    """A wants three contacts. It has a dead end at 0, and full chains from 200 and from 400. B wants 220."""
    own = [("A", "S", at, at + 10) for at in (0, 20, 22, 200, 220, 240, 400, 420, 440)]
    requests = [request(priority=9, contacts=3, max_gap_s=15), request("B", priority=5), request("C"), *more]
    return requests, [*own, ("B", "S", 220, 230), ("C", "S", 420, 430)]


def test_set_heuristics_see_past_a_dead_end_and_valued_set_spares_the_richer_rival():
    made = problem(*three_chains())
    assert choices(made, ["fifo", "max-value", "first-set", "hybrid", "valued-set"]) == {
        "fifo": [0, 20],
        "max-value": [0, 20],
        "first-set": [200, 220, 240],
        "hybrid": [200, 220, 240],
        "valued-set": [400, 420, 440],
    }


def test_the_hybrid_takes_first_set_for_one_request_and_max_value_for_another():
    requests, windows = three_chains(request("D", priority=8), request("E"))
    made = problem(requests, [*windows, ("D", "T", 0, 10), ("D", "T", 50, 60), ("E", "T", 0, 10)])
    plans = {heuristic: (starts(made, heuristic), starts(made, heuristic, "D")) for heuristic in FROM_THE_PAPER}
    assert plans.pop("hybrid") == ([200, 220, 240], [50])
    assert plans.pop("first-set") == ([200, 220, 240], [0])
    assert all(chain != [200, 220, 240] for chain, _ in plans.values())


def test_priced_lets_two_lesser_requests_outbid_a_greater():
    made = problem(
        [request(priority=3), request("B", priority=2), request("C", priority=2)],
        [("A", "S", 0, 20), ("B", "S", 0, 10), ("C", "S", 10, 20)],
    )
    assert choices(made, HEURISTICS) == {heuristic: [0] for heuristic in FROM_THE_PAPER} | {"priced": []}


def test_task_priorities_decide_which_direction_goes_first():
    windows = [("A", "S", 0, 10, "ascending"), ("A", "S", 100, 110, "descending")]
    for priorities, expected in (((2, 1), [0]), ((1, 2), [100])):
        asked = request(ascending=1, descending=1, max_gap_s=10, task_priorities=priorities)
        assert starts(problem([asked], windows), "fifo") == expected


def test_first_set_does_not_enumerate_subsets():
    asked = request(orbit="high", step_s=1, contacts=12, min_gap_s=50, max_gap_s=80, min_stations=3)
    made = problem([asked], [("A", site, 0, 1000) for site in "STU"], antennas=["S1", "T1", "U1"])
    assert starts(made, "first-set") == list(range(0, 12 * 55, 55))


def test_first_set_keeps_out_of_its_own_way():
    made = problem([request(orbit="high", step_s=1, contacts=4)], [("A", "S", 0, 110)], turnaround_s=30)
    assert starts(made, "first-set") == [0, 35, 70, 105]


@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_heuristics_are_deterministic(heuristic):
    made = ttcsched.generate(satellites=20)
    first, second = (ttcsched.construct_schedule(made, heuristic).schedule for _ in range(2))
    assert first == second


@pytest.mark.parametrize("seed", range(60))
def test_min_conflict_counts_are_degrees_among_the_remaining_windows(seed):
    made = random_problem(seed, counted=4)
    graph = ttcsched.conflict_graph(made)
    state = State(expand(made, pooled=False))
    graph.remove_edges_from([(a, b) for a, b, reason in graph.edges(data="reason") if reason == "quota"])
    assert len(graph) == len(state.candidates)
    for nth, index in enumerate(state.requests()):
        remaining = graph.subgraph(np.concatenate([state.free(r) for r in state.requests()[nth:]]).tolist())
        free = state.free(index)
        assert state.rivals.conflicts(index, free).tolist() == [remaining.degree[c] for c in free.tolist()]
        state.assign(index, state.best_chain(index))


def test_a_users_heuristic_may_fill_the_state_or_return_a_schedule():
    made = problem([request()], [("A", "S", 0, 10), ("A", "S", 50, 60)])
    assert starts(made, lambda state: state.place(state.options(0)[-1])) == [50]
    assert starts(made, lambda state: ttcsched.Schedule([contact("A", "S1", 0, 10)])) == [0]
    with pytest.raises(HeuristicError, match="not valid"):
        starts(made, lambda state: ttcsched.Schedule([contact("A", "S1", 1, 10)]))


def test_a_heuristic_that_writes_to_the_columns_cannot_corrupt_the_bound():
    def careless(state):
        state.candidates.gain[:] = 0

    assert ttcsched.solve(problem([request()], [("A", "S", 0, 10)]), heuristic=careless).bound == 1


@pytest.mark.parametrize("heuristic", ["first-set", "hybrid", "valued-set"])
def test_a_set_heuristic_says_that_it_cannot_apply_to_elastic_requests(heuristic):
    with pytest.raises(ttcsched.InputError, match=f"{heuristic} .* cannot apply to elastic requests"):
        starts(problem([request(min_duration_s=3)], [("A", "S", 0, 10)]), heuristic)
