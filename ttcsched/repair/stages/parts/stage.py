"""The stage itself: its numbers, and the legs of its cooling."""

from dataclasses import dataclass

import numpy as np

from ttcsched.kernels.timeline import new_timeline
from ttcsched.kernels.tracking import Tracking
from ttcsched.repair.part import Elastic, Part
from ttcsched.repair.stages.annealing import Cooling, anneal
from ttcsched.repair.stages.parts.balance import BalancingWalk
from ttcsched.repair.stages.parts.shares import divide
from ttcsched.repair.stages.parts.tariff import Tariff
from ttcsched.repair.stages.parts.walk import PartWalk
from ttcsched.repair.stages.stretches.board import joint_placement, joint_spans
from ttcsched.runtime.budget import Budget


@dataclass(frozen=True)
class AnnealParts:
    name: str = "anneal"
    cooling: Cooling = Cooling(0.11, 0.005, 0.38, 0.05, linear=True)
    """In mean wanted totals, since a move takes out whole requests. Linear, since a walk can freeze early."""
    least_totals: float = 8
    """The workers divide the horizon as far as each share has room for this many of those totals."""
    leg_work: float = 0.12
    spans_per_work: float = 1e5
    """They cut it anew after this much work, and after more where there are many spans to cut."""

    def share(self, part: Part) -> float:
        return part.share_beside(self.name) if part.elastic else 0

    def run(self, part: Part, budget: Budget) -> None:
        assert part.elastic
        with part.trial(self.name):
            self._anneal(part, part.elastic, budget)

    def _anneal(self, part: Part, elastic: Elastic, budget: Budget) -> None:
        tracking, run, selection = elastic.tracking, part.run, part.selection
        spans, tariff, own = joint_spans(part.candidates, tracking), _tariff(elastic), len(tracking.spans.start)
        placement = joint_placement(part.candidates, tracking, selection, part.placement)
        # Fairness ties all times together, and an old part may lie in any.
        count = self._share_count(tracking, run.team.size) if run.value_only else 1
        legs = 1 if count == 1 else 1 + int(budget.left / (self.leg_work + len(spans.start) / self.spans_per_work))
        for leg in range(legs):
            shares, fixed = divide(spans, placement, count, run.random)
            walks = [
                PartWalk(
                    s.spans, elastic.aim, tariff, new_timeline(spans, tracking.lane_count, s.placement), run.random
                )
                for s in (shares[worker % count] for worker in range(run.team.size))
            ]
            cooling, allowed = self.cooling.between(leg / legs, (leg + 1) / legs), budget.share(1 / (legs - leg))
            typical = _mean_total_s(tracking) * tracking.typical_rate
            for found in anneal(walks, [cooling], typical, 2e4 * own, allowed, run.team):
                if count == 1:
                    part.offer(selection, found[found[:, 0] < own])
                if part.finished:
                    return
            leaders = [(s, max(walks[n::count], key=lambda walk: walk.best_score)) for n, s in enumerate(shares)]
            best = np.concatenate([fixed, *(share.own(walk.best()) for share, walk in leaders)])
            placement = np.concatenate([fixed, *(share.own(walk.present()) for share, walk in leaders)])
            part.offer(selection, best[best[:, 0] < own])
            if part.finished or not budget.left:
                return

    def _share_count(self, tracking: Tracking, workers: int) -> int:
        horizon_s = tracking.spans.end.max() - tracking.spans.start.min()
        return int(np.clip(horizon_s / (self.least_totals * _mean_total_s(tracking)), 1, workers))


@dataclass(frozen=True)
class Balance:
    """For fairness: it shakes the schedule up, lowers U_max, and wins back hours beneath that.

    Where requests are made of many short parts, `Stretches` evens them out better.
    """

    name: str = "anneal"
    round_share: float = 0.85
    cooling: Cooling = Cooling(0.6, 0.04, 0.6, 0.2, linear=True)
    """Hotter, since the missions' weights make every change larger."""
    polish: Cooling = Cooling(0.09, 0.005, 0.3, 0.05, linear=True)
    """For the short last walk, which wins back hours under the score itself."""
    shaking_share: float = 0.1
    balancing_share: float = 0.8

    def share(self, part: Part) -> float:
        return self.round_share if part.run.fair and part.elastic and part.elastic.has_long_parts else 0

    def run(self, part: Part, budget: Budget) -> None:
        assert part.elastic
        tracking, aim, run, tariff = part.elastic.tracking, part.elastic.aim, part.run, _tariff(part.elastic)
        spans, typical = tracking.spans, _mean_total_s(tracking) * tracking.typical_rate
        placements = [part.placement] * run.team.size
        for kind, cooling, share, onward in (
            (BalancingWalk, self.cooling.between(0, 0), self.shaking_share, PartWalk.present),
            (BalancingWalk, self.cooling, self.balancing_share, PartWalk.best),
            (PartWalk, self.polish, 1, PartWalk.best),
        ):
            timelines = (new_timeline(spans, tracking.lane_count, each) for each in placements)
            walks = [kind(spans, aim, tariff, timeline, run.random) for timeline in timelines]
            for found in anneal(walks, [cooling], typical, 2e4 * len(spans.start), budget.share(share), run.team):
                part.offer(part.selection, found)
            placements = [onward(walk) for walk in walks]


def _mean_total_s(tracking: Tracking) -> float:
    return float(tracking.spans.wanted_s[tracking.requests].mean())


def _tariff(elastic: Elastic) -> Tariff:
    origin, cell_s, prices = elastic.levels.density
    paid = np.pad(np.cumsum(np.pad(prices, ((0, 0), (1, 0))), axis=1) * cell_s, ((0, 0), (0, 1)), "edge")
    return Tariff(origin, cell_s, paid, elastic.tracking.typical_rate)
