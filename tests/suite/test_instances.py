"""The suite's instances never change, and its table is what the stored schedules and certificates prove."""

import json
import os
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace

import pytest
from conftest import ROOT

import ttcsched
from ttcsched import InputError, InputWarning
from ttcsched.suite import families, generator, records
from ttcsched.suite.digest import problem_digest
from ttcsched.suite.instances import FAMILIES, INSTANCES, SIZES, select

OWN = select(SIZES)


@pytest.mark.parametrize(
    "name", [pytest.param(each.name, marks=[pytest.mark.long] * (each.size in SIZES[2:])) for each in OWN]
)
def test_an_instance_is_the_one_that_its_record_is_for(name):
    with warnings.catch_warnings(action="error", category=InputWarning):
        made = ttcsched.read_problem(f"suite:{name}")
    assert made.scenario.name == name
    assert problem_digest(made) == records.best_named(name).digest


def test_each_family_runs_from_proved_to_open():
    assert set(records.table()["records"]) == set(INSTANCES)
    tiny = {each.name: records.best_named(each.name) for each in select(["tiny"])}
    assert [name for name, best in tiny.items() if not (best.optimal or best.cp_sat_optimal)] == ["imaging-2"]
    assert {each.family for each in select(["large"])} == set(FAMILIES) - {"paper"}


def test_the_records_keep_a_clone_small():
    """About half of this is the trees, which have prices for each leaf."""
    assert sum(path.stat().st_size for path in (ROOT / "records").rglob("*.xz")) < 20e6


def test_another_platforms_instance_says_so_and_has_no_record(monkeypatch):
    predict = generator.predict_windows

    def one_second_later(*arguments):
        windows = predict(*arguments)
        return replace(windows, start=windows.start + 1)

    monkeypatch.setattr(generator, "predict_windows", one_second_later)
    with pytest.warns(InputWarning, match="this platform builds it differently, so its records do not apply"):
        assert records.best_of(ttcsched.read_problem("suite:crowded-30")) is None


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_a_family_takes_any_size_and_seed(family):
    made = [ttcsched.generate(size, family=family, seed=seed) for size, seed in ((1, 5), (7, 1), (7, 1), (7, 2))]
    assert problem_digest(made[1]) == problem_digest(made[2]) != problem_digest(made[3])
    assert len({each.satellite for each in made[3].requests}) == 7
    assert ttcsched.check(made[0], ttcsched.construct_schedule(made[0], "fifo").schedule) == []


def test_generate_writes_an_instance_as_files(cli, tmp_path):
    assert cli("generate", "--family", "own", "--satellites", 2, "--out", tmp_path).code == 0
    written = ttcsched.read_problem(tmp_path)
    instance = ttcsched.read_problem("suite:own-2")
    assert written.requests == instance.requests
    assert written.scenario.stations == instance.scenario.stations
    again = ttcsched.read_problem(tmp_path, from_orbits=True).scenario.windows
    assert sorted(again.start) == sorted(written.scenario.windows.start) == sorted(instance.scenario.windows.start)
    assert "did you mean 'crowded'" in cli("generate", "--family", "crouded", "--out", tmp_path).err
    assert "only the family paper" in cli("generate", "--family", "own", "--max-gap", "5h", "--out", tmp_path).err


@pytest.mark.long
def test_every_command_takes_an_instance(cli, tmp_path):
    name = "suite:crowded-30"
    plan = tmp_path / "schedule.csv"
    solved = cli("solve", name, "--work-limit", 2, "--out", tmp_path).out
    assert "the suite's record: " in solved
    assert "beats" not in solved
    for arguments in (
        ["check", name, plan, "--bound"],
        ["explain", name, plan, "--now", "2025-03-12T20:00Z"],
        ["replan", name, plan, "--now", "2025-03-12T06:00Z", "--work-limit", 0.1],
        ["report", name, tmp_path],
        ["export", name, "--format", "lp", "--out", tmp_path],
        ["windows", name, "--out", tmp_path / "windows.csv"],
    ):
        assert cli(*arguments).code == 0, arguments
    assert "did you mean 'crowded-30'" in cli("solve", "suite:crouded-30").err


def test_the_list_has_figures_by_level(cli):
    listed = {each["name"]: each for each in json.loads(cli("bench", "--list", "--json").out)}
    assert set(listed) == set(INSTANCES)
    assert len(listed["tiers-21"]["best_known"]) == 3
    assert 0 < listed["own-12"]["bound"][-1] < listed["own-12"]["best_known"][-1]
    assert all(each["optimal"] == (each["best_known"] == each["bound"]) for each in listed.values())
    assert listed["satnet-w10"]["published"] == {"Delta-MILP": 822, "PPO": 886}
    assert [line.split()[0] for line in cli("bench", "--list", "own/large", "afscn").out.splitlines()[2:]] == [
        "own-36",
        "afscn",
        "afscn",
    ]


def test_a_public_set_needs_its_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("TTCSCHED_DATA", raising=False)
    with pytest.raises(InputError, match=r"get it from https://github\.com/edwinytgoh/satnet"):
        ttcsched.read_problem("suite:satnet-w10")
    monkeypatch.setenv("TTCSCHED_DATA", str(tmp_path))
    with pytest.raises(InputError, match=r"oversubscribed\.json: is missing"):
        ttcsched.read_problem("suite:afscn")
    (tmp_path / "afscn").mkdir()
    (tmp_path / "afscn/oversubscribed.json").write_text(
        '{"Stations": [["S", 1, 1]], "Opportunities": [["t", 1, 0, 5, 9]]}'
    )
    with pytest.warns(InputWarning, match="the checksum of .* is not the suite's"):
        ttcsched.read_problem("suite:afscn")


def test_the_public_sets_are_those_of_the_records(shared, monkeypatch):
    monkeypatch.setenv("TTCSCHED_DATA", str(shared / "data"))
    assert all(records.best_of(ttcsched.read_problem(f"suite:{each.name}")) for each in select(["public"]))


def test_the_manual_describes_each_family_as_the_code_does():
    page = (ROOT / "docs/suite.md").read_text()
    for family in FAMILIES[1:]:
        sizes = ", ".join(str(each.satellites) for each in select([family]))
        assert f"| `{family}` | {sizes} | {getattr(families, family).__doc__} |" in page


@pytest.mark.long
def test_a_worse_result_changes_no_record_and_a_false_table_is_caught(cli, tmp_path):
    for folder in ("benchmarks", "records/crowded-30", "ttcsched"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    table = tmp_path / "ttcsched/suite/records.json"

    def run(*arguments):
        command = [sys.executable, tmp_path / "benchmarks/records.py", *arguments]
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    cli("construct", "suite:crowded-30", "--heuristic", "fifo", "--out", tmp_path / "worse")
    before = table.read_text()
    assert "no change" in run("add", "crowded-30", tmp_path / "worse").stdout
    assert table.read_text() == before
    assert run("verify", "crowded-30").stdout == "crowded-30: verified, optimal\n"
    table.write_text(before.replace(f'"values": ["{records.best_named("crowded-30").values[0]}"]', '"values": ["1/2"]'))
    assert "the table is not what" in run("verify", "crowded-30").stderr
