"""Refuses work that cannot fit in the memory there is, before the system would kill the process for it."""

import math
import re
from contextlib import suppress
from pathlib import Path


def require_memory(needed_bytes: float, what: str, fix: str) -> None:
    """Raises MemoryError."""
    if needed_bytes > 2**27 and needed_bytes > (free := free_bytes()):
        raise MemoryError(f"{what} need at least {needed_bytes / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free; {fix}")


def free_bytes() -> float:
    """Return the least memory that the machine, the container and ulimit leave. Only Linux tells."""
    machine = _figure("/proc/meminfo", "MemAvailable:") + _figure("/proc/meminfo", "SwapFree:")
    container = _figure("/sys/fs/cgroup/memory.max", "") - 1024 * _figure("/proc/self/status", "VmRSS:", 0)
    process = _figure("/proc/self/limits", "Max address space") - 1024 * _figure("/proc/self/status", "VmSize:", 0)
    return max(min(1024 * machine, container, process), 0)


def _figure(path: str, label: str, otherwise: float = math.inf) -> float:
    with suppress(OSError):
        found = re.search(rf"(?m)^{label}\s*(\d+)", Path(path).read_text())
        if found:
            return int(found[1])
    return otherwise
