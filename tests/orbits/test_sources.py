"""Where the files have several orbits, or a poor one, the right data is used or the doubt is told."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from samples import DAY, LOW
from test_ephemerides import LENGTH_S, SCENARIO, SITE, assert_same, kvn, segment, windows_of, xml

from ttcsched import InputError, InputWarning, read_problem
from ttcsched.formats.elements.tle import format_tle
from ttcsched.orbits.predict import predict_windows

pytestmark = pytest.mark.filterwarnings("error::ttcsched.InputWarning")
OTHER = replace(LOW, anomaly_deg=40.0)


def read(folder, *files, satellites=("LOW",), names=None):
    names = names or [f"orbit{nth}" for nth in range(len(files))]
    for name, content in zip(names, files, strict=True):
        (folder / name).write_text(content)
    requests = ", ".join(f'{{ name = "R{n}", satellite = "{s}", duration_s = 60 }}' for n, s in enumerate(satellites))
    text = SCENARIO.replace('"orbit.oem"', repr(names)).partition("requests =")[0] + f"requests = [{requests}]"
    (folder / "scenario.toml").write_text(text)
    return read_problem(folder)


def starts(orbit, after_s=0, before_s=LENGTH_S):
    found = predict_windows({"LOW": orbit}, [SITE], DAY, DAY + LENGTH_S)
    return found.start[(found.start >= DAY + after_s) & (found.end <= DAY + before_s)].tolist()


@pytest.mark.parametrize("number", [99_999, 12_345])
def test_objects_that_share_a_number_keep_their_own_elements(tmp_path, number):
    text = format_tle(replace(LOW, number=number)) + format_tle(replace(OTHER, name="TWIN", number=number))
    made = read(tmp_path, text, satellites=["TWIN", "LOW"])
    assert [w.start for w in made.scenario.windows if w.satellite == "TWIN"] == starts(OTHER)
    assert [w.start for w in made.scenario.windows if w.satellite == "LOW"] == starts(LOW)
    with pytest.raises(InputError, match=rf"2 objects share the number {number}; give a name \(LOW, TWIN\)"):
        read(tmp_path, text, satellites=[number])


def test_a_renamed_object_stays_one(tmp_path):
    with pytest.warns(InputWarning, match="OBJECT C, LOW share a catalogue number"):
        made = read(
            tmp_path, format_tle(replace(LOW, name="OBJECT C")), format_tle(LOW), satellites=["LOW", "OBJECT C"]
        )
    assert {each.satellite for each in made.requests} == {"LOW"}


LATER = replace(OTHER, name="LOW [PM]", epoch=DAY + 43_200)


def test_each_element_set_serves_the_time_near_its_epoch(tmp_path):
    found = read(tmp_path, format_tle(LATER) + format_tle(LOW)).scenario.windows.start.tolist()
    assert found == starts(LOW, 0, 21_600) + starts(LATER, 21_600) != starts(LOW)


def test_a_pattern_asks_once_for_an_object_and_gives_way_to_its_number(tmp_path):
    text = format_tle(LATER) + format_tle(LOW) + format_tle(replace(OTHER, name="LOWER", number=70_002))
    assert [each.name for each in read(tmp_path, text, satellites=["LO*"]).requests] == ["R0 LOW", "R0 LOWER"]


def test_an_ephemeris_beats_the_catalogue_where_it_reaches(tmp_path):
    table = kvn(segment(0, 21_600, OBJECT_ID="2025-001A"))
    for satellite in ("LOW", OTHER.number):
        with pytest.warns(InputWarning, match="does not cover 2025-03-12T06:00:00Z .* its elements are used"):
            found = read(tmp_path, format_tle(OTHER), table, satellites=[satellite]).scenario.windows.start
        assert np.allclose(found, starts(LOW, 0, 21_600) + starts(OTHER, 21_600), rtol=0, atol=2)


def dated(write, day, *segments):
    header = f"<header><CREATION_DATE>2025-03-{day}T00:00:00</CREATION_DATE></header><body>"
    return (
        write(*segments)
        .replace("ORIGINATOR", f"CREATION_DATE = 2025-03-{day}T00:00:00\nORIGINATOR")
        .replace("<body>", header)
    )


@pytest.mark.parametrize("write", [kvn, xml])
def test_the_newer_file_holds_wherever_it_starts(tmp_path, write):
    old = dated(write, "05", segment(240, step_s=120, orbit=OTHER))
    new = dated(write, "11", segment(step_s=120))
    assert_same(read(tmp_path, new, old).scenario.windows)


def test_files_that_disagree_and_have_no_dates_are_named(tmp_path):
    with pytest.warns(InputWarning, match="km apart, and their dates do not tell which is newer; .*orbit1 is used"):
        read(tmp_path, kvn(segment(step_s=120)), kvn(segment(240, step_s=120, orbit=OTHER)))


@pytest.mark.parametrize("orbit", [LOW, replace(LOW, revolutions_per_day=2.006, eccentricity=0.72)])
def test_a_hole_has_no_windows(tmp_path, orbit):
    meta, states = segment(-7200, step_s=120, orbit=orbit)
    with pytest.warns(InputWarning, match="does not cover 2025-03-12T00:00:00Z to 2025-03-12T02:00:00Z"):
        found = windows_of(tmp_path, kvn((meta, states[:31] + states[120:])))
    assert found.start.min() >= DAY + 7200
    assert np.allclose(found.start[found.start > DAY + 7200], starts(orbit, 7201), rtol=0, atol=2)


def test_states_too_far_apart_are_doubted_or_refused(tmp_path):
    with pytest.warns(InputWarning, match=r"so far apart that its position may be 1\d km off"):
        windows_of(tmp_path, kvn(segment(step_s=120, INTERPOLATION="LINEAR")))
    with pytest.raises(InputError, match="states 1800 s apart give no orbit"):
        windows_of(tmp_path, kvn(segment(step_s=1800)))


def test_dense_rounded_states_give_no_false_pass_at_their_ends(tmp_path):
    rise = starts(LOW)[0] - DAY
    meta, states = segment(rise - 100, rise + 200, step_s=1)
    rounded = [[time, *(f"{float(x):.3f}" for x in state)] for time, *state in states]
    with pytest.warns(InputWarning, match="does not cover"):
        (window,) = windows_of(tmp_path, kvn((meta, rounded)))
    assert abs(window.start - DAY - rise) <= 1
    assert window.end == DAY + rise + 200


def test_a_repeated_epoch_begins_a_segment(tmp_path):
    meta, before = segment(0, 21_600, step_s=120)
    _, after = segment(21_600, step_s=120, orbit=OTHER)
    found = windows_of(tmp_path, kvn((meta, before + after))).start
    assert np.allclose(found, starts(LOW, 0, 21_600) + starts(OTHER, 21_600), rtol=0, atol=2)


def sp3(first_s, last_s):
    lines = ["#dP2025  3 11 23 58  0.00000000", "## 2357", "%c L  cc GPS ccc"]
    for nth, (time, *state) in enumerate(segment(first_s, last_s, "ITRF2014", "GPS", 120)[1]):
        position = [0, 0, 0] if nth == 9 else map(float, state[:3])
        lines += [datetime.fromisoformat(time).strftime("*  %Y %m %d %H %M %S.00000000")]
        lines += ["PL07" + "".join(f"{x:14.6f}" for x in position) + " 999999.999999"]
    return "\n".join([*lines, "EOF"])


def test_sp3(tmp_path):
    assert_same(read(tmp_path, sp3(-120, LENGTH_S + 120), satellites=["L07"]).scenario.windows)


def test_sp3_files_that_are_one_step_apart_are_joined(tmp_path):
    in_a_pass_s = (starts(LOW)[1] - DAY) // 120 * 120 + 240
    files = sp3(-120, in_a_pass_s), sp3(in_a_pass_s + 120, LENGTH_S + 120)
    assert_same(read(tmp_path, *files, satellites=["L07"]).scenario.windows)


@pytest.mark.parametrize(
    ("frame", "keywords", "width", "scale"),
    [
        (
            "EME2000",
            "CoordinateSystem J2000\nInterpolationMethod Hermite\nInterpolationSamplesM1 2\nEphemerisTimePosVel",
            6,
            1000,
        ),
        ("EME2000", "CoordinateSystem J2000\nInterpolationMethod LagrangeVOP 3.986e14\nEphemerisTimePosVel", 6, 1000),
        ("ITRF2014", "CoordinateSystem Fixed\nDistanceUnit Kilometers\nEphemerisTimePos", 3, 1),
    ],
)
def test_stk_ephemerides(tmp_path, frame, keywords, width, scale):
    lines = ["stk.v.12.0", "# WrittenBy a test", "BEGIN Ephemeris", "ScenarioEpoch 12 Mar 2025 00:00:00.000", keywords]
    for time, *state in segment(frame=frame, step_s=120)[1]:
        since_s = datetime.fromisoformat(time).replace(tzinfo=UTC).timestamp() - DAY
        lines.append(" ".join(f"{x:.12e}" for x in [since_s, *(scale * float(x) for x in state[:width])]))
    text = "\n".join([*lines, "END Ephemeris"])
    assert_same(read(tmp_path, text, names=["LOW.e"]).scenario.windows)
    with pytest.raises(InputError, match=r"row 5, CoordinateSystem: is B1950"):
        read(tmp_path, text.replace("J2000", "B1950").replace("Fixed", "B1950"), names=["LOW.e"])
