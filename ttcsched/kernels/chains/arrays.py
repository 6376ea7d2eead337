"""What the chain programmes read about the candidates, and the space in which they work."""

from typing import Annotated, NamedTuple

import numpy as np

from ttcsched.kernels.holds import Columns
from ttcsched.kernels.rows import Range, Ranges, Ranges2
from ttcsched.model.arrays import Array, groups
from ttcsched.model.periods import periods, watched
from ttcsched.model.problem import Problem
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Bytes, Flags, Floats, Floats2, Ints, Ints2, Record, ShortInts

NEVER = -np.inf
"""The gain of what may not be chosen."""
NO_CHAIN = -1
"""The length that a programme returns when no chain has all of the request's locked contacts."""
NO_CANDIDATE = -1
ASCENDING = 0
"""Contacts of any direction count as ascending."""
DESCENDING = 1

MOST_WATCHED = 12
"""For a request with ``min_stations``, a programme can remember its visits to this many stations."""
MOST_DEPTH = 24
"""The search for a chain that is not in its own way branches no deeper than this."""
_MOST_WATCHING_CELLS = 4_000_000
"""The tables grow to no more than this for the sake of ``min_stations``."""


class Pace(Record):
    """What makes a request *paced*: it has periods, a longest silence or spare contacts."""

    is_paced: bool
    silence_s: int
    due: int
    """When its first contact is due."""
    until: int
    """When a silence ceases to count."""
    spares: int
    """How many spare contacts a period may have."""


class Rates(Record):
    """What a paced request's chain gains beside the gains of its candidates."""

    in_touch: float
    """The gain of each second that is not overdue."""
    forfeit: float
    """How much of its candidate's gain a spare contact loses."""
    spare: float
    """What a period's last possible spare contact gains instead. The one before it gains twice that, and so on."""


RatesByRequest = Annotated[Array, Rates.dtype, 1]


class Chains(NamedTuple):
    """The rules that make a chain. The first six arrays are by request, and the others by candidate."""

    first: Ints
    """Each request's first candidate, and then the number of all."""
    quota: Ints2
    """How many contacts a period may have in each direction, with the spare ones."""
    repeats: Ints
    """How often a period may return to a station and still keep ``min_stations``."""
    has_locks: Flags
    """A request with locked contacts cannot have the empty chain."""
    most: Ints
    """How many contacts the request can get in all its periods."""
    pace: Annotated[Array, Pace.dtype, 1]

    start: Ints
    end: Ints
    period: ShortInts
    asked: ShortInts
    """How many contacts a paced request asks for in the candidate's period."""
    direction: Bytes
    station: ShortInts
    by_end: ShortInts
    """Each request's candidates from the last to end to the first, as positions within the request."""
    successors: Ranges
    """The candidates that may come next, as positions within the request."""
    opens: Flags
    """Whether a chain may begin with the candidate."""
    closes: Flags
    """Whether a chain may end with it."""
    row_range: Ranges2
    """The capacity rows that it covers on each of its resources."""


def build_chains(problem: Problem, columns: Columns, station_of: Array, row_range: Array, leeway_s: Array) -> Chains:
    """Work out which candidates may follow which. ``leeway_s`` is added to each request's greatest gap."""
    requests = problem.requests
    request = columns.request
    first = np.searchsorted(request, np.arange(len(requests) + 1))
    quota = np.array([each.quotas for each in requests], np.int64)
    quota[:, ASCENDING] += [each.spare_contacts for each in requests]
    repeats = quota.sum(axis=1) - [each.min_stations for each in requests]
    quota = np.minimum(quota, np.diff(first)[:, None])

    min_gap_s = np.array([min(each.min_gap_s, FOREVER) for each in requests], np.int64)
    max_gap_s = np.array([FOREVER if each.max_gap_s is None else min(each.max_gap_s, FOREVER) for each in requests])
    max_gap_s = max_gap_s + leeway_s
    last_end = np.array([FOREVER if each.last_end is None else each.last_end for each in requests], np.int64)
    failed_end = np.array([each.derived.failed_end for each in requests], np.int64)

    shift = request.astype(np.int64) * 4 * FOREVER  # On this axis, each request has a stretch of its own.
    base = first[request]
    starts = shift + columns.start
    earliest_next = shift + columns.end + min_gap_s[request]
    has_failed = failed_end[request] > 0  # Times can be negative, in the mirror of `marginals.two_ways`.
    gap_from = np.where(has_failed, np.maximum(columns.end, failed_end[request]), columns.end)
    latest_next = shift + gap_from + max_gap_s[request]
    chains = Chains(
        first=first,
        quota=quota,
        repeats=repeats,
        has_locks=np.bincount(request[columns.locked], minlength=len(requests)) > 0,
        most=quota.sum(axis=1),
        pace=Pace.zeros(len(requests)),
        start=columns.start,
        end=columns.end,
        period=np.zeros(len(request), np.int32),
        asked=np.zeros(len(request), np.int32),
        direction=columns.direction,
        station=station_of[columns.resource],
        by_end=(np.argsort(shift - columns.end, kind="stable") - base).astype(np.int32),
        successors=Range.table(
            lo=np.searchsorted(starts, earliest_next, side="left") - base,
            hi=np.searchsorted(starts, latest_next, side="right") - base,
        ),
        opens=columns.start <= (np.maximum(last_end, failed_end) + max_gap_s)[request],
        closes=np.ones(len(request), bool),
        row_range=row_range,
    )
    for index in np.flatnonzero(np.diff(first)).tolist():
        if requests[index].paced:
            _set_pace(problem, chains, index)
    locks = np.flatnonzero(columns.locked)
    for index, own in groups(request[locks]):
        _pass_through_locks(chains, index, np.unique(columns.start[locks[own]]))
    return chains


def _set_pace(problem: Problem, chains: Chains, index: int) -> None:
    request = problem.requests[index]
    own = slice(chains.first[index], chains.first[index + 1])
    its_periods = periods(request, problem.scenario)
    asked = np.array([its_periods.asked(period) for period in range(its_periods.number)])
    chains.period[own] = np.searchsorted(its_periods.edges[1:-1], chains.start[own], side="right")
    chains.asked[own] = asked[chains.period[own]]
    chains.most[index] = np.minimum(asked + request.spare_contacts, chains.most[index]).sum()
    due, until = watched(request, problem.scenario)
    silence_s = request.max_silence_s or 0
    chains.pace[index] = Pace.one(
        is_paced=True, silence_s=silence_s, due=due, until=until, spares=request.spare_contacts
    )


def _pass_through_locks(chains: Chains, request: int, lock_starts: Array) -> None:
    """Let no chain skip a lock. A lock goes by its start, since it may be two candidates, one for each direction."""
    own = slice(chains.first[request], chains.first[request + 1])
    start = chains.start[own]
    next_lock = np.append(lock_starts, FOREVER)[np.searchsorted(lock_starts, start, side="right")]
    hi = chains.successors["hi"]
    hi[own] = np.minimum(hi[own], np.searchsorted(start, next_lock, side="right"))
    chains.opens[own] &= start <= lock_starts[0]
    chains.closes[own] = start >= lock_starts[-1]


class Slide(Record):
    """Where a sliding range of successors stands. See `programme.fill_table`."""

    left: int
    middle: int
    right: int


class Branching(Record):
    """A row that a chain overfills with its own contacts. See `fitting.fitting_chain`."""

    row: int
    branches: int
    """How many of the chain's contacts cover the row. Each gives one branch."""
    tried: int
    """How many of those branches have been tried."""


class Workspace(NamedTuple):
    """One thread's memory.

    A caller fills ``gain`` and ``rates`` for one request, and reads the answer from ``chain``.
    """

    gain: Floats
    """The gain of each of the request's candidates. Those whose gain is not `NEVER` are *live*."""
    rates: RatesByRequest
    """It has one row."""
    chain: Ints
    capped: Flags
    """It has one flag, which is set when a search stops at a limit.

    Its chain is then valid, but perhaps not the best.
    """

    live: Ints
    """The position of each live candidate."""
    live_before: Ints
    """For each candidate, how many live ones come before it."""
    table: Floats
    """For each live candidate and each state, the best gain of a chain that begins there."""
    transitions: Annotated[Array, "uint32", 2]
    """For each kind of contact and each state, the state after such a contact."""
    onward: Floats
    """For each state, the best gain after the candidate that is being filled in."""
    running: Floats
    prefix: Floats
    """These two keep the best of a sliding range of successors."""
    slides: Annotated[Array, Slide.dtype, 1]
    sliding: Floats2
    """These two do the same for the four ranges of a paced request."""

    watched: Ints
    """The stations whose visits the programme remembers."""
    watch_number: Ints
    """For each station, 1 more than its position among the watched ones, or 0."""
    visits: Floats
    """A number for each station, which is 0 between uses."""

    best_chain: Ints
    saved_gain: Floats
    banned_at: Ints
    branchings: Annotated[Array, Branching.dtype, 1]
    clashing: Ints2
    """These five serve the search for a chain that is not in its own way."""


def new_workspace(chains: Chains) -> Workspace:
    counts = np.diff(chains.first)
    states = (chains.quota + 1).prod(axis=1)
    most_candidates = int(counts.max()) + 1
    longest = int(chains.most.max()) + 1
    stations = int(chains.station.max(initial=0)) + 1
    most_states = int(states.max())
    cells = max(int((counts * states).max()), 1)
    kinds = 2
    if (chains.repeats < chains.quota.sum(axis=1) - 1).any():  # Some request has min_stations.
        watching_states = int((states * (chains.repeats + 1)).max()) << min(stations, MOST_WATCHED)
        most_states = max(most_states, min(watching_states, 2**16))
        cells = max(cells, min(watching_states * most_candidates, _MOST_WATCHING_CELLS))
        kinds *= MOST_WATCHED + 1
    paced_cells = cells + most_states if chains.pace["is_paced"].any() else 0
    return Workspace(
        gain=np.empty(most_candidates),
        rates=Rates.zeros(1),
        chain=np.empty(most_candidates, np.int64),
        capped=np.zeros(1, bool),
        live=np.empty(most_candidates, np.int64),
        live_before=np.empty(most_candidates, np.int64),
        table=np.empty(cells),
        transitions=np.empty((kinds, most_states), np.uint32),
        onward=np.empty(most_states + 1),
        running=np.empty(most_states),
        prefix=np.empty(cells),
        slides=Slide.zeros(4),
        sliding=np.empty((4, paced_cells)),
        watched=np.empty(MOST_WATCHED + 1, np.int64),
        watch_number=np.zeros(stations, np.int64),
        visits=np.zeros(stations),
        best_chain=np.empty(longest, np.int64),
        saved_gain=np.empty(most_candidates),
        banned_at=np.empty(most_candidates, np.int64),
        branchings=Branching.zeros(MOST_DEPTH),
        clashing=np.empty((MOST_DEPTH, longest), np.int64),
    )
