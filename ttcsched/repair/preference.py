"""What decides between schedules of one value, once the search has ended.

First comes each request's own order of antennas, then fewer parts, and then higher passes. Data comes down
sooner, as `ttcsched.repair.haste` explains. No level gives anything up.
"""

from collections.abc import Sequence

import numpy as np

from ttcsched.checking.check import check
from ttcsched.construct.openings import Openings
from ttcsched.construct.state import State
from ttcsched.kernels.busy import busy_time
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.arrays import Rates
from ttcsched.kernels.goal import Goal, level_goal
from ttcsched.kernels.instance import Solution, instance_of
from ttcsched.kernels.intervals import Intervals, intervals_of
from ttcsched.kernels.spans import lengths_s
from ttcsched.model.arrays import Array
from ttcsched.model.history import whole_plan
from ttcsched.model.objective import level_values, levels
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.repair.haste import hastened
from ttcsched.repair.operators.chains import ChainParams, ChainWalk, chain_data
from ttcsched.repair.operators.operator import Epoch
from ttcsched.repair.options import Run

_MOST_SWEEPS = 10
"""The enumerated requests are gone through no more often than this."""
_STEPS_PER_CANDIDATE = 200
_FEWEST_STEPS = 2e5
_MOST_STEPS = 3e6
"""These three size the walk in which one request gives way to another's higher pass.

It takes hundredths of a second.
"""
_MOST_WALKED = 300_000
"""With more candidates than this, there is no such walk."""
_ZENITH_DEG = 90
_ABOVE_ANY_HEIGHT = 1e4
"""In that walk, the smallest step in value is worth this many degrees."""
_ABOVE_ANY_WISH = 1000
"""When a chain is proposed, what the scenario prefers counts this many times a request's own wishes."""


def prefer(candidates: Candidates, contacts: Sequence[Contact], run: Run, is_thorough: bool) -> list[Contact]:
    """Return a schedule that is as good in every level, and better liked.

    Unless it ``is_thorough``, this looks only at the requests' orders of antennas.
    """
    problem = candidates.problem
    last_goal = level_goal(problem, len(levels(problem)) - 1)
    has_ranks = any(len(request.antennas) > 1 for request in problem.requests)
    by_height = is_thorough and not np.isnan(problem.scenario.windows.peak_elevation_deg).all()
    parts = [contact for contact in contacts if problem.request(contact.request).is_interval]
    found = [contact for contact in contacts if not problem.request(contact.request).is_interval]

    if len(candidates) and (has_ranks or by_height or (is_thorough and problem.prefer)):
        clear = candidates.subset(candidates.is_clear_of(busy_time(problem, parts))) if parts else candidates
        found = clear.contacts(_better_chains(clear, clear.selection(contacts), parts, last_goal, by_height, run))
    plain = problem.requests_with(Rule.INTERVALS, without=Rule.DEPENDENT)
    if parts and plain and (has_ranks or is_thorough):
        dependent = {problem.requests[index].name for index in problem.requests_with(Rule.DEPENDENT)}
        locked = set(problem.locked)
        found += [part for part in parts if part.request in dependent and part not in locked]
        parts = _better_parts(intervals_of(problem, busy_time(problem, found), among=plain), parts, last_goal)
    found += parts

    best = _unless_worse(problem, found, contacts)
    if is_thorough and problem.has(Rule.RECORDER):
        best = _unless_worse(problem, hastened(candidates, best), best)
    return best


def _unless_worse(problem: Problem, found: list[Contact], old: Sequence[Contact]) -> list[Contact]:
    """Return the contacts that were found, or the old ones if those are better or the new ones break a total."""
    if set(found) == set(old):
        return list(old)
    # Gains are rounded where a level's grid is too fine, so the exact values have the last word.
    is_as_good = level_values(problem, Schedule(found)) >= level_values(problem, Schedule(old))
    breaks_a_rule = problem.has(Rule.TOTALS) and check(problem, whole_plan(problem, found))
    return found if is_as_good and not breaks_a_rule else list(old)


def _better_chains(
    candidates: Candidates, selection: Array, parts: Sequence[Contact], last_goal: Goal, by_height: bool, run: Run
) -> Array:
    """Change one request's chain at a time, until none can do better."""
    problem = candidates.problem
    height_deg = np.zeros(len(candidates))
    if by_height:
        height_deg = (
            last_goal.heights(candidates.resources, candidates.request, candidates.resource, candidates.start) / 100
        )
        if 0 < len(candidates) <= _MOST_WALKED and not last_goal.has_earlier:
            selection = _trade_for_height(candidates, selection, height_deg, run)
    preferred = candidates.under(last_goal).gain if problem.prefer else np.zeros(len(candidates))
    state = State(candidates, selection, parts if problem.has(Rule.LINKS | Rule.LIMITS) else ())
    tries_all = by_height or bool(problem.prefer)
    for _ in range(_MOST_SWEEPS):
        has_moved = False
        for request in state.requests():
            placed = state.placed(request)
            if candidates.columns.rank[placed].any() or (tries_all and len(placed)):
                has_moved |= _improve(state, request, preferred, height_deg, has_traded=bool(run.tolerances))
        if not has_moved:
            break
        tries_all = False
    return state.selection()


def _improve(state: State, request: int, preferred: Array, height_deg: Array, has_traded: bool) -> bool:
    """Give a request a better chain, if it can have one, and return whether it could.

    Chains compare by their value, then by what the scenario prefers, and then by the request's wishes. If the search
    ``has_traded`` value for what is preferred, that is not traded back.
    """
    candidates = state.candidates
    own = candidates.of(request)
    most = int(candidates.chains.most[request])
    rank = candidates.columns.rank[own]
    wish = height_deg[own] / ((_ZENITH_DEG + 1) * most) - rank  # All of a chain's heights weigh less than one rank.

    # One gain stands for all three, with each weighted above all that the later ones can come to.
    weight = int(rank.max()) * most + 2.0
    tie_break = wish
    largest_preferred = np.abs(preferred[own]).max()
    if largest_preferred:
        tie_break = wish + preferred[own] / largest_preferred * weight * _ABOVE_ANY_WISH
        weight *= 1 + most * _ABOVE_ANY_WISH
    in_touch_gain = candidates.goal.in_touch_s[request] * weight
    new = state.richest_chain(request, candidates.gain[own] * weight + tie_break, in_touch_gain, forfeit=0)
    old = state.placed(request)

    def merit(chain: Array) -> tuple[float, float, float, float]:
        spare_worth = 0
        if candidates.most_spare[request]:
            _, worth = candidates.spares(chain)
            spare_worth = worth[request]
        return candidates.value(chain), spare_worth, preferred[chain].sum(), wish[chain - own.start].sum()

    if candidates.problem.requests[request].bundle and len(new) != len(old):
        return False  # Its bundle has only locks, and one contact more would have to come with all the rest.
    if merit(new) <= merit(old) or (has_traded and preferred[new].sum() < preferred[old].sum()):
        return False
    state.assign(request, new, check=False)
    return True


def _trade_for_height(candidates: Candidates, selection: Array, height_deg: Array, run: Run) -> Array:
    """Let requests give way to each other's higher passes, by a short walk that accepts no loss."""
    instance = instance_of(candidates, among=())
    rest, lift = instance.fixing(candidates.problem.requests_with(Rule.LINKS), Solution(selection))
    free = rest.candidates
    if not len(free):
        return selection
    gain = free.gain * _ABOVE_ANY_HEIGHT + height_deg[lift.candidate_origin] - _ZENITH_DEG * free.columns.rank
    goal = free.goal
    rates = Rates.table(in_touch=goal.in_touch_s * _ABOVE_ANY_HEIGHT, forfeit=goal.contact, spare=goal.spare)
    even_shares = 1 / free.counts[free.request]
    data = chain_data(free, np.zeros(len(free)), even_shares, ChainParams(noise=0.0), run.random)
    start = lift.down(Solution(selection)).selection
    walk = ChainWalk(free, lift.candidate_origin, data._replace(gain=gain, rates=rates), start, run.random)
    steps = float(np.clip(_STEPS_PER_CANDIDATE * len(free), _FEWEST_STEPS, _MOST_STEPS))
    walk.advance(Epoch(temperature=1e-9, price_weight=0.0, steps=steps))
    return max(walk.best().selection, selection, key=candidates.value)


def _better_parts(intervals: Intervals, parts: Sequence[Contact], last_goal: Goal) -> list[Contact]:
    """Give each demand the same seconds in better parts, where the others leave room.

    The last level is the only one that equal seconds can change.
    """
    spans = intervals.spans
    rate, per_part = intervals.terms(last_goal)
    height = intervals.goal.heights(intervals.network.resources, intervals.span_request, spans.resource, spans.start)

    def merit(plan: Array) -> tuple[float, ...]:
        span = plan["span"]
        length_s = lengths_s(plan)
        gain = rate[span] @ length_s + per_part[span].sum()
        return length_s.sum(), gain, -spans.rank[span] @ length_s, -len(plan), height[span] @ length_s

    openings = Openings(intervals)
    openings.restore(intervals.placement(parts))
    for demand in intervals.open_demands.tolist():
        old = openings.withdraw(demand)
        total_s = int(lengths_s(old).sum())
        if not total_s:
            continue
        free = openings.free(demand)
        span = free["span"]
        length_s = np.minimum(lengths_s(free), total_s)
        best_first = np.lexsort((-height[span], -length_s, spans.rank[span], -rate[span] - per_part[span] / length_s))
        openings.restore(max(old, openings.filled(demand, free[best_first], total_s), key=merit))
    return openings.contacts()
