"""The classical heuristic that takes the tightest window first."""

import numpy as np

from ttcsched.construct.loop import serve_by_rank
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array, running_total


def min_flexibility(state: State) -> None:
    """Each task takes the window with the least slack between the free part of it and the duration."""
    serve_by_rank(state, _slack_s, lambda parts: parts.slack_s)


def _slack_s(state: State, request: int, options: Array) -> Array:
    candidates = state.candidates
    asked = state.problem.requests[request]
    if not asked.sliding:
        return np.asarray(candidates.end[options] - candidates.start[options] - asked.length_s)
    free = state.free(request)
    order = np.argsort(candidates.columns.arc[free], kind="stable")
    # A run is the free starts of one window that follow each other step by step.
    same_window = np.diff(candidates.columns.arc[free[order]]) == 0
    one_step_on = np.diff(candidates.start[free[order]]) == asked.step_s
    same_run = same_window & one_step_on
    run = np.empty(len(free), np.int64)
    run[order] = running_total(~same_run)
    starts_in_run = np.bincount(run)[run[np.searchsorted(free, options)]]
    return np.asarray((starts_in_run - 1) * asked.step_s)
