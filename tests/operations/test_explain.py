import json

import pytest
from cases import contact, problem, request
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched import Schedule, explain
from ttcsched.model.objective import amount, exact_value


def explained(made, *contacts):
    return explain(made, Schedule(contact(*each) for each in contacts), ["A"])[0]


def assert_offers_hold(made, schedule):
    explanations = explain(made, schedule)
    before = schedule.by_request()
    short = [r for r in made.requests if amount(r, before.get(r.name, [])) < (r.duration_s if r.elastic else r.tasks)]
    assert [each.request for each in explanations] == [each.name for each in short]
    for each in explanations:
        assert sum(cause.missing for cause in each.causes) == each.asked - each.served
        assert set(each.blockers) <= set(schedule)
        for offer in each.offers:
            changed, plan = offer.apply(made, schedule)
            assert ttcsched.check(changed, plan) == []
            assert (
                amount(made.request(each.request), plan.by_request()[each.request])
                == each.served + offer.gained
                > each.served
            )
            assert float(exact_value(changed, plan) - exact_value(made, schedule)) == pytest.approx(offer.value_change)
    return explanations


def test_one_request_with_all_three_causes():
    windows = [("A", "S", 0, 10), ("A", "S", 30, 40), ("A", "S", 500, 510), ("B", "S", 35, 45)]
    made = problem([request(contacts=4, max_gap_s=100), request("B", priority=4)], windows)
    found = explained(made, ("A", "S1", 0, 10), ("B", "S1", 35, 45))
    assert [cause[:2] for cause in found.causes] == [("geometry", 1), ("rules", 1), ("competition", 1)]
    assert found.blockers == (contact("B", "S1", 35, 45),)
    assert [offer.description for offer in found.offers] == [
        "raise max_gap_s from 100 s to 490 s",
        "displace B, which loses 1 contact",
    ]
    assert found.offers[1].value_change == pytest.approx(1 / 20 - 4 / 5)


@pytest.mark.parametrize(
    ("fields", "terms"),
    [
        ({"contacts": 2, "min_gap_s": 30}, {"min_gap_s": 20}),
        ({"contacts": 2, "duration_s": 9}, {"duration_s": 7}),
        ({"ascending": 1, "descending": 1}, {"ascending": 2, "descending": 0}),
        ({"contacts": 2, "antennas": ["S"]}, {"antennas": ("S", "T")}),
    ],
)
def test_the_offer_is_the_smallest_change(fields, terms):
    made = problem([request(**fields)], [("A", "S", 0, 10, "ascending"), ("A", "T", 30, 37, "ascending")])
    assert [offer.terms for offer in explained(made, ("A", "S1", 0, 10)).offers] == [terms]


def test_an_elastic_request_is_offered_the_longest_minimum_that_fits():
    made = problem([request(duration_s=50, min_duration_s=40)], [("A", "S", 0, 100)], outages=[("S", 33, 80)])
    found = explained(made)
    assert found.offers[0].terms == {"min_duration_s": 33}
    assert found.offers[0].gained == 33
    assert found.outages == made.scenario.outages


def test_a_displaced_request_that_can_move_loses_nothing():
    made = problem([request(), request("B")], [("A", "S", 0, 10), ("B", "S", 0, 10), ("B", "T", 0, 10)])
    assert explained(made, ("B", "S1", 0, 10)).offers[0].description == "displace B, which moves and loses nothing"


@pytest.mark.parametrize("seed", seeds(12, 40))
def test_offers_hold_on_random_problems(seed):
    made = random_problem(seed, 3, seed % 2)
    assert_offers_hold(made, ttcsched.construct_schedule(made, "fifo").schedule)


def test_every_unserved_task_of_crowded_150_has_a_cause_and_every_offer_holds(shared):
    made = ttcsched.read_problem(shared / "instances" / "crowded-150")
    explanations = assert_offers_hold(made, ttcsched.solve(made, work_limit=1).schedule)
    assert {offer.kind for each in explanations for offer in each.offers} >= {
        "gap",
        "duration",
        "direction",
        "displace",
    }


def test_the_command_prints_text_and_json(cli, small):
    cli("solve", small, "--out", small / "out")
    summary = cli("explain", small, small / "out/schedule.csv").out
    assert summary.startswith("1 of 3 requests fall short.")
    assert "weather: raise max_gap_s" in summary
    assert "offer 1" not in summary
    for asked in ("weather", "--details"):
        assert "offer 1: raise max_gap_s" in cli("explain", small, small / "out/schedule.csv", asked).out
    (weather,) = json.loads(cli("explain", small, small / "out/schedule.csv", "weather", "--json").out)
    assert weather["offers"][0]["add"][0]["start"] == "2025-03-12T09:10:00Z"
    assert "did you mean 'weather'" in cli("explain", small, small / "out/schedule.csv", "wether").err
