"""Offers for negotiation: the smallest change of a request's terms that gains it more, or whom it would displace."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from ttcsched.checking.check import check
from ttcsched.kernels.busy import Busy, busy_time
from ttcsched.model.errors import InputError
from ttcsched.model.filters.usable import NO_FILTER
from ttcsched.model.history import whole_plan
from ttcsched.model.objective import exact_value
from ttcsched.model.periods import overdue_s, periods
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact, whole_contacts
from ttcsched.operations.plan import Plan

_DISPLACEMENTS = 2
"""A request is offered at most this many ways to displace others."""
_SHORTEST_DOWNLINK_S = 10
"""No offer shortens the parts of data below this."""
_MOST_PARTS = 100
"""No offer cuts a total into more parts than this."""


@dataclass(frozen=True, kw_only=True)
class Offer:
    """A way to serve a request better: with new ``terms`` and contacts to ``remove`` and ``add``, it has ``gained``."""

    request: str
    kind: str
    """``unused``, ``gap``, ``duration``, ``direction``, ``antennas``, ``stations``, ``lag``, ``filter``,
    ``bundle`` or ``displace``.
    """
    description: str
    terms: Mapping[str, Any]
    remove: tuple[Contact, ...]
    add: tuple[Contact, ...]
    gained: int
    value_change: float
    budget: float | None = None
    """If it costs more than the budget allows, what that must be raised to."""

    def apply(self, problem: Problem, schedule: Schedule) -> tuple[Problem, Schedule]:
        """Return the problem and the schedule once the offer is taken."""
        if self.terms:
            changed = replace(problem.request(self.request), **self.terms)
            problem = problem.with_requests(changed if each.name == self.request else each for each in problem.requests)
        if self.budget is not None:
            problem = replace(problem, scenario=replace(problem.scenario, budget=self.budget))
        contacts = [*set(schedule).difference(self.remove), *self.add]
        return problem, Schedule(
            contacts, locked=schedule.locked, booked=schedule.booked, failed=schedule.failed, marks=schedule.marks
        )


class _Dial(NamedTuple):
    """A field of a request whose number can be negotiated."""

    kind: str
    field: str
    loosest: int


class _Ranked(NamedTuple):
    size: float
    """How much the offer asks: from 0 to 1 for a change of terms, and more for a displacement."""
    offer: Offer


class Negotiation:
    """It finds the offers for one request of a plan."""

    def __init__(self, plan: Plan, name: str) -> None:
        self._plan = plan
        self._problem = plan.problem
        self._request = plan.problem.request(name)
        self._own = plan.contacts_of(name)
        self._served = plan.served(self._request, self._own)
        self.what_if = plan.what_if(name)
        self.busy = self._busy_beside(name, plan.schedule)

    def fullest(self, spared: Sequence[Contact] = ()) -> list[Contact]:
        """Return the fullest service that displaces the fewest contacts, and none ``spared`` or of a higher tier."""
        above = [c for c in self._plan.schedule if self._problem.request(c.request).tier > self._request.tier]
        return self.what_if.through(self.busy, busy_time(self._problem, [*spared, *above]), self._own)

    def offers(self) -> list[Offer]:
        """Return the offers that pass the checker: changes of terms by their size, then displacements by value."""
        ranked = []
        contacts = self._gain({})
        if contacts:
            offer = self._applied(self._offer("unused", "use room that is free as things are", {}, contacts))
            if offer:
                return [offer]
            if self._request.bundle:
                words = f"take it out of the bundle {self._request.bundle}"
                ranked.append(_Ranked(0, self._offer("bundle", words, {"bundle": ""}, contacts)))
        else:
            ranked += self._changes_of_terms()
            ranked += [_Ranked(2 - math.tanh(offer.value_change), offer) for offer in self._displacements()]
        ranked.sort(key=lambda each: each.size)
        return list(filter(None, (self._applied(each.offer) for each in ranked)))

    def _gain(self, terms: Mapping[str, Any]) -> list[Contact]:
        """Return the request's contacts under other terms, if they come to more than it has."""
        with suppress(InputError):
            contacts = self.what_if.around(self.busy, replace(self._request, **terms), self._own).contacts
            return contacts if self._is_better(contacts) else []
        return []

    def _is_better(self, contacts: list[Contact]) -> bool:
        """Return whether these give it more contacts or seconds, or as many with less time overdue."""
        overdue_now_s = overdue_s(self._request, self._problem.scenario, self._own)
        overdue_then_s = overdue_s(self._request, self._problem.scenario, contacts)
        return (self._plan.served(self._request, contacts), -overdue_then_s) > (self._served, -overdue_now_s)

    # Changes of terms.

    def _changes_of_terms(self) -> Iterator[_Ranked]:
        yield from self._other_numbers()
        yield from self._other_directions()
        yield from self._more_stations()
        yield from self._lifted_filters()

    def _other_numbers(self) -> Iterator[_Ranked]:
        for kind, field, loosest in self._dials():
            present = getattr(self._request, field)
            if not present or present == loosest:
                continue
            found = self._least_change(field, present, loosest)
            if found:
                value, contacts = found
                verb = "raise" if value > present else "lower"
                unit = "s" if field.endswith("_s") else "stations"
                words = f"{verb} {field} from {present} {unit} to {value} {unit}"
                size = abs(value - present) / max(value, present)
                yield _Ranked(size, self._offer(kind, words, {field: value}, contacts))

    def _other_directions(self) -> Iterator[_Ranked]:
        if not self._request.directional:
            return
        up, down = self._request.quotas
        for ascending, descending in ((up + 1, down - 1), (up - 1, down + 1)):
            terms = {"ascending": ascending, "descending": descending}
            if min(ascending, descending) >= 0 and (contacts := self._gain(terms)):
                words = f"ask for {ascending} ascending and {descending} descending contacts"
                yield _Ranked(1 / self._request.tasks, self._offer("direction", words, terms, contacts))

    def _more_stations(self) -> Iterator[_Ranked]:
        allowed = self._request.antennas
        if not allowed:
            return
        for station in self._problem.scenario.stations:
            terms = {"antennas": (*allowed, station.name)}
            if station.name not in allowed and (contacts := self._gain(terms)):
                offer = self._offer("antennas", f"also allow {station.name}", terms, contacts)
                yield _Ranked(1 / (len(allowed) + 1), offer)

    def _lifted_filters(self) -> Iterator[_Ranked]:
        for name, lifted in NO_FILTER._asdict().items():
            present = getattr(self._request, name)
            if present != lifted and (contacts := self._gain({name: lifted})):
                yield _Ranked(1, self._offer("filter", f"lift its {name}, {present}", {name: lifted}, contacts))

    def _dials(self) -> list[_Dial]:
        request = self._request
        scenario = self._problem.scenario
        longest_s = scenario.end - min(scenario.start, request.last_end or scenario.start)
        of_gaps = [
            _Dial("gap", "max_gap_s", max(longest_s, request.max_gap_s or 0)),
            _Dial("gap", "min_gap_s", 0),
            _Dial("lag", "max_lag_s", max(longest_s, request.max_lag_s or 0)),
            _Dial("lag", "min_lag_s", 0),
        ]
        if request.is_data:
            return [_Dial("duration", "min_part_s", min(request.contact_s[0], _SHORTEST_DOWNLINK_S)), *of_gaps]
        if request.elastic:
            return [
                _Dial("duration", "min_duration_s", 1),
                _Dial("duration", "min_part_s", min(request.length_s // _MOST_PARTS + 1, request.min_part_s or 1)),
                _Dial("duration", "max_part_s", max(request.length_s, request.max_part_s or 0)),
                *of_gaps,
            ]
        return [
            *of_gaps,
            _Dial("duration", "duration_s", request.leg_s if request.handover_s else 1),
            _Dial("stations", "min_stations", 0),
            _Dial("stations", "stations_at_once", 1),
        ]

    def _least_change(self, field: str, present: int, loosest: int) -> tuple[int, list[Contact]] | None:
        """Return the value of a field that is nearest to the present one and gains anything, with the contacts."""
        request = self._request
        found = self._bisected(field, present, loosest)
        is_sliding_chain = request.sliding and not request.is_interval and request.max_gap_s is not None
        if field == "duration_s" and is_sliding_chain:
            shortest_s = found[0] + 1 if found else loosest
            return self._longest_duration(shortest_s, present - 1) or found
        return found

    def _longest_duration(self, least_s: int, most_s: int) -> tuple[int, list[Contact]] | None:
        """Return the longest duration in this range that gains a contact.

        A shorter contact fits more windows, but it widens the gap to the next, so bisection can miss it. A chain of
        any duration in the range is also one of the shortest duration, if the maximum gap grows by the difference.
        """
        terms = {"duration_s": least_s, "max_gap_s": (self._request.max_gap_s or 0) + most_s - least_s}
        if least_s > most_s:
            return None
        contacts = self._gain(terms)
        if self._plan.served(self._request, contacts) <= self._served:
            return None
        if least_s == most_s:
            return least_s, contacts
        middle_s = (least_s + most_s) // 2
        return self._longest_duration(middle_s + 1, most_s) or self._longest_duration(least_s, middle_s)

    def _bisected(self, field: str, fails: int, works: int) -> tuple[int, list[Contact]] | None:
        """Bisect between the present value and the loosest."""
        contacts = self._gain({field: works})
        if not contacts:
            return None
        works = self._needed(field, works, contacts)
        while abs(works - fails) > 1:
            # The value that a gain needs is often the best already, so look just beside it first.
            beside = works + 1 if fails > works else works - 1
            for trial in (beside, (fails + works) // 2):
                if not min(works, fails) < trial < max(works, fails):
                    continue
                found = self._gain({field: trial})
                if found:
                    works = trial
                    contacts = found
                else:
                    fails = trial
            works = self._needed(field, works, contacts)
        return works, contacts

    def _needed(self, field: str, works: int, contacts: list[Contact]) -> int:
        """Return the tightest value of the field that these same contacts keep."""
        whole = sorted(whole_contacts(self._request, contacts))
        ends = [self._request.last_end, *(contact.end for contact in whole)]
        gaps_s = [contact.start - end for end, contact in zip(ends, whole, strict=False) if end is not None]
        if field in ("max_gap_s", "min_gap_s") and gaps_s:
            # Two bookings can be closer, or further apart, than the rule allows.
            return min(max(gaps_s), works) if field == "max_gap_s" else max(min(gaps_s), works)
        if field == "duration_s" and not self._request.sliding and not self._problem.scenario.windows.requests:
            return min(contact.duration_s for contact in contacts)
        return works

    # Displacements.

    def _displacements(self) -> Iterator[Offer]:
        """Yield ways to gain by taking others' contacts. Each spares those that the earlier ways take."""
        name = self._request.name
        spared: list[Contact] = []
        for _ in range(_DISPLACEMENTS):
            fullest = self.fullest(spared)
            contacts = self._one_step(fullest) or self._one_more(fullest)
            lost = list(dict.fromkeys(other for contact in contacts for other in self._plan.blocking(contact)))
            if not self._is_better(contacts) or set(lost) <= set(spared):
                return
            spared += lost
            displaced = list(dict.fromkeys(contact.request for contact in lost))
            after = [c for c in self._plan.schedule if c.request != name and c not in lost] + contacts
            costs = []
            for other in displaced:
                rest = [contact for contact in after if contact.request != other]
                replanned = self._around(other, rest)
                costs.append(self._cost_text(other, replanned))
                after = rest + replanned
            changed = [contact for contact in after if contact.request in (*displaced, name)]
            yield self._offer("displace", "displace " + "; ".join(costs), {}, changed, displaced)

    def _around(self, name: str, others: list[Contact]) -> list[Contact]:
        """Return the most that a displaced request can get around these contacts, with what it can keep of its own."""
        request = self._problem.request(name)
        had = self._plan.contacts_of(name)
        busy = self._busy_beside(name, others)
        what_if = self._plan.what_if(name)
        if self._problem.has(Rule.LIMITS):
            what_if = self._plan.what_if_among(name, others)
        return what_if.steadied(busy, request, what_if.around(busy, request, had).contacts, had)

    def _cost_text(self, name: str, replanned: list[Contact]) -> str:
        request = self._problem.request(name)
        loss = self._plan.served(request, self._plan.contacts_of(name)) - self._plan.served(request, replanned)
        if loss <= 0:
            return f"{name}, which moves and loses nothing"
        unit = "contacts" if loss > 1 else "contact"
        if request.elastic:
            unit = "MB" if request.is_data else "s"
        return f"{name}, which loses {loss} {unit}"

    def _busy_beside(self, name: str, contacts: Iterable[Contact]) -> Busy:
        return busy_time(self._problem, (contact for contact in contacts if contact.request != name))

    def _one_step(self, fullest: list[Contact]) -> list[Contact]:
        """Return its own contacts with one of these, or with those of one period: whichever displaces least value."""
        request = self._request
        own = self._own
        period = periods(request, self._problem.scenario).of
        steps = [[*own, *legs] for legs in legs_by_contact(request, set(fullest) - set(own))]
        if request.every_s:
            for nth in {period(contact.start) for contact in fullest}:
                elsewhere = [contact for contact in own if period(contact.start) != nth]
                steps.append(elsewhere + [contact for contact in fullest if period(contact.start) == nth])
        for step in sorted(map(sorted, steps), key=self._displaced_value):
            if self._is_better(step) and not self.what_if.breaks(request, step):
                return step
        return []

    def _displaced_value(self, contacts: list[Contact]) -> Fraction:
        new = set(contacts).difference(self._own)
        return self._plan.value_of(frozenset(other for contact in new for other in self._plan.blocking(contact)))

    def _one_more(self, contacts: list[Contact]) -> list[Contact]:
        """Return the consecutive contacts of a longer chain that gain just one, and displace the least value."""
        request = self._request
        size = self._served + 1
        if request.is_interval or request.paced or request.last_end is not None or len(contacts) <= size:
            return contacts
        runs = [contacts[at : at + size] for at in range(len(contacts) - size + 1)]
        return min(runs, key=self._displaced_value)

    # Making an offer, and checking it.

    def _offer(
        self,
        kind: str,
        words: str,
        terms: Mapping[str, Any],
        contacts: list[Contact],
        others: Sequence[str] = (),
    ) -> Offer:
        name = self._request.name
        if not others:
            contacts = self.what_if.steadied(self.busy, replace(self._request, **terms), contacts, self._own)
        if not others and self._request.is_data and self._problem.scenario.has_costs:
            fewer = self._plan.needed(self._request, contacts)
            contacts = contacts if self.what_if.breaks(replace(self._request, **terms), fewer) else fewer
        before = [contact for each in (name, *others) for contact in self._plan.contacts_of(each)]
        return Offer(
            request=name,
            kind=kind,
            description=words,
            terms=terms,
            remove=tuple(sorted(set(before) - set(contacts))),
            add=tuple(sorted(set(contacts) - set(before))),
            gained=self._plan.served(self._request, [c for c in contacts if c.request == name]) - self._served,
            value_change=float(
                exact_value(self._problem, Schedule(contacts)) - exact_value(self._problem, Schedule(before))
            ),
        )

    def _applied(self, offer: Offer) -> Offer | None:
        """Return the offer valued under its own terms, or None if it does not pass the checker."""
        names = self._affected_by(offer)
        before = whole_plan(self._problem, (contact for name in names for contact in self._plan.contacts_of(name)))
        if not self._plan.can_afford(offer.remove, offer.add):
            budget = math.ceil(100 * self._plan.budget_with(offer.remove, offer.add)) / 100
            offer = replace(offer, budget=budget, description=f"{offer.description}, with a budget of {budget:,.2f}")
        problem, after = offer.apply(self._problem, before)
        if check(problem, after):
            return None
        if not (offer.terms or problem.has(Rule.MONEY | Rule.RECORDER)):
            return offer
        # Under other terms, all passes can be more than they were.
        return replace(offer, value_change=float(exact_value(problem, after) - exact_value(self._problem, before)))

    def _affected_by(self, offer: Offer) -> set[str]:
        """Return the requests that must be checked with an offer. All others were valid already, and stay so."""
        problem = self._problem
        if problem.has(Rule.MONEY | Rule.LIMITS):
            return set(problem.request_index)
        near = [other for contact in offer.add for other in self._plan.blocking(contact)]
        names = {offer.request, *(contact.request for contact in (*near, *offer.remove, *offer.add, *problem.locked))}
        linked = {problem.requests[index].name for index in problem.requests_with(Rule.LINKS)}
        names = self._plan.sending_with(names)
        if names & linked:
            names = self._plan.sending_with(names | linked)
        return names
