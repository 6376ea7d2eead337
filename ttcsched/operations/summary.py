"""What many explanations come to, and the quick cause of each shortfall that a report shows."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttcsched.bound.reach import Reach
from ttcsched.construct.state import State
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.history import in_horizon
from ttcsched.model.objective import served
from ttcsched.model.periods import asked, overdue_s, watched
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request, unlinked
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.operations.explain import Explanation
from ttcsched.operations.offers import Offer
from ttcsched.operations.own_rules import without_own_rules

_MOST_OFFERS = _MOST_PLACES = 5
WORDS = {
    "geometry": "too few suitable passes",
    "rules": "its own rules exclude passes",
    "competition": "passes taken by others or by outages",
    "link": "a lag to another request, or its bundle",
    "budget": "free passes that the budget does not cover",
    "unused": "free passes left unused",
}


class Shortfall(NamedTuple):
    requests: int = 0
    contacts: int = 0
    seconds: int = 0
    overdue_s: int = 0
    megabytes: int = 0


class Pinch(NamedTuple):
    """A station at which contacts and outages stand in the way of these many requests, and its worst hours."""

    station: str
    requests: int
    hours: list[tuple[int, int]]
    """Each hour's start, with the requests that are blocked in it."""


class Summary(NamedTuple):
    causes: dict[str, Shortfall]
    pinches: list[Pinch]
    offers: list[Offer]


def summarise(problem: Problem, explanations: Sequence[Explanation]) -> Summary:
    totals, scenario = defaultdict[str, Counter[str]](Counter), problem.scenario
    blocked = defaultdict[str, defaultdict[int, set[str]]](lambda: defaultdict(set))
    for each in explanations:
        for unit, cause in [*((each.unit, c) for c in each.causes), *(("overdue_s", c) for c in each.overdue)]:
            totals[cause.kind][unit] += cause.missing
        for kind in {cause.kind for cause in (*each.causes, *each.overdue)}:
            totals[kind]["requests"] += 1
        for site, start in [
            *((c.antennas[0], c.start) for c in each.blockers),
            *((o.antenna, o.start) for o in each.outages if o.antenna),
        ]:
            station = scenario.antennas[(scenario.resolve(site) or [(0,)])[0][0]].station
            blocked[station][max(start, scenario.start) // 3600 * 3600].add(each.request)
    pinches = [
        Pinch(station, len(set().union(*hours.values())), Counter({h: len(r) for h, r in hours.items()}).most_common(3))
        for station, hours in blocked.items()
    ]
    best = [max(each.offers, key=lambda offer: offer.value_change) for each in explanations if each.offers]
    best.sort(key=lambda offer: (-problem.request(offer.request).tier, -offer.value_change))
    return Summary(
        {kind: Shortfall(**totals[kind]) for kind in WORDS if kind in totals},
        sorted(pinches, key=lambda pinch: -pinch.requests)[:_MOST_PLACES],
        [offer for offer in best if offer.value_change > 0][:_MOST_OFFERS],
    )


def quick_causes(problem: Problem, schedule: Schedule, requests: Sequence[Request]) -> dict[str, list[str]]:
    """The kinds of cause for each of these requests, all at once. For tracked ones, `explain` is more exact."""
    scenario, rows = problem.scenario, in_horizon(problem, schedule).by_request()
    names, linked = {each.name for each in requests}, {problem.requests[index].name for index in problem.linked}
    own, alone, requests = problem.only(requests), problem.only(requests, outages=False), list(map(unlinked, requests))
    stages = [_most(alone.with_requests(map(without_own_rules, requests))), _most(alone)]
    others = Busy(problem, (c for c in schedule if c.request not in names or problem.request(c.request).tracked))
    stages.append(_most(own, others, schedule))
    found = {}
    for request in requests:
        contacts = rows.get(request.name, [])
        steps = [
            (asked(request, scenario), 0),
            *(each[request.name] for each in stages),
            _service(problem, request, contacts),
        ]
        if request.tracked:
            steps[3] = steps[4]
        reached = [max(steps[nth:]) for nth in range(len(steps))]
        kinds = (
            "geometry",
            "rules",
            "competition",
            "link" if request.name in linked else "unused" if scenario.budget is None else "budget",
        )
        found[request.name] = [
            kind for kind, more, less in zip(kinds, reached, reached[1:], strict=False) if more > less
        ]
    return found


def _service(problem: Problem, request: Request, contacts: list[Contact]) -> tuple[int, int]:
    return served(problem, request, contacts), -overdue_s(request, problem.scenario, contacts)


def _most(problem: Problem, busy: Busy | None = None, kept: Schedule | None = None) -> dict[str, tuple[int, int]]:
    """What each request could get, beside what is ``kept`` of the others."""
    contacts = [c for c in kept or problem.locked if c.request in problem.request_index]
    candidates = expand(problem, pooled=False, busy=busy, thinning=Thinning(kept=contacts))
    state, found = State(candidates, candidates.selection(contacts)), {}
    for index, request in enumerate(problem.requests):
        found[request.name] = _service(problem, request, candidates.contacts(state.best_chain(index)))
    if problem.tracked:
        tracking = Tracking(problem)
        unit_s = np.array([1 if each.elastic else each.duration_s for each in problem.requests])[tracking.demands.owner]
        most = np.bincount(tracking.demands.owner, (Reach(tracking).most_s + tracking.demands.locked_s) // unit_s)
        for index, request in ((index, problem.requests[index]) for index in problem.tracked):
            due, end = watched(request, problem.scenario)
            found[request.name] = int(most[index]), int(tracking.most_in_touch_s[index]) + due - end
    return found
