"""Req: what the satellites ask for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, Literal

from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.limits import MAX_HORIZON_S, MAX_PARTS, MAX_TASKS

_COUNTS = ("ascending", "descending", "contacts", "min_stations")
_NOT_ELASTIC = (*_COUNTS, "placement", "min_gap_s", "max_gap_s", "task_priorities", "last_contact_end")
ALL = "all"


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """One satellite's demand for contacts. ``docs/files.md`` describes every field.

    A counted request asks for ``ascending`` and ``descending`` contacts, or for ``contacts`` of any
    direction; with none of them, for one contact. Giving ``min_duration_s`` makes a request elastic: it asks
    for between that and ``duration_s`` of tracking in total. With ``every_s``, it asks anew in each period.

    >>> Request(name="R1", satellite="SAT-1", ascending=2, descending=2, duration_s=360).tasks
    4
    """

    name: str
    satellite: str
    duration_s: int
    priority: float = 1
    orbit: Literal["low", "medium", "high"] = "low"
    ascending: int | None = None
    descending: int | None = None
    contacts: int | Literal["all"] | None = None
    min_gap_s: int = 0
    max_gap_s: int | None = None
    earliest: int | None = None
    latest: int | None = None
    placement: Literal["whole", "sliding"] | None = None
    step_s: int = 60
    setup_s: int = 0
    teardown_s: int = 0
    antennas: tuple[str, ...] = ()
    min_stations: int = 0
    task_priorities: tuple[float, ...] = ()
    bands: tuple[str, ...] = ()
    min_peak_elevation_deg: float | None = None
    last_contact_end: int | None = None
    min_duration_s: int | None = None
    min_part_s: int | None = None
    mission: str = ""
    every_s: int | None = None
    max_silence_s: int | None = None
    tier: int = 0
    possible: int = field(default=0, repr=False, compare=False)
    """What ``contacts="all"`` comes to. A `Problem` works it out."""
    earlier_end: int | None = field(default=None, repr=False, compare=False)
    """The end of its last locked contact that began before the horizon. A `Problem` works it out."""

    def __post_init__(self) -> None:
        freeze(self, "antennas", "task_priorities", "bands")
        raise_faults(self._range_faults())
        raise_faults(self._relation_faults())

    @property
    def elastic(self) -> bool:
        return self.min_duration_s is not None

    @property
    def directional(self) -> bool:
        """Whether ascending and descending contacts are counted apart."""
        return bool(self.ascending or self.descending)

    @property
    def quotas(self) -> tuple[int, int]:
        """Ascending and descending contacts asked in a period. Contacts of any direction count as the first."""
        if self.directional:
            return self.ascending or 0, self.descending or 0
        return (self.possible if self.contacts == "all" else self.contacts) or 1, 0

    @property
    def tasks(self) -> int:
        return sum(self.quotas)

    @property
    def last_end(self) -> int | None:
        """The end of its last contact before this plan, from which the gap and silence rules count."""
        if self.earlier_end is None:
            return self.last_contact_end
        return max(self.earlier_end, self.last_contact_end or 0)

    @property
    def paced(self) -> bool:
        """Whether it matters when in the horizon a counted request's contacts fall."""
        return not self.elastic and (self.every_s is not None or self.max_silence_s is not None)

    @property
    def sliding(self) -> bool:
        """Whether a contact lasts ``duration_s`` and not the whole window."""
        return self.placement == "sliding" if self.placement else self.orbit != "low"

    def _range_faults(self) -> Iterator[Fault]:
        for name in ("name", "satellite"):
            if not getattr(self, name):
                yield Fault("is empty", name)
        if self.orbit not in ("low", "medium", "high"):
            yield Fault(f"{self.orbit!r} is not low, medium or high", "orbit")
        if self.placement not in (None, "whole", "sliding"):
            yield Fault(f"{self.placement!r} is not whole or sliding", "placement")
        if not (math.isfinite(self.priority) and 0 < self.priority <= 1e12):
            yield Fault(f"must be above 0 and at most 1e12, not {self.priority}", "priority")
        for name in _COUNTS:
            yield from (
                () if name == "contacts" and self.contacts == ALL else whole_number_faults(self, name, 0, MAX_TASKS)
            )
        yield from whole_number_faults(self, "tier", -(2**31), 2**31)
        for name in ("duration_s", "step_s", "min_duration_s", "min_part_s", "every_s", "max_silence_s"):
            yield from whole_number_faults(self, name, 1, MAX_HORIZON_S)
        for name in ("min_gap_s", "setup_s", "teardown_s"):
            yield from whole_number_faults(self, name, 0, MAX_HORIZON_S)
        for name in ("max_gap_s", "earliest", "latest", "last_contact_end"):
            yield from whole_number_faults(self, name)
        if not -90 <= (self.min_peak_elevation_deg or 0) <= 90:
            yield Fault("must lie between -90 and 90", "min_peak_elevation_deg")

    def _relation_faults(self) -> Iterator[Fault]:
        if self.earliest is not None and self.latest is not None and self.latest <= self.earliest:
            yield Fault("is not after earliest", "latest")
        if self.elastic:
            yield from self._elastic_faults()
            return
        if self.min_part_s is not None:
            yield Fault("belongs to an elastic request; give min_duration_s too", "min_part_s")
        if self.directional and self.contacts:
            yield Fault("give either contacts, or ascending and descending", "contacts")
        if not (self.directional or self.contacts) and 0 in (self.ascending, self.descending, self.contacts):
            yield Fault("the request asks for no contact", "contacts")
        if self.max_gap_s is not None and self.min_gap_s > self.max_gap_s:
            yield Fault(f"{self.min_gap_s} is above max_gap_s, {self.max_gap_s}", "min_gap_s")
        if self.max_silence_s is not None and self.min_gap_s > self.max_silence_s:
            yield Fault(f"{self.min_gap_s} is above max_silence_s, {self.max_silence_s}", "min_gap_s")
        if self.contacts == ALL:
            given = (name for name in ("every_s", "min_stations", "task_priorities") if getattr(self, name))
            yield from (Fault("needs a number of contacts, not all", name) for name in given)
            return
        if self.every_s and (self.tasks - 1) * (self.duration_s + self.min_gap_s) >= self.every_s:
            cause = f"{self.tasks} contacts of {self.duration_s} s, {self.min_gap_s} s apart, do not fit in it"
            yield Fault(cause, "every_s")
        if self.min_stations > self.tasks:
            yield Fault(f"{self.min_stations} is above the {self.tasks} contacts asked", "min_stations")
        if self.task_priorities and len(self.task_priorities) != self.tasks:
            yield Fault(f"lists {len(self.task_priorities)} values for {self.tasks} tasks", "task_priorities")

    def _elastic_faults(self) -> Iterator[Fault]:
        defaults = {each.name: each.default for each in fields(self)}
        for name in _NOT_ELASTIC:
            if getattr(self, name) != defaults[name]:
                yield Fault("does not apply to an elastic request (one with min_duration_s)", name)
        if self.max_silence_s is not None:
            yield Fault("does not apply to an elastic request; put it on a request for contacts", "max_silence_s")
        if self.every_s and self.duration_s > self.every_s:
            yield Fault(f"{self.duration_s} s of duration_s do not fit in {self.every_s} s", "every_s")
        for name in ("min_duration_s", "min_part_s"):
            if (getattr(self, name) or 0) > self.duration_s:
                yield Fault(f"{getattr(self, name)} is above duration_s, {self.duration_s}", name)
        if self.min_part_s and self.duration_s // self.min_part_s > MAX_PARTS:
            yield Fault(f"allows more than {MAX_PARTS} parts; raise it", "min_part_s")


def freeze(record: Any, *names: str) -> None:
    """Turn a frozen record's list fields into tuples. A lone string is a list of one."""
    for name in names:
        value = getattr(record, name)
        object.__setattr__(record, name, (value,) if isinstance(value, str) else tuple(value))


def whole_number_faults(record: Any, name: str, least: int = 0, most: int = 2**36) -> Iterator[Fault]:
    """What is wrong with a field that must be None or a whole number in a range."""
    value = getattr(record, name)
    if value is None:
        return
    if not isinstance(value, Integral):
        yield Fault(f"must be a whole number, not {value!r} (times come from ttcsched.utc)", name)
    elif int(value) < least:
        yield Fault(f"must be at least {least}, not {value}", name)
    elif int(value) > most:
        yield Fault(f"{value} is above the limit of {most}", name)
