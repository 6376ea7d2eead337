"""Req: what the satellites ask for."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Literal

from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.intake.fields import filter_faults, freeze, whole_number_faults
from ttcsched.model.limits import MAX_HORIZON_S, MAX_LEGS, MAX_PARTS, MAX_STATIONS_AT_ONCE, MAX_TASKS

_COUNTS = ("ascending", "descending", "contacts", "min_stations")
_NOT_ELASTIC = (*_COUNTS, "placement", "task_priorities", "spare_contacts", "stations_at_once")
_ELASTIC = "min_duration_s", "belongs to an elastic request"
_NEEDS = {
    "min_part_s": _ELASTIC,
    "max_part_s": _ELASTIC,
    "min_leg_s": ("handover_s", "belongs to a request with handovers"),
    "min_lag_s": ("after", "counts from another request's contact"),
    "max_lag_s": ("after", "counts from another request's contact"),
}
_EXCLUDES = (
    ("handover_s", "ascending descending min_stations", "a contact that is handed over has no one pass or station"),
    ("handover_s", "stations_at_once", "each leg is on one antenna"),
    ("handover_s", "spare_contacts", "spare contacts are not handed over; ask for them in a request of a lower tier"),
    ("spare_contacts", "ascending descending min_stations", "those count among the contacts asked alone"),
    ("stations_at_once", "min_stations", "each contact has several stations already"),
)
"""A field, those that it cannot go with, and why."""
_AT_MOST = (
    ("min_gap_s", "max_gap_s"),
    ("min_gap_s", "max_silence_s"),
    ("min_lag_s", "max_lag_s"),
    ("duration_s", "max_duration_s"),
    ("min_peak_elevation_deg", "max_peak_elevation_deg"),
    ("min_elevation_deg", "max_peak_elevation_deg"),
)
_NOT_WITH_ALL = ("every_s", "min_stations", "task_priorities", "handover_s", "spare_contacts", "stations_at_once")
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
    handover_s: int | None = None
    min_leg_s: int | None = None
    max_part_s: int | None = None
    spare_contacts: int = 0
    stations_at_once: int = 1
    after: str = ""
    min_lag_s: int = 0
    max_lag_s: int | None = None
    bundle: str = ""
    hours: str = ""
    max_duration_s: int | None = None
    min_elevation_deg: float | None = None
    max_peak_elevation_deg: float | None = None
    min_sun_elevation_deg: float | None = None
    possible: int = field(default=0, repr=False, compare=False)
    """What ``contacts="all"`` comes to. A `Problem` works it out."""
    earlier_end: int | None = field(default=None, repr=False, compare=False)
    """The end of its last locked contact that began before the horizon. A `Problem` works it out."""
    failed_end: int = field(default=0, repr=False, compare=False)
    """The end of its last failed contact. The greatest gap counts from no earlier. A `Problem` works it out."""

    def __post_init__(self) -> None:
        freeze(self, "antennas", "task_priorities", "bands")
        raise_faults(self._range_faults())
        raise_faults(self._relation_faults())

    @property
    def elastic(self) -> bool:
        return self.min_duration_s is not None

    @property
    def tracked(self) -> bool:
        """Whether its contacts are too many to list, so that solvers place them in spans, second by second."""
        return self.min_duration_s is not None or self.handover_s is not None

    @property
    def total_s(self) -> tuple[int, int]:
        """The least and the most that a tracked request gets in a period in which it is served."""
        return self.min_duration_s or self.duration_s, self.duration_s * self.tasks

    @property
    def contact_s(self) -> tuple[int, int]:
        """The least and the most that one contact, or one part, of a tracked request lasts."""
        return self.min_part_s or self.total_s[0], min(self.max_part_s or self.duration_s, self.duration_s)

    @property
    def leg_s(self) -> int:
        """The least that one row of its schedule lasts."""
        return self.contact_s[0] if self.handover_s is None else self.min_leg_s or 2 * self.handover_s

    @property
    def has_gap_rules(self) -> bool:
        return bool(self.min_gap_s) or self.max_gap_s is not None or self.max_silence_s is not None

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
        """Whether what a counted contact adds depends on when it falls, or on how many its period has."""
        return not self.elastic and bool(self.every_s or self.max_silence_s or self.spare_contacts)

    @property
    def sliding(self) -> bool:
        """Whether a contact lasts ``duration_s`` and not the whole window."""
        return self.placement == "sliding" if self.placement else self.orbit != "low" or bool(self.handover_s)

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
        for name in ("handover_s", "min_leg_s", "max_part_s", "max_duration_s"):
            yield from whole_number_faults(self, name, 1, MAX_HORIZON_S)
        for name in ("min_gap_s", "setup_s", "teardown_s", "min_lag_s"):
            yield from whole_number_faults(self, name, 0, MAX_HORIZON_S)
        yield from whole_number_faults(self, "spare_contacts", 0, MAX_TASKS)
        yield from whole_number_faults(self, "stations_at_once", 1, MAX_STATIONS_AT_ONCE)
        for name in ("max_gap_s", "max_lag_s", "earliest", "latest", "last_contact_end"):
            yield from whole_number_faults(self, name)
        if not -90 <= (self.min_peak_elevation_deg or 0) <= 90:
            yield Fault("must lie between -90 and 90", "min_peak_elevation_deg")
        yield from filter_faults(self)

    def _relation_faults(self) -> Iterator[Fault]:
        if self.earliest is not None and self.latest is not None and self.latest <= self.earliest:
            yield Fault("is not after earliest", "latest")
        for name, (needed, why) in _NEEDS.items():
            if self._gives(name) and not self._gives(needed):
                yield Fault(f"{why}; give {needed} too", name)
        for least, most in _AT_MOST:
            if self._gives(most) and self._gives(least) and getattr(self, least) > getattr(self, most):
                yield Fault(f"{getattr(self, least)} is above {most}, {getattr(self, most)}", least)
        yield from self._elastic_faults() if self.elastic else self._counted_faults()
        yield from self._handover_faults(self.handover_s) if self.handover_s else ()

    def _counted_faults(self) -> Iterator[Fault]:
        for name, others, why in _EXCLUDES:
            for other in filter(self._gives, others.split()) if self._gives(name) else ():
                yield Fault(f"cannot go with {other}: {why}", name)
        if self.directional and self.contacts:
            yield Fault("give either contacts, or ascending and descending", "contacts")
        if not (self.directional or self.contacts) and 0 in (self.ascending, self.descending, self.contacts):
            yield Fault("the request asks for no contact", "contacts")
        if self.contacts == ALL:
            yield from (
                Fault("needs a number of contacts, not all", name) for name in filter(self._gives, _NOT_WITH_ALL)
            )
            return
        if self.every_s and (self.tasks - 1) * (self.duration_s + self.min_gap_s) >= self.every_s:
            cause = f"{self.tasks} contacts of {self.duration_s} s, {self.min_gap_s} s apart, do not fit in it"
            yield Fault(cause, "every_s")
        if self.min_stations > self.tasks:
            yield Fault(f"{self.min_stations} is above the {self.tasks} contacts asked", "min_stations")
        if self.task_priorities and len(self.task_priorities) != self.tasks:
            yield Fault(f"lists {len(self.task_priorities)} values for {self.tasks} tasks", "task_priorities")

    def _elastic_faults(self) -> Iterator[Fault]:
        for name in _NOT_ELASTIC:
            if getattr(self, name) != _DEFAULTS[name]:
                yield Fault("does not apply to an elastic request (one with min_duration_s)", name)
        if self.max_duration_s:
            yield Fault("cuts a whole pass; an elastic request's longest part is max_part_s", "max_duration_s")
        if self.every_s and self.duration_s > self.every_s:
            yield Fault(f"{self.duration_s} s of duration_s do not fit in {self.every_s} s", "every_s")
        for name in ("min_duration_s", "min_part_s"):
            if (getattr(self, name) or 0) > self.duration_s:
                yield Fault(f"{getattr(self, name)} is above duration_s, {self.duration_s}", name)
        if self.min_part_s and self.duration_s // self.min_part_s > MAX_PARTS:
            yield Fault(f"allows more than {MAX_PARTS} parts; raise it", "min_part_s")
        if self.max_part_s and self.max_part_s < self.contact_s[0]:
            least = "min_part_s" if self.min_part_s else "min_duration_s, which without min_part_s is one part"
            yield Fault(f"{self.max_part_s} is below {least}: {self.contact_s[0]}", "max_part_s")

    def _handover_faults(self, handover_s: int) -> Iterator[Fault]:
        named = "min_leg_s" if self.min_leg_s else "handover_s"
        if self.placement == "whole":
            yield Fault("needs a sliding or an elastic request, not the placement whole", "handover_s")
        if self.leg_s <= handover_s:
            yield Fault(f"{self.leg_s} must be above handover_s, {handover_s}", "min_leg_s")
        elif self.leg_s > self.contact_s[1]:
            yield Fault(f"a leg of at least {self.leg_s} s does not fit in a contact of {self.contact_s[1]} s", named)
        elif self.total_s[1] // (self.leg_s - handover_s) > MAX_LEGS:
            yield Fault(f"allows more than {MAX_LEGS:,} legs; raise min_leg_s", named)

    def _gives(self, name: str) -> bool:
        """Whether a field says anything. No contacts in a direction, as none at all, is no statement."""
        return bool(getattr(self, name) not in (_DEFAULTS[name], *[0] * (name in _COUNTS)))


_DEFAULTS = {each.name: each.default for each in fields(Request)}


def unlinked(request: Request) -> Request:
    """The request as it would be in a problem of its own."""
    return (
        replace(request, after="", min_lag_s=0, max_lag_s=None, bundle="")
        if request.after or request.bundle
        else request
    )


def members_of(name: str, requests: Iterable[Request]) -> list[Request]:
    """The request of this name, or else those that a pattern of this name stands for, one for each satellite."""
    requests, prefix = list(requests), f"{name} "
    # A satellite that has several names may be spelt otherwise in the request's name.
    fleet = (r for r in requests if r.name.startswith(prefix) and not r.name[len(prefix) :].endswith(f" {r.satellite}"))
    return [each for each in requests if each.name == name] or list(fleet)
