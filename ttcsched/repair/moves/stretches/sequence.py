"""The best sequence of parts from some insertions, by a dynamic programme over the times at which holds begin or end.

An insertion is worth the same for each of its seconds. So a best part ends where an insertion begins or ends, or a
least length from there, and these few times stand for all the seconds of the stretch.
"""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.chains.programme import NEVER
from ttcsched.model.arrays import Array
from ttcsched.repair.moves.stretches.data import (
    END,
    INSERTIONS,
    LEAST,
    MOST_INSERTIONS,
    MOST_TAKEN,
    SPAN,
    START,
    STEPS,
    TAKEN,
    StretchData,
    Walker,
)
from ttcsched.runtime.arguments import Floats, Ints, Ints2
from ttcsched.runtime.jit import helper

_OPENS, _READY = 0, 1
"""The first two of an insertion's four events. The others are its last start and its end."""
_BITS = 10
"""An event is its time, followed by this many bits for its insertion and kind."""
_NEXT, _CHOSEN, _HOLD, _UNTIL = range(4)


class Table(NamedTuple):
    events: Ints
    time: Ints
    best: Floats
    last_insertion: Ints
    last_start: Ints
    """For each distinct time: the most worth of holds that end by then, and the last of them."""
    open: Ints
    state: Ints2
    """For each insertion: the next time to let in as a start, the best start, its shortest hold, and when it closes."""
    rate: Floats
    running: Floats


def new_table() -> Table:
    times, insertions = 4 * MOST_INSERTIONS + 1, MOST_INSERTIONS
    whole = [np.zeros(size, np.int64) for size in (times, times, times, times, insertions, (insertions, 4))]
    return Table(
        whole[0],
        whole[1],
        np.zeros(times),
        whole[2],
        whole[3],
        whole[4],
        whole[5],
        np.zeros(insertions),
        np.zeros(insertions),
    )


@helper
def _sort(values: Array, count: int) -> None:
    """Shell's sort, since Numba's own allocates."""
    for gap in (132, 57, 23, 10, 4, 1):
        for i in range(gap, count):
            value, j = values[i], i
            while j >= gap and values[j - gap] > value:
                values[j], j = values[j - gap], j - gap
            values[j] = value


@helper
def _list_events(data: StretchData, walker: Walker, table: Table) -> int:
    count = 0
    for nth in range(walker.counts[INSERTIONS]):
        insertion = walker.insertions[nth]
        opens, closes = (
            insertion[START] - data.spans.before_s[insertion[SPAN], 1],
            insertion[END] + data.spans.after_s[insertion[SPAN], 1],
        )
        hold_s = closes - opens - (insertion[END] - insertion[START] - insertion[LEAST])
        table.state[nth, _HOLD], table.state[nth, _UNTIL] = hold_s, closes
        table.rate[nth], table.running[nth] = walker.insertion_worth[nth] / (insertion[END] - insertion[START]), NEVER
        for kind, time in enumerate((opens, opens + hold_s, closes - hold_s, closes)):
            if kind <= _READY or hold_s < closes - opens:
                table.events[count], count = (time << _BITS) + 4 * nth + kind, count + 1
    _sort(table.events, count)
    return count


@helper
def best_sequence(data: StretchData, walker: Walker, table: Table) -> None:
    """Write the parts to ``walker.taken``, the last first."""
    events, state = _list_events(data, walker, table), table.state
    done, now, count = 0, -1, 0
    while done < events:
        now, time = now + 1, table.events[done] >> _BITS
        while done < events and table.events[done] >> _BITS == time:
            nth, kind = divmod(table.events[done] & ((1 << _BITS) - 1), 4)
            if kind == _OPENS:
                state[nth, _NEXT] = now
            elif kind == _READY:
                table.open[count], count = nth, count + 1
            done += 1
        table.time[now], last_insertion, last_start = time, -1, 0
        best = table.best[now - 1] if now > 0 else 0.0
        walker.counts[STEPS] += 20 + 2 * count
        for k in range(count - 1, -1, -1):
            nth = table.open[k]
            start, rate, running = state[nth, _NEXT], table.rate[nth], table.running[nth]
            while table.time[start] <= time - state[nth, _HOLD]:
                value = table.best[start] - rate * (table.time[start] - table.time[0])
                if value > running:
                    running, state[nth, _CHOSEN] = value, start
                start += 1
            state[nth, _NEXT], table.running[nth] = start, running
            value = running + rate * (time - table.time[0] - state[nth, _HOLD] + walker.insertions[nth, LEAST])
            if value > best:
                best, last_insertion, last_start = value, nth, state[nth, _CHOSEN]
            if time == state[nth, _UNTIL]:
                count -= 1
                table.open[k] = table.open[count]
        table.best[now], table.last_insertion[now], table.last_start[now] = best, last_insertion, last_start
    walker.counts[TAKEN] = 0
    while now > 0 and walker.counts[TAKEN] < MOST_TAKEN:
        if table.last_insertion[now] < 0:
            now -= 1
            continue
        part = walker.taken[walker.counts[TAKEN]]
        for column in range(len(part)):
            part[column] = walker.insertions[table.last_insertion[now], column]
        part[END] = table.time[now] - data.spans.after_s[part[SPAN], 1]
        now = table.last_start[now]
        part[START] = table.time[now] + data.spans.before_s[part[SPAN], 1]
        walker.counts[TAKEN] += 1
