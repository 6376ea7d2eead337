"""The budget, fees, committed minutes, and what to buy."""

import csv
import re
from dataclasses import replace

import pytest
from cases import contact, problem, request

import ttcsched
from ttcsched import Antenna, Booking, Constraints, InputError, InputWarning, Schedule
from ttcsched.construct.registry import HEURISTICS
from ttcsched.repair.search import Search


def priced(budget=None, prefer=None, south=None, north=None):
    """Three passes of a minute at each of two antennas. A minute costs 10 at S1, and 2 at T1."""
    antennas = [
        Antenna(name="S1", station="S", cost_per_minute=10, **south or {}),
        Antenna(name="T1", station="T", cost_per_minute=2, **north or {}),
    ]
    windows = [(name, site, 100 * nth, 100 * nth + 60) for nth, name in enumerate("ABC") for site in "ST"]
    requests = [request(name, priority=priority) for name, priority in zip("ABC", (3, 2, 1), strict=True)]
    made = problem(requests, windows, antennas, prefer=prefer)
    return replace(made, scenario=replace(made.scenario, budget=budget))


def solved(made, **options):
    result = ttcsched.solve(made, work_limit=2, workers=1, **options)
    assert ttcsched.verify(made, result.certificate).faults == ()
    assert result.status == "optimal"
    return result


def test_the_checker_refuses_a_bill_over_the_budget():
    plan = Schedule([contact("A", "S1", 0, 60), contact("B", "T1", 100, 160)])
    rules = [
        [each.rule for each in ttcsched.check(priced(budget, north={"cost_to_use": 5}), plan)] for budget in (17, 16.99)
    ]
    assert rules == [[], ["budget"]]


def test_the_prices_alone_know_the_budget():
    made = priced(budget=4)
    result = solved(made, without=["close"])
    assert result.value == 5 / 6
    assert float(ttcsched.verify(made, result.certificate).bound) == 5 / 6


@pytest.mark.parametrize(("fee", "bill"), [(23, {"S": 0, "T": 29}), (25, {"S": 30, "T": 0})])
def test_an_antenna_is_rented_only_if_it_saves_its_fee(fee, bill):
    assert solved(priced(prefer="cost", north={"cost_to_use": fee})).bill == bill


def test_committed_minutes_are_used_first_since_they_are_paid_anyway():
    assert solved(priced(prefer="cost", south={"committed_minutes": 2})).bill == {"S": 20, "T": 2}


def test_a_budget_below_the_commitments_is_refused():
    with pytest.raises(InputError, match="budget: 19 is below what the committed minutes cost, 20"):
        priced(19, south={"committed_minutes": 2})


def test_the_stage_rent_ends_when_its_searches_use_no_work(monkeypatch):
    """That happens when too little is left for a round, and under a work limit no clock then ends the stage."""
    run = Search.run
    running = []
    inner = []

    def only_the_outer(search, budget):
        if running:
            inner.append(search)
            assert len(inner) < 1000
        else:
            running.append(search)
            run(search, budget)
            running.clear()

    monkeypatch.setattr(Search, "run", only_the_outer)
    ttcsched.solve(ttcsched.read_problem("suite:rent-4"), work_limit=0.2, workers=1, without=["close"])
    assert inner


@pytest.mark.long
def test_the_stage_rent_finds_the_antennas_by_itself():
    made = ttcsched.read_problem("suite:rent-4")
    result = ttcsched.solve(made, work_limit=1, workers=1, without=["close", "neighbourhoods"])
    assert result.levels[-1].value < 1.05 * solved(made).levels[-1].value


def test_explain_offers_the_budget_that_would_serve_one_more():
    result = solved(made := priced(budget=4))
    (found,) = ttcsched.explain(made, result.schedule)
    offer = next(each for each in found.offers if each.budget)
    assert found.request == "C"
    assert offer.budget == 6
    assert ttcsched.check(*offer.apply(made, result.schedule)) == []


def test_a_replan_keeps_a_budget_that_was_cut():
    before = solved(priced(budget=6)).schedule
    after = ttcsched.replan(priced(budget=4), before, 0, work_limit=0.2, workers=1).result
    assert [each.request for each in after.schedule] == ["A", "B"]


def test_each_budget_has_its_plan_and_its_bound(cli, tmp_path):
    ttcsched.write_problem(priced(), scenario := tmp_path / "scenario")
    assert cli("budget", scenario, "--budget", 4, "--budget", 2, "--work-limit", 2, "--out", tmp_path).code == 0
    rows = list(csv.DictReader((tmp_path / "budgets.csv").read_text().splitlines()))
    figures = [float(row[key]) for row in rows for key in ("budget", "value", "bound")]
    assert figures == pytest.approx([2, 1 / 2, 1 / 2, 4, 5 / 6, 5 / 6])
    assert cli("check", scenario, tmp_path / "2/schedule.csv", "--bound").code == 0


def test_no_two_parts_of_a_report_have_one_id(tmp_path):
    result = ttcsched.solve(ttcsched.read_problem("suite:imaging-2"), work_limit=0)
    ttcsched.write_report(result, tmp_path / "report.html")
    ids = re.findall(r'<(?:section|script) id="([\w-]+)"', (tmp_path / "report.html").read_text())
    assert "recorders" in ids
    assert len(ids) == len(set(ids))


def far_apart(budget, booked=False):
    """Two fixed contacts cost 4, and need one between them: for 10 at S1, or a little later for 2 at T1."""
    antennas = priced().scenario.antennas
    windows = [("A", "T", 0, 60), ("A", "S", 100, 160), ("A", "T", 110, 170), ("A", "T", 200, 260)]
    made = problem([request(contacts=3, max_gap_s=100, duration_s=60)], windows, antennas, end=300)
    made = replace(made, scenario=replace(made.scenario, budget=budget))
    starts = (0, 200)
    if booked:
        bookings = [Booking(satellite="A", antenna="T1", start=start, end=start + 60) for start in starts]
        return replace(made, scenario=replace(made.scenario, bookings=bookings))
    return replace(made, constraints=Constraints(locked=[contact("A", "T1", start, start + 60) for start in starts]))


@pytest.mark.parametrize("booked", [False, True])
@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_the_gap_between_locks_is_kept_by_a_contact_that_the_budget_can_pay(heuristic, booked):
    plan = ttcsched.construct_schedule(far_apart(6, booked), heuristic).schedule
    assert [each.start for each in plan] == [0, 110, 200]


def test_a_lock_stands_alone_if_the_budget_cannot_pay_for_the_contacts_before_it():
    made = replace(far_apart(2), constraints=Constraints(locked=[last := contact("A", "T1", 200, 260)]))
    assert list(ttcsched.construct_schedule(made, "fifo").schedule) == list(solved(made).schedule) == [last]


def test_a_replan_under_a_smaller_budget_joins_the_locks_for_less():
    locked = far_apart(20).constraints.locked
    plan = Schedule([*locked, contact("A", "S1", 100, 160)], locked=locked)
    replanned = ttcsched.replan(replace(far_apart(6), constraints=Constraints()), plan, 0, work_limit=1, workers=1)
    assert replanned.result.bill == {"S": 0, "T": 6}


def test_locks_that_the_budget_cannot_join_are_refused():
    with pytest.raises(InputError, match="no free contact within the budget keeps the maximum gap"):
        solved(far_apart(5))


def test_a_booking_that_the_budget_cannot_reach_counts_for_no_request():
    with pytest.warns(InputWarning, match="no free contact within the budget keeps max_gap_s"):
        plan = ttcsched.solve(far_apart(5, booked=True), work_limit=1, workers=1).schedule
    assert [each.request for each in plan] == ["A", "A (no request)"]
