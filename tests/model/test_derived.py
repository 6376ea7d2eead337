"""What a user states of a request stays apart from what a problem derives for it."""

from dataclasses import replace

import pytest
from cases import problem, request

from ttcsched import Request

PASSES = [("A", "S", start, start + 10) for start in (10, 100, 200)]


def test_a_data_request_has_no_duration():
    data = Request(name="images", satellite="A", data_gb_per_day=10, rate_mbps=100)
    assert data.duration_s is None
    assert data.is_data


def test_a_problem_derives_how_many_contacts_all_stands_for():
    made = problem([request(contacts="all")], PASSES)
    assert made.requests[0].contacts == "all"
    assert made.requests[0].tasks == 3


def test_a_changed_problem_derives_its_values_anew():
    made = problem([request(contacts="all")], PASSES)
    sparser = replace(made, requests=[replace(made.requests[0], min_gap_s=150)])
    assert sparser.requests[0].tasks == 2


def test_a_derived_value_cannot_be_stated():
    with pytest.raises((TypeError, ValueError), match="possible"):
        request(contacts="all", possible=1)
