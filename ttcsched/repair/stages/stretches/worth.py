"""What a request's contacts are worth during a walk, which may give it more than it can use.

Seconds beyond a total, or short of a minimum, and contacts that a long gap cuts off from their chain, count for
nothing in a schedule. Here they keep the share ``salvage`` of their worth at the prices. So a request can take new
time before it gives up the old, and the walk need not pass through a loss. As salvage falls to 0, the worth is true.
"""

from ttcsched.kernels.chains.paced import late_s
from ttcsched.kernels.chains.programme import NEVER, PACED
from ttcsched.model.arrays import Array
from ttcsched.repair.stages.stretches.board import END, SPAN, START, STEPS, Board, Walker
from ttcsched.runtime.chance import below
from ttcsched.runtime.jit import helper, inlined

_LOCKS_APART = -1e9
"""The worth of contacts among which no chain joins all the locks."""
_DROPS_TRIED = 7
NO_DROP = -1


@helper
def seconds_worth(board: Board, request: int, total_s: int, salvage: float) -> float:
    """Around the wanted total, a second's worth slides from 1 through the priced ``rate`` down to 0."""
    wanted_s, least_s, habits = board.spans.wanted_s[request], board.spans.least_total_s[request], board.habits
    rate, width_s = board.rate[request], habits.softness * board.periods.period_s
    if total_s < least_s:
        worth = total_s - (1 - salvage) * habits.pull * min(least_s - total_s, habits.push * total_s)
    elif total_s > wanted_s:
        counted_s = min(total_s - wanted_s, salvage * rate * width_s)
        worth = wanted_s + counted_s * (salvage * rate - counted_s / (2 * width_s))
    else:
        discount = salvage * (1 - rate)
        near_s = min(wanted_s - total_s, discount * width_s)
        worth = total_s + near_s * (discount - near_s / (2 * width_s))
    return float(board.weight[request] * worth)


@helper
def home_bonus(board: Board, part: Array) -> float:
    request = board.spans.request[part[SPAN]]
    for k in range(board.aim.home_count[request]):
        home = board.aim.home[request, k]
        if home[SPAN] == part[SPAN] and home[START] == part[START] and home[END] == part[END]:
            return board.aim.bonus
    return 0.0


@inlined
def part_toll(board: Board, span: int, length_s: int) -> float:
    """What a part pays for its antenna, or forgoes for the height of its pass."""
    return float(board.toll[span] * length_s + board.spans.fee[span])


@helper
def best_run(board: Board, request: int, chain: Array, length: int, salvage: float) -> tuple[float, int, int]:
    """The contacts' worth, and the range that is their best chain. NEVER if they break rule 3 or 8, or crowd."""
    chains, base = board.chains, board.chains.first[request]
    best, best_from, best_to = _LOCKS_APART if chains.required[request] else 0.0, 0, 0
    rate, quota = board.in_touch_s[request], chains.quota[request]
    run, run_from, spare, period_from, descending, repeats = 0.0, 0, 0.0, 0, 0, 0
    for k in range(length):
        c = chain[k]
        if k and c - base < chains.follow[chain[k - 1], 0]:
            return NEVER, 0, 0
        if k and c - base >= chains.follow[chain[k - 1], 1]:
            run, run_from = 0.0, k
        if rate:  # What would be overdue to the end after the last contact, and is not with this one.
            last = chain[k - 1] if k > run_from else -1
            saved_s = (
                late_s(chains, request, last, -1) - late_s(chains, request, last, c) - late_s(chains, request, c, -1)
            )
            run += rate * saved_s
        run, spare = run + board.gain[c] - salvage * board.spare[c], spare + board.spare[c]
        if run > best and chains.opens[chain[run_from]] and chains.closes[c]:
            best, best_from, best_to = run, run_from, k + 1
        if chains.period[c] != chains.period[chain[period_from]]:
            period_from, descending, repeats = k, 0, 0
        descending += int(chains.direction[c])
        for j in range(period_from, k if chains.repeats[request] < quota[0] + quota[1] - 1 else 0):
            if chains.station[chain[j]] == chains.station[c]:
                repeats += 1
                break
        if k + 1 - period_from - descending > quota[0] or descending > quota[1] or repeats > chains.repeats[request]:
            return NEVER, 0, 0
    return best + salvage * spare, best_from, best_to


@helper
def request_worth(board: Board, walker: Walker, request: int, salvage: float) -> float:
    if board.spans.wanted_s[request]:
        return seconds_worth(board, request, walker.total_s[request], salvage)
    return best_run(board, request, walker.chain[request], walker.length[request], salvage)[0]


@helper
def changed_chain(walker: Walker, request: int, added: int, dropped: int) -> int:
    """Write the request's chain to ``trial``, with a candidate added unless it is -1, and without one position."""
    length = 0
    for k in range(walker.length[request]):
        if 0 <= added < walker.chain[request, k]:
            walker.trial[length], length, added = added, length + 1, -1
        if k != dropped:
            walker.trial[length], length = walker.chain[request, k], length + 1
    walker.trial[length] = added
    return length + int(added >= 0)


@helper
def best_insertion(board: Board, walker: Walker, request: int, c: int, salvage: float) -> tuple[float, int]:
    """The request's worth with this candidate, and the position of the contact that must go for it, if any.

    The time that a dropped contact frees is counted at its salvage.
    """
    chain, length = walker.chain[request], walker.length[request]
    best, dropped = (
        best_run(board, request, walker.trial, changed_chain(walker, request, c, NO_DROP), salvage)[0],
        NO_DROP,
    )
    walker.counts[STEPS] += 10 + 2 * length
    if best > NEVER:
        return best, dropped
    after = 0
    while after < length and chain[after] < c:
        after += 1
    for nth in range(min(length, _DROPS_TRIED)):
        k = nth
        if length > _DROPS_TRIED and board.chains.pace[request, PACED]:  # Its period is around it.
            k = after + nth - _DROPS_TRIED // 2
        elif length > _DROPS_TRIED:  # The two neighbours, the two ends, and a few at random.
            k = below(walker.seed, length) if nth > 3 else (after - 1, after, 0, length - 1)[nth]
        if 0 <= k < length and not board.fixed[board.first_candidate + chain[k]]:
            worth = best_run(board, request, walker.trial, changed_chain(walker, request, c, k), salvage)[0]
            walker.counts[STEPS] += 10 + 2 * length
            if worth + salvage * board.spare[chain[k]] > best:
                best, dropped = worth + salvage * board.spare[chain[k]], k
    return best, dropped
