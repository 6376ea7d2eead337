"""The variables. Each is made with its value in the hinted schedule, so a hint is always complete."""

from collections.abc import Iterable

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array


class Variables:
    """A Boolean for each candidate (rules 1, 2 and 7 are in the candidates), and whatever the rules add."""

    def __init__(self, candidates: Candidates, numbers: Array, hinted: Array) -> None:
        """``numbers`` name the candidates by their place among all of the problem's."""
        self.model, self.candidates, self.hinted = CpModel(), candidates, hinted
        self.origin = candidates.problem.scenario.start
        """Times in the model count from here."""
        self.hints: list[int] = []
        self._ranges: list[tuple[int, int]] = []
        self.implied: list[int] = []
        """The variables that a MIP solver need not keep whole."""
        self.chosen = np.empty(len(candidates), object)
        self.chosen[:] = [self.new(0, 1, on, f"x{c}") for c, on in zip(numbers.tolist(), hinted.tolist(), strict=True)]

    def new(self, least: int, most: int, hint: int, name: str = "") -> IntVar:
        self.hints.append(int(hint))
        self._ranges.append((int(least), int(most)))
        return self.model.new_int_var(*self._ranges[-1], name or f"y{len(self.hints) - 1}")

    def new_implied(self, most: int, hint: int) -> IntVar:
        self.implied.append(len(self.hints))
        return self.new(0, most, hint)

    def hint(self, variable: IntVar | int) -> int:
        return variable if isinstance(variable, int) else self.hints[variable.index]

    def range(self, variable: IntVar | int) -> tuple[int, int]:
        """The least and the most that a variable can be."""
        return (variable, variable) if isinstance(variable, int) else self._ranges[variable.index]

    def holds_on(self, resource: int) -> list[tuple[int, int, IntVar]]:
        """The start, end and Boolean of the candidates on a resource, or after those on a satellite."""
        c, satellite = self.candidates, resource - len(self.candidates.resources.all)
        if satellite < 0:
            here, nth = np.nonzero(c.holds.pools == resource)
            edges = c.holds.start[here], c.holds.ends[here, nth]
        else:
            here = np.flatnonzero(c.satellite_of[c.request] == satellite)
            edges = c.start[here], c.end[here]
        start, end = ((edge - self.origin).tolist() for edge in edges)
        return list(zip(start, end, self.chosen[here], strict=True))


def total(variables: Iterable[LinearExpr]) -> LinearExpr:
    return LinearExpr.sum(list(variables))


def weighted(variables: Iterable[IntVar], weights: Array) -> LinearExpr:
    return LinearExpr.weighted_sum(list(variables), weights.astype(np.int64).tolist())
