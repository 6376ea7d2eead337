"""What one request could get: alone, under changed terms, or around the other contacts of a schedule."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ttcsched.checking.check import check
from ttcsched.checking.violation import Violation
from ttcsched.construct.links import start_ranges
from ttcsched.construct.openings import Openings, PartOptions
from ttcsched.construct.spending import affordable
from ttcsched.construct.state import State
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.intervals import intervals_of
from ttcsched.kernels.links import follows
from ttcsched.kernels.money import money_of
from ttcsched.model.arrays import Array
from ttcsched.model.history import whole_plan
from ttcsched.model.limits import rows_for
from ttcsched.model.objective import share
from ttcsched.model.periods import asked, periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request, unlinked
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, legs_by_contact
from ttcsched.operations.most_time import most_in_sequence, most_time
from ttcsched.operations.ties import Ties


class Most(NamedTuple):
    """A request's fullest service. Unless it is ``proved``, a fuller one may exist."""

    contacts: list[Contact]
    proved: bool


class WhatIf:
    """One request in a small problem of its own, which is quick to solve many times over."""

    def __init__(self, problem: Problem, name: str, ties: Ties | None = None, others: Iterable[Contact] = ()) -> None:
        """The ``others`` are the contacts of the other requests, which use their share of the limits."""
        self.request = problem.request(name)
        self.ties = ties or Ties()
        own = problem.only([self.request])
        self._scenario = own.scenario
        self._constraints = own.constraints
        self._limited = own.scenario
        """The same scenario with what is left of the limits."""
        selectors = problem.limits.selectors_of(name, self.request.satellite)
        if selectors:
            relevant = {problem.limits.names[each.limit] for each in selectors}
            rows = rows_for([row for row in problem.scenario.limits if row.name in relevant], [self.request])
            used = Counter(own.scenario.carried.limits_used)
            used.update({problem.limits.names[limit]: amount for limit, amount in problem.limits_used(others).items()})
            self._limited = replace(own.scenario, limits=rows, carried=replace(own.scenario.carried, limits_used=used))

    def breaks(self, request: Request, contacts: Iterable[Contact]) -> list[Violation]:
        """Return what these contacts break of the request's own rules, of its locks and of the limits."""
        problem = self._problem(request, with_limits=True)
        return check(problem, whole_plan(problem, contacts))

    def steadied(self, busy: Busy, request: Request, new: list[Contact], old: list[Contact]) -> list[Contact]:
        """Return as much service as the ``new`` contacts give, in as many of the ``old`` ones as can stay."""
        if not request.elastic or not old:  # A chain keeps what it can by itself.
            return new
        problem = self._problem(request)
        locked = set(problem.locked)
        free = [part for part in old if part in locked or not busy.meets(problem, part)]
        services = [free]
        if problem.requests_with(Rule.INTERVALS, without=Rule.DEPENDENT):
            # It also tries more parts beside all of those, and then with the nth part of each period set free.
            kept = _rows_by_period(problem, free)
            for nth in (None, *range(max(map(len, kept)))):
                pinned = self._problem(request, pinned=[c for own in kept for at, c in enumerate(own) if at != nth])
                contacts, _ = most_time(intervals_of(pinned, busy.beside(pinned)))
                services.append(contacts)

        def merit(rows: list[Contact]) -> tuple[Fraction, int]:
            return min(share(problem, request, rows), share(problem, request, new)), -len(set(rows) ^ set(old))

        found = new
        for service in services:
            for period, rows in enumerate(_rows_by_period(problem, service)):
                trial = sorted({*found}.difference(_rows_by_period(problem, found)[period]).union(rows))
                if merit(trial) > merit(found) and not self.breaks(request, trial):
                    found = trial
        return found

    def alone(self, request: Request) -> Most:
        """Return the most that the request could get with the network to itself, no outage and no link."""
        return self._most(unlinked(request), None, (), with_outages=False)

    def untied(self, busy: Busy, request: Request) -> Most:
        """Return the most that it could get in the time that is not busy, but for its links and the limits."""
        return self._most(unlinked(request), busy, ())

    def around(self, busy: Busy, request: Request, keep: Collection[Contact] = (), proving: bool = False) -> Most:
        """Return the same within its lags and limits, keeping what it can of ``keep``. ``proving`` can be slow."""
        return self._within_limits(request, busy, keep, self.ties.followed, proving)

    def limited(self, busy: Busy, request: Request) -> Most:
        """Return the same within its limits, were it not for its links."""
        return self._within_limits(unlinked(request), busy, (), (), proving=True)

    def _within_limits(
        self, request: Request, busy: Busy, keep: Collection[Contact], pinned: Collection[Contact], proving: bool
    ) -> Most:
        most = self._most(request, busy, keep, pinned=pinned, proving=proving, with_limits=True)
        if not (request.is_interval and self._limited.limits):
            return most
        # Parts are found without regard to the limits, and then cut down to them.
        problem = self._problem(request, pinned=pinned, with_limits=True)
        kept = affordable(problem, most.contacts) or []
        return Most(kept, most.proved and len(kept) == len(most.contacts))

    def least_overdue(self, request: Request, busy: Busy | None = None) -> list[Contact]:
        """Return the contacts that leave it least overdue, however few: around what is ``busy``, or else alone."""
        problem = self._problem(request, with_outages=busy is not None)
        if request.is_interval:
            return most_in_sequence(intervals_of(problem, busy), None, proving=True)[0]
        candidates = expand(problem, pooled=False, busy=busy)
        tie_break = np.full(len(candidates), 0.5 / asked(request, self._scenario) / (1 + request.spare_contacts))
        return candidates.contacts(State(candidates).richest_chain(0, tie_break, in_touch_s=1, forfeit=0))

    def through(self, busy: Busy, never: Busy, keep: Collection[Contact]) -> list[Contact]:
        """Return the most that it could get by taking ``busy`` time, but as little as it can and none of ``never``."""
        problem = self._problem(self.request, pinned=self.ties.followed)
        if self._is_sequenced(problem, self.request):
            return self.around(never, self.request, keep).contacts
        if self.request.elastic:
            intervals = intervals_of(problem, never.beside(problem))
            openings = Openings(intervals)

            def rank(parts: PartOptions) -> Array:
                contacts = intervals.parts_as_contacts(parts.placement())
                return np.array([_taken_s(problem, busy, contact) / 2 - contact.duration_s for contact in contacts])

            openings.serve(rank)
            return openings.contacts()
        candidates = self._candidates(problem, self.request, never)
        return _best(candidates, -1e3 * candidates.clashes(busy), keep).contacts

    def _problem(
        self, request: Request, with_outages: bool = True, pinned: Iterable[Contact] = (), with_limits: bool = False
    ) -> Problem:
        scenario = self._limited if with_limits else self._scenario
        if not with_outages:
            scenario = replace(scenario, outages=())
        return Problem(
            [unlinked(request)], scenario, replace(self._constraints, locked=(*self._constraints.locked, *pinned))
        )

    def _is_sequenced(self, problem: Problem, request: Request) -> bool:
        return bool(
            problem.requests_with(Rule.DEPENDENT, without=Rule.ENUMERATED) or (request.is_interval and request.after)
        )

    def _candidates(self, problem: Problem, request: Request, busy: Busy | None) -> Candidates:
        candidates = expand(problem, pooled=False, busy=busy and busy.beside(problem))
        if not request.after or self.ties.leading_ends is None:
            return candidates
        return candidates.subset(candidates.columns.locked | follows(request, candidates.start, self.ties.leading_ends))

    def _most(
        self,
        request: Request,
        busy: Busy | None,
        keep: Collection[Contact],
        with_outages: bool = True,
        pinned: Collection[Contact] = (),
        proving: bool = True,
        with_limits: bool = False,
    ) -> Most:
        if request.is_interval and proving:  # Seconds alone are asked about, which a silence would be traded against.
            request = replace(request, max_silence_s=None)
        problem = self._problem(request, with_outages, pinned, with_limits)
        if not request.is_interval:
            candidates = self._candidates(problem, request, busy)
            return _best(candidates, np.zeros(len(candidates)), keep)
        if not self._is_sequenced(problem, request):
            return Most(*most_time(intervals_of(problem, busy and busy.beside(problem))))
        ends = self.ties.leading_ends if request.after else None
        starts = None if ends is None else start_ranges(request, ends)
        afresh = Most(*most_in_sequence(intervals_of(problem, busy and busy.beside(problem)), starts, proving))
        if not (keep and _can_stay(problem, keep, busy)):
            return afresh
        with_kept = self._problem(request, with_outages, keep)
        contacts, _ = most_in_sequence(intervals_of(with_kept, busy and busy.beside(with_kept)), starts, False)
        return max(Most(contacts, afresh.proved), afresh, key=lambda each: share(problem, request, each.contacts))


def _can_stay(problem: Problem, contacts: Collection[Contact], busy: Busy | None) -> bool:
    """Return whether these contacts are valid, and need no ``busy`` time unless they are locked."""
    if check(problem, whole_plan(problem, contacts)):
        return False
    return not (busy and any(busy.meets(problem, each) for each in set(contacts) - set(problem.locked)))


def _rows_by_period(problem: Problem, rows: Iterable[Contact]) -> list[list[Contact]]:
    """Return the rows of the problem's only request, for each of its periods."""
    (request,) = problem.requests
    own = periods(request, problem.scenario)
    found: list[list[Contact]] = [[] for _ in range(own.number)]
    for legs in legs_by_contact(request, rows):
        found[own.of(legs[0].start)] += legs
    return found


def _best(candidates: Candidates, score: Array, keep: Collection[Contact]) -> Most:
    """Return the largest chain, with the spare contacts of ``keep`` that fit.

    Among the largest, it goes by the score, then by what it has of ``keep``, and last by the tariffs.
    """
    kept = candidates.selection(keep)
    state = State(candidates)
    score[kept] += 1
    if candidates.problem.scenario.has_costs:
        cost = money_of(candidates.problem).of_candidates(candidates)
        score -= cost / (2 * cost.sum() + 1)
    state.assign(0, state.best_chain(0, score), check=False)
    while (most := candidates.most_spare[0]) and len(options := np.intersect1d(state.options(0, most), kept)):
        state.place(options[0], check=False)
    return Most(candidates.contacts(state.selection()), state.exact)


def _taken_s(problem: Problem, busy: Busy, contact: Contact) -> int:
    spans = np.concatenate([busy.antennas[problem.scenario.antenna_index[name]] for name in contact.antennas])
    return int(np.maximum(np.minimum(spans[:, 1], contact.end) - np.maximum(spans[:, 0], contact.start), 0).sum())
