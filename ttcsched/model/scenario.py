"""The scenario: the horizon, the network and what it can see."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

from ttcsched.model.billing_periods import BillingPeriod, billing_spans
from ttcsched.model.carried import BillingLength, Carried
from ttcsched.model.ceilings import MAX_BILLING_PERIODS, MAX_HORIZON_S
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.fields import amount_faults, span_faults, zone_faults
from ttcsched.model.money import exact_price
from ttcsched.model.records import KEPT, Antenna, Booking, Limit, Outage, Provider, Reading, Recording, Station
from ttcsched.model.request import Request
from ttcsched.model.windows import Window, Windows

CutPeriods = Literal["pro rata", "in full"]


class Tariff(NamedTuple):
    per_second: Fraction
    per_contact: Fraction


class Commitment(NamedTuple):
    """Seconds at a site or a provider that are billed even if unused, then at the lowest of its antennas' tariffs."""

    site: str
    antennas: list[int]
    seconds: int
    """So many are billed in each billing period."""
    per_second: Fraction


@dataclass(frozen=True, eq=False, init=False)
class Scenario:
    """The horizon, the stations and antennas, their windows, their outages and the bookings."""

    name: str
    start: int
    end: int
    stations: tuple[Station, ...]
    antennas: tuple[Antenna, ...]
    windows: Windows
    outages: tuple[Outage, ...]
    time_zone: str
    """The zone of working hours and of daily periods. Reports show times in it."""
    schedule_columns: Mapping[str, str]
    """The user's own headers in tables of schedules, and the column that each one means."""
    schedule_statuses: Mapping[str, str]
    """The user's own words for a status, and what each one means."""
    bookings: tuple[Booking, ...]
    above: Mapping[float, Windows]
    """For each ``min_elevation_deg`` of a request or an antenna, the passes above it. They come from the orbits."""
    recordings: tuple[Recording, ...]
    budget: float | None
    """The most that the bill may be in each billing period."""
    billing_period: BillingLength | None
    """Seconds from the start, or ``"month"`` for calendar months. By default the horizon is one billing period."""
    providers: tuple[Provider, ...]
    readings: tuple[Reading, ...]
    limits: tuple[Limit, ...]
    time_zero: int | None
    """If its tables, and those of its schedules, give times in seconds, the time from which they count."""
    carried: Carried
    """What a rolled horizon takes over from the time before it."""
    rolled_from: int | None
    """The start that the scenario's file states, if the horizon has been moved on from there."""
    cut_periods: CutPeriods
    """What a period asks if the horizon or a request's ``latest`` cuts it short."""

    def __init__(
        self,
        *,
        name: str = "scenario",
        start: int,
        end: int,
        stations: Iterable[Station],
        antennas: Iterable[Antenna],
        windows: Windows | Iterable[Window],
        outages: Iterable[Outage] = (),
        time_zone: str = "UTC",
        schedule_columns: Mapping[str, str] | None = None,
        schedule_statuses: Mapping[str, str] | None = None,
        bookings: Iterable[Booking] = (),
        above: Mapping[float, Windows] | None = None,
        recordings: Iterable[Recording] = (),
        budget: float | None = None,
        billing_period: BillingLength | None = None,
        providers: Iterable[Provider] = (),
        readings: Iterable[Reading] = (),
        limits: Iterable[Limit] = (),
        time_zero: int | None = None,
        carried: Carried | None = None,
        rolled_from: int | None = None,
        cut_periods: CutPeriods = "pro rata",
    ) -> None:
        vars(self).update(
            name=name,
            start=start,
            end=end,
            stations=tuple(stations),
            antennas=tuple(antennas),
            windows=windows if isinstance(windows, Windows) else Windows.of(windows),
            outages=tuple(outages),
            time_zone=time_zone,
            schedule_columns=dict(schedule_columns or {}),
            schedule_statuses=dict(schedule_statuses or {}),
            bookings=tuple(bookings),
            above=dict(above or {}),
            recordings=tuple(recordings),
            budget=budget,
            billing_period=billing_period,
            providers=tuple(providers),
            readings=tuple(readings),
            limits=tuple(limits),
            time_zero=time_zero,
            carried=carried or Carried(),
            rolled_from=rolled_from,
            cut_periods=cut_periods,
        )
        raise_faults([*horizon_faults(self), *amount_faults(self, "budget"), *zone_faults(self)])
        raise_faults(_billing_faults(self))
        if cut_periods not in get_args(CutPeriods):
            raise_faults([Fault(f"{cut_periods!r} is not 'pro rata' or 'in full'", "cut_periods")])

    @cached_property
    def antenna_index(self) -> dict[str, int]:
        return {antenna.name: index for index, antenna in enumerate(self.antennas)}

    @cached_property
    def tariffs(self) -> list[Tariff]:
        """What a second and a contact cost on each antenna."""

        def price(antenna: Antenna, name: str) -> Fraction:
            stated = getattr(antenna, name)
            if stated is None:
                stated = getattr(self.station_of[antenna.name], name)
            return exact_price(stated or 0)

        return [Tariff(price(each, "cost_per_minute") / 60, price(each, "cost_per_contact")) for each in self.antennas]

    @cached_property
    def provider_of(self) -> list[Provider]:
        """Each antenna's provider. One that the scenario does not list has no terms."""
        listed = {each.name.casefold(): each for each in self.providers}
        names = (self.station_of[antenna.name].provider for antenna in self.antennas)
        return [listed.get(name.casefold()) or Provider(name=name) for name in names]

    @cached_property
    def commitments(self) -> list[Commitment]:
        sites: list[Station | Antenna | Provider] = [*self.stations, *self.antennas, *self.providers]
        found = []
        for site in (each for each in sites if each.committed_minutes):
            if isinstance(site, Provider):
                own = {at for at, provider in enumerate(self.provider_of) if provider == site}
            else:
                own = self.antennas_at(site.name)
            antennas = sorted(at for at in own if self.antennas[at].name not in self.carried.retired)
            if antennas:
                per_second = min(self.tariffs[at].per_second for at in antennas)
                found.append(Commitment(site.name, antennas, round(60 * site.committed_minutes), per_second))
        return found

    @cached_property
    def billing_periods(self) -> list[BillingPeriod]:
        """The billing periods that meet the horizon."""
        spans = [(self.start, self.end)]
        if self.billing_period is not None:
            origin = self.start if self.rolled_from is None else self.rolled_from
            spans = billing_spans(origin, self.billing_period, self.start, self.end, self.time_zone)
        return [self._billing_period(*span) for span in spans]

    def _billing_period(self, start: int, end: int) -> BillingPeriod:
        share = Fraction(min(end, self.end) - start, end - start)
        charges = [each for each in self.carried.charges if start <= each.time < end]
        charged = sum((each.cost + share * each.fee for each in charges), Fraction(0))
        committed_s = []
        for commitment in self.commitments:
            own = (each for each in charges if commitment.site in (each.antenna, each.station, each.provider))
            committed_s.append(max(math.ceil(share * commitment.seconds) - sum(each.billed_s for each in own), 0))
        used = {each.antenna for each in charges}
        whole_fees = (exact_price(0 if each.name in used else each.cost_to_use) for each in self.antennas)
        fees = [min(fee, Fraction(math.ceil(100 * share * fee), 100)) for fee in whole_fees]
        return BillingPeriod(start, end, share, charged, committed_s, fees)

    def billing_period_at(self, time: int) -> int:
        """Return the position of the billing period that a time is in, or else of the nearest."""
        return max(bisect_right(self.billing_periods, time, key=lambda each: each.start) - 1, 0)

    @cached_property
    def fees(self) -> list[Fraction]:
        """What it costs at the least to use each antenna at all. With one billing period, that is its fee."""
        return [min(own) for own in zip(*(each.fees for each in self.billing_periods), strict=True)]

    @cached_property
    def committed_s(self) -> list[int]:
        """The seconds of each commitment that are left for the plan, in all billing periods together."""
        return [sum(own) for own in zip(*(each.committed_s for each in self.billing_periods), strict=True)]

    @cached_property
    def has_costs(self) -> bool:
        return any(map(any, self.tariffs)) or any(each.cost_to_use for each in self.antennas)

    @cached_property
    def has_money_rules(self) -> bool:
        """Whether contacts can compete for money, or the bill is more than a sum of tariffs."""
        has_fees = any(each.cost_to_use for each in self.antennas)
        has_terms = any(each.min_billed_s for each in self.providers)
        return self.budget is not None or has_fees or has_terms or bool(self.commitments)

    @cached_property
    def has_surcharges(self) -> bool:
        """Whether the bill can be more than that of one long billing period, with every contact billed as it is."""
        has_periods = self.has_money_rules and len(self.billing_periods) > 1
        return has_periods or any(each.min_billed_s for each in self.providers)

    @cached_property
    def kept_bookings(self) -> tuple[Booking, ...]:
        """The bookings that every plan has."""
        return tuple(each for each in self.bookings if each.status in KEPT)

    @cached_property
    def recordings_of(self) -> dict[str, list[Recording]]:
        found: dict[str, list[Recording]] = {}
        for recording in self.recordings:
            found.setdefault(recording.request, []).append(recording)
        return found

    @cached_property
    def station_of(self) -> dict[str, Station]:
        """Each antenna's station, by the antenna's name."""
        stations = {station.name: station for station in self.stations}
        return {each.name: stations.get(each.station) or Station(name=each.station) for each in self.antennas}

    @cached_property
    def outages_by_antenna(self) -> list[list[tuple[int, int]]]:
        """The start and end of each antenna's outages that hold for every satellite."""
        found: list[list[tuple[int, int]]] = [[] for _ in self.antennas]
        for outage in (outage for outage in self.outages if not outage.satellite):
            for antenna in self.antennas_at(outage.antenna):
                found[antenna].append((outage.start, outage.end))
        return found

    def has_antenna(self, name: str, time: int) -> bool:
        retired = self.carried.retired.get(name)
        return name in self.antenna_index and (retired is None or time < retired.until)

    def antennas_at(self, site: str) -> set[int]:
        """Return the positions of the antennas of a station, an antenna or an array. No site stands for all."""
        if not site:
            return set(range(len(self.antennas)))
        return {antenna for offer in self.resolve(site) or [] for antenna in offer}

    def bands_of(self, antenna: int) -> frozenset[str]:
        """Return an antenna's bands in lower case. One that has none takes any."""
        own = self.antennas[antenna]
        return frozenset(band.casefold() for band in own.bands or self.station_of[own.name].bands)

    def has_band(self, antenna: int, bands: Collection[str]) -> bool:
        """Return whether an antenna takes one of these bands. Asking for none is asking for any."""
        own = self.bands_of(antenna)
        return not (bands and own) or any(band.casefold() in own for band in bands)

    def suits(self, request: Request, antenna: int) -> bool:
        """Return whether an antenna is one that the request allows, and has one of its bands."""
        is_allowed = not request.antennas or any(antenna in self.antennas_at(site) for site in request.antennas)
        return is_allowed and self.has_band(antenna, request.bands)

    def rate_mbps(self, antenna: int) -> float | None:
        """Return an antenna's own rate, or else its station's."""
        own = self.antennas[antenna]
        return own.rate_mbps or self.station_of[own.name].rate_mbps

    def lowest_mask_deg(self, station: Station) -> float:
        """Return the elevation above which a station's passes are predicted: its own, or an antenna's lower one."""
        masks_deg = (self.antennas[index].min_elevation_deg for (index,) in self._named.get(station.name, ()))
        return min([station.min_elevation_deg, *(each for each in masks_deg if each is not None)])

    @cached_property
    def _named(self) -> dict[str, list[tuple[int, ...]]]:
        named: dict[str, list[tuple[int, ...]]] = {station.name: [] for station in self.stations}
        for index, antenna in enumerate(self.antennas):
            named.setdefault(antenna.station, []).append((index,))
        return named | {name: [(index,)] for name, index in self.antenna_index.items()}

    def resolve(self, site: str) -> list[tuple[int, ...]] | None:
        """Return each set of antennas that a station, an antenna or an array ``A+B`` offers, or None if unknown."""
        if site in self._named:
            return self._named[site]
        parts = [part.strip() for part in site.split("+")]
        if len(set(parts)) == len(parts) > 1 and all(part in self.antenna_index for part in parts):
            return [tuple(sorted(self.antenna_index[part] for part in parts))]
        return None


def _billing_faults(scenario: Scenario) -> Iterator[Fault]:
    length = scenario.billing_period
    if length is None or length == "month":
        return
    if not isinstance(length, int) or not 0 < length <= 10 * MAX_HORIZON_S:
        yield Fault(f'must be "month", or a duration of up to ten years, not {length!r}', "billing_period")
    elif scenario.end - scenario.start > MAX_BILLING_PERIODS * length:
        cause = f"gives more than the limit of {MAX_BILLING_PERIODS} periods; a bare number is seconds"
        yield Fault(cause, "billing_period")


def horizon_faults(horizon: Any) -> Iterator[Fault]:
    """Yield what is wrong with a record's ``start`` and ``end``, as a horizon."""
    raise_faults(span_faults(horizon))
    length_s = horizon.end - horizon.start
    if length_s > MAX_HORIZON_S:
        yield Fault(
            f"the horizon of {length_s / 86_400:.0f} days is above the limit of {MAX_HORIZON_S // 86_400}; "
            "plan it in shorter periods",
            "end",
        )
