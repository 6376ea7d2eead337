"""A user's own rules, each of which limits some contacts or their time: which contacts, and what each one uses."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ttcsched.model.errors import counted
from ttcsched.model.patterns import is_pattern, matches
from ttcsched.model.records import Limit
from ttcsched.model.request import Request, members_of
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import covered_s


class Selector(NamedTuple):
    """A row with its names resolved. None stands for any."""

    limit: int
    """The position of its limit."""
    requests: frozenset[str] | None
    satellites: frozenset[str] | None
    antennas: frozenset[str] | None
    start: int
    end: int

    def is_on(self, antennas: Iterable[str]) -> bool:
        return self.antennas is None or not self.antennas.isdisjoint(antennas)


class Limits:
    """A problem's limits, each with all its rows. A limit is known by its position among the ``names``."""

    def __init__(self, requests: Sequence[Request], scenario: Scenario) -> None:
        stating = {row.name: row for row in scenario.limits if row.at_most is not None}
        self.names = list(stating)
        self.position = {name: nth for nth, name in enumerate(self.names)}
        self.at_most = [row.amount for row in stating.values()]
        self.is_time = [row.is_time for row in stating.values()]
        self._requests = requests
        self._request_names = {request.name for request in requests}
        self._satellites = {request.satellite for request in requests} | {each.satellite for each in scenario.bookings}
        self._scenario = scenario
        self.selectors = [self._selector(row) for row in scenario.limits]
        # A contact need only look at the selectors of its request, at those of its satellite, and at the others.
        self._by_request = defaultdict[str, list[Selector]](list)
        self._by_satellite = defaultdict[str, list[Selector]](list)
        self._of_all: list[Selector] = []
        for selector in self.selectors:
            self._index(selector)

    def selectors_of(self, request: str, satellite: str) -> list[Selector]:
        """Return the selectors that a contact of this request can match."""
        own = [each for each in self._by_request.get(request, ()) if satellite in (each.satellites or [satellite])]
        return [*own, *self._by_satellite.get(satellite, ()), *self._of_all]

    def used_by(self, request: str, satellite: str, antennas: Sequence[str], start: int, end: int) -> Counter[int]:
        """Return what one contact uses of each limit that selects it. Two rows that select it count it once."""
        spans = defaultdict[int, list[tuple[int, int]]](list)
        for each in self.selectors_of(request, satellite):
            if each.start < end and start < each.end and each.is_on(antennas):
                spans[each.limit].append((max(each.start, start), min(each.end, end)))
        return Counter({limit: covered_s(own) if self.is_time[limit] else 1 for limit, own in spans.items()})

    def text(self, limit: int, amount: int) -> str:
        """Return an amount of a limit with its unit."""
        return f"{amount:,} s" if self.is_time[limit] else counted(amount, "contact")

    def _selector(self, row: Limit) -> Selector:
        scenario = self._scenario
        requests = None
        satellites = None
        antennas = None
        if row.request in self._request_names:
            requests = frozenset([row.request])
        elif row.request:
            requests = frozenset(each.name for each in members_of(row.request, self._requests))
        if row.satellite:
            satellites = frozenset(satellites_named(row.satellite, self._satellites))
        site = row.antenna or row.station
        if site:
            antennas = frozenset(scenario.antennas[index].name for index in scenario.antennas_at(site))
        start = scenario.start if row.start is None else row.start
        end = scenario.end if row.end is None else row.end
        return Selector(self.position[row.name], requests, satellites, antennas, start, end)

    def _index(self, selector: Selector) -> None:
        if selector.end <= selector.start:  # It states one edge, and the horizon has moved past that.
            return
        if selector.requests is not None:
            for name in selector.requests:
                self._by_request[name].append(selector)
        elif selector.satellites is not None:
            for name in selector.satellites:
                self._by_satellite[name].append(selector)
        else:
            self._of_all.append(selector)


def satellites_named(name: str, known: set[str]) -> list[str]:
    """Return the satellites that a pattern stands for, or else the one of this name."""
    return matches(name, sorted(known)) if is_pattern(name, known) else [name]


def rows_for(rows: Sequence[Limit], requests: Sequence[Request], satellites: Iterable[str] = ()) -> tuple[Limit, ...]:
    """Return the rows that can select a contact of these requests or ``satellites``. Each states its ``at_most``."""
    at_most = {row.name: row.at_most for row in rows if row.at_most is not None}
    names = {request.name for request in requests}
    known = {*satellites, *(request.satellite for request in requests)}
    kept = []
    for row in rows:
        if row.satellite and known.isdisjoint(satellites_named(row.satellite, known)):
            continue
        if not row.request or row.request in names or members_of(row.request, requests):
            kept.append(replace(row, at_most=at_most[row.name]) if row.at_most is None else row)
    return tuple(kept)
