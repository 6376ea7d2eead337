"""What today's problem takes over from the history: the past contacts, the recorders, and the money that is spent."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ttcsched.checking.check import check
from ttcsched.history.database import History
from ttcsched.history.facts import ContactFact
from ttcsched.history.levels import Level, levels_at, save_checkpoint
from ttcsched.history.terms import Terms
from ttcsched.model.accounts.bills import billed_failures
from ttcsched.model.accounts.recorders import Recorder
from ttcsched.model.accounts.sending import follow, senders_by_link
from ttcsched.model.carried import Carried, Charge, Had, Retired
from ttcsched.model.history import in_horizon, is_known, starting_before, with_all_legs
from ttcsched.model.objective import bill
from ttcsched.model.problem import Constraints, Problem
from ttcsched.model.records import KEPT
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.operations.keeping import is_cut_short
from ttcsched.operations.rolling import can_be_retired, current, without_the_far_past
from ttcsched.operations.served_once import is_served_once

_SAME_GB = Fraction(1, 10**6)
_DIGITS = 9


class Carrying:
    """Derives today's ``problem``, and the ``plan`` to go on from. The history has all news up to ``now``."""

    def __init__(self, history: History, terms: Terms, old: Schedule, now: int, carried: Carried) -> None:
        self._history = history
        self._terms = terms
        self._scenario = terms.problem.scenario
        self._now = now
        past = [each for each in open_contacts(history, self._scenario.start) if each.start < now]
        self._at_start, self.levels = self._levels()
        """Each data request's recorder as it is now."""
        carried = replace(carried, retired=self._retired(past), stored_gb=_rounded(self._at_start))
        carried = replace(carried, had=dict(self._had(carried.retired)))
        problem = current(terms.problem, carried)
        self.plan = _fitting(problem, without_the_far_past(problem, self._with_past(old, past), now), now)
        restated = {name: self.levels[name] for name in self._misled(problem)}
        carried = replace(
            carried,
            restated_gb=_rounded(restated),
            restated_at=now if restated else 0,
            arrivals={name: _arrivals(each) for name, each in (self._at_start | restated).items() if each.batches},
            logged=dict(self._logged(problem, past)),
            last_heard=dict(self._last_heard(problem)),
            charges=tuple(self._charges(problem)),
            limits_used=self._limits_used(problem),
        )
        self.problem = current(terms.problem, carried)

    def _with_past(self, old: Schedule, past: Sequence[ContactFact]) -> Schedule:
        """The history has the last word on the past, and the old plan on what lies ahead."""
        facts = {self._terms.contact(each): each for each in past}
        now = self._now
        booked = {contact for contact, fact in facts.items() if fact.status == "booked"}
        failed = {contact for contact, fact in facts.items() if fact.is_void}
        return replace(
            old,
            contacts=(*facts, *(each for each in old if each.start >= now)),
            booked=frozenset(booked.union(each for each in old.booked if each.start >= now)),
            failed=frozenset(failed.union(each for each in old.failed if each.start >= now)),
            marks={contact: status for contact, status in old.marks.items() if contact.start >= now or status in KEPT},
        )

    def _retired(self, past: Sequence[ContactFact]) -> dict[str, Retired]:
        found: dict[str, Retired] = {}
        for fact in sorted(past, key=lambda each: each.end):
            for tariff in fact.tariffs:
                if can_be_retired(self._scenario, tariff.antenna, tariff.station):
                    found[tariff.antenna] = Retired(tariff.station, max(fact.end, self._now))
        return found

    def _had(self, retired: Mapping[str, Retired]) -> Iterator[tuple[str, Had]]:
        """Yield what each request without a period has had, other than in the contacts that the horizon counts."""
        antennas = {*self._scenario.antenna_index, *retired}
        for request in self._terms.problem.requests:
            if is_served_once(request) and (request.latest or self._scenario.end) > self._scenario.start:
                key = self._terms.names.key(request.name)
                keys = [key, *map(self._terms.names.key, request.hosts)]
                marks = ", ".join("?" * len(keys))
                facts = self._history.select(ContactFact, f'"key" IN ({marks}) AND +start < ?', *keys, self._now)
                flown = (each for each in facts if not each.is_void and each.start >= (request.earliest or 0))
                uncounted = [c for c in flown if c.start < self._scenario.start or not antennas.issuperset(c.antennas)]
                had = _total(request, key, uncounted)
                if any(had):
                    yield request.name, had

    def _logged(
        self, problem: Problem, past: Sequence[ContactFact]
    ) -> Iterator[tuple[str, tuple[tuple[int, int], ...]]]:
        """Yield what each request with periods has had in the horizon, in contacts that the plan cannot have."""
        in_plan = set(self.plan)
        left_out = defaultdict[str, list[ContactFact]](list)
        for fact in past:
            if not fact.is_void and fact.start >= self._scenario.start and self._terms.contact(fact) not in in_plan:
                left_out[fact.key].append(fact)
        for request in (each for each in problem.requests if each.every_s):
            key = self._terms.names.key(request.name)
            totals = ((each.start, _total(request, key, [each])) for each in left_out.get(key, ()))
            amounts = sorted((start, had.seconds if request.elastic else had.contacts) for start, had in totals)
            if amounts:
                yield request.name, tuple(amounts)

    def _limits_used(self, problem: Problem) -> dict[str, int]:
        """Return what was flown of each limit that still matters, in contacts that the plan does not have."""
        limits = self._terms.problem.limits
        still_open = {each.limit for each in limits.selectors if each.end > self._scenario.start}
        if not still_open:
            return {}
        since = min(each.start for each in limits.selectors if each.limit in still_open)
        in_plan = {each for each in self.plan if is_known(problem, each)}
        used = Counter[int]()
        for fact in self._history.select(ContactFact, '"end" > ? AND +start < ?', since, self._now):
            if not fact.is_void and self._terms.contact(fact) not in in_plan:
                request = self._terms.names.name(fact.key) or fact.request
                used.update(limits.used_by(request, fact.satellite, fact.antennas, fact.start, fact.end))
        return {limits.names[limit]: amount for limit, amount in used.items() if limit in still_open}

    def _last_heard(self, problem: Problem) -> Iterator[tuple[str, int]]:
        """Yield when each request with a gap rule last had a contact, if the plan has none of its past."""
        heard = {each.request for each in self.plan if each.start < self._now}
        for request in (each for each in problem.requests if each.has_gap_rules and each.name not in heard):
            end = self._history.last_end(self._terms.names.key(request.name), self._now)
            if end is not None:
                yield request.name, end

    def _levels(self) -> tuple[dict[str, Level], dict[str, Level]]:
        """Return each data request's recorder at the horizon's start, and now."""
        start = self._scenario.start
        senders = defaultdict[str, list[Request]](list)
        for request in (each for each in self._terms.problem.requests if each.is_data):
            senders[request.satellite].append(request)
        at_start = {}
        at_present = {}
        for satellite, requests in senders.items():
            first, last = levels_at(self._history, satellite, [start, max(self._now, start)])
            if start <= self._now:
                save_checkpoint(self._history, satellite, start, first)
            for request in requests:
                at_start[request.name] = first[self._terms.names.key(request.name)]
                at_present[request.name] = last[self._terms.names.key(request.name)]
        return at_start, at_present

    def _misled(self, problem: Problem) -> Iterator[str]:
        """Yield the data requests whose present level does not follow from the problem and the plan's past.

        A reading, a changed rate or a recording that is no longer listed has that effect.
        """
        if self._now <= self._scenario.start:
            return
        so_far = replace(problem.scenario, end=self._now)
        rows = in_horizon(problem, Schedule(each for each in self.plan if each.start < self._now)).by_request()
        for positions in senders_by_link(problem.requests):
            recorders = [Recorder(problem.requests[at], so_far) for at in positions]
            sources = problem.sources_of(recorders[0].request)
            steps = follow(recorders, ((problem.request(name), c) for name in sources for c in rows.get(name, ())))
            misses = (
                abs(own[-1].level * each.unit - self.levels[each.request.name].on_board)
                for each, own in zip(recorders, steps, strict=True)
            )
            if max(misses) > _SAME_GB:
                yield from (each.request.name for each in recorders)

    def _charges(self, problem: Problem) -> Iterator[Charge]:
        """Yield what was flown in the horizon's billing periods, less what the plan bills for its own past."""
        scenario = problem.scenario
        if not scenario.has_costs:
            return
        periods = scenario.billing_periods
        found: dict[tuple[int, str], Charge] = {}

        def add(charge: Charge) -> None:
            time = periods[scenario.billing_period_at(charge.time)].start
            so_far = found.get((time, charge.antenna), charge._replace(time=time, billed_s=0, cost=Fraction(0)))
            billed_s = so_far.billed_s + charge.billed_s
            cost = so_far.cost + charge.cost
            found[time, charge.antenna] = so_far._replace(billed_s=billed_s, cost=cost)

        flown = self._history.overlapping(periods[0].start, self._now)
        for fact in sorted((each for each in flown if each.start >= periods[0].start), key=lambda each: each.start):
            for tariff, billed_s, cost in fact.charges():
                add(Charge(fact.start, tariff.antenna, tariff.station, tariff.provider, billed_s, cost, tariff.fee))
        for contact in self._billed_by_the_plan(problem):
            for name, cost in bill(problem, contact).items():
                index = scenario.antenna_index[name]
                provider = scenario.provider_of[index]
                # An outage will take such a contact out of the plan, but not off the bill.
                stays_billed = provider.bills_failed and is_cut_short(problem, contact, self._now)
                if name not in scenario.carried.retired and not stays_billed:
                    billed_s = max(contact.duration_s, provider.min_billed_s)
                    add(Charge(contact.start, name, scenario.antennas[index].station, provider.name, -billed_s, -cost))
        yield from (each for each in found.values() if each.billed_s or each.cost or each.fee)

    def _billed_by_the_plan(self, problem: Problem) -> list[Contact]:
        past = [each for each in self.plan if each.start < self._now]
        earlier = set(starting_before(problem, past, problem.scenario.start))
        failed = Constraints(failed=tuple(each for each in self.plan.failed if each.start < self._now))
        failures = billed_failures(replace(problem, constraints=failed)) if failed.failed else []
        return [*(each for each in past if each not in earlier), *failures]


def open_contacts(history: History, horizon_start: int) -> list[ContactFact]:
    """Return the contacts that a plan could have: those of the last one, and any others in the horizon."""
    logged = history.select(ContactFact, '"end" > ? AND start >= ? AND NOT in_plan', horizon_start, horizon_start)
    return [*history.plan(), *logged]


def _fitting(problem: Problem, plan: Schedule, now: int) -> Schedule:
    """Leave past contacts to the history where today's rules would not allow them all, as under a lower count."""
    past = set(starting_before(problem, [each for each in plan if is_known(problem, each)], now))
    failed = tuple(each for each in plan.failed if is_known(problem, each))
    left_out = set[Contact]()
    while past:
        present = Constraints(locked=tuple(sorted(past)), booked=tuple(plan.booked & past), failed=failed, now=now)
        as_of_now = replace(problem, constraints=present)
        violations = check(as_of_now, Schedule(as_of_now.locked))
        oldest = [min(each.contacts) for each in violations if each.contacts and past.issuperset(each.contacts)]
        if not oldest:
            break
        left_out |= with_all_legs(problem, oldest, past)
        past -= left_out
    return replace(plan, contacts=tuple(each for each in plan if each not in left_out))


def _total(request: Request, key: str, facts: Sequence[ContactFact]) -> Had:
    """Add up some facts, which are the request's own contacts, and those that it may have shared."""
    own = [each for each in facts if each.key == key]
    directions = [each.direction for each in own if not each.is_later_leg]
    own_s = sum(each.end - each.start - (request.handover_s or 0) * each.is_later_leg for each in own)
    shared_s = sum(feed.end - feed.start for each in facts if each.key != key for feed in each.feeds if feed.key == key)
    return Had(len(directions), directions.count("ascending"), directions.count("descending"), own_s + shared_s)


def _rounded(levels: Mapping[str, Level]) -> dict[str, float]:
    return {name: round(float(level.on_board), _DIGITS) for name, level in levels.items()}


def _arrivals(level: Level) -> tuple[tuple[float, float], ...]:
    points = []
    total_gb = 0.0
    for batch in level.batches:
        points.append((round(float(batch.start), 3), round(total_gb, _DIGITS)))
        total_gb += float(batch.data_gb)
        points.append((round(float(batch.end), 3), round(total_gb, _DIGITS)))
    return tuple(points)
