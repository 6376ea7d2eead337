"""The counts by which a tree can split a case: whether a fee is paid, and how many contacts a request has somewhere.

A relaxed solution may start half of a routed contact at 02:00 and half at 08:00. The day's count does not tell those
apart, but the number of contacts that start by 05:00 does. So some counts are *timed* anew for each solution.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ttcsched.bound.routes import routed_contacts
from ttcsched.bound.side.rows import Row, layout_of
from ttcsched.checking.certificate import Split
from ttcsched.kernels.instance import Instance
from ttcsched.kernels.links import blocks
from ttcsched.kernels.money import money_of
from ttcsched.kernels.resources import NO_RESOURCE
from ttcsched.model.arrays import Array, groups

_NO_STARTS = np.empty(0, np.int64)


class Count(NamedTuple):
    """Something of which each schedule has a whole number, while a relaxed solution may have a fraction."""

    split: Split
    variables: Array
    """The contacts or the fee that it counts, as positions in the `Layout`."""
    worth: float
    """About how much one more or one fewer changes a schedule's value."""
    start: Array = _NO_STARTS
    """If its contacts' starts are given, it is timed. It then counts only those up to their mean start."""
    length_s: int = 0
    """How long a timed count's contacts last."""

    def fitted(self, amounts: Array) -> "Count":
        """Return it for a relaxed solution with these amounts of the variables. It is then no longer timed."""
        if not len(self.start):
            return self
        last = self._mean_start(amounts)
        return Count(replace(self.split, last=last), self.variables[self.start <= last], self.worth)

    def shift(self, amounts: Array) -> float:
        """Return by how many of their lengths a timed count's contacts must move, to be all on one side of the mean."""
        total_s = amounts[self.variables] @ np.abs(self.start - self._mean_start(amounts))
        return float(total_s / 2 / self.length_s)

    def _mean_start(self, amounts: Array) -> int:
        taken = amounts[self.variables]
        return int(np.average(self.start, weights=taken)) if taken.any() else self.split.last


class Fractions(NamedTuple):
    """How a relaxed solution stands by each count."""

    values: Array
    distances: Array
    """How far it must move to have the whole number below, and to have the one above, as two columns."""


class Counts:
    """All the counts of an instance."""

    def __init__(self, instance: Instance) -> None:
        self._pools = instance.candidates.holds.pools
        self._first_fee = layout_of(instance).extras
        self.each = [*_of_fees(instance), *_of_contacts(instance), *_of_routes(instance)]
        self.is_fee = np.array([not count.split.request for count in self.each], bool)
        self.is_timed = np.array([len(count.start) > 0 for count in self.each], bool)
        self.worth = np.array([count.worth for count in self.each])
        variables = np.concatenate([np.empty(0, np.int64), *(count.variables for count in self.each)])
        first = np.cumsum([0, *(len(count.variables) for count in self.each)])
        shape = len(self.each), self._first_fee + len(money_of(instance.problem).extra_most)
        self._matrix = csr_array((np.ones(len(variables)), variables, first), shape=shape)

    def of(self, amounts: Array) -> Fractions:
        """Return how a relaxed solution with these amounts of the variables stands."""
        values = np.asarray(self._matrix @ amounts)
        distances = np.column_stack([values % 1, 1 - values % 1])
        for nth in np.flatnonzero(self.is_timed).tolist():
            count = self.each[nth]
            values[nth] = amounts[count.fitted(amounts).variables].sum()
            distances[nth] = count.shift(amounts)
        return Fractions(values, distances)

    def rows(self, count: Count, at_most: int, depth: int) -> tuple[Row, Row]:
        """Return the rows "this count is at most so many" and "it is more", for a split at this depth."""
        variables = count.variables
        more = Row((depth,), variables, -np.ones(len(variables)), -at_most - 1, size=1)
        if not count.split.request:  # If the fee is not paid, then no contact holds the antenna.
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


def _of_routes(instance: Instance) -> Iterator[Count]:
    """Yield each routed request's number of contacts in each period, once as it is and once timed."""
    contacts = routed_contacts(instance.intervals)
    if contacts is None:
        return
    first_variable = layout_of(instance).routes
    free = np.flatnonzero(~contacts.columns.locked)
    for index, own in groups(contacts.request[free]):
        request = instance.problem.requests[index]
        for _, in_period in groups(contacts.chains.period[free[own]]):
            members = free[own[in_period]]
            start = contacts.start[members]
            split = Split(0, (), request.name, int(start[0]), int(start[-1]))
            count = Count(split, first_variable + members, max(contacts.gain[members[0]], instance.goal.typical))
            yield count
            yield count._replace(start=start, length_s=request.length_s)
