"""The decorators that mark inner loops, and the choice between interpreting, loading and compiling each one."""

import os
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from ttcsched.runtime.stopwatch import UNREADY, WITHOUT_MACHINE_CODE, Stopwatch

Function = TypeVar("Function", bound=Callable[..., object])
KERNELS: list["Kernel"] = []
"""The kernels of the modules imported so far."""
HELPERS: dict[Callable[..., object], bool] = {}
"""The helpers of those modules, and whether each is inlined."""
_MOST_INTERPRETED_S, _MOST_INTERPRETED_CELLS = 3.0, 200_000
"""A process interprets kernels for this long in all, and only on arrays with this many cells in all."""
_INTERPRETED, _LOCK = Stopwatch(), threading.RLock()


def kernel(function: Function) -> Function:
    """Mark a loop that Python calls. Compiled, it allocates nothing and releases the GIL.

    Its annotations, with the aliases of `arguments` for arrays, say which types it is compiled for. Until it has been
    compiled, a call on small arrays is interpreted, since that is quicker than the compiler. Both ways must give
    the same bits, so a kernel takes `exp` and `log` from `math`, and not from NumPy.
    """
    return cast(Function, Kernel(function, may_interpret=True))


def hot_kernel(function: Function) -> Function:
    """Mark a kernel that can run long even on small arrays, and so is never interpreted."""
    return cast(Function, Kernel(function, may_interpret=False))


def helper(function: Function) -> Function:
    """Mark a function that kernels call."""
    HELPERS[function] = False
    return function


def inlined(function: Function) -> Function:
    """Mark a helper that is called so often that passing it its arguments would cost much of its time."""
    HELPERS[function] = True
    return function


class Kernel:
    """A marked function, which becomes machine code when it is first called."""

    def __init__(self, function: Callable[..., object], may_interpret: bool) -> None:
        update_wrapper(self, function)
        self.function, self.may_interpret, self._is_missing = function, may_interpret, False
        self.name = f"{function.__module__}.{function.__name__}"
        self.ready: Any = function if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0" else None
        """What a call runs, once that is settled."""
        KERNELS.append(self)

    def __call__(self, *arguments: object) -> object:
        if self.ready is None:
            with UNREADY.running():
                from ttcsched.runtime.compiler import compile_with_group, load

                with _LOCK:
                    self._is_missing = self._is_missing or not (self.ready or load(self))
                if self.ready is None:
                    with WITHOUT_MACHINE_CODE.running():
                        if self._is_worth_interpreting(arguments):
                            with _INTERPRETED.running():
                                return self.function(*arguments)
                        with _LOCK:
                            compile_with_group(self)
        return self.ready(*arguments)

    def _is_worth_interpreting(self, arguments: tuple[object, ...]) -> bool:
        allowed = self.may_interpret and _INTERPRETED.total_s < _MOST_INTERPRETED_S
        return allowed and _cells(arguments) <= _MOST_INTERPRETED_CELLS


def _cells(value: object) -> int:
    if isinstance(value, tuple):
        return sum(map(_cells, value))
    return value.size if isinstance(value, np.ndarray) else 0
