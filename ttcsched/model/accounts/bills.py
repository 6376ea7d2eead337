"""The one bill: tariffs, fees for using an antenna, and committed minutes that are not used.

The budget, the fees and the commitments hold in each billing period. The bound and the annealer take the horizon as one
period and bill each contact for its own length. Their bill is never too high, and the rest is the `surcharge`.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ttcsched.model.billing_periods import BillingPeriod
from ttcsched.model.history import billed, idle_bookings, is_known, locked_in_horizon
from ttcsched.model.money import exact_budget
from ttcsched.model.problem import Problem
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, Schedule


class Item(NamedTuple):
    """One line of a bill. Its ``kind`` is ``tariff``, ``fee`` or ``unused commitment``."""

    station: str
    kind: str
    cost: Fraction


def billed_contacts(problem: Problem, schedule: Schedule) -> list[Contact]:
    """Return what a schedule is billed for: all that takes place in the horizon, and the `billed_failures`."""
    return [*billed(problem, schedule), *billed_failures(problem)]


def billed_failures(problem: Problem) -> list[Contact]:
    """Return the failed contacts of the horizon, each with those of its antennas whose provider bills it."""
    scenario = problem.scenario
    found = []
    for contact in problem.constraints.failed:
        if scenario.start <= contact.start < scenario.end and is_known(problem, contact):
            providers = {name: scenario.provider_of[scenario.antenna_index[name]] for name in contact.antennas}
            antennas = tuple(name for name, provider in providers.items() if provider.bills_failed)
            if antennas:
                found.append(replace(contact, antennas=antennas))
    return found


def items(scenario: Scenario, contacts: Collection[Contact]) -> list[Item]:
    """Return the items of all billing periods."""
    pairs = zip(scenario.billing_periods, _by_period(scenario, contacts), strict=True)
    return [item for period, own in pairs for item in _period_items(scenario, period, own)]


def total_bill(scenario: Scenario, contacts: Collection[Contact]) -> Fraction:
    return _total(items(scenario, contacts))


def period_bills(scenario: Scenario, contacts: Collection[Contact]) -> list[Fraction]:
    """Return the bill of each billing period, without what was charged in it before."""
    pairs = zip(scenario.billing_periods, _by_period(scenario, contacts), strict=True)
    return [_total(_period_items(scenario, period, own)) for period, own in pairs]


def surcharge(scenario: Scenario, contacts: Collection[Contact]) -> Fraction:
    """Return what billing periods and least billed lengths add to the bill."""
    pooled = _items(scenario, _use(scenario, contacts), scenario.fees, scenario.committed_s)
    return total_bill(scenario, contacts) - _total(pooled)


def allowances(problem: Problem) -> list[Fraction]:
    """Return what the budget leaves for the plan in each billing period. Without a budget, the list is empty.

    A period that the horizon's end cuts short has its share, but leaves enough for the bookings in the rest of it.
    """
    if problem.scenario.budget is None:
        return []
    budget = exact_budget(problem.scenario.budget)
    return [
        min(period.share * budget, budget - _booked_later(problem, period)) - period.charged
        for period in problem.scenario.billing_periods
    ]


def ceilings(problem: Problem) -> list[Fraction]:
    """Return the `allowances`. What is past, locked or booked is paid for even if it costs more, and leaves nothing."""
    return list(map(max, allowances(problem), period_bills(problem.scenario, _fixed(problem))))


def excesses(problem: Problem, schedule: Schedule) -> dict[int, Fraction]:
    """Return by how much a schedule's bill is above the ceiling, for the position of each period in which it is."""
    if problem.scenario.budget is None:
        return {}
    pairs = zip(period_bills(problem.scenario, billed_contacts(problem, schedule)), ceilings(problem), strict=True)
    return {at: bill - ceiling for at, (bill, ceiling) in enumerate(pairs) if bill > ceiling}


def needed_budget(problem: Problem, schedule: Schedule) -> Fraction:
    """Return the least budget whose `allowances` cover a schedule. With one billing period, that is its bill."""
    bills = period_bills(problem.scenario, billed_contacts(problem, schedule))
    return max(
        max((period.charged + bill) / period.share, period.charged + bill + _booked_later(problem, period))
        for period, bill in zip(problem.scenario.billing_periods, bills, strict=True)
    )


class OpenAccount(NamedTuple):
    """What the choices of a search, which are its candidates and its parts, can still change of the bill.

    It takes the horizon as one billing period.
    """

    fees: list[Fraction]
    """Each antenna's fee. It is 0 for one that a lock or a booking uses anyway."""
    committed_s: list[int]
    left: Fraction | None
    """What is left of all `ceilings` together."""
    settled: Fraction
    """The other fees, and the tariffs of the billed contacts that count for no request."""
    given: Fraction
    """What is settled, and the tariffs of the locks that are no candidates."""


def open_account(problem: Problem) -> OpenAccount:
    scenario = problem.scenario
    used_s = _use(scenario, given_contacts(problem)).seconds
    in_use = _use(scenario, _fixed(problem)).contacts
    paid = sum((scenario.fees[index] for index in in_use), Fraction(0))
    given = paid + _tariffs(scenario, given_contacts(problem))
    pairs = zip(scenario.commitments, scenario.committed_s, strict=True)
    return OpenAccount(
        fees=[fee * (index not in in_use) for index, fee in enumerate(scenario.fees)],
        committed_s=[max(left_s - sum(used_s[index] for index in each.antennas), 0) for each, left_s in pairs],
        left=None if scenario.budget is None else sum(ceilings(problem)) - given,
        settled=paid + _tariffs(scenario, _idle(problem)),
        given=given,
    )


def given_contacts(problem: Problem) -> list[Contact]:
    """Return the contacts that every schedule is billed for, and that are none of a search's candidates."""
    return [
        *_idle(problem),
        *(each for each in locked_in_horizon(problem) if problem.request(each.request).is_interval),
    ]


class _Use(NamedTuple):
    """The billed seconds and the contacts of each antenna."""

    seconds: dict[int, int]
    contacts: Counter[int]


def _idle(problem: Problem) -> list[Contact]:
    return [*idle_bookings(problem), *billed_failures(problem)]


def _fixed(problem: Problem) -> list[Contact]:
    return [*locked_in_horizon(problem), *_idle(problem)]


def _booked_later(problem: Problem, period: BillingPeriod) -> Fraction:
    scenario = problem.scenario
    later = [each for each in problem.booked if scenario.end <= each.start < period.end]
    return _total(_items(scenario, _use(scenario, later, is_rounded_up=True), (), ())) if later else Fraction(0)


def _by_period(scenario: Scenario, contacts: Collection[Contact]) -> list[Collection[Contact]]:
    if len(scenario.billing_periods) == 1:
        return [contacts]
    found: list[list[Contact]] = [[] for _ in scenario.billing_periods]
    for contact in contacts:
        found[scenario.billing_period_at(contact.start)].append(contact)
    return list(found)


def _period_items(scenario: Scenario, period: BillingPeriod, contacts: Collection[Contact]) -> list[Item]:
    return _items(scenario, _use(scenario, contacts, is_rounded_up=True), period.fees, period.committed_s)


def _tariffs(scenario: Scenario, contacts: Collection[Contact]) -> Fraction:
    return _total(_items(scenario, _use(scenario, contacts), (), ()))


def _items(scenario: Scenario, use: _Use, fees: Sequence[Fraction], committed_s: Sequence[int]) -> list[Item]:
    found = []
    for index, count in use.contacts.items():
        per_second, per_contact = scenario.tariffs[index]
        station = scenario.antennas[index].station
        found.append(Item(station, "tariff", per_second * use.seconds[index] + per_contact * count))
        if fees:
            found.append(Item(station, "fee", fees[index]))
    for commitment, left_s in zip(scenario.commitments, committed_s, strict=False):
        unused_s = max(left_s - sum(use.seconds[index] for index in commitment.antennas), 0)
        station = scenario.antennas[commitment.antennas[0]].station
        found.append(Item(station, "unused commitment", unused_s * commitment.per_second))
    return found


def _use(scenario: Scenario, contacts: Collection[Contact], is_rounded_up: bool = False) -> _Use:
    """Add up each antenna's use. If it ``is_rounded_up``, a contact counts for its least billed length at least."""
    use = _Use(defaultdict(int), Counter())
    for contact in contacts:
        for index in map(scenario.antenna_index.__getitem__, contact.antennas):
            least_s = scenario.provider_of[index].min_billed_s if is_rounded_up else 0
            use.seconds[index] += max(contact.duration_s, least_s)
            use.contacts[index] += 1
    return use


def _total(found: Iterable[Item]) -> Fraction:
    return sum((item.cost for item in found), Fraction(0))
