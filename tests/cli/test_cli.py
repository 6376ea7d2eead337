import json
import re
import signal
import subprocess
import sys

import pytest
from conftest import ROOT

import ttcsched
from ttcsched.formats import output


@pytest.mark.long
def test_demo_needs_no_files_and_its_heuristics_differ(cli, tmp_path):
    outcome = cli("demo", "--out", tmp_path)
    values = dict(re.findall(r"(?m)^(\S+) +(0\.\d{5})", outcome.out))
    assert "warning" not in outcome.err
    assert len(values) == 10
    assert len(set(values.values())) >= 7
    assert cli("check", tmp_path / "scenario", tmp_path / "schedule.csv", "--bound").code == 0


def test_solve_writes_the_contract(cli, small):
    assert cli("solve", small, "--out", small / "out", "--seed", 3, "--heuristic", "fifo").code == 0
    result = json.loads((small / "out/result.json").read_text())
    assert {k: result[k] for k in ("format", "objective", "gap", "status", "seed")} == {
        "format": 1,
        "objective": "satisfaction",
        "gap": 0,
        "status": "optimal",
        "seed": 3,
    }
    assert result["initial"]["heuristic"] == "fifo"
    assert result["initial"]["value"] < result["value"] == result["bound"] == result["trace"][-1]["value"]
    assert "ortools" in result["versions"]
    lines = (small / "out/schedule.csv").read_text().splitlines()
    assert lines[0] == "request,satellite,station,antenna,start,end"
    assert "imaging,EO-1,North,North-1,2025-03-12T07:50:00Z,2025-03-12T07:58:00Z" in lines
    assert "hint gave" in cli("solve", small, "--hint", small / "out/schedule.csv").out


def test_construct_has_no_bound_and_leaves_no_stale_certificate(cli, small):
    cli("solve", small, "--out", small / "out")
    assert cli("construct", small, "--heuristic", "fifo", "--out", small / "out").code == 0
    result = json.loads((small / "out/result.json").read_text())
    assert result["bound"] is None
    assert result["gap"] is None
    assert result["status"] == "feasible"
    assert not (small / "out/certificate.json").exists()


def test_compare_prints_json_with_a_users_heuristic(cli, small):
    mine = f"{ROOT}/examples/measure_heuristic.py:shortest_passes"
    data = json.loads(cli("compare", small, "--json", "--heuristic", mine, "--heuristic", "math:sqrt").out)
    assert [entry["name"] for entry in data["heuristics"]][-2:] == ["priced", mine]
    assert all(e["gap"] == pytest.approx(1 - e["value"] / data["bound"]) for e in data["heuristics"])
    assert data["best"] == data["bound"]
    assert data["skipped"][0]["name"] == "math:sqrt"


def test_check_lists_every_violation_and_exits_1(cli, small):
    (small / "plan.csv").write_text(
        "request,antenna,start,end\nimaging,North-1,2025-03-12T01:00:00Z,2025-03-12T01:09:00Z\n"
        "weather,North-1,2025-03-12T01:05:00Z,2025-03-12T01:16:00Z\nnobody,North-1,2025-03-12T04:00:00Z,2025-03-12T04:10:00Z\n"
    )
    outcome = cli("check", small, small / "plan.csv")
    assert outcome.code == 1
    assert re.findall(r"(?m)^([a-z ]+):", outcome.out) == ["names", "antenna", "not valid"]
    assert cli("solve", small, "--hint", small / "plan.csv").code == 2


def test_check_names_a_row_whose_station_is_not_its_antennas(cli, small):
    row = "imaging,South,North-1,2025-03-12T01:00:00Z,2025-03-12T01:09:00Z"
    (small / "plan.csv").write_text(f"request,station,antenna,start,end\n{row}")
    outcome = cli("check", small, small / "plan.csv")
    assert outcome.code == 1
    assert "row 2, station: is 'South'" in outcome.out


TAMPERINGS = {
    "a lower claim": lambda proofs, result: proofs[0].update(bound=proofs[0]["bound"] - 1),
    "no prices": lambda proofs, result: [proof.update(lanes=[]) for proof in proofs],
    "a negative price": lambda proofs, result: proofs[-1]["lanes"][0]["prices"].__setitem__(0, -1),
    "a request left out": lambda proofs, result: proofs[-1]["requests"].pop(),
    "no bound and another value": lambda proofs, result: result.update(
        bound=None, gap=None, status="feasible", value=1
    ),
    "optimal without a bound": lambda proofs, result: result.update(bound=None, gap=None, status="optimal"),
    "another objective": lambda proofs, result: result.update(objective="hours"),
    "a past that the schedule breaks": lambda proofs, result: result.update(now="2025-03-13T00:00:00Z"),
    "a request twice": lambda proofs, result: proofs.append(proofs[0]),
    "another bound": lambda proofs, result: result.update(bound=result["bound"] - 0.01),
    "another value": lambda proofs, result: result.update(value=result["value"] + 0.01),
}


def test_a_tampered_certificate_is_rejected(cli, tmp_path):
    cli("generate", "--satellites", 9, "--out", tmp_path)
    antennas = (tmp_path / "antennas.csv").read_text().splitlines()
    (tmp_path / "antennas.csv").write_text("\n".join([antennas[0], antennas[1].replace("300", "3000")]))
    cli("solve", tmp_path, "--out", tmp_path, "--work-limit", 0.3, "--without", "close")
    assert "bound verified" in cli("check", tmp_path, tmp_path / "schedule.csv", "--bound").out
    honest = {name: (tmp_path / name).read_text() for name in ("certificate.json", "result.json")}
    for tampering, tamper in TAMPERINGS.items():
        files = {name: json.loads(text) for name, text in honest.items()}
        tamper(files["certificate.json"]["proofs"], files["result.json"])
        for name, data in files.items():
            (tmp_path / name).write_text(json.dumps(data))
        outcome = cli("check", tmp_path, tmp_path / "schedule.csv", "--bound")
        assert (outcome.code, "certificate rejected" in outcome.out) == (1, True), tampering


def test_check_says_when_the_last_step_was_cp_sats(cli, small):
    cli("solve", small, "--out", small, "--method", "cp-sat")
    (small / "scenario.toml").write_text((small / "scenario.toml").read_text().replace("02:35:00", "02:42:00"))
    cli("solve", small, "--out", small, "--method", "cp-sat")
    outcome = cli("check", small, small / "schedule.csv", "--bound")
    assert outcome.code == 0
    assert "was CP-SAT's" in outcome.out


def test_a_failed_run_leaves_earlier_output_whole(cli, small, monkeypatch):
    cli("solve", small, "--out", small / "out")
    before = {path: path.read_bytes() for path in (small / "out").iterdir()}
    writes = []

    def disk_fills(_):
        writes.append(1)
        if len(writes) > 1:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(output.os, "fsync", disk_fills)
    outcome = cli("construct", small, "--heuristic", "fifo", "--out", small / "out")
    assert outcome.code == 2
    assert "No space left" in outcome.err
    assert {path: path.read_bytes() for path in (small / "out").iterdir()} == before


@pytest.mark.long
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_writes_the_best_schedule_so_far(cli, tmp_path, interruption):
    cli("generate", "--satellites", 300, "--out", tmp_path)
    script = "import ttcsched.cli as c, ttcsched.cli.terminal as t; t._QUIET_S = 0; c.main()"
    command = [sys.executable, "-c", script, "solve", tmp_path, "--out", tmp_path, "--time-limit", "600"]
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        try:
            next(line for line in process.stderr if " gap " in line)
            process.send_signal(interruption)
            process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 0
    assert json.loads((tmp_path / "result.json").read_text())["interrupted"]
    assert cli("check", tmp_path, tmp_path / "schedule.csv").code == 0


def test_a_generated_scenario_is_seeded_and_its_orbits_give_its_windows(cli, tmp_path):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli("generate", "--satellites", 20, "--seed", seed, "--out", tmp_path / folder)
    a, b, c = ((tmp_path / folder / "windows.csv").read_text() for folder in "abc")
    assert a == b != c
    assert cli("windows", tmp_path / "a", "--out", tmp_path / "again.csv").code == 0
    assert (tmp_path / "again.csv").read_text() == a


def test_help_loads_no_heavy_library():
    script = "import sys, ttcsched.cli; print(sorted({'numpy', 'ortools', 'pydantic', 'plotly'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.long
@pytest.mark.parametrize(
    ("example", "expected"),
    [("measure_heuristic", "shortest_passes"), ("warm_start", "OPTIMAL"), ("study_gaps", "load=0.5")],
)
def test_the_examples_run(tmp_path, example, expected):
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / f"{example}.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert expected in done.stdout
    assert "failed" not in done.stdout


def test_every_public_name_loads():
    assert [name for name in ttcsched.__all__ if getattr(ttcsched, name) is None] == []
