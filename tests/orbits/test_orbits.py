"""Pass prediction against Skyfield's sampled elevations, and every form of element file."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from samples import EDITS, STK_BLOCK, damaged, outcome_of
from sgp4.exporter import export_omm
from skyfield.api import EarthSatellite, load, wgs84

import ttcsched
from ttcsched import InputError, InputWarning, Station, read_problem
from ttcsched.formats.elements.tle import format_tle
from ttcsched.orbits.elements import Elements
from ttcsched.orbits.predict import predict_windows

START = ttcsched.utc("2025-03-12")
DAY = 86_400
STEP_S = 10


def orbit(name, revolutions, inclination, eccentricity=0.001, node=40.0, number=901, anomaly=10.0, **more):
    angles = {"inclination_deg": inclination, "node_deg": node, "perigee_deg": 270.0, "anomaly_deg": anomaly}
    return Elements(
        name=name,
        number=number,
        epoch=START - 3600,
        revolutions_per_day=revolutions,
        eccentricity=eccentricity,
        **angles,
        **more,
    )


ORBITS = {
    each.name: each
    for each in (
        orbit("low", 15.2, 51.6, bstar=3e-4),
        orbit("polar", 14.3, 98.6),
        orbit("medium", 1.86, 55),
        orbit("molniya", 2.006, 63.4, 0.72, node=250),
        orbit("inclined geosynchronous", 1.0027, 55, node=350),
        orbit("geostationary", 1.0027, 0.05, node=350),
    )
}
SITE = Station(name="S", latitude_deg=39.5, longitude_deg=96, altitude_m=1300, min_elevation_deg=5)
MASK = ((0, 5), (90, 30), (200, 8), (270, 20))
STATIONS = {
    "5 degrees": SITE,
    "70 degrees": replace(SITE, min_elevation_deg=70),
    "terrain": replace(SITE, horizon_mask=MASK),
}


def skyfield(elements):
    timescale = load.timescale()
    return EarthSatellite.from_satrec(elements.satrec(), timescale), lambda seconds: timescale.utc(
        2025, 3, 12, 0, 0, seconds
    )


def assert_agrees(windows, clearance, length_s):
    """Each edge is within a second of a crossing, and no sampled pass of a minute is lost or invented."""
    start = windows.start - START
    end = windows.end - START
    assert (clearance(np.concatenate([start + 1, end - 1, [0]]))[:-1] > 0).all()
    assert (clearance(np.concatenate([start[start > 0] - 2, end[end < length_s] + 2, [0]]))[:-1] < 0).all()
    times = np.arange(0, length_s + 1, STEP_S)
    seen = clearance(times) > 0
    inside = ((start - 1 <= times[:, None]) & (times[:, None] <= end + 1)).any(axis=1)
    assert np.convolve(seen & ~inside, np.ones(7), "valid").max() < 7
    assert np.convolve(~seen & inside, np.ones(2), "valid").max() < 2


@pytest.mark.parametrize("station", STATIONS)
@pytest.mark.parametrize("name", ORBITS)
def test_passes_agree_with_skyfields_elevations(name, station):
    site = STATIONS[station]
    satellite, at = skyfield(ORBITS[name])
    sight = satellite - wgs84.latlon(site.latitude_deg, site.longitude_deg, site.altitude_m)

    def clearance(seconds):
        time = at(seconds)
        time.gast = time.gmst  # Nutation cancels out.
        time.M = np.broadcast_to(np.eye(3)[:, :, None], (3, 3, len(seconds)))
        elevation, azimuth, _ = sight.at(time).altaz()
        terrain = np.interp(azimuth.degrees, *np.array(MASK).T, period=360) if site.horizon_mask else 0
        return elevation.degrees - np.maximum(terrain, site.min_elevation_deg)

    windows = predict_windows(ORBITS, [site], START, START + DAY)
    windows = windows.only(windows.open_to(name, ""), [])
    assert len(windows) or station == "70 degrees"
    assert_agrees(windows, clearance, DAY)
    for window in windows if station == "5 degrees" else ():
        seconds = np.linspace(window.start, window.end, 1500) - START
        assert window.peak_elevation_deg == pytest.approx(clearance(seconds).max() + 5, abs=0.1)
        if name != "geostationary":
            z_km = satellite.model.sgp4_array(np.full(2, 2460746.5), (seconds.mean() + np.array([-1, 1])) / DAY)[1][
                :, 2
            ]
            assert (window.direction == "ascending") == (z_km[1] > z_km[0])


def test_a_high_mask_keeps_passes_of_about_a_minute():
    stations = [replace(SITE, name=str(n), latitude_deg=n, min_elevation_deg=70) for n in range(-80, 80, 2)]
    every, kept = (predict_windows({"p": ORBITS["polar"]}, stations, START, START + DAY, shortest_s=s) for s in (1, 60))
    assert [w for w in every if w.end - w.start >= 59] == list(kept) != []


def test_passes_under_way_at_the_horizons_edges_are_clipped():
    first, second, *_ = predict_windows({"low": ORBITS["low"]}, [SITE], START, START + DAY)
    clipped = predict_windows({"low": ORBITS["low"]}, [SITE], first.start + 20, second.end - 20)
    assert [(w.start, w.end) for w in clipped] == [(first.start + 20, first.end), (second.start, second.end - 20)]


def test_a_relay_sees_past_the_earth():
    low, _ = skyfield(ORBITS["low"])
    relay, _ = skyfield(ORBITS["geostationary"])

    def clearance(seconds):
        days = np.full(len(seconds), 2460746.5), seconds / DAY
        a, b = (each.model.sgp4_array(*days)[1] for each in (low, relay))
        along = np.clip(-(a * (b - a)).sum(axis=1) / ((b - a) ** 2).sum(axis=1), 0, 1)
        return np.linalg.norm(a + along[:, None] * (b - a), axis=1) - 6478.137

    relays = {"TDRS": replace(ORBITS["geostationary"], number=2)}
    windows = predict_windows(
        {"low": ORBITS["low"]}, [Station(name="R", relay="TDRS")], START, START + DAY, relays=relays
    )
    assert len(windows) >= 14
    assert_agrees(windows, clearance, DAY)


def test_crowded_150_is_reproduced(shared, cli, tmp_path):
    folder = shared / "instances" / "crowded-150"
    assert cli("windows", folder, "--out", tmp_path / "windows.csv").code == 0
    ours, theirs = (
        [line.split(",") for line in sorted((f / "windows.csv").read_text().splitlines()[1:])]
        for f in (tmp_path, folder)
    )
    assert [(row[:2], row[4]) for row in ours] == [(row[:2], row[4]) for row in theirs]
    assert (
        max(abs(ttcsched.utc(a[n]) - ttcsched.utc(b[n])) for a, b in zip(ours, theirs, strict=True) for n in (2, 3))
        <= 2
    )


def scenario(folder, orbits, satellite="low", request="", more=""):
    (folder / "orbits.txt").write_bytes(orbits if isinstance(orbits, bytes) else orbits.encode())
    (folder / "scenario.toml").write_text(
        f'format = 1\nstart = 2025-03-12\nend = 2025-03-13\norbits = "orbits.txt"\n{more}\n'
        'stations = [{ name = "S", lat = 39.5, lon = 96, mask = 5 }]\n'
        f'requests = [{{ name = "R", satellite = "{satellite}", ascending = 1, duration = 60{request} }}]'
    )
    return folder


def passes(folder):
    return [(w.start, w.end, w.direction) for w in read_problem(folder).scenario.windows]


TLE = format_tle(ORBITS["low"])
_, ONE, TWO = TLE.splitlines()
_record = ORBITS["low"].satrec()
_record.intldesg = "25001A"
OMM = export_omm(_record, "low")
FORMS = {
    "name after 0": (f"0 low   \r\n{ONE}\r\n{TWO}\r\n", "LOW"),
    "no name": (f"{ONE}\n{TWO}", "901"),
    "no checksum, padded number": (f"{ONE[:68]}\n{TWO[:68]}".replace("00901", "  901"), "00901"),
    "Alpha-5": (f"{ONE[:68]}\n{TWO[:68]}".replace("00901", "A0901"), "100901"),
    "plus signs": (f"low\n{ONE[:33]}+{ONE[34:44]}+{ONE[45:53]}+{ONE[54:]}\n{TWO}", "low"),
    "repeated name, by number": (TLE + format_tle(replace(ORBITS["polar"], name="low", number=7)), "901"),
    "several epochs": (format_tle(replace(ORBITS["low"], epoch=START - 9 * DAY)) + TLE, "low"),
    "JSON, six digits": (json.dumps([OMM | {"NORAD_CAT_ID": 800_001}]), "800001"),
    "CSV": (",".join(OMM) + "\n" + ",".join(map(str, OMM.values())), "low"),
    "KVN": (
        "CCSDS_OMM_VERS = 2.0\n" + "\n".join(f"{k} = {v}" + " [deg]" * (k == "INCLINATION") for k, v in OMM.items()),
        "low",
    ),
    "XML": (
        "<ndm xmlns='urn:x'><omm><body><segment>"
        + "".join(f"<{k}>{v}</{k}>" for k, v in OMM.items())
        + "</segment></body></omm></ndm>",
        "low",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_elements_gives_the_same_passes(tmp_path, form):
    assert passes(scenario(tmp_path, TLE)) == passes(scenario(tmp_path, *FORMS[form])) != []


@pytest.mark.parametrize(
    ("orbits", "satellite", "message"),
    [
        (FORMS["repeated name, by number"][0], "low", r"2 objects are named 'low'; give a catalogue number \(7, 901\)"),
        (TLE, "loww", "row 1, satellite: unknown satellite 'loww'; did you mean 'low'"),
        (TLE.replace("51.6000", "51.7000"), "low", "row 3: the checksum"),
        (f"low\n{ONE}\n", "low", "row 2: line 1 of an element set has no line 2"),
        (json.dumps([OMM | {"MEAN_ELEMENT_THEORY": "DSST"}]), "low", "only SGP4"),
        ("<!DOCTYPE a [<!ENTITY b 'c'>]><a/>", "low", "entities"),
    ],
)
def test_bad_elements(tmp_path, orbits, satellite, message):
    with pytest.raises(InputError, match=message):
        read_problem(scenario(tmp_path, orbits, satellite))


def test_stale_and_decayed_objects_are_named_and_stop_nothing():
    falling = replace(orbit("falling", 16.4, 51.6, bstar=0.05), epoch=START - 30 * DAY)
    with pytest.warns(InputWarning) as caught:
        windows = predict_windows({"falling": falling, "low": ORBITS["low"]}, [SITE], START, START + DAY)
    assert ["falling has decayed" in str(caught[0].message), "stale" in str(caught[1].message)] == [True, True]
    assert {window.satellite for window in windows} == {"low"}


def test_listed_windows_take_direction_and_peak_from_the_orbits(tmp_path):
    expected = list(read_problem(scenario(tmp_path, TLE)).scenario.windows)
    stamp = lambda time: f"{ttcsched.model.times.as_datetime(time):%d %b %Y %H:%M:%S}.000"  # noqa: E731
    (tmp_path / "access.txt").write_text(
        "".join(STK_BLOCK.format(pair="S-To-low", start=stamp(w.start), stop=stamp(w.end)) for w in expected)
    )
    assert (
        list(
            read_problem(
                scenario(tmp_path, TLE, request=", min_peak = 20", more='windows = "access.txt"')
            ).scenario.windows
        )
        == expected
    )


def test_a_name_and_a_number_are_one_satellite(tmp_path):
    made = read_problem(scenario(tmp_path, TLE, request=' }, { name = "Q", satellite = 901, duration = 60'))
    assert [request.satellite for request in made.requests] == ["low", "low"]


def test_only_requested_satellites_are_parsed(shared, tmp_path):
    catalogue = (shared / "data/orbits/active-2025-03-11.tle").read_text() + format_tle(
        replace(ORBITS["low"], number=7)
    ).replace("51.6", "99.9")
    assert read_problem(scenario(tmp_path, catalogue, "ISS (ZARYA)")).scenario.windows.satellites == ("ISS (ZARYA)",)


def test_a_year_of_seconds_that_cannot_be_thinned_is_refused_before_predicting(tmp_path):
    path = scenario(tmp_path, TLE, request=', orbit = "high", step = 1, max_silence = "9 h"') / "scenario.toml"
    path.write_text(path.read_text().replace("2025-03-13", "2026-03-12"))
    with pytest.raises(InputError, match="raise step_s"):
        read_problem(path, progress=lambda *_: pytest.fail("passes were predicted"))


@pytest.mark.parametrize("form", ["plus signs", "JSON, six digits", "CSV", "KVN", "XML"])
@given(edits=EDITS)
def test_damaged_elements_raise_only_our_own_error(tmp_path_factory, form, edits):
    folder = scenario(tmp_path_factory.mktemp("damaged"), damaged(FORMS[form][0].encode(), edits), FORMS[form][1])
    outcome = outcome_of(lambda: read_problem(folder))
    assert isinstance(outcome, ttcsched.Problem) or all(fault.file for fault in outcome.faults)
