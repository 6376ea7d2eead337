"""What can be wrong with the rows of the limits."""

from collections.abc import Iterator, Sequence

from ttcsched.model.errors import Fault, as_meant, unknown
from ttcsched.model.limits import satellites_named
from ttcsched.model.records import Limit
from ttcsched.model.request import Request, members_of
from ttcsched.model.scenario import Scenario


def limit_faults(requests: Sequence[Request], scenario: Scenario) -> Iterator[Fault]:
    """Yield each row that names something unknown, which would silently select nothing, or that contradicts another."""
    names = {request.name for request in requests}
    satellites = {request.satellite for request in requests}
    satellites |= {*scenario.windows.satellites, *(booking.satellite for booking in scenario.bookings)}
    sites = {*scenario.antenna_index, *(station.name for station in scenario.stations)}
    stating = {row.name: row for row in reversed(scenario.limits) if row.at_most is not None}
    spellings: dict[str, str] = {}
    for index, row in enumerate(scenario.limits):
        causes = dict(_of_sites(row, scenario, sites))
        earlier = spellings.setdefault(as_meant(row.name), row.name)
        if earlier != row.name:
            causes["name"] = f"{row.name!r} is nearly {earlier!r}; spell them alike, or further apart"
        first = stating.get(row.name)
        if first is None:
            causes["at_most"] = f"is missing; one row of the limit {row.name!r} must have it"
        elif row.at_most is not None and (row.amount, row.is_time) != (first.amount, first.is_time):
            causes["at_most"] = f"is {row.at_most}, but an earlier row of the limit {row.name!r} has {first.at_most}"
        if row.request and row.request not in names and not members_of(row.request, requests):
            causes["request"] = unknown("request", row.request, names)
        if row.satellite and satellites.isdisjoint(satellites_named(row.satellite, satellites)):
            causes["satellite"] = unknown("satellite", row.satellite, satellites)
        for field, cause in causes.items():
            yield Fault(cause, field, table="limits", index=index)


def _of_sites(row: Limit, scenario: Scenario, sites: set[str]) -> Iterator[tuple[str, str]]:
    for field, site in (("station", row.station), ("antenna", row.antenna)):
        if site and site not in sites:
            yield field, unknown(field, site, sites)
    has_both = row.station in sites and row.antenna in sites
    if has_both and not scenario.antennas_at(row.antenna) <= scenario.antennas_at(row.station):
        yield "station", f"is {row.station!r}, but {row.antenna} stands elsewhere"
