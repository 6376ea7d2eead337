"""Compiles kernels when they are first needed, in two processes, and keeps their machine code for later runs."""

import atexit
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

import llvmlite.binding
from filelock import FileLock
from platformdirs import user_cache_path

from ttcsched.runtime.marks import KERNELS, Kernel
from ttcsched.runtime.stopwatch import WITHOUT_MACHINE_CODE
from ttcsched.runtime.timer import all_cores

PACKAGE = Path(__file__).parents[1]

GROUPS = (
    ("kernels.chains", "kernels.occupancy", "repair.operators.chains", "repair.stages.messages", "bound.choices"),
    ("construct.moves", "construct.tally"),
    ("repair.operators.parts", "kernels.timeline", "repair.operators.stretches"),
)
"""A problem that needs one kernel from the modules of a group soon needs the others, so they are compiled together."""

_DEFINES_A_KERNEL = re.compile(rb"^@(hot_)?kernel\b", re.MULTILINE)


@cache
def cache_folder() -> Path:
    """Return the folder for this installation's machine code on this processor.

    Numba notices no change in a helper that a kernel calls, nor in a constant from another file. So the folder's name
    covers every file of the package. It lies outside the package, which may be read-only.
    """
    stamps = [(str(path), path.stat().st_mtime_ns) for path in sorted(PACKAGE.rglob("*.py"))]
    processor = os.environ.get("NUMBA_CPU_NAME") or llvmlite.binding.get_host_cpu_name()
    key = repr((stamps, metadata.version("numba"), sys.version, processor))
    root = user_cache_path("ttcsched", appauthor=False)
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        root = Path(chosen) / "ttcsched"
    folder = root / hashlib.sha256(key.encode()).hexdigest()[:16]
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):  # The machine code then lasts for this run alone.
        folder = Path(tempfile.mkdtemp(prefix="ttcsched-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def load(kernel: Kernel) -> None:
    """Make a kernel ready from the machine code of an earlier run, if there is any and it is whole."""
    if kernel.ready is None and _is_cached(kernel):
        from ttcsched.runtime.machine_code import machine_code

        with suppress(Exception):  # Unpickling a damaged file can raise anything. The kernel is then compiled again.
            kernel.ready = machine_code(kernel, _folder(kernel), use_private=True)


def compile_with_group(kernel: Kernel) -> None:
    """Make a kernel ready, with the others of its group if it has one."""
    for modules in GROUPS:
        group = kernels_of(modules)
        if kernel in group:
            _compile_in_two_processes(group)
    _compile(kernel)


def compile_all() -> None:
    """Make every kernel ready at once, ahead of runs whose times are compared."""
    with WITHOUT_MACHINE_CODE.running():
        # Kernels that share helpers stand together, so that few helpers are compiled by both processes.
        _compile_in_two_processes(kernels_of((*GROUPS[0], "orbits", "construct", "bound", "kernels", "repair")))


def compile_named(names: Sequence[str]) -> None:
    """Put these kernels into the cache. This is the second process's job."""
    for kernel in kernels_of([name.removeprefix("ttcsched.") for name in names]):
        if not _is_cached(kernel):
            _compile(kernel)


def kernels_of(prefixes: Sequence[str]) -> list[Kernel]:
    """Return the kernels whose names within the package begin with these prefixes, in the order of the prefixes."""
    _import_kernels()
    found = [kernel for prefix in prefixes for kernel in KERNELS if kernel.name.startswith(f"ttcsched.{prefix}")]
    return list(dict.fromkeys(found))


@cache
def _import_kernels() -> None:
    for path in sorted(PACKAGE.rglob("*.py")):
        if _DEFINES_A_KERNEL.search(path.read_bytes()):
            import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))


def _compile_in_two_processes(kernels: list[Kernel]) -> None:
    """Compile these from the front, while a second process works from the back. It has ended when this returns."""
    missing = [kernel.name for kernel in reversed(kernels) if kernel.ready is None and not _is_cached(kernel)]
    second = None
    if len(missing) > 1 and all_cores() > 1:
        script = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; m.compile_named({missing!r})"
        second = subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        for kernel in kernels:
            _compile(kernel)
    finally:
        if second:
            second.kill()
            second.wait()


def _compile(kernel: Kernel) -> None:
    load(kernel)
    if kernel.ready is not None:
        return
    _tell("compiling a part of the solver that no run has needed yet; this takes up to a minute")
    with FileLock(cache_folder() / f"{kernel.name}.lock"):
        load(kernel)  # Another process may have compiled it while this one waited.
        if kernel.ready is None:
            _compile_afresh(kernel)


def _compile_afresh(kernel: Kernel) -> None:
    """Compile with Numba's undocumented options, or without them if that fails."""
    from ttcsched.runtime.machine_code import machine_code

    shutil.rmtree(_folder(kernel), ignore_errors=True)
    try:
        kernel.ready = machine_code(kernel, _folder(kernel), use_private=True)
    except MemoryError:
        raise
    except Exception as error:  # What Numba raises for an option that it no longer honours is not documented either.
        _tell(f"compiling again without Numba's private options ({type(error).__name__}); searches will be slower")
        kernel.ready = machine_code(kernel, _folder(kernel), use_private=False)


def _folder(kernel: Kernel) -> Path:
    return cache_folder() / kernel.name


def _is_cached(kernel: Kernel) -> bool:
    return any(_folder(kernel).rglob("*.nbc"))


@cache
def _tell(text: str) -> None:
    """Print a notice, once in a process."""
    print(f"ttcsched: {text}", file=sys.stderr)
