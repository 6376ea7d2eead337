"""The counted requests with handovers, in the relaxation: each start pays for its cheapest route over the cells.

A dynamic programme over the steps of the grid finds that route, and the chain programme then picks among the starts.
So a contact stays unbroken, and keeps its gaps and its steps. Only the least length of a leg is relaxed.
docs/method.md says why a grid, with everything rounded outward, bounds every schedule in whole seconds.
"""

from typing import NamedTuple

import numpy as np

from ttcsched.bound.cells import Cells
from ttcsched.bound.chains import ChainRelaxation
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.holds import Columns
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array, spread, union
from ttcsched.model.schedule import whole_contacts
from ttcsched.runtime.arguments import Flags2, Floats, Floats2, Ints, Ints2
from ttcsched.runtime.jit import helper, inlined, kernel
from ttcsched.runtime.team import Team

_MOST_STARTS = 100_000
"""For each request. With finer steps, all these requests are packed as elastic ones are."""
_ANTENNA, _BEFORE, _AFTER, _HANDED = range(4)


class Relay(NamedTuple):
    """One request on the grid. Its antennas are those that it can use."""

    antennas: Ints2
    """Each one's row of the prices, and how far it is held before a leg, after the last, and after a handover."""
    in_view: Flags2
    overlap: int
    length: int
    satellite: int
    starts: Ints
    """The steps at which its contacts begin, however their times are rounded."""


class Charges(NamedTuple):
    """The running total of each resource's prices, and what each takes for a step and for a leg."""

    paid: Floats2
    tariffs: Floats2


def routed(tracking: Tracking) -> list[int]:
    """The requests that have routes in the relaxation, in place of parts."""
    problem, (stretches, _) = tracking.problem, tracking.stretches
    found = [index for index in problem.sequenced if not problem.requests[index].elastic]
    total_s = np.bincount(stretches.request, stretches.end - stretches.start, len(problem.requests))
    return found if all(total_s[at] <= _MOST_STARTS * problem.requests[at].step_s for at in found) else []


def route_steps(tracking: Tracking, step_s: int) -> float:
    """About what one evaluation costs on a grid."""
    stretches, length_s = tracking.stretches[0], np.zeros(len(tracking.problem.requests))
    for index in routed(tracking):
        length_s[index] = tracking.problem.requests[index].duration_s
    return 4 * float((stretches.end - stretches.start) @ length_s[stretches.request]) / step_s**2


class Routes:
    def __init__(self, tracking: Tracking, cells: Cells, team: Team) -> None:
        self._tracking, self._team, self._step_s, self.requests = tracking, team, cells.cell_s, routed(tracking)
        self._chains = ChainRelaxation(candidates := _contacts(tracking, self.requests), team)
        problem, (resource, time) = tracking.problem, cells.located()
        pad_s = max(r.setup_s + r.teardown_s for r in problem.requests) + int(tracking.resources.turnaround_s.max())
        self._origin = (problem.scenario.start - pad_s) // self._step_s - 2
        self._width = (problem.scenario.end + pad_s) // self._step_s + 3 - self._origin
        self._resources = np.union1d(
            np.arange(tracking.antenna_count), tracking.antenna_count + tracking.satellite_of[self.requests]
        )
        step = time // self._step_s - self._origin
        self._priced = np.flatnonzero(np.isin(resource, self._resources) & (step >= 0) & (step < self._width))
        self._cells, self._size = (
            (np.searchsorted(self._resources, resource[self._priced]), step[self._priced]),
            len(time),
        )
        self._free = {r: np.flatnonzero((candidates.request == r) & ~candidates.columns.locked) for r in self.requests}
        self._free = {request: own for request, own in self._free.items() if len(own)}
        self._edges = np.stack([candidates.start // self._step_s, -(-candidates.start // self._step_s)]) - self._origin
        self._relays = {
            request: self._relay(request, np.unique(self._edges[:, own])) for request, own in self._free.items()
        }
        self.steps = route_steps(tracking, self._step_s) / team.size + self._chains.steps

    def evaluate(self, prices: Array, scale: int = 1) -> tuple[float, Array]:
        """What these requests add to the bound at the cells' prices, and how full they make each cell."""
        tracking, dense = self._tracking, np.zeros((len(self._resources), self._width))
        dense[self._cells] = prices[self._priced] * self._step_s
        tariffs = np.zeros((len(self._resources), 2))
        tariffs[: tracking.antenna_count] = np.multiply(tracking.goal.gains.tariffs, (self._step_s * scale, scale))
        charges, relays = (
            Charges(np.pad(np.cumsum(dense, axis=1), ((0, 0), (1, 0))), tariffs),
            list(self._relays.items()),
        )
        cost, first, change = np.zeros(len(self._chains.candidates)), self._edges[0].copy(), np.zeros_like(charges.paid)

        def price_starts(worker: int) -> None:
            for request, relay in relays[worker :: self._team.size]:
                found, own = np.empty(len(relay.starts)), self._free[request]
                _cheapest_routes(relay, charges, _table(relay), found, change, False)
                early, late = found[np.searchsorted(relay.starts, self._edges[:, own])]
                cost[own] = np.where(np.maximum(early, late) < np.inf, np.minimum(early, late), np.inf)
                first[own] = np.where(late < early, self._edges[1, own], self._edges[0, own])

        self._team.run(price_starts)
        profit = self._chains.evaluate(np.zeros(self._chains.size), cost, scale, counting=True)[0] if len(cost) else 0
        for request, relay in relays:
            chosen = relay._replace(starts=first[(own := self._free[request])[self._chains.share[own] > 0]])
            _cheapest_routes(chosen, charges, _table(relay), np.empty(len(chosen.starts)), change, True)
        load = np.zeros(self._size)
        load[self._priced] = np.cumsum(change, axis=1)[self._cells]
        granted = tracking.goal.in_touch_s[self.requests] @ tracking.most_in_touch_s[self.requests]
        return float(profit - granted * scale), load

    def _relay(self, request: int, starts: Array) -> Relay:
        tracking, step_s, (stretches, _) = self._tracking, self._step_s, self._tracking.stretches
        asked, own = tracking.problem.requests[request], stretches.request == request
        antennas, nth = np.unique(stretches.resource[own], return_inverse=True)
        change = np.zeros((self._width + 1, len(antennas)), np.int64)
        np.add.at(change, (stretches.start[own] // step_s - self._origin, nth), 1)
        np.add.at(change, (-(-stretches.end[own] // step_s) - self._origin, nth), -1)
        handover_s, after_s = asked.handover_s or 0, asked.teardown_s + tracking.resources.turnaround_s[antennas]
        pads = np.column_stack([np.full(len(antennas), asked.setup_s), after_s, after_s + handover_s]) // step_s
        satellite = int(np.searchsorted(self._resources, tracking.antenna_count + tracking.satellite_of[request]))
        sizes = handover_s // step_s, asked.duration_s // step_s
        return Relay(np.column_stack([antennas, pads]), np.cumsum(change, axis=0) > 0, *sizes, satellite, starts)


def _table(relay: Relay) -> Array:
    return np.empty((relay.length + 1, len(relay.antennas) + 1))


def _contacts(tracking: Tracking, requests: list[int]) -> Candidates:
    """A candidate for each lock, and each start from which the stretches reach far enough. None holds an antenna."""
    (stretches, opens), rows = tracking.stretches, [np.empty((0, 4), np.int64)]
    for index, request in ((index, tracking.problem.requests[index]) for index in requests):
        own, handover_s, length_s = stretches.request == index, request.handover_s or 0, request.duration_s
        start, end = stretches.start[own], stretches.end[own]
        lo, hi = union(start, end - handover_s + 1)
        last = np.minimum(
            end - request.leg_s, hi[np.searchsorted(lo, start, side="right") - 1] + handover_s - 1 - length_s
        )
        first = np.maximum(start, 0 if request.last_end is None else request.last_end + request.min_gap_s)
        first += (opens[own] - first) % request.step_s
        stretch, nth = spread(np.maximum((last - first) // request.step_s + 1, 0))
        starts = np.unique(first[stretch] + nth * request.step_s)
        locks = whole_contacts(request, sorted(row for row in tracking.locked if row.request == request.name))
        times = np.array(
            [*((at, at + length_s, 0) for at in starts.tolist()), *((c.start, c.end, 1) for c in locks)], np.int64
        )
        rows += [np.insert(times[np.argsort(times[:, 0])], 0, index, axis=1)] if len(times) else []
    request_of, start, end, locked = np.concatenate(rows).T.copy()
    none, others = np.zeros(len(start), np.int32), np.full((len(start), tracking.resources.at_once - 1), -1, np.int32)
    gain = tracking.goal.second[request_of] * (end - start) * (1 - locked)
    rest = none.astype(np.int8), none, none, locked > 0, none.astype(np.int8) + 1, gain, others
    return Candidates(
        tracking.problem,
        tracking.resources,
        Columns(request_of.astype(np.int32), none - 1, start, end, *rest),
        tracking.goal,
    )


@inlined
def _held(charges: Charges, row: int, start: int, end: int) -> float:
    return float(charges.paid[row, end] - charges.paid[row, start])


@inlined
def _handing_over(relay: Relay, charges: Charges, antenna: int, time: int) -> float:
    """What an antenna's leg still costs once the next has started, if the antenna is in view for the overlap."""
    for step in range(time, time + relay.overlap):
        if not relay.in_view[min(step, len(relay.in_view) - 1), antenna]:
            return np.inf
    row, until = (
        relay.antennas[antenna, _ANTENNA],
        min(time + relay.antennas[antenna, _HANDED], charges.paid.shape[1] - 1),
    )
    return _held(charges, row, time, until) + float(charges.tariffs[row, 0] * relay.overlap)


@inlined
def _opening(relay: Relay, charges: Charges, antenna: int, time: int) -> float:
    row = relay.antennas[antenna, _ANTENNA]
    return _held(charges, row, time - relay.antennas[antenna, _BEFORE], time) + float(charges.tariffs[row, 1])


@kernel
def _cheapest_routes(
    relay: Relay, charges: Charges, table: Floats2, found: Floats, change: Floats2, loading: bool
) -> None:
    """``table[k, a]`` is the least that the rest costs from step k on antenna a, and in its last column on a new leg.

    With ``loading``, each start's route is added to the ``change`` of the load from one step to the next.
    """
    count = len(relay.antennas)
    for nth in range(len(relay.starts)):
        start = relay.starts[nth]
        end, table[relay.length, count] = start + relay.length, 0.0 if relay.length == 0 else np.inf
        for a in range(count):
            table[relay.length, a] = _held(charges, relay.antennas[a, _ANTENNA], end, end + relay.antennas[a, _AFTER])
        for k in range(relay.length - 1, -1, -1):
            time, table[k, count] = start + k, np.inf
            for a in range(count):
                row, rest = relay.antennas[a, _ANTENNA], table[k + 1, a]
                if not relay.in_view[time, a]:
                    table[k, a] = np.inf
                    continue
                if table[k + 1, count] < rest:
                    rest = min(rest, table[k + 1, count] + _handing_over(relay, charges, a, time + 1))
                table[k, a] = rest + _held(charges, row, time, time + 1) + charges.tariffs[row, 0]
                table[k, count] = min(table[k, count], table[k, a] + _opening(relay, charges, a, time))
        found[nth] = table[0, count] + _held(charges, relay.satellite, start, end)
        if loading:
            _load(relay, charges, table, start, change)


@helper
def _load(relay: Relay, charges: Charges, table: Array, start: int, change: Array) -> None:
    count, k = len(relay.antennas), 0
    change[relay.satellite, start] += 1
    change[relay.satellite, start + relay.length] -= 1
    while k < relay.length:
        a = 0
        while table[k, a] + _opening(relay, charges, a, start + k) > table[k, count]:
            a += 1
        row = relay.antennas[a, _ANTENNA]
        change[row, start + k - relay.antennas[a, _BEFORE]] += 1
        k += 1
        while k < relay.length and table[k, a] <= table[k, count] + _handing_over(relay, charges, a, start + k):
            k += 1
        change[
            row, min(start + k + relay.antennas[a, _HANDED if k < relay.length else _AFTER], change.shape[1] - 1)
        ] -= 1
