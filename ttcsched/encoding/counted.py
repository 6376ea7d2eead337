"""The rules for counted requests. All are linear, so they serve CP-SAT and MIP solvers alike."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.blocks import gaps_by_blocks
from ttcsched.encoding.flows import suits_flow
from ttcsched.encoding.variables import Variables, total, weighted
from ttcsched.kernels.rows import maximal_cliques
from ttcsched.model.arrays import Array, coverage, groups, spread

_MOST_TERMS = 25
"""Rows may have so many terms for each candidate. Beyond that, running counts and blocks stand in for long sums."""
_PROFIT_RESOLUTION = 1e5
"""Profits are rounded down to whole numbers, of which a request's largest is this many."""


class Spares(NamedTuple):
    """How many of a request's contacts are spare, and their worth."""

    number: LinearExpr
    worth: LinearExpr


def contact_quotas(v: Variables, index: int) -> None:
    """Keep each direction and each period within its quota (rules 3 and 10)."""
    request = v.problem.requests[index]
    own = v.candidates.of(index)
    chosen = v.chosen[own]
    period = v.candidates.chains.period[own]
    direction = v.candidates.chains.direction[own]
    for key, members in groups(2 * period + direction):
        v.model.add(total(chosen[members]) <= request.quotas[key % 2] + request.spare_contacts)
    for cut_period, asked in request.derived.pro_rata:
        v.model.add(total(chosen[period == cut_period]) <= asked + request.spare_contacts)


def spare_contacts(v: Variables, index: int) -> Spares:
    """Count a request's spare contacts, with a Boolean for each period's first, its second, and so on."""
    most_spare = v.problem.requests[index].spare_contacts
    own = v.candidates.of(index)
    flags: list[IntVar] = []
    worths: list[int] = []
    for _, members in groups(v.candidates.chains.period[own]):
        asked = int(v.candidates.chains.asked[own][members[0]])
        taken = total(v.chosen[own][members])
        hinted_spares = v.hinted[own][members].sum() - asked
        has_nth = [v.new_bool(nth < hinted_spares) for nth in range(min(most_spare, len(members) - asked))]
        for earlier, later in pairwise(has_nth):
            v.model.add(later <= earlier)
        v.model.add(taken <= asked + total(has_nth))
        v.model.add(taken >= asked * total(has_nth[:1]) + total(has_nth))
        flags += has_nth
        worths += [most_spare - nth for nth in range(len(has_nth))]
    return Spares(total(flags), weighted(flags, np.array(worths)))


def contact_gaps(v: Variables, index: int) -> None:
    """Keep contacts far enough apart, and give each but the last a successor that is close enough (rule 4)."""
    candidates = v.candidates
    request = v.problem.requests[index]
    own = candidates.of(index)
    chosen = v.chosen[own]
    most = int(candidates.chains.most[index])
    can_be_first = candidates.chains.opens[own]
    if request.last_end is not None and not can_be_first.all():
        v.model.add(total(chosen[~can_be_first]) <= (most - 1) * total(chosen[can_be_first]))
    if most == 1:
        return

    cliques, first, last = maximal_cliques(candidates.start[own], candidates.end[own] + request.min_gap_s)
    successors = candidates.chains.successors[own]
    # A candidate that has every later one within its greatest gap needs no row. The others are early.
    early = np.empty(0, np.int64)
    if request.max_gap_s is not None:
        early = np.flatnonzero(successors["hi"] < len(chosen))
    terms = max((last - first).sum(), (successors["hi"] - successors["lo"])[early].sum())
    if terms > _MOST_TERMS * len(chosen) and not request.derived.failed_end:
        gaps_by_blocks(v, index)
        return
    _at_most(v, np.arange(own.start, own.stop), first, last, np.ones(len(cliques), np.int64))
    if len(early):
        _greatest_gaps(v, index, early)


def _greatest_gaps(v: Variables, index: int, early: Array) -> None:
    """Give each of these candidates a successor, unless it is the chain's last contact."""
    own = v.candidates.of(index)
    chosen = v.chosen[own]
    most = int(v.candidates.chains.most[index])
    successors = v.candidates.chains.successors[own]
    lo = successors["lo"].astype(np.int64)
    hi = np.maximum(lo, successors["hi"])
    hinted_last = np.flatnonzero(v.hinted[own]).max(initial=-1)
    ends_early = []
    for _, members in groups((lo * (len(chosen) + 1) + hi)[early]):
        alike = early[members]  # These have the same successors, so one row serves them all.
        is_last = v.new_implied(1, hinted_last in alike)
        v.model.add(total(chosen[alike]) <= is_last + total(chosen[lo[alike[0]] : hi[alike[0]]]))
        ends_early.append(is_last)
    v.model.add(total(ends_early) <= 1)
    late = chosen[successors["hi"] == len(chosen)]
    v.model.add(total(late) + most * total(ends_early) <= most)


def antenna_holds(v: Variables) -> None:
    """Let an antenna serve one contact at a time (rule 5). The candidates already keep clear of the outages."""
    _capacity_rows(v, range(len(v.candidates.resources.all)))


def one_contact_per_satellite(v: Variables) -> None:
    """Let a satellite have one contact at a time (rule 6)."""
    first = len(v.candidates.resources.all)
    _capacity_rows(v, range(first, first + len(v.candidates.satellites)))


def distinct_stations(v: Variables, index: int) -> None:
    """Limit how often a period's contacts repeat a station (rule 8)."""
    if v.problem.requests[index].min_stations < 2:
        return
    chains = v.candidates.chains
    own = v.candidates.of(index)
    for _, in_period in groups(chains.period[own]):
        members = own.start + in_period
        used = []
        for _, at_station in groups(chains.station[members]):
            is_used = v.new_implied(1, bool(v.hinted[members[at_station]].any()))
            v.model.add(is_used <= total(v.chosen[members[at_station]]))
            used.append(is_used)
        v.model.add(total(v.chosen[members]) - total(used) <= int(chains.repeats[index]))


def time_in_touch(v: Variables, index: int) -> LinearExpr:
    """Return a request's seconds in touch, from each contact's start to the longest silence after it (rule 11)."""
    candidates = v.candidates
    own = candidates.of(index)
    _, silence_s, due, until, _ = candidates.chains.pace[index].tolist()
    start = np.clip(candidates.start[own], due, until)
    end = np.clip(candidates.end[own] + silence_s, due, until)
    edges = np.unique([*start, *end])
    lo = np.searchsorted(edges, start)
    hi = np.searchsorted(edges, end)
    helps = np.flatnonzero(lo < hi)
    most = np.full(len(edges), candidates.chains.most[index])
    flags = []
    lengths_s = []
    for load in _loads(v, own.start + helps, lo[helps], hi[helps], most, only_over=False):
        is_in_touch = v.new_implied(1, load.hint > 0)
        v.model.add(is_in_touch <= load.value)
        flags.append(is_in_touch)
        lengths_s.append(edges[load.row + 1] - edges[load.row])
    return weighted(flags, np.array(lengths_s))


def full_service(v: Variables, index: int, in_touch: LinearExpr | None) -> None:
    """Give a request all its contacts, and no time overdue. ``in_touch`` is its `time_in_touch`, if it has any."""
    v.model.add(total(v.chosen[v.candidates.of(index)]) == int(v.candidates.chains.most[index]))
    if in_touch is not None:
        v.model.add(in_touch >= int(v.candidates.watched_s[index]))


def locked_contacts(v: Variables, also: Array) -> None:
    """Take each lock, and these candidates ``also``. A lock that suits either quota is two, of which one is taken."""
    candidates = v.candidates
    ways = defaultdict(list)
    for c in np.flatnonzero(candidates.columns.locked | also):
        ways[candidates.request[c], candidates.start[c]].append(v.chosen[c])
    for each in ways.values():
        v.model.add(total(each) == 1)


def priced_chains(v: Variables, profit: Array, best: Array) -> None:
    """Let no request have more profit than its best chain. With the priced rows, that gives the Lagrangian bound.

    A flow implies its request's inequality, which would only slow the relaxation.
    """
    candidates = v.candidates
    for index in candidates.requests.tolist():
        own = candidates.of(index)
        pays = (profit[own] < candidates.gain[own]).any()
        has_other_gains = candidates.goal.in_touch_s[index] or candidates.most_spare[index]
        if pays and not has_other_gains and not suits_flow(v, index):
            scale = _PROFIT_RESOLUTION / max(float(np.abs(profit[own]).max()), float(candidates.gain[own].max()), 1)
            most = int(np.floor(best[index] * scale + 1e-3))
            v.model.add(weighted(v.chosen[own], np.floor(profit[own] * scale)) <= most)


def _capacity_rows(v: Variables, resources: range) -> None:
    rows = v.candidates.rows
    row_range = v.candidates.row_range
    candidate, nth = np.nonzero(row_range["lo"] < row_range["hi"])
    lo = row_range["lo"][candidate, nth]
    hi = row_range["hi"][candidate, nth]
    for resource, here in groups(rows.resource[lo]):
        if resource in resources:
            _at_most(v, candidate[here], lo[here], hi[here], rows.capacity)


def _at_most(v: Variables, members: Array, lo: Array, hi: Array, capacity: Array) -> None:
    for load in _loads(v, members, lo, hi, capacity, only_over=True):
        v.model.add(load.value <= int(capacity[load.row]))


class _Load(NamedTuple):
    row: int
    value: LinearExpr
    hint: int


def _loads(v: Variables, members: Array, lo: Array, hi: Array, capacity: Array, only_over: bool) -> Iterator[_Load]:
    """Yield each row's load, where a member covers the rows from its ``lo`` to just before its ``hi``.

    With ``only_over``, those that cannot pass their capacity are left out.
    """
    hinted = v.hinted[members]
    hints = coverage(lo[hinted], hi[hinted], len(capacity))
    if (hi - lo).sum() <= _MOST_TERMS * len(members):
        member, nth = spread(hi - lo)
        for row, terms in groups(lo[member] + nth):
            if not only_over or len(terms) > capacity[row]:
                yield _Load(row, total(v.chosen[members[member[terms]]]), hints[row])
        return

    # Each row's load is that of the last, with the members that begin and without those that have ended.
    beginning = {row: v.chosen[members[at]] for row, at in groups(lo)}
    ended = {row: v.chosen[members[at]] for row, at in groups(hi)}
    last_load = total([])
    for row in range(lo.min(), hi.max()):
        load = v.new_implied(capacity[row], hints[row])
        v.model.add(load == last_load + total(beginning.get(row, ())) - total(ended.get(row, ())))
        if not only_over:
            yield _Load(row, load, hints[row])
        last_load = load
