"""The stage `rent`: which antennas to pay the fee for.

A local search opens, closes and swaps antennas, and judges each set by the relaxation, which takes a millisecond. The
annealer then gets a short cooling on each of the sets that promise most.
"""

from collections.abc import Sequence

import numpy as np

from ttcsched.kernels.coupled.money import money_of
from ttcsched.model.arrays import Array
from ttcsched.repair.component import Component
from ttcsched.repair.stages.anneal import Anneal
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

_LOOKING_SHARE, _COOLINGS, _EVALUATIONS_PER_COOLING = 0.4, 6, 150
"""Of a run, this share goes to judging sets. The rest has at least so many coolings, or more that are each so long."""
_PATIENCE, _KICK = 3, 3
"""After this many tries for each antenna without a gain, the search starts again, so many changes from a good set."""


class Rent:
    name, first_weight, promise = "rent", 2.0, 1.0

    def __init__(self, component: Component, annealers: Sequence[Anneal]) -> None:
        self._component, self._annealers, self._tried = component, annealers, dict[bytes, int]()
        self._money = money_of(component.candidates.problem)
        self._optional = np.flatnonzero(self._money.extra_most[: self._money.antennas])

    def is_ready(self, allowance: float) -> bool:
        has_a_say = self._component.candidates.goal.gains.money or self._money.limit < np.inf
        return bool(len(self._optional) and self._annealers) and bool(has_a_say or self._component.unrented().any())

    def run(self, budget: Budget) -> None:
        promised = self._look(budget.share(_LOOKING_SHARE))
        length = _EVALUATIONS_PER_COOLING * self._component.prices.relaxation.steps(False) / STEPS_PER_WORK
        length = min(length, budget.left / _COOLINGS)
        for key in sorted(promised, key=lambda key: (self._tried.get(key, 0), -promised[key]))[
            : int(budget.left / max(length, 1e-3)) + 1
        ]:
            self._tried[key] = self._tried.get(key, 0) + 1
            for annealer in self._annealers if budget.left and not self._component.finished else ():
                annealer.cool(budget.share(1, length / len(self._annealers)), np.frombuffer(key, bool))

    def _look(self, budget: Budget) -> dict[bytes, float]:
        """The promise of each set of closed antennas that was judged, and has more than the incumbent is worth."""
        component, random, found = self._component, self._component.run.random, dict[bytes, float]()
        closed, best, failures = component.unrented(), -np.inf, 0
        trial = closed
        while budget.left and len(found) < 2 ** min(len(self._optional), 30) and failures < 100 * len(self._optional):
            if (key := trial.tobytes()) not in found:
                found[key] = self._promise(trial)
                budget.charge(component.prices.relaxation.steps(False))
            budget.charge(1e4)
            closed, best, failures = (trial, found[key], 0) if found[key] > best else (closed, best, failures + 1)
            trial = self._changed(closed)
            if failures > _PATIENCE * len(self._optional):
                trial, best = np.frombuffer(max(found, key=found.__getitem__), bool), -np.inf
                for _ in range(random.integers(1, _KICK + 1)):
                    trial = self._changed(trial)
        return {key: promise for key, promise in found.items() if promise > component.value}

    def _changed(self, closed: Array) -> Array:
        """Open one, close one, or both."""
        random, trial = self._component.run.random, closed.copy()
        for is_closed in ([True], [False], [True, False], [True, False])[random.integers(4)]:
            if len(own := self._optional[closed[self._optional] == is_closed]):
                trial[random.choice(own)] = not is_closed
        return trial

    def _promise(self, closed: Array) -> float:
        """The bound at the present prices, for plans that pay the fees of the open antennas and use no other."""
        relaxation, values, money = self._component.prices.relaxation, self._component.prices.values.copy(), self._money
        side, rows = relaxation.side, relaxation.chains.candidates.rows
        is_closed = np.pad(closed[:-1], (0, len(money.extra_most) - money.antennas))
        is_fee = np.arange(len(is_closed)) < money.antennas
        fees = money.extra_cost @ (is_fee & ~is_closed)
        if fees > money.limit:
            return -1e300 * float(fees / money.extra_cost.sum())
        lanes, _, own = relaxation.split(values)
        lanes[: len(rows.resource)][closed[np.minimum(rows.resource, money.antennas)]] = 0
        own[side.rows_of(is_fee)] = 0
        paid = side.extra_profit(own) @ (money.extra_most * (is_fee & ~is_closed))
        own[side.rows_of(is_closed)] = self._forbidding
        rest = np.maximum(side.extra_profit(own), 0) @ (money.extra_most * is_closed)
        return float(relaxation.evaluate(values)[0] - rest + paid)

    @property
    def _forbidding(self) -> float:
        """A price that no contact, and no second, would pay."""
        goal = self._component.candidates.goal
        horizon_s = self._component.candidates.problem.scenario.end - self._component.candidates.problem.scenario.start
        return (
            2
            * float(
                max(goal.usual.max(), self._component.candidates.gain.max(initial=0))
                + goal.in_touch_s.max() * horizon_s
            )
            + 1
        )
