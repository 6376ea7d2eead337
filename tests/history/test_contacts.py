"""Nothing that was flown is forgotten, and nothing is asked for twice."""

import pytest
from planning import DAILY, IMAGES, rows_of, windows

UPLOAD = '{ name = "upload", satellite = "A", duration = "5 min" }'


def test_without_a_log_of_the_users_the_folder_has_one(planner):
    planner.asks(DAILY)
    planner.rolls("12T06", "14T06", "15T06")
    assert [row["start"][8:13] for row in rows_of(planner.plan / "flown.csv")] == ["12T12", "13T12"]
    assert planner.account()["contacts"] == 3


@pytest.mark.parametrize("prefer", ["", 'prefer = "cost"\nbudget = 50'])
def test_a_request_without_a_period_is_served_once(planner, prefer):
    planner.asks(UPLOAD, more=prefer)
    last = planner.rolls("12T06", "13T06", "14T06", "15T06", "16T06")
    assert len(planner.starts) == 1
    assert last.out.startswith("nothing to book or to cancel")
    for command in (["explain"], ["report"], ["export", "--format", "ics", "--out", planner.plan, "--schedule"]):
        assert planner.cli(command[0], planner.folder, *command[1:], planner.plan).code == 0


@pytest.mark.parametrize(
    "terms", ['duration = "5 min", contacts = 5', 'duration = "50 min", min_duration = "10 min", min_part = "10 min"']
)
def test_what_a_request_has_had_is_not_asked_again(planner, terms):
    planner.asks(f'{{ name = "survey", satellite = "A", {terms} }}')
    planner.rolls(*(f"{day}T06" for day in range(12, 20)))
    assert planner.account()["contacts"] == len(planner.starts) == 5


def test_a_single_contact_that_failed_is_asked_again(planner):
    planner.sees(windows(days=[12, 16]))
    planner.asks(UPLOAD)
    planner.rolls("12T06", "13T06")
    planner.marks("12T12", "failed")
    planner.rolls("14T06")
    assert planner.starts == ["12T12 failed", "16T12"]


@pytest.mark.long
@pytest.mark.parametrize("lags", ['min_lag = "60h"', 'min_lag = "60h", max_lag = "80h"'])
def test_a_follower_finds_its_leader_in_the_history(planner, lags):
    leader = UPLOAD.replace(" }", ", latest = 2025-03-13T00:00:00Z }")
    planner.asks(leader, f'{{ name = "confirm", satellite = "A", duration = "5 min", after = "upload", {lags} }}')
    planner.rolls(*(f"{day}T06" for day in range(12, 21)))
    assert len(planner.starts) == 2
    assert "15T12" <= planner.starts[1] <= "17T12"


@pytest.mark.parametrize(
    ("old", "new"),
    [('"img"', '"pictures"'), ('"H1"', '"H01"'), (IMAGES, UPLOAD.replace('"A"', '"B"')), ("Hill", "Ridge")],
    ids=["request renamed", "antenna renamed", "request removed", "station renamed"],
)
def test_an_edit_loses_nothing_that_was_flown(planner, old, new):
    planner.sees(windows(hours=[2]))
    planner.asks(IMAGES)
    planner.rolls("12T00", "13T00")
    sent_gb = planner.account()["data"]["sent_gb"]
    planner.edits(old, new)
    if old == "Hill":
        planner.edits(old, new, "windows.csv")
    planner.rolls("14T06")
    assert {"12T02", "13T02", "14T02"} <= set(planner.starts)
    found = planner.account()
    assert found["contacts"] == 3
    assert found["data"]["sent_gb"] == pytest.approx(sent_gb + 48, abs=0.3)
    planner.rolls("17T06")
    assert [(row["station"], row["antenna"]) for row in rows_of(planner.plan / "flown.csv")][:3] == [("Hill", "H1")] * 3


@pytest.mark.parametrize(("old", "new"), [('"ttc"', '"command"'), ('"H1"', '"H01"')])
def test_a_period_keeps_what_it_has_had_through_a_renaming(planner, old, new):
    planner.sees(windows(hours=[2, 20]))
    planner.asks(DAILY.replace(" }", ', hours = "00:00-04:00" }'))
    planner.rolls("12T00")
    planner.asks(DAILY)
    planner.rolls("12T05")
    planner.edits(old, new)
    planner.rolls("12T06", "12T07")
    assert [each for each in planner.starts if each < "13"] == ["12T02"]
    past = rows_of(planner.plan / "flown.csv") + rows_of(planner.plan / "schedule.csv")
    assert past[0]["request"] == "ttc"
    assert past[0]["antenna"] == "H1"


def test_another_single_task_of_the_same_satellite_is_not_a_renaming(planner):
    planner.sees(windows(days=[12, 15]))
    planner.asks(UPLOAD)
    planner.rolls("12T06")
    planner.edits('"upload"', '"second upload"')
    planner.rolls("13T06")
    assert planner.starts == ["12T12", "15T12"]


def test_a_lower_count_does_not_stop_the_roll(planner):
    planner.sees(windows(hours=[2, 4]))
    planner.asks(DAILY.replace(" }", ", contacts = 2 }"))
    planner.rolls("12T00")
    planner.asks(DAILY)
    planner.rolls("12T06", "12T07")
    assert planner.account()["contacts"] == 2
    assert [each for each in planner.starts if each < "13"] == ["12T02", "12T04"]


def test_a_past_row_that_is_deleted_from_the_plan_is_still_flown(planner):
    planner.asks(DAILY)
    planner.rolls("12T06", "12T18")
    lines = (planner.plan / "schedule.csv").read_text().splitlines(keepends=True)
    (planner.plan / "schedule.csv").write_text("".join(line for line in lines if "03-12T12" not in line))
    planner.rolls("13T06")
    assert "12T12" in planner.starts


def test_a_roll_fills_the_new_day_whatever_its_limit(planner):
    planner.asks(IMAGES)
    planner.rolls("12T06", "13T06", options=["--work-limit", 0])
    assert planner.starts == ["12T12", "13T12", "14T12", "15T12"]


def test_a_pass_that_the_old_horizon_cut_is_not_called_gone(planner):
    planner.sees("A,Hill,2025-03-14T23:52Z,2025-03-15T00:04Z\n" + windows(days=[15], hours=[5, 9]))
    planner.asks('{ name = "ttc", satellite = "A", duration = "5 min", contacts = "all" }')
    printed = planner.rolls("12T06", "13T06").out
    assert "because the horizon has moved, and no longer cuts its pass short" in printed
    assert "2 added (2 of them extend the plan), 1 moved, 0 dropped" in printed


def test_nor_is_it_called_gone_when_the_whole_pass_has_no_room(planner):
    planner.sees("A,Hill,2025-03-14T23:52Z,2025-03-15T00:04Z\nB,Hill,2025-03-15T00:02Z,2025-03-15T00:12Z\n")
    ttc = '{ name = "ttc", satellite = "A", duration = "5 min", contacts = "all" }'
    planner.asks(ttc + ', { name = "first", satellite = "B", duration = "5 min", contacts = "all", tier = 1 }')
    printed = planner.rolls("12T06", "13T06").out
    assert "dropped ttc" in printed
    assert "its pass is gone" not in printed
    assert "because the horizon has moved, and no longer cuts its pass short" in printed


def test_the_output_begins_with_what_to_book_and_to_cancel(planner):
    planner.sees(windows(hours=[12]) + windows(days=[13], hours=[15]))
    planner.asks(
        DAILY, more='outages = [{ station = "Hill", start = 2025-03-13T14:00:00Z, end = 2025-03-13T16:00:00Z }]'
    )
    planner.rolls("12T06")
    planner.edits("T14:00:00Z, end = 2025-03-13T16", "T11:00:00Z, end = 2025-03-13T13")
    assert planner.rolls("13T06").out.splitlines()[:4] == [
        "Net: 2 to book, 1 to cancel",
        "  cancel A on H1 from 2025-03-13T12:00:00Z to 2025-03-13T12:10:00Z",
        "  book   A on H1 from 2025-03-13T15:00:00Z to 2025-03-13T15:10:00Z",
        "  book   A on H1 from 2025-03-15T12:00:00Z to 2025-03-15T12:10:00Z",
    ]
    out = planner.folder / "mail"
    arguments = "export", planner.folder, "--schedule", planner.plan, "--to-do", "--out", out, "--provider"
    assert planner.cli(*arguments, "net").code == 0
    assert [len(rows_of(out / name)) for name in ("to-book.csv", "to-cancel.csv")] == [2, 1]
    assert "unknown provider 'Nett'" in planner.cli(*arguments, "Nett").err


def test_a_limit_counts_what_was_flown_in_its_span(planner):
    limit = '{ name = "week", at_most = 3, station = "Hill", start = 2025-03-12T00:00:00Z, end = 2025-03-19T00:00:00Z }'
    planner.asks(DAILY, more=f"limits = [{limit}]")
    planner.rolls(*(f"{day}T06" for day in range(12, 20)))
    assert planner.account("--to", "2025-03-19")["bill"]["total"] == 3 * 20
