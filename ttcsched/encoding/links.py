"""The links between requests. Among enumerated requests both are linear, so they serve MIP solvers too."""

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.contacts import Stay
from ttcsched.encoding.sequences import Sequences
from ttcsched.encoding.variables import Variables, total
from ttcsched.kernels.links import blocks, follows, inherited_ends, lag_rows, lags_s
from ttcsched.model.arrays import Array, groups
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.periods import by_period, periods

_MOST_TERMS = 25
"""Rows may have so many terms for each follower's candidate. Beyond that, running counts stand in for long sums."""


def after(v: Variables, sequences: Sequences, follower: int) -> None:
    """Let each of a follower's contacts start within its lags of the end of one of its leader's."""
    leader = v.problem.leaders[follower]
    if follower not in sequences.stays and leader not in sequences.stays:
        _after_among_candidates(v, follower)
        return
    least_s, most_s = lags_s(v.problem.requests[follower])
    leading = _stays(v, sequences, leader)
    leading += [Stay(v.new_constant(1), 0, end - v.origin) for end in inherited_ends(v.problem, leader).tolist()]
    for stay in _stays(v, sequences, follower):
        if stay.locked:
            continue
        ways = []
        for other in leading:
            if v.least(stay.start) - v.most(other.end) > most_s or v.most(stay.start) - v.least(other.end) < least_s:
                continue
            hinted_lag_s = v.hint(stay.start) - v.hint(other.end)
            follows_it = v.new_bool(v.hint(other.present) and least_s <= hinted_lag_s <= most_s)
            v.model.add_implication(follows_it, other.present)
            v.model.add_linear_constraint(stay.start - other.end, least_s, most_s).only_enforce_if(follows_it)
            ways.append(follows_it)
        v.model.add(stay.present <= total(ways))


def bundle(v: Variables, sequences: Sequences, members: list[int]) -> None:
    """Serve each member in full in each period if the bundle is taken. Otherwise give each only its locks."""
    candidates = v.candidates
    is_free = ~candidates.columns.locked
    stays = [stay for each in members for stay in sequences.stays.get(each, ()) if not stay.locked]
    has_candidates = any((v.hinted & is_free)[candidates.of(each)].any() for each in members)
    is_taken = v.new_bool(has_candidates or any(v.hint(stay.present) for stay in stays))
    for stay in stays:
        v.model.add(stay.present <= is_taken)
    for index in members:
        for block in blocks(candidates, index):
            v.model.add(total(v.chosen[block.members[is_free[block.members]]]) <= is_taken)
        _in_full(v, sequences, index, is_taken)


def _in_full(v: Variables, sequences: Sequences, index: int, is_taken: IntVar) -> None:
    """Give a request all that it asks in each period, if its bundle ``is_taken``."""
    problem = v.problem
    request = problem.requests[index]
    own = v.candidates.of(index)
    its_periods = periods(request, problem.scenario)
    locks = [each for each in locked_in_horizon(problem) if each.request == request.name]
    for period, locked in enumerate(by_period(request, problem.scenario, locks)):
        if request.is_interval:
            locked_s = sum(each.duration_s if request.elastic else request.length_s for each in locked)
            left_s = its_periods.asked_s(period) - locked_s
            v.model.add(sequences.seconds[index].get(period, 0) >= left_s * is_taken)
        else:
            in_period = v.chosen[own][v.candidates.chains.period[own] == period]
            v.model.add(total(in_period) >= its_periods.asked(period) * is_taken)


def _after_among_candidates(v: Variables, follower: int) -> None:
    """State the rule by a row for each start. Those for blocks of starts only tighten the linear relaxation."""
    candidates = v.candidates
    request = v.problem.requests[follower]
    leader = v.problem.leaders[follower]
    stated = set()
    for block, leading in lag_rows(candidates, follower):
        v.model.add(total(v.chosen[block.members]) <= block.most * total(v.chosen[leading]))
        stated.add((block.first, block.last))

    own = candidates.of(follower)
    is_led = follows(request, candidates.start[own], inherited_ends(v.problem, leader))
    needy = own.start + np.flatnonzero(~(candidates.columns.locked[own] | is_led))
    theirs = candidates.of(leader)
    by_end = theirs.start + np.argsort(candidates.end[theirs], kind="stable")
    least_s, most_s = lags_s(request)
    lo = np.searchsorted(candidates.end[by_end], candidates.start[needy] - most_s)
    hi = np.searchsorted(candidates.end[by_end], candidates.start[needy] - least_s, side="right")
    counts = _running_counts(v, by_end, leader) if (hi - lo).sum() > _MOST_TERMS * len(needy) else []
    for start, alike in groups(candidates.start[needy]):
        if (start, start) not in stated:
            first = lo[alike[0]]
            after_last = hi[alike[0]]
            leaders = counts[after_last] - counts[first] if counts else total(v.chosen[by_end[first:after_last]])
            v.model.add(total(v.chosen[needy[alike]]) <= leaders)


def _running_counts(v: Variables, members: Array, index: int) -> list[LinearExpr]:
    """Return how many of a request's candidates are taken before each of these, and then of all."""
    counts = [total([])]
    for chosen, hint in zip(v.chosen[members], np.cumsum(v.hinted[members]).tolist(), strict=True):
        count = v.new_implied(v.candidates.chains.most[index], hint)
        v.model.add(count == counts[-1] + chosen)
        counts.append(count)
    return counts


def _stays(v: Variables, sequences: Sequences, index: int) -> list[Stay]:
    if index in sequences.stays:
        return list(sequences.stays[index])
    candidates = v.candidates
    own = candidates.of(index)
    start = (candidates.start[own] - v.origin).tolist()
    end = (candidates.end[own] - v.origin).tolist()
    return list(map(Stay, v.chosen[own], start, end, candidates.columns.locked[own]))
