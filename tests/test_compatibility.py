"""The two promises: released programs keep working, and released files keep opening.

Commit 5dc2959 wrote everything in released/. Nothing there may be changed or removed.
"""

import json
import re
import shutil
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


@pytest.mark.parametrize("result", ["counted/solved", "counted/replanned", "elastic/solved"])
def test_a_released_result_verifies_and_opens(cli, released, result):
    folder = released / result
    stated = json.loads((folder / "result.json").read_text())
    outcome = cli("check", folder.parent, folder / "schedule.csv", "--bound")
    assert (outcome.code, f"verified in exact arithmetic: {stated['bound']:.5f}" in outcome.out) == (0, True)
    assert f"valid: {stated['contacts']} contacts" in outcome.out
    assert cli("report", folder.parent, folder).code == 0
    assert stated["status"] in (folder / "report.html").read_text()
    assert cli("explain", folder.parent, folder / "schedule.csv").code == 0
    assert cli("solve", folder.parent, "--hint", folder / "schedule.csv", "--work-limit", 0).code == 0


def test_a_released_study_resumes_and_keeps_its_runs(cli, released):
    done = released / "study/done"
    table, (*kept, _) = (done / "runs.csv").read_text(), (done / "runs.jsonl").read_text().splitlines(keepends=True)
    assert cli("study", released / "study/study.toml", "--out", done).code == 0
    assert (done / "runs.csv").read_text() == table
    (done / "runs.jsonl").write_text("".join(kept))
    assert cli("study", released / "study/study.toml", "--out", done, "--workers", 1).code == 0
    assert (done / "runs.jsonl").read_text().splitlines(keepends=True)[:-1] == kept
