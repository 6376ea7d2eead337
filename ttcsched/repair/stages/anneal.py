"""The annealer: simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over any kind of ruin-and-recreate move."""

from typing import NamedTuple, Protocol

import numpy as np

from ttcsched.repair.component import Component, Solution
from ttcsched.runtime.budget import Budget

_MOST_EPOCH_STEPS, _MEETING_STEPS = 4e6, 4e4
"""An epoch takes about 20 ms at most, so that a limit or Ctrl-C stops it in time. Then the workers meet."""


class Cooling(NamedTuple):
    """The temperature, in typical gains, and the weight of the prices, at some points of progress from 0 to 1."""

    progress: tuple[float, ...]
    temperature: tuple[float, ...]
    price_weight: tuple[float, ...]

    def at(self, progress: float) -> tuple[float, float]:
        """Between two points, the temperature falls by equal ratios and the weight by equal steps."""
        temperature = np.exp(np.interp(progress, self.progress, np.log(self.temperature)))
        return float(temperature), float(np.interp(progress, self.progress, self.price_weight))


class Epoch(NamedTuple):
    """Some moves at one temperature. A move scores its gain, less ``price_weight`` times the price of its time."""

    temperature: float
    price_weight: float
    steps: float
    progress: float = 0.0


class Moves(Protocol):
    """One kind of move, with a walk for each worker."""

    name: str
    first_weight: float
    cooling: Cooling

    def start(self) -> tuple[float, float] | None:
        """Begin the walks at the incumbent. Gives a typical gain and the steps of an epoch, unless nothing can move."""

    def advance(self, worker: int, epoch: Epoch) -> None: ...

    def meet(self, is_last: bool) -> Solution | None:
        """Called after each epoch. Gives the best solution of the walks, if it is new."""


class Anneal:
    """Each run cools the walks once, from the incumbent."""

    promise = 1.0

    def __init__(self, component: Component, moves: Moves) -> None:
        self._component, self._moves = component, moves
        self.name, self.first_weight = moves.name, moves.first_weight

    def is_ready(self, allowance: float) -> bool:
        return True

    def run(self, budget: Budget) -> None:
        component, moves = self._component, self._moves
        if (started := moves.start()) is None:
            return
        typical_gain, steps = started[0], float(min(started[1], _MOST_EPOCH_STEPS))
        budget, is_last = budget.share(1), not budget.left
        while not (is_last or component.finished):
            temperature, price_weight = moves.cooling.at(budget.progress)
            component.run.team.run(
                moves.advance, Epoch(typical_gain * temperature, price_weight, steps, budget.progress)
            )
            budget.charge(steps + _MEETING_STEPS)
            if found := moves.meet(is_last := not budget.left):
                component.submit(found)
