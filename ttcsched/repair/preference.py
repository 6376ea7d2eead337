"""What decides between schedules of one value: a request's own order of antennas (rule 7), then the higher pass."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from ttcsched.construct.state import State
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.timeline import add_part, new_timeline, next_opening, placement_of, remove_part
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.model.objective import level_values
from ttcsched.model.passes import hundredths
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.repair.moves.chains.data import chain_data
from ttcsched.repair.moves.chains.walk import ChainWalk
from ttcsched.repair.options import Run
from ttcsched.repair.stages.anneal import Epoch

_MOST_SWEEPS = 10
_STEPS_PER_CANDIDATE, _FEWEST_STEPS, _MOST_STEPS, _MOST_WALKED = 200, 2e5, 3e6, 300_000
"""The walk that lets one request give way to another's higher pass takes some hundredths of a second."""
_ABOVE_ANY_HEIGHT = 1e4
"""In degrees: what the smallest step in value is worth in that walk."""


def prefer(candidates: Candidates, contacts: Sequence[Contact], run: Run, by_height: bool) -> list[Contact]:
    """No level gives anything up."""
    problem = candidates.problem
    ranked = any(len(request.antennas) > 1 for request in problem.requests)
    known = not np.isnan(problem.scenario.windows.peak_elevation_deg).all()
    heights = by_height and known and len(candidates) > 0 and not problem.prefer
    if not (ranked or heights):
        return list(contacts)
    parts = [contact for contact in contacts if problem.request(contact.request).elastic]
    clear = candidates.clear_of(Busy(problem, parts)) if parts and len(candidates) else candidates
    found = clear.contacts(_prefer_counted(clear, clear.selection(contacts), heights, run))
    found += _prefer_parts(Tracking(problem, Busy(problem, found)), parts) if parts and ranked else parts
    plain = len(candidates.goal.gains.levels) == 1
    return (
        found
        if plain or level_values(problem, Schedule(found)) >= level_values(problem, Schedule(contacts))
        else list(contacts)
    )


def _prefer_counted(candidates: Candidates, selection: Array, heights: bool, run: Run) -> Array:
    """Change one request at a time until none can do better."""
    height = _heights(candidates) if heights else np.zeros(len(candidates))
    if heights and 0 < len(candidates) <= _MOST_WALKED and len(candidates.goal.gains.levels) == 1:
        selection = _trade_for_height(candidates, selection, height, run)
    state, rank = State(candidates, selection), candidates.columns.rank
    for sweep in range(_MOST_SWEEPS):
        moved = False
        for request in state.requests():
            placed, own = state.placed(request), candidates.of(request)
            if rank[placed].any() or (heights and not sweep and len(placed)):
                most = int(candidates.chains.most[request])
                wish = height[own] / (91 * most) - rank[own]
                weight = rank[own].max() * most + 2
                rate = candidates.goal.in_touch_s[request] * weight
                chain = state.richest_chain(request, candidates.gain[own] * weight + wish, rate)
                new, old = ((candidates.value(each), wish[each - own.start].sum()) for each in (chain, placed))
                if new > old and not (candidates.problem.prefer and _loses(candidates, chain, placed)):
                    state.assign(request, chain)
                    moved = True
        if not moved:
            break
    return state.selection()


def _loses(candidates: Candidates, chain: Array, placed: Array) -> bool:
    new, old = (level_values(candidates.problem, Schedule(candidates.contacts(each))) for each in (chain, placed))
    return new < old


def _heights(candidates: Candidates) -> Array:
    problem, height = candidates.problem, np.zeros(len(candidates))
    lead = np.array([each.antennas[0] for each in candidates.resources.all])[candidates.resource]
    for request in candidates.requests.tolist():
        own = candidates.of(request)
        height[own] = hundredths(
            problem.passes.peaks(problem.requests[request].satellite, lead[own], candidates.start[own])
        )
    return height / 100


def _trade_for_height(candidates: Candidates, selection: Array, height: Array, run: Run) -> Array:
    goal = copy(candidates.goal)
    goal.in_touch_s = goal.in_touch_s * _ABOVE_ANY_HEIGHT
    higher = candidates.with_gain(candidates.gain * _ABOVE_ANY_HEIGHT + height - 90 * candidates.columns.rank, goal)
    cost, share = np.zeros(len(higher)), 1 / np.diff(higher.first)[higher.request]
    data = chain_data(higher, cost, share, 0.0, run.random)
    walk = ChainWalk(higher, data, selection, run.random)
    walk.advance(Epoch(1e-9, 0.0, float(np.clip(_STEPS_PER_CANDIDATE * len(higher), _FEWEST_STEPS, _MOST_STEPS))))
    return max(walk.best(), selection, key=candidates.value)


def _prefer_parts(tracking: Tracking, parts: Sequence[Contact]) -> list[Contact]:
    spans, timeline = tracking.spans, new_timeline(tracking.spans, tracking.resource_count, tracking.placement(parts))
    for request in tracking.requests.tolist():
        own = tracking.of(request)
        for index in reversed(range(timeline.length[request])):
            span, start, end = timeline.parts[request, index].tolist()
            remove_part(spans, timeline, request, index)
            for better in (own.start + np.argsort(tracking.rank[own], kind="stable")).tolist():
                opening = next_opening(spans, timeline, better, int(spans.start[better]), end - start)
                fits = opening[0] <= spans.last_start[better]
                if tracking.rank[better] < tracking.rank[span] and opening[1] > opening[0] and fits:
                    span, start, end = better, opening[0], opening[0] + end - start
            add_part(spans, timeline, span, start, end)
    return tracking.contacts(placement_of(timeline.parts, timeline.length))
