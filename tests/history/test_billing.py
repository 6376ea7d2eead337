"""The budget, the commitments and the fees hold in each billing period, and what was flown is charged."""

import openpyxl
import pytest
from browsing import opened
from planning import DAILY, IMAGES

import ttcsched

WEEK = [f"{day}T06" for day in range(12, 20)]


def test_the_budget_does_not_renew_with_each_roll(planner):
    planner.asks(DAILY, more='budget = 45\nbilling_period = "week"')
    last = planner.rolls(*WEEK)
    assert planner.account("--to", "2025-03-19")["bill"] == {"total": 40, "by_provider": {"Net": 40}}
    assert "from 2025-03-19T00:00:00Z to 2025-03-22T00:00:00Z: 0.00 of 19.29" in last.out


def test_by_default_a_billing_period_is_as_long_as_the_scenario(planner):
    planner.asks(DAILY, more="budget = 20")
    planner.rolls(*WEEK)
    periods = planner.account()["billing_periods"]
    assert [(each["start"][8:10], each["total"]) for each in periods[:3]] == [("12", 20), ("14", 20), ("16", 20)]


def test_a_month_is_one_of_the_calendar(planner):
    planner.asks(DAILY, more='budget = 310\nbilling_period = "month"')
    planner.rolls("12T06", "13T06")
    (period,) = planner.account()["billing_periods"]
    assert period["start"] == "2025-03-01T00:00:00Z"
    assert period["end"] == "2025-04-01T00:00:00Z"


def test_a_booking_beyond_the_horizon_keeps_its_money(planner):
    booking = '{ satellite = "B", station = "Hill", start = 2025-03-18T01:00:00Z, end = 2025-03-18T02:00:00Z }'
    planner.asks(DAILY, more=f'budget = 140\nbilling_period = "week"\nbookings = [{booking}]')
    planner.rolls(*WEEK)
    assert planner.account("--to", "2025-03-19")["bill"]["total"] == 140


def test_a_contact_keeps_the_price_of_its_time(planner):
    planner.asks(DAILY)
    planner.rolls("12T06")
    planner.edits("cost_per_minute = 2", "cost_per_minute = 7")
    planner.rolls("13T06", "14T06")
    assert planner.account()["bill"]["total"] == 20 + 70


@pytest.mark.parametrize(("bills_failed", "total"), [("false", 30), ("true", 60)])
def test_a_providers_least_length_and_its_failures_are_billed(planner, bills_failed, total):
    planner.asks(DAILY, more=f'providers = [{{ name = "Net", min_billed = "15 min", bills_failed = {bills_failed} }}]')
    planner.rolls("12T06", "13T06")
    planner.marks("12T12", "failed")
    planner.rolls("14T06")
    assert planner.account()["bill"]["total"] == total


def test_unused_minutes_are_billed_when_their_period_ends_and_a_fee_once_in_each(planner):
    planner.asks(DAILY, more='providers = [{ name = "Net", committed_minutes = 50 }]')
    planner.edits('station = "Hill" }', 'station = "Hill", cost_to_use = 9 }')
    planner.rolls(*WEEK[:4])
    whole = planner.account()
    assert whole["providers"]["Net"] == pytest.approx(
        {"total": 138, "tariffs": 60, "fees": 18, "unused_commitment": 60, "billed_minutes": 30}
    )
    halves = planner.account("--to", "2025-03-13"), planner.account("--from", "2025-03-13")
    assert sum(each["bill"]["total"] for each in halves) == 138


def test_the_account_is_a_summary_a_workbook_and_a_function(planner):
    planner.asks(IMAGES.replace("img", "=img"), more="budget = 500")
    planner.rolls(*WEEK[:3])
    printed = planner.cli("account", planner.folder, planner.plan, "--out", planner.folder).out
    assert printed.startswith("from 2025-03-12T00:00:00Z to 2025-03-14T06:00:00Z: 2 contacts flown, 0 failed")
    book = openpyxl.load_workbook(planner.folder / "account.xlsx")
    assert book.sheetnames == ["Providers", "Billing periods", "Data", "Contacts"]
    assert book["Contacts"]["C2"].value == "=img"
    assert book["Contacts"]["C2"].data_type == "s"
    found = ttcsched.account(planner.folder, planner.plan, end=ttcsched.utc("2025-03-13"))
    assert found.contacts == 1
    assert found.total == found.rows[0].cost == book["Contacts"]["I2"].value


@pytest.mark.long
def test_the_accounts_page(planner, browser):
    planner.asks(DAILY.replace("ttc", "<b>ttc"), more='time_zone = "Asia/Tokyo"')
    planner.rolls(*WEEK[:3])
    planner.cli("account", planner.folder, planner.plan, "--out", planner.folder)
    with opened(browser, planner.folder / "account.html") as page:
        assert page.locator("dd").all_inner_texts() == ["2", "0", "40.00"]
        cells = page.locator("#contacts tbody td").all_inner_texts()
    assert cells[:3] == ["2025-03-12 21:00:00", "2025-03-12 21:10:00", "<b>ttc"]


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--from", "2025-04-01"], "after the last roll"), (["--from", "2025-03-13", "--to", "2025-03-12"], "not after")],
)
def test_dates_that_cannot_be_accounted_for_are_refused(planner, options, message):
    planner.asks(DAILY)
    planner.rolls("13T06")
    assert message in planner.cli("account", planner.folder, planner.plan, *options).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('providers = [{ name = "Nett" }]', "row 1, name: unknown provider 'Nett'; did you mean 'Net'"),
        ('billing_period = "fortnightly"', "billing_period: "),
        ("billing_period = 30", "a bare number is seconds"),
        ('readings = [{ request = "ttc", time = 2025-03-12, stored_gb = 1 }]', "no data request"),
    ],
)
def test_terms_that_cannot_hold_are_refused(planner, line, message):
    planner.asks(DAILY, more=line)
    assert message in planner.cli("solve", planner.folder).err


def test_a_solve_keeps_the_budget_in_each_period_and_so_do_the_other_commands(planner):
    planner.asks(DAILY, more='budget = 25\nbilling_period = "2 days"')
    planner.edits("end = 2025-03-14", "end = 2025-03-16")
    made = ttcsched.read_problem(planner.folder)
    result = ttcsched.solve(made, work_limit=1, workers=1)
    assert [each.start < ttcsched.utc("2025-03-14") for each in result.schedule] == [True, False]
    assert result.status == "optimal"
    (explained,) = ttcsched.explain(made, result.schedule)
    assert explained.offers[0].budget == 40
    assert ttcsched.solve_budgets(made, 2, work_limit=0.5, workers=1)[-1].problem.scenario.budget == 40
    ttcsched.write_problem(made, planner.folder / "copy")
    assert ttcsched.read_problem(planner.folder / "copy").scenario.billing_period == 2 * 86_400


def test_a_gap_names_what_the_bound_does_not_see_of_the_bill(planner):
    planner.asks(DAILY, more='prefer = "cost"\nproviders = [{ name = "Net", min_billed = "15 min" }]')
    made = ttcsched.read_problem(planner.folder)
    found = ttcsched.attribute_gap(made, heuristic="fifo", level=1, work_limit=0.5, workers=1)
    losses = {each.resource: each.loss for each in found.idle}
    assert losses["billing periods and least billed lengths"] == 20


def test_the_mip_has_a_row_for_each_billing_period(planner):
    sizes = []
    for more in ("budget = 25", 'budget = 25\nbilling_period = "day"'):
        planner.asks(DAILY, more=more)
        assert planner.cli("export", planner.folder, "--format", "mps", "--out", planner.plan).code == 0
        sizes.append((planner.plan / "model.mps").read_text().count("\n L "))
    assert sizes[1] == sizes[0] + 2
