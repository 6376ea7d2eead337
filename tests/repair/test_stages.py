"""Stages run by hand on one component, and the rounds that share time among them."""

import numpy as np
import pytest

import ttcsched
from ttcsched.encoding import model
from ttcsched.kernels.expansion import expand
from ttcsched.model.gains import Gains
from ttcsched.repair import search
from ttcsched.repair.component import Component, solution_of
from ttcsched.repair.log import Log
from ttcsched.repair.options import Run
from ttcsched.repair.stages import beliefs, close
from ttcsched.repair.stages.anneal import Cooling
from ttcsched.repair.stages.bound import Bound
from ttcsched.repair.stages.neighbourhoods import Neighbourhoods
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget
from ttcsched.runtime.team import Team


def work(amount):
    return Budget(amount, by_work=True)


@pytest.fixture
def component(crowded):
    candidates, run = expand(crowded), Run(Team(1), np.random.default_rng(0))
    start = solution_of(candidates, None, ttcsched.construct_schedule(crowded, "fifo").schedule.contacts)
    Bound(made := Component(candidates, None, start, Log(Gains(crowded)), run)).run(work(0.05))
    return made


class Spender:
    """Spends its budget, and closes a share of the gap."""

    name, first_weight = "spender", 1.0

    def __init__(self, component, gain, promise=1.0, ready=True):
        self.component, self.gain, self.promise, self.ready, self.given = component, gain, promise, ready, []

    def is_ready(self, allowance):
        return self.ready

    def run(self, budget):
        self.given.append(budget.amount)
        self.component.score += self.gain * self.component.gap
        budget.charge(budget.amount * STEPS_PER_WORK)


def rounds_of(component, stages, monkeypatch, count):
    monkeypatch.setattr(search, "stages_of", lambda _: stages)
    rounds = search.Rounds(component)
    for _ in range(count):
        rounds.run(work(1))


def test_time_goes_to_the_stage_that_has_lately_paid(component, monkeypatch):
    idle, paying, waiting = Spender(component, 0), Spender(component, 0.5), Spender(component, 0.5, ready=False)
    rounds_of(component, [idle, waiting, paying], monkeypatch, 4)
    assert paying.given == pytest.approx([0.5, 0.5, 0.75, 0.875], abs=0.01)
    assert waiting.given == []


def test_the_weights_even_out_when_nothing_pays(component, monkeypatch):
    slight = Spender(component, 0)
    slight.first_weight = 0.1
    rounds_of(component, [slight, Spender(component, 0)], monkeypatch, 9)
    assert (slight.given[0], slight.given[-1]) == pytest.approx((1 / 11, 0.5), abs=0.01)


def test_a_stage_whose_gains_promise_nothing_keeps_its_weight(component, monkeypatch):
    proving = Spender(component, 0, promise=0)
    rounds_of(component, [proving, Spender(component, 0.5)], monkeypatch, 3)
    assert proving.given == pytest.approx([0.5] * 3)


def test_rounds_triple_and_the_last_takes_all_that_is_left(crowded, monkeypatch):
    given = []
    monkeypatch.setattr(search, "_first_length", lambda _: 1)
    monkeypatch.setattr(
        "ttcsched.repair.component._independent_requests", lambda candidates: [candidates.requests.tolist()]
    )
    monkeypatch.setattr(search, "stages_of", lambda each: given.append(Spender(each, 0)) or given)
    run = Run(Team(1), np.random.default_rng(0))
    search.Search(expand(crowded), (), Log(Gains(crowded)), run).run(work(60))
    assert given[0].given[:4] == pytest.approx([1, 3, 9, 47])


def test_neighbourhoods_improve_a_schedule_and_keep_it_valid(crowded, component):
    before, bound = component.value, component.bound
    Neighbourhoods(component).run(work(1))
    assert (component.value > before, component.bound) == (True, bound)
    assert ttcsched.check(crowded, ttcsched.Schedule(component.contacts())) == []


def test_a_long_round_gives_beliefs_several_different_runs(component, monkeypatch):
    found = []
    monkeypatch.setattr(component, "submit", lambda solution: found.append(tuple(solution.selection)))
    monkeypatch.setattr(beliefs, "_ENOUGH_EVALUATIONS", 100)
    beliefs.Beliefs(component).run(work(350 * component.chains.steps / STEPS_PER_WORK))
    assert len(found) == len(set(found)) == 3


def test_a_long_limit_does_not_lead_to_a_model_that_is_refused(component, monkeypatch):
    monkeypatch.setattr(close, "_NEAR_CONTACTS", 1e9)
    assert close.Close(component).is_ready(1e6)
    for module in (model, close):
        monkeypatch.setattr(module, "MAX_ENCODED_CANDIDATES", 10)
    assert not close.Close(component).is_ready(1e6)


def test_a_cooling_falls_by_equal_ratios_between_its_points():
    cooling = Cooling((0, 0.5, 1), (9, 1, 0.01), (0.6, 0.2, 0))
    assert [cooling.at(0.25), cooling.at(0.75)] == [pytest.approx((3, 0.4)), pytest.approx((0.1, 0.1))]


@pytest.mark.parametrize("name", ["priced", "recombine"])
def test_leaving_out_a_stage_that_is_gone_changes_nothing(name):
    made = ttcsched.generate(satellites=25)
    plain, other = (ttcsched.solve(made, work_limit=0.05, workers=1, without=each) for each in ((), [name]))
    assert (other.schedule, other.bound) == (plain.schedule, plain.bound)
