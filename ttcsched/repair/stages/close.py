"""The stage `close`: CP-SAT on all that a better schedule can have, so that its bound holds for the whole part."""

import math
from dataclasses import dataclass

from ttcsched.encoding.size import encoded_size
from ttcsched.model.limits import MAX_ENCODED_CANDIDATES
from ttcsched.repair.part import Part
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget


@dataclass(frozen=True)
class Close:
    name: str = "close"
    near_share: float = 1
    small_share: float = 1
    """Near the bound, and on a small part. A round tries it early only in the first case."""
    most_missing: float = math.inf
    """With a gap of more typical contacts than this, the searches after it are the better bet."""
    hinted: bool = True
    """A hint prunes from the start. Without one, CP-SAT follows the relaxation, and finds more."""
    choices_per_second: float = 3000
    """The size of model that CP-SAT is given for each second that it has. On more, it proves nothing."""

    def share(self, part: Part) -> float:
        if part.elastic:
            return self.small_share * part.fits_cp_sat
        if part.account.bound - part.account.value > self.most_missing * part.candidates.typical_gain:
            return 0
        if part.near:
            return self.near_share
        return self.small_share if len(part.candidates) <= self.choices_per_second else 0

    def run(self, part: Part, budget: Budget) -> None:
        cuts, run = part.cuts(part.account.value + 1), part.run
        size = encoded_size(part.candidates.subset(cuts.keep), part.tracking)
        affordable = math.inf if part.tracking else self.choices_per_second * max(budget.left, 0.1)
        if size > min(affordable, MAX_ENCODED_CANDIDATES):
            return
        from ttcsched.encoding.model import Encoding
        from ttcsched.repair.cp_sat import run_cp_sat

        encoding = Encoding(part.candidates, part.tracking, part.contacts() if self.hinted else None, cuts=cuts)
        outcome = run_cp_sat(encoding, budget, run.team.size, run.seed(), cutting=True)
        budget.charge(outcome.work * STEPS_PER_WORK)
        if outcome.contacts is not None:
            part.offer_contacts(outcome.contacts)
        part.account.accept_cp_sat(None if part.candidates.is_thinned else outcome.bound)
