"""Ruin and recreate for counted requests, with annealing.

A move picks a candidate, takes out its request and every request in its way, and gives each a best chain again.
Acceptance counts part of the price of the capacity used, so that the search drifts toward schedules that leave
useful room.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ttcsched.bound.smoothing import Guide
from ttcsched.kernels.candidates import Candidates, Lanes
from ttcsched.kernels.chain import NEVER, NO_CHAIN, Chains, Scratch, new_scratch
from ttcsched.kernels.fitting import fitting_chain
from ttcsched.kernels.occupancy import (
    Occupancy,
    assign,
    is_free,
    new_occupancy,
    release,
    selection_of,
)
from ttcsched.model.arrays import (
    Array,
    Flags,
    Floats,
    Ints,
    Ints2,
    Words,
)
from ttcsched.runtime.budget import Budget
from ttcsched.runtime.chance import below, new_seed, shuffle, uniform
from ttcsched.runtime.jit import helper, kernel
from ttcsched.runtime.team import Team

_MOST_RUINED = 16
_SLICE_STEPS = 4e6
_PRICE_WEIGHT, _NOISE = 0.7, 0.1


class Landscape(NamedTuple):
    gain: Floats
    cost: Floats
    request: Ints
    end: Ints
    picks: Ints
    """Candidates, each as often as it should be tried."""
    sibling: Ints
    """The next request of the same satellite, in a ring."""
    noise: float


class Walker(NamedTuple):
    """One thread's search."""

    seed: Words
    chosen: Flags
    """Whether each place on the lanes holds a scheduled contact."""
    ruined: Ints
    old_chain: Ints2
    old_length: Ints
    values: Floats
    """The present value and the best."""
    best_chain: Ints2
    best_length: Ints


class Cooling(NamedTuple):
    """First and last temperature, in typical gains, and first and last share of prices that acceptance counts."""

    hot: float
    cold: float
    shaping_first: float
    shaping_last: float


EXPLORE = Cooling(0.1, 0.02, 0.7, 0.3)
POLISH = Cooling(0.02, 0.005, 0.3, 0.1)


def anneal(
    candidates: Candidates,
    selection: Array,
    guide: Guide,
    cooling: Cooling,
    budget: Budget,
    team: Team,
    random: np.random.Generator,
) -> Iterator[Array]:
    """Search from this selection, and yield each better one that a worker finds."""
    chains, lanes = candidates.chains, candidates.lanes
    typical_gain = candidates.typical_gain
    land = _landscape(candidates, guide, _NOISE * typical_gain, random)
    workers = [(new_occupancy(candidates, selection), new_scratch(chains)) for _ in range(team.size)]
    walkers = [_walker(candidates, selection, taken, random) for taken, _ in workers]
    budget, slice_steps = budget.share(1), min(_SLICE_STEPS, 300.0 * len(candidates))

    def walk(worker: int, climate: tuple[float, float, float]) -> None:
        _walk(chains, lanes, land, *workers[worker], walkers[worker], climate)

    value = candidates.value(selection)
    while budget.left:
        progress = budget.progress
        temperature = typical_gain * cooling.hot * (cooling.cold / cooling.hot) ** progress
        shaping = cooling.shaping_first + (cooling.shaping_last - cooling.shaping_first) * progress
        team.run(walk, (temperature, shaping, slice_steps))
        budget.charge(slice_steps + 4e4)
        best = max(walkers, key=lambda walker: walker.values[1])
        if best.values[1] > value:
            value = best.values[1]
            yield selection_of(workers[0][0]._replace(chain=best.best_chain, length=best.best_length))


def _landscape(candidates: Candidates, guide: Guide, noise: float, random: np.random.Generator) -> Landscape:
    appeal = guide.share**0.7 + 0.02 / np.diff(candidates.first)[candidates.request]
    picks = np.repeat(
        np.arange(len(appeal)),
        (appeal * (8 * len(appeal) / appeal.sum()) + random.random(len(appeal))).astype(int),
    )
    sibling = np.arange(len(candidates.first) - 1)
    if candidates.span.shape[1] > 1:
        for request, others in candidates.siblings.items():
            sibling[request] = next((other for other in others if other > request), others[0] if others else request)
    return Landscape(
        candidates.gain, guide.cost, candidates.request.astype(np.int64), candidates.end, picks, sibling, noise
    )


def _walker(candidates: Candidates, selection: Array, taken: Occupancy, random: np.random.Generator) -> Walker:
    chosen = np.zeros(len(candidates), bool)
    chosen[candidates.lanes.place[selection]] = True
    return Walker(
        seed=new_seed(random),
        chosen=chosen,
        ruined=np.zeros(_MOST_RUINED, np.int64),
        old_chain=np.zeros((_MOST_RUINED, taken.chain.shape[1]), np.int64),
        old_length=np.zeros(_MOST_RUINED, np.int64),
        values=np.full(2, float(candidates.value(selection))),
        best_chain=taken.chain.copy(),
        best_length=taken.length.copy(),
    )


@helper
def _include(ruined: Array, count: int, request: int) -> int:
    for j in range(count):
        if ruined[j] == request:
            return count
    if count < len(ruined):
        ruined[count] = request
        count += 1
    return count


@helper
def _list_ruined(chains: Chains, lanes: Lanes, land: Landscape, taken: Occupancy, walker: Walker, c: int) -> int:
    """The candidate's request, and then those in its way, in random order."""
    request, place = land.request[c], lanes.place[c]
    walker.ruined[0], count = request, 1
    for at in range(lanes.nearby[place, 0], lanes.nearby[place, 1]):
        if walker.chosen[at] and lanes.end[at] > lanes.start[place]:
            count = _include(walker.ruined, count, land.request[lanes.order[at]])
    other = land.sibling[request]
    while other != request:
        for k in range(taken.length[other]):
            if chains.start[taken.chain[other, k]] < land.end[c] and chains.start[c] < land.end[taken.chain[other, k]]:
                count = _include(walker.ruined, count, other)
        other = land.sibling[other]
    shuffle(walker.seed, walker.ruined[1:], count - 1)
    return count


@kernel
def _walk(
    chains: Chains,
    lanes: Lanes,
    land: Landscape,
    taken: Occupancy,
    work: Scratch,
    walker: Walker,
    climate: tuple[float, float, float],
) -> None:
    temperature, shaping, steps = climate
    seed, ruined = walker.seed, walker.ruined
    while steps > 0:
        steps -= 10
        c = land.picks[below(seed, len(land.picks))]
        served = taken.length[land.request[c]] == chains.quota[land.request[c], 0] + chains.quota[land.request[c], 1]
        if walker.chosen[lanes.place[c]] or (served and uniform(seed) < 0.7):
            continue
        count = _list_ruined(chains, lanes, land, taken, walker, c)
        gained = paid = 0.0
        for j in range(count):
            walker.old_length[j] = taken.length[ruined[j]]
            for k in range(walker.old_length[j]):
                walker.old_chain[j, k] = old = taken.chain[ruined[j], k]
                gained, paid = gained - land.gain[old], paid - land.cost[old]
            release(chains, taken, ruined[j])
        for j in range(count):
            base, end = chains.first[ruined[j]], chains.first[ruined[j] + 1]
            for other in range(base, end):
                work.gain[other - base] = NEVER
                if is_free(chains.span, taken.full, other):
                    profit = max(land.gain[other] - _PRICE_WEIGHT * land.cost[other], -land.gain[other])
                    work.gain[other - base] = profit + land.noise * uniform(seed)
            if j == 0:
                work.gain[c - base] += 0.9 * land.gain[c]
            length = fitting_chain(chains, taken.room, ruined[j], work)
            steps -= 3 * (end - base) + 400
            if length == NO_CHAIN:
                gained = NEVER
                break
            assign(chains, taken, ruined[j], work.chain, length)
            for k in range(length):
                gained, paid = gained + land.gain[work.chain[k]], paid + land.cost[work.chain[k]]
        if gained - shaping * paid > temperature * np.log(uniform(seed)):
            _accept(lanes, taken, walker, count, gained)
            continue
        for j in range(count):
            release(chains, taken, ruined[j])
            assign(chains, taken, ruined[j], walker.old_chain[j], walker.old_length[j])


@helper
def _accept(lanes: Lanes, taken: Occupancy, walker: Walker, count: int, gained: float) -> None:
    for j in range(count):
        for k in range(walker.old_length[j]):
            walker.chosen[lanes.place[walker.old_chain[j, k]]] = False
        for k in range(taken.length[walker.ruined[j]]):
            walker.chosen[lanes.place[taken.chain[walker.ruined[j], k]]] = True
    walker.values[0] += gained
    if walker.values[0] > walker.values[1]:
        walker.values[1] = walker.values[0]
        for request in range(len(taken.length)):
            walker.best_length[request] = taken.length[request]
            for k in range(taken.length[request]):
                walker.best_chain[request, k] = taken.chain[request, k]
