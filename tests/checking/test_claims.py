"""What is called valid, optimal or verified is so, and its conditions are stated."""

import json
from dataclasses import replace

import pytest
from cases import contact, problem, request

import ttcsched
from ttcsched import Constraints, InputError, InputWarning, Schedule, Window
from ttcsched.model.history import history
from ttcsched.repair import cp_sat
from ttcsched.runtime.timer import RunLimit
from ttcsched.study.grid import Execution, Grid, run_grid

BOTH = request(orbit="high", ascending=1, descending=1, step_s=5)
PAST = contact("A", "S1", 15, 20)
EXTREME = problem(
    [request(priority=1e12), request("B", priority=1e-5)], [("A", "S", 10, 20), ("B", "S", 15, 25), ("B", "S", 90, 99)]
)


@pytest.mark.parametrize(
    ("windows", "directions"),
    [
        ([("A", "S", 0, 19, "ascending"), ("A", "S", 19, 40, "descending")], ("ascending",)),
        ([("A", "S", 0, 30, "ascending"), ("A", "S", 10, 40, "descending")], ("ascending", "descending")),
        ([("A", "T", 0, 30, "ascending")], ("ascending", "descending")),
    ],
)
@pytest.mark.parametrize("later", ["ascending", "descending"])
def test_checker_solver_and_verifier_give_the_past_one_direction(windows, directions, later):
    made = problem([BOTH], [*windows, ("A", "S", 500, 505, later)])
    result = ttcsched.replan(made, Schedule([PAST]), 100, work_limit=0.1).result
    room = directions != (later,)
    assert history(result.problem) == {PAST: directions}
    assert result.value == (1 if room else 0.5)
    assert result.status == "optimal"
    assert ttcsched.verify(result.problem, result.certificate).bound == result.value
    assert (ttcsched.check(result.problem, Schedule([PAST, contact("A", "S1", 500, 505)])) == []) == room


def test_fresh_windows_cannot_make_the_past_break_a_quota():
    old = Schedule([PAST, contact("A", "S1", 50, 55)])
    made = problem([BOTH], [("A", "S", 0, 60, "ascending")])
    assert ttcsched.replan(made, old, 100, work_limit=0.1).result.schedule == old


def test_replan_compares_fractions():
    """The request that is added is worth too little to show in a float."""
    result = ttcsched.replan(EXTREME, Schedule([contact("A", "S1", 10, 20)]), 0, work_limit=0.1).result
    assert len(result.schedule) == 2
    assert result.value == result.bound
    assert result.status == "optimal"


@pytest.mark.long
def test_a_study_compares_fractions(tmp_path):
    (tmp_path / "lazy.py").write_text("def first(state):\n    state.place(state.options(0)[0])\n")
    grid = Grid(
        scenarios={"s": EXTREME}, methods=["lazy.py:first"], seeds=[0], limit=RunLimit(0.1, True), folder=tmp_path
    )
    rows, _ = run_grid(grid, Execution(tmp_path / "out", 1))
    assert [(row.value, row.status) for row in rows] == [(1, "feasible"), (1, "optimal")]


def test_times_with_a_fraction_never_gain_time():
    asked = request(duration_s=900, min_duration_s=5)
    made = problem([asked], [("A", "S", 0.5, 800.9)])
    assert ttcsched.solve(made).schedule == Schedule([contact("A", "S1", 1, 800)])
    assert ttcsched.replan(made, Schedule(), 100.25, work_limit=0.1).result.schedule.contacts[0].start == 101
    for make in (
        lambda: Constraints(now=float("nan")),
        lambda: Constraints(now="noon"),
        lambda: contact("A", "S1", 0.5, 9),
    ):
        with pytest.raises(InputError, match="must be a whole"):
            make()


def test_a_windows_duration_counts_only_with_a_request():
    with pytest.warns(InputWarning, match="duration_s has no effect"):
        made = problem([request(duration_s=600)], [Window(satellite="A", station="S", start=0, end=60, duration_s=60)])
    assert ttcsched.solve(made).value == 0


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"priority": 9}, {"objective": "hours"}, "priority has no effect on the objective hours.*: A$"),
        ({"step_s": 2}, {}, "step_s has no effect"),
        ({"max_gap_s": 50}, {}, "max_gap_s have no effect"),
        ({"last_contact_end": 0}, {}, "last_contact_end has no effect"),
        ({"bands": ["X"]}, {}, "bands has no effect"),
        ({}, {"outages": [("S", 5000, 6000)]}, "outage outside the horizon"),
    ],
)
def test_input_without_effect_gets_a_warning(fields, options, message):
    with pytest.warns(InputWarning, match=message):
        ttcsched.solve(problem([request(**fields), request("B")], [("A", "S", 0, 9)], **options), work_limit=0)


def test_a_whole_window_of_hours_gets_a_warning():
    with pytest.warns(InputWarning, match="set orbit or placement: A"):
        ttcsched.construct_schedule(problem([request()], [("A", "S", 0, 86_400)], end=86_400), "fifo")


def test_check_states_the_past_that_a_bound_rests_on(cli, tmp_path):
    made = problem([request(), request("B")], [("A", "S", 10, 20), ("B", "S", 500, 510)])
    ttcsched.write_problem(made, tmp_path)
    late = replace(made, constraints=Constraints(locked=[contact("A", "S1", 10, 20)], now=900))
    ttcsched.write_result(ttcsched.solve(late), tmp_path)
    outcome = cli("check", tmp_path, tmp_path, "--bound")
    assert outcome.code == 0
    assert "optimal among the plans with its past and locks" in outcome.out
    assert "add nothing before 1970-01-01T00:15:00Z; keep 1 past or locked contact" in outcome.out
    (tmp_path / "result.json").unlink()
    assert cli("check", tmp_path, tmp_path, "--bound").code == 1


def test_a_report_does_not_repeat_a_false_optimal(cli, small):
    cli("solve", small, "--out", small, "--heuristic", "fifo", "--work-limit", 0)
    (small / "result.json").write_text(
        json.dumps(json.loads((small / "result.json").read_text()) | {"status": "optimal"})
    )
    assert cli("report", small, small).code == 2
    assert cli("check", small, small, "--bound").code == 1


def test_explain_offers_neither_the_past_nor_a_locked_contact(cli, tmp_path):
    made = problem([request(), request("B")], [("A", "S", 10, 20), ("A", "S", 500, 510), ("B", "S", 500, 510)])
    ttcsched.write_problem(made, tmp_path)
    ttcsched.write_schedule(made, Schedule([contact("B", "S1", 500, 510)]), old := tmp_path / "old.csv")

    def offers(*arguments):
        return [offer["kind"] for offer in json.loads(cli("explain", tmp_path, *arguments, "--json").out)[0]["offers"]]

    now = ("--now", "1970-01-01T00:01:00Z")
    assert offers(old) == ["unused"]
    assert offers(old, *now) == ["displace"]
    assert offers(old, *now, "--lock", "B") == []
    cli("replan", tmp_path, old, *now, "--lock", "B", "--out", tmp_path / "new", "--work-limit", 0.1)
    assert offers(tmp_path / "new/schedule.csv") == []


@pytest.mark.parametrize("method", ["default", "cp-sat"])
def test_cp_sat_runs_without_the_faulty_presolve(monkeypatch, method):
    limits = []
    solve = cp_sat.cp_model.CpSolver.solve

    def watched(solver, *arguments):
        limits.append(solver.parameters.presolve_inclusion_work_limit)
        return solve(solver, *arguments)

    monkeypatch.setattr(cp_sat.cp_model.CpSolver, "solve", watched)
    made = problem([request(), request("B", duration_s=9, min_duration_s=4)], [("A", "S", 0, 9), ("B", "S", 3, 14)])
    without = ["anneal", "stretches"] * (method == "default")
    ttcsched.solve(made, method=method, work_limit=2, without=without, hint=Schedule())
    assert set(limits) == {0}
