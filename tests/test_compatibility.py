"""The two promises: released programs keep working, and released files keep opening.

Commit bda8a33 wrote what is in released/bda8a33, and 5dc2959 the rest. Nothing there may be changed or removed.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from surface import surface

import ttcsched

RELEASED = Path(__file__).parent / "released"


@pytest.fixture
def released(tmp_path):
    return Path(shutil.copytree(RELEASED, tmp_path / "released"))


def test_the_public_surface_only_grows():
    before, today = set((RELEASED / "surface.txt").read_text().splitlines()), surface()
    assert {line for line in before - today if not line.endswith(" is required")} == set()
    demanded = [line for line in today - before if line.endswith(" is required")]
    assert [line for line in demanded if re.sub(r"(\(\w+\)| --\S+| argument \d) is required", "", line) in before] == []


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
    assert ("health" in served, len(served) > 2) == (True, True)


@pytest.mark.parametrize("result", sorted(str(p.parent.relative_to(RELEASED)) for p in RELEASED.rglob("result.json")))
def test_a_released_result_verifies_and_opens(cli, released, result):
    folder = released / result
    stated = json.loads((folder / "result.json").read_text())
    outcome = cli("check", folder.parent, folder / "schedule.csv", "--bound")
    bounds = [level["bound"] for level in stated.get("levels") or [stated]]
    assert outcome.code == 0
    assert [bound for bound in bounds if f"verified in exact arithmetic: {bound:.5f}" not in outcome.out] == []
    assert f"valid: {stated['contacts']} contacts" in outcome.out
    assert cli("report", folder.parent, folder).code == 0
    assert stated["status"] in (folder / "report.html").read_text()
    assert cli("explain", folder.parent, folder / "schedule.csv").code == 0
    assert cli("solve", folder.parent, "--hint", folder / "schedule.csv", "--work-limit", 0).code == 0


@pytest.mark.parametrize("release", [".", "bda8a33"])
@pytest.mark.long
def test_a_released_study_resumes_and_keeps_its_runs(cli, released, release):
    released /= release
    done = released / "study/done"
    table, (*kept, _) = (done / "runs.csv").read_text(), (done / "runs.jsonl").read_text().splitlines(keepends=True)
    assert cli("study", released / "study/study.toml", "--out", done).code == 0
    rows = zip(table.splitlines(), (done / "runs.csv").read_text().splitlines(), strict=True)
    assert [old for old, new in rows if not f"{new},".startswith(f"{old},")] == []  # Columns may be added at the end.
    (done / "runs.jsonl").write_text("".join(kept))
    assert cli("study", released / "study/study.toml", "--out", done, "--workers", 1).code == 0
    assert (done / "runs.jsonl").read_text().splitlines(keepends=True)[:-1] == kept


@pytest.mark.parametrize("stage", ["priced", "beliefs", "recombine", "stretches", "anneal", "neighbourhoods", "close"])
def test_every_released_stage_can_still_be_left_out(cli, small, stage):
    assert cli("solve", small, "--without", stage).code == 0


@pytest.mark.long
@pytest.mark.parametrize(
    "program, printed", [("measure_heuristic", "shortest_passes"), ("study_gaps", "hybrid"), ("warm_start", "OPTIMAL")]
)
def test_a_released_program_runs(released, program, printed):
    command = [sys.executable, released / f"bda8a33/programs/{program}.py"]
    assert printed in subprocess.run(command, cwd=released, capture_output=True, text=True, check=True).stdout
