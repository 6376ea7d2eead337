import json
from dataclasses import replace
from fractions import Fraction

import pytest
from brute_force import optimum
from cases import contact, problem, request
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched import Outage, Schedule, replan
from ttcsched.model.objective import exact_value
from ttcsched.operations.changes import changes_between
from ttcsched.operations.replan import _Plans

WINDOWS = [("A", "S", 0, 10), ("A", "S", 200, 300), ("A", "T", 600, 700), ("B", "T", 200, 300), ("B", "S", 800, 900)]
REQUESTS = [request(contacts=2), request("B")]
PAST = contact("A", "S1", 0, 10)
A = contact("A", "S1", 200, 300)
B = contact("B", "T1", 200, 300)
OLD = Schedule([PAST, A, B])


def with_outage(made, site, start, end):
    return replace(
        made,
        scenario=replace(made.scenario, outages=[*made.scenario.outages, Outage(antenna=site, start=start, end=end)]),
    )


def test_an_outage_moves_only_what_it_hits():
    plan = replan(problem(REQUESTS, WINDOWS, outages=[("S", 100, 400)]), OLD, 100, work_limit=1)
    assert plan.changes.moved == ((A, contact("A", "T1", 600, 700)),)
    assert len(plan.changes) == 1


def test_an_urgent_request_displaces_a_contact_unless_it_is_locked():
    made = problem([*REQUESTS, request("U", priority=99)], [*WINDOWS, ("U", "T", 250, 260)])
    changes = replan(made, OLD, 100, work_limit=1).changes
    assert changes.added == (contact("U", "T1", 250, 260),)
    assert changes.moved == ((B, contact("B", "S1", 800, 900)),)
    assert replan(made, OLD, 100, locked=[B], work_limit=1).result.schedule == OLD


def test_contacts_follow_windows_that_shift_but_the_past_stays():
    made = problem(REQUESTS, [(name, site, start + 3, end + 2) for name, site, start, end in WINDOWS])
    plan = replan(made, OLD, 100, locked=[B], work_limit=1)
    assert len(plan.changes) == 0
    assert len(plan.changes.shifted) == 2
    assert plan.result.schedule == Schedule([PAST, contact("A", "S1", 203, 302), contact("B", "T1", 203, 302)])


def test_a_contact_under_way_is_lost_to_an_outage():
    plan = replan(problem(REQUESTS, WINDOWS, outages=[("T", 250, 400)]), OLD, 250, work_limit=1)
    assert plan.result.schedule == Schedule([PAST, A, contact("B", "S1", 800, 900)])


def test_locks_that_conflict_are_named():
    with pytest.raises(ttcsched.InputError, match=r"locked contacts conflict: outage: A on S1 from \S+00:03:20Z"):
        replan(problem(REQUESTS, WINDOWS, outages=[("S", 100, 400)]), OLD, 100, locked=[A])
    made = problem([request(contacts=3, max_gap_s=300), request("B")], WINDOWS, outages=[("S", 100, 400)])
    with pytest.raises(ttcsched.InputError, match="maximum gap around the locked contacts of A"):
        replan(made, Schedule([PAST, A, last := contact("A", "T1", 600, 700)]), 100, locked=[last])


def test_locks_are_joined_when_their_requests_compete_for_the_contact_between():
    ends = [(name, site, at, at + 10) for name, site in ("AS", "BT") for at in (0, 200)]
    locked = [contact(name, f"{site}1", start, end) for name, site, start, end in ends]
    requests = [request(contacts=3, max_gap_s=120, priority=2), request("B", contacts=3, max_gap_s=120)]
    between = [("A", "S", 90, 100), ("A", "T", 110, 120), ("B", "S", 90, 100)]
    made = problem(requests, ends + between, constraints=ttcsched.Constraints(locked=locked))
    assert ttcsched.construct_schedule(made, "fifo").value == 1


def test_a_lock_in_windows_of_both_directions_counts_against_either():
    locks = ttcsched.Constraints(locked=[contact("A", "S1", 0, 5)])
    for later in ("ascending", "descending"):
        windows = [("A", "S", 0, 6, "ascending"), ("A", "S", 0, 7, "descending"), ("A", "S", 50, 55, later)]
        made = problem([request(orbit="high", ascending=1, descending=1)], windows, constraints=locks)
        assert ttcsched.solve(made).value == 1


def test_the_gap_rule_holds_from_the_previous_days_last_contact():
    made = problem([request(last_contact_end=0, min_gap_s=100, max_gap_s=250, contacts=3)], WINDOWS)
    assert ttcsched.solve(made).schedule == Schedule([A])


@pytest.mark.parametrize("seed", seeds(8, 30))
def test_replanning_recovers_all_the_value_and_leaves_a_best_plan_alone(seed):
    made = replace(random_problem(seed, 2, seed % 3 == 0), constraints=None)
    old = ttcsched.solve(made, work_limit=1).schedule
    assert len(replan(made, old, 4, work_limit=0.2).changes) == 0
    plan = replan(with_outage(made, "S", 9, 20), old, 4, work_limit=0.6, tolerance=0).result
    assert {c for c in old if c.end <= 4} <= set(plan.schedule)
    assert exact_value(made, plan.schedule) == pytest.approx(optimum(plan.problem), abs=1e-8)


def test_a_six_hour_outage_in_crowded_150(shared):
    made = ttcsched.read_problem(shared / "instances" / "crowded-150")
    old = ttcsched.solve(made, work_limit=2).schedule
    now = made.scenario.start + 2 * 3600
    # About a quarter of a replan's work goes to value alone, so this gives it as much as the fresh solve has.
    plan = replan(with_outage(made, "Weinan", now, now + 6 * 3600), old, now, work_limit=8, workers=2)
    fresh = ttcsched.solve(plan.result.problem, work_limit=2, workers=2)
    assert plan.result.value >= 0.995 * fresh.value
    assert len(plan.changes) <= len(changes_between(old, fresh.schedule)) / 3


def test_the_command_prints_the_changes_and_its_result_can_be_checked(cli, small):
    cli("solve", small, "--out", small / "old")
    scenario = small / "scenario.toml"
    scenario.write_text(
        scenario.read_text().replace(
            "outages = [", 'outages = [{ antenna = "North", start = "2025-03-12 07:00", end = "2025-03-12 08:00" }, '
        )
    )
    outcome = cli("replan", small, small / "old/schedule.csv", "--now", "2025-03-12 04:00", "--out", small / "new")
    assert "dropped imaging on North-1 from 2025-03-12T07:50:00Z" in outcome.out
    assert json.loads((small / "new/result.json").read_text())["changes"]["dropped"][0]["request"] == "imaging"
    assert "keep the past" in cli("check", small, small / "new/schedule.csv", "--bound").out
    locked = cli("replan", small, small / "old/schedule.csv", "--now", "2025-03-12 04:00", "--lock", "imaging")
    assert locked.code == 2
    assert "locked contacts conflict" in locked.err


def test_the_best_steadier_plan_that_falls_short_gets_another_search():
    starts = (0, 100, 200)
    made = problem([request(name) for name in "ABC"], [(name, "S", at, at + 10) for name in "ABC" for at in starts])
    first, second, third = (contact(name, "S1", at, at + 10) for name, at in zip("ABC", starts, strict=True))
    old = ttcsched.Schedule([first, second])
    reshuffled = ttcsched.Schedule(contact(name, "S1", at, at + 10) for name, at in zip("BCA", starts, strict=True))
    plans = _Plans(made, old, {first: first, second: second}, Fraction(1, 100))
    for plan in (ttcsched.Schedule([first]), old, reshuffled):
        plans.add(plan)
    assert plans.steadiest() == reshuffled
    assert plans.nearest_miss() == old
    plans.add(ttcsched.Schedule([first, second, third]))
    assert plans.nearest_miss() is None
