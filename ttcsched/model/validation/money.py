"""What can be wrong with the budget, the commitments and the providers."""

from collections.abc import Iterator
from fractions import Fraction

from ttcsched.model.errors import Fault, unknown
from ttcsched.model.money import exact_budget
from ttcsched.model.records import Provider
from ttcsched.model.scenario import Scenario


def money_faults(scenario: Scenario) -> Iterator[Fault]:
    for index, antenna in enumerate(scenario.antennas):
        if antenna.committed_minutes and scenario.station_of[antenna.name].committed_minutes:
            cause = f"is given for its station {antenna.station} too; commit to one or the other"
            yield Fault(cause, "committed_minutes", table="antennas", index=index)
    yield from _provider_faults(scenario)
    committed = sum((each.seconds * each.per_second for each in scenario.commitments), Fraction(0))
    if scenario.budget is not None and committed > exact_budget(scenario.budget):
        yield Fault(f"{scenario.budget} is below what the committed minutes cost, {float(committed):,.2f}", "budget")


def _provider_faults(scenario: Scenario) -> Iterator[Fault]:
    named = {station.provider.casefold(): station.provider for station in scenario.stations if station.provider}
    seen = set()
    for index, provider in enumerate(scenario.providers):
        name = provider.name.casefold()
        if name not in named:
            cause = f"{unknown('provider', provider.name, named.values())} (no station has it as its provider)"
            yield Fault(cause, "name", table="providers", index=index)
        elif name in seen:
            yield Fault(f"duplicate name {provider.name!r}", "name", table="providers", index=index)
        seen.add(name)
        station = _committed_station(scenario, provider)
        if provider.committed_minutes and station is not None:
            cause = f"is given for {station} too; commit to the provider or to its sites"
            yield Fault(cause, "committed_minutes", table="providers", index=index)


def _committed_station(scenario: Scenario, provider: Provider) -> str | None:
    """Return the first of a provider's stations that has a commitment of its own, or an antenna with one."""
    for antenna, its_provider in zip(scenario.antennas, scenario.provider_of, strict=True):
        is_committed = antenna.committed_minutes or scenario.station_of[antenna.name].committed_minutes
        if its_provider == provider and is_committed:
            return antenna.station
    return None
