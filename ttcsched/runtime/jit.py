"""The decorators that compile inner loops with Numba."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np

from ttcsched.runtime.machine_code import cache_folder

Function = TypeVar("Function", bound=Callable[..., object])
KERNELS: list[Any] = []
"""The kernels of the modules imported so far."""
_PRIVATE = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
"""Numba's undocumented options. Without reference counts, which threads contend for, a search is 1.4 to 1.6 times as
quick. Without the unused ways into a function, compiling takes a quarter less time. Numba need not have them, and if
compiling fails with them, `use_public_options_only` does without.
"""
_PRIVATE_IN_USE = set(_PRIVATE)
_DISPATCHERS: list[tuple[Any, dict[str, bool]]] = []
"""Every compiled function, with its public options."""


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. It allocates nothing and releases the GIL.

    Its annotations, with the aliases of `arguments` for arrays, say which types it is compiled ahead for.
    """
    KERNELS.append(compiled := _compile(function, "_nrt", "no_cfunc_wrapper", cache=cache_folder() is not None))
    return compiled


def helper(function: Function) -> Function:
    """Compile a loop that only kernels call."""
    return _compile(function, *_PRIVATE)


def inlined(function: Function) -> Function:
    """A helper that is called so often that passing it its arguments would cost much of its time."""
    return _compile(function, *_PRIVATE, forceinline=True)


def use_public_options_only() -> None:
    """Replace every compiled function, wherever it is imported, by one that needs nothing undocumented.

    Functions with and without reference counts cannot call each other, so all are replaced together.
    """
    _PRIVATE_IN_USE.clear()
    packages = {old.__module__.partition(".")[0] for old, _ in _DISPATCHERS}
    fresh = {id(old): _dispatcher(old.py_func, (), options) for old, options in _DISPATCHERS}
    for module in [each for name, each in sys.modules.items() if name.partition(".")[0] in packages]:
        vars(module).update({name: fresh[id(value)] for name, value in vars(module).items() if id(value) in fresh})
    KERNELS[:] = [fresh[id(old)] for old in KERNELS]
    _DISPATCHERS[:] = [(fresh[id(old)], options) for old, options in _DISPATCHERS]


def load_directly(kernels: Sequence[Any]) -> None:
    """Spare cached kernels the import of Numba's whole compiler, which takes longer than solving a small problem.

    This too is undocumented. A Numba that lacks these names loads its usual way, and so does a kernel for which this
    way fails: the usual one knows what to do when Windows refuses a busy file.
    """

    def load(direct: Callable[..., Any], usual: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return direct(*arguments)
        except Exception:
            return usual(*arguments)

    with suppress(Exception):
        import_module("numba.core.runtime").rtsys.initialize(kernels[0].targetctx)
        for store in (compiled._cache for compiled in kernels if "load_overload" not in vars(compiled._cache)):
            store.load_overload = partial(load, store._load_overload, store.load_overload)


def signature(compiled: Any) -> tuple[Any, ...]:
    """The Numba types of a kernel's arguments."""
    hints = get_type_hints(compiled.py_func, include_extras=True)
    return tuple(numba.typeof(_example(hint)) for name, hint in hints.items() if name != "return")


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


def _compile(function: Function, *private: str, **options: bool) -> Function:
    _DISPATCHERS.append((compiled := _dispatcher(function, private, options), options))
    return cast(Function, compiled)


def _dispatcher(function: Callable[..., object], private: Sequence[str], options: dict[str, bool]) -> Any:
    options = options | {name: _PRIVATE[name] for name in private if name in _PRIVATE_IN_USE and _is_known(name)}
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder() or "")
    try:
        compiled = numba.njit(error_model="numpy", nogil=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    # Numba would compile a function again for each constant, such as 0 or True, that another one passes it. Sparing
    # it that takes a fifth off the time, and leaves each kernel one entry, which two processes can safely share.
    if _PRIVATE_IN_USE and (template := getattr(compiled, "get_call_template", None)):
        compiled.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return compiled


def _is_known(option: str) -> bool:
    try:
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, option)
    except (ImportError, AttributeError):
        return False
