"""The stage `bound`: first prices from the smoothed relaxation, then better ones by subgradient steps."""

from dataclasses import dataclass

from ttcsched.bound.descent import Pace, descend
from ttcsched.bound.smoothing import COLD, HOT, WARM, Smoothing
from ttcsched.repair.part import Part
from ttcsched.runtime.budget import Budget

_SMOOTH_ENOUGH = 40
"""Cold iterations after which the guide and the first prices need not be found again."""


@dataclass(frozen=True)
class Smooth:
    name: str = "bound"
    round_share: float = 0.2
    warm_share: float = 0.45
    """Spent on warm prices, which guide the search. The rest cools them for the bound."""

    def share(self, part: Part) -> float:
        return self.round_share if len(part.prices) and part.smoothed < _SMOOTH_ENOUGH else 0

    def run(self, part: Part, budget: Budget) -> None:
        smoothing = Smoothing(part.relaxation)
        smoothing.cool(budget.share(self.warm_share), HOT, WARM, 2 * _SMOOTH_ENOUGH)
        part.guide = smoothing.guide()
        part.smoothed = smoothing.cool(budget.share(1), WARM, COLD, 3 * _SMOOTH_ENOUGH)
        part.offer_prices(smoothing.prices)


@dataclass(frozen=True)
class Tighten:
    name: str = "bound"
    near_share: float = 0.2
    """Near the bound, or while the prices are rough. Otherwise the gap is mostly the schedule's."""
    far_share: float = 0.1
    first_pace: Pace = Pace(first_step=0.3, last_step=0.001, momentum=0.8)
    finest_step: float = 1e-6
    """Each run takes shorter steps than the last. Below this there is nothing left to gain."""

    def share(self, part: Part) -> float:
        if not len(part.prices) or (part.pace or self.first_pace).last_step <= self.finest_step:
            return 0
        rough = self.far_share and part.smoothed < 2 * _SMOOTH_ENOUGH
        return self.near_share if part.near or rough else self.far_share

    def run(self, part: Part, budget: Budget) -> None:
        before, pace = part.priced_bound, part.pace or self.first_pace
        part.offer_prices(descend(part.relaxation.oracle, part.prices, pace, budget, part.account.value + 0.999))
        first_step, last_step = pace.first_step / 2, pace.last_step / 3
        if before == part.priced_bound:  # The steps were too long to stay near the good prices.
            first_step /= 10
        if before - part.priced_bound < 0.05 * (part.priced_bound % 1) and part.smoothed >= _SMOOTH_ENOUGH:
            last_step /= 10  # At this rate the bound will not reach the next whole gain.
        part.pace = Pace(first_step, last_step, pace.momentum)
