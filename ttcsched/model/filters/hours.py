"""Working hours, such as ``Mon-Fri 08:00-18:00; Sat 10:00-14:00``, as the minutes of a week on the wall clock."""

import re
import unicodedata
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.model.times import steps_up, zone

_DAY_MIN = 1440
_NOON_MIN = 720
_WEEK_MIN = 7 * _DAY_MIN
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PHRASES = {
    r"24/7|24x7|always": "00:00-24:00",
    r"daily|every ?day": "mon-sun",
    r"week ?days?": "mon-fri",
    r"weekends?": "sat-sun",
    r"\s*(?:[-–—−~]|\bto\b|\buntil\b)\s*": "-",
}
_CLOCK = r"(\d\d?)(?:[:.h]?(\d\d)(?::00)?)?(?: ?([ap])m)?"
"""Its groups are those of a `_Clock`."""
_DAY_RANGE = r"(?P<first_day>[a-z]+)\.?(?:-(?P<last_day>[a-z]+)\.?)?"
_TOKEN = re.compile(rf"[\s,:/&]*(?:and )?(?:{_CLOCK}-{_CLOCK}|{_DAY_RANGE})[\s,]*")
_ZONE_STEP_S = 900
"""Clocks change only at a quarter of an hour."""


class _Clock(NamedTuple):
    """A time of day as it was typed."""

    hour: str
    minute: str | None
    half: str | None
    """This is the first letter of am or pm."""


class _Group(NamedTuple):
    """A run of days, with the shifts that follow it. Each shift has its first and its last minute of the day."""

    days: list[int]
    shifts: list[tuple[int, int]]


@lru_cache(maxsize=1024)
def open_minutes(hours: str) -> Array:
    """Return whether each minute of the week is within these hours, from Monday 00:00.

    A shift that ends before it starts runs into the next day. Raise ValueError for text that states no hours.

    >>> int(open_minutes("Mon-Fri 08:00-18:00; Sat 22:00-06:00").sum()) // 60
    58
    """
    text = unicodedata.normalize("NFKC", hours).casefold()
    for phrase, meaning in _PHRASES.items():
        text = re.sub(phrase, meaning, text)
    try:
        groups = [group for line in re.split("[;|\n]", text) for group in _groups(line.strip())]
        if not groups:
            raise ValueError("it has no day and no time")
    except ValueError as error:
        raise ValueError(f"{hours!r} is not hours such as Mon-Fri 08:00-18:00; Sat 22:00-06:00: {error}") from None
    week = np.zeros(_WEEK_MIN, bool)
    for group in groups:
        midnights = np.array(group.days or range(7)) * _DAY_MIN
        for first, last in group.shifts or [(0, _DAY_MIN)]:
            minutes = np.arange(first, last if first < last else last + _DAY_MIN)
            week[np.add.outer(midnights, minutes) % _WEEK_MIN] = True
    week.setflags(write=False)
    return week


@lru_cache(maxsize=1024)
def open_spans(hours: str, time_zone: str, start: int, end: int) -> Array:
    """Return the spans between two times that are within the hours, as rows with a start and an end."""
    minutes = np.arange(start // 60, steps_up(end, 60))
    quarter = minutes * 60 // _ZONE_STEP_S
    local = minutes + _offsets_min(time_zone, int(quarter[0]), int(quarter[-1]))[quarter - quarter[0]]
    is_open = open_minutes(hours)[(local + 3 * _DAY_MIN) % _WEEK_MIN]  # 1970 began on a Thursday.
    edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
    return np.asarray(np.clip((minutes[0] + edges) * 60, start, end).reshape(-1, 2))


@lru_cache(maxsize=8)
def _offsets_min(time_zone: str, first: int, last: int) -> Array:
    """Return how far the zone is ahead of UTC in each quarter of an hour from the ``first`` to the ``last``."""
    local = zone(time_zone)
    offsets = (datetime.fromtimestamp(each * _ZONE_STEP_S, local).utcoffset() for each in range(first, last + 1))
    return np.array([offset.total_seconds() // 60 if offset else 0 for offset in offsets], np.int64)


def _groups(line: str) -> list[_Group]:
    groups: list[_Group] = []
    at = 0
    while at < len(line):
        token = _TOKEN.match(line, at)
        if not token:
            raise ValueError(f"{line[at:]!r} is no day, and no span of time")
        at = token.end()
        if not groups:
            groups.append(_Group([], []))
        if not token["first_day"]:
            groups[-1].shifts.append(_shift(token))
            continue
        if groups[-1].shifts:
            if not groups[-1].days:
                raise ValueError("the days go before their times")
            groups.append(_Group([], []))
        first = _day(token["first_day"])
        last = _day(token["last_day"] or token["first_day"])
        groups[-1].days.extend((first + nth) % 7 for nth in range((last - first) % 7 + 1))
    return groups


def _day(word: str) -> int:
    days = [nth for nth, day in enumerate(_DAYS) if len(word) > 1 and f"{day}s".startswith(word)]
    if not days:
        raise ValueError(f"{word!r} is no day, and the zone is the time_zone of the station or the scenario")
    return days[0]


def _shift(token: re.Match[str]) -> tuple[int, int]:
    text = token[0].strip()
    opens = _Clock(*token.group(1, 2, 3))
    closes = _Clock(*token.group(4, 5, 6))
    first = _minute_of_day(opens, text) % _DAY_MIN
    last = _minute_of_day(closes, text) or _DAY_MIN
    if first == last:
        raise ValueError(f"{text!r} could be no time or all day")
    is_like_nine_to_five = last < first <= _NOON_MIN and not (opens.minute or opens.half)
    if is_like_nine_to_five or bool(opens.half) != bool(closes.half):
        raise ValueError(f"{text!r} could be morning or afternoon; write both times as hh:mm")
    return first, last


def _minute_of_day(clock: _Clock, text: str) -> int:
    hour = int(clock.hour)
    minute = int(clock.minute or 0)
    if minute > 59 or 60 * hour + minute > _DAY_MIN or (clock.half and hour > 12):
        raise ValueError(f"{text!r} has no such time of day")
    if clock.half:
        hour = hour % 12 + (12 if clock.half == "p" else 0)
    return 60 * hour + minute
