"""The stage `close`: CP-SAT on all that a better schedule can have, so that its bound holds for the whole part."""

from dataclasses import dataclass

import numpy as np

from ttcsched.encoding.model import Encoding
from ttcsched.repair.cp_sat import run_cp_sat
from ttcsched.repair.part import Part
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget


@dataclass(frozen=True)
class Close:
    name: str = "close"
    candidates_per_second: float = 3000
    """The size of model that CP-SAT is given for each second that it has. On more, it proves nothing."""

    def share(self, part: Part) -> float:
        if part.elastic:
            return float(part.fits_cp_sat)
        return 1 if part.near or len(part.candidates) <= self.candidates_per_second else 0

    def run(self, part: Part, budget: Budget) -> None:
        keep, tracking = part.could_improve(), part.tracking
        if not tracking and keep.sum() > self.candidates_per_second * max(budget.left, 0.1):
            return
        rest, run = part.candidates.subset(keep), part.run
        outcome = run_cp_sat(
            Encoding(rest, tracking, part.contacts()), budget, run.team.size, run.seed(), tuned=not tracking
        )
        budget.charge(outcome.work * STEPS_PER_WORK)
        if (contacts := outcome.contacts) is not None:
            part.offer(
                np.flatnonzero(keep)[rest.selection(contacts)], tracking.placement(contacts) if tracking else None
            )
        part.account.accept_cp_sat(outcome.bound)
