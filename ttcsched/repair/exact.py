"""`encode`, and the methods that give the whole problem to CP-SAT: as it is, or tightened by our prices."""

import math
from collections.abc import Sequence

import numpy as np

from ttcsched.checking.check import require_valid_locks, valid_hint
from ttcsched.encoding.model import Encoding, Form
from ttcsched.encoding.size import Cuts, encoded_size
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.goal import Goal, level_goal
from ttcsched.kernels.instance import instance_of
from ttcsched.model.errors import InputError
from ttcsched.model.gains import exact_terms
from ttcsched.model.history import with_bookings_of
from ttcsched.model.objective import level_values
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.repair.component import Component
from ttcsched.repair.cp_sat import run_cp_sat
from ttcsched.repair.levels.floors import Floor
from ttcsched.repair.levels.weights import lexicographic_goal
from ttcsched.repair.log import Log
from ttcsched.repair.options import Run
from ttcsched.repair.stages.bound import Bound
from ttcsched.repair.stages.branch import Branch
from ttcsched.repair.stages.neighbourhoods import PER_TASK
from ttcsched.runtime.team import Team
from ttcsched.runtime.timer import Timer

_BUILD_S = 2e-4
"""Building a model takes this long for each choice, and cannot be cut short."""
_OVERRUN_S = 2e-5
"""CP-SAT outlasts its limit by this much for each choice."""
_PRICING_SHARE = 0.3
"""Finding prices takes at most this share of a limit."""
_MOST_PRICING_WORK = 20.0
"""For an export, it takes at most this much work."""
_DESCENTS = 3
_BRANCHING_SHARE = 0.5
"""A tree gets this share of what the descents leave."""
_SAMPLE_SHARE = 0.6
"""The model of the candidates that the prices favour gets this share of what is then left."""


def encode(
    problem: Problem,
    hint: Schedule | None = None,
    *,
    booleans: bool = False,
    pools: bool | None = None,
    tighten: bool = False,
    level: int | None = None,
) -> Encoding:
    """Return the problem as a CP-SAT model, with every variable hinted from a valid schedule if one is given.

    A sliding request with many candidates gets a start time for each task, unless ``booleans`` asks for a Boolean
    for every candidate.

    With ``pools``, identical antennas of a station share their variables, which removes their symmetry. A constraint of
    your own that tells antennas apart is then wrong. So by default there are no pools if you ask for ``booleans``.

    With ``tighten`` the model also gets our bound, and our prices as valid inequalities. It loses the candidates that
    no schedule as good as the hint can have, so it keeps every optimal schedule. If you add constraints of your own,
    its optimum is yours as long as it is no worse than the hint; without a hint, it always is.

    With tiers or ``prefer``, the objective weighs each level above all later ones. Where that takes numbers too large
    to be exact, solve them one by one: with ``level``, from 0, the model maximises that one alone, and keeps each
    earlier one at the hint's value or better.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> encoding = ttcsched.encode(problem, ttcsched.construct_schedule(problem, "hybrid").schedule)
    >>> _ = encoding.model.add(encoding.served("R1") <= 1)
    >>> solver = encoding.solver()
    >>> _ = solver.solve(encoding.model)
    >>> len(encoding.decode(solver).by_request()["R1"])
    1
    """
    pooled = not booleans if pools is None else pools
    encoding = encoded(problem, hint, "booleans" if booleans else "slots", tighten, level, pooled)
    encoding.warns_of_pools = pools is None
    return encoding


def encoded(
    problem: Problem, hint: Schedule | None, form: Form, tighten: bool, level: int | None = None, pooled: bool = True
) -> Encoding:
    """Do as `encode`, in any form."""
    contacts = None
    if hint is not None:
        problem = with_bookings_of(problem, hint)
        contacts = valid_hint(problem, hint).contacts
    goal, floors = _goal_and_floors(problem, hint, level)
    if tighten and floors:
        raise InputError("the prices are for one objective, so a level after the first cannot be tightened")
    # Every request keeps its variables, so that a solution's names mean the same whatever the level.
    candidates = expand(require_valid_locks(problem) if tighten else problem, pooled).under(goal)
    instance = instance_of(candidates, among=problem.requests_with(Rule.INTERVALS))
    cuts = None
    if tighten:
        run = Run(Team(1), np.random.default_rng(0))
        whole = Component(instance, instance.solution_of(contacts or ()), Log(goal.gains), run)
        cuts = _tightened(whole, Timer(_MOST_PRICING_WORK, by_work=True))
    return Encoding(instance, contacts, form=form, cuts=cuts, floors=floors)


def _goal_and_floors(problem: Problem, hint: Schedule | None, level: int | None) -> tuple[Goal, list[tuple[Goal, int]]]:
    """Return what to maximise, and the earlier levels with their floors."""
    count = len(exact_terms(problem).grids)
    if level is None:
        goal = Goal(problem) if count == 1 else lexicographic_goal(problem)
        if goal is None:
            raise InputError(f"the {count} levels do not fit one objective exactly; ask for each level in turn, from 0")
        return goal, []
    if not 0 <= level < count:
        raise InputError(f"the level must be from 0 to {count - 1}, not {level}")
    if level and hint is None:
        raise InputError("a level after the first needs a schedule, whose earlier values it keeps")
    values = level_values(problem, hint or Schedule())
    earlier = [level_goal(problem, nth) for nth in range(level)]
    floors = [(each, math.ceil(value * each.gains.units)) for each, value in zip(earlier, values, strict=False)]
    return level_goal(problem, level), floors


class WholeCpSat:
    """It keeps the schedule that it starts from until CP-SAT has a better one, whatever status CP-SAT ends with."""

    def __init__(
        self, candidates: Candidates, start: Sequence[Contact], log: Log, run: Run, floors: Sequence[Floor] = ()
    ) -> None:
        instance = instance_of(candidates)
        self._whole = Component(instance, instance.solution_of(start), log, run, floors)

    def contacts(self) -> list[Contact]:
        return self._whole.contacts()

    def run(self, timer: Timer) -> None:
        whole = self._whole
        cuts = _tightened(whole, timer.share(_PRICING_SHARE)) if whole.run.method == "cp-sat-tightened" else None
        size = encoded_size(whole.instance)
        building_s = 0 if timer.by_work else size * _BUILD_S
        if whole.log.closed or timer.left <= building_s:
            return
        with whole.log.stage("cp-sat"):
            if cuts and not whole.instance.intervals.has_spans:
                self._solve_sample(cuts, timer.share(_SAMPLE_SHARE))
                cuts = cuts._replace(keep=cuts.keep & whole.cuts(whole.value).keep)
            if not whole.log.closed:
                self._solve(cuts, size, timer)

    def _solve_sample(self, cuts: Cuts, timer: Timer) -> None:
        """Solve what the prices favour, which often holds a schedule that meets the bound.

        No bound is taken from it.
        """
        whole = self._whole
        keep = np.isin(np.arange(len(cuts.keep)), whole.sample(PER_TASK)) & cuts.keep
        encoding = Encoding(whole.instance, form="booleans", cuts=cuts._replace(keep=keep), floors=whole.floors.rows)
        run = whole.run
        outcome = run_cp_sat(
            encoding, timer, run.team.size, run.seed(), found=lambda found, _: self._found(found, None)
        )
        timer.charge(outcome.steps)

    def _solve(self, cuts: Cuts | None, size: int, timer: Timer) -> None:
        whole = self._whole
        run = whole.run
        # With interval requests, CP-SAT does not find even the empty schedule unless it is shown it.
        is_hinted = run.method != "cp-sat-unhinted" or whole.instance.intervals.requests
        encoding = Encoding(
            whole.instance, whole.contacts() if is_hinted else None, cuts=cuts, floors=whole.floors.rows
        )
        if not timer.by_work:
            timer = timer.share(at_most=max(timer.left - size * _OVERRUN_S, 0))
        outcome = run_cp_sat(encoding, timer, run.team.size, run.seed(), gap=whole.log.gap, found=self._found)
        if outcome.contacts is not None:
            self._found(outcome.contacts, outcome.bound)

    def _found(self, contacts: list[Contact], bound: int | None) -> bool:
        self._whole.submit_contacts(contacts)
        self._whole.accept_cp_sat(bound)
        return self._whole.finished


def _tightened(whole: Component, timer: Timer) -> Cuts:
    """Find prices and a tree, and return the cuts that keep every schedule which is as good as the incumbent."""
    stage = Bound(whole)
    with whole.log.stage("bound"):
        for left in range(_DESCENTS, 0, -1):
            stage.run(timer.share(1 / left))
    # Where gains are rounded up, a better schedule can count for less than ours, but not for less than our true value.
    values = level_values(whole.instance.problem, Schedule(whole.contacts()))
    weights = whole.instance.goal.gains.weights
    least = math.floor(sum(weight * value for weight, value in zip(weights, values, strict=False)))
    start = whole.incumbent

    branch = Branch(whole)
    whole.round_length = timer.left
    if Branch.supports(whole.instance) and branch.is_ready():
        with whole.log.stage("branch"):
            branch.run(timer.share(_BRANCHING_SHARE))
    if branch.search is None:
        return whole.cuts(least)
    cuts = whole.cuts(least, branch.search.ceiling(least))
    cuts.keep[start.selection] = True
    return cuts
