"""The cheapest route of a contact from each step of a grid: a dynamic programme over the steps and the antennas."""

from typing import NamedTuple

import numpy as np

from ttcsched.runtime.arguments import Flags2, Floats, Floats2, Ints, Ints2
from ttcsched.runtime.jit import helper, kernel

_ANTENNA, _BEFORE, _AFTER, _HANDED = range(4)


class Relay(NamedTuple):
    """One request on the grid. Its antennas are those that it can use, and its times are in steps."""

    antennas: Ints2
    """Each one's row of the prices, and how far it is held before a leg, after the last, and after a handover."""
    in_view: Flags2
    overlap: int
    length: int
    satellite: int


class Charges(NamedTuple):
    """The running total of each resource's prices, and what each antenna takes for a step and for a leg."""

    paid: Floats2
    tariffs: Floats2


class Work(NamedTuple):
    """For each antenna and step: the cost of that step, of a leg's setup, of handing over, and of ending there."""

    staying: Floats2
    opening: Floats2
    handing: Floats2
    closing: Floats2
    rest: Floats2
    anew: Floats
    later: Floats
    """For each start: the least that the rest of its contact costs on each antenna, and on a new leg now and next."""
    table: Floats2
    """The same for each step of one contact, with a new leg in the last column."""


def new_work(relay: Relay) -> Work:
    count, width = relay.in_view.shape
    tables = (np.zeros((count, width)) for _ in range(5))
    return Work._make([*tables, np.zeros(width), np.zeros(width), np.zeros((relay.length + 1, count + 1))])


@helper
def _fill_terms(relay: Relay, charges: Charges, work: Work) -> None:
    count, width = relay.in_view.shape
    for a in range(count):
        row, in_view_for = relay.antennas[a, _ANTENNA], 0
        paid, second, each = charges.paid[row], charges.tariffs[row, 0], charges.tariffs[row, 1]
        for t in range(width - 1, -1, -1):
            in_view_for = in_view_for + 1 if relay.in_view[a, t] else 0
            handed = paid[min(t + relay.antennas[a, _HANDED], width)] - paid[t] + second * relay.overlap
            work.staying[a, t] = paid[t + 1] - paid[t] + second if in_view_for else np.inf
            work.opening[a, t] = paid[t] - paid[max(t - relay.antennas[a, _BEFORE], 0)] + each
            work.handing[a, t] = handed if in_view_for >= relay.overlap else np.inf
            work.closing[a, t] = paid[min(t + relay.antennas[a, _AFTER], width)] - paid[t]


@kernel
def cheapest_routes(relay: Relay, charges: Charges, work: Work) -> None:
    """Leave the cost from each start in ``work.anew``. The programme runs backward from the ends of all at once."""
    _fill_terms(relay, charges, work)
    (count, width), anew, later = relay.in_view.shape, work.anew, work.later
    starts = width - relay.length
    for t in range(width):
        anew[t] = 0.0 if relay.length == 0 else np.inf
    for a in range(count):
        for t in range(starts):
            work.rest[a, t] = work.closing[a, t + relay.length]
    for k in range(relay.length - 1, -1, -1):
        for t in range(starts):
            later[t], anew[t] = anew[t], np.inf
        for a in range(count):
            rest, staying, opening, handing = (
                work.rest[a],
                work.staying[a, k:],
                work.opening[a, k:],
                work.handing[a, k + 1 :],
            )
            for t in range(starts):
                handed = later[t] + handing[t]
                rest[t] = cost = staying[t] + (handed if handed < rest[t] else rest[t])
                anew[t] = cost + opening[t] if cost + opening[t] < anew[t] else anew[t]
    for t in range(starts):
        anew[t] += charges.paid[relay.satellite, t + relay.length] - charges.paid[relay.satellite, t]


@kernel
def load_routes(relay: Relay, work: Work, starts: Ints, change: Floats2) -> None:
    """Add the cheapest route from each start, at the last prices, to the ``change`` of the load from step to step."""
    count, table = len(relay.antennas), work.table
    for start in starts:
        table[relay.length, count] = np.inf
        for a in range(count):
            table[relay.length, a] = work.closing[a, start + relay.length]
        for k in range(relay.length - 1, -1, -1):
            t, table[k, count] = start + k, np.inf
            for a in range(count):
                table[k, a] = work.staying[a, t] + min(table[k + 1, a], table[k + 1, count] + work.handing[a, t + 1])
                table[k, count] = min(table[k, count], table[k, a] + work.opening[a, t])
        change[relay.satellite, start] += 1
        change[relay.satellite, start + relay.length] -= 1
        k = 0
        while k < relay.length:
            a = 0
            while table[k, a] + work.opening[a, start + k] > table[k, count]:
                a += 1
            change[relay.antennas[a, _ANTENNA], start + k - relay.antennas[a, _BEFORE]] += 1
            k += 1
            while k < relay.length and table[k, a] <= table[k, count] + work.handing[a, start + k]:
                k += 1
            change[
                relay.antennas[a, _ANTENNA], start + k + relay.antennas[a, _HANDED if k < relay.length else _AFTER]
            ] -= 1
