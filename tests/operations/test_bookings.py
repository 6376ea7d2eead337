"""Bookings, notice and failed contacts, in solve and in replan."""

from dataclasses import replace

import pytest
from cases import contact, problem, request

import ttcsched
from ttcsched import Antenna, Booking, InputError, InputWarning, Outage, Schedule, Window

QUICK = {"work_limit": 0.1, "workers": 1}
PASSES = [("A", "S", start, start + 10) for start in (10, 100, 200, 300)]


def booked(made, *bookings, **more):
    fields = ("satellite", "antenna", "start", "end", "request")
    rows = [Booking(**dict(zip(fields, each, strict=False))) for each in bookings]
    return replace(made, scenario=replace(made.scenario, bookings=rows, **more))


def test_a_booking_outside_its_window_is_kept_as_given_and_counts():
    made = booked(problem([request()], PASSES), ("A", "S", 97, 111))
    kept = contact("A", "S1", 97, 111)
    with pytest.warns(InputWarning, match=r"reach outside our windows.*by 4 s"):
        results = [ttcsched.solve(made, **QUICK), ttcsched.construct_schedule(made, "fifo")]
    assert [(r.schedule.contacts, r.schedule.booked, r.value) for r in results] == [((kept,), {kept}, 1)] * 2
    assert "booked but missing" in str(ttcsched.check(made, Schedule([contact("A", "S1", 100, 110)]))[0])


def test_a_booking_counts_for_the_request_named_or_one_that_it_suits_or_none():
    asked = [request(priority=2), request("B", satellite="A"), request("C", satellite="A", antennas=["T"])]
    made = booked(problem(asked, PASSES), ("A", "S", 10, 20, "B"), ("A", "S", 100, 110), ("A", "S", 200, 210))
    with pytest.warns(InputWarning, match="count for no request.*A has all that it asks"):
        found = ttcsched.solve(made, **QUICK).schedule
    assert [each.request for each in found] == ["B", "A", "A (no request)"]


@pytest.mark.filterwarnings("ignore:these bookings count for no request")
@pytest.mark.parametrize(("end", "counts_for"), [(13, "A"), (12, "A (no request)")])
def test_a_booking_needs_only_the_length_that_its_window_states(end, counts_for):
    window = Window(satellite="A", station="S", start=10, end=20, request="A", duration_s=3)
    made = booked(problem([request(duration_s=5)], [window]), ("A", "S", 10, end))
    assert [each.request for each in made.booked] == [counts_for]


def test_a_booking_for_no_request_takes_its_antenna_and_is_billed():
    antennas = [Antenna(name="S1", station="S", cost_per_contact=7)]
    made = booked(problem([request()], PASSES[:2], antennas, prefer="cost"), ("guest", "S", 5, 15))
    with pytest.warns(InputWarning, match="only take the antenna"):
        result = ttcsched.solve(made, **QUICK)
    assert [c.start for c in result.schedule] == [5, 100]
    assert result.bill == {"S": 14}
    assert result.status == "optimal"
    assert ttcsched.verify(made, result.certificate).levels == (1, -14)


def test_a_booking_that_no_chain_can_reach_counts_for_none():
    made = booked(problem([request(contacts=3, max_gap_s=50)], PASSES), ("A", "S", 10, 20), ("A", "S", 300, 310))
    with pytest.warns(InputWarning, match="no free contact keeps max_gap_s"):
        assert [each.request for each in ttcsched.solve(made, **QUICK).schedule] == ["A", "A (no request)"]


def test_two_bookings_cannot_have_one_antenna():
    with pytest.raises(InputError, match=r"entry 2.*booked then already"):
        booked(problem([request()], PASSES), ("A", "S1", 10, 20), ("B", "S", 15, 25))


@pytest.mark.filterwarnings("ignore:these bookings reach")
def test_a_booking_that_confirms_a_planned_part_is_no_change():
    made = problem([request(duration_s=16, min_duration_s=5, min_part_s=5)], PASSES, ("S1", "S2"))
    old = Schedule([contact("A", "S2", 10, 18), contact("A", "S1", 100, 108)])
    plan = ttcsched.replan(booked(made, ("A", "S", 9, 18)), old, 0, **QUICK)
    assert plan.result.schedule.contacts == (contact("A", "S2", 9, 18), contact("A", "S1", 100, 107))
    assert len(plan.changes) == 0
    assert len(plan.changes.shifted) == 2


def test_a_booking_that_is_withdrawn_frees_its_time():
    made = problem([request()], PASSES[:1])
    guest = contact("guest (no request)", "S1", 5, 15)
    changes = ttcsched.replan(made, Schedule([guest], booked=[guest]), 0, **QUICK).changes
    assert changes.reasons[guest] == "it is no longer booked"
    assert changes.added == (contact("A", "S1", 10, 20),)


def test_a_booking_within_the_notice_is_not_taken_for_lost():
    made = booked(problem([request(contacts=2, max_gap_s=150)], PASSES), ("A", "S", 100, 110))
    old = ttcsched.solve(made, **QUICK).schedule
    plan = ttcsched.replan(made, old, 95, notice_s=50, **QUICK)
    assert plan.result.problem.constraints.failed == ()
    assert not plan.changes


def test_within_the_notice_nothing_is_added_or_shifted():
    made = problem([request(contacts=3)], PASSES)
    old = Schedule([contact("A", "S1", 102, 109)])
    found = ttcsched.replan(made, old, 5, notice_s=100, **QUICK).result.schedule
    assert [(each.start, each.end) for each in found] == [(102, 109), (200, 210), (300, 310)]


@pytest.mark.filterwarnings("ignore:no request is for")
@pytest.mark.parametrize("cause", ["outage", "booking"])
def test_within_the_notice_a_contact_that_cannot_take_place_goes_and_its_chain_goes_on(cause):
    made = problem([request(contacts=3, max_gap_s=95)], PASSES)
    old = Schedule(contact("A", "S1", start, start + 10) for start in (10, 100, 200))
    outage = Outage(satellite="A", start=105, end=106)
    made = booked(made, outages=[outage]) if cause == "outage" else booked(made, ("guest", "S", 105, 106))
    plan = ttcsched.replan(made, old, 50, notice_s=200, **QUICK)
    assert [each.start for each in plan.result.schedule if each.request == "A"] == [10, 200, 300]
    assert cause in plan.changes.reasons[old.contacts[1]]


def test_a_failed_contact_is_made_up_for_and_stays_on_record():
    made = booked(problem([request()], PASSES), ("A", "S", 10, 20))
    flown = contact("A", "S1", 10, 20)
    plan = ttcsched.replan(made, Schedule(failed=[flown]), 50, **QUICK)
    assert len(plan.result.schedule) == 1
    assert plan.result.schedule.failed == {flown}
    assert plan.result.value == 1
    assert list(plan.changes.reasons.values()) == ["it makes up for the failed contact of 1970-01-01T00:00:10Z"]


def test_what_lies_ahead_cannot_have_failed():
    with pytest.warns(InputWarning, match="cannot have failed"):
        plan = ttcsched.replan(
            problem([request()], PASSES[:1]), Schedule(failed=[contact("A", "S1", 10, 20)]), 0, **QUICK
        )
    assert plan.result.value == 1
    assert plan.result.schedule.failed == set()


def test_a_bundle_that_has_only_a_booking_gets_no_half_service():
    windows = [
        ttcsched.Window(satellite="A", station="S", start=s, end=e, peak_elevation_deg=30) for *_, s, e in PASSES
    ]
    made = booked(problem([request(contacts=5, bundle="all")], windows), ("A", "S", 10, 20))
    with pytest.warns(InputWarning, match="stand without their links"):
        assert len(ttcsched.solve(made, **QUICK).schedule) == 1
