"""The next step that the paper proposes: First-Set's sets, chosen by Max-Value's measure."""

import numpy as np

from ttcsched.construct.heuristics.max_value import rank_by_value
from ttcsched.construct.loop import require_counted, serve_spares
from ttcsched.construct.state import State


def valued_set(state: State) -> None:
    """Each request takes, of its largest sets of windows that keep the gaps, the one of highest value."""
    require_counted(state, "valued-set")
    for request in state.turns():
        own = state.candidates.of(request)
        free = state.free(request)
        harm = np.zeros(own.stop - own.start)
        harm[free - own.start] = state.rivals.harm(request, free)
        state.assign(request, state.best_chain(request, state.candidates.gain[own] - harm), check=False)
    serve_spares(state, rank_by_value)
