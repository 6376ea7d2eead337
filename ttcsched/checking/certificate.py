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
class RequestPrices:
    """What one request pays in place of keeping some of its own rules."""

    request: str
    second: int = 0
    part: int = 0
    """Elastic: for each second and each part. That of a part alone may be below zero, a rebate."""
    quotas: tuple[int, ...] = ()
    """Counted: for each ascending (or any) and each descending contact. Without them, the quotas are kept."""
    stations: tuple[tuple[str, int], ...] = ()
    """Counted: for each contact at a station, against rule 8."""
    watched: tuple[str, ...] = ()
    """Counted: the stations whose repeats are counted against rule 8 exactly."""


@dataclass(frozen=True)
class Proof:
    """A bound, in whole units, on what these requests can add to any schedule. Prices are in units / ``scale``.

    Counted contacts pay ``lanes`` for each instant that they hold. In a ``packed`` proof, contacts of either kind pay
    ``cells`` for each second of a cell, which begins at the time given and lasts ``cell_s``, and each antenna's parts
    are packed on a grid of ``grid_s``. Version 0.1 wrote elastic proofs that are not packed, with cells in ``lanes``.
    """

    requests: tuple[str, ...]
    bound: int
    scale: int = 1
    lanes: tuple[LanePrices, ...] = ()
    cell_s: int = 0
    grid_s: int = 0
    packed: bool = False
    cells: tuple[LanePrices, ...] = ()
    request_prices: tuple[RequestPrices, ...] = ()
    worth: tuple[LanePrices, ...] = ()
    """No part of the proof: what the prices make each antenna's time worth, from each time to the next."""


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
