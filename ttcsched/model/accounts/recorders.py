"""A request's recorder: what arrives in it, and how fast each contact can empty it.

An elastic request that shares contacts has a recorder too, in seconds, of which only the speeds matter.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from weakref import WeakKeyDictionary

from ttcsched.model.accounts.backlog import Batch, Expiry, expiries_of
from ttcsched.model.periods import asked
from ttcsched.model.request import Derived, Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact
from ttcsched.model.times import DAY_S, FOREVER, steps_up

MBPS_IN_GB_S = 8000
Feed = tuple[int, int, int]
"""The start and end of a contact, and what it can send in a second."""
Stream = tuple[int, int, Fraction]
"""From when until when so many gigabytes flow in each second."""


class Recorder:
    """All amounts are whole numbers of a ``unit`` of gigabytes, which is small enough for that."""

    def __init__(self, request: Request, scenario: Scenario) -> None:
        self.request = request
        self._antenna_index = scenario.antenna_index
        arriving = _arriving(request, scenario)
        first_expiries, expiring = _expiring(request, scenario, arriving)
        self.times = _times_of([*arriving, *expiring], scenario)
        """The inflow and the expiry are constant between two of these. They begin and end with the horizon."""
        inflow = _rates(arriving, self.times)
        expiry = _rates(expiring, self.times)
        speeds = [_speed(request, scenario, antenna) for antenna in range(len(scenario.antennas))]
        stored = _exact(request.stored_gb)
        storage = _exact(request.storage_gb or 0)
        amounts = (*inflow, *speeds, stored, storage, *(each.rate for each in first_expiries))
        per_gb = math.lcm(*{each.denominator for each in amounts})
        self.unit = Fraction(1, per_gb)

        self.inflow = [int(each * per_gb) for each in inflow]
        self.expiry = [int(each * per_gb) for each in expiry]
        """What would become late in each second, if all were recorded and nothing sent."""
        self.first_expiries = [Expiry(each.until, int(each.rate * per_gb)) for each in first_expiries]
        """When the data expires that it takes over from before the horizon."""
        self.speeds = [int(each * per_gb) for each in speeds]
        self.stored = int(stored * per_gb)
        self._arrived = _totals(self.inflow, self.times)
        self._expired = _totals(self.expiry, self.times)
        self.total = self.stored + self._arrived[-1] if request.is_data else asked(request, scenario)
        self.storage = self.total if request.storage_gb is None else min(int(storage * per_gb), self.total)
        self.lost_while_sending = 0 if request.records_while_sending else min(self.inflow)
        """So much is lost in each second of a contact, at the least."""
        self.shared_speeds = [speed * scenario.suits(request, at) for at, speed in enumerate(self.speeds)]
        self.shared_times = range(request.earliest or 0, request.latest or FOREVER)
        """The seconds of a shared contact that can count."""

    def arrived(self, time: int) -> int:
        """Return what arrives from the horizon's start until then."""
        return self._total_at(self._arrived, self.inflow, time)

    def fresh(self, time: int) -> int:
        """Return how much data has arrived by then, or was stored, and has not yet expired."""
        return self.stored + self.arrived(time) - self._total_at(self._expired, self.expiry, time)

    def most_held(self, time: int) -> int:
        """Return a level that it cannot pass at this time, whatever the schedule."""
        if self.request.max_latency_s is None:
            return self.storage
        return min(self.storage, self.fresh(time))

    def _total_at(self, totals: Sequence[int], rates: Sequence[int], time: int) -> int:
        time = min(max(time, self.times[0]), self.times[-1])
        at = min(bisect_right(self.times, time), len(rates)) - 1
        return totals[at] + rates[at] * (time - self.times[at])

    def speed(self, antennas: Iterable[int], owner: Request) -> int:
        """Return what it can send in a second of a contact of ``owner``.

        An array is as fast as its slowest antenna. Of several stations at once, the fastest takes the data.
        """
        speeds = self.speeds if owner.name == self.request.name else self.shared_speeds
        own = [speeds[antenna] for antenna in antennas]
        return max(own) if owner.stations_at_once > 1 else min(own)

    def sending_s(self, start: int, end: int, speed: int, is_own: bool) -> int:
        """Return the most seconds in which a contact can send, which is until all that it could find is gone."""
        if not is_own:
            start = max(start, self.shared_times.start)
            end = max(min(end, self.shared_times.stop), start)
        if not (self.request.is_data and speed):
            return end - start
        most = self.most_held(start) + self.arrived(end) - self.arrived(start)
        return min(steps_up(most, speed), end - start)

    def sending_share(self, start: int, end: int, speed: int, owner: Request) -> Fraction:
        """Return the largest share of a part of ``owner``, between these times, in which this recorder can send.

        An image that takes 40 s, and is the only fresh data, fills at most a third of a part of 2 minutes or more.
        """
        if self.request.max_latency_s is None:
            return Fraction(1)
        least_s, _ = owner.contact_s
        sending_s = self.sending_s(start, end, speed, owner.name == self.request.name)
        return Fraction(min(sending_s, least_s), least_s)

    def feeds(self, contacts: Iterable[tuple[Request, Contact]]) -> list[Feed]:
        """Return its own among these contacts, and what counts of those that it shares, in order of time."""
        found = []
        for owner, contact in contacts:
            start = contact.start
            end = contact.end
            if owner.name in self.request.hosts:
                start = max(start, self.shared_times.start)
                end = min(end, self.shared_times.stop)
            elif owner.name != self.request.name:
                continue
            speed = self.speed(map(self._antenna_index.__getitem__, contact.antennas), owner)
            if speed and start < end:
                found.append((start, end, speed))
        return sorted(found)


def _speed(request: Request, scenario: Scenario, antenna: int) -> Fraction:
    """Return the gigabytes that a request can send to an antenna in a second. Without data, it gets that second."""
    if not request.is_data:
        return Fraction(1)
    rates_mbps = filter(None, (request.rate_mbps, scenario.rate_mbps(antenna)))
    return _exact(min(rates_mbps, default=0)) / MBPS_IN_GB_S


_KNOWN = WeakKeyDictionary[Scenario, dict[tuple[Request, Derived], Recorder]]()


def recorder_of(request: Request, scenario: Scenario) -> Recorder:
    """Return a request's recorder, which is worked out once for all the problems that have both."""
    known = _KNOWN.setdefault(scenario, {})
    key = request, request.derived
    if key not in known:
        known[key] = Recorder(request, scenario)
    return known[key]


def _arriving(request: Request, scenario: Scenario) -> list[Stream]:
    """Return all that arrives within the horizon.

    The first stream is the ``data_gb_per_day``, between the request's ``earliest`` and ``latest``. It is there even if
    it is 0, so that those two are among the recorder's times.
    """
    streams = [(request.earliest or 0, request.latest or FOREVER, _exact(request.data_gb_per_day) / DAY_S)]
    for each in scenario.recordings_of.get(request.name, ()):
        streams.append((each.start, each.end, _exact(each.data_gb) / (each.end - each.start)))
    within = ((max(start, scenario.start), min(end, scenario.end), rate) for start, end, rate in streams)
    return [(start, end, rate) for start, end, rate in within if start < end]


def _expiring(
    request: Request, scenario: Scenario, arriving: list[Stream]
) -> tuple[list[Expiry[Fraction]], list[Stream]]:
    """Return the expiries of the data that a recorder takes over, and the streams in which all its data expires."""
    latency_s = request.max_latency_s
    if latency_s is None:
        return [], []
    carried = scenario.carried
    opens = carried.restated_at if request.name in carried.restated_gb else scenario.start
    opens = min(max(opens, scenario.start), scenario.end)
    held = _exact(request.stored_gb) + sum(rate * max(min(end, opens) - start, 0) for start, end, rate in arriving)
    first = expiries_of(_batches(carried.arrivals.get(request.name, ()), held, opens), opens, latency_s)
    if opens > scenario.start:
        first.insert(0, Expiry(opens, Fraction(0)))
    starts = [scenario.start, *(each.until for each in first)]
    streams = [(start, each.until, each.rate) for start, each in zip(starts, first, strict=False) if each.rate]
    for start, end, rate in arriving:
        if rate and end > opens:
            streams.append((max(start, opens) + latency_s, end + latency_s, rate))
    return first, streams


def _batches(arrivals: Sequence[tuple[float, float]], held: Fraction, now: int) -> list[Batch]:
    """Return between which times the data that is ``held`` was recorded. Without ``arrivals``, that was just now."""
    times = [_exact(time) for time, _ in arrivals] or [Fraction(now)] * 2
    totals = [Fraction(0), *(min(_exact(total_gb), held) for _, total_gb in arrivals[1:-1]), held]
    return [
        Batch(start, end, after - before)
        for (start, end), (before, after) in zip(pairwise(times), pairwise(totals), strict=True)
    ]


def _times_of(streams: Iterable[Stream], scenario: Scenario) -> list[int]:
    edges = (edge for start, end, _ in streams for edge in (start, end) if edge < scenario.end)
    return sorted({scenario.start, scenario.end, *edges})


def _rates(streams: Iterable[Stream], times: Sequence[int]) -> list[Fraction]:
    """Return what flows in each second after each of these times but the last."""
    changes = defaultdict[int, Fraction](Fraction)
    for start, end, rate in streams:
        changes[start] += rate
        changes[end] -= rate
    if not changes:
        return [Fraction(0)] * (len(times) - 1)
    return list(accumulate(changes[time] for time in times[:-1]))


def _totals(rates: Sequence[int], times: Sequence[int]) -> list[int]:
    amounts = (rate * (end - start) for rate, (start, end) in zip(rates, pairwise(times), strict=True))
    return [0, *accumulate(amounts)]


def _exact(number: float) -> Fraction:
    return Fraction(str(number))
