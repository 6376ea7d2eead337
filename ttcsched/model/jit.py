"""Compiles the inner loops with Numba, and keeps the machine code between runs."""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from ttcsched.model.arrays import Array

Function = TypeVar("Function", bound=Callable[..., object])


@cache
def cache_folder() -> Path | None:
    """A writable folder for this exact installation's machine code, or None if there is none.

    Numba does not notice when a kernel that another one calls has changed, so the folder's name covers every
    file with kernels. It lies outside the package, which may be read-only.
    """
    package = Path(__file__).parents[1]
    stamps = [
        (str(path), path.stat().st_mtime_ns)
        for path in sorted(package.rglob("*.py"))
        if b"model.jit import" in path.read_bytes()
    ]
    key = hashlib.sha256(repr((stamps, numba.__version__, sys.version)).encode()).hexdigest()[:16]
    for root in (_user_cache, _private_temporary):
        with suppress(OSError, RuntimeError, KeyError):
            folder = root() / key
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _user_cache() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return (Path(chosen) if chosen else Path.home() / ".cache") / "ttcsched"


def _private_temporary() -> Path:
    folder = Path(tempfile.gettempdir()) / f"ttcsched-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to someone else, who could plant code in it")
    return folder


class _QuickToCompile(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: tuple[object, ...], kws: dict[str, object]) -> object:
        """Numba would compile a kernel again for each constant, such as 0 or True, that another one passes it."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)

    def compile(self, signature: object) -> object:
        """The loops here are too short to gain from vectorising, which takes a quarter of the compile time."""
        previous, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, False
        try:
            return super().compile(signature)
        finally:
            numba.config.LOOP_VECTORIZE = previous


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. It allocates nothing and releases the GIL."""
    return _compile(function)


def helper(function: Function) -> Function:
    """Compile a loop that only kernels call, which saves compiling the way in from Python."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A helper so short that passing it its arguments would cost more than its work."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    folder, previous = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        # Reference counting is off: threads would contend for the counts of the arrays that they share.
        options |= {"cache": folder is not None, "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
        compiled = numba.njit(error_model="numpy", **options)(function)
        compiled.__class__ = _QuickToCompile
        return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = previous


@inlined
def uniform(seed: Array) -> float:
    """The next random number in [0, 1) from a one-element uint64 state (Knuth's 64-bit generator)."""
    seed[0] = seed[0] * numba.uint64(6364136223846793005) + numba.uint64(1442695040888963407)
    return float(numba.int64(seed[0] >> numba.uint64(11))) * 2.0**-53


@inlined
def below(seed: Array, count: int) -> int:
    """A random whole number from 0 to ``count`` - 1."""
    return int(uniform(seed) * count)


@helper
def shuffle(seed: Array, values: Array, count: int) -> None:
    for i in range(count - 1, 0, -1):
        j = below(seed, i + 1)
        values[i], values[j] = values[j], values[i]
