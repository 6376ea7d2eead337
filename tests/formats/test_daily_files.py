"""Bookings, filters, orbits as a unit and statuses in files, and the exports that go to one provider."""

import warnings
from dataclasses import replace

import icalendar
import openpyxl
import pytest
from cases import contact, problem, request
from samples import DAY, LOW

import ttcsched
from ttcsched import Booking, InputError, InputWarning, Outage, Schedule, Station
from ttcsched.formats.elements.tle import format_tle
from ttcsched.model.times import DAY_S
from ttcsched.operations.rolling import Horizon, horizon_at

ORBITS = format_tle(LOW)
SPAN = "2025-03-12T01:00:00Z,2025-03-12T01:10:00Z"


@pytest.mark.parametrize(
    "table",
    [
        f"satellite,station,start,end\nA,Hill,{SPAN}\n",
        f"Spacecraft,Ground Station,AOS,LOS,Status\na,Hill,{SPAN},CONFIRMED\nA,Hill,{SPAN},Cancelled\n",
        '{"satellite": "A", "contacts": [{"antenna": "Hill", "startTime": "2025-03-12T01:00Z", '
        '"endTime": "2025-03-12T01:10Z"}]}',
    ],
)
@pytest.mark.filterwarnings("ignore:.*cancelled")
def test_bookings_as_providers_send_them(read, table):
    booking = Booking(satellite="A", antenna="Hill", start=DAY + 3600, end=DAY + 4200)
    assert tuple(read(bookings=table).scenario.kept_bookings) == (booking,)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,Hil,,", "antenna: unknown station or antenna 'Hil'"),
        ("A,,,", "antenna: is missing"),
        ("A,Hill,Q,", "request"),
    ],
)
def test_a_bad_booking_is_named_with_its_row(read, row, cause):
    with pytest.raises(InputError, match=f"bookings.dat, row 2, {cause}"):
        read(bookings=f"satellite,station,request,start,end\n{row[:-1]},{SPAN}\n")


def test_an_outage_takes_a_pattern_and_another_operators_satellite_closes_the_antenna(read):
    with pytest.warns(InputWarning, match="close the antenna to all: guest"):
        outages = read(outages=f"satellite,station,start,end\n*,,{SPAN}\nguest,Hill,{SPAN}\n").scenario.outages
    assert [(each.satellite, each.antenna) for each in outages] == [("A", ""), ("", "Hill")]


def test_orbits_are_a_unit_in_a_cell_and_in_a_header(read):
    table = "name,satellite,duration,contacts,min gap (orbits),max_gap,every\nR,LO*,60,2,1.5,4 orbits,8 revs\n"
    (asked,) = read(requests=table, orbits=ORBITS).requests
    assert [asked.min_gap_s, asked.max_gap_s, asked.every_s] == [round(n * DAY_S / 15.1) for n in (1.5, 4, 8)]


def test_orbits_as_a_unit_need_elements(read):
    with pytest.raises(InputError, match="row 2, min_gap_s: is in orbits, but the scenario has no orbits"):
        read(requests="name,satellite,duration,min_gap\nR,A,60,1 orbit\n")


def test_a_mask_of_a_request_or_an_antenna_gives_the_passes_of_a_station_with_that_mask(read, tmp_path):
    def passes(made):
        return [(w.start, w.end) for w in made.windows if w.end - w.start >= 60]

    asked = "name,satellite,duration\nR,LOW,60\n"
    masked = "name,station,min_elevation\nH1,Hill,20\n"
    expected = passes(read("min_elevation_deg = 20", requests=asked, orbits=ORBITS))
    assert passes(read("min_elevation_deg = 30", requests=asked, antennas=masked, orbits=ORBITS)) == expected
    assert passes(read(requests=asked, antennas=masked, orbits=ORBITS)) == expected
    made = read(requests="name,satellite,duration,min_elevation\nR,LOW,60,20\n", orbits=ORBITS)
    ttcsched.write_problem(made, tmp_path / "copy")
    assert passes(made) == passes(ttcsched.read_problem(tmp_path / "copy")) == expected != []


@pytest.mark.parametrize(
    ("header", "is_like_a_rule"), [("max slew rate", True), ("DaylightOnly", True), ("notes", False)]
)
def test_an_extra_column_says_that_it_has_no_effect(read, header, is_like_a_rule):
    with pytest.warns(InputWarning) as caught:
        read(requests=f"name,satellite,duration,{header}\nR,A,60,3\n")
    assert "no effect on the plan" in str(caught[0].message)
    assert ["looks like a rule" in str(each.message) for each in caught[1:]] == [True] * is_like_a_rule


def test_a_column_of_hours_as_an_amount_stays_an_extra_one(read):
    with pytest.warns(InputWarning, match="no effect on the plan|looks like a rule"):
        assert read(requests="name,satellite,duration,hours\nR,A,60,1.5\n").requests[0].hours == ""


@pytest.fixture
def providers():
    made = problem(
        [request(), request("B")], [(name, site, at, at + 60) for name, at in (("A", 0), ("B", 90)) for site in "ST"]
    )
    stations = [Station(name="S", provider="Polar Net", cost_per_minute=3), Station(name="T", provider="own")]
    return replace(made, scenario=replace(made.scenario, stations=stations))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_statuses_come_back_from_a_table(providers, tmp_path, ending):
    booked = contact("A", "S1", 0, 60)
    failed = contact("B", "S1", 90, 150)
    ttcsched.write_schedule(providers, Schedule([booked], booked=[booked], failed=[failed]), tmp_path / f"s.{ending}")
    with warnings.catch_warnings(action="error"):
        found = ttcsched.read_schedule(providers, tmp_path / f"s.{ending}")
    assert found.contacts == (booked,)
    assert found.booked == {booked}
    assert found.failed == {failed}


def test_the_workbook_has_lengths_and_costs(providers, tmp_path):
    ttcsched.write_schedule(providers, Schedule([contact("A", "S1", 0, 60)]), tmp_path / "s.xlsx")
    rows = [row[-2:] for row in openpyxl.load_workbook(tmp_path / "s.xlsx").active.values]
    assert rows == [("length (min)", "cost"), (1, 3)]


def test_a_provider_sees_its_own_contacts_and_one_that_left_as_cancelled(providers, tmp_path):
    def events(made, plan, **only):
        (path,) = ttcsched.export(made, plan, tmp_path, ["ics"], **only)
        found = icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")
        return {str(each["uid"]): (each["summary"], each["sequence"], each.get("status")) for each in found}

    old = Schedule([contact("A", "S1", 0, 60), contact("B", "S1", 90, 150)])
    first, second = events(providers, old, providers=["polar net"])
    changed = replace(providers, scenario=replace(providers.scenario, outages=[Outage(antenna="S", start=80, end=200)]))
    result = ttcsched.replan(changed, old, 70, work_limit=0.1).result
    theirs, ours = (
        events(result.problem, result.schedule, **o) for o in ({"providers": ["Polar Net"]}, {"stations": ["T"]})
    )
    assert theirs == {first: ("A on S1", 0, None), second: ("Cancelled: B on S1", 1, "CANCELLED")}
    assert ours == {second: ("B on T1", 1, None)}
    with pytest.raises(InputError, match="unknown provider 'Polar Nett'; did you mean"):
        events(providers, old, providers=["Polar Nett"])


@pytest.mark.parametrize(
    ("fields", "now_days", "days"),
    [
        ({}, -1, (0, 7)),
        ({}, 9, (9, 16)),
        ({"every_s": DAY_S}, 9.5, (9, 17)),
        ({"every_s": 7 * DAY_S}, 9.5, (7, 17)),
        ({"earliest": DAY + 4 * DAY_S + 5, "latest": DAY + 11 * DAY_S}, 9.5, (9, 17)),
        ({"earliest": DAY + 4 * DAY_S, "latest": DAY + 8 * DAY_S}, 9.5, (9, 17)),
    ],
)
def test_the_horizon_moves_by_whole_days_and_reaches_back_over_what_is_open(fields, now_days, days):
    scenario = replace(problem([request()], []).scenario, start=DAY, end=DAY + 7 * DAY_S)
    moved = horizon_at(scenario, [request(**fields)], DAY + int(now_days * DAY_S), Horizon(DAY, DAY, scenario.end))
    assert moved[:3] == (DAY, *(DAY + day * DAY_S for day in days))
