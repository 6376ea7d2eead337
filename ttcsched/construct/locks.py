"""Joins locked contacts by CP-SAT, where their requests compete for the contacts that lie between them."""

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array

_MOST_WORK = 10.0


def join_locks_together(candidates: Candidates) -> Array | None:
    """A valid selection that has every locked contact, or None if none is found."""
    from ortools.sat.python import cp_model

    from ttcsched.encoding.model import Encoding

    needed = np.flatnonzero(candidates.chains.required[candidates.request])
    encoding, solver = Encoding(candidates.subset(needed)), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, _MOST_WORK
    solver.parameters.stop_after_first_solution, solver.parameters.catch_sigint_signal = True, False
    if solver.solve(encoding.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return candidates.selection(encoding.contacts(list(solver.response_proto.solution)))
