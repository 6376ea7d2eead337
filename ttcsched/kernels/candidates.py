"""Candidates: every contact that a counted request could get, as NumPy columns."""

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.buckets import compulsory_start
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.chains.links import Links, build_chains
from ttcsched.kernels.chains.paced import in_touch_s
from ttcsched.kernels.chains.programme import DUE, LONG_FROM, PACED, UNTIL, Chains
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.resources import Resources
from ttcsched.kernels.rows import Uses, capacity_rows
from ttcsched.model.arrays import Array, groups, overlapping, take
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Ints, Ints2


class Columns(NamedTuple):
    request: Array
    resource: Array
    start: Array
    end: Array
    direction: Array
    arc: Array
    rank: Array
    locked: Array
    bucket_s: Array
    """Above 1, it stands for all its window's starts in a bucket of this length (see `buckets`)."""
    gain: Array
    """What the contact adds to the objective, in whole units."""


class Overlaps(NamedTuple):
    """Candidates in order of resource and of the start of their hold, for finding rivals."""

    order: Ints
    place: Ints
    """Each candidate's position in ``order``."""
    start: Ints
    end: Ints
    """The holds, in that order, on one time axis that keeps resources apart."""
    nearby: Ints2
    """For each position, a range of positions that holds every overlapping hold."""


class Candidates:
    """Candidates in order of request, then start. A selection is an array of positions in them."""

    def __init__(
        self, problem: Problem, resources: Resources, columns: Columns, goal: Goal, leeway_s: Array | None = None
    ) -> None:
        """``leeway_s`` is added to each request's greatest gap."""
        self.leeway_s = np.zeros(len(problem.requests), np.int64) if leeway_s is None else leeway_s
        self.problem, self.resources, self.columns, self.goal = problem, resources, columns, goal
        self.request, self.resource = columns.request, columns.resource
        self.start, self.end, self.direction, self.gain = (
            columns.start,
            columns.end,
            columns.direction,
            columns.gain,
        )
        self.first = np.searchsorted(self.request, np.arange(len(problem.requests) + 1))
        self.requests = np.flatnonzero(np.diff(self.first))
        """The requests that have candidates."""
        self.hold_start, self.hold_end = _holds(problem, resources, columns)
        self.satellites, self.satellite_of = satellite_codes(problem)
        self.rows, self.row_range = capacity_rows(
            [self._antenna_uses(), self._satellite_uses()],
            np.concatenate([resources.capacity, np.ones(len(self.satellites), np.int32)]),
        )

    def __len__(self) -> int:
        return len(self.start)

    def of(self, request: int) -> slice:
        return slice(int(self.first[request]), int(self.first[request + 1]))

    def subset(self, keep: Array) -> "Candidates":
        """The problem restricted to a mask of candidates, or to rising positions, with its rows found anew."""
        if (keep.sum() if keep.dtype == bool else len(keep)) == len(self):
            return self
        return Candidates(self.problem, self.resources, take(self.columns, keep), self.goal, self.leeway_s)

    def copy(self) -> "Candidates":
        """With columns of its own."""
        return Candidates(
            self.problem, self.resources, take(self.columns, np.arange(len(self))), self.goal, self.leeway_s
        )

    def with_gain(self, gain: Array, goal: Goal) -> "Candidates":
        """The same candidates, which are worth something else."""
        other = copy(self)
        vars(other).pop("worth", None)
        other.columns, other.gain, other.goal = self.columns._replace(gain=gain), gain, goal
        return other

    @property
    def is_thinned(self) -> bool:
        """If so, these candidates leave out some schedules, and only the `relaxed` ones give a bound."""
        return bool((self.columns.bucket_s > 1).any())

    def relaxed(self) -> "Candidates":
        """Each with its compulsory time alone, so that every valid schedule is matched by one of these."""
        if not self.is_thinned:
            return self
        bucket_s, leeway_s = self.columns.bucket_s, self.leeway_s.copy()
        leeway_s[self.request] = 2 * (bucket_s - 1)
        columns = self.columns._replace(start=compulsory_start(self.start, bucket_s), bucket_s=np.ones_like(bucket_s))
        return Candidates(self.problem, self.resources, columns, self.goal, leeway_s)

    def clear_of(self, busy: Busy) -> "Candidates":
        """The candidates that need no busy time. Antennas must not be pooled."""
        return self.subset(self.columns.locked | (self.clashes(busy) == 0))

    def clashes(self, busy: Busy) -> Array:
        """How many busy spans each candidate overlaps."""
        return count_clashes(self.problem, self.resources, self.columns, busy)

    def value(self, selection: Array) -> int:
        """What the contacts gain, and what they earn for keeping in touch."""
        rate = self.goal.in_touch_s
        watched = selection[rate[self.request[selection]] > 0]
        return int(self.gain[selection].sum()) + (int(rate @ self.in_touch_s(watched)) if len(watched) else 0)

    def in_touch_s(self, selection: Array) -> Array:
        """For each request, the seconds that would be overdue without these contacts, and are not."""
        found = np.zeros(len(self.first) - 1, np.int64)
        watched = np.sort(selection[self.watched_s[self.request[selection]] > 0])
        for request, members in groups(self.request[watched]):
            found[request] = in_touch_s(self.chains, request, watched[members], len(members))
        return found

    @cached_property
    def worth(self) -> Array:
        """For each of `requests`, the size of the gains that a search has to tell apart."""
        most, own = np.maximum.reduceat(self.gain, self.first[self.requests]), self.goal.own[self.requests]
        return np.asarray(np.where((most > 0) & (own | (not self.goal.settled)), most, self.goal.typical))

    @property
    def typical_gain(self) -> float:
        own = self.goal.own[self.requests]
        return float(self.worth[own].mean()) if own.any() else self.goal.typical

    @property
    def typical_price(self) -> float:
        """What a contact's time can come to be worth. Earlier levels raise it, where they compete."""
        return float(self.worth.mean())

    @cached_property
    def chains(self) -> Chains:
        station = self.resources.station[self.resource]
        links = Links(self.request, self.start, self.end, self.direction, station, self.columns.locked)
        return build_chains(self.problem, links, self.row_range, self.leeway_s)

    @cached_property
    def long(self) -> Array:
        """Whether each request has so many tasks that its quotas are priced and not counted."""
        return np.asarray((self.chains.most >= LONG_FROM) & ~self.paced)

    @cached_property
    def paced(self) -> Array:
        return np.asarray(self.chains.pace[:, PACED] > 0)

    @property
    def watched_s(self) -> Array:
        """For each request, the seconds that would be overdue without any contact."""
        return np.asarray(self.chains.pace[:, UNTIL] - self.chains.pace[:, DUE])

    @cached_property
    def effort(self) -> Array:
        """The states of the chain programme for each request: one for each candidate and each count."""
        return np.asarray(
            np.diff(self.first) * np.where(self.long, 6, (self.chains.quota + 1).prod(axis=1)) * (1 + 3 * self.paced)
        )

    @cached_property
    def siblings(self) -> dict[int, list[int]]:
        """For each request, the others of its satellite."""
        families = (self.requests[members].tolist() for _, members in groups(self.satellite_of[self.requests]))
        return {request: [other for other in family if other != request] for family in families for request in family}

    @cached_property
    def overlaps(self) -> Overlaps:
        shift = self.resource.astype(np.int64) * FOREVER
        order = np.argsort(shift + self.hold_start, kind="stable")
        place = np.empty(len(self), np.int64)
        place[order] = np.arange(len(self))
        start, end = (shift + self.hold_start)[order], (shift + self.hold_end)[order]
        nearby = np.searchsorted(np.maximum.accumulate(end), start, side="right"), np.searchsorted(start, end)
        return Overlaps(order, place, start, end, np.column_stack(nearby))

    def contacts(self, selection: Array) -> list[Contact]:
        """Name the antennas of a selection by colouring each pool's intervals from left to right."""
        free_at = dict.fromkeys(self.problem.scenario.antenna_index, -FOREVER)
        found = []
        for c in selection[np.argsort(self.hold_start[selection], kind="stable")]:
            pool = self.resources.names(self.resource[c])
            antenna = next((name for name in pool if free_at[name] <= self.hold_start[c]), pool[0])
            free_at[antenna] = self.hold_end[c]
            name = self.problem.requests[self.request[c]].name
            found.append(Contact(request=name, antennas=(antenna,), start=int(self.start[c]), end=int(self.end[c])))
        return found

    def matching(self, contact: Contact) -> Array:
        """The candidates that are this contact: more than one only where windows overlap."""
        own = self.of(self.problem.request_index[contact.request])
        same = (self.start[own] == contact.start) & (self.end[own] == contact.end)
        same &= self.resource[own] == self.resources.of_names(contact.antennas)
        return np.asarray(own.start + np.flatnonzero(same))

    def selection(self, contacts: Iterable[Contact]) -> Array:
        """The candidates of a valid schedule's counted contacts."""
        left, found = dict[tuple[int, int], list[int]](), []
        for matches in sorted(filter(len, map(self.matching, contacts)), key=lambda m: len(set(self.direction[m]))):
            request = self.request[matches[0]]
            quotas = left.setdefault(
                (request, self.chains.period[matches[0]]), [*self.problem.requests[request].quotas]
            )
            found.append(max(matches, key=lambda c: quotas[self.direction[c]]))
            quotas[self.direction[found[-1]]] -= 1
        return np.array(sorted(found), np.int64)

    def _antenna_uses(self) -> Uses:
        overhead_s = (self.hold_end - self.hold_start) - (self.end - self.start)
        spacing_s = np.array([r.min_gap_s if r.tasks > 1 or r.every_s else FOREVER for r in self.problem.requests])
        longest_s = np.zeros(len(spacing_s), np.int64)
        np.maximum.at(longest_s, self.request, overhead_s)
        group = np.where((spacing_s >= longest_s)[self.request], self.request, -1)
        return Uses(self.resource, self.hold_start, self.hold_end, group)

    def _satellite_uses(self) -> Uses:
        shared = np.bincount(self.satellite_of[self.requests], minlength=len(self.satellites)) > 1
        resource = np.where(shared[self.satellite_of], len(self.resources.all) + self.satellite_of, -1)
        return Uses(resource[self.request], self.start, self.end, self.request)


def satellite_codes(problem: Problem) -> tuple[list[str], Array]:
    """The satellites' names, and each request's position in them."""
    codes: dict[str, int] = {}
    of_request = [codes.setdefault(request.satellite, len(codes)) for request in problem.requests]
    return list(codes), np.array(of_request, np.int64)


def _holds(problem: Problem, resources: Resources, columns: Columns) -> tuple[Array, Array]:
    setup_s, teardown_s = np.array([(r.setup_s, r.teardown_s) for r in problem.requests]).T
    after_s = teardown_s[columns.request] + resources.turnaround_s[columns.resource]
    return columns.start - setup_s[columns.request], columns.end + after_s


def count_clashes(problem: Problem, resources: Resources, columns: Columns, busy: Busy) -> Array:
    hold_start, hold_end = _holds(problem, resources, columns)
    count = np.zeros(len(hold_start), np.int64)
    for resource, members in groups(columns.resource) if any(map(len, busy.antennas)) else ():
        spans = busy.antennas[resources.all[resource].antennas[0]]
        count[members] += overlapping(hold_start[members], hold_end[members], *spans.T)
    for request, members in groups(columns.request) if busy.satellites else ():
        spans = busy.satellite(problem.requests[request].satellite)
        count[members] += overlapping(columns.start[members], columns.end[members], *spans.T)
    return count
