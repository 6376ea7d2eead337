"""`account`: what was flown between two dates, what it cost, and what became of the data."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.scenario_file import read_heading
from ttcsched.history.database import History
from ttcsched.history.facts import ContactFact, PeriodFact, RecorderFact, RequestFact, Tariff
from ttcsched.history.folder import as_of_last_roll
from ttcsched.history.levels import Level, levels_at
from ttcsched.model.errors import InputError
from ttcsched.model.times import FOREVER, iso


class AccountedContact(NamedTuple):
    """A contact, or a leg of one, under the names that it had. Its ``cost`` is by the tariff of its time."""

    request: str
    satellite: str
    station: str
    antenna: str
    provider: str
    start: int
    end: int
    status: str
    """``flown``, ``failed``, ``refused`` or ``cancelled``."""
    cost: float


class ProviderBill(NamedTuple):
    """A fee is billed with its antenna's first contact in a billing period, and unused minutes at the period's end."""

    total: float
    tariffs: float
    fees: float
    unused_commitment: float
    billed_minutes: float


class CommitmentUse(NamedTuple):
    site: str
    provider: str
    committed_minutes: float
    used_minutes: float


class PeriodBill(NamedTuple):
    """A whole billing period, as far as the account's end."""

    start: int
    end: int
    is_closed: bool
    total: float
    budget: float | None
    commitments: tuple[CommitmentUse, ...]


class DataAccount(NamedTuple):
    """What was on board at first, plus what was recorded, is what was sent, lost or is on board."""

    on_board_at_first_gb: float
    recorded_gb: float
    sent_gb: float
    lost_gb: float
    on_board_gb: float
    corrected_gb: float
    """Of what was recorded, what readings added. It is negative if they found less."""
    missed_gb: float
    """Of what was lost, what was still on board at its request's ``latest``."""
    late_gb: float
    """Of what was lost, what waited for its request's ``max_latency_s``."""
    mean_wait_s: float
    """How long the data that was sent had waited, in the mean."""
    oldest_wait_s: float
    """How long the oldest data on board has waited."""


@dataclass(frozen=True)
class Account:
    """What happened from ``start`` to just before ``end``. A contact belongs to the time at which it starts."""

    name: str
    time_zone: str
    start: int
    end: int
    contacts: int
    """How many were flown."""
    failed: int
    """How many were in the plan when their time came, and did not take place."""
    total: float
    """The bill."""
    by_provider: dict[str, ProviderBill]
    """A station that has no provider stands for itself."""
    billing_periods: tuple[PeriodBill, ...]
    data: DataAccount
    data_with_latency: DataAccount
    """The part of ``data`` whose requests have a ``max_latency_s``."""
    recorders: dict[str, DataAccount]
    rows: tuple[AccountedContact, ...]


def account(scenario: str | Path, folder: str | Path, start: int | None = None, end: int | None = None) -> Account:
    """Return the account of the plan that ``ttcsched roll`` keeps in ``folder``.

    By default it runs from the ``start`` of the history to its ``end``, which is the last roll. Its figures come from
    the history alone. The ``scenario`` gives it a name and a time zone.

    >>> import ttcsched
    >>> ttcsched.write_problem(ttcsched.generate(satellites=2), "two")
    >>> ttcsched.account("two", "two/plan")
    Traceback (most recent call last):
    ttcsched.model.errors.InputError: two/plan: has no history yet; ttcsched roll begins one
    """
    name, time_zone = read_heading(scenario)
    if start is not None and end is not None and end <= start:
        raise InputError(f"the account's end, {iso(end)}, is not after its start")
    with as_of_last_roll(Path(folder)) as (history, roll):
        if start is not None and start > roll.now:
            raise InputError(f"the account would begin after the last roll, which was at {iso(roll.now)}")
        end = roll.now if end is None else min(end, roll.now)
        periods = sorted(history.select(PeriodFact, '"end" > ? AND start < ?', start or 0, end))
        since = min([start or 0, *(each.start for each in periods)])
        facts = sorted((each for each in history.overlapping(since, end) if each.start >= since), key=_in_order)
        if start is None:
            start = min([history.first_time, end, *(each.start for each in facts[:1])])
        recorders = sorted(_recorders(history, start, end), key=lambda each: each.name)
    own = [each for each in facts if each.start >= start]
    items = list(_items(facts, periods, end))
    by_provider = _by_provider([each for each in items if start <= each.time < end])
    return Account(
        name=name,
        time_zone=time_zone,
        start=start,
        end=end,
        contacts=sum(not (each.is_void or each.is_later_leg) for each in own),
        failed=sum(each.is_void and not each.is_later_leg for each in own),
        total=float(sum(each.cost for each in items if start <= each.time < end)),
        by_provider=by_provider,
        billing_periods=tuple(_period_bill(period, items, end) for period in periods),
        data=_total([each.data for each in recorders]),
        data_with_latency=_total([each.data for each in recorders if each.has_latency]),
        recorders={each.name: each.data for each in recorders},
        rows=tuple(map(_row, own)),
    )


class _Item(NamedTuple):
    time: int
    provider: str
    kind: str
    """A field of `ProviderBill`."""
    cost: Fraction
    billed_s: int = 0
    sites: tuple[str, ...] = ()


def _items(facts: Sequence[ContactFact], periods: Sequence[PeriodFact], end: int) -> Iterator[_Item]:
    """Yield all that is billed by the ``end``. Facts and periods are in order of time."""
    starts = [each.start for each in periods]
    paid = set()
    used_s = defaultdict[tuple[int, str], int](int)
    for fact in facts:
        period = bisect_right(starts, fact.start) - 1
        for tariff, billed_s, cost in fact.charges():
            sites = tuple({tariff.antenna, tariff.station, tariff.provider})
            yield _Item(fact.start, _payee(tariff), "tariffs", cost, billed_s, sites)
            if (period, tariff.antenna) not in paid:
                paid.add((period, tariff.antenna))
                yield _Item(fact.start, _payee(tariff), "fees", tariff.fee)
            for site in sites:
                used_s[period, site] += billed_s
    for period, closed in enumerate(each for each in periods if each.end <= end):
        for commitment in closed.commitments:
            unused_s = max(commitment.seconds - used_s[period, commitment.site], 0)
            yield _Item(closed.end - 1, commitment.provider, "unused_commitment", unused_s * commitment.per_second)


def _by_provider(items: Sequence[_Item]) -> dict[str, ProviderBill]:
    totals = defaultdict[tuple[str, str], Fraction](Fraction)
    for item in items:
        totals[item.provider, item.kind] += item.cost
        totals[item.provider, "total"] += item.cost
        totals[item.provider, "billed_minutes"] += Fraction(item.billed_s, 60)
    names = sorted({item.provider for item in items})
    return {name: ProviderBill(*(float(totals[name, kind]) for kind in ProviderBill._fields)) for name in names}


def _period_bill(period: PeriodFact, items: Sequence[_Item], end: int) -> PeriodBill:
    own = [each for each in items if period.start <= each.time < period.end]
    commitments = []
    for each in period.commitments:
        used_s = sum(item.billed_s for item in own if each.site in item.sites)
        commitments.append(CommitmentUse(each.site, each.provider, each.seconds / 60, used_s / 60))
    total = float(sum(each.cost for each in own))
    return PeriodBill(period.start, period.end, period.end <= end, total, period.budget, tuple(commitments))


class _Recorder(NamedTuple):
    name: str
    has_latency: bool
    data: DataAccount


def _recorders(history: History, start: int, end: int) -> Iterator[_Recorder]:
    latest = {each.key: each for each in sorted(history.select(RecorderFact), key=lambda each: each.start)}
    requests = {each.key: each for each in history.select(RequestFact)}
    namesakes = Counter(requests[key].name for key in latest)
    times = [max(start, history.first_time), max(end, history.first_time)]
    for satellite in sorted({each.satellite for each in latest.values()}):
        first, last = levels_at(history, satellite, times)
        for key in first:
            deadline = latest[key].latest
            if deadline <= end:  # A booking can send data after its request's latest.
                late = history.overlapping(deadline, FOREVER, satellite)
                deadline = max([deadline, *(feed.end for each in late for feed in each.feeds if feed.key == key)])
            name = requests[key].name
            if namesakes[name] > 1:
                name += f" ({satellite})"
            data = _data(first[key], last[key], times[0] >= deadline, end >= deadline, end)
            yield _Recorder(name, bool(latest[key].max_latency_s), data)


def _data(first: Level, last: Level, was_overdue: bool, is_overdue: bool, end: int) -> DataAccount:
    """Data that is on board after its deadline counts as lost."""
    missed = last.on_board * is_overdue - first.on_board * was_overdue
    corrected = last.corrected - first.corrected
    sent_gb = float(last.sent - first.sent)
    return DataAccount(
        on_board_at_first_gb=float(first.on_board * (not was_overdue) + last.opening - first.opening),
        recorded_gb=float(last.recorded - first.recorded + corrected),
        sent_gb=sent_gb,
        lost_gb=float(last.lost - first.lost + missed),
        on_board_gb=float(last.on_board * (not is_overdue)),
        corrected_gb=float(corrected),
        missed_gb=float(missed),
        late_gb=float(last.late - first.late),
        mean_wait_s=round((last.waited - first.waited) / (sent_gb or 1), 1),
        oldest_wait_s=round(float(end - last.batches[0].start), 1) if last.batches and not is_overdue else 0,
    )


def _total(recorders: Sequence[DataAccount]) -> DataAccount:
    sums = DataAccount._make(math.fsum(getattr(each, name) for each in recorders) for name in DataAccount._fields)
    waited = math.fsum(each.mean_wait_s * each.sent_gb for each in recorders)
    return sums._replace(
        mean_wait_s=round(waited / (sums.sent_gb or 1), 1),
        oldest_wait_s=max((each.oldest_wait_s for each in recorders), default=0),
    )


def _row(fact: ContactFact) -> AccountedContact:
    return AccountedContact(
        request=fact.request,
        satellite=fact.satellite,
        station=fact.station,
        antenna="+".join(fact.antennas),
        provider="+".join(dict.fromkeys(map(_payee, fact.tariffs))),
        start=fact.start,
        end=fact.end,
        status=fact.status if fact.is_void else "flown",
        cost=float(sum(cost for _, _, cost in fact.charges())),
    )


def _payee(tariff: Tariff) -> str:
    return tariff.provider or tariff.station or tariff.antenna


def _in_order(fact: ContactFact) -> tuple[int, int, str]:
    return fact.start, fact.end, fact.request
