"""`replan`: keep the past, recover the value, and then change as little as possible."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import Certificate, overall
from ttcsched.checking.check import require_valid
from ttcsched.checking.check_links import warn_of_loose_links
from ttcsched.construct.bookings import plannable
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.busy import busy_time
from ttcsched.kernels.expansion import expand
from ttcsched.model.errors import InputError
from ttcsched.model.history import is_known, whole_plan
from ttcsched.model.objective import exact_value, level_values, levels
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.records import Status
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.operations.changes import Changes, changes_between, with_lineage
from ttcsched.operations.keeping import inherited, without_forgotten
from ttcsched.operations.news import void_contacts, with_kept_marks, with_the_news
from ttcsched.operations.reasons import end_of, with_reasons, without_needless_changes
from ttcsched.operations.steady import filled, with_a_bonus
from ttcsched.operations.survivors import surviving
from ttcsched.repair.levels.weights import HEAVY, LIGHT
from ttcsched.repair.options import Run, check_options
from ttcsched.repair.result import Initial, Progress, Result
from ttcsched.repair.solve import solve
from ttcsched.runtime import defaults
from ttcsched.runtime.team import Team
from ttcsched.runtime.timer import STEPS_PER_WORK, RunLimit, Timer, stopping_on_interrupt

_FILL_SHARE = 0.15
"""This share of the time goes to filling the holes of the old plan."""
_VALUE_SHARE = 0.3
"""This share of what is left goes to value alone, or twice as much if there is no tolerance."""
_SEARCHES = 5
"""Then come this many searches with a bonus for each contact that stays."""
_FIRST_BONUS = 0.4
"""In the first of them, that bonus is this share of a typical gain."""
_TIE_BONUS = 1e-3
"""Without a tolerance there is one search, whose bonus only breaks ties."""
_BONUS_RISE = 2.5
"""The bonus grows by this factor, until one has proved excessive."""
_BONUS_FALL = 0.25
"""It shrinks by this factor, until one has proved safe."""
_MISS_SHARE = 0.7
"""This share of the time that those searches leave goes to filling a steadier plan that falls just short."""
_FINISH_S_PER_CONTACT = 5e-4
"""This much time is kept back for each contact, to undo needless changes and give the reasons of the others."""


@dataclass(frozen=True)
class Replan:
    """The new plan, and how it differs from the old one.

    ``result.problem`` holds the past and the locks, and the bound is for plans that keep them.
    """

    result: Result
    changes: Changes


def replan(
    problem: Problem,
    schedule: Schedule,
    now: int,
    *,
    locked: Iterable[Contact] = (),
    notice_s: int = 0,
    tolerance: float = defaults.REPLAN_TOLERANCE,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Replan:
    """Repair ``schedule`` for ``problem``, which has changed: by an outage, a booking, a new request or fresh orbits.

    Contacts that start before ``now`` stay, unless an outage cuts one short. So do those whose setup begins within
    ``notice_s`` of it, and nothing is added in that time. A contact that has failed, or was refused or cancelled,
    counts for nothing. The ``locked`` ones, and those that the schedule marks, stay locked, and follow their windows
    if those have shifted.

    Of the plans found within ``tolerance`` of the best value in each tier, the one with the fewest changes is returned.
    A change that is only for what the scenario prefers must gain that share of it by itself. The default time limit
    is 8 seconds.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=10)
    >>> plan = ttcsched.solve(problem, work_limit=1).schedule
    >>> len(ttcsched.replan(problem, plan, ttcsched.utc("2025-03-12T06:00"), work_limit=1).changes)
    0
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be a fraction from 0 to below 1, not {tolerance}")
    limit = RunLimit.of(time_limit_s, work_limit, defaults.REPLAN_LIMIT)
    workers = check_options(workers, seed)
    timer = Timer(*limit).share(1, max(limit.amount - _FINISH_S_PER_CONTACT * len(schedule), limit.amount / 2))
    problem, schedule, matched, ahead = _as_of(problem, schedule, Constraints(now=now, notice_s=notice_s), locked)
    plans = _Plans(problem, schedule, matched, Fraction(tolerance))
    best = _Search(plans, timer, workers, seed, progress).run()
    plan = without_needless_changes(problem, Schedule(plans.previous), plans.steadiest(), plans.worth)
    if plan != best.schedule:  # The solver has checked its own, and has warned of its links.
        require_valid(problem, plan)
        warn_of_loose_links(problem, plan)
    changes = with_reasons(problem, schedule, plan, matched, ahead)
    values = level_values(problem, plan)
    assert best.certificate
    certificate = best.certificate.with_floors(values[:-1])
    value = float(overall(problem, values))
    *progress_so_far, end = best.trace
    marked = with_kept_marks(schedule, plan, matched)
    result = replace(
        best,
        trace=(*progress_so_far, end._replace(value=max(end.value, value))),  # Undoing a change can gain.
        schedule=with_lineage(schedule, marked, changes, now, problem.scenario.start),
        value=value,
        bound=float(certificate.claim(problem)),
        certificate=certificate,
        status="optimal" if values == certificate.claims(problem) else "feasible",
        interrupted=timer.interrupted.is_set(),
    )
    return Replan(result, changes)


class _Present(NamedTuple):
    problem: Problem
    """It has the past and the locks as its constraints."""
    schedule: Schedule
    """The old plan, with the news of its contacts."""
    matched: dict[Contact, Contact]
    """The counterpart of each old contact in today's windows or bookings."""
    ahead: dict[Contact, Status]
    """The status of each contact that lies ahead, but is off."""


def _as_of(problem: Problem, schedule: Schedule, present: Constraints, locked: Iterable[Contact]) -> _Present:
    """Work out what a new plan inherits from the old one at this time."""
    now = present.now or 0
    void = void_contacts(problem, schedule)
    ahead = {contact: status for contact, status in void.items() if contact.start >= now}
    refused = {*problem.constraints.refused, *ahead.keys() & schedule.marked("refused")}
    present = replace(present, refused=tuple(sorted(each for each in refused if is_known(problem, each))))

    schedule = with_the_news(schedule, void, now)
    locked = {*locked, *schedule.locked, *problem.constraints.locked}.difference(void)
    schedule = replace(schedule, failed=schedule.failed.union(problem.constraints.failed))
    problem = replace(problem, constraints=present)
    schedule = without_forgotten(problem, schedule)

    standing = replace(schedule, contacts=tuple(each for each in schedule if each not in ahead))
    constraints, matched = inherited(problem, standing, locked, present)
    problem = plannable(replace(problem, constraints=constraints))
    bookings = {(c.start, c.end, c.antennas): c for c in problem.booked}  # One may have lost its request just now.
    matched = {old: bookings.get((new.start, new.end, new.antennas), new) for old, new in matched.items()}
    return _Present(problem, schedule, matched, ahead)


def _with_nothing_asked(problem: Problem, bookings: Schedule) -> Result:
    """Return a plan of only the past and the bookings, for a roll which finds that all has been served."""
    certificate = Certificate(units=1, proofs=())
    return Result(
        problem=problem,
        schedule=bookings,
        value=0,
        bound_source=certificate.source,
        certificate=certificate,
        initial=Initial("hint", 0),
        runtime_s=0,
        trace=(Progress(0, 0, 0, "end"),),
    )


class _Plans:
    """The plans found so far, and the choice among them."""

    def __init__(
        self, problem: Problem, old: Schedule, matched: Mapping[Contact, Contact], tolerance: Fraction
    ) -> None:
        self.problem = problem
        self.tolerance = tolerance
        self._old = old
        self._matched = matched
        self.previous = tuple(sorted(set(matched.values()).difference(problem.locked)))
        """The old contacts that may change, where today's windows have them."""
        self.values: dict[Schedule, tuple[Fraction, ...]] = {}
        self._change_count: dict[Schedule, int] = {}
        self.served = len(levels(problem)) - bool(problem.prefer and tolerance)
        """So many levels must be within the tolerance."""

    def add(self, plan: Schedule) -> Schedule:
        self.values[plan] = level_values(self.problem, plan)
        return plan

    @property
    def best(self) -> Schedule:
        return max(self.values, key=self.values.__getitem__)

    def is_good_enough(self, plan: Schedule) -> bool:
        pairs = zip(self.values[plan][: self.served], self.values[self.best], strict=False)
        return all(value >= best - abs(best) * self.tolerance for value, best in pairs)

    def steadiest(self) -> Schedule:
        """Return the plan that disturbs least among those within the tolerance. A tie goes to the better one."""
        good = sorted(filter(self.is_good_enough, self.values), key=self.values.__getitem__)
        return min(reversed(good), key=self._disturbance)

    def nearest_miss(self) -> Schedule | None:
        """Return the best of the plans that are steadier than the `steadiest`, but give up too much value."""
        to_beat = self._disturbance(self.steadiest())
        steadier = [plan for plan in self.values if self._disturbance(plan) < to_beat]
        return max(steadier, key=self.values.__getitem__, default=None)

    def _disturbance(self, plan: Schedule) -> Fraction:
        """Return the number of a plan's changes, less as many as its gain in what is preferred would pay for.

        Contacts beyond the end of the old plan disturb nobody, and so are no changes here.
        """
        if plan not in self._change_count:
            changes = changes_between(self._old, plan, self._matched, self.problem)
            last_end = end_of(self._old)
            self._change_count[plan] = len(changes) - sum(contact.start >= last_end for contact in changes.added)
        count = Fraction(self._change_count[plan])
        worth = self.worth
        if not worth:
            return count
        return count - self.values[plan][-1] / worth

    @property
    def worth(self) -> Fraction:
        """What one change must gain in the level that the scenario prefers."""
        return self.tolerance * max(abs(each[-1]) for each in self.values.values()) * bool(self.problem.prefer)


class _Search:
    """Fills the holes of the old plan, finds the best value, and then looks for a steady plan that comes close."""

    def __init__(
        self, plans: _Plans, timer: Timer, workers: int, seed: int, progress: Callable[[Progress], None] | None
    ) -> None:
        self._plans = plans
        self._timer = timer
        self._workers = workers
        self._seed = seed
        self._progress = progress

    def run(self) -> Result:
        """Return the result of the search for value, which has the bound, with the times of the whole run."""
        plans = self._plans
        problem = plans.problem
        timer = self._timer
        if not problem.requests:
            return _with_nothing_asked(problem, plans.add(require_valid(problem, whole_plan(problem, ()))))
        candidates = expand(problem, pooled=False, thinning=Thinning(kept=plans.previous))
        survivors = surviving(candidates, plans.previous)
        first = plans.add(self._first_fill(survivors))
        if not plans.previous:  # There is nothing to keep steady.
            best = self._solve(1, problem, first, self._progress)
            plans.add(best.schedule)
            return best

        steady = self._fill(first, _FILL_SHARE) if timer.left else first
        # With no value to give up, most of the time goes to finding it.
        best = self._solve(_VALUE_SHARE if plans.tolerance else 2 * _VALUE_SHARE, problem, steady, self._progress)
        plans.add(best.schedule)
        if not (plans.is_good_enough(steady) and self._loses_only_what_it_must(steady)):
            self._bisect(survivors)
            if timer.left and plans.tolerance:
                self._fill_nearest_miss()
        if timer.left and not (best.status == "optimal" and self._steadiest_is_best()):
            self._fill(plans.steadiest(), 1)

        runtime_s = best.runtime_s if timer.by_work else timer.used
        value = float(overall(problem, plans.values[plans.best]))
        end = best.trace[-1]._replace(time_s=runtime_s, value=max(value, best.value))
        initial = best.initial._replace(value=float(exact_value(problem, survivors)))
        return replace(best, initial=initial, runtime_s=runtime_s, trace=(*best.trace[:-1], end))

    def _loses_only_what_it_must(self, plan: Schedule) -> bool:
        """Return whether each old contact that a plan lacks meets an outage or a lock."""
        problem = self._plans.problem
        busy = busy_time(problem)
        return all(busy.meets(problem, contact) for contact in set(self._plans.previous) - set(plan))

    def _steadiest_is_best(self) -> bool:
        plans = self._plans
        return plans.values[plans.steadiest()] == plans.values[plans.best]

    def _first_fill(self, survivors: Schedule) -> Schedule:
        """Fill the holes with the first schedule of `solve`, which no limit cuts short."""
        plans = self._plans

        def construct(held: Problem, _: Schedule) -> Result:
            return solve(held, work_limit=0, workers=self._workers)

        constructed = filled(plans.problem, survivors, plans.previous, construct)
        return max(survivors, constructed, key=partial(level_values, plans.problem))

    def _fill(self, start: Schedule, share: float) -> Schedule:
        plans = self._plans
        return plans.add(filled(plans.problem, start, plans.previous, partial(self._solve, share)))

    def _fill_nearest_miss(self) -> None:
        miss = self._plans.nearest_miss()
        if miss:
            self._fill(miss, _MISS_SHARE)

    def _solve(
        self, share: float, problem: Problem, hint: Schedule, progress: Callable[[Progress], None] | None = None
    ) -> Result:
        limit = RunLimit(share * self._timer.left, self._timer.by_work)
        result = solve(problem, hint=hint, **limit.arguments, workers=self._workers, seed=self._seed, progress=progress)
        self._timer.charge(limit.amount * STEPS_PER_WORK)
        if result.interrupted:
            self._timer.interrupted.set()
        return result

    def _bisect(self, survivors: Schedule) -> None:
        """Search with several bonuses. The larger the bonus is, the steadier is the plan and the lower its value."""
        plans = self._plans
        problem = plans.problem
        timer = self._timer.share(1 - _FILL_SHARE)
        if not timer.left:
            return
        candidates = expand(problem, pooled=False, thinning=Thinning(kept=(*plans.previous, *plans.best)))
        # Under heavy weights the annealer cannot drop an earlier level's contact, not even for a moment.
        ratio = LIGHT if plans.tolerance else HEAVY
        ratios = [ratio] * (plans.served - 1)
        is_hard_to_return = bool(plans.tolerance and (problem.has(Rule.INTERVALS) or ratios))
        bonus = _FIRST_BONUS if plans.tolerance else _TIE_BONUS
        safe = 0.0
        excessive = math.inf
        with stopping_on_interrupt(timer), Team(self._workers) as team:
            for left in range(_SEARCHES if plans.tolerance else 1, 0, -1):
                if not timer.left:
                    break
                run = Run(team, np.random.default_rng([self._seed, left]), previous=plans.previous, bonus=bonus)
                # Where a walk from the best plan seldom finds the old contacts again, every other starts from those.
                start = survivors if is_hard_to_return and left % 2 else plans.best
                plan = plans.add(with_a_bonus(candidates, start, ratios, run, timer.share(1 / left)))
                if plans.is_good_enough(plan):
                    safe = bonus
                else:
                    excessive = bonus
                bonus = _next_bonus(safe, excessive)


def _next_bonus(safe: float, excessive: float) -> float:
    """Return a bonus between the last one that kept enough value, or 0, and the last that did not, or infinity."""
    if not safe:
        return excessive * _BONUS_FALL
    if excessive == math.inf:
        return safe * _BONUS_RISE
    return math.sqrt(safe * excessive)
