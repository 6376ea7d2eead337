"""Routes: the legs by which one contact can go on from a start, through the free stretches of its request."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ttcsched.model.request import Request


class Stretch(NamedTuple):
    """A free piece of a span. A contact there holds its ``antennas`` for ``overhead_s`` longer than it lasts."""

    start: int
    end: int
    span: int
    antennas: frozenset[int]
    overhead_s: int


class Leg(NamedTuple):
    stretch: Stretch
    start: int


Route = tuple[Leg, ...]
"""Each leg ends ``handover_s`` after the next starts. The last can end anywhere from a leg's length on."""


def routes(request: Request, first: Stretch, start: int, stretches: Sequence[Stretch], until: int) -> Iterator[Route]:
    """Yield, to each stretch that can be reached by ``until``, the route of fewest legs and any that arrive sooner.

    An earlier arrival leaves every choice that a later one has, so each handover is as early as it can be.
    """
    handover_s = request.handover_s or 0
    leg_s = request.leg_s
    if start + leg_s > min(first.end, until):
        return
    near = []
    if handover_s:
        near = [stretch for stretch in stretches if stretch.start + leg_s <= until and stretch.end > start]
    arrivals = {first: start}
    equally_long: list[Route] = [(Leg(first, start),)]
    while equally_long:
        yield from equally_long
        longer: dict[Stretch, Route] = {}
        for route in equally_long:
            last = route[-1].stretch
            for other in near:
                if other.antennas & last.antennas:
                    continue
                at = _earliest_handover(request, route, other)
                fits = at + handover_s <= last.end and at + leg_s <= min(other.end, until)
                if fits and at < arrivals.get(other, until):
                    arrivals[other] = at
                    longer[other] = (*route, Leg(other, at))
        equally_long = list(longer.values())


def _earliest_handover(request: Request, route: Route, stretch: Stretch) -> int:
    """Return when a next leg could start: once the last is long enough, and its antennas have turned around."""
    handover_s = request.handover_s or 0
    at = max(stretch.start, route[-1].start + request.leg_s - handover_s)
    for leg, following in pairwise(route):
        if leg.stretch.antennas & stretch.antennas:
            at = max(at, following.start + handover_s + leg.stretch.overhead_s)
    return at


def rows_of(request: Request, route: Route, end: int) -> list[tuple[int, int, int]]:
    """Return the span, start and end of each leg."""
    ends = [*(leg.start + (request.handover_s or 0) for leg in route[1:]), end]
    return [(leg.stretch.span, leg.start, until) for leg, until in zip(route, ends, strict=True)]
