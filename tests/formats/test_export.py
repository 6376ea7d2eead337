import json
import re
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import icalendar
import networkx as nx
import openpyxl
import pytest
from brute_force import optimum
from cases import problem, request
from ortools.sat import cp_model_pb2
from random_problems import random_problem

import ttcsched
from ttcsched.model.objective import exact_value

# OR-Tools and highspy cannot share a process.
HIGHS = """
import json, sys, highspy
for model, start, solution in json.loads(sys.argv[1]):
    highs = highspy.Highs()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.setOptionValue("log_file", solution + ".log")
    assert highs.readModel(model) == highspy.HighsStatus.kOk
    assert highs.readSolution(start, 0) == highspy.HighsStatus.kOk
    highs.run()
    highs.writeSolution(solution, 0)
    open(solution + ".value", "w").write(repr(highs.getObjectiveValue()))
"""
HOSTILE = ["=1+1", "+SUM(A1)", "-2", "@cmd", "'=quoted", '喀什; "a", b\\c', "</script>" + "长" * 40]


def run_highs(jobs):
    files = [
        [str(folder / name) for name in (f"model.{kind}", "start-highs.sol", f"{kind}.sol")] for folder, kind in jobs
    ]
    subprocess.run([sys.executable, "-c", HIGHS, json.dumps(files)], check=True, capture_output=True)


def accepted(folder, kind):
    return re.search(
        r"tolerances of \S+: feasible|start solution is feasible", (folder / f"{kind}.sol.log").read_text()
    )


def test_highs_accepts_the_start_and_reaches_our_optimum(cli, small):
    assert cli("export", small, "--out", small, "--heuristic", "fifo").code == 0
    run_highs([(small, "mps"), (small, "lp")])
    best = ttcsched.solve(ttcsched.read_problem(small)).value
    for kind in ("mps", "lp"):
        assert accepted(small, kind)
        assert float((small / f"{kind}.sol.value").read_text()) == pytest.approx(best)
        assert cli("import", "solution", small, small / f"{kind}.sol", "--out", small / kind).code == 0
        assert f"satisfaction {best:.5f}" in cli("check", small, small / kind / "schedule.csv").out
    model = cp_model_pb2.CpModelProto.FromString((small / "model.pb").read_bytes())
    assert len(model.solution_hint.vars) == len(model.variables) > 10


@pytest.mark.long
def test_the_mip_has_the_same_optimum_for_every_kind_of_request(tmp_path):
    problems = {tmp_path / str(seed): random_problem(seed, *[(3, 0), (0, 3), (2, 2)][seed % 3]) for seed in range(30)}
    starts = {folder: ttcsched.construct_schedule(made, "fifo").schedule for folder, made in problems.items()}
    jobs = [(folder, ("mps", "lp")[nth % 2]) for nth, folder in enumerate(problems) if len(starts[folder])]
    for nth, (folder, kind) in enumerate(jobs):
        ttcsched.export(problems[folder], starts[folder], folder, [kind], tighten=nth % 4 > 1)
    run_highs(jobs)
    for folder, kind in jobs:
        made = problems[folder]
        best = float(optimum(problems[folder]))
        assert accepted(folder, kind)
        assert float(exact_value(made, ttcsched.read_solution(made, folder / f"{kind}.sol"))) == pytest.approx(best)
        assert float((folder / f"{kind}.sol.value").read_text()) == pytest.approx(best)
        for name in ("highs.sol", "scip.sol", "gurobi.mst", "cplex.mst"):
            assert exact_value(made, ttcsched.read_solution(made, folder / f"start-{name}")) == exact_value(
                made, starts[folder]
            )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x0 0.5", "not a whole"),
        ("x99 1", "no variable"),
        ("r0p0s0 1", "no variable"),
        ("hello", "no value"),
        ("x0 1\nx1 1", "not a valid"),
    ],
)
def test_a_bad_solution_file_is_refused(tmp_path, text, cause):
    (tmp_path / "bad.sol").write_text(text)
    with pytest.raises(ttcsched.InputError, match=cause):
        ttcsched.read_solution(problem([request()], [("A", "S", 0, 9), ("A", "S", 20, 29)]), tmp_path / "bad.sol")


def test_the_graph_as_graphml_and_dimacs(cli, small):
    cli(
        "export",
        small,
        "--out",
        small,
        "--format",
        "graphml",
        "--format",
        "dimacs",
        "--request",
        "imaging",
        "--request",
        "weather",
    )
    graph = nx.read_graphml(small / "conflicts.graphml")
    lines = (small / "conflicts.dimacs").read_text().splitlines()
    assert len(graph) == 6
    assert [reason for *_, reason in graph.edges(data="reason")] == ["antenna", "quota"]
    assert lines[1] == "p edge 6 2"
    edges = [f"e {int(a) + 1} {int(b) + 1}" for a, b in graph.edges]
    assert lines[2:] == [f"n {int(n) + 1} {w}" for n, w in graph.nodes(data="weight")] + edges


@pytest.fixture
def hostile():
    antennas = [ttcsched.Antenna(name=name, station=f"{name}!") for name in HOSTILE]
    made = problem([request(name, min_duration_s=5) for name in HOSTILE], [(n, n, 0, 9) for n in HOSTILE], antennas)
    return made, ttcsched.Schedule(ttcsched.Contact(request=name, antennas=[name], start=0, end=5) for name in HOSTILE)


def test_names_stay_text_in_spreadsheets_and_read_back_unchanged(hostile, tmp_path):
    made, schedule = hostile
    for name in ("plan.csv", "plan.xlsx"):
        ttcsched.write_schedule(made, schedule, tmp_path / name)
        assert ttcsched.read_schedule(made, tmp_path / name) == schedule
    ttcsched.write_problem(made, tmp_path)
    assert ttcsched.read_problem(tmp_path).requests == made.requests
    for path in tmp_path.glob("*.csv"):
        assert not any(
            cell.strip('"').startswith(tuple("=+-@"))
            for line in path.read_text().splitlines()
            for cell in line.split(",")
        )
    assert {cell.data_type for row in openpyxl.load_workbook(tmp_path / "plan.xlsx").active for cell in row} == {
        "s",
        "d",
        "n",
    }


def test_icalendar_is_read_by_a_calendar_library(hostile, tmp_path):
    ttcsched.write_schedule(*hostile, tmp_path / "plan.ics")
    data = (tmp_path / "plan.ics").read_bytes()
    events = icalendar.Calendar.from_ical(data).walk("VEVENT")
    assert sorted(str(event["SUMMARY"]) for event in events) == sorted(f"{name} on {name}" for name in HOSTILE)
    assert {event["DTEND"].dt for event in events} == {datetime(1970, 1, 1, 0, 0, 5, tzinfo=UTC)}
    assert len({event["UID"] for event in events}) == len(HOSTILE)
    assert max(map(len, data.split(b"\r\n"))) <= 75


@pytest.mark.parametrize("name", ["R\x0b1", "R\uffff", "R\r1", " R ", "R\xa0x", "e\u0301", "R\x00", "R\ud800", "a\nb"])
@pytest.mark.parametrize("kind", ["graphml", "xlsx", "csv", "ics"])
def test_every_export_reads_back_or_is_refused(tmp_path, kind, name):
    made = problem([request(name, satellite="A")], [("A", "S", 0, 9)])
    schedule = ttcsched.Schedule([ttcsched.Contact(request=name, antennas="S1", start=0, end=9)])
    try:
        (path,) = ttcsched.export(made, schedule, tmp_path, [kind])
    except ttcsched.InputError as error:
        assert "cannot hold" in str(error)
        assert not name.isprintable()
    else:
        if kind == "graphml":
            assert [each for _, each in nx.read_graphml(path).nodes(data="request")] == [name]
        elif kind == "ics":
            assert len(icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")) == 1
        else:
            assert ttcsched.read_schedule(made, path) == schedule


def events(path):
    found = icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")
    return {
        str(event["UID"]): (event["SEQUENCE"], event["DTSTART"].dt.timestamp(), event["DTSTAMP"].dt.timestamp())
        for event in found
    }


def test_calendar_events_keep_their_uid_through_replans(cli, tmp_path):
    def plan(step, starts):
        folder = tmp_path / str(step)
        windows = [("A", "S", 1_741_737_600 + at, 1_741_737_660 + at) for at in starts]
        made = problem([request(contacts=2)], [])
        ttcsched.write_problem(
            replace(
                made,
                scenario=replace(
                    made.scenario,
                    start=1_741_737_600,
                    end=1_741_747_600,
                    windows=problem([request()], windows).scenario.windows,
                ),
            ),
            folder,
        )
        command = (
            ("replan", folder, tmp_path / str(step - 1), "--now", 1_741_737_600 + step) if step else ("solve", folder)
        )
        assert cli(*command, "--out", folder, "--work-limit", 0.1).code == 0
        assert (
            cli("export", folder, "--schedule", folder / "schedule.csv", "--format", "ics", "--out", folder).code == 0
        )
        return {
            uid: (n, start - 1_741_737_600, stamp - 1_741_737_600)
            for uid, (n, start, stamp) in events(folder / "schedule.ics").items()
        }

    a, b = plan(0, [1000, 5000])
    assert plan(1, [1002, 5000]) == {a: (1, 1002, 1), b: (0, 5000, 0)}
    assert plan(2, [5000, 8000]) == {a: (2, 8000, 2), b: (0, 5000, 0)}


def test_an_empty_calendar_has_a_component(tmp_path):
    ttcsched.write_schedule(problem([request()], []), ttcsched.Schedule(), tmp_path / "plan.ics")
    assert [each.name for each in icalendar.Calendar.from_ical((tmp_path / "plan.ics").read_bytes()).subcomponents] == [
        "VTIMEZONE"
    ]
