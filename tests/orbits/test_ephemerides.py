"""An OEM that Skyfield samples from an element set must give that set's windows."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from samples import DAY, EDITS, LOW, damaged, outcome_of
from skyfield import framelib, sgp4lib
from skyfield.api import EarthSatellite, load

from ttcsched import InputError, InputWarning, Station, read_problem
from ttcsched.model.times import iso
from ttcsched.orbits.predict import predict_windows

LENGTH_S = 43_200
SITE = Station(name="S", latitude_deg=70, longitude_deg=20, min_elevation_deg=5)
HIGH = replace(LOW, revolutions_per_day=2.006, eccentricity=0.72, inclination_deg=63.4, perigee_deg=270.0)
FRAMES = {
    "GCRF": framelib.ICRS,
    "EME2000": framelib.ICRS,
    "ITRF2014": framelib.itrs,
    "TEME": sgp4lib.TEME,
    "TOD": framelib.true_equator_and_equinox_of_date,
    "MOD": framelib.mean_equator_and_equinox_of_date,
}
AHEAD_S = {"UTC": 0, "TAI": 37, "GPS": 18, "TT": 69.184}
SCENARIO = f"""format = 1
start = {iso(DAY)}
end = {iso(DAY + LENGTH_S)}
orbits = "orbit.oem"
stations = [{{ name = "S", lat = 70, lon = 20, min_elevation_deg = 5 }}]
requests = [{{ name = "R", satellite = "LOW", duration_s = 60 }}]
"""


def segment(first_s=0, last_s=LENGTH_S, frame="GCRF", system="UTC", step_s=60, orbit=LOW, **more):
    timescale = load.timescale()
    seconds = np.arange(first_s, last_s + 1, step_s)
    at = timescale.utc(2025, 3, 12, 0, 0, seconds - AHEAD_S[system])
    place, velocity = EarthSatellite.from_satrec(orbit.satrec(), timescale).at(at).frame_xyz_and_velocity(FRAMES[frame])
    meta = {"OBJECT_NAME": "LOW", "CENTER_NAME": "EARTH", "REF_FRAME": frame, "TIME_SYSTEM": system} | more
    states = np.vstack([place.km, velocity.km_per_s]).T
    return meta, [[iso(DAY + int(s))[:-1], *(f"{x:.9f}" for x in row)] for s, row in zip(seconds, states, strict=True)]


def kvn(*segments):
    lines = ["CCSDS_OEM_VERS = 2.0", "ORIGINATOR = tests"]
    for meta, states in segments:
        lines += ["META_START", *(f"{key} = {value}" for key, value in meta.items()), "META_STOP", "COMMENT states"]
        lines += [*map(" ".join, states), "COVARIANCE_START", "EPOCH = 2025-03-12T00:00:00", "1e-3", "COVARIANCE_STOP"]
    return "\n".join(lines)


def xml(*segments):
    def tag(name, *content):
        return f"<{name}>{''.join(content)}</{name}>"

    keys = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    body = []
    for meta, states in segments:
        data = tag("data", *(tag("stateVector", *map(tag, keys, state)) for state in states))
        body.append(tag("segment", tag("metadata", *map(tag, meta, meta.values())), data))
    return tag("oem", tag("body", *body))


def windows_of(folder, content):
    (folder / "scenario.toml").write_text(SCENARIO)
    (folder / "orbit.oem").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_problem(folder).scenario.windows


def assert_same(found, orbit=LOW):
    expected = predict_windows({"LOW": orbit}, [SITE], DAY, DAY + LENGTH_S)
    assert len(found) == len(expected) > 0
    assert max(np.abs(found.start - expected.start).max(), np.abs(found.end - expected.end).max()) <= 2


@pytest.mark.parametrize("frame", FRAMES)
def test_each_frame(tmp_path, frame):
    assert_same(windows_of(tmp_path, kvn(segment(frame=frame))))


@pytest.mark.parametrize("system", AHEAD_S)
def test_each_time_system_in_xml(tmp_path, system):
    assert_same(windows_of(tmp_path, xml(segment(-120, LENGTH_S + 120, system=system))))


@pytest.mark.parametrize(("method", "degree", "step_s"), [("HERMITE", 5, 300), ("LAGRANGE", 9, 240), ("LINEAR", 1, 20)])
def test_the_stated_interpolation(tmp_path, method, degree, step_s):
    assert_same(windows_of(tmp_path, kvn(segment(step_s=step_s, INTERPOLATION=method, INTERPOLATION_DEGREE=degree))))


@pytest.mark.parametrize("write", [kvn, xml])
def test_segments_join_even_in_the_middle_of_a_pass(tmp_path, write):
    middle = (int(predict_windows({"LOW": LOW}, [SITE], DAY, DAY + LENGTH_S).start[1]) - DAY) // 60 * 60 + 120
    assert_same(windows_of(tmp_path, write(segment(0, middle), segment(middle, frame="ITRF2014"))))


def test_a_high_orbit_is_known_as_one(tmp_path):
    assert_same(windows_of(tmp_path, kvn(segment(orbit=HIGH))), HIGH)
    assert read_problem(tmp_path).requests[0].orbit == HIGH.orbit != "low"


def test_what_the_file_does_not_cover_is_named_and_has_no_windows(tmp_path):
    with pytest.warns(InputWarning, match="2025-03-12T06:00:00Z"):
        assert windows_of(tmp_path, kvn(segment(USEABLE_STOP_TIME="2025-03-12T06:00:00"))).end.max() <= DAY + 21_600
    with pytest.raises(InputError, match="covers 2025-03-11T22:00:00Z to 2025-03-11T23:00:00Z"):
        windows_of(tmp_path, kvn(segment(-7200, -3600)))


@pytest.mark.parametrize(
    ("key", "value"), [("REF_FRAME", "RTN"), ("CENTER_NAME", "MOON"), ("TIME_SYSTEM", "MET"), ("INTERPOLATION", "X")]
)
def test_what_is_unknown_is_refused(tmp_path, key, value):
    with pytest.raises(InputError, match=f"orbit.oem, row 3, {key}: is {value}, but only"):
        windows_of(tmp_path, kvn(segment(0, 600, **{key: value})))


SHORT = [write(segment(0, 600)).encode() for write in (kvn, xml)]


@pytest.mark.parametrize("data", SHORT, ids=["kvn", "xml"])
@given(EDITS)
def test_damaged_files_raise_only_our_own_error(tmp_path_factory, data, edits):
    folder = tmp_path_factory.mktemp("oem")
    found = outcome_of(lambda: windows_of(folder, damaged(data, edits)))
    assert isinstance(found, InputError) or (found.start < found.end).all()
