"""The loop that the four classical heuristics share."""

from collections.abc import Callable

import numpy as np

from ttcsched.construct.openings import PartOptions
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.model.errors import InputError
from ttcsched.model.periods import periods

Rank = Callable[[State, int, Array], Array]
"""A rank gives a key to each of a request's options. The lowest wins, and the earliest of those."""


def serve_by_rank(state: State, rank: Rank, rank_parts: Callable[[PartOptions], Array]) -> None:
    """In each tier, serve the counted requests by priority, and then the elastic ones. Spare contacts come last."""
    for tier in state.tiers():
        for request in state.turns(tier):
            serve_tasks(state, request, rank)
        state.serve_elastic(rank_parts, tier)
    serve_spares(state, rank)


def by_start(state: State, request: int, options: Array) -> Array:
    return np.asarray(state.candidates.start[options])


def serve_spares(state: State, rank: Rank = by_start) -> None:
    """Serve spare contacts in rounds, so that no request gets a period's second while another could have its first."""
    requests = state.problem.requests
    allowing = [request for request in state.requests() if requests[request].spare_contacts]
    # A bundle that got nothing must stay so.
    waiting = [request for request in allowing if len(state.placed(request)) or not requests[request].bundle]
    most_spares = max((requests[request].spare_contacts for request in waiting), default=0)
    for spares in range(1, most_spares + 1):
        for request in waiting:
            while len(options := state.options(request, spares)):
                state.place(options[np.argmin(rank(state, request, options))], check=False)
        waiting = [request for request in waiting if len(state.options(request, spares + 1))]


def serve_tasks(state: State, request: int, rank: Rank) -> None:
    """Give each of the request's tasks in turn its best-ranked option.

    Tasks are alike unless they have priorities. Then the ascending ones are listed first, and each takes only a
    window of its own direction.
    """
    asked = state.problem.requests[request]
    order = list(range(asked.tasks))
    if asked.task_priorities:
        order.sort(key=lambda task: -asked.task_priorities[task])
    for task in order * periods(asked, state.problem.scenario).number:
        options = state.options(request)
        if not len(options):
            return
        if asked.task_priorities:
            options = options[state.candidates.direction[options] == (task >= asked.quotas[0])]
        if len(options):
            state.place(options[np.argmin(rank(state, request, options))], check=False)


def require_counted(state: State, heuristic: str) -> None:
    """Refuse a scenario with elastic requests, to which a set heuristic does not apply."""
    if state.problem.elastic:
        name = state.problem.requests[state.problem.elastic[0]].name
        raise InapplicableError(
            f"{heuristic} chooses a set of windows for a number of contacts, so it cannot apply to elastic requests "
            f"such as {name}; use fifo, min-conflict, min-flexibility, max-value or priced"
        )


class InapplicableError(InputError):
    """The heuristic cannot apply to this scenario."""
