"""Handovers, gaps between parts, spare contacts, stations at once, lags and bundles, each on a case worked by hand."""

from dataclasses import replace
from fractions import Fraction

import pytest
from cases import contact, problem, request

import ttcsched
from ttcsched import Antenna, Constraints, InputError, Schedule
from ttcsched.model.objective import level_values
from ttcsched.repair.options import STAGES

RELAY = request(duration_s=100, handover_s=10, step_s=20)
RELAYED = problem([RELAY], [("A", "S", 0, 70), ("A", "T", 50, 140)])
TRACKS = request(duration_s=90, min_duration_s=20, min_part_s=20, max_part_s=30, min_gap_s=10, max_gap_s=50)
PAIR = [request(bundle="load"), request("B", satellite="A", after="A", min_lag_s=20, max_lag_s=60, bundle="load")]


def broken(made, *rows):
    return sorted({violation.rule for violation in ttcsched.check(made, Schedule(contact(*row) for row in rows))})


def solved(made, **options):
    result = ttcsched.solve(made, work_limit=2, workers=1, **options)
    assert result.status == "optimal"
    assert ttcsched.verify(made, result.certificate).faults == ()
    return result


def by_prices(made):
    result = ttcsched.solve(made, hint=Schedule(), work_limit=0.5, workers=1, without=STAGES)
    verdict = ttcsched.verify(made, result.certificate)
    assert verdict.faults == ()
    assert float(verdict.bound) == result.bound
    return result


@pytest.mark.parametrize(
    ("legs", "rules"),
    [
        ([("S1", 0, 63), ("T1", 53, 100)], []),
        ([("S1", 20, 70), ("T1", 60, 120)], []),
        ([("S1", 10, 70), ("T1", 60, 110)], ["window"]),
        ([("S1", 0, 63), ("T1", 53, 101)], ["handover"]),
        ([("S1", 0, 63), ("T1", 54, 100)], ["handover", "min-gap", "quota", "window"]),
        ([("S1", 0, 55), ("T1", 45, 100)], ["window"]),
        ([("S1", 0, 40), ("S1", 30, 65), ("T1", 55, 100)], ["antenna"]),
        ([("S1", 40, 59), ("T1", 49, 140)], ["handover", "window"]),
    ],
)
def test_the_checker_on_legs(legs, rules):
    assert broken(RELAYED, *(("A", *leg) for leg in legs)) == rules


def test_a_contact_counts_once_and_each_leg_is_billed():
    antennas = [Antenna(name=name, station=name[0], cost_per_minute=60, cost_per_contact=7) for name in ("S1", "T1")]
    made = problem([RELAY], RELAYED.scenario.windows, antennas, prefer="cost")
    result = solved(made)
    assert len(result.schedule) == 2
    assert level_values(made, result.schedule) == (1, -124)
    assert result.service["A"].served == (1,)
    assert repr(result).endswith(" 1 contacts)")


def test_an_elastic_part_is_handed_over_and_its_overlap_counts_once():
    asked = request(duration_s=500, min_duration_s=120, handover_s=10)
    assert solved(problem([asked], RELAYED.scenario.windows)).value == 140 / 3600


def test_routes_keep_a_contact_unbroken_in_the_bound():
    """Each pair of these would fit if a contact could be broken, but B needs the middle of both windows of A."""
    windows = [*RELAYED.scenario.windows, ("B", "S", 30, 40), ("B", "T", 90, 100)]
    result = by_prices(problem([RELAY, request("B", contacts=2, duration_s=10, priority=3)], windows))
    assert result.certificate.proofs[0].routed
    assert result.bound == pytest.approx(0.75, abs=0.01)


def test_a_routed_proof_cannot_claim_more_than_its_prices_give(tmp_path):
    made = problem([RELAY, replace(RELAY, name="B", satellite="B")], [*RELAYED.scenario.windows, ("B", "S", 0, 100)])
    ttcsched.write_result(by_prices(made), tmp_path)
    stored = ttcsched.read_certificate(tmp_path / "certificate.json")
    (proof,) = stored.proofs
    assert proof.routed
    assert ttcsched.verify(made, stored).bound < 0.6
    for change, fault in (({"cells": ()}, "the prices prove"), ({"cell_s": 0, "cells": ()}, "need cells")):
        assert fault in ttcsched.verify(made, replace(stored, proofs=(replace(proof, **change),))).faults[0]


@pytest.mark.parametrize(
    ("parts", "rules"),
    [
        ([(0, 30), (40, 70)], []),
        ([(0, 31)], ["parts"]),
        ([(0, 30), (39, 69)], ["min-gap"]),
        ([(0, 30), (81, 110)], ["max-gap"]),
    ],
)
def test_the_checker_on_parts(parts, rules):
    assert broken(problem([TRACKS], [("A", "S", 0, 200)]), *(("A", "S1", *part) for part in parts)) == rules


def test_parts_keep_their_gaps_and_are_spread_against_a_silence():
    assert solved(problem([TRACKS], [("A", "S", 0, 100)])).value == 80 / 3600
    made = problem([replace(TRACKS, max_gap_s=None, max_silence_s=50)], [("A", "S", 0, 290)], end=290)
    assert [(part.start, part.end) for part in solved(made).schedule] == [(50, 80), (130, 160), (210, 240)]


def test_spares_are_spread_evenly_and_never_at_the_cost_of_what_is_asked():
    windows = [(name, "S", start, start + 10) for name in "AB" for start in range(0, 100, 20)]
    made = problem(
        [request(spare_contacts=3), request("B", spare_contacts=3), request("C", priority=0.01)],
        [*windows, ("C", "S", 0, 9)],
    )
    result = solved(made)
    assert [(level.name, level.value) for level in result.levels] == [("tier 0", 1), ("spare", 3 / 6)]
    assert {name: each.served for name, each in result.service.items()} == {"A": (2,), "B": (2,), "C": (1,)}
    assert level_values(made, ttcsched.construct_schedule(replace(made, requests=made.requests[:2]), "fifo").schedule)[
        1
    ] == Fraction(8, 12)
    assert broken(made, *(("A", "S1", start, start + 10) for start in range(0, 100, 20))) == ["quota"]


def test_the_solver_chooses_the_stations_and_takes_the_time_that_they_share():
    windows = [("A", "S", 0, 50), ("A", "T", 10, 60), ("A", "U", 20, 70), ("B", "T", 0, 60)]
    made = problem([request(stations_at_once=2), request("B")], windows, ["S1", "S2", "T1", "U1"])
    assert [(set(c.antennas) - {"S1", "S2"}, c.start, c.end) for c in solved(made).schedule.by_request()["A"]] == [
        ({"U1"}, 20, 50)
    ]
    assert broken(made, ("A", "S1+S2", 0, 50)) == broken(made, ("A", "S1", 0, 50)) == ["at-once"]
    assert broken(made, ("A", "S1+T1", 0, 50)) == ["window"]


def test_an_upload_is_not_scheduled_without_its_confirming_pass():
    passes = [("A", "S", 0, 10), ("A", "S", 100, 110)]
    assert len(solved(problem(PAIR, passes)).schedule) == 0
    made = problem(PAIR, [*passes, ("A", "T", 130, 140)])
    assert list(solved(made).schedule) == [contact("A", "S1", 100, 110), contact("B", "T1", 130, 140)]
    assert broken(made, ("A", "S1", 0, 10)) == ["bundle"]
    assert broken(made, ("A", "S1", 0, 10), ("B", "T1", 130, 140)) == ["after"]


def test_side_rows_prove_what_links_forbid():
    passes = [("A", "S", 0, 10), ("A", "S", 100, 110)]
    assert by_prices(problem(PAIR, passes)).bound == 0
    assert by_prices(problem([request(contacts=3, bundle="all")], passes)).bound == 0


@pytest.mark.parametrize("key", [("A", 0, 0), ("B", "A", "A"), ("Z", 0, 0), ("A", "A"), ()])
@pytest.mark.long
def test_a_side_row_that_no_link_gives_is_a_fault(key):
    made = problem([replace(each, bundle="") for each in PAIR], [("A", "S", 0, 10), ("A", "S", 100, 110)])
    certificate = by_prices(made).certificate
    (proof,) = certificate.proofs
    for rule in ("after", "bundle"):
        forged = replace(proof, side_prices=(replace(proof.side_prices[0], rule=rule, key=key),))
        assert "has no key" in ttcsched.verify(made, replace(certificate, proofs=(forged,))).faults[0]


def test_a_bundle_across_tiers_takes_its_lower_member_along():
    requests = [request(tier=1, bundle="both"), request("B", bundle="both"), request("C", priority=9)]
    made = problem(requests, [("A", "S", 0, 10), ("B", "T", 0, 10), ("C", "T", 0, 10)])
    assert set(solved(made).schedule.by_request()) == {"A", "B"}


def test_links_do_not_judge_a_lock_and_a_contact_before_the_horizon_can_lead():
    passes = [("A", "S", 0, 10), ("A", "T", 50, 60)]
    lock = contact("A", "S1", 0, 10)
    assert list(solved(problem(PAIR, passes[:1], constraints=Constraints(locked=[lock]))).schedule) == [lock]
    made = problem([replace(each, bundle="") for each in PAIR], passes)
    made = replace(made, scenario=replace(made.scenario, start=20), constraints=Constraints(locked=[lock]))
    assert (
        "B"
        in ttcsched.solve(
            replace(made, requests=[made.requests[0], replace(made.requests[1], priority=2)]), work_limit=1
        ).schedule.by_request()
    )


def test_locks_too_far_apart_are_bridged_for_an_elastic_request():
    locks = [contact("A", "S1", 0, 20), contact("A", "S1", 130, 150)]
    made = problem([TRACKS], [("A", "S", 0, 200)], constraints=Constraints(locked=locks))
    assert len(ttcsched.construct_schedule(made, "fifo").schedule) >= 3
    with pytest.raises(InputError, match="maximum gap around the locked contacts of A"):
        ttcsched.construct_schedule(
            problem([TRACKS], [("A", "S", 0, 20), ("A", "S", 130, 200)], constraints=made.constraints), "fifo"
        )


def test_patterns_pair_by_satellite_and_have_a_bundle_each():
    requests = [replace(each, satellite="X*") for each in PAIR] + [
        request("C", satellite="X2", after="B", bundle="load")
    ]
    made = problem(requests, [("X1", "S", 0, 10), ("X2", "S", 0, 10)])
    assert [(each.name, each.after, each.bundle) for each in made.requests] == [
        ("A X1", "", "load X1"),
        ("A X2", "", "load X2"),
        ("B X1", "A X1", "load X1"),
        ("B X2", "A X2", "load X2"),
        ("C", "B X2", "load X2"),
    ]
    assert made.with_requests(made.requests).requests == made.requests


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["R1,SAT-1,60,,R2", "R2,SAT-1,60,,R1"], "row 2.*after.*is a cycle.*R1 after R2 after R1"),
        (["R1,SAT-1,60,,", "R2,SAT-1,60,,R2"], "row 3.*after.*is a cycle"),
        (["R1,SAT-1,60,,", "R2,SAT-1,60,,R11"], "row 3, after: unknown request 'R11'"),
        (["R1,SAT-1,60,0,"], "row 2.*handover_s.*at least 1"),
        (["R1,SAT-1,60,40,"], "row 2.*handover_s.*a leg of at least 80 s does not fit"),
    ],
)
def test_a_fault_names_its_row(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(requests="\n".join(["name,satellite,duration_s,handover_s,after", *rows]))


@pytest.mark.parametrize(
    ("fields", "scenario", "message"),
    [
        ({"handover_s": 1, "placement": "whole"}, {}, "needs a sliding or an elastic request"),
        ({"handover_s": 1, "ascending": 1}, {}, "handover_s: cannot go with ascending"),
        ({"handover_s": 1, "stations_at_once": 2}, {}, "cannot go with stations_at_once"),
        ({"handover_s": 1, "spare_contacts": 2}, {}, "cannot go with spare_contacts"),
        ({"handover_s": 1, "contacts": "all"}, {}, "needs a number of contacts"),
        ({"handover_s": 2, "min_leg_s": 2}, {}, "must be above handover_s"),
        ({"handover_s": 1}, {"prefer": "elevation"}, "cannot go with prefer elevation"),
        ({"min_leg_s": 2}, {}, "give handover_s too"),
        ({"max_lag_s": 0}, {}, "give after too"),
        ({"after": "B", "min_lag_s": 5, "max_lag_s": 4}, {}, "is above max_lag_s"),
        ({"max_part_s": 2}, {}, "give min_duration_s too"),
        ({"max_part_s": 2, "min_duration_s": 3}, {}, "is below min_duration_s"),
        ({"spare_contacts": 1, "min_duration_s": 3}, {}, "does not apply to an elastic request"),
        ({"spare_contacts": 1, "contacts": 2, "min_stations": 2}, {}, "cannot go with min_stations"),
        ({"spare_contacts": 1}, {"objective": "hours"}, "needs the objective satisfaction"),
        ({"stations_at_once": 3}, {}, "above the 2 stations"),
    ],
)
def test_a_combination_that_cannot_work_is_refused_by_name(fields, scenario, message):
    with pytest.raises(InputError, match=message):
        problem([request(**fields)], [("A", "S", 0, 10)], **scenario)


def test_what_has_no_linear_model_says_so(cli, tmp_path):
    ttcsched.write_problem(RELAYED, tmp_path)
    assert ttcsched.read_problem(tmp_path).requests == RELAYED.requests
    with pytest.raises(InputError, match="cannot go with handovers, gaps"):
        ttcsched.solve(problem([TRACKS], [("A", "S", 0, 200)]), fair=True)
    assert (
        "a MIP cannot state handovers, as A has"
        in cli("export", tmp_path, "--format", "mps", "--out", tmp_path / "out").err
    )


def test_bundles_that_are_spelt_almost_alike_are_doubted(read):
    with pytest.warns(ttcsched.InputWarning, match="different bundles.*: load, Load."):
        read(requests="name,satellite,duration,bundle\nR,A,5,load\nS,A,5,Load.\n")
