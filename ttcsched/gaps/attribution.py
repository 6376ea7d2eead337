"""`attribute_gap`: a schedule's gap, split exactly into regrets and idle capacity."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from typing import Literal, NamedTuple

from ttcsched.checking.certificate import Certificate
from ttcsched.checking.check import valid_hint
from ttcsched.checking.verify import Relaxed, relaxed, with_all_requests
from ttcsched.checking.verify_availability import Availability
from ttcsched.construct.bookings import plannable
from ttcsched.construct.openings import by_urgency
from ttcsched.gaps.decisions import passed_over
from ttcsched.gaps.terms import Terms
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.goal import Goal
from ttcsched.methods.lookup import GivenMethod, find_method
from ttcsched.methods.running import run_method
from ttcsched.model.errors import Fault, InputError
from ttcsched.model.gains import Gains
from ttcsched.model.history import in_horizon, whole_plan, with_locks_of
from ttcsched.model.objective import level_values, levels
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.repair.options import check_options
from ttcsched.repair.result import Progress, Result, level_gap
from ttcsched.repair.solve import solve
from ttcsched.runtime import defaults
from ttcsched.runtime.timer import RunLimit


class Regret(NamedTuple):
    """A request's best profit at the prices, less the profit of what it ``got``; or an antenna's, over its parts.

    ``best`` is what it has in the best schedule found.
    """

    request: str | None
    antenna: str | None
    loss: Fraction
    got: tuple[Contact, ...]
    best: tuple[Contact, ...]


class Idle(NamedTuple):
    """The price of what a schedule leaves unused: an antenna's or a satellite's time, or a side row's slack."""

    resource: str
    start: int | None
    end: int | None
    loss: Fraction


class LimitPrice(NamedTuple):
    """What one more contact, or one more hour, of a limit is worth by the prices, and what the schedule has used."""

    name: str
    price: Fraction
    unit: Literal["contact", "hour"]
    used: float
    at_most: float


class Decision(NamedTuple):
    """One turn of a heuristic. Of its regret, it has ``chosen`` so much, and earlier turns had taken the rest away.

    That is told apart only for counted requests without links or handovers.
    """

    request: str
    loss: Fraction
    chosen: float | None
    so_far: Fraction


@dataclass(frozen=True, kw_only=True)
class Attribution:
    """A gap, split into terms: ``bound - value`` is exactly the losses of ``regret`` and ``idle``, plus ``rounding``.

    The largest losses come first. The figures are those of one ``level``, in which a bill counts below zero.
    """

    level: str
    value: Fraction
    bound: Fraction
    """What the prices prove, for plans that do as well as this one in the earlier levels."""
    regret: tuple[Regret, ...] = field(repr=False)
    idle: tuple[Idle, ...] = field(repr=False)
    rounding: Fraction
    decisions: tuple[Decision, ...] = field(repr=False)
    """A heuristic's turns, in order. It is empty for a given schedule, and for a search method."""
    limits: tuple[LimitPrice, ...] = field(repr=False)
    """The limits that have a price. Those whose whole room is worth most come first."""
    best_value: Fraction
    schedule: Schedule = field(repr=False)
    best: Result = field(repr=False)
    """The run that found the prices, with the best schedule that it knows."""


def attribute_gap(
    problem: Problem,
    schedule: Schedule | None = None,
    *,
    heuristic: GivenMethod | None = None,
    prices: Result | None = None,
    level: int | None = None,
    time_limit_s: float | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Attribution:
    """Split the gap of a valid ``schedule``, or of a ``heuristic``'s, into what each request and antenna loses.

    It solves the problem for its prices, by default for 10 seconds, unless ``prices`` is the result of a solve. The
    ``level``, from 0, is by default the first in which the best schedule is better, or else the least proved. A search
    method first runs for the same limit.

    >>> import ttcsched
    >>> found = ttcsched.attribute_gap(ttcsched.generate(satellites=10), heuristic="fifo", work_limit=1)
    >>> found.bound - found.value == sum(each.loss for each in (*found.regret, *found.idle)) + found.rounding
    True
    """
    if (schedule is None) == (heuristic is None):
        raise InputError("give a schedule or a heuristic, and not both")
    if level is not None and not 0 <= level < len(levels(problem)):
        raise InputError(Fault(f"must be from 0 to {len(levels(problem)) - 1}, not {level}", "level"))
    limit = RunLimit.of(time_limit_s, work_limit, defaults.GAP_LIMIT)
    check_options(workers, seed)
    order: list[int] = []
    if heuristic is not None:
        method = find_method(heuristic)
        outcome = run_method(expand(plannable(problem), thinning=Thinning()), method, limit, seed)
        schedule = outcome.schedule
        if not method.searches:
            order = list(dict.fromkeys([*outcome.order, *by_urgency(problem, list(range(len(problem.requests))))]))
    assert schedule is not None
    problem = with_locks_of(problem, schedule)
    schedule = whole_plan(problem, valid_hint(problem, schedule))
    if prices is None:  # CP-SAT would end the run before the prices have settled, and its proof has no terms.
        prices = solve(
            problem, hint=schedule, **limit.arguments, workers=workers, seed=seed, without=["close"], progress=progress
        )
    if prices.certificate is None or prices.problem.requests != problem.requests:
        raise InputError("the prices must be the result of solving the same problem")
    values = level_values(problem, schedule)
    best = level_values(problem, prices.schedule)
    if level is None:
        gaps = [level_gap(*pair) for pair in zip(values, prices.certificate.claims(problem), strict=True)]
        level = next((nth for nth, value in enumerate(values) if value < best[nth]), gaps.index(max(gaps)))
    return _attributed(problem, schedule, prices, (prices.certificate.levels or (prices.certificate,))[level], order)


def _attributed(
    problem: Problem, schedule: Schedule, best: Result, certificate: Certificate, order: list[int]
) -> Attribution:
    available = Availability(problem)
    gains = Gains(problem, (*certificate.weights, certificate.units))
    proofs = [relaxed(available, proof, gains) for proof in with_all_requests(problem, certificate, gains)]
    values = level_values(problem, schedule)
    level = len(certificate.weights)
    bound = certificate.bound_from(problem, sum(each.bound for each in proofs), values)
    own, others = (in_horizon(problem, each) for each in (schedule, best.schedule))
    rows = own.by_request()
    better = others.by_request()
    of_request = Counter[str]()
    of_antenna = Counter[str]()
    idle = list[Idle]()
    for each in proofs:
        terms = Terms(available, each, gains, rows)
        units = each.proof.scale * gains.units
        for total, losses in ((of_request, terms.requests), (of_antenna, terms.antennas)):
            total.update({name: Fraction(loss, units) for name, loss in losses.items() if loss})
        idle += [Idle(*unused[:3], Fraction(unused.loss, units)) for unused in terms.idle()]

    def parts_on(antenna: str, contacts: Schedule) -> tuple[Contact, ...]:
        return tuple(c for c in contacts if antenna in c.antennas and problem.request(c.request).is_interval)

    regret = [
        Regret(name, None, Fraction(loss), tuple(rows.get(name, ())), tuple(better.get(name, ())))
        for name, loss in of_request.items()
    ]
    regret += [
        Regret(None, name, Fraction(loss), parts_on(name, own), parts_on(name, others))
        for name, loss in of_antenna.items()
    ]
    return Attribution(
        level=gains.level.name,
        value=values[level],
        bound=bound,
        regret=tuple(sorted(regret, key=lambda each: -each.loss)),
        idle=tuple(sorted(idle, key=lambda each: -each.loss)),
        rounding=bound - values[level] - sum(each.loss for each in regret) - sum(each.loss for each in idle),
        decisions=_decisions(problem, schedule, proofs, gains, order, regret) if order else (),
        limits=_limit_prices(problem, schedule, certificate),
        best_value=level_values(problem, best.schedule)[level],
        schedule=schedule,
        best=best,
    )


def _limit_prices(problem: Problem, schedule: Schedule, certificate: Certificate) -> tuple[LimitPrice, ...]:
    limits = problem.limits
    used = problem.limits_used(schedule)
    found = []
    for proof in certificate.proofs:
        for each in (each for each in proof.side_prices if each.rule == "limit"):
            name = str(each.key[0])
            nth = limits.position[name]
            size = 3600 if limits.is_time[nth] else 1
            price = Fraction(each.price * size, proof.scale * certificate.units)
            amount = used[nth] + problem.scenario.carried.limits_used.get(name, 0)
            unit: Literal["contact", "hour"] = "hour" if limits.is_time[nth] else "contact"
            found.append(LimitPrice(name, price, unit, amount / size, limits.at_most[nth] / size))
    return tuple(sorted(found, key=lambda each: -each.price * max(each.at_most, 1)))


def _decisions(
    problem: Problem,
    schedule: Schedule,
    proofs: Sequence[Relaxed],
    gains: Gains,
    order: list[int],
    regret: list[Regret],
) -> tuple[Decision, ...]:
    candidates = expand(problem, thinning=Thinning(kept=schedule)).under(Goal(problem, gains.weights))
    chosen = passed_over(candidates, proofs, schedule, order)
    loss_of = {each.request: each.loss for each in regret}
    names = [problem.requests[request].name for request in order]
    losses = [loss_of.get(name, Fraction(0)) for name in names]
    return tuple(
        Decision(name, loss, min(chosen[request] / gains.units, float(loss)) if request in chosen else None, so_far)
        for request, name, loss, so_far in zip(order, names, losses, accumulate(losses), strict=True)
    )
