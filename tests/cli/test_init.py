"""A new user's first steps."""

from dataclasses import replace

import pytest
from conftest import ROOT
from samples import LOW

import ttcsched
from ttcsched.formats.elements.tle import format_tle

GEO = replace(LOW, name='GEO "1"', number=70002, revolutions_per_day=1.0027, inclination_deg=0.1, anomaly_deg=170.0)


@pytest.fixture
def tle(tmp_path):
    (tmp_path / "two.tle").write_text("\n".join(format_tle(each).strip() for each in (LOW, GEO)))
    return tmp_path / "two.tle"


def test_from_elements_to_a_plan(cli, tle, tmp_path):
    arguments = ("--orbits", tle, "--station", "Hill,48,11,600", "--start", "2025-03-12", "--days", 2)
    assert cli("init", tmp_path / "new", *arguments).code == 0
    assert cli("solve", tmp_path / "new", "--out", tmp_path / "plan").code == 0
    problem = ttcsched.read_problem(tmp_path / "new")
    contacts = ttcsched.read_schedule(problem, tmp_path / "plan").by_request()
    assert len(contacts["LOW"]) >= 4
    assert [contact.duration_s for contact in contacts[GEO.name]] == [900] * 4


def test_without_options_it_writes_the_small_example_and_overwrites_nothing(cli, tmp_path):
    assert cli("init", tmp_path).code == 0
    written = tmp_path / "scenario.toml"
    assert written.read_text() == (ROOT / "examples/small/scenario.toml").read_text()
    written.write_text("mine")
    assert "overwrites nothing" in cli("init", tmp_path).err
    assert written.read_text() == "mine"


@pytest.mark.parametrize("station", ["Hill", "Hill,north,11", "Hill,99,11", ",48,11"])
def test_a_bad_station_is_named(cli, tle, tmp_path, station):
    outcome = cli("init", tmp_path / "new", "--orbits", tle, "--station", station)
    assert outcome.code == 2
    assert f"--station {station}" in outcome.err
    assert not (tmp_path / "new").exists()


def test_windows_needs_no_requests(cli, tle, tmp_path):
    lines = 'format = 1\nstart = 2025-03-12\nend = 2025-03-13\norbits = "two.tle"\n'
    (tmp_path / "scenario.toml").write_text(lines + 'stations = [{ name = "Hill", lat = 48, lon = 11 }]')
    assert cli("windows", tmp_path, "--out", tmp_path / "w.csv").code == 0
    assert {line.split(",")[0] for line in (tmp_path / "w.csv").read_text().splitlines()[1:]} == {"LOW", '"GEO ""1"""'}


@pytest.mark.parametrize(
    ("text", "kind", "command"),
    [
        (format_tle(LOW), "a file of orbital elements", "ttcsched init DIR --orbits"),
        ("CCSDS_OEM_VERS = 2.0\n", "an orbit ephemeris", "ttcsched init DIR --orbits"),
        ('{"W1": [{"track_id": "a"}]}', "SatNet's problems", "ttcsched import satnet"),
        ("request,satellite,station,antenna,start,end\n", "a schedule", "ttcsched check"),
        ("name,lat,lon\nHill,48,11\n", "a table", "ttcsched init"),
    ],
)
def test_a_file_of_another_kind_is_named(cli, tmp_path, text, kind, command):
    (tmp_path / "file").write_text(text)
    outcome = cli("solve", tmp_path / "file")
    assert outcome.code == 2
    assert f"is {kind}, not a scenario; run: {command}" in " ".join(outcome.err.split())
