"""The classical heuristic that takes the tightest window first."""

import numpy as np

from ttcsched.construct.loop import serve_by_rank
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array, running_total


def min_flexibility(state: State) -> None:
    """Each task takes the window with the least slack between the free part of it and the duration."""
    serve_by_rank(state, _slack_s, lambda parts: parts.slack_s)


def _slack_s(state: State, request: int, options: Array) -> Array:
    candidates, asked = state.candidates, state.problem.requests[request]
    if not asked.sliding:
        return np.asarray(candidates.end[options] - candidates.start[options] - asked.length_s)
    free = state.free(request)
    order = np.argsort(candidates.columns.arc[free], kind="stable")
    same_run = (np.diff(candidates.columns.arc[free[order]]) == 0) & (
        np.diff(candidates.start[free[order]]) == asked.step_s
    )
    run = np.empty(len(free), np.int64)
    run[order] = running_total(~same_run)
    return np.asarray((np.bincount(run)[run[np.searchsorted(free, options)]] - 1) * asked.step_s)
