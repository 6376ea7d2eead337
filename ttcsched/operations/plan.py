"""A valid schedule, indexed for asking what is in whose way."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from ttcsched.model.accounts.bills import excesses, needed_budget
from ttcsched.model.accounts.holds import holds_of
from ttcsched.model.history import in_horizon
from ttcsched.model.objective import exact_value, served, share
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.operations.ties import ties_of
from ttcsched.operations.what_if import WhatIf


class Plan:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem = problem
        self.schedule = schedule
        self._by_request = in_horizon(problem, schedule).by_request()
        rows = [(*hold, nth) for nth, contact in enumerate(schedule) for hold in holds_of(problem, contact)]
        self._antenna, self._start, self._end, self._contact = np.array(rows, np.int64).reshape(-1, 4).T
        self._by_satellite: dict[str, list[Contact]] = {}
        for contact in schedule:
            self._by_satellite.setdefault(problem.request(contact.request).satellite, []).append(contact)
        self._locked = frozenset(problem.locked)
        self.what_if = cache(lambda name: self.what_if_among(name, schedule))
        self.value_of = cache(lambda contacts: exact_value(problem, Schedule(contacts)))
        """It gives what a frozen set of contacts would be worth by itself."""

    def what_if_among(self, name: str, contacts: Iterable[Contact]) -> WhatIf:
        """Return a request's small problem, in which the others of these ``contacts`` use the limits."""
        others = (contact for contact in contacts if contact.request != name)
        return WhatIf(self.problem, name, ties_of(self.problem, self.schedule, self.problem.request(name)), others)

    @cached_property
    def _sole_users(self) -> dict[int, Contact]:
        """For each limit of one contact that is used, the contact that uses it."""
        limits = self.problem.limits
        uses = ((limit, contact) for contact in self.schedule for limit in self.problem.limits_used([contact]))
        return {limit: contact for limit, contact in uses if limits.at_most[limit] == 1 and not limits.is_time[limit]}

    def limits_passed(self, request: Request, contacts: Iterable[Contact]) -> list[str]:
        """Return the names of the limits that would be passed if a request had these contacts in place of its own."""
        problem = self.problem
        after = {contact for contact in self.schedule if contact.request != request.name}.union(contacts)
        used = problem.limits_used(after - self._locked)
        return [problem.limits.names[limit] for limit in sorted(used) if used[limit] > problem.limit_room[limit]]

    def contacts_of(self, request: str) -> list[Contact]:
        return self._by_request.get(request, [])

    def needed(self, request: Request, contacts: Sequence[Contact]) -> list[Contact]:
        """Return these contacts, less new ones without which the request gets as much.

        It tries to do without all new ones, then without each half of them, and so on.
        """
        kept = set(contacts)
        most = self.served(request, contacts)
        trials = [sorted(kept.difference(self.contacts_of(request.name)))]
        while trials:
            trial = trials.pop()
            if self.served(request, sorted(kept.difference(trial))) >= most:
                kept.difference_update(trial)
            elif half := len(trial) // 2:
                trials += [trial[half:], trial[:half]]
        return sorted(kept)

    def served(self, request: Request, contacts: Sequence[Contact]) -> int:
        """Return the contacts or the seconds that these would give the request, beside what it shares."""
        return served(self.problem, request, self.with_shared(request, contacts))

    def with_shared(self, request: Request, contacts: Sequence[Contact]) -> list[Contact]:
        others = sorted(self.problem.sources_of(request) - {request.name})
        return [*contacts, *(contact for name in others for contact in self.contacts_of(name))]

    def sending_with(self, names: set[str]) -> set[str]:
        """Return the requests whose contacts empty a recorder together with those of the named requests."""
        found = set(names)
        while True:
            more = {name for sources in self._sources if not found.isdisjoint(sources) for name in sources}
            if more <= found:
                return found
            found |= more

    @cached_property
    def _sources(self) -> list[set[str]]:
        return [set(self.problem.sources_of(each.request)) for each in self.problem.recorders.values()]

    def share(self, request: Request) -> Fraction:
        return share(self.problem, request, self.with_shared(request, self.contacts_of(request.name)))

    def budget_with(self, remove: Iterable[Contact], add: Iterable[Contact]) -> Fraction:
        """Return the least budget that covers the plan with this change."""
        return needed_budget(self.problem, Schedule(set(self.schedule).difference(remove).union(add)))

    def can_afford(self, remove: Iterable[Contact], add: Iterable[Contact]) -> bool:
        if self.problem.scenario.budget is None:
            return True
        return not excesses(self.problem, Schedule(set(self.schedule).difference(remove).union(add)))

    def blocking(self, contact: Contact) -> list[Contact]:
        """Return the contacts of other requests that stand in this one's way."""
        if contact in self._locked:  # Bookings may overlap, and stay all the same.
            return []
        siblings = self._by_satellite.get(self.problem.request(contact.request).satellite, [])
        found = [other for other in siblings if other.start < contact.end and contact.start < other.end]
        for antenna, start, end in holds_of(self.problem, contact):
            clash = (self._antenna == antenna) & (self._start < end) & (start < self._end)
            found += [self.schedule.contacts[nth] for nth in self._contact[clash]]
        found += [self._sole_users[limit] for limit in self.problem.limits_used([contact]) if limit in self._sole_users]
        return [other for other in dict.fromkeys(found) if other.request != contact.request]
