"""The moves of the search for counted requests: ruin and recreate.

A move picks a candidate, takes out its request and every request in its way, and gives each a best chain again.
Of a long chain it takes out only the stretch around the candidate, and keeps the rest.
Acceptance counts part of the price of the capacity used, so that the search drifts toward schedules that leave
useful room.
"""

import numpy as np

from ttcsched.kernels.candidates import Candidates, Lanes
from ttcsched.kernels.chains.fitting import fitting_chain
from ttcsched.kernels.chains.local import fill_local
from ttcsched.kernels.chains.paced import in_touch_s
from ttcsched.kernels.chains.programme import NEVER, NO_CHAIN, Chains, Scratch, new_scratch
from ttcsched.kernels.occupancy import (
    Occupancy,
    is_free,
    new_occupancy,
    selection_of,
    splice,
)
from ttcsched.model.arrays import Array
from ttcsched.repair.stages.annealing import Climate
from ttcsched.repair.stages.chains.landscape import AT, BEST, NEW, NOW, OLD, Landscape, Walker, new_walker
from ttcsched.runtime.chance import below, shuffle, uniform
from ttcsched.runtime.jit import helper, inlined, kernel


class ChainWalk:
    """One thread's walk from a selection."""

    def __init__(self, candidates: Candidates, land: Landscape, selection: Array, random: np.random.Generator) -> None:
        self._candidates, self._land = candidates, land
        self._taken, self._work = new_occupancy(candidates, selection), new_scratch(candidates.chains)
        self._walker = new_walker(candidates, selection, self._taken, random)

    @property
    def best_score(self) -> float:
        return float(self._walker.values[BEST])

    def advance(self, climate: Climate) -> None:
        candidates = self._candidates
        _walk(candidates.chains, candidates.lanes, self._land, self._taken, self._work, self._walker, climate)

    def best(self) -> Array:
        return selection_of(self._taken._replace(chain=self._walker.best_chain, length=self._walker.best_length))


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
            if (
                chains.start[taken.chain[other, k]] < chains.end[c]
                and chains.start[c] < chains.end[taken.chain[other, k]]
            ):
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
    stretch[AT], stretch[OLD], stretch[NEW] = at, count, 0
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
            chains, taken, request, stretch[AT], walker.old_chain[j, 0] if stretch[OLD] else picked, walker.local
        )
        count = walker.local.first[1]
    work.rate[0], old, reach_s = land.in_touch_s[request], 0, land.reach_s[request]
    for c in range(base, base + count):
        work.gain[c - base], near = NEVER, abs(chains.start[c] - chains.start[picked]) <= reach_s
        if not near:  # Out of reach, the old contacts alone are on offer.
            while old < stretch[OLD] - 1 and walker.old_chain[j, old] < c:
                old += 1
        if (near or (stretch[OLD] > 0 and walker.old_chain[j, old] == c)) and is_free(chains.span, taken.full, c):
            profit = max(land.gain[c] - habits.price_weight * land.cost[c], -abs(land.gain[c]))
            work.gain[c - base] = profit + habits.noise * uniform(walker.seed) if near else land.gain[c]
    if base <= picked < base + count:
        work.gain[picked - base] += habits.insistence * land.gain[picked]
    length = fitting_chain(walker.local if long else chains, taken.room, 0 if long else request, work)
    steps = (6 if long else 3) * count + 400
    if length == NO_CHAIN:
        return -int(steps)
    for k in range(length if long else 0):
        work.chain[k] += base
    splice(chains, taken, request, stretch[AT], 0, work.chain, length)
    stretch[NEW], total = length, taken.length[request]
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


@inlined
def _tally(chains: Chains, land: Landscape, request: int, chain: Array, length: int) -> tuple[float, float]:
    """What some contacts gain and cost."""
    rate, paid = land.in_touch_s[request], 0.0
    gained = rate * in_touch_s(chains, request, chain, length) if rate else 0.0
    for k in range(length):
        gained, paid = gained + land.gain[chain[k]], paid + land.cost[chain[k]]
    return gained, paid


@kernel
def _walk(
    chains: Chains, lanes: Lanes, land: Landscape, taken: Occupancy, work: Scratch, walker: Walker, climate: Climate
) -> None:
    temperature, shaping, steps = climate
    seed, ruined = walker.seed, walker.ruined
    while steps > 0:
        steps -= 10
        c = land.picks[below(seed, len(land.picks))]
        served = taken.length[land.request[c]] == chains.most[land.request[c]]
        if walker.chosen[lanes.place[c]] or (served and uniform(seed) < land.habits.skip_served):
            continue
        count, gained, paid = _list_ruined(chains, lanes, land, taken, walker, c), 0.0, 0.0
        for j in range(count):
            _ruin(chains, land, taken, walker, j, chains.start[c])
            lost, freed = _tally(chains, land, ruined[j], walker.old_chain[j], walker.stretches[j, OLD])
            gained, paid = gained - lost, paid - freed
        for j in range(count):
            effort = _recreate(chains, land, taken, work, walker, j, c)
            steps -= abs(effort)
            if effort < 0:
                gained = NEVER
                break
            won, used = _tally(chains, land, ruined[j], work.chain, walker.stretches[j, NEW])
            gained, paid = gained + won, paid + used
        if gained - shaping * paid > temperature * np.log(uniform(seed)):
            _accept(lanes, taken, walker, count, gained)
            continue
        for j in range(count):
            stretch = walker.stretches[j]
            splice(chains, taken, ruined[j], stretch[AT], stretch[NEW], walker.old_chain[j], stretch[OLD])


@helper
def _accept(lanes: Lanes, taken: Occupancy, walker: Walker, count: int, gained: float) -> None:
    for j in range(count):
        at, old, new = walker.stretches[j, AT], walker.stretches[j, OLD], walker.stretches[j, NEW]
        for k in range(old):
            walker.chosen[lanes.place[walker.old_chain[j, k]]] = False
        for k in range(at, at + new):
            walker.chosen[lanes.place[taken.chain[walker.ruined[j], k]]] = True
    walker.values[NOW] += gained
    if walker.values[NOW] > walker.values[BEST]:
        walker.values[BEST] = walker.values[NOW]
        for request in range(len(taken.length)):
            walker.best_length[request] = taken.length[request]
            for k in range(taken.length[request]):
                walker.best_chain[request, k] = taken.chain[request, k]
