"""One thread's walk over stretches, and the valid schedule that lies in what it has at any moment."""

import numpy as np

from ttcsched.kernels.timeline import Timeline, new_timeline
from ttcsched.model.arrays import Array, groups
from ttcsched.repair.aim import unfairness, weights
from ttcsched.repair.stages.annealing import Climate
from ttcsched.repair.stages.stretches.board import (
    END,
    LEAST,
    MOST_CLEARED,
    MOST_OFFERS,
    MOST_TAKEN,
    MOST_TOUCHED,
    SPAN,
    START,
    STEPS,
    Board,
    Walker,
)
from ttcsched.repair.stages.stretches.moves import walk
from ttcsched.repair.stages.stretches.sequence import new_table
from ttcsched.repair.stages.stretches.worth import best_run, home_bonus
from ttcsched.runtime.arguments import Ints2
from ttcsched.runtime.chance import new_seed
from ttcsched.runtime.jit import helper, kernel


class StretchWalk:
    """It starts from a joint placement, and finds joint placements."""

    def __init__(self, board: Board, lane_count: int, placement: Array, random: np.random.Generator) -> None:
        self._board, self._aim, self._table = board._replace(weight=board.weight.copy()), board.aim, new_table()
        self._full, self._priced = board.weight, board.weight * board.rate
        self._timeline = timeline = new_timeline(board.spans, lane_count, placement)
        chain = np.zeros((len(timeline.length), board.chains.most.max() + 2), np.int64)
        contacts = np.sort(placement[placement[:, SPAN] >= board.first_candidate, SPAN])
        for request, members in groups(board.spans.request[contacts]):
            chain[request, : len(members)] = contacts[members] - board.first_candidate
        self._walker = Walker(
            seed=new_seed(random),
            counts=np.zeros(STEPS + 1, np.int64),
            total_s=timeline.total_s.copy(),
            length=timeline.length.copy(),
            chain=chain,
            touched=np.zeros(MOST_TOUCHED, np.int64),
            old_worth=np.zeros(MOST_TOUCHED),
            old_chain=np.zeros((MOST_TOUCHED, chain.shape[1]), np.int64),
            trial=np.zeros(chain.shape[1], np.int64),
            cleared=np.zeros((MOST_CLEARED, END + 1), np.int64),
            offers=np.zeros((MOST_OFFERS, LEAST + 1), np.int64),
            offer_worth=np.zeros(MOST_OFFERS),
            taken=np.zeros((MOST_TAKEN, LEAST + 1), np.int64),
        )
        self._parts = np.empty((int(board.spans.most_parts.sum()), END + 1), np.int64)
        self._best, self.best_score = placement, -np.inf
        self._look()

    def cap_worth(self, most_surplus: float) -> None:
        if not self._aim.fairness:
            weight = np.minimum(self._full, self._priced + most_surplus)
            self._board = self._board._replace(weight=weight, rate=self._priced / np.maximum(weight, 1e-9))

    def advance(self, climate: Climate) -> None:
        walk(self._board, self._timeline, self._walker, self._table, climate)
        self._look()

    def best(self) -> Array:
        return self._best

    def _look(self) -> None:
        count, score = _usable(self._board, self._timeline, self._walker, self._parts)
        parts = self._parts[:count]
        if self._aim.fairness:
            mission = self._aim.mission[self._board.spans.request[parts[:, SPAN]]]
            served_s = self._aim.locked_s + np.bincount(
                mission, parts[:, END] - parts[:, START], len(self._aim.locked_s)
            )
            score -= unfairness(self._aim, served_s)
            self._board.weight[:] += 0.2 * (weights(self._aim, served_s) - self._board.weight)
        if score > self.best_score:
            self._best, self.best_score = parts.copy(), score


@helper
def _trim(board: Board, parts: Array, surplus_s: int, least_s: int) -> None:
    """Cut the seconds that gain least, and last of all those of a part that is at home."""
    while surplus_s:
        least, cut = np.inf, 0
        for k in range(len(parts)):
            worth = board.spans.rate[parts[k, SPAN]] + 1e15 * home_bonus(board, parts[k])
            if parts[k, END] - parts[k, START] > least_s and worth < least:
                least, cut = worth, k
        cut_s = min(surplus_s, parts[cut, END] - parts[cut, START] - least_s)
        parts[cut, END], surplus_s = parts[cut, END] - cut_s, surplus_s - cut_s


@kernel
def _usable(board: Board, timeline: Timeline, walker: Walker, found: Ints2) -> tuple[int, float]:
    """Write out the parts without what their requests cannot use. Returns their number and their worth."""
    spans, count, score = board.spans, 0, 0.0
    for request in range(len(timeline.length)):
        if not spans.wanted_s[request] and request < len(board.chains.most):
            worth, first, last = best_run(board, request, walker.chain[request], walker.length[request], 0.0)
            for k in range(first, last):
                found[count, SPAN] = span = board.first_candidate + walker.chain[request, k]
                found[count, START], found[count, END], count = spans.start[span], spans.end[span], count + 1
            score += worth
        elif timeline.total_s[request] >= spans.least_total_s[request]:
            parts, count = found[count : count + timeline.length[request]], count + timeline.length[request]
            surplus_s = max(timeline.total_s[request] - spans.wanted_s[request], 0)
            for k in range(len(parts)):
                for column in (SPAN, START, END):
                    parts[k, column] = timeline.parts[request, k, column]
            _trim(board, parts, surplus_s, spans.least_part_s[request])
            for k in range(len(parts)):
                span, length_s = parts[k, SPAN], parts[k, END] - parts[k, START]
                score += spans.rate[span] * length_s - spans.fee[span] + home_bonus(board, parts[k])
    return count, score
