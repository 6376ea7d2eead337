"""One thread's walk: which moves it tries, and which it accepts."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.timeline import Timeline, new_timeline, placement_of
from ttcsched.kernels.tracking import Spans
from ttcsched.model.arrays import Array
from ttcsched.repair.moves.parts.journal import BEST, MOST_TOUCHED, NOW, STEPS_LEFT, Walker, drop_unchanged, undo
from ttcsched.repair.moves.parts.price_curve import PriceCurve, part_cost
from ttcsched.repair.moves.parts.reinsert import move
from ttcsched.repair.moves.parts.waiting import new_waiting, next_request
from ttcsched.repair.soft_terms import SoftTerms, spread_of, unfairness
from ttcsched.repair.stages.anneal import Epoch
from ttcsched.runtime.arguments import Floats
from ttcsched.runtime.chance import new_seed, uniform
from ttcsched.runtime.jit import helper, hot_kernel, inlined

BEND = 0.007
"""Within about this much of the target, a mission pays a part of its weight."""


class Pressure(NamedTuple):
    """Stands in for the worst mission's cost. Each pays its ``weight`` for a unit of U above the ``target``."""

    target: float
    weight: Floats


_NO_PRESSURE = Pressure(0.0, np.empty(0))


class Ground(NamedTuple):
    """What all the walks of one cooling share."""

    spans: Spans
    soft: SoftTerms
    curve: PriceCurve
    resource_count: int


class PartWalk:
    """One thread's walk from a joint placement. The counted contacts in it stay where they are."""

    def __init__(self, ground: Ground, placement: Array, random: np.random.Generator) -> None:
        self._ground, self._timeline = ground, new_timeline(ground.spans, ground.resource_count, placement)
        self._walker = _walker(ground.spans, ground.soft, self._timeline, random)

    @property
    def unserved(self) -> Array:
        """Each mission's U."""
        return np.asarray(1 - self._walker.served_s / self._ground.soft.asked_s)

    @property
    def best_score(self) -> float:
        return float(self._walker.scores[BEST])

    def advance(self, epoch: Epoch, pressure: Pressure = _NO_PRESSURE) -> None:
        spans, soft, curve, _ = self._ground
        _walk(spans, soft, curve, self._timeline, self._walker, epoch, pressure)

    def present(self) -> Array:
        return placement_of(self._timeline.parts, self._timeline.length)

    def best(self) -> Array:
        return placement_of(self._walker.best_parts, self._walker.best_count)


def _walker(spans: Spans, soft: SoftTerms, timeline: Timeline, random: np.random.Generator) -> Walker:
    served_s = soft.locked_s + np.bincount(soft.mission, timeline.total_s)
    now, previous = placement_of(timeline.parts, timeline.length), placement_of(soft.previous, soft.previous_count)
    score = (spans.rate[now[:, 0]] * (now[:, 2] - now[:, 1]) - spans.fee[now[:, 0]]).sum()
    score += soft.bonus * len(set(map(tuple, now.tolist())) & set(map(tuple, previous.tolist())))
    return Walker(
        seed=new_seed(random),
        touched=np.zeros(MOST_TOUCHED, np.int64),
        size=np.zeros(1, np.int64),
        old_parts=np.zeros((MOST_TOUCHED, *timeline.parts.shape[1:]), np.int64),
        old_count=np.zeros(MOST_TOUCHED, np.int64),
        queue=np.zeros(MOST_TOUCHED, np.int64),
        waiting=new_waiting(spans),
        served_s=served_s,
        scores=np.array([score, score - unfairness(soft, served_s), 0.0]),
        best_parts=timeline.parts.copy(),
        best_count=timeline.length.copy(),
    )


@inlined
def _tally(
    spans: Spans, soft: SoftTerms, curve: PriceCurve, walker: Walker, sign: int, parts: Array, count: int, request: int
) -> tuple[float, float]:
    """Add a request's parts to its mission's hours, or take them off. Returns their worth and their cost.

    The cost is less for a request that has waited, so that it gets its turn against those that hold its room.
    """
    worth = cost = 0.0
    if count:
        cost -= walker.waiting.waited[request] * spans.wanted_s[request] * max(spans.rate[parts[0, 0]], 0.0)
    for j in range(count):
        span, start, end = parts[j, 0], parts[j, 1], parts[j, 2]
        worth += spans.rate[span] * (end - start) - spans.fee[span]
        cost += part_cost(spans, curve, span, start, end)
        walker.served_s[soft.mission[request]] += sign * (end - start)
        for k in range(soft.previous_count[request]):
            previous = soft.previous[request, k]
            worth += soft.bonus * (previous[0] == span and previous[1] == start and previous[2] == end)
    return sign * worth, sign * cost


@inlined
def _change(
    spans: Spans, soft: SoftTerms, curve: PriceCurve, timeline: Timeline, walker: Walker, sign: int
) -> tuple[float, float]:
    gained = paid = 0.0
    for j in range(walker.size[0]):
        request = walker.touched[j]
        new = _tally(spans, soft, curve, walker, sign, timeline.parts[request], timeline.length[request], request)
        old = _tally(spans, soft, curve, walker, -sign, walker.old_parts[j], walker.old_count[j], request)
        gained, paid = gained + new[0] + old[0], paid + new[1] + old[1]
    return gained, paid


@helper
def _felt_unfairness(soft: SoftTerms, pressure: Pressure, served_s: Array) -> float:
    if not len(pressure.weight):
        return float(unfairness(soft, served_s))
    total = soft.fairness * spread_of(soft, served_s)
    for mission in range(len(served_s)):
        behind = (1 - served_s[mission] / soft.asked_s[mission] - pressure.target) / BEND
        total += pressure.weight[mission] * BEND * (max(behind, 0.0) + np.log1p(np.exp(-abs(behind))))
    return float(total)


@hot_kernel
def _walk(
    spans: Spans,
    soft: SoftTerms,
    curve: PriceCurve,
    timeline: Timeline,
    walker: Walker,
    epoch: Epoch,
    pressure: Pressure,
) -> None:
    temperature, price_weight, walker.scores[STEPS_LEFT], _ = epoch
    unfair = _felt_unfairness(soft, pressure, walker.served_s)
    while walker.scores[STEPS_LEFT] > 0:
        request = next_request(spans, timeline, walker.waiting, walker.seed)
        walker.scores[STEPS_LEFT] -= 5
        mission = soft.mission[request]
        if soft.fairness and uniform(walker.seed) < (walker.served_s[mission] / soft.asked_s[mission]) ** 0.25:
            continue  # The worst served get more of the moves.
        walker.size[0] = 0
        move(spans, soft, curve, timeline, walker, request)
        walker.scores[STEPS_LEFT] -= 200 * walker.size[0]
        drop_unchanged(timeline, walker)
        gained, paid = _change(spans, soft, curve, timeline, walker, 1)
        now_unfair = _felt_unfairness(soft, pressure, walker.served_s)
        if gained - price_weight * paid - (now_unfair - unfair) < temperature * np.log(uniform(walker.seed)):
            if soft.fairness:
                _change(spans, soft, curve, timeline, walker, -1)
            undo(spans, timeline, walker)
            continue
        walker.scores[NOW], unfair = walker.scores[NOW] + gained, now_unfair
        score = walker.scores[NOW] - unfairness(soft, walker.served_s)
        if score > walker.scores[BEST]:
            walker.scores[BEST] = score
            _keep_as_best(timeline, walker)


@helper
def _keep_as_best(timeline: Timeline, walker: Walker) -> None:
    for request in range(len(timeline.length)):
        walker.best_count[request] = timeline.length[request]
        for k in range(timeline.length[request]):
            for column in range(3):
                walker.best_parts[request, k, column] = timeline.parts[request, k, column]
