"""What a user gets who sets no option."""

from dataclasses import replace

import pytest
from cases import clock_times, contact, data_request, problem, request, solved
from samples import LOW

import ttcsched
from ttcsched import InputError, InputWarning, Schedule
from ttcsched.formats.elements.tle import format_tle

pytestmark = pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
HOUR_S = 3600
DAY_S = 86_400


def elastic(name, **fields):
    return request(name, duration_s=50, min_duration_s=10, **fields)


def test_an_elastic_request_elsewhere_does_not_make_a_high_priority_lose():
    asked = [request("high", priority=50), request("low"), elastic("other")]
    result = solved(problem(asked, [("high", "S", 0, 10), ("low", "S", 0, 90), ("other", "T", 0, 50)]))
    assert set(result.schedule.by_request()) == {"high", "other"}


@pytest.mark.parametrize(
    ("asked", "objective"),
    [
        ([elastic("A"), elastic("B")], "hours"),
        ([elastic("A", priority=3), elastic("B", priority=3)], "hours"),
        ([elastic("A"), elastic("B", priority=2)], "satisfaction"),
        ([elastic("A"), request("B", contacts=2)], "satisfaction"),
    ],
)
def test_hours_are_the_objective_only_where_they_ignore_nothing(asked, objective):
    assert solved(problem(asked, [("A", "S", 0, 50), ("B", "S", 60, 90)])).objective == objective


def test_the_suites_mixed_instances_keep_their_objective():
    assert ttcsched.read_problem("suite:mixed-40").objective == "hours"


def eight_days(**scenario):
    weekly = request("W", contacts=2, every_s=7 * DAY_S, priority=9)
    passes = [("D", "S", day * DAY_S + 100, day * DAY_S + 110) for day in range(8)]
    passes += [("W", "S", at, at + 10) for at in (500, DAY_S + 500, 7 * DAY_S + 100, 7 * DAY_S + 500)]
    made = problem([weekly, request("D", every_s=DAY_S)], passes, end=8 * DAY_S)
    return replace(made, scenario=replace(made.scenario, **scenario))


def test_a_day_that_is_cut_off_a_week_is_asked_pro_rata():
    result = solved(eight_days())
    assert len(result.schedule.by_request()["D"]) == 8
    assert result.value == 1


def test_a_cut_period_can_be_asked_in_full():
    assert len(solved(eight_days(cut_periods="in full")).schedule.by_request()["W"]) == 4


@pytest.mark.parametrize("days", [("03-29", "03-30", "03-31", "04-01"), ("10-25", "10-26", "10-27", "10-28")])
def test_days_follow_the_local_clock_when_it_changes(typed, days):
    rows = [f"A,Hill,2025-{day} 00:10,2025-{day} 00:20" for day in days[:3]]
    made = typed(
        f"""start = 2025-{days[0]}T00:00:00
        end = 2025-{days[-1]}T00:00:00
        time_zone = "Europe/Berlin"
        stations = [{{ name = "Hill" }}]
        requests = [{{ name = "ttc", satellite = "A", duration = "5 min", every = "day" }}]
        windows = "passes.csv"
        """,
        {"passes.csv": "\n".join(["satellite,station,start,end", *rows])},
    )
    result = solved(made)
    assert result.service["ttc"].served == (1, 1, 1)
    assert result.value == 1


def test_a_satellite_whose_maximum_gap_has_lapsed_begins_anew():
    overdue = request(contacts=2, max_gap_s=200, last_contact_end=10)
    made = problem([overdue], [("A", "S", at, at + 10) for at in (400, 550, 900)])
    with pytest.warns(InputWarning, match="begin anew: A"):
        result = solved(replace(made, scenario=replace(made.scenario, start=300)))
    assert [each.start for each in result.schedule] == [400, 550]


@pytest.mark.parametrize("start", [0, 100])
def test_a_replan_begins_a_lapsed_gap_anew(start):
    made = problem([request(max_gap_s=200, last_contact_end=0)], [("A", "S", 500, 510)])
    made = replace(made, scenario=replace(made.scenario, start=start))
    new = ttcsched.replan(made, Schedule([]), 300, work_limit=0.1, workers=1)
    assert [each.start for each in new.result.schedule] == [500]


def test_a_stations_mask_leaves_out_a_listed_pass_that_peaks_below_it(typed):
    passes = "satellite,station,start,end,peak elevation\n"
    passes += "A,Hill,2025-03-12 04:00,2025-03-12 04:09,4\nA,Hill,2025-03-12 06:00,2025-03-12 06:09,40\n"
    made = typed(
        """stations = [{ name = "Hill", min_elevation_deg = 8 }]
        requests = [{ name = "ttc", satellite = "A", duration = "5 min", contacts = 2 }]
        windows = "passes.csv"
        """,
        {"passes.csv": passes},
    )
    assert clock_times(solved(made).schedule) == ["ttc 06:00"]


ORBITING = """stations = [{{ name = "Hill", latitude_deg = 55, longitude_deg = 5, min_elevation_deg = {mask} }}]
requests = [{{ name = "ttc", satellite = "LOW", duration = "1 min", contacts = 20 }}]
orbits = "low.tle"
"""


def test_a_stations_mask_cuts_listed_windows_to_what_the_orbit_allows(typed):
    files = {"low.tle": format_tle(LOW)}
    low, high = (typed(ORBITING.format(mask=mask), files).scenario.windows for mask in (0, 25))
    files["passes.csv"] = "satellite,station,start,end\n" + "".join(f"LOW,Hill,{w.start},{w.end}\n" for w in low)
    planned = solved(typed(ORBITING.format(mask=25) + 'windows = "passes.csv"', files)).schedule
    assert 0 < len(planned) < len(low)
    assert all(any(w.start - 1 <= each.start and each.end <= w.end + 1 for w in high) for each in planned)


def test_stale_elements_are_refused_unless_the_scenario_allows_them(typed):
    text = "start = 2025-05-12\nend = 2025-05-13\n" + ORBITING.format(mask=0)
    with pytest.raises(InputError, match="allow_stale_elements"):
        typed(text, {"low.tle": format_tle(LOW)})
    assert len(typed(text + "allow_stale_elements = true").scenario.windows) > 0


def test_a_confirmation_a_second_short_counts_for_the_contact_that_it_confirms():
    images = data_request(stored_gb=5, rate_mbps=400, min_part_s=120)
    made = problem([images], [("A", "S", 1000, 1600), ("A", "S", 5000, 5600)], end=DAY_S)
    booking = ttcsched.Booking(satellite="A", antenna="S1", start=1001, end=1120)
    confirmed = replace(made, scenario=replace(made.scenario, bookings=[booking]))
    new = ttcsched.replan(confirmed, Schedule([contact("A", "S1", 1000, 1120)]), 500, work_limit=0.2, workers=1)
    assert list(new.result.schedule) == [contact("A", "S1", 1001, 1120)]


def test_a_recorder_fills_only_from_its_requests_earliest():
    images = data_request(data_gb_per_day=100, storage_gb=60, rate_mbps=800, earliest=2 * DAY_S)
    noon = 2 * DAY_S + 12 * HOUR_S
    result = solved(problem([images], [("A", "S", noon, noon + HOUR_S)], end=3 * DAY_S))
    assert result.data["A"].lost_gb == 0
    assert result.data["A"].sent_gb + result.data["A"].left_gb == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize("fields", [{"duration_s": 5, "min_duration_s": 2}, {"stored_gb": 1, "rate_mbps": 8}])
def test_only_a_counted_request_can_ask_for_several_stations_at_once(fields):
    with pytest.raises(InputError, match="stations_at_once"):
        data_request(stations_at_once=2, **fields)


@pytest.mark.parametrize("field", ["data_gb_per_day", "stored_gb", "rate_mbps"])
def test_an_amount_too_small_to_count_is_refused(field):
    with pytest.raises(InputError, match="below the least amount"):
        data_request(**{"stored_gb": 1, "rate_mbps": 8, field: 1e-40})


LONG_WINDOWS = """stations = [{ name = "Hill" }]
requests = [{ name = "a", satellite = "A", duration = "1h" }, { name = "b", satellite = "B", duration = "1h" }]
windows = [
  { satellite = "A", station = "Hill", start = 2025-03-12T01:00:00Z, end = 2025-03-12T09:00:00Z },
  { satellite = "B", station = "Hill", start = 2025-03-12T02:00:00Z, end = 2025-03-12T10:00:00Z },
]
"""


def test_a_contact_slides_in_a_window_of_hours(typed):
    assert [each.duration_s for each in solved(typed(LONG_WINDOWS)).schedule] == [HOUR_S, HOUR_S]


def test_a_low_orbit_that_is_stated_takes_whole_windows_and_is_written_so(typed, tmp_path):
    made = typed(LONG_WINDOWS + 'default_orbit = "low"')
    assert [each.duration_s for each in solved(made).schedule] == [8 * HOUR_S]
    ttcsched.write_problem(made, tmp_path / "copy")
    assert ttcsched.read_problem(tmp_path / "copy").requests == made.requests
