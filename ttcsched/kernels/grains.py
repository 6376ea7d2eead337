"""Thins sliding requests whose steps are too fine: one start stands for all that a window has in a grain of time.

The search takes that start as it is. The bound takes its *core*, the time that every start in the grain would hold.
Grains follow the clock, so where all lengths are whole grains, cores keep apart exactly when the starts do.
"""

from collections.abc import Iterable
from math import gcd
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.arcs import Arcs
from ttcsched.model.arrays import Array, spread
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER

_GRAINS_S = (2, 3, 5, 10, 15, 20, 30, 60)
"""None is coarser than the default step, so a scenario that keeps that is never thinned."""
_FEWEST_GRAINS = 4
"""In a contact. The core of a shorter one would hold too little of its time."""


class Thinning(NamedTuple):
    """How many candidates are wanted at most, and the contacts that must be among them."""

    most: float
    kept: Iterable[Contact] = ()


def grains_for(problem: Problem, arcs: Arcs, most: float) -> Array:
    """For each arc, its request's grain, or 1. Of the grains that are enough, the finest that fits the lengths."""
    # Starts in one grain must be alike, and they can lie in two passes, in two periods or either side of a lock.
    locked, requests = {contact.request for contact in locked_in_horizon(problem)}, problem.requests
    free = np.array([r.sliding and not r.paced and r.name not in locked for r in requests])
    step_s, pads_s = np.array([(r.step_s, gcd(r.setup_s, r.teardown_s)) for r in requests]).T
    free &= (2 * step_s <= _GRAINS_S[-1]) & (problem.prefer != "elevation")
    if arcs.placements.sum() <= most or not free.any():
        return np.ones(len(arcs.start), np.int8)
    placements, windows = (np.bincount(arcs.request, each, len(requests)) for each in (arcs.placements, None))
    shortest_s = np.full(len(requests), FOREVER)
    np.minimum.at(shortest_s, arcs.request, arcs.duration_s)
    turnarounds_s = [antenna.turnaround_s for antenna in problem.scenario.antennas]
    unit_s = np.gcd.reduce(np.concatenate([arcs.duration_s[free[arcs.request]], pads_s[free], turnarounds_s]))
    choices = {}
    for grain_s in _GRAINS_S:
        thinned = free & (2 * step_s <= grain_s) & (shortest_s >= _FEWEST_GRAINS * grain_s)
        count = np.where(thinned, placements * step_s // grain_s + 2 * windows, placements).sum()
        choices[max(count, most), unit_s % grain_s > 0, grain_s] = np.where(thinned, grain_s, 1).astype(np.int8)
    return choices[min(choices)][arcs.request]


def first_in_each_grain(arcs: Arcs, step_s: Array, grain_s: Array) -> tuple[Array, Array]:
    """The arc and the time of each such start; of every start, where the grain is 1."""
    if (grain_s == 1).all():
        arc, nth = spread(arcs.placements)
        return arc, arcs.start[arc] + nth * step_s[arc]
    last = arcs.start + (arcs.placements - 1) * step_s
    arc, nth = spread(np.where(grain_s > 1, last // grain_s - arcs.start // grain_s + 1, arcs.placements))
    origin, step_s, grain_s = arcs.start[arc], step_s[arc], grain_s[arc]
    steps = np.maximum(-((origin - (origin // grain_s + nth) * grain_s) // step_s), 0)
    return arc, origin + np.where(grain_s > 1, steps, nth) * step_s


def core_start(start: Array, grain_s: Array) -> Array:
    return np.asarray(start + (grain_s - 1 - start % grain_s))
