"""A case, which is the schedules that keep the rows of some splits, with its relaxation and its prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttcsched.bound.relaxation import Relaxation, Restriction
from ttcsched.bound.routes import routed_contacts
from ttcsched.bound.side.rows import Row, layout_of
from ttcsched.checking.certificate import BRANCH
from ttcsched.kernels.instance import Instance
from ttcsched.model.arrays import Array


@dataclass(frozen=True)
class Case:
    root: Relaxation
    """The relaxation of all schedules."""
    path: tuple[Row, ...]
    """The row of each split above it. Their prices follow those of the other side rows."""
    prices: Array

    def relaxation(self, only_prices_last: bool = False) -> Relaxation:
        """Return its relaxation, in which a row that allows no contact at all rules its variables out.

        With ``only_prices_last``, the last row rules out none, so that its price must keep them away.
        """
        root = self.root
        ruling = self.path[:-1] if only_prices_last else self.path
        members = np.concatenate([np.empty(0, np.int64), *(row.variables for row in ruling if row.limit == 0)])
        matrix = root.side.matrix.extended(BRANCH, self.path)
        ruled_out = members[~_has_locks(root.instance)[members]]
        return Relaxation(root.chains, root.intervals, restriction=Restriction(root, matrix, ruled_out))

    def beneath(self, row: Row) -> "Case":
        """Return the case that keeps one more row, which has no price yet."""
        return Case(self.root, (*self.path, row), np.insert(self.prices, self._first_recorder, 0))

    def at(self, prices: Array) -> "Case":
        return Case(self.root, self.path, prices)

    @property
    def last_price(self) -> float:
        """The price of its last row."""
        return float(self.prices[self._first_recorder - 1])

    def with_fee_settled(self, antenna: int) -> "Case":
        """Return it with the prices that suit its last row, which says whether this antenna's fee is paid.

        Either way, the antenna's contacts need pay no share of the fee now. If the fee is paid, the last row does that.
        """
        side = self.root.side
        prices = self.prices.copy()
        first_side_row = len(prices) - len(self.path) - side.size
        is_antenna = np.arange(len(side.extra_gain)) == antenna
        prices[first_side_row + np.flatnonzero(side.rows_of(is_antenna))] = 0
        if self.path[-1].limit < 0:
            prices[self._first_recorder - 1] = -2 * side.extra_gain[antenna]
        else:
            prices[np.flatnonzero(self.root.chains.candidates.rows.resource == antenna)] = 0
        return self.at(prices)

    @cached_property
    def _first_recorder(self) -> int:
        return len(self.prices) - self.root.side.recorders.size


def _has_locks(instance: Instance) -> Array:
    """Return whether each variable is a contact of a request with locks, which must keep a chain in every case."""
    layout = layout_of(instance)
    has_locks = np.zeros(layout.extras, bool)
    for first, contacts in ((0, instance.candidates), (layout.routes, routed_contacts(instance.intervals))):
        if contacts:
            has_locks[first : first + len(contacts)] = contacts.chains.has_locks[contacts.request]
    return has_locks
