"""The walk for elastic requests."""

import random

import numpy as np
import pytest
from cases import problem, request
from seeding import seeds

import ttcsched
from ttcsched.kernels.timeline import new_timeline
from ttcsched.kernels.tracking import Tracking
from ttcsched.repair.moves.parts.price_curve import PriceCurve
from ttcsched.repair.moves.parts.walk import Ground, PartWalk
from ttcsched.repair.soft_terms import soft_terms
from ttcsched.repair.stages.anneal import Epoch


def crowded(seed):
    """Three satellites with roomy windows, and more split requests than two antennas can serve."""
    rng = random.Random(seed)
    lengths = {"duration_s": 40, "min_duration_s": 25, "min_part_s": 12}
    requests = [request(f"R{n}", satellite="ABC"[n % 3], setup_s=rng.randint(0, 6), **lengths) for n in range(60)]
    starts = [(name, site, 300 * n + rng.randint(0, 90)) for name in "ABC" for site in "ST" for n in range(4)]
    windows = [(name, site, start, start + rng.randint(60, 200)) for name, site, start in starts]
    return problem(requests, windows, turnaround_s=rng.randint(0, 5), end=1200)


def new_walk(tracking, seed=0):
    curve = PriceCurve(-100, 1000, np.zeros((tracking.antenna_count, 4)), tracking.typical_rate)
    ground = Ground(tracking.spans, soft_terms(tracking, False), curve, tracking.resource_count)
    return PartWalk(ground, tracking.placement([]), np.random.default_rng(seed))


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_a_hot_walk_is_valid_throughout_and_knows_its_score(seed):
    made = crowded(seed)
    tracking = Tracking(made)
    walk = new_walk(tracking, seed)
    timeline = walk._timeline
    for _ in range(10):
        walk.advance(Epoch(10 * tracking.typical_rate, 0.5, 2e5))
        assert ttcsched.check(made, ttcsched.Schedule(tracking.contacts(walk.present()))) == []
        assert walk.best_score == pytest.approx(tracking.value(walk.best()))
        rebuilt = new_timeline(tracking.spans, tracking.resource_count, walk.present())
        assert (timeline.held.tolist(), timeline.total_s.tolist()) == (rebuilt.held.tolist(), rebuilt.total_s.tolist())
        for resource, count in enumerate(rebuilt.held):
            assert timeline.holds[resource, :count].tolist() == rebuilt.holds[resource, :count].tolist()


def test_a_request_that_waits_gets_its_turn_in_a_frozen_walk_but_not_in_the_best_schedule():
    requests = [request(name, duration_s=length, min_duration_s=80) for name, length in (("long", 100), ("short", 90))]
    tracking = Tracking(problem(requests, [("long", "S", 0, 100), ("short", "S", 0, 100)], end=200))
    walk = new_walk(tracking)
    served = set()
    for step in range(200):
        walk.advance(Epoch(0.0, 0.5, 1e4))
        if step > 50:
            served |= {contact.request for contact in tracking.contacts(walk.present())}
    assert (served, [contact.request for contact in tracking.contacts(walk.best())]) == ({"long", "short"}, ["long"])


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_the_walks_of_any_number_of_workers_improve_a_schedule(seed):
    made, only = crowded(seed), ("stretches", "close", "neighbourhoods")
    result = ttcsched.solve(made, work_limit=0.3, workers=2 + seed % 4, heuristic="fifo", without=only, seed=seed)
    assert ttcsched.check(made, result.schedule) == []
    assert result.value > result.initial.value
