"""The stage `bound`: first prices from the smoothed relaxation, then better ones by subgradient steps."""

from dataclasses import dataclass, replace

import numpy as np

from ttcsched.bound.descent import Pace, descend
from ttcsched.bound.parts import Density
from ttcsched.bound.relaxation import Relaxation
from ttcsched.bound.smoothing import COLD, HOT, WARM, Guide, Smoothing
from ttcsched.checking.certificate import LanePrices, Proof
from ttcsched.model.scenario import Scenario
from ttcsched.repair.part import Part
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

_SMOOTH_ENOUGH = 40
"""Cold iterations after which the guide and the first prices need not be found again."""


@dataclass(frozen=True)
class Smooth:
    name: str = "bound"
    round_share: float = 0.2
    most_share: float = 0.4
    wanted_iterations: int = 45
    """It takes more of a round to get this many. With fewer, the prices are of little use."""
    warm_share: float = 0.45
    """Spent on warm prices, which guide the search. The rest cools them for the bound."""
    stride: float = 1.6
    """Without elastic requests, longer steps settle sooner."""

    def share(self, part: Part) -> float:
        enough = _SMOOTH_ENOUGH * (3 if part.near else 1)  # A proof needs the whole cooling.
        if not len(part.prices) or part.elastic or part.smoothed >= enough:
            return 0
        needed = 3 * self.wanted_iterations / part.evaluations(part.allowance)
        return float(np.clip(needed, self.round_share, self.most_share))

    def run(self, part: Part, budget: Budget) -> None:
        smoothing = Smoothing(Relaxation(part.chains), part.prices, self.stride)
        smoothing.cool(budget.share(self.warm_share), HOT, WARM, 2 * _SMOOTH_ENOUGH)
        part.guide = smoothing.guide()
        part.smoothed = smoothing.cool(budget.share(1), WARM, COLD, 3 * _SMOOTH_ENOUGH)
        part.offer_prices(part.trimming.lower(smoothing.prices, budget))
        part.pace = None if part.near else part.pace


@dataclass(frozen=True)
class Tighten:
    name: str = "bound"
    near_share: float = 0.2
    rough_share: float = 0.2
    far_share: float = 0.1
    """Near the bound, while the prices are rough, and otherwise. Then the gap is mostly the schedule's."""
    ample_evaluations: float = 4000
    """In a round with room for this many, the steps alone make up for rough prices."""
    first_pace: Pace = Pace(first_step=0.3, last_step=0.001, momentum=0.8)
    finest_step: float = 1e-6
    """Each run takes shorter steps than the last. Below this there is nothing left to gain."""
    fresh_pace: Pace = Pace(first_step=0.03, last_step=0.0002, momentum=0.8)
    fresh_growth: float = 2.0
    """Short runs use up the steps too early, so they begin again once a round is this much longer: far from the bound
    always, and near it with shorter ones, when none are left.
    """

    def share(self, part: Part) -> float:
        if part.elastic or not len(part.prices):
            return 0
        if self._is_spent(part) and not self._has_grown(part):
            return 0
        if part.near:
            return 0 if part.account.cp_sat_leads else self.near_share  # CP-SAT then needs the time for its proof.
        hurried = part.evaluations(part.allowance) < self.ample_evaluations
        return self.rough_share if hurried and part.smoothed < 2 * _SMOOTH_ENOUGH else self.far_share

    def run(self, part: Part, budget: Budget) -> None:
        if part.pace is None or (self._has_grown(part) and not part.near):
            # Long steps undo the trimming, and seldom make up for that. Tolls are not trimmed.
            pace = self.first_pace if part.near or part.chains.tolls.size else self.fresh_pace
        else:
            pace = self.fresh_pace if self._is_spent(part) else part.pace
        before, part.tightened_allowance = part.priced_bound, part.allowance
        enough = part.account.value - part.locked_gain + 0.999
        part.offer_prices(descend(Relaxation(part.chains).oracle(), part.prices, pace, budget, enough))
        first_step, last_step = pace.first_step / 2, pace.last_step / 3
        if before == part.priced_bound:  # The steps were too long to stay near the good prices.
            first_step /= 10
        if before - part.priced_bound < 0.05 * (part.priced_bound % 1) and part.smoothed >= _SMOOTH_ENOUGH:
            last_step /= 10  # At this rate the bound will not reach the next whole gain.
        part.pace = Pace(first_step, last_step, pace.momentum)

    def _has_grown(self, part: Part) -> bool:
        return part.allowance >= self.fresh_growth * part.tightened_allowance

    def _is_spent(self, part: Part) -> bool:
        return part.pace is not None and part.pace.last_step <= self.finest_step


@dataclass(frozen=True)
class Trim:
    """It takes off the noise that the steps leave on the rows."""

    name: str = "bound"

    def share(self, part: Part) -> float:
        return 0 if part.elastic or part.near or not len(part.prices) else 1

    def run(self, part: Part, budget: Budget) -> None:
        if (trimmed := part.trimming.lower(part.prices, budget)) is not part.prices:
            part.offer_prices(trimmed)


@dataclass(frozen=True)
class Refine:
    """In place of the others where there are elastic requests."""

    name: str = "bound"
    round_share: float = 0.2
    most_share: float = 0.4
    wanted_iterations: int = 300
    """It takes more of a round to get this many. With fewer, the gap is mostly the bound's."""
    shown_periods: int = 200
    """How finely a proof tells what antenna time is worth, for the report."""

    def share(self, part: Part) -> float:
        if not part.elastic or part.elastic.levels.done:
            return 0
        needed = self.wanted_iterations * part.elastic.levels.iteration_steps / STEPS_PER_WORK
        return float(np.clip(needed / part.allowance, self.round_share, self.most_share))

    def run(self, part: Part, budget: Budget) -> None:
        assert part.elastic
        (levels := part.elastic.levels).lower(budget)
        relaxation, prices = levels.relaxation, levels.prices
        part.account.prove(self._with_worth(relaxation.prove(prices), levels.density, part.candidates.problem.scenario))
        budget.charge(relaxation.proof_steps)
        if len(part.candidates):
            part.chains.smoothed(relaxation.split(prices)[0], WARM, relaxation.charge(prices))
            part.guide = Guide(relaxation.cost(prices), part.chains.share.copy())

    def _with_worth(self, proof: Proof, density: Density, scenario: Scenario) -> Proof:
        origin, cell_s, prices = density
        edges = np.arange(0, prices.shape[1], joined := prices.shape[1] // self.shown_periods + 1)
        worth = np.rint(np.add.reduceat(prices, edges, axis=1) * proof.scale / joined).astype(np.int64).tolist()
        times = tuple((origin + edges * cell_s).tolist())
        lanes = (
            LanePrices(times, tuple(row), (each.name,)) for each, row in zip(scenario.antennas, worth, strict=True)
        )
        return replace(proof, worth=tuple(lane for lane in lanes if any(lane.prices)))


@dataclass(frozen=True)
class SmoothAgain:
    """Long chains tie in so many ways that longer and colder smoothing does more for them than subgradient steps."""

    name: str = "bound"
    round_share: float = 0.1
    first: float = 0.003
    last: float = 0.0003
    fewest_iterations: int = 300
    """With fewer, it does not get back down to where it began."""
    most_iterations: int = 5000

    def share(self, part: Part) -> float:
        iterations = part.evaluations(self.round_share * part.allowance) / 3
        settled = part.pace is not None and iterations >= self.fewest_iterations
        return self.round_share if settled and part.candidates.long.any() and not part.near and not part.elastic else 0

    def run(self, part: Part, budget: Budget) -> None:
        smoothing = Smoothing(Relaxation(part.chains), part.prices)
        smoothing.cool(budget, self.first, self.last, self.most_iterations)
        part.offer_prices(smoothing.prices)
