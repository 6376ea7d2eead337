"""A user's own limits and the objective profit, through every command."""

import re
import runpy
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from itertools import combinations, pairwise

import numpy as np
import pytest
from cases import contact, problem, request, solved
from conftest import ROOT
from ortools.sat.python import cp_model

import ttcsched
from ttcsched import Constraints, InputError, Limit, Problem, Schedule, Window

PASSES = [("A", "S", 0, 100), ("B", "T", 50, 150), ("A", "T", 400, 500)]
CLOSE = [Limit(name="close", at_most=1, satellite="A", end=100), Limit(name="close", satellite="B")]


def limited(made, *rows):
    return replace(made, scenario=replace(made.scenario, limits=rows))


@pytest.fixture
def two():
    """A wants both of its passes, and B, which is more urgent, wants its one."""
    return problem([request("A", contacts=2, duration_s=50), request("B", duration_s=50, priority=3)], PASSES)


def everything():
    return Schedule([contact("A", "S1", 0, 100), contact("B", "T1", 50, 150), contact("A", "T1", 400, 500)])


@pytest.mark.parametrize(
    ("rows", "used"),
    [
        ([{}], 3),
        ([{"station": "T"}], 2),
        ([{"request": "A", "antenna": "T1"}], 1),
        ([{"start": 100, "end": 400}], 1),
        ([{"satellite": "A"}, {"station": "T"}], 3),
        ([{"satellite": "?"}], 3),
    ],
)
def test_a_limit_counts_each_contact_that_any_of_its_rows_selects(two, rows, used):
    assert ttcsched.check(limited(two, *(Limit(name="L", at_most=used, **row) for row in rows)), everything()) == []
    tighter = limited(two, *(Limit(name="L", at_most=used - 1, **row) for row in rows))
    assert [violation.rule for violation in ttcsched.check(tighter, everything())] == ["limit"]
    assert len(solved(tighter).schedule) == 2


def test_a_limit_on_time_counts_the_time_within_its_spans_once(two):
    spans = [{"satellite": "A", "start": 60, "end": 90}, {"satellite": "A", "start": 80, "end": 410}]
    assert ttcsched.check(limited(two, *(Limit(name="L", at_most="50 s", **row) for row in spans)), everything()) == []
    tighter = limited(two, *(Limit(name="L", at_most=timedelta(seconds=49), **row) for row in spans))
    assert "allows 49 s, but the plan has 50 s" in ttcsched.check(tighter, everything())[0].message


def test_locks_count_toward_a_limit_and_stand_where_they_pass_it(two):
    locks = Constraints(locked=everything().contacts[:2])
    made = replace(limited(two, Limit(name="L", at_most=1)), constraints=locks)
    assert solved(made).schedule.contacts == locks.locked
    assert "beside the past, the locks" in ttcsched.check(made, everything())[0].message


def test_a_limit_is_priced_and_its_certificate_is_verified(two):
    made = limited(two, *CLOSE)
    result = solved(made, without=["close"])
    assert result.value == 7 / 8
    assert result.status == "optimal"
    assert result.bound_source == "lagrangian"
    assert ttcsched.verify(made, result.certificate).bound == 7 / 8
    assert "has no key ['close']" in ttcsched.verify(two, result.certificate).faults[0]


def test_a_limit_of_one_is_edges_in_the_conflict_graph(two):
    graph = ttcsched.conflict_graph(limited(two, *CLOSE))
    assert list(graph.edges(data="reason")) == [(0, 2, "limit")]


def test_explain_names_the_limit_and_offers_to_displace_its_user(two):
    made = limited(two, *CLOSE)
    (found,) = ttcsched.explain(made, solved(made).schedule)
    assert [(cause.kind, cause.missing) for cause in found.causes] == [("limit", 1)]
    assert "the limit close" in found.causes[0].detail
    assert found.blockers == (contact("B", "T1", 50, 150),)
    assert [offer.kind for offer in found.offers] == ["displace"]


def test_gap_gives_a_limits_price(two):
    (price,) = ttcsched.attribute_gap(limited(two, *CLOSE), heuristic="fifo", work_limit=0.3).limits
    assert price.name == "close"
    assert price.unit == "contact"
    assert price.used == 1
    assert price.at_most == 1
    assert 0 < price.price <= 6 / 8


def test_a_replan_gives_a_new_limit_as_its_reason(two):
    replanned = ttcsched.replan(limited(two, *CLOSE), everything(), now=0, work_limit=0.3, workers=1)
    (dropped,) = replanned.changes.dropped
    assert dropped == contact("A", "S1", 0, 100)
    assert "the limit close" in replanned.changes.reasons[dropped]


def test_parts_go_around_a_span_that_a_limit_closes():
    made = problem([request("A", duration_s=100, min_duration_s=10, min_part_s=10)], [("A", "S", 0, 100)])
    result = solved(limited(made, Limit(name="L", at_most="5 s", start=40, end=60)), work_limit=1)
    assert sum(part.duration_s for part in result.schedule) == 85
    assert result.status == "optimal"


def test_antennas_that_a_limit_tells_apart_are_not_pooled():
    requests = [request(name, duration_s=50) for name in "AB"]
    made = problem(requests, [("A", "S", 0, 100), ("B", "S", 200, 300)], antennas=("S1", "S2"))
    result = solved(limited(made, *(Limit(name=name, at_most=1, antenna=name) for name in ("S1", "S2"))))
    assert sorted(each.antennas for each in result.schedule) == [("S1",), ("S2",)]


@pytest.mark.parametrize("options", [{"pools": False}, {"booleans": True}])
def test_a_constraint_on_antennas_is_right_without_pools(options):
    requests = [request(name, duration_s=50) for name in "AB"]
    made = problem(requests, [("A", "S", 0, 100), ("B", "S", 200, 300)], antennas=("S1", "S2"))
    encoding = ttcsched.encode(made, **options)
    choices = [*encoding.choices("A"), *encoding.choices("B")]
    for name in ("S1", "S2"):
        encoding.model.add(sum(taken for each, taken in choices if each.antennas == (name,)) <= 1)
    solver = encoding.solver(1)
    assert solver.solve(encoding.model) == cp_model.OPTIMAL
    assert len(encoding.decode(solver)) == 2
    with pytest.warns(ttcsched.InputWarning, match="pools=False"):
        ttcsched.encode(made).choices("A")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([{"at_most": 1, "satellite": "C"}], "unknown satellite 'C'"),
        ([{"at_most": 1, "request": "a"}], "did you mean 'A'"),
        ([{"at_most": 1, "station": "S", "antenna": "T1"}], "T1 stands elsewhere"),
        ([{"at_most": 1}, {"at_most": "1 s"}], "entry 2, at_most: is 1 s, but an earlier row"),
        ([{}], "one row of the limit 'L' must have it"),
        ([{"at_most": -1}], "must be at least 0"),
        ([{"at_most": "3"}], "or a time such as '3 h'"),
        ([{"at_most": 1, "start": 5, "end": 5}], "is not after start"),
    ],
)
def test_a_bad_limit_is_refused(two, rows, cause):
    with pytest.raises(InputError, match=cause):
        limited(two, *(Limit(name="L", **row) for row in rows))


def with_worths(made, *worths):
    windows = [replace(window, worth=worth) for window, worth in zip(made.scenario.windows, worths, strict=True)]
    return replace(made, scenario=replace(made.scenario, windows=windows), objective="profit")


def test_profit_is_the_sum_of_priority_times_worth(two):
    result = solved(limited(with_worths(two, 4, 0.5, 0.1), *CLOSE))
    assert result.objective == "profit"
    assert result.value == 4.1
    assert result.status == "optimal"
    assert ttcsched.verify(result.problem, result.certificate).faults == ()


def test_a_sliding_contact_has_the_highest_worth_of_the_windows_that_hold_it():
    windows = [Window(satellite="A", station="S", start=a, end=b, worth=w) for a, b, w in ((0, 100, 1), (33, 47, 2))]
    made = problem([request("A", duration_s=10, placement="sliding", step_s=5)], windows, objective="profit")
    assert solved(made).value == 2


def test_what_profit_cannot_count_is_refused_by_name(two):
    with pytest.raises(InputError, match='worth: needs objective = "profit"'):
        replace(with_worths(two, 2, 1, 1), objective="satisfaction")
    with pytest.raises(InputError, match="entry 2, worth: must be a number of 0 or more"):
        with_worths(two, 1, -1, 1)
    with pytest.raises(InputError, match="min_duration_s: cannot go with the objective profit"):
        problem([request("A", duration_s=50, min_duration_s=5)], PASSES, objective="profit")
    with pytest.raises(InputError, match="divide the priorities"):
        problem([request("A", duration_s=50, contacts=2, priority=1e12)], PASSES, objective="profit")


TASKS = {"duration_s": np.array([60.0, 60.0, 30.0]), "priority": np.array([5, 3, 2])}
WINDOWS = {
    "task": np.array([0, 0, 1, 2]),
    "antenna": [0, 1, 0, 1],
    "start": [0, 200, 0, 200],
    "end": [90, 290, 90, 290],
}


def test_a_problem_from_arrays_has_times_in_seconds_from_zero(tmp_path):
    made = Problem.from_arrays(TASKS, WINDOWS)
    result = solved(made)
    assert result.value == 10
    assert sorted((each.request, *each.antennas) for each in result.schedule) == [("0", "1"), ("1", "0"), ("2", "1")]
    assert solved(Problem.from_arrays(TASKS, WINDOWS, turnaround_s=[0, 1])).value == 8
    assert solved(Problem.from_arrays(TASKS, WINDOWS, limits=[Limit(name="L", at_most=1)])).value == 5

    ttcsched.write_problem(made, tmp_path)
    ttcsched.write_schedule(made, result.schedule, tmp_path / "schedule.csv")
    assert re.search(r"(?m)^0,0,1,1,2\d\d,2\d\d$", (tmp_path / "schedule.csv").read_text())
    again = ttcsched.read_problem(tmp_path)
    assert again.requests == made.requests
    assert ttcsched.read_schedule(again, tmp_path / "schedule.csv").contacts == result.schedule.contacts


@pytest.mark.parametrize(
    ("tasks", "windows", "cause"),
    [
        ({"priorty": [1, 2, 3]}, {}, "did you mean 'priority'"),
        ({"priority": [1, 2]}, {}, "flat arrays of one length"),
        ({"duration_s": [60, np.nan, 30]}, {}, "tasks, entry 2, duration_s: is empty"),
        ({"duration_s": [60, 0.5, 30]}, {}, "tasks, entry 2, duration_s: must be a whole number"),
        ({}, {"task": [0, 0, 1, 3]}, "windows, entry 4, task: must be a position from 0 to 2"),
        ({}, {"end": [90, 290, 0, 290]}, "windows, entry 3"),
    ],
)
def test_bad_arrays_are_refused(tasks, windows, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_arrays(TASKS | tasks, WINDOWS | windows)


def recipe(title):
    page = (ROOT / "docs/limits.md").read_text()
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", page.partition(title)[2])[1], names)
    return names


def test_the_recipe_for_a_slew():
    names = recipe("### A slew")
    window_of = {(each.satellite, each.station, each.start): each for each in names["problem"].scenario.windows}
    for antenna in names["problem"].scenario.antennas:
        own = (each for each in names["result"].schedule if each.antennas == (antenna.name,))
        passes = [
            window_of[names["problem"].request(each.request).satellite, antenna.station, each.start] for each in own
        ]
        assert len(passes) > 5
        assert all(second.start - first.end >= names["slew_s"](first, second) for first, second in pairwise(passes))


def test_the_recipe_for_a_balanced_load():
    names = recipe("### A balanced load")
    load_s = Counter()
    for each in names["result"].schedule:
        load_s[each.antennas] += each.duration_s
    assert 0.9 * names["cap_s"] < max(load_s.values()) <= names["cap_s"]


def test_the_example_of_arrays():
    assert recipe("## Instances as arrays")["result"].value == 8


def test_the_recipe_for_interference(cli, tmp_path):
    """No two contacts of the plan come within the least angle, by their own times."""
    from skyfield.api import load, wgs84

    cli("generate", "--family", "limits", "--satellites", 24, "--out", tmp_path)
    made = limited(ttcsched.read_problem(tmp_path))
    satellites = {each.name: each for each in load.tle_file(str(tmp_path / "orbits.tle"))}
    rows = list(runpy.run_path(ROOT / "examples/interference.py")["interference"](made.scenario, satellites, 25))
    station = made.scenario.stations[0]
    site = wgs84.latlon(station.latitude_deg, station.longitude_deg)

    def least_angle_deg(schedule):
        angles = [180]
        for pair in (pair for pair in combinations(schedule, 2) if pair[1].start < pair[0].end):
            seconds = np.arange(pair[1].start, min(each.end for each in pair), 10) - made.scenario.start
            times = load.timescale().utc(2025, 3, 12, 0, 0, seconds)
            one, other = ((satellites[made.request(each.request).satellite] - site).at(times) for each in pair)
            angles.append(one.separation_from(other).degrees.min())
        return min(angles)

    assert least_angle_deg(solved(made).schedule) < 25 <= least_angle_deg(solved(limited(made, *rows)).schedule)
