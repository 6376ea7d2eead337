from ttcsched.construct.loop import serve_by_rank
from ttcsched.construct.state import State


def fifo(state: State) -> None:
    """Each task takes the window that starts first."""
    serve_by_rank(state, lambda state, _, options: state.candidates.start[options], lambda parts: parts.start)
