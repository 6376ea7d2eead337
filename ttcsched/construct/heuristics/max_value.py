"""Max-Value in our two readings of it, and the ranks that the hybrids and valued-set take from it."""

from functools import partial

import numpy as np

from ttcsched.construct.loop import serve_by_rank
from ttcsched.construct.openings import PartOptions
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array, overlapping
from ttcsched.model.times import FOREVER


def max_value(state: State) -> None:
    """Each task takes the window of highest value: its gain, the tasks it leaves reachable, less its harm.

    An elastic request takes the part with the most seconds, less half of what others would want of its hold.
    """
    serve_by_rank(state, rank_by_value, partial(_rank_parts, state))


def max_value_adjacent(state: State) -> None:
    """Each task chooses as in max-value, but a window is worth more only if it leaves one for the next task.

    This follows the paper's text, which speaks of the interval to the adjacent task.
    """
    serve_by_rank(state, rank_by_adjacent_value, partial(_rank_parts, state))


def rank_by_value(state: State, request: int, options: Array) -> Array:
    return _rank(state, request, options, _reachable(state, request, options))


def rank_by_adjacent_value(state: State, request: int, options: Array) -> Array:
    return _rank(state, request, options, _has_a_successor(state, request, options))


def _rank_parts(state: State, parts: PartOptions) -> Array:
    return np.asarray(state.elastic.demand(parts) / 2 - (parts.end - parts.start))


def _rank(state: State, request: int, options: Array, later_tasks: Array) -> Array:
    """Rank options by their value, given how many ``later_tasks`` each one leaves possible."""
    gained = state.candidates.gain[options] * (1 + later_tasks)
    rate = state.candidates.goal.in_touch_s[request]
    if rate:
        gained += rate * _kept_in_touch_s(state, request, options)
    harm = state.rivals.harm(request, options)
    # Harm stays below one task's gain, so that a request never gives up a task for the sake of a lesser one.
    return np.asarray(state.candidates.gain[options] * harm / (1 + harm.max()) - gained)


def _kept_in_touch_s(state: State, request: int, options: Array) -> Array:
    """Return how much of the time that is overdue so far each option would save."""
    candidates = state.candidates
    placed = state.placed(request)
    _, silence_s, due, until, _ = candidates.chains.pace[request].tolist()
    at = np.searchsorted(candidates.start[placed], candidates.start[options])
    overdue_from = np.maximum(np.append(due, candidates.end[placed] + silence_s)[at], due)
    overdue_to = np.append(candidates.start[placed], until)[at]
    saved_to = np.minimum(candidates.end[options] + silence_s, overdue_to)
    return np.asarray(np.maximum(saved_to - np.maximum(candidates.start[options], overdue_from), 0))


def _has_a_successor(state: State, request: int, options: Array) -> Array:
    """Return whether some free window starts within the request's gaps after each option."""
    asked = state.problem.requests[request]
    end = state.candidates.end[options]
    starts = state.candidates.start[state.free(request)]
    most_s = FOREVER if asked.max_gap_s is None else asked.max_gap_s
    return np.asarray(overlapping(end + asked.min_gap_s, end + most_s + 1, starts, starts + 1) > 0)


def _reachable(state: State, request: int, options: Array) -> Array:
    """Return how many other tasks would still have a free window within the intervals of a placed contact."""
    candidates = state.candidates
    asked = state.problem.requests[request]
    start = candidates.start
    end = candidates.end
    gap_s = asked.min_gap_s
    placed = state.placed(request)
    free = state.free(request)
    free = free[overlapping(start[free], end[free] + gap_s, start[placed], end[placed] + gap_s) == 0]
    reach_s = 1 + (FOREVER if asked.max_gap_s is None else asked.max_gap_s)
    earliest = np.minimum(start[options], start[placed].min(initial=FOREVER)) - reach_s
    latest = np.maximum(end[options], end[placed].max(initial=0)) + reach_s
    reachable = np.zeros(len(options), np.int64)
    for direction, left in enumerate(state.quotas_left(request)):
        if left:
            others = free[candidates.direction[free] == direction]
            near = overlapping(earliest, latest, start[others], end[others])
            too_near = overlapping(start[options] - gap_s, end[options] + gap_s, start[others], end[others])
            reachable += np.clip(near - too_near, 0, left - (candidates.direction[options] == direction))
    return reachable
