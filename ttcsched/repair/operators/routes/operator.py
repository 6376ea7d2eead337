"""The route operator. A move picks a demand and a time, takes out some contacts near that, and inserts new ones."""

from dataclasses import dataclass

import numpy as np

from ttcsched.kernels.instance import Solution
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.spans import ANTENNA, SATELLITE, Part, Spans, with_spans
from ttcsched.kernels.timeline import first_ending_after, new_timeline, old_parts, part_of
from ttcsched.model.arrays import Array, stack
from ttcsched.model.periods import watched
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Schedule, whole_contacts
from ttcsched.model.times import FOREVER
from ttcsched.repair.operators.journal import touch
from ttcsched.repair.operators.operator import Cooling, Epoch, Operator, Subproblem, Walks
from ttcsched.repair.operators.price_curve import price_curve
from ttcsched.repair.operators.routes.contacts import (
    NO_CONTACT,
    Lock,
    Move,
    RouteParams,
    Routes,
    Terms,
    keeps_max_gaps,
    own_hold,
    service_of,
    take_contact,
)
from ttcsched.repair.operators.routes.insertion import insert
from ttcsched.repair.operators.timeline_walk import REJECTED, Effect, TimelineWalk, Walker, run_epoch
from ttcsched.runtime.chance import below, happens, shuffle
from ttcsched.runtime.jit import hot_kernel, inlined

_MOST_STRETCHES = 256
"""An insertion sees no more free stretches than this."""
_MOST_LEGS = 12
"""It gives a contact no more legs than this."""
_PICK_STEPS = 200
_CONTACT_STEPS = 100
"""These two are the work of a move, and of each contact that it adds or takes out."""


@dataclass(frozen=True, kw_only=True)
class RouteOperator(Operator):
    """Its unit of temperature is the gain of a longest contact."""

    serves = Rule.HANDOVERS | Rule.PART_GAPS | Rule.LONGEST_PART
    keeps = Rule.INTERVALS | serves

    cooling: Cooling = Cooling(progress=(0, 0.85, 1), temperature=(0.1, 0.025, 0.005), price_weight=(0.7, 0.5, 0.1))
    params: RouteParams = RouteParams()
    surcharge: float = 0.3
    """Each second of a hold costs this many typical rates beside its price, so that no leg is wasted."""
    epoch_steps_per_span: float = 2e4

    def start(self, subproblem: Subproblem) -> Walks | None:
        intervals = subproblem.instance.intervals
        if not intervals.has_spans:
            return None
        walks = [RouteWalk(subproblem, self) for _ in range(subproblem.run.team.size)]
        requests = [intervals.problem.requests[index] for index in np.unique(intervals.span_request)]
        typical_gain = intervals.typical_rate * float(np.mean([request.contact_s[1] for request in requests]))
        return Walks(walks, typical_gain, self.epoch_steps_per_span * len(intervals.spans.start))


class RouteWalk(TimelineWalk):
    def __init__(self, subproblem: Subproblem, operator: RouteOperator) -> None:
        intervals = subproblem.instance.intervals
        spans = _twice(intervals)
        old = old_parts(spans, _on_copies(intervals, subproblem.soft.old.parts), subproblem.soft.old.bonus)
        start = _on_copies(intervals, subproblem.start.placement)
        timeline = new_timeline(spans, intervals.needs, intervals.network.size, start, old)
        curve = price_curve(subproblem.guide.density, operator.surcharge * intervals.typical_rate)
        super().__init__(timeline, curve, subproblem.run.random)

        demands = intervals.open_demands
        first_start = np.minimum.reduceat(intervals.spans.start, intervals.first[demands])
        terms, locks = _terms_and_locks(intervals)
        self._routes = Routes(
            params=operator.params,
            span_count=len(intervals.spans.start),
            terms=terms,
            locks=locks,
            demands=demands[np.argsort(first_start)],
            move=Move.one(),
            stretches=Part.zeros(_MOST_STRETCHES),
            trial=Part.zeros(_MOST_LEGS),
            chosen=Part.zeros(_MOST_LEGS),
        )

    def advance(self, epoch: Epoch) -> None:
        _walk(self._routes, self.walker, epoch)

    def solution(self, placement: Array) -> Solution:
        return super().solution(with_spans(placement, placement["span"] % self._routes.span_count))


def _twice(intervals: Intervals) -> Spans:
    """Return each span for a leg that hands over, and then each span for a last leg.

    A leg that hands over frees its satellite early, and pays back the seconds that the next leg counts too.
    """
    spans = intervals.spans
    handover_s = intervals.legs.handover_s[intervals.span_request]
    claims = spans.claims.copy()
    claims["after_s"][:, SATELLITE] = -handover_s
    handing_over = spans._replace(claims=claims, fee=spans.fee + intervals.second_gain[spans.demand] * handover_s)
    return stack([handing_over, spans])


def _on_copies(intervals: Intervals, placement: Array) -> Array:
    """Return these legs with each in the right copy of its span."""
    legs = placement[np.lexsort((placement["start"], intervals.spans.demand[placement["span"]]))]
    demand = intervals.spans.demand[legs["span"]]
    handover_s = intervals.legs.handover_s[intervals.span_request[legs["span"]]]
    next_would_start = legs["end"] - handover_s
    hands_over = np.zeros(len(legs), bool)
    hands_over[:-1] = (handover_s[:-1] > 0) & (demand[1:] == demand[:-1]) & (legs["start"][1:] == next_would_start[:-1])
    return with_spans(legs, legs["span"] + np.where(hands_over, 0, len(intervals.spans.start)))


def _terms_and_locks(intervals: Intervals) -> tuple[Array, Array]:
    problem = intervals.problem
    locked_rows = Schedule(intervals.locked).by_request()
    by_request = Terms.zeros(len(problem.requests))
    locks: list[tuple[int, int]] = []
    for index in np.unique(intervals.span_request).tolist():
        request = problem.requests[index]
        first_lock = len(locks)
        if request.last_end is not None:
            locks.append((0, request.last_end))
        locks += [(lock.start, lock.end) for lock in whole_contacts(request, locked_rows.get(request.name, []))]
        least_s, most_s = request.contact_s
        due, until = watched(request, problem.scenario)
        by_request[index] = Terms.one(
            request=index,
            satellite=intervals.network.satellite_of[index],
            least_s=least_s,
            most_s=most_s,
            step_s=1 if request.elastic else request.step_s,
            handover_s=request.handover_s or 0,
            least_leg_s=request.leg_s,
            min_gap_s=request.min_gap_s,
            max_gap_s=FOREVER if request.max_gap_s is None else request.max_gap_s,
            failed_end=request.derived.failed_end,
            silence_s=request.max_silence_s or 0,
            due=due,
            until=until,
            in_touch_gain=intervals.goal.in_touch_s[index],
            first_lock=first_lock,
            end_lock=len(locks),
        )
    terms = by_request[intervals.demands.request]
    terms["most_contacts"] = intervals.demands.most_contacts
    terms["last_start"] = intervals.demands.last_start
    return terms, np.array(locks, Lock.dtype)


@hot_kernel
def _walk(routes: Routes, walker: Walker, epoch: Epoch) -> None:
    run_epoch(_propose, _conclude, routes, walker, epoch)


@inlined
def _propose(routes: Routes, walker: Walker, epoch: Epoch) -> Effect:
    params = routes.params
    timeline = walker.timeline
    journal = walker.journal
    seed = walker.seed
    walker.totals.steps += _PICK_STEPS
    nth = below(seed, len(routes.demands))
    demand = routes.demands[nth]
    need = timeline.needs[demand]
    _, served_s = service_of(routes, timeline, demand)
    if served_s == need.wanted_s and happens(seed, params.skip_served):
        return REJECTED

    span = need.first_span + below(seed, need.end_span - need.first_span)
    time = timeline.spans.start[span] + below(seed, timeline.spans.end[span] - timeline.spans.start[span])
    near_from = time - below(seed, routes.terms[demand].most_s)
    near_until = time + 1 + below(seed, routes.terms[demand].most_s)
    routes.move.in_touch_gain = 0.0
    touch(journal, demand)
    for _draw in range(1 + below(seed, params.most_ruined)):
        _ruin(routes, walker, near_from, near_until)

    shuffle(seed, journal.touched[1:], journal.counts.touched - 1)
    for _draw in range(params.bystanders):
        offset = below(seed, 2 * params.among + 1) - params.among
        touch(journal, routes.demands[(nth + offset) % len(routes.demands)])
    for j in range(journal.counts.touched):
        _recreate(routes, walker, journal.touched[j], near_from, near_until, epoch.price_weight)

    # An insertion keeps the least gap, but only the end of a move can tell about the greatest.
    if not keeps_max_gaps(routes, timeline, journal.added, journal.counts.added):
        return REJECTED
    if not keeps_max_gaps(routes, timeline, journal.removed, journal.counts.removed):
        return REJECTED
    return Effect(routes.move.in_touch_gain, 0.0, True)


@inlined
def _conclude(routes: Routes, walker: Walker, is_accepted: bool) -> None:
    """Do nothing, since all that this operator knows is on the timeline."""


@inlined
def _ruin(routes: Routes, walker: Walker, near_from: int, near_until: int) -> None:
    """Take out a contact near these times: one that is in a touched demand's way, or one of its own request."""
    timeline = walker.timeline
    journal = walker.journal
    seed = walker.seed
    demand = journal.touched[0]
    if happens(seed, 0.5):
        demand = journal.touched[below(seed, journal.counts.touched)]
    time = near_from + below(seed, near_until - near_from)
    resource = routes.terms[demand].satellite
    if happens(seed, routes.params.in_the_way):
        span = _some_span(walker, demand, near_from, near_until)
        if span == NO_CONTACT:
            return
        if not happens(seed, routes.params.on_satellite):
            resource = timeline.spans.claims[span, ANTENNA].resource
        at = first_ending_after(
            timeline, resource, min(max(time, timeline.spans.start[span]), timeline.spans.end[span])
        )
    elif happens(seed, 0.5):
        at = own_hold(routes, timeline, demand, first_ending_after(timeline, resource, time), 1)
    else:
        at = own_hold(routes, timeline, demand, first_ending_after(timeline, resource, time) - 1, -1)
    if at == NO_CONTACT or at == timeline.hold_count[resource]:
        return
    hold = timeline.holds[resource, at]
    touch(journal, hold.demand)
    walker.totals.steps += _CONTACT_STEPS
    take_contact(routes, walker, hold.demand, timeline.parts[hold.demand, part_of(timeline, hold)].start)


@inlined
def _some_span(walker: Walker, demand: int, near_from: int, near_until: int) -> int:
    """Draw one of the demand's spans that meet these times, by reservoir sampling. Return `NO_CONTACT` if none does."""
    spans = walker.timeline.spans
    need = walker.timeline.needs[demand]
    drawn = NO_CONTACT
    seen = 0
    for span in range(need.first_span, need.end_span):
        if spans.start[span] < near_until and near_from < spans.end[span]:
            seen += 1
            if below(walker.seed, seen) == 0:
                drawn = span
    return drawn


@inlined
def _recreate(
    routes: Routes, walker: Walker, demand: int, near_from: int, near_until: int, price_weight: float
) -> None:
    """Give a demand what it can get around these times, or else anywhere.

    If that is below its least, give it nothing.
    """
    timeline = walker.timeline
    reach_s = routes.terms[demand].most_s
    for lo, hi in ((near_from - reach_s, near_until + reach_s), (0, FOREVER)):
        while insert(routes, walker, demand, lo, hi, price_weight):
            walker.totals.steps += _CONTACT_STEPS
        _, served_s = service_of(routes, timeline, demand)
        if served_s >= timeline.needs[demand].least_total_s:
            return
    while timeline.part_count[demand]:
        walker.totals.steps += _CONTACT_STEPS
        take_contact(routes, walker, demand, timeline.parts[demand, 0].start)
