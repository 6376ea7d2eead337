"""The rules for counted requests. All are linear, so the model can also be written for a MIP solver."""

from collections import defaultdict

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from ttcsched.encoding.variables import Variables
from ttcsched.kernels.rows import maximal_cliques
from ttcsched.model.arrays import Array, groups, spread

_MOST_TERMS = 4_000_000
_MOST_GAP_TERMS = 50_000
"""Beyond these, running counts stand in for long sums. They relax alike, but propagate less well."""


def contact_quotas(v: Variables, request: int) -> None:
    """Rule 3."""
    own = v.candidates.of(request)
    for direction, members in groups(v.candidates.direction[own]):
        v.model.add(_sum(v.chosen[own][members]) <= v.candidates.problem.requests[request].quotas[direction])


def contact_gaps(v: Variables, request: int) -> None:
    """Rule 4. No two contacts are too close, and each but the last has another close enough behind it."""
    candidates, own = v.candidates, v.candidates.of(request)
    asked, chosen, hinted = candidates.problem.requests[request], v.chosen[own], v.hinted[own]
    if asked.tasks > 1:
        start, until = candidates.start[own], candidates.end[own] + asked.min_gap_s
        times = maximal_cliques(start, until)
        covered = np.searchsorted(times, start), np.searchsorted(times, until)
        _at_most(v, np.arange(own.start, own.stop), *covered, np.ones(len(times), np.int64), _MOST_GAP_TERMS)
    opens, (lo, hi) = candidates.chains.opens[own], candidates.chains.follow[own].T
    if asked.last_contact_end is not None and not opens.all():
        v.model.add(_sum(chosen[~opens]) <= (asked.tasks - 1) * _sum(chosen[opens]))
    if asked.tasks == 1 or asked.max_gap_s is None:
        return
    if (hi >= len(chosen)).all():
        return
    hi = np.maximum(lo, hi)
    if (hi - lo).sum() <= _MOST_GAP_TERMS:
        successors = [_sum(chosen[a:b]) for a, b in zip(lo, hi, strict=True)]
    else:
        counts = [v.new(0, asked.tasks * (i > 0), count) for i, count in enumerate([0, *np.cumsum(hinted)])]
        for before, after, taken in zip(counts, counts[1:], chosen, strict=False):
            v.model.add(after == before + taken)
        successors = [counts[b] - counts[a] for a, b in zip(lo, hi, strict=True)]
    final = np.flatnonzero(hinted).max(initial=-1)
    is_last = [v.new(0, 1, i == final) for i in range(len(chosen))]
    for taken, last, following in zip(chosen, is_last, successors, strict=True):
        v.model.add(taken <= last + following)
    v.model.add(LinearExpr.sum(is_last) <= 1)


def antenna_holds(v: Variables) -> None:
    """Rule 5, with outages already out of the candidates."""
    _lane_rows(v, 0)


def one_contact_per_satellite(v: Variables) -> None:
    """Rule 6."""
    if v.candidates.span.shape[1] > 1:
        _lane_rows(v, 1)


def distinct_stations(v: Variables, request: int) -> None:
    """Rule 8."""
    chains, own = v.candidates.chains, v.candidates.of(request)
    if v.candidates.problem.requests[request].min_stations < 2:
        return
    used = []
    for _, members in groups(chains.station[own]):
        used.append(v.new(0, 1, bool(v.hinted[own][members].any())))
        v.model.add(used[-1] <= _sum(v.chosen[own][members]))
    v.model.add(_sum(v.chosen[own]) - LinearExpr.sum(used) <= int(chains.repeats[request]))


def locked_contacts(v: Variables, also: Array) -> None:
    """A lock that may count against either quota is two candidates, of which one is taken."""
    candidates, ways = v.candidates, defaultdict(list)
    for c in np.flatnonzero(candidates.columns.locked | also):
        ways[candidates.request[c], candidates.start[c]].append(v.chosen[c])
    for each in ways.values():
        v.model.add(LinearExpr.sum(each) == 1)


def _sum(variables: Array) -> LinearExpr:
    return LinearExpr.sum(variables.tolist())


def _lane_rows(v: Variables, lane: int) -> None:
    lo, hi = v.candidates.span[:, lane].T
    _at_most(v, np.arange(len(lo)), lo, hi, v.candidates.rows.capacity, _MOST_TERMS)


def _at_most(v: Variables, members: Array, lo: Array, hi: Array, capacity: Array, most_terms: int) -> None:
    """Keep each row's capacity, where each member covers the rows from its ``lo`` to just before its ``hi``."""
    if (hi - lo).sum() <= most_terms:
        owner, nth = spread(hi - lo)
        for row, terms in groups(lo[owner] + nth):
            if len(terms) > capacity[row]:
                v.model.add(_sum(v.chosen[members[owner[terms]]]) <= int(capacity[row]))
        return
    members, lo, hi = (column[lo < hi] for column in (members, lo, hi))
    begin, finish = ({row: v.chosen[members[at]] for row, at in groups(edge)} for edge in (lo, hi))
    hinted, size, none = v.hinted[members], len(capacity) + 1, v.chosen[:0]
    hints = np.cumsum(np.bincount(lo[hinted], minlength=size) - np.bincount(hi[hinted], minlength=size))
    load: LinearExpr | int = 0
    for row in range(lo.min(), hi.max()):
        before, load = load, v.new(0, capacity[row], hints[row])
        v.model.add(load == before + _sum(begin.get(row, none)) - _sum(finish.get(row, none)))
