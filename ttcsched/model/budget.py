"""How long a stage may run: by the clock, or by counted work for runs that must repeat exactly."""

import math
import os
import threading
import time
from dataclasses import dataclass, field

STEPS_PER_WORK = 4e8
"""Kernel steps in one unit of work, which is then very roughly a second."""


@dataclass
class _Meter:
    by_work: bool
    work: float = 0.0
    interrupted: threading.Event = field(default_factory=threading.Event)


class Budget:
    """An allowance of seconds or of work. A share of it draws on the same meter."""

    def __init__(self, amount: float, by_work: bool = False, *, _meter: _Meter | None = None) -> None:
        self._meter = _meter or _Meter(by_work)
        self.amount = amount
        self._begun = self._now()

    @property
    def by_work(self) -> bool:
        return self._meter.by_work

    @property
    def interrupted(self) -> threading.Event:
        """Once set, every share of this budget is spent."""
        return self._meter.interrupted

    @property
    def used(self) -> float:
        return self._now() - self._begun

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted.is_set() else max(0.0, self.amount - self.used)

    @property
    def progress(self) -> float:
        """From 0 at the start to 1 when spent."""
        return 1 - self.left / self.amount if self.amount > 0 else 1.0

    def share(self, fraction: float, at_most: float = math.inf) -> "Budget":
        """A part of what is left."""
        return Budget(min(self.left * fraction, at_most), _meter=self._meter)

    def charge(self, steps: float) -> None:
        """Count kernel steps. Parallel workers are charged as one, from one thread."""
        self._meter.work += steps / STEPS_PER_WORK

    def _now(self) -> float:
        return self._meter.work if self.by_work else time.perf_counter()


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
