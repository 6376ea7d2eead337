"""The annealer, which is simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over the moves of any operator.

It alone knows what an operator cannot keep. It holds those requests still, puts the prices of money, data and limits
into the gains, and cuts what is found down to the budget and the limits.
"""

import math

import numpy as np

from ttcsched.bound.dual import Guide
from ttcsched.construct.spending import affordable
from ttcsched.kernels.instance import INVALID, Instance, Solution
from ttcsched.kernels.money import money_of
from ttcsched.model.rules import Rule
from ttcsched.repair.component import Component
from ttcsched.repair.operators.operator import PRICED, Cooling, Epoch, Operator, Subproblem, Walks, subproblem_of
from ttcsched.repair.stages.stage import Stage
from ttcsched.runtime.timer import Timer

_MOST_EPOCH_STEPS = 4e6
"""An epoch takes about 20 ms at most, so that a limit or Ctrl-C stops it in time."""
_MEETING_STEPS = 4e4
"""After each epoch the workers meet, which costs this much."""
_SUBMIT_STEPS_PER_CONTACT = 500
"""Checking a solution takes time too, so a better one waits for this many steps for each of its contacts."""
_BUDGET_TRIALS = 4
"""An operator that knows the budget or a limit only by its price makes this many coolings, to find its multiplier."""
_FIRST_FACTOR = 1.15
"""Between two coolings that multiplier rises or falls by this factor."""
_DAMPING = 0.7
"""At each turn, the factor is raised to this power."""
_LEAST_CHANGE = 0.01
"""It shrinks no further once it is this close to 1."""
_MOST_MULTIPLIER = 100
"""The multiplier stays within this factor of 1."""
_SHARE_ON_RENTED = 0.02
"""The relaxation may favour antennas that are not rented. Where there are any, every candidate gets this much more."""


class Anneal(Stage):
    """Each run cools new walks from the incumbent, as often as its operator asks."""

    def __init__(self, component: Component, operator: Operator) -> None:
        super().__init__(component)
        self._operator = operator
        self._priced_rules = PRICED & ~operator.keeps
        self._multiplier = 1.0
        """Walks pay this many times the relaxation's prices of the budget and the limits."""
        self._factor = _FIRST_FACTOR

    def run(self, timer: Timer) -> None:
        component = self.component
        coolings = self._operator.coolings(component.instance, timer.steps_left)
        if component.instance.problem.has(self._priced_rules & (Rule.BUDGET | Rule.LIMITS)):
            coolings = max(coolings, _BUDGET_TRIALS)
        for left in range(coolings, 0, -1):
            if component.finished or not timer.left:
                return
            self.cool_from(component.incumbent, timer.share(1 / left))

    def cool_from(self, start: Solution, timer: Timer) -> None:
        """Make one cooling from any solution, and submit what it finds."""
        subproblem = self.subproblem(start)
        walks = self._operator.start(subproblem)
        if walks:
            self._settle(cool(self.component, subproblem, walks, self._operator.cooling, timer))

    def subproblem(self, start: Solution) -> Subproblem:
        """Return what the operator's next walks work on. They rent no antenna that their start does not."""
        component = self.component
        instance, guide = self._as_walks_see_it()
        moving = self._operator.moving(instance, component.run.random)
        closed = instance.unrented(start)
        if closed.any():
            guide = guide._replace(share=guide.share + _SHARE_ON_RENTED)
        _, lift = instance.fixing(np.setdiff1d(instance.requests, moving), start, closed)
        return subproblem_of(lift, start, guide, component.soft, component.run)

    def _as_walks_see_it(self) -> tuple[Instance, Guide]:
        """Return the instance with heavy floors, and with gains less the prices of what the operator does not keep."""
        component = self.component
        prices = component.prices
        instance = component.floors.for_walks()
        # An earlier level's demand pays for its seconds all that it gains by the heavier weight.
        heavier = instance.intervals.second_gain - component.instance.intervals.second_gain
        guide = prices.guide._replace(second=prices.guide.second + heavier)
        if not instance.problem.has(self._priced_rules):
            return instance, guide
        side = prices.relaxation.side
        side_prices = prices.relaxation.split(prices.values).side
        if instance.problem.has(self._priced_rules & ~Rule.LIMITS):
            cost = guide.cost - side.charges(side_prices).contact + side.charges_for_time(side_prices).contact
            instance = instance.repriced(side.charges_for_money(side_prices, self._multiplier))
            guide = guide._replace(cost=cost)
        if instance.problem.has(self._priced_rules & Rule.LIMITS):
            instance = instance.repriced(side.charges_for_limits(side_prices, self._multiplier))
            guide = guide._replace(cost=guide.cost - side.charges_for_limits(side_prices).contact)
        return instance, guide

    def _settle(self, found: Solution) -> None:
        """Cut a cooling's best down to the budget and the limits. The next pays more for them, or less if they held."""
        instance = self.component.instance
        if not instance.problem.has(PRICED):
            return
        if instance.value(found) == INVALID:
            kept = affordable(instance.problem, instance.contacts(found))
            if kept is not None:
                self.component.submit_contacts(kept)
        money = money_of(instance.problem)
        is_too_dear = money.bill(instance.items(found)) > money.budget or not instance.keeps_limits(found)
        if is_too_dear != (self._factor > 1):
            can_shrink = abs(math.log(self._factor)) > _LEAST_CHANGE
            self._factor **= -_DAMPING if can_shrink else -1
        self._multiplier = min(max(self._multiplier * self._factor, 1 / _MOST_MULTIPLIER), _MOST_MULTIPLIER)


def cool(component: Component, subproblem: Subproblem, walks: Walks, cooling: Cooling, timer: Timer) -> Solution:
    """Run the walks through one cooling, and submit what they find.

    Return their best, as a solution of the component.
    """
    timer = timer.share()  # Setting the walks up is no part of the cooling's progress.
    steps = float(min(walks.epoch_steps, _MOST_EPOCH_STEPS))
    submit_steps = _SUBMIT_STEPS_PER_CONTACT * sum(map(len, component.incumbent))
    waited_steps = 0.0
    leader = walks.each[0]
    submitted_score = leader.best_score
    while timer.left and not component.finished:
        progress = timer.progress
        temperature, price_weight = cooling.at(progress)
        epoch = Epoch(walks.typical_gain * temperature, price_weight, steps, progress)
        component.run.team.run(lambda worker, epoch: walks.each[worker].advance(epoch), epoch)
        timer.charge(steps + _MEETING_STEPS)
        waited_steps += steps
        leader = max(walks.each, key=lambda walk: walk.best_score)
        if leader.best_score > submitted_score and waited_steps >= submit_steps:
            component.submit(subproblem.lift.up(leader.best()))
            submitted_score = leader.best_score
            waited_steps = 0.0
    best = subproblem.lift.up(leader.best())
    component.submit(best)
    return best
