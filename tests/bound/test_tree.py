"""A tree proves by cases what one set of prices cannot, and the verifier checks each case."""

import itertools
import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from brute_force import best_beneath
from cases import problem, request
from random_problems import random_problem
from searching import all_but, work
from seeding import seeds

import ttcsched
from ttcsched import Antenna
from ttcsched.bound.tree.search import Effort, TreeSearch, _certified
from ttcsched.checking.certificate import Proof, SidePrice, Split, Tree
from ttcsched.encoding.mip import Mip
from ttcsched.model.objective import level_values
from ttcsched.repair.options import STAGES
from ttcsched.repair.stages import branch


def pentagon(**fields):
    """Five passes, of which each excludes two others. Half of each would serve A and B in full, and half of C."""
    requests = [
        request("A", priority=11, duration_s=20, **fields),
        request("B", priority=10, duration_s=20, **fields),
        request("C", priority=10, duration_s=30, **fields),
    ]
    windows = [("A", "S", 0, 20), ("C", "S", 10, 40), ("B", "S", 30, 50), ("A", "S", 100, 120), ("B", "S", 110, 130)]
    return problem(requests, windows)


def three_fees(dearest=100):
    """Each satellite sees two of three antennas. Half of each fee would do, but a plan must pay two."""
    fees = {"S": 100, "T": 100, "U": dearest}
    antennas = [Antenna(name=f"{name}1", station=name, cost_to_use=fee) for name, fee in fees.items()]
    seen = {"A": "ST", "B": "TU", "C": "US"}
    windows = [(name, site, 100 * nth, 100 * nth + 20) for nth, name in enumerate(seen) for site in seen[name]]
    return problem([request(name) for name in seen], windows, antennas, prefer="cost")


def solved(made, without):
    return ttcsched.solve(made, work_limit=5, workers=1, without=without)


@pytest.fixture(scope="module")
def proved():
    return solved(pentagon(), all_but("branch"))


@pytest.fixture(scope="module")
def routed():
    return ttcsched.solve(pentagon(handover_s=1), work_limit=100, workers=1, without=all_but("branch"))


@pytest.fixture(scope="module")
def rented():
    return solved(three_fees(), all_but("branch") - {"rent"})


def faults_with(result, tree):
    """What the verifier says of a result's certificate, with another tree in its last level."""
    certificate = result.certificate
    level = (certificate.levels or (certificate,))[-1]
    (proof,) = level.proofs
    level = replace(level, proofs=(replace(proof, tree=tree),))
    changed = replace(certificate, levels=(*certificate.levels[:-1], level)) if certificate.levels else level
    return ttcsched.verify(result.problem, changed).faults


def tree_of(result):
    certificate = result.certificate
    return (certificate.levels or (certificate,))[-1].proofs[0].tree


def with_leaves(node, change):
    if isinstance(node, Proof):
        return change(node)
    return Tree(node.split, with_leaves(node.fewer, change), with_leaves(node.more, change))


def test_prices_alone_leave_a_gap_on_an_odd_cycle():
    assert solved(pentagon(), STAGES).bound == pytest.approx(26 / 31)


def test_a_tree_closes_that_gap(proved):
    assert proved.status == "optimal"
    assert proved.bound_source == "lagrangian"
    assert ttcsched.verify(proved.problem, proved.certificate).bound == Fraction(21, 31)


def test_prices_alone_leave_the_same_gap_where_contacts_take_routes():
    assert solved(pentagon(handover_s=1), STAGES).bound == pytest.approx(26 / 31)


def test_a_tree_closes_that_gap_too(routed):
    assert ttcsched.verify(routed.problem, routed.certificate).bound == Fraction(21, 31)


@pytest.mark.parametrize(("objective", "step"), [("satisfaction", Fraction(1, 2)), ("hours", Fraction(1, 3600))])
def test_contacts_with_handovers_round_a_bound_down_to_what_a_schedule_can_have(objective, step):
    made = problem([request(duration_s=20, handover_s=1, contacts=2)], [("A", "S", 0, 20)], objective=objective)
    certificate = solved(made, STAGES).certificate
    (proof,) = certificate.proofs
    bounds = {certificate.bound_from(made, proof.bound + more, ()) for more in range(21)}
    assert sorted(bounds)[1] - min(bounds) == step


def test_prices_alone_pay_half_of_each_fee():
    assert solved(three_fees(), STAGES).levels[-1].bound == 150


def test_a_tree_pays_whole_fees(rented):
    assert tree_of(rented).split.request == ""
    assert ttcsched.verify(rented.problem, rented.certificate).levels == (1, -200)


def test_a_leaf_whose_solution_is_whole_gives_its_schedule():
    result = ttcsched.solve(pentagon(), hint=ttcsched.Schedule(), work_limit=5, workers=1, without=all_but("branch"))
    assert result.value == pytest.approx(21 / 31)


def test_a_tree_is_stored_and_read_back(proved, tmp_path):
    ttcsched.write_result(proved, tmp_path)
    assert ttcsched.read_certificate(tmp_path / "certificate.json") == proved.certificate


def test_a_file_with_one_side_of_a_split_is_refused(proved, tmp_path):
    ttcsched.write_result(proved, tmp_path)
    path = tmp_path / "certificate.json"
    stored = json.loads(path.read_text())
    del stored["proofs"][0]["tree"]["more"]
    path.write_text(json.dumps(stored))
    with pytest.raises(ttcsched.InputError, match="more is missing"):
        ttcsched.read_certificate(path)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"at_most": 3}, "the prices prove"),
        ({"at_most": -2}, "the prices prove"),
        ({"first": 500, "last": 600}, "the prices prove"),
        ({"antennas": ("T1",)}, "the prices prove"),
        ({"request": "Z"}, "cannot count the contacts of 'Z'"),
        ({"request": ""}, "needs one antenna with a fee"),
    ],
)
def test_another_split_does_not_prove_the_same(proved, change, fault):
    tree = tree_of(proved)
    assert fault in faults_with(proved, replace(tree, split=replace(tree.split, **change)))[0]


@pytest.mark.parametrize("change", [{"at_most": 1}, {"antennas": ("S1", "T1")}, {"antennas": ("V1",)}])
def test_a_split_by_a_fee_is_about_one_fee(rented, change):
    tree = tree_of(rented)
    assert "needs one antenna with a fee" in faults_with(rented, replace(tree, split=replace(tree.split, **change)))[0]


@pytest.mark.parametrize("name", ["proved", "rented", "routed"])
@pytest.mark.parametrize(
    "change",
    [
        lambda tree: replace(tree, fewer=tree.more, more=tree.fewer),
        lambda tree: replace(tree, more=tree.fewer),
        lambda tree: replace(tree, fewer=tree.more),
    ],
    ids=["swapped", "fewer twice", "more twice"],
)
def test_one_sides_prices_do_not_prove_the_other(name, change, request):
    result = request.getfixturevalue(name)
    assert "the prices prove" in faults_with(result, change(tree_of(result)))[0]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda leaf: replace(leaf, bound=leaf.bound - 1), "the prices prove"),
        (lambda leaf: replace(leaf, scale=0), "needs a positive scale"),
        (lambda leaf: replace(leaf, side_prices=(SidePrice("branch", (0,), -1),)), "negative price"),
        (lambda leaf: replace(leaf, side_prices=(SidePrice("branch", (9,), 1),)), "has no key"),
        (lambda leaf: replace(leaf, side_prices=(SidePrice("branch", (-1,), 1),)), "has no key"),
    ],
)
def test_a_tampered_leaf_is_a_fault(proved, change, fault):
    assert fault in faults_with(proved, with_leaves(tree_of(proved), change))[0]


@pytest.mark.parametrize("change", [{"at_most": 3}, {"first": 500, "last": 600}, {"antennas": ("S1",)}])
def test_another_split_of_routed_contacts_does_not_prove_the_same(routed, change):
    tree = tree_of(routed)
    assert "the prices prove" in faults_with(routed, replace(tree, split=replace(tree.split, **change)))[0]


def test_a_leaf_that_packs_a_contact_cannot_price_its_count(routed):
    def packed(leaf):
        return replace(leaf, routed=False, side_prices=(SidePrice("branch", (0,), 1),))

    assert "cannot count the contacts" in faults_with(routed, with_leaves(tree_of(routed), packed))[0]


def test_a_split_cannot_count_the_parts_of_an_elastic_request():
    result = solved(problem([request(duration_s=30, min_duration_s=10)], [("A", "S", 0, 20)]), STAGES)
    leaf = Proof((), bound=0)
    assert "cannot count the contacts" in faults_with(result, Tree(Split(0, request="A"), leaf, leaf))[0]


def test_a_splits_row_has_no_price_outside_its_tree(proved):
    (proof,) = proved.certificate.proofs
    proof = replace(proof, side_prices=(SidePrice("branch", (0,), 1),))
    verdict = ttcsched.verify(proved.problem, replace(proved.certificate, proofs=(proof,)))
    assert "has no key" in verdict.faults[0]


def test_a_leaf_cannot_leave_out_a_request(proved):
    only_one = Proof(("C",), bound=10)
    assert "the prices prove" in faults_with(proved, Tree(Split(0, request="C"), only_one, only_one))[0]


def test_a_tightened_model_has_the_trees_bound():
    made = pentagon()
    encoding = ttcsched.encode(made, ttcsched.construct_schedule(made, "hybrid").schedule, tighten=True)
    assert Mip(encoding).magnitude == pytest.approx(21 / 31)


def test_a_tree_over_routes_proves_the_start_of_an_exact_solver():
    made = pentagon(handover_s=1)
    result = ttcsched.solve(made, method="cp-sat-tightened", work_limit=1000, workers=1)
    assert ttcsched.verify(made, result.certificate).bound == Fraction(21, 31)


def test_a_tightened_model_loses_the_candidates_that_only_the_tree_rules_out(monkeypatch):
    """The prices rent half of U, which the best plan does without."""
    made = three_fees(dearest=160)
    best = solved(made, ()).schedule

    def antennas_of_c():
        return {
            contact.antennas for contact, _ in ttcsched.encode(made, best, booleans=True, tighten=True).choices("C")
        }

    assert antennas_of_c() == {("S1",)}
    monkeypatch.setattr(branch.Branch, "is_ready", lambda _: False)
    assert antennas_of_c() == {("S1",), ("U1",)}


def random_case(seed):
    """Every third has a request whose contacts take routes."""
    if seed % 3 == 2:
        return random_routed_case(seed)
    rules = {"operator": seed % 3 == 1, "related": seed % 7 < 2, "daily": seed % 5 < 2, "limited": seed % 11 < 3}
    return random_problem(seed, 3 + seed % 2, 0, **rules, coupled=seed % 2 == 0, billing=seed % 13 < 3)


def random_routed_case(seed):
    rules = {"operator": seed % 2 == 1, "daily": seed % 5 < 2, "limited": seed % 11 < 3}
    kind = (2, 1) if seed % 7 < 2 else (3, 0)
    drawn = (random_problem(nth, *kind, **rules, related=True) for nth in itertools.count(100 * seed))
    return next(made for made in drawn if any(each.handover_s and not each.elastic for each in made.requests))


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(6, 600, first=25000))
def test_any_splits_bound_every_schedule(seed, monkeypatch):
    """Tiny problems seldom need a tree. So each gets one by counts that are drawn at random, whole ones too."""
    random = np.random.default_rng(seed)

    def split_at_random(stage, timer):
        component = stage.component
        search = TreeSearch(component.prices, timer, replace(stage._params.tree, by_contacts=Effort(30, (0.05, 0.001))))
        for _ in range(4):
            leaf = search.leaves[random.integers(len(search.leaves))]
            fees = np.flatnonzero(search.counts.is_fee)
            if len(fees) and random.random() < 0.5:
                search.split(leaf, random.choice(fees), 0, work(9))
            else:
                nth = random.choice(np.flatnonzero(~search.counts.is_fee))
                search.split(leaf, nth, int(random.integers(2)), work(9))
        component.proof = replace(component.proof, tree=_certified(search._top, -math.inf))

    monkeypatch.setattr(branch.Branch, "is_ready", lambda stage: stage.component.is_priced)
    monkeypatch.setattr(branch.Branch, "run", split_at_random)
    made = random_case(seed)
    start = ttcsched.construct_schedule(made, "fifo").schedule
    result = ttcsched.solve(made, hint=start, work_limit=0.05, workers=1, without=all_but("branch"))
    assert_proved(made, result)


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(3, 300, first=26000))
def test_the_stage_keeps_every_rule_and_its_bound_holds(seed, monkeypatch):
    monkeypatch.setattr(branch.Branch, "is_ready", lambda stage: stage.component.is_priced and stage._can_grow())
    made = random_case(seed)
    start = ttcsched.construct_schedule(made, "fifo").schedule
    assert_proved(made, ttcsched.solve(made, hint=start, work_limit=1, workers=1, without=all_but("branch")))


def assert_proved(made, result):
    verdict = ttcsched.verify(made, result.certificate)
    assert verdict.faults == ()
    assert verdict.levels == result.certificate.claims(made)
    values = level_values(made, result.schedule)
    for level, bound in enumerate(verdict.levels):
        assert bound >= best_beneath(made, values[:level])
