"""Ruin and recreate for elastic requests, with annealing, in whole seconds."""

from collections.abc import Iterator, Sequence

import numpy as np

from ttcsched.bound.elastic import Density
from ttcsched.kernels.timeline import (
    Timeline,
    new_timeline,
    placement_of,
)
from ttcsched.kernels.tracking import Spans, Tracking
from ttcsched.model.arrays import Array, groups
from ttcsched.model.schedule import Contact
from ttcsched.repair.stages.annealing import Climate, Cooling, anneal
from ttcsched.repair.stages.part_moves import (
    BEST,
    MOST_TOUCHED,
    NOW,
    STEPS_LEFT,
    Aim,
    Tariff,
    Walker,
    move,
    part_cost,
    undo,
)
from ttcsched.runtime.arguments import Floats
from ttcsched.runtime.budget import Budget
from ttcsched.runtime.chance import below, new_seed, uniform
from ttcsched.runtime.jit import helper, kernel
from ttcsched.runtime.team import Team

_COOLING = Cooling(0.07, 0.008, 0.6, 0.2)


def new_aim(tracking: Tracking, fair: bool, home: Sequence[Contact] = (), bonus: float = 0) -> Aim:
    requests, codes = tracking.problem.requests, dict[str, int]()
    mission = np.array([codes.setdefault(r.mission or r.satellite, len(codes)) for r in requests], np.int64)
    asked_s = np.array([request.duration_s for request in requests], np.float64)
    by_mission = np.array([np.bincount(mission, asked_s), np.bincount(mission, asked_s - tracking.spans.wanted_s)])
    old = _home(tracking, home)
    return Aim(mission, by_mission, float(fair * asked_s.sum() / 2), *old, float(round(bonus * asked_s.mean())))


def _home(tracking: Tracking, contacts: Sequence[Contact]) -> tuple[Array, Array]:
    """Each request's old parts, unless they no longer suit what it asks."""
    spans, placement = tracking.spans, tracking.placement(contacts)
    parts, count = (
        np.zeros((len(spans.wanted_s), spans.most_parts.max() + 1, 3), np.int64),
        np.zeros(len(spans.wanted_s), np.int64),
    )
    for request, members in groups(spans.request[placement[:, 0]]):
        lengths_s = placement[members, 2] - placement[members, 1]
        if (
            len(members) <= spans.most_parts[request]
            and lengths_s.min() >= spans.least_part_s[request]
            and lengths_s.sum() <= spans.wanted_s[request]
        ):
            parts[request, : len(members)], count[request] = placement[members], len(members)
    return parts, count


class PartWalk:
    """One thread's walk from a placement."""

    def __init__(
        self, tracking: Tracking, aim: Aim, tariff: Tariff, placement: Array, random: np.random.Generator
    ) -> None:
        self._given, self._timeline = (tracking.spans, aim, tariff), new_timeline(tracking, placement)
        self._walker = _walker(aim, self._timeline, random)

    @property
    def best_score(self) -> float:
        return float(self._walker.scores[BEST])

    def advance(self, climate: Climate) -> None:
        _walk(*self._given, self._timeline, self._walker, climate)

    def best(self) -> Array:
        return placement_of(self._walker.best_parts, self._walker.best_count)


def anneal_parts(
    tracking: Tracking,
    placement: Array,
    aim: Aim,
    density: Density,
    budget: Budget,
    team: Team,
    random: np.random.Generator,
) -> Iterator[Array]:
    """Search from this placement, and yield each one of a higher score that a worker finds."""
    spans, typical_s = tracking.spans, float(tracking.spans.wanted_s[tracking.requests].mean())
    paid = np.pad(np.cumsum(density.prices, axis=1) * density.cell_s, ((0, 0), (1, 1)), "edge")
    paid[:, 0] = 0
    tariff = Tariff(density.origin, density.cell_s, paid)
    walks = [PartWalk(tracking, aim, tariff, placement, random) for _ in range(team.size)]
    return anneal(walks, _COOLING, typical_s, 2e4 * len(spans.start), budget, team)


def _walker(aim: Aim, timeline: Timeline, random: np.random.Generator) -> Walker:
    served_s = aim.asked_s[1] + np.bincount(aim.mission, timeline.total_s)
    now, home = placement_of(timeline.parts, timeline.length), placement_of(aim.home, aim.home_count)
    score = timeline.total_s.sum() + aim.bonus * len(set(map(tuple, now.tolist())) & set(map(tuple, home.tolist())))
    return Walker(
        seed=new_seed(random),
        touched=np.zeros(MOST_TOUCHED, np.int64),
        size=np.zeros(1, np.int64),
        old_parts=np.zeros((MOST_TOUCHED, *timeline.parts.shape[1:]), np.int64),
        old_count=np.zeros(MOST_TOUCHED, np.int64),
        queue=np.zeros(MOST_TOUCHED, np.int64),
        served_s=served_s,
        scores=np.array([score, score - _unfairness(aim, served_s), 0.0]),
        best_parts=timeline.parts.copy(),
        best_count=timeline.length.copy(),
    )


@kernel
def _unfairness(aim: Aim, served_s: Floats) -> float:
    worst = squares = 0.0
    for mission in range(len(served_s) if aim.fairness else 0):
        unserved = 1 - served_s[mission] / aim.asked_s[0, mission]
        worst, squares = max(worst, unserved), squares + unserved * unserved
    return float(aim.fairness * (worst + np.sqrt(squares / len(served_s))))


@helper
def _tally(
    spans: Spans, aim: Aim, tariff: Tariff, walker: Walker, sign: int, parts: Array, count: int, request: int
) -> tuple[float, float]:
    """Add a request's parts to its mission's hours, or take them off. Returns their worth and their cost."""
    worth = cost = 0.0
    for j in range(count):
        span, start, end = parts[j, 0], parts[j, 1], parts[j, 2]
        worth, cost = worth + end - start, cost + part_cost(spans, tariff, span, start, end)
        walker.served_s[aim.mission[request]] += sign * (end - start)
        for k in range(aim.home_count[request]):
            home = aim.home[request, k]
            worth += aim.bonus * (home[0] == span and home[1] == start and home[2] == end)
    return sign * worth, sign * cost


@helper
def _change(
    spans: Spans, aim: Aim, tariff: Tariff, timeline: Timeline, walker: Walker, sign: int
) -> tuple[float, float]:
    gained = paid = 0.0
    for j in range(walker.size[0]):
        request = walker.touched[j]
        new = _tally(spans, aim, tariff, walker, sign, timeline.parts[request], timeline.length[request], request)
        old = _tally(spans, aim, tariff, walker, -sign, walker.old_parts[j], walker.old_count[j], request)
        gained, paid = gained + new[0] + old[0], paid + new[1] + old[1]
    return gained, paid


@kernel
def _walk(
    spans: Spans,
    aim: Aim,
    tariff: Tariff,
    timeline: Timeline,
    walker: Walker,
    climate: Climate,
) -> None:
    temperature, shaping, walker.scores[STEPS_LEFT] = climate
    unfairness = _unfairness(aim, walker.served_s)
    while walker.scores[STEPS_LEFT] > 0:
        span = below(walker.seed, len(spans.request))
        walker.scores[STEPS_LEFT] -= 5
        if timeline.total_s[spans.request[span]] == spans.wanted_s[spans.request[span]] and uniform(walker.seed) < 0.7:
            continue
        walker.size[0] = 0
        move(spans, aim, tariff, timeline, walker, span)
        walker.scores[STEPS_LEFT] -= 200 * walker.size[0]
        gained, paid = _change(spans, aim, tariff, timeline, walker, 1)
        now_unfair = _unfairness(aim, walker.served_s)
        if gained - shaping * paid - (now_unfair - unfairness) < temperature * np.log(uniform(walker.seed)):
            _change(spans, aim, tariff, timeline, walker, -1)
            undo(spans, timeline, walker)
            continue
        walker.scores[NOW], unfairness = walker.scores[NOW] + gained, now_unfair
        if walker.scores[NOW] - unfairness > walker.scores[BEST]:
            walker.scores[BEST] = walker.scores[NOW] - unfairness
            for request in range(len(timeline.length)):
                walker.best_count[request] = timeline.length[request]
                for k in range(timeline.length[request]):
                    for column in range(3):
                        walker.best_parts[request, k, column] = timeline.parts[request, k, column]
