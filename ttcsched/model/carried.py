"""What a rolled horizon takes over from the time before it. A roll derives all of it from the history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

BillingLength = int | Literal["month"]
"""Seconds, or a calendar month."""


class Charge(NamedTuple):
    """What was flown on one antenna in the billing period of this ``time``, beyond what the plan itself bills."""

    time: int
    antenna: str
    station: str = ""
    provider: str = ""
    billed_s: int = 0
    cost: Fraction = Fraction(0)
    fee: Fraction = Fraction(0)
    """The antenna's fee for the whole period, which is now due whatever else the plan does."""


class Had(NamedTuple):
    """What a request without a period has had before the horizon."""

    contacts: int = 0
    ascending: int = 0
    descending: int = 0
    """Of the ``contacts``, those whose direction is known."""
    seconds: int = 0


class Retired(NamedTuple):
    """An antenna that the scenario no longer has, although the plan has past contacts on it until this time."""

    station: str
    until: int


@dataclass(frozen=True, kw_only=True)
class Carried:
    """What the history tells a scenario.

    All mappings are by the name of a request, except for those of the ``retired`` antennas and of the limits.
    """

    billing_period: BillingLength | None = None
    """The billing period, for a scenario that states none."""
    previous_end: int | None = None
    """Where the horizon ended before this roll."""
    stored_gb: Mapping[str, float] = field(default_factory=dict)
    """What each recorder holds at the horizon's start."""
    restated_gb: Mapping[str, float] = field(default_factory=dict)
    """What a recorder holds at ``restated_at``, where today's scenario would not lead to that, as after a reading."""
    restated_at: int = 0
    arrivals: Mapping[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    """When the data that a recorder takes over was recorded, as times with the gigabytes that had arrived by then."""
    had: Mapping[str, Had] = field(default_factory=dict)
    logged: Mapping[str, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    """The start and the amount of each contact that counts in a period although only the log has it."""
    last_heard: Mapping[str, int] = field(default_factory=dict)
    """The end of a request's last contact, if only the log has that."""
    retired: Mapping[str, Retired] = field(default_factory=dict)
    charges: tuple[Charge, ...] = ()
    limits_used: Mapping[str, int] = field(default_factory=dict)
    """What contacts that the plan does not have use of each limit."""
