"""The decorators that mark inner loops, and the choice between loading, interpreting and compiling each one."""

import os
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import TypeVar, cast

import numpy as np

from ttcsched.runtime.marks import HELPERS, KERNELS, Kernel
from ttcsched.runtime.stopwatch import UNREADY, WITHOUT_MACHINE_CODE, Stopwatch

Function = TypeVar("Function", bound=Callable[..., object])

_MOST_INTERPRETED_S = 3.0
"""Once a process has interpreted kernels for this long in all, it compiles those that it still needs."""
_MOST_INTERPRETED_CELLS = 200_000
"""A call is interpreted only if its arrays have no more elements than this in all."""

_INTERPRETED = Stopwatch()
_LOCK = threading.RLock()


def kernel(function: Function) -> Function:
    """Mark a loop that Python calls. Once compiled, it allocates nothing and releases the GIL.

    It is compiled for the types in its annotations, which come from `ttcsched.runtime.arguments`. Until then, a call on
    small arrays is interpreted, since that is quicker than the compiler. Both ways must give the same bits, so a
    kernel takes ``exp`` and ``log`` from `math`, and not from NumPy.
    """
    return cast(Function, LazyKernel(function, may_interpret=True))


def hot_kernel(function: Function) -> Function:
    """Mark a kernel that can run long even on small arrays, and so is never interpreted."""
    return cast(Function, LazyKernel(function, may_interpret=False))


def helper(function: Function) -> Function:
    """Mark a function that kernels call. In Python it stays an ordinary function."""
    HELPERS[function] = False
    return function


def inlined(function: Function) -> Function:
    """Mark a helper that is called so often that passing it its arguments would cost much of its time."""
    HELPERS[function] = True
    return function


class LazyKernel(Kernel):
    """A kernel that can be called. It becomes machine code when that is first worth the wait."""

    def __init__(self, function: Callable[..., object], may_interpret: bool) -> None:
        update_wrapper(self, function)
        super().__init__(function, may_interpret)
        if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
            self.ready = function
        self._has_looked = False
        KERNELS.append(self)

    def __call__(self, *arguments: object) -> object:
        if self.ready is None:
            self._load_once()
        if self.ready is not None:
            return self.ready(*arguments)
        with UNREADY.running(), WITHOUT_MACHINE_CODE.running():
            if self._is_worth_interpreting(arguments):
                with _INTERPRETED.running():
                    return self.function(*arguments)
            self._compile()
        return self(*arguments)

    def _load_once(self) -> None:
        """Take the machine code of an earlier run, if there is any."""
        with UNREADY.running(), _LOCK:
            from ttcsched.runtime.compiler import load

            if not self._has_looked:
                load(self)
                self._has_looked = True

    def _compile(self) -> None:
        from ttcsched.runtime.compiler import compile_with_group

        with _LOCK:
            compile_with_group(self)

    def _is_worth_interpreting(self, arguments: tuple[object, ...]) -> bool:
        has_time = _INTERPRETED.total_s < _MOST_INTERPRETED_S
        return self.may_interpret and has_time and _cells(arguments) <= _MOST_INTERPRETED_CELLS


def _cells(value: object) -> int:
    """Return the number of array elements in an argument."""
    if isinstance(value, tuple):
        return sum(map(_cells, value))
    if isinstance(value, np.ndarray):
        return value.size
    return 0
