"""One run of CP-SAT, within a limit, that Ctrl-C can stop."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

from ortools.sat.python import cp_model

from ttcsched.encoding.model import Encoding
from ttcsched.model.schedule import Contact
from ttcsched.runtime.timer import STEPS_PER_WORK, Timer

_WORK_PER_VARIABLE = 1e-4
_OVERHEAD_WORK = 0.01
"""These two are the work of building and loading a model, which CP-SAT does not count."""
_WORK_PER_SOLUTION = 3e-4
"""Nor does it count the work of a solution. On a fine grid it can find thousands, each one unit better."""
_POLL_S = 0.05

Listener = Callable[[list[Contact], int], bool]
"""It is told of each schedule and bound, and returns whether that is enough."""


class Outcome(NamedTuple):
    contacts: list[Contact] | None
    """CP-SAT can end with nothing, even from a complete hint."""
    bound: int | None
    """It holds only for the model that was given."""
    proved: bool
    """Whether the contacts are the best, or the model has no solution."""
    steps: float
    """The work that it took, which the caller charges to its timer."""


class _Watcher(cp_model.CpSolverSolutionCallback):
    """It counts the solutions, and tells any listener of each.

    An error must not pass through CP-SAT's threads, so it is kept for the caller.
    """

    def __init__(self, encoding: Encoding, listener: Listener | None, most_solutions: float) -> None:
        super().__init__()
        self._encoding = encoding
        self._listener = listener
        self._most_solutions = most_solutions
        self.solutions = 0
        self.error: BaseException | None = None

    def on_solution_callback(self) -> None:
        self.solutions += 1
        try:
            if self.error is not None or self._has_had_enough() or self.solutions >= self._most_solutions:
                self.stop_search()
        except BaseException as error:
            self.error = error
            self.stop_search()

    def _has_had_enough(self) -> bool:
        if self._listener is None:
            return False
        contacts = self._encoding.contacts(list(self.response_proto.solution))
        return self._listener(contacts, _whole(self.best_objective_bound))


def run_cp_sat(
    encoding: Encoding, timer: Timer, workers: int, seed: int, *, gap: float = 0, found: Listener | None = None
) -> Outcome:
    """Solve a model until it is within the ``gap``, the timer runs out, or ``found`` has had enough."""
    if not timer.left:
        return Outcome(None, None, False, 0)
    solver = encoding.solver(1 if timer.by_work else workers)  # Only a single worker repeats exactly.
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.catch_sigint_signal = False
    solver.parameters.relative_gap_limit = gap
    if timer.by_work:
        solver.parameters.max_deterministic_time = timer.left / encoding.pace
    else:
        solver.parameters.max_time_in_seconds = timer.left
    watcher = _Watcher(encoding, found, timer.left / _WORK_PER_SOLUTION if timer.by_work else math.inf)
    status = _solve_until_interrupted(solver, encoding, watcher, timer)
    if watcher.error:
        raise watcher.error

    loading = len(encoding.model.proto.variables) * _WORK_PER_VARIABLE + _OVERHEAD_WORK
    of_solutions = watcher.solutions * _WORK_PER_SOLUTION
    steps = (encoding.pace * solver.deterministic_time + loading + of_solutions) * STEPS_PER_WORK
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(None, None, status == cp_model.INFEASIBLE, steps)
    bound = _whole(solver.best_objective_bound)
    contacts = encoding.contacts(list(solver.response_proto.solution))
    return Outcome(contacts, bound, bound <= round(solver.objective_value), steps)


def _solve_until_interrupted(solver: cp_model.CpSolver, encoding: Encoding, watcher: _Watcher, timer: Timer) -> object:
    """Solve in another thread, so that this one can take Ctrl-C. Return the status."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, encoding.model, watcher)
        try:
            while wait([running], timeout=_POLL_S).not_done:
                if timer.interrupted.is_set():
                    solver.stop_search()
        except KeyboardInterrupt:
            solver.stop_search()
            raise
    return running.result()


def _whole(bound: float) -> int:
    return math.floor(bound + 1e-3)
