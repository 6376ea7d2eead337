"""Tables and scenario files, as people save them."""

import csv
import io
import json
import warnings
from datetime import datetime, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from random_problems import random_problem
from samples import EDITS, damaged, outcome_of

import ttcsched
from ttcsched import InputError, InputWarning, read_problem
from ttcsched.formats import text as text_module

SCENARIO = """format = 1
name = "test"
start = 2025-03-13T00:00:00Z
end = 2025-03-14T00:00:00Z
stations = "stations.csv"
antennas = "antennas.csv"
requests = "requests.csv"
windows = "windows.csv"
outages = "outages.csv"
"""
TABLES = {
    "stations": "name,latitude_deg,longitude_deg\nSITE,39.5,-76.25\nKashi,46.8,130.3\n",
    "antennas": "name,station,turnaround_s\nA1,SITE,300\nK1,Kashi,0\n",
    "requests": "name,satellite,priority,orbit,ascending,descending,duration_s,max_gap_s\n"
    "R1,SAT 1,2.5,low,1,1,360,28800\nR2,25544,1,low,0,1,360,\n",
    "windows": "satellite,station,start,end,direction\nSAT 1,SITE,2025-03-13T09:19:52Z,2025-03-13T09:28:22Z,ascending\n"
    "25544,Kashi,2025-03-13T13:00:00Z,2025-03-13T13:10:01Z,descending\n",
    "outages": "antenna,start,end\nK1,2025-03-13T01:00:00Z,2025-03-13T02:00:00Z\n",
}
SYNONYMS = {
    "latitude_deg": "Lat (°)",
    "longitude_deg": "LON",
    "start": "AOS",
    "end": "LOS",
    "satellite": "卫星",
    "priority": "优先级",
    "ascending": "升轨",
    "descending": "降轨",
    "low": "低轨",
    "duration_s": " Duration ",
    "360": "6 min",
    "28800": "8h",
    "300": "00:05:00",
}


def write(folder, change=lambda text: text, encoding="utf-8", site="Sanya", scenario=SCENARIO):
    (folder / "scenario.toml").write_text(scenario, encoding)
    for name, text in TABLES.items():
        changed = change(text.replace("SITE", site))
        (folder / f"{name}.csv").write_bytes(changed if isinstance(changed, bytes) else changed.encode(encoding))
    return folder


def content(folder):
    made = read_problem(folder)
    scenario = made.scenario
    return made.requests, scenario.stations, scenario.antennas, scenario.outages, list(scenario.windows), scenario.start


def by_cell(change, separator=",", **dialect):
    def rewrite(text):
        out = io.StringIO()
        csv.writer(out, delimiter=separator, **dialect).writerows(
            [change(cell) for cell in row] for row in csv.reader(io.StringIO(text))
        )
        return out.getvalue()

    return rewrite


def dated(layout, hours=0):
    return by_cell(
        lambda cell: (
            (datetime.fromisoformat(cell) + timedelta(hours=hours)).strftime(layout) if cell.endswith("Z") else cell
        )
    )


def as_workbook(text):
    def typed(cell):
        if cell.endswith("Z"):
            return datetime.fromisoformat(cell[:-1])
        return json.loads(cell) if cell.replace(".", "").lstrip("-").isdecimal() else cell or None

    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in [["Plan for March"], [], *csv.reader(io.StringIO(text))]:
        sheet.append([None, *map(typed, row)])
    book.save(data := io.BytesIO())
    return data.getvalue()


RESAVINGS = {
    "semicolons and decimal commas": by_cell(lambda cell: cell.replace(".", ","), ";"),
    "quoted decimal commas": by_cell(lambda cell: cell.replace(".", ","), quoting=csv.QUOTE_ALL),
    "tabs and padding": by_cell(lambda cell: f" {cell} ", "\t"),
    "old line ends": lambda text: text.replace("\n", "\r"),
    "headers in capitals": lambda text: text.replace(
        text.split("\n")[0], text.split("\n")[0].upper().replace("_", " ")
    ),
    "synonyms and units": by_cell(lambda cell: SYNONYMS.get(cell, cell)),
    "title and empty rows": lambda text: "Plan; week 11, draft\n\n" + text.replace("\n", "\n,,\n\n"),
    "a hint for Excel": lambda text: "sep=;\n" + text.replace(",", ";"),
    "STK dates": dated("%d %b %Y %H:%M:%S.000"),
    "days of the year": dated("%Y-%jT%H:%M:%S"),
    "offsets": dated("%Y-%m-%d %H:%M:%S+08:00", 8),
    "American dates": dated("%m/%d/%Y %I:%M:%S %p"),
    "European dates": dated("%d/%m/%Y %H:%M:%S"),
    "xlsx": as_workbook,
}


@pytest.mark.parametrize("resaving", RESAVINGS)
def test_a_resaved_table_reads_the_same(tmp_path, resaving):
    assert content(write(tmp_path)) == content(write(tmp_path, RESAVINGS[resaving]))


@pytest.mark.parametrize(
    ("encoding", "site"),
    [
        *((e, "喀什") for e in ("utf-8-sig", "utf-16", "utf-16-be", "gb18030")),
        *(("cp1252", site) for site in ("Tromsø", "München", "Estação")),
    ],
)
def test_encodings(tmp_path, encoding, site):
    assert content(write(tmp_path, site=site)) == content(write(tmp_path, encoding=encoding, site=site))


def test_another_encoding_can_be_named(tmp_path):
    named = write(tmp_path, encoding="cp1251", site="Байконур!", scenario=SCENARIO + 'encoding = "cp1251"')
    assert read_problem(named).scenario.stations[0].name == "Байконур!"


def test_the_scenarios_time_zone_applies_unless_a_header_states_one(tmp_path):
    clean = content(write(tmp_path))
    zoned = SCENARIO + 'time_zone = "Asia/Shanghai"'
    assert content(write(tmp_path, dated("%Y-%m-%d %H:%M:%S", 8), scenario=zoned)) == clean
    in_utc = lambda text: text.replace("start,end", "start (UTC),end_utc").replace("Z", "")  # noqa: E731
    assert content(write(tmp_path, in_utc, scenario=zoned)) == clean


def test_an_extra_column_is_named_in_a_warning(tmp_path):
    clean = content(write(tmp_path))
    with pytest.warns(InputWarning, match="ignoring the extra columns owner"):
        assert content(write(tmp_path, lambda text: text.replace("\n", ",owner\n"))) == clean


FAULTS = [
    (
        "antennas.csv",
        "K1,Kashi",
        "K1,Kashy",
        "antennas.csv, row 3, station: unknown station 'Kashy'; did you mean 'Kashi'",
    ),
    ("requests.csv", "R2", "R1", "requests.csv, row 3, name: duplicate name"),
    ("windows.csv", "09:28", "09:08", "windows.csv, row 2, end: is not after start"),
    (
        "windows.csv",
        "25544,Kashi,2025-03-13T13:00:00Z,2025-03-13T13:10:01Z",
        "SAT 1,Sanya,2025-03-13T09:19:52Z,2025-03-13T09:28:22Z",
        "row 3, start: duplicate",
    ),
    ("windows.csv", "Z,ascending", "Z,", "requests.csv, row 2, ascending: .* no direction"),
    ("outages.csv", "2025-03-13T", "03/04/2025 ", "outages.csv, row 2, start: .* is ambiguous"),
    (
        "requests.csv",
        "duration_s,max_gap_s\nR1,SAT 1,2.5,low,1,1,360",
        "duration_s,min_gap_s,max_gap_s\nR1,SAT 1,2.5,low,1,1,360,9h",
        "row 2, min_gap_s: 32400 is above",
    ),
    ("requests.csv", "priority", "priorty", "row 1, priorty: unknown column; did you mean 'priority'"),
    ("requests.csv", "duration_s", "colour", "row 1, duration_s: this column is missing"),
    ("requests.csv", "duration_s", "duration_min", "minutes or a minimum"),
    ("requests.csv", "28800", "28,800", "row 2: has more cells"),
    ("requests.csv", "R1,", '"R1,', "row 2: a quotation mark"),
    ("stations.csv", "39.5", "139.5", "row 2, latitude_deg: must lie between"),
    ("scenario.toml", "format = 1", "format = 2", "scenario.toml, row 1, format: format 2 is newer"),
    ("scenario.toml", "outages =", "outage =", "row 9, outage: unknown key 'outage'; did you mean 'outages'"),
    ("scenario.toml", "2025-03-14", "2025-03-12", "row 4, end: is not after start"),
    ("scenario.toml", "2025-03-14", "2027-03-14", "above the limit of 400"),
    ("scenario.toml", "stations.csv", "nowhere.csv", "nowhere.csv: cannot be read"),
    ("scenario.toml", '"test"', "test", "row 2: is not valid TOML"),
    ("scenario.toml", 'windows = "windows.csv"', "", "give either windows or orbits"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), FAULTS)
def test_bad_input_exits_2_with_file_row_and_cause(cli, tmp_path, name, old, new, message):
    path = write(tmp_path) / name
    path.write_text(path.read_text().replace(old, new))
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        read_problem(tmp_path)
    assert cli("solve", tmp_path)[:2] == (2, "")


def test_all_faults_are_reported_at_once(tmp_path):
    def spoil(text):
        return text.replace("2.5", "high").replace("R2,25544,1,low", "R2,25544,1,lwo").replace("K1,Kashi", "K1,Kashy")

    with pytest.raises(InputError) as error:
        read_problem(write(tmp_path, spoil))
    assert [(fault.row, fault.field) for fault in error.value.faults] == [(3, "station"), (2, "priority"), (3, "orbit")]


def test_a_formula_without_a_value_is_not_read_as_empty(tmp_path):
    with pytest.raises(InputError, match="has no saved value"):
        read_problem(write(tmp_path, lambda text: as_workbook(text.replace("28800", "=8*3600"))))


def test_limits_are_checked_before_memory_is_spent(tmp_path):
    write(
        tmp_path,
        lambda text: (
            text.replace("orbit", "step_s,max_silence_s,orbit")
            .replace(",low", ",1,90000,high")
            .replace("2025-03-13T09:28", "2026-03-13T09:28")
        ),
        scenario=SCENARIO.replace("2025-03-14", "2026-03-14"),
    )
    with pytest.raises(InputError, match=r"requests.csv, row 2, step_s: .* raise step_s \(now 1\)"):
        read_problem(tmp_path)
    with (tmp_path / "windows.csv").open("wb") as sparse:
        sparse.truncate(text_module.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="above the limit"):
        read_problem(tmp_path)


def test_a_problem_written_out_reads_back(tmp_path):
    for seed in range(25):
        made = random_problem(seed, 2, 1)
        made = ttcsched.Problem(made.requests, made.scenario)
        ttcsched.write_problem(made, tmp_path)
        again = read_problem(tmp_path)
        assert again.requests == made.requests
        assert again.scenario.antennas == made.scenario.antennas
        assert again.scenario.outages == made.scenario.outages
        assert [(w.station, w.start, w.request, w.duration_s) for w in again.scenario.windows] == [
            (w.station, w.start, w.request, w.duration_s) for w in made.scenario.windows
        ]


@pytest.mark.parametrize("name", ["scenario.toml", *(f"{name}.csv" for name in TABLES)])
@settings(max_examples=25)
@given(edits=EDITS)
def test_damaged_files_raise_only_our_own_error(tmp_path_factory, name, edits):
    path = write(tmp_path_factory.mktemp("damaged")) / name
    path.write_bytes(damaged(path.read_bytes(), edits))
    outcome = outcome_of(lambda: read_problem(path.parent))
    assert isinstance(outcome, ttcsched.Problem) or all(fault.file for fault in outcome.faults)
