"""On seeded tiny problems with every rule, every part of the solver agrees with brute force."""

from dataclasses import replace
from fractions import Fraction
from operator import ge

import pytest
from brute_force import best_beneath, best_schedule, optimum, services
from ortools.sat.python import cp_model
from random_problems import random_problem
from searching import all_but
from seeding import seeds

import ttcsched
from ttcsched.construct.registry import HEURISTICS
from ttcsched.encoding import counted, flows, links, size
from ttcsched.encoding.sending import is_exact
from ttcsched.kernels import candidates
from ttcsched.kernels import links as related_links
from ttcsched.model.gains import Gains
from ttcsched.model.objective import exact_value, level_values, levels
from ttcsched.model.rules import Rule
from ttcsched.repair.exact import encoded
from ttcsched.repair.stages import close, core

SET_RULES = ("first-set", "hybrid", "valued-set")
KINDS = {"counted": (3, 0, 3, 500), "elastic": (0, 3, 1, 150), "mixed": (2, 1, 1, 250), "both": (2, 2, 1, 80)}

OWN_NAMES = ("beliefs", "rent", "close", "anneal", "stretches", "neighbourhoods")


def slack(problem):
    """What a schedule can lose to the rounding of very fine priorities."""
    return 0 if Gains(problem).exact else Fraction(sum(r.amount for r in problem.requests), Gains(problem).units)


def model_optimum(problem, hint, form, tighten):
    encoding = encoded(problem, hint, form, tighten)
    solver = encoding.solver(workers=1)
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
    if seed % 5 < 2:
        monkeypatch.setattr(flows, "_MOST_CANDIDATES", 0)
    if seed % 2 == 0:
        monkeypatch.setattr(size, "_MOST_BOOLEANS_PER_TASK", 0)
    if seed % 4 == 1:
        monkeypatch.setattr(candidates, "LONG_FROM", 2)
    assert 0 <= best - model_optimum(problem, start, "slots", False) <= slack(problem)
    assert 0 <= best - model_optimum(problem, start, "linear", False) <= slack(problem)
    assert 0 <= best - model_optimum(problem, start, ("slots", "linear")[seed % 7 % 2], True) <= slack(problem)
    result = ttcsched.solve(problem, heuristic="fifo", work_limit=3, workers=1 + seed % 2, seed=seed)
    shortfall = best - exact_value(problem, result.schedule)
    assert 0 <= shortfall <= slack(problem)
    assert shortfall == 0 if result.status == "optimal" else slack(problem) > 0
    assert result.certificate.claim(problem) >= best
    verdict = ttcsched.verify(problem, result.certificate)
    assert verdict.faults == ()
    assert verdict.bound >= best
    assert float(verdict.bound) == result.bound or result.bound_source == "cp-sat"


@pytest.mark.parametrize("seed", seeds(20, 300, first=2000))
def test_first_set_is_the_largest_set_that_starts_first(seed):
    problem = random_problem(seed, counted=1)
    sets = services(problem, problem.requests[0])
    size = max(map(len, sets))
    found = ttcsched.construct_schedule(problem, "first-set").schedule.contacts
    assert len(found) == size
    assert [c.start for c in found[:1]] == min([c.start for c in each[:1]] for each in sets if len(each) == size)


def nothing(state):
    """A heuristic that leaves all the work to the search."""


@pytest.mark.parametrize("batch", seeds(1, 15, first=750))
@pytest.mark.parametrize(
    ("stage", "kind"),
    [("stretches", (2, 1)), ("stretches", (0, 3)), ("anneal", (3, 0)), ("anneal", (1, 2)), ("beliefs", (3, 0))],
)
def test_each_search_alone_gains_and_keeps_every_rule_and_the_bound_holds(stage, kind, batch, monkeypatch):
    monkeypatch.setattr(candidates, "LONG_FROM", 2)
    gains = []
    for seed in range(4 * batch, 4 * batch + 4):
        problem = random_problem(seed, *kind)
        result = ttcsched.solve(problem, heuristic=nothing, work_limit=0.05, workers=1, without=all_but(stage))
        assert result.value <= float(optimum(problem)) <= result.bound
        assert ttcsched.verify(problem, result.certificate).faults == ()
        gains.append(result.value - result.initial.value)
    assert min(gains) >= 0
    assert max(gains) > 0


@pytest.mark.parametrize("seed", seeds(1, 120, first=4000))
def test_the_core_alone_keeps_every_rule_and_its_bound_holds(seed, monkeypatch):
    monkeypatch.setattr(core, "_MOST_SHARE", 1)
    for stage in (close.CloseCandidates, close.CloseIntervals):
        monkeypatch.setattr(stage, "is_ready", lambda _: False)
    problem = random_problem(seed, *[(4, 0), (3, 0), (2, 1)][seed % 3], operator=True)
    without = {"beliefs", "stretches", "neighbourhoods"}
    result = ttcsched.solve(problem, heuristic="fifo", work_limit=0.3, workers=1, seed=seed, without=without)
    assert_every_bound_holds(problem, result, ttcsched.verify(problem, result.certificate))


def level_by_level(problem, schedule, form):
    for level in range(len(level_values(problem, schedule))):
        encoding = encoded(problem, schedule, form, tighten=level == 0 and form == "slots", level=level)
        solver = encoding.solver(workers=1)
        solver.parameters.fix_variables_to_their_hinted_value = True
        assert solver.solve(encoding.model) == cp_model.OPTIMAL
        solver.parameters.fix_variables_to_their_hinted_value = False
        assert solver.solve(encoding.model) == cp_model.OPTIMAL
        schedule = encoding.decode(solver)
    return level_values(problem, schedule)


@pytest.mark.parametrize("seed", seeds(2, 500, first=7000))
def test_periods_silences_tiers_and_preferences(seed, monkeypatch):
    problem = random_problem(seed, *[(3, 0), (3, 0), (2, 1), (0, 2), (1, 2)][seed % 5], operator=True)
    best = level_values(problem, best_schedule(problem))
    gains = Gains(problem)
    exact = max(gains.grids) < 10**7
    names = [name for name in HEURISTICS if not (problem.elastic and name in SET_RULES)]
    for name in reversed(names if seed % 4 == 0 else names[:-1]):
        start = ttcsched.construct_schedule(problem, name).schedule
        assert level_values(problem, start) <= best
    if seed % 3 == 0:
        monkeypatch.setattr(counted, "_MOST_TERMS", 0)
    found = level_by_level(problem, start, ("slots", "linear")[seed % 2])
    assert found == best if exact else found <= best
    without = all_but(OWN_NAMES[seed % len(OWN_NAMES)]) if seed % 4 == 3 else ()
    result = ttcsched.solve(
        problem, hint=start, work_limit=0.2 if without else 4, workers=1, seed=seed, without=without
    )
    values = level_values(problem, result.schedule)
    verdict = ttcsched.verify(problem, result.certificate)
    assert verdict.faults == ()
    assert level_values(problem, start) <= values <= best
    assert result.status == "optimal" or without or not exact
    assert values == best or result.status == "feasible"
    assert_every_bound_holds(problem, result, verdict)


@pytest.mark.parametrize("seed", seeds(2, 200, first=11000))
def test_handovers_spares_stations_at_once_and_links(seed, monkeypatch):
    kind = [(3, 0), (2, 1), (3, 0), (0, 2), (1, 2)][seed % 5]
    assert_all_parts_agree(random_problem(seed, *kind, operator=seed % 2 == 1, related=True), seed, monkeypatch)


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(1, 300, first=13000))
def test_filters_outages_bookings_notice_and_failures(seed, monkeypatch):
    kind = [(3, 0), (2, 1), (3, 0), (0, 2), (1, 2)][seed % 5]
    problem = random_problem(seed, *kind, operator=seed % 2 == 1, related=seed % 7 < 3, daily=True)
    assert_all_parts_agree(problem, seed, monkeypatch)


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(2, 300, first=15000))
def test_data_shares_and_money(seed, monkeypatch):
    kind = [(1, 1), (0, 2), (3, 0), (2, 1)][seed % 4]
    others = {"related": seed % 7 < 2, "daily": seed % 5 < 2}
    assert_all_parts_agree(
        random_problem(seed, *kind, operator=seed % 3 == 1, **others, coupled=True), seed, monkeypatch
    )


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(2, 150, first=17000))
def test_several_data_requests_that_share_one_pass(seed, monkeypatch):
    kind = [(1, 2), (0, 2), (1, 3), (0, 3), (2, 2)][seed % 5]
    problem = random_problem(seed, *kind, operator=seed % 3 == 1, daily=seed % 7 == 0, rivals=True)
    assert_all_parts_agree(problem, seed, monkeypatch)


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(4, 400, first=23000))
def test_latency_and_lists_of_shared_requests(seed, monkeypatch):
    kind = [(1, 1), (0, 2), (1, 2), (2, 1), (0, 2)][seed % 5]
    rules = {"operator": seed % 3 == 1, "related": seed % 11 == 0, "daily": seed % 7 < 2, "limited": seed % 13 < 2}
    data = {"coupled": seed % 2 == 0, "rivals": seed % 2 == 1, "urgent": True}
    assert_all_parts_agree(random_problem(seed, *kind, **rules, **data), seed, monkeypatch)


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(3, 300, first=19000))
def test_billing_periods_and_a_providers_terms(seed, monkeypatch):
    kind = [(3, 0), (1, 1), (0, 2), (2, 1), (2, 0)][seed % 5]
    rules = {"operator": seed % 3 == 1, "related": seed % 7 == 3, "daily": seed % 7 < 2, "coupled": seed % 2 == 0}
    assert_all_parts_agree(random_problem(seed, *kind, **rules, billing=True), seed, monkeypatch)


@pytest.mark.filterwarnings("ignore::ttcsched.InputWarning")
@pytest.mark.parametrize("seed", seeds(6, 600, first=21000))
def test_limits_and_worths(seed, monkeypatch):
    kind = [(3, 0), (2, 1), (3, 0), (0, 2), (1, 1)][seed % 5]
    rules = {"operator": seed % 3 == 1, "related": seed % 7 < 2, "daily": seed % 7 in (1, 3), "coupled": seed % 11 < 2}
    assert_all_parts_agree(random_problem(seed, *kind, **rules, limited=True), seed, monkeypatch)


def assert_all_parts_agree(problem, seed, monkeypatch):
    best = level_values(problem, best_schedule(problem))
    exact = max(Gains(problem).grids) < 10**7
    exact &= all(is_exact(problem.recorders[index], own.index(index)) for index, own in problem.senders.items())
    for name in reversed([name for name in HEURISTICS if not (problem.elastic and name in SET_RULES)]):
        start = ttcsched.construct_schedule(problem, name).schedule
        assert level_values(problem, start) <= best
    if seed % 3 == 0:
        monkeypatch.setattr(links, "_MOST_TERMS", 0)
        monkeypatch.setattr(related_links, "_MOST_STARTS", 0)
        monkeypatch.setattr(candidates, "LONG_FROM", 2)
    found = level_by_level(
        problem,
        start,
        "slots" if problem.requests_with(Rule.DEPENDENT, without=Rule.ENUMERATED) or seed % 4 < 2 else "linear",
    )
    assert found == best if exact else found <= best
    for without in ((), {"close"} | ({"neighbourhoods"} if seed % 4 < 2 else set())):
        result = ttcsched.solve(
            problem, hint=start, work_limit=4 if exact and not without else 0.2, workers=1, without=without
        )
        values = level_values(problem, result.schedule)
        verdict = ttcsched.verify(problem, result.certificate)
        assert verdict.faults == ()
        assert level_values(problem, start) <= values <= best
        assert result.status == "optimal" or without or not exact
        assert verdict.levels == result.certificate.claims(problem) or result.bound_source == "cp-sat"
        assert_every_bound_holds(problem, result, verdict)


def assert_every_bound_holds(problem, result, verdict):
    """A level's bound is for all schedules that do no worse than the result in any earlier level."""
    values = level_values(problem, result.schedule)
    for level, (claim, proved) in enumerate(zip(result.certificate.claims(problem), verdict.levels, strict=True)):
        assert min(claim, proved) >= best_beneath(problem, values[:level])


@pytest.mark.parametrize("seed", seeds(0, 36, first=9000))
def test_a_tolerance_is_used_in_full_and_never_passed(seed):
    made = random_problem(seed, *[(3, 0), (3, 0), (2, 1), (0, 2)][seed % 4], operator=True)
    problem = replace(made, prefer="cost")
    tolerances = [(0.25, 0, 0.5)[(seed + level) % 3] for level in range(len(levels(problem)) - 1)]
    result = ttcsched.solve(problem, tolerance=tolerances, work_limit=10, workers=1, seed=seed)
    values = level_values(problem, result.schedule)
    verdict = ttcsched.verify(problem, result.certificate)
    assert verdict.faults == ()
    assert_every_bound_holds(problem, result, verdict)
    floors = []
    for tolerance in tolerances:
        floors.append(best_beneath(problem, floors) * (1 - Fraction(tolerance)))
    if max(Gains(problem).grids) < 10**7:
        assert all(map(ge, values, floors))
        assert values[-1] == best_beneath(problem, floors)
