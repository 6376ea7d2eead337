"""The paper's hybrid of First-Set and Max-Value."""

from ttcsched.construct.heuristics.max_value import rank_by_adjacent_value, rank_by_value
from ttcsched.construct.loop import Rank, require_counted, serve_spares, serve_tasks
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array


def hybrid(state: State) -> None:
    """Each request takes what first-set or max-value gives it from the same state, whichever serves more tasks.

    This is the method of Liu, Li and Zhang (2015). max-value wins ties. With a longest silence, the larger share wins.
    """
    require_counted(state, "hybrid")
    _better_of_both(state, rank_by_value)


def hybrid_adjacent(state: State) -> None:
    """Each request chooses as in the hybrid, with max-value-adjacent in place of max-value."""
    require_counted(state, "hybrid-adjacent")
    _better_of_both(state, rank_by_adjacent_value)


def _better_of_both(state: State, rank: Rank) -> None:
    for request in state.turns():
        first_set = state.best_chain(request)
        serve_tasks(state, request, rank)
        if _is_better(state, request, first_set, state.placed(request)):
            state.assign(request, first_set, check=False)
    serve_spares(state, rank)


def _is_better(state: State, request: int, chain: Array, other: Array) -> bool:
    """Return whether a chain serves more tasks than another, or gains more where silences or spares count too."""
    candidates = state.candidates
    if candidates.goal.in_touch_s[request] or candidates.most_spare[request]:
        return candidates.value(chain) > candidates.value(other)
    return len(chain) > len(other)
