"""Sce: the planning period, the network and what it can see."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.intake.fields import filter_faults, freeze, span_faults, whole_number_faults
from ttcsched.model.limits import MAX_HORIZON_S
from ttcsched.model.times import span_text
from ttcsched.model.windows import Window, Windows


@dataclass(frozen=True, slots=True, kw_only=True)
class Station:
    """A site with antennas. Its position matters only when windows come from orbits.

    ``horizon_mask`` lists (azimuth, elevation) points in degrees, joined by straight lines. A relay station
    has no position: ``relay`` names the satellite that carries it.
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

    def __post_init__(self) -> None:
        freeze(self, "horizon_mask", "bands")
        raise_faults([*self._faults(), *_tariff_faults(self), *filter_faults(self)])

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
    """Serves one contact at a time. With no ``bands`` it has its station's, or else any. So too its costs.

    Its ``min_elevation_deg`` replaces its station's. Its other filters hold together with its station's.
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

    def __post_init__(self) -> None:
        freeze(self, "bands")
        turnaround = whole_number_faults(self, "turnaround_s", 0, MAX_HORIZON_S)
        raise_faults([*turnaround, *_tariff_faults(self), *filter_faults(self)])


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
        return f"the outage of {' at '.join(filter(None, (self.satellite, self.antenna)))} {span_text(self)}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Booking:
    """A confirmed contact on an ``antenna``, or on any one of a station. Every plan has it, exactly as it is given.

    It counts for the ``request`` named, or else for one of its satellite's that it suits, or for none.
    """

    satellite: str
    antenna: str
    start: int
    end: int
    request: str = ""

    def __post_init__(self) -> None:
        raise_faults(span_faults(self))
        raise_faults(Fault("is empty", name) for name in ("satellite", "antenna") if not getattr(self, name))

    def __str__(self) -> str:
        return f"{self.satellite} on {self.antenna} {span_text(self)}"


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
    """That of working hours, in which reports also show times beside UTC."""
    schedule_columns: Mapping[str, str]
    """The scenario's own headers for tables of schedules, each with ours."""
    bookings: tuple[Booking, ...]
    above: Mapping[float, Windows]
    """For each ``min_elevation_deg`` of a request or an antenna, the passes above it. They come from the orbits."""
    rolled_from: int | None
    """The start that the scenario's file states, if the horizon has been moved on from there."""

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
        bookings: Iterable[Booking] = (),
        above: Mapping[float, Windows] | None = None,
        rolled_from: int | None = None,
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
            bookings=tuple(bookings),
            above=dict(above or {}),
            rolled_from=rolled_from,
        )
        raise_faults(horizon_faults(self))

    @cached_property
    def antenna_index(self) -> dict[str, int]:
        return {antenna.name: index for index, antenna in enumerate(self.antennas)}

    @cached_property
    def tariffs(self) -> list[tuple[Fraction, Fraction]]:
        """For each antenna, what a second and a contact cost."""
        stations = {station.name: station for station in self.stations}

        def cost(antenna: Antenna, name: str) -> Fraction:
            own = getattr(antenna, name)
            return Fraction(str((getattr(stations.get(antenna.station), name, 0) or 0) if own is None else own))

        return [(cost(each, "cost_per_minute") / 60, cost(each, "cost_per_contact")) for each in self.antennas]

    @cached_property
    def station_of(self) -> dict[str, Station]:
        """Each antenna's, by the antenna's name."""
        stations = {station.name: station for station in self.stations}
        return {each.name: stations.get(each.station) or Station(name=each.station) for each in self.antennas}

    @cached_property
    def outages_by_antenna(self) -> list[list[tuple[int, int]]]:
        """Those that hold for every satellite."""
        found: list[list[tuple[int, int]]] = [[] for _ in self.antennas]
        for outage in (outage for outage in self.outages if not outage.satellite):
            for antenna in self.antennas_at(outage.antenna):
                found[antenna].append((outage.start, outage.end))
        return found

    def antennas_at(self, site: str) -> set[int]:
        """Those of a station, an antenna or an array. No site stands for all."""
        return {a for each in self.resolve(site) or [] for a in each} if site else set(range(len(self.antennas)))

    def bands_of(self, antenna: int) -> frozenset[str]:
        """In lower case. An antenna that has none takes any."""
        own = self.antennas[antenna]
        return frozenset(band.casefold() for band in own.bands or self.station_of[own.name].bands)

    def lowest_mask_deg(self, station: Station) -> float:
        """The elevation above which a station's passes are predicted: its own, or a lower one of an antenna."""
        masks_deg = (self.antennas[index].min_elevation_deg for (index,) in self._named.get(station.name, ()))
        return min([station.min_elevation_deg, *(each for each in masks_deg if each is not None)])

    @cached_property
    def _named(self) -> dict[str, list[tuple[int, ...]]]:
        named: dict[str, list[tuple[int, ...]]] = {station.name: [] for station in self.stations}
        for index, antenna in enumerate(self.antennas):
            named.setdefault(antenna.station, []).append((index,))
        return named | {name: [(index,)] for name, index in self.antenna_index.items()}

    def resolve(self, site: str) -> list[tuple[int, ...]] | None:
        """The sets of antennas that a station, an antenna or an array ``A+B`` offers, or None if unknown."""
        if site in self._named:
            return self._named[site]
        parts = [part.strip() for part in site.split("+")]
        if len(set(parts)) == len(parts) > 1 and all(part in self.antenna_index for part in parts):
            return [tuple(sorted(self.antenna_index[part] for part in parts))]
        return None


def _tariff_faults(site: Station | Antenna) -> Iterator[Fault]:
    for name in ("cost_per_minute", "cost_per_contact"):
        if not 0 <= (getattr(site, name) or 0) <= 1e9:
            yield Fault(f"must lie between 0 and 1e9, not {getattr(site, name)}", name)


def horizon_faults(horizon: Any) -> Iterator[Fault]:
    """What is wrong with a planning period."""
    raise_faults(span_faults(horizon))
    if (length_s := horizon.end - horizon.start) > MAX_HORIZON_S:
        yield Fault(
            f"the horizon of {length_s / 86_400:.0f} days is above the limit of {MAX_HORIZON_S // 86_400}; "
            "plan it in shorter periods",
            "end",
        )
