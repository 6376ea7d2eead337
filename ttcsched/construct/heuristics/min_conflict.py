"""The classical heuristic that avoids contested windows."""

from ttcsched.construct.loop import serve_by_rank
from ttcsched.construct.state import State


def min_conflict(state: State) -> None:
    """Each task takes the window in conflict with the fewest other remaining windows.

    An elastic request takes the part on which the least demand falls for each second gained.
    """
    serve_by_rank(
        state,
        lambda state, request, options: state.rivals.conflicts(request, options),
        lambda parts: state.elastic.demand(parts) / (parts.end - parts.start),
    )
