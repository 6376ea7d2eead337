"""Turns a kernel, and the helpers that it calls, into machine code by Numba."""

import dis
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from ttcsched.runtime.arguments import Record
from ttcsched.runtime.marks import HELPERS, Kernel

PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
"""Numba does not document these. The first turns off reference counts, which threads contend for. It makes a search
1.4 to 1.6 times as quick. The second leaves out an unused way into each function, which saves time in compiling.
"""


def machine_code(kernel: Kernel, folder: Path, use_private: bool) -> Any:
    """Return the kernel compiled for its annotations. Numba keeps the code in the folder, or finds it there."""
    options: dict[str, object] = {"cache": True}
    if use_private:
        options |= PRIVATE_OPTIONS
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = _dispatcher(kernel.function, use_private, options)
    finally:
        numba.config.CACHE_DIR = users_folder
    hints = get_type_hints(kernel.function, include_extras=True)
    del hints["return"]
    dispatcher.compile(tuple(numba.typeof(_example(hint)) for hint in hints.values()))
    return dispatcher


def _dispatcher(function: Callable[..., object], use_private: bool, options: dict[str, object]) -> Any:
    """Give Numba a copy of the function, in whose namespace the helpers and kernels are dispatchers too."""
    namespace = dict(function.__globals__)
    names = {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}
    for name in names:
        called = namespace.get(name)
        if isinstance(called, Kernel):
            namespace[name] = _helper(called.function, use_private)
        elif isinstance(called, FunctionType) and called in HELPERS:
            namespace[name] = _helper(called, use_private)
    copy = FunctionType(function.__code__, namespace)
    dispatcher = numba.njit(error_model="numpy", nogil=True, **options)(copy)
    if use_private:
        _ignore_constants(dispatcher)
    return dispatcher


@cache
def _helper(function: Callable[..., object], use_private: bool) -> Any:
    options: dict[str, object] = {"forceinline": HELPERS.get(function, False)}
    if use_private:
        options |= PRIVATE_OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}
    return _dispatcher(function, use_private, options)


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A helper's code, which is optimised and made into machine code only as a part of a kernel.

    Numba would do both for the helper by itself too, again for each helper that calls it, and so on up to the kernel.
    Leaving that out saves three tenths of the time in compiling.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        _set_linkage(self._shared_module, "linkonce_odr")  # Callers link this copy in.
        _set_linkage(self._final_module, "available_externally")  # LLVM emits no code for such functions.


class _HelperCompiler(Compiler):  # type: ignore[misc]
    """Numba's own pipeline, which writes into a `_HelperLibrary`."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), "helper")


def _set_linkage(module: Any, linkage: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
            function.linkage = linkage


def _ignore_constants(dispatcher: Any) -> None:
    """Keep Numba from compiling a helper anew for each constant, such as 0 or True, that it is called with.

    That saves a fifth of the time in compiling.
    """
    call_template = dispatcher.get_call_template

    def without_constants(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    dispatcher.get_call_template = without_constants


def _example(hint: Any) -> Any:
    """Return a value of this annotation, from which Numba can tell the type."""
    if get_origin(hint) is Annotated:
        _, dtype, dimensions = get_args(hint)
        return np.zeros((1,) * dimensions, dtype)
    if hint in (int, float, bool):
        return hint()
    if issubclass(hint, Record):
        return hint.one()
    if issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True)
        return hint(*map(_example, fields.values()))
    raise TypeError(f"a kernel cannot be compiled ahead for {hint}; use an alias such as Ints")
