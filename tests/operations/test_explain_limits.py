"""What `explain` states as a limit is one, and an offer is worth what it says."""

from dataclasses import replace

import pytest
from brute_force import best_schedule
from cases import contact, problem, request
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched import Antenna, Constraints, Schedule
from ttcsched.model.objective import amount
from ttcsched.operations import most_time


def explained(made, *contacts):
    return ttcsched.explain(made, Schedule(contact(*each) for each in contacts), ["A"])[0]


OVERLAPPING = problem([request(duration_s=20, min_duration_s=5, min_part_s=5)], [("A", "S", 0, 8), ("A", "T", 4, 12)])


def test_two_shorter_parts_can_beat_the_longest():
    found = explained(OVERLAPPING, ("A", "S1", 0, 8))
    assert [cause[:2] for cause in found.causes] == [("geometry", 8), ("unused", 4)]
    assert found.offers[0].kind == "unused"
    assert found.offers[0].gained == 4


def test_a_limit_without_a_proof_says_so(monkeypatch):
    monkeypatch.setattr(most_time, "_by_cp_sat", lambda _, hint: (hint, False))
    rules = explained(OVERLAPPING, ("A", "S1", 0, 8)).causes[1]
    assert rules.detail == "alone on the network, its own parts allow 8 s, or more: not proved"


@pytest.mark.parametrize("seed", seeds(10, 200))
def test_what_a_request_could_get_alone_is_what_brute_force_finds(seed):
    made = random_problem(seed, seed % 2, 1 - seed % 2, operator=seed % 3 == 0)
    scenario = replace(made.scenario, outages=())
    (asked,) = made.requests
    made = ttcsched.Problem([replace(asked, max_silence_s=None)], scenario, Constraints(), "satisfaction")
    (found,) = ttcsched.explain(made, Schedule(), [asked.name])
    unused = sum(cause.missing for cause in found.causes if cause.kind == "unused")
    assert unused == amount(asked, list(best_schedule(made)))


def test_a_missing_band_is_named():
    antennas = [Antenna(name="S1", station="S", bands="S"), Antenna(name="T1", station="T", bands="X")]
    for fields in ({"min_duration_s": 3}, {"min_gap_s": 4, "contacts": 2}):
        found = explained(problem([request(bands="X", **fields)], [("A", "S", 0, 10)], antennas))
        assert "its own bands (S has no X band) allow 0" in found.causes[-1].detail


def test_geometry_is_the_least_that_any_plan_is_overdue():
    windows = [("A", "S", 10, 22), ("A", "T", 9, 11), ("A", "T", 12, 14)]
    made = problem([request(duration_s=1, contacts=2, max_silence_s=10)], windows, end=40)
    assert [cause[:2] for cause in explained(made).overdue] == [("geometry", 8), ("unused", 22)]


def test_the_least_change_of_a_duration_is_found_although_shorter_ones_fail():
    asked = request(duration_s=30, contacts=2, max_gap_s=20, placement="sliding", step_s=20)
    made = problem([asked], [("A", "S", 0, 30), ("A", "S", 130, 150), ("A", "S", 170, 190)])
    assert [offer.terms for offer in explained(made, ("A", "S1", 0, 30)).offers] == [{"duration_s": 20}]


def test_an_offer_is_valued_among_all_the_passes_that_it_allows():
    windows = [("A", "S", 0, 10), ("A", "S", 30, 40), ("A", "S", 60, 68)]
    made = problem([request(duration_s=10, contacts="all")], windows, outages=[("S", 0, 10)])
    assert explained(made, ("A", "S1", 30, 40)).offers[0].value_change == pytest.approx(2 / 3 - 1 / 2)
