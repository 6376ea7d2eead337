"""A rule's linear rows are priced, stored in the certificate and rebuilt by the verifier."""

import random
from dataclasses import replace

import numpy as np
import pytest
from brute_force import optimum
from cases import problem, request
from seeding import seeds

import ttcsched
from ttcsched.bound.side import rows as side_rows
from ttcsched.checking import verify_side_rows
from ttcsched.checking.certificate import SidePrice
from ttcsched.repair.options import STAGES


def by_prices(made):
    return ttcsched.solve(made, heuristic="fifo", work_limit=0.5, workers=1, without=STAGES)


@pytest.fixture(scope="module")
def scarce():
    """B needs both of its passes or none, and A is worth more than B in the first of them."""
    requests = [request(priority=5), request("B", duration_s=100, min_duration_s=95, min_part_s=20)]
    made = problem(requests, [("A", "S", 0, 60), ("B", "S", 0, 60), ("B", "S", 200, 240)], objective="satisfaction")
    return made, by_prices(made)


def test_the_least_total_keeps_a_request_from_the_one_span_that_no_other_wants(scarce, monkeypatch, tmp_path):
    made, result = scarce
    ttcsched.write_result(result, tmp_path)
    stored = ttcsched.read_certificate(tmp_path / "certificate.json")
    assert ("least-total", ("B", 0, 40)) in [(each.rule, each.key) for each in stored.proofs[0].side_prices]
    assert result.value == 5 / 6
    assert float(ttcsched.verify(made, stored).bound) == result.bound
    assert result.bound < 5.05 / 6
    monkeypatch.setattr(side_rows, "RULES", {})
    assert by_prices(made).bound >= 5.4 / 6


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"price": 0}, "the prices prove"),
        ({"price": -1}, "negative price"),
        ({"rule": "wishful"}, "is unknown"),
        ({"key": ("B", 0, 41)}, "has no key"),
        ({"key": ("B", 1, 40)}, "has no key"),
        ({"key": ("A", 0, 60)}, "has no key"),
        ({"key": (40,)}, "has no key"),
    ],
)
def test_a_tampered_side_row_is_a_fault(scarce, change, fault):
    made, result = scarce
    (proof,) = result.certificate.proofs
    proof = replace(proof, side_prices=tuple(replace(each, **change) for each in proof.side_prices))
    assert fault in ttcsched.verify(made, replace(result.certificate, proofs=(proof,))).faults[0]


def test_a_new_rule_needs_only_its_rows_and_the_verifiers(monkeypatch):
    """The made-up rule allows one contact in all, where the antenna has room for two."""
    made = problem([request(name) for name in "ABC"], [("A", "S", 0, 20), ("B", "S", 10, 40), ("C", "S", 30, 50)])
    assert by_prices(made).bound == 2 / 3

    def one_of_all(instance):
        count = len(instance.candidates)
        yield side_rows.Row((), np.arange(count), np.ones(count), limit=1)

    monkeypatch.setitem(side_rows.RULES, "one", one_of_all)
    rebuilt = verify_side_rows.Row(dict.fromkeys("ABC", lambda _: 1), limit=1)
    monkeypatch.setitem(verify_side_rows.RULES, "one", lambda *_: rebuilt)
    result = ttcsched.solve(made, hint=ttcsched.Schedule(), work_limit=0.5, workers=1, without=STAGES)
    (proof,) = result.certificate.proofs
    verdict = ttcsched.verify(made, result.certificate)
    assert verdict.faults == ()
    assert float(verdict.bound) == 1 / 3
    assert result.bound == 1 / 3
    assert replace(proof.side_prices[0], price=1) == SidePrice("one", (), 1)


@pytest.fixture(scope="module")
def silent():
    """A takes the antenna's only pass. B, which may not be silent for long, could be in touch only with that pass."""
    requests = [request(priority=5), request("B", duration_s=60, min_duration_s=60, max_silence_s=500)]
    made = problem(requests, [("A", "S", 480, 540), ("B", "S", 480, 540)], objective="satisfaction")
    return made, by_prices(made)


def test_a_request_that_gets_nothing_is_granted_no_time_in_touch(silent, monkeypatch):
    made, result = silent
    assert result.bound < 5.05 / 6
    assert float(ttcsched.verify(made, result.certificate).bound) == result.bound
    monkeypatch.delitem(side_rows.RULES, "in-touch")
    assert by_prices(made).bound >= 5.5 / 6


def test_time_in_touch_cannot_be_forfeited_twice(silent):
    made, result = silent
    (proof,) = result.certificate.proofs
    twice = replace(proof, side_prices=2 * proof.side_prices)
    assert "only once" in ttcsched.verify(made, replace(result.certificate, proofs=(twice,))).faults[0]


def test_the_terms_of_a_gap_cover_the_time_in_touch(silent):
    made, result = silent
    attribution = ttcsched.attribute_gap(made, ttcsched.Schedule(), prices=result)
    assert abs(attribution.rounding) < 1e-3
    assert min(each.loss for each in attribution.regret) >= 0


@pytest.fixture(scope="module")
def lonely():
    """B has plenty of time in the morning. To stay in touch later on, it needs the one pass that A wants too."""
    silent = request("B", duration_s=100, min_duration_s=20, min_part_s=20, max_silence_s=500)
    passes = [("B", "S", 0, 200), ("A", "S", 640, 660), ("B", "S", 640, 660)]
    made = problem([request(priority=5, duration_s=20), silent], passes, objective="satisfaction")
    return made, by_prices(made)


def test_seconds_in_the_morning_do_not_keep_a_request_in_touch_at_night(lonely):
    made, result = lonely
    assert result.bound == pytest.approx((5 + (1 + 200 / 500) / 2) / 6, abs=0.002)
    assert float(ttcsched.verify(made, result.certificate).bound) == result.bound


def test_no_second_in_touch_is_forfeited_in_two_rows(lonely):
    made, result = lonely
    (proof,) = result.certificate.proofs
    both = replace(proof, side_prices=(*proof.side_prices, SidePrice("in-touch", ("B", 699, 701), 1)))
    assert "only once" in ttcsched.verify(made, replace(result.certificate, proofs=(both,))).faults[0]


def test_a_part_that_the_grid_could_lose_gets_no_rebate_for_keeping_in_touch(lonely):
    made, result = lonely
    (proof,) = result.certificate.proofs
    coarse = replace(proof, grid_s=60, cell_s=60, cells=(), request_prices=())
    assert "no rebate" in ttcsched.verify(made, replace(result.certificate, proofs=(coarse,))).faults[0]


def test_the_terms_of_a_gap_cover_the_parts_that_keep_in_touch(lonely):
    made, result = lonely
    attribution = ttcsched.attribute_gap(made, result.schedule, prices=result)
    assert abs(attribution.rounding) < 1e-3
    assert min(each.loss for each in attribution.regret) >= 0


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(6, 400, first=31000))
def test_the_rows_for_time_in_touch_bound_every_schedule(seed):
    rng = random.Random(seed)
    requests = []
    passes = []
    for name in "AB":
        rules = rng.choice([{}, {"every_s": 15}, {"handover_s": 1}, {"last_contact_end": 0}, {"min_gap_s": 2}])
        lengths = {"duration_s": rng.randint(4, 6), "min_duration_s": rng.randint(2, 4), "min_part_s": 2}
        requests.append(request(name, priority=rng.randint(1, 3), max_silence_s=rng.randint(4, 9), **lengths, **rules))
        starts = rng.sample(range(0, 27, 3), 3)
        passes += [(name, rng.choice("ST"), start, start + rng.randint(2, 3)) for start in starts]
    made = problem(requests, passes, end=30, objective="satisfaction")
    result = by_prices(made)
    assert result.bound >= float(optimum(made))
    assert float(ttcsched.verify(made, result.certificate).bound) == result.bound
