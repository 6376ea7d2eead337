"""Stages run by hand on one component, and the rounds that share time among them."""

import numpy as np
import pytest
from cases import contact, problem, request
from searching import all_but, priced_component, work

import ttcsched
from ttcsched.encoding import model
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.instance import instance_of
from ttcsched.kernels.limits import LimitRoom, Use
from ttcsched.kernels.rows import Range
from ttcsched.model.gains import Gains
from ttcsched.model.objective import level_values
from ttcsched.repair import search
from ttcsched.repair.log import Log
from ttcsched.repair.operators.operator import Cooling
from ttcsched.repair.options import STAGES, Run
from ttcsched.repair.stages import beliefs, close
from ttcsched.repair.stages.anneal import Anneal
from ttcsched.repair.stages.core import CandidateCore, IntervalCore
from ttcsched.repair.stages.limit_messages import LimitMessages
from ttcsched.repair.stages.neighbourhoods import NeighbourhoodParams, Neighbourhoods
from ttcsched.repair.stages.shortlists import Shortlists
from ttcsched.repair.stages.stage import Stage
from ttcsched.repair.stages.table import TABLE, Entry
from ttcsched.runtime.team import Team
from ttcsched.runtime.timer import STEPS_PER_WORK


@pytest.fixture
def component(crowded):
    return priced_component(crowded, ttcsched.construct_schedule(crowded, "fifo").schedule)


class Spender(Stage):
    """Spends its time, and closes a share of the gap."""

    def __init__(self, gain, weight=1.0, promise=1.0, ready=True):
        self.gain = gain
        self.ready = ready
        self.given = []
        self.entry = Entry("spender", self.built_for, (), weight, promise)

    def built_for(self, component):
        self.component = component
        return self

    def is_ready(self):
        return self.ready

    def run(self, timer):
        self.given.append(timer.amount)
        self.component.score += self.gain * self.component.gap
        timer.charge(timer.amount * STEPS_PER_WORK)


def test_the_table_has_the_stages_that_can_be_left_out_in_their_order():
    assert list(dict.fromkeys(entry.name for entry in TABLE)) == ["bound", *STAGES]


def rounds_of(component, stages, monkeypatch, count):
    monkeypatch.setattr(search, "entries_for", lambda _: [stage.entry for stage in stages])
    rounds = search.Rounds(component)
    for _ in range(count):
        rounds.run(work(1))


def test_time_goes_to_the_stage_that_has_lately_paid(component, monkeypatch):
    idle = Spender(0)
    paying = Spender(0.5)
    waiting = Spender(0.5, ready=False)
    rounds_of(component, [idle, waiting, paying], monkeypatch, 4)
    assert paying.given == pytest.approx([0.5, 0.5, 0.75, 0.875], abs=0.01)
    assert waiting.given == []


def test_the_weights_even_out_when_nothing_pays(component, monkeypatch):
    slight = Spender(0, weight=0.1)
    rounds_of(component, [slight, Spender(0)], monkeypatch, 9)
    assert slight.given[0] == pytest.approx(1 / 11, abs=0.01)
    assert slight.given[-1] == pytest.approx(0.5, abs=0.01)


def test_a_stage_that_proves_nothing_loses_its_time_to_one_that_pays(component, monkeypatch):
    proving = Spender(0, weight=5, promise=3)
    rounds_of(component, [proving, Spender(0.2)], monkeypatch, 5)
    assert proving.given[0] > 0.8
    assert proving.given[-1] < 0.2


def test_it_gets_most_of_the_time_once_nothing_pays(component, monkeypatch):
    proving = Spender(0, weight=1, promise=3)
    rounds_of(component, [proving, Spender(0)], monkeypatch, 9)
    assert proving.given[-1] == pytest.approx(0.75, abs=0.01)


def test_rounds_triple_and_the_last_takes_all_that_is_left(crowded, monkeypatch):
    spender = Spender(0)
    monkeypatch.setattr(search, "_first_length", lambda _: 1)
    monkeypatch.setattr(
        "ttcsched.repair.component._independent_requests", lambda candidates: [candidates.requests.tolist()]
    )
    monkeypatch.setattr(search, "entries_for", lambda _: [spender.entry])
    run = Run(Team(1), np.random.default_rng(0))
    search.Search(expand(crowded), (), Log(Gains(crowded)), run).run(work(60))
    assert spender.given[:4] == pytest.approx([1, 3, 9, 47])


def test_neighbourhoods_improve_a_schedule_and_keep_it_valid(crowded, component):
    before = component.value
    bound = component.bound
    Neighbourhoods(component, NeighbourhoodParams(first_size=600)).run(work(1))
    assert component.value > before
    assert component.bound == bound
    assert ttcsched.check(crowded, ttcsched.Schedule(component.contacts())) == []


@pytest.mark.parametrize("kind", range(2))
@pytest.mark.long
def test_each_kind_of_neighbourhood_moves_parts_and_contacts_and_holds_the_rest(kind):
    made = ttcsched.generate(12, family="mixed")
    served = list(ttcsched.construct_schedule(made, "fifo").schedule.by_request().values())
    start = [each for contacts in served[::2] for each in contacts]
    component = priced_component(made, start, seed=kind)
    stage = Neighbourhoods(component, NeighbourhoodParams(first_size=20))
    before = component.value
    for _ in range(2):
        stage.improve(stage.kinds[kind], work(0.05))
    found = component.contacts()
    assert component.value > before
    assert ttcsched.check(made, ttcsched.Schedule(found)) == []
    assert len(set(found) - set(start)) < 60


def with_idle_requests(requests, windows, **more):
    """Ten more requests, each with two passes of its own."""
    idle = [request(f"idle {n}", contacts=1) for n in range(10)]
    passes = [(f"idle {n}", "T", 100 * n + 50 * k, 100 * n + 50 * k + 9) for n in range(10) for k in range(2)]
    return problem([*requests, *idle], [*windows, *passes], **more)


def core_run(made, start, stage=CandidateCore, candidates=None):
    component = priced_component(made, start, candidates=candidates)
    before = component.bound
    stage(component).run(work(1))
    assert ttcsched.check(made, ttcsched.Schedule(component.contacts())) == []
    return component, before


IDLE_PLAN = [contact(f"idle {n}", "T1", 100 * n, 100 * n + 9) for n in range(10)]


def test_the_core_alone_proves_what_prices_cannot():
    """A and B cannot both have the 60 s that they need, but the relaxation fills the pass with some of each."""
    asked = [request(name, duration_s=70, min_duration_s=60, min_part_s=10) for name in "AB"]
    windows = [(name, "S", at, at + 25) for name in "AB" for at in (0, 100, 200, 300)]
    plan = [contact("A", "S1", at, at + length_s) for at, length_s in ((0, 25), (100, 25), (200, 20))]
    component, before = core_run(
        with_idle_requests(asked, windows, objective="hours"), [*IDLE_PLAN, *plan], IntervalCore
    )
    assert before > component.bound == component.value == 160


def test_the_others_are_fitted_around_a_better_schedule_of_the_core():
    component, _ = core_run(with_idle_requests([request()], [("A", "T", 0, 9)]), IDLE_PLAN)
    assert len(component.contacts()) == 11
    assert component.finished


def test_a_request_that_loses_by_its_contact_is_in_the_core():
    """Its best is to have nothing, so leaving it out with what it has would give a bound that is too low."""
    made = with_idle_requests([request(), request("B")], [("A", "S", 0, 9), ("B", "S", 100, 109)])
    candidates = expand(made)
    candidates = candidates.with_gain(np.where(candidates.request == 0, -5.0, 1.0))
    start = [*IDLE_PLAN, contact("A", "S1", 0, 9), contact("B", "S1", 100, 109)]
    component, _ = core_run(made, start, candidates=candidates)
    assert component.value == 11
    assert component.bound == 11


def test_the_model_maximises_the_candidates_own_gains_such_as_a_replans_bonus():
    candidates = expand(problem([request()], [("A", "S", 0, 9), ("A", "S", 100, 109)]))
    for bonus in ([1, 0], [0, 1]):
        encoding = model.Encoding(instance_of(candidates.with_gain(candidates.gain + bonus)))
        (solver := encoding.solver(1)).solve(encoding.model)
        assert [each.start for each in encoding.decode(solver)] == [100 * bonus[1]]


def test_a_long_round_gives_beliefs_several_different_runs(component, monkeypatch):
    found = []
    monkeypatch.setattr(Anneal, "cool_from", lambda _stage, start, _timer: found.append(tuple(start.selection)))
    params = beliefs.BeliefParams(enough_evaluations=100, loyal_share=0)
    beliefs.Beliefs(component, params).run(work(350 * component.chains.steps / STEPS_PER_WORK))
    assert len(found) == 3
    assert len(set(found)) == 3


@pytest.mark.long
def test_beliefs_plan_a_lower_tier_and_keep_the_higher_ones():
    made = ttcsched.read_problem("suite:tiers-90")
    start = ttcsched.solve(made, work_limit=0.5, workers=1, without=all_but("chains"))
    result = ttcsched.solve(made, hint=start.schedule, work_limit=12, workers=1, without=all_but("beliefs"))
    assert level_values(made, result.schedule) > level_values(made, start.schedule)


@pytest.mark.long
def test_beliefs_tell_the_antennas_of_a_large_pool_apart():
    made = ttcsched.read_problem("suite:crowded-900")

    def value(tilt):
        component = priced_component(made)
        beliefs.Beliefs(component, beliefs.BeliefParams(tilt=tilt, mending_share=0)).run(work(3))
        return component.value

    assert value(0.25) > 1.01 * value(0)


def test_a_long_limit_does_not_lead_to_a_model_that_is_refused(component, monkeypatch):
    monkeypatch.setattr(close, "_NEAR_CONTACTS", 1e9)
    component.round_length = 1e6
    assert close.CloseCandidates(component).is_ready()
    for module in (model, close):
        monkeypatch.setattr(module, "MAX_ENCODED_CANDIDATES", 10)
    assert not close.CloseCandidates(component).is_ready()


def test_a_cooling_falls_by_equal_ratios_between_its_points():
    cooling = Cooling((0, 0.5, 1), (9, 1, 0.01), (0.6, 0.2, 0))
    assert [cooling.at(0.25), cooling.at(0.75)] == [pytest.approx((3, 0.4)), pytest.approx((0.1, 0.1))]


def test_a_shortlist_improves_the_schedule_and_proves_nothing(crowded, component):
    bound = component.bound
    assert Shortlists(component).improve(work(0.3))
    assert ttcsched.check(crowded, ttcsched.Schedule(component.contacts())) == []
    assert component.bound == bound


def test_close_gives_its_time_back_when_shortlists_gain_nothing(component, monkeypatch):
    tries = []
    monkeypatch.setattr(close.CloseCandidates, "_needs_shortlists", lambda _: True)
    monkeypatch.setattr(Shortlists, "improve", lambda _, timer: bool(tries.append(timer)))
    close.CloseCandidates(component).run(work(100))
    assert len(tries) == 3


@pytest.mark.parametrize("room", [1, 2])
def test_a_limits_messages_bring_the_beliefs_down_to_its_room(room):
    uses = Use.table(limit=np.zeros(4, int), amount=np.ones(4, int))
    limits = LimitRoom(Range.table(lo=np.arange(4), hi=np.arange(4) + 1), uses, np.array([room]))
    messages = LimitMessages(limits, np.zeros(1))
    own_odds = np.array([10.0, 20.0, 30.0, 39.0])
    odds = own_odds
    for _ in range(100):
        odds = own_odds * np.exp(messages.log_odds(odds / (1 + odds)))
    assert (odds / (1 + odds)).sum() == pytest.approx(0.99 if room == 1 else 2, abs=1e-3)
