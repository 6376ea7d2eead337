"""Levels beneath earlier ones that compete: the floors' prices, tolerances, and the searches that keep them."""

from dataclasses import replace
from fractions import Fraction

import pytest
from cases import problem, request
from searching import all_but

import ttcsched
from ttcsched import Antenna, InputError
from ttcsched.checking.certificate import Certificate, Proof
from ttcsched.kernels.expansion import expand
from ttcsched.model.objective import level_values
from ttcsched.repair.levels import pricing
from ttcsched.repair.options import STAGES
from ttcsched.runtime.team import Team
from ttcsched.runtime.timer import Timer


def dear_last_contact():
    """Of the four contacts, three are free and one costs 100."""
    antennas = [Antenna(name="S1", station="S"), Antenna(name="T1", station="T", cost_per_contact=100)]
    windows = [*(("A", "S", at, at + 9) for at in (0, 100, 200)), ("A", "T", 300, 309)]
    return problem([request(contacts=4)], windows, antennas, prefer="cost")


@pytest.mark.parametrize(
    ("tolerance", "values"), [(0, [1, 100]), (0.24, [1, 100]), (0.25, [0.75, 0]), (0.9, [0.75, 0])]
)
@pytest.mark.long
def test_service_is_given_up_within_the_tolerance_and_only_where_it_helps(tolerance, values):
    made = dear_last_contact()
    result = ttcsched.solve(made, tolerance=tolerance, work_limit=5, workers=1)
    assert [level.value for level in result.levels] == values
    assert [level.bound for level in result.levels] == [1, values[1]]
    assert (result.status == "optimal") == (values[0] == 1)
    assert ttcsched.verify(made, result.certificate).faults == ()


def test_the_command_takes_one_tolerance_for_all_levels_or_one_for_each(cli, tmp_path):
    made = dear_last_contact()
    ttcsched.write_problem(made.with_requests([*made.requests, request("B", satellite="A", tier=1)]), tmp_path)
    assert "bill 0.00" in cli("solve", tmp_path, "--work-limit", 1, "--tolerance", 0.4).out
    assert "bill 100.00" in cli("solve", tmp_path, "--work-limit", 1, "--tolerance", 0.4, "--tolerance", 0).out
    refused = cli("solve", tmp_path, *["--tolerance", 0.1] * 3)
    assert refused.code == 2
    assert "one for each of tier 1, tier 0" in refused.err


@pytest.mark.parametrize(
    ("prefer", "options", "cause"),
    [
        ("cost", {"tolerance": 1}, "from 0 to below 1"),
        ("cost", {"tolerance": [float("nan")]}, "from 0 to below 1"),
        ("cost", {"tolerance": 0.1, "method": "cp-sat"}, "needs the default method"),
        (None, {"tolerance": 0.1}, "needs a later level"),
    ],
)
def test_a_tolerance_that_cannot_work_is_refused(prefer, options, cause):
    with pytest.raises(InputError, match=cause):
        ttcsched.solve(replace(dear_last_contact(), prefer=prefer), **options)


def test_a_floor_is_priced_at_what_its_last_contact_costs(monkeypatch):
    """At a lower price the relaxation drops the dear contact, and proves less than its cost."""
    monkeypatch.setattr(pricing, "_first_ratio", lambda *_: 0.1)
    best = pricing.price_floors(expand(dear_last_contact()), [Fraction(1)], Team(1), Timer(5, by_work=True))
    assert best.bound == pytest.approx(-100)
    assert best.ratios == (1.6,)


def test_cp_sats_step_is_dropped_for_a_plan_below_the_floors_that_it_presumed():
    level = Certificate(1, (Proof(("A",), 9),), cp_sat_bound=7, weights=(1, 1))
    whole = Certificate(1, (), levels=(level,) * 3, floors=(Fraction(1), Fraction(2)))
    assert [whole.with_floors(floors).levels[2].total for floors in ((1, 2), (1, 3), (2, 1))] == [7, 7, 9]


@pytest.mark.long
@pytest.mark.parametrize(
    ("family", "size", "stage"),
    [("tiers", 60, "anneal"), ("own", 3, "stretches"), ("tiers", 60, "neighbourhoods"), ("own", 3, "neighbourhoods")],
)
def test_each_search_alone_improves_the_last_level_and_keeps_the_earlier(family, size, stage):
    made = ttcsched.generate(size, family=family)
    made = replace(made, scenario=replace(made.scenario, end=min(made.scenario.end, made.scenario.start + 2 * 86_400)))
    start = ttcsched.construct_schedule(made, "fifo").schedule
    work_limit = 6 if stage == "neighbourhoods" else 1
    result = ttcsched.solve(made, hint=start, work_limit=work_limit, workers=1, without=all_but(stage))
    idle = ttcsched.solve(made, hint=start, work_limit=0.1, workers=1, without=STAGES)
    assert level_values(made, result.schedule) > level_values(made, idle.schedule)
    assert level_values(made, result.schedule)[-1] > level_values(made, idle.schedule)[-1]
    assert ttcsched.verify(made, result.certificate).faults == ()
