"""Compiles every kernel in one go, the first time that any is needed, so that no time limit pays for it."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache
from importlib import import_module
from pathlib import Path

import numba

from ttcsched.runtime.budget import all_cores
from ttcsched.runtime.jit import KERNELS, load_directly, signature, use_public_options_only
from ttcsched.runtime.machine_code import (
    PACKAGE,
    cache_folder,
    exclusive,
    is_whole,
    kernel_files,
    remove_unsealed,
    seal,
)

_FIRST_HALF = ("choices", "fitting", "messages", "chains.moves")
"""The modules whose kernels call the chain programme. One process takes them all, so that it is compiled only once."""
_ON_DEMAND = ("ttcsched.repair.stages", "ttcsched.bound.trimming")
"""A run needs few of these kernels. The rest are loaded at once, or a first heuristic would be timed loading code."""


def warm_up() -> float:
    """Make the kernels imported so far ready to run. Returns the seconds that this process has spent compiling."""
    if numba.config.DISABLE_JIT:
        return 0.0
    spent_s = _fill_cache()
    load_directly(unloaded := [compiled for compiled in KERNELS if not compiled.signatures])
    for compiled in unloaded:
        if not compiled.__module__.startswith(_ON_DEMAND):
            compiled.compile(signature(compiled))
    return spent_s


@cache
def _fill_cache() -> float:
    """Compile every kernel unless an earlier run has. Returns the seconds that it took."""
    folder, begun = cache_folder(), time.perf_counter()
    if folder and is_whole(folder):
        return 0.0
    with exclusive(folder, lambda: _tell("waiting for another run to compile the solver")) if folder else nullcontext():
        if not (folder and is_whole(folder)):
            _tell("compiling the solver; this happens once and takes about a minute")
            compile_with_fallback(_compile_all, folder)
            if folder:
                seal(folder)
    return time.perf_counter() - begun


def compile_with_fallback(compile_all: Callable[[bool], None], folder: Path | None) -> None:
    """Try with Numba's undocumented options, and then without. ``compile_all`` is told whether it may use them."""
    if folder:
        remove_unsealed(folder)
    try:
        compile_all(True)
    except MemoryError:
        raise
    except Exception as error:  # What Numba raises for an option that it no longer honours is not documented either.
        _tell(f"compiling again without Numba's private options ({type(error).__name__}); searches will be slower")
        if folder:
            remove_unsealed(folder, everything=True)
        use_public_options_only()
        compile_all(False)


def _compile_all(private: bool) -> None:
    """A second process takes half of the kernels. It would use the private options, so it helps only with those."""
    helper = None
    if private and cache_folder() and all_cores() > 1:
        script = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; m.compile_some(True)"
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-c", script], stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
    with helper or nullcontext():
        try:
            compile_some(False)
        except BaseException:
            if helper:
                helper.kill()
            raise
    compile_some(True)  # It loads what the other process has cached.


def _tell(text: str) -> None:
    print(f"ttcsched: {text}", file=sys.stderr)


def compile_some(second: bool) -> None:
    """The first half of the kernels, or the second."""
    for path in kernel_files():
        import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    for compiled in KERNELS:
        if compiled.__module__.endswith(_FIRST_HALF) != second:
            compiled.compile(signature(compiled))


def compiling_s() -> float:
    """The seconds that this process has spent compiling so far."""
    return _fill_cache() if _fill_cache.cache_info().currsize else 0.0
