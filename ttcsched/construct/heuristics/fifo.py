"""First in, first out: the plainest of the classical heuristics."""

from ttcsched.construct.loop import by_start, serve_by_rank
from ttcsched.construct.state import State


def fifo(state: State) -> None:
    """Each task takes the window that starts first."""
    serve_by_rank(state, by_start, lambda parts: parts.start)
