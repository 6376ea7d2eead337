"""The weights of the earlier levels in one search's goal. Any weights give a valid bound.

A level's *grid* is the number by which its values must be multiplied to be whole. A weight that is a multiple of the
grid keeps that level exact.
"""

import math
from collections.abc import Sequence

import numpy as np

from ttcsched.kernels.goal import Goal
from ttcsched.model.accounts.bills import total_bill
from ttcsched.model.gains import FINEST_GRID, exact_terms
from ttcsched.model.objective import ELEVATION_S
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.worths import most_profit

LIGHT = 8.0
"""The ratio between levels where constraints keep the floors."""
HEAVY = 400.0
"""A ratio at which little of an earlier level is traded, even without such constraints."""
_MOST_UNITS = 2**44
"""All levels together stay below this, so that sums of gains and prices are exact in floating point."""
_FINE_ENOUGH = 1e7
"""Where a level's grid cannot be kept, a typical contact has at least this many units.

For that, the ratios give way.
"""


def weighted_goal(problem: Problem, ratios: Sequence[float], settled: bool = False, least_units: float = 1) -> Goal:
    """Return a goal in which a typical contact of each earlier level is worth its ratio in those of the next.

    The ratios are lowered as far as exact sums need. A typical contact of the goal's own level comes to
    ``least_units``.
    """
    if not ratios and least_units == 1:
        return Goal(problem)
    grids = exact_terms(problem).grids[: len(ratios) + 1]
    *earlier_grids, own_grid = grids
    alone = [_on_finest_grid(problem, level) for level in range(len(grids))]
    typical = np.array([goal.typical / FINEST_GRID for goal in alone])
    most = np.array([_most_value(problem, goal) for goal in alone])
    own_typical = typical[-1]
    factors = np.array([*ratios, 1.0])
    while True:
        relative = np.cumprod(factors[::-1])[::-1] * own_typical / typical  # Each level's weight, if the last has 1.
        # The own level's units grow until each earlier weight is near a multiple of that level's grid.
        near_grids = 2 * np.minimum(earlier_grids, FINEST_GRID) / relative[:-1]
        units = max([least_units / own_typical, min(own_grid, FINEST_GRID), *near_grids])
        units = min(units, _MOST_UNITS / (relative @ most) / 2)
        if units >= min(own_grid, _FINE_ENOUGH / own_typical) or factors.max() <= 1:
            break
        factors = np.minimum(factors, max(factors.max() / 2, 1))
    weights = [_on_grid(units * weight, grid) for weight, grid in zip(relative, grids, strict=True)]
    return Goal(problem, weights, settled)


def settled_goal(problem: Problem, level: int) -> Goal:
    """Return a level's goal beneath settled ones. Those cannot gain at each other's cost, so they need no order."""
    ratios = [1.0] * level
    if level:
        ratios[-1] = HEAVY**2
    return weighted_goal(problem, ratios, settled=True)


def lexicographic_goal(problem: Problem) -> Goal | None:
    """Return a goal in which one step of a level outweighs all later levels, or None if its sums would not be exact."""
    grids = exact_terms(problem).grids
    weights: list[int] = []
    later_levels = 0.0
    for level in reversed(range(len(grids))):
        weight = grids[level] * (math.floor(later_levels) + 1)
        if weight > _MOST_UNITS:
            return None
        weights.insert(0, weight)
        later_levels += weight * _most_value(problem, _on_finest_grid(problem, level))
    return Goal(problem, weights) if later_levels < _MOST_UNITS else None


def _on_finest_grid(problem: Problem, level: int) -> Goal:
    return Goal(problem, [0] * level + [FINEST_GRID])


def _on_grid(weight: float, grid: int) -> int:
    """Round a weight up to a multiple of a grid, unless it is below the grid."""
    if weight > 0.999 * grid:
        return math.ceil(weight / grid - 1e-9) * grid
    return max(round(weight), 1)


def _most_value(problem: Problem, goal: Goal) -> float:
    """Return a number that no schedule's value in the goal's own level passes, on either side of 0."""
    scenario = problem.scenario
    measure = goal.gains.level.measure
    if measure in ("satisfaction", "spare"):
        return 1
    if measure == "profit":
        return most_profit(problem.requests, scenario)
    locked_s = sum(contact.duration_s * len(contact.antennas) for contact in problem.locked)
    antenna_s = len(scenario.antennas) * (scenario.end - scenario.start) + locked_s
    if measure == "hours":
        return antenna_s / 3600
    rows = sum(_most_rows(problem, request) for request in problem.requests)
    if measure == "elevation":
        return 90 * (rows + (antenna_s / ELEVATION_S if problem.elastic else 0))

    per_second = 0.0
    per_contact = 0.0
    for (second_cost, contact_cost), provider in zip(scenario.tariffs, scenario.provider_of, strict=True):
        per_second += float(second_cost)
        per_contact += float(contact_cost) + float(second_cost) * provider.min_billed_s
    fixed = sum(sum(period.fees) for period in scenario.billing_periods) + total_bill(scenario, ())
    return per_second * antenna_s / len(scenario.antennas) + per_contact * rows + float(fixed)


def _most_rows(problem: Problem, request: Request) -> int:
    """Return how many times a request can be billed for an antenna."""
    scenario = problem.scenario
    if request.is_data:
        return (scenario.end - scenario.start) // request.leg_s + 1
    if request.handover_s:
        per_period = request.total_s[1] // (request.leg_s - request.handover_s)
    elif request.elastic:
        per_period = request.length_s // (request.part_s or request.length_s)
    else:
        per_period = (request.tasks + request.spare_contacts) * request.stations_at_once
    return periods(request, scenario).number * per_period
