"""The prices that prove a bound."""

from dataclasses import dataclass
from fractions import Fraction

from ttcsched.model.problem import Problem


@dataclass(frozen=True)
class LanePrices:
    """Whole prices at given times, on each of ``antennas`` or else on a ``satellite``."""

    times: tuple[int, ...]
    prices: tuple[int, ...]
    antennas: tuple[str, ...] = ()
    satellite: str = ""


@dataclass(frozen=True)
class Proof:
    """A bound, in whole units, on what these requests can add to any schedule. Prices are in units / ``scale``.

    For counted requests a price is that of holding the lane at an instant. For elastic requests it is that of each
    second of a cell, which begins at that time and lasts ``cell_s``; parts are then tried on a grid of ``grid_s``.
    """

    requests: tuple[str, ...]
    bound: int
    scale: int = 1
    lanes: tuple[LanePrices, ...] = ()
    cell_s: int = 0
    grid_s: int = 0


@dataclass(frozen=True)
class Certificate:
    """Proofs for disjoint sets of requests. Their sum, divided by ``units``, bounds the objective.

    ``cp_sat_bound`` is a lower sum that CP-SAT proved, if there is one. No price vouches for that last step.
    """

    units: int
    proofs: tuple[Proof, ...]
    cp_sat_bound: int | None = None

    def claim(self, problem: Problem) -> Fraction:
        """The bound that it states, exactly. A schedule is optimal if and only if it is worth this."""
        total = sum(proof.bound for proof in self.proofs)
        bound = Fraction(total if self.cp_sat_bound is None else min(total, self.cp_sat_bound), max(self.units, 1))
        return min(bound, Fraction(1)) if problem.objective == "satisfaction" else bound
