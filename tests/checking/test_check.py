"""The checker has a failing case for each rule."""

import pytest
from cases import contact, problem, request

from ttcsched import Antenna, Constraints, Schedule, Window, check

WINDOWS = [
    ("A", "S", 0, 10, "ascending"),
    ("A", "S", 30, 40, "ascending"),
    ("A", "T", 60, 70, "descending"),
    ("A", "T", 5, 15, "descending"),
    ("B", "S", 12, 22, "ascending"),
    ("B", "T", 12, 22, "ascending"),
]
FIRST = ("A", "S1", 0, 10)
SECOND = ("A", "S1", 30, 40)
THIRD = ("A", "T1", 60, 70)
OTHER = ("B", "S1", 12, 22)
ELASTIC = {"duration_s": 12, "min_duration_s": 8}
CASES = {
    "unknown request": ("names", {}, {}, [("Z", "S1", 0, 10)]),
    "unknown antenna": ("names", {}, {}, [("A", "Z", 0, 10)]),
    "no window": ("window", {}, {}, [("A", "T1", 30, 40)]),
    "backward": ("window", {}, {}, [("A", "S1", 10, 0)]),
    "not clipped to earliest": ("window", {"earliest": 2}, {}, [FIRST]),
    "not clipped to the horizon": ("window", {}, {"end": 65}, [THIRD]),
    "too short once clipped": ("window", {"latest": 4}, {}, [("A", "S1", 0, 4)]),
    "not the whole window": ("window", {}, {}, [("A", "S1", 0, 5)]),
    "sliding, wrong length": ("window", {"orbit": "high"}, {}, [FIRST]),
    "sliding, off the step": ("window", {"placement": "sliding", "step_s": 2}, {}, [("A", "S1", 1, 6)]),
    "too many": ("quota", {}, {}, [FIRST, SECOND]),
    "too many ascending": ("quota", {"ascending": 1, "descending": 1}, {}, [FIRST, SECOND]),
    "too close": ("min-gap", {"contacts": 2, "min_gap_s": 21}, {}, [FIRST, SECOND]),
    "middle contact removed": ("max-gap", {"contacts": 3, "max_gap_s": 20}, {}, [FIRST, THIRD]),
    "too long after yesterday": ("max-gap", {"max_gap_s": 20, "last_contact_end": 9}, {}, [SECOND]),
    "turnaround": ("antenna", {}, {"turnaround_s": 3}, [FIRST, OTHER]),
    "teardown": ("antenna", {"teardown_s": 3}, {}, [FIRST, OTHER]),
    "setup": ("antenna", {"setup_s": 9}, {}, [SECOND, OTHER]),
    "outage": ("outage", {"setup_s": 2}, {"outages": [("S", 20, 29)]}, [SECOND]),
    "not on the list": ("allowed", {"antennas": ["T"]}, {}, [FIRST]),
    "one station": ("stations", {"contacts": 2, "min_stations": 2}, {}, [FIRST, SECOND]),
    "below the minimum": ("total", ELASTIC, {}, [("A", "S1", 0, 7)]),
    "above the wanted": ("total", ELASTIC | {"min_part_s": 4}, {}, [FIRST, SECOND]),
    "split": ("parts", ELASTIC, {}, [("A", "S1", 0, 5), ("A", "S1", 30, 35)]),
    "short part": ("parts", ELASTIC | {"min_part_s": 4}, {}, [("A", "S1", 0, 3), ("A", "S1", 30, 37)]),
    "parts at once": ("satellite", ELASTIC | {"min_part_s": 4}, {}, [("A", "S1", 2, 8), ("A", "T1", 6, 12)]),
    "array half in view": ("window", ELASTIC | {"antennas": ["S1+T1"]}, {}, [("A", "S1+T1", 0, 10)]),
    "lock missing": ("locked", {}, {"constraints": Constraints(locked=[contact(*FIRST)])}, []),
    "in the past": ("past", {}, {"constraints": Constraints(now=1)}, [FIRST]),
    "band": ("band", {"bands": ["X"]}, {"antennas": [Antenna(name="S1", station="S", bands=["S"]), "T1"]}, [FIRST]),
}


def rules_broken(made, contacts):
    return [violation.rule for violation in check(made, Schedule(contact(*each) for each in contacts))]


@pytest.mark.parametrize("case", CASES)
def test_one_rule_is_broken(case):
    rule, fields, options, contacts = CASES[case]
    assert rules_broken(problem([request(**fields), request("B")], WINDOWS, **options), contacts) == [rule]


def test_limits_that_are_just_met():
    asked = request(ascending=2, descending=1, min_gap_s=20, max_gap_s=20, min_stations=2, teardown_s=1)
    made = problem([asked, request("B")], WINDOWS, turnaround_s=1, outages=[("S", 23, 30)])
    assert rules_broken(made, [FIRST, SECOND, THIRD, OTHER]) == []


def test_a_satellite_is_in_one_contact_across_requests():
    assert rules_broken(problem([request(), request("C", satellite="A")], WINDOWS), [FIRST, ("C", "T1", 5, 15)]) == [
        "satellite"
    ]


def test_a_low_pass_is_refused():
    window = Window(satellite="A", station="S", start=0, end=10, peak_elevation_deg=19)
    assert rules_broken(problem([request(min_peak_elevation_deg=20)], [window]), [FIRST]) == ["window"]


def test_every_violation_is_listed_in_plain_words():
    made = problem([request(), request("B")], WINDOWS, turnaround_s=3)
    messages = [str(v) for v in check(made, Schedule(contact(*each) for each in (FIRST, SECOND, OTHER)))]
    assert len(messages) == 2
    assert messages[0] == "quota: A has 2 contacts but asks for 1"
    assert "hold S1 at once" in messages[1]
