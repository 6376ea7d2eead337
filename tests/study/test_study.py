import csv
import json
import math
import subprocess
import sys
import time
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import stats

import ttcsched
from ttcsched.study import warm_start
from ttcsched.study.rows import widest_gap
from ttcsched.study.runs import Record
from ttcsched.study.statistics import estimate
from ttcsched.study.warm_start import measure

STUDY = """format = 1
scenarios = [{ satellites = 40 }]
methods = ["fifo", "mine:gated"]
seeds = 3
draw_priorities = true
work_limit = 0.2
[sweep]
load = [0.5, 1.5]
"""
MINE = """import os, pathlib, time, ttcsched
HERE = pathlib.Path(__file__).parent

def gated(state):
    while len(state.problem.requests) > 40 and (HERE / "closed").exists():
        time.sleep(0.05)
    state.place(state.options(0)[0])

def raises(state):
    raise KeyError("oops")

def cheats(state):
    return ttcsched.Schedule([ttcsched.Contact(request="R1", antennas=["Kashi-1"], start=0, end=1)])

def dies(state):
    os._exit(3)
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "study.toml").write_text(STUDY)
    yield tmp_path / "study.toml"
    sys.modules.pop("mine", None)
    sys.path[:] = [path for path in sys.path if path != str(tmp_path)]


def runs(folder):
    with (folder / "runs.csv").open() as file:
        return [{k: v for k, v in row.items() if k != "runtime_s"} for row in csv.DictReader(file)]


@pytest.mark.long
def test_the_same_values_locally_on_a_cluster_and_after_a_kill(cli, study, tmp_path):
    from distributed import LocalCluster

    assert cli("study", study, "--out", tmp_path / "local").code == 0
    expected = runs(tmp_path / "local")
    assert len(expected) == 18
    assert {row["error"] for row in expected} == {""}

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        assert cli("study", study, "--out", tmp_path / "dask", "--scheduler", cluster.scheduler_address).code == 0
    assert runs(tmp_path / "dask") == expected

    (tmp_path / "closed").touch()
    journal = tmp_path / "killed/runs.jsonl"
    with subprocess.Popen([sys.executable, "-m", "ttcsched", "study", study, "--out", journal.parent]) as process:
        while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") >= 8):
            time.sleep(0.05)
        process.kill()
    (tmp_path / "closed").unlink()
    finished = journal.read_text().rpartition("\n")[0]
    journal.write_text(finished + '\n{"scenario": "torn')
    assert cli("study", study, "--out", journal.parent).code == 0
    assert runs(journal.parent) == expected
    assert journal.read_text().count("\n") == 18
    assert journal.read_text().startswith(finished)

    for path, old, new, named in (
        (study, "0.2", "0.3", "the limit"),
        (tmp_path / "mine.py", "[0]", "[-1]", "the code of mine:gated"),
    ):
        path.write_text(path.read_text().replace(old, new))
        outcome = cli("study", study, "--out", journal.parent)
        assert outcome.code == 2
        assert named in outcome.err


@pytest.mark.long
def test_a_failing_heuristic_is_recorded_and_the_study_goes_on(cli, study, tmp_path):
    study.write_text(
        'format = 1\nscenarios = [{ satellites = 5 }]\nmethods = ["mine:raises", "mine:cheats", "mine:dies", "fifo"]'
    )
    assert cli("study", study, "--out", tmp_path / "out", "--workers", 1).code == 0
    raises, cheats, dies, fifo, _ = runs(tmp_path / "out")
    assert [row["status"] for row in (raises, cheats, dies)] == ["failed"] * 3
    assert "oops" in raises["error"]
    assert "not valid" in cheats["error"]
    assert "died" in dies["error"]
    assert fifo["error"] == ""


@pytest.mark.long
def test_the_warm_start_study_has_a_curve_for_each_hint(cli, small):
    outcome = cli(
        "study", "warm-start", small, "--heuristic", "fifo", "--instances", 1, "--work-limit", 4, "--out", small / "out"
    )
    curves = {r["method"]: r["curve"] for r in map(json.loads, (small / "out/runs.jsonl").read_text().splitlines())}
    assert outcome.code == 0
    assert bool(curves["warm:none"])
    assert bool(curves["warm:fifo"])
    rows = {row["hint"]: row for row in csv.DictReader((small / "out/warm-start.csv").open())}
    starts = ("none", "fifo", "fifo, tightened")
    solvers = ["", "HiGHS: ", *["SCIP: "] * bool(find_spec("pyscipopt"))]
    assert list(rows) == [solver + start for solver in solvers for start in starts]
    for row in rows.values():
        assert float(row["value"]) == pytest.approx(float(row["bound"])) == pytest.approx(43 / 48)
        assert 0 < float(row["first_schedule_s"]) <= float(row["within_1_percent_s"]) <= float(row["runtime_s"])


def test_warm_start_measures():
    record = Record("s", 0, "m", curve=[(1, 0), (2, 0.5), (6, 0.995)])
    measured = measure(record, best=1, end_s=10)
    assert measured.first_schedule_s == 2
    assert measured.within_1_percent_s == 6
    assert measured.primal_integral_s == pytest.approx(2 + 4 * 0.5 + 4 * 0.005)
    assert measured.value == 0.995


def test_a_warm_start_without_a_schedule_has_a_whole_gap_throughout():
    measured = measure(Record("s", 0, "m"), best=1, end_s=10)
    assert measured.first_schedule_s == math.inf
    assert measured.within_1_percent_s == math.inf
    assert measured.primal_integral_s == 10
    assert measured.value == 0


def test_a_warm_start_study_is_written_where_a_solver_found_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(warm_start, "find_spec", lambda _: None)
    options = ("--plain", "--heuristic", "fifo", "--instances", 1, "--work-limit", 1e-6, "--workers", 1)
    assert cli("study", "warm-start", "suite:crowded-30", *options, "--out", tmp_path).code == 0
    assert "never" in (tmp_path / "summary.md").read_text()
    assert "coordinates {};" in (tmp_path / "plots.tex").read_text()


def test_estimates_agree_with_scipy():
    sample = np.random.default_rng(0).normal(0.3, 1, 30)
    test = stats.ttest_1samp(sample, 0)
    found = estimate(sample)
    assert found.mean + found.margin == pytest.approx(test.confidence_interval().high)
    assert found.p == pytest.approx(test.pvalue)


def test_a_mean_that_rounds_to_zero_has_no_sign():
    assert estimate(np.array([-0.001, -0.001])).text() == "0.00 ± 0.00"


@pytest.mark.long
def test_seeds_that_repeat_one_instance_give_no_p_value(tmp_path):
    text = 'format = 1\nscenarios = [{ satellites = 6 }]\nmethods = ["fifo"]\nseeds = 3\nwork_limit = 0.1\n'
    (tmp_path / "study.toml").write_text(text)
    with pytest.warns(ttcsched.InputWarning, match="every seed runs the same instance"):
        ttcsched.run_study(tmp_path / "study.toml", tmp_path, workers=1)
    (test,) = csv.DictReader((tmp_path / "tests.csv").open())
    assert test["p"] == ""
    assert test["p_holm"] == ""
    assert test["difference_ci95"] == ""
    assert test["losses"] == "1"
    assert "Instances: 1;" in (summary := (tmp_path / "summary.md").read_text())
    assert "±" not in summary


def test_a_constant_difference_is_not_certain():
    assert estimate(np.full(5, 0.1)).p == 1 / 16


def test_a_studys_gap_is_that_of_the_least_proved_level_whose_bound_holds():
    proof = Record("s", 0, "solve", exact_value="9/10 -100", exact_bound="1 -50")
    runs = [Record("s", 0, "heuristic", exact_value=values) for values in ("9/10 -200", "1/2 -10")]
    assert [widest_gap(["tier 0", "cost"], run, [proof]) for run in runs] == [("cost", 0.75), ("tier 0", 0.5)]
