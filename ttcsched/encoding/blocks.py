"""Rule 4 for a request with very many candidates, in a few rows for each block of time.

A block's candidates are all too close to each other, so it has one contact at most. That contact's start and end are
then plain sums, and the gaps are rows between blocks.
"""

from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar

from ttcsched.encoding.variables import Variables, total, weighted
from ttcsched.model.arrays import Array


class _Edge(NamedTuple):
    """The start or end of a block's contact is ``least`` + ``offset``. Without a contact, the offset is 0."""

    least: int
    most: int
    offset: IntVar


class _Block(NamedTuple):
    is_used: IntVar
    start: _Edge
    end: _Edge


def gaps_by_blocks(v: Variables, index: int) -> None:
    request = v.problem.requests[index]
    min_gap_s = request.min_gap_s
    max_gap_s = request.max_gap_s
    blocks = _blocks(v, index)
    goes_on = [] if max_gap_s is None else _goes_on(v, blocks)
    for nth, one in enumerate(blocks):
        for later in range(nth + 1, len(blocks)):
            other = blocks[later]
            least_s = other.start.least - one.end.most
            most_s = other.start.most - one.end.least
            gap_s = other.start.least + other.start.offset - one.end.least - one.end.offset
            unused = 2 - one.is_used - other.is_used
            if least_s < min_gap_s:
                v.model.add(gap_s >= min_gap_s - (min_gap_s - least_s) * unused)
            elif max_gap_s is None:
                break
            if max_gap_s is None or most_s <= max_gap_s:
                continue
            between = total(block.is_used for block in blocks[nth + 1 : later])
            if least_s > max_gap_s:
                v.model.add(one.is_used + goes_on[later] <= 1 + between)
                break
            v.model.add(gap_s <= max_gap_s + (most_s - max_gap_s) * (unused + between))


def _goes_on(v: Variables, blocks: list[_Block]) -> list[IntVar]:
    """Return a Boolean for each block, which is set if that block or a later one has a contact."""
    hinted = [v.hint(block.is_used) for block in blocks]
    flags = [v.new_implied(1, any(hinted[nth:])) for nth in range(len(blocks))]
    for nth, flag in enumerate(flags):
        v.model.add(flag >= blocks[nth].is_used)
        v.model.add(flag >= total(flags[nth + 1 : nth + 2]))
    return flags


def _blocks(v: Variables, index: int) -> list[_Block]:
    candidates = v.candidates
    own = candidates.of(index)
    # A block ends at the first candidate that may follow any from the block's beginning on.
    block_end = np.minimum.accumulate(candidates.chains.successors["lo"][own][::-1])[::-1].tolist()
    blocks = []
    first = 0
    while first < len(block_end):
        members = slice(own.start + first, own.start + block_end[first])
        is_used = v.new_bool(bool(v.hinted[members].any()))
        v.model.add(is_used == total(v.chosen[members]))
        blocks.append(_Block(is_used, _edge(v, members, candidates.start), _edge(v, members, candidates.end)))
        first = block_end[first]
    return blocks


def _edge(v: Variables, members: slice, times: Array) -> _Edge:
    least = int(times[members].min())
    most = int(times[members].max())
    offsets = times[members] - least
    offset = v.new_implied(most - least, offsets @ v.hinted[members])
    v.model.add(offset == weighted(v.chosen[members], offsets))
    return _Edge(least, most, offset)
