"""The table of limits, a window's worth, and times in seconds, as users type them."""

import pytest

import ttcsched
from ttcsched import InputError, utc

NETWORK = """
stations = [{ name = "Hill" }]
requests = [{ name = "R", satellite = "SAT-1", duration_s = 60 }]
"""
WINDOW = (
    'windows = [{ satellite = "SAT-1", station = "Hill", start = 2025-03-12T10:00:00Z, end = 2025-03-12T10:10:00Z }]\n'
)


@pytest.fixture
def limits_in(typed):
    return lambda table: typed(NETWORK + WINDOW + 'limits = "limits.csv"', {"limits.csv": table}).scenario.limits


@pytest.mark.parametrize(
    ("header", "cell", "amount", "is_time"),
    [
        ("at_most", "3", 3, False),
        ("At most", "3.0", 3, False),
        ("at_most", "3 h", 10_800, True),
        ("at_most", "1h30m", 5400, True),
        ("at_most", "03:00:00", 10_800, True),
        ("at_most (h)", "1.5", 5400, True),
        ("at_most (s)", "90", 90, True),
    ],
)
def test_at_most_is_a_count_unless_it_has_a_unit(limits_in, header, cell, amount, is_time):
    (limit,) = limits_in(f"name,{header},station\nduty,{cell},Hill\n")
    assert limit.amount == amount
    assert limit.is_time == is_time


def test_later_rows_need_no_at_most_and_a_date_ends_with_its_day(limits_in):
    _, second = limits_in("name,at_most,satellite,start,end\nL,1,sat 1,,\nL,,SAT-1,2025-03-12,2025-03-12\n")
    assert second.at_most is None
    assert second.start == utc("2025-03-12")
    assert second.end == utc("2025-03-13")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("L,1.5,", "limits.csv, row 2, at_most: '1.5' is not a whole number; a time needs its unit"),
        ("L,1,Hil", "limits.csv, row 2, station: unknown station 'Hil'; did you mean 'Hill'"),
        ("L,1,Hill\nl.,1,Hill", "limits.csv, row 3, name: 'l.' is nearly 'L'"),
        ("L,,Hill", "limits.csv, row 2, at_most: is missing"),
    ],
)
def test_a_bad_row_is_named(limits_in, row, cause):
    with pytest.raises(InputError, match=cause):
        limits_in(f"name,at_most,station\n{row}\n")


def test_a_column_of_remarks_is_passed_over(limits_in):
    assert limits_in("name,at_most,Remarks\nL,1,ask the site\n") == limits_in("name,at_most\nL,1\n")


def test_a_column_that_is_not_known_is_refused_since_the_limit_would_select_more_without_it(limits_in):
    with pytest.raises(InputError, match="band"):
        limits_in("name,at_most,band\nL,1,X\n")


def test_limits_and_worths_are_written_and_read_back(tmp_path):
    for family in ("limits", "profit"):
        made = ttcsched.generate(20, family=family)
        ttcsched.write_problem(made, tmp_path / family)
        again = ttcsched.read_problem(tmp_path / family)
        assert again.limits.selectors == made.limits.selectors
        assert again.limits.at_most == made.limits.at_most
        assert again.windows.worth.tolist() == made.windows.worth.tolist()
        assert again.objective == made.objective


def test_a_worth_needs_the_objective_profit(typed):
    table = "satellite,station,start,end,worth\nSAT-1,Hill,2025-03-12T10:00:00Z,2025-03-12T10:10:00Z,0.5\n"
    with pytest.raises(InputError, match=r'windows\.csv, row 2, worth: needs objective = "profit"'):
        typed(NETWORK + 'windows = "windows.csv"', {"windows.csv": table})


@pytest.mark.parametrize("header", ["start,end", "start_s,end_s", "Start (s),End (s)"])
@pytest.mark.parametrize(("horizon", "zero"), [("start = 0\nend = 86400", 0), ("", utc("2025-03-12"))])
def test_times_are_seconds_where_the_scenario_says_so(typed, header, horizon, zero):
    files = {"windows.csv": f"satellite,station,{header}\nSAT-1,Hill,0,600\nSAT-1,Hill,45000,45600.5\n"}
    outages = 'outages = [{ station = "Hill", start = 5, end = 70 }]'
    text = f'{horizon}\ntimes = "seconds"\nwindows = "windows.csv"\n{outages}'
    scenario = typed(text + NETWORK, files).scenario
    assert [(each.start - zero, each.end - zero) for each in scenario.windows] == [(0, 600), (45_000, 45_600)]
    assert scenario.outages[0].start - zero == 5
    assert scenario.outages[0].end - zero == 70


def test_without_that_key_the_message_names_it(typed):
    with pytest.raises(InputError, match='set times = "seconds"'):
        typed(NETWORK + 'windows = "windows.csv"', {"windows.csv": "satellite,station,start,end\nSAT-1,Hill,0,600\n"})
