"""One thread's walk over chains, by ruin and recreate (Schrimpf, Schneider, Stamm-Wilbrandt and Dueck, 2000).

A move picks a candidate, takes out its request and every request in its way, and gives each a best chain again.
Of a long chain it takes out only the segment around the candidate, and keeps the rest.
Acceptance counts part of the price of the capacity used, so that the search drifts toward schedules that leave
useful room.
"""

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.fitting import fitting_chain
from ttcsched.kernels.chains.local import fill_local
from ttcsched.kernels.chains.paced import chain_bonus
from ttcsched.kernels.chains.programme import NEVER, NO_CHAIN, Chains, Scratch, new_scratch, set_rate
from ttcsched.kernels.holds import Overlaps
from ttcsched.kernels.occupancy import (
    Occupancy,
    is_free,
    new_occupancy,
    selection_of,
    splice,
)
from ttcsched.model.arrays import Array
from ttcsched.repair.moves.chains.data import AT, BEST, NEW, NOW, OLD, ChainData, Walker, new_walker
from ttcsched.repair.stages.anneal import Epoch
from ttcsched.runtime.chance import below, shuffle, uniform
from ttcsched.runtime.jit import helper, hot_kernel, inlined

_CHARGED = 0.7
"""The share of its price that a candidate pays when chains are rebuilt. At full price, too many look worthless."""
_INSISTENCE = 0.9
"""The extra share of its gain that the picked candidate gets, so that it is nearly always tried."""
_SKIP_SERVED = 0.7
"""The chance of passing over a request that has all that it asks."""


class ChainWalk:
    """One thread's walk from a selection."""

    def __init__(self, candidates: Candidates, data: ChainData, selection: Array, random: np.random.Generator) -> None:
        self._candidates, self._data = candidates, data
        self._taken, self._work = new_occupancy(candidates, selection), new_scratch(candidates.chains)
        self._walker = new_walker(candidates, selection, self._taken, random)

    @property
    def best_score(self) -> float:
        return float(self._walker.values[BEST])

    def advance(self, epoch: Epoch) -> None:
        candidates = self._candidates
        _walk(candidates.chains, candidates.overlaps, self._data, self._taken, self._work, self._walker, epoch)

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
def _list_ruined(chains: Chains, overlaps: Overlaps, data: ChainData, taken: Occupancy, walker: Walker, c: int) -> int:
    """The candidate's request, and then those in its way, in random order."""
    request = data.request[c]
    walker.ruined[0], count = request, 1
    for nth in range(overlaps.place.shape[1]):
        place = overlaps.place[c, nth]
        for at in range(overlaps.nearby[place, 0], overlaps.nearby[place, 1]):
            if walker.chosen[at] and overlaps.end[at] > overlaps.start[place]:
                count = _include(walker.ruined, count, data.request[overlaps.order[at]])
    other = data.sibling[request]
    while other != request:
        for k in range(taken.length[other]):
            if (
                chains.start[taken.chain[other, k]] < chains.end[c]
                and chains.start[c] < chains.end[taken.chain[other, k]]
            ):
                count = _include(walker.ruined, count, other)
        other = data.sibling[other]
    shuffle(walker.seed, walker.ruined[1:], count - 1)
    return count


@helper
def _ruin(chains: Chains, data: ChainData, taken: Occupancy, walker: Walker, j: int, time: int) -> None:
    """Take out a ruined request's chain, or of a long one a few contacts around this time."""
    request, segment = walker.ruined[j], walker.segments[j]
    at, count = 0, taken.length[request]
    if data.long[request]:
        while at < count and chains.start[taken.chain[request, at]] < time:
            at += 1
        first = max(at - 1 - below(walker.seed, 2), 0)
        at, count = first, min(at + 1 + below(walker.seed, 2), count) - first
    for k in range(count):
        walker.old_chain[j, k] = taken.chain[request, at + k]
    segment[AT], segment[OLD], segment[NEW] = at, count, 0
    splice(chains, taken, request, at, count, walker.old_chain[j], 0)


@helper
def _recreate(
    chains: Chains, data: ChainData, taken: Occupancy, work: Scratch, walker: Walker, j: int, picked: int
) -> int:
    """Fill what `_ruin` took out. Returns the steps that it took, or minus them if no chain keeps the rules."""
    request, segment = walker.ruined[j], walker.segments[j]
    base, count, long = chains.first[request], chains.first[request + 1] - chains.first[request], data.long[request]
    if long:
        base = fill_local(
            chains, taken, request, segment[AT], walker.old_chain[j, 0] if segment[OLD] else picked, walker.local
        )
        count = walker.local.first[1]
    set_rate(work, data.rates[request])
    old, reach_s = 0, data.reach_s[request]
    for c in range(base, base + count):
        work.gain[c - base], near = NEVER, abs(chains.start[c] - chains.start[picked]) <= reach_s
        if not near:  # Out of reach, only the old contacts can be chosen.
            while old < segment[OLD] - 1 and walker.old_chain[j, old] < c:
                old += 1
        if (near or (segment[OLD] > 0 and walker.old_chain[j, old] == c)) and is_free(chains.row_range, taken.full, c):
            profit = max(data.gain[c] - _CHARGED * data.cost[c], -abs(data.gain[c]))
            work.gain[c - base] = profit + data.noise * uniform(walker.seed) if near else data.gain[c]
    if base <= picked < base + count:
        work.gain[picked - base] += _INSISTENCE * data.gain[picked]
    length = fitting_chain(walker.local if long else chains, taken.room, 0 if long else request, work)
    steps = (6 if long else 3) * count + 400
    if length == NO_CHAIN:
        return -int(steps)
    for k in range(length if long else 0):
        work.chain[k] += base
    splice(chains, taken, request, segment[AT], 0, work.chain, length)
    segment[NEW], total = length, taken.length[request]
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
def _tally(chains: Chains, data: ChainData, request: int, chain: Array, length: int) -> tuple[float, float]:
    """What some contacts gain and cost."""
    gained, paid = chain_bonus(chains, request, data.rates[request], chain, length), 0.0
    for k in range(length):
        gained, paid = gained + data.gain[chain[k]], paid + data.cost[chain[k]]
    return gained, paid


@hot_kernel
def _walk(
    chains: Chains, overlaps: Overlaps, data: ChainData, taken: Occupancy, work: Scratch, walker: Walker, epoch: Epoch
) -> None:
    temperature, price_weight, steps, _ = epoch
    seed, ruined = walker.seed, walker.ruined
    while steps > 0:
        steps -= 10
        c = data.picks[below(seed, len(data.picks))]
        is_served = taken.length[data.request[c]] == chains.most[data.request[c]]
        if walker.chosen[overlaps.place[c, 0]] or (is_served and uniform(seed) < _SKIP_SERVED):
            continue
        count, gained, paid = _list_ruined(chains, overlaps, data, taken, walker, c), 0.0, 0.0
        for j in range(count):
            _ruin(chains, data, taken, walker, j, chains.start[c])
            lost, freed = _tally(chains, data, ruined[j], walker.old_chain[j], walker.segments[j, OLD])
            gained, paid = gained - lost, paid - freed
        for j in range(count):
            effort = _recreate(chains, data, taken, work, walker, j, c)
            steps -= abs(effort)
            if effort < 0:
                gained = NEVER
                break
            won, used = _tally(chains, data, ruined[j], work.chain, walker.segments[j, NEW])
            gained, paid = gained + won, paid + used
        if gained - price_weight * paid > temperature * np.log(uniform(seed)):
            _accept(overlaps, taken, walker, count, gained)
            continue
        for j in range(count):
            segment = walker.segments[j]
            splice(chains, taken, ruined[j], segment[AT], segment[NEW], walker.old_chain[j], segment[OLD])


@helper
def _accept(overlaps: Overlaps, taken: Occupancy, walker: Walker, count: int, gained: float) -> None:
    for j in range(count):
        at, old, new = walker.segments[j, AT], walker.segments[j, OLD], walker.segments[j, NEW]
        for nth in range(overlaps.place.shape[1]):
            for k in range(old):
                walker.chosen[overlaps.place[walker.old_chain[j, k], nth]] = False
            for k in range(at, at + new):
                walker.chosen[overlaps.place[taken.chain[walker.ruined[j], k], nth]] = True
    walker.values[NOW] += gained
    if walker.values[NOW] > walker.values[BEST]:
        walker.values[BEST] = walker.values[NOW]
        for request in range(len(taken.length)):
            walker.best_length[request] = taken.length[request]
            for k in range(taken.length[request]):
                walker.best_chain[request, k] = taken.chain[request, k]
