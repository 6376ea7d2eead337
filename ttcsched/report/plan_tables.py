"""The plan as tables: what changed, the contacts, the silences and the bill."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from ttcsched.formats.results.labels import names_of
from ttcsched.model.accounts.bills import billed_contacts, items
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.model.times import FOREVER
from ttcsched.operations.changes import Changes
from ttcsched.operations.reasons import EXTENDS
from ttcsched.repair.result import Result
from ttcsched.repair.service import PeriodTotal, silent_past_their_gaps
from ttcsched.report.clock import WallClock
from ttcsched.report.page import Section, Table
from ttcsched.report.relations import relations
from ttcsched.report.style import amount_text, length_text


def what_changed(problem: Problem, clock: WallClock, changes: Changes) -> Section:
    pairs: list[tuple[str, Contact, Contact | None]] = [("dropped", contact, None) for contact in changes.dropped]
    pairs += [("added", contact, None) for contact in changes.added]
    pairs += [("moved", new, old) for old, new in changes.moved]
    header = "Change", "Satellite", clock.header("Time"), "Antenna", "Request", clock.header("Was"), "Why"
    rows: Table = [header]
    for word, contact, old in sorted(pairs, key=lambda each: (changes.reasons.get(each[1]) == EXTENDS, each[1])):
        was = f"{_span(clock, old)} on {'+'.join(old.antennas)}" if old else ""
        request, satellite, _, antenna = names_of(problem, contact)
        why = changes.reasons.get(old or contact, "")
        rows.append((word, satellite, _span(clock, contact), antenna, request, was, clock.in_words(why)))
    note = f"{len(changes.added)} added, {len(changes.moved)} moved, {len(changes.dropped)} dropped."
    extending = list(changes.reasons.values()).count(EXTENDS)
    if extending:
        note += f" The {extending} that only extend the plan come last."
    return Section("changes", "What changed", note, table=rows if pairs else None)


def _span(clock: WallClock, contact: Contact) -> str:
    return f"{clock.text(contact.start)} to {clock.time_of_day(contact.end)}"


def contacts(result: Result, clock: WallClock, failed: Sequence[Contact]) -> Section:
    problem = result.problem
    schedule = sorted([*result.schedule, *failed])
    peaks = problem.passes.peaks_of(problem.request, schedule)
    notes = relations(problem, result.schedule).notes | dict.fromkeys(failed, "failed")
    columns = {
        clock.header("Start"): [clock.text(each.start) for each in schedule],
        "Satellite": [problem.request(each.request).satellite for each in schedule],
        "Antenna": ["+".join(each.antennas) for each in schedule],
        clock.header("Until"): [clock.time_of_day(each.end) for each in schedule],
        "Length": [f"{each.duration_s / 60:.1f} min" for each in schedule],
    }
    if any(peak is not None for peak in peaks):
        columns["Peak"] = ["" if peak is None else f"{peak:.0f}°" for peak in peaks]
    columns["Request"] = [each.request if each.request in problem.request_index else "none" for each in schedule]
    if notes:
        columns["Note"] = [notes.get(each, "") for each in schedule]
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    note = "In order of time. Search for a satellite or an antenna to see its next contact."
    return Section("contacts", "Contacts", note, table=rows, times=[(each.start, each.end) for each in schedule])


def silences(result: Result, clock: WallClock) -> Section:
    allowed_s: dict[str, int] = {}
    for request in result.problem.requests:
        if request.max_silence_s:
            allowed_s[request.satellite] = min(allowed_s.get(request.satellite, FOREVER), request.max_silence_s)
    at_an_edge = silent_past_their_gaps(result.problem, result.schedule)
    rows: Table = [("Satellite", "Silent for", clock.header("From"), "Note")]
    for name, silence in sorted(result.silences.items(), key=lambda pair: -pair[1].length_s):
        remark = ""
        if name in at_an_edge:
            remark = "max_gap_s stops short of the plan's edges; max_silence_s does not"
        elif silence.length_s > allowed_s.get(name, FOREVER):
            remark = f"longer than the {length_text(allowed_s[name])} wanted"
        rows.append((name, length_text(silence.length_s), clock.text(silence.start), remark))
    has_remarks = any(row[-1] for row in rows[1:])
    if not has_remarks:
        rows = [row[:-1] for row in rows]
    note = "Each satellite's longest time without a contact."
    return Section("silences", "Longest silences", note, table=rows, half=not has_remarks)


def bill(result: Result) -> Section:
    scenario = result.problem.scenario
    used_s = defaultdict[str, int](int)
    count = defaultdict[str, int](int)
    for contact in result.schedule:
        for antenna in contact.antennas:
            station = scenario.station_of[antenna].name
            used_s[station] += contact.duration_s
            count[station] += 1
    cents = Counter[tuple[str, str]]()
    for station, kind, amount in items(scenario, billed_contacts(result.problem, result.schedule)):
        cents[station, kind] += round(100 * amount)
    kinds = [kind for kind in ("fee", "unused commitment") if any(cents[name, kind] for name in result.bill)]
    rows: Table = [("Station", "Bill", *(f"Of it, {kind}" for kind in kinds), "Contacts", "Time")]
    for name, cost in sorted(result.bill.items(), key=lambda pair: -pair[1]):
        extras = (f"{cents[name, kind] / 100:,.2f}" for kind in kinds)
        rows.append((name, f"{cost:,.2f}", *extras, f"{count[name]:,}", length_text(used_s[name])))
    return Section("bill", "The bill", "By station, in the currency of the tariffs.", table=rows, half=True)


def billing_periods(periods: Sequence[PeriodTotal], clock: WallClock) -> Section:
    rows: Table = [(clock.header("From"), "Until", "Bill", "Flown before", "Budget")]
    for each in periods:
        budget = "" if each.budget is None else f"{each.budget:,.2f}"
        times = clock.to_the_minute(each.start), clock.to_the_minute(each.end)
        rows.append((*times, f"{each.total:,.2f}", f"{each.charged:,.2f}", budget))
    note = "A period that the horizon cuts short has its share of the budget."
    return Section("billing", "Billing periods", note, table=rows, half=True)


def by_period(result: Result) -> Section:
    rows: Table = [("Request", "Asks", "Gets, period by period")]
    for name, service in result.service.items():
        request = result.problem.request(name)
        if not request.every_s:
            continue
        asks = f"{amount_text(service.asked, request.elastic)} every {length_text(request.every_s)}"
        if request.derived.pro_rata:
            asks += ", and less in a period that is cut short"
        if request.spare_contacts:
            asks += f", and up to {request.spare_contacts} spare"
        if request.elastic:
            gets = ", ".join(f"{each / 60:.0f}" for each in service.served) + " min"
        else:
            gets = ", ".join(map(str, service.served)) + " contacts"
        rows.append((name, asks, gets))
    return Section("periods", "Service by period", table=rows)
