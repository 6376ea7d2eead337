"""Genitor, squeaky wheel, tabu search and ALNS."""

import ast
import inspect

import pytest
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched.formats.suite_scenarios import read_instance
from ttcsched.methods.lookup import BASELINES
from ttcsched.suite.records import best_named


@pytest.fixture(scope="module")
def made():
    return ttcsched.read_problem("suite:crowded-30")


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_improves_on_its_start_and_repeats_under_a_work_limit(made, name):
    result, again, other = (ttcsched.construct_schedule(made, name, work_limit=0.1, seed=seed) for seed in (1, 1, 2))
    values = [point.value for point in result.curve]
    assert values == sorted(values)
    assert result.value == values[-1] > values[0]
    assert result.schedule.contacts == again.schedule.contacts != other.schedule.contacts


@pytest.mark.parametrize("seed", seeds(14, 500))
def test_the_baselines_keep_every_rule(seed):
    kinds = {"operator": seed % 2 == 1, "related": seed % 3 > 0, "coupled": seed % 7 == 0}
    made = random_problem(seed, *[(4, 0), (2, 1), (0, 2)][seed // 2 % 3], **kinds, limited=seed % 5 < 2)
    idle = ttcsched.construct_schedule(made, lambda state: None)
    can_gain = ttcsched.construct_schedule(made, "fifo").value > idle.value
    for name in BASELINES:
        result = ttcsched.construct_schedule(made, name, work_limit=0.015, seed=seed)
        assert ttcsched.check(result.problem, result.schedule) == []
        if can_gain:
            assert result.value > idle.value


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_uses_the_public_interface_alone(name):
    nodes = list(ast.walk(ast.parse(inspect.getsource(inspect.getmodule(BASELINES[name])))))
    assert [node.module for node in nodes if isinstance(node, ast.ImportFrom) and "ttcsched." in node.module] == []
    assert [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")] == []


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_comes_within_two_requests_of_the_optimum_on_a_real_day(shared, name):
    made = read_instance("afit-13", shared / "data")
    result = ttcsched.construct_schedule(made, name, work_limit=3)
    assert len(result.schedule) >= best_named("afit-13").values[0] * len(made.requests) - 2
