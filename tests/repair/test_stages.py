"""Stages run by hand on one part."""

from types import SimpleNamespace

import numpy as np
import pytest
from cases import random_problem, seeds

import ttcsched
from ttcsched.encoding import model
from ttcsched.encoding.graph import competition_graph
from ttcsched.kernels.expansion import expand
from ttcsched.model.gains import Gains
from ttcsched.repair import rounds
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.repair.part import Part
from ttcsched.repair.stages import close, recombine
from ttcsched.repair.stages.beliefs import Beliefs
from ttcsched.repair.stages.bound import Tighten
from ttcsched.repair.stages.neighbourhoods import Neighbourhoods
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget
from ttcsched.runtime.team import Team


def built(candidates, heuristic):
    return candidates.selection(ttcsched.construct_schedule(candidates.problem, heuristic).schedule)


def part_of(problem):
    candidates, run = expand(problem), Run(Team(1), np.random.default_rng(0))
    start = built(candidates, "fifo"), np.empty((0, 3), int)
    return Part(candidates, None, start, competition_graph(candidates), Ledger(Gains(problem)), run)


@pytest.fixture
def part(crowded):
    return part_of(crowded)


def evaluations(part, count):
    return Budget(count * part.chains.steps / STEPS_PER_WORK, by_work=True)


def test_neighbourhoods_improve_a_schedule_and_keep_it_valid(crowded, part):
    before = part.account.value
    Neighbourhoods().run(part, Budget(1, by_work=True))
    assert part.account.value > before
    assert ttcsched.check(crowded, ttcsched.Schedule(part.contacts())) == []


def test_short_rounds_do_not_use_up_the_steps_of_a_long_one(part):
    stage, part.allowance = Tighten(), 1
    for _ in range(4):
        stage.run(part, evaluations(part, 2))
    part.allowance = 3
    stage.run(part, evaluations(part, 100))
    assert not part.near
    assert part.pace.first_step == stage.fresh_pace.first_step / 2


def test_a_long_round_gives_beliefs_several_different_runs(part, monkeypatch):
    offered = []
    monkeypatch.setattr(part, "offer", lambda selection: offered.append(tuple(selection)))
    Beliefs(enough_evaluations=100).run(part, evaluations(part, 350))
    assert len(offered) == len(set(offered)) == 3


def test_prices_leave_the_time_to_cp_sat_once_it_has_the_lower_bound(part):
    stage, part.allowance = Tighten(), 1
    assert stage.share(part) > 0
    part.account.accept_cp_sat(part.account.value + 1)
    assert (part.near, stage.share(part)) == (True, 0)


def test_cp_sat_gets_its_long_round_second_or_at_once_when_a_search_resumes(part, monkeypatch):
    monkeypatch.setattr(rounds, "_closing_s", lambda _: 20)
    allowances = []

    def spend(part, budget):
        allowances.append(part.allowance)
        budget.charge(budget.amount * STEPS_PER_WORK)

    stages = [SimpleNamespace(name="spend", share=lambda _: 1, run=spend)]
    rounds.run_rounds([part], stages, Budget(100, by_work=True))
    assert allowances[:2] == pytest.approx([part.effort, 20])
    part.round_length, allowances[:] = 1, []
    rounds.run_rounds([part], stages, Budget(100, by_work=True))
    assert allowances[0] == pytest.approx(20)


def test_recombining_beats_every_parent(crowded, part):
    stage = recombine.Recombine(choices_per_second=1e4)
    assert stage.share(part) == 0
    Beliefs(enough_evaluations=100).run(part, evaluations(part, 550))
    best, bound = part.account.value, part.account.bound
    assert (len(part.attempts), stage.share(part)) == (5, stage.round_share)
    stage.run(part, Budget(1, by_work=True))
    assert (part.account.value > best, part.account.bound, stage.share(part)) == (True, bound, 0)
    assert ttcsched.check(crowded, ttcsched.Schedule(part.contacts())) == []


def test_attempts_far_below_the_best_schedule_are_not_recombined(part):
    part.attempts = [part.selection[:count] for count in range(6)]
    assert recombine.Recombine().share(part) == 0


@pytest.mark.parametrize("seed", seeds(6, 200, first=9000))
def test_recombining_keeps_every_rule_and_the_best_parent(seed):
    problem = random_problem(seed, 3, 0, operator=seed % 2 == 1)
    part = part_of(problem)
    part.attempts = [built(part.candidates, name) for name in ("min-conflict", "max-value", "first-set")]
    best = max(map(part.candidates.value, [part.selection, *part.attempts]))
    recombine.Recombine().run(part, Budget(1, by_work=True))
    assert part.account.value >= best
    assert ttcsched.check(problem, ttcsched.Schedule(part.contacts())) == []


@pytest.mark.parametrize("stage", [close.Close(), recombine.Recombine()])
def test_a_long_limit_does_not_lead_to_a_model_that_is_refused(part, stage, monkeypatch):
    for module in (model, close, recombine):
        monkeypatch.setattr(module, "MAX_ENCODED_CANDIDATES", 10)
    before = part.account.value
    stage.run(part, Budget(1e6, by_work=True))
    assert part.account.value == before
