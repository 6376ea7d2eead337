"""A scenario's records: stations, antennas, providers, outages, bookings, recordings, readings and limits."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from numbers import Integral
from typing import Literal, get_args

from ttcsched.model.ceilings import LEAST_DATA_GB, MAX_HORIZON_S
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.fields import (
    amount_faults,
    filter_faults,
    freeze,
    span_faults,
    whole_number_faults,
    zone_faults,
)
from ttcsched.model.money import LEAST_PRICE
from ttcsched.model.times import span_text

Status = Literal["confirmed", "requested", "refused", "cancelled", "failed"]
"""What a provider or a planner has said of a booking or of a planned contact."""
KEPT: tuple[Status, ...] = ("confirmed", "requested")
"""Every plan has a booking with one of these, exactly as it is given."""
CLOSING: tuple[Status, ...] = ("refused", "failed")
"""No plan may use the pass of a booking with one of these."""

_TIME = re.compile(r"(\d{1,12}(?:\.\d{1,9})?) ?(s|min|h|d)")
_SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
_LONGEST_S = 2**36


@dataclass(frozen=True, slots=True, kw_only=True)
class Station:
    """A site with antennas. Its position matters only when windows come from orbits.

    ``horizon_mask`` lists (azimuth, elevation) points in degrees, joined by straight lines. A relay station
    has no position: ``relay`` names the satellite that carries it. Its ``hours``, and those of its antennas, are in its
    ``time_zone``, which is by default the scenario's.
    """

    name: str
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float = 0.0
    min_elevation_deg: float = 0.0
    horizon_mask: tuple[tuple[float, float], ...] = ()
    relay: str = ""
    bands: tuple[str, ...] = ()
    cost_per_minute: float | None = None
    cost_per_contact: float | None = None
    provider: str = ""
    hours: str = ""
    max_peak_elevation_deg: float | None = None
    min_sun_elevation_deg: float | None = None
    rate_mbps: float | None = None
    committed_minutes: float = 0
    time_zone: str = ""

    def __post_init__(self) -> None:
        freeze(self, "horizon_mask", "bands")
        raise_faults([*self._faults(), *_site_faults(self), *filter_faults(self), *zone_faults(self)])

    def _faults(self) -> Iterator[Fault]:
        ranges = {
            "latitude_deg": (-90, 90),
            "longitude_deg": (-180, 360),
            "altitude_m": (-500, 100_000),
        }
        for name, (least, most) in ranges.items():
            if not least <= (getattr(self, name) or 0) <= most:
                yield Fault(f"must lie between {least} and {most}, not {getattr(self, name)}", name)
        if not all(0 <= azimuth <= 360 and -10 <= height <= 90 for azimuth, height in self.horizon_mask):
            yield Fault("azimuths must lie between 0 and 360, elevations between -10 and 90", "horizon_mask")


@dataclass(frozen=True, slots=True, kw_only=True)
class Antenna:
    """An antenna of a station, which serves one contact at a time.

    Where it states no ``bands``, tariff or rate, it has its station's. Its ``min_elevation_deg`` replaces its
    station's. Its other filters hold together with its station's.
    """

    name: str
    station: str
    turnaround_s: int = 0
    bands: tuple[str, ...] = ()
    cost_per_minute: float | None = None
    cost_per_contact: float | None = None
    hours: str = ""
    min_elevation_deg: float | None = None
    max_peak_elevation_deg: float | None = None
    min_sun_elevation_deg: float | None = None
    rate_mbps: float | None = None
    cost_to_use: float = 0
    committed_minutes: float = 0

    def __post_init__(self) -> None:
        freeze(self, "bands")
        faults = [
            *whole_number_faults(self, "turnaround_s", 0, MAX_HORIZON_S),
            *amount_faults(self, "cost_to_use", least=LEAST_PRICE),
            *_site_faults(self),
            *filter_faults(self),
        ]
        raise_faults(faults)


@dataclass(frozen=True, slots=True, kw_only=True)
class Provider:
    """The terms of a company, for all the stations that name it as their ``provider``.

    Its ``committed_minutes`` are billed in each billing period, even if they are not used. A contact is billed for at
    least ``min_billed_s``. With ``bills_failed``, a contact that failed is billed too.
    """

    name: str
    committed_minutes: float = 0
    min_billed_s: int = 0
    bills_failed: bool = False

    def __post_init__(self) -> None:
        least = whole_number_faults(self, "min_billed_s", 0, MAX_HORIZON_S)
        raise_faults([*amount_faults(self, "committed_minutes"), *least])


@dataclass(frozen=True, slots=True, kw_only=True)
class Outage:
    """A span in which an antenna, or every antenna of a station, cannot be held.

    With a ``satellite``, only that one can have no contact: on those antennas, or without an ``antenna`` on any.
    """

    antenna: str = ""
    start: int
    end: int
    satellite: str = ""

    def __post_init__(self) -> None:
        raise_faults(span_faults(self))
        if not (self.antenna or self.satellite):
            raise_faults([Fault("is missing; name an antenna, a station or a satellite", "antenna")])

    def __str__(self) -> str:
        subject = " at ".join(name for name in (self.satellite, self.antenna) if name)
        return f"the outage of {subject} {span_text(self)}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Booking:
    """A contact that was asked of a provider, on an ``antenna`` or on any one of a station.

    While its ``status`` is ``confirmed`` or ``requested``, every plan has it exactly as it is given. It counts for the
    ``request`` named, or else for one of its satellite's that it suits, or for none. One that is ``cancelled`` is not
    kept. One that is ``refused`` or ``failed`` also closes its pass to its satellite.
    """

    satellite: str
    antenna: str
    start: int
    end: int
    request: str = ""
    status: Status = "confirmed"

    def __post_init__(self) -> None:
        raise_faults(span_faults(self))
        if self.status not in get_args(Status):
            raise_faults([Fault(f"{self.status!r} is not one of {', '.join(get_args(Status))}", "status")])
        raise_faults(Fault("is empty", name) for name in ("satellite", "antenna") if not getattr(self, name))

    def __str__(self) -> str:
        return f"{self.satellite} on {self.antenna} {span_text(self)}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Recording:
    """Data that arrives in a request's recorder, evenly from ``start`` to ``end``."""

    request: str
    start: int
    end: int
    data_gb: float

    def __post_init__(self) -> None:
        raise_faults([*span_faults(self), *amount_faults(self, "data_gb", least=LEAST_DATA_GB)])


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """A measured level of a request's recorder. In a roll and in an account, it replaces the computed one."""

    request: str
    time: int
    stored_gb: float

    def __post_init__(self) -> None:
        raise_faults([*whole_number_faults(self, "time"), *amount_faults(self, "stored_gb", least=LEAST_DATA_GB)])


def _site_faults(site: Station | Antenna) -> Iterator[Fault]:
    yield from amount_faults(site, "cost_per_minute", "cost_per_contact", least=LEAST_PRICE)
    yield from amount_faults(site, "committed_minutes")
    yield from amount_faults(site, "rate_mbps", least=LEAST_DATA_GB, is_positive=True)


@dataclass(frozen=True, slots=True, kw_only=True)
class Limit:
    """One row of a limit. It selects the contacts that match all that it states, and that overlap its span.

    Rows with one ``name`` form one limit, and ``at_most`` so many of the contacts that they select may be planned. A
    time such as ``"3 h"``, in s, min, h or d, counts the time within the spans instead. One row of a limit may state
    that for all. The span is by default the horizon.

    >>> Limit(name="duty", at_most="8 h", antenna="Hill-1").amount
    28800
    """

    name: str
    at_most: int | str | None = None
    request: str = ""
    satellite: str = ""
    station: str = ""
    antenna: str = ""
    start: int | None = None
    end: int | None = None

    def __post_init__(self) -> None:
        stated: object = self.at_most
        if isinstance(stated, timedelta):
            object.__setattr__(self, "at_most", f"{stated.total_seconds():.0f} s")
        elif isinstance(stated, Integral):
            object.__setattr__(self, "at_most", int(stated))
        raise_faults(self._faults())

    @property
    def is_time(self) -> bool:
        return isinstance(self.at_most, str)

    @property
    def amount(self) -> int:
        """What ``at_most`` comes to, in contacts or in whole seconds."""
        time = _TIME.fullmatch(str(self.at_most))
        if time:
            return int(Fraction(time[1]) * _SECONDS_IN[time[2]])
        return int(self.at_most or 0)

    def _faults(self) -> Iterator[Fault]:
        for field in ("name", "request", "satellite", "station", "antenna"):
            if not isinstance(getattr(self, field), str):
                yield Fault(f"must be a name, not {getattr(self, field)!r}", field)
        if not self.name:
            yield Fault("is empty", "name")
        if not self.is_time:
            yield from whole_number_faults(self, "at_most")
        elif not _TIME.fullmatch(str(self.at_most)) or self.amount > _LONGEST_S:
            yield Fault(f"must be a number of contacts, or a time such as '3 h', not {self.at_most!r}", "at_most")
        faults = [*whole_number_faults(self, "start"), *whole_number_faults(self, "end")]
        yield from faults
        if not faults and self.end is not None and self.end <= (self.start or 0):
            yield Fault("is not after start", "end")
