"""The CP-SAT parameters that suit the model."""

from ortools.sat.python.cp_model import CpSolver

_IDLE = ("rnd*", "graph*")
"""Neighbourhoods that know nothing of time take the second worker from better ones."""
_IDLE_BY_RELAXATION = ("scheduling_resource*", "scheduling_prec*", "ls*", "fj*")
_SMALL_TEAM = 4
"""With more workers, CP-SAT has room for all its subsolvers."""


def new_solver(workers: int, by_relaxation: bool) -> CpSolver:
    """``by_relaxation`` suits counted requests: their strength is the linear relaxation, so CP-SAT gets it whole."""
    solver = CpSolver()
    parameters = solver.parameters
    # This part of presolve has proved false optima (google/or-tools issue 5293).
    parameters.num_workers, parameters.presolve_inclusion_work_limit = workers, 0
    parameters.max_presolve_iterations, parameters.cp_model_probing_level, parameters.symmetry_level = 1, 0, 0
    if by_relaxation:
        parameters.linearization_level, parameters.add_lp_constraints_lazily = 2, False
        parameters.root_lp_iterations, parameters.cut_level = 100_000, 0
    if 1 < workers <= _SMALL_TEAM:
        parameters.subsolvers.extend(["max_lp"] * by_relaxation)
        parameters.ignore_subsolvers.extend(_IDLE + _IDLE_BY_RELAXATION * by_relaxation)
    return solver
