"""Cuts a schedule down to its limits and its budget, by giving up the contacts that gain least for what they use."""

from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction

from ttcsched.model.accounts.bills import excesses
from ttcsched.model.gains import exact_terms
from ttcsched.model.objective import amount_s, counted_rows, profit, recorder_amounts
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact, whole_contacts

_SHARE = 0.1
"""After this share of the contacts has gone, the rest are ranked again, since fewer of them now bear each fee."""


def affordable(problem: Problem, contacts: Iterable[Contact]) -> list[Contact] | None:
    """Return valid contacts, from some that may still break a limit, the budget or a sharing request's minimum.

    Return None if the contacts that lead up to locks cost too much by themselves. Others may keep those gaps for less.
    """
    if not problem.has(Rule.TOTALS):
        return list(contacts)
    within_limits = _within_limits(problem, set(contacts))
    if within_limits is None:
        return None
    kept = _without_short_shares(problem, within_limits)
    while excess := excesses(problem, Schedule(kept)):
        fewer = _with_less_excess(problem, kept, excess)
        if fewer == kept:
            return None
        kept = _without_short_shares(problem, fewer)
    return sorted(kept)


def _with_less_excess(problem: Problem, contacts: set[Contact], excess: dict[int, Fraction]) -> set[Contact]:
    """Give up contacts by one ranking, until each billing period's ``excess`` seems gone or the ranking is stale."""
    period_of = problem.scenario.billing_period_at
    rows = Schedule(contacts).by_request()
    kept = set(contacts)
    for contact, cost in _by_worth_for_money(problem, contacts):
        if contact not in kept or excess.get(period_of(contact.start), 0) <= 0:
            continue
        going = _going_with(problem, rows, contact)
        if not going:
            continue
        kept -= going
        for name in {each.request for each in going}:
            rows[name] = [row for row in rows[name] if row in kept]
        going_in = Counter(period_of(each.start) for each in going)
        for period in excess:
            excess[period] -= Fraction(cost * going_in[period])
        if max(excess.values()) <= 0 or len(kept) < (1 - _SHARE) * len(contacts):
            break
    return kept


def _within_limits(problem: Problem, contacts: set[Contact]) -> set[Contact] | None:
    """Return the contacts without those that a limit has no room for, or None if those lead up to locks."""
    room = problem.limit_room
    free = contacts.difference(problem.locked)
    used = problem.limits_used(free)
    if all(amount <= room[limit] for limit, amount in used.items()):
        return contacts
    uses = {contact: problem.limits_used([contact]) for contact in free}
    gain_of = _gain_of(problem)

    def rank(contact: Contact) -> tuple[int, float, Contact]:
        """Go by tier, and then by the gain for a share of the limits that are passed."""
        share = sum(amount / used[limit] for limit, amount in uses[contact].items() if used[limit] > room[limit])
        return problem.request(contact.request).tier, gain_of(contact) / (share or 1e-12), contact

    rows = Schedule(contacts).by_request()
    kept = set(contacts)
    for contact in sorted(free, key=rank):
        if contact in kept and any(used[limit] > room[limit] for limit in uses[contact]):
            going = _going_with(problem, rows, contact) & kept
            kept -= going
            for each in going:
                rows[each.request].remove(each)
                used.subtract(uses.get(each, {}))
    return kept if all(amount <= room[limit] for limit, amount in used.items()) else None


def _gain_of(problem: Problem) -> Callable[[Contact], float]:
    """Return a function that says about what a contact gains in its tier."""
    rates = {}
    for index, (request, own) in enumerate(zip(problem.requests, exact_terms(problem).terms, strict=True)):
        top_speed = max(problem.recorders[index].speeds) if request.has_recorder else 0
        rates[request.name] = float(own.contact), float(own.second + own.datum * top_speed)

    def gain(contact: Contact) -> float:
        if problem.objective == "profit":
            return float(profit(problem, problem.request(contact.request), contact))
        per_contact, per_second = rates[contact.request]
        return per_contact + per_second * contact.duration_s

    return gain


def _by_worth_for_money(problem: Problem, contacts: set[Contact]) -> list[tuple[Contact, float]]:
    """Return each unlocked contact that costs anything, with its cost, by rising tier and gain for the money."""
    scenario = problem.scenario
    locked = set(problem.locked)
    period_of = scenario.billing_period_at
    count = Counter((period_of(contact.start), name) for contact in contacts for name in contact.antennas)
    tariffs = [(float(per_second), float(per_contact)) for per_second, per_contact in scenario.tariffs]
    fees = [list(map(float, period.fees)) for period in scenario.billing_periods]

    def cost_on(name: str, contact: Contact) -> float:
        """Return what a contact costs on one antenna, with an equal part of that antenna's fee."""
        index = scenario.antenna_index[name]
        period = period_of(contact.start)
        per_second, per_contact = tariffs[index]
        billed_s = max(contact.duration_s, scenario.provider_of[index].min_billed_s)
        return per_second * billed_s + per_contact + fees[period][index] / count[period, name]

    found = []
    gain_of = _gain_of(problem)
    for contact in sorted(contacts - locked):
        cost = sum(cost_on(name, contact) for name in contact.antennas)
        if cost:
            found.append((problem.request(contact.request).tier, gain_of(contact) / cost, contact, cost))
    return [(contact, cost) for _, _, contact, cost in sorted(found)]


def _going_with(problem: Problem, rows: dict[str, list[Contact]], contact: Contact) -> set[Contact]:
    """Return all that must go with a contact, for the rest to stay valid. Nothing may, if it leads up to a lock."""
    request = problem.request(contact.request)
    going = _going_of_its_request(problem, rows[request.name], contact)
    tied = _tied_to(problem, request.name)
    for name in tied:
        if name != request.name or request.bundle:
            going.update(rows.get(name, ()))
    locks = [lock for name in tied for lock in problem.locked_of.get(name, ())]
    going.difference_update(locks)
    for lock in locks:
        has_max_gap = problem.request(lock.request).max_gap_s is not None
        if has_max_gap and any(row.request == lock.request and row < lock for row in going):
            return set()
    return going


def _going_of_its_request(problem: Problem, own: list[Contact], contact: Contact) -> set[Contact]:
    """Return a row, its other legs, and those of its request's ``own`` rows that are not valid without it."""
    request = problem.request(contact.request)
    going = {contact}
    if request.handover_s:
        going = {row for legs in legs_by_contact(request, own) if contact in legs for row in legs}
    if request.elastic and not request.has_recorder:
        period_of = periods(request, problem.scenario).of
        period = period_of(min(going).start)
        left = []
        for legs in legs_by_contact(request, own):
            start = legs[0].start
            if contact not in legs and start >= problem.scenario.start and period_of(start) == period:
                left += legs
        if amount_s(whole_contacts(request, left)) < request.total_s[0]:
            going.update(left)
    if request.max_gap_s is not None:
        going.update(row for row in own if request.elastic or row > contact)
    return going


def _tied_to(problem: Problem, name: str) -> set[str]:
    """Return a request's name, and the names of all that need it through lags and bundles."""
    names = {name}
    while problem.has(Rule.LINKS):
        bundles = {problem.request(each).bundle for each in names} - {""}
        tied = {request.name for request in problem.requests if request.after in names or request.bundle in bundles}
        if tied <= names:
            break
        names |= tied
    return names


def _without_short_shares(problem: Problem, contacts: set[Contact]) -> set[Contact]:
    """Return the contacts, without the parts of each period in which a request that shares is below its minimum."""
    sharers = [each.request for each in problem.recorders.values() if not each.request.is_data]
    while sharers:
        rows = counted_rows(problem, Schedule(contacts))
        own = Schedule(contacts).by_request()
        short = set[Contact]()
        for request in (each for each in sharers if each.name in own):
            totals_s = recorder_amounts(problem, request, rows.get(request.name, []))
            period = periods(request, problem.scenario).of
            for part in own[request.name]:
                if not totals_s[period(part.start)] and part not in problem.locked:
                    short |= _going_with(problem, own, part)
        if not short:
            break
        contacts = contacts - short
    return contacts
