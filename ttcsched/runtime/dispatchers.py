"""Turns a kernel and the helpers that it calls into Numba's dispatchers."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np

from ttcsched.runtime.jit import HELPERS, Kernel

PRIVATE = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
"""Numba's undocumented options. Without reference counts, which threads contend for, a search is 1.4 to 1.6 times as
quick. Without the unused ways into a function, compiling takes a quarter less time. Numba need not have them.
"""


def machine_code(kernel: Kernel, folder: Path | None, private: bool) -> Any:
    """The kernel compiled for its annotations, or loaded from the ``folder`` if it is there."""
    options = {name: value for name, value in _options(private).items() if name != "no_cpython_wrapper"}
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = _dispatcher(kernel.function, private, options | {"cache": folder is not None})
    finally:
        numba.config.CACHE_DIR = previous
    load_directly(dispatcher)
    hints = get_type_hints(kernel.function, include_extras=True)
    dispatcher.compile(tuple(numba.typeof(_example(hint)) for name, hint in hints.items() if name != "return"))
    return dispatcher


def load_directly(dispatcher: Any) -> None:
    """Spare a cached kernel the import of Numba's whole compiler, which takes longer than solving a small problem.

    This too is undocumented. A Numba that lacks these names loads its usual way, and so does a kernel for which this
    way fails: the usual one knows what to do when Windows refuses a busy file.
    """
    with suppress(Exception):
        import_module("numba.core.runtime").rtsys.initialize(dispatcher.targetctx)
        direct, usual = dispatcher._cache._load_overload, dispatcher._cache.load_overload

        def load(*arguments: Any) -> Any:
            try:
                return direct(*arguments)
            except Exception:
                return usual(*arguments)

        dispatcher._cache.load_overload = load


def _dispatcher(function: Callable[..., object], private: bool, options: dict[str, bool]) -> Any:
    """Numba gets a copy of the function, in whose namespace the helpers are dispatchers too."""
    namespace = dict(function.__globals__)
    for name in function.__code__.co_names:
        called = getattr(namespace.get(name), "function", namespace.get(name))
        if isinstance(namespace.get(name), Kernel) or (isinstance(called, FunctionType) and called in HELPERS):
            namespace[name] = _helper(called, private)
    dispatcher = numba.njit(error_model="numpy", nogil=True, **options)(FunctionType(function.__code__, namespace))
    # Numba would compile a function again for each constant, such as 0 or True, that another one passes it. Sparing
    # it that takes a fifth off the time.
    if private and (template := getattr(dispatcher, "get_call_template", None)):
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


@cache
def _helper(function: Callable[..., object], private: bool) -> Any:
    return _dispatcher(function, private, _options(private) | {"forceinline": HELPERS.get(function, False)})


def _options(private: bool) -> dict[str, bool]:
    return {name: value for name, value in PRIVATE.items() if private and is_known(name)}


def is_known(option: str) -> bool:
    try:
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, option)
    except (ImportError, AttributeError):
        return False


def _example(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        _, dtype, dimensions = get_args(hint)
        return np.zeros((1,) * dimensions, dtype)
    if get_origin(hint) is tuple:
        return tuple(map(_example, get_args(hint)))
    if hasattr(hint, "_fields"):
        return hint(*map(_example, get_type_hints(hint, include_extras=True).values()))
    if hint not in (int, float, bool):
        raise TypeError(f"a kernel cannot be compiled ahead for {hint}; use an alias such as Ints")
    return hint()
