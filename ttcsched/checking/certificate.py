"""The prices that prove a bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from ttcsched.model.gains import NO_GRID, exact_terms
from ttcsched.model.objective import fixed_value
from ttcsched.model.problem import Problem


@dataclass(frozen=True)
class ResourcePrices:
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
    period: int = 0
    """Elastic: the period that these prices are for, from 0."""
    alone: int | None = None
    """Elastic: what a part pays instead if it is so long that it leaves no room for another."""


@dataclass(frozen=True)
class SidePrice:
    """The price of the side row that this ``rule`` has for this ``key``."""

    rule: str
    key: tuple[str | int, ...]
    price: int


BRANCH = "branch"
"""The rule of the side rows that a `Tree` gives its leaves."""
WHOLE_WORTH = 2**30
_BEST_POSSIBLE = {"satisfaction": Fraction(1), "spare": Fraction(1), "cost": Fraction(0)}


@dataclass(frozen=True)
class RecorderPrices:
    """What a recorder pays for what it sends from each time on, in `WHOLE_WORTH`ths of all that this gains it."""

    request: str
    times: tuple[int, ...]
    prices: tuple[int, ...]


@dataclass(frozen=True)
class Split:
    """A count, such as that of one request's contacts before noon, which is ``at_most`` so many or else is more.

    It counts the ``request``'s contacts that start from ``first`` to ``last`` and hold one of the ``antennas``, or any
    antenna if none is named. A contact that is handed over counts once, and only where no antenna is named. Without a
    request, it counts the fee of its one antenna, which is paid or not.
    """

    at_most: int
    antennas: tuple[str, ...] = ()
    request: str = ""
    first: int = 0
    last: int = 0


@dataclass(frozen=True)
class Tree:
    """A proof by cases. Each schedule is on one side of the ``split``, so the higher of two bounds holds for all.

    A side is split again, or it is a *leaf*, which is a proof for the schedules of its own case. There, the side row
    ``branch`` with the key ``(n,)`` says which side was taken at the nth split from the top, counted from 0.
    """

    split: Split
    fewer: "Tree | Proof"
    more: "Tree | Proof"

    @cached_property
    def bound(self) -> int:
        return max(self.fewer.bound, self.more.bound)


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
    lanes: tuple[ResourcePrices, ...] = ()
    cell_s: int = 0
    grid_s: int = 0
    packed: bool = False
    cells: tuple[ResourcePrices, ...] = ()
    request_prices: tuple[RequestPrices, ...] = ()
    worth: tuple[ResourcePrices, ...] = ()
    """No part of the proof: what the prices make each antenna's time worth, from each time to the next."""
    side_prices: tuple[SidePrice, ...] = ()
    routed: bool = False
    """Whether a counted contact with handovers pays for its cheapest route over the cells, and is not packed."""
    recorders: tuple[RecorderPrices, ...] = ()
    """A recorder that has none here pays all its gain, and so is credited with all that it asks."""
    tree: Tree | None = None
    """A second proof for the same requests, by cases. Its leaves need not name the requests again."""

    @property
    def least(self) -> int:
        """The lower of the bounds that its own prices and its tree prove."""
        return self.bound if self.tree is None else min(self.bound, self.tree.bound)


@dataclass(frozen=True)
class Certificate:
    """Proofs for disjoint sets of requests. Their sum, divided by ``units``, bounds the objective.

    ``cp_sat_bound`` is a lower sum that CP-SAT proved, if there is one. No price vouches for that last step.

    A problem with several levels has no proofs here, but one certificate for each in ``levels``. Those count the
    earlier levels too, at their ``weights``, so they hold for plans whose values there are at least the ``floors``.
    """

    units: int
    proofs: tuple[Proof, ...]
    cp_sat_bound: int | None = None
    weights: tuple[int, ...] = ()
    levels: tuple["Certificate", ...] = ()
    floors: tuple[Fraction, ...] = ()

    @property
    def priced_total(self) -> int:
        """The sum that the proofs state, which `verify` can check."""
        return sum(proof.least for proof in self.proofs)

    @property
    def total(self) -> int:
        return self.priced_total if self.cp_sat_bound is None else min(self.priced_total, self.cp_sat_bound)

    @property
    def source(self) -> str:
        """``cp-sat`` if any step is CP-SAT's, ``lagrangian`` if any proof rests on prices, and otherwise ``demand``."""
        own = self.levels or (self,)
        if any(each.cp_sat_bound is not None for each in own):
            return "cp-sat"
        proofs = [proof for level in own for proof in level.proofs]
        has_prices = any(each.scale > 1 or each.lanes or each.cells or each.recorders or each.tree for each in proofs)
        return "lagrangian" if has_prices else "demand"

    def with_floors(self, floors: Sequence[Fraction]) -> "Certificate":
        """Return it for plans with these values in the earlier levels. One with very many digits is rounded down."""
        floors = [_shortened(floor) for floor in floors]
        levels = tuple(level.given(floors, self.floors[:nth]) for nth, level in enumerate(self.levels))
        return replace(self, levels=levels, floors=tuple(floors))

    def given(self, floors: Sequence[Fraction], presumed: Sequence[Fraction]) -> "Certificate":
        """Return what is left of one level's certificate at other floors.

        Prices hold at any floors, but CP-SAT's step holds only where none is below those that it ``presumed``.
        """
        holds = all(floor >= least for floor, least in zip(floors, presumed, strict=False))
        return self if holds else replace(self, cp_sat_bound=None)

    def claims(self, problem: Problem) -> tuple[Fraction, ...]:
        """Return the bound that it states for each level. A schedule is optimal if and only if it is worth these."""
        return tuple(level.bound_from(problem, level.total, self.floors) for level in self.levels or (self,))

    def claim(self, problem: Problem) -> Fraction:
        """Return the bound that it states on the objective over all requests, exactly."""
        return overall(problem, self.claims(problem))

    def bound_from(self, problem: Problem, total: int, floors: Sequence[Fraction]) -> Fraction:
        """Return what a total in units leaves for this level, once the earlier ones have their floors."""
        terms = exact_terms(problem)
        level = terms.levels[len(self.weights)]
        grid = terms.value_grids[len(self.weights)]
        earlier = sum(weight * floor for weight, floor in zip(self.weights, floors, strict=False))
        bound = Fraction(total - earlier, max(self.units, 1))
        if grid < NO_GRID:  # Every value lies on the grid.
            bound = Fraction(math.floor(bound * grid), grid)
        return min(bound, _BEST_POSSIBLE.get(level.measure, bound)) + fixed_value(problem, level)


def _shortened(floor: Fraction) -> Fraction:
    if floor.denominator < NO_GRID:
        return floor
    return Fraction(math.floor(floor * NO_GRID), NO_GRID)


def overall(problem: Problem, figures: Sequence[Fraction]) -> Fraction:
    """Return the objective over all requests, from a value or a bound for each level."""
    weights = (level.weight for level in exact_terms(problem).levels)
    return sum((weight * figure for weight, figure in zip(weights, figures, strict=False)), Fraction(0))
