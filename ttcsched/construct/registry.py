"""Heuristics by name, and running one."""

import importlib
import os
import sys
import sysconfig
import traceback
from pathlib import Path

from ttcsched.checking.check import require_valid
from ttcsched.construct.fifo import fifo
from ttcsched.construct.first_set import first_set
from ttcsched.construct.hybrid import hybrid
from ttcsched.construct.max_value import max_value
from ttcsched.construct.min_conflict import min_conflict
from ttcsched.construct.min_flexibility import min_flexibility
from ttcsched.construct.priced import priced
from ttcsched.construct.state import Heuristic, State
from ttcsched.construct.valued_set import valued_set
from ttcsched.kernels.candidates import Candidates
from ttcsched.model.errors import HeuristicError, InputError, unknown
from ttcsched.model.history import whole_plan
from ttcsched.model.schedule import Schedule
from ttcsched.runtime.stopwatch import LOADING, now_s

HEURISTICS: dict[str, Heuristic] = {
    rule.__name__.replace("_", "-"): rule
    for rule in (fifo, min_conflict, min_flexibility, max_value, first_set, hybrid, valued_set, priced)
}


def find_heuristic(heuristic: str | Heuristic, folder: Path | None = None) -> tuple[str, Heuristic]:
    """The name and function of a built-in rule, of ``module:function`` or ``file.py:function``, or of a function.

    A module is also looked for in ``folder``, by default the working one.
    """
    if not isinstance(heuristic, str):
        return getattr(heuristic, "__name__", type(heuristic).__name__), heuristic
    if heuristic in HEURISTICS:
        return heuristic, HEURISTICS[heuristic]
    source, _, function = heuristic.rpartition(":")
    if not source:
        choices = ", ".join(HEURISTICS)
        raise InputError(f"{unknown('heuristic', heuristic, HEURISTICS)} (one of {choices}, or module:function)")
    folder = folder or Path.cwd()
    if source.endswith(".py"):
        folder, source = (folder / source).parent, Path(source).stem
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        found = getattr(importlib.import_module(source), function)
    except Exception as error:
        raise InputError(f"cannot load the heuristic {heuristic!r}: {_described(error)}") from error
    return heuristic, found


def run_heuristic(candidates: Candidates, name: str, heuristic: Heuristic) -> tuple[Schedule, float]:
    """The heuristic's schedule, checked, and the seconds that the heuristic itself took."""
    if heuristic not in HEURISTICS.values():
        # A copy: a heuristic that wrote to the columns would otherwise corrupt the bound.
        candidates = candidates.copy()
    state, begun = State(candidates), now_s() - LOADING.total_s
    try:
        returned = heuristic(state)
        runtime_s = now_s() - LOADING.total_s - begun
        if not isinstance(returned, Schedule | None):
            raise TypeError(f"a heuristic returns a Schedule or None, not {type(returned).__name__}")
        schedule = state.schedule() if returned is None else whole_plan(state.problem, returned)
        return require_valid(state.problem, schedule), runtime_s
    except (Exception, SystemExit) as error:
        if heuristic in HEURISTICS.values() or isinstance(error, MemoryError):
            raise
        raise HeuristicError(f"the heuristic {name} failed: {_described(error)}") from error


def _described(error: BaseException) -> str:
    """The error, with the last line on its way that is the user's: neither ours nor a library's."""
    ours = (str(Path(__file__).parents[1]) + os.sep, "<frozen")
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(ours)]
    frames = [frame for frame in frames if not frame.filename.startswith(libraries)] or frames[:1]
    if isinstance(error, SyntaxError | ModuleNotFoundError) and frames and frames[-1].filename.startswith(libraries):
        frames = []
    place = "".join(f"\n  at {f.filename}, line {f.lineno}, in {f.name}: {f.line}" for f in frames[-1:])
    return f"{type(error).__name__}: {error}{place}"
