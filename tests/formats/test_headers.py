"""Headers are read as words, cells settle what the words leave open, and a scenario can map the rest."""

import json
import re
from fractions import Fraction

import pytest
from samples import DAY

import ttcsched
from ttcsched import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
TIMES = "2025-03-12T01:00:00Z,2025-03-12T01:10:00Z"
TWO = "name\nHill\nBay\n"


def windows_of(made):
    return [(w.satellite, w.station, w.start - DAY, w.end - DAY) for w in made.scenario.windows]


@pytest.mark.parametrize(
    "table",
    [
        f"SC Name,GS Name,Pass Start Time,Pass End Time\nA,Bay,{TIMES}",
        f"satName,groundStationName,aosUTC,losUTC\nA,Bay,{TIMES}",
        f"SC NORAD ID,Spacecraft Code,Site ID,Rise Time (UTC),Set Time (UTC)\n70001,A,Bay,{TIMES}",
        f"航天器名称,跟踪测站,预报进站时刻,预报出站时刻\nA,Bay,{TIMES}",
        f"observer,station_name,sat_id,tle0,tle_source,start,end\nsomeone,Bay,X-1,A,demo,{TIMES}",
        f"Bird,Terminal,Start Date,End Date\nA,Bay,{TIMES}",
        "satellite,station,aos,los\nA,Bay,20250312010000,202503120110",
        "satellite,station,aos,los\nA,Bay,1741741200000,20250312_011000",
        "satellite,station,Date,AOS,LOS\nA,Bay,12 Mar 2025,01:00,1:10 AM",
        "satellite,station,Start Date,Start Time,End Date,End Time\nA,Bay,2025-03-12,01:00:00,2025-03-12,01:10:00",
        "satellite,station,start,end\nA,Bay,2025-03-12T09:00:00+08:00,09:10:00+08:00",
        "satellite,station,start (MJD),end (JD)\nA,Bay,60746.04166667,2460746.54861111",
    ],
)
def test_the_same_window_under_other_headers(read, table):
    assert windows_of(read(windows=table, stations=TWO)) == [("A", "Bay", 3600, 4200)]


def test_an_end_without_a_date_may_be_after_midnight_but_not_a_day_later(read):
    header = "satellite,station,date,start,end\nA,Hill,2025-03-11,"
    assert windows_of(read(windows=header + "23:55,00:05")) == [("A", "Hill", -300, 300)]
    with pytest.raises(InputError, match="row 2, end: is not after start"):
        read(windows=header + "08:20,08:10")


def test_chinese_headers_with_other_words_around_them(read):
    made = read(stations="设备编号,站址经度(°）,大地纬度(°）,站址高度(km),最低工作仰角(°)\nHill,11,48,0.9,10\n")
    assert made.scenario.stations == (
        ttcsched.Station(name="Hill", latitude_deg=48, longitude_deg=11, altitude_m=900, min_elevation_deg=10),
    )


def test_a_header_that_only_resembles_a_column_stays_an_extra_one(read):
    with pytest.warns(InputWarning, match="extra columns Track Direction"):
        read(windows=f"satellite,station,start,end,Track Direction\nA,Hill,{TIMES},clockwise")


@pytest.mark.parametrize(
    ("table", "content", "theirs"),
    [
        ("windows", f"satellite,station,Opens,end\nA,Hill,{TIMES}", "Opens"),
        ("windows", f"satellite,station,start,aos (UTC),begin (UTC),end\nA,Hill,2025-03-11,2025-03-10,{TIMES}", ""),
        ("windows", f"satellite,Terminal,start,end\nA,9,{TIMES}", "Terminal"),
        ("requests", "name,satellite,duration,priorty\nR,A,60,2", ""),
        ("requests", "name,satellite,duration (furlongs)\nR,A,60", ""),
        ("stations", "Ort\nHill\n9", "Ort"),
        ("stations", "name,elevation\nHill,500\n9,3", ""),
    ],
)
def test_each_refusal_of_a_header_shows_a_mapping_that_mends_it(read, table, content, theirs):
    tables = {"stations": "name\nHill\n9\n", table: content}
    with pytest.raises(InputError) as error:
        read(**tables)
    assert "no header row" not in str(error.value)
    line = re.search(r"columns\.\w+ = \{.*?\}", str(error.value))[0].replace("its unit", "s")
    assert len(read(re.sub(r"its header for \w+", theirs, line), **tables).scenario.windows) == 1


def test_a_mapping_beats_our_own_names_and_keeps_units(read):
    mapping = 'columns.requests = { Dauer = "duration", duration = "", Pause = "min_gap (h)" }'
    (asked,) = read(mapping, requests="name,satellite,duration,Dauer (min),Pause\nR,A,7,2,3").requests
    assert asked.duration_s == 120
    assert asked.min_gap_s == 10_800
    with pytest.raises(InputError, match=r"row 4, columns: 'duration' is mapped to the unknown column 'Dauer'"):
        read('columns.requests = { duration = "Dauer" }')


def test_a_schedules_headers_can_be_mapped_too(read, tmp_path):
    (tmp_path / "theirs.csv").write_text(f"Auftrag,antenna,start,end\nR,Hill,{TIMES}")
    made = read('columns.schedule = { Auftrag = "request" }')
    assert [each.request for each in ttcsched.read_schedule(made, tmp_path / "theirs.csv")] == ["R"]


def test_a_station_is_guessed_only_where_nothing_could_name_another(read, tmp_path):
    passes = {
        "info": {"satname": "A"},
        "passes": [{"startAzCompass": "NNE", "startUTC": DAY + 60, "endUTC": DAY + 600}],
    }
    with pytest.warns(InputWarning, match="taken to be those of Hill"):
        assert windows_of(read(windows=json.dumps(passes))) == [("A", "Hill", 60, 600)]
    with pytest.raises(InputError, match='"Terminal" = "station"'):
        read(windows=f"satellite,Terminal,start,end\nA,Coast,{TIMES}")
    with pytest.raises(InputError, match="station: this column is missing"):
        read(windows=json.dumps(passes), stations=TWO)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(scenario.read_text().replace('"windows.dat"', '[{ file = "windows.dat", station = "Bay" }]'))
    assert windows_of(ttcsched.read_problem(scenario)) == [("A", "Bay", 60, 600)]


def test_another_page_and_contacts_that_do_not_take_place_are_named(read):
    contacts = [
        {"satelliteArn": "A", "groundStation": "Hill", "startTime": at, "endTime": at + 600, "contactStatus": status}
        for at, status in ((DAY, "FAILED_TO_SCHEDULE"), (DAY + 900, "AVAILABLE"), (DAY + 1800, "AWS_CANCELLED"))
    ]
    with pytest.warns(InputWarning) as told:
        made = read(windows=json.dumps({"contactList": contacts, "NextToken": "x"}))
    assert windows_of(made) == [("A", "Hill", 900, 1500)]
    assert all(words in " ".join(str(each.message) for each in told) for words in ("one page", "row 3 (refused)"))
    outages = f"station,start,end,status\nHill,{TIMES},failed\nHill,{TIMES},cancelled"
    assert len(read(outages=outages).scenario.outages) == 1


@pytest.mark.parametrize(
    ("header", "cell", "a_minute"),
    [
        ("cost per hour", "600", 10),
        ("cost_per_minute (hour)", "600", 10),
        ("Hourly rate (EUR)", "100", Fraction(5, 3)),
        ("price (USD/h)", "$90", Fraction(3, 2)),
        ("cost_per_minute (cents)", "250", Fraction(5, 2)),
        ("cost_per_minute (k$)", "1.5", 1500),
        ("cost_per_minute_usd", "7", 7),
        ("cost_per_minute", "120 EUR/h", 2),
    ],
)
def test_the_unit_of_a_price_counts(read, tmp_path, header, cell, a_minute):
    made = read(stations=f"name,{header}\nHill,{cell}\n")
    ttcsched.write_problem(made, tmp_path / "again")
    assert (
        made.scenario.tariffs
        == ttcsched.read_problem(tmp_path / "again").scenario.tariffs
        == [(Fraction(a_minute, 60), 0)]
    )


@pytest.mark.parametrize(
    "tables",
    [
        {"stations": "name,cost_per_minute\nHill,22 USD\nBay,450 JPY"},
        {"stations": "name,cost_per_minute\nHill,$22\nBay,€20"},
        {"stations": "name,cost_per_minute\nHill,$22\nBay,20 USD\nDale,9 CAD"},
        {"stations": "name,cost_per_minute (USD),cost_per_contact (EUR)\nHill,22,5"},
        {"stations": "name,cost_per_minute,currency\nHill,22,USD\nBay,20,eur"},
        {"stations": "name,cost_per_minute\nHill,22 USD", "antennas": "name,station,cost per pass\nH1,Hill,£3"},
    ],
)
def test_currencies_are_not_mixed(read, tables):
    with pytest.raises(InputError, match=r"row \d, cost_per_\w+: is in .*convert all to one currency"):
        read(**tables)


def test_a_sign_and_its_code_are_one_currency_but_a_price_for_data_is_refused(read):
    assert (
        read(stations="name,cost_per_minute\nHill,$22\nBay,20 USD\nDale,9\nFree,0 EUR")
        .scenario.stations[1]
        .cost_per_minute
        == 20
    )
    with pytest.raises(InputError, match="is not a unit of a price"):
        read(stations="name,cost_per_minute (USD/GB)\nHill,22")
