from datetime import datetime, time, timedelta

import pytest

from ttcsched import utc
from ttcsched.formats.tables import cells, moments
from ttcsched.formats.tables.cells import Style

BEIJING = Style(zone=moments.zone("Asia/Shanghai"))


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-12T09:19:52Z",
        "2025-03-12 09:19:52",
        "2025-03-12T17:19:52+08:00",
        "2025-03-12T04:19:52-0500",
        "2025-03-12 09:19:52 UTC",
        "20250312T091952Z",
        "2025/3/12 9:19:52",
        "2025年3月12日 9时19分52秒",
        "2025-071T09:19:52",
        "2025/071 09:19:52",
        "2025:071:09:19:52",
        "12 Mar 2025 09:19:52.000",
        "12-MAR-2025 09:19:52",
        "March 12, 2025 9:19:52 AM",
        "12.03.2025 09:19:52,0",
        "45728.38879630",
        45728.3887963,
        1741771192,
        datetime(2025, 3, 12, 9, 19, 51, 999_990),
    ],
)
def test_times(cell):
    assert moments.exactly(cell, Style()) == utc("2025-03-12T09:19:52Z")


def test_a_time_without_an_offset_is_in_the_scenarios_zone():
    assert (
        moments.exactly("2025-03-12 08:00", BEIJING)
        == moments.exactly("2025-03-12 00:00Z", BEIJING)
        == utc("2025-03-12")
    )


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("03/04/2025 10:00", "ambiguous.*date_order"),
        ("2025-02-30", "not a date that exists"),
        ("2025-366", "not a time"),
        ("2025-03-12 25:00", "no such time"),
        ("2025-03-12 10:00 CST", "not a time zone"),
        ("2025-10-26 02:30", "change of the clocks"),
        ("09:19:52", "not a time"),
        (12, "not a time"),
    ],
)
def test_doubtful_times_are_refused(cell, cause):
    with pytest.raises(ValueError, match=cause):
        moments.moment(cell, Style(zone=moments.zone("Europe/Berlin")))


@pytest.mark.parametrize(
    "cell",
    [360, "360", "360.0", "6 min", "6分钟", "0,1 h", "5m60s", "PT6M", "00:06:00", time(0, 6), timedelta(minutes=6)],
)
def test_durations(cell):
    assert cells.duration(cell, Style()) == 360


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("06:00", "hours or minutes"),
        ("36.000", "ambiguous"),
        ("3,600", "ambiguous"),
        ("1.5", "whole"),
        ("soon", "not a duration"),
    ],
)
def test_doubtful_durations_are_refused(cell, cause):
    with pytest.raises(ValueError, match=cause):
        cells.duration(cell, Style())


@pytest.mark.parametrize("cell", [-33.2, "-33,2", "−33.200", "33.2°S", "33°12'00\"S", "33.2 S"])
def test_angles(cell):
    assert cells.angle(cell, Style()) == pytest.approx(-33.2)
