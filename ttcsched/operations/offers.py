"""Offers for negotiation: the smallest change of a request's terms that gains it more, or whom it would displace."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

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
        """The problem and the schedule once the offer is taken."""
        if self.terms:
            problem = problem.with_requests(
                replace(r, **self.terms) if r.name == self.request else r for r in problem.requests
            )
        if self.budget is not None:
            problem = replace(problem, scenario=replace(problem.scenario, budget=self.budget))
        contacts = [*set(schedule).difference(self.remove), *self.add]
        return problem, Schedule(
            contacts, locked=schedule.locked, booked=schedule.booked, failed=schedule.failed, marks=schedule.marks
        )


class Negotiation:
    def __init__(self, plan: Plan, name: str) -> None:
        self._plan, self._problem, self._request = plan, plan.problem, plan.problem.request(name)
        self.what_if, self._own = plan.what_if(name), plan.contacts_of(name)
        self._served = self._plan.served(self._request, self._own)
        self.busy = self._busy_beside(name, plan.schedule)

    def fullest(self, spared: Sequence[Contact] = ()) -> list[Contact]:
        """The fullest service that displaces the fewest contacts, and none that is ``spared`` or of a higher tier."""
        above = [c for c in self._plan.schedule if self._problem.request(c.request).tier > self._request.tier]
        return self.what_if.through(self.busy, busy_time(self._problem, [*spared, *above]), self._own)

    def offers(self) -> list[Offer]:
        """Those that pass the checker. Changes of terms by their size, then displacements by value."""
        if contacts := self._gain({}):
            if offer := self._applied(self._offer("unused", "use room that is free as things are", {}, contacts)):
                return [offer]
            words = f"take it out of the bundle {self._request.bundle}"
            ranked = [(0.0, self._offer("bundle", words, {"bundle": ""}, contacts))] * bool(self._request.bundle)
        else:
            ranked = [*self._changes_of_terms(), *((2 - np.tanh(o.value_change), o) for o in self._displacements())]
        return list(filter(None, (self._applied(offer) for _, offer in sorted(ranked, key=lambda pair: pair[0]))))

    def _gain(self, terms: Mapping[str, Any]) -> list[Contact]:
        """The request's contacts under other terms, if they come to more than it has."""
        with suppress(InputError):
            contacts = self.what_if.around(self.busy, replace(self._request, **terms), self._own).contacts
            return contacts if self._is_better(contacts) else []
        return []

    def _is_better(self, contacts: list[Contact]) -> bool:
        """More contacts or seconds, or as many with less time overdue."""
        overdue_now_s = overdue_s(self._request, self._problem.scenario, self._own)
        overdue_then_s = overdue_s(self._request, self._problem.scenario, contacts)
        return (self._plan.served(self._request, contacts), -overdue_then_s) > (self._served, -overdue_now_s)

    def _changes_of_terms(self) -> Iterator[tuple[float, Offer]]:
        """Each offer with the size of its change, from 0 to 1."""
        request, scenario = self._request, self._problem.scenario
        for kind, field, loosest in self._dials:
            if (
                (present := getattr(request, field))
                and present != loosest
                and (found := self._least_change(field, present, loosest))
            ):
                (value, contacts), unit = found, " s" if field.endswith("_s") else " stations"
                words = f"{'raise' if value > present else 'lower'} {field} from {present}{unit} to {value}{unit}"
                yield (
                    abs(value - present) / max(value, present),
                    self._offer(kind, words, {field: value}, contacts),
                )
        up, down = request.quotas
        for a, d in ((up + 1, down - 1), (up - 1, down + 1)) if request.directional else ():
            terms: dict[str, Any] = {"ascending": a, "descending": d}
            if min(a, d) >= 0 and (contacts := self._gain(terms)):
                yield (
                    1 / request.tasks,
                    self._offer("direction", f"ask for {a} ascending and {d} descending contacts", terms, contacts),
                )
        for station in scenario.stations if request.antennas else ():
            terms = {"antennas": (*request.antennas, station.name)}
            if station.name not in request.antennas and (contacts := self._gain(terms)):
                yield (
                    1 / (len(request.antennas) + 1),
                    self._offer("antennas", f"also allow {station.name}", terms, contacts),
                )

        for name, lifted in NO_FILTER._asdict().items():
            if getattr(request, name) != lifted and (contacts := self._gain({name: lifted})):
                yield 1, self._offer("filter", f"lift its {name}, {getattr(request, name)}", {name: lifted}, contacts)

    @cached_property
    def _dials(self) -> list[tuple[str, str, int]]:
        """The numbers that can be negotiated, each with its loosest value."""
        request, scenario = self._request, self._problem.scenario
        longest_s = scenario.end - min(scenario.start, request.last_end or scenario.start)
        gaps = [("gap", "max_gap_s", max(longest_s, request.max_gap_s or 0)), ("gap", "min_gap_s", 0)]
        gaps += [("lag", "max_lag_s", max(longest_s, request.max_lag_s or 0)), ("lag", "min_lag_s", 0)]
        if request.is_data:
            return [("duration", "min_part_s", min(request.contact_s[0], 10)), *gaps]
        if request.elastic:
            part_s = min(request.duration_s // 100 + 1, request.min_part_s or 1)
            lengths = {
                "min_duration_s": 1,
                "min_part_s": part_s,
                "max_part_s": max(request.duration_s, request.max_part_s or 0),
            }
            return [*(("duration", field, loosest) for field, loosest in lengths.items()), *gaps]
        shortest_s = request.leg_s if request.handover_s else 1
        return [
            *gaps,
            ("duration", "duration_s", shortest_s),
            ("stations", "min_stations", 0),
            ("stations", "stations_at_once", 1),
        ]

    def _least_change(self, field: str, present: int, loosest: int) -> tuple[int, list[Contact]] | None:
        found = self._bisected(field, present, loosest)
        if (
            field == "duration_s"
            and self._request.sliding
            and not self._request.is_interval
            and self._request.max_gap_s is not None
        ):
            return self._longest_duration(found[0] + 1 if found else loosest, present - 1) or found
        return found

    def _longest_duration(self, least_s: int, most_s: int) -> tuple[int, list[Contact]] | None:
        """The longest in this range that gains a contact.

        A shorter contact fits more windows, but it widens the gap to the next, so bisection can miss it. A chain of
        any duration in the range is also one of the shortest duration, if the maximum gap grows by the difference.
        """
        terms = {"duration_s": least_s, "max_gap_s": (self._request.max_gap_s or 0) + most_s - least_s}
        if least_s > most_s or self._plan.served(self._request, contacts := self._gain(terms)) <= self._served:
            return None
        if least_s == most_s:
            return least_s, contacts
        middle_s = (least_s + most_s) // 2
        return self._longest_duration(middle_s + 1, most_s) or self._longest_duration(least_s, middle_s)

    def _bisected(self, field: str, fails: int, works: int) -> tuple[int, list[Contact]] | None:
        """Bisect between the present value and the loosest."""
        if not (contacts := self._gain({field: works})):
            return None
        while abs((works := self._needed(field, works, contacts)) - fails) > 1:
            # The value that a gain needs is often the best already, so look just beside it first.
            for trial in (works + (1 if fails > works else -1), (fails + works) // 2):
                if min(works, fails) < trial < max(works, fails):
                    if found := self._gain({field: trial}):
                        works, contacts = trial, found
                    else:
                        fails = trial
        return works, contacts

    def _needed(self, field: str, works: int, contacts: list[Contact]) -> int:
        """The tightest value of the field that these same contacts keep."""
        whole = sorted(whole_contacts(self._request, contacts))
        ends = [self._request.last_end, *(contact.end for contact in whole)]
        gaps_s = [contact.start - end for end, contact in zip(ends, whole, strict=False) if end is not None]
        if field in ("max_gap_s", "min_gap_s") and gaps_s:
            # Two bookings can be closer, or further apart, than the rule allows.
            return min(max(gaps_s), works) if field == "max_gap_s" else max(min(gaps_s), works)
        if field == "duration_s" and not self._request.sliding and not self._problem.scenario.windows.requests:
            return min(contact.duration_s for contact in contacts)
        return works

    def _displacements(self) -> Iterator[Offer]:
        spared: list[Contact] = []
        for _ in range(_DISPLACEMENTS):
            contacts = self._one_step(fullest := self.fullest(spared)) or self._one_more(fullest)
            lost = list(dict.fromkeys(other for contact in contacts for other in self._plan.blocking(contact)))
            if not self._is_better(contacts) or set(lost) <= set(spared):
                return
            spared += lost
            names = list(dict.fromkeys(contact.request for contact in lost))
            after = [c for c in self._plan.schedule if c.request != self._request.name and c not in lost] + contacts
            costs = []
            for name in names:
                rest, had = [c for c in after if c.request != name], self._plan.contacts_of(name)
                request = self._problem.request(name)
                busy = self._busy_beside(name, rest)
                what_if = self._plan.what_if(name)
                if self._problem.has(Rule.LIMITS):
                    what_if = self._plan.what_if_among(name, rest)
                has = what_if.steadied(busy, request, what_if.around(busy, request, had).contacts, had)
                loss, after = self._plan.served(request, had) - self._plan.served(request, has), rest + has
                unit = "MB" if request.is_data else "s" if request.elastic else "contact" + "s" * (loss > 1)
                costs.append(f"{name}, which {f'loses {loss} {unit}' if loss > 0 else 'moves and loses nothing'}")
            changed = [contact for contact in after if contact.request in (*names, self._request.name)]
            yield self._offer("displace", "displace " + "; ".join(costs), {}, changed, names)

    def _busy_beside(self, name: str, contacts: Iterable[Contact]) -> Busy:
        return busy_time(self._problem, (contact for contact in contacts if contact.request != name))

    def _one_step(self, fullest: list[Contact]) -> list[Contact]:
        """Its own contacts with one of these, or with those of one period: whichever displaces the least value."""
        request, own = self._request, self._own
        period = periods(request, self._problem.scenario).of
        steps = [[*own, *legs] for legs in legs_by_contact(request, set(fullest) - set(own))]
        for nth in {period(contact.start) for contact in fullest} if request.every_s else ():
            steps.append([*(c for c in own if period(c.start) != nth), *(c for c in fullest if period(c.start) == nth)])
        for step in sorted(map(sorted, steps), key=self._displaced_value):
            if self._is_better(step) and not self.what_if.breaks(request, step):
                return step
        return []

    def _displaced_value(self, contacts: list[Contact]) -> Fraction:
        new = set(contacts).difference(self._own)
        return self._plan.value_of(frozenset(other for contact in new for other in self._plan.blocking(contact)))

    def _one_more(self, contacts: list[Contact]) -> list[Contact]:
        """Of a longer chain, the consecutive contacts that gain just one and displace the least value."""
        size = self._served + 1
        if (
            self._request.is_interval
            or self._request.paced
            or self._request.last_end is not None
            or len(contacts) <= size
        ):
            return contacts
        runs = [contacts[at : at + size] for at in range(len(contacts) - size + 1)]
        return min(runs, key=self._displaced_value)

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
        """The offer valued under its own terms, if it passes the checker. Requests far from it were valid already."""
        near = [other for contact in offer.add for other in self._plan.blocking(contact)]
        names = {
            offer.request,
            *(c.request for c in (*near, *offer.remove, *offer.add, *self._problem.locked)),
        }
        linked = {self._problem.requests[index].name for index in self._problem.requests_with(Rule.LINKS)}
        names |= linked if names & linked else set()
        names |= self._plan.sending_with(names)
        if self._problem.has(Rule.MONEY | Rule.LIMITS):
            names = set(self._problem.request_index)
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
