"""The stage `recombine`: CP-SAT on the contacts of a few good schedules, each of which is best somewhere.

What it proves is about those contacts alone, so no bound is ever taken from here.
"""

from dataclasses import dataclass

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.limits import MAX_ENCODED_CANDIDATES
from ttcsched.repair.part import Part
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget


@dataclass(frozen=True)
class Recombine:
    name: str = "recombine"
    round_share: float = 0.7
    fewest_parents: int = 4
    most_parents: int = 6
    """Fewer have little to trade. With more, CP-SAT does not get through its tree, and finds less."""
    most_shortfall: float = 0.4
    """A parent is within this share of the gap of the best schedule. If few are, annealing is the better search."""
    choices_per_second: float = 300
    """The size of model that CP-SAT is given for each second that it has."""

    def share(self, part: Part) -> float:
        return self.round_share if not part.near and len(self._parents(part)) >= self.fewest_parents else 0

    def run(self, part: Part, budget: Budget) -> None:
        origin = np.unique(np.concatenate(self._parents(part)))
        if len(origin) > min(self.choices_per_second * budget.left, MAX_ENCODED_CANDIDATES):
            return
        from ttcsched.encoding.model import Encoding
        from ttcsched.repair.cp_sat import run_cp_sat

        union, part.attempts = part.candidates.subset(origin), []
        # A hint would keep CP-SAT near one parent.
        outcome = run_cp_sat(Encoding(union, form="booleans"), budget, part.run.team.size, part.run.seed())
        budget.charge(outcome.work * STEPS_PER_WORK)
        if outcome.contacts is not None:
            part.offer(origin[union.selection(outcome.contacts)])

    def _parents(self, part: Part) -> list[Array]:
        """The best schedule, and the best other attempts."""
        value, gap = part.candidates.value, part.account.bound - part.account.value
        least = value(part.selection) - self.most_shortfall * gap
        others = [each for each in part.attempts if value(each) >= least and not np.array_equal(each, part.selection)]
        return [part.selection, *sorted(others, key=value, reverse=True)][: self.most_parents]
