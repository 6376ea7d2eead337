"""Thinned sliding requests: their schedules are valid, and their bound holds for every step."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from brute_force import optimum
from cases import contact, problem, request
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched.formats.windows import sky
from ttcsched.kernels import arcs, buckets
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.expansion import expand
from ttcsched.model.objective import exact_value
from ttcsched.repair import solve


@pytest.fixture
def always_thinned(monkeypatch):
    monkeypatch.setattr(solve, "_CANDIDATES_PER_SECOND", 0)
    monkeypatch.setattr(solve, "_FEWEST_CANDIDATES", 0)


@pytest.mark.parametrize("seed", seeds(8, 400, first=9000))
def test_against_brute_force(seed, monkeypatch, always_thinned):
    monkeypatch.setattr(buckets, "_BUCKETS_S", (2 + seed % 2,))
    monkeypatch.setattr(buckets, "_FEWEST_BUCKETS", 1)
    made = random_problem(seed, *[(3, 0), (2, 0), (2, 1)][seed % 3])
    sliding = {"step_s": 1} | ({} if made.constraints.locked else {"placement": "sliding"})
    made = made.with_requests(each if each.elastic else replace(each, **sliding) for each in made.requests)
    best = optimum(made)
    hint = ttcsched.construct_schedule(made, "max-value").schedule
    result = ttcsched.solve(made, hint=hint, work_limit=0.1, workers=1, seed=seed)
    assert exact_value(made, hint) <= exact_value(made, result.schedule) <= best <= result.certificate.claim(made)
    assert ttcsched.verify(made, result.certificate).faults == ()


@pytest.mark.long
def test_a_day_of_seconds_is_solved_from_a_candidate_a_minute(always_thinned):
    asked = [request(name, placement="sliding", step_s=1, duration_s=7200, contacts=5) for name in "ABC"]
    made = problem(asked, [(name, "S", 70, 86_400) for name in "ABC"], end=86_400)
    assert len(expand(made, thinning=Thinning(0))) < len(expand(made)) / 59
    result = ttcsched.solve(made, work_limit=6, workers=1)
    assert len(result.schedule) == 11
    assert result.status == "optimal"


def test_starts_at_the_edges_of_windows_and_outages_are_kept_and_so_is_a_hint():
    asked = request(placement="sliding", step_s=1, duration_s=300)
    made = problem([asked], [("A", "S", 7, 1111)], outages=[("S", 400, 551)], end=2000)
    starts = expand(made, thinning=Thinning(0, [contact("A", "S1", 623, 923)])).start
    assert np.setdiff1d(starts, np.arange(551, 600)).tolist() == [7, 60, 600, 623, 660, 720, 780, 811]
    assert 551 in starts


def test_the_default_step_is_never_thinned():
    made = problem([request(placement="sliding", duration_s=600)], [("A", "S", 0, 9000)], end=9000)
    assert not expand(made, thinning=Thinning(0)).is_thinned


@pytest.fixture
def seconds(monkeypatch):
    """Single tasks at any second, which have more starts than the limit allows."""
    for module in (arcs, buckets, sky):
        monkeypatch.setattr(module, "MAX_CANDIDATES", 5000)
    asked = [request(name, placement="sliding", step_s=1, duration_s=290 + n) for n, name in enumerate("ABCDEFGH")]
    return problem(asked, [(name, "S", 7, 2000) for name in "ABCDEFGH"], outages=[("S", 901, 1000)], end=2000)


def test_every_command_takes_more_starts_than_the_limit_on_candidates(cli, seconds, tmp_path):
    ttcsched.write_problem(seconds, tmp_path)
    plan = tmp_path / "out/schedule.csv"
    limit = ("--work-limit", 0.05)
    assert cli("solve", tmp_path, "--out", plan.parent, *limit).code == 0
    assert "verified in exact arithmetic" in cli("check", tmp_path, plan, "--bound").out
    for command in (
        ("construct", "--heuristic", "hybrid"),
        ("compare", *limit),
        ("explain", plan),
        ("report", plan.parent),
    ):
        assert cli(command[0], tmp_path, *command[1:]).code == 0, command
    old = ttcsched.read_schedule(seconds, plan)
    assert len(ttcsched.replan(seconds, old, seconds.scenario.start, work_limit=0.05).changes) == 0


def test_a_model_with_a_boolean_for_every_start_is_still_refused(seconds):
    for make in (ttcsched.encode, partial(ttcsched.solve, method="cp-sat", work_limit=0.1)):
        with pytest.raises(ttcsched.InputError, match="raise step_s"):
            make(seconds)
