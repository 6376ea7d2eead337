"""Small NumPy idioms that the whole package uses."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Table = TypeVar("Table", bound=NamedTuple)


def groups(keys: Array) -> Iterator[tuple[int, Array]]:
    """Yield each distinct key with the positions that hold it, both in ascending order."""
    short = keys.astype(np.int16)  # NumPy has a radix sort for these.
    order = np.argsort(short if np.array_equal(short, keys) else keys, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(members):
            yield int(keys[members[0]]), members


def spread(counts: Array) -> tuple[Array, Array]:
    """Repeat position i ``counts[i]`` times, and number each position's repeats from 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def running_total(values: Array) -> Array:
    """Return the sum of the values before each position, and then of all."""
    total = np.zeros(len(values) + 1, np.result_type(values, np.int64))
    np.cumsum(values, out=total[1:])
    return total


def take(table: Table, index: Array | slice) -> Table:
    """Return the same rows of every column."""
    return table._make(column[index] for column in table)


def stack(tables: list[Table]) -> Table:
    """Return one table that has the rows of several."""
    return tables[0]._make(np.concatenate(columns) for columns in zip(*tables, strict=True))


def overlapping(start: Array, end: Array, other_start: Array, other_end: Array) -> Array:
    """Count for each interval how many of the other intervals overlap it."""
    begun = np.searchsorted(np.sort(other_start), end, side="left")
    return np.asarray(begun - np.searchsorted(np.sort(other_end), start, side="right"))


def union(start: Array, end: Array) -> tuple[Array, Array]:
    """Return the points that these intervals cover, as sorted intervals that do not overlap."""
    order = np.argsort(start, kind="stable")
    start = start[order]
    reach = np.maximum.accumulate(end[order])
    fresh = np.flatnonzero(start[1:] >= reach[:-1])
    return np.concatenate([start[:1], start[fresh + 1]]), np.concatenate([reach[fresh], reach[-1:]])


def squeezed(start: Array, end: Array, points: Array) -> tuple[Array, int]:
    """Return where points of these intervals lie once the gaps between those are closed, and the total length."""
    start, end = union(start, end)
    before = running_total(end - start)
    within = np.searchsorted(start, points, side="right") - 1
    return before[within] + points - start[within], int(before[-1])


def divided_up(values: Array, divisor: Array | int) -> Array:
    """Divide whole numbers, and round up."""
    return np.asarray(-(-values // divisor))


def coverage(lo: Array, hi: Array, size: int, weights: Array | None = None) -> Array:
    """For each position below ``size``, count or weigh the ranges from ``lo`` to below ``hi`` that have it."""
    change = np.bincount(lo, weights, size + 1) - np.bincount(hi, weights, size + 1)
    return np.cumsum(change)[:size]


def iso_times(times: Array) -> list[str]:
    """Return many times as the files spell them."""
    return [f"{time}Z" for time in times.astype("datetime64[s]").astype(str).tolist()]
