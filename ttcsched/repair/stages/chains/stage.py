"""The stage itself."""

from dataclasses import dataclass

import numpy as np

from ttcsched.kernels.busy import Busy
from ttcsched.model.arrays import take
from ttcsched.repair.part import Part
from ttcsched.repair.stages.annealing import Cooling, anneal
from ttcsched.repair.stages.chains.landscape import ChainHabits, landscape
from ttcsched.repair.stages.chains.moves import ChainWalk
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget


@dataclass(frozen=True)
class AnnealChains:
    name: str = "anneal"
    far_share: float = 0.7
    near_share: float = 0.5
    """Near the bound, the stages after it can finish the proof."""
    beside_share: float = 0.25
    """Beside elastic requests, which stay as they are. Only paced chains and levels need it there."""
    polish: Cooling = Cooling(0.02, 0.005, 0.3, 0.1)
    """Cool enough to keep what `beliefs` built."""
    explore: Cooling = Cooling(0.1, 0.02, 0.7, 0.3)
    polish_share: float = 0.3
    thorough_steps: float = 1e4
    """With less work than this for each candidate, a warm walk does not find its way back down."""
    habits: ChainHabits = ChainHabits()

    def share(self, part: Part) -> float:
        if part.elastic:
            return self.beside_share * (len(part.candidates) > 0 and not part.is_plain)
        return self.near_share if part.near else self.far_share

    def run(self, part: Part, budget: Budget) -> None:
        core, origin = part.core()
        if part.tracking and part.elastic:
            clear = core.columns.locked | (
                core.clashes(Busy(core.problem, part.tracking.contacts(part.placement))) == 0
            )
            core, origin = core.subset(clear), origin[clear]
        if not len(core):
            return
        guide, run = take(part.guide, origin), part.run
        thorough = budget.left * STEPS_PER_WORK > self.thorough_steps * len(core) or "beliefs" in run.without
        for cooling, share in (
            ((self.polish, self.polish_share), (self.explore, 1)) if thorough else ((self.polish, 1),)
        ):
            start, allowed = np.searchsorted(origin, part.selection), budget.share(share)
            land = landscape(core, guide, self.habits, run.random)
            walks = [ChainWalk(core, land, start, run.random) for _ in range(run.team.size)]
            for selection in anneal(walks, [cooling], core.typical_gain, 300.0 * len(core), allowed, run.team):
                part.offer(origin[selection])
                if part.account.closed:
                    return
