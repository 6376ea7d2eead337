"""The search is near its bound on every kind of demand, at a size that takes a moment."""

from dataclasses import replace
from itertools import pairwise

import pytest
from cases import contact, problem, request
from searching import all_but

import ttcsched
from ttcsched import Outage, Request, Schedule

DOWNLINK = {"duration_s": 6000, "min_duration_s": 1500, "min_part_s": 180}
KINDS = {
    "downlink": lambda n: DOWNLINK,
    "mixed": lambda n: DOWNLINK if n % 2 else {"duration_s": 300, "contacts": 4, "min_gap_s": 3600},
    "long chains": lambda n: {"duration_s": 200, "contacts": 12, "max_gap_s": 9 * 3600, "priority": 1 + n % 5},
    "stations": lambda n: {"duration_s": 300, "contacts": 4, "min_stations": 4, "priority": 1 + n % 5},
}


@pytest.fixture(scope="module")
def network():
    made = ttcsched.generate(satellites=60)
    scenario = replace(made.scenario, antennas=[each for each in made.scenario.antennas if each.name.endswith("1")])
    return [each.satellite for each in made.requests if each.orbit == "low"], scenario


def demand(network, kind):
    return ttcsched.Problem(
        [Request(name=s, satellite=s, **KINDS[kind](n)) for n, s in enumerate(network[0])], network[1]
    )


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_the_gap_is_small_proved_and_repeatable(network, kind):
    made = demand(network, kind)
    first, again = (
        ttcsched.solve(made, work_limit=1.2, workers=2, without=["close", "neighbourhoods"]) for _ in range(2)
    )
    assert first.gap < 0.03
    assert first.schedule == again.schedule
    assert first.bound == again.bound
    assert all(a.value <= b.value and a.bound >= b.bound for a, b in pairwise(first.trace))
    assert float(ttcsched.verify(made, first.certificate).bound) == first.bound


def test_a_stretch_trades_a_contact_for_downlink_time():
    requests = [request(duration_s=50), request("B", duration_s=300, min_duration_s=200)]
    made = problem(requests, [("A", "S", 100, 160), ("A", "T", 500, 550), ("B", "S", 0, 300)])
    hint = Schedule([contact("A", "S1", 100, 160)])
    result = ttcsched.solve(made, hint=hint, work_limit=0.1, without=all_but("stretches"))
    assert result.schedule == Schedule([contact("B", "S1", 0, 300), contact("A", "T1", 500, 550)])


def test_a_move_repairs_a_stretch_of_a_long_chain():
    passes = [("A", "S", 50 * n, 50 * n + 9) for n in range(20)]
    made = problem(
        [request(contacts=20, min_gap_s=30, max_gap_s=50), request("B")],
        [*passes, ("A", "T", 500, 509), ("B", "S", 500, 509)],
    )
    hint = Schedule(contact("A", "S1", start, end) for _, _, start, end in passes)
    result = ttcsched.solve(made, hint=hint, work_limit=0.1, without=all_but("anneal"))
    assert set(result.schedule) - set(hint) == {contact("A", "T1", 500, 509), contact("B", "S1", 500, 509)}


@pytest.mark.long
def test_fairness_helps_the_worst_served_with_short_passes_too(network):
    plain, fair = (
        ttcsched.solve(demand(network, "downlink"), work_limit=0.5, workers=2, fair=fair) for fair in (False, True)
    )
    assert fair.fairness.u_rms + fair.fairness.u_max < plain.fairness.u_rms + plain.fairness.u_max - 0.05


@pytest.mark.long
def test_a_replan_without_tolerance_returns_the_best_value_that_it_found(network):
    made = demand(network, "mixed")
    old = ttcsched.solve(made, work_limit=0.3, workers=2).schedule
    now = made.scenario.start + 3 * 3600
    changed = replace(
        made, scenario=replace(made.scenario, outages=[Outage(antenna="Kashi", start=now, end=now + 30_000)])
    )
    result = ttcsched.replan(changed, old, now, tolerance=0, work_limit=1, workers=2).result
    values = [point.value for point in result.trace]
    assert values == sorted(values)
    assert values[-1] == result.value
    assert result.gap < 0.03
    assert result.value > result.initial.value


@pytest.mark.long
def test_compare_gives_each_heuristic_a_gap_that_is_its_own(network):
    comparison = ttcsched.compare(demand(network, "mixed"), work_limit=0.6, workers=2)
    gaps = [entry.gap for entry in comparison.heuristics if entry.value is not None]
    assert len(gaps) == 5
    assert 3 * comparison.best.gap < min(gaps) < max(gaps) < 0.5
