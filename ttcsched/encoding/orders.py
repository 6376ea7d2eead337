"""Rules 5 and 6 for elastic parts, as rows: an order for each pair that could meet, and a resource's time shared out.

The orders make the model exact, but relax to nothing. The shares are redundant, and make its relaxation tight.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.parts import Hold, Parts
from ttcsched.encoding.variables import FixedHold, Variables, total
from ttcsched.model.arrays import union
from ttcsched.model.ceilings import MAX_ORDERED_PAIRS
from ttcsched.model.errors import InputError
from ttcsched.model.times import Span

_CELLS_PER_SPAN = 2


class _AnyHold(NamedTuple):
    """A hold of a part or of a candidate."""

    earliest: int
    latest: int
    least_s: int
    present: IntVar
    start: LinearExpr | int
    end: LinearExpr | int
    hinted: Span
    group: int | None
    """This is as in `Hold`, or None for a candidate. Rows keep the candidates apart."""


def ordered_holds(v: Variables, parts: Parts) -> None:
    """Keep apart each two holds that could meet, unless both are candidates'."""
    pairs = []
    for resource, of_parts in parts.holds_by_resource().items():
        holds = [_of_part(v, hold) for hold in of_parts] + [_of_candidate(hold) for hold in v.holds_on(resource)]
        for pair in _could_meet(holds):
            pairs.append(pair)
            if len(pairs) > MAX_ORDERED_PAIRS:
                raise InputError(
                    f"the MIP would order more than the limit of {MAX_ORDERED_PAIRS:,} pairs; shorten the horizon"
                )
    for one, other in pairs:
        _keep_apart(v, one, other)


def _could_meet(holds: list[_AnyHold]) -> Iterator[tuple[_AnyHold, _AnyHold]]:
    holds = sorted(holds, key=lambda hold: hold.earliest)
    starts = [hold.earliest for hold in holds]
    of_parts = [nth for nth, hold in enumerate(holds) if hold.group is not None]
    for nth, one in enumerate(holds):
        until = bisect_left(starts, one.latest)
        later: Sequence[int] = range(nth + 1, until)
        if one.group is None:
            later = of_parts[bisect_right(of_parts, nth) : bisect_left(of_parts, until)]
        yield from ((one, holds[other]) for other in later if holds[other].group != one.group)


def shared_time(v: Variables, parts: Parts) -> None:
    """Cut each resource into cells. A span's parts take their time from its cells, and no cell gives too much."""
    for resource, holds in parts.holds_by_resource().items():
        of_candidates = v.holds_on(resource)
        if not of_candidates and len({hold.group for hold in holds}) < 2:
            continue
        edges = _cell_edges(holds)
        taken = defaultdict[int, list[LinearExpr]](list)
        for _, of_span in groupby(holds, lambda hold: hold.part.span):
            for cell, share in _shares(v, list(of_span), edges).items():
                taken[cell].append(share)
        for start, end, chosen in of_candidates:
            for cell, lo, hi in _pieces(edges, start, end):
                taken[cell].append((hi - lo) * chosen)
        for cell, users in taken.items():
            if len(users) > 1:
                v.model.add(total(users) <= edges[cell + 1] - edges[cell])


def _shares(v: Variables, holds: list[Hold], edges: list[int]) -> dict[int, IntVar]:
    """Return the time that one span's holds take of each cell."""
    first = holds[0]
    hinted = [_of_part(v, hold).hinted for hold in holds if v.hint(hold.part.present)]
    shares = {}
    for cell, lo, hi in _pieces(edges, first.earliest, first.latest):
        hinted_s = sum(max(min(end, hi) - max(start, lo), 0) for start, end in hinted)
        shares[cell] = v.new_implied(hi - lo, hinted_s)
        v.model.add(shares[cell] <= (hi - lo) * first.part.present)
    held = (hold.part.length + (hold.before_s + hold.after_s) * hold.part.present for hold in holds)
    v.model.add(total(shares.values()) == total(held))
    return shares


def _cell_edges(holds: list[Hold]) -> list[int]:
    """Return where the resource begins or ceases to be wanted, and enough times between to cut a typical span up."""
    cell_s = int(np.median([hold.latest - hold.earliest for hold in holds])) // _CELLS_PER_SPAN + 1
    starts, ends = union(*np.array([(hold.earliest, hold.latest) for hold in holds]).T)
    edges = set(ends.tolist())
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        edges.update(range(start, end, cell_s))
    return sorted(edges)


def _pieces(edges: list[int], start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Yield each cell that a span meets, with the start and the end of what they share."""
    for cell in range(max(bisect_right(edges, start) - 1, 0), min(bisect_left(edges, end), len(edges) - 1)):
        yield cell, max(start, edges[cell]), min(end, edges[cell + 1])


def _of_part(v: Variables, hold: Hold) -> _AnyHold:
    part = hold.part
    hinted = v.hint(part.start) - hold.before_s, v.hint(part.end) + hold.after_s
    return _AnyHold(hold.earliest, hold.latest, hold.least_s, part.present, hold.start, hold.end, hinted, hold.group)


def _of_candidate(hold: FixedHold) -> _AnyHold:
    start, end, chosen = hold
    return _AnyHold(start, end, end - start, chosen, start, end, (start, end), None)


def _keep_apart(v: Variables, one: _AnyHold, other: _AnyHold) -> None:
    """If both are present, let one end before the other starts. Only an order that there is room for gets a row."""
    absent = 2 - one.present - other.present

    def put_before(first: _AnyHold, second: _AnyHold, waived: LinearExpr | int) -> None:
        v.model.add(first.end - second.start <= (first.latest - second.earliest) * (absent + waived))

    one_fits_first = one.earliest + one.least_s + other.least_s <= other.latest
    other_fits_first = other.earliest + other.least_s + one.least_s <= one.latest
    if one_fits_first and other_fits_first:
        is_swapped = v.new_bool(one.hinted[1] > other.hinted[0])
        put_before(one, other, is_swapped)
        put_before(other, one, 1 - is_swapped)
    elif one_fits_first:
        put_before(one, other, 0)
    elif other_fits_first:
        put_before(other, one, 0)
    else:
        v.model.add(absent >= 1)
