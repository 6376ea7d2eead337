"""What one search maximises, as arrays: the gains of one level, with the earlier levels weighted above it."""

import math
from collections.abc import Sequence

import numpy as np

from ttcsched.kernels.chains.arrays import Rates
from ttcsched.kernels.resources import Resources
from ttcsched.model.arrays import Array, groups
from ttcsched.model.gains import FINEST_GRID, Gains, exact_terms, finest_grid
from ttcsched.model.objective import levels
from ttcsched.model.passes import hundredths
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule

_TYPICAL_PEAK_DEG = 45
_TYPICAL_DOWNLINK_S = 300


class Goal:
    """What each request gains, in whole units. Each array has an entry for each request.

    ``weights`` has one for each level up to the goal's own. The earlier levels are ``settled`` if each of their
    requests has all that it could get alone, so that they do not compete.
    """

    def __init__(self, problem: Problem, weights: Sequence[int] | None = None, settled: bool = False) -> None:
        self._problem = problem
        self.settled = settled
        self.gains = Gains(problem, weights)
        self.has_earlier = len(self.gains.weights) > 1
        self.is_spare = self.gains.level.measure == "spare"
        """Whether the goal's own level is that of the spare contacts."""

        self.contact = np.array(self.gains.contact, np.float64)
        """The gain of a contact."""
        self.second = np.array(self.gains.second, np.float64)
        """The gain of a second of contact."""
        self.in_touch_s = np.array(self.gains.in_touch_s, np.float64)
        """The gain of a second in which the satellite is not overdue."""
        self.spare = np.array(self.gains.spare, np.float64)
        """The gain of a period's last possible spare contact. The one before it gains twice that, and so on."""
        self.data_rate = np.zeros(len(problem.requests))
        """The gain of a second of sending at the top speed, while the recorder has data."""
        for index, gain in self.gains.datum.items():
            self.data_rate[index] = gain * max(problem.recorders[index].speeds)

        self.counts = self._has_a_use()
        """Whether a search needs the request: for its gain, for its links, or to bridge the gaps between its locks."""
        self.own = np.array([request.tier == self.gains.level.tier for request in problem.requests])
        """Whether the request is of the goal's own level."""
        if self.is_spare:
            self.own = self.spare > 0

        length_s = np.array([_short_contact_s(request) for request in problem.requests])
        windows = problem.scenario.windows
        mean_worth = windows.worth.mean() if windows.has_worths else 1
        self.usual = self.contact * mean_worth + (self.second + self.data_rate) * length_s
        """The gain of a short contact, or in their level of a middling spare one, before its cost and its height."""
        if self.is_spare:
            middling = self.spare * [(request.spare_contacts + 1) / 2 for request in problem.requests]
            self.usual[self.own] = middling[self.own]
        self.typical_s = float(length_s[self.own].mean() if self.own.any() else length_s.mean())
        """How long a contact of the goal's own level tends to be."""
        self.typical = max(self._typical_gain(), 1)
        """What such a contact tends to gain. Temperatures and steps are measured in this."""

    @property
    def is_of_a_lower_tier(self) -> bool:
        """Whether its own level has requests, and comes after another."""
        return self.has_earlier and bool(self.own.any())

    def rates(self, scale: int = 1) -> Array:
        """Return the `Rates` of each request, multiplied by a scale."""
        return Rates.table(in_touch=self.in_touch_s * scale, forfeit=self.contact * scale, spare=self.spare * scale)

    def charges(self, resources: Resources) -> tuple[Array, Array]:
        """Return what each resource takes for a second and for a contact. An array takes it for each antenna."""
        tariffs = np.array(self.gains.tariffs, np.float64)
        billed = [list(each.antennas if each.is_array else each.antennas[:1]) for each in resources.all]
        per_second, per_contact = np.array([tariffs[antennas].sum(axis=0) for antennas in billed]).T
        return per_second, per_contact

    def terms(self, resources: Resources, request: Array, resource: Array, start: Array) -> tuple[Array, Array]:
        """Return what each of these contacts gains for a second, and what it gains for being a contact."""
        per_second = self.second[request]
        per_contact = self.contact[request]
        if self.gains.level.measure == "cost":
            second_charge, contact_charge = self.charges(resources)
            per_second -= second_charge[resource]
            per_contact -= contact_charge[resource]
        elif self.gains.height:
            height = self.heights(resources, request, resource, start)
            is_elastic = np.isin(request, self._problem.elastic)
            per_second += height * is_elastic * float(self.gains.height_s)
            per_contact += height * ~is_elastic * float(self.gains.height)
        return per_second, per_contact

    def heights(self, resources: Resources, request: Array, resource: Array, start: Array) -> Array:
        """Return the peak elevation of each of these contacts' passes, in hundredths of a degree."""
        problem = self._problem
        antenna = np.array([each.antennas[0] for each in resources.all], np.int64)[resource]
        found = np.zeros(len(request), np.int64)
        for index, own in groups(request):
            found[own] = hundredths(problem.passes.peaks(problem.requests[index].satellite, antenna[own], start[own]))
        return found

    def _has_a_use(self) -> Array:
        problem = self._problem
        if problem.has(Rule.MONEY | Rule.RECORDER):  # Any contact can empty a recorder, or use committed minutes.
            return np.ones(len(problem.requests), bool)
        has_a_use = np.array([self.gains.counts(index) for index in range(len(problem.requests))])
        has_a_use[problem.requests_with(Rule.LINKS)] = True
        for index in problem.requests_with(Rule.DEPENDENT):
            has_a_use[index] |= problem.requests[index].name in problem.locked_of
        return has_a_use

    def _typical_gain(self) -> float:
        if self.own.any():
            return float(self.usual[self.own].mean())
        # No request is of a level that is about the bill or the elevation.
        tariffs = np.array(self.gains.tariffs, np.float64).reshape(-1, 2)
        dearest = (tariffs @ (self.typical_s, 1)).max(initial=0)
        height = 100 * _TYPICAL_PEAK_DEG * self.gains.height
        highest_fee = self.gains.money * float(max(self._problem.scenario.fees, default=0))
        return float(dearest + height or highest_fee)


def _short_contact_s(request: Request) -> int:
    if request.is_data:
        return max(request.contact_s[0], _TYPICAL_DOWNLINK_S)
    return request.min_part_s or request.length_s


def level_goal(problem: Problem, level: int) -> Goal:
    """Return the goal of one level alone, in the units in which its values are whole, unless those are too fine."""
    units = min(
        exact_terms(problem).grids[level], finest_grid(problem) if levels(problem)[level].weight else FINEST_GRID
    )
    return Goal(problem, [0] * level + [units])


def goal_of_all_tiers(problem: Problem) -> Goal:
    """Return a goal under which every request counts. It suits heuristics, which take the tiers in order anyway."""
    tiers = [level for level in levels(problem) if level.weight]
    if len(tiers) == 1:
        return Goal(problem)
    if problem.objective == "hours":
        return Goal(problem, [3600] * len(tiers))
    if problem.objective == "profit":
        units = min(math.lcm(*exact_terms(problem).grids[: len(tiers)]), finest_grid(problem))
        return Goal(problem, [units] * len(tiers))
    return Goal(problem, [math.ceil(FINEST_GRID * level.weight) for level in tiers])
