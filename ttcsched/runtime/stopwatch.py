"""The clock of time limits. It stands still while kernels are compiled, so that a first run searches as long as any."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Adds up the time in which at least one thread is inside `running`."""

    def __init__(self) -> None:
        self._lock, self._inside, self._since, self._total_s = threading.Lock(), 0, 0.0, 0.0

    @property
    def total_s(self) -> float:
        with self._lock:
            return self._total_s + (time.perf_counter() - self._since if self._inside else 0)

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._lock:
            self._since, self._inside = self._since if self._inside else time.perf_counter(), self._inside + 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                self._total_s += 0 if self._inside else time.perf_counter() - self._since


WITHOUT_MACHINE_CODE = Stopwatch()
"""Time spent compiling kernels, or interpreting them to avoid that."""
UNREADY = Stopwatch()
"""Time spent on kernels that were not ready: the above, and loading them. Only loading counts against a limit."""


def now_s() -> float:
    return time.perf_counter() - WITHOUT_MACHINE_CODE.total_s


def own_s() -> float:
    """The clock of a heuristic's own time, which leaves out loading too."""
    return time.perf_counter() - UNREADY.total_s
