"""What is said of a result: the least proved level comes first, and every fact can be checked."""

import json
from dataclasses import replace

import pytest
from cases import problem, request

import ttcsched
from ttcsched import Antenna, InputError, InputWarning, Schedule
from ttcsched.cli import running

ANTENNAS = [Antenna(name="S1", station="S", cost_per_contact=70), Antenna(name="T1", station="T", cost_per_contact=10)]
BILLED = problem(
    [request(contacts=2, max_silence_s=300)],
    [("A", site, at, at + 10) for site in "ST" for at in (100, 700)],
    ANTENNAS,
    prefer="cost",
)


def test_every_summary_leads_with_the_widest_gap(cli, tmp_path):
    ttcsched.write_problem(BILLED, tmp_path)
    solved = cli("solve", tmp_path, "--work-limit", 0, "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/result.json").read_text())
    widest = max(summary["levels"], key=lambda level: level["gap"])
    assert widest["name"] == "cost"
    assert widest["gap"] > summary["gap"]
    assert summary["least_proved"] == widest
    for out in (solved.out, cli("compare", tmp_path, "--work-limit", 0).out):
        assert out.startswith("least proved: cost")
    assert f"gap {widest['gap']:.2%}" in solved.out.splitlines()[0]
    assert cli("check", tmp_path, tmp_path / "out", "--bound").out.splitlines()[1].startswith("cost: bound verified")
    assert (tmp_path / "out/report.html").read_text().partition("<dt>")[2].startswith("Widest gap (cost)")
    assert repr(ttcsched.solve(BILLED, work_limit=0)).startswith("Result(cost gap=")


def test_progress_leads_with_the_widest_gap():
    lines = []
    ttcsched.solve(BILLED, work_limit=1, progress=running.watcher(BILLED, lines.append))
    assert lines[1].startswith("least proved: cost")
    assert "no bound yet" in lines[1]
    assert all(line.startswith("least proved: ") for line in lines[1:])
    assert "gap 0.00%" in lines[-1]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("bill T", 0),
        ("bill nowhere", 5),
        ("service A overdue_s", 0),
        ("service A served", [3]),
        ("longest_silences A length_s", 1),
        ("unserved_by_mission A", 0.5),
        ("u_max", 0.5),
        ("levels 1 gap", 0.5),
        ("levels 1 name", "tier 9"),
        ("least_proved value", 0),
    ],
)
def test_an_edited_fact_is_rejected(cli, tmp_path, path, value):
    ttcsched.write_problem(BILLED, tmp_path)
    ttcsched.write_result(ttcsched.solve(BILLED, work_limit=1), tmp_path)
    assert "not checked: its account of the run" in cli("check", tmp_path, tmp_path, "--bound").out
    place = summary = json.loads((tmp_path / "result.json").read_text())
    *keys, last = (int(key) if key.isdigit() else key for key in path.split())
    for key in keys:
        place = place[key]
    place[last] = value
    (tmp_path / "result.json").write_text(json.dumps(summary))
    outcome = cli("check", tmp_path, tmp_path, "--bound")
    assert outcome.code == 1
    assert "result.json states" in outcome.out


def test_one_objective_for_all_levels_is_refused_where_solvers_go_wrong(tmp_path):
    windows = [("A", "S", at, at + 600) for at in (6000, 42_000, 72_000)]
    antennas = [Antenna(name="S1", station="S", cost_per_minute=70, cost_per_contact=10)]
    made = problem([request(contacts=3, max_silence_s=25_261)], windows, antennas, end=86_400, prefer="cost")
    with pytest.raises(InputError, match="ask for each level in turn"):
        ttcsched.export(made, Schedule(), tmp_path, ["lp"])
    assert ttcsched.export(made, Schedule(), tmp_path, ["lp"], level=0)
    assert ttcsched.export(made, Schedule(), tmp_path, ["cp-sat"])


@pytest.mark.parametrize("field", ["max_silence_s", "every_s", "max_gap_s"])
def test_a_bare_number_of_hours_is_doubted(field):
    asked = replace(request(duration_s=300), **{field: 24})
    with pytest.warns(InputWarning, match="shorter than one contact; a bare number is seconds"):
        ttcsched.construct_schedule(problem([asked], [("A", "S", 0, 600)]), "fifo")
