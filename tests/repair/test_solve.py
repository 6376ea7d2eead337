import os
import signal
from fractions import Fraction

import pytest
from cases import contact, problem, request
from conftest import ROOT
from searching import all_but

import ttcsched
from ttcsched.checking.certificate import Certificate, Proof, ResourcePrices
from ttcsched.repair import exact
from ttcsched.repair.cp_sat import Outcome


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.long
def test_a_work_limit_gives_the_same_schedule_every_time(crowded, workers):
    first, second = (ttcsched.solve(crowded, work_limit=0.4, workers=workers, seed=5) for _ in range(2))
    assert first.schedule == second.schedule
    assert first.bound == second.bound
    assert first.value > first.initial.value


def test_the_stages_account_for_the_whole_gain(crowded):
    seen = []
    result = ttcsched.solve(crowded, work_limit=0.5, progress=seen.append)
    assert result.value > result.initial.value
    assert sum(stage.value_added for stage in result.stages) == pytest.approx(result.value - result.initial.value)
    assert [p.value for p in seen] == sorted(p.value for p in seen)
    assert [p.bound for p in seen] == sorted((p.bound for p in seen), reverse=True)
    assert result.trace[-1][1:3] == (result.value, result.bound)


@pytest.mark.parametrize("stage", ["beliefs", "anneal", "neighbourhoods"])
def test_each_stage_improves_a_poor_start_by_itself(crowded, stage):
    result = ttcsched.solve(crowded, hint=ttcsched.Schedule(), work_limit=0.3, without=all_but(stage))
    assert {each.name for each in result.stages if each.value_added} == {"chains" if stage == "anneal" else stage}


def test_it_stops_at_the_gap_asked_for(crowded):
    result = ttcsched.solve(crowded, work_limit=1000, gap=0.05)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.05


def test_ctrl_c_returns_the_best_schedule_so_far(crowded):
    def interrupt(point):
        if point.stage == "beliefs":
            os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job starts with it ignored.
    result = ttcsched.solve(crowded, work_limit=1000, heuristic="fifo", progress=interrupt)
    assert result.interrupted
    assert result.initial.value < result.value < result.bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("contacts", [None, []])
def test_the_hint_survives_whatever_cp_sat_returns(crowded, monkeypatch, contacts):
    monkeypatch.setattr(exact, "run_cp_sat", lambda *_, **__: Outcome(contacts, None, False, 0))
    hint = ttcsched.construct_schedule(crowded, "hybrid").schedule
    result = ttcsched.solve(crowded, hint=hint, method="cp-sat", work_limit=1)
    assert result.schedule == hint
    assert result.bound_source == "demand"


@pytest.mark.parametrize("method", ["cp-sat", "cp-sat-unhinted"])
def test_plain_cp_sat_agrees_with_the_default_method(method):
    made = problem(
        [request(n, priority=p) for n, p in zip("ABC", (3, 2, 2), strict=True)],
        [("A", "S", 0, 20), ("B", "S", 0, 10), ("C", "S", 10, 20)],
    )
    result = ttcsched.solve(made, method=method, time_limit_s=30)
    assert result.value == 4 / 7
    assert result.status == "optimal"
    assert result.bound_source == "cp-sat"


def test_no_time_still_gives_a_valid_schedule_and_bound(crowded):
    result = ttcsched.solve(crowded, time_limit_s=0)
    assert result.initial.value == result.value < result.bound


def test_preference_breaks_ties_and_costs_no_value():
    windows = [("A", "S", 0, 10), ("A", "T", 20, 30)]
    asked = request(priority=9, antennas=["T", "S"])
    assert ttcsched.solve(problem([asked], windows), heuristic="fifo").schedule.contacts == (
        contact("A", "T1", 20, 30),
    )
    result = ttcsched.solve(problem([asked, request("B")], [*windows, ("B", "T", 20, 30)]))
    assert result.schedule.contacts == (contact("A", "S1", 0, 10), contact("B", "T1", 20, 30))
    elastic = problem([request(antennas=["T", "S"], min_duration_s=5)], windows)
    assert ttcsched.solve(elastic, heuristic="fifo").schedule.contacts[0].antennas == ("T1",)


def test_a_request_without_windows_is_reported_and_counts_as_unserved():
    result = ttcsched.solve(problem([request(), request("B", duration_s=99)], [("A", "S", 0, 10), ("B", "T", 0, 10)]))
    assert result.without_windows == ("B",)
    assert result.value == 0.5
    assert result.status == "optimal"
    assert ttcsched.solve(problem([request()], [])).status == "optimal"


def test_priorities_too_fine_for_the_grid_keep_the_bound_valid():
    requests = [request(name, priority=1 / prime) for name, prime in zip("ABC", (3, 7, 11), strict=True)]
    made = problem(requests, [(name, "S", 0, 10) for name in "ABC"])
    result = ttcsched.solve(made, work_limit=1)
    assert result.status == "feasible"
    assert 0 < result.gap < 1e-8
    assert ttcsched.verify(made, result.certificate).faults == ()


def test_fairness_gives_up_hours_for_the_worst_served_mission():
    requests = [
        request("A", duration_s=100, min_duration_s=10),
        request("B", duration_s=100, min_duration_s=10, setup_s=10),
    ]
    made = problem(requests, [("A", "S", 20, 120), ("B", "S", 30, 120)])
    exact_run, fair_run = (ttcsched.solve(made, work_limit=0.3, fair=fair) for fair in (False, True))
    assert exact_run.fairness.u_max == 1
    assert exact_run.status == "optimal"
    assert fair_run.fairness.u_max < 0.7
    assert fair_run.value < exact_run.value <= fair_run.bound


def test_fairness_leaves_missions_of_any_size_the_same_share():
    asked = {"A": 200, "B": 400, "C": 1000}
    requests = [request(name, duration_s=wanted_s, min_duration_s=20) for name, wanted_s in asked.items()]
    made = problem(requests, [(name, "S", 0, 800) for name in asked])
    result = ttcsched.solve(made, work_limit=0.5, fair=True, without=["stretches"])
    assert result.fairness.u_max == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit_s": 1, "work_limit": 1}, "not both"),
        ({"time_limit_s": float("nan")}, "0 or more"),
        ({"gap": 5}, "0.01 for 1%"),
        ({"workers": 0}, "workers"),
        ({"heuristic": "hybird"}, "did you mean 'hybrid'"),
        ({"fair": True}, "all elastic"),
        ({"without": ["aneal"]}, "did you mean 'anneal'"),
        ({"hint": ttcsched.Schedule([contact("A", "S1", 1, 2)])}, "not a valid schedule"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(ttcsched.InputError, match=message):
        ttcsched.solve(problem([request()], [("A", "S", 0, 10)]), **options)


def test_paper_75_is_proved_optimal(shared):
    made = ttcsched.read_problem(shared / "instances" / "paper-75-8h")
    result = ttcsched.solve(made, work_limit=30)
    assert round(result.value, 5) == 0.97297
    assert result.status == "optimal"
    assert float(ttcsched.verify(made, result.certificate).bound) == result.value


def test_the_worked_example_of_the_method_page():
    made = ttcsched.read_problem(ROOT / "examples/five")
    result = ttcsched.solve(made, heuristic="first-set", work_limit=0.1, workers=1)
    assert result.initial.value == 9 / 15
    assert result.value == 11 / 15
    assert result.bound == 11 / 15
    assert [contact.request for contact in result.schedule] == ["B", "D", "A"]
    assert result.bound_source == "lagrangian"
    times = tuple(made.scenario.start + 60 * minute for minute in (5, 12, 20, 45))
    by_hand = Proof(tuple("ABCDE"), 11, lanes=(ResourcePrices(times, (1, 1, 2, 1), ("North-1",)),))
    assert ttcsched.verify(made, Certificate(15, (by_hand,))).bound == Fraction(11, 15)
