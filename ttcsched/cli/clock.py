"""The time limit of a whole command, and where the time went if it was passed."""

import time
from typing import TYPE_CHECKING, Any

from ttcsched.cli.terminal import note
from ttcsched.runtime import defaults
from ttcsched.runtime.stopwatch import now_s
from ttcsched.runtime.timer import RunLimit

if TYPE_CHECKING:
    from ttcsched import Problem, Result

_WRITING_S = 0.3
_WRITING_S_PER_WINDOW = 1.5e-6
"""These two are kept back for writing the files."""
_MOST_FOR_CAUSES = 0.1
"""At most this share of a time limit is kept back for the causes in the report."""
_GRACE_S = 0.5
"""A command may pass its limit by so many seconds before it is late."""
_GRACE_SHARE = 0.02
"""It may also take this share of its limit."""


class Clock:
    """It is started before the heavy imports. Compiling does not count against the limit."""

    def __init__(self, limit: RunLimit | None = None) -> None:
        self._limit = limit
        self._reading_s = 0.0
        self._begun = time.perf_counter()
        self._limit_begun = now_s()

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._begun

    def left(self, problem: "Problem") -> dict[str, Any]:
        """Return what remains for the solver once the problem is read, as the public functions take it."""
        assert self._limit is not None
        self._reading_s = now_s() - self._limit_begun
        if self._limit.by_work:
            return self._limit.arguments
        spent_s = self._reading_s + _WRITING_S + _WRITING_S_PER_WINDOW * len(problem.scenario.windows)
        spent_s += min(defaults.CAUSES_S, _MOST_FOR_CAUSES * self._limit.amount)
        # A very short limit may be overrun by a little, and start-up alone should not use it all.
        return RunLimit(max(self._limit.amount - spent_s, min(self._limit.amount, 0.5))).arguments

    def note_if_late(self, result: "Result") -> None:
        limit = self._limit
        total_s = now_s() - self._limit_begun
        if limit is None or limit.by_work or total_s <= limit.amount * (1 + _GRACE_SHARE) + _GRACE_S:
            return
        first_s = result.trace[0].time_s
        searched_s = sum(stage.runtime_s for stage in result.stages)
        rest_s = max(total_s - self._reading_s - first_s - searched_s, 0)
        search = f"The search had {searched_s:.1f} s." if result.stages else "No search ran."
        note(
            f"warning: the time limit of {limit.amount:g} s was exceeded: the command took {total_s:.1f} s. "
            f"Starting and reading took {self._reading_s:.1f} s, the first schedule and bound {first_s:.1f} s, and "
            f"checking and writing {rest_s:.1f} s; these cannot be cut short. {search}"
        )
