"""The functions that have been marked for compiling, as the decorators in `jit` leave them for the compiler."""

from collections.abc import Callable
from typing import Any


class Kernel:
    """A marked function, with its machine code once it has any."""

    def __init__(self, function: Callable[..., object], may_interpret: bool) -> None:
        self.function = function
        self.may_interpret = may_interpret
        self.name = f"{function.__module__}.{function.__name__}"
        self.ready: Any = None
        """What a call runs, once that is settled."""


KERNELS: list[Kernel] = []
"""The kernels of the modules that have been imported so far."""
HELPERS: dict[Callable[..., object], bool] = {}
"""The helpers of those modules, and whether each is inlined."""
