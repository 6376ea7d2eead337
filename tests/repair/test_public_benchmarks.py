"""SatNet and AFSCN, with the schedules checked against the raw files and not through the importer."""

import csv
import json
from collections import defaultdict
from datetime import datetime
from itertools import pairwise

import pytest

import ttcsched


def read_rows(folder):
    with (folder / "schedule.csv").open() as file:
        return [
            row | {k: int(datetime.fromisoformat(row[k]).timestamp()) for k in ("start", "end")}
            for row in csv.DictReader(file)
        ]


def assert_disjoint(spans):
    assert all(a[1] <= b[0] for a, b in pairwise(sorted(spans)))


@pytest.mark.parametrize(
    ("week", "options", "published_hours"), [("W10", [], 886), ("W20", [], 1059), ("W40", ["--fair"], 1058)]
)
def test_satnet_schedules_keep_the_raw_rules(shared, cli, tmp_path, week, options, published_hours):
    problems = shared / "data/satnet/problems.json"
    maintenance = shared / "data/satnet/maintenance.csv"
    assert (
        cli(
            "import", "satnet", problems, "--week", f"{week}_2018", "--maintenance", maintenance, "--out", tmp_path
        ).code
        == 0
    )
    assert cli("solve", tmp_path, "--work-limit", 1.5, "--out", tmp_path / "out", *options).code == 0
    tracks = {track["track_id"]: track for track in json.loads(problems.read_text())[f"{week}_2018"]}
    parts = defaultdict(list)
    holds = defaultdict(list)
    for row in read_rows(tmp_path / "out"):
        track = tracks[row["request"]]
        start = row["start"]
        end = row["end"]
        assert any(
            p["TRX ON"] <= start < end <= p["TRX OFF"]
            for p in track["resource_vp_dict"][row["antenna"].replace("+", "_")]
        )
        parts[row["request"]].append((start, end))
        holds[track["subject"]].append((start, end))
        for antenna in row["antenna"].split("+"):
            holds[antenna].append((start - 60 * track["setup_time"], end + 60 * track["teardown_time"]))
    with maintenance.open() as file:
        for row in csv.DictReader(file):
            assert not any(lo < int(row["endtime"]) and int(row["starttime"]) < hi for lo, hi in holds[row["antenna"]])
    for spans in (*holds.values(), *parts.values()):
        assert_disjoint(spans)
    asked = defaultdict(float)
    served = defaultdict(float)
    for name, track in tracks.items():
        lengths = [end - start for start, end in parts[name]]
        assert not lengths or round(3600 * track["duration_min"]) <= sum(lengths) <= round(3600 * track["duration"])
        assert len(lengths) < 2 or (track["duration"] >= 8 and min(lengths) >= 4 * 3600)
        asked[track["subject"]] += track["duration"]
        served[track["subject"]] += sum(lengths) / 3600
    unserved = [1 - served[mission] / asked[mission] for mission in asked]
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert result["value"] == pytest.approx(sum(served.values()))
    assert published_hours < result["value"] < result["bound"]
    assert result["u_max"] == pytest.approx(max(unserved))
    assert result["u_rms"] == pytest.approx((sum(u * u for u in unserved) / len(unserved)) ** 0.5)
    assert (
        f"verified in exact arithmetic: {result['bound']:.5f}"
        in cli("check", tmp_path, tmp_path / "out", "--bound").out
    )


def test_a_missions_tracks_overlap_only_on_request(tmp_path):
    hour = {"TRX ON": 0, "TRX OFF": 3600}
    track = {"subject": 7, "duration": 1, "duration_min": 1, "setup_time": 0, "teardown_time": 0}
    track |= {"time_window_start": 0, "time_window_end": 3600}
    week = [track | {"track_id": name, "resource_vp_dict": {name: [hour]}} for name in ("DSS-14", "DSS-43")]
    (path := tmp_path / "problems.json").write_text(json.dumps({"W": week}))
    problems = [ttcsched.import_satnet(path, "W"), ttcsched.import_satnet(path, "W", mission_overlap=True)]
    assert [ttcsched.solve(each, work_limit=1).value for each in problems] == [1, 2]


def test_an_unknown_week_lists_those_in_the_file(shared, cli, tmp_path):
    outcome = cli("import", "satnet", shared / "data/satnet/problems.json", "--week", "W11", "--out", tmp_path)
    assert outcome.code == 2
    assert "W10_2018, W20_2018, W30_2018, W40_2018, W50_2018" in outcome.err


def test_afscn_is_solved_and_keeps_the_raw_rules(shared, cli, tmp_path):
    path = shared / "data/afscn/oversubscribed.json"
    assert cli("import", "afscn", path, "--out", tmp_path).code == 0
    assert "optimal" in cli("solve", tmp_path, "--work-limit", 60, "--out", tmp_path / "out").out
    raw = json.loads(path.read_text())
    rows = read_rows(tmp_path / "out")
    holds = defaultdict(list)
    assert len(rows) == len({row["request"] for row in rows}) == 826
    stations = {name: (code, antennas) for name, code, antennas in raw["Stations"]}
    for row in rows:
        start, end = ((row[key] - 946_684_800) / 60 for key in ("start", "end"))
        offered = [o[2:] for o in raw["Opportunities"] if o[:2] == [row["request"], stations[row["station"]][0]]]
        assert any(lo <= start and end - start == minutes and end <= hi for lo, minutes, hi in offered)
        assert int(row["antenna"].rpartition("-")[2]) <= stations[row["station"]][1]
        holds[row["antenna"]].append((start, end))
    for spans in holds.values():
        assert_disjoint(spans)


@pytest.mark.filterwarnings("ignore:.*has no length")
@pytest.mark.parametrize(("day", "unserved"), list(enumerate((8, 4, 3, 2, 4, 6, 6), 12)))
def test_every_afit_day_is_proved(shared, day, unserved):
    problem = ttcsched.import_afit(*(shared / f"data/afit/{kind}{day}.dat" for kind in ("reqlf", "requp")))
    result = ttcsched.solve(problem, work_limit=10)
    assert len(problem.requests) - len(result.schedule) == unserved
    assert result.status == "optimal"
