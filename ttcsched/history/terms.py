"""Today's terms, as the history records them: those of a contact, of the recorders and of the billing periods."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from ttcsched.history.database import History
from ttcsched.history.facts import Committed, ContactFact, Feed, PeriodFact, ReadingFact, RecorderFact, Tariff
from ttcsched.history.names import Names
from ttcsched.model.accounts.recorders import Recorder
from ttcsched.model.billing_periods import billing_spans
from ttcsched.model.bookings import NO_REQUEST
from ttcsched.model.errors import some, warn
from ttcsched.model.history import clear_direction
from ttcsched.model.money import exact_price
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER
from ttcsched.operations.served_once import is_served_once


class Terms:
    """Makes facts of contacts. The problem is the whole scenario, with the requests that are over or yet to come."""

    def __init__(self, problem: Problem, names: Names) -> None:
        self.problem = problem
        self.names = names
        self._recorders = defaultdict[str, list[Recorder]](list)
        for recorder in problem.recorders.values():
            self._recorders[recorder.request.satellite].append(recorder)

    def fact(self, contact: Contact, status: str, satellite: str = "", station: str = "") -> ContactFact:
        """Return a contact on today's terms. ``satellite`` and ``station`` stand in for names that are gone."""
        problem = self.problem
        is_asked = contact.request in problem.request_index
        if is_asked or contact.request.endswith(NO_REQUEST):
            satellite = problem.request(contact.request).satellite
        alike = [self._alike(name, station) for name in contact.antennas]
        feeds: list[Feed] = []
        direction = None
        if is_asked and None not in alike:
            request = problem.request(contact.request)
            today = replace(
                contact, antennas=tuple(problem.scenario.antennas[at].name for at in alike if at is not None)
            )
            feeds = self._feeds(request, today)
            direction = clear_direction(problem, today) if request.directional and is_served_once(request) else None
        return ContactFact(
            key=self.names.key(contact.request),
            request=contact.request,
            satellite=satellite,
            antennas=contact.antennas,
            start=contact.start,
            end=contact.end,
            status=status,
            direction=direction or "",
            is_later_leg=False,
            in_plan=True,
            tariffs=tuple(self._tariff(name, at, station) for name, at in zip(contact.antennas, alike, strict=True)),
            feeds=tuple(feeds),
        )

    def contact(self, fact: ContactFact) -> Contact:
        """Return a contact for today's plan. If its request has gone or was renamed, it gets a name that none has.

        It then goes to the log under the name that it had. Only a booking, which every plan has, takes the new name.
        """
        name = self.names.name(fact.key)
        if name is None or (name != fact.request and fact.status != "booked"):
            name = f"{fact.request} (gone)"
        return Contact(request=name, antennas=fact.antennas, start=fact.start, end=fact.end)

    def _alike(self, antenna: str, station: str) -> int | None:
        """Return an antenna's position, or for one that is gone that of another at its station."""
        scenario = self.problem.scenario
        if antenna in scenario.antenna_index:
            return scenario.antenna_index[antenna]
        return min(scenario.antennas_at(station), default=None) if station else None

    def _tariff(self, antenna: str, index: int | None, station: str) -> Tariff:
        if index is None:
            return Tariff(antenna, station, "", Fraction(0), Fraction(0), Fraction(0), 0, False)
        scenario = self.problem.scenario
        own = scenario.antennas[index]
        provider = scenario.provider_of[index]
        prices = *scenario.tariffs[index], exact_price(own.cost_to_use)
        return Tariff(antenna, own.station, provider.name, *prices, provider.min_billed_s, provider.bills_failed)

    def _feeds(self, request: Request, contact: Contact) -> list[Feed]:
        return [
            Feed(self.names.key(recorder.request.name), start, end, speed * recorder.unit)
            for recorder in self._recorders[request.satellite]
            for start, end, speed in recorder.feeds([(request, contact)])
        ]


def record_recorders(history: History, terms: Terms, now: int, first_time: int, is_first_roll: bool) -> None:
    """Let each recorder's terms hold from now on. At the first roll they hold from the history's ``first_time``."""
    known = history.select(RecorderFact)
    for unused in [each for each in known if each.start > now]:  # A roll before the plan begins may change anything.
        history.replace([unused, *history.select(ReadingFact, '"key" = ? AND is_opening', unused.key)], [])
        known.remove(unused)
    latest = {each.key: each for each in sorted(known, key=lambda each: each.start)}
    since = first_time if is_first_roll else max(now, first_time)
    restated = []
    for request, turn in _turns(terms.problem).items():
        key = terms.names.key(request.name)
        before = latest.pop(key, None)
        start = since
        if not before and request.earliest is not None:
            start = max(min(request.earliest, since), first_time)
        fact = RecorderFact(
            key=key,
            satellite=request.satellite,
            start=start,
            gb_per_day=request.data_gb_per_day,
            earliest=request.earliest or 0,
            latest=request.latest or FOREVER,
            storage_gb=request.storage_gb,
            stated_gb=request.stored_gb,
            records_while_sending=request.records_while_sending,
            turn=turn,
            max_latency_s=request.max_latency_s,
        )
        if before is None:
            history.add(fact)
            history.add(ReadingFact(key, request.satellite, start, request.stored_gb, is_opening=True))
        else:
            _succeed(history, before, fact)
            if before.stated_gb != fact.stated_gb:
                restated.append(request.name)
    for gone in latest.values():
        _succeed(history, gone, gone._replace(start=since, gb_per_day=0))
    if restated:
        warn(f"a changed stored_gb has no effect now; give a measured level in the table readings: {some(restated)}")


def _turns(problem: Problem) -> Mapping[Request, int]:
    """Return each data request's place among those of its satellite: by tier, then by priority, then as listed."""
    found = {}
    count = defaultdict[str, int](int)
    for request in sorted((each for each in problem.requests if each.is_data), key=lambda r: (-r.tier, -r.priority)):
        found[request] = count[request.satellite]
        count[request.satellite] += 1
    return found


def _succeed(history: History, before: RecorderFact, fact: RecorderFact) -> None:
    if before._replace(start=fact.start) != fact:
        superseded = [before] if before.start == fact.start else []
        history.replace(superseded, [fact])


def record_billing_periods(history: History, scenario: Scenario, now: int, first_time: int) -> None:
    """Give today's terms to the periods that have not ended, and to any earlier ones that no roll has seen."""
    assert scenario.rolled_from is not None
    assert scenario.billing_period is not None
    known = history.select(PeriodFact)
    closed_at = max((each.end for each in known if each.end <= now), default=None)
    commitments = []
    for each in scenario.commitments:
        first = each.antennas[0]
        provider = scenario.provider_of[first].name or scenario.antennas[first].station
        commitments.append(Committed(each.site, provider, each.seconds, each.per_second))
    since = first_time if closed_at is None else closed_at
    spans = billing_spans(scenario.rolled_from, scenario.billing_period, since, scenario.end, scenario.time_zone)
    periods = (
        PeriodFact(max(start, closed_at or start), end, scenario.budget, tuple(commitments)) for start, end in spans
    )
    history.replace((each for each in known if each.end > now), (each for each in periods if each.start < each.end))
