"""The CP-SAT parameters that suit the model."""

from ortools.sat.python.cp_model import CpSolver

_IDLE = ("rnd*", "graph*")
"""Neighbourhoods that know nothing of time take the second worker from better ones."""
_IDLE_BY_RELAXATION = ("scheduling_resource*", "scheduling_prec*", "ls*", "fj*")
_SMALL_TEAM = 4
"""With more workers, CP-SAT has room for all its subsolvers."""


def new_solver(workers: int, by_relaxation: bool) -> CpSolver:
    """Return a solver. ``by_relaxation`` suits counted requests, whose strength is the whole linear relaxation."""
    solver = CpSolver()
    parameters = solver.parameters
    parameters.num_workers = workers
    parameters.presolve_inclusion_work_limit = 0  # This step has proved false optima (google/or-tools issue 5293).
    parameters.max_presolve_iterations = 1
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    if by_relaxation:
        parameters.linearization_level = 2
        parameters.add_lp_constraints_lazily = False
        parameters.root_lp_iterations = 100_000
        parameters.cut_level = 0
    if 1 < workers <= _SMALL_TEAM:
        parameters.ignore_subsolvers.extend(_IDLE)
        if by_relaxation:
            parameters.subsolvers.append("max_lp")
            parameters.ignore_subsolvers.extend(_IDLE_BY_RELAXATION)
    return solver
