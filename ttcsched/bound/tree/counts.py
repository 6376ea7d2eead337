"""The counts by which a tree can split a case: whether a fee is paid, and how many contacts a request has somewhere."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ttcsched.bound.side.rows import Row, layout_of
from ttcsched.checking.certificate import Split
from ttcsched.kernels.instance import Instance
from ttcsched.kernels.links import blocks
from ttcsched.kernels.money import money_of
from ttcsched.kernels.resources import NO_RESOURCE
from ttcsched.model.arrays import Array


class Count(NamedTuple):
    """Something of which each schedule has a whole number, while a relaxed solution may have a fraction."""

    split: Split
    variables: Array
    """The candidates or the fee that it counts, as positions in the `Layout`."""
    worth: float
    """About how much one more or one fewer changes a schedule's value."""


class Counts:
    """All the counts of an instance without spans."""

    def __init__(self, instance: Instance) -> None:
        self._pools = instance.candidates.holds.pools
        self._first_fee = layout_of(instance).extras
        self.each = [*_of_fees(instance), *_of_contacts(instance)]
        self.is_fee = np.array([not count.split.request for count in self.each], bool)
        self.worth = np.array([count.worth for count in self.each])
        variables = np.concatenate([np.empty(0, np.int64), *(count.variables for count in self.each)])
        first = np.cumsum([0, *(len(count.variables) for count in self.each)])
        shape = len(self.each), self._first_fee + len(money_of(instance.problem).extra_most)
        self._matrix = csr_array((np.ones(len(variables)), variables, first), shape=shape)

    def of(self, amounts: Array) -> Array:
        """Return each count in a relaxed solution, which has these amounts of the variables."""
        return np.asarray(self._matrix @ amounts)

    def rows(self, nth: int, at_most: int, depth: int) -> tuple[Row, Row]:
        """Return the rows "the nth count is at most so many" and "it is more", for a split at this depth."""
        variables = self.each[nth].variables
        more = Row((depth,), variables, -np.ones(len(variables)), -at_most - 1, size=1)
        if self.is_fee[nth]:  # If the fee is not paid, then no contact holds the antenna.
            variables = np.flatnonzero((self._pools == variables - self._first_fee).any(axis=1))
        fewer = Row((depth,), variables, np.ones(len(variables)), at_most, size=1)
        return fewer, more


def _of_fees(instance: Instance) -> Iterator[Count]:
    money = money_of(instance.problem)
    fees = -money.extra_gain(instance.goal)
    for antenna in np.flatnonzero(money.has_fee).tolist():
        split = Split(0, (instance.problem.scenario.antennas[antenna].name,))
        variables = np.array([layout_of(instance).extras + antenna])
        yield Count(split, variables, max(fees[antenna], instance.goal.typical))


def _of_contacts(instance: Instance) -> Iterator[Count]:
    """Yield each request's number of contacts in all, in each of its blocks, and within a block on each pool."""
    candidates = instance.candidates
    for request, worth in zip(candidates.requests.tolist(), candidates.worth.tolist(), strict=True):
        name = instance.problem.requests[request].name
        own_blocks = blocks(candidates, request)
        members = np.concatenate([block.members for block in own_blocks])
        yield Count(Split(0, (), name, own_blocks[0].first, own_blocks[-1].last), members, worth)
        for block in own_blocks:
            if len(own_blocks) > 1:
                yield Count(Split(0, (), name, block.first, block.last), block.members, worth)
            pools = candidates.holds.pools[block.members]
            for pool in np.unique(pools[pools != NO_RESOURCE]).tolist():
                members = block.members[(pools == pool).any(axis=1)]
                if len(members) < len(block.members):
                    antennas = candidates.resources.names(pool)
                    yield Count(Split(0, antennas, name, block.first, block.last), members, worth)
