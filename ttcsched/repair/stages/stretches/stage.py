"""The stage itself: its numbers, and the board that its walks share."""

from dataclasses import dataclass

import numpy as np

from ttcsched.repair.part import Part
from ttcsched.repair.stages.annealing import Cooling, anneal
from ttcsched.repair.stages.stretches.board import Board, StretchHabits, by_period, joint_placement, joint_spans
from ttcsched.repair.stages.stretches.walk import StretchWalk
from ttcsched.runtime.budget import Budget


@dataclass(frozen=True)
class Stretches:
    name: str = "stretches"
    cooling: Cooling = Cooling(0.05, 0.002, 0.9, 0.0)
    habits: StretchHabits = StretchHabits()

    def share(self, part: Part) -> float:
        return 1 if part.elastic else 0

    def run(self, part: Part, budget: Budget) -> None:
        assert part.tracking and part.elastic
        board, run, lanes = self._board(part), part.run, part.tracking.lane_count
        start = joint_placement(part.candidates, part.tracking, part.selection, part.placement)
        walks = [StretchWalk(board, lanes, start, run.random) for _ in range(run.team.size)]
        for found in anneal(
            walks, self.cooling, part.tracking.typical_part_s, 2e3 * len(board.periods.listed), budget, run.team
        ):
            counted = found[:, 0] >= board.first_candidate
            part.offer(found[counted, 0] - board.first_candidate, found[~counted])
            if part.finished:
                return

    def _board(self, part: Part) -> Board:
        assert part.elastic
        candidates, tracking, aim = part.candidates, part.elastic.tracking, part.elastic.aim
        spans, first_candidate = joint_spans(candidates, tracking), len(tracking.spans.start)
        fixed = np.concatenate([(tracking.spans.lanes[:, 2:] >= 0).any(axis=1), candidates.columns.locked])
        offered = np.concatenate([np.arange(first_candidate), first_candidate + part.promising()])
        offered = offered[~fixed[offered]]
        length_s = (spans.end - spans.start)[offered]
        period_s = (
            int(
                np.minimum(
                    length_s, np.where(spans.wanted_s, spans.wanted_s, length_s.max())[spans.request[offered]]
                ).mean()
            )
            + 1
        )
        periods = by_period(spans, offered, tracking.antenna_count, period_s)
        return Board(
            spans=spans,
            first_candidate=first_candidate,
            fixed=fixed,
            chains=candidates.chains,
            gain=candidates.gain,
            spare=np.minimum(part.guide.cost, 0.98 * candidates.gain),
            rate=np.maximum(1 - part.elastic.levels.second_prices, 0),
            weight=np.ones(len(spans.wanted_s)),
            aim=aim,
            periods=periods,
            habits=self.habits,
        )
