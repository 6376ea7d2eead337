"""A `State` stays valid, whatever a user's search asks of it."""

import numpy as np
import pytest
from cases import problem, request
from random_problems import random_problem

import ttcsched
from ttcsched import State


@pytest.fixture
def state():
    """Candidates 0 to 2 are those of A, and 3 is that of B, which clashes with 0."""
    windows = [("A", "S", 0, 10), ("A", "S", 100, 110), ("A", "S", 200, 210), ("B", "S", 5, 15)]
    return State(problem([request(contacts=3, max_gap_s=150), request("B")], windows))


@pytest.mark.parametrize("chain", [[0, 2], [1, 1]], ids=["a gap that is too long", "one candidate twice"])
def test_a_chain_that_breaks_its_rules_is_refused(state, chain):
    assert not state.fits(0, chain)
    with pytest.raises(ValueError, match="break a rule of A"):
        state.assign(0, chain)
    assert state.value() == 0


def test_a_contact_that_clashes_is_refused(state):
    state.assign(0, [0, 1])
    with pytest.raises(ValueError, match="clash"):
        state.place(3)
    assert state.placed(0).tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(30))
def test_whatever_a_state_accepts_passes_the_checker(seed):
    made = random_problem(seed, counted=4)
    rng = np.random.default_rng(seed)
    state = State(made)
    for index in rng.choice(list(state.requests()), 25):
        own = np.arange(len(state.candidates))[state.candidates.of(index)]
        chain = rng.permutation(own)[: rng.integers(4)]
        if state.fits(index, chain):
            state.assign(index, chain)
        assert ttcsched.check(made, state.schedule()) == []


def test_a_score_of_minus_infinity_forbids_one_candidate(state):
    assert state.best_chain(0, np.array([-np.inf, 1, 2])).tolist() == [1, 2]


@pytest.mark.parametrize("score", [np.nan, np.inf])
def test_a_score_that_cannot_be_compared_is_refused(state, score):
    with pytest.raises(ValueError, match="must be a number"):
        state.best_chain(0, np.array([score, 1, 2]))
