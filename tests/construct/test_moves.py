"""What a search does with a state: decoding, valuing, removing, and asking what is in the way."""

import copy
import pickle

import numpy as np
import pytest
from conftest import ROOT
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched import State
from ttcsched.construct.bookings import plannable
from ttcsched.model.objective import level_values
from ttcsched.model.rules import Rule


def state_of(made):
    try:
        return State(plannable(made))
    except ttcsched.InputError:
        pytest.skip("its locks cannot be joined")


def of_chains(seed):
    return state_of(
        random_problem(
            seed, 4, operator=seed % 2 == 1, related=seed % 4 == 3, daily=seed % 5 == 0, limited=seed % 3 == 0
        )
    )


def of_any_kind(seed):
    kinds = {"operator": seed % 2 == 1, "related": seed % 3 > 0, "daily": seed % 5 == 0, "coupled": seed % 7 == 0}
    return state_of(
        random_problem(seed, *[(4, 0), (2, 1), (1, 2), (3, 0)][seed // 2 % 4], **kinds, limited=seed % 5 > 2)
    )


@pytest.fixture(scope="module")
def empty():
    return State(ttcsched.read_problem("suite:crowded-30"))


@pytest.fixture
def served(empty):
    state = empty.copy()
    state.decode(state.requests())
    return state


@pytest.mark.parametrize("seed", seeds(60, 1500))
def test_decoding_gives_each_request_its_best_chain(seed):
    state = of_chains(seed)
    if state.problem.has(Rule.LINKS | Rule.INTERVALS):
        state = state_of(random_problem(seed, 4, operator=True))
    random = np.random.default_rng(seed)
    by_hand = state.copy()
    for score in (None, random.choice([-np.inf, 0, 1, 2.5, 7], len(state.candidates))):
        order = random.permutation(state.requests())
        state.decode(order, score)
        for request in order:
            own = None if score is None else score[state.candidates.of(request)]
            by_hand.assign(request, by_hand.best_chain(request, own))
        assert state.selection().tolist() == by_hand.selection().tolist()


@pytest.mark.parametrize("seed", seeds(56, 1500))
def test_any_moves_leave_a_valid_schedule_with_the_value_that_the_state_says(seed):
    state = of_any_kind(seed)
    random = np.random.default_rng(seed)
    requests = np.array(state.all_requests(), int)
    for _ in range(4):
        state.decode(random.permutation(requests)[:3], state.candidate_scores, spares=random.random() < 0.5)
        state = state.copy()
        if random.random() < 0.5:
            state.withdraw(random.permutation(requests)[:1])
        elif len(state.selection()):
            before = state.selection().tolist()
            try:
                state.remove(random.choice(before))
            except ValueError:
                assert state.selection().tolist() == before
        schedule = state.copy().schedule()
        assert ttcsched.check(state.problem, schedule) == []
        assert state.levels == pytest.approx(level_values(state.problem, schedule), abs=1e-7)
        assert state.gain == pytest.approx(state.value(), abs=1e-7)
        assert State.from_schedule(state.problem, schedule).levels == pytest.approx(state.levels, abs=1e-7)


@pytest.mark.parametrize("seed", seeds(40, 1000))
def test_without_its_blockers_a_candidate_has_room(seed):
    made = random_problem(seed, 4, operator=seed % 2 == 1, limited=seed % 3 == 0)
    state = state_of(made)
    empty = state.copy()
    state.decode(state.requests())
    for c in sorted(set(range(len(state.candidates))) - set(state.selection())):
        request = int(state.candidates.request[c])
        if c not in empty.free(request):
            continue
        blockers = state.blockers(c)
        if c in state.options(request):
            assert blockers.tolist() == []
        trial = state.copy()
        try:
            trial.remove(blockers)
        except ValueError:
            continue
        asked = state.problem.requests[request]
        assert c in trial.free(request)
        if asked.max_gap_s is None and not (asked.min_stations or state.candidates.chains.has_locks[request]):
            assert c in trial.options(request)


def test_the_blockers_of_a_pass_are_the_contacts_that_overlap_it():
    state = State(ttcsched.read_problem(ROOT / "examples/five"))
    state.decode(state.requests())
    of_b = state.candidates.of(1).start
    assert state.candidates.request[state.blockers(of_b)].tolist() == [0, 2]
    state.remove(state.blockers(of_b))
    state.place(of_b)
    assert state.gain == pytest.approx((4 + 1) / 15)
    assert state.shortfall.tolist() == [1, 0, 1, 1, 0]


def test_a_removal_that_would_break_the_greatest_gap_is_refused(served):
    def is_too_far(request, chain):
        gap_s = served.candidates.start[chain[2]] - served.candidates.end[chain[0]]
        return gap_s > served.problem.requests[request].max_gap_s

    chains = {request: served.placed(request) for request in served.requests()}
    chain = next(chain for request, chain in chains.items() if len(chain) > 2 and is_too_far(request, chain))
    with pytest.raises(ValueError, match="break its gap"):
        served.remove(chain[1])
    served.remove(chain)
    with pytest.raises(ValueError, match="not placed"):
        served.remove(chain[0])


@pytest.mark.parametrize("order", [[-1], [30], [0.5], ["ttc"], [True]])
def test_what_is_no_request_is_refused(empty, order):
    for move in (empty.copy().decode, empty.copy().withdraw):
        with pytest.raises(ValueError, match="a request is"):
            move(order)


def test_a_score_must_be_a_number_for_every_candidate(empty):
    with pytest.raises(ValueError, match="one value for each"):
        empty.copy().decode([0], [1, 2])
    with pytest.raises(ValueError, match="minus infinity"):
        empty.copy().decode([0], np.full(len(empty.candidates), np.nan))


@pytest.mark.parametrize(
    "copied", [State.copy, copy.copy, copy.deepcopy, lambda state: pickle.loads(pickle.dumps(state))]
)
def test_a_copy_goes_its_own_way(served, copied):
    gain = served.gain
    other = copied(served)
    other.withdraw(other.requests())
    assert other.gain == 0
    assert served.gain == gain == pytest.approx(served.value())


def test_a_higher_tier_outweighs_all_of_a_lower_one():
    empty = State(ttcsched.read_problem("suite:tiers-21"))
    first = empty.copy()
    second = empty.copy()
    first.decode(empty.requests()[:1])
    second.decode([each for each in empty.requests() if empty.problem.requests[each].tier < 2])
    assert first.gain < second.gain
    assert first.score > second.score
    assert first.levels > second.levels


def test_an_invalid_schedule_gives_no_state(served):
    schedule = served.schedule()
    first = schedule.contacts[0]
    moved = ttcsched.Contact(request=first.request, antennas=first.antennas, start=first.start - 9000, end=first.end)
    with pytest.raises(ValueError, match="not a valid schedule"):
        State.from_schedule(served.problem, ttcsched.Schedule([moved]))
