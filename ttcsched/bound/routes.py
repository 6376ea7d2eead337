"""The counted requests with handovers, in the relaxation: each start pays for its cheapest route over the cells.

The chain programme then picks among the starts. So a contact stays unbroken, and keeps its gaps and its steps. Only the
least length of a leg is relaxed. A start between two steps of the grid pays the cheaper of the routes from both, which
bounds every schedule in whole seconds, as docs/method.md shows under "Grids".
"""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ttcsched.bound.cells import Cells
from ttcsched.bound.chains import ChainRelaxation
from ttcsched.bound.route_programme import Charges, Pads, Relay, cheapest_routes, load_routes, new_workspace
from ttcsched.kernels.candidates import Candidates, candidates_from
from ttcsched.kernels.holds import Columns, plain_columns
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.limits import no_limits
from ttcsched.kernels.resources import NO_RESOURCE
from ttcsched.model.arrays import Array, divided_up, spread, stack, take, union
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import whole_contacts
from ttcsched.runtime.team import Team

_MOST_STARTS = 100_000
"""If any request has more starts than this, all are packed as elastic requests are, and have no routes."""
_STEPS_PER_REQUEST = 2e4
"""An evaluation takes this many steps in Python for each request."""
_NO_ROUTE = -1


def routed(intervals: Intervals) -> list[int]:
    """Return the requests that have routes in the relaxation, in place of parts."""
    problem = intervals.problem
    arcs = intervals.stretches.arcs
    counted = [index for index in problem.requests_with(Rule.HANDOVERS) if not problem.requests[index].elastic]
    total_s = np.bincount(arcs.request, arcs.end - arcs.start, len(problem.requests))
    if any(total_s[index] > _MOST_STARTS * problem.requests[index].step_s for index in counted):
        return []
    return counted


_KNOWN = WeakKeyDictionary[Intervals, Candidates | None]()


def routed_contacts(intervals: Intervals) -> Candidates | None:
    """Return the whole contacts of the `routed` requests as candidates that hold no antenna, if there are any."""
    if intervals not in _KNOWN:
        requests = routed(intervals)
        _KNOWN[intervals] = _possible_contacts(intervals, requests) if requests and intervals.has_spans else None
    return _KNOWN[intervals]


def route_steps(intervals: Intervals, step_s: int) -> float:
    """Return about what finding all routes costs on a grid."""
    arcs = intervals.stretches.arcs
    length_s = np.zeros(len(intervals.problem.requests))
    for index in routed(intervals):
        length_s[index] = intervals.problem.requests[index].duration_s
    return float((arcs.end - arcs.start) @ length_s[arcs.request]) / step_s**2 / 2


class Routing(NamedTuple):
    """What the routed requests choose at some prices."""

    profit: float
    load: Array
    """How full they make each cell."""
    taken: Array
    """Whether they take each of the `routed_contacts`."""


class Routes:
    """It spreads the cells' prices over a table of the antennas and routed satellites, with a column for each step."""

    def __init__(self, intervals: Intervals, contacts: Candidates, cells: Cells, team: Team) -> None:
        problem = intervals.problem
        network = intervals.network
        self._intervals = intervals
        self._team = team
        self._step_s = cells.cell_s
        self._requests = routed(intervals)

        longest_pads_s = max(each.setup_s + each.teardown_s + (each.handover_s or 0) for each in problem.requests)
        margin_s = longest_pads_s + int(network.resources.turnaround_s.max())
        self._origin = (problem.scenario.start - margin_s) // self._step_s - 2
        self._width = (problem.scenario.end + margin_s) // self._step_s + 3 - self._origin
        self._resources = np.union1d(np.arange(network.antenna_count), network.satellite_of[self._requests])

        resource, time = cells.located()
        column = time // self._step_s - self._origin
        self._cell_count = len(time)
        self._cells = np.flatnonzero(np.isin(resource, self._resources) & (column >= 0) & (column < self._width))
        """The cells that lie in the table. The next two arrays say where."""
        self._row = np.searchsorted(self._resources, resource[self._cells])
        self._column = column[self._cells]

        self._contacts = contacts
        free = np.unique(contacts.request[~contacts.columns.locked]).tolist()
        self._relays = {request: self._relay(request) for request in free}
        self._work = {request: new_workspace(relay) for request, relay in self._relays.items()}

        # The starts within one step cost the same, so the search for prices sees only the first of them.
        by_step = contacts.request * np.int64(self._width) + contacts.start // self._step_s
        _, first_in_step = np.unique(by_step, return_index=True)
        may_join_locks = np.flatnonzero(contacts.chains.has_locks[contacts.request])
        self._seen = np.union1d(first_in_step, may_join_locks)
        self._rough = ChainRelaxation(contacts.subset(self._seen), team)
        self.steps = (
            route_steps(intervals, self._step_s) / team.size + self._rough.steps + _STEPS_PER_REQUEST * len(free)
        )
        """What one evaluation costs."""

    def evaluate(self, prices: Array, charge: Array) -> Routing:
        """Return about what these requests choose at the cells' prices, if each contact pays a ``charge`` besides."""
        profit, route_start = self._choose(self._rough, prices, charge[self._seen], 1)
        is_taken = (self._rough.share > 0) & (route_start != _NO_ROUTE)
        change = np.zeros((len(self._resources), self._width + 1))
        for request, relay in self._relays.items():
            own = self._rough.candidates.of(request)
            load_routes(relay, self._work[request], route_start[own][is_taken[own]], change)
        load = np.zeros(self._cell_count)
        load[self._cells] = np.cumsum(change, axis=1)[self._row, self._column]
        taken = np.zeros(len(self._contacts))
        taken[self._seen] = self._rough.share
        return Routing(profit, load, taken)

    def exact(self, whole_prices: Array, charge: Array, scale: int) -> float:
        """Return what they truly add at whole prices, in the units of which ``scale`` make one."""
        profit, _ = self._choose(self._fine, whole_prices, charge, scale)
        return profit

    @cached_property
    def _fine(self) -> ChainRelaxation:
        return ChainRelaxation(self._contacts, self._team)

    def _choose(self, chains: ChainRelaxation, prices: Array, charge: Array, scale: int) -> tuple[float, Array]:
        """Return the profit of the best chains, and the step at which each candidate's route starts."""
        intervals = self._intervals
        candidates = chains.candidates
        charges = self._charges(prices, scale)
        cost = np.zeros(len(candidates))
        route_start = np.full(len(candidates), _NO_ROUTE)

        def price_starts(worker: int) -> None:
            for request in list(self._relays)[worker :: self._team.size]:
                work = self._work[request]
                cheapest_routes(self._relays[request], charges, work)
                own = np.flatnonzero((candidates.request == request) & ~candidates.columns.locked)
                early = candidates.start[own] // self._step_s - self._origin
                late = divided_up(candidates.start[own], self._step_s) - self._origin
                route_start[own] = np.where(work.anew[late] < work.anew[early], late, early)
                has_both = np.maximum(work.anew[early], work.anew[late]) < np.inf
                cost[own] = np.where(has_both, work.anew[route_start[own]], np.inf)

        self._team.run(price_starts)
        profit = 0.0
        if len(candidates):
            profit, _ = chains.evaluate(np.zeros(chains.size), cost + charge, scale, counting=True)
        # The chains count their own time in touch, which the intervals have granted already.
        granted = intervals.goal.in_touch_s[self._requests] @ intervals.most_in_touch_s[self._requests]
        return float(profit - granted * scale), route_start

    def _charges(self, prices: Array, scale: int) -> Charges:
        table = np.zeros((len(self._resources), self._width + 1))
        table[self._row, self._column + 1] = prices[self._cells] * self._step_s
        per_second, per_leg = np.array(self._intervals.goal.gains.tariffs, np.float64).T
        return Charges(np.cumsum(table, axis=1), per_second * (self._step_s * scale), per_leg * scale)

    def _relay(self, index: int) -> Relay:
        network = self._intervals.network
        request = self._intervals.problem.requests[index]
        step_s = self._step_s
        arcs = self._intervals.stretches.arcs
        arcs = take(arcs, arcs.request == index)
        antennas, nth = np.unique(arcs.resource, return_inverse=True)
        change = np.zeros((len(antennas), self._width), np.int64)
        np.add.at(change, (nth, arcs.start // step_s - self._origin), 1)
        np.add.at(change, (nth, divided_up(arcs.end, step_s) - self._origin), -1)
        handover_s = request.handover_s or 0
        after_s = request.teardown_s + network.resources.turnaround_s[antennas]
        pads = Pads.table(
            antenna=antennas,
            before=request.setup_s // step_s,
            after_last=after_s // step_s,
            after_handover=(after_s + handover_s) // step_s,
        )
        return Relay(
            antennas=pads,
            in_view=np.cumsum(change, axis=1) > 0,
            overlap=handover_s // step_s,
            length=request.length_s // step_s,
            satellite=int(np.searchsorted(self._resources, network.satellite_of[index])),
        )


def _possible_contacts(intervals: Intervals, requests: list[int]) -> Candidates:
    columns = stack([_contacts_of(intervals, index) for index in requests])
    return candidates_from(
        intervals.problem, intervals.network.resources, columns, intervals.goal, no_limits(len(columns.start))
    )


def _contacts_of(intervals: Intervals, index: int) -> Columns:
    """Return a candidate for each of a request's possible starts, and one that gains nothing for each of its locks."""
    request = intervals.problem.requests[index]
    starts = _possible_starts(intervals, index)
    locks = whole_contacts(request, sorted(row for row in intervals.locked if row.request == request.name))
    start = np.concatenate([starts, np.array([lock.start for lock in locks], np.int64)])
    end = np.concatenate([starts + request.length_s, np.array([lock.end for lock in locks], np.int64)])
    is_locked = np.arange(len(start)) >= len(starts)
    no_pools = np.full((len(start), intervals.network.resources.at_once), NO_RESOURCE)
    columns = plain_columns(np.full(len(start), index), no_pools, start, end)
    columns = columns._replace(locked=is_locked, gain=intervals.goal.second[index] * (end - start) * ~is_locked)
    return take(columns, np.argsort(start, kind="stable"))


def _possible_starts(intervals: Intervals, index: int) -> Array:
    """Return the starts from which the request's stretches, handing over to each other, last for a whole contact."""
    request = intervals.problem.requests[index]
    arcs, opens = intervals.stretches
    own = arcs.request == index
    start = arcs.start[own]
    end = arcs.end[own]
    margin_s = (request.handover_s or 0) - 1  # Two stretches join if they overlap by more than this.
    joined_from, joined_until = union(start, end - margin_s)
    reach = joined_until[np.searchsorted(joined_from, start, side="right") - 1] + margin_s
    last = np.minimum(end - request.leg_s, reach - request.length_s)
    first = np.maximum(start, 0 if request.last_end is None else request.last_end + request.min_gap_s)
    first += (opens[own] - first) % request.step_s
    stretch, nth = spread(np.maximum((last - first) // request.step_s + 1, 0))
    return np.unique(first[stretch] + nth * request.step_s)
