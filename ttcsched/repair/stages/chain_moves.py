"""The moves of the search for counted requests: ruin and recreate.

A move picks a candidate, takes out its request and every request in its way, and gives each a best chain again.
Of a long chain it takes out only the stretch around the candidate, and keeps the rest.
Acceptance counts part of the price of the capacity used, so that the search drifts toward schedules that leave
useful room.
"""

from typing import NamedTuple

import numpy as np

from ttcsched.bound.smoothing import Guide
from ttcsched.kernels.candidates import Candidates, Lanes
from ttcsched.kernels.chain import NEVER, NO_CHAIN, Chains, Scratch, new_scratch
from ttcsched.kernels.fitting import fitting_chain
from ttcsched.kernels.local_chain import fill_local, new_local
from ttcsched.kernels.occupancy import (
    Occupancy,
    is_free,
    new_occupancy,
    selection_of,
    splice,
)
from ttcsched.model.arrays import Array
from ttcsched.repair.stages.annealing import Climate
from ttcsched.runtime.arguments import Flags, Floats, Ints, Ints2, Words
from ttcsched.runtime.chance import below, new_seed, shuffle, uniform
from ttcsched.runtime.jit import helper, kernel

_MOST_RUINED = 16
_NOW, _BEST = range(2)
_AT, _OLD, _NEW = range(3)


class ChainHabits(NamedTuple):
    """How a move rebuilds chains."""

    price_weight: float = 0.7
    """The share of its price that a candidate is charged. At the full price, too many look worthless."""
    noise: float = 0.1
    """Added at random to each gain, in typical gains, so that a move does not just restore what it took out."""
    insistence: float = 0.9
    """The extra share of its gain that the picked candidate gets, so that it is nearly always tried."""
    skip_served: float = 0.7
    """The chance of passing over a request that has all that it asks."""


class Landscape(NamedTuple):
    gain: Floats
    cost: Floats
    request: Ints
    end: Ints
    picks: Ints
    """Candidates, each as often as it should be tried."""
    sibling: Ints
    """The next request of the same satellite, in a ring."""
    long: Flags
    habits: ChainHabits
    """With the noise in units of gain."""


class Walker(NamedTuple):
    """One thread's search."""

    seed: Words
    chosen: Flags
    """Whether each place on the lanes holds a scheduled contact."""
    ruined: Ints
    old_chain: Ints2
    stretches: Ints2
    """For each ruined request: where in its chain contacts were taken out, how many, and how many were put in."""
    local: Chains
    values: Floats
    """The present value and the best."""
    best_chain: Ints2
    best_length: Ints


class ChainWalk:
    """One thread's walk from a selection."""

    def __init__(self, candidates: Candidates, land: Landscape, selection: Array, random: np.random.Generator) -> None:
        self._candidates, self._land = candidates, land
        self._taken, self._work = new_occupancy(candidates, selection), new_scratch(candidates.chains)
        self._walker = _walker(candidates, selection, self._taken, random)

    @property
    def best_score(self) -> float:
        return float(self._walker.values[_BEST])

    def advance(self, climate: Climate) -> None:
        candidates = self._candidates
        _walk(candidates.chains, candidates.lanes, self._land, self._taken, self._work, self._walker, climate)

    def best(self) -> Array:
        return selection_of(self._taken._replace(chain=self._walker.best_chain, length=self._walker.best_length))


def landscape(candidates: Candidates, guide: Guide, habits: ChainHabits, random: np.random.Generator) -> Landscape:
    appeal = guide.share**0.7 + 0.02 / np.diff(candidates.first)[candidates.request]
    picks = np.repeat(
        np.arange(len(appeal)),
        (appeal * (8 * len(appeal) / appeal.sum()) + random.random(len(appeal))).astype(int),
    )
    sibling = np.arange(len(candidates.first) - 1)
    if candidates.span.shape[1] > 1:
        for request, others in candidates.siblings.items():
            sibling[request] = next((other for other in others if other > request), others[0] if others else request)
    habits = habits._replace(noise=habits.noise * candidates.typical_gain)
    return Landscape(
        candidates.gain,
        guide.cost,
        candidates.request.astype(np.int64),
        candidates.end,
        picks,
        sibling,
        candidates.long,
        habits,
    )


def _walker(candidates: Candidates, selection: Array, taken: Occupancy, random: np.random.Generator) -> Walker:
    chosen = np.zeros(len(candidates), bool)
    chosen[candidates.lanes.place[selection]] = True
    return Walker(
        seed=new_seed(random),
        chosen=chosen,
        ruined=np.zeros(_MOST_RUINED, np.int64),
        old_chain=np.zeros((_MOST_RUINED, taken.chain.shape[1]), np.int64),
        stretches=np.zeros((_MOST_RUINED, 3), np.int64),
        local=new_local(candidates.chains),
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


@helper
def _ruin(chains: Chains, land: Landscape, taken: Occupancy, walker: Walker, j: int, time: int) -> None:
    """Take out a ruined request's chain, or of a long one a few contacts around this time."""
    request, stretch = walker.ruined[j], walker.stretches[j]
    at, count = 0, taken.length[request]
    if land.long[request]:
        while at < count and chains.start[taken.chain[request, at]] < time:
            at += 1
        first = max(at - 1 - below(walker.seed, 2), 0)
        at, count = first, min(at + 1 + below(walker.seed, 2), count) - first
    for k in range(count):
        walker.old_chain[j, k] = taken.chain[request, at + k]
    stretch[_AT], stretch[_OLD], stretch[_NEW] = at, count, 0
    splice(chains, taken, request, at, count, walker.old_chain[j], 0)


@helper
def _recreate(
    chains: Chains, land: Landscape, taken: Occupancy, work: Scratch, walker: Walker, j: int, picked: int
) -> int:
    """Fill what `_ruin` took out. Returns the steps that it took, or minus them if no chain keeps the rules."""
    request, stretch, habits = walker.ruined[j], walker.stretches[j], land.habits
    base, count, long = chains.first[request], chains.first[request + 1] - chains.first[request], land.long[request]
    if long:
        base = fill_local(
            chains, taken, request, stretch[_AT], walker.old_chain[j, 0] if stretch[_OLD] else picked, walker.local
        )
        count = walker.local.first[1]
    for c in range(base, base + count):
        work.gain[c - base] = NEVER
        if is_free(chains.span, taken.full, c):
            profit = max(land.gain[c] - habits.price_weight * land.cost[c], -land.gain[c])
            work.gain[c - base] = profit + habits.noise * uniform(walker.seed)
    if base <= picked < base + count:
        work.gain[picked - base] += habits.insistence * land.gain[picked]
    length = fitting_chain(walker.local if long else chains, taken.room, 0 if long else request, work)
    steps = (6 if long else 3) * count + 400
    if length == NO_CHAIN:
        return -int(steps)
    for k in range(length if long else 0):
        work.chain[k] += base
    splice(chains, taken, request, stretch[_AT], 0, work.chain, length)
    stretch[_NEW], total = length, taken.length[request]
    crowded = (
        long
        and total - 1 > chains.repeats[request]
        and _repeats(chains, taken.chain[request], total, work) > chains.repeats[request]
    )
    return int(-steps if crowded else steps)


@helper
def _repeats(chains: Chains, chain: Array, length: int, work: Scratch) -> int:
    """How often a chain returns to a station (rule 8)."""
    repeats = 0
    for k in range(length):
        repeats += int(work.visits[chains.station[chain[k]]])
        work.visits[chains.station[chain[k]]] = 1.0
    for k in range(length):
        work.visits[chains.station[chain[k]]] = 0.0
    return repeats


@kernel
def _walk(
    chains: Chains, lanes: Lanes, land: Landscape, taken: Occupancy, work: Scratch, walker: Walker, climate: Climate
) -> None:
    temperature, shaping, steps = climate
    seed, ruined = walker.seed, walker.ruined
    while steps > 0:
        steps -= 10
        c = land.picks[below(seed, len(land.picks))]
        served = taken.length[land.request[c]] == chains.quota[land.request[c], 0] + chains.quota[land.request[c], 1]
        if walker.chosen[lanes.place[c]] or (served and uniform(seed) < land.habits.skip_served):
            continue
        count, gained, paid = _list_ruined(chains, lanes, land, taken, walker, c), 0.0, 0.0
        for j in range(count):
            _ruin(chains, land, taken, walker, j, chains.start[c])
            for old in walker.old_chain[j, : walker.stretches[j, _OLD]]:
                gained, paid = gained - land.gain[old], paid - land.cost[old]
        for j in range(count):
            effort = _recreate(chains, land, taken, work, walker, j, c)
            steps -= abs(effort)
            if effort < 0:
                gained = NEVER
                break
            for new in work.chain[: walker.stretches[j, _NEW]]:
                gained, paid = gained + land.gain[new], paid + land.cost[new]
        if gained - shaping * paid > temperature * np.log(uniform(seed)):
            _accept(lanes, taken, walker, count, gained)
            continue
        for j in range(count):
            stretch = walker.stretches[j]
            splice(chains, taken, ruined[j], stretch[_AT], stretch[_NEW], walker.old_chain[j], stretch[_OLD])


@helper
def _accept(lanes: Lanes, taken: Occupancy, walker: Walker, count: int, gained: float) -> None:
    for j in range(count):
        at, old, new = walker.stretches[j, _AT], walker.stretches[j, _OLD], walker.stretches[j, _NEW]
        for k in range(old):
            walker.chosen[lanes.place[walker.old_chain[j, k]]] = False
        for k in range(at, at + new):
            walker.chosen[lanes.place[taken.chain[walker.ruined[j], k]]] = True
    walker.values[_NOW] += gained
    if walker.values[_NOW] > walker.values[_BEST]:
        walker.values[_BEST] = walker.values[_NOW]
        for request in range(len(taken.length)):
            walker.best_length[request] = taken.length[request]
            for k in range(taken.length[request]):
                walker.best_chain[request, k] = taken.chain[request, k]
