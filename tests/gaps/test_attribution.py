"""A gap splits exactly into regrets and idle capacity, none of which is below zero."""

import json
import re
from fractions import Fraction

import pytest
from cases import contact, problem, request
from conftest import ROOT
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched import InputError, Schedule
from ttcsched.checking.verify import relaxed, with_all_requests
from ttcsched.checking.verify_availability import Availability
from ttcsched.model.gains import Gains
from ttcsched.model.objective import level_values


def unrounded_gap(made, schedule, certificate):
    """L(p) less the schedule's value at the certificate's weights, from the verifier and the objective alone."""
    gains = Gains(made, (*certificate.weights, certificate.units))
    available = Availability(made)
    total = Fraction(0)
    for each in (relaxed(available, proof, gains) for proof in with_all_requests(made, certificate, gains)):
        paid = each.side.allowance + sum(prices.total for prices in each.price_lists)
        total += Fraction(paid + sum(each.requests.values()) + sum(each.antennas.values()), each.proof.scale)
    value = sum(weight * each for weight, each in zip(gains.weights, level_values(made, schedule), strict=False))
    return (total - value) / gains.units, gains.exact


@pytest.mark.parametrize("seed", seeds(6, 360))
def test_the_identity_is_exact_for_every_kind_of_request_and_level(seed):
    kind = [(3, 0), (2, 1), (0, 3), (2, 2), (4, 0)][seed % 5]
    made = random_problem(seed, *kind, operator=seed % 2 == 1, related=seed % 3 > 0, limited=seed % 5 < 2)
    best = ttcsched.solve(made, heuristic="fifo", work_limit=0.3, workers=1, without=["beliefs", "rent"])
    verdict = ttcsched.verify(made, best.certificate)
    for level, certificate in enumerate(best.certificate.levels or (best.certificate,)):
        for given in ({"schedule": best.schedule}, {"heuristic": "min-flexibility"}):
            found = ttcsched.attribute_gap(made, **given, prices=best, level=level)
            losses = [each.loss for each in (*found.regret, *found.idle)]
            assert found.bound - found.value == sum(losses) + found.rounding
            assert min(losses, default=1) > 0
            # That much holds by definition. The terms must also come to the gap without any rounding.
            whole, is_exact = unrounded_gap(made, found.schedule, certificate)
            assert sum(losses) == whole if is_exact else sum(losses) <= whole
            assert found.bound == verdict.levels[level] or "heuristic" in given


def test_the_five_requests_of_the_method_page():
    """First-set gains 9 of 11. A takes the pass that B needs, and C the one that D needs."""
    found = ttcsched.attribute_gap(ttcsched.read_problem(ROOT / "examples/five"), heuristic="first-set", work_limit=1)
    assert found.value == Fraction(9, 15)
    assert found.best_value == Fraction(11, 15)
    assert found.bound == Fraction(11, 15)
    assert [each.request for each in found.decisions] == list("ABCDE")
    second = found.decisions[1]
    assert second.loss > 0
    assert second.chosen == 0
    assert [(len(each.got), len(each.best)) for each in found.regret if each.request == "B"] == [(0, 1)]
    assert found.decisions[-1].so_far == sum(each.loss for each in found.regret)


def test_a_choice_of_dear_time_is_chosen_regret_and_unused_time_is_idle():
    windows = [("A", "S", 0, 10), ("A", "S", 50, 60), ("B", "S", 0, 10), ("C", "S", 0, 10)]
    made = problem([request(priority=3), request("B", priority=2), request("C", priority=2)], windows)
    first = ttcsched.attribute_gap(made, heuristic="fifo", work_limit=1).decisions[0]
    assert first.request == "A"
    assert first.chosen == pytest.approx(2 / 7, abs=0.02)
    assert float(first.loss) == pytest.approx(first.chosen)
    (idle,) = ttcsched.attribute_gap(made, Schedule([contact("A", "S1", 50, 60)]), work_limit=1).idle
    assert idle[:3] == ("S1", 0, 1)
    assert float(idle.loss) == pytest.approx(2 / 7, abs=0.02)


def test_bad_arguments_are_refused():
    made = problem([request()], [("A", "S", 0, 10)])
    for arguments, message in (
        ({}, "a schedule or a heuristic"),
        ({"heuristic": "fifo", "level": 1}, "from 0 to 0"),
        ({"schedule": Schedule([contact("A", "S1", 0, 3)])}, "not a valid schedule"),
        ({"heuristic": "fifo", "prices": ttcsched.construct_schedule(made, "fifo")}, "the result of solving"),
    ):
        with pytest.raises(InputError, match=message):
            ttcsched.attribute_gap(made, **arguments)


def test_the_command_prints_json_and_draws(cli, tmp_path):
    five = ROOT / "examples/five"
    data = json.loads(cli("gap", five, "--heuristic", "first-set", "--work-limit", 1, "--json", "--out", tmp_path).out)
    total = sum(each["loss"] for each in (*data["regret"], *data["idle"])) + data["rounding"]
    assert total == pytest.approx(2 / 15)
    assert data == json.loads((tmp_path / "gap.json").read_text())
    assert "The loss, turn by turn" in (tmp_path / "gap.html").read_text()
    cli("construct", five, "--heuristic", "first-set", "--out", tmp_path)
    assert "in the best schedule" in cli("gap", five, tmp_path / "schedule.csv", "--work-limit", 1).out
    assert cli("gap", five).code == 2


def test_a_regrets_contacts_are_told_by_day_and_time(cli):
    told = cli("gap", ROOT / "examples/five", "--heuristic", "first-set", "--work-limit", 1).out
    assert re.search(r"\S \d\d \d\d:\d\d\b", told)
