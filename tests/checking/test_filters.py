"""Hours, masks, keyholes, daylight, a longest pass and satellites' outages: what each leaves of a pass."""

from dataclasses import replace

import numpy as np
import pytest
from cases import contact, problem, request

import ttcsched
from ttcsched import Antenna, InputError, Outage, Schedule, Window, utc
from ttcsched.model.filters.hours import open_minutes, open_spans
from ttcsched.model.filters.sun import daylight_spans, sun_elevation_deg


def spans_of(made):
    result = ttcsched.solve(made, work_limit=0.1, workers=1)
    assert result.status == "optimal"
    assert ttcsched.verify(made, result.certificate).faults == ()
    return [(*each.antennas, each.start, each.end) for each in result.schedule]


def rules_broken(made, *fields):
    return [each.rule for each in ttcsched.check(made, Schedule([contact("A", *fields)]))]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mon-Fri 08:00-18:00; Sat 10:00-14:00", 54),
        ("22:00-06:00", 56),
        ("weekdays 9am to 5pm", 40),
        ("Fri-Mon", 96),
        ("Mon, Wed 08:00-12:00, 13:00-17:30", 17),
        ("24/7", 168),
    ],
)
def test_hours_as_people_write_them(text, hours):
    assert open_minutes(text).sum() == 60 * hours


@pytest.mark.parametrize("text", ["9-5", "08:00-08:00", "08:00-25:00", "Mon-Fri 08:00-18:00 CET", "08:00-18:00 Mon"])
def test_hours_that_could_mean_two_things_are_refused(text):
    with pytest.raises(InputError, match=r"hours.*is not hours such as"):
        request(hours=text)


def test_hours_follow_the_clocks_when_they_change():
    spans = open_spans("08:00-18:00", "Europe/Berlin", utc("2025-03-29"), utc("2025-03-31"))
    assert spans[:, 0].tolist() == [utc("2025-03-29T07:00"), utc("2025-03-30T06:00")]


@pytest.mark.parametrize("owner", ["request", "antenna", "station"])
def test_a_pass_is_cut_to_the_hours(owner):
    def hours(name):
        return "00:02-00:03" * (name == owner)

    antennas = [Antenna(name="S1", station="S", hours=hours("antenna"))]
    made = problem([request(hours=hours("request"))], [("A", "S", 100, 150)], antennas)
    made = replace(made, scenario=replace(made.scenario, stations=[ttcsched.Station(name="S", hours=hours("station"))]))
    assert spans_of(made) == [("S1", 120, 150)]
    assert rules_broken(made, "S1", 100, 150) == ["hours"]


def test_a_long_pass_is_cut_around_its_middle():
    made = problem([request(max_duration_s=20)], [("A", "S", 100, 200)])
    assert spans_of(made) == [("S1", 140, 160)]
    assert rules_broken(made, "S1", 100, 200) == ["window"]


def test_a_keyhole_sends_a_high_pass_to_the_other_antenna():
    antennas = [Antenna(name="S1", station="S", max_peak_elevation_deg=80), Antenna(name="S2", station="S")]
    made = problem([request()], [Window(satellite="A", station="S", start=0, end=9, peak_elevation_deg=85)], antennas)
    assert spans_of(made) == [("S2", 0, 9)]
    assert rules_broken(made, "S1", 0, 9) == ["keyhole"]


@pytest.mark.parametrize(("site", "left"), [("", []), ("S", [("T1", 10, 20)]), ("S1", [("S2", 10, 20)])])
def test_a_satellite_is_away_everywhere_or_at_one_site(site, left):
    windows = [("A", "S", 10, 20), *[("A", "T", 10, 20)] * (site != "S1"), ("B", "S1", 20, 30)]
    made = problem([request(), request("B")], windows, ("S1", "S2", "T1"))
    made = replace(
        made, scenario=replace(made.scenario, outages=[Outage(satellite="A", antenna=site, start=0, end=99)])
    )
    assert spans_of(made) == [*left, ("S1", 20, 30)]
    assert rules_broken(made, "S1", 10, 20) == ["outage"]


def test_the_sun_at_a_solstice():
    """At noon it stands at 90 - 51.48 + 23.44 degrees over Greenwich, and it does not set over Svalbard."""
    day = utc("2025-06-21"), utc("2025-06-22")
    assert sun_elevation_deg(51.48, 0, np.arange(*day, 60)).max() == pytest.approx(61.96, abs=0.02)
    assert daylight_spans(78, 15, 0, *day).tolist() == [list(day)]
    assert np.diff(daylight_spans(0, 0, 0, *day)).item() == pytest.approx(12 * 3600, abs=60)


@pytest.mark.parametrize(
    ("field", "lacks"), [("max_peak_elevation_deg", "peak"), ("min_sun_elevation_deg", "latitude")]
)
def test_a_filter_that_cannot_be_applied_is_refused(field, lacks):
    with pytest.raises(InputError, match=f"{field}.*{lacks}"):
        problem([request(**{field: 10})], [("A", "S", 0, 9)])


def test_explain_names_the_filter_and_offers_to_lift_it():
    (found,) = ttcsched.explain(problem([request(hours="Sun")], [("A", "S", 0, 9)]), Schedule())
    assert "its own hours allow" in found.causes[0].detail
    assert found.offers[0].terms == {"hours": ""}
