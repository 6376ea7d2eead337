"""Files as other tools and services write them."""

import json
import re

import pytest
from samples import DAY, LOW, STK_BLOCK

import ttcsched
from ttcsched import InputError, InputWarning, read_problem
from ttcsched.formats.elements.tle import format_tle

START = "2025-03-12T01:00:00Z"
END = "2025-03-12T01:10:00Z"
AWS = {
    "contactList": [
        {
            "satelliteArn": "A",
            "groundStation": "Hill",
            "startTime": START,
            "endTime": END,
            "maximumElevation": {"unit": "DEGREE_ANGLE", "value": 40.5},
        }
    ]
}
GMAT = """Target: A

Observer: Hill
Start Time (UTC)            Stop Time (UTC)               Duration (s)
12 Mar 2025 01:00:00.000    12 Mar 2025 01:10:00.000      600.00000000


Number of events : 1
"""
GPREDICT = """Upcoming passes for A
Observer: Hill, Bavaria
LAT:48.00 LON:11.00
------------------------------------------------------------
 AOS                  TCA                  LOS                  Duration  Max El
------------------------------------------------------------
 2025/03/12 01:00:00  2025/03/12 01:05:00  2025/03/12 01:10:00  00:10:00   40.50
"""
WINDOWS = {
    "AWS": json.dumps(AWS, indent=2),
    "AWS with numbers as text": json.dumps(AWS).replace("40.5", '"40.5"'),
    "AWS without a number": json.dumps(AWS).replace("40.5", "null"),
    "records": json.dumps([{"satellite": "A", "station": "Hill", "start": START, "end": END}]),
    "GMAT": GMAT,
    "gpredict": GPREDICT,
    "local beside UTC": "Satellite,Station,Start Time (Local),Start Time (UTCG),Stop Time (UTCG),Stop Time (Local)\n"
    "A,Hill,2025-03-12 09:00,2025-03-12 01:00,2025-03-12 01:10,2025-03-12 09:10\n",
    "Chinese": "卫星名称,测站名称,跟踪开始时间（北京时间）,跟踪结束时间（北京时间）,最大仰角（度）\n"
    "A,Hill,2025-03-12 09:00:00,2025-03-12 09:10:00,40.5\n",
    "n/a": f"satellite,station,start,end,peak elevation\nA,Hill,{START},{END},n/a\n",
}


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("kind", WINDOWS)
def test_the_same_window_from_each(read, kind):
    (window,) = read(windows=WINDOWS[kind]).scenario.windows
    assert window.satellite == "A"
    assert window.start == DAY + 3600
    assert window.end == DAY + 4200
    assert window.peak_elevation_deg == (40.5 if "40.5" in WINDOWS[kind] else None)


def test_each_block_of_a_report_has_its_own_station(read):
    text = GMAT + GMAT.replace("Target: A", "").replace("Hill", "Dale").replace("01:", "02:")
    windows = read(windows=text, stations="name\nHill\nDale\n").scenario.windows
    assert sorted((w.start - DAY, w.station) for w in windows) == [(3600, "Hill"), (7200, "Dale")]


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("own", [[], [{"band": "UHF"}]])
def test_a_lone_record_with_a_list_of_its_own_is_no_wrapper(read, own):
    record = {"satellite": "A", "station": "Hill", "start": START, "end": END, "demoddata": own}
    assert len(read(windows=json.dumps(record)).scenario.windows) == 1


def test_one_page_of_a_longer_list_is_pointed_out(read):
    with pytest.warns(InputWarning, match="one page of a longer list"):
        read(windows=json.dumps(AWS | {"nextToken": "abc"}))


def test_a_numbered_station_needs_no_name(read):
    windows = f"satellite,station,start,end\nA,7,{START},{END}\n"
    (station,) = read(stations="测站编号,纬度（度）,经度（度）\n7,39.5,76\n", windows=windows).scenario.stations
    assert station.name == "7"
    assert station.latitude_deg == 39.5


def test_providers_tell_stations_of_one_name_apart(read):
    point = {"type": "Point", "coordinates": [11, 48]}
    sites = [{"type": "Feature", "geometry": point, "properties": {"name": "Hill", "provider": p}} for p in "XY"]
    stations = json.dumps({"type": "FeatureCollection", "features": sites})
    made = read(stations=stations, windows=f"satellite,station,start,end\nA,Y Hill,{START},{END}\n")
    assert [station.name for station in made.scenario.stations] == ["X Hill", "Y Hill"]


def test_element_lines_in_json_or_under_a_comment(read):
    _, first, second = format_tle(LOW).splitlines()
    texts = [
        f"A\n{first}\n{second}\n",
        f"# A\n{first}\n{second}\n",
        json.dumps([{"tle0": "0 A", "tle1": first, "tle2": second}]),
        json.dumps({"name": "A", "line1": first, "line2": second}),
    ]
    plain, *others = (list(read(orbits=text).scenario.windows) for text in texts)
    assert plain
    assert others == [plain] * 3


def test_a_file_that_is_not_understood_gets_one_message(read):
    with pytest.raises(InputError) as refusal:
        read(windows=f"satellite,station,Anfang,Schluss\nA,Hill,{START},{END}\n")
    assert "\n" not in str(refusal.value)
    assert all(word in str(refusal.value) for word in ("windows.dat", "row 1", "Anfang", "Schluss"))


STK_CSV = (
    '"Access",{more}"Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n'
    '1,{ends}12 Mar 2025 09:19:51.250,12 Mar 2025 09:28:22.750,511.5\n\nStatistics\n"Mean Duration",,,511.5\n'
)


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "access.txt",
            "      1 Mar 2025 10:00:00\nFacility-Sanya-To-Satellite-SAT_1:  Access Summary Report\n"
            + STK_BLOCK.format(pair="Sanya-To-SAT_1", start="12 Mar 2025 09:19:51.250", stop="12 Mar 2025 09:28:22.750")
            + "\nKashi-To-SAT_1\n--------\nNo Access Found\n",
        ),
        ("Satellite-SAT_1-To-Facility-Sanya.csv", STK_CSV.format(more="", ends="")),
        ("strands.csv", STK_CSV.format(more='"Strand Name",', ends="Facility/Sanya to Satellite/SAT_1,")),
        ("chain.csv", STK_CSV.format(more='"From Object","To Object",', ends="Facility/Sanya,Satellite/SAT_1,")),
    ],
)
def test_stk_reports(read, name, text):
    made = read(windows=(name, text), stations="name\nSanya\nKashi\n", requests="name,satellite,duration\nR1,SAT 1,360")
    start = ttcsched.utc("2025-03-12T09:19:52")
    end = ttcsched.utc("2025-03-12T09:28:22")
    assert list(made.scenario.windows) == [ttcsched.Window(satellite="SAT 1", station="Sanya", start=start, end=end)]


def test_an_stk_report_that_names_no_objects_says_so(read):
    with pytest.raises(InputError, match="row 2: the report does not say whose accesses"):
        read(windows=STK_CSV.format(more="", ends=""))


def test_an_stk_row_whose_spacing_is_lost_is_not_dropped(read):
    block = STK_BLOCK.format(pair="Hill-To-A", start="12 Mar 2025 09:19:52.000", stop="12 Mar 2025 09:28:22.000")
    with pytest.raises(InputError, match="row 6: its columns have run together"):
        read(windows=re.sub(" +", " ", block))


def test_geojson_networks(shared, tmp_path):
    paths = json.dumps([str(path) for path in sorted((shared / "data/stations").glob("*.geojson"))])
    (tmp_path / "scenario.toml").write_text(
        f"format = 1\nstart = 2025-03-12\nend = 2025-03-13\nstations = {paths}\nwindows = []\nmin_elevation_deg = 5\n"
        f'requests = [{{name = "R", satellite = "S", duration = 9}}]'
    )
    with pytest.warns(InputWarning, match="unknown satellite 'S'"):
        scenario = read_problem(tmp_path).scenario
    assert len(scenario.stations) == len(scenario.antennas) == 101
    place = {"latitude_deg": 45.51, "longitude_deg": -119.37, "min_elevation_deg": 5}
    assert ttcsched.Station(name="Aws Oregon", provider="Aws", bands=("S", "X"), **place) in scenario.stations
