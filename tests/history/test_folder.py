"""A roll leaves the old state or the new, whatever stops it, and it can be undone."""

import errno
import os
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from mishaps import during_the_search, killed
from planning import DAILY, IMAGES, rows_of

OUTAGE = 'outages = [{ station = "Hill", start = 2025-03-15T10:00:00Z, end = 2025-03-15T14:00:00Z }]'


def files_of(planner):
    return {name: (planner.plan / name).read_bytes() for name in ("schedule.csv", "result.json", "flown.csv")}


@pytest.fixture
def rolled(planner):
    """The next roll drops the contact of 15 March, and logs that of the 12th."""
    planner.asks(IMAGES)
    planner.rolls("12T06", "13T06")
    planner.asks(IMAGES, more=OUTAGE)
    return planner


def test_one_roll_runs_at_a_time_and_the_account_does_not_wait(rolled, monkeypatch):
    meanwhile = []
    during_the_search(monkeypatch, lambda: meanwhile.extend([rolled.tries("14T07"), rolled.account()]))
    rolled.rolls("14T06")
    assert meanwhile[0].code == 2
    assert "another roll is running" in meanwhile[0].err
    assert meanwhile[1]["to"] == "2025-03-13T06:00:00Z"


def test_an_edit_during_a_roll_is_not_overwritten(rolled, monkeypatch):
    during_the_search(monkeypatch, lambda: rolled.marks("12T12", "failed"))
    assert "was changed during the roll" in rolled.tries("14T06").err
    assert rolled.account()["to"] == "2025-03-13T06:00:00Z"
    rolled.rolls("14T06")
    assert "12T12 failed" in rolled.starts


@pytest.mark.parametrize("call", ["fsync", "replace"])
@pytest.mark.parametrize("nth", [1, *(pytest.param(nth, marks=pytest.mark.long) for nth in (0, 2, 3, 4))])
def test_a_disk_that_fills_at_any_moment_loses_nothing(rolled, monkeypatch, call, nth):
    before = files_of(rolled)
    function = getattr(os, call)
    calls = []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) > nth:
            raise OSError(errno.ENOSPC, "No space left on device")
        return function(*arguments)

    with monkeypatch.context() as patched:
        patched.setattr(os, call, failing)
        first = rolled.tries("14T06")
    has_happened = first.code == 0 or "the plan was written" in first.err
    assert has_happened or files_of(rolled) == before
    assert rolled.account()["to"] == f"2025-03-{14 if has_happened else 13}T06:00:00Z"
    assert (first.out + rolled.rolls("14T06").out).count("cancel A on H1 from 2025-03-15T12") == 1
    assert rolled.starts == ["12T12", "13T12", "14T12", "16T12"]


@pytest.mark.long
@pytest.mark.parametrize("nth", range(9))
def test_a_kill_at_any_moment_loses_nothing(rolled, nth):
    assert killed(rolled.arguments("14T06"), nth) == 9
    assert rolled.account()["to"] in ("2025-03-13T06:00:00Z", "2025-03-14T06:00:00Z")
    assert rolled.rolls("14T06").out.count("cancel A on H1 from 2025-03-15T12") == 1
    assert rolled.starts == ["12T12", "13T12", "14T12", "16T12"]
    assert rolled.result["schedule_version"] == 4
    assert [path.name for path in rolled.plan.glob(".*")] in ([], [".roll.lock"])


@pytest.mark.long
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_output_that_cannot_be_written_is_given_by_the_next_roll(rolled):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "ttcsched", *map(str, rolled.arguments("14T06"))]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("error: the plan was written, but")
    assert "cancel A on H1 from 2025-03-15T12" in rolled.rolls("14T07").out


def test_a_roll_at_a_wrong_date_can_be_undone(rolled):
    rolled.marks("12T12", "failed")
    before = files_of(rolled)
    account = rolled.account()
    assert "if that date is wrong" in rolled.rolls("30T06").err
    assert "--undo" in rolled.tries("14T06").err
    assert rolled.cli("roll", rolled.folder, rolled.plan, "--undo").code == 0
    assert files_of(rolled) == before
    assert rolled.account() == account
    rolled.rolls("14T06")
    assert rolled.starts == ["12T12 failed", "13T12", "14T12", "16T12"]


def test_every_roll_can_be_undone_and_then_none(rolled):
    outcomes = [rolled.cli("roll", rolled.folder, rolled.plan, "--undo") for _ in range(3)]
    assert [each.code for each in outcomes] == [0, 0, 2]
    assert not (rolled.plan / "schedule.csv").exists()


def test_files_that_are_lost_are_written_again(rolled):
    for name in ("schedule.csv", "result.json"):
        (rolled.plan / name).unlink()
    assert "1 to book, 1 to cancel" in rolled.rolls("14T06").out


@pytest.mark.parametrize("command", ["roll", "account"])
def test_a_newer_or_a_damaged_history_is_refused(rolled, command):
    path = rolled.plan / "history.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (1,)
        connection.execute("PRAGMA user_version = 2")
    assert "has the version 2, but this ttcsched knows only 1" in rolled.cli(command, rolled.folder, rolled.plan).err
    path.write_text("not a database " * 100)
    assert "history.sqlite: cannot be used as the history" in rolled.cli(command, rolled.folder, rolled.plan).err


def test_a_log_is_written_through_its_link_and_files_keep_their_mode(planner):
    archive = planner.folder / "archive.csv"
    link = planner.folder / "log.csv"
    archive.touch(0o600)
    link.symlink_to(archive)
    planner.asks(DAILY)
    planner.rolls("12T06", options=["--log", link])
    (planner.plan / "schedule.csv").chmod(0o600)
    planner.rolls("14T06", options=["--log", link])
    assert link.is_symlink()
    assert len(rows_of(archive)) == 1
    assert [stat.S_IMODE(path.stat().st_mode) for path in (archive, planner.plan / "schedule.csv")] == [0o600] * 2


def test_a_damaged_log_is_refused_in_one_line_before_anything_changes(rolled):
    with (rolled.plan / "flown.csv").open("a") as log:
        log.write('"stray\n' + "img,A,Hill,H1,2025-03-01T12:00:00Z,2025-03-01T12:10:00Z,\n" * 3000)
    before = files_of(rolled)
    outcome = rolled.tries("14T06")
    assert outcome.code == 2
    assert outcome.err.splitlines()[-1].startswith(
        f"error: {rolled.plan / 'flown.csv'}, row 2: cannot be read as a log"
    )
    assert files_of(rolled) == before


def test_a_replan_between_two_rolls_is_taken_over(rolled):
    replanned = rolled.cli("replan", rolled.folder, rolled.plan, "--now", "2025-03-13T18:00Z", "--out", rolled.plan)
    assert "1 dropped" in replanned.out
    rolled.rolls("16T06")
    assert rolled.account()["contacts"] == 3
