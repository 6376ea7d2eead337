"""Other tools' reports and schedules: each window goes to its own station and satellite, or the file is refused."""

import icalendar
import pytest
from cases import contact, problem, request
from samples import DAY, STK_BLOCK

import ttcsched
from ttcsched import Antenna, InputError, Schedule

pytestmark = pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
TWO = "name\nHill\nBay\n"
SPAN = {"start": "12 Mar 2025 01:00:00.000", "stop": "12 Mar 2025 01:10:00.000"}
CSV = '"Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n1,{start},{stop},600\n'.format(**SPAN)


def windows_of(made):
    return [(w.satellite, w.station, w.start - DAY, w.end - DAY) for w in made.scenario.windows]


@pytest.mark.parametrize(
    "name",
    [
        "Satellite-A-To-Facility-Bay_Access",
        "Place-Bay-To-Satellite-A_Access",
        "Facility-Bay-Sensor-Dish-To-Satellite-A Access (2)",
    ],
)
def test_stks_own_file_names(read, name):
    assert windows_of(read(windows=(f"{name}.csv", CSV), stations=TWO)) == [("A", "Bay", 3600, 4200)]


@pytest.mark.parametrize(
    ("heading", "title", "antennas", "site"),
    [
        ("Satellite-A-To-Facility-Hill-Antenna-Dish", "A-To-Dish", "H1,Hill", "Hill"),
        ("Satellite-A-To-Facility-Hill-Antenna-Dish", "A-To-Dish", "H1,Hill\nDish,Bay", "Hill"),
        ("Satellite-A-To-Facility-Hill-Antenna-Dish", "A-To-Dish", "H1,Hill\nDish,Hill", "Dish"),
        (
            "Satellite-A-Transmitter-Tx-To-Facility-Bay, Facility-Hill-Sensor-Eye-Receiver-Rx",
            "Tx-To-Rx",
            "H1,Hill",
            "Hill",
        ),
    ],
)
def test_a_child_object_belongs_to_its_parent(read, heading, title, antennas, site):
    report = f"{heading}:  Access Summary Report\n" + STK_BLOCK.format(pair=title, **SPAN)
    assert windows_of(read(windows=report, stations=TWO, antennas=f"name,station\n{antennas}")) == [
        ("A", site, 3600, 4200)
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("No Access Found\n\n" + CSV, "does not say whose accesses"),
        (CSV.partition("\n")[0] + "\n\n" + CSV, "does not say whose accesses"),
        (CSV.replace('"Access"', "Terminal").replace("\n1,", "\nCoast,"), "'Terminal' may name a station"),
        (
            "Satellite-A-To-Facility-Hill-Sensor-Eye, Facility-Bay-Sensor-Eye:  Access Summary Report\n"
            + STK_BLOCK.format(pair="A-To-Eye", **SPAN),
            "'Eye' could be Facility-Bay-Sensor-Eye or Facility-Hill",
        ),
        (
            "Satellite-A-To-Facility-Coast-Antenna-Bay:  Access Summary Report\n"
            + STK_BLOCK.format(pair="A-To-Bay", **SPAN),
            "unknown station 'Coast'",
        ),
    ],
)
def test_a_report_that_could_be_of_another_pair_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(windows=("A-To-Hill.csv", content), stations=TWO)


def test_a_rows_own_columns_beat_the_files_name_and_no_access_is_no_window(read):
    table = "Pass #,GS Name,SC Name,Start Time (UTCG),Stop Time (UTCG)\n0,Bay,B,{start},{stop}".format(**SPAN)
    assert windows_of(read(windows=("Hill-To-A.csv", table), stations=TWO)) == [("B", "Bay", 3600, 4200)]
    assert windows_of(read(windows=("Hill-To-A.csv", "No Access Found\n"))) == []


REPORTS = {
    "GMAT, highest elevation": """Target: A
Observer  Start Time (UTCGregorian)  Stop Time (UTCGregorian)  Maximum Elevation (deg)  Max Elevation Time (UTC)
--------  -------------------------  ------------------------  -----------------------  ------------------------
     Bay   12 Mar 2025 01:00:00.000  12 Mar 2025 01:10:00.000                     40.5  12 Mar 2025 01:05:00.000
""",
    "GMAT, ranges": """Target: A
Observer    Duration (s)    Start Time (UTC-MJD)    Stop Time (UTC-MJD)    Start Range (km)    Stop Range (km)
     Bay           600.0          30746.54166667         30746.54861111              2100.0             2200.0
""",
    "GMAT, samples": """Target: A
Pass Number    Observer    Time (ISO-YD)            Azimuth (deg)    Elevation (deg)    Range (km)
          1         Bay    2025-071T01:00:00.000             10.0                5.0        2100.0
          1         Bay    2025-071T01:05:00.000             90.0               40.5         800.0
          1         Bay    2025-071T01:10:00.000            170.0                5.0        2200.0
""",
    "pytroll": """<acquisition-schedule><properties><station>Bay</station></properties>
<pass satellite="A" start-time="2025-03-12-01:00:00" end-time="2025-03-12-01:10:00"/></acquisition-schedule>""",
}


@pytest.mark.parametrize("kind", REPORTS)
def test_the_same_window_from_each(read, kind):
    made = read('time_zone = "+08:00"', windows=REPORTS[kind], stations=TWO)
    assert windows_of(made) == [("A", "Bay", 3600, 4200)]
    assert made.scenario.windows[0].peak_elevation_deg == (40.5 if "40.5" in REPORTS[kind] else None)


def test_view_periods_of_two_antennas_interleave(read):
    events = [("01", "RISE", 14, 6), ("02", "RISE", 43, 6), ("03", "MAX ELEVATION", 14, 51), ("04", "SET", 14, 6)]
    lines = [
        f"25 071/{hour}:00:00 {kind:16} 901 {dss} 0071 90.0 {up} 90.0 1.0 00:00:09.0" for hour, kind, dss, up in events
    ]
    text = "\n".join(["SPACECRAFT_NAME = A;", "DATA_SET_ID = DSN_VIEWPERIODS;", *lines])
    with pytest.warns(ttcsched.InputWarning, match="lack their RISE or their SET, in row 4"):
        made = read(windows=text, stations="name\nDSS 14\n")
    assert windows_of(made) == [("A", "DSS 14", 3600, 14_400)]
    assert made.scenario.windows[0].peak_elevation_deg == 51


def test_our_ccsds_export_reads_back_as_outages_and_as_windows(read, tmp_path):
    theirs = problem([request(setup_s=60, teardown_s=30)], [], [Antenna(name="Hill-1", station="Hill")], end=100)
    ttcsched.write_schedule(theirs, Schedule([contact("A", "Hill-1", DAY + 600, DAY + 900)]), tmp_path / "booked.xml")
    booked = (tmp_path / "booked.xml").read_bytes()
    made = read(outages=booked, windows=booked)
    assert made.scenario.outages == (ttcsched.Outage(antenna="Hill", start=DAY + 540, end=DAY + 930),)
    assert windows_of(made) == [("A", "Hill", 600, 900)]


def test_other_xml_is_called_xml(read):
    with pytest.raises(InputError, match=r"is XML \(<kml>\), which is not read as a table of stations"):
        read(stations='<?xml version="1.0"?>\n<kml><name>Hill</name></kml>')


def test_a_backslash_in_a_calendar_stays_text(tmp_path):
    name = "DSS\\North; a, b"
    made = problem([request()], [], [Antenna(name="D1", station=name)])
    ttcsched.write_schedule(made, Schedule([contact("A", "D1", 0, 10)]), tmp_path / "plan.ics")
    assert b"LOCATION:DSS\\\\North\\; a\\, b\r\n" in (data := (tmp_path / "plan.ics").read_bytes())
    assert len(icalendar.Calendar.from_ical(data).walk("VEVENT")) == 1
