"""What many explanations come to."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ttcsched.model.problem import Problem
from ttcsched.model.scenario import Scenario
from ttcsched.operations.explain import Explanation
from ttcsched.operations.offers import Offer

_MOST_OFFERS = 5
_MOST_PLACES = 5
_MOST_HOURS = 3
_HOUR_S = 3600
WORDS = {
    "geometry": "too few suitable passes",
    "rules": "its own rules exclude passes",
    "competition": "passes taken by others or by outages",
    "limit": "free passes that a limit has no room for",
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
    return Summary(_totals(explanations), _pinches(problem.scenario, explanations), _best_offers(problem, explanations))


def _totals(explanations: Sequence[Explanation]) -> dict[str, Shortfall]:
    """Return what is missing for each kind of cause."""
    totals = defaultdict[str, Counter[str]](Counter)
    for explanation in explanations:
        for cause in explanation.causes:
            totals[cause.kind][explanation.unit] += cause.missing
        for cause in explanation.overdue:
            totals[cause.kind]["overdue_s"] += cause.missing
        for kind in {cause.kind for cause in (*explanation.causes, *explanation.overdue)}:
            totals[kind]["requests"] += 1
    return {kind: Shortfall(**totals[kind]) for kind in WORDS if kind in totals}


def _pinches(scenario: Scenario, explanations: Sequence[Explanation]) -> list[Pinch]:
    """Return the stations that block the most requests."""
    blocked = defaultdict[str, defaultdict[int, set[str]]](lambda: defaultdict(set))
    for explanation in explanations:
        places = [(contact.antennas[0], contact.start) for contact in explanation.blockers]
        places += [(outage.antenna, outage.start) for outage in explanation.outages if outage.antenna]
        for site, start in places:
            antenna = (scenario.resolve(site) or [(0,)])[0][0]
            hour = max(start, scenario.start) // _HOUR_S * _HOUR_S
            blocked[scenario.antennas[antenna].station][hour].add(explanation.request)
    pinches = []
    for station, by_hour in blocked.items():
        counts = Counter({hour: len(requests) for hour, requests in by_hour.items()})
        pinches.append(Pinch(station, len(set().union(*by_hour.values())), counts.most_common(_MOST_HOURS)))
    return sorted(pinches, key=lambda pinch: -pinch.requests)[:_MOST_PLACES]


def _best_offers(problem: Problem, explanations: Sequence[Explanation]) -> list[Offer]:
    """Return the best offer of some requests: those of the highest tier first, and then those that gain most."""
    best = [max(each.offers, key=lambda offer: offer.value_change) for each in explanations if each.offers]
    best.sort(key=lambda offer: (-problem.request(offer.request).tier, -offer.value_change))
    return [offer for offer in best if offer.value_change > 0][:_MOST_OFFERS]
