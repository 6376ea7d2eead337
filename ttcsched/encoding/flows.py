"""Rules 3 and 4 together for a short chain, as a flow through the states of the chain programme.

A candidate has a copy for each state (contacts taken of each direction) in which a chain can reach it. What leaves a
state must have entered it by a contact that it may follow. Hall's conditions say so without a variable for each pair,
and the linear relaxation is then as tight as the Lagrangian bound.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar

from ttcsched.encoding.variables import Variables, total
from ttcsched.model.arrays import Array

_MOST_CANDIDATES = 150
"""Hall's conditions can grow with the square of the candidates."""
_MOST_COPIES = 1000


class _Copy(NamedTuple):
    position: int
    """Its candidate's position within the request."""
    chosen: IntVar


def suits_flow(v: Variables, index: int) -> bool:
    """Return whether a request's chain is short, and has a greatest gap. Without one, plain rows are about as tight."""
    chains = v.candidates.chains
    own = v.candidates.of(index)
    count = own.stop - own.start
    quota = chains.quota[index]
    if count > _MOST_CANDIDATES or count * (quota + 1).prod() > _MOST_COPIES or v.candidates.paced[index]:
        return False
    return bool(quota.sum() > 1 and (chains.successors["hi"][own] < count).any())


def chain_flow(v: Variables, index: int) -> None:
    chains = v.candidates.chains
    own = v.candidates.of(index)
    direction = chains.direction[own].tolist()
    most_up, most_down = chains.quota[index].tolist()
    successors = chains.successors[own]
    positions = np.arange(len(direction))
    may_follow = (positions >= successors["lo"][:, None]) & (positions < successors["hi"][:, None])
    hinted_state = _hinted_states(v.hinted[own], direction)

    entering = defaultdict[tuple[int, int], list[_Copy]](list)
    copies_of = defaultdict[int, list[IntVar]](list)
    for up, down in product(range(most_up + 1), range(most_down + 1)):
        is_start = up + down == 0
        arrivals = entering[up, down]
        follows_arrival = may_follow[[copy.position for copy in arrivals]]
        departures = []
        for position in np.flatnonzero(chains.opens[own] if is_start else follows_arrival.any(axis=0)).tolist():
            state = (up, down + 1) if direction[position] else (up + 1, down)
            if state[0] <= most_up and state[1] <= most_down:
                copy = _Copy(position, v.new_bool(hinted_state.get(position) == state))
                copies_of[position].append(copy.chosen)
                departures.append(copy)
                entering[state].append(copy)
        if is_start:
            v.model.add(total(copy.chosen for copy in departures) <= 1)
            continue
        for later, earlier in _hall_sets([_as_bits(follows_arrival[:, copy.position]) for copy in departures]):
            v.model.add(total(departures[k].chosen for k in later) <= total(arrivals[k].chosen for k in earlier))
    for position, chosen in enumerate(v.chosen[own]):
        v.model.add(chosen == total(copies_of[position]))


def _hinted_states(is_hinted: Array, direction: list[int]) -> dict[int, tuple[int, int]]:
    """Return the state into which each of the hint's contacts leads."""
    taken = [0, 0]
    found = {}
    for position in np.flatnonzero(is_hinted).tolist():
        taken[direction[position]] += 1
        found[position] = taken[0], taken[1]
    return found


def _as_bits(flags: Array) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _hall_sets(predecessors: list[int]) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the connected runs of departures, each with the arrivals that it may follow.

    ``predecessors`` has each departure's arrivals, as the bits of a number.
    """
    seen = set()
    for first, joined in enumerate(predecessors):
        for more in predecessors[first:]:
            if not joined & more:
                break
            joined |= more
            if joined not in seen:
                seen.add(joined)
                departures = [k for k, own in enumerate(predecessors) if own | joined == joined]
                arrivals = [k for k in range(joined.bit_length()) if joined >> k & 1]
                yield departures, arrivals
