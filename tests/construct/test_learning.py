"""A `State` that users make, copy and score, and the environment over it."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from cases import problem, request
from conftest import ROOT
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched.model.objective import exact_value


def test_a_copy_goes_its_own_way_with_its_parts():
    windows = [("A", "S", 0, 10), ("B", "S", 0, 10), ("C", "T", 0, 10)]
    state = ttcsched.State(
        problem([request(), request("B"), request("C", min_duration_s=5)], windows, objective="satisfaction")
    )
    trial = state.copy()
    trial.place(trial.options(0)[0])
    trial.elastic.serve(lambda parts: parts.start)
    assert state.value() == 0
    assert len(state.options(1)) == 1
    assert trial.copy().value() == 2 / 3
    assert len(trial.copy().options(1)) == 0
    assert trial.prices is state.prices
    assert (state.prices > 0.5 * state.candidates.gain).all()


def test_a_heuristic_that_never_serves_the_elastic_requests_is_told():
    made = problem([request(min_duration_s=3), request("B", handover_s=1)], [("A", "S", 0, 10), ("B", "T", 0, 10)])
    with pytest.warns(ttcsched.InputWarning) as told:
        ttcsched.construct_schedule(made, lambda state: None)
    assert [str(each.message).partition("which ")[2] for each in told] == [
        "state.elastic.serve(rank) does: A",
        "state.turns() does: B",
    ]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*Not able to test alternative render modes")
@pytest.mark.parametrize("seed", range(60))
def test_the_environment_passes_the_checker_and_its_rewards_sum_to_the_value(seed):
    from gymnasium.utils.env_checker import check_env

    made = random_problem(seed, 3, seed % 2, operator=seed % 3 == 0, related=seed % 4 > 1)
    environment = ttcsched.make_environment(made, options=4)
    random = np.random.default_rng(seed)
    check_env(environment, skip_render_check=True)
    _, info = environment.reset()
    rewards = []
    done = False
    while not done:
        observation, reward, done, _, info = environment.step(random.choice(np.flatnonzero(info["action_mask"])))
        assert (observation[:, 0] == info["action_mask"][:-1]).all()
        rewards.append(reward)
    assert ttcsched.check(made, info["schedule"]) == []
    assert sum(rewards) == pytest.approx(exact_value(made, info["schedule"]))


@pytest.mark.long
def test_each_reward_is_what_its_contact_adds():
    environment = ttcsched.make_environment(
        problem(
            [request(tier=1), request("B", contacts=2, priority=3)],
            [("A", "S", 0, 9), ("B", "T", 0, 9), ("B", "T", 20, 29)],
        )
    )
    environment.reset()
    assert [environment.step(0)[1] for _ in range(3)] == pytest.approx([1 / 4, 3 / 8, 3 / 8])


@pytest.mark.long
def test_the_example_learns():
    done = subprocess.run(
        [sys.executable, ROOT / "examples/learn_policy.py"], capture_output=True, text=True, check=True
    )
    untrained, learned = (float(each.split()[-1]) for each in done.stdout.splitlines()[1].split(","))
    assert learned > untrained + 0.02


@pytest.mark.parametrize("seed", seeds(3, 120))
@pytest.mark.parametrize("heuristic", ["min-degree", "repriced"])
def test_the_heuristics_that_are_run_only_by_name_keep_every_rule(heuristic, seed):
    made = random_problem(seed, 3, seed % 2, operator=seed % 3 == 0, related=seed % 4 > 1)
    schedule = ttcsched.construct_schedule(made, heuristic).schedule
    assert ttcsched.check(made, schedule) == []


@pytest.mark.parametrize("heuristic", ["hybrid", "priced", "min-degree", "repriced"])
def test_a_high_tier_is_not_priced_out_by_the_priorities_of_a_lower_one(heuristic):
    requests = [request(tier=1), request("B", priority=9), request("C", priority=9)]
    made = problem(requests, [(name, "S", 0, 10) for name in "ABC"])
    assert [each.request for each in ttcsched.construct_schedule(made, heuristic).schedule] == ["A"]


@pytest.mark.long
def test_finding_the_prices_again_pays_on_a_crowded_network():
    made = ttcsched.generate(80, family="diverse", seed=3)
    once, again = (ttcsched.construct_schedule(made, heuristic).value for heuristic in ("priced", "repriced"))
    assert again > 1.01 * once


def test_the_heuristic_on_the_graph_passes_over_a_contact_that_blocks_two():
    made = problem(
        [request(priority=1.2), request("B"), request("C")], [("A", "S", 5, 25), ("B", "S", 0, 10), ("C", "S", 20, 30)]
    )
    assert set(ttcsched.construct_schedule(made, "min-degree").schedule.by_request()) == {"B", "C"}


@pytest.mark.long
def test_the_environments_mask_can_be_sampled_and_a_copy_goes_its_own_way():
    environment = ttcsched.make_environment(problem([request(contacts=2)], [("A", "S", 0, 9), ("A", "S", 20, 29)]))
    _, info = environment.reset()
    assert info["action_mask"][environment.action_space.sample(info["action_mask"])]
    environment.step(0)
    copies = copy.deepcopy(environment), pickle.loads(pickle.dumps(environment))
    assert [each.step(0)[1] for each in (*copies, environment)] == [0.5] * 3
