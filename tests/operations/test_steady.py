"""A replan changes little more than it must, at every level, and says why. So do the offers of explain."""

import shutil
from dataclasses import replace

import pytest
from cases import contact, problem, request

import ttcsched
from ttcsched import Antenna, Outage, Schedule

QUICK = {"work_limit": 0.3, "workers": 1}
RENTED = [Antenna(name="S1", station="S"), Antenna(name="T1", station="T", cost_per_contact=1)]


def rented_fleet(count):
    """Each request could move from the rented antenna to the free one."""
    names = [f"R{nth}" for nth in range(count)]
    windows = [(name, site, 10 * nth, 10 * nth + 5) for nth, name in enumerate(names) for site in "ST"]
    old = Schedule(contact(name, "T1", 10 * nth, 10 * nth + 5) for nth, name in enumerate(names))
    return problem(map(request, names), windows, RENTED, outages=[("T", 0, 15)], prefer="cost"), old


@pytest.mark.parametrize(("tolerance", "changes"), [(0.1, 2), (0.01, 30), (0, 30)])
def test_a_change_for_the_bill_alone_must_save_the_tolerance(tolerance, changes):
    plan = ttcsched.replan(*rented_fleet(30), 0, tolerance=tolerance, **QUICK)
    reasons = [plan.changes.reasons[old] for old, _ in plan.changes.moved]
    assert len(plan.changes) == changes
    assert plan.result.value == 1
    assert set(reasons[2:]) - {"it costs less"} == set()
    assert all(reason.startswith("it meets the outage of T") for reason in reasons[:2])


def test_a_new_request_gets_free_room_however_little_it_is_worth():
    made = problem([request(priority=1000), request("B")], [("A", "S", 10, 20), ("B", "S", 30, 40)])
    changes = ttcsched.replan(made, Schedule([contact("A", "S1", 10, 20)]), 0, **QUICK).changes
    assert changes.added == (contact("B", "S1", 30, 40),)


def test_a_contact_that_gives_way_names_the_one_that_took_its_place():
    made = problem([request(), request("B", tier=1)], [("A", "S", 10, 20), ("A", "T", 10, 20), ("B", "S", 15, 25)])
    changes = ttcsched.replan(made, Schedule([old := contact("A", "S1", 10, 20)]), 0, **QUICK).changes
    assert changes.moved == ((old, contact("A", "T1", 10, 20)),)
    assert changes.reasons[old] == f"it gives way to {contact('B', 'S1', 15, 25)}"


def test_a_contact_of_another_period_is_no_move():
    made = problem([request(every_s=500)], [("A", "S", 10, 20), ("A", "S", 600, 610)], outages=[("S", 0, 50)])
    changes = ttcsched.replan(made, Schedule([contact("A", "S1", 10, 20)]), 0, **QUICK).changes
    assert len(changes.dropped) == 1
    assert len(changes.added) == 1
    assert changes.moved == ()


def test_the_outage_of_cost_stall_changes_at_most_twice_what_it_hits(shared, tmp_path):
    folder = shutil.copytree(shared / "cases/levels/cost-stall", tmp_path / "case")
    made = ttcsched.read_problem(folder)
    old = ttcsched.read_schedule(made, folder / "seed0.csv")
    now = ttcsched.utc("2025-03-13T07:30")
    outage = Outage(antenna="HEL-1", start=now + 1800, end=now + 1800 + 12 * 3600)
    made = replace(made, scenario=replace(made.scenario, outages=[*made.scenario.outages, outage]))
    assert len(ttcsched.replan(made, old, now, work_limit=3, workers=1).changes) <= 2 * len(ttcsched.check(made, old))


def test_an_offer_keeps_the_parts_that_need_not_move():
    asked = request(duration_s=10, min_duration_s=5, min_part_s=5, every_s=500)
    made = problem([asked], [("A", "S", start, start + 30) for start in (10, 100, 600, 700)])
    plan = Schedule([contact("A", "S1", 103, 108), contact("A", "S1", 120, 125), contact("A", "S1", 711, 716)])
    (offer,) = ttcsched.explain(made, plan)[0].offers
    assert offer.remove == ()
    assert len(offer.add) == 1
    assert offer.gained == 5


def test_an_offer_displaces_one_contact_and_not_one_in_each_period():
    windows = [(name, "S", start, start + 10) for name in "AB" for start in (10, 400, 700)]
    made = problem([request(every_s=334), request("B", every_s=334)], windows)
    plan = Schedule(contact("B", "S1", start, start + 10) for start in (10, 400, 700))
    assert {(len(offer.remove), len(offer.add)) for offer in ttcsched.explain(made, plan)[0].offers} == {(1, 1)}


def test_explain_takes_the_name_of_a_fleet():
    made = problem([request("ttc", satellite="A*"), request("B")], [("A1", "S", 10, 20), ("A2", "S", 10, 20)])
    assert [each.request for each in ttcsched.explain(made, Schedule(), ["ttc"])] == ["ttc A1", "ttc A2"]
