"""Demands.

An interval request that asks for an hour a day, in a horizon of a week, is seven demands of an hour each.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array, spread, take
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule, whole_contacts
from ttcsched.model.times import FOREVER


class Pieces(NamedTuple):
    """Stretches of time that are cut where periods begin, in order of demand."""

    stretch: Array
    demand: Array
    start: Array
    end: Array
    last_start: Array


class Demands:
    """What each request still wants in each period, beyond its locks. Each array has an entry for each demand.

    A request's first period has the request's own position, and the later periods of all requests follow those. An
    enumerated request has one demand, which wants nothing.
    """

    def __init__(self, problem: Problem, locked: Iterable[Contact]) -> None:
        requests = problem.requests
        self._problem = problem
        self._periods = [periods(request, problem.scenario) for request in requests]
        later_counts = np.array(
            [each.number - 1 if each.request.is_interval else 0 for each in self._periods], np.int64
        )
        self._second_demand = len(requests) + np.cumsum(later_counts) - later_counts
        later_request, nth = spread(later_counts)
        self.request = np.concatenate([np.arange(len(requests)), later_request])
        self.period = np.concatenate([np.zeros(len(requests), np.int64), nth + 1])

        own = [
            (self._periods[at], period) for at, period in zip(self.request.tolist(), self.period.tolist(), strict=True)
        ]
        self._begins = np.array([each.edges[period] for each, period in own], np.int64)
        self.last_start = np.array([each.edges[period + 1] - 1 for each, period in own], np.int64)
        """When its last contact may start."""
        self.asked_s = np.array([each.asked_s(period) for each, period in own], np.int64)
        self.locked_s = self._seconds_of(locked)

        is_interval = self._column([request.is_interval for request in requests])
        least_s = self._column([request.total_s[0] for request in requests])
        divided_s = self._column([_least_divided_s(request) for request in requests])
        self.wanted_s = is_interval * np.maximum(self.asked_s - self.locked_s, 0)
        self.least_total_s = is_interval * np.maximum(least_s - self.locked_s, np.maximum(divided_s, 1))
        """It gets this much or nothing."""
        fitting = self.wanted_s // np.maximum(divided_s, 1)
        self.most_contacts = is_interval * np.where(divided_s > 0, fitting, self.locked_s == 0)

        # With handovers each leg is a part. What a leg adds to the one before is its length less their overlap.
        added_s = self._column([each.leg_s - each.handover_s if each.handover_s else 0 for each in requests])
        has_legs = (added_s > 0) & (self.most_contacts > 0)
        self.most_parts = np.where(has_legs, self.wanted_s // np.maximum(added_s, 1), self.most_contacts)
        shortest_s = np.where(added_s > 0, added_s, divided_s)
        self.least_part_s = np.where(self.most_parts > 1, shortest_s, self.least_total_s)
        self._legs_reach_s = self._column([each.contact_s[1] if each.handover_s else 0 for each in requests])
        """How long after its period a contact can still have a leg."""

    def __len__(self) -> int:
        return len(self.request)

    def of(self, contact: Contact) -> int:
        """Return the demand in whose period a contact starts."""
        request = self._problem.request_index[contact.request]
        period = self._periods[request].of(contact.start)
        if period and self._problem.requests[request].is_interval:
            return int(self._second_demand[request]) + period - 1
        return request

    def by_period(self, request: Array, start: Array, end: Array) -> Pieces:
        """Cut some requests' stretches into a piece for each period.

        Pieces overlap, since a part may outlast its period.
        """
        first = self._period_at(request, start - self._legs_reach_s[request])
        last = self._period_at(request, end - 1)
        stretch, nth = spread(last - first + 1)
        period = first[stretch] + nth
        request = request[stretch].astype(np.int64)
        demand = np.where(period > 0, self._second_demand[request] + period - 1, request)
        start = np.maximum(start[stretch], self._begins[demand])
        end = np.minimum(end[stretch], self.last_start[demand] + self.wanted_s[demand])
        # A later leg is of its contact's period, and may start after that has ended.
        last_start = np.where(self._legs_reach_s[demand] > 0, end, np.minimum(self.last_start[demand], end))
        return take(Pieces(stretch, demand, start, end, last_start), np.argsort(demand, kind="stable"))

    def _column(self, by_request: list[int]) -> Array:
        """Repeat each request's number for each of its demands."""
        return np.asarray(np.array(by_request, np.int64)[self.request])

    def _seconds_of(self, rows: Iterable[Contact]) -> Array:
        total_s = np.zeros(len(self), np.int64)
        for name, own in Schedule(rows).by_request().items():
            request = self._problem.request(name)
            for contact in whole_contacts(request, own):
                total_s[self.of(contact)] += contact.duration_s if request.elastic else request.length_s
        return total_s

    def _period_at(self, request: Array, time: Array) -> Array:
        """Return each request's period at a time, which is how many of its later periods have begun by then."""
        request_count = len(self._periods)
        begins = self.request[request_count:] * FOREVER + self._begins[request_count:]
        begun = np.searchsorted(begins, request.astype(np.int64) * FOREVER + time, side="right")
        return np.asarray(begun - (self._second_demand[request] - request_count))


def _least_divided_s(request: Request) -> int:
    """Return the least that a contact lasts if a period may have several, and otherwise 0."""
    if request.elastic:
        return request.part_s or 0
    return request.length_s
