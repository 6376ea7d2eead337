"""Time is whole seconds since 1970, UTC."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Protocol
from zoneinfo import ZoneInfo

from ttcsched.model.errors import InputError

DAY_S = 86_400
FOREVER = 2**40
"""This is later than any time, and longer than any gap."""

Span = tuple[int, int]
"""A start and an end."""


class Timed(Protocol):
    """Any record that lasts from a start to just before an end."""

    @property
    def start(self) -> int: ...

    @property
    def end(self) -> int: ...


def utc(moment: datetime | str) -> int:
    """Turn a ``moment``, as a datetime or an ISO time, into seconds since 1970. One without a zone is taken as UTC.

    >>> utc("1970-01-02T00:00:00Z")
    86400
    """
    if isinstance(moment, str):
        try:
            moment = datetime.fromisoformat(moment)
        except ValueError:
            raise InputError(f"{moment!r} is not an ISO time such as 2025-03-12T09:19:52Z") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return round(moment.timestamp())


def as_datetime(time: int) -> datetime:
    """Return the UTC time as a datetime without a zone, as spreadsheets and plots take it."""
    return datetime(1970, 1, 1) + timedelta(seconds=int(time))


def iso(time: int) -> str:
    """Return a time as the files spell it."""
    return as_datetime(time).isoformat() + "Z"


def zone(text: str) -> tzinfo:
    """Read UTC, an offset such as +08:00 or UTC+8, or a name such as Asia/Shanghai. Raise ValueError otherwise."""
    text = text.strip()
    if re.fullmatch(r"(?i)z|gmt|ut|utcg?", text):
        return UTC
    offset = re.fullmatch(r"(?i)(?:UTC|GMT)?\s?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if offset:
        sign, hours, minutes = offset.groups("0")
        ahead = timedelta(hours=int(hours), minutes=int(minutes))
        return timezone(ahead if sign == "+" else -ahead)
    if text == "北京时间":
        return ZoneInfo("Asia/Shanghai")
    if "/" in text:  # Abbreviations are left out, since CST is both Chicago and Beijing.
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(text)
    raise ValueError(f"{text!r} is not a time zone such as UTC, +08:00 or Asia/Shanghai")


@lru_cache(maxsize=1024)
def steps_on_the_clock(origin: int, step_s: int, until: int, time_zone: str) -> Sequence[int]:
    """Return the times from ``origin`` in steps of ``step_s``, up to the first after it that is not before ``until``.

    Steps of whole days keep the time of day in the zone, so a day has 23 or 25 hours where the clocks change. Days
    that begin at midnight in UTC and not in the zone are days of UTC.
    """
    count = max(math.ceil((until - origin) / step_s), 1)
    first = datetime.fromtimestamp(origin, zone(time_zone))
    is_in_utc = origin % DAY_S == 0 and first.utcoffset()
    if step_s % DAY_S or is_in_utc or not isinstance(first.tzinfo, ZoneInfo):
        return range(origin, origin + (count + 1) * step_s, step_s)
    later = (round((first + timedelta(seconds=nth * step_s)).timestamp()) for nth in range(1, count + 2))
    times = (origin, *later)
    return times[: max(bisect_left(times, until), 1) + 1]


def steps_up(amount: int, step: int) -> int:
    """Return how many steps an amount takes, if a step that is begun counts."""
    return -(-amount // step)


def overlap_s(one: Timed, other: Timed) -> int:
    """Return for how long two records overlap. If there is a gap between them, that is below zero."""
    return min(one.end, other.end) - max(one.start, other.start)


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return these spans in order, with those that touch or overlap joined."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            joined_start, joined_end = found.pop()
            found.append((joined_start, max(joined_end, end)))
        else:
            found.append((start, end))
    return found


def covered_s(spans: Iterable[Span]) -> int:
    """Return the length of the time that any of these spans covers."""
    return sum(end - start for start, end in merged(spans))


def span_text(record: Timed) -> str:
    """Return a record's ``start`` and ``end``, for a message."""
    return f"from {iso(record.start)} to {iso(record.end)}"
