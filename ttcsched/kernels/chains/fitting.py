"""The best chain that keeps every rule: the chain programme, with rule 8 and the request's own holds."""

from ttcsched.kernels.chains.paced import best_paced_chain, chain_bonus
from ttcsched.kernels.chains.programme import (
    MAX_DEPTH,
    MAX_WATCHED,
    NEVER,
    NO_CHAIN,
    PACED,
    Chains,
    Scratch,
    best_chain,
)
from ttcsched.model.arrays import Array
from ttcsched.runtime.arguments import Codes
from ttcsched.runtime.jit import helper, inlined, kernel

_MAX_BRANCHES = 300


@inlined
def _returns(chains: Chains, earlier: int, c: int) -> bool:
    return bool(chains.station[earlier] == chains.station[c] and chains.period[earlier] == chains.period[c])


@helper
def _spread_prefix(chains: Chains, request: int, chain: Array, length: int) -> int:
    """How many contacts from the chain's start keep rule 8."""
    repeats = 0
    for k in range(length):
        if k and chains.period[chain[k]] != chains.period[chain[k - 1]]:
            repeats = 0
        for j in range(k):
            if _returns(chains, chain[j], chain[k]):
                repeats += 1
                break
        if repeats > chains.repeats[request]:
            return k
    return length


@helper
def _cut_short(chains: Chains, request: int, work: Scratch, length: int) -> tuple[int, float]:
    """The first ``length`` contacts of the chain, which are a chain too unless they leave out a lock."""
    if chains.required[request] and (length == 0 or not chains.closes[work.chain[length - 1]]):
        return NO_CHAIN, NEVER
    total = chain_bonus(chains, request, work.rate, work.chain, length)
    for k in range(length):
        total += work.gain[work.chain[k] - chains.first[request]]
    return length, total


@helper
def watched_chain(
    chains: Chains, request: int, most_watched: int, work: Scratch, watched: Array
) -> tuple[int, float, int]:
    """The length and gain of the best chain under rule 8, or under as much of it as fits; and how much of it is valid.

    A station is watched only once a best chain has repeated it too often, which keeps the states few. Those that were
    watched are written to ``watched``, and ended by -1.
    """
    watching = wanted = 0
    while True:
        if chains.pace[request, PACED]:
            length, total = best_paced_chain(chains, request, watching, work)
        else:
            length, total = best_chain(chains, request, watching, work)
        valid = _spread_prefix(chains, request, work.chain, length) if length > chains.repeats[request] else length
        for k in range(valid + 1 if valid < length else 0):
            station = chains.station[work.chain[k]]
            for j in range(k):
                if (
                    _returns(chains, work.chain[j], work.chain[k])
                    and work.watched[station] == 0
                    and wanted <= most_watched
                ):
                    watched[wanted], wanted = station, wanted + 1
                    work.watched[station] = wanted
        states = (chains.quota[request, 0] + 1) * (chains.quota[request, 1] + 1) * (chains.repeats[request] + 1)
        alive = work.before[chains.first[request + 1] - chains.first[request]]
        fits = wanted <= most_watched and (states << wanted) <= min(len(work.running), len(work.table) // max(alive, 1))
        if valid == length or not fits:
            break
        watching = wanted
    for k in range(wanted):
        work.watched[watched[k]] = 0
    watched[watching] = -1
    return length, total, valid


@helper
def _spread_chain(chains: Chains, request: int, work: Scratch) -> tuple[int, float]:
    """The best chain that keeps rule 8. If the states outgrow the work space, it is cut short where it breaks it."""
    length, total, valid = watched_chain(chains, request, MAX_WATCHED, work, work.stations)
    if valid == length:
        return length, total
    work.capped[0] = True
    return _cut_short(chains, request, work, valid)


@inlined
def _covers(row_range: Array, c: int, row: int) -> bool:
    found = False
    for use in range(row_range.shape[1]):
        found |= row_range[c, use, 0] <= row < row_range[c, use, 1]
    return found


@helper
def _is_overfilled(row_range: Array, room: Array, chain: Array, length: int, row: int, clash: Array) -> bool:
    count = 0
    for i in range(length):
        if _covers(row_range, chain[i], row):
            clash[3 + count] = chain[i]
            count += 1
    clash[0], clash[1] = row, count
    return bool(count > room[row])


@helper
def _own_clash(row_range: Array, room: Array, chain: Array, length: int, clash: Array) -> int:
    """How many contacts from the chain's start fit together.

    If not all do, ``clash`` gets the last row that they overfill, their number on it, and (from its fourth place) them.
    """
    for k in range(1, length):
        for use in range(row_range.shape[1]):
            lo, hi = row_range[chain[k], use, 0], row_range[chain[k], use, 1]
            for j in range(k if lo < hi else 0):
                for other in range(row_range.shape[1]):
                    first, last = max(row_range[chain[j], other, 0], lo), min(row_range[chain[j], other, 1], hi)
                    for row in range(last - 1, first - 1, -1):
                        if _is_overfilled(row_range, room, chain, k + 1, row, clash):
                            return k
    return length


@helper
def _next_branch(chains: Chains, request: int, work: Scratch, depth: int) -> bool:
    """Ban the next group of a branching's candidates in place of the last. False when none is left."""
    base, count = chains.first[request], chains.first[request + 1] - chains.first[request]
    branch = work.branch[depth]
    row, group = branch[0], branch[2]
    branch[2] += 1
    for i in range(count):
        if work.banned_at[i] == depth:
            work.banned_at[i], work.gain[i] = -1, work.saved_gain[i]
    if group == branch[1]:
        return False
    member = 3 + branch[1] - 1 - group
    lo = branch[member] - base if member > 3 else 0
    for i in range(lo, branch[member + 1] - base if group else count):
        if work.banned_at[i] < 0 and _covers(chains.row_range, base + i, row):
            work.banned_at[i], work.gain[i] = depth, NEVER
    return True


@kernel
def fitting_chain(chains: Chains, room: Codes, request: int, work: Scratch) -> int:
    """The length of the best chain that keeps every rule. ``work.gain`` must be NEVER where there is no room.

    Where the minimum gap is shorter than an antenna's turnaround, a chain can get in its own way. The candidates
    on the overfilled row are then split into one group for each of the chain's contacts there. A valid chain
    leaves some group unused, so banning each in turn is exact, up to a limit on the number of branches.
    """
    count = chains.first[request + 1] - chains.first[request]
    best_length, best, depth = NO_CHAIN, NEVER, 0
    for node in range(_MAX_BRANCHES):
        length, total = _spread_chain(chains, request, work)
        valid = _own_clash(chains.row_range, room, work.chain, length, work.branch[depth])
        if node == 0:
            if valid == length:
                return length
            for i in range(count):
                work.banned_at[i], work.saved_gain[i] = -1, work.gain[i]
        sooner = length > 0 and best_length > 0 and chains.start[work.chain[0]] < chains.start[work.spare[0]]
        if total > best or (total == best and sooner):
            kept, kept_total = _cut_short(chains, request, work, valid)
            if kept_total > best or (kept_total == best and sooner):
                best_length, best = kept, kept_total
                for k in range(kept):
                    work.spare[k] = work.chain[k]
            if valid < length and depth < MAX_DEPTH - 1:
                work.branch[depth, 2] = 0
                depth += 1
            elif valid < length:
                work.capped[0] = True
        while depth > 0 and not _next_branch(chains, request, work, depth - 1):
            depth -= 1
        if depth == 0:
            break
    work.capped[0] |= depth > 0
    for k in range(best_length):
        work.chain[k] = work.spare[k]
    return best_length
