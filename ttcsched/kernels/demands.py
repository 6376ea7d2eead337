"""What each elastic request still wants in each of its periods."""

from collections.abc import Iterable

import numpy as np

from ttcsched.model.arrays import Array, spread
from ttcsched.model.periods import Periods, periods
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact


class Demands:
    """A request's first period has its own position. The later periods of all requests follow those."""

    def __init__(self, problem: Problem, locked: Iterable[Contact]) -> None:
        self._problem, requests = problem, problem.requests
        self._periods = np.array([periods(request, problem.scenario) for request in requests], np.int64)
        later = np.array([request.elastic for request in requests]) * (self._periods[:, 2] - 1)
        owner, nth = spread(later)
        self._second = len(requests) + np.cumsum(later) - later
        self.owner = np.concatenate([np.arange(len(requests)), owner])
        self.period = np.concatenate([np.zeros(len(requests), np.int64), nth + 1])
        self.locked_s = np.zeros(len(self.owner), np.int64)
        for contact in locked:
            self.locked_s[self.of(contact)] += contact.duration_s
        stated = [(r.elastic, r.duration_s, r.min_duration_s or 0, r.min_part_s or 0) for r in requests]
        elastic, duration_s, least_s, part_s = np.array(stated, np.int64)[self.owner].T
        self.wanted_s = elastic * (duration_s - self.locked_s)
        self.least_total_s = elastic * np.maximum(least_s - self.locked_s, np.maximum(part_s, 1))
        self.most_parts = elastic * np.where(part_s, self.wanted_s // np.maximum(part_s, 1), self.locked_s == 0)
        self.least_part_s = np.where(self.most_parts > 1, part_s, self.least_total_s)

    def of(self, contact: Contact) -> int:
        request = self._problem.request_index[contact.request]
        period = Periods(*self._periods[request].tolist()).of(contact.start)
        return (
            int(self._second[request]) + period - 1 if period and self._problem.requests[request].elastic else request
        )

    def by_period(self, request: Array, start: Array, end: Array) -> tuple[Array, Array, Array, Array, Array]:
        """Cut stretches where periods begin. Gives each piece's stretch, demand, start, end and last start."""
        origin, length_s, number = self._periods[request].T
        first, last = (np.clip((edge - origin) // length_s, 0, number - 1) for edge in (start, end - 1))
        piece, nth = spread(last - first + 1)
        period, request = first[piece] + nth, request[piece].astype(np.int64)
        demand = np.where(period > 0, self._second[request] + period - 1, request)
        opens, last_start = origin[piece] + period * length_s[piece], origin[piece] + (period + 1) * length_s[piece] - 1
        end = np.minimum(end[piece], last_start + self.wanted_s[demand])
        order, columns = np.argsort(demand, kind="stable"), (piece, demand, np.maximum(start[piece], opens), end)
        piece, demand, start, end = (column[order] for column in columns)
        return piece, demand, start, end, np.minimum(last_start[order], end)
