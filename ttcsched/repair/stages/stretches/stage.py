"""The stage itself: its numbers, and the board that its walks share."""

from dataclasses import dataclass

import numpy as np

from ttcsched.construct.priced import serve_by_gain
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.repair.part import Part
from ttcsched.repair.stages.annealing import Cooling, anneal
from ttcsched.repair.stages.stretches.board import SPAN, Board, StretchHabits, by_period, joint_placement, joint_spans
from ttcsched.repair.stages.stretches.walk import StretchWalk
from ttcsched.runtime.budget import Budget


@dataclass(frozen=True)
class Stretches:
    name: str = "stretches"
    explore: tuple[Cooling, ...] = (Cooling(0.25, 0.02, 0.99, 0.85), Cooling(0.6, 0.05, 0.97, 0.75))
    """Their shaping is the salvage. The first suits full antennas. The second suits problems in which satellites or
    chains are what binds, where a change must pass through a loss. The workers take one each.
    """
    harden: Cooling = Cooling(0.025, 0.003, 0.8, 0.3)
    """Makes the worth true, so that what no request can use goes to one that can."""
    explore_share: float = 0.88
    most_surplus: float = 2.0
    """While exploring, a second is worth at most this many typical ones above its price. An earlier level's full
    weight would leave the walk no room to move.
    """
    favoured_share: float = 0.003
    """A candidate of which the smoothed relaxation takes this much is always offered."""
    habits: StretchHabits = StretchHabits()

    def share(self, part: Part) -> float:
        return part.share_beside(self.name, "anneal") if part.elastic else 0

    def run(self, part: Part, budget: Budget) -> None:
        with part.trial(self.name):
            self._anneal(part, budget)

    def _anneal(self, part: Part, budget: Budget) -> None:
        assert part.tracking
        board, run = self._board(part), part.run
        typical = part.tracking.typical_part_s * part.tracking.typical_rate
        if not len(board.periods.listed):
            return
        start = joint_placement(part.candidates, part.tracking, part.selection, part.placement)
        starts = [start, self._priced(part) if part.candidates.goal.settled and not part.is_plain else start]
        walks = [StretchWalk(board, part.tracking.lane_count, starts[w % 2], run.random) for w in range(run.team.size)]
        turn = part.failures[self.name] % len(self.explore)  # A lone worker tries the next after a failure.
        explore = self.explore[turn:] + self.explore[:turn], self.explore_share, self.most_surplus
        for coolings, share, most_surplus in (explore, ((self.harden,), 1, np.inf)):
            for walk in walks:
                walk.cap_worth(most_surplus * part.tracking.typical_rate)
            for found in anneal(
                walks, coolings, typical, 2e3 * len(board.periods.listed), budget.share(share), run.team
            ):
                counted = found[:, SPAN] >= board.first_candidate
                part.offer(found[counted, SPAN] - board.first_candidate, found[~counted])
                if part.finished:
                    return

    def _priced(self, part: Part) -> Array:
        """A fresh start by gain less price. Among settled levels, a walk moves too stiffly to get there by itself."""
        assert part.elastic
        state, density, tracking = (
            State(part.candidates, part.selection),
            part.elastic.levels.density,
            part.elastic.tracking,
        )
        for request in part.candidates.requests[~part.candidates.chains.required[part.candidates.requests]].tolist():
            state.assign(request, part.selection[:0])
        serve_by_gain(state, part.candidates.gain - part.guide.cost)
        state.elastic.serve(lambda parts: state.elastic.cost(parts, *density) - state.elastic.gain(parts))
        return joint_placement(
            part.candidates, tracking, state.selection(), tracking.placement(state.elastic.contacts())
        )

    def _board(self, part: Part) -> Board:
        assert part.elastic
        candidates, tracking, aim = part.candidates, part.elastic.tracking, part.elastic.aim
        spans, first_candidate = joint_spans(candidates, tracking), len(tracking.spans.start)
        fixed = np.concatenate([(tracking.spans.lanes[:, 2:] >= 0).any(axis=1), candidates.columns.locked])
        offered = np.concatenate([np.arange(first_candidate), first_candidate + part.promising()])
        offered = offered[~fixed[offered]]
        periods = by_period(spans, offered, tracking.antenna_count, int(tracking.typical_part_s) + 1)
        favoured = np.concatenate([part.elastic.levels.parts.lately_used(), part.guide.share > self.favoured_share])
        return Board(
            chance=np.where(favoured, 1, self.habits.outsider),
            spans=spans,
            first_candidate=first_candidate,
            fixed=fixed,
            chains=candidates.chains,
            gain=candidates.gain,
            spare=np.minimum(part.guide.cost, 0.98 * np.maximum(candidates.gain, 0)),
            weight=tracking.weight,
            rate=np.maximum(1 - part.elastic.levels.second_prices / np.maximum(tracking.weight, 1), 0),
            toll=np.pad(tracking.weight[tracking.spans.request] - tracking.spans.rate, (0, len(candidates))),
            in_touch_s=candidates.goal.in_touch_s,
            aim=aim,
            periods=periods,
            habits=self.habits,
        )
