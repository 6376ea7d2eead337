"""The stage itself: its numbers, and the legs of its cooling."""

from dataclasses import dataclass

import numpy as np

from ttcsched.kernels.timeline import (
    new_timeline,
)
from ttcsched.repair.part import Part
from ttcsched.repair.stages.annealing import Cooling, anneal
from ttcsched.repair.stages.parts.moves import (
    Tariff,
)
from ttcsched.repair.stages.parts.walk import PartWalk
from ttcsched.repair.stages.stretches.board import joint_placement, joint_spans
from ttcsched.runtime.budget import Budget


@dataclass(frozen=True)
class AnnealParts:
    name: str = "anneal"
    cooling: Cooling = Cooling(0.09, 0.008, 0.3, 0.1)
    """In mean wanted totals, since a move takes out whole requests."""

    def share(self, part: Part) -> float:
        return part.share_beside(self.name) if part.elastic else 0

    def run(self, part: Part, budget: Budget) -> None:
        with part.trial(self.name):
            self._anneal(part, budget)

    def _anneal(self, part: Part, budget: Budget) -> None:
        tracking, run, selection = part.tracking, part.run, part.selection
        assert tracking and part.elastic
        spans, start = (
            joint_spans(part.candidates, tracking),
            joint_placement(part.candidates, tracking, selection, part.placement),
        )
        origin, cell_s, prices = part.elastic.levels.density
        tariff = Tariff(
            origin,
            cell_s,
            np.pad(np.cumsum(np.pad(prices, ((0, 0), (1, 0))), axis=1) * cell_s, ((0, 0), (0, 1)), "edge"),
            tracking.typical_rate,
        )
        walks = [
            PartWalk(spans, part.elastic.aim, tariff, new_timeline(spans, tracking.lane_count, start), run.random)
            for _ in range(run.team.size)
        ]
        for found in anneal(
            walks,
            [self.cooling],
            float(tracking.spans.wanted_s[tracking.requests].mean()) * tracking.typical_rate,
            2e4 * len(tracking.spans.start),
            budget,
            run.team,
        ):
            part.offer(selection, found[found[:, 0] < len(tracking.spans.start)])
            if part.finished:
                return
