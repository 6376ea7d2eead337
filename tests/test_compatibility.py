"""The two promises: released programs keep working, and released files keep opening.

Each folder in released/ that is named after a commit holds what that commit wrote, and 5dc2959 wrote the rest. No
stored file there may be changed or removed. The programs are those in the manual of the latest release.
"""

import doctest
import json
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT
from planning import rows_of

import ttcsched

RELEASED = Path(__file__).parent / "released"
MANUAL = RELEASED / "a85824b/manual"


@pytest.fixture
def released(tmp_path):
    return Path(shutil.copytree(RELEASED, tmp_path / "released"))


def test_a_heuristic_can_use_all_that_the_state_was_documented_to_have():
    def mine(state):
        candidates = state.candidates
        for request in state.requests():
            options = state.options(request)
            assert len(state.rivals.conflicts(request, options)) == len(state.rivals.harm(request, options))
            score = (candidates.gain + candidates.direction + candidates.start - candidates.end)[candidates.of(request)]
            state.assign(request, state.best_chain(request, score))
        state.elastic.serve(lambda parts: parts.start - parts.end + parts.slack_s + 0 * parts.span)

    served = ttcsched.construct_schedule(ttcsched.read_problem(RELEASED / "elastic"), mine).schedule.by_request()
    assert "health" in served
    assert len(served) > 2


@pytest.mark.parametrize("result", sorted(str(p.parent.relative_to(RELEASED)) for p in RELEASED.rglob("result.json")))
def test_a_released_result_verifies_and_opens(cli, released, result):
    folder = released / result
    stated = json.loads((folder / "result.json").read_text())
    outcome = cli("check", folder.parent, folder / "schedule.csv", "--bound")
    bounds = [level["bound"] for level in stated.get("levels") or [stated]]
    assert outcome.code == 0
    verified = re.findall(r"(?:verified in exact arithmetic:|the last step, from \S+ to) ([\d.]*\d)", outcome.out)
    assert {f"{bound:.5f}" for bound in bounds} <= set(verified)
    counted = re.match(r"valid: (\d+) contacts(?: \(and (\d+) before the horizon)?", outcome.out).groups(0)
    assert sum(map(int, counted)) == stated["contacts"]
    assert cli("report", folder.parent, folder).code == 0
    assert stated["status"] in (folder / "report.html").read_text()
    assert cli("explain", folder.parent, folder / "schedule.csv").code == 0
    assert cli("solve", folder.parent, "--hint", folder / "schedule.csv", "--work-limit", 0).code == 0


@pytest.mark.parametrize("release", [".", "bda8a33", "a85824b"])
@pytest.mark.long
def test_a_released_study_resumes_and_keeps_its_runs(cli, released, release):
    released /= release
    done = released / "study/done"
    table = (done / "runs.csv").read_text()
    *kept, _ = (done / "runs.jsonl").read_text().splitlines(keepends=True)
    assert cli("study", released / "study/study.toml", "--out", done).code == 0
    rows = zip(table.splitlines(), (done / "runs.csv").read_text().splitlines(), strict=True)
    assert [old for old, new in rows if not f"{new},".startswith(f"{old},")] == []  # Columns may be added at the end.
    (done / "runs.jsonl").write_text("".join(kept))
    assert cli("study", released / "study/study.toml", "--out", done, "--workers", 1).code == 0
    assert (done / "runs.jsonl").read_text().splitlines(keepends=True)[:-1] == kept


def test_a_released_result_keeps_its_objective_and_its_periods(cli, released):
    hours = released / "a85824b/hours"
    cut = released / "a85824b/cut"
    assert "contacts, hours 0.33" in cli("check", hours, hours / "solved").out
    assert "satisfaction 0.99405" in cli("check", cut, cut / "solved").out
    assert cli("solve", hours).out.startswith("satisfaction")


def test_a_released_plan_rolls_on_and_its_log_keeps_its_rows(cli, released):
    daily = released / "a85824b/daily"
    logged = (daily / "log.csv").read_text()
    limits = "--work-limit", 0.2, "--workers", 1
    assert (
        cli("roll", daily, daily / "rolled", "--now", "2025-03-15T09:00Z", "--log", daily / "log.csv", *limits).code
        == 0
    )
    assert (daily / "log.csv").read_text().startswith(logged)
    assert len((daily / "log.csv").read_text()) > len(logged)
    assert cli("check", daily, daily / "rolled").code == 0


@pytest.mark.long
@pytest.mark.parametrize("program", sorted(path.name for path in MANUAL.glob("*.py")))
def test_a_program_of_the_released_manual_runs(tmp_path, program):
    done = subprocess.run([sys.executable, "-B", MANUAL / program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout


@pytest.mark.long
def test_the_study_of_the_released_manual_runs(released):
    command = [sys.executable, "-m", "ttcsched", "study", released / "a85824b/manual/study.toml", "--out", "study"]
    subprocess.run(command, cwd=released, capture_output=True, check=True)
    assert "measure_heuristic:shortest_passes" in (released / "study/means.csv").read_text()


@pytest.mark.long
@pytest.mark.parametrize("tutorial", ["operator", "researcher"])
def test_a_tutorial_of_the_released_manual_can_be_followed(tmp_path, tutorial):
    followed = runpy.run_path(ROOT / "manual/tutorials.py")["followed"]
    assert "\nwrote " in followed((MANUAL / f"{tutorial}.md").read_text(), tmp_path)


@pytest.mark.long
def test_the_examples_of_the_released_reference_print_what_they_did(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {name: getattr(ttcsched, name) for name in ttcsched.__all__}
    failed, attempted = doctest.testfile(str(MANUAL / "reference.txt"), module_relative=False, globs=names)
    assert failed == 0
    assert attempted > 100


@pytest.mark.parametrize("log", [["--log", "log.csv"], []])
def test_a_history_takes_over_a_released_plan(cli, released, monkeypatch, log):
    monkeypatch.chdir(released / "a85824b/daily")
    before = json.loads(Path("rolled/result.json").read_text())["horizon"]
    flown = [
        row
        for name in ("rolled/schedule.csv", *log[1:])
        for row in rows_of(Path(name))
        if row["start"] < "2025-03-15T09"
    ]
    assert cli("roll", ".", "rolled", "--now", "2025-03-15T09:00Z", "--work-limit", 0.2, *log).code == 0
    found = ttcsched.account(".", "rolled")
    assert [row.start for row in found.rows] == sorted(ttcsched.utc(row["start"]) for row in flown)
    assert found.total == pytest.approx(sum(4 * (row.end - row.start) / 60 for row in found.rows))
    then = ttcsched.account(".", "rolled", end=ttcsched.utc(before["start"]) + 1)
    assert then.data.on_board_gb == pytest.approx(before["stored_gb"]["images"], abs=0.01)
    assert cli("roll", ".", "rolled", "--undo").code == 0
    assert json.loads(Path("rolled/result.json").read_text())["horizon"] == before
