"""Nothing that could change the plan is dropped or defaulted unnoticed."""

import json
import warnings
from dataclasses import replace

import openpyxl
import pytest
from samples import DAY, LOW, TABLES
from sgp4.exporter import export_omm

import ttcsched
from ttcsched import InputError, InputWarning, read_problem
from ttcsched.formats.elements.tle import format_tle
from ttcsched.orbits.predict import predict_windows

TIMES = "12 Mar 2025 01:00:00.000    12 Mar 2025 01:09:00.000"
STK_TIMES = "Start Time (UTCG)           Stop Time (UTCG)"


def workbook(rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


def test_a_cell_merged_over_rows_holds_for_each(read):
    rows = [["Plan"], ["name", "satellite", "duration", "priority"], ["R", "A", 60, 9], ["Q", None, 70]]
    made = read(requests=workbook(rows, "A1:D1", "B3:B4", "D3:D4"))
    assert [(r.satellite, r.priority) for r in made.requests] == [("A", 9), ("A", 9)]


@pytest.mark.parametrize(
    ("cell", "merged", "message"), [(2, ["D2:E2"], "descending: is merged"), ("#REF!", [], "error #REF!")]
)
def test_a_cell_whose_value_is_unknown_is_refused(read, cell, merged, message):
    rows = [["name", "satellite", "duration", "ascending", "descending"], ["R", "A", 60, cell]]
    with pytest.raises(InputError, match=f"row 2, .*{message}"):
        read(requests=workbook(rows, *merged))


def test_a_second_sheet_of_the_same_table_is_named(read):
    book = workbook([["name", "satellite", "duration", "priority"], ["R", "A", 60, 1]])
    book.create_sheet("More").append(["name", "satellite", "duration"])
    with pytest.warns(InputWarning, match="'More' also looks like requests"):
        read(requests=book)


@pytest.mark.parametrize(
    "text",
    [
        "name,satellite,duration\nR,A,60\nname,satellite,duration,priority\nQ,A,70,9\n",
        "name,satellite,duration\nR,A,60\npriority,duration,name,satellite\n9,70,Q,A\n",
        "R,A,60\nname,satellite,duration,priority\nQ,A,70,9\n",
        "Plan\nR,A,60,\nname,satellite,duration,priority\nQ,A,70,9\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*stands above the header")
def test_rows_above_a_header_are_read(read, text):
    assert [(r.name, r.duration_s, r.priority) for r in read(requests=text).requests] == [("R", 60, 1), ("Q", 70, 9)]


@pytest.mark.parametrize(("row", "kept"), [("Total,58,12", False), ("合计,,", False), ("Total,3,4", True)])
def test_a_row_of_totals_is_never_a_station_unnoticed(read, row, kept):
    with pytest.warns(InputWarning, match="row 4: .*row of totals"):
        made = read(stations=f"name,lat,lon\nHill,48,11\nDale,10,1\n{row}\n")
    assert len(made.scenario.stations) == 2 + kept


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Elevation_m,Min_Elevation_Angle_deg", "900,10"),
        ("altitude,min_horizon", "900,10"),
        ("Altitude (km),Elevation Angle Min (deg)", "0.9,10"),
        ("ALT,Min El", "900 m,10 deg"),
        ("Height (ft),Elevation (deg)", "0.9 km,10°"),
        ("Elevation,Elevation Mask", "900m,10 degrees"),
    ],
)
def test_the_usual_headers_and_units_of_a_station(read, header, cells):
    (station,) = read(stations=f"name,{header}\nHill,{cells}\n").scenario.stations
    assert station.altitude_m == 900
    assert station.min_elevation_deg == 10


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("stations", "name,elevation\nHill,9\n", "has two meanings"),
        ("stations", "name,altitud_km\nHill,9\n", r"did you mean 'altitude \(km\)'"),
        ("stations", "name,altitude\nHill,9 miles\n", "not a length"),
        ("stations", workbook([["name", "lat", "altitude"], ["Hill", "48,25", "1.250"]]), "'1.250' is ambiguous"),
        ("stations", "name\tlat\taltitude\nHill\t48,25\t1.250\n", "'1.250' is ambiguous"),
        ("requests", "name,satellite,duration_ms\nR,A,60\n", "'ms' is not a unit"),
        ("outages", "station,antenna,start,end\nDale,Hill,2025-03-12,2025-03-13\n", "Hill stands at 'Hill'"),
    ],
)
def test_what_has_two_readings_is_refused_with_sound_advice(read, table, text, message):
    with pytest.raises(InputError, match=message):
        read(**{table: text})


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("stations", "name,max_elevation\nHill,80\n", "ignoring the extra columns max_elevation"),
        ("stations", "name,,lat\nHill,80,48\n", "column 2, which has no header"),
        ("stations", "name,horizon_mask\nHill,0:5\n", "horizon_mask only leaves out the passes known to peak"),
        ("requests", "name,satellite,duration,contacts (each)\nR,A,60,2\n", "'each' is not understood"),
        ("windows", "satellite,station,start,end,duration\nA,Hill,2025-03-12 01:00,2025-03-12 01:10,99\n", "no effect"),
    ],
)
def test_what_is_not_used_is_named(read, table, text, message):
    with pytest.warns(InputWarning, match=message):
        read(**{table: text})


def test_inline_records_may_spell_a_field_in_their_own_ways(read, tmp_path):
    read()
    records = '[{name = "R", satellite = "A", duration_s = 60}, {name = "Q", satellite = "A", duration = "2 min"}]'
    path = tmp_path / "scenario.toml"
    path.write_text(path.read_text().replace('"requests.dat"', records))
    assert [request.duration_s for request in read_problem(path).requests] == [60, 120]


def test_a_window_that_rounds_to_nothing_is_left_out(read):
    with pytest.warns(InputWarning, match="no whole second: .*row 3"):
        made = read(windows=TABLES["windows"] + "A,Hill,2025-03-12T02:00:00.1Z,2025-03-12T02:00:01.4Z\n")
    assert len(made.scenario.windows) == 1


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("deck.txt", f"Place-Hill\n\nName    {STK_TIMES}\n----\nB    {TIMES}\n"),
        ("Hill-To-A.txt", f"Name    {STK_TIMES}\nB    {TIMES}\n"),
        ("Hill-To-A.txt", f"Satellite-B\n\nName    {STK_TIMES}\nHill    {TIMES}\n"),
        ("Hill-To-A.txt", f"Access    Satellite    {STK_TIMES}\n1    B    {TIMES}\n"),
        (
            "Dale-To-B.csv",
            "Access,Facility,From Pass,Start Time (UTCG),Stop Time (UTCG)\n1,Hill,," + TIMES.replace("    ", ","),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:the windows do not mention")
def test_a_reports_columns_count_before_its_title_and_its_name(read, file, text):
    made = read(stations="name\nHill\nDale\n", windows=(file, text))
    assert [(window.satellite, window.station) for window in made.scenario.windows] == [("B", "Hill")]


def test_renaming_is_not_advised_for_a_report_whose_rows_name_objects(read):
    with pytest.raises(InputError, match=r"To Object columns$"):
        read(windows=f"Name    {STK_TIMES}\nB    {TIMES}\n")


def omm(elements, **changes):
    record = elements.satrec()
    record.intldesg = "25001A"
    return export_omm(record, elements.name) | changes


def test_ephemeris_type_4_is_refused_in_every_format(read):
    name, one, two = format_tle(LOW).splitlines()
    message = {key: str(value) for key, value in omm(LOW, EPHEMERIS_TYPE=4).items()}
    for text in (
        f"{name}\n{one[:62]}4{one[63:68]}\n{two}\n",
        json.dumps([message]),
        "\n".join(f"{key} = {value}" for key, value in message.items()),
        f"{','.join(message)}\n{','.join(message.values())}",
        f"<omm><segment>{''.join(f'<{key}>{value}</{key}>' for key, value in message.items())}</segment></omm>",
    ):
        with pytest.raises(InputError, match="SGP4-XP"):
            read(orbits=text, requests="name,satellite,duration\nR,LOW,60\n")


@pytest.mark.parametrize("satellite", ["LOW", "NEW"])
def test_an_object_needs_no_catalogue_number(read, satellite):
    orbits = json.dumps([omm(LOW), omm(LOW, OBJECT_NAME="NEW", NORAD_CAT_ID=None)])
    assert len(read(orbits=orbits, requests=f"name,satellite,duration\nR,{satellite},60\n").scenario.windows) > 2


def test_a_failure_before_the_epoch_is_no_decay():
    rising = replace(LOW, revolutions_per_day=15.9, bstar=-0.05)
    station = ttcsched.Station(name="Pole", latitude_deg=80, longitude_deg=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        long, short = (predict_windows({"A": rising}, [station], DAY - days * 86_400, DAY) for days in (12, 1))
    assert ["give no orbit before" in str(each.message) for each in caught] == [True, True]
    assert len(short) > 1
    assert list(long.end[-len(short) :]) == pytest.approx(list(short.end), abs=1)


def test_the_class_of_an_orbit_comes_from_its_elements_unless_stated(read):
    geo = replace(LOW, name="GEO", number=70002, revolutions_per_day=1.0027, inclination_deg=0.1, anomaly_deg=170.0)
    requests = "name,satellite,duration,orbit\nG,GEO,600,\nL,LOW,300,\nM,LOW,300,medium\n"
    made = read(orbits=format_tle(geo) + format_tle(LOW), requests=requests)
    assert [request.orbit for request in made.requests] == ["high", "low", "medium"]
    assert ttcsched.solve(made).value == 1
