"""One run of a search method: its limit, its random numbers, and the best that it has reported."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ttcsched.checking.check import check
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.model.history import whole_plan
from ttcsched.model.objective import exact_value, level_values
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.runtime import defaults
from ttcsched.runtime.stopwatch import own_s
from ttcsched.runtime.timer import RunLimit

_GRACE = 0.5
"""A method may pass its limit by so many seconds or units, to finish a step and report it."""
_GRACE_SHARE = 0.05
"""It may also take this share of its limit for that."""
_MOST_S_PER_WORK = 10
"""Under a work limit, a method that takes this many seconds for each unit is taken to hang."""
_ASKING_WORK = 1e-5
"""The work of asking whether the run is over. So a loop that does nothing else still ends under a work limit."""


class Point(NamedTuple):
    """The value of the best schedule that a search had after so many seconds."""

    time_s: float
    value: float


class Report(NamedTuple):
    """A schedule that was reported, in a form that is quick to keep and to send."""

    point: Point
    levels: tuple[float, ...]
    contents: Schedule | tuple[Array, list[Contact]]
    """The schedule itself, or a state's selection and parts."""


class Overdue(BaseException):
    """This ends a method that has ignored its limit. It is no `Exception`, so that the method does not catch it."""


class SearchRun:
    """What a search method is given beside its `State`: a limit, random numbers, and a place to report to.

    `construct_schedule`, `solve` and the commands make one for each run. To step through a method, make your own.

    >>> import ttcsched
    >>> state = ttcsched.State(ttcsched.generate(satellites=10))
    >>> run = ttcsched.SearchRun(state, work_limit=0.01, seed=1)
    >>> while not run.is_over:
    ...     trial = state.copy()
    ...     trial.decode(run.random.permutation(state.requests()))
    ...     _ = run.report(trial)
    >>> run.curve[-1].value > 0.8
    True
    """

    def __init__(
        self, state: State, *, time_limit_s: float | None = None, work_limit: float | None = None, seed: int = 0
    ) -> None:
        self.limit = RunLimit.of(time_limit_s, work_limit, defaults.SEARCH_LIMIT)
        self.seed = seed
        self.random = np.random.default_rng(seed)
        self.curve: list[Point] = []
        self.best: Report | None = None
        self.interrupted = threading.Event()
        """Once this is set, the run is over."""
        self.keep: Callable[[Report], None] = self.keep_here
        """It is given each new best. A method in a process of its own also sends that on."""
        self.is_trusted = False
        """A method of our own may report late, since one step of it on a large problem can outlast a short limit."""
        self.was_stopped = False
        """A method that runs a program sets this if it had to stop that."""
        self._state = state
        self.begin()

    def begin(self) -> None:
        """Start the clock and the count of work from now."""
        self._begun_s = own_s()
        self._work_before = self._state.work
        self._asked = 0

    @property
    def elapsed_s(self) -> float:
        """The seconds since the run began, without those of compiling."""
        return own_s() - self._begun_s

    @property
    def work(self) -> float:
        return self._state.work - self._work_before + self._asked * _ASKING_WORK

    @property
    def progress(self) -> float:
        """The share of the limit that is used, from 0 to 1."""
        self._asked += 1
        if self._used >= self.limit.amount or self.interrupted.is_set():
            return 1.0
        return self._used / self.limit.amount

    @property
    def is_over(self) -> bool:
        """Whether the limit is reached, by time or by work. A method that goes on is stopped soon after."""
        return self.progress >= 1

    @property
    def is_overdue(self) -> bool:
        allowed = self.limit.amount * (1 + _GRACE_SHARE) + _GRACE
        return self._used > allowed or self.elapsed_s > _MOST_S_PER_WORK * allowed

    def report(self, found: State | Schedule) -> bool:
        """Keep a state or a valid schedule if it is the best so far, with a point of the curve. Return whether it is.

        The state can be changed afterward. With several levels, an earlier one always comes first.
        """
        if not self.is_trusted and self.is_overdue:
            raise Overdue
        if not isinstance(found, State | Schedule):
            raise TypeError(f"a run is told of a State or a Schedule, not of {type(found).__name__}")
        if isinstance(found, State) and found.candidates is self._state.candidates:
            return self._report_state(found)
        return self._report_schedule(found.copy().schedule() if isinstance(found, State) else found)

    def schedule(self) -> Schedule:
        """Return the best schedule that was reported."""
        if self.best is None:
            raise ValueError("nothing was reported")
        contents = self.best.contents
        if isinstance(contents, Schedule):
            return contents
        return State(self._state.candidates, *contents).schedule()

    def keep_here(self, report: Report) -> None:
        self.best = report
        self.curve.append(report.point)

    @property
    def _used(self) -> float:
        return self.work if self.limit.by_work else self.elapsed_s

    def _report_state(self, state: State) -> bool:
        levels = state.levels
        if self.best and levels <= self.best.levels:
            return False
        self.keep(Report(Point(self.elapsed_s, state.gain), levels, (state.selection(), state.parts())))
        return True

    def _report_schedule(self, schedule: Schedule) -> bool:
        time_s = self.elapsed_s
        problem = self._state.problem
        schedule = whole_plan(problem, schedule)
        violations = check(problem, schedule)
        if violations:
            raise ValueError(f"the schedule is not valid: {violations[0]}")
        levels = tuple(map(float, level_values(problem, schedule)))
        if self.best and levels <= self.best.levels:
            return False
        self.keep(Report(Point(time_s, float(exact_value(problem, schedule))), levels, schedule))
        return True
