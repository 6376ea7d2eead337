"""`compare`: every heuristic against the bound."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ttcsched.construct.loop import InapplicableError
from ttcsched.construct.registry import HEURISTICS, HeuristicError, find_heuristic
from ttcsched.construct.state import Heuristic
from ttcsched.model.budget import all_cores
from ttcsched.model.candidates import expand
from ttcsched.model.check import require_valid_locks
from ttcsched.model.problem import Problem
from ttcsched.repair.options import check_options
from ttcsched.repair.result import Progress, Result, gap_between
from ttcsched.repair.solve import DEFAULT_TIME_LIMIT_S, constructed, solve
from ttcsched.repair.warm_up import warm_up


class Entry(NamedTuple):
    """One heuristic's run. If it has no value, ``note`` says why."""

    name: str
    value: float | None = None
    gap: float | None = None
    runtime_s: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Comparison:
    heuristics: tuple[Entry, ...]
    best: Result


def compare(
    problem: Problem,
    *,
    also: Iterable[str | Heuristic] = (),
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Comparison:
    """Run every built-in heuristic and ``also`` your own, then solve from the best of them to get a bound.

    The time limit covers it all. A heuristic that there is no time left for is listed with that note.

    >>> import ttcsched
    >>> comparison = ttcsched.compare(ttcsched.generate(satellites=10), work_limit=1)
    >>> all(entry.gap >= 0 for entry in comparison.heuristics)
    True
    """
    heuristics = dict(map(find_heuristic, [*HEURISTICS, *also]))
    if work_limit is None and time_limit_s is None:
        time_limit_s = DEFAULT_TIME_LIMIT_S
    check_options(time_limit_s or work_limit or 0, all_cores() if workers is None else workers, seed, 0, "default", frozenset())
    warm_up()
    begun = time.perf_counter()
    candidates = expand(require_valid_locks(problem))
    entries, results = [], list[Result]()
    for name, heuristic in heuristics.items():
        # Even a very short limit leaves the rules a second, which is all that small scenarios need.
        if results and time_limit_s is not None and time.perf_counter() - begun > max(0.7 * time_limit_s, 1):
            entries.append(Entry(name, note="not run: the time limit is too short"))
            continue
        try:
            results.append(constructed(candidates, name, heuristic, time.perf_counter()))
            entries.append(Entry(name, results[-1].value, runtime_s=results[-1].runtime_s))
        except (InapplicableError, HeuristicError) as error:
            entries.append(Entry(name, note=str(error)))
    start = max(results, key=lambda result: result.value)
    left_s = None if time_limit_s is None else max(time_limit_s - (time.perf_counter() - begun), 0)
    best = solve(problem, hint=start.schedule, time_limit_s=left_s, work_limit=work_limit, workers=workers, seed=seed, progress=progress)
    entries = [e if e.value is None else e._replace(gap=gap_between(e.value, best.bound or 0)) for e in entries]
    return Comparison(tuple(entries), replace(best, initial=start.initial))
