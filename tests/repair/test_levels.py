"""What operators say: periods, silences, tiers, all, patterns, tariffs and a preference."""

import json
from dataclasses import replace
from fractions import Fraction

import openpyxl
import pytest
from cases import contact, problem, request
from conftest import ROOT

import ttcsched
from ttcsched import Antenna, InputError, Schedule, Window
from ttcsched.model.objective import level_values

HOURLY = [("A", "S", 100 * n, 100 * n + 9) for n in range(10)]


def starts(result):
    return [each.start for each in result.schedule]


def test_counts_are_asked_anew_in_each_period_and_gaps_run_across():
    made = problem([request(contacts=2, every_s=500, min_gap_s=150)], [*HOURLY[2:7], HOURLY[9]])
    result = ttcsched.solve(made, work_limit=1)
    assert starts(result) == [200, 400, 600, 900]
    assert result.status == "optimal"
    assert result.service["A"].served == (2, 2)
    three = Schedule(contact("A", "S1", 100 * n, 100 * n + 9) for n in (0, 2, 4))
    assert [v.rule for v in ttcsched.check(problem(made.requests, HOURLY), three)] == ["quota"]


def test_a_part_belongs_to_the_period_in_which_it_starts():
    made = problem([request(duration_s=100, min_duration_s=100, every_s=500)], [("A", "S", 499, 700)])
    for method in ("default", "cp-sat-unhinted"):
        assert ttcsched.solve(made, work_limit=1, method=method).service["A"].served == (100, 100)
    late = Schedule([contact("A", "S1", 500, 600), contact("A", "S1", 600, 700)])
    assert "total" in {violation.rule for violation in ttcsched.check(made, late)}


def test_time_overdue_lowers_the_share_and_forbids_nothing():
    made = problem([request(contacts=2, max_silence_s=350)], HOURLY)
    result = ttcsched.solve(made, heuristic="fifo", work_limit=1)
    # From fifo's second contact, 541 of the 650 watched seconds are overdue.
    assert result.initial.value == float((1 + Fraction(650 - 541, 650)) / 2)
    assert starts(result)[0] == 300
    assert result.silences["A"].length_s > 350
    assert result.status == "optimal"
    assert ttcsched.solve(made.with_requests([request(contacts=3, max_silence_s=350)]), work_limit=1).value == 1


def test_a_higher_tier_comes_first_whatever_the_priority():
    requests = [request(contacts=3, tier=1), request("B", priority=1000, duration_s=9, min_duration_s=9)]
    for objective in ("satisfaction", "hours"):
        made = problem(requests, [("A", "S", 2, 8), ("B", "S", 0, 9)], objective=objective)
        result = ttcsched.solve(made, hint=Schedule([contact("B", "S1", 0, 9)]), work_limit=1)
        assert [each.request for each in result.schedule] == ["A"]
        assert result.status == "optimal"
        assert [(level.name, level.gap) for level in result.levels] == [("tier 1", 0), ("tier 0", 0)]


def test_heuristics_serve_an_elastic_tier_before_a_counted_one_below():
    made = problem([request(), request("B", min_duration_s=5, tier=1)], [("A", "S", 0, 9), ("B", "S", 0, 9)])
    for name in ("fifo", "max-value", "priced"):
        assert [each.request for each in ttcsched.construct_schedule(made, name).schedule] == ["B"]


def test_all_is_what_the_windows_and_the_gaps_allow():
    made = problem([request(contacts="all", min_gap_s=100)], HOURLY)
    assert made.requests[0].tasks == 5
    assert ttcsched.solve(made, work_limit=1).value == 1
    assert replace(made, scenario=replace(made.scenario, end=300)).requests[0].tasks == 2


def test_a_pattern_is_a_request_for_each_match_and_an_exact_name_wins():
    windows = [(name, "S", 0, 9) for name in ("ICE-1", "ICE-2", "ICE-3", "NICE-1", "X*", "X1")]
    asked = [
        request("ttc", satellite="ICE-*"),
        request("ttc", satellite="ICE-2", contacts=2),
        request("x", satellite="X*"),
    ]
    found = {each.name: each.tasks for each in problem(asked, windows).requests}
    assert found == {"ttc ICE-1": 1, "ttc ICE-3": 1, "ttc ICE-2": 2, "x": 1}


def priced(prefer, **more):
    antennas = [
        Antenna(name="S1", station="S", cost_per_minute=60),
        Antenna(name="T1", station="T", cost_per_contact=5),
    ]
    spans = [("A", "S", 0, 10, 80), ("A", "T", 0, 10, 20), ("B", "T", 0, 10, 30)][: more.get("windows", 3)]
    windows = [Window(satellite=s, station=g, start=a, end=b, peak_elevation_deg=peak) for s, g, a, b, peak in spans]
    return problem([request(), request("B")], windows, antennas, prefer=prefer)


def test_the_bill_is_lowered_but_never_with_service():
    assert ttcsched.solve(priced("cost", windows=2), work_limit=1).bill == {"S": 0, "T": 5}
    result = ttcsched.solve(priced("cost"), work_limit=1)
    assert result.bill == {"S": 10, "T": 5}
    assert result.levels[1][:5] == ("cost", 15, 15, 0, "optimal")
    assert ttcsched.solve(priced("elevation"), work_limit=1).levels[1][:3] == ("elevation", 110, 110)


def test_one_objective_orders_the_levels_for_an_exact_solver():
    solver = (encoding := ttcsched.encode(priced("cost"))).solver(workers=1)
    solver.solve(encoding.model)
    assert encoding.decode(solver) == Schedule([contact("A", "S1", 0, 10), contact("B", "T1", 0, 10)])


def test_where_nothing_else_decides_the_higher_pass_wins():
    spans = [("A", 0, 2), ("B", 0, 32), ("C", 100, 5), ("C", 200, 65)]
    windows = [Window(satellite=s, station="S", start=at, end=at + 9, peak_elevation_deg=p) for s, at, p in spans]
    result = ttcsched.solve(problem([request(name) for name in "ABC"], windows), work_limit=1)
    assert [(each.request, each.start) for each in result.schedule] == [("B", 0), ("C", 200)]


TAMPERINGS = {
    "a higher floor": lambda c: c.update(floors=["2"]),
    "a level too few": lambda c: c["levels"].pop(),
    "a dearer bound": lambda c: c["levels"][1]["proofs"][0].update(bound=c["levels"][1]["proofs"][0]["bound"] - 1),
    "a weight below zero": lambda c: c["levels"][1].update(weights=[-1]),
}


@pytest.mark.parametrize("tampering", TAMPERINGS)
def test_check_verifies_every_level(cli, tmp_path, tampering):
    ttcsched.write_problem(priced("cost"), tmp_path)
    assert "bill 15.00: S 10.00, T 5.00" in cli("solve", tmp_path, "--out", tmp_path, "--without", "close").out
    assert "cost: bound verified in exact arithmetic: 15.00000" in cli("check", tmp_path, tmp_path, "--bound").out
    certificate = json.loads((path := tmp_path / "certificate.json").read_text())
    TAMPERINGS[tampering](certificate)
    path.write_text(json.dumps(certificate))
    assert cli("check", tmp_path, tmp_path, "--bound").code == 1


def test_a_replan_keeps_the_tiers_in_order_and_the_silences_short():
    made = problem([request(contacts=3, max_silence_s=350), request("B", tier=1)], [*HOURLY, ("B", "S", 600, 609)])
    old = Schedule(contact("A", "S1", at, at + 9) for at in (300, 600, 900))
    result = ttcsched.replan(made, old, 350, work_limit=1).result
    assert contact("B", "S1", 600, 609) in result.schedule
    assert result.value == 1
    assert result.status == "optimal"
    assert ttcsched.verify(result.problem, result.certificate).levels == (1, 1)


def test_explain_accounts_for_time_overdue_and_spares_higher_tiers():
    made = problem([request(max_silence_s=500), request("B", tier=1)], [HOURLY[0], HOURLY[5], ("B", "S", 500, 509)])
    (found,) = ttcsched.explain(made, Schedule([contact("A", "S1", 0, 9), contact("B", "S1", 500, 509)]))
    assert [cause[:2] for cause in found.overdue] == [("competition", 491)]
    assert found.causes == ()
    assert found.offers == ()
    assert found.blockers == ()


def test_a_kept_maximum_gap_with_a_long_silence_at_the_edge_is_pointed_out(cli, tmp_path):
    ttcsched.write_problem(problem([request(contacts=2, max_gap_s=100)], HOURLY[:2]), tmp_path)
    assert "A for 15 min; use max_silence_s" in cli("solve", tmp_path, "--out", tmp_path).err
    silence = json.loads((tmp_path / "result.json").read_text())["longest_silences"]["A"]
    assert silence == {"start": "1970-01-01T00:01:49Z", "end": "1970-01-01T00:16:40Z", "length_s": 891}


def test_peaks_are_in_the_workbook_and_not_in_the_csv(tmp_path):
    made = priced(None)
    schedule = Schedule([contact("A", "S1", 0, 10)])
    ttcsched.export(made, schedule, tmp_path, ["csv", "xlsx"])
    assert [row[6].value for row in openpyxl.load_workbook(tmp_path / "schedule.xlsx").active] == [
        "peak elevation (deg)",
        80,
    ]
    assert (tmp_path / "schedule.csv").read_text().splitlines()[0].endswith("start,end")
    assert ttcsched.read_schedule(made, tmp_path / "schedule.xlsx") == schedule


def read(folder, requests, keys=""):
    ttcsched.write_problem(problem([request()], HOURLY, end=14 * 86_400), folder)
    (folder / "requests.csv").write_text(requests)
    scenario = (folder / "scenario.toml").read_text().replace('objective = "satisfaction"', keys)
    (folder / "scenario.toml").write_text(scenario)
    return ttcsched.read_problem(folder)


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("contacts per day", "3", (3, 86_400)),
        ("Passes/week", "3", (3, 604_800)),
        ("contacts (per 12 h)", "2", (2, 43_200)),
        ("daily contacts", "3", (3, 86_400)),
        ("contacts,every", "3,daily", (3, 86_400)),
        ("contacts,period (h)", "3,6", (3, 21_600)),
        ("contacts", "All", ("all", None)),
    ],
)
def test_periods_as_people_write_them(tmp_path, header, cell, expected):
    (found,) = read(tmp_path, f"name,satellite,duration,{header}\nR,A,5,{cell}\n").requests
    assert (found.contacts, found.every_s) == expected


@pytest.mark.parametrize(
    ("header", "cell", "keys", "cause"),
    [
        ("contacts,every", "all,1d", "", "row 2, every_s: needs a number of contacts"),
        ("contacts,every,min_gap", "3,1h,40min", "", "row 2, every_s: 3 contacts .* do not fit"),
        ("contacts per day,every", "3,2d", "", "row 2, every_s: is not the period in the header"),
        ("max_silence,min_gap", "1h,2h", "", "row 2, min_gap_s: .* above max_silence_s"),
        ("max_silence", "1h", 'objective = "hours"', "row 2, max_silence_s: .* use satisfaction"),
        ("every", "10", "", "row 2, every_s: gives 120,960 periods"),
        ("tier", "1.5", "", "row 2, tier: .* not a whole number"),
        ("tier", "1", 'prefer = "cost"', "prefer: is cost, but no station"),
        ("tier", "1", 'prefer = "elevation"', "prefer: is elevation, but the windows"),
    ],
)
def test_a_contradiction_is_named_with_its_row(tmp_path, header, cell, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, f"name,satellite,duration,{header}\nR,A,5,{cell}\n", keys)


def test_a_pattern_without_a_match_is_named_with_its_row(tmp_path):
    with pytest.raises(InputError, match=r"requests.csv, row 3, satellite: the pattern 'B-\*' matches no"):
        read(tmp_path, "name,satellite,duration\nR,A*,5\nQ,B-*,5\n")


@pytest.mark.long
def test_the_operators_week_is_served_in_full():
    made = ttcsched.read_problem(ROOT / "examples/fleet")
    made = replace(made, scenario=replace(made.scenario, end=made.scenario.start + 2 * 86_400))
    result = ttcsched.solve(made, work_limit=1.5, workers=2)
    assert [level.value for level in result.levels[:2]] == [1, 1]
    assert max(silence.length_s for silence in result.silences.values()) <= 10 * 3600


def test_beneath_settled_levels_cp_sat_keeps_full_service_and_proves_the_bill():
    made = ttcsched.generate(3, family="bills")
    made = made.with_requests(each for each in made.requests if not each.elastic)
    closed, whole = (
        ttcsched.solve(made, work_limit=20, workers=1, **options)
        for options in ({"without": {"beliefs", "anneal", "neighbourhoods"}}, {"method": "cp-sat"})
    )
    assert closed.status == "optimal"
    assert whole.status == "optimal"
    assert closed.levels[0].value == 1
    assert level_values(made, closed.schedule) == level_values(made, whole.schedule)
    assert [stage.name for stage in closed.stages] == ["bound", "close"]
