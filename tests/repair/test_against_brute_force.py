"""On seeded tiny problems with every rule, every part of the solver agrees with brute force."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from brute_force import optimum, services
from cases import random_problem, seeds
from ortools.sat.python import cp_model

import ttcsched
from ttcsched.bound.grid import GridRelaxation
from ttcsched.bound.relaxation import Relaxation
from ttcsched.checking.certificate import Certificate
from ttcsched.construct.registry import HEURISTICS
from ttcsched.encoding import counted, slots
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.objective import exact_value, has_exact_units, units_per_value
from ttcsched.runtime.team import Team

SET_RULES = ("first-set", "hybrid", "valued-set")
KINDS = {"counted": (3, 0, 120, 800), "elastic": (0, 3, 20, 150), "mixed": (2, 1, 30, 250)}


def slack(problem):
    """What a schedule can lose to the rounding of very fine priorities."""
    return 0 if has_exact_units(problem) else Fraction(sum(r.tasks for r in problem.requests), units_per_value(problem))


def cp_sat_optimum(problem, hint):
    encoding, solver = ttcsched.encode(problem, hint), cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(encoding.model) == cp_model.OPTIMAL
    value = exact_value(problem, encoding.decode(solver))
    assert 0 <= round(solver.objective_value) - value * encoding.units <= slack(problem) * encoding.units
    assert list(encoding.model.proto.solution_hint.vars) == list(range(len(encoding.model.proto.variables)))
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(encoding.model) == cp_model.OPTIMAL
    assert exact_value(problem, encoding.decode(solver)) == exact_value(problem, hint)
    return value


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param(kind, *seed.values, marks=seed.marks)
        for kind, (_, _, *counts) in KINDS.items()
        for seed in seeds(*counts)
    ],
)
def test_heuristics_cp_sat_search_and_bound(kind, seed, monkeypatch):
    problem = random_problem(seed, *KINDS[kind][:2])
    best = optimum(problem)
    names = [name for name in HEURISTICS if not (problem.elastic and name in SET_RULES)]
    for name in names if seed % 10 == 0 else names[:-1]:
        start = ttcsched.construct_schedule(problem, name).schedule
        assert ttcsched.check(problem, start) == []
        assert exact_value(problem, start) <= best
    if seed % 3 == 0:
        monkeypatch.setattr(counted, "_MOST_TERMS", 0)
        monkeypatch.setattr(counted, "_MOST_GAP_TERMS", 0)
    if seed % 2 == 0:
        monkeypatch.setattr(slots, "_MOST_BOOLEANS_PER_TASK", 0)
    assert 0 <= best - cp_sat_optimum(problem, start) <= slack(problem)
    result = ttcsched.solve(problem, heuristic="fifo", work_limit=3, workers=1 + seed % 2, seed=seed)
    shortfall = best - exact_value(problem, result.schedule)
    assert 0 <= shortfall <= slack(problem)
    assert shortfall == 0 if result.status == "optimal" else slack(problem) > 0
    assert result.certificate.claim(problem) >= best
    verdict = ttcsched.verify(problem, result.certificate)
    assert verdict.faults == ()
    assert verdict.bound >= best
    assert float(verdict.bound) == result.bound or result.bound_source == "cp-sat"


@pytest.mark.parametrize("seed", seeds(40, 200, first=1000))
def test_any_prices_give_a_valid_bound_that_the_verifier_repeats(seed):
    problem = random_problem(seed)
    candidates, units = expand(problem), units_per_value(problem)
    if not len(candidates):
        assert optimum(problem) == 0
        return
    relaxation = Relaxation(candidates, Team(1))
    prices = np.random.default_rng(seed).random(len(candidates.rows.time)) * candidates.typical_gain / 2
    proof, best = relaxation.prove(prices), optimum(problem)
    assert Fraction(proof.bound, units) >= best
    assert ttcsched.verify(problem, Certificate(units, (proof,))).faults == ()
    assert ttcsched.verify(problem, Certificate(units, (replace(proof, bound=proof.bound - 1),))).faults
    plan = ttcsched.solve(problem, work_limit=1, workers=1).schedule
    assert (
        relaxation.ceilings(prices)[candidates.selection(plan)] >= float((best - slack(problem)) * units) * (1 - 1e-9)
    ).all()


@pytest.mark.parametrize("seed", range(500, 600))
def test_a_coarse_grid_never_bounds_below_whole_seconds(seed):
    tracking = Tracking(random_problem(seed, 0, 3))
    if not len(tracking.requests):
        assert ttcsched.solve(tracking.problem, work_limit=1).bound == tracking.locked_s / 3600
        return
    exact = GridRelaxation(tracking, 1, -12, 36)
    for step_s in (2, 3, 4):
        coarse = GridRelaxation(tracking, step_s, -12, 36)
        prices = np.random.default_rng(seed).random(coarse.shape) * (seed % 4) / 2
        by_second = exact.evaluator(Team(1))(np.repeat(prices, step_s, axis=1).ravel())[0]
        assert coarse.evaluator(Team(1))(prices.ravel())[0] >= by_second - 1e-9


@pytest.mark.parametrize("seed", seeds(60, 300, first=2000))
def test_first_set_is_the_largest_set_that_starts_first(seed):
    problem = random_problem(seed, counted=1)
    sets = services(problem, problem.requests[0])
    size = max(map(len, sets))
    found = ttcsched.construct_schedule(problem, "first-set").schedule.contacts
    assert len(found) == size
    assert [c.start for c in found[:1]] == min([c.start for c in each[:1]] for each in sets if len(each) == size)
