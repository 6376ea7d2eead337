"""Stages run by hand on one part."""

from types import SimpleNamespace

import numpy as np
import pytest

import ttcsched
from ttcsched.encoding.graph import competition_graph
from ttcsched.kernels.expansion import expand
from ttcsched.model.gains import Gains
from ttcsched.repair import rounds
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.repair.part import Part
from ttcsched.repair.stages.beliefs import Beliefs
from ttcsched.repair.stages.bound import Tighten
from ttcsched.repair.stages.neighbourhoods import Neighbourhoods
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget
from ttcsched.runtime.team import Team


@pytest.fixture
def part(crowded):
    candidates, run = expand(crowded), Run(Team(1), np.random.default_rng(0))
    start = candidates.selection(ttcsched.construct_schedule(crowded, "fifo").schedule), np.empty((0, 3), int)
    return Part(candidates, None, start, competition_graph(candidates), Ledger(Gains(crowded)), run)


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
