"""Recorders and shared passes, on cases that can be worked out by hand."""

import json
import shutil
from dataclasses import replace
from fractions import Fraction

import pytest
from cases import contact, problem, request
from conftest import ROOT

import ttcsched
from ttcsched import Antenna, InputError, Recording, Request, Schedule
from ttcsched.model.objective import level_values

GB_A_SECOND = 8000
"""As a rate in Mbps."""


def images(**fields):
    """It records 0.1 GB in each second, which is 100 GB over the horizon, and sends 1 GB."""
    terms = {"data_gb_per_day": 8640, "rate_mbps": GB_A_SECOND, "min_part_s": 2}
    return Request(**{"name": "D", "satellite": "A"} | terms | fields)


def value(made, *contacts):
    assert ttcsched.check(made, Schedule(contacts)) == []
    return level_values(made, Schedule(contacts))[0]


def solved(made):
    result = ttcsched.solve(made, work_limit=1, workers=1)
    verdict = ttcsched.verify(made, result.certificate)
    assert verdict.faults == ()
    assert verdict.bound >= level_values(made, result.schedule)[0]
    return result


@pytest.mark.parametrize(
    ("fields", "sent_gb"),
    [
        ({}, 54),  # 50 GB are on board at 500 s, and 4 more arrive during the part.
        ({"storage_gb": 20}, 24),
        ({"storage_gb": 20, "records_while_sending": False}, 20),
        ({"rate_mbps": GB_A_SECOND / 4}, 20),
    ],
)
def test_a_part_sends_what_the_recorder_has_at_its_rate(fields, sent_gb):
    made = problem([images(**{"rate_mbps": 2 * GB_A_SECOND} | fields)], [("A", "S", 500, 600)])
    length_s = 80 if "rate_mbps" in fields else 40
    assert value(made, contact("D", "S1", 500, 500 + length_s)) == Fraction(sent_gb, 100)


def test_the_lower_of_the_two_rates_holds():
    antennas = [Antenna(name="S1", station="S", rate_mbps=GB_A_SECOND / 2)]
    assert value(problem([images()], [("A", "S", 500, 600)], antennas), contact("D", "S1", 500, 510)) == Fraction(
        5, 100
    )


def test_stored_data_and_recordings_count_in_all_that_there_was():
    made = problem([images(data_gb_per_day=0, stored_gb=10)], [("A", "S", 100, 200)])
    late = Recording(request="D", start=190, end=220, data_gb=30)
    made = replace(made, scenario=replace(made.scenario, recordings=[late]))
    assert solved(made).data["D"][:4] == pytest.approx((40, 20, 0, 20))


def test_a_result_says_what_was_lost_and_how_long_data_waited():
    made = problem([images(storage_gb=20, records_while_sending=False)], [("A", "S", 500, 520)])
    result = solved(made)
    # The first 20 GB arrive by 200 s, and leave between 500 and 520 s.
    assert result.data["D"] == pytest.approx((100, 20, 60, 20, 410, 500, 0))
    assert result.bound < 0.21


def test_the_bound_knows_that_a_recorder_cannot_send_early_what_arrives_late():
    result = solved(problem([images()], [("A", "S", 0, 300)]))
    assert result.value == 0.3
    assert result.bound < 0.301


def test_a_shared_pass_is_one_row_and_one_bill():
    antennas = [Antenna(name="S1", station="S", cost_per_minute=60)]
    made = problem([request(), images(shares="A")], [("A", "S", 500, 510)], antennas)
    result = solved(made)
    assert list(result.schedule) == [contact("A", "S1", 500, 510)]
    assert result.bill == {"S": 10}
    assert result.value == 0.55
    assert solved(replace(made, requests=[request(), images()])).value == 0.5


def test_a_shared_pass_counts_only_on_an_antenna_that_suits():
    made = problem([request(), images(shares="A", antennas=["T"])], [("A", "S", 500, 510), ("A", "T", 500, 510)])
    assert [value(made, contact("A", site, 500, 510)) for site in ("S1", "T1")] == [Fraction(1, 2), Fraction(11, 20)]


def test_shared_seconds_help_an_elastic_request_to_its_minimum():
    downlink = request("D", satellite="A", duration_s=20, min_duration_s=15, min_part_s=5, shares="A")
    made = problem([request(), downlink], [("A", "S", 0, 10), ("A", "S", 50, 56)], objective="satisfaction")
    assert solved(made).value == 0.9


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"every_s": 100}, "every_s: .*cannot go with data"),
        ({"bundle": "b"}, "bundle: .*cannot go with data"),
        ({"rate_mbps": None}, "rate_mbps: is missing, here and on S1"),
        ({"shares": "B"}, "must name another request of 'A'"),
        ({"shares": "A", "max_silence_s": 100}, "shares: cannot go with max_silence_s"),
        ({"duration_s": 5}, "data_gb_per_day: belongs to a data request"),
    ],
)
def test_what_cannot_work_is_refused_by_name(fields, words):
    with pytest.raises(InputError, match=words):
        problem([request(), request("B"), images(**fields)], [("A", "S", 0, 10), ("B", "S", 0, 10)])


def test_a_roll_carries_the_recorders_over(cli, tmp_path):
    scenario = shutil.copytree(ROOT / "examples/imaging", tmp_path / "imaging")
    options = ("--work-limit", 0.05, "--workers", 1)
    assert cli("solve", scenario, *options, "--out", tmp_path / "plan").code == 0
    assert cli("roll", scenario, tmp_path / "plan", "--now", "2025-03-13T03:00:00Z", *options).code == 0
    checked = cli("check", scenario, tmp_path / "plan/schedule.csv", "--bound")
    assert checked.code == 0
    assert "result.json agrees" in checked.out
    totals_gb = [each["total_gb"] for each in json.loads((tmp_path / "plan/result.json").read_text())["data"].values()]
    assert min(totals_gb) > 480


def test_explain_blames_the_budget_and_offers_only_the_parts_that_add_data():
    antennas = [Antenna(name="S1", station="S", cost_per_minute=60)]
    windows = [("A", "S", start, start + 100) for start in (100, 300, 500, 900)]
    made = problem([images(rate_mbps=10 * GB_A_SECOND)], windows, antennas)
    made = replace(made, scenario=replace(made.scenario, budget=10))
    (found,) = ttcsched.explain(made, Schedule([contact("D", "S1", 590, 600)]))
    assert max(found.causes, key=lambda cause: cause.missing).kind == "budget"
    assert min(each.start for each in found.offers[0].add) >= 900
