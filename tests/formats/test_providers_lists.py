"""Lists of bookings, recordings and sites, as networks and tools give them out."""

import json
import lzma
import zipfile

import pytest
from cases import clock_times, problem, request, solved
from samples import DAY, LOW

import ttcsched
from ttcsched import InputError
from ttcsched.formats.elements.tle import format_tle

pytestmark = pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
START = "2025-03-12T01:00:00Z"
END = "2025-03-12T01:10:00Z"
ONE_PASS = f"""stations = [{{ name = "Hill" }}]
requests = [{{ name = "ttc", satellite = "A", duration = "5 min" }}]
windows = [{{ satellite = "A", station = "Hill", start = {START}, end = {END} }}]
"""
DATA = "name,satellite,storage,data_rate\nR,A,500 GB,800 Mbps\n"


@pytest.mark.parametrize("table", ["bookings", "outages"])
def test_a_list_must_reach_its_last_page(typed, table):
    pages = {"1.json": '{"contactList": [], "nextToken": "more"}', "2.json": '{"contactList": [], "nextToken": null}'}
    with pytest.raises(InputError, match=r"1\.json: this is one page of a longer list"):
        typed(f'{ONE_PASS}{table} = "1.json"', pages)
    assert len(solved(typed(f'{ONE_PASS}{table} = ["1.json", "2.json"]')).schedule) == 1


def test_bookings_that_meet_within_a_second_are_both_kept(read):
    rows = ["A,Hill,2025-03-12T01:00:00.2Z,2025-03-12T01:06:30.6Z", "B,Hill,2025-03-12T01:06:30.6Z,2025-03-12T01:15Z"]
    first, second = solved(read(bookings="\n".join(["satellite,station,start,end", *rows]))).schedule
    assert first.end == second.start


def test_a_repeated_booking_is_one(read):
    made = read(bookings="satellite,station,start,end\n" + f"A,Hill,{START},{END}\n" * 2)
    assert len(solved(made).schedule.booked) == 1


RESERVED = {"groundStationName": "Hill", "reservationStartTime": START, "reservationEndTime": END}


@pytest.mark.parametrize("content", [[RESERVED], {"value": [{"name": "one", "properties": RESERVED}]}])
@pytest.mark.parametrize("entry", ['{ file = "a.json", satellite = "A" }', '[{ file = "a.json", satellite = "A" }]'])
def test_the_satellite_of_a_list_can_stand_beside_its_file(typed, content, entry):
    made = typed(f"{ONE_PASS}bookings = {entry}", {"a.json": json.dumps(content)})
    assert clock_times(solved(made).schedule.booked) == ["ttc 01:00"]


def test_simultaneous_activities_of_one_package_are_an_array(typed):
    activity = (
        '<scheduledActivity activityStatus="COMMITTED" siteRef="Hill" apertureRef="{}" '
        'beginningOfTrack="2025-071T01:00:00Z" endOfTrack="2025-071T01:10:00Z"/>'
    )
    package = f'<scheduledPackage user="A">{activity.format("East")}{activity.format("West")}</scheduledPackage>'
    text = ONE_PASS.replace('"5 min"', '"10 min", min_duration = "10 min", antennas = "East+West"')
    text += 'antennas = [{ name = "East", station = "Hill" }, { name = "West", station = "Hill" }]\nbookings = "a.xml"'
    made = typed(text, {"a.xml": f'<simpleSchedule xmlns="urn:ccsds:schema:cssm:1.0.0">{package}</simpleSchedule>'})
    (booked,) = solved(made).schedule
    assert booked.request == "ttc"
    assert booked.antennas == ("East", "West")


def test_the_zero_of_a_three_line_name_is_no_part_of_it(read):
    listed = json.dumps([{"tle0": "0 A", "norad_cat_id": 70_001, "station_name": "Hill", "start": START, "end": END}])
    assert clock_times(solved(read(windows=listed, bookings=listed)).schedule.booked) == ["R 01:00"]


def test_a_satellite_stands_for_its_only_data_request(read):
    table = "Satellite,ObservationTimeStart,ObservationTimeStop,Size\nA,2025-03-12T00:10:00,2025-03-12T00:12:00,2 GB\n"
    assert solved(read(requests=DATA, recordings=table)).data["R"].sent_gb == 2


def test_a_day_without_recordings_has_nothing_to_send(read):
    result = solved(read(requests=DATA, recordings="request,start,end,data_gb\n"))
    assert len(result.schedule) == 0
    assert result.status == "optimal"


def test_a_gpredict_location_is_a_station(read):
    text = "[QTH]\nLOCATION=Upper Field, Somewhere\nLAT=-33.5\nLON=18.25\nALT=120\n"
    (station,) = read(stations=("Hill.qth", text)).scenario.stations
    assert station == ttcsched.Station(name="Hill", latitude_deg=-33.5, longitude_deg=18.25, altitude_m=120)


def test_coordinates_in_one_cell_are_refused_by_name(read):
    listed = json.dumps([{"groundStationName": "Hill", "coordinates": "48.1,11.2,0.5"}])
    with pytest.raises(InputError, match=r"coordinates.*split"):
        read(stations=listed, requests="name,satellite,duration\nR,LOW,60\n", orbits=format_tle(LOW))


def view_periods(read, *events):
    header = "SPACECRAFT_NAME = A;\nDATA_SET_ID = DSN_VIEWPERIODS;\n"
    header += "APPLICABLE_START_TIME = 2025-071T00:00:00;\nAPPLICABLE_STOP_TIME = 2025-071T23:00:00;\n"
    lines = (f"25 071/{hour:02}:00:00 {name:16} 555 34 0012 90.0 10.0 90.0 10.0 00:01:00.0" for hour, name in events)
    made = read(stations="name\nDSS-34\n", windows=header + "\n".join(lines))
    return [((each.start - DAY) / 3600, (each.end - DAY) / 3600) for each in made.scenario.windows]


def test_the_name_of_a_dsn_event_may_have_digits(read):
    assert view_periods(read, (2, "RISE"), (4, "180 DEG AZIMUTH"), (8, "SET")) == [(2, 8)]


@pytest.mark.parametrize("obstacle", ["HOR MASK", "SL/RT AXIS 1"])
def test_a_dsn_view_period_is_split_where_the_signal_is_lost(read, obstacle):
    events = (2, "RISE"), (4, f"LOS {obstacle}"), (5, f"AOS {obstacle}"), (8, "SET")
    assert view_periods(read, *events) == [(2, 4), (5, 8)]


def test_a_dsn_view_period_that_is_open_reaches_the_files_edge(read):
    assert view_periods(read, (3, "SET"), (20, "RISE")) == [(0, 3), (20, 23)]


def test_a_compressed_schedule_is_read(read, tmp_path):
    (tmp_path / "plan.csv.xz").write_bytes(lzma.compress(f"request,antenna,start,end\nR,Hill,{START},{END}\n".encode()))
    assert clock_times(ttcsched.read_schedule(read(), tmp_path / "plan.csv.xz")) == ["R 01:00"]


def test_a_name_that_looks_like_an_escape_is_escaped_in_a_workbook(tmp_path):
    made = problem([request("p_x0042_q")], [("p_x0042_q", "S", 0, 9)])
    (path,) = ttcsched.export(made, solved(made).schedule, tmp_path, ["xlsx"])
    with zipfile.ZipFile(path) as workbook:
        text = b"".join(map(workbook.read, workbook.namelist())).decode()
    assert "p_x005F_x0042_q" in text
    assert "p_x0042_q" not in text
    assert list(ttcsched.read_schedule(made, path).by_request()) == ["p_x0042_q"]
