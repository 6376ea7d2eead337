"""bench: a study over the suite."""

import csv
from fractions import Fraction

import pytest

import ttcsched
from ttcsched.study import rows
from ttcsched.study.runs import Record
from ttcsched.suite import records

MINE = """import random

def any_free(state):
    for request in state.requests():
        while len(options := state.options(request)):
            state.place(random.choice(options))
"""


def runs_in(folder):
    return {
        (run["scenario"], run["method"].rpartition(":")[2], run["instance"]): run
        for run in csv.DictReader((folder / "runs.csv").open())
    }


@pytest.mark.long
def test_a_users_heuristic_beside_ours_with_seeds_and_resuming(cli, tmp_path):
    (tmp_path / "my_rules.py").write_text(MINE)
    methods = ["--method", "hybrid", "--method", "fifo", "--method", f"{tmp_path}/my_rules.py:any_free"]
    arguments = ["bench", "crowded/tiny", "downlink-8", *methods, "--seeds", 2, "--workers", 1, "--out", tmp_path]
    outcome = cli(*arguments)
    runs = runs_in(tmp_path)
    hybrid = runs["crowded-30", "hybrid", "0"]
    best = records.best_named("crowded-30")
    assert outcome.code == 0
    assert len(runs) == 12
    assert float(hybrid["best_known"]) == float(best.values[0])
    assert float(hybrid["gap_to_best"]) == pytest.approx(1 - float(hybrid["value"]) / float(best.values[0]))
    assert float(hybrid["bound"]) == float(best.bounds[0])
    assert runs["crowded-30", "any_free", "0"]["value"] != runs["crowded-30", "any_free", "1"]["value"]
    table = {line.split()[0]: line.split()[1:] for line in outcome.out.splitlines() if line.strip()}
    assert table["crowded"][1] == f"{100 * float(hybrid['gap_to_best']):.2f}"
    assert table["downlink"][1] == "n/a"
    assert r"my\_rules.py:any\_free" in (tmp_path / "table.tex").read_text()
    profile = [point for point in csv.DictReader((tmp_path / "profile.csv").open()) if point["method"] == "hybrid"]
    assert [(point["gap_to_best"], point["share_of_instances"]) for point in profile] == [
        (hybrid["gap_to_best"], "0.5")
    ]
    journal = (tmp_path / "runs.jsonl").read_text()
    assert cli(*arguments).out == outcome.out
    assert (tmp_path / "runs.jsonl").read_text() == journal


@pytest.mark.long
def test_a_run_that_beats_a_record_says_so_and_keeps_its_files(cli, tmp_path, monkeypatch):
    entry = records.table()["records"]["crowded-30"]
    monkeypatch.setitem(entry, "bounds", ["1"])
    assert "beats the record, with a better bound" in cli("solve", "suite:crowded-30", "--work-limit", 2).out
    monkeypatch.setitem(entry, "values", ["1/2"])
    outcome = cli("bench", "crowded-30", "--method", "solve", "--workers", 1, "--out", tmp_path)
    assert "beats the record of" in outcome.out
    assert float(runs_in(tmp_path)["crowded-30", "solve", "0"]["gap_to_best"]) < 0
    checked = cli("check", "suite:crowded-30", tmp_path / "records/crowded-30_solve_0", "--bound")
    assert checked.code == 0
    assert "beats the record, with a better schedule" in checked.out


def test_the_gap_to_the_best_is_in_the_first_level_that_differs():
    known = Record("", 0, "", 1.0, 1.0, exact_value="1 -100", exact_bound="1 -100")
    gaps = [
        rows._gap_to_best(Record("s", 0, "m", exact_value=values), known) for values in ("1 -125", "3/4 -10", "1 -100")
    ]
    assert gaps == [float(Fraction(1, 5)), 0.25, 0]


@pytest.mark.long
def test_a_study_takes_instances_and_can_draw_a_scenario_for_each_seed(tmp_path):
    for name, lines in {
        "suite": 'scenarios = ["suite:crowded-30"]',
        "drawn": 'scenarios = [{ family = "crowded", satellites = 12, seed = 3 }]\ndraw_scenarios = true\nseeds = 2',
    }.items():
        (tmp_path / "study.toml").write_text(f'format = 1\nmethods = ["fifo"]\nwork_limit = 0.1\n{lines}')
        ttcsched.run_study(tmp_path / "study.toml", tmp_path / name, workers=1)
    assert float(runs_in(tmp_path / "suite")["crowded-30", "fifo", "0"]["gap_to_best"]) > 0
    expected = [
        ttcsched.construct_schedule(ttcsched.generate(12, family="crowded", seed=seed), "fifo").value for seed in (3, 4)
    ]
    assert [float(runs_in(tmp_path / "drawn")["crowded-12-seed3", "fifo", seed]["value"]) for seed in "01"] == expected


@pytest.mark.long
def test_a_cluster_gives_the_same_values(cli, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as cluster:
        cli("bench", "tiers/tiny", "--scheduler", cluster.scheduler_address, "--out", tmp_path / "cluster")
    cli("bench", "tiers/tiny", "--out", tmp_path / "local")
    gaps = [{key: run["gap_to_best"] for key, run in runs_in(tmp_path / name).items()} for name in ("cluster", "local")]
    assert gaps[0] == gaps[1]
    assert len(gaps[0]) == 8
