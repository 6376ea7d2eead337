"""One exchange of messages between requests and resources, for belief propagation.

Each candidate answers to one request, to one antenna and perhaps to its satellite. A request's chains and a resource's
packings can both be summed exactly. So each tells the candidate the odds of its being chosen, leaving out what it was
told itself. Unlike a price, such a message knows how the candidate fits between its neighbours.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.arrays import ASCENDING, DESCENDING, Chains, Workspace, new_workspace
from ttcsched.kernels.chains.long import long_through
from ttcsched.kernels.chains.marginals import LARGEST_EXPONENT, TwoWays, through, two_ways
from ttcsched.model.arrays import Array
from ttcsched.repair.stages.limit_messages import LimitMessages
from ttcsched.runtime.arguments import Flags, Floats, Floats2, Floats3, Ints, Record, Short, ShortInts
from ttcsched.runtime.jit import helper, inlined, kernel
from ttcsched.runtime.team import Team

STRONGEST = 45.0
"""No gain is worth more log-odds than this."""
_PENALTY_STEP = 0.5
"""A penalty moves by this much for each contact by which the beliefs pass its limit."""
_SPARE_CONTACTS = 0.3
"""A long request aims this far above its quota, since a contact too many is dropped but one too few is lost."""
_SPARE_RETURNS = 0.05
"""A request with ``min_stations`` aims this far above the returns that it may make."""
_STEPS_PER_CANDIDATE = 12
_SUMMING_EFFORT = 3
_OVERHEAD_STEPS = 6e4
"""These three tell the work of an exchange from that of the chain programme."""

# These keep odds and weights away from 0 and from overflow.
_LEAST_LOG_ODDS = -100.0
_MOST_LOG_WEIGHT = 200.0
_LEAST_WEIGHT = 1e-60
_MOST_ODDS = 1e50
_CHUNK = 2.0**200
"""A resource's sums outgrow floating point, so each is kept as a number and a count of these factors."""
_CHUNKS_BELOW = np.array([_CHUNK, 1, _CHUNK**-1, _CHUNK**-2, _CHUNK**-3, _CHUNK**-4, 0])
"""Entry k + 1 is the factor for a sum that has k chunks fewer."""


class Messages(NamedTuple):
    """A table with a row for each candidate."""

    from_request: Floats
    """The odds of its being chosen, as far as its request's other candidates go."""
    from_resources: Floats2
    """The chance that its antenna is free for it, and in a second column perhaps that its satellite is."""
    from_limits: Floats
    """The log-odds that a user's limits give it."""
    feedback: Floats
    """The log-odds that it has earned by being believed in."""
    belief: Floats


class Pull(NamedTuple):
    sharpness: float
    """The log-odds that a unit of gain is worth."""
    feedback: float
    """The log-odds that a firm belief earns in this exchange."""


class Penalties(NamedTuple):
    """Log-odds that stand in for the rules which the sums over chains leave out."""

    contact: Floats3
    """What a contact of a long or paced request pays, by request, period and direction."""
    returning: Floats
    """What a return to a station pays, by request."""
    limit: Floats
    """What a use of each limit pays."""


class Sum(Record):
    value: float
    chunks: Short


class Packing(NamedTuple):
    """The candidates of some whole resources, in order of first row. Rows count from the first of those resources."""

    candidate: Ints
    lo: ShortInts
    hi: ShortInts
    by_hi: Ints
    weight: Floats
    before: Annotated[Array, Sum.dtype, 1]
    """For each row, the total weight of all packings of the rows before it."""
    onward: Annotated[Array, Sum.dtype, 1]
    """The same for the rows from it on."""


class Requests(NamedTuple):
    ways: TwoWays
    gain: Floats
    is_uncounted: Flags
    """Whether each request is long or paced, so that its quotas are kept by penalties."""
    penalties: Penalties


def new_penalties(candidates: Candidates) -> Penalties:
    request_count = len(candidates.counts)
    return Penalties(
        contact=np.zeros((request_count, candidates.chains.period.max() + 1, 2)),
        returning=np.zeros(request_count),
        limit=np.zeros(len(candidates.limits.room)),
    )


class Network:
    """The factor graph of some candidates, shared out among the workers."""

    def __init__(self, candidates: Candidates, penalties: Penalties, team: Team) -> None:
        self._team = team
        self._requests = Requests(two_ways(candidates), candidates.gain, candidates.long | candidates.paced, penalties)
        self.uses = candidates.row_range.shape[1]
        """How many resources a candidate holds."""
        effort = (candidates.effort + _STEPS_PER_CANDIDATE * candidates.counts)[candidates.requests]
        self._limits = LimitMessages(candidates.limits, penalties.limit)
        self.steps = _SUMMING_EFFORT * effort.sum() / team.size + _OVERHEAD_STEPS + self._limits.steps
        """What one exchange costs."""
        self._own_requests = team.split(candidates.requests, effort)
        self._work = [new_workspace(candidates.chains) for _ in range(team.size)]
        self._back = [new_workspace(candidates.chains) for _ in range(team.size)]
        self._packings = [self._share_out(candidates, use) for use in range(self.uses)]

    def exchange(self, messages: Messages, pull: Pull) -> None:
        def ask_requests(worker: int) -> None:
            _ask_requests(
                self._requests, pull, self._own_requests[worker], self._work[worker], self._back[worker], messages
            )

        def ask_resources(worker: int, use: int) -> None:
            _ask_resources(self._packings[use][worker], use, messages)

        self._team.run(ask_requests)
        for use in range(self.uses):
            self._team.run(ask_resources, use)
        if self._limits.steps:
            messages.from_limits[:] = self._limits.log_odds(messages.belief)

    def _share_out(self, candidates: Candidates, use: int) -> list[Packing]:
        """Return a packing for each worker, of the resources that candidates hold in one column."""
        lo = candidates.row_range["lo"][:, use]
        hi = candidates.row_range["hi"][:, use]
        order = np.flatnonzero(lo < hi)
        order = order[np.argsort(lo[order], kind="stable")]
        _, counts = np.unique(candidates.rows.resource[lo[order]], return_counts=True)
        ends = np.cumsum([own.sum() for own in self._team.split(counts, counts)])
        return [_new_packing(own, lo[own], hi[own]) for own in np.split(order, ends[:-1])]


def _new_packing(candidate: Array, lo: Array, hi: Array) -> Packing:
    first_row = lo[0] if len(lo) else 0
    hi = hi - first_row
    size = int(hi.max(initial=0)) + 1
    by_hi = np.argsort(hi, kind="stable")
    return Packing(candidate, lo - first_row, hi, by_hi, np.empty(len(candidate)), Sum.zeros(size), Sum.zeros(size))


# The requests' messages.


@kernel
def _ask_requests(
    requests: Requests, pull: Pull, own: Ints, work: Workspace, back: Workspace, messages: Messages
) -> None:
    chains = requests.ways.chains
    prior = work.saved_gain  # Each candidate's own odds.
    weight = back.saved_gain  # Those times what its resources say.
    for request in own:
        base = chains.first[request]
        count = chains.first[request + 1] - base
        is_uncounted = requests.is_uncounted[request]
        _update_beliefs(messages, pull, base, count, weight)
        _set_priors(requests, pull, request, messages, prior, work.visits)
        heaviest = math.exp(min(LARGEST_EXPONENT / chains.most[request] - math.log(count + 1.0), _MOST_LOG_WEIGHT))
        for i in range(count):
            weight[i] = max(min(prior[i] * weight[i], math.inf if is_uncounted else heaviest), _LEAST_WEIGHT)
            work.gain[i] = math.log(weight[i]) if is_uncounted else weight[i]

        share = work.gain  # Of all chains, those that have the candidate.
        if is_uncounted:
            total = long_through(requests.ways, request, True, work, back)
            for i in range(count):
                share[i] = math.exp(share[i] - total)
            _adjust_quota_penalties(chains, requests.penalties, request, share)
        else:
            total = through(requests.ways, request, True, work, back)
            if not total > 0:
                continue
            for i in range(count):
                share[i] /= total
        for i in range(count):
            odds = prior[i] * share[i] / (weight[i] * max(1 - share[i], 1e-13))
            odds = min(max(odds, 1 / _MOST_ODDS), _MOST_ODDS)
            messages.from_request[base + i] = math.sqrt(messages.from_request[base + i] * odds)  # This damps a swing.


@inlined
def _update_beliefs(messages: Messages, pull: Pull, base: int, count: int, room: Array) -> None:
    """Bring some candidates' beliefs up to date, and write what their resources say of them to ``room``."""
    for i in range(count):
        c = base + i
        room[i] = messages.from_resources[c, 0]
        if messages.from_resources.shape[1] > 1:
            room[i] *= messages.from_resources[c, 1]
        odds = messages.from_request[c] * room[i]
        messages.belief[c] = odds / (1 + odds)
        messages.feedback[c] += pull.feedback * messages.belief[c]


@inlined
def _set_priors(requests: Requests, pull: Pull, request: int, messages: Messages, prior: Array, visits: Array) -> None:
    """Write the odds that each of a request's candidates has by its gain, its feedback and its penalties."""
    chains = requests.ways.chains
    penalties = requests.penalties
    base = chains.first[request]
    count = chains.first[request + 1] - base
    returning = prior  # Each candidate's chance of being a return to a station, until its prior takes the place.
    strongest = 0.0
    for i in range(count):
        returning[i] = 0.0
        strongest = max(strongest, pull.sharpness * requests.gain[base + i])
    if chains.repeats[request] < chains.most[request] - 1 and not chains.pace[request].is_paced:
        returns = _expected_returns(chains, request, messages.belief, returning, visits)
        excess = min(returns - chains.repeats[request] - _SPARE_RETURNS, 1.0)
        penalties.returning[request] = max(penalties.returning[request] + _PENALTY_STEP * excess, 0.0)
    for i in range(count):
        c = base + i
        log_odds = pull.sharpness * requests.gain[c] - max(strongest - STRONGEST, 0.0)
        log_odds += messages.feedback[c] + messages.from_limits[c]
        log_odds -= penalties.contact[request, chains.period[c], chains.direction[c]]
        prior[i] = math.exp(max(log_odds - penalties.returning[request] * returning[i], _LEAST_LOG_ODDS))


@helper
def _expected_returns(chains: Chains, request: int, belief: Array, returning: Array, visits: Array) -> float:
    """Write each candidate's chance of being a return to a station, and return how many returns are to be expected."""
    base = chains.first[request]
    end = chains.first[request + 1]
    for c in range(base, end):
        visits[chains.station[c]] += belief[c]
    for c in range(base, end):
        returning[c - base] = min(max(visits[chains.station[c]] - belief[c], 0.0), 1.0)
    returns = 0.0
    for c in range(base, end):
        returns += max(visits[chains.station[c]] - 1, 0.0)
        visits[chains.station[c]] = 0.0
    return returns


@helper
def _adjust_quota_penalties(chains: Chains, penalties: Penalties, request: int, share: Array) -> None:
    """Move each period's penalties against the contacts by which these shares pass its quotas."""
    base = chains.first[request]
    end = chains.first[request + 1]
    taken = 0.0
    descending = 0.0
    variance = 0.0
    for c in range(base, end):
        own = share[c - base]
        taken += own
        descending += own * chains.direction[c]
        variance += own * (1 - own)
        period = chains.period[c]
        if c + 1 < end and chains.period[c + 1] == period:
            continue
        for direction in (ASCENDING, DESCENDING):
            asked = chains.quota[request, direction]
            if chains.pace[request].is_paced:
                asked = min(asked, chains.asked[c])
            excess = (descending if direction == DESCENDING else taken - descending) - asked
            # The count answers to its penalty by no more than its variance, so this step cannot overshoot.
            step = _PENALTY_STEP * (excess - _SPARE_CONTACTS) / (max(variance, 0.0) + 1)
            penalty = penalties.contact[request, period, direction] + min(max(step, -1.0), 1.0)
            penalties.contact[request, period, direction] = max(penalty, 0.0)
        taken = 0.0
        descending = 0.0
        variance = 0.0


# The resources' messages.


@kernel
def _ask_resources(packing: Packing, use: int, messages: Messages) -> None:
    for k in range(len(packing.candidate)):
        c = packing.candidate[k]
        packing.weight[k] = messages.from_request[c]
        if messages.from_resources.shape[1] > 1:
            packing.weight[k] *= messages.from_resources[c, 1 - use]
    _sum_packings(packing, False)
    _sum_packings(packing, True)
    whole = packing.onward[0]
    for k in range(len(packing.candidate)):
        before = packing.before[packing.lo[k]]
        after = packing.onward[packing.hi[k]]
        vacant = before.value * after.value / whole.value * _factor_for(whole.chunks - before.chunks - after.chunks)
        without_itself = max(1 - vacant * packing.weight[k], 1e-10)
        messages.from_resources[packing.candidate[k], use] = min(vacant / without_itself, 1.0)


@inlined
def _factor_for(chunks_fewer: int) -> float:
    return float(_CHUNKS_BELOW[min(max(chunks_fewer + 1, 0), len(_CHUNKS_BELOW) - 1)])


@helper
def _sum_packings(packing: Packing, backward: bool) -> None:
    """Fill ``packing.before`` from the first row on, or ``backward`` fill ``packing.onward`` from the last."""
    sums = packing.onward if backward else packing.before
    near = packing.lo if backward else packing.hi
    far = packing.hi if backward else packing.lo
    count = len(packing.candidate)
    total = 1.0
    chunks = 0
    done = 0
    for step in range(len(sums)):
        row = len(sums) - 1 - step if backward else step
        while done < count:  # Add the packings that end with a candidate which reaches just this far.
            k = count - 1 - done if backward else packing.by_hi[done]
            if near[k] != row:
                break
            rest = sums[far[k]]
            total += rest.value * packing.weight[k] * _factor_for(chunks - rest.chunks)
            done += 1
        while total > _CHUNK:
            total /= _CHUNK
            chunks += 1
        sums[row].value = total
        sums[row].chunks = chunks
