"""A request, which is what one satellite asks for, and the faults by which one is refused."""

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Literal, NamedTuple

from ttcsched.model.ceilings import LEAST_DATA_GB, MAX_HORIZON_S, MAX_LEGS, MAX_PARTS, MAX_STATIONS_AT_ONCE, MAX_TASKS
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.fields import amount_faults, filter_faults, freeze, whole_number_faults

UNLIMITED_S = 2**31
"""This is longer than any horizon."""


class Derived(NamedTuple):
    """What a `Problem` works out about a request, from the scenario and the past."""

    possible: int = 0
    """The number of contacts that ``contacts="all"`` comes to."""
    earlier_end: int | None = None
    """The end of the request's last locked contact that began before the horizon."""
    failed_end: int = 0
    """The end of its last failed contact. The greatest gap counts from no earlier."""
    has_lapsed: bool = False
    """Whether its greatest gap ran out before anything could be planned."""
    pro_rata: tuple[tuple[int, int], ...] = ()
    """Each period that is cut short, with the lower amount that the request asks in it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """One satellite's demand for contacts. ``docs/files.md`` describes every field.

    A counted request asks for ``ascending`` and ``descending`` contacts, or for ``contacts`` of any
    direction; with none of them, for one contact. Giving ``min_duration_s`` makes a request elastic: it asks
    for between that and ``duration_s`` of tracking in total. With ``every_s``, it asks anew in each period.
    Without ``duration_s`` it is a data request, which asks to send what its recorder takes in.

    >>> Request(name="R1", satellite="SAT-1", ascending=2, descending=2, duration_s=360).tasks
    4
    """

    name: str
    satellite: str
    duration_s: int | None = None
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
    data_gb_per_day: float = 0
    storage_gb: float | None = None
    stored_gb: float = 0
    rate_mbps: float | None = None
    records_while_sending: bool = True
    shares: str | tuple[str, ...] = ""
    max_latency_s: int | None = None

    # Nobody can state this. Only the requests of a `Problem` have it, and a changed copy of one loses it.
    derived: Derived = field(default=Derived(), init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        freeze(self, "antennas", "task_priorities", "bands")
        if not isinstance(self.shares, str):  # A list of one is the same request as that name alone.
            hosts = tuple(dict.fromkeys(filter(None, self.shares)))
            object.__setattr__(self, "shares", hosts if len(hosts) > 1 else "".join(hosts))
        raise_faults(_range_faults(self))
        raise_faults(_relation_faults(self))

    def with_derived(self, derived: Derived) -> "Request":
        """Return the same request, with what a problem has worked out about it."""
        if derived == self.derived:
            return self
        request = copy.copy(self)
        object.__setattr__(request, "derived", derived)
        return request

    # Its kind.

    @property
    def is_data(self) -> bool:
        """Whether it asks to send data, and not for time."""
        return self.duration_s is None

    @property
    def elastic(self) -> bool:
        """Whether it is served in parts, at any whole seconds. A data request is."""
        return self.min_duration_s is not None or self.is_data

    @property
    def is_interval(self) -> bool:
        """Whether its contacts are too many to enumerate, so that solvers place them in spans, second by second."""
        return self.elastic or self.handover_s is not None

    @property
    def has_recorder(self) -> bool:
        """Whether what it gets is more than a sum over its own parts, because it has data or shares contacts."""
        return self.is_data or bool(self.shares)

    @property
    def has_gap_rules(self) -> bool:
        return bool(self.min_gap_s) or self.max_gap_s is not None or self.max_silence_s is not None

    @property
    def directional(self) -> bool:
        """Whether ascending and descending contacts are counted apart."""
        return bool(self.ascending or self.descending)

    @property
    def paced(self) -> bool:
        """Whether what a counted contact adds depends on when it falls, or on how many its period has."""
        return not self.elastic and bool(self.every_s or self.max_silence_s or self.spare_contacts)

    @property
    def sliding(self) -> bool:
        """Whether a contact lasts ``duration_s`` and not the whole window."""
        if self.placement:
            return self.placement == "sliding"
        return self.orbit != "low" or bool(self.handover_s)

    @property
    def hosts(self) -> tuple[str, ...]:
        """The requests whose contacts it shares."""
        if isinstance(self.shares, str):
            return (self.shares,) if self.shares else ()
        return self.shares

    # How much it asks.

    @property
    def quotas(self) -> tuple[int, int]:
        """The ascending and descending contacts that it asks in a period. Those of any direction count as the first."""
        if self.directional:
            return self.ascending or 0, self.descending or 0
        if self.contacts == "all":
            return self.derived.possible or 1, 0
        return self.contacts or 1, 0

    @property
    def tasks(self) -> int:
        """The number of contacts that a counted request asks for in a period."""
        return sum(self.quotas)

    @property
    def amount(self) -> int:
        """What it asks in a whole period: contacts, or seconds if it is elastic."""
        return self.length_s if self.elastic else self.tasks

    @property
    def length_s(self) -> int:
        """Its ``duration_s``. A data request states none, and may take any time that its data needs."""
        return UNLIMITED_S if self.duration_s is None else self.duration_s

    @property
    def part_s(self) -> int | None:
        """The least that a part lasts, if it may have several."""
        return self.min_part_s or (1 if self.is_data else None)

    @property
    def total_s(self) -> tuple[int, int]:
        """The least and the most that an interval request gets of its own in a period in which it has any."""
        least_s = self.min_duration_s or self.length_s
        if self.has_recorder and self.part_s:  # What it shares can make up the rest.
            least_s = self.part_s
        return least_s, self.length_s * self.tasks

    @property
    def contact_s(self) -> tuple[int, int]:
        """The least and the most that one contact, or one part, of an interval request lasts."""
        least_total_s, _ = self.total_s
        most_s = min(self.max_part_s or UNLIMITED_S, self.length_s)
        return self.min_part_s or least_total_s, most_s

    @property
    def leg_s(self) -> int:
        """The least that one row of its schedule lasts."""
        if self.handover_s is None:
            return self.contact_s[0]
        return self.min_leg_s or 2 * self.handover_s

    # Its last contact before this plan.

    @property
    def last_heard(self) -> int | None:
        """The end of its last contact before this plan, from which its silence counts."""
        if self.derived.earlier_end is None:
            return self.last_contact_end
        return max(self.derived.earlier_end, self.last_contact_end or 0)

    @property
    def last_end(self) -> int | None:
        """The time from which the gap to its first contact counts. After a lapse, its chain begins anew."""
        return None if self.derived.has_lapsed else self.last_heard


STATED = {each.name: each.default for each in fields(Request) if each.init}
"""The fields that a user can state, each with its default."""


def unlinked(request: Request) -> Request:
    """Return the request as it would be in a problem of its own."""
    if not (request.after or request.bundle or request.shares):
        return request
    return replace(request, after="", min_lag_s=0, max_lag_s=None, bundle="", shares="")


def members_of(name: str, requests: Iterable[Request]) -> list[Request]:
    """Return the request of this name, or else those that a pattern of this name stands for, one for each satellite."""
    requests = list(requests)
    named = [each for each in requests if each.name == name]
    return named or [each for each in requests if _is_match_of(name, each)]


def _is_match_of(pattern_name: str, request: Request) -> bool:
    """Return whether the request's name is the pattern's, followed by nothing but a satellite's.

    A satellite that has several names may be spelt otherwise there than in the request's own field.
    """
    prefix = f"{pattern_name} "
    return request.name.startswith(prefix) and not request.name.removeprefix(prefix).endswith(f" {request.satellite}")


# What can be wrong with one field.

_COUNTS = ("ascending", "descending", "contacts", "min_stations")
_POSITIVE_DURATIONS = (
    "step_s",
    "min_duration_s",
    "min_part_s",
    "every_s",
    "max_silence_s",
    "handover_s",
    "min_leg_s",
    "max_part_s",
    "max_duration_s",
    "max_latency_s",
)


def _range_faults(request: Request) -> Iterator[Fault]:
    for name in ("name", "satellite"):
        if not getattr(request, name):
            yield Fault("is empty", name)
    if request.orbit not in ("low", "medium", "high"):
        yield Fault(f"{request.orbit!r} is not low, medium or high", "orbit")
    if request.placement not in (None, "whole", "sliding"):
        yield Fault(f"{request.placement!r} is not whole or sliding", "placement")
    if not (math.isfinite(request.priority) and 0 < request.priority <= 1e12):
        yield Fault(f"must be above 0 and at most 1e12, not {request.priority}", "priority")
    for name in _COUNTS:
        if name != "contacts" or request.contacts != "all":
            yield from whole_number_faults(request, name, 0, MAX_TASKS)
    yield from whole_number_faults(request, "tier", -(2**31), 2**31)
    yield from whole_number_faults(request, "duration_s", 1, MAX_HORIZON_S)
    yield from amount_faults(request, "data_gb_per_day", "storage_gb", "stored_gb", least=LEAST_DATA_GB)
    yield from amount_faults(request, "rate_mbps", least=LEAST_DATA_GB, is_positive=True)
    for name in _POSITIVE_DURATIONS:
        yield from whole_number_faults(request, name, 1, MAX_HORIZON_S)
    for name in ("min_gap_s", "setup_s", "teardown_s", "min_lag_s"):
        yield from whole_number_faults(request, name, 0, MAX_HORIZON_S)
    yield from whole_number_faults(request, "spare_contacts", 0, MAX_TASKS)
    yield from whole_number_faults(request, "stations_at_once", 1, MAX_STATIONS_AT_ONCE)
    for name in ("max_gap_s", "max_lag_s", "earliest", "latest", "last_contact_end"):
        yield from whole_number_faults(request, name)
    if not -90 <= (request.min_peak_elevation_deg or 0) <= 90:
        yield Fault("must lie between -90 and 90", "min_peak_elevation_deg")
    yield from filter_faults(request)


# Fields that cannot go together.

_NEEDS = {
    "min_part_s": ("min_duration_s", "belongs to an elastic request"),
    "max_part_s": ("min_duration_s", "belongs to an elastic request"),
    "min_leg_s": ("handover_s", "belongs to a request with handovers"),
    "min_lag_s": ("after", "counts from another request's contact"),
    "max_lag_s": ("after", "counts from another request's contact"),
}
"""For each field, the one without which it means nothing, and why."""
_AT_MOST = (
    ("min_gap_s", "max_gap_s"),
    ("min_gap_s", "max_silence_s"),
    ("min_lag_s", "max_lag_s"),
    ("duration_s", "max_duration_s"),
    ("min_peak_elevation_deg", "max_peak_elevation_deg"),
    ("min_elevation_deg", "max_peak_elevation_deg"),
)
"""The first of each pair may not be above the second."""
_OF_PASSES = ("ascending", "descending", "min_stations")
_EXCLUDES = (
    ("handover_s", _OF_PASSES, "a contact that is handed over has no one pass or station"),
    ("handover_s", ("stations_at_once",), "each leg is on one antenna"),
    (
        "handover_s",
        ("spare_contacts",),
        "spare contacts are not handed over; ask for them in a request of a lower tier",
    ),
    ("spare_contacts", _OF_PASSES, "those count among the contacts asked alone"),
    ("stations_at_once", ("min_stations",), "each contact has several stations already"),
)
"""Each entry has a field of a counted request, those that it cannot go with, and why."""
_NOT_ELASTIC = (*_COUNTS, "placement", "task_priorities", "spare_contacts", "stations_at_once")
_NOT_WITH_ALL = ("every_s", "min_stations", "task_priorities", "handover_s", "spare_contacts", "stations_at_once")
_ONLY_OF_DATA = ("data_gb_per_day", "storage_gb", "stored_gb", "rate_mbps", "records_while_sending", "max_latency_s")
_NOT_OF_DATA = {
    "min_duration_s": "it takes as much time as its data needs",
    "every_s": "its data arrives by data_gb_per_day or by its recordings",
    "handover_s": "each of its parts is on one antenna",
    "bundle": "it can never be served in full while data arrives",
}
_NOT_WITH_SHARES = (
    "handover_s",
    "bundle",
    "max_silence_s",
    "hours",
    "min_elevation_deg",
    "min_peak_elevation_deg",
    "max_peak_elevation_deg",
    "min_sun_elevation_deg",
)


def _states(request: Request, name: str) -> bool:
    """Return whether a field says anything. A count of 0 says no more than an empty one."""
    value = getattr(request, name)
    if name in _COUNTS and value == 0:
        return False
    return bool(value != STATED[name])


def _stated_among(request: Request, names: Iterable[str]) -> list[str]:
    return [name for name in names if _states(request, name)]


def _relation_faults(request: Request) -> Iterator[Fault]:
    if request.earliest is not None and request.latest is not None and request.latest <= request.earliest:
        yield Fault("is not after earliest", "latest")
    for name in _stated_among(request, _NEEDS):
        needed, why = _NEEDS[name]
        has_it = request.elastic if needed == "min_duration_s" else _states(request, needed)
        if not has_it:
            yield Fault(f"{why}; give {needed} too", name)
    yield from _data_faults(request)
    yield from _sharing_faults(request)
    for lower, upper in _AT_MOST:
        if _states(request, lower) and _states(request, upper):
            least = getattr(request, lower)
            most = getattr(request, upper)
            if least > most:
                yield Fault(f"{least} is above {upper}, {most}", lower)
    if request.elastic:
        yield from _elastic_faults(request)
    else:
        yield from _counted_faults(request)
    if request.handover_s and not request.is_data:
        yield from _handover_faults(request, request.handover_s)


def _data_faults(request: Request) -> Iterator[Fault]:
    if request.is_data:
        for name in _stated_among(request, _NOT_OF_DATA):
            yield Fault(f"needs a duration_s, and cannot go with data: {_NOT_OF_DATA[name]}", name)
    else:
        for name in _stated_among(request, _ONLY_OF_DATA):
            yield Fault("belongs to a data request, which has no duration_s", name)
    if request.storage_gb is not None and request.stored_gb > request.storage_gb:
        yield Fault(f"{request.stored_gb} is above storage_gb, {request.storage_gb}", "stored_gb")


def _sharing_faults(request: Request) -> Iterator[Fault]:
    if not request.shares:
        return
    if not request.elastic:
        yield Fault("needs a data request or an elastic one", "shares")
    hosts = " and ".join(request.hosts)
    for name in _stated_among(request, _NOT_WITH_SHARES):
        yield Fault(f"cannot go with {name}, which the shared contacts need not keep; give that to {hosts}", "shares")


def _counted_faults(request: Request) -> Iterator[Fault]:
    for name, others, why in _EXCLUDES:
        if _states(request, name):
            for other in _stated_among(request, others):
                yield Fault(f"cannot go with {other}: {why}", name)
    if request.directional and request.contacts:
        yield Fault("give either contacts, or ascending and descending", "contacts")
    counts = request.ascending, request.descending, request.contacts
    if 0 in counts and not any(counts):
        yield Fault("the request asks for no contact", "contacts")
    if request.contacts == "all":
        for name in _stated_among(request, _NOT_WITH_ALL):
            yield Fault("needs a number of contacts, not all", name)
        return
    tasks = request.tasks
    if request.every_s and (tasks - 1) * (request.length_s + request.min_gap_s) >= request.every_s:
        cause = f"{tasks} contacts of {request.duration_s} s, {request.min_gap_s} s apart, do not fit in it"
        yield Fault(cause, "every_s")
    if request.min_stations > tasks:
        yield Fault(f"{request.min_stations} is above the {tasks} contacts asked", "min_stations")
    if request.task_priorities and len(request.task_priorities) != tasks:
        yield Fault(f"lists {len(request.task_priorities)} values for {tasks} tasks", "task_priorities")


def _elastic_faults(request: Request) -> Iterator[Fault]:
    kind = "an elastic request (one with min_duration_s)"
    if request.is_data:
        kind = "a data request (one without duration_s)"
    for name in _NOT_ELASTIC:
        if getattr(request, name) != STATED[name]:
            yield Fault(f"does not apply to {kind}", name)
    if request.max_duration_s:
        yield Fault("cuts a whole pass; an elastic request's longest part is max_part_s", "max_duration_s")
    if request.duration_s is not None:
        yield from _total_faults(request, request.duration_s)
    shortest_s, _ = request.contact_s
    if request.max_part_s and request.max_part_s < shortest_s:
        least = "min_part_s" if request.min_part_s else "min_duration_s, which without min_part_s is one part"
        yield Fault(f"{request.max_part_s} is below {least}: {shortest_s}", "max_part_s")


def _total_faults(request: Request, total_s: int) -> Iterator[Fault]:
    if request.every_s and total_s > request.every_s:
        yield Fault(f"{total_s} s of duration_s do not fit in {request.every_s} s", "every_s")
    for name in ("min_duration_s", "min_part_s"):
        if (getattr(request, name) or 0) > total_s:
            yield Fault(f"{getattr(request, name)} is above duration_s, {total_s}", name)
    if request.min_part_s and total_s // request.min_part_s > MAX_PARTS:
        yield Fault(f"allows more than {MAX_PARTS} parts; raise it", "min_part_s")


def _handover_faults(request: Request, handover_s: int) -> Iterator[Fault]:
    at_fault = "min_leg_s" if request.min_leg_s else "handover_s"
    _, longest_s = request.contact_s
    _, total_s = request.total_s
    if request.placement == "whole":
        yield Fault("needs a sliding or an elastic request, not the placement whole", "handover_s")
    if request.leg_s <= handover_s:
        yield Fault(f"{request.leg_s} must be above handover_s, {handover_s}", "min_leg_s")
    elif request.leg_s > longest_s:
        yield Fault(f"a leg of at least {request.leg_s} s does not fit in a contact of {longest_s} s", at_fault)
    elif total_s // (request.leg_s - handover_s) > MAX_LEGS:
        yield Fault(f"allows more than {MAX_LEGS:,} legs; raise min_leg_s", at_fault)
