"""The passes to book and to cancel, as tables that can be sent to a provider."""

from collections.abc import Collection
from pathlib import Path

from ttcsched.formats.output import csv_text, write_files
from ttcsched.formats.results.labels import HEADER
from ttcsched.formats.results.result_file import summary_beside
from ttcsched.formats.tables.cells import fold
from ttcsched.formats.text import file_error
from ttcsched.model.errors import InputError, unknown
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import iso
from ttcsched.operations.to_do import Errand


def export_to_do(
    scenario: Scenario, plan: Path, folder: Path, stations: Collection[str], providers: Collection[str]
) -> list[Path]:
    """Write to-book.csv and to-cancel.csv for a plan's last roll or replan. Stations and providers can limit them."""
    summary = summary_beside(plan)
    if summary is None or summary.to_do is None:
        raise file_error(plan, "was not written by roll or replan, so it has no passes to book or to cancel")
    errands = [each.errand for each in summary.to_do]
    sites = {*scenario.antenna_index, *(each.name for each in scenario.stations)}.union(*map(_sites, errands))
    companies = {each.provider for each in scenario.stations}.union(*map(_providers, errands)) - {""}
    for name in stations:
        if name not in sites:
            raise InputError(unknown("station", name, sites))
    for name in providers:
        if fold(name) not in map(fold, companies):
            raise InputError(unknown("provider", name, companies))
    wanted = set(map(fold, providers))

    def is_wanted(errand: Errand) -> bool:
        return bool(_sites(errand).intersection(stations) or wanted.intersection(map(fold, _providers(errand))))

    if stations or providers:
        errands = list(filter(is_wanted, errands))
    files = {
        f"to-{action}.csv": csv_text([*HEADER, "provider"], (_row(each) for each in errands if each.action == action))
        for action in ("book", "cancel")
    }
    write_files(folder, files)
    return [folder / name for name in files]


def _sites(errand: Errand) -> set[str]:
    return {*errand.contact.antennas, errand.place.station, *errand.place.station.split("+")}


def _providers(errand: Errand) -> set[str]:
    return {errand.place.provider, *errand.place.provider.split("+")}


def _row(errand: Errand) -> list[str]:
    _, contact, place = errand
    names = contact.request, place.satellite, place.station, "+".join(contact.antennas)
    return [*names, iso(contact.start), iso(contact.end), place.provider]
