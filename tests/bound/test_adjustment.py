"""Multiplier adjustment lowers prices without tempting any request."""

import numpy as np
import pytest
from cases import problem, request
from random_problems import random_problem
from seeding import seeds

from ttcsched.bound.adjustment import Adjustment
from ttcsched.bound.chains import ChainRelaxation
from ttcsched.kernels.expansion import expand
from ttcsched.runtime.team import Team


def bound_without_rule_8(chains, prices):
    return prices[: len(chains.capacity)] @ chains.capacity + chains.regrets(prices)[0].sum()


@pytest.mark.parametrize("seed", seeds(20, 300, first=4000))
def test_a_cautious_step_never_raises_the_bound(seed):
    candidates = expand(random_problem(seed))
    chains = ChainRelaxation(candidates, Team(1))
    prices = np.random.default_rng(seed).random(chains.size) * chains.scale * (1 + seed % 3)
    adjusted = Adjustment(chains).step(prices)
    assert (adjusted >= 0).all()
    assert bound_without_rule_8(chains, adjusted) <= bound_without_rule_8(chains, prices) + 1e-6


def test_a_price_falls_to_what_the_contact_gains():
    made = problem([request("A"), request("B")], [("A", "S", 0, 60), ("B", "S", 30, 90)])
    chains = ChainRelaxation(candidates := expand(made), Team(1))
    gain = float(candidates.gain[0])
    assert Adjustment(chains).step(np.array([5 * gain])) == pytest.approx([gain])
