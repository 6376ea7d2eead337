"""Solves a problem's levels in order. Each is one search, which keeps what the earlier ones have reached."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ttcsched.bound.dual import DualSearch
from ttcsched.checking.certificate import Certificate, overall
from ttcsched.construct.loop import serve_spares
from ttcsched.construct.state import State
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.goal import Goal
from ttcsched.model.objective import as_written, fixed_value, level_values, levels
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.worths import most_profit
from ttcsched.repair.levels.floors import Floor
from ttcsched.repair.levels.pricing import price_floors
from ttcsched.repair.levels.weights import LIGHT, settled_goal, weighted_goal
from ttcsched.repair.log import Log, add_report
from ttcsched.repair.options import Run
from ttcsched.repair.preference import prefer
from ttcsched.repair.result import LevelProgress, Progress, StageReport, Standing, level_gap
from ttcsched.repair.search import Search
from ttcsched.runtime.stopwatch import now_s
from ttcsched.runtime.timer import Timer

if TYPE_CHECKING:
    from ttcsched.repair.exact import WholeCpSat

_EARLIER_SHARE = 0.3
"""Each level but the last gets this share of the time that is left."""
_PRICING_SHARE = 0.2
"""At most this share of a level's time goes to finding the prices of its floors."""
_MOST_PASSES = 3
"""The levels are gone through no more often than this."""
_SETUP_STEPS = 4e6
_SETUP_STEPS_PER_CANDIDATE = 300
"""These two are the work of setting up a search."""
_EARLIER_CONTACT_BONUS = 1.5
"""When later levels are filled in again, the contacts that they had before count this many times."""


def new_search(
    candidates: Candidates,
    start: Sequence[Contact],
    log: Log,
    run: Run,
    floors: Sequence[Floor] = (),
    dual: DualSearch | None = None,
) -> "Search | WholeCpSat":
    """Return the search of the run's method."""
    if run.method == "default":
        return Search(candidates, start, log, run, floors, dual)
    from ttcsched.repair.exact import WholeCpSat

    return WholeCpSat(candidates, start, log, run, floors)


class _Proved(NamedTuple):
    certificate: Certificate
    floors: list[Fraction]
    """The floors that its search had as constraints."""


class Lexicographic:
    """It keeps the best schedule by the order of the levels, and each level's certificates."""

    def __init__(
        self, candidates: Candidates, start: Schedule, run: Run, gap: float, progress: Callable[[Progress], None] | None
    ) -> None:
        self._candidates = candidates
        self._problem = candidates.problem
        self._levels = levels(self._problem)
        self._run = run
        self._gap = gap
        self._progress = progress
        self._begun = now_s()

        self.best = start
        self.trace: list[Progress] = []
        self._values = level_values(self._problem, start)
        self._proved: list[list[_Proved]] = [[] for _ in self._levels]
        self._enough: dict[int, Fraction] = {}
        """A level with a tolerance is searched once. Its value then, less the tolerance, is enough ever after."""
        self._reports: dict[str, StageReport] = {}

    def run(self, timer: Timer) -> None:
        """Search each level in turn. Time that the later ones leave goes to the earlier ones that are still open."""
        tolerances = dict(enumerate(self._run.tolerances))
        for _ in range(_MOST_PASSES):
            waiting = [
                level for level in range(len(self._levels)) if not self._is_done(level) and level not in self._enough
            ]
            for level in waiting:
                if not timer.left and self._proved[level]:  # A level needs some proof, even when time is up.
                    continue
                self._optimise(level, timer.share(1 if level == waiting[-1] else _EARLIER_SHARE))
                tolerance = as_written(tolerances.get(level, 0))
                if tolerance:
                    self._enough[level] = self._values[level] * (1 - tolerance)

    @property
    def certificate(self) -> Certificate:
        proofs = tuple(self._best_proof(level) for level in range(len(self._levels)))
        return Certificate(1, (), levels=proofs, floors=self._values[:-1])

    @property
    def stages(self) -> tuple[StageReport, ...]:
        """What each stage gave the objective over all requests, to which what is preferred adds nothing."""
        return tuple(self._reports.values())

    # Searching.

    def _optimise(self, level: int, timer: Timer) -> None:
        """Search one level.

        Settled earlier levels need only heavy weights. Any others are floors, which have prices.
        """
        earlier = range(level)
        if self._levels[level].measure == self._problem.prefer and self._run.is_thorough and timer.left:
            self._submit(level, Schedule(prefer(self._candidates, self.best.contacts, self._run, is_thorough=True)))
        if any(nth in self._enough for nth in earlier):
            floors = [
                Floor(self._enough.get(nth, self._values[nth]), has_tolerance=nth in self._enough) for nth in earlier
            ]
            self._search_beneath(floors, timer)
            if not timer.left or self._is_done(level):
                return
        if all(map(self._is_settled, earlier)):
            has_kept_earlier = self._search(level, settled_goal(self._problem, level), timer)
            if has_kept_earlier:
                return
        self._search_beneath([Floor(value) for value in self._values[:level]], timer)

    def _search_beneath(self, floors: Sequence[Floor], timer: Timer) -> None:
        level = len(floors)
        if self._run.method == "default":
            values = [floor.value for floor in floors]
            trial = price_floors(self._candidates, values, self._run.team, timer.share(_PRICING_SHARE))
            self._search(level, trial.goal, timer, floors, trial.dual)
        else:
            self._search(level, weighted_goal(self._problem, [LIGHT] * level), timer, floors)

    def _search(
        self, level: int, goal: Goal, timer: Timer, floors: Sequence[Floor] = (), dual: DualSearch | None = None
    ) -> bool:
        """Run one search under this goal, and return whether its schedule keeps the earlier levels."""
        before = self._values[:level]
        candidates = self._candidates.for_goal(goal)
        earlier = sum(weight * value for weight, value in zip(goal.gains.weights, before, strict=False))
        earlier -= goal.gains.units * fixed_value(self._problem, self._levels[level])
        log = Log(goal.gains, self._gap, partial(self._tell, level), int(earlier))
        # At the floors' prices a richer chain could have less service, so beneath floors nothing is filled in.
        start = self.best.contacts if floors else _filled(candidates, self.best)
        search = new_search(candidates, start, log, self._run, floors, dual)
        timer.charge(_SETUP_STEPS_PER_CANDIDATE * len(candidates) + _SETUP_STEPS)
        search.run(timer)

        self._proved[level].append(_Proved(log.certificate(), [floor.value for floor in floors]))
        has_kept_earlier = self._submit(level, Schedule(search.contacts()))
        # Once an earlier level has changed, the log's figures are not the level's own.
        is_own = has_kept_earlier and self._values[:level] == before
        weight = float(self._levels[level].weight) if is_own else 0.0
        for name, runtime_s, added, lowered in log.stages:
            add_report(self._reports, StageReport(name, runtime_s, weight * added, weight * lowered))
        return has_kept_earlier

    def _submit(self, level: int, found: Schedule) -> bool:
        """Keep a level's schedule if it is no worse than the best, and return whether it keeps the earlier levels."""
        if level < len(self._levels) - 1:
            found = Schedule(_filled(self._candidates, found, earlier=self.best))
        values = level_values(self._problem, found)
        merit = self._merit(values)
        best_merit = self._merit(self._values)
        if merit >= best_merit:
            self.best = found
            self._values = values
        self._tell(level, None)
        return merit[:level] >= best_merit[:level]

    def _merit(self, values: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
        """Return what schedules compare by. More than enough of a level decides only if all else is equal."""
        capped = (min(value, self._enough.get(level, value)) for level, value in enumerate(values))
        return *capped, *values

    # Proofs.

    def _best_proof(self, level: int) -> Certificate:
        """Return the level's lowest certificate, given the present values. Of equals, one without CP-SAT is better."""
        proofs = (proved.certificate.given(self._values, proved.floors) for proved in self._proved[level])
        return min(proofs, key=lambda proof: (self._bound_of(proof), proof.cp_sat_bound is not None))

    def _bound_of(self, proof: Certificate) -> Fraction:
        return proof.bound_from(self._problem, proof.total, self._values)

    def _bound(self, level: int) -> Fraction | None:
        return self._bound_of(self._best_proof(level)) if self._proved[level] else None

    def _is_done(self, level: int) -> bool:
        bound = self._bound(level)
        value = self._values[level]
        return bound is not None and bound - value <= self._gap * max(abs(bound), abs(value))

    def _is_settled(self, level: int) -> bool:
        """Return whether each of a level's requests is enumerated, and has all that it could get alone.

        Under a heavy weight, each second that a grid adds to a part would cost the bound dearly.
        """
        if any(each.is_interval and each.tier == self._levels[level].tier for each in self._problem.requests):
            return False
        bound = self._bound(level)
        return bound is not None and bound <= self._values[level] and self._best_proof(level).source == "demand"

    # Progress.

    def _tell(self, level: int, point: Progress | None) -> None:
        """Report a ``point`` of a level's search, or with None its end.

        The value and the bound that are told are over all requests. The level's own are in the name of the stage.
        """
        own = self._levels[level]
        stage = own.name
        if point:
            stage += f" at {own.sign * point.value:.6g} of {own.sign * point.bound:.6g}: {point.stage}"
        bounds = [self._bound(nth) for nth in range(len(self._levels))]
        known = [self._without_proof(nth) if bound is None else bound for nth, bound in enumerate(bounds)]
        value = float(overall(self._problem, self._values))
        told = Progress(now_s() - self._begun, value, float(overall(self._problem, known)), stage)
        if point is None or not self.trace:
            self.trace.append(told)
        if self._progress:
            standings = [
                self._standing(nth, bound, point if nth == level else None) for nth, bound in enumerate(bounds)
            ]
            progress = LevelProgress(*told)
            # A level without a bound yet is the least proved of all.
            progress.least_proved = max(standings, key=lambda each: math.inf if each.gap is None else each.gap)
            self._progress(progress)

    def _standing(self, level: int, proved_bound: Fraction | None, point: Progress | None) -> Standing:
        """Return where a level stands. A ``point`` of a search that is under way has the newest figures."""
        own = self._levels[level]
        value = float(self._values[level])
        bound = math.inf if proved_bound is None else float(proved_bound)
        if point:
            value = max(value, point.value)
            bound = min(bound, point.bound)
        if bound == math.inf:
            return Standing(own.name, own.sign * value)
        return Standing(own.name, own.sign * value, own.sign * bound, max(level_gap(value, bound), 0))

    def _without_proof(self, level: int) -> Fraction:
        """Return a bound that takes no thought."""
        scenario = self._problem.scenario
        if self._levels[level].measure == "hours":
            return Fraction(len(scenario.antennas) * (scenario.end - scenario.start), 3600)
        if self._levels[level].measure == "profit":
            return Fraction(most_profit(self._problem.requests, scenario))
        return Fraction(1)


def _filled(candidates: Candidates, kept: Schedule, earlier: Schedule | None = None) -> list[Contact]:
    """Return what these candidates' goal counts of a schedule, with a first service for the requests that lack any.

    Those get what is still free of their ``earlier`` contacts, and then whatever they can.
    """
    problem = candidates.problem
    parts = [contact for contact in kept if problem.request(contact.request).is_interval]
    state = State(candidates, candidates.selection(kept), parts)
    gain = candidates.gain.copy()
    gain[candidates.selection(earlier or ())] *= _EARLIER_CONTACT_BONUS
    for tier in state.tiers():
        for request in state.turns(tier):
            placed = state.placed(request)
            if candidates.goal.counts[request] and len(placed) < candidates.chains.most[request]:
                chain = state.richest_chain(request, gain[candidates.of(request)])
                state.assign(request, max(placed, chain, key=candidates.value), check=False)
        state.serve_elastic(lambda offered: -state.elastic.gain(offered), tier)
    serve_spares(state, lambda _state, _request, options: -gain[options])
    filled = state.schedule()
    # If it had to be cut down to a budget or a limit, it may have lost more than it gained.
    if problem.has(Rule.TOTALS) and level_values(problem, filled) < level_values(problem, kept):
        return list(kept)
    return list(filled)
