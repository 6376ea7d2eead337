"""The plan as tables: what changed, the contacts, the silences and the bill."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from ttcsched.formats.results.labels import names_of
from ttcsched.model.accounts.bills import billed_contacts, items
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.operations.changes import Changes
from ttcsched.operations.reasons import EXTENDS
from ttcsched.repair.result import Result
from ttcsched.repair.service import PeriodTotal, silent_past_their_gaps
from ttcsched.report.clock import WallClock
from ttcsched.report.page import Section
from ttcsched.report.relations import relations
from ttcsched.report.style import amount_text, length_text

Table = list[Sequence[object]]


def what_changed(problem: Problem, clock: WallClock, changes: Changes) -> Section:
    pairs: list[tuple[str, Contact, Contact | None]] = [("dropped", contact, None) for contact in changes.dropped]
    pairs += [("added", contact, None) for contact in changes.added] + [
        ("moved", new, old) for old, new in changes.moved
    ]
    header = "Change", "Satellite", clock.header("Time"), "Antenna", "Request", clock.header("Was"), "Why"
    rows: Table = [header]
    for word, contact, old in sorted(pairs, key=lambda each: (changes.reasons.get(each[1]) == EXTENDS, each[1])):
        was = f"{_span(clock, old)} on {'+'.join(old.antennas)}" if old else ""
        (request, satellite, _, antenna), why = names_of(problem, contact), changes.reasons.get(old or contact, "")
        rows.append((word, satellite, _span(clock, contact), antenna, request, was, clock.in_words(why)))
    note = f"{len(changes.added)} added, {len(changes.moved)} moved, {len(changes.dropped)} dropped."
    if extending := list(changes.reasons.values()).count(EXTENDS):
        note += f" The {extending} that only extend the plan come last."
    return Section("changes", "What changed", note, table=rows if pairs else None)


def _span(clock: WallClock, contact: Contact) -> str:
    return f"{clock.text(contact.start)} to {clock.text(contact.end)[11:]}"


def contacts(result: Result, clock: WallClock, failed: Sequence[Contact]) -> Section:
    problem, schedule = result.problem, sorted([*result.schedule, *failed])
    peaks = problem.passes.peaks_of(problem.request, schedule)
    known = any(peak is not None for peak in peaks)
    notes = relations(problem, result.schedule).notes | dict.fromkeys(failed, "failed")
    rows: Table = [
        (
            clock.header("Start"),
            "Satellite",
            "Antenna",
            clock.header("Until"),
            "Length",
            *["Peak"] * known,
            "Request",
            *["Note"] * bool(notes),
        )
    ]
    for contact, peak in zip(schedule, peaks, strict=True):
        names = problem.request(contact.request).satellite, "+".join(contact.antennas)
        height = ["" if peak is None else f"{peak:.0f}°"] * known
        length = f"{contact.duration_s / 60:.1f} min"
        rows.append(
            (
                clock.text(contact.start),
                *names,
                clock.text(contact.end)[11:],
                length,
                *height,
                contact.request if contact.request in problem.request_index else "none",
                *[notes.get(contact, "")] * bool(notes),
            )
        )
    note = "In order of time. Search for a satellite or an antenna to see its next contact."
    return Section("contacts", "Contacts", note, table=rows, times=[(c.start, c.end) for c in schedule])


def silences(result: Result, clock: WallClock) -> Section:
    allowed, at_an_edge = defaultdict(list), silent_past_their_gaps(result.problem, result.schedule)
    for request in (request for request in result.problem.requests if request.max_silence_s):
        allowed[request.satellite].append(request.max_silence_s or 0)
    rows: Table = [("Satellite", "Silent for", clock.header("From"), "Note")]
    for name, silence in sorted(result.silences.items(), key=lambda pair: -pair[1].length_s):
        note = (
            f"longer than the {length_text(min(allowed[name]))} wanted"
            if silence.length_s > min(allowed[name], default=silence.length_s)
            else ""
        )
        note = "max_gap_s stops short of the plan's edges; max_silence_s does not" if name in at_an_edge else note
        rows.append((name, length_text(silence.length_s), clock.text(silence.start), note))
    has_notes = any(row[-1] for row in rows[1:])
    rows = rows if has_notes else [row[:-1] for row in rows]
    return Section(
        "silences",
        "Longest silences",
        "Each satellite's longest time without a contact.",
        table=rows,
        half=not has_notes,
    )


def bill(result: Result) -> Section:
    scenario, used_s, count = result.problem.scenario, defaultdict[str, int](int), defaultdict[str, int](int)
    for contact in result.schedule:
        for antenna in contact.antennas:
            station = scenario.antennas[scenario.antenna_index[antenna]].station
            used_s[station] += contact.duration_s
            count[station] += 1
    extras = Counter[tuple[str, str]]()
    for station, kind, amount in items(scenario, billed_contacts(result.problem, result.schedule)):
        extras[station, kind] += round(100 * amount)
    kinds = [kind for kind in ("fee", "unused commitment") if any(extras[name, kind] for name in result.bill)]
    rows: Table = [("Station", "Bill", *(f"Of it, {kind}" for kind in kinds), "Contacts", "Time")]
    for name, cost in sorted(result.bill.items(), key=lambda pair: -pair[1]):
        rows.append(
            (
                name,
                f"{cost:,.2f}",
                *(f"{extras[name, kind] / 100:,.2f}" for kind in kinds),
                f"{count[name]:,}",
                length_text(used_s[name]),
            )
        )
    return Section("bill", "The bill", "By station, in the currency of the tariffs.", table=rows, half=True)


def billing_periods(periods: Sequence[PeriodTotal], clock: WallClock) -> Section:
    rows: Table = [(clock.header("From"), "Until", "Bill", "Flown before", "Budget")]
    for each in periods:
        budget = "" if each.budget is None else f"{each.budget:,.2f}"
        times = clock.text(each.start)[:16], clock.text(each.end)[:16]
        rows.append((*times, f"{each.total:,.2f}", f"{each.charged:,.2f}", budget))
    note = "A period that the horizon cuts short has its share of the budget."
    return Section("billing", "Billing periods", note, table=rows, half=True)


def by_period(result: Result) -> Section:
    rows: Table = [("Request", "Asks", "Gets, period by period")]
    for name, (_, asked, served, _) in result.service.items():
        if (request := result.problem.request(name)).every_s:
            got = ", ".join(f"{each / 60:.0f}" if request.elastic else str(each) for each in served)
            asks = f"{amount_text(asked, request.elastic)} every {length_text(request.every_s)}"
            asks += ", and less in a period that is cut short" * bool(request.derived.pro_rata)
            asks += f", and up to {request.spare_contacts} spare" * bool(request.spare_contacts)
            rows.append((name, asks, got + (" min" if request.elastic else " contacts")))
    return Section("periods", "Service by period", table=rows)
