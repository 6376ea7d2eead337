"""The variables. Each is made with its value in the hinted schedule, so a hint is always complete."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array

Time = IntVar | int
"""A time in the model, which is fixed or variable. It counts from the start of the horizon."""


class FixedHold(NamedTuple):
    """What a candidate holds of one resource, if it is chosen."""

    start: int
    end: int
    chosen: IntVar


class Variables:
    """A Boolean for each candidate (rules 1, 2 and 7 are in the candidates), and whatever the rules add.

    Every rule takes this as its first argument, which is called ``v``.
    """

    def __init__(self, candidates: Candidates, numbers: Array, hinted: Array) -> None:
        """``numbers`` name the candidates by their place among all of the problem's."""
        self.model = CpModel()
        self.candidates = candidates
        self.problem = candidates.problem
        self.origin = self.problem.scenario.start
        """Times in the model count from here."""
        self.hinted = hinted
        """Whether the hint has each candidate."""
        self.hints: list[int] = []
        """Each variable's value in the hint."""
        self.implied: list[int] = []
        """The variables that a MIP solver need not keep whole."""
        self._ranges: list[tuple[int, int]] = []
        self.chosen = np.empty(len(candidates), object)
        pairs = zip(numbers.tolist(), hinted.tolist(), strict=True)
        self.chosen[:] = [self.new_bool(is_hinted, f"x{number}") for number, is_hinted in pairs]

    def new(self, least: int, most: int, hint: int, name: str = "") -> IntVar:
        name = name or f"y{len(self.hints)}"
        self.hints.append(int(hint))
        self._ranges.append((int(least), int(most)))
        return self.model.new_int_var(int(least), int(most), name)

    def new_bool(self, hint: int, name: str = "") -> IntVar:
        return self.new(0, 1, hint, name)

    def new_constant(self, value: int) -> IntVar:
        return self.new(value, value, value)

    def new_implied(self, most: int, hint: int) -> IntVar:
        """Return a new variable that is whole whenever the others are."""
        self.implied.append(len(self.hints))
        return self.new(0, most, hint)

    def hint(self, variable: Time) -> int:
        return variable if isinstance(variable, int) else self.hints[variable.index]

    def range(self, variable: Time) -> tuple[int, int]:
        """Return the least and the most that a variable can be."""
        return (variable, variable) if isinstance(variable, int) else self._ranges[variable.index]

    def least(self, variable: Time) -> int:
        return self.range(variable)[0]

    def most(self, variable: Time) -> int:
        return self.range(variable)[1]

    def satellite_resource(self, request: int) -> int:
        """Return the number of a request's satellite among the resources, where the satellites follow the antennas."""
        return len(self.candidates.resources.all) + int(self.candidates.satellite_of[request])

    def holds_on(self, resource: int) -> list[FixedHold]:
        """Return the candidates' holds on a pool of antennas, or on a satellite."""
        candidates = self.candidates
        satellite = resource - len(candidates.resources.all)
        if satellite < 0:
            here, nth = np.nonzero(candidates.holds.pools == resource)
            start = candidates.holds.start[here]
            end = candidates.holds.ends[here, nth]
        else:
            here = np.flatnonzero(candidates.satellite_of[candidates.request] == satellite)
            start = candidates.start[here]
            end = candidates.end[here]
        return list(map(FixedHold, (start - self.origin).tolist(), (end - self.origin).tolist(), self.chosen[here]))


def total(variables: Iterable[LinearExpr]) -> LinearExpr:
    return LinearExpr.sum(list(variables))


def weighted(variables: Iterable[IntVar], weights: Array) -> LinearExpr:
    return LinearExpr.weighted_sum(list(variables), weights.astype(np.int64).tolist())
