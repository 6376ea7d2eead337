"""The prices on "no more is sent than was recorded".

A satellite records 10 GB, and its passes could send 100 GB. At a price of all that a GB gains, the passes make no
profit, and the request is credited with the price of its 10 GB. That credit is then the bound.

In general each recorder has a price for each *block* of its time, from 0 to all that a second of sending gains. It is
credited with the price of all that arrives, and at each rise of the price with the most that it can then hold. That is
a full recorder, or with a latency the data that is still fresh. An elastic request that shares contacts has a block for
each period, and stores nothing.
"""

import math
from itertools import pairwise

import numpy as np

from ttcsched.checking.certificate import WHOLE_WORTH, RecorderPrices
from ttcsched.kernels.instance import Instance
from ttcsched.kernels.recorders import Downlinks, recorders_of
from ttcsched.kernels.sending import LOCKED
from ttcsched.model.accounts.recorders import Recorder
from ttcsched.model.arrays import Array, groups, running_total, stack, union
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Floats, Ints
from ttcsched.runtime.jit import helper, kernel

_STEP = 0.9
"""A step on a price is this share of what a second of sending gains."""
_STEPS_PER_DOWNLINK = 10
"""An evaluation costs this much for each possible downlink."""


class RecorderRows:
    """Its prices are those of each recorder's blocks, one recorder after the other.

    A possible downlink's ``source`` is the variable that takes it: a candidate, or the seconds of a span.
    """

    def __init__(self, instance: Instance) -> None:
        self.size = 0
        self.steps = 0
        self.largest_sum = 0.0
        self.highest_prices = np.empty(0)
        self.step_sizes = np.empty(0)
        if instance.problem.recorders:
            self._recorders = recorders_of(instance.problem, instance.goal)
            self._set_downlinks(instance)
            self._set_blocks(instance.problem)
            self._set_steps(instance)

    def _set_downlinks(self, instance: Instance) -> None:
        recorders = self._recorders
        candidate_count = self._candidate_count = len(instance.candidates)
        of_candidates = recorders.of_candidates(instance.candidates, np.arange(candidate_count))
        of_spans = recorders.of_parts(instance.intervals, instance.intervals.spans.whole())
        downlinks = stack([recorders.locks, of_candidates, of_spans._replace(source=candidate_count + of_spans.source)])
        self._downlinks: Downlinks = downlinks
        self._is_lock = downlinks.source == LOCKED
        is_whole = downlinks.source < candidate_count
        self._length_s = np.where(is_whole, downlinks.end - downlinks.start, 1)
        """The seconds that one of each downlink's variable stands for."""
        self._sending_s = self._length_s.copy()
        """In how many of those it can send."""
        for at in np.flatnonzero(is_whole & ~self._is_lock).tolist():
            recorder = recorders.each[downlinks.recorder[at]]
            start = int(downlinks.start[at])
            end = int(downlinks.end[at])
            self._sending_s[at] = recorder.sending_s(start, end, int(downlinks.speed[at]), downlinks.is_own[at])

        self._divisor = np.ones(len(is_whole), np.int64)
        """A downlink's length and sending time are divided by this, so that a latency can make them fractions."""
        if any(recorder.request.max_latency_s for recorder in recorders.each):
            for at in np.flatnonzero(~is_whole).tolist():
                self._set_share(instance, at)

        is_data = np.array([recorder.request.is_data for recorder in recorders.each])
        senders = np.flatnonzero(is_data[downlinks.recorder] & ~self._is_lock)
        self._rivals = senders[np.bincount(downlinks.source[senders])[downlinks.source[senders]] > 1]
        """The downlinks of data requests that compete for the seconds of one candidate or span."""
        self._lost = [
            each.lost_while_sending * gain for each, gain in zip(recorders.each, recorders.gains, strict=True)
        ]
        """For each recorder, the exact gain of what it fails to record in a second of sending."""
        self._lost_by_downlink = np.array(self._lost, float)[downlinks.recorder]

    def _set_share(self, instance: Instance, at: int) -> None:
        """Work out the share of the seconds in which the downlink of a span can send."""
        downlinks = self._downlinks
        span = downlinks.source[at] - self._candidate_count
        owner = instance.problem.requests[instance.intervals.span_request[span]]
        recorder = self._recorders.each[downlinks.recorder[at]]
        start = int(downlinks.start[at])
        end = int(downlinks.end[at])
        share = recorder.sending_share(start, end, int(downlinks.speed[at]), owner)
        least_s, _ = owner.contact_s
        self._divisor[at] = least_s
        self._length_s[at] = least_s
        self._sending_s[at] = int(share * least_s)

    def _set_blocks(self, problem: Problem) -> None:
        recorders = self._recorders
        downlinks = self._downlinks
        downlinks_of = dict(groups(downlinks.recorder))
        self._starts: list[Array] = []
        self._arrivals: list[list[int]] = []
        """For each recorder's blocks: when each begins, and what arrives in it in the recorder's own units."""
        self._holdings: list[list[int]] = []
        """The most that it can hold when each of its blocks begins, in the same units."""
        arrived = []
        held = []
        for number, (recorder, gain) in enumerate(zip(recorders.each, recorders.gains, strict=True)):
            own = downlinks_of.get(number, np.empty(0, np.int64))
            starts, arrivals = _blocks(problem, recorder, downlinks.start[own], downlinks.end[own])
            self._starts.append(starts)
            self._arrivals.append(arrivals)
            arrived += [amount * gain.numerator / gain.denominator for amount in arrivals]
            holdings = [recorder.most_held(time) if recorder.request.is_data else 0 for time in starts.tolist()]
            self._holdings.append(holdings)
            held += [amount * gain.numerator / gain.denominator for amount in holdings]
        self._arrived = np.array(arrived)
        """The gain of what arrives in each block."""
        self._held = np.array(held)
        """The gain of the most that its recorder can hold when each block begins."""
        self._first = running_total(np.array([len(starts) for starts in self._starts]))
        self.size = int(self._first[-1])
        self._recorder = np.repeat(np.arange(len(recorders.each)), np.diff(self._first))

        keys = self._recorder * FOREVER + np.concatenate(self._starts)

        def block_at(time: Array) -> Array:
            block = np.searchsorted(keys, downlinks.recorder * FOREVER + time, "right") - 1
            return np.asarray(np.maximum(block, self._first[downlinks.recorder]))

        self._first_block = block_at(downlinks.start)
        self._last_block = block_at(downlinks.end - 1)

    def _set_steps(self, instance: Instance) -> None:
        goal = instance.goal
        downlinks = self._downlinks
        requests = self._recorders.requests
        rate = goal.data_rate[requests]
        typical_s = instance.intervals.typical_part_s if instance.intervals.has_spans else goal.typical_s
        self._typical = np.maximum(rate, 1e-9) * typical_s
        """What a downlink of each recorder tends to gain. Its excess is measured in this."""
        self.highest_prices = rate[self._recorder]
        self.step_sizes = _STEP * self.highest_prices
        self.steps = _STEPS_PER_DOWNLINK * len(downlinks.recorder)
        most_sent = downlinks.gain @ (downlinks.end - downlinks.start + 1)
        self.largest_sum = float(most_sent + 2 * self._arrived.sum() + self._held.sum())

    def credits(self, prices: Array, variable_count: int, scale: int | None) -> Array | float:
        """Return the profit that each variable makes by sending."""
        if not self.size:
            return 0.0
        profit = self._profit(prices, scale)
        seconds = self._seconds(profit)
        earned = profit * seconds / self._divisor
        if scale is not None:
            # A proof rounds each share up. Python's integers cannot overflow on the way.
            is_share = self._divisor > 1
            dividend = profit[is_share].astype(np.int64).astype(object) * seconds[is_share]
            earned[is_share] = -(-dividend // self._divisor[is_share])
        return np.bincount(self._downlinks.source[~self._is_lock], earned[~self._is_lock], variable_count)

    def most_paid(self, prices: Array, scale: int | None) -> float:
        """Return the most that a valid schedule could pay for its data, plus the profit of the locked parts."""
        if not self.size:
            return 0.0
        total = 0.0
        if self._is_lock.any():
            total = float(self._profit(prices, scale)[self._is_lock] @ self._sending_s[self._is_lock])
        if scale is not None:
            return total + self._exact_credit(prices, scale)
        share = self._shares(prices)
        rises = np.maximum(np.diff(share), 0) * (np.diff(self._recorder) == 0)
        return total + float(share @ self._arrived + rises @ self._held[1:])

    def excess(self, prices: Array, values: Array, step: Array) -> Array:
        """Return where a step on what is sent beyond what arrives would lead, once each recorder has evened it out.

        That is the proximal step for the credit on rising prices, which keeps them flat while the recorder has room.
        """
        if not self.size:
            return np.empty(0)
        downlinks = self._downlinks
        step = np.maximum(step, 1e-12)
        taken = np.where(self._is_lock, 1, values[downlinks.source])
        seconds = taken * self._seconds(self._profit(prices, None)) / self._divisor
        sent = np.bincount(self._first_block, seconds * (downlinks.gain + self._lost_by_downlink), self.size)
        moved = np.minimum(prices, self.highest_prices) + step * (sent - self._arrived) / self._typical[self._recorder]
        room = step * self._held / self._typical[self._recorder]
        _even_out(moved, self._first, room, np.empty(self.size + 1))
        return np.asarray((np.clip(moved, 0, self.highest_prices) - prices) / step)

    def certified(self, whole_prices: Array, scale: int) -> tuple[RecorderPrices, ...]:
        """Return the prices as a certificate has them."""
        if not self.size:
            return ()
        found = []
        for number, shares in enumerate(self._by_recorder(self._whole_shares(whole_prices, scale))):
            changes = np.flatnonzero(np.diff(shares, prepend=-1))
            name = self._recorders.each[number].request.name
            found.append(
                RecorderPrices(name, tuple(self._starts[number][changes].tolist()), tuple(shares[changes].tolist()))
            )
        return tuple(found)

    def _exact_credit(self, whole_prices: Array, scale: int) -> int:
        total = 0
        for number, shares in enumerate(self._by_recorder(self._whole_shares(whole_prices, scale))):
            gain = self._recorders.gains[number]
            worth = sum(amount * share for amount, share in zip(self._arrivals[number], shares.tolist(), strict=True))
            rises = np.maximum(np.diff(shares), 0).tolist()
            worth += sum(held * rise for held, rise in zip(self._holdings[number][1:], rises, strict=True))
            total += math.ceil(gain * scale * worth / WHOLE_WORTH)
            if gain.denominator > 1:  # A schedule's gain from this recorder is rounded up to a whole unit.
                total += scale - 1
        return total

    def _seconds(self, profit: Array) -> Array:
        """Return the seconds for which each downlink sends.

        Among rivals, the one with the most profit takes them first.
        """
        if not len(self._rivals):
            return self._sending_s
        source = self._downlinks.source
        order = self._rivals[np.lexsort((-profit[self._rivals], source[self._rivals]))]
        before_s = running_total(self._sending_s[order])
        taken_s = before_s[:-1] - before_s[np.searchsorted(source[order], source[order])]
        seconds = self._sending_s.copy()
        seconds[order] = np.clip(self._length_s[order] - taken_s, 0, self._sending_s[order])
        return seconds

    def _profit(self, prices: Array, scale: int | None) -> Array:
        """Return the profit of a second of each downlink, at the lowest price of the blocks that it reaches into."""
        shares = self._shares(prices) if scale is None else self._whole_shares(prices, scale)
        share = shares[self._first_block]
        for at in np.flatnonzero(self._last_block > self._first_block).tolist():
            share[at] = shares[self._first_block[at] : self._last_block[at] + 1].min()
        if scale is not None:
            return self._exact_profit(share, scale)
        gain = self._downlinks.gain
        return np.asarray(np.maximum(gain - (gain + self._lost_by_downlink) * share, 0))

    def _exact_profit(self, whole_share: Array, scale: int) -> Array:
        """Return the same in whole numbers, rounded up. The products outgrow 64 bits, so they are Python's numbers."""
        downlinks = self._downlinks
        kinds = list(zip(downlinks.recorder.tolist(), downlinks.speed.tolist(), strict=True))
        gains = {
            (number, speed): math.ceil(self._recorders.gains[number] * scale * speed) for number, speed in set(kinds)
        }
        gain = np.array([gains[kind] for kind in kinds], object)
        lost = np.array([math.floor(each * scale) for each in self._lost], object)[downlinks.recorder]
        profit = gain - (gain + lost) * whole_share.astype(object) // WHOLE_WORTH
        return np.asarray(np.maximum(profit.astype(np.float64), 0))

    def _shares(self, prices: Array) -> Array:
        """Return each price as a share of the highest that it may be."""
        return np.asarray(np.minimum(prices / np.maximum(self.highest_prices, 1e-300), 1))

    def _whole_shares(self, whole_prices: Array, scale: int) -> Array:
        return np.asarray(np.rint(self._shares(whole_prices / scale) * WHOLE_WORTH), np.int64)

    def _by_recorder(self, by_block: Array) -> list[Array]:
        return np.split(by_block, self._first[1:-1])


def _blocks(problem: Problem, recorder: Recorder, start: Array, end: Array) -> tuple[Array, list[int]]:
    """Return when each of a recorder's blocks begins, and what arrives in it, given the times when it could send."""
    scenario = problem.scenario
    if not recorder.request.is_data:
        own = periods(recorder.request, scenario)
        return np.array([0, *own.edges[1:-1]]), [own.asked(period) for period in range(own.number)]
    edges = np.concatenate([[scenario.start, scenario.end], *union(start, end)])
    edges = np.unique(np.clip(edges, scenario.start, scenario.end))
    arrived = [recorder.arrived(time) for time in edges.tolist()]
    amounts = [later - earlier for earlier, later in pairwise(arrived)]
    held = [recorder.most_held(time) for time in edges.tolist()]
    # Two blocks in a row in which nothing arrives and nothing expires can be one.
    changes = [bool(amount) or held[nth] != held[nth + 1] for nth, amount in enumerate(amounts)]
    kept = [nth for nth in range(len(amounts)) if nth == 0 or changes[nth] or changes[nth - 1]]
    amounts[0] += recorder.stored
    return edges[kept], [amounts[nth] for nth in kept]


@kernel
def _even_out(values: Floats, first: Ints, room: Floats, total: Floats) -> None:
    """Replace each recorder's values by the slopes of a taut string, from their running total to that plus its room.

    See Davies and Kovac, "Local extremes, runs, strings and multiresolution", 2001.
    """
    for recorder in range(len(first) - 1):
        at = first[recorder]
        last = first[recorder + 1]
        total[at] = 0.0
        for k in range(at, last):
            total[k + 1] = total[k] + values[k]
        height = 0.0
        while at < last:
            slope, bend = _next_bend(total, room, at, last, height)
            for k in range(at, bend):
                values[k] = slope
            height += slope * (bend - at)
            at = bend


@helper
def _next_bend(floor: Array, room: Array, at: int, last: int, height: float) -> tuple[float, int]:
    """Return the slope of the string from this point, and where it next touches the floor or the ceiling above that."""
    least_slope = -math.inf
    most_slope = math.inf
    touches_floor = at
    touches_ceiling = at
    for k in range(at + 1, last + 1):
        to_floor = (floor[k] - height) / (k - at)
        to_ceiling = to_floor + room[k] / (k - at) if k < last else to_floor  # The string ends on the floor.
        if to_floor > most_slope:
            return most_slope, touches_ceiling
        if to_ceiling < least_slope:
            break
        if to_floor >= least_slope:
            least_slope = to_floor
            touches_floor = k
        if to_ceiling <= most_slope:
            most_slope = to_ceiling
            touches_ceiling = k
    return least_slope, touches_floor
