"""How strong the models are, and what tightening keeps. Their optima are compared with brute force elsewhere."""

from dataclasses import replace

import pytest
from cases import contact, problem, request
from ortools.sat.python import cp_model
from random_problems import random_problem
from scipy.optimize import linprog
from scipy.sparse import dok_array
from seeding import seeds

import ttcsched
from ttcsched import Schedule
from ttcsched.encoding.mip import Mip
from ttcsched.repair.exact import encoded


def relaxed(made):
    mip = Mip(encoded(made, None, "linear", False))
    rows = [(sign, row) for row in mip.rows for sign in {"<=": [1], ">=": [-1], "=": [1, -1]}[row.sense]]
    matrix = dok_array((len(rows), len(mip.columns)))
    for number, (sign, row) in enumerate(rows):
        for index, weight in row.terms.items():
            matrix[number, index] = sign * weight
    costs = [-mip.gains.get(i, 0) for i in range(len(mip.columns))]
    ranges = [(c.least, c.most) for c in mip.columns]
    return -linprog(costs, matrix, [sign * row.limit for sign, row in rows], bounds=ranges).fun


@pytest.fixture(scope="module")
def crowded():
    made = ttcsched.generate(satellites=30)
    scenario = replace(made.scenario, antennas=[a for a in made.scenario.antennas if a.name in ("Kashi-1", "Sanya-1")])
    return ttcsched.Problem([each for each in made.requests if each.orbit == "low"], scenario)


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.long
def test_the_relaxation_of_the_mip_is_close_to_our_bound(crowded, elastic):
    downlink = {"duration_s": 3000, "min_duration_s": 600, "min_part_s": 180}
    if elastic:
        crowded = ttcsched.Problem([request(r.satellite, **downlink) for r in crowded.requests], crowded.scenario)
    result = ttcsched.solve(crowded, work_limit=0.3, without=["close"])
    assert result.value - 1e-9 <= relaxed(crowded) <= result.bound * (1.04 if elastic else 1.005)


class Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, encoding):
        super().__init__()
        self.encoding = encoding
        self.found = set()

    def on_solution_callback(self):
        self.found.add(Schedule(self.encoding.contacts(list(self.response_proto.solution))))


def optimal_schedules(encoding):
    solver = cp_model.CpSolver()
    collector = Collector(encoding)
    objective = encoding.model.proto.objective
    solver.parameters.num_workers = 1
    solver.solve(encoding.model)
    terms = [encoding.model.get_int_var_from_proto_index(index) for index in objective.vars]
    encoding.model.add(
        cp_model.LinearExpr.weighted_sum(terms, list(objective.coeffs)) == -round(solver.objective_value)
    )
    encoding.model.clear_objective()
    solver.parameters.enumerate_all_solutions = True
    solver.solve(encoding.model, collector)
    return collector.found


@pytest.mark.parametrize("seed", seeds(3, 200, first=5000))
def test_tightening_keeps_every_optimal_schedule(seed):
    made = random_problem(seed)
    best = ttcsched.solve(made, work_limit=1, workers=1).schedule
    plain, tightened = (optimal_schedules(ttcsched.encode(made, best, booleans=True, tighten=t)) for t in (False, True))
    assert plain == tightened != set()


@pytest.mark.long
def test_tightening_drops_candidates_only_against_a_hint():
    made = problem([request(priority=9), request("B")], [("A", "S", 0, 9), ("B", "S", 0, 9), ("B", "T", 0, 9)])
    best = Schedule([contact("A", "S1", 0, 9), contact("B", "T1", 0, 9)])
    assert [len(ttcsched.encode(made, hint, tighten=True).choices("B")) for hint in (None, Schedule())] == [2, 2]
    assert best in optimal_schedules(ttcsched.encode(made, best, tighten=True))


@pytest.mark.long
def test_a_proof_that_rests_on_the_prices_is_credited_to_them(crowded):
    result = ttcsched.solve(crowded, method="cp-sat-tightened", heuristic="fifo", work_limit=4)
    verified = float(ttcsched.verify(crowded, result.certificate).bound)
    assert result.status == "optimal"
    assert result.bound_source == ("lagrangian" if verified == result.value else "cp-sat")
    pair = problem([request(n) for n in "AB"], [("A", "S", 0, 20), ("B", "S", 10, 30)])
    assert ttcsched.solve(pair, method="cp-sat-tightened", work_limit=1).bound_source == "lagrangian"


@pytest.mark.long
def test_cp_sat_alone_improves_any_start(crowded):
    result = ttcsched.solve(crowded, heuristic="fifo", work_limit=4, without=["beliefs", "anneal", "close"])
    added = {stage.name: stage.value_added for stage in result.stages}
    assert result.gap < 0.005
    assert added["neighbourhoods"] == pytest.approx(result.value - result.initial.value)


def test_a_span_has_room_for_a_part_on_each_side_of_a_contact():
    requests = [request(duration_s=90, min_duration_s=80, min_part_s=20), request("B", duration_s=15)]
    made = problem(requests, [("A", "S", 0, 100), ("B", "S", 40, 55)], objective="hours")
    assert ttcsched.solve(made, method="cp-sat-unhinted").value * 3600 == pytest.approx(100)


def test_tightening_counts_the_locked_parts_of_requests_that_can_get_no_more():
    windows = [("E", "S", 0, 5), ("A", "S", 10, 17), ("B", "S", 12, 21)]
    past = ttcsched.Constraints(locked=[contact("E", "S1", 0, 5)], now=6)
    made = problem(
        [request("E", min_duration_s=5), request("A"), request("B")], windows, objective="hours", constraints=past
    )
    result = ttcsched.solve(made, method="cp-sat-tightened", heuristic="fifo", work_limit=1, workers=1)
    assert result.value == 14 / 3600
    assert result.status == "optimal"
    assert ttcsched.verify(made, result.certificate).faults == ()
