"""The part operator."""

import random

import pytest
from cases import problem, request
from searching import priced_component
from seeding import seeds

import ttcsched
from ttcsched.repair.operators.operator import Epoch
from ttcsched.repair.operators.parts import PartOperator
from ttcsched.repair.stages.anneal import Anneal


def crowded(seed):
    """Three satellites with roomy windows, and more split requests than two antennas can serve."""
    rng = random.Random(seed)
    lengths = {"duration_s": 40, "min_duration_s": 25, "min_part_s": 12}
    requests = [request(f"R{n}", satellite="ABC"[n % 3], setup_s=rng.randint(0, 6), **lengths) for n in range(60)]
    starts = [(name, site, 300 * n + rng.randint(0, 90)) for name in "ABC" for site in "ST" for n in range(4)]
    windows = [(name, site, start, start + rng.randint(60, 200)) for name, site, start in starts]
    return problem(requests, windows, turnaround_s=rng.randint(0, 5), end=1200)


def test_a_request_that_waits_gets_its_turn_in_a_frozen_walk_but_not_in_the_best_schedule():
    requests = [request(name, duration_s=length, min_duration_s=80) for name, length in (("long", 100), ("short", 90))]
    component = priced_component(problem(requests, [("long", "S", 0, 100), ("short", "S", 0, 100)], end=200))
    subproblem = Anneal(component, PartOperator()).subproblem(component.incumbent)
    walk = PartOperator().new_walk(subproblem)
    served = set()
    for step in range(200):
        walk.advance(Epoch(0.0, 0.5, 1e4))
        if step > 50:
            served |= {contact.request for contact in subproblem.instance.contacts(walk.present())}
    best = [contact.request for contact in subproblem.instance.contacts(walk.best())]
    assert served == {"long", "short"}
    assert best == ["long"]


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_the_walks_of_any_number_of_workers_improve_a_schedule(seed):
    made = crowded(seed)
    only = ("stretches", "close", "neighbourhoods")
    result = ttcsched.solve(made, work_limit=0.3, workers=2 + seed % 4, heuristic="fifo", without=only, seed=seed)
    assert ttcsched.check(made, result.schedule) == []
    assert result.value > result.initial.value
