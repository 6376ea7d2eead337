"""Any prices bound the optimum, and the verifier finds exactly the same figure."""

import json
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from brute_force import optimum, services
from cases import problem, request
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched.bound import packing, relaxation
from ttcsched.bound.chains import ChainRelaxation
from ttcsched.bound.dual import DualSearch
from ttcsched.bound.relaxation import Relaxation, demand_proof
from ttcsched.checking.certificate import Certificate
from ttcsched.kernels import candidates as candidates_module
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.intervals import intervals_of
from ttcsched.model.gains import Gains
from ttcsched.model.objective import exact_value
from ttcsched.repair.options import STAGES
from ttcsched.runtime.team import Team
from ttcsched.runtime.timer import Timer


def assert_proves(made, proof, best):
    units = Gains(made).units
    assert Fraction(proof.bound, units) >= best
    assert ttcsched.verify(made, Certificate(units, (proof,))).faults == ()
    assert ttcsched.verify(made, Certificate(units, (replace(proof, bound=proof.bound - 1),))).faults


def random_prices(relaxed, seed):
    random = np.random.default_rng(seed)
    size = len(relaxed.first_prices())
    heights = random.random(size) * (random.random(size) < 0.6)
    return heights * relaxed.step_sizes(np.zeros(size)) * (seed % 3) / 2


@pytest.mark.parametrize("seed", seeds(5, 300, first=1000))
def test_counted_requests(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(candidates_module, "LONG_FROM", 2)
        monkeypatch.setattr(relaxation, "_MOST_COUNTED", -1 if seed % 4 == 1 else 1e9)
    made = random_problem(seed)
    candidates = expand(made)
    best = optimum(made)
    if not len(candidates):
        assert best == 0
        return
    relaxed = Relaxation(chains := ChainRelaxation(candidates, Team(1)), intervals_of(made))
    assert_proves(made, demand_proof(chains, relaxed.intervals), best)
    assert_proves(made, relaxed.prove(prices := random_prices(relaxed, seed)), best)
    if Gains(made).exact:
        plan = candidates.selection(ttcsched.solve(made, work_limit=1, workers=1).schedule)
        assert (chains.margins(prices).ceiling[plan] >= float(best * Gains(made).units) - 1e-6).all()


@pytest.mark.parametrize("seed", seeds(10, 200, first=6000))
def test_no_chain_through_a_candidate_beats_its_ceiling_and_a_paced_one_reaches_it(seed):
    made = random_problem(seed, 2, operator=True)
    candidates = expand(made)
    if not len(candidates):
        assert not optimum(made) or made.constraints.locked
        return
    chains = ChainRelaxation(candidates, Team(1))
    best, regret = chains.regrets(np.zeros(chains.size), most_paced=1000)
    for index in candidates.requests.tolist():
        through = np.full(len(candidates), -np.inf)
        asked = made.requests[index]
        for chain in map(candidates.selection, services(made, asked)):
            through[chain] = np.maximum(through[chain], candidates.value(chain))
        own = candidates.of(index)
        assert (best[index] - regret[own] >= through[own]).all()
        overhead_s = (candidates.hold_end - candidates.hold_start - candidates.end + candidates.start)[own].max()
        is_plain = asked.min_stations < 2 and not asked.directional and asked.min_gap_s >= overhead_s
        if asked.paced and is_plain:
            assert (best[index] - regret[own] == through[own])[through[own] > -np.inf].all()


@pytest.mark.parametrize("seed", seeds(3, 60))
def test_requests_with_many_candidates(seed):
    rng = random.Random(seed)
    asked = [
        request(name, placement="sliding", step_s=2, priority=rng.randint(1, 9), min_gap_s=rng.choice([0, 40]), **quota)
        for name, quota in zip("ABC", ({"contacts": 4}, {"ascending": 2, "descending": 1}, {}), strict=True)
    ]
    asked[0] = replace(asked[0], max_gap_s=rng.choice([45, 200]))
    starts = [(name, 100 * n + rng.randint(0, 30), n % 2) for name in "ABC" for n in range(9)]
    made = problem(asked, [(name, "S", at, at + 60, ("ascending", "descending")[way]) for name, at, way in starts])
    plan = ttcsched.construct_schedule(made, "hybrid").schedule
    made = replace(made, constraints=ttcsched.Constraints(locked=plan.contacts[: seed % 3]))
    relaxed = Relaxation(ChainRelaxation(expand(made), Team(1)), intervals_of(made))
    assert np.diff(relaxed.chains.candidates.first).min() >= 100 or seed % 3
    for height in (0.1, 1, 10):
        prices = np.random.default_rng(seed).random(relaxed.chains.size) ** 3 * relaxed.chains.step_sizes * height
        assert_proves(made, relaxed.prove(prices), exact_value(made, plan))


@pytest.mark.parametrize("seed", seeds(4, 400, first=5000))
def test_elastic_and_mixed_requests_on_any_grid(seed, monkeypatch):
    made = random_problem(seed, *[(0, 3), (2, 1), (1, 2)][seed % 3])
    candidates = expand(made)
    intervals = intervals_of(made)
    best = optimum(made)
    chains = ChainRelaxation(candidates, Team(1 + seed % 2))
    assert_proves(made, demand_proof(chains, intervals), best)
    for grid_s, cell_s in ((1, 1), (1, 3), (2, 2), (2, 4), (3, 3)) if intervals.has_spans else ():
        monkeypatch.setattr(packing, "GRIDS_S", (grid_s,))
        relaxed = Relaxation(chains, intervals, cell_s)
        assert_proves(made, relaxed.prove(random_prices(relaxed, seed + cell_s)), best)


CASES = {
    "a turnaround between short parts": (
        [request(name, duration_s=400, min_duration_s=30, min_part_s=30) for name in "AB"],
        [("A", "S", 0, 100), ("B", "S", 90, 200)],
        {"turnaround_s": 17},
        183 / 3600,
    ),
    "a contact and downlink on one antenna": (
        [request(duration_s=60), request("B", duration_s=400, min_duration_s=30, min_part_s=30)],
        [("A", "S", 50, 150), ("B", "S", 0, 200)],
        {"objective": "hours"},
        200 / 3600,
    ),
    "one satellite over two antennas": (
        [request(name, satellite="A", duration_s=400, min_duration_s=30, min_part_s=30) for name in "AB"],
        [("A", "S", 0, 100), ("A", "T", 50, 150)],
        {},
        150 / 3600,
    ),
    "a part that leaves no room for another": (
        [request(name, duration_s=800, min_duration_s=640, min_part_s=400) for name in "AB"],
        [(name, "S", at, at + 500) for name in "AB" for at in (0, 1000)],
        {"end": 2000},
        800 / 3600,
    ),
    "a sole part, which would fit twice in a row": (
        [request(duration_s=100, min_duration_s=100), request("B", duration_s=150, min_duration_s=150)],
        [("A", "S", 0, 200), ("B", "S", 0, 200)],
        {},
        150 / 3600,
    ),
    "rule 8": (
        [request(contacts=3, min_stations=3)],
        [("A", "S", 0, 9), ("A", "S", 20, 29), ("A", "T", 40, 49), ("A", "T", 60, 69)],
        {},
        2 / 3,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_prices_alone_are_tight(case):
    requests, windows, options, best = CASES[case]
    result = ttcsched.solve(problem(requests, windows, **options), work_limit=2, without=STAGES)
    assert result.bound == pytest.approx(best, rel=0.006)
    assert float(ttcsched.verify(result.problem, result.certificate).bound) == result.bound


TAMPERINGS = {
    "no cells": lambda proof: proof.update(cells=[]),
    "a negative cell": lambda proof: proof["cells"][0]["prices"].__setitem__(0, -1),
    "a cell off its grid": lambda proof: proof.update(cell_s=7),
    "a negative second": lambda proof: proof.update(request_prices=[{"request": "B", "second": -1}]),
    "a rebate on a grid too coarse": lambda proof: proof.update(
        cells=[], cell_s=900, grid_s=900, request_prices=[{"request": "B", "part": -1}]
    ),
    "a negative price for a lone part": lambda proof: proof.update(request_prices=[{"request": "B", "alone": -1}]),
    "not packed": lambda proof: proof.update(packed=False),
}


@pytest.mark.parametrize("tampering", TAMPERINGS)
def test_a_packed_proof_survives_its_file_and_no_tampering(cli, tmp_path, tampering):
    requests, windows, *_ = CASES["a contact and downlink on one antenna"]
    ttcsched.write_problem(made := problem(requests, windows), tmp_path)
    ttcsched.write_result(result := ttcsched.solve(made, work_limit=0.3, without=["close"]), tmp_path)
    path = tmp_path / "certificate.json"
    assert ttcsched.read_certificate(path) == result.certificate
    certificate = json.loads(path.read_text())
    TAMPERINGS[tampering](certificate["proofs"][0])
    path.write_text(json.dumps(certificate))
    assert cli("check", tmp_path, tmp_path, "--bound").code == 1


def test_prices_have_a_density_even_without_a_step():
    made = problem([request(duration_s=600, min_duration_s=60)], [("A", "S", 0, 900)])
    dual = DualSearch(ChainRelaxation(expand(made), Team(1)), intervals_of(made))
    assert dual.lower(Timer(0)).guide.density.prices.max() > 0


def test_a_greatest_gap_counts_in_both_halves_of_the_chain_through_a_candidate():
    """The last pass is too late to follow either of the others, so the best chain through it has nothing else."""
    made = problem([request(contacts=2, max_gap_s=100)], [("A", "S", at, at + 9) for at in (0, 50, 500)])
    chains = ChainRelaxation(expand(made), Team(1))
    best, regret = chains.regrets(np.zeros(chains.size))
    assert (regret / best[0]).tolist() == [0, 0, 0.5]
